"""A public board, on which quotes stand until they trade or lapse."""

import numpy as np

from ...agents.quotes import Quotes, mark
from ...agents.tape import Shout
from ...scenarios.scenario import Aggregate, Link
from ...scenarios.topology import ints
from ..floor import Floor
from .deal import Deal, Quote
from .matching import best_deal
from .vouching import Vouchers


class Board:
    def __init__(self, floor: Floor, fee: float, vouchers: Vouchers) -> None:
        self._floor = floor
        self._fee = fee
        self._vouchers = vouchers
        self._editions = floor.holdings.quotes.edition
        self._agents: list[Aggregate | Link] = [*floor.topology.aggregates, *floor.topology.links]
        self._quotes = Quotes.blank(
            floor.traders.first_link, len(floor.topology.links), floor.holdings.quotes.lot
        )
        self._book = floor.book_for(self._quotes)
        self._seen = self._editions.copy()
        self._lapsed: dict[int, None] = {}

    def post(self, quote: Quote) -> Deal | None:
        """Shout a quote, in place of the agent's last.

        Returns the best deal that it allows, to be made at once.
        """
        floor, quotes, agent = self._floor, self._quotes, quote.agent
        if quote.edition != self._editions.item(number := floor.topology.number(agent)):
            raise ValueError("this quote has lapsed, as its agent's position has changed; ask for it again")
        self._vouchers.require_quote(quote)
        self._take_down_lapsed()
        self._put(number, quote.side, quote.traffic_class, quote.price)
        mark(quotes, ints([number]))
        deal = best_deal(floor, self._book, self._fee)
        if deal is None and floor.traders.active:
            role, name = ("link", agent.id) if isinstance(agent, Link) else ("lsp", agent.name)
            lot = quote.traffic_class, quote.bandwidth, quote.price
            floor.traders.publish(Shout(role, name, quote.side, agent.source, agent.target, *lot))
        return self._vouchers.issue_deal(deal)

    def withdraw(self, agent: Aggregate | Link, side: str, traffic_class: str | None = None) -> None:
        number = self._floor.topology.number(agent)
        if self._put(number, side, traffic_class, -np.inf if side == "bid" else np.inf):
            mark(self._quotes, ints([number]))

    def _put(self, number: int, side: str, traffic_class: str | None, price: float) -> bool:
        """Returns whether that changes anything."""
        link, slot = number - self._floor.traders.first_link, number
        if link >= 0:
            kind = 0 if traffic_class is None else self._floor.topology.class_index[traffic_class]
            slot += link * (len(self._quotes.lot) - 1) + kind
        prices = self._quotes.bid if side == "bid" else self._quotes.ask
        before, prices[slot] = prices.item(slot), price
        return before != price

    def lapsed(self) -> list[Aggregate | Link]:
        """The agents whose quotes have lapsed since this was last asked."""
        self._take_down_lapsed()
        numbers, self._lapsed = self._lapsed, {}
        return [self._agents[number] for number in numbers]

    def _take_down_lapsed(self) -> None:
        if len(numbers := (self._seen != self._editions).nonzero()[0]):
            self._seen[numbers], slots = self._editions[numbers], self._quotes.slots(numbers)
            self._quotes.bid[slots], self._quotes.ask[slots] = -np.inf, np.inf
            mark(self._quotes, numbers)
            self._lapsed |= dict.fromkeys(numbers.tolist())
