"""Reads and summarises the results of `xfg failures`, which tries each link failure on one plan.

Each failure is run from the same plan. Its row gives the revenue and the cost at three moments: `before` the
failure, with its LSPs just `broken`, and `after` the market has traded again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson

from ...scenarios.errors import InputError, listing
from .formatting import TextTable
from .result import read_result
from .result_fields import Rows
from .study_result import JOURNAL

FAILURES = "failures.csv"
"""The name of the CSV file in which `xfg failures` lists each link failure, the worst first."""
WORST_LINKS = "worst_links.csv"
"""The name of the CSV file that lists each link with the failure that loads that link most."""
BEFORE = "before"
"""The subfolder that holds the run with nothing failed."""

MEASURES = ("revenue_before", "revenue_broken", "revenue_after", "bound_after")
"""The columns of failures.csv for the revenue before, just after and once recovered from a failure.

The last is the upper bound on net revenue in the damaged network.
"""
_COST_COLUMNS = ("cost_before", "cost_after", "cost_broken")
"""The columns of failures.csv that hold the links' costs. Journals of earlier releases lack some or all."""
COLUMNS = ("failed", *MEASURES, "cut_off", "hardest_hit", "run", *_COST_COLUMNS)
"""The columns that failures.csv always has."""
_IGP_COLUMNS = ("igp_peak", "igp_link")
"""The extra columns of failures.csv for plain IGP routing: its peak utilisation, and that link's id."""
HOTTER = "hotter"
"""The key under which a failure's record holds the utilisation of each link that it makes fuller, by id."""
OWN_LOADS_NOTE = "These are the plan's own loads. Today's routing needs steady traffic, and metrics."
"""The note that says a failure report's link loads are the market plan's, as IGP routing's are not known."""

# These limits keep the summary to about a screen. The two CSV files hold everything.
_MOST_FAILURES = 10
_MOST_LINKS = 5

_RANKING_DECIMALS = 9
"""The decimals to which losses and loads are compared, so that rounding errors do not decide a ranking."""


def load_column(links: Rows) -> str:
    """Return the utilisation column by which to rank `links`: IGP routing's if known, or else the plan's."""
    return "utilisation" if links[0].get("igp_utilisation") is None else "igp_utilisation"


def _net_revenue(failure: dict[str, Any], moment: str) -> float:
    """Return the revenue less cost at one `moment` of a link failure.

    That is "before" it, with its LSPs just "broken", or "after" the market has traded again.
    """
    return failure[f"revenue_{moment}"] - (failure.get(f"cost_{moment}") or 0.0)


def loss_of(failure: dict[str, Any]) -> float:
    """Return the share of the revenue less cost that a failure loses, once the market has traded again."""
    before = _net_revenue(failure, "before")
    return (before - _net_revenue(failure, "after")) / abs(before) if before else 0.0


def hits_demands(failure: dict[str, Any]) -> bool:
    """Return whether a link failure's row names any demand that the failure cuts off or harms."""
    return bool(failure["cut_off"] or failure["hardest_hit"])


@contextmanager
def _finished_failures(folder: Path) -> Iterator[Rows]:
    """Yield the stored rows of the link failures that were simulated without error, in the order of the runs.

    If the `with` block finds a row to lack something, that is reported as damage to the journal.
    """
    try:
        lines = (folder / JOURNAL).read_bytes().splitlines()
        latest = {row["run"]: row for row in map(orjson.loads, lines)}
        yield [latest[run] for run in sorted(latest) if latest[run]["status"] == "ok"]
    except OSError, orjson.JSONDecodeError, KeyError, TypeError, AttributeError:
        cause = "this is not as `xfg failures` wrote it; run that again with --force"
        raise InputError(cause, str(folder / JOURNAL)) from None


def read_failures(folder: Path) -> Rows:
    """Return the rows of failures.csv, built from a folder's journal.jsonl, the greatest loss first.

    Of equal losses, the failure with the highest peak utilisation under IGP routing comes first.
    """

    def rank(row: dict[str, Any]) -> tuple[float, float]:
        return -round(loss_of(row), _RANKING_DECIMALS), -round(row.get("igp_peak", 0), _RANKING_DECIMALS)

    with _finished_failures(folder) as failures:
        has_baseline = failures and all("igp_peak" in failure for failure in failures)
        columns = COLUMNS + _IGP_COLUMNS if has_baseline else COLUMNS
        rows = []
        for failure in failures:
            with_costs = dict.fromkeys(_COST_COLUMNS) | failure
            rows.append({key: with_costs[key] for key in columns})
        return sorted(rows, key=rank)


