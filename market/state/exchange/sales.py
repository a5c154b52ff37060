"""Finds where a holder's ask in the public book meets the bids of the links that its LSP crosses.

An LSP is named here by its row in the LSP table.
"""

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, NEXT, SIZE, START
from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from .book import PublicBook


@kernel
def link_slot(book: PublicBook, row: int, hop: int) -> int:
    """Return the index in the book of the quotes that the link at one hop of an LSP gives for its class."""
    rows = book.lsps.rows
    link = book.lsps.links[rows[row, START] + hop]
    class_index = book.class_of[rows[row, AGGREGATE]]
    return book.first_link + link * len(book.lot) + class_index


@kernel
def for_sale(book: PublicBook, row: int) -> int:
    """Return the bandwidth of an LSP that its agent could sell, in units."""
    rows = book.lsps.rows
    aggregate = rows[row, AGGREGATE]
    if rows[row, HOPS] == 1 and book.spoken_for[aggregate]:
        return 0
    free = rows[row, SIZE] - rows[row, BUSY]
    return free - free % book.least_fill[book.class_of[aggregate]]


@kernel
def _bids_along(book: PublicBook, row: int, skipped_slot: int) -> tuple[float, float, int]:
    """Add up the bids of an LSP's links, other than the one in `skipped_slot`.

    Return the sum of their prices, the sum of their ranks, and the time of the newest.
    """
    total = 0.0
    rank = 0.0
    newest = 0
    hops = book.lsps.rows[row, HOPS]
    for hop in range(hops):
        slot = link_slot(book, row, hop)
        if slot != skipped_slot:
            total += book.price[BID, slot]
            rank += book.rank[BID, slot]
            newest = max(newest, book.since[BID, slot])
    return total, rank, newest


@kernel
def best_sale(book: PublicBook, aggregate: int) -> tuple[int, float]:
    """Find the aggregate's LSP whose links bid the most for a lot.

    Return its row and the sum of those bids, or -1 and NaN if it has no LSP to sell on which all links bid.
    A tie goes to the LSP whose bids were complete first.
    """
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
def best_holder(book: PublicBook, slot: int) -> tuple[int, float]:
    """Find the LSP whose bandwidth one link could buy back most cheaply, given the other links' bids.

    `slot` is the index of that link's quotes in the book.

    Return its row and what the link must bid for a lot to meet its ask, or -1 and NaN if there is none. A tie
    goes to the earlier ask.
    """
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
                other_bids, rank, _ = _bids_along(book, row, slot)
                rank += book.rank[ASK, holder]
                is_earlier = best >= 0 and book.since[ASK, holder] < book.since[ASK, rows[best, AGGREGATE]]
                if rank < best_rank or (rank == best_rank and is_earlier):
                    best = row
                    best_rank = rank
                    best_need = max(0.0, book.price[ASK, holder] - other_bids)
    return best, best_need
