"""The best allocation: which aggregate's bid most exceeds the asks on its cheapest route.

Aggregates are grouped in cells of one class and 16 origins. A cell keeps an upper bound on its best
profit, and is searched again only when that bound is the highest of all. Prices here are per unit.
"""

from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.routing.routes import RouteFinder, search, trace
from .hierarchy import Hierarchy, customise, sweep
from .vector_rows import LANES, lowest

VAST = 2.0**48
"""Prices of this many ticks no longer add up exactly, so what depends on one is worked out afresh."""


class BuySide(Struct):
    finder: RouteFinder
    hierarchy: Hierarchy
    source: Ints
    target: Ints
    class_of: Ints
    rank: Ints
    """The seeded order in which aggregates win ties."""
    spoken_for: Flags
    """The aggregates whose links speak for their direct LSPs, and which so buy only transit routes."""
    origins: Ints
    """By block and lane."""
    cell: Ints
    lane: Ints
    occupant: Ints
    """The aggregate at each cell, target and lane."""
    minus_bid: Floats
    """By cell, target and lane."""
    ask: Floats
    """By class and link."""
    weight: Floats
    customised: Flags
    bound: Floats
    bound_rank: Ints
    leader: Ints
    exact: Flags
    barred: Ints
    """The aggregate that may not buy on one route, that route's length, and its links."""
    loss: Floats
    by_lane: Floats
    verified: Ints
    searches: Ints
    route: Ints

    @classmethod
    def over(cls, topology: Topology, rank: Ints, spoken_for: Flags) -> Self:
        nodes = len(topology.nodes)
        (links, classes) = topology.direct.shape
        hierarchy = Hierarchy.over(topology)
        # Buyers between the same nodes each take a lane of their own, with the same origin.
        seat = np.unique(
            topology.pair_keys * classes + topology.class_of, return_index=True, return_inverse=True
        )
        turn = np.arange(len(rank)) - seat[1][seat[2]]
        origins, place = np.unique(turn * nodes + topology.source, return_inverse=True)
        blocks = max(1, -(-len(origins) // LANES))
        cell = topology.class_of * blocks + place // LANES
        lane = place % LANES
        occupant = np.zeros((classes * blocks, nodes, LANES), np.int64)
        occupant[cell, topology.target, lane] = np.arange(len(rank))
        return cls.of(
            finder=RouteFinder.over(topology),
            hierarchy=hierarchy,
            source=topology.source,
            target=topology.target,
            class_of=topology.class_of,
            rank=rank,
            spoken_for=spoken_for,
            origins=np.resize(origins % nodes, (blocks, LANES)),
            cell=cell,
            lane=lane,
            occupant=occupant,
            minus_bid=np.full(occupant.shape, np.inf),
            ask=np.full((classes, links), np.inf),
            weight=np.zeros((classes, len(hierarchy.low), 2)),
            customised=np.zeros(classes, np.bool_),
            bound=np.full(len(occupant), np.inf),
            bound_rank=np.full(len(occupant), -1),
            leader=np.full(len(occupant), -1),
            exact=np.zeros(len(occupant), np.bool_),
            barred=np.full(nodes + 2, -1),
            loss=_aligned(nodes),
            by_lane=_aligned(1),
            verified=np.zeros(len(rank), np.int64),
            searches=ints([0]),
            route=np.zeros(nodes, np.int64),
        )


def _aligned(rows: int) -> Floats:
    """Rows that start on a cache line."""
    store = np.zeros(rows * LANES + 8)
    skip = -store.ctypes.data % 64 // 8
    return store[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel
def _loosen(side: BuySide, cell: int, rise: float) -> None:
    """Note that the cell's profits have changed, none rising by more than `rise`."""
    side.exact[cell] = False
    if rise > 0:
        side.bound[cell] = np.inf if rise >= VAST else side.bound[cell] + rise
        side.bound_rank[cell] = -1


@kernel
def post_lsp_bid(side: BuySide, aggregate: int, bid: float) -> None:
    cell = side.cell[aggregate]
    target = side.target[aggregate]
    lane = side.lane[aggregate]
    old = -side.minus_bid[cell, target, lane]
    side.minus_bid[cell, target, lane] = -bid
    if bid > old or (bid < old and side.leader[cell] == aggregate):
        _loosen(side, cell, bid - old)


@kernel
def post_link_ask(side: BuySide, kind: int, link: int, ask: float) -> None:
    old = side.ask[kind, link]
    if ask != old:
        side.ask[kind, link] = ask
        side.customised[kind] = False
        blocks = len(side.origins)
        for cell in range(kind * blocks, (kind + 1) * blocks):
            _loosen(side, cell, old - ask)


@kernel
def bar_buying(side: BuySide, aggregate: int, links: Ints, start: int, hops: int) -> None:
    """Forbid one purchase, or with -1 none, and allow the one forbidden before."""
    if side.barred[0] >= 0:
        _loosen(side, side.cell[side.barred[0]], np.inf)
    side.barred[0] = aggregate
    side.barred[1] = hops
    if aggregate >= 0:
        _loosen(side, side.cell[aggregate], 0.0)
        for hop in range(hops):
            side.barred[2 + hop] = links[start + hop]


@kernel
def best_buy(side: BuySide, floor: float) -> tuple[int, float]:
    """The aggregate with the highest profit above `floor`, or -1, and that profit."""
    bound = side.bound
    rank = side.bound_rank
    while True:
        top = 0
        for cell in range(1, len(bound)):
            if bound[cell] > bound[top] or (bound[cell] == bound[top] and rank[cell] < rank[top]):
                top = cell
        if bound[top] <= floor:
            return -1, floor
        if side.exact[top]:
            return side.leader[top], bound[top]
        _search_cell(side, top, floor)


@kernel
def _search_cell(side: BuySide, cell: int, floor: float) -> None:
    kind, block = divmod(cell, len(side.origins))
    if not side.customised[kind]:
        customise(side.hierarchy, side.ask[kind], side.weight[kind])
        side.customised[kind] = True
    loss = side.loss
    rank = side.rank
    occupant = side.occupant[cell]
    sweep(side.hierarchy, side.weight[kind], side.origins[block], loss)
    flat = loss.reshape(-1)
    minus_bid = side.minus_bid[cell].reshape(-1)
    for index in range(len(flat)):
        flat[index] += minus_bid[index]
    side.searches[0] += 1
    while True:
        least = lowest(loss, 0, len(loss), side.by_lane)
        leader = -1
        if -least <= floor:
            side.bound[cell] = -least
            side.bound_rank[cell] = -1
            side.leader[cell] = -1
            return
        for lane in range(LANES):
            if side.by_lane[0, lane] == least:
                for node in range(len(loss)):
                    if loss[node, lane] == least and (
                        leader < 0 or rank[occupant[node, lane]] < rank[leader]
                    ):
                        leader = occupant[node, lane]
        # The sweep may have used a direct link or the barred route, which this aggregate cannot buy.
        if side.verified[leader] == side.searches[0] or not (
            side.spoken_for[leader] or leader == side.barred[0]
        ):
            break
        side.verified[leader] = side.searches[0]
        node = side.target[leader]
        lane = side.lane[leader]
        loss[node, lane] = cheapest_route(side, leader)[0] + side.minus_bid[cell, node, lane]
    side.bound[cell], side.bound_rank[cell], side.leader[cell], side.exact[cell] = (
        -least,
        rank[leader],
        leader,
        True,
    )


@kernel
def cheapest_route(side: BuySide, aggregate: int) -> tuple[float, int]:
    """The cost and length of the cheapest route that the aggregate may buy. It is left in `side.route`."""
    finder = side.finder
    ask = side.ask[side.class_of[aggregate]]
    barred = side.barred
    source = side.source[aggregate]
    target = side.target[aggregate]
    cost = np.inf
    hops = 0
    # Any route but the barred one avoids at least one of its links.
    for hop in range(barred[1] if aggregate == barred[0] else 1):
        link = barred[2 + hop] if aggregate == barred[0] else 0
        kept = ask[link]
        if aggregate == barred[0]:
            ask[link] = np.inf
        search(finder, ask, source, target, side.spoken_for[aggregate])
        ask[link] = kept
        if finder.distance[target] < cost:
            cost = finder.distance[target]
            hops = trace(finder, target, side.route, 0)
    return cost, hops
