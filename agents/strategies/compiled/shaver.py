"""The `shaver` strategy of Cliff's Bristol Stock Exchange, which just betters the best standing quote."""

import math
from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Floats
from ...kernels.kernel import kernel
from ...params import between
from .strategy_state import RIVAL, CompiledStrategy, StrategyState

_STEP = 0
"""The column of `StrategyState.private` that holds how far a `shaver` agent betters the best quote."""


class Shaver(CompiledStrategy):
    """A strategy that betters the best quote on its side by a little, but never past its own true worth.

    Args:
        step: The amount by which it betters that quote, as a share of the ceiling.
    """

    reads_book = True

    def __init__(self, step: float = 0.01) -> None:
        self.step = between("step", step, 1e-9)

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        return [self.step]


@kernel
def shaver_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a `shaver` agent's ask or bid for a lot. With no rival, it starts from the ceiling or 0."""
    ceiling = state.ceiling[0] * size
    improvement = state.private[agent, _STEP] * ceiling
    rival = state.sight[RIVAL]
    if math.isnan(rival):
        rival = ceiling if selling else 0.0
    if selling:
        return max(worth, rival - improvement)
    return min(worth, rival + improvement)
