"""The few figures at the top of a run's report."""

from typing import Any

from ...scenarios.policies import sells_routes
from ..results.labels import amount, percent
from ..results.measures import session_efficiency
from ..results.result import Result
from ..results.summary import STOPS

Card = dict[str, str]


def card(label: str, value: str, note: str) -> Card:
    return {"label": label, "value": value, "note": note}


def plan_cards(result: Result) -> list[Card]:
    offered = "" if result.offered_revenue is None else f"of {amount(result.offered_revenue)} offered"
    offered += f"; less a cost of {amount(result.cost)}" if result.cost else ""
    gains = "" if result.gains_share is None else f"; {result.gains_share:.1%} of the possible gains"
    return [
        card("Revenue", amount(result.revenue), offered),
        card("Efficiency", f"{result.efficiency:.3%}", f"of the bound{gains}"),
        card(
            "Bound",
            amount(result.bound),
            "no plan earns more" + (" after costs" if "cost" in result.links[0] else ""),
        ),
        card("Trades", f"{result.rounds:,}", f"until {STOPS.get(result.stop, result.stop)}"),
    ]


def live_cards(result: Result, live: dict[str, Any]) -> list[Card]:
    half = live["revenue_rate_ci"][1] - live["revenue_rate"]
    planned = live["planned_revenue"]
    if sells_routes(live["policy"]):
        deals = "Routes sold"
        count = live["offered"] - live["blocked"]
    else:
        deals = "Trades"
        count = live["trades"]
    cards = [
        card("Revenue rate", amount(live["revenue_rate"]), f"± {amount(half)} (95% interval)"),
        card(
            "Blocking",
            percent(live["blocking"]),
            f"of {live['offered']:,} calls; {live['dropped']:,} dropped",
        ),
        card(deals, f"{count:,}", f"after the warm-up; {live['policy']} policy"),
    ]
    if live.get("bound_share") is not None:
        cards.append(
            card(
                "Of the fluid bound",
                percent(live["bound_share"]),
                f"no policy earns over {amount(live['bound'])}",
            )
        )
    if planned is not None and result.bound:
        cards.append(card("Opening plan", amount(planned), f"{planned / result.bound:.2%} of the bound"))
    return cards


def laboratory_cards(result: Result) -> list[Card]:
    last = result.sessions[-1]
    count = len(result.sessions)
    mean = session_efficiency(result.sessions) if count > 1 else None
    when = ", last session" if count > 1 else ""
    cards = [
        card("Efficiency", percent(result.efficiency), "of the bound")
        if mean is None
        else card("Mean efficiency", percent(mean), f"{percent(result.efficiency)} in the last session"),
        card(f"Gain{when}", amount(result.revenue - result.cost), f"the bound is {amount(result.bound)}"),
    ]
    if last.get("mean_price") is not None:
        equilibrium = f"the equilibrium is {amount(last['equilibrium_price'])}"
        cards.append(card(f"Mean price{when}", amount(last["mean_price"]), equilibrium))
    ending = f"in {count:,} sessions" if count > 1 else f"until {STOPS.get(result.stop, result.stop)}"
    return [*cards, card("Trades", f"{result.rounds:,}", ending)]
