"""Finds the best purchase in a round: the aggregate whose bid most exceeds the asks on its cheapest route.

Aggregates are grouped in cells, each of one class and one block of 16 origins. A cell keeps an upper bound on
its best profit, and is searched again only when that bound is the highest of all. Prices and profits here are
for one bandwidth unit, in the order book's ticks.

A tie between equally profitable purchases goes to the aggregate with the lowest `tie_rank`.
"""

from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct, kernel
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.routing.routes import RouteFinder, search, trace
from .hierarchy import Hierarchy, customise, sweep
from .vector_rows import LANES, aligned_rows, lowest

INEXACT_TICKS = 2.0**48
"""The size, in the order book's price ticks, from which prices may not add up exactly in a float. After a
price changes by this much, a sum or a bound that depends on it is worked out afresh rather than adjusted."""

_BARRED_AGGREGATE, _BARRED_HOPS, _BARRED_LINKS = range(3)
"""Indices into `BuySide.barred`, the array that describes the one forbidden purchase: of its aggregate, of
its route's length, and of the route's first link."""


class BuySide(Struct):
    """The half of the order book that matches LSP agents' bids with links' asks."""

    finder: RouteFinder
    """The Dijkstra search that finds one aggregate's cheapest route."""
    hierarchy: Hierarchy
    """The network's contraction hierarchy, which finds the costs of the cheapest routes from 16 source nodes
    at once."""
    source: Ints
    """The node at which each aggregate starts."""
    target: Ints
    """The node at which each aggregate ends."""
    class_of: Ints
    """The index of each aggregate's traffic class."""
    tie_rank: Ints
    """Each aggregate's priority among equally profitable purchases. The lowest number wins a tie."""
    spoken_for: Flags
    """Whether each aggregate's one-link LSP is managed for it by that link's agent, so that the aggregate
    itself buys only routes of two or more links."""

    origins: Ints
    """The aggregates' source nodes, in rows of 16. The routes from all the nodes in a row are searched at
    once."""
    cell: Ints
    """The number of each aggregate's cell. A cell is a batch of aggregates whose cheapest routes are searched
    together: those of one traffic class that start at a block of 16 source nodes."""
    lane: Ints
    """The column, from 0 to 15, that stands for each aggregate's source node in the search for routes from 16
    sources at once."""
    aggregate_at: Ints
    """The aggregates' numbers, laid out as the route search is: by cell (a batch of aggregates that are
    searched together), target node, and lane (the column of one source node)."""
    minus_bid: Floats
    """Each aggregate's bid, negated, or inf where there is none. It is indexed by cell (a batch of aggregates
    that are searched together), target node, and lane (the column of one source node)."""
    ask: Floats
    """The links' asks, by class and link."""
    weight: Floats
    """The cost of each edge of the network's contraction hierarchy at the links' asks, by traffic class, edge
    and direction."""
    is_customised: Flags
    """Whether the contraction hierarchy's edge costs are up to date with the links' asks, for each traffic
    class."""

    profit_bound: Floats
    """An upper bound on the profit of any purchase in each cell, which is a batch of aggregates whose routes
    are searched together."""
    bound_rank: Ints
    """For each cell (a batch of aggregates that are searched together), a lower bound on the `tie_rank` of
    any aggregate whose profit equals the cell's `profit_bound`, or -1 if unknown. It breaks ties between
    cells."""
    leader: Ints
    """For each cell (a batch of aggregates that are searched together), the aggregate that had the most
    profitable purchase at the last search, or -1 if none was profitable enough."""
    is_exact: Flags
    """For each cell (a batch of aggregates that are searched together), whether its `profit_bound` is known
    to be the actual profit of its best purchase, so that it needs no new search."""
    barred: Ints
    """The one purchase that is forbidden, as it would reverse the last trade: its aggregate or -1, its
    route's length, and then the links."""

    loss: Floats
    """Scratch space for the batch of aggregates being searched: each one's cheapest route cost less its bid,
    with a row for each target node and a column for each source."""
    lane_minima: Floats
    """Scratch space for the minimum of each column of `loss`, the table of route costs less bids."""
    verified_in: Ints
    """For each aggregate, the value of `searches` when its route cost was last worked out on only the routes
    that it may buy. It saves doing that twice in one search."""
    searches: Ints
    """How many times a batch of aggregates has been searched for its best purchase, as an array of one
    element."""
    route: Ints
    """The links of the route that `cheapest_route` last found."""

    @classmethod
    def over(cls, topology: Topology, tie_rank: Ints, spoken_for: Flags) -> Self:
        """Return the buy side of a network's order book, with no quotes in it."""
        nodes = len(topology.nodes)
        aggregates = len(tie_rank)
        links, classes = topology.direct.shape
        hierarchy = Hierarchy.over(topology)

        # Aggregates of one class between the same nodes each need a lane of their own, with the same origin.
        goods = topology.pair_keys * classes + topology.class_of
        _, first_buyer, goods_of = np.unique(goods, return_index=True, return_inverse=True)
        rivals_before = np.arange(aggregates) - first_buyer[goods_of]
        origins, place = np.unique(rivals_before * nodes + topology.source, return_inverse=True)

        blocks = max(1, (len(origins) + LANES - 1) // LANES)
        cells = classes * blocks
        cell = topology.class_of * blocks + place // LANES
        lane = place % LANES
        aggregate_at = np.zeros((cells, nodes, LANES), np.int64)
        aggregate_at[cell, topology.target, lane] = np.arange(aggregates)

        return cls.of(
            finder=RouteFinder.over(topology),
            hierarchy=hierarchy,
            source=topology.source,
            target=topology.target,
            class_of=topology.class_of,
            tie_rank=tie_rank,
            spoken_for=spoken_for,
            origins=np.resize(origins % nodes, (blocks, LANES)),
            cell=cell,
            lane=lane,
            aggregate_at=aggregate_at,
            minus_bid=np.full(aggregate_at.shape, np.inf),
            ask=np.full((classes, links), np.inf),
            weight=np.zeros((classes, len(hierarchy.low), 2)),
            is_customised=np.zeros(classes, np.bool_),
            profit_bound=np.full(cells, np.inf),
            bound_rank=np.full(cells, -1),
            leader=np.full(cells, -1),
            is_exact=np.zeros(cells, np.bool_),
            barred=np.full(_BARRED_LINKS + nodes, -1),
            loss=aligned_rows(nodes),
            lane_minima=aligned_rows(1),
            verified_in=np.zeros(aggregates, np.int64),
            searches=ints([0]),
            route=np.zeros(nodes, np.int64),
        )


@kernel
def _loosen_bound(side: BuySide, cell: int, rise: float) -> None:
    """Raise the upper bound on the profit of purchases in a `cell`, or batch of aggregates, by `rise`.

    The bound is marked as no longer exact, and is left where it is if `rise` is not positive.
    """
    side.is_exact[cell] = False
    if rise > 0:
        side.profit_bound[cell] = np.inf if rise >= INEXACT_TICKS else side.profit_bound[cell] + rise
        side.bound_rank[cell] = -1


@kernel
def post_lsp_bid(side: BuySide, aggregate: int, bid: float) -> None:
    """Replace an LSP agent's bid in the order book, and update the cached bound on purchases' profits."""
    cell = side.cell[aggregate]
    target = side.target[aggregate]
    lane = side.lane[aggregate]
    old_bid = -side.minus_bid[cell, target, lane]
    side.minus_bid[cell, target, lane] = -bid
    if bid > old_bid or (bid < old_bid and side.leader[cell] == aggregate):
        _loosen_bound(side, cell, bid - old_bid)


@kernel
def post_link_ask(side: BuySide, class_index: int, link: int, ask: float) -> None:
    """Replace a link's ask for one traffic class, and update the cached bounds on purchases' profits."""
    old_ask = side.ask[class_index, link]
    if ask != old_ask:
        side.ask[class_index, link] = ask
        side.is_customised[class_index] = False
        blocks = len(side.origins)
        for cell in range(class_index * blocks, (class_index + 1) * blocks):
            _loosen_bound(side, cell, old_ask - ask)


@kernel
def bar_buying(side: BuySide, aggregate: int, links: Ints, start: int, hops: int) -> None:
    """Forbid `aggregate` to buy on one route, and allow again the purchase that was forbidden before.

    The route is the `hops` links that begin at `links[start]`. If `aggregate` is -1, nothing is forbidden.
    """
    if side.barred[_BARRED_AGGREGATE] >= 0:
        _loosen_bound(side, side.cell[side.barred[_BARRED_AGGREGATE]], np.inf)
    side.barred[_BARRED_AGGREGATE] = aggregate
    side.barred[_BARRED_HOPS] = hops
    if aggregate >= 0:
        _loosen_bound(side, side.cell[aggregate], 0.0)
        for hop in range(hops):
            side.barred[_BARRED_LINKS + hop] = links[start + hop]


@kernel
def best_purchase(side: BuySide, least_profit: float) -> tuple[int, float]:
    """Return the aggregate whose purchase has the highest profit above `least_profit`, and that profit.

    If there is none, return -1 and `least_profit`.
    """
    bound = side.profit_bound
    rank = side.bound_rank
    while True:
        # A tie between cells goes to the lower rank. An unknown rank is -1, so such a cell is searched first.
        top = 0
        for cell in range(1, len(bound)):
            if bound[cell] > bound[top] or (bound[cell] == bound[top] and rank[cell] < rank[top]):
                top = cell
        if bound[top] <= least_profit:
            return -1, least_profit
        if side.is_exact[top]:
            return side.leader[top], bound[top]
        _search_cell(side, top, least_profit)


@kernel
def _search_cell(side: BuySide, cell: int, least_profit: float) -> None:
    """Find the most profitable purchase in a `cell`, a batch of aggregates that are searched together.

    Its profit becomes the cell's `profit_bound`. Its aggregate becomes the cell's `leader`, which is -1 if no
    profit exceeds `least_profit`.
    """
    class_index, block = divmod(cell, len(side.origins))
    if not side.is_customised[class_index]:
        customise(side.hierarchy, side.ask[class_index], side.weight[class_index])
        side.is_customised[class_index] = True

    # Each aggregate's loss is the cost of its cheapest route less its bid.
    loss = side.loss
    rank = side.tie_rank
    aggregate_at = side.aggregate_at[cell]
    sweep(side.hierarchy, side.weight[class_index], side.origins[block], loss)
    flat_loss = loss.reshape(-1)
    minus_bid = side.minus_bid[cell].reshape(-1)
    for index in range(len(flat_loss)):
        flat_loss[index] += minus_bid[index]
    side.searches[0] += 1

    while True:
        least_loss = lowest(loss, 0, len(loss), side.lane_minima)
        if -least_loss <= least_profit:
            side.profit_bound[cell] = -least_loss
            side.bound_rank[cell] = -1
            side.leader[cell] = -1
            return

        # A tie within the cell goes to the aggregate with the lowest rank.
        leader = -1
        for lane in range(LANES):
            if side.lane_minima[0, lane] == least_loss:
                for node in range(len(loss)):
                    if loss[node, lane] == least_loss and (
                        leader < 0 or rank[aggregate_at[node, lane]] < rank[leader]
                    ):
                        leader = aggregate_at[node, lane]

        # The sweep may have used a direct link or the barred route, which the leader may not buy. If so, its
        # loss is worked out again on the routes that it may buy, and another aggregate may then lead.
        is_restricted = side.spoken_for[leader] or leader == side.barred[_BARRED_AGGREGATE]
        if not is_restricted or side.verified_in[leader] == side.searches[0]:
            break
        side.verified_in[leader] = side.searches[0]
        node = side.target[leader]
        lane = side.lane[leader]
        route_cost = cheapest_route(side, leader)[0]
        loss[node, lane] = route_cost + side.minus_bid[cell, node, lane]

    side.profit_bound[cell] = -least_loss
    side.bound_rank[cell] = rank[leader]
    side.leader[cell] = leader
    side.is_exact[cell] = True


@kernel
def cheapest_route(side: BuySide, aggregate: int) -> tuple[float, int]:
    """Return the cost and the hops of the cheapest route that an aggregate may buy, or inf and 0.

    The route's links are left in `side.route`. A tie between equally cheap routes goes to the one with fewer
    hops, since the order book adds a little to each ask, and then to the lowest sum of `finder.draws`.
    """
    finder = side.finder
    ask = side.ask[side.class_of[aggregate]]
    barred = side.barred
    source = side.source[aggregate]
    target = side.target[aggregate]

    if aggregate != barred[_BARRED_AGGREGATE]:
        search(finder, ask, source, target, side.spoken_for[aggregate])
        if finder.distance[target] < np.inf:
            return finder.distance[target], trace(finder, target, side.route, 0)
        return np.inf, 0

    # Any route but the barred one avoids at least one of its links, so search without each link in turn.
    # A tie between these searches goes to the first.
    cost = np.inf
    hops = 0
    for hop in range(barred[_BARRED_HOPS]):
        link = barred[_BARRED_LINKS + hop]
        own_ask = ask[link]
        ask[link] = np.inf
        search(finder, ask, source, target, side.spoken_for[aggregate])
        ask[link] = own_ask
        if finder.distance[target] < cost:
            cost = finder.distance[target]
            hops = trace(finder, target, side.route, 0)
    return cost, hops
