"""Turns a log's trades and quotes into the pandas data frames of `Replay.to_frames`."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...scenarios.aggregates import aggregate_name
from ..journal.events import Event, aggregate_of
from ..results.export import data_frame

_WHEN_COLUMNS = ("session", "round", "time")
"""The first columns of each data frame of a log's trades, quotes or prices, which say when a row arose."""
_COLUMNS = {
    "trades": (
        *("kind", "agent", "from", "to", "class", "route", "bandwidth"),
        *("price", "payment", "quote", "profit", "value", "revenue"),
    ),
    "quotes": ("role", "agent", "class", "side", "bandwidth", "quote", "price"),
    "prices": ("link", "bandwidth", "price"),
}
"""The columns of each data frame that follow the session, the round and the time, by the frame's name."""

_Cells = tuple[Any, ...]
"""A row of a data frame, or a part of one, in the order of the frame's columns."""


def history_frames(events: Iterable[Event], has_every_quote: bool) -> dict[str, Any]:
    """Return data frames of the `trades`, the `quotes` and the links' `prices` among a log's events.

    `has_every_quote` says whether the run had `log_quotes`. If not, only the quotes that won are known.
    """
    rows: dict[str, list[_Cells]] = {name: [] for name in _COLUMNS}
    session = 1
    last_round = 0
    for event in events:
        # A quote belongs to the round of the next trade.
        when = (session, last_round + 1, event["time"])
        session = event.get("session", session)

        quotes: Iterable[Any] = ()
        if event["event"] == "quoted":
            quotes = event["quotes"]
        elif event["event"] == "trade":
            last_round = event["round"]
            rows["trades"].append(when + _trade_cells(event))
            rows["prices"] += [when + cells for cells in _link_price_cells(event)]
            if not has_every_quote:
                quotes = _winning_quotes(event)
        rows["quotes"] += [(*when, *quote, _unit_price(quote[4], quote[5])) for quote in quotes]
    return {name: data_frame(rows[name], _WHEN_COLUMNS + columns) for name, columns in _COLUMNS.items()}


def _unit_price(bandwidth: int | None, quote: float | None) -> float | None:
    """Return a bid or ask divided by the bandwidth it is for, or None if either is missing or that is 0."""
    return quote / bandwidth if bandwidth and quote is not None else None


def _trade_cells(trade: Event) -> _Cells:
    """Return a trade's row in the data frame of trades, without the leading session, round and time."""
    key = aggregate_of(trade)
    bandwidth = trade["bandwidth"]
    payment = abs(trade["payments"]["lsp"])
    goods = (trade["kind"], aggregate_name(*key), *key, tuple(trade["route"]), bandwidth)
    money = (payment / bandwidth, payment, trade["quotes"]["lsp"], trade["profit"], trade["value"])
    return (*goods, *money, trade["revenue"])


def _link_price_cells(trade: Event) -> Iterator[_Cells]:
    """Yield the id, the bandwidth and the price per unit for each link of a trade."""
    bandwidth = trade["bandwidth"]
    for link, payment in zip(trade["route"], trade["payments"]["links"], strict=True):
        yield link, bandwidth, abs(payment) / bandwidth


def _winning_quotes(trade: Event) -> Iterator[_Cells]:
    """Yield the quotes that made a trade, each as role, agent, class, side, bandwidth and quote."""
    lsp_side, link_side = ("bid", "ask") if trade["kind"] == "buy" else ("ask", "bid")
    traffic_class = trade["class"]
    bandwidth = trade["bandwidth"]
    yield (
        "lsp",
        aggregate_name(*aggregate_of(trade)),
        traffic_class,
        lsp_side,
        bandwidth,
        trade["quotes"]["lsp"],
    )
    for link, quote in zip(trade["route"], trade["quotes"]["links"], strict=True):
        yield "link", link, traffic_class, link_side, bandwidth, quote
