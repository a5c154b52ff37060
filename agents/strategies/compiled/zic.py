"""Zero intelligence, constrained, after Gode and Sunder."""

from ...arithmetic.random_streams import uniform
from ...kernels.kernel import kernel
from .strategy_state import CompiledStrategy, Minds


class Zic(CompiledStrategy):
    """Quotes any price at which it makes no loss, all being equally likely."""


@kernel
def zic_price(minds: Minds, agent: int, selling: bool, worth: float, size: int) -> float:
    share = uniform(minds.streams, agent)
    if selling:
        return worth + share * max(0.0, minds.ceiling[0] * size - worth)
    return share * worth
