"""Compares a finished session's gains and prices with those of its competitive equilibrium.

The figures go into the session's row of the result's `sessions` table.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...agents.arithmetic.sums import total
from ...agents.kernels.kernel import kernel
from ...scenarios.topology import Floats
from ..solvers.prices.bound import BoundSearch
from ..state.market_state import MarketState

_NEGLIGIBLE_PRICE = 1e-5
"""An equilibrium price under this share of the scenario's typical unit price counts as 0.

The numerical search that finds such prices is not exact.
"""


class SessionTotals(NamedTuple):
    """The sums over one trading session's trades, from which its efficiency and mean prices are worked out.

    They are kept until the search for the session's upper bound on revenue has finished.

    `volume`, `turnover` and `squares` each have one item for each of `aggregates`.
    """

    aggregates: list[int]
    """The index of each aggregate that has a trading account in this session, in the order of the sums."""
    volume: Floats
    """The bandwidth that each aggregate traded, in units."""
    turnover: Floats
    """The sum of bandwidth × unit price over each aggregate's trades."""
    squares: Floats
    """The sum of bandwidth × unit price² over each aggregate's trades."""
    cost: float
    """What the bandwidth in use at the session's end costs the links."""
    bound_search: BoundSearch
    """The search for the best possible outcome and its prices, at this session's values and costs."""

    @classmethod
    def of(cls, state: MarketState) -> "SessionTotals":
        """Take the totals of the session that has just ended, before the next one clears the accounts."""
        accounts = state.ledger.accounts.lsps
        aggregate_index = state.topology.aggregate_index
        return cls(
            aggregates=[aggregate_index[key] for key in accounts],
            volume=np.array([account.volume for account in accounts.values()], np.float64),
            turnover=np.array([account.turnover for account in accounts.values()], np.float64),
            squares=np.array([account.squares for account in accounts.values()], np.float64),
            cost=state.ledger.exact_cost(),
            bound_search=state.bound_search,
        )

    def figures(self, revenue: float, price_scale: float) -> dict[str, Any]:
        """Return how a trading session compares with the competitive equilibrium, for its row in the result.

        The keys are `bound` (on revenue), `efficiency`, `mean_price`, `equilibrium_price` and `alpha`, which
        is Smith's measure of how far prices were from equilibrium.
        """
        bound, efficiency = self.bound_search.measure(revenue, self.cost)
        equilibrium_prices = self.bound_search.result().route_prices
        prices = self._price_figures(equilibrium_prices, _NEGLIGIBLE_PRICE * price_scale)
        return {"bound": bound, "efficiency": efficiency, **prices}

    def _price_figures(self, equilibrium_prices: Floats, negligible_price: float) -> dict[str, Any]:
        """Return the mean price paid, the mean equilibrium price, and Smith's alpha. None means undefined.

        Smith's alpha is the root mean square distance of trades' prices from equilibrium, as a percentage of
        the equilibrium price. Each trade is compared with its own aggregate's equilibrium price.
        """
        if not np.count_nonzero(self.volume):
            return {"mean_price": None, "equilibrium_price": None, "alpha": None}
        mean_price, equilibrium_price, mean_squared_error = _means_by_volume(
            self.volume, self.turnover, self.squares, equilibrium_prices[self.aggregates]
        )
        alpha = None
        if equilibrium_price > negligible_price:
            alpha = 100 * math.sqrt(max(0.0, mean_squared_error)) / equilibrium_price
        return {"mean_price": mean_price, "equilibrium_price": equilibrium_price, "alpha": alpha}


@kernel
def _means_by_volume(
    volume: Floats, turnover: Floats, squares: Floats, equilibrium_prices: Floats
) -> tuple[float, float, float]:
    """Return the volume-weighted means of the price, the equilibrium price, and their squared difference."""
    turnover_at_equilibrium = np.zeros(len(volume))
    squared_errors = np.zeros(len(volume))
    for index in range(len(volume)):
        # An aggregate with no route has an infinite price, which must not be multiplied by its volume of 0.
        price = equilibrium_prices[index] if volume[index] > 0 else 0.0
        turnover_at_equilibrium[index] = price * volume[index]
        squared_errors[index] = squares[index] - 2 * price * turnover[index] + price * price * volume[index]
    traded = total(volume)
    return total(turnover) / traded, total(turnover_at_equilibrium) / traded, total(squared_errors) / traded
