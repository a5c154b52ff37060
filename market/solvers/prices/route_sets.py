"""For each pair of nodes, the few routes that are close to the cheapest."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....agents.kernels.kernel import costing, kernel, with_room
from ....scenarios.topology import Floats, Ints, Topology, ints
from ..cores import cores
from ..routing.routes import RouteFinder, search, trace

_MOST_THREADS, _WORK_A_THREAD = 16, 20_000
"""A thread is worth starting for so many origins times links."""


class Pairs(NamedTuple):
    """Pair i has the aggregates from `first[i]` to `first[i + 1]`. Pairs are sorted by source."""

    source: Ints
    target: Ints
    first: Ints
    of_aggregate: Ints

    @classmethod
    def of(cls, topology: Topology) -> "Pairs":
        return topology.derive(cls._among)

    @classmethod
    def _among(cls, topology: Topology) -> "Pairs":
        source = topology.source
        target = topology.target
        if topology.shared:
            source, target = np.minimum(source, target), np.maximum(source, target)
        _, first, which = np.unique(
            source * len(topology.nodes) + target, return_index=True, return_inverse=True
        )
        return cls(source[first], target[first], ints(np.append(first, len(source))), ints(which))


def runs_backwards(topology: Topology) -> list[bool]:
    """By aggregate: whether it runs against its pair's routes. It is for `Topology.derive`."""
    pairs = Pairs.of(topology)
    return (topology.source != pairs.source[pairs.of_aggregate]).tolist()


class RouteSets(NamedTuple):
    """Pair i has the routes from `first[i]` to `first[i + 1]`; route r is `links[start[r]:start[r + 1]]`."""

    first: Ints
    start: Ints
    links: Ints

    @classmethod
    def empty(cls, pairs: Pairs) -> "RouteSets":
        return cls(np.zeros(len(pairs.source) + 1, np.int64), ints([0]), ints([]))

    def by_pair(self) -> list[list[list[int]]]:
        """Each pair's routes, as lists of links."""
        links = self.links.tolist()
        routes = [links[start:end] for start, end in pairwise(self.start.tolist())]
        return [routes[first:end] for first, end in pairwise(self.first.tolist())]

    def along(self, figures: Floats, least: bool = False) -> Floats:
        """For each route, the sum of a figure over its links, or the `least`."""
        return along(self, figures, least)

    def load(self, flow: Floats, links: int) -> Floats:
        """For each of so many links, the sum of the flows on the routes that cross it."""
        return load_of(self, flow, links)


@kernel
def load_of(routes: RouteSets, flow: Floats, links: int) -> Floats:
    load = np.zeros(links)
    for route in range(len(flow)):
        for index in range(routes.start[route], routes.start[route + 1]):
            load[routes.links[index]] += flow[route]
    return load


@kernel
def along(routes: RouteSets, figures: Floats, least: bool) -> Floats:
    start = routes.start
    links = routes.links
    found = np.zeros(len(start) - 1)
    for route in range(len(found)):
        total = np.inf if least else 0.0
        for index in range(start[route], start[route + 1]):
            total = min(total, figures[links[index]]) if least else total + figures[links[index]]
        found[route] = total
    return found


class Searcher:
    """Finds every pair's cheapest route.

    A large network uses all the cores that the run may, and the answer does not depend on their number.
    """

    def __init__(self, topology: Topology) -> None:
        self.pairs = Pairs.of(topology)
        useful = topology.derive(_useful_threads)
        self._cuts = topology.derive(_cuts, min(useful, cores()) if useful > 1 else 1)
        self.finders = [RouteFinder.over(topology) for _ in self._cuts[1:]]
        """One for each thread."""

    def cheapest(self, cost: Floats) -> tuple[RouteSets, Floats]:
        """A route for each pair that has any, and its cost."""
        found = self.renew(RouteSets.empty(self.pairs), np.zeros(0), cost, 0.0)
        return found[0], found[2]

    def renew(
        self, old: RouteSets, flow: Floats, cost: Floats, excess: float
    ) -> tuple[RouteSets, Floats, Floats]:
        """Add each pair's cheapest route, and drop the unused ones that cost `excess` more.

        Returns the routes, their flows, and each pair's least cost.
        """

        def part(finder: RouteFinder, span: tuple[int, int]) -> tuple[Any, ...]:
            return renewed(finder, self.pairs, *span, old, flow, cost, excess)

        if len(self.finders) == 1:
            *routes, flow, least = part(self.finders[0], (0, self._cuts[-1]))
            return RouteSets(*routes), flow, least
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(len(self.finders)) as pool:
            firsts, starts, *others = zip(*pool.map(part, self.finders, pairwise(self._cuts)), strict=True)
        links, flow, least = map(np.concatenate, others)
        return RouteSets(_joined(firsts), _joined(starts), links), flow, least


def _useful_threads(topology: Topology) -> int:
    """Return how many threads the network has work for."""
    origins = len(np.unique(Pairs.of(topology).source))
    return min(_MOST_THREADS, origins * len(topology.links) // _WORK_A_THREAD)


def _cuts(topology: Topology, threads: int) -> list[int]:
    """Return the first pair of each thread, and the end of the last one's."""
    pairs = Pairs.of(topology)
    origins = np.flatnonzero(np.diff(pairs.source, prepend=-1))
    return [0, *origins[len(origins) * np.arange(1, threads) // threads].tolist(), len(pairs.source)]


def _joined(starts: tuple[Ints, ...]) -> Ints:
    """The starts in some arrays, once those are laid end to end."""
    return np.append(0, np.cumsum(np.concatenate([*map(np.diff, starts)])))


def _steps(finder: RouteFinder, pairs: Pairs, low: int, high: int, old: RouteSets, *_: Any) -> float:
    """There is a search from each origin, and each route is copied."""
    origins = min(high - low, len(finder.distance))
    return 2 * origins * len(finder.arc_link) + len(old.links)


@costing(_steps)
@kernel
def renewed(
    finder: RouteFinder,
    pairs: Pairs,
    low: int,
    high: int,
    old: RouteSets,
    old_flow: Floats,
    cost: Floats,
    excess: float,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """For the pairs from `low` up to `high`: the fields of their routes, the flows and the least costs."""
    source = pairs.source
    target = pairs.target
    (first, start, old_links) = old
    most = first[high] - first[low] + high - low
    nodes = len(finder.distance)
    new_first = np.zeros(high - low + 1, np.int64)
    new_start = np.zeros(most + 1, np.int64)
    flow = np.zeros(most)
    least = np.zeros(high - low)
    links = np.zeros(start[first[high]] - start[first[low]] + nodes, np.int64)
    size = 0
    used = 0
    for pair in range(low, high):
        if pair == low or source[pair] != source[pair - 1]:
            search(finder, cost, source[pair], -1, False)
        distance = least[pair - low] = finder.distance[target[pair]]
        links = with_room(links, used + nodes + start[first[pair + 1]] - start[first[pair]])
        known = distance == np.inf
        for route in range(first[pair], first[pair + 1]):
            total = 0.0
            for index in range(start[route], start[route + 1]):
                total += cost[old_links[index]]
                links[used + index - start[route]] = old_links[index]
            if old_flow[route] > 0 or total <= distance + excess:
                known = known or total <= distance
                flow[size] = old_flow[route]
                used += start[route + 1] - start[route]
                size += 1
                new_start[size] = used
        if not known:
            used += trace(finder, target[pair], links, used)
            size += 1
            new_start[size] = used
        new_first[pair - low + 1] = size
    return new_first, new_start[: size + 1], links[:used], flow[:size], least
