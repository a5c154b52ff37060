"""Where a range of prices clears the market, finds the lowest.

Prices clear a plan if no losing bid is over its route's price and no winning bid under it, if LSPs use only
their cheapest routes, and if each link's price lies between its asks for the last unit that it sells and the
next. Of those prices this takes the ones with the least sum of squares over the first of these asks. They are
unique, none can fall unless another rises, and links that are scarce together get the same.
"""

import math

import highspy
import numpy as np

from ....scenarios.topology import Floats
from ...auction.call import Call, Lsps
from ...prices.route_sets import Searcher
from ...prices.search import Equilibrium
from ..highs import add_rows, is_solved, new_solver, run

_MOST_SEARCHES = 20
"""Routes that undercut the prices are added as they are found, and a few searches find them all."""
_ITERATIONS = 20
"""For each price. The solver needs about two, and could otherwise cycle."""


def lowest_prices(call: Call, lsps: Lsps, found: Equilibrium, any_route: bool) -> Floats:
    """By link, over its reserve. `found` has prices that clear if connections may be split.

    If none clear in whole steps, each condition is eased by as much as those miss it.
    """
    if not lsps or not (found.prices.any() or call.listed):
        return found.prices
    for eased in (False, True):
        if (prices := _Conditions(call, lsps, found, eased).solve(any_route)) is not None:
            return prices
    return found.prices


class _Conditions:
    """The columns are the links' prices, and then that of each pair's cheapest route."""

    def __init__(self, call: Call, lsps: Lsps, found: Equilibrium, eased: bool) -> None:
        self._call = call
        self._scale = scale = 2.0 ** round(math.log2(call.network.price_scale))
        pairs, links, steps = found.pairs, len(call.links), call.steps(lsps)
        losing = call.curves.gains(steps) / call.width
        winning = np.where(steps > 0, call.curves.gains((steps - 1).clip(0)) / call.width, np.inf)
        low = np.maximum.reduceat(np.where(losing > call.min_profit, losing, 0.0), pairs.first[:-1])
        high = np.minimum.reduceat(winning, pairs.first[:-1])
        low = np.where(np.abs(low - high) <= 1e-9 * low, high, low)
        used = call.used(lsps)
        self._least = call.link_prices.rise(used - 1)
        """By link, over its reserve. The columns count from here."""
        dearest = np.where(used < call.capacity, call.link_prices.rise(used), np.inf)
        if eased:
            low, high = np.minimum(low, found.route_prices), np.maximum(high, found.route_prices)
            self._least = np.minimum(self._least, found.prices)
            dearest = np.maximum(dearest, found.prices)
        self._asks = call.reserve + self._least
        low = np.where(found.route_prices < np.inf, low, 0.0)
        self._is_possible = bool((low <= high).all())

        count = links + len(low)
        self._solver = solver = new_solver(qp_iteration_limit=_ITERATIONS * count)
        limits = np.append(np.zeros(links), low) / scale, np.append(dearest - self._least, high) / scale
        solver.addCols(count, np.zeros(count), *limits, 0, [], [], [])
        start = np.arange(count + 1, dtype=np.int32).clip(max=links)
        solver.passHessian(
            count, links, int(highspy.HessianFormat.kTriangular), start, start[:links], np.ones(links)
        )
        self._rows: dict[tuple[int, tuple[int, ...]], float] = {}
        """The most that each route may cost over its pair's price, until it is handed to the solver."""
        for pair, routes in enumerate(found.routes.by_pair()):
            self._rows |= {
                (pair, tuple(sorted(route))): np.inf for route in routes if call.capacity[route].all()
            }
        for a, ids in lsps:
            pair, route = pairs.of_aggregate.item(a), sorted(map(call.network.link_index.__getitem__, ids))
            excess = (call.reserve + found.prices)[route].sum() - found.route_prices[pair] if eased else 0.0
            self._rows[pair, tuple(route)] = max(0.0, excess)

    def solve(self, any_route: bool) -> Floats | None:
        call, solver, links = self._call, self._solver, len(self._call.links)
        searcher = Searcher(call.network) if any_route else None
        for _ in range(_MOST_SEARCHES if self._is_possible else 0):
            self._hand_over()
            run(solver)
            if not is_solved(solver):
                return None
            prices, due = np.split(np.array(solver.getSolution().col_value) * self._scale, [links])
            prices = np.where(prices > 1e-12 * self._scale, prices, 0.0)
            if searcher:
                routes, least = searcher.cheapest(np.where(call.capacity > 0, prices + self._asks, np.inf))
                cheapest = routes.by_pair()
                for pair in np.flatnonzero(least < due - 1e-6 * (self._scale + due)).tolist():
                    self._rows[pair, tuple(cheapest[pair][0])] = np.inf
            if not self._rows:
                return prices + self._least
        return None

    def _hand_over(self) -> None:
        reserve, links, rows = self._asks.tolist(), len(self._call.links), []
        for (pair, route), excess in self._rows.items():
            asks = sum(map(reserve.__getitem__, route))
            entries = {**dict.fromkeys(route, 1.0), links + pair: -1.0}
            rows.append((-asks / self._scale, (excess - asks) / self._scale, entries))
        add_rows(self._solver, rows)
        self._rows.clear()
