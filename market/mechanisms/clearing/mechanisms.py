"""Declares the `clearing` mechanism, and its baseline `shortest-path`. Their steps are in `call_auction`."""

from typing import TYPE_CHECKING

from ....agents.params import flag, one_of
from ...auction.plan import Plan
from ..mechanism import MarketSize, Mechanism

if TYPE_CHECKING:
    from ...auction.call import Call


class Clearing(Mechanism):
    """A sealed call auction that chooses routes and link prices so that all links clear at once.

    Args:
        pricing: "uniform" for the lowest prices that clear, or "bid" for each buyer to pay its own bids,
            which its links share.
        rounds: Whether agents quote again in XFG rounds after the call.
        prefer: Which of the best plans to take for steady traffic: that with the least "metric", or that
            with the most "headroom".
    """

    def __init__(self, pricing: str = "uniform", rounds: bool = False, prefer: str = "metric") -> None:
        self.pays_bids = one_of("pricing", pricing, "uniform", "bid") == "bid"
        self.keeps_trading = flag("rounds", rounds)
        self.prefers_headroom = one_of("prefer", prefer, "metric", "headroom") == "headroom"

    def plan(self, call: "Call") -> Plan | None:
        from .call_auction import clear

        return clear(call, self.pays_bids, self.prefers_headroom)


class ShortestPath(Mechanism):
    """A sealed call auction that keeps each aggregate on one shortest route, as a baseline for `Clearing`.

    Args:
        by: How a route's length is measured: in "hops", or by the links' "metric".
    """

    keeps_trading = False
    keeps_one_route = True
    shortfall = "each aggregate is kept on one shortest route"

    def __init__(self, by: str = "hops") -> None:
        self.by_metric = one_of("by", by, "hops", "metric") == "metric"

    def refusal(self, size: MarketSize) -> str | None:
        missing = size.links - size.metrics
        if self.by_metric and missing:
            return f"{missing:,} of {size.links:,} links have no `metric`; give each one, or route by hops"
        return None

    def plan(self, call: "Call") -> Plan | None:
        from .call_auction import clear_on_shortest_routes

        return clear_on_shortest_routes(call, self.by_metric)
