"""Shares bandwidth evenly among equal bids and equally good routes, where a solver chose arbitrarily.

The auctioneer's `share_ties` settles ties among equal bids between the same nodes, and among equal
parallel links. Only a mechanism knows which other routes it would allow, so two kinds of tie are left here:

1. Equal bids between different pairs of nodes, which compete for a link: `share_among_bids`.
2. Routes of one aggregate that have the same asks, hops and metric: `share_among_routes`.

Both are local searches. They move steps of a finished plan in ways that leave its worth by the quotes as it
is, until no move makes it fairer. What cannot be shared goes by the session's draws. Each has its own search
for routes with its own allowance of work, so that a hard tie among bids leaves work for ties among routes.
"""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from ...agents.holdings.equal_shares import EQUAL, share_in_proportion
from ...logs.journal.events import Route
from ...scenarios.topology import Floats, Ints, ints
from ..auction.call import Call, Lsps
from ..auction.rules.purchases import Purchases, Tie
from ..auction.rules.ties import share_ties
from ..solvers.prices.route_sets import Pairs
from .alternative_routes import AlternativeRoutes

_WORK = 300_000
"""How many links a search for routes may look at in a small market, which takes under a second."""
_WORK_IF_LARGE = 10_000
"""How many links a search for routes may look at in a large market: a trifle beside the auction itself."""
_WORK_AN_LSP = 50
"""The work charged for sharing one LSP's bandwidth among equal bidders, as a number of links looked at.

Searches for routes are charged besides.
"""
_MARGIN = 1e-4
"""How close to its route's price a bid must be, as a share of the bid, to count as tied in a large market."""
_UNLIMITED = 1 << 50
"""A number of steps that stands for no limit, and can still be added to without overflow."""


def share_across_routes(
    call: Call, lsps: Lsps, fixed_routes: list[list[Route]] | None = None, prices: Floats | None = None
) -> Lsps:
    """Return the plan with bandwidth shared evenly among equal bids, and then among equally good routes.

    The arguments are as for `share_among_bids`.
    """
    lsps = share_among_bids(call, lsps, fixed_routes, prices)
    return share_among_routes(call, lsps, any_route=fixed_routes is None)


def share_among_bids(
    call: Call,
    lsps: Lsps,
    fixed_routes: list[list[Route]] | None = None,
    prices: Floats | None = None,
    steady_too: bool = True,
) -> Lsps:
    """Return a plan in which equal bids have equal shares, even if they are between different nodes.

    Args:
        call: The network and the quotes.
        lsps: The plan so far.
        fixed_routes: The only routes that each aggregate may take, or None if it may take any.
        prices: The price of a unit on each aggregate's cheapest route, if known. A large market then looks
            only at the bids that are at that price.
        steady_too: Whether to share a tie in which all the bids are for steady traffic.
    """
    lsps = share_ties(call, lsps)
    if len(Pairs.of(call.network).source) == 1:
        # Every tie is then within the one pair, and has just been shared. Studies and games hold very many
        # such tiny auctions, so it pays not to copy the plan and sort its bids again.
        return lsps

    purchases = Purchases(call, lsps)
    routes = AlternativeRoutes(purchases, fixed_routes, _WORK if call.is_small else _WORK_IF_LARGE)
    one_group = np.zeros(len(call.aggregates), np.int64)
    for members, bid in purchases.ties(one_group):
        if prices is not None and not call.is_small:
            step_prices = prices[members] * call.width[members]
            members = members[np.abs(step_prices - bid) <= _MARGIN * bid]
        spans_pairs = len(np.unique(call.network.pair_keys[members])) > 1
        is_affordable = len(members) ** 2 <= routes.work_left
        if spans_pairs and is_affordable and (steady_too or not call.are_steady(members)):
            _BidTie(purchases, routes, purchases.tie(members, bid), bid).share()
    return purchases.lsps


def share_among_routes(call: Call, lsps: Lsps, any_route: bool = True) -> Lsps:
    """Return the plan with traffic spread evenly over routes that have the same asks, hops and metric.

    Ties among equal bids between the same nodes, and among equal parallel links, are then shared too.

    Routes are evened out only in a small market whose aggregates may take `any_route`.
    """
    if any_route and call.is_small and call.network.has_choices and any(len(route) > 1 for _, route in lsps):
        purchases = Purchases(call, lsps)
        _RouteTies(purchases, AlternativeRoutes(purchases, None, _WORK)).share()
        lsps = purchases.lsps
    return share_ties(call, lsps)


