"""Zero intelligence, constrained, after Gode and Sunder."""

from ...arithmetic.random_streams import uniform
from ...kernels.kernel import kernel
from .strategy_state import CompiledStrategy, StrategyState


class Zic(CompiledStrategy):
    """Quotes any price at which it makes no loss, all being equally likely."""


@kernel
def zic_price(state: StrategyState, agent: int, selling: bool, worth: float, size: int) -> float:
    share = uniform(state.streams, agent)
    if selling:
        return worth + share * max(0.0, state.ceiling[0] * size - worth)
    return share * worth
