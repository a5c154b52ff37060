"""The `zic` strategy: the "zero intelligence, constrained" trader of Gode and Sunder."""

from ...arithmetic.random_streams import uniform
from ...kernels.kernel import kernel
from .strategy_state import CompiledStrategy, StrategyState


class Zic(CompiledStrategy):
    """A strategy that draws each quote uniformly from the prices at which it makes no loss."""


@kernel
def zic_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    """Return a random ask between a lot's worth and its ceiling, or a random bid between 0 and its worth."""
    share = uniform(state.streams, agent)
    if selling:
        return worth + share * max(0.0, state.ceiling[0] * size - worth)
    return share * worth
