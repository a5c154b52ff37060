"""The call auction, and the baseline that is held to one route for each pair."""

from typing import TYPE_CHECKING

from ....agents.params import flag, one_of
from ...auction.plan import Plan
from ..mechanism import Mechanism, Size

if TYPE_CHECKING:
    from ...auction.call import Call


class Clearing(Mechanism):
    """A sealed call auction. With `rounds`, agents then quote again in XFG rounds.

    `pricing` is `uniform`, for the lowest prices that clear all links at once; or `bid`, for each buyer to
    pay its own bids, which its links share. Of the best plans for steady traffic it will `prefer` that with
    the least `metric`, or the most `headroom`.
    """

    def __init__(self, pricing: str = "uniform", rounds: bool = False, prefer: str = "metric") -> None:
        self.pays_bids = one_of("pricing", pricing, "uniform", "bid") == "bid"
        self.keeps_trading = flag("rounds", rounds)
        self.prefers_headroom = one_of("prefer", prefer, "metric", "headroom") == "headroom"

    def plan(self, call: "Call") -> Plan | None:
        from .calling import clear

        return clear(call, self.pays_bids, self.prefers_headroom)


class ShortestPath(Mechanism):
    """The baseline: the same auction with each aggregate kept on its shortest route, `by` hops or metric."""

    keeps_trading = False
    keeps_one_route = True
    shortfall = "each aggregate is kept on one shortest route"

    def __init__(self, by: str = "hops") -> None:
        self.by_metric = one_of("by", by, "hops", "metric") == "metric"

    def refusal(self, size: Size) -> str | None:
        missing = size.links - size.metrics if self.by_metric else 0
        return (
            f"{missing:,} of {size.links:,} links have no `metric`; give each one, or route by hops"
            if missing
            else None
        )

    def plan(self, call: "Call") -> Plan | None:
        from .calling import size_shortest_paths

        return size_shortest_paths(call, self.by_metric)
