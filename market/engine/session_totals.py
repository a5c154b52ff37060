"""How each session's gains and prices compare with its equilibrium."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...agents.arithmetic.sums import total
from ...agents.kernels.kernel import kernel
from ...scenarios.topology import Floats
from ..solvers.prices.bound import BoundSearch
from ..state.market_state import MarketState

_TRACE = 1e-5
"""A price under this share of the price scale is only what the search for prices leaves of none."""
_SUMS = ("volume", "turnover", "squares")


class SessionTotals(NamedTuple):
    """For the aggregates that traded: their sums of bandwidth, bandwidth × price and bandwidth × price²."""

    aggregates: list[int]
    sums: Floats
    """A row for each of the three."""
    cost: float
    bound_search: BoundSearch

    @classmethod
    def of(cls, state: MarketState) -> "SessionTotals":
        lsps = state.ledger.accounts.lsps
        index = state.topology.aggregate_index
        sums = [[getattr(account, name) for account in lsps.values()] for name in _SUMS]
        return cls(
            [*map(index.__getitem__, lsps)],
            np.array(sums, np.float64),
            state.ledger.exact_cost(),
            state.bound_search,
        )

    def figures(self, revenue: float, price_scale: float) -> dict[str, Any]:
        """The session's `bound`, `efficiency` and prices."""
        bound, efficiency = self.bound_search.measure(revenue, self.cost)
        prices = self._prices(self.bound_search.result().route_prices, _TRACE * price_scale)
        return {"bound": bound, "efficiency": efficiency, **prices}

    def _prices(self, equilibrium: Floats, trace: float) -> dict[str, Any]:
        """`alpha` is Smith's, in percent.

        Each trade is compared with its own aggregate's equilibrium price.
        """
        if not np.count_nonzero(self.sums[0]):
            return {"mean_price": None, "equilibrium_price": None, "alpha": None}
        paid, mean, spread = _means(self.sums, equilibrium[self.aggregates])
        return {
            "mean_price": paid,
            "equilibrium_price": mean,
            "alpha": 100 * math.sqrt(max(0.0, spread)) / mean if mean > trace else None,
        }


@kernel
def _means(sums: Floats, equilibrium: Floats) -> tuple[float, float, float]:
    """By volume: the means of the price, of the equilibrium price, and of the square of their difference."""
    volume = sums[0]
    turnover = sums[1]
    squares = sums[2]
    due = np.zeros(len(volume))
    errors = np.zeros(len(volume))
    for a in range(len(volume)):
        price = equilibrium[a] if volume[a] > 0 else 0.0
        due[a] = price * volume[a]
        errors[a] = squares[a] - 2 * price * turnover[a] + price * price * volume[a]
    traded = total(volume)
    return total(turnover) / traded, total(due) / traded, total(errors) / traded
