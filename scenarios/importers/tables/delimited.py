"""Rows of cells from delimited text."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ... import limits
from ...errors import InputError
from ..source import Reading, Source
from .cells import SEPARATORS, Grid
from .headings import HEADER_WITHIN, find_header, find_oblong
from .pairs import with_ends_apart
from .table import read_table, unrecognised


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line. Cells are trimmed, and empty ones at the end left off."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if delimiter == " " and cells[:1] == ["#"]:
                cells[:2] = ["".join(cells[:2])]  # The mark of a comment is no column.
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("a cell is far too long; is a quotation mark left open?", line=line) from None


def _is_separated(grid: Grid) -> bool:
    """Whether the first rows, which were split at spaces, each have another separator equally often."""
    lines = [" ".join(cells) for _, cells in grid[:3]]
    return any(mark in lines[0] and len({line.count(mark) for line in lines}) == 1 for mark in ",;|")


def read(text: str, reading: Reading) -> Source:
    """The separator is the one under which a header appears."""
    for find in (partial(find_header, named=reading.columns), partial(find_oblong, role=reading.role)):
        for delimiter in SEPARATORS:
            start = list(islice(split_rows(text, delimiter), HEADER_WITHIN + limits.NODES))
            if (header := find(start)) and not (delimiter == " " and _is_separated(start[header.row :])):
                return read_table(list(split_rows(text, delimiter)), header, reading, delimiter)
    for delimiter in SEPARATORS.strip(" "):
        grid = list(split_rows(text, delimiter))
        if (apart := with_ends_apart(grid, reading.columns)) and (
            header := find_header(apart, reading.columns)
        ):
            return read_table(apart, header, reading, delimiter)
    grids = [list(islice(split_rows(text, delimiter), HEADER_WITHIN)) for delimiter in SEPARATORS.strip(" ")]
    raise unrecognised(grids, reading)
