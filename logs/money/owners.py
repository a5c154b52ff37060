"""What the owners of agents have spent, and what their budgets still allow."""

import math
from collections.abc import Iterable

from ...scenarios.population import ownership
from ...scenarios.scenario import Scenario
from ..journal.events import Party
from .accounts import Account, Accounts


class Owners:
    """A scenario's owners: which agents each one has, and how much of its budget is left in this session."""

    def __init__(self, scenario: Scenario) -> None:
        key_of = {row.name: row.key for row in scenario.aggregates} if scenario.owners else {}
        self.of: dict[Party, str] = {}
        """The name of the owner of each agent that has one."""
        self.parties: dict[str, list[Party]] = {row["name"]: [] for row in scenario.owners}
        """The agents of each owner, by the owner's name."""
        for (role, name), owner in ownership(scenario).items():
            party = key_of[name] if role == "lsp" else name
            self.of[party] = owner
        for party, owner in self.of.items():
            self.parties[owner].append(party)

        self.budgets: dict[str, float] = {
            row["name"]: row["budget"] for row in scenario.owners if "budget" in row
        }
        """The budget for one session of each owner that has one, by the owner's name."""
        self._accounts: dict[str, list[Account]] = {}
        """The present session's accounts of the agents of each owner that has a budget."""

    def start_session(self, accounts: Accounts) -> None:
        """Count spending from a new session's accounts, which gives each owner its whole budget again."""
        self._spent = accounts.spent
        self._accounts = {
            owner: [accounts.of(party) for party in self.parties[owner]] for owner in self.budgets
        }

    def left(self, owner: str) -> float:
        """Return an owner's budget less what its agents have spent in this session, or infinity for none."""
        if owner not in self.budgets:
            return math.inf
        return self.budgets[owner] - sum(map(self._spent, self._accounts[owner]))

    def overspent(self, outlays: Iterable[tuple[Party, float]], slack: float) -> str | None:
        """Return an owner whom further outlays would take past its budget by more than `slack`, or None.

        Each outlay is an agent and how much more it would spend. An owner's outlays are netted first.
        """
        net_outlays: dict[str, float] = {}
        for party, amount in outlays:
            owner = self.of.get(party, "")
            if owner in self.budgets:
                net_outlays[owner] = net_outlays.get(owner, 0.0) + amount

        for owner, outlay in net_outlays.items():
            if outlay > max(0.0, self.left(owner)) + slack:
                return owner
        return None
