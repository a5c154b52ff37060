"""Finds the costs of the cheapest routes from 16 origins at once, by a customisable contraction hierarchy.

Nodes are eliminated fewest neighbours first, and each joins up its remaining neighbours with shortcuts. Every
cheapest route then climbs and descends that order, so one sweep up and one down find them all, with no heap.
The order depends only on the network, so a change of link costs needs only `customise` to be run again.
"""

import heapq
from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.topology import Floats, Ints, Topology, ints
from .vector_rows import LANES, relax

UP, DOWN = range(2)
"""The two directions along an edge of a contraction hierarchy: from the node that is eliminated first to the
one that is eliminated later, and back."""


class Hierarchy(Struct):
    """A network's contraction hierarchy. Its edges are the pairs of nodes that a link or a shortcut joins.

    A node is higher than another if it is eliminated later. Edges are sorted by the height of their low ends.
    """

    low: Ints
    """For each edge of the contraction hierarchy, the one of its two nodes that is eliminated first."""
    high: Ints
    """For each edge of the contraction hierarchy, the one of its two nodes that is eliminated later."""
    triangles: Ints
    """A row of three edge numbers for each triangle in the contraction hierarchy. With its nodes called low,
    middle and high in their order of elimination, the edges are low to middle, low to high, and middle to
    high."""
    link_edge: Ints
    """For each link, the number of the contraction hierarchy's edge that joins the same two nodes."""
    link_way: Ints
    """Each link's direction in the contraction hierarchy: UP if it starts at the one of its nodes that is
    eliminated first, and otherwise DOWN."""
    shared: bool
    """Whether links carry traffic in both directions."""

    @classmethod
    def over(cls, topology: Topology) -> "Hierarchy":
        """Return the hierarchy of a network. It never changes, so all the network's order books share it."""
        return topology.derive(cls._contract)

    @classmethod
    def _contract(cls, topology: Topology) -> Self:
        """Build a network's hierarchy: order the nodes, then list the edges and their triangles."""
        nodes = len(topology.nodes)
        higher_neighbours = _eliminate(nodes, topology.tail.tolist(), topology.head.tolist())
        height = np.argsort(list(higher_neighbours))

        low = []
        high = []
        for node, neighbours in higher_neighbours.items():
            neighbours.sort(key=height.__getitem__)
            low += [node] * len(neighbours)
            high += neighbours
        edge = np.zeros((nodes, nodes), np.int64)
        edge[low, high] = edge[high, low] = np.arange(len(low))

        triangles = [np.zeros((0, 3), np.int64)]
        for node, neighbours in higher_neighbours.items():
            if len(neighbours) > 1:
                all_pairs = np.array(np.triu_indices(len(neighbours), 1))
                middle, top = ints(neighbours)[all_pairs]
                triangles.append(np.column_stack((edge[node, middle], edge[node, top], edge[middle, top])))

        return cls.of(
            low=ints(low),
            high=ints(high),
            triangles=np.concatenate(triangles),
            link_edge=ints(edge[topology.tail, topology.head]),
            link_way=ints(np.where(height[topology.tail] < height[topology.head], UP, DOWN)),
            shared=topology.shared,
        )


def _eliminate(nodes: int, tails: list[int], heads: list[int]) -> dict[int, list[int]]:
    """Eliminate a graph's nodes by the minimum-degree rule.

    Return the neighbours that each node had left when it was eliminated, in the order of elimination.
    """
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for tail, head in zip(tails, heads, strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)

    queue = sorted((len(others), node) for node, others in enumerate(neighbours))
    eliminated: dict[int, list[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in eliminated or degree != len(neighbours[node]):
            continue  # This entry of the queue is out of date.
        eliminated[node] = sorted(neighbours[node])
        for other in eliminated[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {node, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return eliminated


@kernel
def customise(hierarchy: Hierarchy, cost: Floats, weight: Floats) -> None:
    """Work out the weights of a hierarchy's edges from each link's `cost`.

    `weight[edge, UP or DOWN]` becomes the cost of the cheapest way between the edge's ends that passes only
    through lower nodes.
    """
    triangles = hierarchy.triangles
    link_edge = hierarchy.link_edge
    link_way = hierarchy.link_way

    weight[:] = np.inf
    for link in range(len(cost)):
        edge = link_edge[link]
        way = link_way[link]
        weight[edge, way] = min(weight[edge, way], cost[link])
        if hierarchy.shared:
            weight[edge, 1 - way] = weight[edge, way]

    # A triangle's top edge may be cheaper by way of its low node.
    for row in range(len(triangles)):
        to_middle = triangles[row, 0]
        to_top = triangles[row, 1]
        across = triangles[row, 2]
        weight[across, UP] = min(weight[across, UP], weight[to_middle, DOWN] + weight[to_top, UP])
        weight[across, DOWN] = min(weight[across, DOWN], weight[to_top, DOWN] + weight[to_middle, UP])


@kernel
def sweep(hierarchy: Hierarchy, weight: Floats, origins: Ints, distance: Floats) -> None:
    """Fill `distance[node, lane]` with the cost of the cheapest route from `origins[lane]` to the node."""
    low = hierarchy.low
    high = hierarchy.high

    flat = distance.reshape(-1)
    for index in range(len(flat)):
        flat[index] = np.inf
    for lane in range(LANES):
        distance[origins[lane], lane] = 0.0

    relax(distance, low, high, weight[:, UP], 0, 1)
    relax(distance, high, low, weight[:, DOWN], len(low) - 1, -1)
