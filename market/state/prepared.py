"""What a market's runs share whatever their agents do: the network in numbers, its curves, and its bound."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

from ...agents.valuations.curves import tabulate
from ...agents.valuations.link_costs import LinkCosts
from ...agents.valuations.valuation import Valuation, require_room
from ...scenarios.recent import Recent
from ...scenarios.scenario import Scenario, Worths
from ...scenarios.topology import Topology, frozen
from ..solvers.prices.bound import BoundSearch

_ROOM = 64_000_000
"""About how many bytes the prepared markets that are kept may take."""
_BYTES_A_POINT, _BYTES_AN_AGENT = 32, 300
"""A point of a curve has three numbers in the schedules too, and an agent has routes in the proof."""


class _Inputs(NamedTuple):
    """All that a prepared market is made from. It never sees the scenario, so it can read nothing else."""

    worths: Worths
    topology: Topology
    valuations: list[Valuation]

    def key(self) -> Hashable:
        worths, topology, valuations = self  # This fails if a field is added and is not counted here.
        settings = repr([vars(valuation) for valuation in valuations])
        return worths.key(), topology.key(), settings, *map(type, valuations)


class Prepared:
    """For one session's values and costs. Nothing in it changes once it is worked out."""

    def __init__(self, inputs: _Inputs, require_room: Callable[[int], None]) -> None:
        worths, topology, valuations = inputs
        self.curves = tabulate(worths, topology, valuations, topology.load, require_room)
        """At the scenario's own loads."""
        self.costs = LinkCosts.of(worths, topology)
        frozen(*self.curves, self.costs.rate, self.costs.start, self.costs.units)
        self._bound_search = BoundSearch(topology, self.curves, self.costs)

    def bound_search(self, topology: Topology) -> BoundSearch:
        """The search for the bound draws among equal routes, so where there are any it follows the seed."""
        if not (bound_search := self._bound_search).holds_for(topology):
            bound_search = self._bound_search = BoundSearch(topology, self.curves, self.costs)
        return bound_search


_prepared = Recent[Prepared](_ROOM)


def prepare(terms: Scenario, topology: Topology, valuations: list[Valuation]) -> Prepared:
    """One that was made before for the same network, values and costs, or else a new one.

    A plug-in valuation may answer differently each time, so it is always asked again.
    """
    inputs = _Inputs(Worths.of(terms), topology, valuations)
    room = partial(require_room, terms)
    if not all(type(valuation).__module__.startswith("xfg.") for valuation in valuations):
        return Prepared(inputs, room)
    if prepared := _prepared.get(key := inputs.key()):
        return prepared
    prepared = Prepared(inputs, room)
    numbers = len(prepared.curves.points) + 4 * len(prepared.costs.units)
    agents = len(topology.aggregates) + len(topology.links)
    return _prepared.keep(key, prepared, _BYTES_A_POINT * numbers + _BYTES_AN_AGENT * agents)
