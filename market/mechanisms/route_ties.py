"""Shares ties between different routes, for mechanisms that leave the choice of route open.

The auctioneer shares among equal bids between the same nodes, and among equal parallel links. Only a
mechanism knows which other routes it would allow.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ...agents.holdings.equal_shares import EQUAL, level
from ...logs.journal.events import Route
from ...scenarios.topology import Floats, Ints, ints
from ..auction.call import Call, Lsps
from ..auction.rules.ties import Purchases, Tie, share
from ..solvers.prices.route_sets import Pairs

_WORK, _WORK_IF_LARGE = 300_000, 10_000
"""How many links its searches may look at: under a second's work, and a trifle beside a large auction."""
_MOVE = 50
"""The work of sharing out one LSP, apart from the searches."""
_DETOUR = 3
"""How many hops over the fewest a route may have, to give an equal bid its share."""
_MARGIN = 1e-4
"""In a large market only bids within this share of their route's price can be at the margin."""


def share_across_routes(
    call: Call, lsps: Lsps, fixed: list[list[Route]] | None = None, prices: Floats | None = None
) -> Lsps:
    """The plan, shared among equal bids and equal routes.

    By aggregate, `fixed` has its routes, if it may take no others; and `prices` that of its cheapest.
    """
    return share_among_routes(call, share_among_bids(call, lsps, fixed, prices), fixed is None)


def share_among_bids(
    call: Call,
    lsps: Lsps,
    fixed: list[list[Route]] | None = None,
    prices: Floats | None = None,
    steady_too: bool = True,
) -> Lsps:
    """The first half of that. Without `steady_too`, ties of steady traffic alone are left as they are."""
    lsps = share(call, lsps)
    small = call.is_small
    if len(Pairs.of(call.network).source) == 1:
        return lsps
    sharer = _Sharer(Purchases(call, lsps), fixed, _WORK if small else _WORK_IF_LARGE)
    for members, price in sharer.purchases.ties(np.zeros(len(call.aggregates), np.int64)):
        if prices is not None and not small:
            members = members[np.abs(prices[members] * call.width[members] - price) <= _MARGIN * price]
        pairs = len(np.unique(call.network.pair_keys[members]))
        if pairs > 1 and len(members) ** 2 <= sharer.work and (steady_too or not call.are_steady(members)):
            sharer.among_buyers(sharer.purchases.tie(members, price), price)
    return sharer.purchases.lsps


def share_among_routes(call: Call, lsps: Lsps, any_route: bool = True) -> Lsps:
    """The second half."""
    if any_route and call.is_small and call.network.has_choices and any(len(route) > 1 for _, route in lsps):
        sharer = _Sharer(Purchases(call, lsps), None, _WORK)
        sharer.among_routes()
        lsps = sharer.purchases.lsps
    return share(call, lsps)


