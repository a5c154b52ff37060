"""Writes agents' quotes to the log, for a scenario that sets `market.log_quotes`."""

import math
from typing import Any

from ...agents.valuations.curves import Curves
from ...agents.valuations.link_costs import LinkCosts
from ...scenarios.topology import Ints
from ..state.market_state import MarketState


class QuoteLog:
    """Records quotes as "quoted" events.

    Each row of such an event has the agent's role and name, the class, the side, a bandwidth, and the price
    for that bandwidth. The price is None where the agent gave no quote.
    """

    def __init__(self, state: MarketState) -> None:
        self._state = state
        self._names = state.traders.names()
        """Each agent's role and name, by its number."""

    def add_quote(self, number: int, class_index: int, side: str, price: float) -> None:
        """Record one agent's price for a lot."""
        lot = self._state.holdings.lots[class_index]
        self._add_rows([self._row(number, class_index, side, lot, price)])

    def add_fresh_quotes(self) -> None:
        """Record the posted quotes that the order book has not read yet."""
        holdings = self._state.holdings
        quotes = holdings.quotes
        first_link = self._state.traders.first_link
        all_classes = range(len(holdings.lots))
        rows = []
        for number in quotes.fresh():
            classes = all_classes if number >= first_link else [holdings.topology.class_of.item(number)]
            for class_index in classes:
                slot = quotes.slot(number, class_index)
                lot = holdings.lots[class_index]
                rows.append(self._row(number, class_index, "bid", lot, quotes.bid.item(slot)))
                rows.append(self._row(number, class_index, "ask", lot, quotes.ask.item(slot)))
        self._add_rows(rows)

    def add_sealed_quotes(
        self, bids: Curves, spends: dict[int, float], offered: Ints, asks: LinkCosts
    ) -> None:
        """Log all the quotes of a call auction, with one row for each run of bandwidth at one price."""
        rows = []
        first_link = self._state.traders.first_link
        for link, capacity in enumerate(offered.tolist()):
            for units, price in asks.runs(link, capacity):
                rows.append(self._row(first_link + link, 0, "ask", units, units * price))

        for aggregate, class_index in enumerate(self._state.topology.class_of.tolist()):
            if aggregate in spends:
                rows.append(self._row(aggregate, class_index, "spend", None, spends[aggregate]))
                continue
            sizes, prices = bids.runs(aggregate)
            for steps, price in zip(sizes.tolist(), prices.tolist(), strict=True):
                bandwidth = steps * bids.step.item(class_index)
                rows.append(self._row(aggregate, class_index, "bid", bandwidth, steps * price))
        self._add_rows(rows)

    def _row(
        self, number: int, class_index: int, side: str, bandwidth: int | None, price: float
    ) -> list[Any]:
        """Return the log's row for one quote. An infinite price stands for no quote."""
        topology = self._state.topology
        role, name = self._names[number]
        if role == "lsp":
            traffic_class = topology.aggregates[number].traffic_class
        else:
            traffic_class = topology.classes[class_index].name
        return [role, name, traffic_class, side, bandwidth, None if math.isinf(price) else price]

    def _add_rows(self, rows: list[list[Any]]) -> None:
        if rows:
            self._state.record.add("quoted", quotes=rows)
