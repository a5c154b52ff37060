"""Caches what runs of one market share: its revenue curves, link costs and upper bound on earnings."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

from ...agents.valuations.curves import tabulate
from ...agents.valuations.link_costs import LinkCosts
from ...agents.valuations.valuation import Valuation, require_room
from ...scenarios.lru_cache import LruCache
from ...scenarios.scenario import Scenario, ValuesAndCosts
from ...scenarios.topology import Topology, make_read_only
from ..solvers.prices.bound import BoundSearch

_CACHE_BYTES = 64_000_000
"""The cache of markets' revenue curves, link costs and bounds on earnings may take about this many bytes.
More would spare large markets some repeated work, at the cost of memory in each of a study's workers."""
_BYTES_PER_POINT = 32
"""A point of a revenue curve takes about this many bytes: one float, and three in the demand schedules."""
_POINTS_PER_UNIT_COST = 4
"""A link's cost for one unit is reckoned to take as much memory as this many points of a revenue curve."""
_BYTES_PER_AGENT = 300
"""The bytes that each aggregate or link is reckoned to add to a cached market, mostly for its routes in the
search for the upper bound on earnings."""


class _Inputs(NamedTuple):
    """All the inputs from which a market's cached revenue curves, link costs and bound on earnings are made.

    The scenario is left out, so that nothing can be read that is not in the cache's key.
    """

    worths: ValuesAndCosts
    """The aggregates' values and the links' costs in one session."""
    topology: Topology
    """The network and its traffic as numbered arrays."""
    valuations: list[Valuation]
    """The valuation of each traffic class, by class index."""

    def key(self) -> Hashable:
        """Return the cache key of the revenue curves, link costs and bound made from these inputs."""
        worths, topology, valuations = self  # This fails if a field is added and is not counted here.
        settings = repr([vars(valuation) for valuation in valuations])
        return worths.key(), topology.key(), settings, *map(type, valuations)


class Prepared:
    """One session's revenue curves, link costs and search for the upper bound on earnings, for runs to share.

    Its arrays are read-only. `check_room` is told the size of the curves, and raises an error if they would
    take too much memory.
    """

    def __init__(self, inputs: _Inputs, check_room: Callable[[int], None]) -> None:
        worths, topology, valuations = inputs
        self.curves = tabulate(worths, topology, valuations, topology.load, check_room)
        """Each aggregate's true revenue by the steps of bandwidth that it holds, at the traffic loads that
        the scenario starts with."""
        self.costs = LinkCosts.of(worths, topology)
        """The true cost to each link of the bandwidth in use."""
        make_read_only(*self.curves, self.costs.rate, self.costs.start, self.costs.units)
        self._bound_search = BoundSearch(topology, self.curves, self.costs)

    def bound_search(self, topology: Topology) -> BoundSearch:
        """Return the search for the upper bound on the market's earnings, with ties by `topology`'s seed.

        The search draws among equal routes. So where routes can be chosen, another seed needs a new search.
        """
        bound_search = self._bound_search
        if not bound_search.holds_for(topology):
            bound_search = BoundSearch(topology, self.curves, self.costs)
            self._bound_search = bound_search
        return bound_search


_prepared = LruCache[Prepared](_CACHE_BYTES)
"""The cache of the revenue curves, link costs and bounds on earnings of the markets that this process ran
most recently."""


def prepare(terms: Scenario, topology: Topology, valuations: list[Valuation]) -> Prepared:
    """Return a session's revenue curves, link costs and search for the bound on earnings, cached if possible.

    A plug-in valuation may answer differently each time, so a market that has one is never cached.
    """
    inputs = _Inputs(ValuesAndCosts.of(terms), topology, valuations)
    check_room = partial(require_room, terms)
    are_built_in = all(type(valuation).__module__.startswith("xfg.") for valuation in valuations)
    if not are_built_in:
        return Prepared(inputs, check_room)

    key = inputs.key()
    if cached := _prepared.get(key):
        return cached

    prepared = Prepared(inputs, check_room)
    points = len(prepared.curves.points) + _POINTS_PER_UNIT_COST * len(prepared.costs.units)
    agents = len(topology.aggregates) + len(topology.links)
    return _prepared.keep(key, prepared, _BYTES_PER_POINT * points + _BYTES_PER_AGENT * agents)
