"""The shaver of Cliff's Bristol Stock Exchange."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import RIVAL, CompiledStrategy, StrategyState

_STEP = 0


class Shaver(CompiledStrategy):
    """Betters the best quote on its side by `step`, a share of the ceiling, but never past its own worth."""

    reads_book = True

    def __init__(self, step: float = 0.01) -> None:
        self.step = between("step", step, 1e-9)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.step]


@kernel
def shaver_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Where no quote stands, it opens one step from the worst price."""
    ceiling = state.ceiling[0] * size
    rival = state.sight[RIVAL]
    step = state.private[agent, _STEP] * ceiling
    if selling:
        return max(worth, (rival if rival == rival else ceiling) - step)
    return min(worth, (rival if rival == rival else 0.0) + step)
