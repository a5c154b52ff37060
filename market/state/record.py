"""Records a market's events. Nothing changes in a market except by an event that passes through here."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import simpy

from ...logs.journal.events import Event
from ...logs.ledger import Ledger
from ...scenarios.aggregates import Aggregate
from .clock import Clock

if TYPE_CHECKING:
    from ...logs.journal.writer import LogWriter


class Record:
    """The path of a market's events: each is applied to the ledger, logged, and passed to listeners."""

    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self.ledger = ledger
        self.clock = clock
        self.log: LogWriter | None = None
        """The writer of the run's log, or None if the run keeps no log."""
        self.followers: list[Callable[[Event], None]] = []
        """The functions that are called in turn with each event, once the ledger has applied it."""
        self.seq = 0
        """The sequence number of the next event, which is also the number of events so far."""
        self.last_trade: Event | None = None
        """The event of the latest trade, or None before the first."""
        self.awaited: simpy.Event | None = None
        """The SimPy event that will succeed with the next trade, or None if nobody has asked for one."""

    def add(self, name: str, **fields: object) -> None:
        """Record an event of the given name at the present time."""
        self._commit({"seq": self.seq, "event": name, "time": self.clock.now, **fields})

    def add_for_readers(self, name: str, fields: Callable[[], dict[str, Any]]) -> None:
        """Record an event whose fields matter only to a log's readers. Without a log they are left out."""
        if self.log:
            self.add(name, **fields())
        else:
            self.add(name)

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
        """Record a trade as the next round, and wake whoever waits for one.

        Args:
            buying: Whether the LSP agent buys from the links, rather than sells to them.
            aggregate: The aggregate whose LSP agent trades.
            route: The ids of the LSP's links, from the aggregate's source.
            bandwidth: The bandwidth that changes hands, in units.
            quote: The LSP agent's bid or ask for all that bandwidth.
            link_quotes: Each link's ask or bid for all that bandwidth, by hop.
            payments: What the LSP agent, each link and the auctioneer receive.
            value: The change in the aggregate's true revenue.
            direct: The changes that follow in the direct LSPs that links speak for, each with its `value`.
            taker: Who took the others' standing quotes, if anyone did: a link's hop, or "lsp".
        """
        revenue = self.ledger.revenue + value
        for change in direct:
            revenue += change["value"]

        event = {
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

        self.last_trade = event
        self._commit(event)
        if self.awaited:
            self.wake(event)

    def wake(self, trade: Event | None) -> None:
        """Resume whoever waits for the next trade, giving them `trade`. None says that no trade will come."""
        awaited = self.awaited
        self.awaited = None
        if awaited:
            awaited.succeed(trade)

    def _commit(self, event: Event) -> None:
        """Apply an event to the ledger, write it to any log, and then call each listener in `followers`."""
        self.seq += 1
        self.ledger.apply(event)
        if self.log:
            self.log.write(event)
        for follow in self.followers:
            follow(event)
