"""The XFG algorithm."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator


def xfg_rounds(auction: "Auction", open_book: bool = False) -> "ProcessGenerator":
    """Make the most profitable trade until no profit remains. Returns why it stopped."""
    stop = "no_profit"
    for unit in auction.units:
        # 1. Links give their bandwidth to their direct LSPs, best use first, and all agents quote.
        auction.set_unit(unit)
        pauses = 0
        stop = "no_profit"
        while True:
            # 2-4. The best allocation on a cheapest route, or the best de-allocation.
            if deal := auction.best_trade():
                # 6. Carry it out and bar its inverse. The agents involved quote again.
                yield auction.trade(deal)
                pauses = 0
                continue
            # 5. If neither exceeds min_profit, go on to the next unit, once agents have had their say.
            if pauses < auction.patience:
                yield auction.pause(open_book)
                if auction.ask_again():
                    pauses += 1
                    continue
            stop = "patience" if 0 < pauses == auction.patience else "no_profit"
            break
    return stop
