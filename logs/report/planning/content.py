"""What leads the page of a plan that has traffic: the planner's answers, and maps of utilisation."""

from typing import Any

from ....scenarios.scenario import Scenario
from ...results.planning.answers import answers
from ...results.planning.fit import FULL, OVER, TODAY, carried_share, fits, loadings, remarks
from ...results.rates import goes_short, shown, traffic_warnings
from ...results.result import Result
from ..cards import Card, card
from ..chart import COLOURS, RAMP

BANDS = [
    {"least": least, "label": label, "colour": colour, "width": width, "dashed": least == OVER}
    for least, label, colour, width in (
        (0.0, "under 50%", RAMP[0], 0.6),
        (0.5, "50 to 80%", RAMP[1], 0.8),
        (0.8, "over 80%", RAMP[2], 1.0),
        (FULL, "full", RAMP[3], 1.3),
        (OVER, "over 100%", COLOURS[1], 1.8),
    )
]
"""How a map draws a link, from some utilisation up. Width and dashes say what colour does."""


def planning_content(
    result: Result, traffic: dict[str, Any], scenario: Scenario, market: dict[str, Any]
) -> dict[str, Any]:
    """The `market`'s cards and answers follow. Warnings are of the input, so they stay at the top."""
    shares = {way.name: way.utilisation for way in loadings(result, traffic)}
    said = traffic_warnings(traffic)
    return {
        "cards": _cards(result, traffic),
        "notes": remarks(result, traffic) + [one for one in result.warnings if one not in said],
        "answers": planning_answers(result, traffic),
        "maps": utilisation_maps(shares, _about(scenario, TODAY in shares)),
        "market": market | {"notes": [*filter(None, [result.advice]), *said]},
    }


def planning_answers(result: Result, traffic: dict[str, Any]) -> list[dict[str, Any]]:
    """The last has the page's width."""
    found = [
        answer._asdict() | ({} if answer.rows else {"note": "", "empty": answer.note})
        for answer in answers(result, traffic)
    ]
    return [*found[:-1], found[-1] | {"wide": True}]


def _cards(result: Result, traffic: dict[str, Any]) -> list[Card]:
    ours, *todays = loadings(result, traffic)
    answer = {True: "Yes", False: "No", None: "Not in this plan"}[fits(result, traffic)]
    left = (
        f"{shown(traffic, traffic['not_carried'])} is not carried"
        if goes_short(traffic)
        else "all is carried"
    )
    of_all = f"of {shown(traffic, traffic['offered'])}"
    cards = [
        card("Does the traffic fit?", answer, left),
        card("Carried", shown(traffic, ours.carried), f"{carried_share(traffic, ours.carried)} {of_all}"),
        card("Peak load", f"{ours.peak:.1%}", ours.strained),
    ]
    for today in todays:
        share = carried_share(traffic, today.carried)
        cards.append(card("Today's routing carries", shown(traffic, today.carried), f"{share} {of_all}"))
        cards.append(card("Today's peak load", f"{today.peak:.1%}", today.strained))
    return cards


def _about(scenario: Scenario, has_today: bool) -> str:
    if has_today:
        return "Today's routers split traffic equally over routes of least metric, however full those are."
    if all(link.id in scenario.metrics or not link.capacity for link in scenario.links):
        return "Today's routing is not shown, as this result does not hold it. That takes steady traffic."
    return "Today's routing is not shown, as that takes a metric on every link."


def utilisation_maps(shares: dict[str, list[float]], note: str) -> dict[str, Any]:
    """A map for each of these titles. A link has its utilisation and its place in `BANDS`."""

    def band(share: float) -> int:
        return sum(share >= row["least"] for row in BANDS[1:])

    panels = [
        {"title": title, "links": [[round(share, 4), band(share)] for share in links]}
        for title, links in shares.items()
    ]
    return {"title": "Utilisation", "note": note, "bands": BANDS, "panels": panels}
