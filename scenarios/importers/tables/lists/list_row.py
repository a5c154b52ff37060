"""Defines a row of a table of links or demands, with its two nodes and its capacity or demand picked out."""

from typing import NamedTuple, Self

from ..cells import cell_at
from .columns import ListColumns


class ListRow(NamedTuple):
    """This record is a row of a table of links or demands, with its two nodes and its amount picked out.

    Those cells tell a row of data from a note or a total.
    """

    line: int
    cells: list[str]
    start: str
    """The row's cell that names the node where its link or demand starts. It may be empty."""
    end: str
    """The row's cell that names the node where its link or demand ends. It may be empty."""
    value: str
    """The row's first cell that is not empty among the columns of capacities or demands, or ""."""

    @classmethod
    def of(cls, line: int, cells: list[str], columns: ListColumns) -> Self:
        """Make a `ListRow` from a table's line, taking its nodes and amount from the chosen `columns`."""
        start_column, end_column = columns.end_columns
        value = next((cell for column in columns.value_columns if (cell := cell_at(cells, column))), "")
        return cls(line, cells, cell_at(cells, start_column), cell_at(cells, end_column), value)

    @property
    def has_both_ends(self) -> bool:
        return bool(self.start and self.end)
