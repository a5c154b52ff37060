"""Keeping bandwidth off the market."""

from ..agent import Agent
from ..params import between
from .strategy import Strategy


class Hoarder(Strategy):
    """Quotes the truth, but never sells a share of the most that it has held."""

    reads_ceiling = False

    def __init__(self, share: float = 0.2) -> None:
        self.share = between("share", share)
        self.peaks: dict[str, int] = {}

    def ask(self, cost: float, agent: Agent) -> float | None:
        holdings = agent.holdings
        peak = self.peaks[agent.name] = max(self.peaks.get(agent.name, 0), holdings)
        kept = self.share * (agent.capacity or peak)
        return cost if holdings - agent.lot >= kept else None

    def supply(self, capacity: int, agent: Agent) -> int:
        return int(capacity * (1 - self.share) + 1e-9)

    def closed(self, surplus: float, agent: Agent) -> None:
        self.peaks.pop(agent.name, None)
