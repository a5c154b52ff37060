"""The agents that trade bandwidth: what it is worth to them, and how they quote for it.

Each aggregate has an LSP agent, which buys bandwidth along routes, and each link has a link agent, which
sells it. A `Valuation` says what bandwidth truly earns an aggregate. A `Strategy` turns one agent's true
values into bids and asks, and a `GroupStrategy` does so for many agents at once. Subclass any of the three
and pass the class to `xfg.market.run` in `plugins`. The other public names are what those classes are given.
"""

from .agent import Agent
from .faults import AgentError
from .group import Group, Lots
from .strategies.strategy import GroupStrategy, Strategy
from .tape import Shout, Trade
from .valuations.valuation import Demand, Valuation

__all__ = [
    "Agent",
    "AgentError",
    "Demand",
    "Group",
    "GroupStrategy",
    "Lots",
    "Shout",
    "Strategy",
    "Trade",
    "Valuation",
]
