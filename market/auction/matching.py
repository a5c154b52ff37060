"""Turns a book's best trade into a deal that every owner can afford."""

from ...agents.owner import cut_together
from ...agents.quotes import mark
from ...scenarios.topology import Ints
from ..state.book.order_book import BUY, OrderBook
from ..state.exchange.book import PURCHASE, Book
from ..state.market_state import Floor
from .deal import Deal


def deal_in(floor: Floor, book: Book) -> Deal:
    """The one that has been found in a public book."""
    kind, index, hops, bandwidth, _ = book.deal.tolist()
    *link_quotes, quote = book.deal_quotes[: hops + 1].tolist()
    links, ids = book.route[:hops].copy(), floor.topology.link_ids
    return Deal(
        floor.ledger.rounds + 1,
        "buy" if kind == PURCHASE else "sell",
        floor.topology.aggregates[index],
        [ids[link] for link in links.tolist()],
        bandwidth,
        quote,
        link_quotes,
        (index, links),
    )


def best_deal(floor: Floor, fee: float) -> Deal | None:
    """Among everyone's sealed quotes."""
    book = floor.book
    while True:
        side, index, hops, quote = book.best_trade(fee)
        if not side:
            return None
        network = floor.topology
        links, link_quotes, kind = (
            book.route[:hops].copy(),
            book.route_quotes[:hops].tolist(),
            network.class_of.item(index),
        )
        if side == BUY or not floor.traders.budgeted or _affordable(floor, book, links, kind):
            ids = network.link_ids
            return Deal(
                floor.ledger.rounds + 1,
                "buy" if side == BUY else "sell",
                network.aggregates[index],
                [ids[link] for link in links.tolist()],
                floor.holdings.lots[kind],
                quote,
                link_quotes,
                (index, links),
            )


def _affordable(floor: Floor, book: OrderBook, links: Ints, kind: int) -> bool:
    """Whether owners can pay what their links on a route bid. If not, those bids are cut."""
    traders, bids = floor.traders, book.quotes.link_bid[links, kind]
    traders.count_funds()
    payer, funds = traders.budgets
    if not cut_together(bids, payer[traders.first_link + links], len(links), funds):
        return True
    cut = links[bids != book.quotes.link_bid[links, kind]]
    book.quotes.link_bid[links, kind] = bids
    mark(book.quotes, traders.first_link + cut)
    return False
