"""Reads a matrix: a table with origins down its side and destinations along its top."""

import re
from typing import NamedTuple

from ...errors import InputError, listing
from ..source import ReadOptions
from .cells import BLANKS, adds_up, amount_in, is_amount, is_blank, is_error, is_total, name_in, refuse_errors
from .context import TableContext
from .headers.finding import Header, left_margin
from .rows import PairEntry, TableRow

_REMARK_HEADING = re.compile(
    r"remarks?|remarques?|notes?|notas?|comments?|commentaires?|kommentare?|(be|an)merkung(en)?"
    r"|average|avg|mean|max|maximum|peak",
    re.IGNORECASE,
)
"""This pattern matches the heading of a matrix's column of remarks or statistics, which names no node."""


class _MatrixRow(NamedTuple):
    """A matrix row holds the values from one origin to every destination."""

    line: int
    name: str
    """The name at the side of the row, which is that of its origin unless the row is a total."""
    values: list[str]
    """The row's cells, with one for each name along the top of the matrix."""


def matrix_entries(
    table: list[TableRow], header: Header, options: ReadOptions, context: TableContext
) -> list[PairEntry]:
    """Return a link or demand, with its number still as text, for each filled cell of a node-by-node matrix.

    Columns of times to the left of the matrix make it a series, with one matrix for each time.
    """
    margin = left_margin(table, header.row)
    header_line, header_cells = table[header.row]
    # The header may be repeated above each matrix of a series.
    body = [row for row in table[header.row + 1 :] if row.cells != header_cells]

    headings = header_cells[margin:]
    refuse_errors(headings, header_line)
    # R and pandas leave out the corner cell, so that the first heading is already a node's name.
    if headings[0] and any(row.cells[margin : margin + 1] == headings[:1] for row in body):
        headings = ["", *headings]
    corner, *top = headings
    context.unit_texts.append((header_line, corner))
    targets = [name_in(cell) for cell in top]

    rows_by_time: dict[str, list[_MatrixRow]] = {}
    nodes = {name.casefold() for name in targets}
    has_times = any(header_cells[:margin])
    time = ""
    for table_row in body:
        row = _read_row(table_row, margin, nodes, len(targets), context)
        if row is None:
            continue
        if has_times:
            # A time that is written once holds for the rows below it, as in merged cells.
            time = " ".join(table_row.cells[:margin]).strip() or time
        rows_by_time.setdefault(time, []).append(row)
    if len(rows_by_time) > 1 and options.role == "links":
        cause = "it holds a matrix for each of several times; keep one as the network"
        raise InputError(cause, line=header_line)

    entries = []
    for time, rows in rows_by_time.items():
        entries += _Matrix(header_line, targets, rows, context).entries(time)
    # The matrices of a series tend to give the same warnings.
    context.source.warnings = list(dict.fromkeys(context.source.warnings))
    return entries


def _read_row(
    row: TableRow, margin: int, nodes: set[str], width: int, context: TableContext
) -> _MatrixRow | None:
    """Return a line as a matrix's row of `width` values, or None if it is left out as a comment or a note.

    `nodes` holds the names along the top of the matrix, in lower case.
    """
    line, cells = row
    name, *values = cells[margin:] or [""]
    if name_in(name).casefold() not in nodes:
        if cells[0].startswith("#") and not is_error(cells[0]):
            context.leave_out(line, cells, "a comment")
            return None
        if len(values) < width and (resplit := _split_otherwise(cells[margin:], width, context)):
            context.warn_of_other_separator(line)
            name, *values = resplit
        is_labelled_note = ": " in name and not all(map(is_amount, values))
        has_values = any(map(is_amount, values)) or any(map(is_error, values))
        if is_labelled_note or not has_values:
            context.leave_out_note(line, cells, nodes, width + 1)
            return None

    refuse_errors([name], line)
    if len(values) > width:
        raise InputError(f"the row `{name}` has more cells than the header", line=line)
    padding = [""] * (width - len(values))
    return _MatrixRow(line, name_in(name), values + padding)


def _split_otherwise(cells: list[str], width: int, context: TableContext) -> list[str] | None:
    """Return a line as a name and `width` values, if another separator than the table's splits it so."""
    for _, parts in context.other_splits(cells, width + 1):
        if all(is_amount(part) or is_blank(part) for part in parts[1:]):
            return parts
    return None


