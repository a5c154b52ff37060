"""Puts quotes on record, for `market.log_quotes`."""

import math
from typing import Any

from ...agents.valuations.curves import Curves
from ...agents.valuations.link_costs import LinkCosts
from ...scenarios.topology import Ints
from ..state.market_state import MarketState


class QuoteLog:
    """Each row has a role, a name, a class, a side, a bandwidth and the price for it, which is None
    for none."""

    def __init__(self, state: MarketState) -> None:
        self._state = state
        self._names = state.traders.names()

    def _add(self, rows: list[list[Any]]) -> None:
        if rows:
            self._state.record.add("quoted", quotes=rows)

    def _row(self, number: int, kind: int, side: str, size: int | None, price: float) -> list[Any]:
        topology = self._state.topology
        name = (
            topology.aggregates[number][2] if self._names[number][0] == "lsp" else topology.classes[kind].name
        )
        return [*self._names[number], name, side, size, None if math.isinf(price) else price]

    def one(self, number: int, kind: int, side: str, price: float) -> None:
        self._add([self._row(number, kind, side, self._state.holdings.lots[kind], price)])

    def fresh(self) -> None:
        """Those on the board that the order book has not read yet."""
        holdings = self._state.holdings
        first = self._state.traders.first_link
        rows = []
        quotes = holdings.quotes
        classes = len(holdings.lots)
        for number in quotes.fresh():
            for kind in range(classes) if number >= first else [holdings.topology.class_of.item(number)]:
                slot = quotes.slot(number, kind)
                for side, board in (("bid", quotes.bid), ("ask", quotes.ask)):
                    rows.append(self._row(number, kind, side, holdings.lots[kind], board.item(slot)))
        self._add(rows)

    def sealed(self, bids: Curves, spends: dict[int, float], offered: Ints, asks: LinkCosts) -> None:
        """A call auction's. Successive steps with equal prices make one row."""
        rows = []
        first = self._state.traders.first_link
        for link, capacity in enumerate(offered.tolist()):
            for size, price in asks.runs(link, capacity):
                rows.append(self._row(first + link, 0, "ask", size, size * price))
        for index, kind in enumerate(self._state.topology.class_of.tolist()):
            if index in spends:
                rows.append(self._row(index, kind, "spend", None, spends[index]))
                continue
            for steps, price in zip(*(part.tolist() for part in bids.runs(index)), strict=True):
                rows.append(self._row(index, kind, "bid", steps * bids.step.item(kind), steps * price))
        self._add(rows)
