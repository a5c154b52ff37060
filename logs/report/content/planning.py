"""The top of a capacity planner's report: whether the traffic fits, what to upgrade, and utilisation maps."""

from typing import Any

from ....scenarios.scenario import Scenario
from ...results.planning_answers import answers
from ...results.result import Result
from ...results.traffic import Traffic, goes_short, traffic_text, traffic_warnings
from ...results.traffic_fit import (
    FULL,
    OVERLOADED,
    TODAYS_ROUTING,
    carried_share_text,
    fits,
    loadings,
    remarks,
)
from ..chart import COLOURS, RAMP
from .parts import Card, Content, Section, advice_notes, card

_BANDS: list[dict[str, Any]] = [
    {"least": 0.0, "label": "under 50%", "colour": RAMP[0], "width": 0.6, "dashed": False},
    {"least": 0.5, "label": "50 to 80%", "colour": RAMP[1], "width": 0.8, "dashed": False},
    {"least": 0.8, "label": "over 80%", "colour": RAMP[2], "width": 1.0, "dashed": False},
    {"least": FULL, "label": "full", "colour": RAMP[3], "width": 1.3, "dashed": False},
    {"least": OVERLOADED, "label": "over 100%", "colour": COLOURS[1], "width": 1.8, "dashed": True},
]
"""The legend label and line style for each range of link utilisation on a map. A range starts at `least`.

The relative width and the dashes repeat what the colour says, so that a map can be read without colour.
"""


def planning_content(result: Result, traffic: Traffic, scenario: Scenario, market: Content) -> Content:
    """Return the headline figures, notes, tables and maps at the top of a capacity planner's report.

    `market` has the run's usual cards, notes and tables, which go further down the page. Warnings about the
    input stay at the top. The warning that traffic is not carried goes down too, since the cards say so.
    """
    utilisation = {loading.name: loading.utilisation for loading in loadings(result, traffic)}
    shortfall_warnings = traffic_warnings(traffic)
    input_warnings = [warning for warning in result.warnings if warning not in shortfall_warnings]
    return {
        "cards": _cards(result, traffic),
        "notes": remarks(result, traffic) + input_warnings,
        "answers": planning_sections(result, traffic),
        "maps": utilisation_maps(utilisation, _baseline_note(scenario, TODAYS_ROUTING in utilisation)),
        "market": market | {"notes": advice_notes(result) + shortfall_warnings},
    }


def planning_sections(result: Result, traffic: Traffic) -> list[Section]:
    """Return a report's tables of the fullest links and, if traffic is lost, whose it is and what to upgrade.

    The last table takes the page's whole width.
    """
    sections = []
    for answer in answers(result, traffic):
        section = answer._asdict()
        if not answer.rows:
            section |= {"note": "", "empty": answer.note}
        sections.append(section)
    sections[-1]["wide"] = True
    return sections


def _cards(result: Result, traffic: Traffic) -> list[Card]:
    """Return a planning report's headline figures: whether the traffic fits, what is carried, and peak load.

    The last two are also given for plain IGP routing ("today's routing"), if the result holds that.
    """

    def carried_card(label: str, carried: float) -> Card:
        note = f"{carried_share_text(traffic, carried)} of {traffic_text(traffic, traffic['offered'])}"
        return card(label, traffic_text(traffic, carried), note)

    plan, *baselines = loadings(result, traffic)
    answer = {True: "Yes", False: "No", None: "Not in this plan"}[fits(result, traffic)]
    if goes_short(traffic):
        shortfall = f"{traffic_text(traffic, traffic['not_carried'])} is not carried"
    else:
        shortfall = "all is carried"

    cards = [
        card("Does the traffic fit?", answer, shortfall),
        carried_card("Carried", plan.carried),
        card("Peak load", f"{plan.peak:.1%}", plan.strain_text),
    ]
    for today in baselines:
        cards.append(carried_card("Today's routing carries", today.carried))
        cards.append(card("Today's peak load", f"{today.peak:.1%}", today.strain_text))
    return cards


def _baseline_note(scenario: Scenario, has_baseline: bool) -> str:
    """Return the note for a report's maps that describes the IGP routing baseline, or why it is absent."""
    if has_baseline:
        return "Today's routers split traffic equally over routes of least metric, however full those are."
    if all(link.id in scenario.metrics or not link.capacity for link in scenario.links):
        return "Today's routing is not shown, as this result does not hold it. That takes steady traffic."
    return "Today's routing is not shown, as that takes a metric on every link."


def utilisation_maps(utilisation: dict[str, list[float]], note: str) -> Content:
    """Return the data for a report's side-by-side maps of link utilisation.

    `utilisation` has every link's utilisation for each map, by the map's title. In the result, each link also
    has the index of the utilisation range that sets its style.
    """

    def band_index(share: float) -> int:
        return sum(share >= band["least"] for band in _BANDS[1:])

    panels = [
        {"title": title, "links": [[round(share, 4), band_index(share)] for share in shares]}
        for title, shares in utilisation.items()
    ]
    return {"title": "Utilisation", "note": note, "bands": _BANDS, "panels": panels}
