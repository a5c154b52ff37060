"""Defines the quotes and the deals that an auction hands to its mechanism."""

from typing import Any, Literal, NamedTuple

from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link


class Quote(NamedTuple):
    """One agent's price for one lot, as `Auction.quote` returns it.

    Pass quotes to `Auction.match` or `Board.post` to get a deal. With `_replace`, a mechanism may lower a bid
    or raise an ask, but not the reverse.
    """

    agent: Aggregate | Link
    """The aggregate or the link that gave the quote."""
    side: Literal["bid", "ask"]
    """The quote's side: "bid" for an offer to buy, or "ask" for an offer to sell."""
    traffic_class: str
    """The name of the traffic class whose lot is quoted."""
    bandwidth: int
    """The bandwidth of the lot, in units."""
    price: float
    """The price for the whole lot."""
    edition: int
    """A version number for the quote: how often its agent's quotes had lapsed, as by a trade, when it was
    given. `Auction.stands` compares it with the present count, to tell whether the quote is still valid."""


class Deal(NamedTuple):
    """A trade that the agents' quotes allow, between one LSP agent and the links on a route.

    `Auction.best_trade`, `Auction.match` and `Board.post` return deals, and `Auction.trade` makes one. A deal
    is out of date as soon as any other trade is made.
    """

    round: int
    """The number of the only round in which the deal can be made: one more than the trades so far."""
    kind: Literal["buy", "sell"]
    """Whether the LSP agent would "buy" bandwidth from the links, or "sell" it back to them."""
    aggregate: Aggregate
    """The aggregate whose LSP agent trades."""
    route: list[str]
    """The ids of the links that trade, in order from the aggregate's source."""
    bandwidth: int
    """The bandwidth that changes hands on each link, in units."""
    quote: float
    """The LSP agent's price for all the deal's bandwidth: its bid if it buys, and its ask if it sells."""
    link_quotes: list[float]
    """Each link's price for all the deal's bandwidth, in the route's order: asks if the LSP agent buys, and
    bids if it sells."""
    numbers: tuple[int, Any]
    """The aggregate's number and an array of the links' numbers, for the engine's own use."""

    @property
    def profit(self) -> float:
        """The deal's bids less its asks, for all its bandwidth."""
        sign = 1 if self.kind == "buy" else -1
        return (self.quote - sum(self.link_quotes)) * sign
