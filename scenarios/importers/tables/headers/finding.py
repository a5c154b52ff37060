"""Finds the header row of a table of links or demands, below any titles."""

import re
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ....text.unit_mentions import search_unit
from ...source import NamedColumns
from ..cells import cell_at, is_amount, is_blank, is_total
from ..rows import TableRow
from .columns import columns_by_meaning, columns_headed
from .meanings import Fit, parse_heading

HEADER_WITHIN = 30
"""A table's header row is sought among this many first rows, which leaves room for titles above it."""

_NO_COLUMN = "none"
"""A user gives this word in place of a heading, as in `capacity: none`, to say that no column holds that."""


class Header(NamedTuple):
    """A header says where a table's headings are, and what its columns mean."""

    row: int
    """The index of the header among the table's rows."""
    columns: dict[str, list[int]]
    """The indices of the columns that could hold each thing, such as `capacity`. Empty for a matrix."""
    named: dict[str, str] = {}
    """The column headings that the user picked and the table has, by what they hold, such as `capacity`."""
    joined_headings: list[str] | None = None
    """The headings of a header that takes two rows, with each column's two cells joined; otherwise None."""

    @property
    def is_list(self) -> bool:
        """Whether the table has a row for each link or demand, rather than being a matrix."""
        return bool(self.columns)


def find_header(table: list[TableRow], named: NamedColumns = ()) -> Header | None:
    """Find the header row of a table of links or demands, or return None.

    The table may have a row for each link or demand, or be a matrix whose top and side name mostly the same
    nodes.
    """
    for row, (_, cells) in enumerate(table[:HEADER_WITHIN]):
        top, side = _top_and_side(table, row)
        if len(top & side) > max(1, len(top) / 2):
            return Header(row, {})

        joined = _join_header_rows(cells, table[row + 1].cells) if row + 1 < len(table) else None
        if joined and (header := _list_header(row, joined, named)):
            return header._replace(joined_headings=joined)
        if header := _list_header(row, cells, named):
            return header
    return None


