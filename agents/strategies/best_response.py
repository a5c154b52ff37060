"""Learning what to spend, where links are shared in proportion to spending."""

from dataclasses import dataclass
from typing import Any

from ..agent import Agent
from ..params import between
from .strategy import Strategy


@dataclass
class _Memory:
    spend: float
    pace: float
    move: float = 0.0


class BestResponse(Strategy):
    """Moves toward the spend that would have paid best against the last session's price.

    It goes at most `damping` of the way. Many buyers that move at once overshoot together, so it halves its
    pace whenever it turns round, and speeds up again slowly.
    """

    roles = ("lsp",)
    reads_ceiling = False
    learns_at = dict.fromkeys(("damping",), "closed")

    def __init__(self, damping: float = 0.15) -> None:
        self.damping = between("damping", damping, 1e-6)
        self.memories: dict[str, _Memory] = {}

    def spend(self, values: Any, capacity: int, price: float | None, agent: Agent) -> float:
        if not len(values := values[: capacity // agent.lot]):
            return 0.0
        if price is None or agent.name not in self.memories:
            self.memories[agent.name] = _Memory(float(values.sum()) / 100, self.damping)
            return self.memories[agent.name].spend
        memory = self.memories[agent.name]
        others = max(price * capacity - memory.spend, 1e-9 * float(values.sum()))
        move = _best_spend(values, capacity / agent.lot, others) - memory.spend
        memory.pace = memory.pace / 2 if move * memory.move < 0 else min(self.damping, 1.1 * memory.pace)
        memory.spend = memory.spend + memory.pace * move
        memory.move = move
        return memory.spend


def _best_spend(values: Any, lots: float, others: float) -> float:
    """Spending w buys lots × w ÷ (w + others). Within one lot's span, the best w has a closed form."""
    import numpy as np

    before = np.arange(len(values))
    with np.errstate(divide="ignore"):
        share = np.clip(lots - np.sqrt(others * lots / values), before, np.minimum(before + 1, lots - 1e-9))
    spend = others * share / (lots - share)
    return float(spend[np.argmax(np.cumsum(values) - values * (before + 1 - share) - spend)])
