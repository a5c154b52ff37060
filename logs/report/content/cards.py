"""The cards that show the few main figures at the top of a run's report."""

from ...results.formatting import amount, percent
from ...results.measures import session_efficiency
from ...results.queries import has_link_costs, has_several_sessions, stop_reason
from ...results.result import Result
from .parts import Card, card


def plan_cards(result: Result) -> list[Card]:
    """Return the headline figures for the report of a run without simulated calls.

    They are its revenue, its efficiency, the upper bound on revenue, and its number of trades.
    """
    revenue_note = "" if result.offered_revenue is None else f"of {amount(result.offered_revenue)} offered"
    if result.cost:
        revenue_note += f"; less a cost of {amount(result.cost)}"
    efficiency_note = "of the bound"
    if result.gains_share is not None:
        efficiency_note += f"; {result.gains_share:.1%} of the possible gains"
    bound_note = "no plan earns more after costs" if has_link_costs(result) else "no plan earns more"
    return [
        card("Revenue", amount(result.revenue), revenue_note),
        card("Efficiency", f"{result.efficiency:.3%}", efficiency_note),
        card("Bound", amount(result.bound), bound_note),
        card("Trades", f"{result.rounds:,}", f"until {stop_reason(result)}"),
    ]


def experiment_cards(result: Result) -> list[Card]:
    """Return the headline figures of a market experiment: its efficiency, gain, mean price and trades."""
    if has_several_sessions(result):
        mean_efficiency = session_efficiency(result.sessions)
        when = ", last session"
        trades_note = f"in {len(result.sessions):,} sessions"
    else:
        mean_efficiency = None
        when = ""
        trades_note = f"until {stop_reason(result)}"

    efficiency = percent(result.efficiency)
    if mean_efficiency is None:
        cards = [card("Efficiency", efficiency, "of the bound")]
    else:
        cards = [card("Mean efficiency", percent(mean_efficiency), f"{efficiency} in the last session")]
    gain = amount(result.revenue - result.cost)
    cards.append(card(f"Gain{when}", gain, f"the bound is {amount(result.bound)}"))

    last = result.sessions[-1]
    if last.get("mean_price") is not None:
        equilibrium = f"the equilibrium is {amount(last['equilibrium_price'])}"
        cards.append(card(f"Mean price{when}", amount(last["mean_price"]), equilibrium))
    cards.append(card("Trades", f"{result.rounds:,}", trades_note))
    return cards
