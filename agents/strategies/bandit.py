"""The `bandit` strategy, which learns over sessions how far to shade its quotes.

It is an epsilon-greedy multi-armed bandit, whose arms are margins and whose reward is a session's surplus.
In a live run an interval takes the place of a session, and the reward is what was earned in it.
"""

from typing import NamedTuple

from ...scenarios.topology import Floats, Ints
from ..agent import Agent
from ..params import between
from .strategy import Strategy


class _Earnings(NamedTuple):
    """The total surplus that the `bandit` strategy has made with one margin, and in how many sessions."""

    surplus: float = 0
    sessions: int = 0


class Bandit(Strategy):
    """A strategy that shades its quotes by one margin for a whole session, and learns which margin pays best.

    It tries each margin once, and then takes the one with the best mean surplus. In a live run it
    chooses for each interval, by its earnings.

    Args:
        margins: The margins to choose from, as shares of the true worth.
        explore: The chance of taking a random margin for a session instead of the best.
    """

    is_proportional = True
    reads_ceiling = False
    learns_at = {"explore": "closed"}

    def __init__(self, margins: tuple[float, ...] = (0, 0.1, 0.2, 0.4), explore: float = 0.1) -> None:
        if not isinstance(margins, list | tuple) or not margins:
            raise ValueError(f"margins is {margins}; give a list of numbers from 0 to 1")
        self.earnings = {between("a margin", margin): _Earnings() for margin in margins}
        """The total surplus and the count of sessions so far for each profit margin that may be chosen."""
        self.explore = between("explore", explore)
        self.margin: float | None = None
        """The share by which this session's quotes are shaded, or None before the first quote."""
        self.surpluses: list[float] = []
        """The surpluses of the session just closed: one for each agent that this instance quotes for."""
        self._is_due_to_choose = False
        """Whether the present margin has been credited, so that the next quote picks a new one."""

    def bid(self, value: float, agent: Agent) -> float:
        return value * (1 - self._present_margin(agent))

    def ask(self, cost: float, agent: Agent) -> float:
        return cost * (1 + self._present_margin(agent))

    def spot(self, costs: Floats, free: Ints, agent: Agent) -> Floats:
        return costs * (1 + self._present_margin(agent))

    def closed(self, surplus: float, agent: Agent) -> None:
        if self.margin is not None:
            self.surpluses.append(surplus)

    def tick(self, agent: Agent) -> None:
        # An agent may go unasked for several intervals, and each must count on its own.
        self._credit_margin()

    def _credit_margin(self) -> None:
        """Credit the surplus of the session just closed, if any, to the margin that was last quoted."""
        if self.surpluses and self.margin is not None:
            before = self.earnings[self.margin]
            self.earnings[self.margin] = _Earnings(before.surplus + sum(self.surpluses), before.sessions + 1)
            self.surpluses = []
            self._is_due_to_choose = True

    def _present_margin(self, agent: Agent) -> float:
        """Return the share by which this session's quotes are shaded: the margin.

        A session's first call picks it. Until then the old margin stays in force, and earns the credit.
        """
        self._credit_margin()
        if self.margin is None or self._is_due_to_choose:
            candidates = self._candidates(agent)
            self.margin = candidates[agent.rng.integers(len(candidates))]
            self._is_due_to_choose = False
        return self.margin

    def _candidates(self, agent: Agent) -> list[float]:
        """Return the profit margins from which the next session's is drawn.

        They are the untried ones, if any. Otherwise they are all margins with the chance `explore`, or else
        only the one with the best mean surplus.
        """
        untried = [margin for margin, earned in self.earnings.items() if not earned.sessions]
        if untried:
            return untried
        if agent.rng.random() < self.explore:
            return list(self.earnings)
        means = {margin: earned.surplus / earned.sessions for margin, earned in self.earnings.items()}
        return [min(means, key=lambda margin: (-means[margin], margin))]
