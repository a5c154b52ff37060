"""The `StudyResult` that a study ends with: how it is read from the study's folder, and its summary."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ..files import read_versioned
from .formatting import TextTable, rows_of
from .study_labels import SESSION_PAYOFF, WINS, key_labels, measure_label, value_labels
from .summary_csv import read_cells

VERSION = 1
"""The version of the format of a study's files that this release writes."""
MANIFEST = "study.json"
"""The name of the file that describes a study: its name, varied settings and measured figures.

It also holds the fingerprints by which a study is recognised. Games and sets of failures have one too.
"""
JOURNAL = "journal.jsonl"
"""The file that gets a line for each run of a study as it finishes, from which the study can resume."""
RUNS = "runs.csv"
"""The file that has a row for each run of a study."""
SUMMARY = "summary.csv"
"""The name of a study's CSV file with a row of means for each combination of the varied settings.

Its presence marks a finished study.
"""

_MOST_GROUPS = 6
"""The most groups of agents that get columns in a study's summary, to keep the table readable."""

_Columns = dict[str, list[str]]
"""The columns of a study's summary table by heading, each with a text per combination of settings."""


@dataclass(frozen=True)
class StudyResult:
    """A finished study, as `run_study` and `read_study` return it.

    A cell is one combination of the varied values, and is run once for each replication. The result holds
    each cell's means and intervals. The single runs stay on disk, in runs.csv.
    """

    name: str
    """The name of the study."""
    folder: Path
    """The folder that holds the study's files."""
    keys: list[str]
    """The dotted keys of the scenario that the study varies, such as "traffic.scale"."""
    measures: list[str] = field(repr=False)
    """The names of the figures that were taken from each run, such as "revenue" and "efficiency"."""
    runs: int
    """The number of runs in the study, including those that failed."""
    failed: int
    """The number of runs that failed, and are left out of the means."""
    cells: list[dict[str, Any]] = field(repr=False)
    """A row of means and intervals for each combination of the varied settings (a cell), as in summary.csv.

    It has the `cell`'s number from 1, its numbers of successful `runs` and `failed` ones, and its value of
    each varied key. For each measure it has `NAME_mean` with the 95% interval `NAME_low` to `NAME_high`; and
    the difference from the first cell, paired by seed, as `NAME_diff`, `NAME_diff_low` and `NAME_diff_high`.
    A figure that is not known is None.
    """
    warnings: list[str] = field(repr=False)
    """The warnings about the study and its scenarios."""
    key_groups: dict[str, str] = field(default_factory=dict, repr=False)
    """For each varied setting that belongs to a named group of agents, that group's name, by dotted key."""

    def to_dict(self) -> dict[str, Any]:
        """Return the study's fields by name, with a `version`, in types that JSON can hold."""
        return {"version": VERSION, **vars(self), "folder": str(self.folder)}

    def summary(self) -> str:
        """Return the summary that `xfg study` prints, as plain text."""
        from .terminal_text import as_text

        return as_text(summarise_study(self))