def _join_header_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return the joined headings of a header of two rows, or None if the rows do not form one.

    In such a header an upper cell, such as `A End`, spans several lower ones, such as `Site` and `Port`.
    """
    columns = list(zip_longest(upper, lower, fillvalue=""))
    has_span = any(
        above and below and next_below and next_above in ("", above)
        for (above, below), (next_above, next_below) in pairwise(columns)
    )
    if sum(map(bool, upper)) < 2 or not has_span or not _could_be_subheadings(lower):
        return None

    joined = []
    spanning = ""
    for above, below in columns:
        spanning = above or spanning
        joined.append(f"{spanning} {below}".strip() if below else above)
    return joined


def _could_be_subheadings(cells: list[str]) -> bool:
    """Return whether a table's row could be the second row of a two-row header, as `Site, Port` could.

    It must have mostly known headings, no numbers, and no plain heading for a link's end, such as `From`.
    """
    headings = [parse_heading(cell) for cell in cells if cell]
    if _has_number(cells) or any(
        heading.meaning == "end" and heading.fit == Fit.PLAIN for heading in headings
    ):
        return False
    understood = [heading for heading in headings if heading.meaning]
    return 3 * len(understood) >= 2 * len(headings)


def _has_number(cells: list[str]) -> bool:
    """Return whether a row holds an amount, other than a year, which may be a heading."""
    return any(is_amount(cell) and not parse_heading(cell).period for cell in cells)


def _list_header(row: int, texts: list[str], named: NamedColumns) -> Header | None:
    """Return a row as the header of a table of links or demands, or None if it lacks `from` or `to`.

    A column that the user names has that meaning alone, and no other column has it.
    """
    named_columns = dict[str, list[int]]()
    named_headings = {}
    for key, heading in named:
        matches = columns_headed(heading, texts)
        if matches or heading.lower() == _NO_COLUMN:
            named_columns[key] = matches[:1]
            named_headings[key] = heading

    taken = {column for columns in named_columns.values() for column in columns}
    columns = columns_by_meaning(["" if column in taken else text for column, text in enumerate(texts)])

    # The rivals of a named column need no warning, so they count as harmless.
    overruled_meanings = set(named_columns)
    if "capacity" in named_columns or "volume" in named_columns:
        overruled_meanings |= {"amount", "load"}
    rivals = [column for meaning in sorted(overruled_meanings) for column in columns.pop(meaning, ())]
    if rivals:
        columns.setdefault("harmless", []).extend(rivals)
    columns |= {key: found for key, found in named_columns.items() if found}

    header = Header(row, columns, named_headings)
    if "from" in columns and "to" in columns and not _could_be_data(texts, header):
        return header
    return None


def _could_be_data(texts: list[str], header: Header) -> bool:
    """Return whether a supposed header row may be data, with nodes that are named like `A` or `Core B`.

    Such short or doubtful ends need a third known heading beside them, and no number.
    """
    if "from" in header.named and "to" in header.named:
        return False
    from_text = texts[header.columns["from"][0]]
    if parse_heading(from_text).fit == Fit.PLAIN and len(from_text) > 2:
        return False
    if any(
        heading.is_basic and heading.meaning not in ("end", "place") for heading in map(parse_heading, texts)
    ):
        return False
    other_meanings = header.columns.keys() - {"from", "to", "end", "harmless"}
    return _has_number(texts) or not other_meanings


def find_rectangular_matrix(table: list[TableRow], role: str) -> Header | None:
    """Find the header row of a node-by-node matrix whose rows and columns name different nodes, or None.

    If they share none, it could be any table of figures. It is then taken only for demands, whose nodes the
    network must know, and only if its corner is empty, names a unit, or says something like `from`.
    """
    for row in range(min(HEADER_WITHIN, len(table) - 1)):
        margin = left_margin(table, row)
        top, side = _top_and_side(table, row)
        shared = top & side
        cells = table[row].cells
        corner = cell_at(cells, margin)
        first_values = table[row + 1].cells[margin + 1 :]
        if not top or is_amount(corner) or len(first_values) >= len(cells) - margin:
            continue

        mixes_names_and_numbers = 0 < sum(map(is_amount, top)) < len(top)
        if mixes_names_and_numbers and all(is_amount(name) or is_blank(name) for name in shared):
            continue  # This is a row of data.
        if not any(map(is_amount, first_values)):
            continue
        second_column_holds_names = not (is_amount(first_values[0]) or is_blank(first_values[0]))
        if second_column_holds_names and (corner or not shared):
            continue  # This is a list.

        if shared or (role == "demands" and _is_matrix_corner(corner)):
            return Header(row, {})
    return None


def _is_matrix_corner(cell: str) -> bool:
    """Return whether a cell is like a matrix's top left one: empty, a unit, or such as `from/to`."""
    return not cell or bool(search_unit(cell) or re.match(r"(?i)from|source|src|origin", cell))


def _top_and_side(table: list[TableRow], row: int) -> tuple[set[str], set[str]]:
    """Return the column names and the row names, in lower case, of a matrix whose header would be `row`."""
    margin = left_margin(table, row)
    top = {cell.casefold() for cell in table[row].cells[margin + 1 :] if cell and not is_total(cell)}
    # Two further rows allow for one of units and one of totals.
    body = table[row + 1 : row + 1 + len(top) + 2]
    side = {cells[margin].casefold() for _, cells in body if len(cells) > margin}
    return top, side


def left_margin(table: list[TableRow], row: int) -> int:
    """Return how many empty or time-label columns come before the row names of a node-by-node matrix.

    `row` is the index of the matrix's header.
    """
    if row + 1 >= len(table):
        return 0
    header = table[row].cells
    first_row = table[row + 1].cells
    margin = _first_filled_column(first_row)
    # The first row may be one of units, which has nothing in the column of names.
    if row + 2 < len(table) and len(table[row + 2].cells) > 1:
        margin = min(margin, _first_filled_column(table[row + 2].cells))

    # A column that is headed as a time is skipped, unless it seems to hold the origins itself.
    while margin + 1 < min(len(header), len(first_row)) and parse_heading(header[margin]).meaning == "time":
        next_cell = first_row[margin + 1]
        values_come_next = is_blank(next_cell) or (is_amount(next_cell) and next_cell not in header)
        if values_come_next or first_row[margin] in header:
            break
        margin += 1
    return margin


def _first_filled_column(cells: list[str]) -> int:
    return next(column for column, cell in enumerate(cells) if cell)
