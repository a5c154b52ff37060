"""What owners have spent, and what their budgets allow."""

import math
from collections.abc import Iterable

from ...scenarios.population import ownership
from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey
from .accounts import Account, Accounts

Party = AggregateKey | str
"""An aggregate, or a link's id."""


class Owners:
    def __init__(self, scenario: Scenario) -> None:
        keys = {row.name: row.key for row in scenario.aggregates} if scenario.owners else {}
        self.of: dict[Party, str] = {
            keys[name] if role == "lsp" else name: owner
            for (role, name), owner in ownership(scenario).items()
        }
        self.parties: dict[str, list[Party]] = {row["name"]: [] for row in scenario.owners}
        for party, owner in self.of.items():
            self.parties[owner].append(party)
        self.budgets: dict[str, float] = {
            row["name"]: row["budget"] for row in scenario.owners if "budget" in row
        }
        self._accounts: dict[str, list[Account]] = {}

    def open(self, accounts: Accounts) -> None:
        """Follow a new session's accounts."""
        self._spent = accounts.spent
        self._accounts = {
            owner: [accounts.of(party) for party in self.parties[owner]] for owner in self.budgets
        }

    def left(self, owner: str) -> float:
        """The budget less what the owner's agents have spent in this session."""
        if owner not in self.budgets:
            return math.inf
        return self.budgets[owner] - sum(map(self._spent, self._accounts[owner]))

    def overspent(self, outlays: Iterable[tuple[Party, float]], slack: float) -> str | None:
        """An owner whom these further outlays would take past its budget, by more than `slack`."""
        net: dict[str, float] = {}
        for party, amount in outlays:
            if (owner := self.of.get(party, "")) in self.budgets:
                net[owner] = net.get(owner, 0.0) + amount
        return next((owner for owner, cost in net.items() if cost > max(0.0, self.left(owner)) + slack), None)
