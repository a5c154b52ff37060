"""Checks the settings by which an experimenter controls agents' values, costs and prices.

They are scheduled changes (`market.shocks`), fresh random values in each session (`market.redraw`), the price
ceiling, and the `draw` names that give agents the same random values.
"""

from collections import Counter
from dataclasses import replace

from .. import limits
from ..errors import listing
from ..population import AgentKey, shocked_agents
from ..scenario import Scenario
from ..schema.agent_rows import ShockRow
from ..sessions import Shock, in_session
from .agent_rules import resolve_selector

_TINY_VALUE_RATIO = 1e-4
"""Warn if a scheduled change (a shock) cuts the agents' highest value below this fraction of the original.

The default least profit is a millionth of the first session's prices, which is already 1% of such values.
"""


def resolve_controls(rows: list[ShockRow], scenario: Scenario) -> Scenario:
    """Check the scheduled changes to values and costs (`market.shocks`), and add them to the scenario.

    Also warn of any shock, `market.redraw` or `market.ceiling` that cannot work as meant. A live run has its
    shocks and redraws removed.
    """
    shocks = [
        resolve_selector(row, scenario, ("market", "shocks", index), f"shock {index + 1}")
        for index, row in enumerate(rows)
    ]
    scenario = replace(scenario, market=replace(scenario.market, shocks=shocks))
    if scenario.live:
        return _without_redraws_or_shocks(scenario)

    for index, shock in enumerate(shocks):
        _check_shock(scenario, index, shock)
    if scenario.market.redraw and (scenario.market.sessions == 1 or not scenario.ranges):
        cause = "market.sessions is 1" if scenario.ranges else "no value or cost is drawn from a range"
        scenario.document.warn(("market", "redraw"), f"market.redraw has no effect: {cause}")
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


def _without_redraws_or_shocks(scenario: Scenario) -> Scenario:
    """Return the scenario with `market.redraw` and `market.shocks` turned off, and warn if either was set.

    They change values between sessions, which has no effect in a simulation of calls over time.
    """
    for key in ("redraw", "shocks"):
        if getattr(scenario.market, key):
            cause = "its calls earn the same throughout; live.events can change the loads"
            scenario.document.warn(("market", key), f"market.{key} has no effect in a live run: {cause}")
    return replace(scenario, market=replace(scenario.market, redraw=False, shocks=[]))


def _check_shock(scenario: Scenario, index: int, shock: Shock) -> None:
    """Check one scheduled change to agents' values and costs, the row `index` of `market.shocks`.

    Raise an error if it selects no agent, or takes a value or cost past `limits.REVENUE`. Warn if it has no
    effect, or leaves the values tiny.
    """
    place = ("market", "shocks", index)
    item = f"shock {index + 1}"
    agents = shocked_agents(scenario, shock)
    if not agents:
        raise scenario.fault(place, f"{item}: it takes no agent")

    after = in_session(scenario, shock["session"], scenario.seed)
    highest_costs = [*after.costs.values(), *(costs[-1] for costs in after.unit_costs.values())]
    if max([after.top_rate, *highest_costs]) > limits.REVENUE:
        raise scenario.fault(place, f"{item}: it takes a value or cost past the limit of {limits.REVENUE:g}")

    warning = None
    if shock["session"] > scenario.market.sessions:
        cause = f"it comes in session {shock['session']}, and market.sessions is {scenario.market.sessions}"
        warning = f"{item} has no effect: {cause}"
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


def _are_costless_links(agents: set[AgentKey], scenario: Scenario) -> bool:
    return all(role == "link" and name not in scenario.costly for role, name in agents)


def _check_ceiling(scenario: Scenario) -> None:
    """Warn if a bandwidth unit can be worth more than the price cap `market.ceiling`.

    The values are checked in the first session, and after each scheduled change to them.
    """
    rules = scenario.market
    if rules.ceiling is None:
        return
    shock_sessions = {shock["session"] for shock in rules.shocks if shock["session"] <= rules.sessions}
    sessions = sorted({1, *shock_sessions})
    highest = max(in_session(scenario, session, scenario.seed).highest_value for session in sessions)
    if highest > rules.ceiling:
        cause = (
            f"a unit can be worth {highest:g}, and strategies that use the ceiling look at no higher price"
        )
        scenario.document.warn(("market", "ceiling"), f"market.ceiling is {rules.ceiling:g}, but {cause}")
