"""The content of a live run's report, which leads with time and ends with any plan of LSPs."""

from typing import Any

from ....scenarios.policies import Policy
from ....scenarios.scenario import policy_of
from ...inspection.replaying import Playback
from ...results.formatting import amount, percent
from ...results.payoff_tables import has_named_groups
from ...results.result import Result
from ..charts.agents import payoff_charts
from ..charts.live import plan_charts, time_charts
from ..live_frames import LiveFrames
from .live_timeline import timeline_data
from .parts import Card, Content, card
from .run import blocking_section, heading, payoff_sections, upgrade_section
from .viewer import viewer_data


def live_content(result: Result, live: dict[str, Any], playback: Playback) -> Content:
    """Return everything that a live run's report shows, given its `live` figures and a fresh playback."""
    scenario = playback.ledger.scenario
    policy = policy_of(scenario)
    frames = LiveFrames(playback, result, live)
    has_market = policy.has_lsps or policy.prices_calls
    payoffs = payoff_charts(result, "live_payoff") if has_market else []
    return {
        **heading(result, scenario, _market_name(result, policy)),
        "cards": _cards(live, policy),
        "notes": result.warnings,
        "lead": time_charts(result, live, frames),
        "timeline": timeline_data(live, frames),
        "run": viewer_data(result, frames),
        "answers": [
            blocking_section(live["classes"], "revenue_rate"),
            *payoff_sections(result, by_group=has_named_groups(result)),
        ],
        "charts": [chart for chart in payoffs if chart],
        "plan": _plan_content(result, live, frames) if policy.has_lsps else None,
    }


def _market_name(result: Result, policy: Policy) -> str:
    """Return a few words that say how a live run's bandwidth was allocated."""
    if policy.has_lsps:
        return f"mechanism {result.mechanism}"
    return "spot market" if policy.prices_calls else "no market"


def _cards(live: dict[str, Any], policy: Policy) -> list[Card]:
    """Return a live run's headline figures: its revenue rate, blocking, activity and share of the bound."""
    half_width = live["revenue_rate_ci"][1] - live["revenue_rate"]
    blocking_note = "of the offered revenue"
    if live["offered"]:
        blocking_note = f"of {live['offered']:,} calls; {live['dropped']:,} dropped"
    cards = [
        card("Revenue rate", amount(live["revenue_rate"]), f"± {amount(half_width)} (95% interval)"),
        card("Blocking", percent(live["blocking"]), blocking_note),
    ]

    activity_note = f"after the warm-up; {policy.name} policy"
    if policy.has_lsps:
        cards.append(card("Trades", f"{live['trades']:,}", activity_note))
    else:
        label = "Routes sold" if policy.prices_calls else "Calls admitted"
        cards.append(card(label, f"{live['offered'] - live['blocked']:,}", activity_note))

    if live.get("bound_share") is not None:
        bound_note = f"no policy earns over {amount(live['bound'])}"
        if live.get("cost_rate"):
            bound_note += " after costs"
        cards.append(card("Of the fluid bound", percent(live["bound_share"]), bound_note))
    return cards


def _plan_content(result: Result, live: dict[str, Any], frames: LiveFrames) -> Content:
    """Return the last part of a live run's report: its opening plan, its trades and its last allocation."""
    efficiency = result.sessions[-1].get("efficiency")  # Results of the first releases lack it.
    note = "promised" if efficiency is None else f"promised; an efficiency of {percent(efficiency)}"
    return {
        "cards": [card("Opening plan", amount(live["planned_revenue"]), note)],
        "notes": [],
        "answers": [upgrade_section(result)],
        "charts": plan_charts(result, frames),
    }
