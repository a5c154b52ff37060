"""Shading by a fixed margin."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import CompiledStrategy, StrategyState

_MARGIN = 0


class Shade(CompiledStrategy):
    """Bids a fixed share below its value, and asks that share above its cost."""

    is_proportional = True
    reads_ceiling = False

    def __init__(self, margin: float = 0.1) -> None:
        self.margin = between("margin", margin)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.margin]


@kernel
def shade_price(state: StrategyState, agent: int, selling: bool, worth: float) -> float:
    margin = state.private[agent, _MARGIN]
    return worth * (1 + margin if selling else 1 - margin)
