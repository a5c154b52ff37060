"""Splits a table's column that names two nodes in one cell, such as `LON-AMS` or `LON -> AMS`, into two."""

import re

from ...source import NamedColumns
from ..cells import cell_at, is_amount, is_total
from ..rows import TableRow
from .columns import columns_by_meaning, columns_headed
from .finding import HEADER_WITHIN
from .meanings import parse_heading

_TWO_WAY_ARROW = re.compile(r"\s*(?:<[-=]*>|[↔⇄])\s*")
_ONE_WAY_ARROW = re.compile(r"\s*(?:[-=]*>|→)\s*|\s+to\s+", re.IGNORECASE)
_SPACED_DASH = re.compile(r"\s+[-–—/]\s+")
_DASH_BEFORE_LETTER = re.compile(r"(?<=\w)(?:--?|–)(?=[^\W\d])")  # So `C-17` stays one name.

_SEPARATORS = (_TWO_WAY_ARROW, _ONE_WAY_ARROW, _SPACED_DASH, _DASH_BEFORE_LETTER)
"""The patterns that may separate two node names in one cell, as in `LON -> AMS`, with the surest first."""


def with_ends_apart(table: list[TableRow], named: NamedColumns) -> list[TableRow]:
    """Return the table with its column of pairs such as `LON-AMS` split into a column for each end.

    Return an empty table unless exactly one column holds such pairs, beside one of capacities or demands.
    """
    for row, (line, texts) in enumerate(table[:HEADER_WITHIN]):
        if not _heads_amounts(texts, named) or is_amount(texts[0]):
            continue
        below = table[row + 1 :]
        body = [cells for _, cells in below if len(cells) > 1 and not any(map(is_total, cells))]
        found = _find_pair_column(texts, body) if body else None
        if found is None:
            continue

        column, separator = found
        end_headings = ("from", "to") if separator is _ONE_WAY_ARROW else ("A End", "Z End")
        header = TableRow(line, [*texts[:column], *end_headings, *texts[column + 1 :]])
        split_rows = [TableRow(old.line, _split_cell(old.cells, column, separator)) for old in below]
        return [*table[:row], header, *split_rows]
    return []


def _heads_amounts(texts: list[str], named: NamedColumns) -> bool:
    """Return whether a row has a heading for capacities or demands, either known or named by the user."""
    if any(columns_headed(heading, texts) for key, heading in named if key in ("capacity", "volume")):
        return True
    return not columns_by_meaning(texts).keys().isdisjoint({"capacity", "amount", "volume", "load"})


def _find_pair_column(texts: list[str], body: list[list[str]]) -> tuple[int, re.Pattern[str]] | None:
    """Return the only column whose cells are all node pairs like `LON-AMS`, and their separator, or None.

    Return None if two other columns might be the ends, under headings that are not known.
    """
    possible_ends = {
        column
        for column, text in enumerate(texts)
        if parse_heading(text).meaning in (None, "end") and not is_amount(cell_at(body[0], column))
    }
    for separator in _SEPARATORS:
        columns = [
            column
            for column in range(len(texts))
            if all(_is_pair(cell_at(cells, column), separator) for cells in body)
        ]
        if len(columns) == 1 and len(possible_ends - set(columns)) < 2:
            return columns[0], separator
    return None


def _is_pair(cell: str, separator: re.Pattern[str]) -> bool:
    names = separator.split(cell)
    return len(names) == 2 and all(names)


def _split_cell(cells: list[str], column: int, separator: re.Pattern[str]) -> list[str]:
    """Return a row with its pair of nodes in `column`, such as `LON-AMS`, split into two cells.

    A row of one cell, which is a note, stays as it is. So does one that is too short.
    """
    if len(cells) <= max(column, 1):
        return cells
    names = separator.split(cells[column])
    return [*cells[:column], names[0], cell_at(names, 1), *cells[column + 1 :]]
