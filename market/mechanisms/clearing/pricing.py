"""Where a range of prices clears the market, finds the lowest.

Prices clear a plan if no losing bid is over its route's price and no winning bid under it, if LSPs use only
their cheapest routes, and if each link's price lies between its asks for the last unit that it sells and the
next. Of those prices this takes the ones with the least sum of squares over the first of these asks. They are
unique, none can fall unless another rises, and links that are scarce together get the same.
"""

import math

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints
from ...auction.call import Call, Lsps
from ...solvers.prices.search import Equilibrium
from .least_squares import Program, Row, least_squares

_MOST_SEARCHES = 20
"""Routes that undercut the prices are added as they are found, and a few searches find them all."""


def lowest_prices(call: Call, lsps: Lsps, found: Equilibrium, any_route: bool) -> Floats:
    """By link, over its reserve. `found` has prices that clear if connections may be split.

    If none clear in whole steps, each condition is eased by as much as those miss it.
    """
    if not lsps or not (np.count_nonzero(found.prices) or call.listed):
        return found.prices
    for eased in (False, True):
        if (prices := _Conditions(call, lsps, found, eased).solve(any_route)) is not None:
            return prices
    return found.prices


@kernel
def _ranges(
    margins: tuple[Floats, Floats], steps: Ints, width: Ints, first: Ints, min_profit: float
) -> tuple[Floats, Floats]:
    """By pair, for a unit: the highest bid that loses, and the lowest that wins."""
    low = np.zeros(len(first) - 1)
    high = np.zeros(len(first) - 1)
    for pair in range(len(low)):
        high[pair] = np.inf
        for a in range(first[pair], first[pair + 1]):
            if margins[1][a] / width[a] > min_profit:
                low[pair] = max(low[pair], margins[1][a] / width[a])
            if steps[a] > 0:
                high[pair] = min(high[pair], margins[0][a] / width[a])
        if abs(low[pair] - high[pair]) <= 1e-9 * low[pair]:
            low[pair] = high[pair]
    return low, high


class _Conditions:
    """The columns are the links' prices, and then that of each pair's cheapest route."""

    def __init__(self, call: Call, lsps: Lsps, found: Equilibrium, eased: bool) -> None:
        self._call = call
        self._scale = scale = 2.0 ** round(math.log2(call.network.price_scale))
        pairs = found.pairs
        steps = call.steps(lsps)
        used = call.used(lsps)
        low, high = _ranges(call.curves.margins(steps), steps, call.width, pairs.first, call.min_profit)
        self._least = dearest = np.zeros(len(used))
        """By link, over its reserve. The columns count from here."""
        if call.listed:
            self._least = call.link_prices.rise(used - 1)
            dearest = call.link_prices.rise(used)
        dearest = np.where(used < call.capacity, dearest, np.inf)
        if eased:
            low = np.minimum(low, found.route_prices)
            high = np.maximum(high, found.route_prices)
            self._least = np.minimum(self._least, found.prices)
            dearest = np.maximum(dearest, found.prices)
        self._asks = call.reserve + self._least
        low[found.route_prices == np.inf] = 0.0
        self._is_possible = not np.count_nonzero(low > high)
        self._lower = (0.0,) * len(used) + tuple((low / scale).tolist())
        self._upper = tuple((np.concatenate((dearest - self._least, high)) / scale).tolist())

        excess: dict[tuple[int, tuple[int, ...]], float] = {}
        """The most that each route may cost over its pair's price."""
        has_room = call.capacity.tolist().__getitem__
        for pair, routes in enumerate(found.routes.by_pair()):
            excess |= {
                (pair, tuple(sorted(route))): math.inf for route in routes if all(map(has_room, route))
            }
        for a, ids in lsps:
            pair = pairs.of_aggregate.item(a)
            route = sorted(map(call.network.link_index.__getitem__, ids))
            over = (call.reserve + found.prices)[route].sum() - found.route_prices[pair] if eased else 0.0
            excess[pair, tuple(route)] = max(0.0, float(over))
        self._rows = [self._row(*key, most) for key, most in excess.items()]

    def _row(self, pair: int, route: tuple[int, ...], excess: float) -> Row:
        asks = sum(map(self._asks.item, route))
        return -asks / self._scale, (excess - asks) / self._scale, route, len(self._asks) + pair

    def solve(self, any_route: bool) -> Floats | None:
        call = self._call
        links = len(self._asks)
        scale = self._scale
        for _ in range(_MOST_SEARCHES if self._is_possible else 0):
            if not (columns := least_squares(Program(links, self._lower, self._upper, tuple(self._rows)))):
                return None
            prices = np.array([price * scale if price > 1e-12 else 0.0 for price in columns[:links]])
            is_open = any_route and call.network.has_choices
            if not (
                cheaper := self._undercutting(prices, np.array(columns[links:]) * scale) if is_open else []
            ):
                return prices + self._least
            self._rows += cheaper
        return None

    def _undercutting(self, prices: Floats, due: Floats) -> list[Row]:
        """Conditions for the routes that are cheaper than what is `due` from their pairs."""
        call = self._call
        routes, least = call.searcher.cheapest(np.where(call.capacity > 0, prices + self._asks, np.inf))
        pairs = (least < due - 1e-6 * (self._scale + due)).nonzero()[0].tolist()
        cheapest = routes.by_pair() if pairs else []
        return [self._row(pair, tuple(cheapest[pair][0]), math.inf) for pair in pairs]
