"""What a study measures in each run."""

import math
from typing import Any

from ....logs.results.labels import SESSION_PAYOFF, WINS
from ....logs.results.measures import UNRULED, Group, rule_groups, session_efficiency
from ....logs.results.result import Result
from ....logs.results.result_fields import Rows
from ....scenarios.population import assign, rules_of
from ....scenarios.scenario import Scenario
from ....scenarios.study import Cell
from ...engine.outcome.baseline import has_baseline

Row = dict[str, Any]

_OF_RESULT = (
    "revenue",
    "bound",
    "efficiency",
    "rounds",
    "price_dispersion",
    "fairness",
    "auctioneer",
    "gains_share",
    "cost",
)
_ALWAYS = (
    *("revenue", "bound", "efficiency", "blocking", "rounds", "lsps", "price_dispersion", "fairness"),
    *("lsp_surplus", "link_surplus", "auctioneer", "gains_share", "lsp_payoff", "link_payoff"),
    *("cost", "mean_price", "alpha"),
)
_LIVE = (
    "revenue_rate",
    "net_revenue_rate",
    "blocking",
    "offered",
    "blocked",
    "dropped",
    "trades",
    "recovery_time",
    "bound_share",
)
_SESSIONS = ("early_alpha", "late_alpha", "early_efficiency", "late_efficiency")
"""Means over the first three sessions, and over the last three."""
_BASELINE = ("carried", "igp_carried", "carried_share", "igp_carried_share", "peak", "igp_peak")
"""The plan beside today's routing."""
_DEVIATION = ("group_surplus", "group_payoff", "deviation_gain", "deviation_efficiency_change")


def measure_names(cell: Cell) -> list[str]:
    scenario = cell.scenario
    groups = {UNRULED, *rule_groups(scenario)}
    named = _named(scenario)
    names = sorted({name for group in groups for name in group}) if rules_of(scenario) else []
    owners = [owner["name"] for owner in scenario.owners]
    _require_distinct(scenario, groups)
    return [
        *((*_LIVE, "live_bound") if scenario.live else ()),
        *_ALWAYS,
        *(_BASELINE if has_baseline(scenario) else ()),
        *((*_SESSIONS, "session_efficiency") if scenario.market.sessions > 1 else ()),
        *(f"mean_{gain}_{name}" for gain in ("surplus", "payoff") for name in names),
        *(f"{how}_payoff_{name}" for name in owners for how in ("mean", "total")),
        *(SESSION_PAYOFF + name for name in dict.fromkeys([*named, *names, *owners])),
        *(WINS + name for name in named if named[1:]),
        *(_DEVIATION if cell.deviant else ()),
        *(["session_deviation_gain"] if cell.deviant and scenario.market.sessions > 1 else ()),
    ]


def _named(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys(rule["name"] for rule in scenario.agents if "name" in rule))


def _require_distinct(scenario: Scenario, groups: set[Group]) -> None:
    """Refuse a name that would stand for two sets of agents, or whose columns would be another's."""
    strategies = {group.strategy for group in groups}
    # A group may have the name of its strategy, if it holds all who follow that and no others.
    split = {name for group in groups if group.name != group.strategy for name in group}
    taken = dict.fromkeys(strategies & split, "a strategy of other agents has this name")
    every = [*(name for group in sorted(groups) for name in group), *(row["name"] for row in scenario.owners)]
    taken |= {f"{name}_diff": f"summary.csv uses this name for differences in {name}" for name in every}
    for_owners = dict.fromkeys(_named(scenario), "a group has this name")
    for_owners |= dict.fromkeys(strategies, "a strategy has this name")
    for section, item, rules, causes in (
        ("agents", "group", scenario.agents, taken),
        ("owners", "owner", scenario.owners, taken | for_owners),
    ):
        for index, rule in enumerate(rules):
            if cause := causes.get(rule.get("name", "")):
                raise scenario.fault(
                    (section, index, "name"),
                    f"{item} {rule['name']}: {cause}, so their measures would mix; give another",
                )


def _sum(rows: Rows, gain: str) -> float:
    """In a live run, a payoff is what real calls made of it."""
    return math.fsum(row.get(f"live_{gain}", row[gain]) for row in rows)


