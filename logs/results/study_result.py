"""What a study ends with, and its files."""

import csv
import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.text import decoding
from ..files import read_versioned
from .labels import SESSION_PAYOFF, WINS, key_labels, measure_label, value_labels
from .payoff_tables import TextTable

VERSION = 1
MANIFEST, JOURNAL, RUNS, SUMMARY = "study.json", "journal.jsonl", "runs.csv", "summary.csv"
_MOST_GROUPS = 6
"""A summary has columns for no more than these."""


@dataclass(frozen=True)
class StudyResult:
    """A finished study. `cells` are the rows of summary.csv; the single runs stay on disk."""

    name: str
    folder: Path
    keys: list[str]
    measures: list[str] = field(repr=False)
    runs: int
    failed: int
    cells: list[dict[str, Any]] = field(repr=False)
    warnings: list[str] = field(repr=False)
    key_groups: dict[str, str] = field(default_factory=dict, repr=False)
    """For each varied key that lies in a named rule, that name."""

    def to_dict(self) -> dict[str, Any]:
        return {"version": VERSION, **vars(self), "folder": str(self.folder)}

    def summary(self) -> str:
        """The text that `xfg study` prints."""
        from .summary import as_text

        return as_text(summarise_study(self))


def run_columns(manifest: dict[str, Any]) -> list[str]:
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
    required = ("name", "keys", "cells", "measures", "warnings", "fingerprints")
    return read_versioned(folder / MANIFEST, "study", VERSION, required)


def read_study(folder: str | os.PathLike[str]) -> StudyResult:
    """Read the folder of a finished study."""
    manifest = read_manifest(Path(folder))
    path = Path(folder, SUMMARY)
    if "failures" in manifest:
        cause = (
            "this is a set of failures, not a study; its rows are in failures.csv once `xfg failures` ends"
        )
        raise InputError(cause, str(folder))
    if "game" in manifest:
        cause = "this is a game; its findings are in game.json and report.html once `xfg game` ends"
        raise InputError(cause, str(folder))
    if not path.exists():
        raise InputError("this study has not finished; run `xfg study` again to go on with it", str(folder))
    lists = {"keys": str, "measures": str, "warnings": str, "cells": dict}
    for part, kind in lists.items():
        if not (isinstance(manifest[part], list) and all(isinstance(item, kind) for item in manifest[part])):
            raise InputError(f"`{part}` is not as the study wrote it", str(Path(folder, MANIFEST)), 1)
    if any(cell.keys() != set(manifest["keys"]) for cell in manifest["cells"]):
        raise InputError("its `cells` do not match its `keys`", str(Path(folder, MANIFEST)), 1)
    if not isinstance(key_groups := manifest.get("key_groups", {}), dict):
        raise InputError("`key_groups` is not as the study wrote it", str(Path(folder, MANIFEST)), 1)
    cells = _read_cells(path, manifest)
    failed = sum(cell["failed"] for cell in cells)
    runs = failed + sum(cell["runs"] for cell in cells)
    return StudyResult(
        manifest["name"],
        Path(folder),
        manifest["keys"],
        manifest["measures"],
        runs,
        failed,
        cells,
        manifest["warnings"],
        key_groups,
    )


