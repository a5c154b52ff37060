"""What every agent may know: the round, recent trades and shouts, and the last price on each link."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

RECENT = 1000


class Trade(NamedTuple):
    """A finished trade, as all agents see it. `kind` says whether the LSP agent did "buy" or "sell"."""

    round: int
    kind: str
    source: str
    target: str
    traffic_class: str
    route: tuple[str, ...]
    bandwidth: int
    price: float
    """What the LSP agent paid or received."""
    link_prices: tuple[float, ...]
    """What each link on the route received or paid."""

    @property
    def key(self) -> tuple[str, str, str]:
        """That of its aggregate."""
        return self.source, self.target, self.traffic_class


class Shout(NamedTuple):
    """A quote made in public, with the `trade` that it led to at once, if any.

    A trade that the auctioneer made from sealed quotes is a shout by its LSP agent, at the price that was
    paid and with no `side`.
    """

    role: str
    name: str
    side: str | None
    """``"bid"`` or ``"ask"``."""
    source: str
    target: str
    traffic_class: str
    bandwidth: int
    price: float
    trade: Trade | None = None


class Standing(NamedTuple):
    """One LSP agent's quotes for a lot, and what the links quote for that lot, when the book is opened."""

    bandwidth: int
    bid: float
    ask: float
    routes: list[tuple[str, ...]]
    """Those on which it has a lot to sell."""
    cheapest: tuple[str, ...]
    """Its cheapest route, counting a link that has no ask at its bid. Empty if no route is wide enough."""
    link_bids: Mapping[str, float]
    link_asks: Mapping[str, float]


class Tape:
    def __init__(self) -> None:
        self.round = 0
        self.trades: deque[Trade] = deque(maxlen=RECENT)
        self.posted = 0
        """How many quotes have found no taker on an exchange."""
        self.read_posted: Callable[[int, int], Iterable[Shout]] = lambda start, stop: ()
        """Makes shouts of some of the latest. Most runs never ask for them."""
        self._read = 0
        self._shouts: deque[Shout] = deque(maxlen=RECENT)
        self._later: deque[tuple[int, Shout]] = deque(maxlen=RECENT)
        """Other shouts that come after those, each with the number `posted` before it."""
        self.prices: dict[str, float] = {}
        self.book: tuple[Standing, ...] | None = None

    def add(self, shout: Shout) -> None:
        self._later.append((self.posted, shout))

    def shouts(self) -> deque[Shout]:
        while self._later:
            posted, shout = self._later.popleft()
            self._read_up_to(posted)
            self._shouts.append(shout)
        self._read_up_to(self.posted)
        return self._shouts

    def _read_up_to(self, stop: int) -> None:
        if self._read < stop:
            self._shouts.extend(self.read_posted(max(self._read, self.posted - RECENT), stop))
            self._read = stop

    def publish(self, event: dict[str, Any]) -> Trade:
        payments = event["payments"]
        bandwidth = event["bandwidth"]
        trade = Trade(
            event["round"],
            event["kind"],
            event["from"],
            event["to"],
            event["class"],
            tuple(event["route"]),
            bandwidth,
            abs(payments["lsp"]),
            tuple(map(abs, payments["links"])),
        )
        self.round = trade.round
        self.trades.append(trade)
        for link, price in zip(trade.route, trade.link_prices, strict=True):
            self.prices[link] = price / bandwidth
        return trade
