"""Gives a mechanism a public board, on which it posts the quotes that it has asked the agents for."""

import math

from ...agents.quotes import ASK, BID, SIDES
from ...agents.tape import Shout
from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link
from ..state.exchange.book import (
    DEAL_KIND,
    FEE,
    NO_DEAL,
    PURCHASE,
    SALE,
    PublicBook,
    put,
    withdraw,
    withdraw_all,
)
from ..state.exchange.deals import consider, consider_all
from ..state.exchange.public_quotes import PublicQuotes
from ..state.market_state import MarketState
from .deal import Deal, Quote
from .matching import public_deal
from .quote_registry import QuoteRegistry


class Board:
    """A public board of standing quotes that a mechanism runs itself, as `Auction.board` returns it.

    The mechanism gets quotes from `Auction.quote` and posts them here, where all agents can see them. A quote
    stands until it is replaced or withdrawn, or until it lapses because its agent's position has changed. The
    best price trades first, and a tie goes to the earlier quote.

    Example:
        This mechanism posts every link's ask, and then lets each aggregate bid once.

        >>> from xfg.market import Mechanism, run
        >>> class OneBidEach(Mechanism):
        ...     def conduct(self, auction):
        ...         board = auction.board()
        ...         for aggregate in auction.aggregates:
        ...             for link in auction.links:
        ...                 if ask := auction.quote(link, "ask"):
        ...                     board.post(ask)
        ...             if deal := board.post(auction.quote(aggregate, "bid")):
        ...                 yield auction.trade(deal, taker=aggregate)
        >>> run("triangle", set={"market.mechanism": "OneBidEach"}, plugins=[OneBidEach]).rounds
        3
    """

    def __init__(self, state: MarketState, fee: float, registry: QuoteRegistry) -> None:
        self._state = state
        self._registry = registry
        self._agents: list[Aggregate | Link] = [*state.topology.aggregates, *state.topology.links]
        """Every agent, by its number."""
        self._book = PublicBook.over(state.holdings, state.holdings.quotes.lot, *state.traders.budgets)
        self._book.margins[PURCHASE] = state.min_profit
        self._book.margins[SALE] = state.min_profit
        self._book.margins[FEE] = fee

        self._editions = state.holdings.quotes.edition
        """A count for each agent of how often its quotes have lapsed, as when it trades. The array is the
        market's own, so it stays up to date."""
        self._seen_editions = self._editions.copy()
        """Each agent's count of how often its quotes have lapsed, as it was when the board last took down
        lapsed quotes."""
        self._lapsed: dict[int, None] = {}
        """The numbers of the agents whose quotes have lapsed and that `lapsed` has yet to report, as an
        ordered set."""
        self._last_taker: tuple[int, int] | None = None
        """Where the last quote to be posted is in the book's arrays, as its side (bid or ask) and its index.
        It is None unless that quote led to a deal."""
        self._may_be_crossed = False
        """Whether the board may still hold bids and asks that meet, because the mechanism chose not to make a
        deal that it was offered."""
        state.traders.show(PublicQuotes(self._book, state.traders, self._withdraw_lapsed))

    def post(self, quote: Quote) -> Deal | None:
        """Put a quote on the board, in place of its agent's last one for that side and class.

        If no deal results, the agents hear the quote as a shout.

        Args:
            quote: A quote from `Auction.quote` that still stands.

        Returns:
            The best deal that the board now allows, or None. Pass it to `Auction.trade` to make it.

        Raises:
            ValueError: If the quote has lapsed, or its agent never gave it.
        """
        state = self._state
        book = self._book
        number = state.topology.number(quote.agent)
        if quote.edition != self._editions.item(number):
            raise ValueError("this quote has lapsed, as its agent's position has changed; ask for it again")
        self._registry.check_quote(quote)

        self._withdraw_lapsed()
        state.traders.count_funds()
        slot = self._slot(number, quote.traffic_class)
        side = SIDES.index(quote.side)

        # If the last deal had been made, the quote that led to it would have lapsed.
        if self._last_taker is not None and book.rank[self._last_taker] < math.inf:
            self._may_be_crossed = True
        self._last_taker = None

        book.deal[DEAL_KIND] = NO_DEAL
        put(book, slot, side, float(quote.price), quote.bandwidth)
        consider(book, slot, side)
        if self._may_be_crossed:
            consider_all(book)
            self._may_be_crossed = book.deal.item(DEAL_KIND) != NO_DEAL

        if book.deal[DEAL_KIND] != NO_DEAL:
            self._last_taker = side, slot
            return self._registry.register_deal(public_deal(state, book))
        if state.traders.active:
            state.traders.publish(_as_shout(quote), [number])
            state.turns.note_use(number)
        return None

    def withdraw(self, agent: Aggregate | Link, side: str, traffic_class: str | None = None) -> None:
        """Take an agent's bid or ask off the board, if one stands.

        Args:
            agent: The aggregate or the link whose quote is withdrawn.
            side: "bid" or "ask".
            traffic_class: For a link, the name of the class that it quoted for. The default is the first.
        """
        slot = self._slot(self._state.topology.number(agent), traffic_class)
        withdraw(self._book, slot, BID if side == "bid" else ASK)

    def lapsed(self) -> list[Aggregate | Link]:
        """List the agents whose quotes have lapsed since the last call, so that they can be asked again.

        Returns:
            The aggregates and links whose positions have changed, whether or not they had posted a quote.
        """
        self._withdraw_lapsed()
        numbers = self._lapsed
        self._lapsed = {}
        return [self._agents[number] for number in numbers]

    def _slot(self, number: int, traffic_class: str | None) -> int:
        """Return the index of an agent's quotes in the book's arrays. A link has one per traffic class."""
        class_index = 0
        if traffic_class is not None and number >= self._book.first_link:
            class_index = self._state.topology.class_index[traffic_class or ""]
        return self._state.holdings.quotes.slot(number, class_index)

    def _withdraw_lapsed(self) -> None:
        """Take down the quotes of the agents whose positions have changed since the board last looked."""
        has_lapsed = self._seen_editions != self._editions
        for number in has_lapsed.nonzero()[0].tolist():
            self._seen_editions[number] = self._editions[number]
            self._lapsed[number] = None
            withdraw_all(self._book, number)


def _as_shout(quote: Quote) -> Shout:
    """Return a quote as a `Shout`, the public announcement of it that agents' strategies are given."""
    agent = quote.agent
    role, name = ("link", agent.id) if isinstance(agent, Link) else ("lsp", agent.name)
    return Shout(
        role, name, quote.side, agent.source, agent.target, quote.traffic_class, quote.bandwidth, quote.price
    )
