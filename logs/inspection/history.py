"""What agents did, as data frames."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...scenarios.scenario import aggregate_name
from ..journal.events import Event, aggregate_of
from ..results.export import data_frame

_WHEN = ("session", "round", "time")
_COLUMNS = {
    "trades": (
        *("kind", "agent", "from", "to", "class", "route", "bandwidth"),
        *("price", "payment", "quote", "profit", "value", "revenue"),
    ),
    "quotes": ("role", "agent", "class", "side", "bandwidth", "quote", "price"),
    "prices": ("link", "bandwidth", "price"),
}


def history_frames(events: Iterable[Event], every_quote: bool) -> dict[str, Any]:
    """Prices are per bandwidth unit. Unless the log holds `every_quote`, only those that won are known."""
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _COLUMNS}
    session = 1
    round = 0
    for event in events:
        session, when = event.get("session", session), (session, round + 1, event["time"])
        quotes = event["quotes"] if event["event"] == "quoted" else ()
        if event["event"] == "trade":
            round = event["round"]
            size = event["bandwidth"]
            paid = event["payments"]
            key = aggregate_of(event)
            payment = abs(paid["lsp"])
            goods = event["kind"], aggregate_name(*key), *key, tuple(event["route"]), size
            money = payment / size, payment, event["quotes"]["lsp"], event["profit"], event["value"]
            rows["trades"].append((*when, *goods, *money, event["revenue"]))
            hops = zip(event["route"], paid["links"], strict=True)
            rows["prices"] += [(*when, link, size, abs(amount) / size) for link, amount in hops]
            quotes = () if every_quote else _winning_quotes(event)
        rows["quotes"] += [
            (*when, *quote, quote[5] / quote[4] if quote[4] and quote[5] is not None else None)
            for quote in quotes
        ]
    return {name: data_frame(rows[name], (*_WHEN, *columns)) for name, columns in _COLUMNS.items()}


def _winning_quotes(trade: Event) -> Iterator[tuple[Any, ...]]:
    own, others = ("bid", "ask") if trade["kind"] == "buy" else ("ask", "bid")
    kind = trade["class"]
    size = trade["bandwidth"]
    yield "lsp", aggregate_name(*aggregate_of(trade)), kind, own, size, trade["quotes"]["lsp"]
    for link, quote in zip(trade["route"], trade["quotes"]["links"], strict=True):
        yield "link", link, kind, others, size, quote
