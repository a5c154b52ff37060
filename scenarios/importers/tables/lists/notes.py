"""Separates the data rows of a table of links or demands from the comments and footnotes among them.

The lines that are surely rows give the names of the nodes. A doubtful line is then judged by whether it
reads like prose, and by whether it names one of those nodes. Each line that is left out gets a warning.
"""

import re

from ....errors import InputError
from ....text.times import names_a_month
from ....text.unit_mentions import mentions_a_unit
from ..cells import BLANKS, is_amount, is_error, is_total
from ..rows import TableRow
from .columns import ListColumns
from .list_row import ListRow

_RULED_LINE = re.compile(r"[-=:+]{6,}")
"""This pattern matches the line that Markdown and databases draw under a header."""

_MOST_WORDS_IN_A_NAME = 3
"""A node's name may have this many words, as `Salt Lake City` has. A cell with more reads like prose."""


def rows_without_notes(table: list[TableRow], columns: ListColumns) -> list[ListRow]:
    """Return the rows of a table of links or demands, less its header, comments, notes and row of units."""
    header_row = columns.header.row
    body = [ListRow.of(*row, columns) for row in table[header_row + 1 :] if row.cells != columns.texts]
    body = [row for row in body if not _is_decoration(row)]
    note_filter = _NoteFilter(body, columns)
    note_filter.refuse_rows_above_header(table[:header_row])
    return note_filter.kept_rows()


def _is_decoration(row: ListRow) -> bool:
    """Return whether a line is only a ruled line, or a row of dashes."""
    return bool(_RULED_LINE.fullmatch(row.start + row.end)) or all(cell in BLANKS for cell in row.cells)


class _NoteFilter:
    """This filter tells the data rows of a table of links or demands from its comments and footnotes."""

    def __init__(self, body: list[ListRow], columns: ListColumns) -> None:
        self.body = body
        self.columns = columns
        self.context = columns.context
        self.width = len(columns.texts)

        sure_rows = [row for row in body if row.has_both_ends and not self._is_prose(row)]
        uncommented = [row for row in sure_rows if not row.cells[0].startswith("#")]
        self.nodes = {name.casefold() for row in uncommented for name in (row.start, row.end)}
        """The node names, in lower case, in those of the table's lines that are surely data and not notes."""
        self.last_sure_line = sure_rows[-1].line if sure_rows else columns.header_line
        """The number of the table's last line that is surely data. Any line below it may be a footnote."""

    def refuse_rows_above_header(self, titles: list[TableRow]) -> None:
        """Raise `InputError` if a line above a table's header holds data, which would be lost as a title."""
        for title in titles:
            row = ListRow.of(*title, self.columns)
            if not row.cells[0].startswith("#") and is_amount(row.value) and self._known_ends(row):
                raise InputError("this row stands above the header; move it below", line=row.line)

    def kept_rows(self) -> list[ListRow]:
        """Return the table's lines that hold data or totals, and warn that comments and notes are skipped."""
        kept = []
        for row in self.body:
            could_be_units = row is self.body[0] and not (row.start or row.end)
            if self._is_comment(row):
                self.context.leave_out(row.line, row.cells, "a comment")
            elif could_be_units and self.columns.read_row_of_units(row.line, row.cells):
                continue
            elif self._is_note_on_unit(row):
                self.context.leave_out(row.line, row.cells, "a note")
            elif not row.value and (resplit := self._split_otherwise(row)):
                self.context.warn_of_other_separator(row.line)
                kept.append(resplit)
            elif self._is_note(row):
                self.context.leave_out_note(row.line, row.cells, self.nodes, self.width)
            else:
                kept.append(row)
        return kept

    def _known_ends(self, row: ListRow) -> int:
        """Count how many of a line's `from` and `to` cells name nodes seen in the table's data rows."""
        return sum(name.casefold() in self.nodes for name in (row.start, row.end))

    def _is_comment(self, row: ListRow) -> bool:
        """Return whether a table's line is a # comment, and not data that starts like `#REF!` or `#1`."""
        first_cell = row.cells[0]
        if not first_cell.startswith("#") or is_error(first_cell) or first_cell.casefold() in self.nodes:
            return False
        first_column_is_a_place = 0 in self.columns.end_columns + self.columns.site_columns
        return first_column_is_a_place or not row.has_both_ends

    def _is_note_on_unit(self, row: ListRow) -> bool:
        """Return whether a table's line is a note such as `in Gbit/s`, in the column of the amounts."""
        return (
            not row.has_both_ends
            and not is_amount(row.value)
            and row.start.casefold() not in self.nodes
            and mentions_a_unit(row.value)
        )

    def _is_note(self, row: ListRow) -> bool:
        """Return whether a table's line is a note: prose below the last data row, or in a single cell."""
        stands_apart = row.line > self.last_sure_line or sum(map(bool, row.cells)) == 1
        return stands_apart and self._is_prose(row) and not (row.end and self._known_ends(row))

    def _is_prose(self, row: ListRow) -> bool:
        """Return whether a line reads like a sentence, rather than like a row with or without its value."""
        if is_amount(row.value):  # The value may be the year in a line such as `Updated: 3 May, 2026`.
            return ": " in row.cells[0] and names_a_month(" ".join(row.cells))
        if any(map(is_error, (row.start, row.end, row.value))):
            return False

        filled = [cell for cell in row.cells if cell]
        if len(filled) == 1 or len(row.cells) > self.width:
            return True
        starts_with_label = (filled[0] + " ").find(": ") > 0  # As in `Source: NOC`.
        if starts_with_label or not (row.start or row.end or any(map(is_amount, filled))):
            return True
        for name in (row.start, row.end):
            if len(name.split()) > _MOST_WORDS_IN_A_NAME or mentions_a_unit(name):
                return True
        # Split at spaces, a sentence such as `All in Gbit/s` has a word in every column.
        return (
            self.context.delimiter == " "
            and mentions_a_unit(" ".join(filled))
            and not row.value[:1].isdigit()
        )

    def _split_otherwise(self, row: ListRow) -> ListRow | None:
        """Split a line with too few cells at another delimiter, and return it if that gives a data row.

        Prose has spaces too, so a split at spaces counts only if it gives known nodes.
        """
        if len(row.cells) >= self.width:
            return None
        has_values = bool(self.columns.value_columns)
        ends_to_know = 1 if has_values and len(row.cells) == 1 else 2
        for delimiter, cells in self.context.other_splits(row.cells, self.width):
            split = ListRow.of(row.line, cells, self.columns)
            known_ends = self._known_ends(split)
            fits_header = is_amount(split.value) if has_values else known_ends > 0
            if not (fits_header and split.has_both_ends) or is_total(split.start):
                continue
            if known_ends >= ends_to_know or (delimiter != " " and ":" not in split.start):
                return split
        return None
