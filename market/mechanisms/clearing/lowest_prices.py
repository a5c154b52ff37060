"""Finds the lowest link prices that clear a plan, where a range of prices would.

Prices clear a plan if they meet the conditions of complementary slackness:

- No losing bid is over its route's price, and no winning bid is under it.
- LSPs use only their cheapest routes.
- Each link's price lies between its asks for the last unit that it sells and for the next.

A link's *margin* is its price less its ask for the last unit sold. A quadratic program minimises the sum of
the squared margins, which breaks the tie among clearing prices. The answer is unique, no price can fall
unless another rises, and links that are scarce together get equal margins. There are too many routes to list,
so the conditions on unused ones are added by constraint generation, as they are found to be broken.
"""

import math

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints
from ...auction.call import Call, Lsps
from ...solvers.prices.search import Equilibrium
from .least_squares import PriceProgram, RouteCondition, least_squares

_MOST_SOLVES = 20
"""The most times that the program for the lowest clearing prices is solved.

Each solve adds constraints for the routes that were too cheap in the last. A few usually find them all.
"""
_SAME_BID = 1e-9
"""The relative difference under which a losing bid and a winning one differ by rounding alone, and so tie."""
_NO_MARGIN = 1e-12
"""The excess of a link's price over its ask, as a share of the price scale, that is only solver noise."""
_UNDERCUT = 1e-6
"""The share by which a route must be cheaper than the price set between its ends, to need a constraint.

Less may be the solver's error.
"""


def lowest_prices(call: Call, lsps: Lsps, equilibrium: Equilibrium, any_route: bool) -> Floats:
    """Return the lowest price of each link, over its reserve, that clears the plan `lsps`.

    A plan in whole steps may have no clearing prices. Each condition is then eased by as much as the
    `equilibrium` breaks it, and if that fails too, the equilibrium's own prices are returned. With
    `any_route`, no route in the network may undercut an LSP; otherwise only the equilibrium's routes count.
    """
    if not lsps or not (np.count_nonzero(equilibrium.prices) or call.listed):
        return equilibrium.prices
    for is_eased in (False, True):
        prices = _ClearingConditions(call, lsps, equilibrium, is_eased).solve(any_route)
        if prices is not None:
            return prices
    return equilibrium.prices


class _ClearingConditions:
    """The conditions under which prices clear a plan, as the bounds and rows of a `PriceProgram`.

    The columns are each link's margin, and then the price of each pair's cheapest route. If `is_eased`, each
    condition is widened just enough for the equilibrium's prices to meet it.
    """

    def __init__(self, call: Call, lsps: Lsps, equilibrium: Equilibrium, is_eased: bool) -> None:
        self._call = call
        self._money_unit = 2.0 ** round(math.log2(call.network.price_scale))
        """The money that counts as 1 in the price program: a power of two, so that scaling is exact."""

        pair_low, pair_high = _pair_price_ranges(call, lsps, equilibrium, is_eased)
        link_low, link_high = _link_price_ranges(call, lsps, equilibrium, is_eased)
        self._link_low = link_low
        """The least clearing price of each link, over its reserve. The program finds what to add to it."""
        self._asks = call.reserve + link_low
        """The least clearing price of each link, including its reserve price."""
        self._is_feasible = not np.count_nonzero(pair_low > pair_high)
        self._lower = (0.0,) * len(link_low) + tuple((pair_low / self._money_unit).tolist())
        self._upper = tuple((np.concatenate((link_high - link_low, pair_high)) / self._money_unit).tolist())

        slacks = _route_slacks(call, lsps, equilibrium, is_eased)
        self._conditions = [self._condition(pair, route, slack) for (pair, route), slack in slacks.items()]

    def _condition(self, pair: int, route: tuple[int, ...], slack: float) -> RouteCondition:
        """Return the constraint that a route costs from 0 to `slack` more than its node pair's price."""
        asks = sum(map(self._asks.item, route))
        least = -asks / self._money_unit
        most = (slack - asks) / self._money_unit
        return RouteCondition(least, most, route, len(self._asks) + pair)

    def solve(self, any_route: bool) -> Floats | None:
        """Return the lowest price of each link over its reserve, or None if no prices are found to clear."""
        if not self._is_feasible:
            return None
        link_count = len(self._asks)
        unit = self._money_unit
        for _ in range(_MOST_SOLVES):
            program = PriceProgram(link_count, self._lower, self._upper, tuple(self._conditions))
            columns = least_squares(program)
            if not columns:
                return None
            margins = np.array(
                [value * unit if value > _NO_MARGIN else 0.0 for value in columns[:link_count]]
            )

            broken = []
            if any_route and self._call.network.has_choices:
                broken = self._broken_conditions(margins, np.array(columns[link_count:]) * unit)
            if not broken:
                return margins + self._link_low
            self._conditions += broken
        return None

    def _broken_conditions(self, margins: Floats, pair_prices: Floats) -> list[RouteCondition]:
        """Return a new constraint for each node pair whose cheapest route is under the pair's price."""
        call = self._call
        link_prices = np.where(call.capacity > 0, margins + self._asks, np.inf)
        routes, least_cost = call.searcher.cheapest(link_prices)
        tolerance = _UNDERCUT * (self._money_unit + pair_prices)
        undercut_pairs = (least_cost < pair_prices - tolerance).nonzero()[0].tolist()
        if not undercut_pairs:
            return []
        cheapest = routes.by_pair()
        return [self._condition(pair, tuple(cheapest[pair][0]), math.inf) for pair in undercut_pairs]


