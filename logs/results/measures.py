"""Each agent's money and gains, and measures of the market as a whole."""

import math
from typing import Any, NamedTuple

from ...scenarios.population import assign, ownership
from ...scenarios.scenario import Scenario, aggregate_name
from ..ledger import Ledger
from ..money.leases import LeaseAccounts
from .result_fields import Rows

MONEY = ("payments", "surplus", "payoff", "session_payoff", "live_payoff")
"""The figures of an agent that are amounts of money."""
_SINCE = {"payoff": 2, "group": 4, "session_payoff": 4}
"""The first version of the log whose agents have each of these."""


class Group(NamedTuple):
    """The agents whose results are summed up together."""

    name: str
    strategy: str


UNRULED = Group("truthful", "truthful")
"""The group of the agents that no rule takes."""


def rule_groups(scenario: Scenario) -> list[Group]:
    """The group of each rule that `assign` counts in. An owner's name is no group's."""
    rules = [Group(rule.get("name", rule["strategy"]), rule["strategy"]) for rule in scenario.agents]
    owned = [owner.get("strategy", UNRULED.strategy) for owner in scenario.owners]
    return [*rules, *map(Group, owned, owned, strict=True)]


def _names(ledger: Ledger) -> list[tuple[str, str]]:
    return [*(("link", id) for id in ledger.links), *(("lsp", aggregate_name(*key)) for key in ledger.lsps)]


def agent_rows(ledger: Ledger, ended: bool) -> Rows:
    """A live run's payoffs are known once it has `ended`. An old log gives the figures of its own version."""
    scenario = ledger.scenario
    accounts = ledger.accounts
    groups = rule_groups(scenario)
    owners = ownership(scenario)
    playing = {agent: groups[rule] for agent, rule in assign(scenario).items()}
    rows = []
    for agent, account, earlier in zip(_names(ledger), accounts, ledger.earlier_payoffs, strict=True):
        group, strategy = playing.get(agent, UNRULED)
        payoff = account.payoff
        rows.append(
            {
                "role": agent[0],
                "name": agent[1],
                "strategy": strategy,
                "group": group,
                "trades": account.trades,
                "payments": account.payments,
                "surplus": account.surplus,
                "payoff": payoff,
                "session_payoff": (earlier + payoff) / ledger.session,
            }
        )
    for row in rows if owners else ():
        row["owner"] = owners.get((row["role"], row["name"]))
    if ended and isinstance(accounts, LeaseAccounts):
        for row, account in zip(rows, accounts, strict=True):
            row["live_payoff"] = row["session_payoff"] = accounts.live_payoff(account)
    for key in (key for key, version in _SINCE.items() if ledger.version < version):
        for row in rows:
            del row[key]
    return rows


def live_payoffs(ledger: Ledger) -> dict[str, Any] | None:
    """The `payoffs`, the `auctioneer` and the `cost_rate` of a live run that has ended."""
    if not isinstance(accounts := ledger.accounts, LeaseAccounts):
        return None
    payoffs = {
        name: accounts.live_payoff(one) for (_, name), one in zip(_names(ledger), accounts, strict=True)
    }
    kept = accounts.live_payoff(accounts.auctioneer)
    cost = math.fsum(accounts.costs.values())
    return {"payoffs": payoffs, "auctioneer": kept, "cost_rate": cost}


def totals(agents: Rows) -> dict[str, Any]:
    """The sums of these agents' figures."""
    money = [name for name in MONEY if agents[0].get(name) is not None]
    return {
        "agents": len(agents),
        "trades": sum([row["trades"] for row in agents]),
        **{name: math.fsum([row[name] for row in agents]) for name in money},
    }


def strategy_rows(agents: Rows) -> Rows:
    groups: dict[tuple[str, str, str], Rows] = {}
    for row in agents:
        groups.setdefault((row["group"], row["strategy"], row["role"]), []).append(row)
    return [
        {"name": name, "strategy": strategy, "role": role, **totals(rows)}
        for (name, strategy, role), rows in sorted(groups.items())
    ]


def owner_rows(ledger: Ledger, agents: Rows) -> Rows:
    groups: dict[str, Rows] = {name: [] for name in ledger.owners.parties}
    for row in agents if groups else ():
        groups.get(row["owner"], []).append(row)
    budgets = ledger.owners.budgets
    return [{"name": name, "budget": budgets.get(name), **totals(rows)} for name, rows in groups.items()]


def gains_share(ledger: Ledger, revenue: float, bound: float) -> float:
    """The share of the possible gain over the opening allocation that was made; 1 if there is none."""
    accounts = ledger.accounts
    revenue = revenue - ledger.exact_cost()
    opening = math.fsum([account.opening for account in (*accounts.links.values(), *accounts.lsps.values())])
    if bound - opening <= 1e-6 * bound:  # The bound is no sharper than this.
        return 1.0 if revenue >= opening - 1e-6 * bound else 0.0
    return (revenue - opening) / (bound - opening)


def session_efficiency(sessions: Rows) -> float | None:
    """The mean over all sessions. Results of the first release have none."""
    shares = [row["efficiency"] for row in sessions if "efficiency" in row]
    return math.fsum(shares) / len(shares) if shares else None


def fairness(agents: Rows) -> float:
    """Jain's index of the agents' surpluses: 1 if all are equal, 1/n if one has everything."""
    gains = [row["surplus"] for row in agents if row["surplus"] > 0]
    squares = math.fsum([gain * gain for gain in gains])
    return math.fsum(gains) ** 2 / (len(agents) * squares) if squares else 1.0


def price_dispersion(ledger: Ledger) -> float:
    """How far unit prices lay from their own link's mean, relative to the mean of all."""
    links = [account for account in ledger.accounts.links.values() if account.volume]
    volume = sum(link.volume for link in links)
    turnover = math.fsum(link.turnover for link in links)
    spread = math.fsum(max(0.0, link.squares - link.turnover**2 / link.volume) for link in links)
    return math.sqrt(spread * volume) / turnover if turnover else 0.0
