"""Works out weighted proportional fairness: the rates x that maximise the sum of spend × log x (Kelly, 1997).

At the optimum each link has a price, and a buyer's rate is its spend over the price of its route. The prices
are found by a fixed-point iteration. Each link's next price is the one at which what it offers costs just the
money that it now takes in. The rates are then rounded to whole steps, by largest remainders.
"""

from collections import Counter

import numpy as np

from ....agents.holdings.equal_shares import EQUAL
from ....agents.valuations.curves import Runs
from ....logs.journal.events import Route
from ....scenarios.topology import Floats, Ints, ints
from ...auction.call import Call, Lsps
from ...auction.plan import Plan
from ...solvers.prices.schedules import RISING, bisect_each
from ..fixed_routes import equals_by_link, routes_by_aggregate, shortest_routes
from ..route_ties import share_across_routes

_LEAST_PRICE = 1e-9
"""The lowest price of a link, as a share of the price scale.

Because it is not 0, a spend says how much is wanted even on a route where all links have room.
"""
_SETTLED = 1e-9
"""The iteration ends once no link's price changes by more than this share of the price of a route over it."""
_MOST_ITERATIONS = 5000
"""The most fixed-point iterations for link prices, which converge slowly where a link is only just full."""
_PIECE_GROWTH = 1e-3
"""The relative spacing of the breakpoints that approximate the demand of a buyer who spends a fixed sum.

A price can be wrong by as much.
"""
_RELATIVE_ROUNDING = 1e-13
"""The share by which a buyer's bandwidth may fall short of whole connections, yet count as that many."""
_ABSOLUTE_ROUNDING = 1e-9
"""The part of a connection by which a buyer's bandwidth may fall short of a whole number, yet count as it."""
_REMAINDER_DIGITS = 6
"""The decimal places to which fractions of a connection are compared, in choosing whom to round up.

Closer ones tie, and go by lottery.
"""
_LEAST_REMAINDER = 1e-6
"""The fraction of a connection under which a buyer's bandwidth counts as whole, and is not rounded up."""


