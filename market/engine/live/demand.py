"""Measures the traffic that each agent of a live run was offered lately, which learners may observe."""

import numpy as np

from ....scenarios.topology import Floats, Ints, Topology, ints
from ...solvers.routing.routes import RouteFinder, search, trace
from .live_calls import LiveCalls
from .traffic import makes_calls


class RecentDemand:
    """The bandwidth that each agent was offered lately, whether or not it was carried.

    An aggregate's is counted from its calls. A link's is that of the aggregates whose route of fewest hops
    crosses it, which parallel links share by their capacities. Before the first interval has ended, the
    scenario's loads stand in. Learners ask once in each interval, so that is the time which counts.
    """

    def __init__(self, live_calls: LiveCalls) -> None:
        topology = live_calls.topology
        self._live_calls = live_calls
        self._topology = topology
        self._makes_calls = makes_calls(topology)
        self._loads: Floats = topology.load
        """Each aggregate's load in the last interval, in erlangs."""
        self._counted_until = 0.0
        self._arrivals: Ints = live_calls.arrays.arrivals.copy()
        """How many calls each aggregate had had at the time `_counted_until`."""
        self._by_agent: Floats | None = None
        """A cache for `of`, with an item for each aggregate and then for each link."""

    def of(self, number: int, loads: Floats) -> float:
        """Return the bandwidth that an agent was offered since this was last asked at another time, in units.

        Traffic that makes no calls counts with its present `loads`.
        """
        if self._live_calls.now > self._counted_until:
            self._count_calls(loads)
        if self._by_agent is None:
            topology = self._topology
            arrays = self._live_calls.arrays
            by_aggregate = self._loads * arrays.width[arrays.class_of]
            aggregates, links, shares = topology.derive(_shortest_routes)
            by_link = np.bincount(links, by_aggregate[aggregates] * shares, len(topology.links))
            self._by_agent = np.concatenate((by_aggregate, by_link))
        return self._by_agent.item(number)

    def _count_calls(self, loads: Floats) -> None:
        """Estimate each aggregate's load from its calls since the last count."""
        live_calls = self._live_calls
        arrays = live_calls.arrays
        call_time = (arrays.arrivals - self._arrivals) * arrays.holding_time[arrays.class_of]
        self._loads = np.where(self._makes_calls, call_time / (live_calls.now - self._counted_until), loads)
        self._counted_until = live_calls.now
        self._arrivals = arrays.arrivals.copy()
        self._by_agent = None


def _shortest_routes(topology: Topology) -> tuple[Ints, Ints, Floats]:
    """Return the hops of each aggregate's route of fewest hops, as three arrays with an item for each.

    They are the aggregate, the link, and the link's share of the capacity between its two nodes. A hop has an
    item for each parallel link.
    """
    finder = RouteFinder.over(topology)
    lengths = np.where(topology.capacity > 0, 1.0, np.inf)
    route = np.zeros(len(topology.nodes), np.int64)
    parallel = [np.flatnonzero(topology.link_pairs == pair).tolist() for pair in topology.link_pairs]

    aggregates = []
    links = []
    for source in np.unique(topology.source).tolist():
        search(finder, lengths, source, -1, False)
        for aggregate in np.flatnonzero(topology.source == source).tolist():
            target = topology.target.item(aggregate)
            hops = trace(finder, target, route, 0) if finder.distance[target] < np.inf else 0
            for link in route[:hops].tolist():
                links += parallel[link]
                aggregates += [aggregate] * len(parallel[link])

    capacity_of_pair = np.array([topology.capacity[group].sum() for group in parallel])
    shares = topology.capacity / np.maximum(capacity_of_pair, 1)
    return ints(aggregates), ints(links), shares[ints(links)]
