"""For each pair of nodes, the few routes that are close to the cheapest."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...agents.kernels.compiled import kernel, with_room
from ...scenarios.topology import Floats, Ints, Topology, ints
from ..routing.routes import RouteFinder, search, trace


class Pairs(NamedTuple):
    """Pair i has the aggregates from `first[i]` to `first[i + 1]`. Pairs are sorted by source."""

    source: Ints
    target: Ints
    first: Ints
    of_aggregate: Ints

    @classmethod
    def of(cls, topology: Topology) -> "Pairs":
        source, target = topology.source, topology.target
        if topology.shared:
            source, target = np.minimum(source, target), np.maximum(source, target)
        _, first, which = np.unique(
            source * len(topology.nodes) + target, return_index=True, return_inverse=True
        )
        return cls(source[first], target[first], ints(np.append(first, len(source))), ints(which))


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
        return _along(self.start, self.links, figures, least)

    def load(self, flow: Floats, links: int) -> Floats:
        """For each of so many links, the sum of the flows on the routes that cross it."""
        return np.bincount(self.links, np.repeat(flow, np.diff(self.start)), links)


@kernel
def _along(start: Ints, links: Ints, figures: Floats, least: bool) -> Floats:
    found = np.zeros(len(start) - 1)
    for route in range(len(found)):
        total = np.inf if least else 0.0
        for index in range(start[route], start[route + 1]):
            total = min(total, figures[links[index]]) if least else total + figures[links[index]]
        found[route] = total
    return found


class Searcher:
    """Finds every pair's cheapest route.

    Large networks use all cores, and the answer does not depend on them.
    """

    def __init__(self, topology: Topology) -> None:
        self.pairs = pairs = Pairs.of(topology)
        origins = np.flatnonzero(np.diff(pairs.source, prepend=-1))
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = max(1, min(cores, 16, len(origins) * len(topology.links) // 20_000))
        self._cuts = [
            0,
            *origins[len(origins) * np.arange(1, threads) // threads].tolist(),
            len(pairs.source),
        ]
        self._finders = [RouteFinder.over(topology) for _ in range(threads)]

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
            return _renew(finder, self.pairs.source, self.pairs.target, *span, *old, flow, cost, excess)

        if len(self._finders) == 1:
            parts = [part(self._finders[0], (0, self._cuts[-1]))]
        else:
            with ThreadPoolExecutor(len(self._finders)) as pool:
                parts = list(pool.map(part, self._finders, pairwise(self._cuts)))
        counts, hops, links, flow, least = map(np.concatenate, zip(*parts, strict=True))
        return RouteSets(np.append(0, np.cumsum(counts)), np.append(0, np.cumsum(hops)), links), flow, least


@kernel
def _renew(
    finder: RouteFinder,
    source: Ints,
    target: Ints,
    low: int,
    high: int,
    first: Ints,
    start: Ints,
    old_links: Ints,
    old_flow: Floats,
    cost: Floats,
    excess: float,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    most, nodes = first[high] - first[low] + high - low, len(finder.distance)
    counts, hops, flow, least = (
        np.zeros(high - low, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most),
        np.zeros(high - low),
    )
    links, size, used = np.zeros(start[first[high]] - start[first[low]] + nodes, np.int64), 0, 0
    for pair in range(low, high):
        if pair == low or source[pair] != source[pair - 1]:
            search(finder, cost, source[pair], -1, False)
        distance = least[pair - low] = finder.distance[target[pair]]
        links = with_room(links, used + nodes + start[first[pair + 1]] - start[first[pair]])
        known, before = distance == np.inf, size
        for route in range(first[pair], first[pair + 1]):
            total = 0.0
            for index in range(start[route], start[route + 1]):
                total += cost[old_links[index]]
                links[used + index - start[route]] = old_links[index]
            if old_flow[route] > 0 or total <= distance + excess:
                known = known or total <= distance
                hops[size], flow[size] = start[route + 1] - start[route], old_flow[route]
                used, size = used + hops[size], size + 1
        if not known:
            hops[size] = trace(finder, target[pair], links, used)
            used, size = used + hops[size], size + 1
        counts[pair - low] = size - before
    return counts, hops[:size], links[:used], flow[:size], least
