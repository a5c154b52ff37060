"""Keeps, for each pair of nodes that has traffic, the few routes that are close to the cheapest.

This is column generation. No solver lists all the routes of a network. Each works on a small set, and renews
it as prices change: every pair's cheapest route is added, and routes that are dear and unused are dropped.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....agents.kernels.kernel import kernel, with_room, work_estimate
from ....scenarios.topology import Floats, Ints, Topology, ints
from ..cores import cores
from ..routing.routes import RouteFinder, search, trace

_MOST_THREADS = 16
"""The most threads that search for cheapest routes.

They are started anew for each search, so more add to its overhead.
"""
_WORK_A_THREAD = 20_000
"""The amount of route searching, in source nodes × links, that is worth the cost of starting a thread."""


class Pairs(NamedTuple):
    """The pairs of nodes that have traffic, sorted by source. The aggregates of a pair share its routes.

    Where links are shared by both directions, the traffic of both directions is one pair.
    """

    source: Ints
    """The node at which the routes start, for each pair of nodes that has traffic."""
    target: Ints
    """The node at which the routes end, for each pair of nodes that has traffic."""
    first: Ints
    """The first aggregate of each pair of nodes: pair i has those from `first[i]` up to `first[i + 1]`."""
    of_aggregate: Ints
    """The number of the pair of end nodes that each aggregate belongs to."""

    @classmethod
    def of(cls, topology: Topology) -> "Pairs":
        """Return a network's pairs of nodes that have traffic, which are worked out once and then shared."""
        return topology.derive(cls._work_out)

    @classmethod
    def _work_out(cls, topology: Topology) -> "Pairs":
        source = topology.source
        target = topology.target
        if topology.shared:
            source, target = np.minimum(source, target), np.maximum(source, target)
        keys = source * len(topology.nodes) + target
        _, first, pair_of = np.unique(keys, return_index=True, return_inverse=True)
        return cls(source[first], target[first], ints(np.append(first, len(source))), ints(pair_of))


def runs_backwards(topology: Topology) -> list[bool]:
    """Return whether each aggregate's source is the node at which the routes stored for its two nodes end.

    That can be so where both directions share the links. Call this through `Topology.derive`.
    """
    pairs = Pairs.of(topology)
    return (topology.source != pairs.source[pairs.of_aggregate]).tolist()


class RouteSets(NamedTuple):
    """A few routes for each pair of nodes, packed into three arrays."""

    first: Ints
    """The first route of each pair of nodes: pair i has those from `first[i]` up to `first[i + 1]`."""
    start: Ints
    """The place in `links` at which each route starts: route r is `links[start[r]:start[r + 1]]`."""
    links: Ints
    """The numbers of the links of all routes, end to end, each route in order from its pair's source."""

    @classmethod
    def empty(cls, pairs: Pairs) -> "RouteSets":
        """Return route sets in which no pair of nodes has a route."""
        return cls(np.zeros(len(pairs.source) + 1, np.int64), ints([0]), ints([]))

    def by_pair(self) -> list[list[list[int]]]:
        """Return the routes of each pair of nodes, as lists of links' numbers."""
        links = self.links.tolist()
        routes = [links[start:end] for start, end in pairwise(self.start.tolist())]
        return [routes[first:end] for first, end in pairwise(self.first.tolist())]

    def along(self, by_link: Floats) -> Floats:
        """Return, for each route, the sum over its links of a figure that is given by link."""
        return sum_along(self, by_link)

    def load(self, flow: Floats, link_count: int) -> Floats:
        """Return the bandwidth on each link, given the `flow` on each route."""
        return link_loads(self, flow, link_count)


@kernel
def link_loads(routes: RouteSets, flow: Floats, link_count: int) -> Floats:
    """Return the bandwidth on each link, given the `flow` on each route."""
    load = np.zeros(link_count)
    for route in range(len(flow)):
        for index in range(routes.start[route], routes.start[route + 1]):
            load[routes.links[index]] += flow[route]
    return load


@kernel
def sum_along(routes: RouteSets, by_link: Floats) -> Floats:
    """Return, for each route, the sum over its links of a figure that is given by link."""
    start = routes.start
    links = routes.links
    sums = np.zeros(len(start) - 1)
    for route in range(len(sums)):
        total = 0.0
        for index in range(start[route], start[route + 1]):
            total += by_link[links[index]]
        sums[route] = total
    return sums


@kernel
def least_along(routes: RouteSets, by_link: Floats) -> Floats:
    """Return, for each route, the least over its links of a figure that is given by link."""
    start = routes.start
    links = routes.links
    minima = np.zeros(len(start) - 1)
    for route in range(len(minima)):
        least = np.inf
        for index in range(start[route], start[route + 1]):
            least = min(least, by_link[links[index]])
        minima[route] = least
    return minima


