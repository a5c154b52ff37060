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
"""With no price to go by, a `best-response` agent pays its lots' total value divided by this.

So it risks little.
"""
_LEAST_RIVAL_SPEND = 1e-9
"""The least that a `best-response` agent assumes its rivals pay, as a share of its own total value.

Against no spend at all there is no best response, since any tiny sum would buy the whole link.
"""
_SPEED_UP = 1.1
"""The factor by which a `best-response` agent's rate of adjusting its spending grows in a session.

It applies unless the adjustment reverses direction, and only up to `damping`.
"""
_OUT_OF_REACH = 1e-9
"""The fraction of a lot that a `best-response` agent always leaves to its rivals.

Where a link is shared in proportion to spending, all of it would cost an infinite sum.
"""


@dataclass
class _Memory:
    """What a `best-response` agent remembers of its last session: its spending, and how that was moving."""

    spend: float
    pace: float
    """The share of the way from its present spending to the best response that the agent moves."""
    gap: float = 0.0
    """The sum that was the agent's best response last session, less the sum that it was spending then."""


class BestResponse(Strategy):
    """A strategy that moves toward the spend that would have paid best against the last session's price.

    A spend is a sum of money that buys a share of a route, where links are shared in proportion to spending.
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
        """Each agent's last spending and how it was moving, by agent name.

        An owner's agents share one instance of the strategy.
        """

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
    """Return the sum of money that gains most on a link that is shared in proportion to spending.

    The link holds `lots` lots, and `values` has the agent's values for successive lots. Spending w buys lots
    × w ÷ (w + rivals_spend). While the amount bought ends within one lot, the best amount has a closed form.
    So this finds the best amount for each lot, and takes the best of those.
    """
    lots_before = np.arange(len(values))
    with np.errstate(divide="ignore"):
        unbounded = lots - np.sqrt(rivals_spend * lots / values)
    bought = np.clip(unbounded, lots_before, np.minimum(lots_before + 1, lots - _OUT_OF_REACH))

    spend = rivals_spend * bought / (lots - bought)
    worth = np.cumsum(values) - values * (lots_before + 1 - bought)
    return float(spend[np.argmax(worth - spend)])