def run_measures(scenario: Scenario, result: Result) -> Row:
    row: Row = {"stop": result.stop, **{name: getattr(result, name) for name in _OF_RESULT}}
    classes = [kind for kind in result.classes if kind["blocking"] is not None]
    load = sum(kind["load"] for kind in classes)
    row["blocking"] = sum(kind["load"] * kind["blocking"] for kind in classes) / load if load else None
    if result.live:
        row |= {name: result.live[name] for name in (*_LIVE, "auctioneer")}
        row |= {"live_bound": result.live["bound"], "cost": result.live["cost_rate"]}
    row["lsps"] = len(result.lsps)
    for role in ("lsp", "link"):
        groups = [group for group in result.strategies if group["role"] == role]
        row |= {f"{role}_{gain}": _sum(groups, gain) for gain in ("surplus", "payoff")}
    if "igp_utilisation" in result.links[0]:
        row |= _beside_baseline(result)
    row |= _by_name(result)
    row |= _wins(row, _named(scenario))
    if result.sessions[1:]:
        row["session_efficiency"] = session_efficiency(result.sessions)
    row |= {name: result.sessions[-1].get(name) for name in ("mean_price", "alpha")}
    for name in _SESSIONS if result.sessions[1:] else ():
        when, figure = name.split("_")
        sessions = result.sessions[:3] if when == "early" else result.sessions[-3:]
        known = [session[figure] for session in sessions if session[figure] is not None]
        row[name] = math.fsum(known) / len(known) if known else None
    return row


def _beside_baseline(result: Result) -> Row:
    row: Row = {}
    for routing in ("", "igp_"):
        row[f"{routing}peak"] = max(link[f"{routing}utilisation"] for link in result.links)
        if traffic := result.traffic:
            row[f"{routing}carried"] = carried = traffic[f"{routing}carried"]
            row[f"{routing}carried_share"] = carried / traffic["offered"] if traffic["offered"] else None
    return row


def _by_name(result: Result) -> Row:
    """The means for one agent of each group, strategy and owner."""
    members: dict[str, Rows] = {}
    for group in result.strategies:
        for name in dict.fromkeys((group["name"], group["strategy"])):
            members.setdefault(name, []).append(group)
    row: Row = {}
    for name, rows in members.items():
        count = sum(group["agents"] for group in rows)
        row |= {f"mean_{gain}_{name}": _sum(rows, gain) / count for gain in ("surplus", "payoff")}
        row[SESSION_PAYOFF + name] = _sum(rows, "session_payoff") / count
    for owner in result.owners:
        row[f"total_payoff_{owner['name']}"] = total = _sum([owner], "payoff")
        row[f"mean_payoff_{owner['name']}"] = total / owner["agents"]
        row[SESSION_PAYOFF + owner["name"]] = owner["session_payoff"] / owner["agents"]
    return row


def _wins(row: Row, named: list[str]) -> Row:
    """Groups that differ by rounding alone share the win. It takes two groups with agents to have one."""
    payoffs = {name: row[SESSION_PAYOFF + name] for name in named if SESSION_PAYOFF + name in row}
    if len(payoffs) < 2:
        return {}
    best = max(payoffs.values())
    winners = [name for name, payoff in payoffs.items() if math.isclose(payoff, best)]
    return {WINS + name: (name in winners) / len(winners) for name in payoffs}


def deviation_measures(deviant: Scenario, result: Result, changed: Result) -> Row:
    """`changed` is the result of `deviant`, whose last rule is the deviation."""
    rules = assign(deviant)
    last = len(deviant.agents) - 1
    before, after = (
        [row for row in outcome.agents if rules.get((row["role"], row["name"])) == last]
        for outcome in (result, changed)
    )
    in_all = _sum(after, "session_payoff") - _sum(before, "session_payoff")
    return {
        **({"session_deviation_gain": in_all} if result.sessions[1:] else {}),
        "group_surplus": _sum(before, "surplus"),
        "group_payoff": _sum(before, "payoff"),
        "deviation_gain": _sum(after, "payoff") - _sum(before, "payoff"),
        "deviation_efficiency_change": changed.efficiency - result.efficiency,
    }
