"""XFG rounds among dealers."""

from typing import TYPE_CHECKING

from ...agents.strategies.dealer import MOST_HAGGLING
from .mechanism import Mechanism
from .rounds import xfg_rounds

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator

_MORE_PATIENCE = 50
"""Dealers change their prices at about so many pauses in a row, whether or not any trade."""
_THIN = 40
"""Up to so many aggregates, one misplaced lot can cost a tenth of the gains, so the book is shown."""


class DealerRounds(Mechanism):
    """Every LSP trades for itself, and links that no rule takes follow the `dealer` strategy."""

    link_strategy = "dealer"
    has_board = False
    shortfall = "dealers find their prices by trial, and can miss those that clear"

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        thin = len(auction.aggregates) <= _THIN
        auction.patience += _MORE_PATIENCE + MOST_HAGGLING * thin
        stop = yield from xfg_rounds(auction, open_book=thin)
        # The last to sell may be the only one who wants what has since been marked down.
        auction.allow_inverse()
        while deal := auction.best_trade():
            yield auction.trade(deal)
        return stop