def _pair_price_ranges(
    call: Call, lsps: Lsps, equilibrium: Equilibrium, is_eased: bool
) -> tuple[Floats, Floats]:
    """Return the least and the most that a unit may cost between each pair of nodes, to clear the bids."""
    steps = call.steps(lsps)
    last_bids, next_bids = call.curves.margins(steps)
    low, high = _marginal_bids(
        last_bids, next_bids, steps, call.width, equilibrium.pairs.first, call.min_profit
    )
    if is_eased:
        low = np.minimum(low, equilibrium.route_prices)
        high = np.maximum(high, equilibrium.route_prices)
    low[equilibrium.route_prices == np.inf] = 0.0  # The bids of a pair that has no route set no price.
    return low, high


@kernel
def _marginal_bids(
    last_bids: Floats, next_bids: Floats, steps: Ints, widths: Ints, first_aggregate: Ints, min_profit: float
) -> tuple[Floats, Floats]:
    """Return the highest losing bid and the lowest winning bid for a unit, between each pair of nodes.

    `last_bids` and `next_bids` are for each aggregate's last step in the plan, and for one more.
    """
    losing = np.zeros(len(first_aggregate) - 1)
    winning = np.zeros(len(first_aggregate) - 1)
    for pair in range(len(losing)):
        winning[pair] = np.inf
        for aggregate in range(first_aggregate[pair], first_aggregate[pair + 1]):
            next_bid = next_bids[aggregate] / widths[aggregate]
            if next_bid > min_profit:
                losing[pair] = max(losing[pair], next_bid)
            if steps[aggregate] > 0:
                winning[pair] = min(winning[pair], last_bids[aggregate] / widths[aggregate])
        if abs(losing[pair] - winning[pair]) <= _SAME_BID * losing[pair]:
            losing[pair] = winning[pair]
    return losing, winning


def _link_price_ranges(
    call: Call, lsps: Lsps, equilibrium: Equilibrium, is_eased: bool
) -> tuple[Floats, Floats]:
    """Return the least and the most that each link's price may be, over its reserve.

    These are its asks for the last unit that it sells and for the next. A full link has no upper limit.
    """
    used = call.used(lsps)
    if call.listed:
        low = call.link_prices.rise(used - 1)
        next_ask = call.link_prices.rise(used)
    else:
        low = np.zeros(len(used))
        next_ask = low
    high = np.where(used < call.capacity, next_ask, np.inf)
    if is_eased:
        low = np.minimum(low, equilibrium.prices)
        high = np.maximum(high, equilibrium.prices)
    return low, high


def _route_slacks(
    call: Call, lsps: Lsps, equilibrium: Equilibrium, is_eased: bool
) -> dict[tuple[int, tuple[int, ...]], float]:
    """Return the most that each known route may cost over the clearing price between its two end nodes.

    The keys are the pair of nodes and the route's sorted links.

    A route that no LSP uses may cost any amount more.
    """
    slacks: dict[tuple[int, tuple[int, ...]], float] = {}
    capacity_of = call.capacity.tolist().__getitem__
    for pair, routes in enumerate(equilibrium.routes.by_pair()):
        for route in routes:
            if all(map(capacity_of, route)):
                slacks[pair, tuple(sorted(route))] = math.inf

    for aggregate, link_ids in lsps:
        pair = equilibrium.pairs.of_aggregate.item(aggregate)
        route = sorted(map(call.network.link_index.__getitem__, link_ids))
        slack = 0.0
        if is_eased:
            route_price = (call.reserve + equilibrium.prices)[route].sum()
            slack = max(0.0, float(route_price - equilibrium.route_prices[pair]))
        slacks[pair, tuple(route)] = slack
    return slacks
