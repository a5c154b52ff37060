"""Defines a table's row as it comes from the file, and the record of the link or demand read from it."""

from typing import NamedTuple

from ...text.unit_mentions import Unit


class TableRow(NamedTuple):
    """A table row is one line of a table that is not empty, split into cells."""

    line: int
    """The row's line in its file, or its row number in its sheet, counting from 1."""
    cells: list[str]
    """The trimmed text of the row's cells. Empty cells at the end are left off."""


class PairEntry(NamedTuple):
    """A pair entry is one link or demand of a table, with its numbers still as text.

    The numbers are parsed only once all entries are known, as the decimal mark is inferred from them all.
    """

    line: int
    source: str
    target: str
    value: str
    """The text of the link's capacity, or of the demand's volume or load."""
    unit: Unit = None
    """The unit of the capacity or demand if it is a bare number, where its row or its column gives one."""
    label: str = ""
    """The link's id, or the demand's traffic class."""
    time: str = ""
    """The label of the traffic matrix that the demand belongs to, if the table holds a series of them."""
    metric: str = ""
    """The text of the link's routing metric."""
    members: int = 1
    """The number of parallel ports in the link, by which the capacity in `value` is to be multiplied."""
    circuit: str = ""
    """A key that a table's rows A-B and B-A share if they are the two directions of one link."""
    down: bool = False
    """Whether the link's status says that it is out of service."""
    groups: tuple[str, ...] = ()
    """The names of the link's shared-risk groups."""
