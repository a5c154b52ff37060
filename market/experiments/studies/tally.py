"""Sums up a study's runs by cell."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from ....logs.results.intervals import Sample
from .measures import Row

_ROWS_AT_ONCE = 512
"""No more of a cell's rows than this are in memory."""


def tally(rows_of: Callable[[int], Iterator[Row]], manifest: dict[str, Any]) -> Iterator[Row]:
    """Yield the rows of summary.csv. `rows_of` gives a cell's runs, in the order of their seeds."""
    for cell in range(1, len(manifest["cells"]) + 1):
        pairs = zip(rows_of(cell), rows_of(1), strict=True)
        yield _summary(pairs, manifest["keys"], manifest["measures"])


def _summary(pairs: Iterator[tuple[Row, Row]], keys: list[str], measures: list[str]) -> Row:
    """Return each measure's mean, and its difference from the first cell, with 95% intervals.

    Each pair is a run of this cell and the first cell's run with the same seed. A failed run has no measures.
    """
    values = {name: Sample() for name in measures}
    differences = {name: Sample() for name in measures}
    summary: Row = {}
    good = 0
    failed = 0
    while some := list(islice(pairs, _ROWS_AT_ONCE)):
        summary = {key: some[0][0][key] for key in ("cell", *keys)}
        succeeded = [(row, base) for row, base in some if row["status"] == "ok"]
        good += len(succeeded)
        failed += len(some) - len(succeeded)
        for name in measures:
            known = [
                (value, base.get(name)) for row, base in succeeded if (value := row.get(name)) is not None
            ]
            values[name].add([value for value, _ in known])
            differences[name].add([value - base for value, base in known if base is not None])
    summary |= {"runs": good, "failed": failed}
    for name in measures:
        of_values = (f"{name}_mean", f"{name}_low", f"{name}_high")
        of_differences = (f"{name}_diff", f"{name}_diff_low", f"{name}_diff_high")
        summary |= zip(of_values, values[name].mean_interval(), strict=True)
        summary |= zip(of_differences, differences[name].mean_interval(), strict=True)
    return summary
