"""What it takes to bring another market to the same point: the scenario, and what was done to it when."""

import math
import pickle
from typing import Any, NamedTuple

from ..logs.ledger import Ledger
from ..scenarios.scenario import Scenario
from .plugins.catalogue import PluginFile
from .plugins.shipping import dumps_with


class Moment(NamedTuple):
    """A point in a run. The counts tell apart the points of one instant."""

    time: float
    events: int
    auctions: int
    begun: bool
    """Whether the market's own process has started, which is when it takes up the starting LSPs."""


class Recipe(NamedTuple):
    scenario: Scenario
    plugins: list[type | PluginFile]
    start: float
    """The environment's time when the market was made."""
    changes: list[tuple[Moment, str, Any]]
    end: Moment | None = None
    """None for the end of the run."""
    state: tuple[Any, ...] = ()
    """The fingerprint that it must lead to."""

    def dumps(self) -> bytes:
        return dumps_with(self.plugins, self)

    @staticmethod
    def loads(data: bytes) -> "Recipe":
        return pickle.loads(data)


def fingerprint(ledger: Ledger) -> tuple[Any, ...]:
    turnover = math.fsum([account.turnover for account in ledger.accounts.links.values()])
    return ledger.rounds, turnover, ledger.digest()
