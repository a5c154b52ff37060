"""Every LSP that has ever held bandwidth, as rows that the agents, the order book and live calls share."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ...scenarios.topology import Ints
from ..kernels.kernel import Struct, kernel, with_room

AGGREGATE, SIZE, BUSY, START, HOPS, NEXT = range(6)
_COLUMNS = 6


class Lsp(NamedTuple):
    aggregate: int
    route: tuple[int, ...]
    bandwidth: int
    busy: int
    """The part of the bandwidth that calls are using."""


class LspTable(Struct, growing=("rows", "links", "count", "used")):
    rows: Ints
    """An AGGREGATE's route, at START in `links` with HOPS: its SIZE in bandwidth, the part of that which
    calls keep BUSY, and the aggregate's NEXT row, whose route is no shorter."""
    links: Ints
    first: Ints
    """Each aggregate's first row, or -1."""
    count: int
    used: int
    """How much of `links` is taken."""

    @classmethod
    def empty(cls, aggregates: int) -> Self:
        rows = np.zeros((16, _COLUMNS), np.int64)
        links = np.zeros(16, np.int64)
        return cls.of(rows=rows, links=links, first=np.full(aggregates, -1), count=0, used=0)


def lsps_in(table: LspTable, aggregate: int | None = None) -> Iterator[Lsp]:
    """The LSPs that hold bandwidth: everyone's, or one aggregate's."""
    rows, links = contents(table)
    if aggregate is not None:
        chosen = [table.first.item(aggregate)]
        while chosen[-1] >= 0:
            chosen.append(rows.item(chosen[-1], NEXT))
        rows = rows[chosen[:-1]]
    for owner, size, busy, start, hops, _ in rows.tolist():
        if size > 0:
            yield Lsp(owner, tuple(links[start : start + hops].tolist()), size, busy)


def contents(table: LspTable) -> tuple[Ints, Ints]:
    """The rows and the links, until the table next grows."""
    return table.rows[: table.count], table.links


@kernel
def row_of(table: LspTable, aggregate: int, route: Ints, start: int, hops: int, recycle: bool) -> int:
    """The aggregate's row for `hops` links of `route`. With `recycle`, a new one may replace an idle one."""
    rows = table.rows
    links = table.links
    before = -1
    row = table.first[aggregate]
    chosen = -1
    while row >= 0 and rows[row, HOPS] <= hops:
        if rows[row, HOPS] == hops:
            same = True
            for hop in range(hops):
                same = same and links[rows[row, START] + hop] == route[start + hop]
            if same:
                return row
            if recycle and rows[row, SIZE] == rows[row, BUSY] == 0:
                chosen = row
        before = row
        row = rows[row, NEXT]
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
        table.count, table.used = chosen + 1, table.used + hops
        if before < 0:
            table.first[aggregate] = chosen
        else:
            rows[before, NEXT] = chosen
    for hop in range(hops):
        links[rows[chosen, START] + hop] = route[start + hop]
    return chosen