class _Sharer:
    def __init__(self, purchases: Purchases, fixed: list[list[Route]] | None, work: int) -> None:
        self.purchases = purchases
        self.work = work
        self._call = purchases.call
        self._fixed = fixed
        self._hops_to: dict[str, dict[str, int]] = {}

    @cached_property
    def _arcs(self) -> tuple[dict[str, list[tuple[str, str]]], dict[str, list[str]]]:
        """By node: the links that lead on from it with their far ends, and the nodes that lead to it."""
        call = self._call
        onward, back = ({node: [] for node in call.network.nodes} for _ in range(2))
        for id, a, b, capacity in (call.links[link] for link in np.argsort(call.link_draws).tolist()):
            for tail, head in ((a, b), (b, a))[: (1 + call.network.shared) * (capacity > 0)]:
                onward[tail].append((id, head))
                back[head].append(tail)
        return onward, back

    @cached_property
    def _metric(self) -> dict[str, float]:
        network = self._call.network
        return dict(zip(network.link_ids, np.nan_to_num(network.metric).tolist(), strict=True))

    @cached_property
    def _lots(self) -> dict[str, float]:
        return dict(zip(self._call.network.link_ids, self._call.link_draws.tolist(), strict=True))

    def _hops(self, target: str) -> dict[str, int]:
        """The fewest hops to a node, from each one that reaches it."""
        if target not in self._hops_to:
            hops = self._hops_to[target] = {target: 0}
            back = self._arcs[1]
            for node in (queue := [target]):
                self.work -= len(back[node])
                for near in (near for near in back[node] if near not in hops):
                    hops[near] = hops[node] + 1
                    queue.append(near)
        return self._hops_to[target]

    def _routes(self, a: int, freed: Route, hops: int | None = None) -> Iterator[Route]:
        """Its routes that have room once a step on `freed` is given up, shortest first or of so many hops."""
        room = self.purchases.room
        width = self.purchases.width[a]

        def has_room(link: str) -> bool:
            return room[link] >= width or link in freed

        if self._fixed is not None:
            self.work -= len(self._fixed[a])
            yield from (route for route in self._fixed[a] if all(map(has_room, route)))
            return
        aggregate = self._call.aggregates[a]
        # From the same end however a shared pair was written, so that the order of a file decides nothing.
        source, target = self._call.network.ends(aggregate.source, aggregate.target)
        if (fewest := self._hops(target).get(source)) is not None:
            for length in [hops] if hops else range(fewest, fewest + _DETOUR + 1):
                for route in self._search(source, target, length, has_room):
                    yield route if source == aggregate.source else route[::-1]

    def _search(self, source: str, target: str, hops: int, usable: Callable[[str], bool]) -> Iterator[Route]:
        """The loop-free routes of exactly so many hops, for as long as the work allowed lasts."""
        to_go = self._hops(target)
        onward = self._arcs[0]
        stack: list[tuple[Route, tuple[str, ...]]] = [((), (source,))]
        while stack and self.work > 0:
            route, nodes = stack.pop()
            if nodes[-1] != target:
                self.work -= len(onward[nodes[-1]])
                for link, far in onward[nodes[-1]]:
                    if len(route) + to_go.get(far, hops) < hops and usable(link) and far not in nodes:
                        stack.append(((*route, link), (*nodes, far)))
            elif len(route) == hops:
                yield route

    def _asks(self, freed: Route, route: Route, width: int) -> tuple[float, float]:
        """For a unit of a step that moves: what it costs on the route that it leaves, and on the other."""
        call = self._call
        room = self.purchases.room
        old, new = (sum(map(call.reserves.__getitem__, one)) for one in (freed, route))
        if call.listed:
            old += call.premium((id for id in freed if id not in route), room, -width) / width
            new += call.premium((id for id in route if id not in freed), room, width) / width
        return old, new

    def _costs_the_same(self, freed: Route, route: Route, width: int, bid: float) -> bool:
        old, new = self._asks(freed, route, width)
        return abs(new - old) * width <= EQUAL * bid

    def _fitting(self, route: Route, freed: Route, width: int) -> int:
        """How many steps fit on the links of one route that are not on another; one, where asks rise."""
        most = 1 << 50 if self._call.listed.keys().isdisjoint({*route} ^ {*freed}) else 1
        return min([most, *(self.purchases.room[id] // width for id in route if id not in freed)])

    def among_buyers(self, tie: Tie, price: float) -> None:
        """Each LSP in turn shares with the bids that could use what it would free, until none needs to."""
        moved = True
        while moved:
            moved = False
            for giver in np.lexsort((-self._call.draws[tie.members], -tie.has / tie.weight)).tolist():
                for route in list(self.purchases.bought[tie.members.item(giver)]):
                    if tie.has[giver] and self.work > 0:
                        moved |= self._share_out(tie, giver, route, price)

    def _share_out(self, tie: Tie, giver: int, route: Route, price: float) -> bool:
        purchases = self.purchases
        a = tie.members.item(giver)
        width = purchases.width[a]
        routes = {giver: route}
        self.work -= _MOVE
        poorer = (tie.has < tie.wants) & (tie.has / tie.weight < tie.has[giver] / tie.weight[giver])
        for taker in np.flatnonzero(poorer).tolist():
            options = self._routes(tie.members.item(taker), route)
            if found := next(
                (other for other in options if self._costs_the_same(route, other, width, price)), None
            ):
                routes[taker] = found
        places: Ints = ints(list(routes))
        has = tie.has[places]
        low = tie.has[places]
        high = np.minimum(
            tie.wants[places], has + [self._fitting(other, route, width) for other in routes.values()]
        )
        low[0], high[0] = max(0, has[0] - purchases.bought[a][route]), has[0]
        more = (
            level(int(has.sum()), low, high, tie.weight[places], self._call.draws[tie.members[places]]) - has
        )
        for taker, steps in zip(places[1:].tolist(), more[1:].tolist(), strict=True):
            steps = min(steps, self._fitting(routes[taker], route, width))
            if steps and self._costs_the_same(route, routes[taker], width, price):
                purchases.move(a, route, -steps)
                purchases.move(tie.members.item(taker), routes[taker], steps)
                tie.has[giver] -= steps
                tie.has[taker] += steps
        return bool(tie.has[giver] < has[0])

    def among_routes(self) -> None:
        """Even out what is sold on routes of the same ask, hops and metric."""
        purchases = self.purchases
        sold = Counter[str]()
        for a, routes in purchases.bought.items():
            for route, steps in routes.items():
                sold.update(dict.fromkeys(route, steps * purchases.width[a]))
        moved = True
        while moved and self.work > 0:
            moved = False
            for a in sorted(purchases.bought, key=self._call.draws.item):
                for route in [route for route in purchases.bought[a] if len(route) > 1]:
                    for other in self._routes(a, route, len(route)):
                        if set(other) != set(route) and self._are_equal(route, other, purchases.width[a]):
                            moved |= self._even_out(a, route, other, sold)

    def _are_equal(self, route: Route, other: Route, width: int) -> bool:
        lengths = {math.fsum(map(self._metric.__getitem__, one)) for one in (route, other)}
        return len(lengths) == 1 and math.isclose(*self._asks(route, other, width), rel_tol=EQUAL)

    def _even_out(self, a: int, route: Route, other: Route, sold: Counter[str]) -> bool:
        """Move as many steps as lower the sum of the squares of what links sell. Lots settle the odd one."""
        purchases = self.purchases
        width = self.purchases.width[a]
        old = [id for id in route if id not in other]
        new = [id for id in other if id not in route]
        excess = sum(sold[id] for id in old) - sum(sold[id] for id in new)
        draw = (
            math.fsum(map(self._lots.__getitem__, old)) - math.fsum(map(self._lots.__getitem__, new))
        ) / len(old)
        steps = round((excess + draw) / (2 * len(old) * width))
        steps = min(steps, purchases.bought[a].get(route, 0), self._fitting(other, route, width))
        if steps > 0:
            purchases.move(a, route, -steps)
            purchases.move(a, other, steps)
            sold.update(dict.fromkeys(new, steps * width) | dict.fromkeys(old, -steps * width))
        return steps > 0
