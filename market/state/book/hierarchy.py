"""Distances from 16 origins at once, by a customisable contraction hierarchy.

Nodes are eliminated fewest neighbours first, each joining up its remaining neighbours. Every cheapest
route then climbs and descends that order, so one sweep up and one down find them all, with no heap.
"""

import heapq
from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.topology import Floats, Ints, Topology, ints
from .vector_rows import LANES, relax

UP, DOWN = 0, 1


class Hierarchy(Struct):
    low: Ints
    """Each edge's end that is eliminated first. Edges are in the order of elimination."""
    high: Ints
    triangles: Ints
    """Rows of three edges: from a node to a higher one, to a still higher one, and between those two."""
    link_edge: Ints
    link_way: Ints
    shared: bool

    @classmethod
    def over(cls, topology: Topology) -> "Hierarchy":
        """It never changes, so all the order books of one network share it."""
        return topology.derive(cls._contract)

    @classmethod
    def _contract(cls, topology: Topology) -> Self:
        upper = _eliminate(len(topology.nodes), topology.tail.tolist(), topology.head.tolist())
        rank = np.argsort(list(upper))
        low = []
        high = []
        triangles = [np.zeros((0, 3), np.int64)]
        for node, others in upper.items():
            others.sort(key=rank.__getitem__)
            low += [node] * len(others)
            high += others
        edge = np.zeros((len(upper), len(upper)), np.int64)
        edge[low, high] = edge[high, low] = np.arange(len(low))
        for node, others in upper.items():
            if len(others) > 1:
                a, b = ints(others)[np.array(np.triu_indices(len(others), 1))]
                triangles.append(np.column_stack((edge[node, a], edge[node, b], edge[a, b])))
        return cls.of(
            low=ints(low),
            high=ints(high),
            triangles=np.concatenate(triangles),
            link_edge=ints(edge[topology.tail, topology.head]),
            link_way=ints(np.where(rank[topology.tail] < rank[topology.head], UP, DOWN)),
            shared=topology.shared,
        )


def _eliminate(nodes: int, tails: list[int], heads: list[int]) -> dict[int, list[int]]:
    """Each node's neighbours at the time it is eliminated, in the order of elimination."""
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for tail, head in zip(tails, heads, strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    queue = sorted((len(others), node) for node, others in enumerate(neighbours))
    upper: dict[int, list[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node not in upper and degree == len(neighbours[node]):
            upper[node] = sorted(neighbours[node])
            for other in upper[node]:
                neighbours[other] |= neighbours[node]
                neighbours[other] -= {node, other}
                heapq.heappush(queue, (len(neighbours[other]), other))
    return upper


@kernel
def customise(hierarchy: Hierarchy, cost: Floats, weight: Floats) -> None:
    """Fill `weight[edge, UP or DOWN]` with the cheapest way between its ends through lower nodes."""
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
    for row in range(len(triangles)):
        a = triangles[row, 0]
        b = triangles[row, 1]
        across = triangles[row, 2]
        weight[across, UP] = min(weight[across, UP], weight[a, DOWN] + weight[b, UP])
        weight[across, DOWN] = min(weight[across, DOWN], weight[b, DOWN] + weight[a, UP])


@kernel
def sweep(hierarchy: Hierarchy, weight: Floats, origins: Ints, distance: Floats) -> None:
    """Fill `distance[node, lane]` with the cheapest route's cost from `origins[lane]`."""
    low = hierarchy.low
    high = hierarchy.high
    flat = distance.reshape(-1)
    for index in range(len(flat)):
        flat[index] = np.inf
    for lane in range(LANES):
        distance[origins[lane], lane] = 0.0
    relax(distance, low, high, weight[:, UP], 0, 1)
    relax(distance, high, low, weight[:, DOWN], len(low) - 1, -1)
