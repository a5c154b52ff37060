"""Sums up a study's runs as summary.csv, with a row for each combination of the varied values."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ....logs.results.intervals import Sample
from .measures import Row

_ROWS_AT_ONCE = 512
"""A study's stored runs are summed up this many at a time, so memory does not grow with replications."""


def summary_rows(rows_of: Callable[[int], Iterator[Row]], manifest: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows of a study's summary.csv, one for each cell (combination of varied values).

    `rows_of(cell)` gives the results of a cell's runs, in the order of their seeds.
    """
    for cell in range(1, len(manifest["cells"]) + 1):
        pairs = zip(rows_of(cell), rows_of(1), strict=True)
        yield _cell_summary(pairs, manifest["keys"], manifest["measures"])


def _cell_summary(pairs: Iterator[tuple[Row, Row]], keys: list[str], measures: list[str]) -> Row:
    """Return each measure's mean over the runs of one cell (combination of a study's varied values).

    Each also gets its difference from the first cell, and both get 95% intervals.

    Each pair is a run of this cell and the first cell's run with the same seed. A failed run has no measures.
    """
    values = {name: Sample() for name in measures}
    differences = {name: Sample() for name in measures}
    summary: Row = {}
    good_runs = 0
    failed_runs = 0
    while chunk := list(islice(pairs, _ROWS_AT_ONCE)):
        any_run, _ = chunk[0]
        summary = {key: any_run[key] for key in ("cell", *keys)}
        succeeded = [(row, base) for row, base in chunk if row["status"] == "ok"]
        good_runs += len(succeeded)
        failed_runs += len(chunk) - len(succeeded)
        for name in measures:
            known = [(row[name], base.get(name)) for row, base in succeeded if row.get(name) is not None]
            values[name].add([value for value, _ in known])
            differences[name].add([value - base for value, base in known if base is not None])

    summary |= {"runs": good_runs, "failed": failed_runs}
    for name in measures:
        value_columns = (f"{name}_mean", f"{name}_low", f"{name}_high")
        difference_columns = (f"{name}_diff", f"{name}_diff_low", f"{name}_diff_high")
        summary |= zip(value_columns, values[name].mean_interval(), strict=True)
        summary |= zip(difference_columns, differences[name].mean_interval(), strict=True)
    return summary
