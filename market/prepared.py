"""What a market's runs share whatever their agents do: the network in numbers, its curves, and its bound."""

from collections.abc import Hashable
from typing import Any

from ..agents.valuations.curves import tabulate
from ..agents.valuations.link_costs import LinkCosts
from ..agents.valuations.valuation import Valuation
from ..scenarios.recent import Recent
from ..scenarios.scenario import Scenario
from ..scenarios.topology import Topology, frozen
from .prices.proof import Proof

_ROOM = 64_000_000
"""About how many bytes the prepared markets that are kept may take."""
_BYTES_A_POINT, _BYTES_AN_AGENT = 32, 300
"""A point of a curve has three numbers in the schedules too, and an agent has routes in the proof."""


class Prepared:
    """For one session's values and costs, which `terms` has. Nothing in it changes once it is worked out."""

    def __init__(self, terms: Scenario, topology: Topology, valuations: list[Valuation]) -> None:
        self.curves = tabulate(terms, topology, valuations, topology.load)
        """At the scenario's own loads."""
        self.costs = LinkCosts.of(terms, topology)
        frozen(*self.curves, self.costs.rate, self.costs.start, self.costs.units)
        self._proof = Proof(topology, self.curves, self.costs)

    def proof(self, topology: Topology) -> Proof:
        """The search for the bound draws among equal routes, so where there are any it follows the seed."""
        if not (proof := self._proof).holds_for(topology):
            proof = self._proof = Proof(topology, self.curves, self.costs)
        return proof


_prepared = Recent[Prepared](_ROOM)


def prepare(terms: Scenario, topology: Topology, valuations: list[Valuation]) -> Prepared:
    """One that was made before for the same network, values and costs, or else a new one.

    A plug-in valuation may answer differently each time, so it is always asked again.
    """
    if not all(type(valuation).__module__.startswith("xfg.") for valuation in valuations):
        return Prepared(terms, topology, valuations)
    if prepared := _prepared.get(key := _worths(terms, topology, valuations)):
        return prepared
    prepared = Prepared(terms, topology, valuations)
    numbers = len(prepared.curves.points) + 4 * len(prepared.costs.units)
    agents = len(topology.aggregates) + len(topology.links)
    return _prepared.keep(key, prepared, _BYTES_A_POINT * numbers + _BYTES_AN_AGENT * agents)


def _worths(terms: Scenario, topology: Topology, valuations: list[Valuation]) -> Hashable:
    """All that the curves, the costs and the bound follow from."""
    by_name: tuple[dict[Any, Any], ...] = terms.buyers, terms.costs, terms.unit_costs, terms.revenues
    return (
        topology.identity,
        topology.price_scale,
        topology.top_rate,
        repr(terms.classes),
        *map(type, valuations),
        *(tuple(figures.items()) for figures in by_name),
    )
