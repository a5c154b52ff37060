"""Turns a book's best trade into a deal that every owner can afford."""

from ...agents.owner import cut_together
from ...agents.quotes import mark
from ...scenarios.topology import Ints
from ..state.book.order_book import BUY, OrderBook
from ..state.exchange.book import PURCHASE, Book
from ..state.market_state import MarketState
from .deal import Deal


def deal_in(state: MarketState, book: Book) -> Deal:
    """The one that has been found in a public book."""
    kind, index, hops, bandwidth, _ = book.deal.tolist()
    *link_quotes, quote = book.deal_quotes[: hops + 1].tolist()
    links = book.route[:hops].copy()
    ids = state.topology.link_ids
    return Deal(
        state.ledger.rounds + 1,
        "buy" if kind == PURCHASE else "sell",
        state.topology.aggregates[index],
        [ids[link] for link in links.tolist()],
        bandwidth,
        quote,
        link_quotes,
        (index, links),
    )


def best_deal(state: MarketState, fee: float) -> Deal | None:
    """Among everyone's sealed quotes."""
    book = state.book
    while True:
        side, index, hops, quote = book.best_trade(fee)
        if not side:
            return None
        network = state.topology
        links = book.route[:hops].copy()
        link_quotes = book.route_quotes[:hops].tolist()
        kind = network.class_of.item(index)
        if side == BUY or not state.traders.budgeted or _affordable(state, book, links, kind):
            ids = network.link_ids
            return Deal(
                state.ledger.rounds + 1,
                "buy" if side == BUY else "sell",
                network.aggregates[index],
                [ids[link] for link in links.tolist()],
                state.holdings.lots[kind],
                quote,
                link_quotes,
                (index, links),
            )


def _affordable(state: MarketState, book: OrderBook, links: Ints, kind: int) -> bool:
    """Whether owners can pay what their links on a route bid. If not, those bids are cut."""
    traders = state.traders
    bids = book.quotes.link_bid[links, kind]
    traders.count_funds()
    payer, funds = traders.budgets
    if not cut_together(bids, payer[traders.first_link + links], len(links), funds):
        return True
    cut = links[bids != book.quotes.link_bid[links, kind]]
    book.quotes.link_bid[links, kind] = bids
    mark(book.quotes, traders.first_link + cut)
    return False
