"""What the page of `xfg failures` has in place of the run before any failure."""

from pathlib import Path
from typing import Any

from ...results.failure_result import (
    OWN_LOADS,
    failure_table,
    load_column,
    loss_of,
    read_failures,
    read_worst_links,
    worst_links_table,
)
from ...results.planning.fit import OVER
from ...results.result import Result
from ...results.result_fields import Rows
from ...results.study_result import read_manifest
from ..cards import Card, card
from ..chart import Chart, series_of, short
from .content import utilisation_maps

_MOST_FAILURES, _MOST_BARS, _MOST_LINKS = 20, 15, 10


def failures_content(folder: Path, before: Result, content: dict[str, Any]) -> dict[str, Any]:
    """`content` is that of the run `before`."""
    rows = read_failures(folder)
    worst = read_worst_links(folder)
    links = read_manifest(folder)["failures"]
    losses = {}
    for row in reversed(rows):
        losses |= dict.fromkeys(links[row["failed"]], max(0.0, loss_of(row)))
    what = "revenue after costs" if "cost" in before.links[0] else "revenue"
    tables = {"Failures, worst first": (failure_table(rows, _MOST_FAILURES), _about(rows, what))}
    if worst:
        note = "worst_links.csv has every link." if worst[_MOST_LINKS:] else ""
        tables["Each link's worst failure"] = worst_links_table(worst, _MOST_LINKS), note
    ranking = series_of("Loss", [(row["failed"], short(max(0.0, loss_of(row)))) for row in rows[:_MOST_BARS]])
    title = f"{what.capitalize()} lost after trading again"
    return content | {
        "title": f"{before.scenario}: failures",
        "cards": [*_cards(rows, what), content["cards"][bool(before.traffic)]],
        "notes": [*filter(None, [before.advice]), *before.warnings],
        "answers": [
            {"title": title, "columns": columns, "rows": cells, "words": 2, "note": note, "wide": True}
            for title, ((columns, cells), note) in tables.items()
        ],
        "maps": _maps(before, worst) if worst and before.traffic else None,
        "market": None,
        "charts": [Chart("failures", title, "Failure", "Loss", [ranking], "ranking", percent=True)],
        "run": content["run"] | {"losses": [short(losses.get(link["id"], 0.0)) for link in before.links]},
    }


def _about(rows: Rows, what: str) -> str:
    rest = f" These are {_MOST_FAILURES} of {len(rows):,}; failures.csv has all."
    return f"Shares are of the {what} with nothing failed." + (rest if rows[_MOST_FAILURES:] else "")


def _cards(rows: Rows, what: str) -> list[Card]:
    harmless = sum(loss_of(row) <= 1e-4 and not (row["cut_off"] or row["hardest_hit"]) for row in rows)
    cards = [
        card("Worst failure", row["failed"], f"loses {max(0.0, loss_of(row)):.2%} of the {what}")
        for row in rows[:1]
    ]
    cards.append(card("Harmless", f"{harmless:,} of {len(rows):,}", "lose under 0.01%, and hit no demand"))
    if rows and "igp_peak" in rows[0]:
        hottest = max(rows, key=lambda row: row["igp_peak"])
        over = sum(row["igp_peak"] >= OVER for row in rows)
        where = f"on {hottest['igp_link']}, if {hottest['failed']} fails" if hottest["igp_link"] else ""
        cards.append(card("Today's worst peak", f"{hottest['igp_peak']:.1%}", where))
        cards.append(card("Overloads", f"{over:,} of {len(rows):,}", "take today's routing over 100%"))
    return cards


def _maps(before: Result, worst: Rows) -> dict[str, Any]:
    column = load_column(worst)
    highest = {row["link"]: row[column] for row in worst}
    shares = {
        "With nothing failed": [link[column] for link in before.links],
        "Each link in its worst failure": [highest[link["id"]] for link in before.links],
    }
    is_today = column == "igp_utilisation"
    return utilisation_maps(shares, "These are the loads with today's routing." if is_today else OWN_LOADS)