def run_columns(manifest: dict[str, Any]) -> list[str]:
    """Return the columns of runs.csv, given the content of the study's study.json."""
    return [
        "run",
        "cell",
        *manifest["keys"],
        "replication",
        "seed",
        "status",
        "stop",
        *manifest["measures"],
        "error",
    ]


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the content of study.json in the folder of a study, a game or a set of failures."""
    required = ("name", "keys", "cells", "measures", "warnings", "fingerprints")
    return read_versioned(folder / MANIFEST, "study", VERSION, required)


def read_study(folder: str | os.PathLike[str]) -> StudyResult:
    """Read the results of a finished study from its folder.

    Args:
        folder: The folder that `run_study` or `xfg study` wrote. Its summary.csv may have been saved again by
            a spreadsheet.

    Returns:
        The study, with the means and intervals of each of its cells.

    Raises:
        InputError: If the folder holds no finished study, or its files are damaged or have a newer version.

    Example:
        >>> from xfg.market import run_study
        >>> _ = run_study({"scenario": "triangle", "vary": {"traffic.scale": [1, 2]}}, "scaled", jobs=1)
        >>> study = read_study("scaled")
        >>> [(cell["traffic.scale"], round(cell["revenue_mean"], 1)) for cell in study.cells]
        [(1, 3.8), (2, 5.0)]
    """
    path = Path(folder)
    manifest = read_manifest(path)
    if "failures" in manifest:
        cause = (
            "this is a set of failures, not a study; its rows are in failures.csv once `xfg failures` ends"
        )
        raise InputError(cause, str(folder))
    if "game" in manifest:
        cause = "this is a game; its findings are in game.json and report.html once `xfg game` ends"
        raise InputError(cause, str(folder))
    if not (path / SUMMARY).exists():
        raise InputError("this study has not finished; run `xfg study` again to go on with it", str(folder))
    _check_manifest(manifest, str(path / MANIFEST))

    cells = read_cells(path / SUMMARY, manifest)
    failed = sum(cell["failed"] for cell in cells)
    succeeded = sum(cell["runs"] for cell in cells)
    return StudyResult(
        name=manifest["name"],
        folder=path,
        keys=manifest["keys"],
        measures=manifest["measures"],
        runs=failed + succeeded,
        failed=failed,
        cells=cells,
        warnings=manifest["warnings"],
        key_groups=manifest.get("key_groups", {}),
    )


def _check_manifest(manifest: dict[str, Any], file: str) -> None:
    """Raise `InputError`, naming `file`, if a part of study.json that is used has the wrong shape."""
    item_types = {"keys": str, "measures": str, "warnings": str, "cells": dict}
    for part, item_type in item_types.items():
        items = manifest[part]
        if not (isinstance(items, list) and all(isinstance(item, item_type) for item in items)):
            raise InputError(f"`{part}` is not as the study wrote it", file, 1)
    if any(cell.keys() != set(manifest["keys"]) for cell in manifest["cells"]):
        raise InputError("its `cells` do not match its `keys`", file, 1)
    if not isinstance(manifest.get("key_groups", {}), dict):
        raise InputError("`key_groups` is not as the study wrote it", file, 1)


def headline(study: StudyResult) -> str:
    """Return a line that gives a study's number of runs, and of combinations of settings (cells)."""
    intervals = "; means with 95% intervals" if study.runs > len(study.cells) else ""
    return f"{study.runs:,} run(s) in {len(study.cells):,} cell(s){intervals}"


def summarise_study(study: StudyResult) -> Iterator[Any]:
    """Yield the line and the tables that `xfg study` prints, for a rich console."""
    from rich.text import Text

    from .terminal_text import table

    yield Text(f"{study.name}: {headline(study)}.")
    for text_table in summary_tables(study).values():
        yield table(*text_table)


def summary_tables(study: StudyResult) -> dict[str, TextTable]:
    """Return a study's summary tables by title, each with a row for each combination of the varied settings.

    They show the main figures, any comparison with IGP routing, and how groups of agents did if there are
    several.
    """
    key_headings = list(key_labels(study.keys, study.key_groups).values())
    key_columns = [value_labels([cell[key] for cell in study.cells]) for key in study.keys]
    figures = {
        "Outcome by cell": _outcome_columns(study),
        "Beside today's routing": _baseline_columns(study),
        "Groups by cell": _group_columns(study),
    }
    tables = {}
    for title, columns in figures.items():
        if columns:
            rows = rows_of([*key_columns, *columns.values()])
            tables[title] = TextTable([*key_headings, *columns], rows, len(key_headings))
    return tables


def _mean_column(study: StudyResult, measure: str, spec: str) -> list[str]:
    """Return a figure's "mean ± margin" for each of a study's combinations of settings, in format `spec`."""
    return [
        _interval_text(cell.get(f"{measure}_mean"), cell.get(f"{measure}_high"), spec) for cell in study.cells
    ]


def _difference_column(study: StudyResult, measure: str, spec: str) -> list[str]:
    """Return how far a figure in each of a study's combinations of settings lies from that in the first.

    Each text is "difference ± margin", in the number format `spec`.
    """
    return [
        _interval_text(cell.get(f"{measure}_diff"), cell.get(f"{measure}_diff_high"), spec)
        for cell in study.cells
    ]


