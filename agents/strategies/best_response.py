"""The `best-response` strategy, which learns what to spend where links are shared in proportion to spending.

It follows damped best-response dynamics. From its route's last price an agent infers what the others spent,
works out the spend that would have paid it best against that, and moves part of the way there.
"""

from dataclasses import dataclass

import numpy as np

from ...scenarios.topology import Floats
from ..agent import Agent
from ..params import between
from .strategy import Strategy

_FIRST_SPEND_DIVISOR = 100
"""With no price to go by, an agent spends its lots' total value divided by this, so that it risks little."""
_LEAST_RIVAL_SPEND = 1e-9
"""The least that others are taken to spend, as a share of the agent's total value.

Against no spend at all there is no best response, since any tiny sum would buy the whole link.
"""
_SPEED_UP = 1.1
"""The factor by which an agent's pace recovers in each session in which it does not turn round."""
_OUT_OF_REACH = 1e-9
"""The part of a lot that is always left to others, since the whole link would take an infinite spend."""


@dataclass
class _Memory:
    """What one agent remembers from its last session."""

    spend: float
    pace: float
    """The share of the way to the best response that the agent moves."""
    gap: float = 0.0
    """The last best response, less the spend that the agent had then."""


class BestResponse(Strategy):
    """A strategy that moves toward the spend that would have paid best against the last session's price.

    Many buyers that move at once overshoot together, so an agent halves its pace whenever it turns round, and
    speeds up again slowly.

    Args:
        damping: The largest share of the way to the best response that an agent moves in one session.
    """

    roles = ("lsp",)
    reads_ceiling = False
    learns_at = {"damping": "closed"}

    def __init__(self, damping: float = 0.15) -> None:
        self.damping = between("damping", damping, 1e-6)
        self.memories: dict[str, _Memory] = {}
        """What each agent remembers, by name. An owner's agents share an instance."""

    def spend(self, values: Floats, capacity: int, price: float | None, agent: Agent) -> float:
        values = values[: capacity // agent.lot]
        if not len(values):
            return 0.0
        total_value = float(values.sum())
        if price is None or agent.name not in self.memories:
            first_spend = total_value / _FIRST_SPEND_DIVISOR
            self.memories[agent.name] = _Memory(first_spend, self.damping)
            return first_spend

        memory = self.memories[agent.name]
        rivals_spend = max(price * capacity - memory.spend, _LEAST_RIVAL_SPEND * total_value)
        gap = _best_spend(values, capacity / agent.lot, rivals_spend) - memory.spend

        has_turned = gap * memory.gap < 0
        memory.pace = memory.pace / 2 if has_turned else min(self.damping, _SPEED_UP * memory.pace)
        memory.spend += memory.pace * gap
        memory.gap = gap
        return memory.spend


def _best_spend(values: Floats, lots: float, rivals_spend: float) -> float:
    """Return the spend that gains most on a link of `lots` lots, given the `values` of successive lots.

    Spending w buys lots × w ÷ (w + rivals_spend). While the amount bought ends within one lot, the best
    amount has a closed form. So this finds the best amount for each lot, and takes the best of those.
    """
    lots_before = np.arange(len(values))
    with np.errstate(divide="ignore"):
        unbounded = lots - np.sqrt(rivals_spend * lots / values)
    bought = np.clip(unbounded, lots_before, np.minimum(lots_before + 1, lots - _OUT_OF_REACH))

    spend = rivals_spend * bought / (lots - bought)
    worth = np.cumsum(values) - values * (lots_before + 1 - bought)
    return float(spend[np.argmax(worth - spend)])
