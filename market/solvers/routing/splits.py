"""How routers spread traffic: equally, at each node, over all links that start a route of least metric."""

from typing import Any, NamedTuple

import numpy as np

from ....agents.kernels.kernel import costing, kernel, with_room
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from .routes import RouteFinder, search

_ROUNDING = 1e-12
"""Routes tie if their metrics differ by less than this share."""
_NEXT_TO_NOTHING = 1e-6
"""What a metric of 0 counts for, as a share of the least other one. So no traffic goes round in a circle."""


class Splits(NamedTuple):
    """A place is a node on the way to one destination. A hop takes a share of one's traffic to the next.

    Destination d has the hops from `first[d]` to `first[d + 1]`, and the places from d × `nodes`. The hops
    into a place come before those out of it.
    """

    start: Ints
    """By aggregate, the place where its traffic enters."""
    routed: Flags
    """By aggregate, whether it has a route."""
    first: Ints
    here: Ints
    there: Ints
    link: Ints
    share: Floats
    nodes: int
    links: int

    @classmethod
    def over(cls, topology: Topology) -> "Splits":
        """Links of no capacity are down, and all others must have a metric."""
        metric = np.where(topology.capacity > 0, topology.metric, np.inf)
        metric[metric == 0] = _NEXT_TO_NOTHING * metric[metric > 0].min(initial=1.0)
        finder = RouteFinder.over(topology, backward=True)
        nodes = len(topology.nodes)
        finder.draws[:] = 1  # So that a route's lots are its hops.
        targets, which = np.unique(topology.target, return_inverse=True)
        tables = []
        reached = []
        for number, target in enumerate(targets.tolist()):
            search(finder, metric, target, -1, False)
            here, there, link = _next_hops(finder, metric)
            tables.append((here + number * nodes, there + number * nodes, link))
            reached.append(finder.distance < np.inf)
        here, there, link = map(np.concatenate, zip(*tables, strict=True))
        start = which * nodes + topology.source
        share = 1 / np.bincount(here)[here]
        first = ints(np.cumsum([0, *(len(table[0]) for table in tables)]))
        return cls(start, np.concatenate(reached)[start], first, here, there, link, share, nodes, len(metric))

    def load(self, volume: Floats) -> Floats:
        """By link, what the aggregates put on it if each sends so much."""
        return spread(self, volume)

    def cost(self, prices: Floats) -> Floats:
        """By aggregate, what a unit of its traffic pays at these prices by link."""
        return gather(self, prices)[self.start]

    def crossings(self, aggregates: Ints, among: Flags) -> tuple[Ints, Ints, Floats]:
        """The share of each of these aggregates on each link `among` some, as a sparse matrix by columns."""
        return follow(self, self.start[aggregates], among)


def _next_hops(finder: RouteFinder, metric: Floats) -> tuple[Ints, Ints, Ints]:
    """After a search back from a destination: the two nodes and the link of each hop, the farthest first."""
    distance = finder.distance
    here = finder.arc_node
    link = finder.arc_link
    there = np.repeat(np.arange(len(distance)), np.diff(finder.arc_start))
    rank = np.argsort(np.lexsort((finder.route_draws, distance)))
    through = distance[there] + metric[link]
    is_least = (through <= distance[here] * (1 + _ROUNDING)) & (through < np.inf)
    hops = np.flatnonzero(is_least & (rank[there] < rank[here]))
    hops = hops[np.argsort(-rank[here[hops]], kind="stable")]
    return here[hops], there[hops], link[hops]


def _steps(splits: Splits, _: Any) -> float:
    return 3 * len(splits.link)


@costing(_steps)
@kernel
def spread(splits: Splits, volume: Floats) -> Floats:
    traffic = np.zeros((len(splits.first) - 1) * splits.nodes)
    load = np.zeros(splits.links)
    for aggregate in range(len(volume)):
        traffic[splits.start[aggregate]] += volume[aggregate]
    for hop in range(len(splits.link)):
        amount = traffic[splits.here[hop]] * splits.share[hop]
        traffic[splits.there[hop]] += amount
        load[splits.link[hop]] += amount
    return load


@costing(_steps)
@kernel
def gather(splits: Splits, prices: Floats) -> Floats:
    """By place, the mean price of the rest of the way."""
    cost = np.zeros((len(splits.first) - 1) * splits.nodes)
    for hop in range(len(splits.link) - 1, -1, -1):
        cost[splits.here[hop]] += splits.share[hop] * (prices[splits.link[hop]] + cost[splits.there[hop]])
    return cost


@costing(lambda splits, places, _: len(places) * len(splits.link) / (len(splits.first) - 1))
@kernel
def follow(splits: Splits, places: Ints, among: Flags) -> tuple[Ints, Ints, Floats]:
    """Follow one unit from each place. Returns where its entries start, and their links and shares."""
    start = np.zeros(len(places) + 1, np.int64)
    size = 0
    links = np.zeros(0, np.int64)
    shares = np.zeros(0)
    traffic = np.zeros(splits.nodes)
    for index in range(len(places)):
        links = with_room(links, size + splits.links)
        shares = with_room(shares, size + splits.links)
        destination = places[index] // splits.nodes
        base = destination * splits.nodes
        traffic[:] = 0.0
        traffic[places[index] - base] = 1.0
        for hop in range(splits.first[destination], splits.first[destination + 1]):
            amount = traffic[splits.here[hop] - base] * splits.share[hop]
            if amount > 0:
                traffic[splits.there[hop] - base] += amount
                if among[splits.link[hop]]:
                    links[size] = splits.link[hop]
                    shares[size] = amount
                    size += 1
        start[index + 1] = size
    return start, links[:size], shares[:size]