class _BidTie:
    """Evens out the shares of aggregates that make the same `bid` for a connection, in `purchases`.

    A *giver* gives up steps of one of its LSPs. A *taker* is a member with a smaller share that can use the
    room so freed, on a route that costs the same.
    """

    def __init__(self, purchases: Purchases, routes: AlternativeRoutes, tie: Tie, bid: float) -> None:
        self._purchases = purchases
        self._routes = routes
        self._tie = tie
        self._bid = bid
        self._draws = purchases.call.draws[tie.members]
        """The tie-breaking lottery number of each of the aggregates that make the same bid."""

    def share(self) -> None:
        """Move connections from equal bidders with larger shares to those with smaller, an LSP at a time.

        It stops when nothing moves or the allowance of work runs out.
        """
        tie = self._tie
        has_moved = True
        while has_moved:
            has_moved = False
            # The largest share gives first, and of equal shares the highest draw.
            for giver in np.lexsort((-self._draws, -tie.has / tie.weight)).tolist():
                for route in list(self._purchases.bought[tie.members.item(giver)]):
                    if tie.has[giver] and self._routes.work_left > 0:
                        has_moved |= self._share_out(giver, route)

    def _share_out(self, giver: int, freed: Route) -> bool:
        """Pass connections from the `giver`'s LSP on the route `freed` to equal bidders with smaller shares.

        Returns whether any moved.
        """
        purchases = self._purchases
        tie = self._tie
        aggregate = tie.members.item(giver)
        width = purchases.width[aggregate]
        self._routes.work_left -= _WORK_AN_LSP
        route_of = {giver: freed} | self._takers(giver, freed, width)

        # Find the fairest shares, if the giver may only lose steps and the takers may only gain them.
        parties: Ints = ints(list(route_of))
        before = tie.has[parties]
        fitting = [_steps_that_fit(purchases, route, freed, width) for route in route_of.values()]
        low = before.copy()
        high = np.minimum(tie.wants[parties], before + fitting)
        low[0] = max(0, before[0] - purchases.bought[aggregate][freed])
        high[0] = before[0]
        fair = share_in_proportion(int(before.sum()), low, high, tie.weight[parties], self._draws[parties])

        # Takers may compete for other links, so each one's room and asks are checked again as it moves.
        for taker, due in zip(parties[1:].tolist(), (fair - before)[1:].tolist(), strict=True):
            route = route_of[taker]
            steps = min(due, _steps_that_fit(purchases, route, freed, width))
            if steps and self._costs_the_same(freed, route, width):
                purchases.move(aggregate, freed, -steps)
                purchases.move(tie.members.item(taker), route, steps)
                tie.has[giver] -= steps
                tie.has[taker] += steps
        return bool(tie.has[giver] < before[0])

    def _takers(self, giver: int, freed: Route, width: int) -> dict[int, Route]:
        """Return the equal bidders with smaller shares than `giver` that could use room freed on its route.

        Each comes with a route that has room, and costs the same as `freed`.
        """
        tie = self._tie
        share_of = tie.has / tie.weight
        is_poorer = (tie.has < tie.wants) & (share_of < share_of[giver])
        route_of = {}
        for taker in np.flatnonzero(is_poorer).tolist():
            for route in self._routes.with_room(tie.members.item(taker), freed):
                if self._costs_the_same(freed, route, width):
                    route_of[taker] = route
                    break
        return route_of

    def _costs_the_same(self, freed: Route, route: Route, width: int) -> bool:
        """Return whether links ask as much for a connection on `route` as for one on the route `freed`."""
        old_ask, new_ask = _unit_asks(self._purchases, freed, route, width)
        return abs(new_ask - old_ask) * width <= EQUAL * self._bid


