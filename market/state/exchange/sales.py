"""Where a holder's ask meets the bids of the links that its LSP crosses."""

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, NEXT, SIZE, START
from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from .book import Book


@kernel
def link_slot(book: Book, row: int, hop: int) -> int:
    rows = book.lsps.rows
    return (
        book.first_link
        + book.lsps.links[rows[row, START] + hop] * len(book.lot)
        + book.kind[rows[row, AGGREGATE]]
    )


@kernel
def for_sale(book: Book, row: int) -> int:
    """The bandwidth of an LSP that its agent could sell."""
    rows = book.lsps.rows
    aggregate = rows[row, AGGREGATE]
    if rows[row, HOPS] == 1 and book.spoken_for[aggregate]:
        return 0
    free = rows[row, SIZE] - rows[row, BUSY]
    return free - free % book.least_fill[book.kind[aggregate]]


@kernel
def _bids_along(book: Book, row: int, but: int) -> tuple[float, float, int]:
    """The sum of the bids on an LSP's links `but` one slot, its rank, and the time of the newest."""
    total = 0.0
    rank = 0.0
    newest = 0
    hops = book.lsps.rows[row, HOPS]
    for hop in range(hops):
        slot = link_slot(book, row, hop)
        if slot != but:
            total += book.price[BID, slot]
            rank += book.rank[BID, slot]
            newest = max(newest, book.since[BID, slot])
    return total, rank, newest


@kernel
def best_sale(book: Book, aggregate: int) -> tuple[int, float]:
    """The row of an aggregate's LSP whose links bid the most for a lot, and that sum; or -1 and NaN."""
    best = -1
    best_rank = np.inf
    best_since = 0
    best_total = np.nan
    row = book.lsps.first[aggregate]
    while row >= 0:
        if for_sale(book, row):
            total, rank, since = _bids_along(book, row, -1)
            if rank < best_rank or (best >= 0 and rank == best_rank and since < best_since):
                best = row
                best_rank = rank
                best_since = since
                best_total = total
        row = book.lsps.rows[row, NEXT]
    return best, best_total


@kernel
def best_holder(book: Book, slot: int) -> tuple[int, float]:
    """The row of the LSP over a link whose ask needs the least from it, and that amount; or -1 and NaN."""
    rows = book.lsps.rows
    best = -1
    best_rank = np.inf
    best_need = np.nan
    for row in range(book.lsps.count):
        holder = rows[row, AGGREGATE]
        if rows[row, SIZE] == 0 or book.rank[ASK, holder] == np.inf or not for_sale(book, row):
            continue
        for hop in range(rows[row, HOPS]):
            if link_slot(book, row, hop) == slot:
                others, rank, _ = _bids_along(book, row, slot)
                rank += book.rank[ASK, holder]
                is_earlier = best >= 0 and book.since[ASK, holder] < book.since[ASK, rows[best, AGGREGATE]]
                if rank < best_rank or (rank == best_rank and is_earlier):
                    best = row
                    best_rank = rank
                    best_need = max(0.0, book.price[ASK, holder] - others)
    return best, best_need
