"""The `hoarder` strategy, which keeps some bandwidth off the market."""

from ..agent import Agent
from ..params import between
from .strategy import Strategy

_ROUNDING = 1e-9
"""Added to a supply before it is rounded down, so that a product just under a whole number counts as that."""


class Hoarder(Strategy):
    """A strategy that quotes its true values, but keeps a share of its bandwidth off the market.

    Args:
        share: The share that is kept: of a link's capacity, or of the most that an LSP agent has held in the
            session. A live run counts as one session, since its holdings carry over.
    """

    reads_ceiling = False

    def __init__(self, share: float = 0.2) -> None:
        self.share = between("share", share)
        self.peaks: dict[str, int] = {}
        """The most bandwidth that each agent has held in this session, by agent name.

        An owner's agents share one instance of the strategy.
        """
        self._closed_peaks: dict[str, int] = {}
        """The peak that each agent had when `closed` was last called, for a live run to go on with."""

    def ask(self, cost: float, agent: Agent) -> float | None:
        if agent.role == "link":
            return cost  # Its `supply` keeps the hoard, and lets it resell what it buys back.
        holdings = agent.holdings
        peak = max(self.peaks.get(agent.name, 0), holdings)
        self.peaks[agent.name] = peak
        return cost if holdings - agent.lot >= self.share * peak else None

    def supply(self, capacity: int, agent: Agent) -> int:
        return int(capacity * (1 - self.share) + _ROUNDING)

    def closed(self, surplus: float, agent: Agent) -> None:
        self._closed_peaks[agent.name] = self.peaks.pop(agent.name, 0)

    def tick(self, agent: Agent) -> None:
        # Only an interval has closed. With a new peak in each, the agent would sell its hoard bit by bit.
        self.peaks[agent.name] = self._closed_peaks.pop(agent.name, 0)