class _RouteTies:
    """Evens out what links sell across routes of the same asks, hops and metric, by changing `purchases`."""

    def __init__(self, purchases: Purchases, routes: AlternativeRoutes) -> None:
        self._purchases = purchases
        self._call = purchases.call
        self._routes = routes
        self._sold = Counter[str]()
        """The bandwidth that each link newly sells in the plan, by its id."""
        for aggregate, steps_by_route in purchases.bought.items():
            for route, steps in steps_by_route.items():
                self._sold.update(dict.fromkeys(route, steps * purchases.width[aggregate]))

    @cached_property
    def _metrics(self) -> dict[str, float]:
        """Each link's metric by its id, or 0 if it has none."""
        network = self._call.network
        return dict(zip(network.link_ids, np.nan_to_num(network.metric).tolist(), strict=True))

    @cached_property
    def _draws(self) -> dict[str, float]:
        """Each link's lottery number for breaking ties, by the link's id."""
        return dict(zip(self._call.network.link_ids, self._call.link_draws.tolist(), strict=True))

    def share(self) -> None:
        """Spread each LSP of several hops evenly over the routes with the same asks, hops and metric.

        It stops when nothing moves or the allowance of work runs out.
        """
        purchases = self._purchases
        has_moved = True
        while has_moved and self._routes.work_left > 0:
            has_moved = False
            for aggregate in sorted(purchases.bought, key=self._call.draws.item):
                width = purchases.width[aggregate]
                transit_routes = [route for route in purchases.bought[aggregate] if len(route) > 1]
                for route in transit_routes:
                    for other in self._routes.with_room(aggregate, route, len(route)):
                        if set(other) != set(route) and self._are_tied(route, other, width):
                            has_moved |= self._even_out(aggregate, route, other)

    def _are_tied(self, route: Route, other: Route, width: int) -> bool:
        """Return whether two routes have the same total metric, and the same asks for a connection."""
        metric_of = self._metrics.__getitem__
        if math.fsum(map(metric_of, route)) != math.fsum(map(metric_of, other)):
            return False
        old_ask, new_ask = _unit_asks(self._purchases, route, other, width)
        return math.isclose(old_ask, new_ask, rel_tol=EQUAL)

    def _even_out(self, aggregate: int, route: Route, other: Route) -> bool:
        """Move steps from `route` to `other` to minimise the sum of the squares of what the links sell.

        The links' draws break the tie over an odd step. Returns whether any step moved.
        """
        purchases = self._purchases
        width = purchases.width[aggregate]
        old_links = [link_id for link_id in route if link_id not in other]
        new_links = [link_id for link_id in other if link_id not in route]

        sold_on = self._sold.__getitem__
        draw_of = self._draws.__getitem__
        excess = sum(map(sold_on, old_links)) - sum(map(sold_on, new_links))
        draw_gap = math.fsum(map(draw_of, old_links)) - math.fsum(map(draw_of, new_links))
        tie_breaker = draw_gap / len(old_links)  # It is less than one unit either way.
        best_steps = round((excess + tie_breaker) / (2 * len(old_links) * width))

        movable = purchases.bought[aggregate].get(route, 0)
        steps = min(best_steps, movable, _steps_that_fit(purchases, other, route, width))
        if steps <= 0:
            return False
        purchases.move(aggregate, route, -steps)
        purchases.move(aggregate, other, steps)
        self._sold.update(dict.fromkeys(new_links, steps * width))
        self._sold.subtract(dict.fromkeys(old_links, steps * width))
        return True


def _unit_asks(purchases: Purchases, freed: Route, route: Route, width: int) -> tuple[float, float]:
    """Return the links' asks for a unit on the route `freed`, and on the `route` that replaces it."""
    call = purchases.call
    old_ask = sum(map(call.reserves.__getitem__, freed))
    new_ask = sum(map(call.reserves.__getitem__, route))
    if call.listed:
        old_links = (link_id for link_id in freed if link_id not in route)
        new_links = (link_id for link_id in route if link_id not in freed)
        old_ask += call.premium(old_links, purchases.room, -width) / width
        new_ask += call.premium(new_links, purchases.room, width) / width
    return old_ask, new_ask


def _steps_that_fit(purchases: Purchases, route: Route, freed: Route, width: int) -> int:
    """Return how many connections can move at once from the route `freed` to `route`, given the links' room.

    If a link on just one of the two has costs by unit, it is at most 1, since the next step may cost more.
    """
    asks_change = not purchases.call.listed.keys().isdisjoint(set(route) ^ set(freed))
    most = 1 if asks_change else _UNLIMITED
    fitting = (purchases.room[link_id] // width for link_id in route if link_id not in freed)
    return min([most, *fitting])
