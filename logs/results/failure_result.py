"""What `xfg failures` ends with: the rows of its two tables, read from its journal, and their summary.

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
"""The file that has a row for each failure, the worst first."""
WORST_LINKS = "worst_links.csv"
"""The file that has a row for each link, with the failure that loads the link most."""
BEFORE = "before"
"""The subfolder that holds the run with nothing failed."""

MEASURES = ("revenue_before", "revenue_broken", "revenue_after", "bound_after")
"""The columns of failures.csv that hold a failure's revenues and its bound."""
_COST_COLUMNS = ("cost_before", "cost_after", "cost_broken")
"""The columns of failures.csv that hold the links' costs. Journals of earlier releases lack some or all."""
COLUMNS = ("failed", *MEASURES, "cut_off", "hardest_hit", "run", *_COST_COLUMNS)
"""The columns that failures.csv always has."""
_IGP_COLUMNS = ("igp_peak", "igp_link")
"""The further columns of failures.csv where today's routing is known: its highest utilisation, and where."""
HOTTER = "hotter"
"""The key in a failure's journal line for the utilisation of each link that it leaves fuller, by id."""
OWN_LOADS_NOTE = "These are the plan's own loads. Today's routing needs steady traffic, and metrics."
"""The note that goes with the worst links where today's routing is not known."""

# These limits keep the summary to about a screen. The two CSV files hold everything.
_MOST_FAILURES = 10
_MOST_LINKS = 5

_RANKING_DECIMALS = 9
"""The decimals to which losses and loads are compared, so that rounding errors do not decide a ranking."""


def load_column(links: Rows) -> str:
    """Return the key of the load that ranks links: that of today's routing if known, or else the plan's."""
    return "utilisation" if links[0].get("igp_utilisation") is None else "igp_utilisation"


def _net_revenue(failure: dict[str, Any], moment: str) -> float:
    """Return the revenue less the cost at one moment of a failure: "before", "broken" or "after"."""
    return failure[f"revenue_{moment}"] - (failure.get(f"cost_{moment}") or 0.0)


def loss_of(failure: dict[str, Any]) -> float:
    """Return the share of the revenue less cost that a failure loses, once the market has traded again."""
    before = _net_revenue(failure, "before")
    return (before - _net_revenue(failure, "after")) / abs(before) if before else 0.0


def hits_demands(failure: dict[str, Any]) -> bool:
    """Return whether a failure's row names any demand as cut off or as hit hardest."""
    return bool(failure["cut_off"] or failure["hardest_hit"])


@contextmanager
def _finished_failures(folder: Path) -> Iterator[Rows]:
    """Give the journal's rows of the failures that ran without error, in the order of their runs.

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
    """Return the rows of failures.csv from a folder's journal, the greatest loss first.

    Of equal losses, the failure that gives today's routing the highest peak comes first.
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
    """Return the table of the first `most` failures: whom each hits, and what revenue is left."""
    columns = ["Failed", "Demands hit hardest", "Left at once", "After trading", "Bound"]
    if failures and "igp_peak" in failures[0]:
        columns.append("Today's peak")
    return TextTable(columns, [_failure_cells(failure) for failure in failures[:most]], words=2)


def _failure_cells(failure: dict[str, Any]) -> list[str]:
    """Return a failure's row of the table. Its amounts are shares of the revenue before, net of costs."""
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
    """Return the table of the first `most` rows of `read_worst_links`: each link's worst failure and load."""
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
