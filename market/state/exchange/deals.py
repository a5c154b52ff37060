"""Finds the deal that a new quote allows."""

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE as HOLDER
from ....agents.holdings.lsp_table import HOPS as LENGTH
from ....agents.kernels.kernel import kernel
from ....agents.owner import cut_together
from ....agents.quotes import ASK, BID
from .book import AGGREGATE, FEE, HOPS, KIND, NO_DEAL, PURCHASE, SALE, SINCE, SIZE, Book, agent_at, withdraw
from .purchases import best_buyer, cheapest_route, trace_route
from .sales import best_holder, best_sale, for_sale, link_slot

_LEAST_SLACK, _MOST_SLACK = 1e-14, 4e-10
"""A bid meets asks that it misses by a tick for each quote, so that quotes of one rank fare alike. That slack
is kept between these shares of the bid."""


@kernel
def consider(book: Book, slot: int, side: int) -> None:
    """Make the best deal that a standing quote allows the book's `deal`, unless that is better still."""
    is_link = slot >= book.first_link
    kind = book.kind[slot]
    if is_link == (side == BID):
        row = best_holder(book, slot)[0] if is_link else best_sale(book, slot)[0]
        if row >= 0:
            hops = book.lsps.rows[row, LENGTH]
            for hop in range(hops):
                book.trial[hop] = link_slot(book, row, hop)
            _weigh(book, SALE, book.lsps.rows[row, HOLDER], hops, for_sale(book, row), slot)
        return
    least = book.price[side, slot] + book.margins[PURCHASE] * book.lot[kind]
    while True:
        buyer = best_buyer(book, slot, least - _MOST_SLACK * book.highest_bid[kind])[0] if is_link else slot
        if buyer < 0 or np.isnan(cheapest_route(book, buyer, book.price[BID, buyer] * (1 + _MOST_SLACK))):
            return
        crumb = _weigh(book, PURCHASE, buyer, trace_route(book, buyer, book.trial), book.lot[kind], slot)
        if crumb < 0 or crumb == slot:
            return
        withdraw(book, crumb, BID if crumb == buyer else ASK)  # Or it would bar the larger orders behind it.


@kernel
def consider_all(book: Book) -> None:
    for aggregate in range(book.first_link):
        for side in (BID, ASK):
            if book.rank[side, aggregate] < np.inf:
                consider(book, aggregate, side)


@kernel
def _weigh(book: Book, kind: int, aggregate: int, hops: int, most: int, taker: int) -> int:
    """Take the deal over the `trial` route if it gains enough and beats the last, by price and then time.

    It is for as much as all its quotes offer, up to `most`. If it fails only because one order is too small
    to cover the fee, that order's slot is returned; otherwise -1.
    """
    own, others = (BID, ASK) if kind == PURCHASE else (ASK, BID)
    lot = book.lot[book.kind[aggregate]]
    rank = book.rank[own, aggregate]
    smallest = aggregate
    size = min(most, book.depth[own, aggregate])
    since = book.since[own, aggregate] if aggregate != taker else 0
    for hop in range(hops):
        slot = book.trial[hop]
        if book.depth[others, slot] < size:
            size = book.depth[others, slot]
            smallest = slot
        rank += book.rank[others, slot]
        since = max(since, book.since[others, slot] if slot != taker else 0)
    quote = book.price[own, aggregate] * (size / lot)
    quotes = book.trial_quotes
    for hop in range(hops):
        quotes[hop] = book.price[others, book.trial[hop]] * (size / lot)
        book.trial_payers[hop] = book.payer[agent_at(book, book.trial[hop])]
    if kind == SALE:
        cut_together(quotes, book.trial_payers, hops, book.funds)
    total = 0.0
    for hop in range(hops):
        total += quotes[hop]
    slack = min(_MOST_SLACK * quote, max(_LEAST_SLACK * quote, (hops + 1) * book.tick * size))
    gain = (quote + slack - total if kind == PURCHASE else total - quote) - book.margins[kind] * size
    if gain < book.margins[FEE]:
        return smallest if gain > 0 and gain * lot / size >= book.margins[FEE] else -1
    deal = book.deal
    if (
        deal[KIND] == NO_DEAL
        or rank < book.deal_rank[0]
        or (rank == book.deal_rank[0] and since < deal[SINCE])
    ):
        deal[KIND] = kind
        deal[AGGREGATE] = aggregate
        deal[HOPS] = hops
        deal[SIZE] = size
        deal[SINCE] = since
        book.deal_rank[0] = rank
        book.deal_quotes[hops] = quote
        for hop in range(hops):
            book.route[hop] = agent_at(book, book.trial[hop]) - book.first_link
            book.deal_quotes[hop] = quotes[hop]
    return -1
