"""Improves a rounded plan by simulating XFG rounds on the sealed quotes, each making the best one trade.

The rounds run on a private copy of the market, whose agents take the quotes for their true values. Nobody is
asked to quote again, and nothing is logged. They move bandwidth between direct and transit LSPs for as long
as any single trade gains.
"""

from collections.abc import Iterable

import numpy as np

from ....agents.holdings.direct_use import try_trade
from ....agents.holdings.moves import ADJUSTMENT, TRADE, UPHEAVAL, follow
from ....agents.holdings.positions import Positions
from ....scenarios.topology import Ints, ints
from ...auction.call import Call
from ...state.book.order_book import OrderBook
from .allocation import NumberedLsps

_UNIT_RATIO = 8
"""The factor by which the lot size shrinks between passes of the simulated trading that improves a plan.

Steady traffic may be counted in very small units, and would take too many trades if moved one at a time.
"""

_Change = tuple[tuple[int, tuple[int, ...]], int]
"""A change to one LSP: its aggregate and its links' numbers, and the bandwidth that it gains."""


def improve_by_rounds(call: Call, lsps: NumberedLsps, most_gain: float) -> None:
    """Improve `lsps` in place by simulating, on the sealed quotes, the best single trade until none is left.

    `most_gain` is an upper bound on what is left to gain. If it is tiny, the work may be skipped.
    """
    if call.curves.bent:
        return  # The agents' kernels cannot hold such curves.
    # A trade must make the least profit. Only a link that drops a direct LSP's loss acts for less.
    if most_gain < call.min_profit / 2:
        may_drop_a_loss = np.count_nonzero(call.reserve) and call.network.direct.max() >= 0
        if not may_drop_a_loss:
            return
    _Rehearsal(call, lsps).run()


class _Rehearsal:
    """A private market that starts from the plan `lsps`, and writes each of its trades back into it."""

    def __init__(self, call: Call, lsps: NumberedLsps) -> None:
        self._call = call
        self._lsps = lsps
        network = call.network
        # A link weighs its direct LSPs against one cost. So between nodes where any link has costs by unit,
        # the direct LSPs trade for themselves.
        is_silent = np.isin(network.link_pairs, network.link_pairs[call.link_prices.is_listed])
        spoken_for = np.where(is_silent[:, None], -1, network.direct)
        self._positions = positions = Positions.empty(
            network, call.curves, call.min_profit, spoken_for, call.capacity, call.link_prices
        )
        self._book = OrderBook(
            network, positions.quotes, positions.lsps, positions.home >= 0, call.min_profit
        )
        follow(positions, _packed(lsps.items()), UPHEAVAL)

    def run(self) -> None:
        """Simulate trading: make the most profitable trade until none is left, at each lot size in turn.

        First each link gives bandwidth to its direct LSPs, the one-hop LSPs between its own ends.
        """
        call = self._call
        positions = self._positions
        book = self._book
        self._trade(-1, np.arange(len(call.network.links)), 0)

        steady_volumes = call.curves.last[call.curves.slope > 0]
        for unit in _trading_units(steady_volumes):
            positions.lot[:] = np.maximum(1, unit // positions.step)
            positions.quotes.lot[:] = positions.lot * positions.step
            if len(steady_volumes):
                follow(positions, ints([]), UPHEAVAL)  # All agents value the new lots.
            while True:
                side, aggregate, hops, _ = book.best_trade(0.0)
                if not side:
                    break
                lot = positions.quotes.lot.item(call.network.class_of[aggregate])
                self._trade(aggregate, book.route[:hops], side * lot)

    def _trade(self, aggregate: int, route: Ints, bandwidth: int) -> None:
        """Have an aggregate buy `bandwidth` on a route, or sell if it is negative, in the simulated market.

        The route's links then resize their direct (one-hop) LSPs to suit.

        With an aggregate of -1 and no bandwidth, the links in `route` just adjust their direct LSPs.
        """
        positions = self._positions
        changes: list[_Change] = []
        if bandwidth:
            changes.append(((aggregate, tuple(route.tolist())), bandwidth))
        _, row_count = try_trade(positions, aggregate, route, bandwidth)
        for link, class_index, change, _ in ints(positions.report[:row_count]).tolist():
            direct_aggregate = self._call.network.direct.item(link, class_index)
            changes.append(((direct_aggregate, (link,)), change))

        for lsp, change in changes:
            self._lsps[lsp] = self._lsps.get(lsp, 0) + change
        follow(positions, _packed(changes), TRADE if bandwidth else ADJUSTMENT)


def _trading_units(steady_volumes: Ints) -> list[int]:
    """Return the lot sizes to trade in, from coarse down to 1, as powers of `_UNIT_RATIO`.

    The largest is well under the mean of `steady_volumes`, the volumes of the fixed demands.
    """
    if not len(steady_volumes):
        return [1]
    top_power = max(0, int(np.emath.logn(_UNIT_RATIO, steady_volumes.mean())) - 1)
    return [_UNIT_RATIO**power for power in range(top_power, -1, -1)]


def _packed(changes: Iterable[_Change]) -> Ints:
    """Pack changes to LSPs into one array for `follow`: each one's aggregate, bandwidth, hops and links."""
    numbers: list[int] = []
    for (aggregate, route), bandwidth in changes:
        numbers += (aggregate, bandwidth, len(route), *route)
    return ints(numbers)
