"""Shows agents the public book: the best bid and ask, their own quotes, and the latest quotes posted."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID, SIDES
from ....agents.strategies.compiled.strategy_state import OFFER, OWN, RIVAL, TIME_LEFT
from ....agents.tape import Shout
from ....agents.traders import Traders
from ....scenarios.topology import Floats, Ints, ints
from .book import FEE, PURCHASE, SALE, PublicBook, best_rival, is_queued
from .purchases import best_buyer, cheapest_route
from .sales import best_holder, best_sale

_MARGIN_FACTOR = 1 + 1e-6
"""A safety factor on the least gain that a deal must make. It is used in telling a strategy the price at
which it would trade at once, so that rounding cannot leave a quote at that price just short."""


class _GroupPrices(NamedTuple):
    """The best bids and asks that were last worked out for a group of agents."""

    numbers: Ints
    """The numbers of the group's agents."""
    changes: int
    """The book's count of changes when the prices were worked out."""
    prices: Floats
    """The best bid and ask per bandwidth unit that each of the agents sees, by side (bid or ask) and by the
    agent's index in `numbers`."""


class PublicQuotes:
    """The view of a public book that is given to the agents whose strategies are asked in Python.

    Before it reads a price it calls `withdraw_lapsed`, with which a board takes down quotes that have lapsed.
    """

    def __init__(
        self, book: PublicBook, traders: Traders, withdraw_lapsed: Callable[[], None] = lambda: None
    ) -> None:
        self._withdraw_lapsed = withdraw_lapsed
        self._book = book
        self._traders = traders
        self._last_group = _GroupPrices(ints([]), -1, np.zeros((2, 0)))

    @cached_property
    def _numbers(self) -> dict[tuple[str, str], int]:
        """Each agent's number, by its role and name."""
        return {who: number for number, who in enumerate(self._traders.names())}

    def best(self, role: str, name: str, traffic_class: str, side: str) -> float | None:
        """Return the best "bid" or "ask" per bandwidth unit as one agent sees it, or None if none stands."""
        self._withdraw_lapsed()
        class_index = self._traders.topology.class_index.get(traffic_class, 0)
        slot = self._traders.holdings.quotes.slot(self._numbers[role, name], class_index)
        price = _best_price(self._book, slot, SIDES.index(side))
        return None if math.isnan(price) else price

    def own(self, slot: int, side: str) -> float | None:
        """Return an agent's own standing "bid" or "ask" per bandwidth unit, or None if it has none.

        `slot` is the index of the agent's quotes in the book.
        """
        self._withdraw_lapsed()
        book = self._book
        price = book.price.item(SIDES.index(side), slot)
        if math.isnan(price):
            return None
        return price / book.lot.item(book.class_of.item(slot))

    def best_of(self, numbers: Ints, side: str) -> Floats:
        """Return the best "bid" or "ask" per bandwidth unit as each of these agents sees it, or NaN.

        A link's price is for its narrowest class.
        """
        self._withdraw_lapsed()
        changes = self._book.changes.item(0)
        if self._last_group.numbers is not numbers or self._last_group.changes != changes:
            slots = self._traders.population.state.slot[numbers]
            self._last_group = _GroupPrices(numbers, changes, _best_prices(self._book, slots))
        return self._last_group.prices[SIDES.index(side)].copy()

    def sights(self, slots: Ints) -> Floats:
        """Return what a strategy sees of the book, for a bid and an ask at each quote index in `slots`.

        That is four numbers: its own standing quote, the best rival quote, the price at which it would trade
        at once, and the share of the session that is left.
        """
        self._withdraw_lapsed()
        surroundings = self._traders.surroundings
        time_left = 1 - surroundings.session_time() / (surroundings.duration or math.nan)
        return _sights(self._book, slots, time_left)

    def shouts(self, ring: Floats, start: int, stop: int) -> Iterator[Shout]:
        """Yield the publicly announced quotes numbered from `start` up to `stop`, each as a `Shout`.

        `ring` is a ring buffer with a row of slot, side, bandwidth and price for each shout.
        """
        topology = self._traders.topology
        first_link = self._traders.first_link
        for number in range(start, stop):
            slot, side, bandwidth, price = ring[number % len(ring)].tolist()
            if slot < first_link:
                aggregate = topology.aggregates[int(slot)]
                role = "lsp"
                name = aggregate.name
                source, target, traffic_class = aggregate.key
            else:
                link, class_index = divmod(int(slot) - first_link, len(topology.classes))
                role = "link"
                name, source, target, _ = topology.links[link]
                traffic_class = topology.classes[class_index].name
            yield Shout(role, name, SIDES[int(side)], source, target, traffic_class, int(bandwidth), price)


