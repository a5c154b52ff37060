"""Checks the settings by which an experimenter controls agents' values, costs and prices.

They are scheduled changes (`market.shocks`), fresh random values in each session (`market.redraw`), the price
ceiling, and the `draw` names that give agents the same random values.
"""

from collections import Counter
from dataclasses import replace

from .. import limits
from ..errors import listing
from ..population import AgentKey, shocked_agents
from ..scenario import Scenario, policy_of
from ..schema.agent_rows import ShockRow
from ..shocks import Shock
from ..terms import after_each_shock, every_terms, is_reached
from .agent_rules import resolve_selector

_TINY_VALUE_RATIO = 1e-4
"""Warn if a scheduled change (a shock) cuts the agents' highest value below this fraction of the original.

The default least profit is a millionth of the first session's prices, which is already 1% of such values.
"""
_HOW_TO_TIME = {
    "at": "a `session` under market.shocks has no effect in a live run; give `at`, a time",
    "session": "`at` under market.shocks has no effect without a `live` section; give a `session`",
}
"""What to tell a user whose shock is timed for the other kind of run, by the key that this kind needs."""


def resolve_controls(rows: list[ShockRow], scenario: Scenario) -> Scenario:
    """Check the scheduled changes to values and costs (`market.shocks`), and add them to the scenario.

    Also warn of any shock, `market.redraw` or `market.ceiling` that cannot work as meant. Shocks and redraws
    that are for the other kind of run, live or not, are removed.
    """
    rules = scenario.market
    policy = policy_of(scenario)
    shocks: dict[int, Shock] = {}
    for index, row in enumerate(rows):
        place = ("market", "shocks", index)
        shock = resolve_selector(row, scenario, place, f"shock {index + 1}")
        if policy.shock_key in shock:
            shocks[index] = shock
        else:
            scenario.document.warn(place, f"shock {index + 1}: {_HOW_TO_TIME[policy.shock_key]}")

    if rules.redraw and (cause := _why_nothing_is_redrawn(scenario)):
        scenario.document.warn(("market", "redraw"), f"market.redraw has no effect: {cause}")
    redraw = rules.redraw and policy.redraws
    scenario = replace(scenario, market=replace(rules, shocks=list(shocks.values()), redraw=redraw))

    rows_in_file = list(shocks)
    for indices, after in after_each_shock(scenario):
        for index in indices:
            _check_shock(scenario, index, rows_in_file[index], after)
    _check_ceiling(scenario)
    return scenario


def warn_of_lone_draws(scenario: Scenario) -> None:
    """Warn of each `draw` name that only one random range in the scenario uses.

    Such a name is meant to give several agents the same random draw, so used once it does nothing. A draw is
    shared among values, or among costs, but not between a value and a cost.
    """
    uses = Counter(
        (what, written["draw"], *unit)
        for (what, _, *unit), written in scenario.ranges.items()
        if "draw" in written
    )
    # A name with "#" is that of a later member of a row with a `count`, whose first member speaks for it.
    lone_names = dict.fromkeys(
        name for (_, name, *_), count in uses.items() if count == 1 and "#" not in name
    )
    if not lone_names:
        return
    first_drawn = next(what for what, name, *_ in uses if name in lone_names)
    section = "network" if first_drawn in ("cost", "costs") else "traffic"
    cause = "no other row draws the same kind of thing under that name"
    scenario.document.warn((section,), f"`draw` makes no twins for {listing(lone_names)}: {cause}")


def _why_nothing_is_redrawn(scenario: Scenario) -> str | None:
    """Return why `market.redraw` would draw no new value or cost, or None if it would."""
    if not policy_of(scenario).redraws:
        return "a live run draws them once; `call_value` gives each call a value of its own"
    if not scenario.ranges:
        return "no value or cost is drawn from a range"
    return "market.sessions is 1" if scenario.market.sessions == 1 else None


def _check_shock(scenario: Scenario, index: int, row_in_file: int, after: Scenario) -> None:
    """Check the shock with this index in the scenario's `market.shocks`, which leaves the terms `after`.

    Raise an error if it selects no agent, or takes a value or cost past `limits.REVENUE`. Warn if it has no
    effect, or leaves the values tiny.
    """
    shock = scenario.market.shocks[index]
    place = ("market", "shocks", row_in_file)
    item = f"shock {row_in_file + 1}"
    agents = shocked_agents(scenario, shock)
    if not agents:
        raise scenario.fault(place, f"{item}: it takes no agent")

    highest_costs = [*after.costs.values(), *(costs[-1] for costs in after.unit_costs.values())]
    if max([after.top_rate, *highest_costs]) > limits.REVENUE:
        raise scenario.fault(place, f"{item}: it takes a value or cost past the limit of {limits.REVENUE:g}")

    warning = None
    if not is_reached(scenario, index):
        warning = f"{item} has no effect: {_why_too_late(scenario, shock)}"
    elif 0 < after.highest_value < _TINY_VALUE_RATIO * scenario.highest_value:
        warning = (
            f"{item}: it leaves values so small that the first session's tolerances may hide their gains"
        )
    elif shock.get("shift") == 0 or shock.get("scale") == 1:
        warning = f"{item} has no effect: it leaves every value and cost as it is"
    elif shock.get("shift", 0) <= 0 and _are_costless_links(agents, after):
        warning = f"{item} has no effect: its links have no cost"
    if warning:
        scenario.document.warn(place, warning)


def _why_too_late(scenario: Scenario, shock: Shock) -> str:
    if "at" in shock:
        return f"it comes at {shock['at']:g}, when the run is over"
    return f"it comes in session {shock['session']}, and market.sessions is {scenario.market.sessions}"


def _are_costless_links(agents: set[AgentKey], scenario: Scenario) -> bool:
    return all(role == "link" and name not in scenario.costly for role, name in agents)


def _check_ceiling(scenario: Scenario) -> None:
    """Warn if a bandwidth unit can be worth more than the price cap `market.ceiling`.

    The values are checked in the first session, and after each scheduled change to them.
    """
    rules = scenario.market
    if rules.ceiling is None:
        return
    highest = max(terms.highest_value for terms in every_terms(scenario))
    if highest > rules.ceiling:
        cause = (
            f"a unit can be worth {highest:g}, and strategies that use the ceiling look at no higher price"
        )
        scenario.document.warn(("market", "ceiling"), f"market.ceiling is {rules.ceiling:g}, but {cause}")
