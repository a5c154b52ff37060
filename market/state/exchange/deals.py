"""Finds the best deal that a new quote in the public book allows, and leaves it in the book's `deal`.

The agent whose quote comes last is the taker. The deal with the most profit per unit wins, and a tie goes to
the deal whose other quotes have all stood the longest.
"""

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, HOPS
from ....agents.kernels.kernel import kernel
from ....agents.owner import cut_bids_to_funds
from ....agents.quotes import ASK, BID
from .book import (
    DEAL_AGGREGATE,
    DEAL_HOPS,
    DEAL_KIND,
    DEAL_SINCE,
    DEAL_SIZE,
    FEE,
    NO_DEAL,
    PURCHASE,
    SALE,
    PublicBook,
    agent_at,
    is_queued,
    withdraw,
)
from .purchases import best_buyer, cheapest_route, trace_route
from .sales import best_holder, best_sale, for_sale, link_slot

# A bid meets asks that it misses by up to a tick for each quote, so that quotes of one rank fare alike.
_LEAST_SLACK = 1e-14
"""A bid that falls short of its route's asks by at most this share of the bid still meets them. That covers
the rounding error of their sum."""
_MOST_SLACK = 4e-10
"""The largest share of a bid by which it may fall short of its route's asks and still meet them. The usual
allowance is a price tick for each quote, but that can be large beside a small bid, and the buyer must not pay
noticeably more than it bid."""


@kernel
def consider(book: PublicBook, slot: int, side: int) -> None:
    """Find the best deal that one standing quote allows, and keep it in `book.deal` if it is the best yet."""
    if is_queued(book, slot, side):
        _consider_purchase(book, slot, side)
    else:
        _consider_sale(book, slot)


@kernel
def consider_all(book: PublicBook) -> None:
    """Find the best deal that any standing quotes allow, and keep it in `book.deal` if it is the best yet."""
    for aggregate in range(book.first_link):
        for side in (BID, ASK):
            if book.rank[side, aggregate] < np.inf:
                consider(book, aggregate, side)


@kernel
def _consider_sale(book: PublicBook, taker: int) -> None:
    """Find the best sale of an LSP's bandwidth back to its links that one new quote allows.

    `taker` is the quote's index in the book, and the quote is an LSP agent's ask or a link's bid. The sale is
    kept in `book.deal` if it gains enough and is the best deal yet.
    """
    is_link = taker >= book.first_link
    row = best_holder(book, taker)[0] if is_link else best_sale(book, taker)[0]
    if row >= 0:
        hops = book.lsps.rows[row, HOPS]
        for hop in range(hops):
            book.trial_slots[hop] = link_slot(book, row, hop)
        _weigh(book, SALE, book.lsps.rows[row, AGGREGATE], hops, for_sale(book, row), taker)


@kernel
def _consider_purchase(book: PublicBook, taker: int, side: int) -> None:
    """Find the best purchase of bandwidth on a route that one new quote allows.

    `taker` is the quote's index in the book, and the quote is an LSP agent's bid or a link's ask. The
    purchase is kept in `book.deal` if it gains enough and is the best deal yet. Other agents' quotes that
    block it by being too small to cover the fee are withdrawn.
    """
    is_link = taker >= book.first_link
    class_index = book.class_of[taker]
    lot = book.lot[class_index]
    link_needs = book.price[side, taker] + book.margins[PURCHASE] * lot
    while True:
        buyer = taker
        if is_link:
            buyer = best_buyer(book, taker, link_needs - _MOST_SLACK * book.highest_bid[class_index])[0]
        if buyer < 0:
            return
        price_limit = book.price[BID, buyer] * (1 + _MOST_SLACK)
        if np.isnan(cheapest_route(book, buyer, price_limit)):
            return

        hops = trace_route(book, buyer, book.trial_slots)
        too_small = _weigh(book, PURCHASE, buyer, hops, lot, taker)
        if too_small < 0 or too_small == taker:
            return
        # A standing order that is too small to cover the fee would bar the larger orders behind it.
        withdraw(book, too_small, BID if too_small == buyer else ASK)


@kernel
def _weigh(book: PublicBook, kind: int, aggregate: int, hops: int, most: int, taker: int) -> int:
    """Price a candidate trade, and keep it in `book.deal` if it gains enough and is the best deal yet.

    The trade is between `aggregate` and the first `hops` links in `book.trial_slots`.

    `kind` is PURCHASE or SALE. The trade is for as much bandwidth as all its quotes offer, up to `most`. If
    it fails only because one order is too small to cover the fee, return that order's slot, and otherwise -1.
    """
    lsp_side = BID if kind == PURCHASE else ASK
    link_side = ASK if kind == PURCHASE else BID
    lot = book.lot[book.class_of[aggregate]]

    # Find the trade's size, its rank, and the time of its newest quote other than the taker's.
    size = min(most, book.depth[lsp_side, aggregate])
    smallest_order = aggregate
    rank = book.rank[lsp_side, aggregate]
    since = book.since[lsp_side, aggregate] if aggregate != taker else 0
    for hop in range(hops):
        slot = book.trial_slots[hop]
        if book.depth[link_side, slot] < size:
            size = book.depth[link_side, slot]
            smallest_order = slot
        rank += book.rank[link_side, slot]
        if slot != taker:
            since = max(since, book.since[link_side, slot])

    # Price that size. Links that buy back may together bid more than their owner has left.
    lsp_quote = book.price[lsp_side, aggregate] * (size / lot)
    link_quotes = book.trial_quotes
    for hop in range(hops):
        slot = book.trial_slots[hop]
        link_quotes[hop] = book.price[link_side, slot] * (size / lot)
        book.trial_payers[hop] = book.payer[agent_at(book, slot)]
    if kind == SALE:
        cut_bids_to_funds(link_quotes, book.trial_payers, hops, book.funds)
    links_total = 0.0
    for hop in range(hops):
        links_total += link_quotes[hop]

    if kind == PURCHASE:
        tick_for_each_quote = (hops + 1) * book.tick * size
        slack = min(_MOST_SLACK * lsp_quote, max(_LEAST_SLACK * lsp_quote, tick_for_each_quote))
        profit = lsp_quote + slack - links_total
    else:
        profit = links_total - lsp_quote
    gain = profit - book.margins[kind] * size
    if gain < book.margins[FEE]:
        if gain > 0 and gain * lot / size >= book.margins[FEE]:  # A whole lot would have covered the fee.
            return smallest_order
        return -1

    # A tie between deals goes to the one whose standing quotes were complete first.
    deal = book.deal
    wins_tie = rank == book.deal_rank[0] and since < deal[DEAL_SINCE]
    if deal[DEAL_KIND] == NO_DEAL or rank < book.deal_rank[0] or wins_tie:
        deal[DEAL_KIND] = kind
        deal[DEAL_AGGREGATE] = aggregate
        deal[DEAL_HOPS] = hops
        deal[DEAL_SIZE] = size
        deal[DEAL_SINCE] = since
        book.deal_rank[0] = rank
        book.deal_quotes[hops] = lsp_quote
        for hop in range(hops):
            book.deal_links[hop] = agent_at(book, book.trial_slots[hop]) - book.first_link
            book.deal_quotes[hop] = link_quotes[hop]
    return -1