def read_worst_links(folder: Path) -> Rows:
    """Return the rows of worst_links.csv from a folder's journal, the fullest link first.

    There are none if no failure ran, or if an earlier release wrote the journal. `failed` is empty for a link
    that no failure makes fuller. Where today's routing is not known, `igp_utilisation` is empty too, and the
    plan's `utilisation` is added.
    """
    links = read_result(folder / BEFORE).links
    column = load_column(links)
    with _finished_failures(folder) as failures:
        if not failures or column not in links[0] or not all(HOTTER in failure for failure in failures):
            return []

        worst = {}
        for link in links:
            row: dict[str, Any] = {"link": link["id"], "igp_utilisation": None, "failed": ""}
            row[column] = link[column]
            worst[link["id"]] = row
        for failure in failures:
            for link_id, load in failure[HOTTER].items():
                if load > worst[link_id][column]:
                    worst[link_id] |= {column: load, "failed": failure["failed"]}
        return sorted(worst.values(), key=lambda row: -round(row[column], _RANKING_DECIMALS))


def failure_table(failures: Rows, most: int) -> TextTable:
    """Return a table of the first `most` link failures: the demands each harms, and the revenue left."""
    columns = ["Failed", "Demands hit hardest", "Left at once", "After trading", "Bound"]
    if failures and "igp_peak" in failures[0]:
        columns.append("Today's peak")
    return TextTable(columns, [_failure_cells(failure) for failure in failures[:most]], words=2)


def _failure_cells(failure: dict[str, Any]) -> list[str]:
    """Return the texts of one link failure's table row: its name, the demands it harms and the revenue left.

    Amounts are shares of the revenue before the failure, net of costs. The peak utilisation under IGP routing
    is added if known.
    """
    before = _net_revenue(failure, "before")

    def share_text(amount: float | None) -> str:
        return f"{amount / before:.2%}" if before > 0 and amount is not None else "-"

    knows_broken_cost = failure.get("cost_broken") is not None or not failure.get("cost_before")
    broken = _net_revenue(failure, "broken") if knows_broken_cost else None
    after = _net_revenue(failure, "after")

    demands = []
    if failure["cut_off"]:
        demands.append(f"cut off: {failure['cut_off']}")
    if failure["hardest_hit"]:
        demands.append(failure["hardest_hit"])

    cells = [failure["failed"], "; ".join(demands) or "none"]
    cells += [share_text(broken), share_text(after), share_text(failure["bound_after"])]
    if "igp_peak" in failure:
        cells.append(f"{failure['igp_peak']:.1%}")
    return cells


def worst_links_table(worst_links: Rows, most: int) -> TextTable:
    """Return a table of the first `most` links, each with the failure that loads it most and that load."""
    column = load_column(worst_links)
    heading = "Load with today's routing" if column == "igp_utilisation" else "Load after trading"
    rows = [[row["link"], row["failed"] or "(nothing)", f"{row[column]:.1%}"] for row in worst_links[:most]]
    return TextTable(["Worst links", "When this fails", heading], rows, words=2)


def summarise_failures(name: str, rows: Rows, worst: Rows) -> Iterator[Any]:
    """Yield the lines and tables that `xfg failures` prints, for a rich console.

    Args:
        name: The name of the scenario.
        rows: The rows of failures.csv.
        worst: The rows of worst_links.csv.
    """
    from rich.text import Text

    from .terminal_text import table

    if not rows:
        yield Text(f"{name}: no failure could be worked out.")
        return
    shown = f"the worst {min(_MOST_FAILURES, len(rows))} of {len(rows):,} failures"
    net = ", net of costs" if any(row["cost_before"] or row["cost_after"] for row in rows) else ""
    yield Text(f"{name}: {shown}, as shares of the revenue before{net}.")
    yield table(*failure_table(rows, _MOST_FAILURES))
    if others := [row["failed"] for row in rows[_MOST_FAILURES:] if hits_demands(row)]:
        yield Text(f"\nDemands also lose when these fail: {listing(others)}.")

    if not worst:
        yield Text("\nAn earlier release stored these failures; to have the worst links, add --force.")
        return
    yield table(*worst_links_table(worst, _MOST_LINKS))
    if load_column(worst) == "utilisation":
        yield Text(f"\n{OWN_LOADS_NOTE}")
