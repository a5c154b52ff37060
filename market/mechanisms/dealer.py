"""The `dealer` mechanism: XFG rounds in which links set their prices as dealers do.

A truthful link with no direct demand sells for nothing and never buys back, so plain rounds can stall. A
dealer prices from its stock, so a link that sold too cheaply buys back and sells again.
"""

from typing import TYPE_CHECKING

from ...agents.strategies.dealer import MOST_HAGGLING
from .mechanism import Mechanism
from .rounds import xfg_rounds

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator

_MORE_PATIENCE = 50
"""How many more times than `market.patience` dealers may quote anew when no bid meets an ask.

Dealers change their prices about this many times without a trade.
"""
_THIN_MARKET = 40
"""The most aggregates in a market whose links, acting as dealers, see the standing quotes and haggle.

In a market this thin, one misplaced lot can cost a tenth of the gains.
"""


class DealerRounds(Mechanism):
    """A mechanism that repeatedly makes the most profitable trade, with links pricing like dealers.

    Every LSP trades for itself. Links follow the `dealer` strategy by default, which prices from their stock.
    """

    link_strategy = "dealer"
    has_board = False
    shortfall = "dealers find their prices by trial, and can miss those that clear"

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        is_thin = len(auction.aggregates) <= _THIN_MARKET
        auction.patience += _MORE_PATIENCE
        if is_thin:
            auction.patience += MOST_HAGGLING
        stop = yield from xfg_rounds(auction, open_book=is_thin)

        # The last to sell may be the only one who wants what has since been marked down.
        auction.allow_inverse()
        while deal := auction.best_trade():
            yield auction.trade(deal)
        return stop