def _read_cells(path: Path, manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """A spreadsheet may have saved the summary again: sorted, or with its own separator and decimal mark."""
    text = decoding.read_text(path, [])
    cause = "this is not as the study wrote it; `xfg study` writes it again"
    header = re.search(r'^(?=.*\bcell\b).*?([,;\t|])[ "]*(runs|failed)\b', text, re.MULTILINE | re.IGNORECASE)
    if not header:
        raise InputError(cause, str(path), 1)
    skipped = text.count("\n", 0, header.start())
    mark = "." if header[1] == "," else ","
    rows = csv.reader(io.StringIO(text[header.start() :]), delimiter=header[1])
    cells = {}
    measures = tuple(manifest["measures"])
    spelt = {how(name): name for how in (str.casefold, str) for name in (*manifest["keys"], *measures)}
    try:
        names = [_spelt(cell, spelt) for cell in next(rows)]
        if measures and not any(f"{name}_mean" in names for name in measures):
            raise ValueError
        for values in (values for values in rows if "".join(values).strip()):
            if len(values) < len([*filter(None, names)]) or "".join(values[len(names) :]).strip():
                raise ValueError
            row = dict(zip(names, map(str.strip, values), strict=False))
            counts = {
                name: int(float(row.pop(name).replace(mark, "."))) for name in ("cell", "runs", "failed")
            }
            if counts["cell"] < 1 or counts["cell"] in cells:
                raise ValueError
            varied = manifest["cells"][counts["cell"] - 1]
            figures = {
                name: float(value.replace(mark, ".").replace("\u2212", "-")) if value else None
                for name, value in row.items()
                if name not in varied and name.startswith(measures)
            }
            cells[counts["cell"]] = {**counts, **varied, **figures}
    except KeyError, ValueError, IndexError, OverflowError, csv.Error:
        raise InputError(cause, str(path), skipped + rows.line_num) from None
    if len(cells) < len(manifest["cells"]):
        raise InputError(f"some cells have no row: {cause}", str(path), skipped + rows.line_num)
    return [cells[number] for number in sorted(cells)]


def _spelt(heading: str, known: dict[str, str]) -> str:
    """A heading in the letter case of the key or measure that it stands for."""
    name = heading.strip().lstrip("'")
    stem = name if name.casefold() in known else re.sub(r"(?i)_(mean|diff|(diff_)?(low|high))$", "", name)
    return (known.get(stem) or known.get(stem.casefold(), stem.lower())) + name[len(stem) :].lower()


def headline(study: StudyResult) -> str:
    intervals = "; means with 95% intervals" if study.runs > len(study.cells) else ""
    return f"{study.runs:,} run(s) in {len(study.cells):,} cell(s){intervals}"


def summarise_study(study: StudyResult) -> Iterator[Any]:
    from rich.text import Text

    from .summary import table

    yield Text(f"{study.name}: {headline(study)}.")
    for parts in summary_tables(study).values():
        yield table(*parts)


def summary_tables(study: StudyResult) -> dict[str, TextTable]:
    """By title: the main measures of each cell, any baseline, and how its groups did if it has several."""
    labels = list(key_labels(study.keys, study.key_groups).values())
    varied = [value_labels([cell[key] for cell in study.cells]) for key in study.keys]

    def by_cell(columns: dict[str, list[str]]) -> TextTable:
        rows = [list(row) for row in zip(*varied, *columns.values(), strict=True)]
        return TextTable([*labels, *columns], rows, len(labels))

    tables = {
        "Outcome by cell": _outcome_columns(study),
        "Beside today's routing": _baseline_columns(study),
        "Groups by cell": _group_columns(study),
    }
    return {title: by_cell(columns) for title, columns in tables.items() if columns}


def _column(study: StudyResult, name: str, style: str, paired: bool = False) -> list[str]:
    """A measure's mean in each cell, or its `paired` difference from the first, with its interval."""

    def shown(mean: float | None, high: float | None) -> str:
        if mean is None:
            return "-"
        return format(mean, style) + ("" if high is None else f" ± {format(high - mean, style.lstrip('+'))}")

    mean, high = (f"{name}_diff", f"{name}_diff_high") if paired else (f"{name}_mean", f"{name}_high")
    return [shown(cell.get(mean), cell.get(high)) for cell in study.cells]


def _outcome_columns(study: StudyResult) -> dict[str, list[str]]:
    if "revenue_rate" in study.measures:
        columns = {
            "Revenue rate": _column(study, "revenue_rate", ",.2f"),
            "Rate less the first's": _column(study, "revenue_rate", "+z,.2f", paired=True),
            "Blocking": _column(study, "blocking", ".2%"),
        }
        if "bound_share" in study.measures:
            columns["Of the fluid bound"] = _column(study, "bound_share", ".2%")
    elif "late_alpha" in study.measures:
        overall = "session_efficiency" if "session_efficiency" in study.measures else "efficiency"
        styles = {overall: ".2%", "late_efficiency": ".2%", "early_alpha": ".1f", "late_alpha": ".1f"}
        columns = {measure_label(name): _column(study, name, style) for name, style in styles.items()}
    else:
        columns = {
            "Revenue": _column(study, "revenue", ",.2f"),
            "Efficiency": _column(study, "efficiency", ".2%"),
            "Efficiency less the first's": _column(study, "efficiency", "+z.2%", paired=True),
        }
    for gain in ("deviation_gain", "session_deviation_gain"):
        if gain in study.measures:
            columns[measure_label(gain)] = _column(study, gain, "+.4g")
    if study.failed:
        columns["Runs"] = [str(cell["runs"]) for cell in study.cells]
    return columns


def _baseline_columns(study: StudyResult) -> dict[str, list[str]]:
    names = ("carried_share", "igp_carried_share", "peak", "igp_peak")
    return {measure_label(name): _column(study, name, ".1%") for name in names if name in study.measures}


def group_measures(study: StudyResult) -> list[str]:
    """The wins and payoffs of the named groups, or else the payoffs of all, if some cell has several."""
    if wins := [name for name in study.measures if name.startswith(WINS)][:_MOST_GROUPS]:
        return [*wins, *(SESSION_PAYOFF + name.removeprefix(WINS) for name in wins)]
    payoffs = [name for name in study.measures if name.startswith(SESSION_PAYOFF)]
    known = [[name for name in payoffs if cell.get(f"{name}_mean") is not None] for cell in study.cells]
    several = [name for names in known if names[1:] for name in names]
    return list(dict.fromkeys(several))[:_MOST_GROUPS]


def _group_columns(study: StudyResult) -> dict[str, list[str]]:
    def style(name: str) -> str:
        if name.startswith(WINS):
            return ".0%"
        return ",.2f" if any(abs(cell.get(f"{name}_mean") or 0) >= 1 for cell in study.cells) else ".3g"

    return {measure_label(name): _column(study, name, style(name)) for name in group_measures(study)}
