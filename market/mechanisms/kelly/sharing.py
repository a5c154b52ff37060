"""Shares in proportion to spends: the rates x that maximise the sum of spend × log x (Kelly, 1997).

Each link has a price, and a buyer's rate is its spend over the price of its route.
"""

from collections import Counter

import numpy as np

from ....agents.holdings.equal_shares import EQUAL
from ....agents.valuations.curves import Runs
from ....logs.journal.events import Route
from ....scenarios.topology import Floats, Ints, ints
from ...auction.call import Call, Lsps
from ...auction.plan import Plan
from ...solvers.prices.schedules import first_over
from ..fixed_routes import by_aggregate, equal_choices, shortest_routes
from ..route_ties import share_across_routes

_LEAST_PRICE = 1e-9
"""A share of the price scale. With it, a spend says how much is wanted even where all have room."""
_MOST_STEPS, _SETTLED = 5000, 1e-9
"""Prices follow loads until none changes by this share of its route's, or so many times."""
_PIECE = 1e-3
"""A spend's demand is listed in pieces that grow by this share. A price can be out by as much."""


class Sharing:
    """Equal links count as one, under the number of the first."""

    def __init__(self, call: Call) -> None:
        self.call = call
        self.route_sets = shortest_routes(call)
        self.routes = by_aggregate(call, self.route_sets)
        self.choices = equal_choices(call)
        self.leader: Ints = ints([min(links) for links in self.choices])
        self.capacity: Ints = ints(np.bincount(self.leader, call.capacity, len(call.links)))
        index = call.network.link_index
        paths = [self.leader[[index[id] for id in own[0]]] if own else ints([]) for own in self.routes]
        self.user: Ints = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        self.link: Ints = ints([link for path in paths for link in path])
        """With `user`, each link of each aggregate's route."""
        self.narrowest: Ints = ints([self.capacity[path].min() if len(path) else 0 for path in paths])
        self.narrowest[self.narrowest < call.width] = 0
        self.reserve: Floats = np.maximum(call.reserve, _LEAST_PRICE * call.network.price_scale)
        asks = call.link_prices
        self.takings: Floats = asks.units * (np.arange(len(asks.units)) - asks.start[asks.link_of] + 1)
        """For each unit that a link lists: what it takes by selling up to that one, all at that one's ask."""
        self.named: dict[int, float] = {}
        """The spends that were named, by aggregate."""

    def _by_route(self, prices: Floats) -> Floats:
        return np.bincount(self.user, prices[self.link], len(self.routes)).astype(float)

    def _by_link(self, amounts: Floats) -> Floats:
        return np.bincount(self.link, amounts[self.user], len(self.call.links)).astype(float)

    def spends(self, last_prices: Floats | None) -> Floats:
        """Those who name none take prices as given: they spend what their bids would buy at the outcome's."""
        call = self.call
        spend = np.zeros(len(self.routes))
        last = np.full(len(spend), np.nan) if last_prices is None else self._by_route(last_prices)
        self.named = call.ask_spends(self.narrowest, last)
        if len(self.named) < np.count_nonzero(self.narrowest):
            demands = {
                a: _demand(amount, self.narrowest[a] // call.width[a]) for a, amount in self.named.items()
            }
            schedules = call.schedules.replaced(demands, call.width)
            found = call.equilibrium(self.route_sets, schedules)
            steps = found.taken / call.width
            steps = np.where(self._by_route(found.prices) > 0, steps, np.rint(steps))
            spend = steps * call.width * self._by_route(found.prices + self.reserve)
        spend[list(self.named)] = list(self.named.values())
        return np.where(self.narrowest > 0, spend, 0.0)

    def _rates(self, spend: Floats, prices: Floats) -> Floats:
        return np.divide(spend, self._by_route(prices), out=np.zeros(len(spend)), where=spend > 0)

    def _prices_for(self, money: Floats) -> Floats:
        """The price at which what each link offers costs this much."""
        call = self.call
        room = np.maximum(self.capacity, 1)
        prices = money / room
        asks = call.link_prices
        if call.listed:
            own = prices * call.capacity
            whole = first_over(self.takings, asks.start[:-1], asks.start[1:], own, 1.0) - asks.start[:-1]
            spread = np.divide(own, whole, out=np.full(len(own), np.inf), where=whole > 0)
            prices = np.where(
                whole < asks.counts, np.minimum(spread, call.reserve + asks.rise(whole)), prices
            )
        return np.maximum(self.reserve, prices)

    def link_prices(self, spend: Floats) -> Floats:
        """Each price follows its link's load, until each link sells just what it offers at its price."""
        prices = self._prices_for(self._by_link(spend))
        for _ in range(_MOST_STEPS):
            before = prices
            prices = self._prices_for(prices * self._by_link(self._rates(spend, prices)))
            if (np.abs(prices - before)[self.link] <= _SETTLED * self._by_route(before)[self.user]).all():
                break
        return prices[self.leader]

    def plan(self, spend: Floats, prices: Floats) -> Plan:
        """One that named a spend pays all of it if it gets anything. The others pay the prices."""
        call = self.call
        lsps = share_across_routes(call, self._rounded(spend, prices), self.routes, self._by_route(prices))
        bids = call.curves.revenues(call.steps(lsps)).tolist()
        payments = {call.aggregates[a]: bids[a] for a, _ in lsps if a in self.named}
        by_link = dict(zip(call.network.link_ids, prices.tolist(), strict=True))
        return Plan(call.for_plan(lsps), by_link, payments=payments, capped=True, passed_on=True)

    def _rounded(self, spend: Floats, prices: Floats) -> Lsps:
        """Whole steps, on present LSPs first. Where links are full, the largest remainders are rounded up."""
        call = self.call
        lsps = Counter[tuple[int, Route]]()
        exact = self._rates(spend, prices) / call.width
        offered = call.link_prices.offered_at(prices * (1 + EQUAL) - call.reserve, call.capacity)
        room = dict(zip(call.network.link_ids, offered.tolist(), strict=True))
        asks = call.reserve + call.link_prices.rise(offered - 1)
        whole = np.floor(exact * (1 + 1e-13) + 1e-9)
        one_more = (self._by_route((prices > self.reserve) | call.link_prices.is_listed) > 0) & (
            exact - whole > 1e-6
        )
        named = list(self.named)
        one_more[named] &= (spend >= (whole + 1) * call.width * self._by_route(asks))[named]
        order = np.lexsort((call.draws, np.round(whole - exact, 6))).tolist()
        held = call.named(call.held)
        ids = call.network.link_ids
        index = call.network.link_index

        def way_with_room(a: int) -> Route:
            hops = ([ids[link] for link in self.choices[index[id]]] for id in self.routes[a][0])
            return tuple(next((id for id in hop if room[id] >= call.width[a]), hop[0]) for hop in hops)

        def place(a: int, route: Route, most: int) -> int:
            width = call.width.item(a)
            if steps := min(most, *(room[id] // width for id in route)):
                lsps[a, route] += steps * width
                room.update({id: room[id] - steps * width for id in route})
            return steps

        for wanted in (ints(whole).tolist(), ints(one_more).tolist()):
            for (a, route), size in sorted(held.items(), key=lambda lsp: call.draws[lsp[0][0]]):
                if route in self.routes[a]:
                    wanted[a] -= place(
                        a, route, min(wanted[a], (size - lsps[a, route]) // call.width.item(a))
                    )
            for a in filter(wanted.__getitem__, order):
                while wanted[a] and (steps := place(a, way_with_room(a), wanted[a])):
                    wanted[a] -= steps
        return dict(lsps)


def _demand(spend: float, most: int) -> Runs:
    """Bids of spend × (1 + log n) for n steps, which buy spend ÷ price of them at any price."""
    pieces = np.arange(np.log(max(1, most)) / _PIECE)
    ends = np.unique(np.append(ints(np.exp(pieces * _PIECE)), (1, most)).clip(1))
    sizes = np.diff(ends, prepend=0)
    return sizes, np.diff(spend * (1 + np.log(ends)), prepend=0) / sizes
