"""The `shade` strategy, which keeps a fixed margin between its true worth and its quote."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import CompiledStrategy, StrategyState

_MARGIN = 0
"""The column of `StrategyState.private` that holds an agent's margin."""


class Shade(CompiledStrategy):
    """A strategy that bids a fixed share below its value, and asks that share above its cost.

    Args:
        margin: The share, from 0 to 1.
    """

    is_proportional = True
    reads_ceiling = False

    def __init__(self, margin: float = 0.1) -> None:
        self.margin = between("margin", margin)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.margin]


@kernel
def shade_price(state: StrategyState, agent: int, selling: bool, worth: float) -> float:
    """Return a `shade` agent's ask or bid for a lot of this true worth."""
    margin = state.private[agent, _MARGIN]
    return worth * (1 + margin if selling else 1 - margin)
