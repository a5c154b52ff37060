"""Reads a table from delimited text, such as CSV or TSV, and works out which delimiter it uses."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ... import limits
from ...errors import InputError
from ..source import ReadOptions, Source
from .cells import DELIMITERS
from .headers.finding import HEADER_WITHIN, find_header, find_rectangular_matrix
from .headers.joined_ends import with_ends_apart
from .rows import TableRow
from .table import no_header_error, read_table

_DELIMITERS_BUT_SPACE = DELIMITERS.replace(" ", "")

_ROWS_TO_RECOGNISE = HEADER_WITHIN + limits.NODES
"""Only this many rows of a text file are split to test a delimiter: enough for any header and matrix."""


def read(text: str, options: ReadOptions) -> Source:
    """Read links or demands from delimited text such as CSV, trying delimiters until a header is found.

    The surer layouts are tried first, each with every delimiter: a list or a square matrix, then any other
    matrix, and last a list that has both ends in one cell.
    """
    finders = partial(find_header, named=options.columns), partial(find_rectangular_matrix, role=options.role)
    for find in finders:
        for delimiter in DELIMITERS:
            first_rows = list(islice(split_rows(text, delimiter), _ROWS_TO_RECOGNISE))
            header = find(first_rows)
            if not header or (delimiter == " " and _has_other_delimiter(first_rows[header.row :])):
                continue
            return read_table(list(split_rows(text, delimiter)), header, options, delimiter)

    for delimiter in _DELIMITERS_BUT_SPACE:
        table = with_ends_apart(list(split_rows(text, delimiter)), options.columns)
        if header := find_header(table, options.columns):
            return read_table(table, header, options, delimiter)

    attempts = [
        list(islice(split_rows(text, delimiter), HEADER_WITHIN)) for delimiter in _DELIMITERS_BUT_SPACE
    ]
    raise no_header_error(attempts, options)


def split_rows(text: str, delimiter: str) -> Iterator[TableRow]:
    """Yield each row of delimited text that is not empty. Empty cells at a row's end are left off."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            while cells and not cells[-1]:
                cells.pop()
            if delimiter == " " and cells[:1] == ["#"]:
                cells[:2] = ["".join(cells[:2])]  # The # that starts a comment is not a column of its own.
            if cells:
                yield TableRow(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("a cell is far too long; is a quotation mark left open?", line=line) from None


def _has_other_delimiter(rows: list[TableRow]) -> bool:
    """Return whether text that was split at spaces seems to be delimited by commas, semicolons or bars.

    It does if one of those occurs equally often, and at least once, in each of the first three rows.
    """
    lines = [" ".join(row.cells) for row in rows[:3]]
    for delimiter in ",;|":
        counts = {line.count(delimiter) for line in lines}
        if delimiter in lines[0] and len(counts) == 1:
            return True
    return False
