"""A public board, on which a mechanism posts the quotes that it has asked for."""

import math

from ...agents.quotes import SIDES
from ...agents.tape import Shout
from ...scenarios.scenario import Aggregate, Link
from ..state.exchange.book import FEE, KIND, NO_DEAL, PURCHASE, SALE, Book, put, take_down, withdraw
from ..state.exchange.deals import consider, consider_all
from ..state.exchange.sight import Sight
from ..state.market_state import MarketState
from .deal import Deal, Quote
from .matching import deal_in
from .vouching import Vouchers


class Board:
    """Quotes stand until they trade or lapse. Price, and then time, decides among them."""

    def __init__(self, state: MarketState, fee: float, vouchers: Vouchers) -> None:
        self._state = state
        self._vouchers = vouchers
        self._editions = state.holdings.quotes.edition
        self._agents: list[Aggregate | Link] = [*state.topology.aggregates, *state.topology.links]
        self._book = Book.over(state.holdings, state.holdings.quotes.lot, *state.traders.budgets)
        self._book.margins[[PURCHASE, SALE, FEE]] = state.min_profit, state.min_profit, fee
        self._seen = self._editions.copy()
        self._lapsed: dict[int, None] = {}
        self._taker: tuple[int, int] | None = None
        """The side and slot of the quote that led to the last deal, if that was the last to be posted."""
        self._may_be_crossed = False
        """Whether quotes may stand that allow a deal which the mechanism chose not to make."""
        state.traders.show(Sight(self._book, state.traders, self._take_down_lapsed))

    def post(self, quote: Quote) -> Deal | None:
        """Shout a quote, in place of the agent's last.

        Returns the best deal that it allows, to be made at once.
        """
        state = self._state
        book = self._book
        agent = quote.agent
        if quote.edition != self._editions.item(number := state.topology.number(agent)):
            raise ValueError("this quote has lapsed, as its agent's position has changed; ask for it again")
        self._vouchers.require_quote(quote)
        self._take_down_lapsed()
        state.traders.count_funds()
        slot = self._slot(number, quote.traffic_class)
        side = SIDES.index(quote.side)
        # Had that deal been made, its quotes would have lapsed.
        self._may_be_crossed |= self._taker is not None and bool(book.rank[self._taker] < math.inf)
        self._taker = None
        book.deal[KIND] = NO_DEAL
        put(book, slot, side, float(quote.price), quote.bandwidth)
        consider(book, slot, side)
        if self._may_be_crossed:
            consider_all(book)
            self._may_be_crossed = book.deal.item(KIND) != NO_DEAL
        if book.deal[KIND] != NO_DEAL:
            self._taker = side, slot
            return self._vouchers.issue_deal(deal_in(state, book))
        if state.traders.active:
            role, name = ("link", agent.id) if isinstance(agent, Link) else ("lsp", agent.name)
            lot = quote.traffic_class, quote.bandwidth, quote.price
            state.traders.publish(Shout(role, name, quote.side, agent.source, agent.target, *lot), [number])
            state.turns.note_use(number)
        return None

    def withdraw(self, agent: Aggregate | Link, side: str, traffic_class: str | None = None) -> None:
        withdraw(
            self._book, self._slot(self._state.topology.number(agent), traffic_class), int(side != "bid")
        )

    def _slot(self, number: int, traffic_class: str | None) -> int:
        is_named = traffic_class is not None and number >= self._book.first_link
        kind = self._state.topology.class_index[traffic_class or ""] if is_named else 0
        return self._state.holdings.quotes.slot(number, kind)

    def lapsed(self) -> list[Aggregate | Link]:
        """The agents whose quotes have lapsed since this was last asked."""
        self._take_down_lapsed()
        numbers = self._lapsed
        self._lapsed = {}
        return [self._agents[number] for number in numbers]

    def _take_down_lapsed(self) -> None:
        for number in (self._seen != self._editions).nonzero()[0].tolist():
            self._seen[number] = self._editions[number]
            self._lapsed[number] = None
            take_down(self._book, number)