class _Matrix:
    """This class reads one node-by-node matrix of capacities or demands, skipping its remarks and totals."""

    def __init__(
        self, header_line: int, targets: list[str], rows: list[_MatrixRow], context: TableContext
    ) -> None:
        self.header_line = header_line
        self.targets = targets
        """The names along the top of the matrix, by column."""
        self.rows = rows
        """The rows that have not been left out as totals."""
        self.columns = self._columns_without_remarks(context)
        """The indices of the columns that have not been left out as remarks or totals."""
        self.context = context

        self._rows_by_name = {row.name.casefold(): row for row in rows}
        self._columns_by_name = {targets[column].casefold(): column for column in self.columns}

    def entries(self, time: str) -> list[PairEntry]:
        """Return a link or demand for each filled cell of the matrix, with `time` as its time label."""
        self._drop_total_columns()
        self._drop_total_rows()
        destinations = {self.targets[column].casefold(): self.targets[column] for column in self.columns}
        if "" in destinations or len(destinations) < len(self.columns):
            raise InputError(
                "a node along the top of the matrix is missing or repeated", line=self.header_line
            )

        entries = []
        origins = dict[str, None]()
        unknown_cells = 0
        for line, name, values in self.rows:
            origin = destinations.get(name.casefold(), name)  # The spelling along the top counts.
            if not origin:
                raise InputError("this row has no node", line=line)
            if origin in origins:
                raise InputError(f"the row `{name}` is repeated", line=line)
            origins[origin] = None

            refuse_errors((values[column] for column in self.columns), line)
            for column in self.columns:
                target = self.targets[column]
                value = values[column]
                # Off the diagonal, an x may mark a link whose capacity is not given.
                if not is_blank(value) or (value.lower() == "x" and origin != target):
                    entries.append(PairEntry(line, origin, target, value, time=time))
                elif origin != target and value not in BLANKS:
                    unknown_cells += 1

        source = self.context.source
        source.nodes |= dict.fromkeys([*destinations.values(), *origins])
        if unknown_cells:
            source.warnings.append(f"{unknown_cells:,} cell(s) such as NaN or n/a count as 0")
        gaps = [f"{name} has no row" for name in destinations.values() if name not in origins]
        gaps += [f"{name} has no column" for name in origins if name.casefold() not in destinations]
        if gaps:
            source.warnings.append(
                f"the matrix is not square, and what it lacks counts as 0: {listing(gaps)}"
            )
        return entries

    def _columns_without_remarks(self, context: TableContext) -> list[int]:
        """Return the matrix's columns that may be destination nodes. Record the others as not used."""
        origins = {row.name.casefold() for row in self.rows}
        columns = []
        unused = []
        for column, name in enumerate(self.targets):
            if name.casefold() in origins or not _holds_remarks(
                name, [row.values[column] for row in self.rows]
            ):
                columns.append(column)
            elif name:
                unused.append(name)
        if unused:
            context.source.notes.append(f"these columns are not used: {listing(unused, 12)}")
        return columns

    def _drop_total_columns(self) -> None:
        """Leave out each column that sums the others. Only the last, and those named as totals, are tried."""
        suspects = [
            column for column in self.columns if is_total(self.targets[column]) or column == self.columns[-1]
        ]
        for column in suspects:
            name = self.targets[column]
            others = [other for other in self.columns if other != column]
            totals = [row.values[column] for row in self.rows]
            parts = [[row.values[other] for other in others] for row in self.rows]
            if self._is_total(name, self.header_line, totals, parts):
                self.columns = others
                self.context.unit_texts.append((self.header_line, name))
                self.context.source.warnings.append(f"left out the column `{name}`, which is a total")

    def _drop_total_rows(self) -> None:
        """Leave out each row that sums the others. Only the last, and those named as totals, are tried."""
        suspects = [row for row in self.rows if is_total(row.name) or row is self.rows[-1]]
        for row in suspects:
            others = [other for other in self.rows if other is not row]
            totals = [row.values[column] for column in self.columns]
            parts = [[other.values[column] for other in others] for column in self.columns]
            if self._is_total(row.name, row.line, totals, parts):
                self.rows = others
                self.context.leave_out(row.line, [row.name], "a total")

    def _is_total(self, name: str, line: int, totals: list[str], parts: list[list[str]]) -> bool:
        """Return whether a row or a column is a total, rather than a node. Refuse a total that is wrong.

        `totals` holds its cells, and `parts` the cells that each of those would be the sum of.
        """
        # A node has both a row and a column, and sends nothing to itself.
        diagonal = self._diagonal_cell(name)
        could_be_a_node = diagonal is not None and not amount_in(diagonal, ".") > 0
        if could_be_a_node and (is_amount(diagonal or "") or not is_total(name)):
            return False

        sums = [(total, cells) for total, cells in zip(totals, parts, strict=True) if is_amount(total)]
        if all(adds_up(total, cells) for total, cells in sums):
            # Under an ordinary name, it takes two sums of several terms to rule out chance.
            return is_total(name) or sum(_has_several_terms(cells) for _, cells in sums) > 1
        if is_total(name) and not could_be_a_node:
            raise InputError(
                f"`{name}` reads like a total, but does not add up; mend it or remove it", line=line
            )
        return False

    def _diagonal_cell(self, name: str) -> str | None:
        """Return the cell where the row and the column of this name cross, or None if either is missing."""
        row = self._rows_by_name.get(name.casefold())
        column = self._columns_by_name.get(name.casefold())
        return None if row is None or column is None else row.values[column]


def _has_several_terms(cells: list[str]) -> bool:
    """Return whether more than one of the cells holds a number above 0."""
    return sum(amount_in(cell, ".") > 0 for cell in cells) > 1


def _holds_remarks(heading: str, cells: list[str]) -> bool:
    """Return whether a matrix's column holds remarks, judging by its heading or by its lack of numbers."""
    if _REMARK_HEADING.fullmatch(heading):
        return True
    filled = [cell for cell in cells if not is_blank(cell)]
    if not filled:
        return not heading  # An empty column under a name is a node that gets no traffic.
    return not any(map(_is_meant_as_number, filled))


def _is_meant_as_number(cell: str) -> bool:
    """Return whether a cell is an amount, a failed formula, or one word that starts with a digit."""
    return is_amount(cell) or is_error(cell) or (cell[0].isdigit() and " " not in cell)
