"""What agents see of the book."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID, SIDES
from ....agents.strategies.compiled.strategy_state import OFFER, OWN, RIVAL, TIME_LEFT
from ....agents.tape import Shout
from ....agents.traders import Traders
from ....scenarios.topology import Floats, Ints, ints
from .book import FEE, PURCHASE, SALE, Book, is_queued, rival_of
from .purchases import best_buyer, cheapest_route
from .sales import best_holder, best_sale

_ENOUGH = 1 + 1e-6
"""A margin that is met so many times over is met despite rounding."""


class Sight:
    """Answers the agents that are asked in Python. It first calls `tidy`, which may take quotes down."""

    def __init__(self, book: Book, traders: Traders, tidy: Callable[[], None] = lambda: None) -> None:
        self._tidy = tidy
        self._book = book
        self._traders = traders
        self._last: tuple[Ints, int, Floats] = ints([]), -1, np.zeros((2, 0))

    @cached_property
    def _numbers(self) -> dict[tuple[str, str], int]:
        return {who: number for number, who in enumerate(self._traders.names())}

    def best(self, role: str, name: str, traffic_class: str, side: str) -> float | None:
        self._tidy()
        kind = self._traders.topology.class_index.get(traffic_class, 0)
        slot = self._traders.holdings.quotes.slot(self._numbers[role, name], kind)
        price = _best(self._book, slot, SIDES.index(side))
        return None if math.isnan(price) else price

    def own(self, slot: int, side: str) -> float | None:
        self._tidy()
        book = self._book
        price = book.price.item(SIDES.index(side), slot)
        return None if math.isnan(price) else price / book.lot.item(book.kind.item(slot))

    def best_of(self, numbers: Ints, side: str) -> Floats:
        self._tidy()
        changes = self._book.changes.item(0)
        if self._last[0] is not numbers or self._last[1] != changes:
            self._last = numbers, changes, _best_of(self._book, self._traders.population.state.slot[numbers])
        return self._last[2][SIDES.index(side)].copy()

    def sights(self, slots: Ints) -> Floats:
        self._tidy()
        around = self._traders.around
        return _sights(self._book, slots, 1 - around.now() / (around.duration or math.nan))

    def shouts(self, ring: Floats, start: int, stop: int) -> Iterator[Shout]:
        """Those with these numbers, from rows of slot, side, bandwidth and price."""
        topology = self._traders.topology
        first = self._traders.first_link
        for number in range(start, stop):
            slot, side, bandwidth, price = ring[number % len(ring)].tolist()
            if slot < first:
                row = topology.aggregates[int(slot)]
                role = "lsp"
                name = row.name
                (source, target, kind) = row.key
            else:
                link, place = divmod(int(slot) - first, len(topology.classes))
                name, source, target, _ = topology.links[link]
                role = "link"
                kind = topology.classes[place].name
            yield Shout(role, name, SIDES[int(side)], source, target, kind, int(bandwidth), price)


@kernel
def _offer(book: Book, slot: int, side: int) -> float:
    """The price for a lot at which a quote on this side would just meet those on the other, or NaN."""
    if slot < book.first_link:
        return cheapest_route(book, slot, np.inf) if side == BID else best_sale(book, slot)[1]
    return best_buyer(book, slot, 0.0)[1] if side == ASK else best_holder(book, slot)[1]


@kernel
def _best(book: Book, slot: int, side: int) -> float:
    """The best bid or ask for a unit: that of its own queue, or what the other side offers it."""
    if not is_queued(book, slot, side):
        return _offer(book, slot, 1 - side) / book.lot[book.kind[slot]]
    rival = rival_of(book, slot, side)
    return book.price[side, rival] / book.lot[book.kind[slot]] if rival >= 0 else np.nan


@kernel
def _best_of(book: Book, slots: Ints) -> Floats:
    best = np.empty((2, len(slots)))
    for place in range(len(slots)):
        is_known = place > 0 and book.queue_of[slots[place]] == book.queue_of[slots[place - 1]]
        for side in (BID, ASK):
            best[side, place] = best[side, place - 1] if is_known else _best(book, slots[place], side)
    return best


@kernel
def look(book: Book, slot: int, side: int, time_left: float, sight: Floats) -> None:
    """Fill in what a compiled strategy sees when it quotes."""
    rival = rival_of(book, slot, side)
    margin = book.margins[PURCHASE if is_queued(book, slot, side) else SALE] * book.lot[book.kind[slot]]
    offer = _offer(book, slot, side) + (1 if side == BID else -1) * _ENOUGH * (margin + book.margins[FEE])
    sight[OWN] = book.price[side, slot]
    sight[RIVAL] = book.price[side, rival] if rival >= 0 else np.nan
    sight[OFFER] = offer if offer >= 0 else np.nan
    sight[TIME_LEFT] = time_left


@kernel
def _sights(book: Book, slots: Ints, time_left: float) -> Floats:
    sights = np.empty((len(slots), 2, TIME_LEFT + 1))
    for place in range(len(slots)):
        for side in (BID, ASK):
            look(book, slots[place], side, time_left, sights[place, side])
    return sights
