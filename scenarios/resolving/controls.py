"""Checks an experimenter's controls under `market`: shocks, redraws and the ceiling."""

from collections import Counter
from dataclasses import replace

from .. import limits
from ..errors import listing
from ..population import struck
from ..scenario import Scenario
from ..schema.agent_rows import ShockRow
from ..sessions import Shock, in_session
from .agent_rules import resolve_selector

_FAINT = 1e-4
"""The default least profit is a millionth of the first session's prices, and so 1% of these."""


def resolve_controls(rows: list[ShockRow], scenario: Scenario) -> Scenario:
    shocks = [
        resolve_selector(row, scenario, ("market", "shocks", index), f"shock {index + 1}")
        for index, row in enumerate(rows)
    ]
    scenario = replace(scenario, market=replace(scenario.market, shocks=shocks))
    if scenario.live:
        return _without_changes(scenario)
    for index, shock in enumerate(shocks):
        _check_shock(scenario, index, shock)
    if scenario.market.redraw and (scenario.market.sessions == 1 or not scenario.ranges):
        cause = "market.sessions is 1" if scenario.ranges else "no value or cost is drawn from a range"
        scenario.document.warn(("market", "redraw"), f"market.redraw has no effect: {cause}")
    _check_ceiling(scenario)
    return scenario


def warn_of_lone_draws(scenario: Scenario) -> None:
    """A draw is shared among values, or among costs, but not between the two."""
    users = Counter(
        (key[0], drawn["draw"], *key[2:]) for key, drawn in scenario.ranges.items() if "draw" in drawn
    )
    if lone := dict.fromkeys(
        name for (_, name, *_), count in users.items() if count == 1 and "#" not in name
    ):
        cause = "no other row draws the same kind of thing under that name"
        place = (
            ("network",)
            if next(key for key in users if key[1] in lone)[0] in ("cost", "costs")
            else ("traffic",)
        )
        scenario.document.warn(place, f"`draw` makes no twins for {listing(lone)}: {cause}")


def _without_changes(scenario: Scenario) -> Scenario:
    for key in ("redraw", "shocks"):
        if getattr(scenario.market, key):
            cause = "its calls earn the same throughout; live.events can change the loads"
            scenario.document.warn(("market", key), f"market.{key} has no effect in a live run: {cause}")
    return replace(scenario, market=replace(scenario.market, redraw=False, shocks=[]))


def _check_shock(scenario: Scenario, index: int, shock: Shock) -> None:
    place = ("market", "shocks", index)
    item = f"shock {index + 1}"
    agents = struck(scenario, shock)
    if not agents:
        raise scenario.fault(place, f"{item}: it takes no agent")
    terms = in_session(scenario, shock["session"], scenario.seed)
    costs = [*terms.costs.values(), *(units[-1] for units in terms.unit_costs.values())]
    if max([terms.top_rate, *costs]) > limits.REVENUE:
        raise scenario.fault(place, f"{item}: it takes a value or cost past the limit of {limits.REVENUE:g}")
    if shock["session"] > scenario.market.sessions:
        cause = f"it comes in session {shock['session']}, and market.sessions is {scenario.market.sessions}"
    elif 0 < terms.highest_value < _FAINT * scenario.highest_value:
        cause = "it leaves values so small that the first session's tolerances may hide their gains"
        return scenario.document.warn(place, f"{item}: {cause}")
    elif shock.get("shift") == 0 or shock.get("scale") == 1:
        cause = "it leaves every value and cost as it is"
    elif shock.get("shift", 0) <= 0 and all(
        role == "link" and name not in terms.costs and name not in terms.unit_costs for role, name in agents
    ):
        cause = "its links have no cost"
    else:
        return
    scenario.document.warn(place, f"{item} has no effect: {cause}")


def _check_ceiling(scenario: Scenario) -> None:
    rules = scenario.market
    if rules.ceiling is None:
        return
    sessions = sorted(
        {1, *(shock["session"] for shock in rules.shocks if shock["session"] <= rules.sessions)}
    )
    highest = max(in_session(scenario, session, scenario.seed).highest_value for session in sessions)
    if highest > rules.ceiling:
        cause = (
            f"a unit can be worth {highest:g}, and strategies that use the ceiling look at no higher price"
        )
        scenario.document.warn(("market", "ceiling"), f"market.ceiling is {rules.ceiling:g}, but {cause}")
