"""The one path by which anything happens in a market."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import simpy

from ...logs.journal.events import Event
from ...logs.ledger import Ledger
from ...scenarios.scenario import Aggregate
from .clock import Clock

if TYPE_CHECKING:
    from ...logs.journal.writer import LogWriter


class Record:
    """Applies each event to the ledger, writes it to the log, and passes it to the followers."""

    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self.ledger = ledger
        self.clock = clock
        self.log: LogWriter | None = None
        self.followers: list[Callable[[Event], None]] = []
        self.seq = 0
        self.last_trade: Event | None = None
        self.awaited: simpy.Event | None = None
        """Succeeds with the next trade, if anyone has asked for it."""

    def add(self, name: str, **fields: object) -> None:
        self._commit({"seq": self.seq, "event": name, "time": self.clock.now, **fields})

    def add_for_readers(self, name: str, fields: Callable[[], dict[str, Any]]) -> None:
        """An event whose fields change nothing. They are worked out only if there is a log."""
        self.add(name, **(fields() if self.log else {}))

    def add_trade(
        self,
        buying: bool,
        aggregate: Aggregate,
        route: list[str],
        bandwidth: int,
        quote: float,
        link_quotes: list[float],
        payments: dict[str, Any],
        value: float,
        direct: list[Event],
        taker: int | str | None = None,
    ) -> None:
        revenue = self.ledger.revenue + value
        for change in direct:
            revenue += change["value"]
        event = self.last_trade = {
            "seq": self.seq,
            "event": "trade",
            "time": self.clock.now,
            "round": self.ledger.rounds + 1,
            "kind": "buy" if buying else "sell",
            "from": aggregate.source,
            "to": aggregate.target,
            "class": aggregate.traffic_class,
            "route": route,
            "bandwidth": bandwidth,
            "quotes": {"lsp": quote, "links": link_quotes},
            "profit": quote - sum(link_quotes) if buying else sum(link_quotes) - quote,
            "payments": payments,
            "value": value,
            "direct": direct,
            "revenue": revenue,
        }
        if taker is not None:
            event["taker"] = taker
        self._commit(event)
        if self.awaited:
            self.wake(event)

    def wake(self, trade: Event | None) -> None:
        awaited = self.awaited
        self.awaited = None
        if awaited:
            awaited.succeed(trade)

    def _commit(self, event: Event) -> None:
        self.seq += 1
        self.ledger.apply(event)
        if self.log:
            self.log.write(event)
        for follow in self.followers:
            follow(event)
