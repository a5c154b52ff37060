"""What the bandwidth in use costs each link."""

from typing import NamedTuple, Self

import numpy as np

from ...scenarios.scenario import Scenario
from ...scenarios.topology import Floats, Ints, Topology, ints


class LinkCosts(NamedTuple):
    """Link l lists its units' costs, which never fall, in `units` from `start[l]` up to `start[l + 1]`.

    Where it lists none, each unit costs its `rate`. Where it does, `rate` is the cost of the first.
    """

    rate: Floats
    start: Ints
    units: Floats

    @classmethod
    def of(cls, scenario: Scenario, topology: Topology) -> Self:
        listed = [scenario.unit_costs.get(id, ()) for id in topology.link_ids]
        rate = [
            units[0] if units else scenario.costs.get(id, 0.0)
            for id, units in zip(topology.link_ids, listed, strict=True)
        ]
        return cls(
            np.array(rate, np.float64),
            ints(np.cumsum([0, *map(len, listed)])),
            np.array([cost for units in listed for cost in units], np.float64),
        )

    @classmethod
    def flat(cls, rate: Floats) -> Self:
        return cls(rate, np.zeros(len(rate) + 1, np.int64), np.zeros(0))

    def by_unit(self, link: int) -> Floats:
        """Empty if all the link's units cost the same."""
        return self.units[self.start[link] : self.start[link + 1]]
