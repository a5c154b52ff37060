"""Turns a book's best trade into a deal that every owner can afford."""

from ...agents.quotes import mark
from ...scenarios.topology import ints
from ..book.order_book import BUY, OrderBook
from ..exchange.book import Book
from ..exchange.deals import terms
from ..floor import Floor
from .deal import Deal


def deal_in(floor: Floor, book: Book) -> Deal:
    """The one that has been found in a public book."""
    buying, index, hops, bandwidth, quote = terms(book)
    links, ids = book.route_links[:hops].copy(), floor.topology.link_ids
    return Deal(
        floor.ledger.rounds + 1,
        "buy" if buying else "sell",
        floor.topology.aggregates[index],
        [ids[link] for link in links.tolist()],
        bandwidth,
        quote,
        book.route_quotes[:hops].tolist(),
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
        if side == BUY or not floor.traders.budgeted or _affordable(floor, book, links.tolist(), kind):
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


def _affordable(floor: Floor, book: OrderBook, links: list[int], kind: int) -> bool:
    """Each bid is within its owner's budget, but those along a route may not be.

    If so, they are cut alike.
    """
    traders, bids = floor.traders, book.quotes.link_bid[:, kind]
    owners = [traders.owner_of.get(traders.first_link + link) for link in links]
    for owner in dict.fromkeys(filter(None, owners)):
        own = ints([link for link, whose in zip(links, owners, strict=True) if whose is owner])
        if (total := bids[own].sum()) > owner.left * (1 + 1e-13):
            bids[own] *= owner.left / total
            mark(book.quotes, traders.first_link + own)
            return False
    return True