class ProportionalShares:
    """The calculations of one Kelly auction, in which buyers share links in proportion to what they spend.

    It finds the sums spent, the link prices and the plan, in that order.

    A set of equal parallel links counts as one link, which has the number of the first of them. A *crossing*
    is one link of one aggregate's route.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        self._route_sets = shortest_routes(call)
        self._routes = routes_by_aggregate(call, self._route_sets)
        """Each aggregate's shortest route, in variants that take different ones of equal parallel links."""
        self._equals = equals_by_link(call)
        self._leader: Ints = ints([min(links) for links in self._equals])
        """For each link, the lowest-numbered of its equal parallel links, which stands for them all."""
        self._capacity: Ints = ints(np.bincount(self._leader, call.capacity, len(call.links)))
        """The joint capacity of each set of equal parallel links at its first link, and 0 at the others."""

        paths = [self._leaders_on(variants) for variants in self._routes]
        self._crossing_aggregate: Ints = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        self._crossing_link: Ints = ints([link for path in paths for link in path])
        self._bottleneck: Ints = ints([self._capacity[path].min() if len(path) else 0 for path in paths])
        """The capacity of each aggregate's route, or 0 if it has no route that one connection fits on."""
        self._bottleneck[self._bottleneck < call.width] = 0

        self._reserve: Floats = np.maximum(call.reserve, _LEAST_PRICE * call.network.price_scale)
        """The lowest price of each link."""
        asks = call.link_prices
        units_so_far = np.arange(len(asks.units)) - asks.start[asks.link_of] + 1
        self._revenue_up_to: Floats = asks.units * units_so_far
        """For each separately priced unit of a link, the revenue from all units up to it, at its ask."""
        self._named_spends: dict[int, float] = {}
        """The money that each aggregate will spend, for those whose strategy names a sum."""

    def _leaders_on(self, variants: list[Route]) -> Ints:
        """Return, for each hop of a route, the link that stands for all the equal parallel links there.

        `variants` are the route's versions over those links. If there are none, the result is empty.
        """
        if not variants:
            return ints([])
        link_index = self._call.network.link_index
        return self._leader[[link_index[link_id] for link_id in variants[0]]]

    def _sum_by_route(self, by_link: Floats) -> Floats:
        """Return, for each aggregate, the sum of a figure over the links of its route."""
        sums = np.bincount(self._crossing_aggregate, by_link[self._crossing_link], len(self._routes))
        return sums.astype(float)

    def _sum_by_link(self, by_aggregate: Floats) -> Floats:
        """Return, for each link, the sum of a figure over the aggregates that cross it."""
        sums = np.bincount(self._crossing_link, by_aggregate[self._crossing_aggregate], len(self._call.links))
        return sums.astype(float)

    def collect_spends(self, last_prices: Floats | None) -> Floats:
        """Ask the aggregates how much money they will spend, telling each its route's price at `last_prices`.

        Returns every aggregate's spend. One that names none takes prices as given: it spends the cost of what
        its bids would buy at the prices that result.
        """
        aggregate_count = len(self._routes)
        if last_prices is None:
            last_route_prices = np.full(aggregate_count, np.nan)
        else:
            last_route_prices = self._sum_by_route(last_prices)
        self._named_spends = self._call.ask_spends(self._bottleneck, last_route_prices)

        has_price_takers = len(self._named_spends) < np.count_nonzero(self._bottleneck)
        spend = self._spends_at_equilibrium() if has_price_takers else np.zeros(aggregate_count)
        spend[list(self._named_spends)] = list(self._named_spends.values())
        return np.where(self._bottleneck > 0, spend, 0.0)

    def _spends_at_equilibrium(self) -> Floats:
        """Return the money that each aggregate would spend at the link prices that clear the market.

        An aggregate that named a sum to spend demands what that buys, and the others demand by their bids.
        """
        call = self._call
        demands = {
            aggregate: _bids_for_spend(spend, self._bottleneck[aggregate] // call.width[aggregate])
            for aggregate, spend in self._named_spends.items()
        }
        equilibrium = call.equilibrium(self._route_sets, call.schedules.replaced(demands, call.width))
        steps = equilibrium.taken / call.width
        # On a route where nothing is scarce, any fraction of a step is only the search's error.
        is_scarce = self._sum_by_route(equilibrium.prices) > 0
        steps = np.where(is_scarce, steps, np.rint(steps))
        return steps * call.width * self._sum_by_route(equilibrium.prices + self._reserve)

    def _rates(self, spend: Floats, prices: Floats) -> Floats:
        """Return the bandwidth that each aggregate's money, `spend`, buys on its route at these prices."""
        return np.divide(spend, self._sum_by_route(prices), out=np.zeros(len(spend)), where=spend > 0)

    def _prices_for(self, money: Floats) -> Floats:
        """Return the price at which each link takes in its `money` by selling all that it then offers."""
        call = self._call
        prices = money / np.maximum(self._capacity, 1)
        if call.listed:
            # The money pays for some listed units. The price spreads it over those, up to the next one's ask.
            asks = call.link_prices
            own_money = prices * call.capacity
            first_unit = asks.start[:-1]
            paid_for = bisect_each(self._revenue_up_to, first_unit, asks.start[1:], own_money, RISING)
            paid_for -= first_unit
            spread = np.divide(own_money, paid_for, out=np.full(len(prices), np.inf), where=paid_for > 0)
            next_ask = call.reserve + asks.rise(paid_for)
            prices = np.where(paid_for < asks.counts, np.minimum(spread, next_ask), prices)
        return np.maximum(self._reserve, prices)

    def link_prices(self, spend: Floats) -> Floats:
        """Return the price at which each link sells just what it offers, given each aggregate's `spend`."""
        prices = self._prices_for(self._sum_by_link(spend))
        for _ in range(_MOST_ITERATIONS):
            previous = prices
            load = self._sum_by_link(self._rates(spend, previous))
            prices = self._prices_for(previous * load)
            change = np.abs(prices - previous)[self._crossing_link]
            tolerance = _SETTLED * self._sum_by_route(previous)[self._crossing_aggregate]
            if (change <= tolerance).all():
                break
        return prices[self._leader]

    def plan(self, spend: Floats, prices: Floats) -> Plan:
        """Return the plan in whole connections, given each aggregate's money to `spend` and link prices.

        An aggregate that named a spend pays all of it if it gets anything. The others pay the prices.
        """
        call = self._call
        rounded = self._whole_lsps(spend, prices)
        lsps = share_across_routes(call, rounded, self._routes, self._sum_by_route(prices))
        # A named spend stands among the quotes as the aggregate's bid for whatever it gets.
        bids = call.curves.revenues(call.steps(lsps)).tolist()
        payments = {
            call.aggregates[aggregate]: bids[aggregate]
            for aggregate, _ in lsps
            if aggregate in self._named_spends
        }
        price_by_id = dict(zip(call.network.link_ids, prices.tolist(), strict=True))
        return Plan(call.for_plan(lsps), price_by_id, payments=payments, capped=True, passed_on=True)

    def _whole_lsps(self, spend: Floats, prices: Floats) -> Lsps:
        """Return LSPs for the bandwidth that each aggregate's money buys, rounded to whole connections.

        All are rounded down, and then the largest remainders are rounded up where there is room.
        """
        call = self._call
        exact_steps = self._rates(spend, prices) / call.width
        whole_steps = np.floor(exact_steps * (1 + _RELATIVE_ROUNDING) + _ABSOLUTE_ROUNDING)
        offered = call.link_prices.offered_at(prices * (1 + EQUAL) - call.reserve, call.capacity)

        # A rate is rounded up only if supply limits it, and a named spend must cover the asks for the step.
        is_limiting = (prices > self._reserve) | call.link_prices.is_listed
        may_round_up = (self._sum_by_route(is_limiting) > 0) & (exact_steps - whole_steps > _LEAST_REMAINDER)
        last_asks = call.reserve + call.link_prices.rise(offered - 1)
        covers_asks = spend >= (whole_steps + 1) * call.width * self._sum_by_route(last_asks)
        named = list(self._named_spends)
        may_round_up[named] &= covers_asks[named]

        # The largest remainder goes first, and the lowest draw breaks a tie.
        order = np.lexsort((call.draws, np.round(whole_steps - exact_steps, _REMAINDER_DIGITS))).tolist()
        placement = _Placement(call, self._routes, self._equals, offered)
        placement.add(ints(whole_steps).tolist(), order)
        placement.add(ints(may_round_up).tolist(), order)
        return dict(placement.lsps)


class _Placement:
    """Puts whole connections on the aggregates' routes while there is room, choosing among parallel links."""

    def __init__(
        self, call: Call, routes: list[list[Route]], equals: list[tuple[int, ...]], offered: Ints
    ) -> None:
        self.lsps = Counter[tuple[int, Route]]()
        """The bandwidth placed so far, by aggregate and route."""
        self._call = call
        self._routes = routes
        self._equals = equals
        self._room = dict(zip(call.network.link_ids, offered.tolist(), strict=True))
        self._present = sorted(call.named(call.held).items(), key=lambda lsp: call.draws[lsp[0][0]])
        """The existing LSPs with their bandwidths, in the order of their aggregates' lottery numbers."""

    def add(self, wanted: list[int], order: list[int]) -> None:
        """Place the connections that each aggregate has `wanted`, as far as they fit.

        Existing LSPs are refilled first, and the rest are placed with the aggregates in this `order`.
        """
        for (aggregate, route), bandwidth in self._present:
            if route in self._routes[aggregate]:
                unfilled = (bandwidth - self.lsps[aggregate, route]) // self._call.width.item(aggregate)
                wanted[aggregate] -= self._place(aggregate, route, min(wanted[aggregate], unfilled))
        for aggregate in order:
            while wanted[aggregate]:
                steps = self._place(aggregate, self._variant_with_room(aggregate), wanted[aggregate])
                if not steps:
                    break
                wanted[aggregate] -= steps

    def _variant_with_room(self, aggregate: int) -> Route:
        """Return the aggregate's route over the first of each hop's equal parallel links that has room.

        If none has room, it takes the first.
        """
        network = self._call.network
        width = self._call.width[aggregate]
        route = []
        for hop in self._routes[aggregate][0]:
            choices = [network.link_ids[link] for link in self._equals[network.link_index[hop]]]
            with_room = (link_id for link_id in choices if self._room[link_id] >= width)
            route.append(next(with_room, choices[0]))
        return tuple(route)

    def _place(self, aggregate: int, route: Route, most_steps: int) -> int:
        """Add as many connections as fit on a route, up to `most_steps`, and return how many that was."""
        width = self._call.width.item(aggregate)
        steps = min(most_steps, *(self._room[link_id] // width for link_id in route))
        if steps:
            self.lsps[aggregate, route] += steps * width
            for link_id in route:
                self._room[link_id] -= steps * width
        return steps


def _bids_for_spend(spend: float, most_steps: int) -> Runs:
    """Return the falling bids of a buyer who spends a fixed sum, and so buys `spend` ÷ price connections.

    The bids for n connections total `spend` × (1 + log n).
    """
    pieces = np.arange(np.log(max(1, most_steps)) / _PIECE_GROWTH)
    geometric_ends = ints(np.exp(pieces * _PIECE_GROWTH))
    ends = np.unique(np.append(geometric_ends, (1, most_steps)).clip(1))
    sizes = np.diff(ends, prepend=0)
    totals = spend * (1 + np.log(ends))
    return sizes, np.diff(totals, prepend=0) / sizes
