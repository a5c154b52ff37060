"""The XFG algorithm, a greedy local search in which each round makes the single most profitable trade.

A trade is an LSP buying a lot from the links on a route, or selling one back to them. The numbered comments
follow the steps in `docs/background/model.md`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator


def xfg_rounds(auction: "Auction", open_book: bool = False) -> "ProcessGenerator":
    """Make the most profitable trade until no profit remains, at each lot size in turn.

    When no bid meets an ask, the market pauses so that agents may change their quotes. With `open_book`, they
    are then shown the quotes that stand. Returns why trading stopped: "patience" if quotes were still
    changing after the last pause allowed, and otherwise "no_profit".
    """
    stop = "no_profit"
    for unit in auction.units:
        # 1. Links give their bandwidth to their direct LSPs, best use first, and all agents quote.
        auction.set_unit(unit)
        pauses = 0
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
            break
        is_out_of_patience = pauses > 0 and pauses == auction.patience
        stop = "patience" if is_out_of_patience else "no_profit"
    return stop
