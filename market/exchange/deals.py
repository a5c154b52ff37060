"""Finds the deal that a new quote allows."""

import numpy as np

from ...agents.holdings.lsp_table import AGGREGATE as HOLDER
from ...agents.holdings.lsp_table import HOPS as LENGTH
from ...agents.kernels.compiled import kernel
from ...agents.quotes import ASK, BID
from .book import AGGREGATE, FEE, HOPS, KIND, NO_DEAL, PURCHASE, SALE, SINCE, SIZE, Book
from .purchases import best_buyer, cheapest_route, trace_route
from .sales import best_holder, best_sale, for_sale, is_affordable, link_slot

_ROUNDING = 4e-10
"""A bid that is short of the asks by this share meets them. Quotes of one rank differ by less."""


@kernel
def consider(book: Book, slot: int, side: int) -> None:
    """Make the best deal that a standing quote allows the book's `deal`, unless that is better still."""
    kind, price = book.kind[slot], book.price[side, slot]
    if slot < book.first_link and side == BID:
        _consider_purchase(book, slot, slot)
    elif slot < book.first_link:
        _consider_sale(book, best_sale(book, slot)[0], slot)
    elif side == ASK:
        least = price + book.margins[PURCHASE] * book.lot[kind] - _ROUNDING * book.highest_bid[kind]
        buyer = best_buyer(book, slot, least)[0]
        if buyer >= 0:
            _consider_purchase(book, buyer, slot)
    else:
        _consider_sale(book, best_holder(book, slot)[0], slot)


@kernel
def consider_all(book: Book) -> None:
    for aggregate in range(book.first_link):
        for side in (BID, ASK):
            if book.rank[side, aggregate] < np.inf:
                consider(book, aggregate, side)


@kernel
def _consider_purchase(book: Book, aggregate: int, taker: int) -> None:
    most = book.price[BID, aggregate] * (1 + _ROUNDING)
    asked = cheapest_route(book, aggregate, most)
    if asked == asked:
        hops = trace_route(book, aggregate, book.trial)
        _weigh(book, PURCHASE, aggregate, hops, book.depth[BID, aggregate], most - asked, taker)


@kernel
def _consider_sale(book: Book, row: int, taker: int) -> None:
    if row < 0:
        return
    holder, hops = book.lsps.rows[row, HOLDER], book.lsps.rows[row, LENGTH]
    size, profit = min(for_sale(book, row), book.depth[ASK, holder]), -book.price[ASK, holder]
    for hop in range(hops):
        slot = book.trial[hop] = link_slot(book, row, hop)
        size = min(size, book.depth[BID, slot])
        profit += book.price[BID, slot]
    if profit > 0 and is_affordable(book, row, size / book.lot[book.kind[holder]]):
        _weigh(book, SALE, holder, hops, size, profit, taker)


@kernel
def _weigh(book: Book, kind: int, aggregate: int, hops: int, size: int, profit: float, taker: int) -> None:
    """Take the deal over the `trial` route if it gains enough and beats the last, by price and then time.

    `profit` is that of a whole lot. The deal is for as much as all its quotes offer.
    """
    own, others = (BID, ASK) if kind == PURCHASE else (ASK, BID)
    rank = book.rank[own, aggregate]
    since = book.since[own, aggregate] if aggregate != taker else 0
    for hop in range(hops):
        slot = book.trial[hop]
        size = min(size, book.depth[others, slot])
        rank += book.rank[others, slot]
        since = max(since, book.since[others, slot] if slot != taker else 0)
    if profit * size / book.lot[book.kind[aggregate]] < book.margins[kind] * size + book.margins[FEE]:
        return
    deal = book.deal
    if (
        deal[KIND] == NO_DEAL
        or rank < book.deal_rank[0]
        or (rank == book.deal_rank[0] and since < deal[SINCE])
    ):
        deal[KIND], deal[AGGREGATE], deal[HOPS], deal[SIZE], deal[SINCE] = kind, aggregate, hops, size, since
        book.deal_rank[0] = rank
        for hop in range(hops):
            book.route[hop] = book.trial[hop]


@kernel
def terms(book: Book) -> tuple[bool, int, int, int, float]:
    """Whether the book's deal is a purchase, its aggregate, hops and bandwidth, and the LSP's quote."""
    aggregate, hops, size = book.deal[AGGREGATE], book.deal[HOPS], book.deal[SIZE]
    own, others = (BID, ASK) if book.deal[KIND] == PURCHASE else (ASK, BID)
    share = size / book.lot[book.kind[aggregate]]
    for hop in range(hops):
        book.route_links[hop] = (book.route[hop] - book.first_link) // len(book.lot)
        book.route_quotes[hop] = share * book.price[others, book.route[hop]]
    return own == BID, aggregate, hops, size, share * book.price[own, aggregate]
