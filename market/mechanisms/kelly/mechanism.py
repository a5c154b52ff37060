"""Declares the `kelly` mechanism. Its calculations are in `proportional_shares`."""

from typing import TYPE_CHECKING, Any

from ...auction.plan import Plan
from ..mechanism import Mechanism

if TYPE_CHECKING:
    from ...auction.call import Call


class Kelly(Mechanism):
    """A sealed auction in which each buyer names a sum, and gets what that buys on its shortest route."""

    keeps_trading = False
    keeps_one_route = True
    takes_spends = True
    shortfall = "each aggregate is kept on one shortest route"

    def __init__(self) -> None:
        self.last_prices: Any = None
        """Each link's price in the previous auction, by which buyers decide what to spend; at first None."""

    def plan(self, call: "Call") -> Plan:
        from .proportional_shares import ProportionalShares

        shares = ProportionalShares(call)
        spend = shares.collect_spends(self.last_prices)
        self.last_prices = shares.link_prices(spend)
        return shares.plan(spend, self.last_prices)
