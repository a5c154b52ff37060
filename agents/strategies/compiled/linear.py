"""The `linear` strategy, whose params express a markup, a shaded bid or a withheld quantity."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....scenarios import limits
from ....scenarios.topology import Floats, Ints
from ...group import Group
from ...kernels.kernel import kernel
from ...params import between, whole
from .strategy_state import CompiledStrategy, StrategyState

# The columns of an agent's row in `StrategyState.private`.
_SLOPE, _INTERCEPT = range(2)

_MOST_SLOPE = 1e6
"""The largest factor by which the `linear` strategy may multiply a true worth.

It is beyond any useful markup, and keeps quotes finite.
"""


class Linear(CompiledStrategy):
    """A strategy that quotes a linear function of its true worth, for a limited quantity.

    An LSP agent only bids, and only for what is worth something to it. A link only asks.

    Args:
        slope: The factor by which the true worth is multiplied.
        intercept: The amount that is added for each unit of the lot.
        quantity: The most units that an LSP agent holds or a link sells, or None for no limit.
    """

    reads_ceiling = False

    def __init__(self, slope: float = 1, intercept: float = 0, quantity: int | None = None) -> None:
        self.slope = between("slope", slope, 0, _MOST_SLOPE)
        self.intercept = between("intercept", intercept, -limits.REVENUE, limits.REVENUE)
        self.quantity = None if quantity is None else whole("quantity", quantity, limits.CAPACITY)
        self.is_proportional = self.slope != 1 and self.intercept == 0 and quantity is None
        if quantity is not None:
            # Only this instance overrides the two methods, so one with no quantity is never asked for limits.
            vars(self).update(supply=self._cut_to_quantity, demand_limit=self._cut_to_quantity)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.slope, self.intercept]

    def _cut_to_quantity(self, bandwidth: Ints, group: Group, /) -> Ints:
        return np.minimum(bandwidth, self.quantity or 0)


@kernel
def linear_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a `linear` agent's ask or bid for a lot, or NaN for no quote."""
    is_link = agent >= state.first_link
    if selling != is_link:
        return math.nan
    price = state.private[agent, _SLOPE] * worth + state.private[agent, _INTERCEPT] * size
    if selling:
        return max(0.0, price)
    return price if worth > 0 and price >= 0 else math.nan