def _interval_text(mean: float | None, high: float | None, spec: str) -> str:
    """Return "mean ± margin" in format `spec`, where the margin reaches the confidence interval's `high` end.

    With no `high` it is just the mean, and with no mean it is "-".
    """
    if mean is None:
        return "-"
    if high is None:
        return format(mean, spec)
    return f"{format(mean, spec)} ± {format(high - mean, spec.lstrip('+'))}"


def _outcome_columns(study: StudyResult) -> _Columns:
    """Return the columns of a study's main summary table, by heading.

    They give the revenue rate and blocking for live runs, efficiency and price convergence for markets of
    several sessions, or else revenue and efficiency. Any gain from deviating is added, and so is the number
    of good runs if some failed.
    """
    if _is_live(study):
        columns = {
            "Revenue rate": _mean_column(study, "revenue_rate", ",.2f"),
            "Rate less the first's": _difference_column(study, "revenue_rate", "+z,.2f"),
            "Blocking": _mean_column(study, "blocking", ".2%"),
        }
        if "bound_share" in study.measures:
            columns["Of the fluid bound"] = _mean_column(study, "bound_share", ".2%")
    elif "late_alpha" in study.measures:
        overall = "session_efficiency" if "session_efficiency" in study.measures else "efficiency"
        specs = {overall: ".2%", "late_efficiency": ".2%", "early_alpha": ".1f", "late_alpha": ".1f"}
        columns = {measure_label(name): _mean_column(study, name, spec) for name, spec in specs.items()}
    else:
        columns = {
            "Revenue": _mean_column(study, "revenue", ",.2f"),
            "Efficiency": _mean_column(study, "efficiency", ".2%"),
            "Efficiency less the first's": _difference_column(study, "efficiency", "+z.2%"),
        }

    for gain in ("deviation_gain", "session_deviation_gain"):
        if gain in study.measures:
            columns[measure_label(gain)] = _mean_column(study, gain, "+.4g")
    if study.failed:
        columns["Runs"] = [str(cell["runs"]) for cell in study.cells]
    return columns


def _is_live(study: StudyResult) -> bool:
    return "revenue_rate" in study.measures


def measure_heading(study: StudyResult, measure: str) -> str:
    """Return the heading for one of a study's measures, in words that suit the study's kind of run."""
    return measure_label(measure, _is_live(study))


def _baseline_columns(study: StudyResult) -> _Columns:
    """Return a study's table columns of share carried and peak utilisation, planned and with IGP routing.

    Only the figures that the study measured get a column.
    """
    names = ("carried_share", "igp_carried_share", "peak", "igp_peak")
    return {measure_label(name): _mean_column(study, name, ".1%") for name in names if name in study.measures}


def group_measures(study: StudyResult) -> list[str]:
    """Return the names of a study's figures that compare its groups of agents.

    These are the wins and the payoffs of the named groups. If no wins were counted, they are the payoffs of
    all groups that share a cell with another.
    """
    wins = [name for name in study.measures if name.startswith(WINS)][:_MOST_GROUPS]
    if wins:
        return [*wins, *(SESSION_PAYOFF + name.removeprefix(WINS) for name in wins)]

    payoffs = [name for name in study.measures if name.startswith(SESSION_PAYOFF)]
    comparable = []
    for cell in study.cells:
        present = [name for name in payoffs if cell.get(f"{name}_mean") is not None]
        if len(present) > 1:
            comparable += present
    return list(dict.fromkeys(comparable))[:_MOST_GROUPS]


def _group_columns(study: StudyResult) -> _Columns:
    """Return a study's table columns that compare groups of agents by payoff and by how often each wins."""
    columns = {}
    for name in group_measures(study):
        if name.startswith(WINS):
            spec = ".0%"
        elif any(abs(cell.get(f"{name}_mean") or 0) >= 1 for cell in study.cells):
            spec = ",.2f"
        else:
            spec = ".3g"
        columns[measure_heading(study, name)] = _mean_column(study, name, spec)
    return columns
