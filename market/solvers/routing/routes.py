"""Finds the cheapest routes from one node, by Dijkstra's algorithm with a binary heap.

A tie between equally cheap routes is broken by lottery. Each link draws a number from the seed, and the route
whose draws have the lower sum wins. So neither names nor the order of a file favour a route.
"""

from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.streams import stream
from ....scenarios.topology import Floats, Ints, Topology
from .heap import sift_down, sift_up

DRAW_RANGE = 1 << 40
"""The limit of the random numbers that links draw to break ties between equally cheap routes.

It is so large that their sums seldom tie, yet far from overflow.
"""
LONGEST = 8.0
"""The cap on a link's length in hops, which is its routing metric over the median metric.

It applies where length only breaks ties between routes, and must not outweigh all else.
"""
_SHORTEST = 1e-9
"""The fewest hops that a link counts for, so that a detour over links of metric 0 is not free."""


def link_lengths(topology: Topology, longest: float = LONGEST) -> Floats:
    """Return how many hops each link counts for when short routes are preferred, up to `longest`.

    In a market with steady traffic, a link's length is its metric over the median metric. In any other
    market, and for a link that has no metric, it is 1.
    """
    has_steady_traffic = any(traffic_class.is_steady for traffic_class in topology.classes)
    return topology.derive(_link_lengths, has_steady_traffic, longest)


def _link_lengths(topology: Topology, by_metric: bool, longest: float) -> Floats:
    metric = topology.metric
    positive = np.sort(metric[metric > 0])
    if not by_metric or not len(positive):
        return np.ones(len(metric))
    median = positive[(len(positive) - 1) // 2]
    return np.nan_to_num(metric / median, nan=1.0).clip(_SHORTEST, longest)


def draw_link_ties(topology: Topology) -> Ints:
    """Return a random number for each link. Of two equally cheap routes, that with the lower sum wins."""
    if not topology.has_choices:
        return np.zeros(len(topology.links), np.int64)
    return stream(topology.seed, "routes").integers(DRAW_RANGE, size=len(topology.links))


class RouteFinder(Struct):
    """The working arrays of Dijkstra's algorithm: a network's arcs, and the tree of the last `search`.

    An arc is a link in one direction of travel, so a shared link has two.
    """

    arc_start: Ints
    """The number of the first arc that leaves each node, followed by the count of all arcs."""
    arc_node: Ints
    """The node that each arc leads to."""
    arc_link: Ints
    """The link that each arc runs along."""
    draws: Ints
    """Each link's lottery number for breaking ties between equally cheap routes."""
    distance: Floats
    """The cost of the cheapest route from the last search's source to each node, or infinity if unreached."""
    route_draws: Ints
    """The sum of the links' random tie-breaking numbers, on the cheapest route found to each node."""
    previous_node: Ints
    """The node before each node on the cheapest route found to it, or -1 for the source."""
    previous_link: Ints
    """The last link of the cheapest route found to each node."""
    heap_key: Floats
    """The distance of each entry in the heap of nodes to visit."""
    heap_node: Ints
    """The node of each entry in the heap of nodes to visit."""

    @classmethod
    def over(cls, topology: Topology, backward: bool = False) -> Self:
        """Make a finder for a network. With `backward`, it follows links against their direction."""
        node_count = len(topology.nodes)
        arc_start, arc_node, arc_link = topology.arcs(backward)
        heap_size = len(arc_link) + 2  # A node is pushed at most once for each arc into it.
        return cls.of(
            arc_start=arc_start,
            arc_node=arc_node,
            arc_link=arc_link,
            draws=draw_link_ties(topology),
            distance=np.zeros(node_count),
            route_draws=np.zeros(node_count, np.int64),
            previous_node=np.zeros(node_count, np.int64),
            previous_link=np.zeros(node_count, np.int64),
            heap_key=np.zeros(heap_size),
            heap_node=np.zeros(heap_size, np.int64),
        )


@kernel
def search(finder: RouteFinder, cost: Floats, source: int, target: int, transit: bool) -> None:
    """Grow the finder's tree of cheapest routes from `source`, by Dijkstra's algorithm.

    `cost` is by link, and a link of infinite cost is not used. The search stops at `target`, or covers every
    node if that is -1. With `transit`, links that join the source directly to the target are not used.
    """
    distance = finder.distance
    route_draws = finder.route_draws
    heap_key = finder.heap_key
    heap_node = finder.heap_node
    arc_start = finder.arc_start
    arc_node = finder.arc_node
    arc_link = finder.arc_link

    distance[:] = np.inf
    distance[source] = 0.0
    route_draws[source] = 0
    finder.previous_node[source] = -1
    heap_key[0] = 0.0
    heap_node[0] = source
    heap_size = 1

    while heap_size:
        to_node = heap_key[0]
        node = heap_node[0]
        heap_size -= 1
        sift_down(heap_key, heap_node, heap_size)
        if to_node > distance[node]:
            continue  # A cheaper route to this node was found after the entry was pushed.
        if node == target:
            return
        for arc in range(arc_start[node], arc_start[node + 1]):
            neighbour = arc_node[arc]
            link = arc_link[arc]
            to_neighbour = to_node + cost[link]
            if to_neighbour > distance[neighbour] or to_neighbour == np.inf:
                continue
            if transit and node == source and neighbour == target:
                continue
            draw_sum = route_draws[node] + finder.draws[link]
            if to_neighbour < distance[neighbour]:
                sift_up(heap_key, heap_node, heap_size, to_neighbour, neighbour)
                heap_size += 1
            elif draw_sum >= route_draws[neighbour] or to_neighbour == to_node:
                # The lower sum of draws wins a tie, but never over a free link, which could close a loop.
                continue
            distance[neighbour] = to_neighbour
            route_draws[neighbour] = draw_sum
            finder.previous_node[neighbour] = node
            finder.previous_link[neighbour] = link


@kernel
def trace(finder: RouteFinder, target: int, route: Ints, start: int) -> int:
    """Write the last search's route to `target` into `route` from index `start`, and return its hop count.

    The links are written in order from the search's source.
    """
    hops = 0
    node = target
    while finder.previous_node[node] >= 0:
        hops += 1
        node = finder.previous_node[node]

    node = target
    for hop in range(hops - 1, -1, -1):
        route[start + hop] = finder.previous_link[node]
        node = finder.previous_node[node]
    return hops
