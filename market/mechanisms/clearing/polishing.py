"""Improves a rounded plan by rehearsing the published algorithm on the sealed bids."""

import numpy as np

from ....agents.holdings.direct_use import work_out
from ....agents.holdings.moves import ADJUSTMENT, TRADE, UPHEAVAL, follow
from ....agents.holdings.positions import Positions
from ....scenarios.topology import Ints, ints
from ...auction.call import Call
from ...state.book.order_book import OrderBook

Numbered = dict[tuple[int, tuple[int, ...]], int]
"""Bandwidth by the numbers of an aggregate and of a route's links."""
_LOT_RATIO = 8
"""Steady traffic may be counted in very small units, so it moves in lots that shrink by this factor."""


def polish(call: Call, lsps: Numbered, most: float) -> None:
    """Move bandwidth between direct and transit LSPs while it gains by the quotes.

    `most` is the most that is left to gain.
    """
    if call.curves.bent:
        return  # The agents' kernels cannot hold such curves.
    network = call.network
    # A trade must make the least profit. Only a link that drops a direct LSP's loss acts for less.
    if most < call.min_profit / 2 and not (np.count_nonzero(call.reserve) and network.direct.max() >= 0):
        return
    # A link weighs its direct LSPs against one cost. Where any has a list, they trade for themselves.
    is_silent = np.isin(network.link_pairs, network.link_pairs[call.link_prices.is_listed])
    client = np.where(is_silent[:, None], -1, network.direct)
    positions = Positions.empty(
        network, call.curves, call.min_profit, client, call.capacity, call.link_prices
    )
    book = OrderBook(network, positions.quotes, positions.lsps, positions.home >= 0, call.min_profit)
    opening: list[int] = []
    for (aggregate, route), bandwidth in lsps.items():
        opening += aggregate, bandwidth, len(route), *route
    follow(positions, ints(opening), UPHEAVAL)

    def move(aggregate: int, route: Ints, bandwidth: int) -> None:
        changes = [((aggregate, tuple(route.tolist())), bandwidth)] if bandwidth else []
        for link, kind, size, _ in ints(
            positions.report[: work_out(positions, aggregate, route, bandwidth)[1]]
        ).tolist():
            changes.append(((network.direct.item(link, kind), (link,)), size))
        for lsp, size in changes:
            lsps[lsp] = lsps.get(lsp, 0) + size
        moves = [number for (owner, links), size in changes for number in (owner, size, len(links), *links)]
        follow(positions, ints(moves), TRADE if bandwidth else ADJUSTMENT)

    move(-1, np.arange(len(network.links)), 0)
    steady = call.curves.last[call.curves.slope > 0]
    for power in range(
        max(0, int(np.emath.logn(_LOT_RATIO, steady.mean())) - 1) if len(steady) else 0, -1, -1
    ):
        positions.lot[:] = np.maximum(1, _LOT_RATIO**power // positions.step)
        positions.quotes.lot[:] = positions.lot * positions.step
        if len(steady):
            follow(positions, ints([]), UPHEAVAL)
        while (best := book.best_trade(0.0))[0]:
            side, aggregate, hops, _ = best
            move(aggregate, book.route[:hops], side * positions.quotes.lot.item(network.class_of[aggregate]))
