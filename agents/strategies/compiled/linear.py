"""A markup, a shaded bid or a withheld quantity."""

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

_SLOPE, _INTERCEPT = range(2)
_STEEPEST = 1e6


class Linear(CompiledStrategy):
    """Quotes slope × true worth + intercept a unit, for at most `quantity` units.

    An LSP agent only bids, and only for what is worth something to it. A link only asks.
    """

    reads_ceiling = False

    def __init__(self, slope: float = 1, intercept: float = 0, quantity: int | None = None) -> None:
        self.slope = between("slope", slope, 0, _STEEPEST)
        self.intercept = between("intercept", intercept, -limits.REVENUE, limits.REVENUE)
        self.quantity = None if quantity is None else whole("quantity", quantity, limits.CAPACITY)
        self.is_proportional = self.slope != 1 and self.intercept == 0 and quantity is None
        if quantity is not None:  # Without one, there is no need to ask it before each auction.
            vars(self).update(supply=self._at_most, demand_limit=self._at_most)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.slope, self.intercept]

    def _at_most(self, bandwidth: Ints, group: Group, /) -> Ints:
        return np.minimum(bandwidth, self.quantity or 0)


@kernel
def linear_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    if selling != (agent >= state.first_link):
        return math.nan
    price = state.private[agent, _SLOPE] * worth + state.private[agent, _INTERCEPT] * size
    if selling:
        return max(0.0, price)
    return price if worth > 0 and price >= 0 else math.nan
