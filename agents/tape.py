"""The market's public record, like a ticker tape: recent trades and quotes, and each link's last price."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

RECENT = 1000
"""How many of the latest trades, and of the latest public quotes, agents can see. This bounds memory."""


class Trade(NamedTuple):
    """A finished trade, as all agents see it: an LSP agent bought or sold bandwidth along one route."""

    round: int
    """The trade's number, from 1."""
    kind: str
    """What the LSP agent did: "buy" from the route's links, or "sell" back to them."""
    source: str
    """The node at which the LSP agent's aggregate starts."""
    target: str
    """The node at which the LSP agent's aggregate ends."""
    traffic_class: str
    """The name of the aggregate's traffic class."""
    route: tuple[str, ...]
    """The ids of the links on the route, in order."""
    bandwidth: int
    """The bandwidth that changed hands on each link of the route, in units."""
    price: float
    """What the LSP agent paid or received for all the bandwidth. It is never negative."""
    link_prices: tuple[float, ...]
    """What each link of `route` received or paid for all the bandwidth. These are never negative."""

    @property
    def key(self) -> tuple[str, str, str]:
        """The source, target and traffic class, which together identify the aggregate that traded."""
        return self.source, self.target, self.traffic_class


class Shout(NamedTuple):
    """A quote made in public, with the `trade` that it led to at once, if any.

    A trade that the auctioneer made from sealed quotes is a shout by its LSP agent, at the price that was
    paid and with no `side`.
    """

    role: str
    """The role of the agent that quoted: "lsp" or "link"."""
    name: str
    """The name of the agent that quoted."""
    side: str | None
    """The quote's side, "bid" or "ask", or None for a trade from sealed quotes."""
    source: str
    """The node at which the quoting agent's link or aggregate starts."""
    target: str
    """The node at which the quoting agent's link or aggregate ends."""
    traffic_class: str
    """The name of the traffic class that the quote is for."""
    bandwidth: int
    """The bandwidth that the quote is for, in units."""
    price: float
    """The quoted price for all of `bandwidth`."""
    trade: Trade | None = None
    """The trade that the quote led to at once, or None if it found no taker."""


class Standing(NamedTuple):
    """One row of the order book shown to agents: an LSP agent's quotes for a lot, and the links' for one."""

    bandwidth: int
    """The bandwidth of the lot, in units."""
    bid: float
    """The LSP agent's bid for one more lot, or -inf for none."""
    ask: float
    """The LSP agent's ask for giving up a lot, or inf for none."""
    routes: list[tuple[str, ...]]
    """The routes on which the LSP agent has a lot to sell, each as link ids."""
    cheapest: tuple[str, ...]
    """The link ids of the LSP agent's cheapest route, or nothing if no route is wide enough.

    A link that has no ask counts at its bid.
    """
    link_bids: Mapping[str, float]
    """Each link's bid to buy back a lot of this LSP agent's size, by link id, with -inf for none."""
    link_asks: Mapping[str, float]
    """Each link's ask for a lot of this LSP agent's size, by link id, with inf for none."""


class Tape:
    """The public record of one run: its recent trades and quotes, and the last price on each link.

    An exchange posts far more quotes than any strategy reads, so it keeps them as numbers. They become
    `Shout` objects only when `shouts` is called, and are then merged in order with those given to `add`.
    """

    def __init__(self) -> None:
        self.round = 0
        """The number of the latest trade, or 0 before the first."""
        self.trades: deque[Trade] = deque(maxlen=RECENT)
        """The latest trades, oldest first."""
        self.prices: dict[str, float] = {}
        """The last price for one unit on each link that has traded, by link id."""
        self.book: tuple[Standing, ...] | None = None
        """The standing quotes while a mechanism shows them, and otherwise None."""
        self.posted = 0
        """How many quotes have been posted on an exchange without finding a taker."""
        self.read_posted: Callable[[int, int], Iterable[Shout]] = lambda start, stop: ()
        """A function that returns an exchange's posted quotes numbered `start` to `stop` - 1, as `Shout`s."""
        self._posted_read = 0
        """How many of an exchange's posted quotes have been made into `Shout`s, or skipped as too old."""
        self._shouts: deque[Shout] = deque(maxlen=RECENT)
        self._unmerged: deque[tuple[int, Shout]] = deque(maxlen=RECENT)
        """The quotes and trades given to `add` that have yet to be merged with an exchange's own quotes.

        Each comes with how many quotes the exchange had posted by then, which fixes its place in `_shouts`.
        """

    def add(self, shout: Shout) -> None:
        """Record a public quote or a trade, as coming after all that the exchange has posted so far."""
        self._unmerged.append((self.posted, shout))

    def shouts(self) -> deque[Shout]:
        """Return the latest public quotes and trades, oldest first."""
        while self._unmerged:
            posted_before, shout = self._unmerged.popleft()
            self._read_posted_up_to(posted_before)
            self._shouts.append(shout)
        self._read_posted_up_to(self.posted)
        return self._shouts

    def _read_posted_up_to(self, stop: int) -> None:
        if self._posted_read < stop:
            start = max(self._posted_read, self.posted - RECENT)
            self._shouts.extend(self.read_posted(start, stop))
            self._posted_read = stop

    def publish(self, event: dict[str, Any]) -> Trade:
        """Record the trade that a log event describes, and return it as agents see it."""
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
