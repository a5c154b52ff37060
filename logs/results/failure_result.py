"""What `xfg failures` ends with."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from ...scenarios.errors import InputError, listing
from .result import read_result
from .result_fields import Rows
from .study_result import JOURNAL

FAILURES, WORST_LINKS, BEFORE = "failures.csv", "worst_links.csv", "before"
MEASURES = ("revenue_before", "revenue_broken", "revenue_after", "bound_after")
_COSTS = ("cost_before", "cost_after", "cost_broken")
"""Sets of failures from earlier releases lack some or all of these."""
COLUMNS = ("failed", *MEASURES, "cut_off", "hardest_hit", "run", *_COSTS)
_IGP = ("igp_peak", "igp_link")
"""The further columns where today's routing is known."""
HOTTER = "hotter"
"""In the journal: by id, the utilisation of just those links that a failure leaves fuller than before."""
OWN_LOADS = "These are the plan's own loads. Today's routing needs steady traffic, and metrics."
_MOST_FAILURES, _MOST_LINKS = 10, 5
"""The terminal shows so many."""


def load_column(links: Rows) -> str:
    """What `worst_links.csv` goes by: today's routing where these links have it, or else the plan."""
    return "utilisation" if links[0].get("igp_utilisation") is None else "igp_utilisation"


def _net(row: dict[str, Any], when: str) -> float:
    return row[f"revenue_{when}"] - (row.get(f"cost_{when}") or 0.0)


def loss_of(row: dict[str, Any]) -> float:
    """Net of costs, as a share of what was earned before."""
    before = _net(row, "before")
    return (before - _net(row, "after")) / abs(before) if before else 0.0


@contextmanager
def _journal(folder: Path) -> Iterator[Rows]:
    """The failures that ran, in their order. Whatever they turn out to lack is the journal's fault."""
    try:
        rows = {row["run"]: row for row in map(orjson.loads, (folder / JOURNAL).read_bytes().splitlines())}
        yield [rows[run] for run in sorted(rows) if rows[run]["status"] == "ok"]
    except OSError, orjson.JSONDecodeError, KeyError, TypeError, AttributeError:
        raise InputError(
            "this is not as `xfg failures` wrote it; run that again with --force", str(folder / JOURNAL)
        ) from None


def read_failures(folder: Path) -> Rows:
    """Those that ran, worst first. Of equal losses, the one that today's routing takes worst is first."""
    with _journal(folder) as ran:
        columns = COLUMNS + (_IGP if ran and all("igp_peak" in row for row in ran) else ())
        filled = (dict.fromkeys(_COSTS) | row for row in ran)
        rows = [{key: row[key] for key in columns} for row in filled]
        return sorted(rows, key=lambda row: (-round(loss_of(row), 9), -round(row.get("igp_peak", 0), 9)))


def read_worst_links(folder: Path) -> Rows:
    """The rows of worst_links.csv, the fullest first; none if no failure ran, or in an earlier release.

    `failed` is empty for a link that no failure makes fuller. Where today's routing is not known,
    `igp_utilisation` is empty too, and the plan's `utilisation` is added.
    """
    links = read_result(folder / BEFORE).links
    column = load_column(links)
    with _journal(folder) as ran:
        if not ran or column not in links[0] or not all(HOTTER in row for row in ran):
            return []
        worst = {
            link["id"]: {"link": link["id"], "igp_utilisation": None, "failed": ""} | {column: link[column]}
            for link in links
        }
        for row in ran:
            for link, load in row[HOTTER].items():
                if load > worst[link][column]:
                    worst[link] |= {column: load, "failed": row["failed"]}
        return sorted(worst.values(), key=lambda row: -round(row[column], 9))


def failure_table(rows: Rows, most: int) -> tuple[list[str], list[list[str]]]:
    """Two columns of words; then shares of what was earned before, net of costs; then any `igp_peak`."""
    columns = ["Failed", "Demands hit hardest", "Left at once", "After trading", "Bound"]
    columns += ["Today's peak"] if rows and "igp_peak" in rows[0] else []
    return columns, [_failure_cells(row) for row in rows[:most]]


def _failure_cells(row: dict[str, Any]) -> list[str]:
    before = _net(row, "before")
    is_known = row.get("cost_broken") is not None or not row.get("cost_before")
    amounts = _net(row, "broken") if is_known else None, _net(row, "after"), row["bound_after"]
    hit = filter(None, (row["cut_off"] and f"cut off: {row['cut_off']}", row["hardest_hit"]))
    return [
        row["failed"],
        "; ".join(hit) or "none",
        *(f"{amount / before:.2%}" if before > 0 and amount is not None else "-" for amount in amounts),
        *([f"{row['igp_peak']:.1%}"] if "igp_peak" in row else []),
    ]


def worst_links_table(rows: Rows, most: int) -> tuple[list[str], list[list[str]]]:
    """For some rows of `read_worst_links`: two columns of words, and the utilisation."""
    column = load_column(rows)
    heading = "Load with today's routing" if column == "igp_utilisation" else "Load after trading"
    cells = [[row["link"], row["failed"] or "(nothing)", f"{row[column]:.1%}"] for row in rows[:most]]
    return ["Worst links", "When this fails", heading], cells


def summarise_failures(name: str, rows: Rows, worst: Rows) -> Iterator[Any]:
    """What `xfg failures` prints, given the rows of its two tables."""
    from rich.text import Text

    from .summary import table

    if not rows:
        yield Text(f"{name}: no failure could be worked out.")
        return
    shown = f"the worst {min(_MOST_FAILURES, len(rows))} of {len(rows):,} failures"
    net = ", net of costs" if any(row["cost_before"] or row["cost_after"] for row in rows) else ""
    yield Text(f"{name}: {shown}, as shares of the revenue before{net}.")
    yield table(*failure_table(rows, _MOST_FAILURES), words=2)
    if others := [row["failed"] for row in rows[_MOST_FAILURES:] if row["cut_off"] or row["hardest_hit"]]:
        yield Text(f"\nDemands also lose when these fail: {listing(others)}.")
    if not worst:
        yield Text("\nAn earlier release stored these failures; to have the worst links, add --force.")
        return
    yield table(*worst_links_table(worst, _MOST_LINKS), words=2)
    if load_column(worst) == "utilisation":
        yield Text(f"\n{OWN_LOADS}")
