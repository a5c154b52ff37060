"""The measures of a study: the figures that each run adds to runs.csv, one to a column.

To add a measure:

1. Compute it in `run_measures`, which turns a run's `Result` into a row. Give a number, or None where the run
   has none. If it is an attribute of `Result`, adding its name to `_RESULT_ATTRIBUTES` does that.
2. Name its column in `measure_names`: in `_COMMON_MEASURES` if every study has it, or else under the
   condition on which it exists. A value that has no column is stored in the journal, but is in no table.
3. If its name does not read well as a heading, give it a label in `logs/results/study_labels.py`.
4. List it in `docs/guides/studies.md`.

summary.csv then has the measure's mean, its difference from the first cell and their intervals, with no
further code.
"""

import math
from typing import Any

from ....logs.results.measures import DEFAULT_GROUP, AgentGroup, rule_groups, session_efficiency
from ....logs.results.result import Result
from ....logs.results.result_fields import Rows
from ....logs.results.study_labels import SESSION_PAYOFF, WINS
from ....scenarios.experiments.study import Cell
from ....scenarios.population import assign_rules, rules_of
from ....scenarios.scenario import Scenario
from ...engine.outcome.baseline import has_baseline

Row = dict[str, Any]
"""One row of a study's table, as a value for each column's name."""

