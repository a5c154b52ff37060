"""Turns the best trade in the order book or in a public book into a `Deal` for the mechanism."""

from ...agents.owner import cut_bids_to_funds
from ...agents.quotes import mark
from ...scenarios.topology import Ints
from ..state.book.order_book import BUY, NO_SIDE, OrderBook
from ..state.exchange.book import PURCHASE, PublicBook
from ..state.market_state import MarketState
from .deal import Deal


def public_deal(state: MarketState, book: PublicBook) -> Deal:
    """Return the deal that has just been found in the public book of an exchange or a board."""
    kind, aggregate, hops, bandwidth, _ = book.deal.tolist()
    *link_quotes, quote = book.deal_quotes[: hops + 1].tolist()
    links = book.deal_links[:hops].copy()
    return _deal(state, kind == PURCHASE, aggregate, links, bandwidth, quote, link_quotes)


def best_deal(state: MarketState, fee: float) -> Deal | None:
    """Return the order book's most profitable deal that every owner can afford, or None if none pays."""
    book = state.book
    while True:
        side, aggregate, hops, quote = book.best_trade(fee)
        if side == NO_SIDE:
            return None
        links = book.route[:hops].copy()
        class_index = state.topology.class_of.item(aggregate)
        if side != BUY and state.traders.budgeted and _cut_bids_to_budgets(state, book, links, class_index):
            continue  # With the lower bids, another trade may be the best.

        link_quotes = book.route_quotes[:hops].tolist()
        lot = state.holdings.lots[class_index]
        return _deal(state, side == BUY, aggregate, links, lot, quote, link_quotes)


def _deal(
    state: MarketState,
    buying: bool,
    aggregate: int,
    links: Ints,
    bandwidth: int,
    quote: float,
    link_quotes: list[float],
) -> Deal:
    """Return a deal for the next round, given the numbers of its aggregate and its links."""
    link_ids = state.topology.link_ids
    return Deal(
        state.ledger.rounds + 1,
        "buy" if buying else "sell",
        state.topology.aggregates[aggregate],
        [link_ids[link] for link in links.tolist()],
        bandwidth,
        quote,
        link_quotes,
        (aggregate, links),
    )


def _cut_bids_to_budgets(state: MarketState, book: OrderBook, links: Ints, class_index: int) -> bool:
    """Cut the bids of a route's links where together they exceed an owner's funds. Return whether any did."""
    traders = state.traders
    traders.count_funds()
    payer, funds = traders.budgets
    bids = book.quotes.link_bid[links, class_index]
    if not cut_bids_to_funds(bids, payer[traders.first_link + links], len(links), funds):
        return False

    cut_links = links[bids != book.quotes.link_bid[links, class_index]]
    book.quotes.link_bid[links, class_index] = bids
    mark(book.quotes, traders.first_link + cut_links)
    return True
