"""The content of the report of `xfg failures`: the failures ranked, and the run with nothing failed."""

from pathlib import Path
from typing import Any

from ...inspection.replaying import Playback
from ...results.failure_result import (
    BEFORE,
    OWN_LOADS_NOTE,
    failure_table,
    hits_demands,
    load_column,
    loss_of,
    read_failures,
    read_worst_links,
    worst_links_table,
)
from ...results.queries import has_link_costs
from ...results.result import Result, read_result
from ...results.result_fields import Rows
from ...results.study_result import read_manifest
from ...results.traffic_fit import OVERLOADED
from ..chart import Chart, rounded, series_of
from .parts import Card, Content, Section, advice_notes, card, section
from .planning import utilisation_maps
from .run import run_content

# These limits keep the tables and the chart readable. The two CSV files hold everything.
_MOST_FAILURES = 20
_MOST_BARS = 15
_MOST_LINKS = 10

_HARMLESS_LOSS = 1e-4
"""The greatest share of the revenue that a link failure may lose and still be reported as harmless."""


def failures_content(folder: Path) -> Content:
    """Return everything that the report of a set of failures shows, given its folder."""
    before = read_result(folder / BEFORE)
    content = run_content(before, Playback(folder / BEFORE), as_plan=True)
    failures = read_failures(folder)
    worst_links = read_worst_links(folder)
    links_of = read_manifest(folder)["failures"]

    revenue_name = "revenue after costs" if has_link_costs(before) else "revenue"
    # The run keeps one of its own cards: what it carries if it has traffic, or else its revenue.
    run_card = content["cards"][1 if before.traffic else 0]
    return content | {
        "title": f"{before.scenario}: failures",
        "cards": [*_cards(failures, revenue_name), run_card],
        "notes": advice_notes(before) + before.warnings,
        "answers": _sections(failures, worst_links, revenue_name),
        "maps": _maps(before, worst_links) if worst_links and before.traffic else None,
        "market": None,
        "charts": [_ranking_chart(failures, revenue_name)],
        "run": content["run"] | {"losses": _losses_by_link(before, failures, links_of)},
    }


def _shown_loss(failure: dict[str, Any]) -> float:
    """Return the share of net revenue that a link failure loses once the market has traded again.

    A gain is shown as a loss of 0.
    """
    return max(0.0, loss_of(failure))


def _losses_by_link(before: Result, failures: Rows, links_of: dict[str, list[str]]) -> list[float]:
    """Return, for each link, the share of net revenue lost in the worst failure that takes the link down.

    `links_of` has the ids of the links that each failure takes down, by the failure's name.
    """
    losses = {}
    for failure in reversed(failures):  # The worst comes last, and overwrites the others.
        losses |= dict.fromkeys(links_of[failure["failed"]], _shown_loss(failure))
    return [rounded(losses.get(link["id"], 0.0)) for link in before.links]


def _sections(failures: Rows, worst_links: Rows, revenue_name: str) -> list[Section]:
    """Return a failure report's tables: the costliest failures, and the links that failures load most."""
    note = f"Shares are of the {revenue_name} with nothing failed."
    if len(failures) > _MOST_FAILURES:
        note += f" These are {_MOST_FAILURES} of {len(failures):,}; failures.csv has all."
    table = failure_table(failures, _MOST_FAILURES)
    sections = [section("Failures, worst first", table, note=note, wide=True)]

    if worst_links:
        note = "worst_links.csv has every link." if len(worst_links) > _MOST_LINKS else ""
        table = worst_links_table(worst_links, _MOST_LINKS)
        sections.append(section("Each link's worst failure", table, note=note, wide=True))
    return sections


def _ranking_chart(failures: Rows, revenue_name: str) -> Chart:
    losses = [(failure["failed"], rounded(_shown_loss(failure))) for failure in failures[:_MOST_BARS]]
    title = f"{revenue_name.capitalize()} lost after trading again"
    return Chart("failures", title, "Failure", "Loss", [series_of("Loss", losses)], "ranking", percent=True)


def _cards(failures: Rows, revenue_name: str) -> list[Card]:
    """Return a failure report's headline figures: the worst failure, and how many failures are harmless.

    Where loads under plain IGP routing are known, they add its highest utilisation and how many failures
    overload a link.
    """
    cards = []
    if failures:
        worst = failures[0]
        loss = f"loses {_shown_loss(worst):.2%} of the {revenue_name}"
        cards.append(card("Worst failure", worst["failed"], loss))
    harmless = sum(loss_of(failure) <= _HARMLESS_LOSS and not hits_demands(failure) for failure in failures)
    note = f"lose under {_HARMLESS_LOSS:.2%}, and hit no demand"
    cards.append(card("Harmless", f"{harmless:,} of {len(failures):,}", note))

    if failures and "igp_peak" in failures[0]:
        hottest = max(failures, key=lambda failure: failure["igp_peak"])
        where = f"on {hottest['igp_link']}, if {hottest['failed']} fails" if hottest["igp_link"] else ""
        cards.append(card("Today's worst peak", f"{hottest['igp_peak']:.1%}", where))
        overloads = sum(failure["igp_peak"] >= OVERLOADED for failure in failures)
        cards.append(
            card("Overloads", f"{overloads:,} of {len(failures):,}", "take today's routing over 100%")
        )
    return cards


def _maps(before: Result, worst_links: Rows) -> Content:
    """Return two maps of utilisation: with nothing failed, and with each link in its own worst failure."""
    column = load_column(worst_links)
    highest = {row["link"]: row[column] for row in worst_links}
    utilisation = {
        "With nothing failed": [link[column] for link in before.links],
        "Each link in its worst failure": [highest[link["id"]] for link in before.links],
    }
    note = "These are the loads with today's routing." if column == "igp_utilisation" else OWN_LOADS_NOTE
    return utilisation_maps(utilisation, note)
