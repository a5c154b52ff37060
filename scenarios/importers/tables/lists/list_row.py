"""Defines a line of a list of links or demands, with its two ends and its value picked out."""

from typing import NamedTuple, Self

from ..cells import cell_at
from .columns import ListColumns


class ListRow(NamedTuple):
    """A list row is a line of a list, with the cells picked out that tell a row from a note or a total."""

    line: int
    cells: list[str]
    start: str
    """The row's cell in the column of the first end, which may be empty."""
    end: str
    """The row's cell in the column of the second end, which may be empty."""
    value: str
    """The row's first cell that is not empty among the columns of capacities or demands, or ""."""

    @classmethod
    def of(cls, line: int, cells: list[str], columns: ListColumns) -> Self:
        """Pick out a line's ends and its value, by the columns that were chosen for its list."""
        start_column, end_column = columns.end_columns
        value = next((cell for column in columns.value_columns if (cell := cell_at(cells, column))), "")
        return cls(line, cells, cell_at(cells, start_column), cell_at(cells, end_column), value)

    @property
    def has_both_ends(self) -> bool:
        return bool(self.start and self.end)
