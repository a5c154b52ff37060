"""Reads the ledger's accounts into rows of agents, groups and owners, and into measures of the whole market.

A run's result and the replay of its log both get their figures here, so the two agree exactly.
"""

import math
from typing import Any, NamedTuple

from ...scenarios.aggregates import aggregate_name
from ...scenarios.population import assign_rules, ownership
from ...scenarios.scenario import Scenario
from ..ledger import Ledger
from .result_fields import Rows

MONEY_COLUMNS = ("payments", "surplus", "payoff", "session_payoff", "live_payoff")
"""The keys of an agent's row that hold amounts of money. Groups and owners have their sums."""
_FIRST_LOG_VERSION = {"payoff": 2, "group": 4, "session_payoff": 4}
"""The log version that introduced each later column of the agents' table, by the column's name.

The replay of an older log leaves that column out.
"""
_BOUND_PRECISION = 1e-6
"""The relative precision of the upper bound on revenue. A smaller possible gain counts as none."""


class AgentGroup(NamedTuple):
    """The agents whose results are summed up together: those of one name and one strategy."""

    name: str
    """The name of the scenario's rule that gave these agents their strategy, or else the strategy's name."""
    strategy: str


DEFAULT_GROUP = AgentGroup("truthful", "truthful")
"""The group under which results list the agents to which the scenario assigns no strategy: truthful ones."""


def rule_groups(scenario: Scenario) -> list[AgentGroup]:
    """Return the reporting group (name and strategy) for each scenario rule that gives agents a strategy.

    The rules under `agents` come first and then the owners, as `assign_rules` numbers them. An owner's group
    is named after its strategy, never after the owner.
    """
    groups = [AgentGroup(rule.get("name", rule["strategy"]), rule["strategy"]) for rule in scenario.agents]
    for owner in scenario.owners:
        strategy = owner.get("strategy", DEFAULT_GROUP.strategy)
        groups.append(AgentGroup(strategy, strategy))
    return groups


def _roles_and_names(ledger: Ledger) -> list[tuple[str, str]]:
    """Return the role ("link" or "lsp") and the name of each agent, link agents first."""
    links = [("link", link) for link in ledger.links]
    lsps = [("lsp", aggregate_name(*key)) for key in ledger.lsps]
    return links + lsps


def agent_rows(ledger: Ledger, ended: bool) -> Rows:
    """Return the rows of the `agents` table: each agent's name, group, trades, payments and gains.

    `ended` says whether the run is over, for only then are a live run's payoffs known. The ledger of an old
    log gives just the keys of its own version. To add a column, see `tables.py`.
    """
    scenario = ledger.scenario
    accounts = ledger.accounts
    groups = rule_groups(scenario)
    owner_of = ownership(scenario)
    group_of = {agent: groups[rule] for agent, rule in assign_rules(scenario).items()}

    rows = []
    agents = _roles_and_names(ledger)
    for agent, account, earlier_payoff in zip(agents, accounts, ledger.earlier_payoffs, strict=True):
        role, name = agent
        group = group_of.get(agent, DEFAULT_GROUP)
        payoff = account.payoff
        row: dict[str, Any] = {
            "role": role,
            "name": name,
            "strategy": group.strategy,
            "group": group.name,
            "trades": account.trades,
            "payments": account.payments,
            "surplus": account.surplus,
            "payoff": payoff,
            "session_payoff": (earlier_payoff + payoff) / ledger.session,
        }
        if owner_of:
            row["owner"] = owner_of.get(agent)
        live_payoff = accounts.live_payoff(account) if ended else None
        if live_payoff is not None:
            row |= {"session_payoff": live_payoff, "live_payoff": live_payoff}
        rows.append(row)

    for key, first_version in _FIRST_LOG_VERSION.items():
        if ledger.version < first_version:
            for row in rows:
                del row[key]
    return rows


