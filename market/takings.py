"""How each session's gains and prices compare with its equilibrium."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..scenarios.topology import Floats, Ints, ints
from .floor import Floor
from .prices.proof import Proof

_TRACE = 1e-5
"""A price under this share of the price scale is only what the search for prices leaves of none."""


class Takings(NamedTuple):
    """For the aggregates that traded: their sums of bandwidth, bandwidth × price and bandwidth × price²."""

    aggregates: Ints
    volume: Floats
    turnover: Floats
    squares: Floats
    cost: float
    proof: Proof

    @classmethod
    def of(cls, floor: Floor) -> "Takings":
        lsps, index = floor.ledger.accounts.lsps, floor.topology.aggregate_index
        accounts = lsps.values()
        return cls(
            ints([*map(index.__getitem__, lsps)]),
            np.array([account.volume for account in accounts], np.float64),
            np.array([account.turnover for account in accounts], np.float64),
            np.array([account.squares for account in accounts], np.float64),
            floor.ledger.exact_cost(),
            floor.proof,
        )

    def figures(self, revenue: float, price_scale: float) -> dict[str, Any]:
        """The session's `bound`, `efficiency` and prices."""
        bound, efficiency = self.proof.measure(revenue, self.cost)
        prices = self._prices(self.proof.result().route_prices, _TRACE * price_scale)
        return {"bound": bound, "efficiency": efficiency, **prices}

    def _prices(self, equilibrium: Floats, trace: float) -> dict[str, Any]:
        """`alpha` is Smith's, in percent.

        Each trade is compared with its own aggregate's equilibrium price.
        """
        if not (volume := float(self.volume.sum())):
            return {"mean_price": None, "equilibrium_price": None, "alpha": None}
        price = np.where(self.volume > 0, equilibrium[self.aggregates], 0.0)
        spread = float((self.squares - 2 * price * self.turnover + price**2 * self.volume).sum()) / volume
        mean = float((price * self.volume).sum()) / volume
        return {
            "mean_price": float(self.turnover.sum()) / volume,
            "equilibrium_price": mean,
            "alpha": 100 * math.sqrt(max(0.0, spread)) / mean if mean > trace else None,
        }
