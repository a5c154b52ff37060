"""Reads a study's summary.csv back, even after a spreadsheet has saved it again.

A spreadsheet may sort the rows, add lines above or below them, change the letter case of the headings, and
use its own separator, decimal mark and minus sign.
"""

import csv
import io
import re
from pathlib import Path
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.text import decoding

_HEADING_LINE = re.compile(
    r'^(?=.*\bcell\b).*?(?P<separator>[,;\t|])[ "]*(runs|failed)\b', re.MULTILINE | re.IGNORECASE
)
"""The pattern that finds the heading line of a study's summary.csv, and captures its column separator.

That line names `cell`, and has the separator before `runs` or `failed`.
"""
_STATISTIC_SUFFIX = r"(?i)_(mean|diff|(diff_)?(low|high))$"
"""The pattern of the ending that names a statistic in a summary.csv heading: `_mean`, `_diff_low`, etc."""
_DAMAGED = "this is not as the study wrote it; `xfg study` writes it again"


def read_cells(path: Path, manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the rows of a study's summary.csv, one per combination of settings, or raise `InputError`.

    `manifest` is the content of study.json. The values of the varied keys are taken from there, in their own
    types.
    """
    text = decoding.read_text(path, [])
    heading_line = _HEADING_LINE.search(text)
    if not heading_line:
        raise InputError(_DAMAGED, str(path), 1)
    skipped_lines = text.count("\n", 0, heading_line.start())
    separator = heading_line["separator"]
    decimal_mark = "." if separator == "," else ","
    reader = csv.reader(io.StringIO(text[heading_line.start() :]), delimiter=separator)

    cells: dict[int, dict[str, Any]] = {}
    try:
        columns = _column_names(next(reader), manifest)
        for values in reader:
            if _is_blank(values):
                continue
            cell = _parse_cell(_by_column(columns, values), manifest, decimal_mark)
            if cell["cell"] in cells:
                raise ValueError("a cell has two rows")
            cells[cell["cell"]] = cell
    except KeyError, ValueError, IndexError, OverflowError, csv.Error:
        raise InputError(_DAMAGED, str(path), skipped_lines + reader.line_num) from None

    if len(cells) < len(manifest["cells"]):
        raise InputError(f"some cells have no row: {_DAMAGED}", str(path), skipped_lines + reader.line_num)
    return [cells[number] for number in sorted(cells)]


def _is_blank(values: list[str]) -> bool:
    return not "".join(values).strip()


def _column_names(headings: list[str], manifest: dict[str, Any]) -> list[str]:
    """Return summary.csv's headings in their original spelling, which a spreadsheet may have changed.

    Raise `ValueError` if the study measured figures and no heading is the mean of one.
    """
    measures = manifest["measures"]
    names = [*manifest["keys"], *measures]
    # An exact match goes before one that ignores case.
    spellings = {name.casefold(): name for name in names} | {name: name for name in names}
    columns = [_respelt(heading, spellings) for heading in headings]
    if measures and not any(f"{measure}_mean" in columns for measure in measures):
        raise ValueError("no measure has a column")
    return columns


def _respelt(heading: str, spellings: dict[str, str]) -> str:
    """Return a summary.csv heading with the letter case that it had before a spreadsheet changed it.

    `spellings` gives the name of each varied setting and measured figure, by itself and by its case-folded
    form.
    """
    name = heading.strip().lstrip("'")
    stem = name if name.casefold() in spellings else re.sub(_STATISTIC_SUFFIX, "", name)
    suffix = name[len(stem) :]
    known_stem = spellings.get(stem) or spellings.get(stem.casefold(), stem.lower())
    return known_stem + suffix.lower()


def _by_column(columns: list[str], values: list[str]) -> dict[str, str]:
    """Return a row's texts by column, or raise `ValueError` if it has too few or too many."""
    named_columns = [column for column in columns if column]
    if len(values) < len(named_columns) or not _is_blank(values[len(columns) :]):
        raise ValueError("the row does not match the headings")
    return dict(zip(columns, map(str.strip, values), strict=False))


def _parse_cell(row: dict[str, str], manifest: dict[str, Any], decimal_mark: str) -> dict[str, Any]:
    """Parse one row of a study's summary.csv into its counts of runs, its settings and its figures.

    `row` has the texts by column. The settings are taken from `manifest`, the content of study.json.
    """
    counts = {
        name: int(float(row.pop(name).replace(decimal_mark, "."))) for name in ("cell", "runs", "failed")
    }
    if counts["cell"] < 1:
        raise ValueError("cells count from 1")
    varied = manifest["cells"][counts["cell"] - 1]

    measures = tuple(manifest["measures"])
    figures = {}
    for column, text in row.items():
        if column not in varied and column.startswith(measures):
            number = text.replace(decimal_mark, ".").replace("\N{MINUS SIGN}", "-")
            figures[column] = float(number) if number else None
    return {**counts, **varied, **figures}