def live_payoffs(ledger: Ledger) -> dict[str, Any] | None:
    """Return who gained what per unit of time in a finished live run, or None if the ledger books no rents.

    It has the agents' `payoffs` by name, what the `auctioneer` kept, and the links' total `cost_rate`.
    """
    accounts = ledger.accounts
    kept = accounts.live_payoff(accounts.auctioneer)
    if kept is None:
        return None
    payoffs = {
        name: accounts.live_payoff(account)
        for (_, name), account in zip(_roles_and_names(ledger), accounts, strict=True)
    }
    return {"payoffs": payoffs, "auctioneer": kept, "cost_rate": accounts.cost_rate()}


def _totals(agents: Rows) -> dict[str, Any]:
    """Return the number of some agents, and the sums of their trades and of their amounts of money."""
    money_columns = [name for name in MONEY_COLUMNS if agents[0].get(name) is not None]
    return {
        "agents": len(agents),
        "trades": sum([row["trades"] for row in agents]),
        **{name: math.fsum([row[name] for row in agents]) for name in money_columns},
    }


def strategy_rows(agents: Rows) -> Rows:
    """Return the rows of the `strategies` table: the totals of agents' rows by group, strategy and role."""
    members: dict[tuple[str, str, str], Rows] = {}
    for row in agents:
        members.setdefault((row["group"], row["strategy"], row["role"]), []).append(row)
    return [
        {"name": name, "strategy": strategy, "role": role, **_totals(rows)}
        for (name, strategy, role), rows in sorted(members.items())
    ]


def owner_rows(ledger: Ledger, agents: Rows) -> Rows:
    """Return the rows of the `owners` table: each owner's budget, and the totals of its agents' rows."""
    members: dict[str, Rows] = {name: [] for name in ledger.owners.parties}
    if not members:
        return []
    for row in agents:
        if row["owner"] in members:
            members[row["owner"]].append(row)
    budgets = ledger.owners.budgets
    return [{"name": name, "budget": budgets.get(name), **_totals(rows)} for name, rows in members.items()]


def gains_share(ledger: Ledger, revenue: float, bound: float) -> float:
    """Return a run's gain in net revenue over its opening allocation, as a share of the most possible.

    The most possible is the gain up to `bound`, the upper bound on net revenue. If there was nothing to gain,
    the share is 1, or 0 if the run lost some of what it opened with.
    """
    accounts = ledger.accounts
    net_revenue = revenue - ledger.exact_cost()
    opening = math.fsum([account.opening for account in (*accounts.links.values(), *accounts.lsps.values())])
    if bound - opening <= _BOUND_PRECISION * bound:
        return 1.0 if net_revenue >= opening - _BOUND_PRECISION * bound else 0.0
    return (net_revenue - opening) / (bound - opening)


def session_efficiency(sessions: Rows) -> float | None:
    """Return the mean efficiency of a run's sessions, or None if the result is too old to hold that."""
    shares = [row["efficiency"] for row in sessions if "efficiency" in row]
    return math.fsum(shares) / len(shares) if shares else None


def fairness(agents: Rows) -> float:
    """Return Jain's index of the agents' surpluses: 1 if all are equal, 1/n if one agent has everything.

    A loss counts as a surplus of 0.
    """
    gains = [row["surplus"] for row in agents if row["surplus"] > 0]
    squares = math.fsum([gain * gain for gain in gains])
    return math.fsum(gains) ** 2 / (len(agents) * squares) if squares else 1.0


def price_dispersion(ledger: Ledger) -> float:
    """Return the root mean square distance of unit prices from their own link's mean, over the mean price.

    Both are weighted by bandwidth. The dispersion is 0 if no money changed hands.
    """
    links = [account for account in ledger.accounts.links.values() if account.volume]
    volume = sum(link.volume for link in links)
    turnover = math.fsum(link.turnover for link in links)
    squared_deviations = math.fsum(max(0.0, link.squares - link.turnover**2 / link.volume) for link in links)
    return math.sqrt(squared_deviations * volume) / turnover if turnover else 0.0
