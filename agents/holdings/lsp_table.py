"""The table of every LSP that has held bandwidth, which the agents, the order book and live calls share."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ...scenarios.topology import Ints
from ..kernels.kernel import Struct, kernel, with_room

# The columns of `LspTable.rows`.
#   AGGREGATE  the index of the aggregate that the LSP belongs to
#   SIZE       the LSP's bandwidth, in units
#   BUSY       the part of that bandwidth which calls are using
#   START      where the LSP's route starts in `LspTable.links`
#   HOPS       the number of links on the route
#   NEXT       the row of the same aggregate's next LSP, whose route is no shorter, or -1
AGGREGATE, SIZE, BUSY, START, HOPS, NEXT = range(6)
_COLUMNS = 6
_FIRST_ROOM = 16
"""How many rows and route links a new table has room for. Any small number does, as the room doubles."""


class Lsp(NamedTuple):
    """One LSP: the bandwidth that an aggregate holds on one route."""

    aggregate: int
    """The index of the aggregate that holds the LSP."""
    route: tuple[int, ...]
    """The indices of the links on the LSP's route, in order."""
    bandwidth: int
    """The LSP's bandwidth, in units."""
    busy: int
    """The part of the LSP's bandwidth that calls are using, in units."""


class LspTable(Struct, assignable=("rows", "links", "count", "used")):
    """Every LSP that has ever held bandwidth, as rows. Each aggregate's rows form a linked list."""

    rows: Ints
    """A row for each LSP, with the columns AGGREGATE, SIZE, BUSY, START, HOPS and NEXT."""
    links: Ints
    """The link indices of all the LSPs' routes, end to end."""
    first: Ints
    """The row of each aggregate's LSP with the fewest hops, or -1 if it has none."""
    count: int
    """How many of the table's `rows` hold an LSP. The rest are room to grow."""
    used: int
    """How many items of `links`, the array that holds all the LSPs' routes, are in use."""

    @classmethod
    def empty(cls, aggregates: int) -> Self:
        """Make a table with no LSPs, for this number of aggregates."""
        rows = np.zeros((_FIRST_ROOM, _COLUMNS), np.int64)
        links = np.zeros(_FIRST_ROOM, np.int64)
        return cls.of(rows=rows, links=links, first=np.full(aggregates, -1), count=0, used=0)


def lsps_in(table: LspTable, aggregate: int | None = None) -> Iterator[Lsp]:
    """Yield the LSPs of a table that hold bandwidth: all of them, or one aggregate's."""
    rows, links = contents(table)
    if aggregate is not None:
        own_rows = []
        row = table.first.item(aggregate)
        while row >= 0:
            own_rows.append(row)
            row = rows.item(row, NEXT)
        rows = rows[own_rows]
    for holder, size, busy, start, hops, _ in rows.tolist():
        if size > 0:
            yield Lsp(holder, tuple(links[start : start + hops].tolist()), size, busy)


def contents(table: LspTable) -> tuple[Ints, Ints]:
    """Return an LSP table's rows that are in use, and the array of its routes' links.

    They are current until the table next grows.
    """
    return table.rows[: table.count], table.links


@kernel
def row_of(table: LspTable, aggregate: int, route: Ints, start: int, hops: int, recycle: bool) -> int:
    """Return the row of an aggregate's LSP on the links `route[start : start + hops]`, adding it if need be.

    With `recycle`, a new LSP may take over the row of an empty one of the aggregate's with as many hops.
    """
    rows = table.rows
    links = table.links

    # Walk the aggregate's list, which is in the order of hops, as far as the LSP could be.
    previous = -1
    row = table.first[aggregate]
    chosen = -1
    while row >= 0 and rows[row, HOPS] <= hops:
        if rows[row, HOPS] == hops:
            is_same = True
            for hop in range(hops):
                is_same = is_same and links[rows[row, START] + hop] == route[start + hop]
            if is_same:
                return row
            if recycle and rows[row, SIZE] == rows[row, BUSY] == 0:
                chosen = row
        previous = row
        row = rows[row, NEXT]

    # With no row to recycle, add one, and link it into the list between `previous` and `row`.
    if chosen < 0:
        chosen = table.count
        if chosen == len(rows):
            table.rows = with_room(rows.reshape(-1), rows.size + _COLUMNS).reshape(-1, _COLUMNS)
        table.links = with_room(links, table.used + hops)
        rows = table.rows
        links = table.links
        rows[chosen, AGGREGATE] = aggregate
        rows[chosen, START] = table.used
        rows[chosen, HOPS] = hops
        rows[chosen, NEXT] = row
        table.count = chosen + 1
        table.used = table.used + hops
        if previous < 0:
            table.first[aggregate] = chosen
        else:
            rows[previous, NEXT] = chosen

    for hop in range(hops):
        links[rows[chosen, START] + hop] = route[start + hop]
    return chosen