_RESULT_ATTRIBUTES = (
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
"""The measures that are copied from the `Result` attribute of the same name."""
_COMMON_MEASURES = (
    "revenue",
    "bound",
    "efficiency",
    "blocking",
    "rounds",
    "lsps",
    "price_dispersion",
    "fairness",
    "lsp_surplus",
    "link_surplus",
    "auctioneer",
    "gains_share",
    "lsp_payoff",
    "link_payoff",
    "cost",
    "mean_price",
    "alpha",
)
"""The measures that every study has, in the order of their columns."""
_LIVE_MEASURES = (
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
"""The study columns that are copied from `Result.live`, for runs that simulate calls as they arrive."""
_EARLY_AND_LATE_MEASURES = ("early_alpha", "late_alpha", "early_efficiency", "late_efficiency")
"""The measures that are means over a run's first few sessions, or over its last few."""
_SESSIONS_AT_EACH_END = 3
"""A study's `early_` and `late_` measures are means over this many of a run's first or last sessions.

The report's labels state the number too.
"""
_BASELINE_MEASURES = ("carried", "igp_carried", "carried_share", "igp_carried_share", "peak", "igp_peak")
"""The study columns that compare the market's plan with the network's present routing (`igp_`)."""
_DEVIATION_MEASURES = ("group_surplus", "group_payoff", "deviation_gain", "deviation_efficiency_change")
"""The measures of a study with a `deviation`, which repeats each run with some agents' strategy switched."""
_GAINS = ("surplus", "payoff")
"""The two measures of what agents earn, which a study reports for each role, group and strategy."""


def measure_names(cell: Cell) -> list[str]:
    """Return the names of the result columns for one cell (combination of varied values) of a study.

    A name may come twice, and its first place counts. Raises `InputError` if a group or an owner has a name
    that would mix its measures with another's.
    """
    scenario = cell.scenario
    groups = {DEFAULT_GROUP, *rule_groups(scenario)}
    named_groups = _named_groups(scenario)
    groups_and_strategies = sorted({name for group in groups for name in group}) if rules_of(scenario) else []
    owners = [owner["name"] for owner in scenario.owners]
    has_several_sessions = scenario.market.sessions > 1
    _require_distinct_names(scenario, groups)

    names: list[str] = []
    if scenario.live:
        names += [*_LIVE_MEASURES, "live_bound"]
    names += _COMMON_MEASURES
    if has_baseline(scenario):
        names += _BASELINE_MEASURES
    if has_several_sessions:
        names += [*_EARLY_AND_LATE_MEASURES, "session_efficiency"]

    for gain in _GAINS:
        names += [f"mean_{gain}_{name}" for name in groups_and_strategies]
    for owner in owners:
        names += [f"mean_payoff_{owner}", f"total_payoff_{owner}"]
    everyone = dict.fromkeys([*named_groups, *groups_and_strategies, *owners])
    names += [SESSION_PAYOFF + name for name in everyone]
    if len(named_groups) > 1:
        names += [WINS + name for name in named_groups]

    if cell.deviant:
        names += _DEVIATION_MEASURES
        if has_several_sessions:
            names.append("session_deviation_gain")
    return names


def _named_groups(scenario: Scenario) -> list[str]:
    """Return the names that the scenario's agent rules give to their groups, each once."""
    return list(dict.fromkeys(rule["name"] for rule in scenario.agents if "name" in rule))


def _require_distinct_names(scenario: Scenario, groups: set[AgentGroup]) -> None:
    """Refuse a group's or an owner's name that would make a study's result columns clash with another's."""
    strategies = {group.strategy for group in groups}
    # A group may have the name of its strategy, if it holds all who follow that and no others.
    names_of_renamed = {name for group in groups if group.name != group.strategy for name in group}
    all_names = [name for group in sorted(groups) for name in group]
    all_names += [owner["name"] for owner in scenario.owners]

    # These map each name that is taken to the reason.
    barred_to_all = dict.fromkeys(strategies & names_of_renamed, "a strategy of other agents has this name")
    for name in all_names:
        barred_to_all[f"{name}_diff"] = f"summary.csv uses this name for differences in {name}"
    barred_to_owners = dict.fromkeys(_named_groups(scenario), "a group has this name")
    barred_to_owners |= dict.fromkeys(strategies, "a strategy has this name")

    for section, item, rules, causes in (
        ("agents", "group", scenario.agents, barred_to_all),
        ("owners", "owner", scenario.owners, barred_to_all | barred_to_owners),
    ):
        for index, rule in enumerate(rules):
            if cause := causes.get(rule.get("name", "")):
                raise scenario.fault(
                    (section, index, "name"),
                    f"{item} {rule['name']}: {cause}, so their measures would mix; give another",
                )


def run_measures(scenario: Scenario, result: Result) -> Row:
    """Return the measures of one run by name, with its reason for stopping under `stop`."""
    row: Row = {"stop": result.stop}
    row |= {name: getattr(result, name) for name in _RESULT_ATTRIBUTES}
    row["blocking"] = _mean_blocking(result)
    if result.live:
        row |= {name: result.live[name] for name in (*_LIVE_MEASURES, "auctioneer")}
        row |= {"live_bound": result.live["bound"], "cost": result.live["cost_rate"]}
    row["lsps"] = len(result.lsps)

    for role in ("lsp", "link"):
        groups = [group for group in result.strategies if group["role"] == role]
        row |= {f"{role}_{gain}": _total(groups, gain) for gain in _GAINS}
    if "igp_utilisation" in result.links[0]:
        row |= _baseline_measures(result)
    row |= _gains_by_name(result)
    row |= _wins(row, _named_groups(scenario))
    row |= _session_measures(result)
    return row


def overall_efficiency(result: Result) -> float | None:
    """Return a whole run's share of its bound: the mean over its sessions, or over a live run's time."""
    return result.live["bound_share"] if result.live else session_efficiency(result.sessions)


def _total(rows: Rows, gain: str) -> float:
    """Return the sum of one column, such as `payoff`, over some rows of a result.

    A live run's `live_` column, which holds what real calls earned, is used where there is one.
    """
    return math.fsum(row.get(f"live_{gain}", row[gain]) for row in rows)


def _mean_blocking(result: Result) -> float | None:
    """Return the blocking probability over all classes that have one, weighted by their loads."""
    classes = [row for row in result.classes if row["blocking"] is not None]
    load = sum(row["load"] for row in classes)
    if not load:
        return None
    return sum(row["load"] * row["blocking"] for row in classes) / load


def _baseline_measures(result: Result) -> Row:
    """Return peak utilisation and traffic carried, for the market's plan and the present (IGP) routing."""
    row: Row = {}
    for prefix in ("", "igp_"):
        row[f"{prefix}peak"] = max(link[f"{prefix}utilisation"] for link in result.links)
        if traffic := result.traffic:
            carried = traffic[f"{prefix}carried"]
            row[f"{prefix}carried"] = carried
            row[f"{prefix}carried_share"] = carried / traffic["offered"] if traffic["offered"] else None
    return row


def _gains_by_name(result: Result) -> Row:
    """Return the payoff per agent of each group, strategy and owner, and each owner's total payoff.

    Groups and strategies also get their surplus per agent. The keys are a study's column names.
    """
    rows_by_name: dict[str, Rows] = {}
    for group in result.strategies:
        for name in dict.fromkeys((group["name"], group["strategy"])):
            rows_by_name.setdefault(name, []).append(group)

    row: Row = {}
    for name, groups in rows_by_name.items():
        agent_count = sum(group["agents"] for group in groups)
        for gain in _GAINS:
            row[f"mean_{gain}_{name}"] = _total(groups, gain) / agent_count
        row[SESSION_PAYOFF + name] = _total(groups, "session_payoff") / agent_count
    for owner in result.owners:
        payoff = _total([owner], "payoff")
        row[f"total_payoff_{owner['name']}"] = payoff
        row[f"mean_payoff_{owner['name']}"] = payoff / owner["agents"]
        row[SESSION_PAYOFF + owner["name"]] = owner["session_payoff"] / owner["agents"]
    return row


def _wins(row: Row, named_groups: list[str]) -> Row:
    """Return a score for each named group of agents in one run: 1 if it earned most per agent, or else 0.

    The payoffs are the session payoffs in `row`. Groups that differ by rounding alone share the 1 equally.
    There are no scores unless two groups have agents.
    """
    payoffs = {name: row[SESSION_PAYOFF + name] for name in named_groups if SESSION_PAYOFF + name in row}
    if len(payoffs) < 2:
        return {}
    best = max(payoffs.values())
    winners = [name for name, payoff in payoffs.items() if math.isclose(payoff, best)]
    return {WINS + name: 1 / len(winners) if name in winners else 0.0 for name in payoffs}


def _session_measures(result: Result) -> Row:
    """Return the last session's mean price and Smith's alpha (how far prices are from equilibrium).

    With several sessions, also return the efficiency over all, and the mean alpha and efficiency of the first
    few and the last few.
    """
    sessions = result.sessions
    of_last = {name: sessions[-1].get(name) for name in ("mean_price", "alpha")}
    if len(sessions) == 1:
        return of_last

    row: Row = {"session_efficiency": session_efficiency(sessions), **of_last}
    ends = {"early": sessions[:_SESSIONS_AT_EACH_END], "late": sessions[-_SESSIONS_AT_EACH_END:]}
    for name in _EARLY_AND_LATE_MEASURES:
        end, figure = name.split("_")
        known = [session[figure] for session in ends[end] if session[figure] is not None]
        row[name] = math.fsum(known) / len(known) if known else None
    return row


def deviation_measures(deviant: Scenario, result: Result, deviant_result: Result) -> Row:
    """Return what some agents gain by switching strategy, and what that does to the market's efficiency.

    The last agent rule of `deviant` makes the switch. `result` is the run without that rule, and
    `deviant_result` the run with it.
    """
    rule_of_agent = assign_rules(deviant)
    deviation_rule = len(deviant.agents) - 1

    def deviators(outcome: Result) -> Rows:
        return [
            agent
            for agent in outcome.agents
            if rule_of_agent.get((agent["role"], agent["name"])) == deviation_rule
        ]

    before = deviators(result)
    after = deviators(deviant_result)
    row: Row = {}
    if len(result.sessions) > 1:
        row["session_deviation_gain"] = _total(after, "session_payoff") - _total(before, "session_payoff")
    row["group_surplus"] = _total(before, "surplus")
    row["group_payoff"] = _total(before, "payoff")
    row["deviation_gain"] = _total(after, "payoff") - _total(before, "payoff")
    row["deviation_efficiency_change"] = deviant_result.efficiency - result.efficiency
    return row
