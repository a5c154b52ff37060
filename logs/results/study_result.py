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
from .labels import key_labels, measure_label, value_labels

VERSION = 1
MANIFEST, JOURNAL, RUNS, SUMMARY = "study.json", "journal.jsonl", "runs.csv", "summary.csv"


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
    if not path.exists():
        raise InputError("this study has not finished; run `xfg study` again to go on with it", str(folder))
    lists = {"keys": str, "measures": str, "warnings": str, "cells": dict}
    for part, kind in lists.items():
        if not (isinstance(manifest[part], list) and all(isinstance(item, kind) for item in manifest[part])):
            raise InputError(f"`{part}` is not as the study wrote it", str(Path(folder, MANIFEST)), 1)
    if any(cell.keys() != set(manifest["keys"]) for cell in manifest["cells"]):
        raise InputError("its `cells` do not match its `keys`", str(Path(folder, MANIFEST)), 1)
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
    )


def _read_cells(path: Path, manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """A spreadsheet may have saved the summary again: sorted, or with its own separator and decimal mark."""
    text, cause = (
        decoding.read_text(path, []),
        "this is not as the study wrote it; `xfg study` writes it again",
    )
    header = re.search(r'^(?=.*\bcell\b).*?([,;\t|])[ "]*(runs|failed)\b', text, re.MULTILINE | re.IGNORECASE)
    if not header:
        raise InputError(cause, str(path), 1)
    skipped, mark = text.count("\n", 0, header.start()), "." if header[1] == "," else ","
    rows = csv.reader(io.StringIO(text[header.start() :]), delimiter=header[1])
    cells, measures = {}, tuple(manifest["measures"])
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
    except (KeyError, ValueError, IndexError, OverflowError, csv.Error):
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
    yield table(*summary_table(study), words=len(study.keys))


def summary_table(study: StudyResult) -> tuple[list[str], list[list[str]]]:
    """The main measures of each cell, as column names and rows of text."""

    def shown(cell: dict[str, Any], name: str, suffix: str, style: str) -> str:
        mean, high = (
            cell.get(f"{name}_{suffix or 'mean'}"),
            cell.get("_".join(filter(None, (name, suffix, "high")))),
        )
        if mean is None:
            return "-"
        return format(mean, style) + ("" if high is None else f" ± {format(high - mean, style.lstrip('+'))}")

    columns = {
        "Revenue": ("revenue", "", ",.2f"),
        "Efficiency": ("efficiency", "", ".2%"),
        "Efficiency less the first's": ("efficiency", "diff", "+.2%"),
    }
    if "revenue_rate" in study.measures:
        columns = {
            "Revenue rate": ("revenue_rate", "", ",.2f"),
            "Rate less the first's": ("revenue_rate", "diff", "+,.2f"),
            "Blocking": ("blocking", "", ".2%"),
        }
        if "bound_share" in study.measures:
            columns["Of the fluid bound"] = ("bound_share", "", ".2%")
    elif "late_alpha" in study.measures:
        columns = {"Efficiency": columns["Efficiency"]}
        late = {"late_efficiency": ".2%", "early_alpha": ".1f", "late_alpha": ".1f"}
        columns |= {measure_label(name): (name, "", style) for name, style in late.items()}
    if "deviation_gain" in study.measures:
        columns["Gain from deviating"] = ("deviation_gain", "", "+.4g")
    varied = [value_labels([cell[key] for cell in study.cells]) for key in study.keys]
    rows = [
        [*(labels[index] for labels in varied), *(shown(cell, *how) for how in columns.values())]
        + ([str(cell["runs"])] if study.failed else [])
        for index, cell in enumerate(study.cells)
    ]
    return [*key_labels(study.keys).values(), *columns, *(["Runs"] if study.failed else [])], rows