@kernel
def _crossing_price(book: PublicBook, slot: int, side: int) -> float:
    """Return the price for a lot at which an agent's bid or ask would just meet the opposite quotes.

    `slot` is the index of the agent's quotes in the book. The result is NaN if there is nothing to meet.
    """
    if slot < book.first_link:
        if side == BID:
            return cheapest_route(book, slot, np.inf)
        return best_sale(book, slot)[1]
    if side == ASK:
        return best_buyer(book, slot, 0.0)[1]
    return best_holder(book, slot)[1]


@kernel
def _best_price(book: PublicBook, slot: int, side: int) -> float:
    """Return the best bid or ask per bandwidth unit for the agent that quotes at index `slot`, or NaN.

    An LSP agent's best bid and a link's best ask are those at the head of its own queue. An LSP agent's best
    ask is that of its cheapest route, and a link's best bid is the most that any bid leaves it.
    """
    lot = book.lot[book.class_of[slot]]
    if not is_queued(book, slot, side):
        queued_side = ASK if side == BID else BID
        return _crossing_price(book, slot, queued_side) / lot
    rival = best_rival(book, slot, side)
    return book.price[side, rival] / lot if rival >= 0 else np.nan


@kernel
def _best_prices(book: PublicBook, slots: Ints) -> Floats:
    """Return the best bid and ask per bandwidth unit that each of some agents sees in the book.

    `slots` has the indices of the agents' quotes. The result has a row for each side and a column for each
    agent.
    """
    best = np.empty((2, len(slots)))
    for place in range(len(slots)):
        # Slots in one queue see the same prices, which saves a route search.
        is_as_before = place > 0 and book.queue_of[slots[place]] == book.queue_of[slots[place - 1]]
        for side in (BID, ASK):
            best[side, place] = (
                best[side, place - 1] if is_as_before else _best_price(book, slots[place], side)
            )
    return best


@kernel
def fill_sight(book: PublicBook, slot: int, side: int, time_left: float, sight: Floats) -> None:
    """Fill `sight` with the four numbers that an agent's strategy sees of the book as it bids or asks.

    They are its own standing quote, the best rival quote, the price at which it would trade at once, and the
    share of the session that is left. `slot` is the index of the agent's quotes in the book.
    """
    rival = best_rival(book, slot, side)
    deal_kind = PURCHASE if is_queued(book, slot, side) else SALE
    margin = book.margins[deal_kind] * book.lot[book.class_of[slot]]
    allowance = _MARGIN_FACTOR * (margin + book.margins[FEE])
    crossing_price = _crossing_price(book, slot, side)
    trading_price = crossing_price + allowance if side == BID else crossing_price - allowance

    sight[OWN] = book.price[side, slot]
    sight[RIVAL] = book.price[side, rival] if rival >= 0 else np.nan
    sight[OFFER] = trading_price if trading_price >= 0 else np.nan
    sight[TIME_LEFT] = time_left


@kernel
def _sights(book: PublicBook, slots: Ints, time_left: float) -> Floats:
    """Return the four numbers that a strategy sees of the book, for a bid and an ask at each of `slots`.

    `slots` has the indices of some agents' quotes. The numbers are the agent's own quote, the best rival
    quote, the price at which it would trade at once, and `time_left`.
    """
    sights = np.empty((len(slots), 2, TIME_LEFT + 1))
    for place in range(len(slots)):
        for side in (BID, ASK):
            fill_sight(book, slots[place], side, time_left, sights[place, side])
    return sights