class Searcher:
    """Finds the cheapest route of every pair of nodes, by one run of Dijkstra's algorithm from each origin.

    On a large network the origins are divided among all the cores that the run may use. Each origin is
    searched by itself, so the answer does not depend on the number of cores.
    """

    def __init__(self, topology: Topology) -> None:
        self.pairs = Pairs.of(topology)
        useful = topology.derive(_useful_threads)
        threads = min(useful, cores()) if useful > 1 else 1
        self._boundaries = topology.derive(_thread_boundaries, threads)
        """The first node pair whose routes each thread searches for, followed by the count of all pairs."""
        self.finders = [RouteFinder.over(topology) for _ in self._boundaries[1:]]
        """The working arrays of Dijkstra's algorithm, one set for each thread."""

    def cheapest(self, cost: Floats) -> tuple[RouteSets, Floats]:
        """Return the cheapest route of each pair of nodes at a `cost` by link, and what each route costs.

        A pair that cannot be joined has no route, and an infinite cost.
        """
        routes, _, least_cost = self.renew(RouteSets.empty(self.pairs), np.zeros(0), cost, 0.0)
        return routes, least_cost

    def renew(
        self, old: RouteSets, flow: Floats, cost: Floats, slack: float
    ) -> tuple[RouteSets, Floats, Floats]:
        """Return the `old` routes of each pair of nodes, updated for a new `cost` by link.

        Each pair's cheapest route is added. Routes with no flow that cost over `slack` more than it are
        dropped.

        Returns the new routes, the flow on each, and each pair's least cost.
        """

        def renew_span(finder: RouteFinder, span: tuple[int, int]) -> tuple[Any, ...]:
            return renew_routes(finder, self.pairs, *span, old, flow, cost, slack)

        if len(self.finders) == 1:
            first, start, links, new_flow, least_cost = renew_span(self.finders[0], (0, self._boundaries[-1]))
            return RouteSets(first, start, links), new_flow, least_cost
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(len(self.finders)) as pool:
            parts = list(pool.map(renew_span, self.finders, pairwise(self._boundaries)))
        firsts, starts, links, flows, least_costs = zip(*parts, strict=True)
        routes = RouteSets(_join_offsets(firsts), _join_offsets(starts), np.concatenate(links))
        return routes, np.concatenate(flows), np.concatenate(least_costs)


def _useful_threads(topology: Topology) -> int:
    """Return how many threads a search of the network's routes has work for."""
    origins = len(np.unique(Pairs.of(topology).source))
    return min(_MOST_THREADS, origins * len(topology.links) // _WORK_A_THREAD)


def _thread_boundaries(topology: Topology, threads: int) -> list[int]:
    """Divide the source nodes evenly among the threads that search for routes.

    Returns the first pair of nodes of each thread, followed by the count of all pairs.
    """
    pairs = Pairs.of(topology)
    first_pair_of_origin = np.flatnonzero(np.diff(pairs.source, prepend=-1))
    first_origins = len(first_pair_of_origin) * np.arange(1, threads) // threads
    return [0, *first_pair_of_origin[first_origins].tolist(), len(pairs.source)]


def _join_offsets(offsets: tuple[Ints, ...]) -> Ints:
    """Given a list of offsets into each of several arrays, return offsets into the arrays joined up."""
    lengths = np.concatenate([np.diff(part) for part in offsets])
    return np.append(0, np.cumsum(lengths))


def _statements_of_renewal(
    finder: RouteFinder, pairs: Pairs, first_pair: int, end_pair: int, old: RouteSets, *_: Any
) -> float:
    """Forecast how many Python statements `renew_routes` runs, to tell whether to compile it first."""
    origins = min(end_pair - first_pair, len(finder.distance))
    return 2 * origins * len(finder.arc_link) + len(old.links)


@work_estimate(_statements_of_renewal)
@kernel
def renew_routes(
    finder: RouteFinder,
    pairs: Pairs,
    first_pair: int,
    end_pair: int,
    old: RouteSets,
    old_flow: Floats,
    cost: Floats,
    slack: float,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Update the candidate routes of the node pairs from `first_pair` up to `end_pair`, at a `cost` by link.

    An old route is kept if it has flow, or costs at most `slack` more than the cheapest. The cheapest is
    added unless a kept route ties with it. Returns the three fields of the new `RouteSets`, the flow on each
    route, and each pair's least cost, all counted from `first_pair`.
    """
    source = pairs.source
    target = pairs.target
    old_first, old_start, old_links = old
    pair_count = end_pair - first_pair
    most_routes = old_first[end_pair] - old_first[first_pair] + pair_count
    most_hops = len(finder.distance)

    new_first = np.zeros(pair_count + 1, np.int64)
    new_start = np.zeros(most_routes + 1, np.int64)
    flow = np.zeros(most_routes)
    least_cost = np.zeros(pair_count)
    links = np.zeros(old_start[old_first[end_pair]] - old_start[old_first[first_pair]] + most_hops, np.int64)
    route_count = 0
    links_written = 0

    for pair in range(first_pair, end_pair):
        if pair == first_pair or source[pair] != source[pair - 1]:
            search(finder, cost, source[pair], -1, False)
        distance = finder.distance[target[pair]]
        least_cost[pair - first_pair] = distance
        old_hops = old_start[old_first[pair + 1]] - old_start[old_first[pair]]
        links = with_room(links, links_written + most_hops + old_hops)

        lacks_cheapest = distance != np.inf
        for route in range(old_first[pair], old_first[pair + 1]):
            # The route is copied while it is priced. If it is not kept, the next one overwrites it.
            route_cost = 0.0
            for index in range(old_start[route], old_start[route + 1]):
                route_cost += cost[old_links[index]]
                links[links_written + index - old_start[route]] = old_links[index]
            if old_flow[route] > 0 or route_cost <= distance + slack:
                if route_cost <= distance:
                    lacks_cheapest = False
                flow[route_count] = old_flow[route]
                links_written += old_start[route + 1] - old_start[route]
                route_count += 1
                new_start[route_count] = links_written

        if lacks_cheapest:
            links_written += trace(finder, target[pair], links, links_written)
            route_count += 1
            new_start[route_count] = links_written
        new_first[pair - first_pair + 1] = route_count
    return new_first, new_start[: route_count + 1], links[:links_written], flow[:route_count], least_cost
