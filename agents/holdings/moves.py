"""The one way in which positions change: bandwidth moves, and those it touches work out their new values."""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel
from ..quotes import BOUGHT, NO_TRADE, ROW, mark_link, mark_lsp
from .lsp_table import BUSY, HOPS, NEXT, SIZE, START, row_of
from .positions import Positions, change_in_revenue, hold
from .repacking import FILL, FREE, QUOTING, repack

TRADE, ADJUSTMENT, UPHEAVAL = range(3)
"""The first move is a trade; the moves are no trade; or besides, every agent's values have changed."""


@kernel
def follow(positions: Positions, moves: Ints, occasion: int) -> None:
    """`moves` holds, end to end: an aggregate, the bandwidth that it gains, a number of links, and those."""
    at = 0
    last_trade = positions.quotes.last_trade
    while at < len(moves):
        aggregate = moves[at]
        bandwidth = moves[at + 1]
        hops = moves[at + 2]
        row = row_of(positions.lsps, aggregate, moves, at + 3, hops, False)
        positions.lsps.rows[row, SIZE] += bandwidth
        hold(positions, aggregate, bandwidth // positions.step[positions.class_of[aggregate]])
        for index in range(at + 3, at + 3 + hops):
            positions.spare[moves[index]] -= bandwidth
            positions.touched[moves[index]] = True
        if hops == 1 and positions.home[aggregate] >= 0:
            positions.direct[moves[at + 3]] += bandwidth
        _value_lsp(positions, aggregate)
        if at == 0 and occasion == TRADE:
            last_trade[ROW] = row
            last_trade[BOUGHT] = bandwidth
        at += 3 + hops
    if occasion == UPHEAVAL:
        last_trade[ROW] = NO_TRADE
        for aggregate in range(len(positions.held)):
            _value_lsp(positions, aggregate)
    touched = positions.touched
    for link in range(len(touched)):
        if touched[link] or occasion == UPHEAVAL:
            touched[link] = False
            _value_link(positions, link)


@kernel
def _value_lsp(positions: Positions, aggregate: int) -> None:
    kind = positions.class_of[aggregate]
    lot = positions.lot[kind]
    values = positions.values
    quotes = positions.quotes
    bid = max(0.0, change_in_revenue(positions, aggregate, lot))
    ask = np.inf
    if positions.slope[aggregate] > 0 and positions.held[aggregate] + lot > positions.last[aggregate]:
        bid = 0.0  # Steady traffic waits for a smaller lot, rather than hold what it cannot fill.
    if positions.held[aggregate] >= lot and positions.resale:
        ask = max(0.0, -change_in_revenue(positions, aggregate, -lot))
    values.lsp_bid[aggregate] = quotes.lsp_bid[aggregate] = bid
    values.lsp_ask[aggregate] = quotes.lsp_ask[aggregate] = ask
    mark_lsp(quotes, aggregate)
    if positions.home[aggregate] >= 0:
        rows = positions.lsps.rows
        row = positions.lsps.first[aggregate]
        while row >= 0 and rows[row, HOPS] == 1:
            link = positions.lsps.links[rows[row, START]]
            positions.movable[link, kind] = (rows[row, SIZE] - rows[row, BUSY]) // positions.step[kind]
            row = rows[row, NEXT]


@kernel
def sum_of(costs: Floats, start: int, end: int) -> float:
    total = 0.0
    for unit in range(start, end):
        total += costs[unit]
    return total


@kernel
def _value_link(positions: Positions, link: int) -> None:
    values = positions.values
    quotes = positions.quotes
    spare = positions.spare[link]
    cost = positions.cost[link]
    speaks = positions.speaks[link]
    start = positions.cost_start[link]
    end = positions.cost_start[link + 1]
    for kind in range(len(positions.lot)):
        width = quotes.lot[kind]
        ask = bid = width * cost
        if start < end:
            # Its spare units are its dearest. It sells the first of them, and buys back those just before.
            ask = sum_of(positions.unit_costs, end - spare, min(end, end - spare + width))
            bid = sum_of(positions.unit_costs, max(start, end - spare - width), max(start + 1, end - spare))
        if width > spare:
            ask = abs(ask - repack(positions, link, width - spare, FREE, QUOTING)) if speaks else np.inf
        if speaks:
            bid += max(0.0, repack(positions, link, width + spare, FILL, QUOTING))
        values.link_ask[link, kind] = quotes.link_ask[link, kind] = ask
        values.link_bid[link, kind] = quotes.link_bid[link, kind] = bid
    mark_link(quotes, link)
