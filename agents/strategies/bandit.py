"""Learning a margin over sessions."""

from ..agent import Agent
from ..params import between
from .strategy import Strategy


class Bandit(Strategy):
    """Shades by one margin for a whole session, and learns which margin pays best."""

    is_proportional = True
    reads_ceiling = False
    learns_at = dict.fromkeys(("explore",), "closed")

    def __init__(self, margins: tuple[float, ...] = (0, 0.1, 0.2, 0.4), explore: float = 0.1) -> None:
        if not isinstance(margins, list | tuple) or not margins:
            raise ValueError(f"margins is {margins}; give a list of numbers from 0 to 1")
        self.earnings: dict[float, tuple[float, int]] = {
            between("a margin", margin): (0, 0) for margin in margins
        }
        """Each margin's total surplus, and how often it was tried."""
        self.explore = between("explore", explore)
        self.margin: float | None = None
        self.surpluses: list[float] = []
        """Those of the session just closed: several, if it speaks for an owner."""

    def _chosen(self, agent: Agent) -> float:
        if self.surpluses and self.margin is not None:
            total, tries = self.earnings[self.margin]
            self.earnings[self.margin] = total + sum(self.surpluses), tries + 1
            self.margin = None
            self.surpluses = []
        if self.margin is None:
            pool = [margin for margin, (_, tries) in self.earnings.items() if not tries]
            if not pool and agent.rng.random() < self.explore:
                pool = list(self.earnings)
            if not pool:
                means = {margin: total / tries for margin, (total, tries) in self.earnings.items()}
                pool = [min(means, key=lambda margin: (-means[margin], margin))]
            self.margin = pool[agent.rng.integers(len(pool))]
        return self.margin

    def bid(self, value: float, agent: Agent) -> float:
        return value * (1 - self._chosen(agent))

    def ask(self, cost: float, agent: Agent) -> float:
        return cost * (1 + self._chosen(agent))

    def closed(self, surplus: float, agent: Agent) -> None:
        if self.margin is not None:
            self.surpluses.append(surplus)
