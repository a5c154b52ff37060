"""The Kelly mechanism."""

from typing import TYPE_CHECKING, Any

from ...auction.plan import Plan
from ..mechanism import Mechanism

if TYPE_CHECKING:
    from ...auction.call import Call


class Kelly(Mechanism):
    """Buyers name a spend, and share the links on their shortest routes in proportion."""

    keeps_trading = False
    keeps_one_route = True
    takes_spends = True
    shortfall = "each aggregate is kept on one shortest route"

    def __init__(self) -> None:
        self.last_prices: Any = None

    def plan(self, call: "Call") -> Plan:
        from .sharing import Sharing

        sharing = Sharing(call)
        spend = sharing.spends(self.last_prices)
        self.last_prices = sharing.link_prices(spend)
        return sharing.plan(spend, self.last_prices)
