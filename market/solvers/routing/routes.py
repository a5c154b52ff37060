"""Cheapest routes from one node, by Dijkstra's algorithm."""

from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.chance.streams import stream
from ....scenarios.topology import Floats, Ints, Topology
from .heap import sift_down, sift_up

DRAW_RANGE = 1 << 40
"""Each link draws a number below this."""
LONGEST = 8.0
"""The most hops that a link counts for where its metric only breaks ties, and must not outweigh all else."""


def lengths(topology: Topology, longest: float = LONGEST) -> Floats:
    """By link: how many hops it counts for. Only steady traffic minds metrics; their median is a hop."""
    is_steady = any(kind.is_steady for kind in topology.classes)
    return topology.derive(_lengths, is_steady, longest)


def _lengths(topology: Topology, by_metric: bool, longest: float) -> Floats:
    """A link without a metric counts as one hop, and no link as quite 0."""
    metric = topology.metric
    if not (by_metric and len(given := np.sort(metric[metric > 0]))):
        return np.ones(len(metric))
    return np.nan_to_num(metric / given[(len(given) - 1) // 2], nan=1.0).clip(1e-9, longest)


def draw_link_ties(topology: Topology) -> Ints:
    """A number for each link, from the seed. Of two equally cheap routes, the one with the lower sum wins."""
    if not topology.has_choices:
        return np.zeros(len(topology.links), np.int64)
    return stream(topology.seed, "routes").integers(DRAW_RANGE, size=len(topology.links))


class RouteFinder(Struct):
    """A network's arcs, and the tree that the last search grew."""

    arc_start: Ints
    arc_node: Ints
    arc_link: Ints
    draws: Ints
    """By link, as `draw_link_ties` gives it."""
    distance: Floats
    route_draws: Ints
    previous_node: Ints
    previous_link: Ints
    heap_key: Floats
    heap_node: Ints

    @classmethod
    def over(cls, topology: Topology, backward: bool = False) -> Self:
        """`backward` follows links against their direction."""
        nodes = len(topology.nodes)
        (start, node, link) = topology.arcs(backward)
        return cls.of(
            arc_start=start,
            arc_node=node,
            arc_link=link,
            draws=draw_link_ties(topology),
            distance=np.zeros(nodes),
            route_draws=np.zeros(nodes, np.int64),
            previous_node=np.zeros(nodes, np.int64),
            previous_link=np.zeros(nodes, np.int64),
            heap_key=np.zeros(len(link) + 2),
            heap_node=np.zeros(len(link) + 2, np.int64),
        )


@kernel
def search(finder: RouteFinder, cost: Floats, source: int, target: int, transit: bool) -> None:
    """Grow the tree from `source` until it holds `target`, or with -1 every node.

    With `transit`, links that join the two directly are not used.
    """
    distance = finder.distance
    sums = finder.route_draws
    keys = finder.heap_key
    nodes = finder.heap_node
    arc_start = finder.arc_start
    arc_node = finder.arc_node
    arc_link = finder.arc_link
    distance[:] = np.inf
    distance[source] = 0.0
    sums[source] = 0
    finder.previous_node[source] = -1
    keys[0] = 0.0
    nodes[0] = source
    size = 1
    while size:
        reached = keys[0]
        node = nodes[0]
        size -= 1
        sift_down(keys, nodes, size)
        if reached > distance[node]:
            continue
        if node == target:
            return
        for arc in range(arc_start[node], arc_start[node + 1]):
            far = arc_node[arc]
            link = arc_link[arc]
            further = reached + cost[link]
            if further > distance[far] or further == np.inf or (transit and node == source and far == target):
                continue
            chance = sums[node] + finder.draws[link]
            if further < distance[far]:
                sift_up(keys, nodes, size, further, far)
                size += 1
            elif chance >= sums[far] or further == reached:
                continue
            distance[far] = further
            sums[far] = chance
            finder.previous_node[far] = node
            finder.previous_link[far] = link


@kernel
def trace(finder: RouteFinder, target: int, route: Ints, start: int) -> int:
    """Write the tree's links to `target` into `route` from index `start`, and return how many they are."""
    hops = 0
    node = target
    while finder.previous_node[node] >= 0:
        hops = hops + 1
        node = finder.previous_node[node]
    node = target
    for hop in range(hops - 1, -1, -1):
        route[start + hop], node = finder.previous_link[node], finder.previous_node[node]
    return hops
