"""Applies gains and losses of bandwidth to what agents hold, and works out their new true values.

Nothing else changes what they hold.
"""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel
from ..quotes import BOUGHT, NO_TRADE, ROW, mark_link, mark_lsp
from .lsp_table import BUSY, HOPS, NEXT, SIZE, START, row_of
from .positions import Positions, add_steps, change_in_revenue
from .repacking import COARSE, FILL, FREE, repack

# The occasions on which `follow` is called.
#   TRADE       The first move is a trade, which the next trade may not reverse.
#   ADJUSTMENT  The moves are no trade, and change only the values of the agents that they affect.
#   UPHEAVAL    Any agent's values may have changed, as after a failure or with a new size of lot.
TRADE, ADJUSTMENT, UPHEAVAL = range(3)

_HEADER = 3
"""How many numbers come before the route's links in an encoded gain or loss of an LSP's bandwidth.

They are the aggregate, the bandwidth and the count of links.
"""


@kernel
def follow(positions: Positions, moves: Ints, occasion: int) -> None:
    """Apply some moves of bandwidth, and post the new true values of the agents affected as their quotes.

    `moves` holds the moves end to end. Each is an aggregate, the bandwidth that it gains (negative for a
    loss), the number of links on the route, and then those links.
    """
    last_trade = positions.quotes.last_trade
    start = 0
    while start < len(moves):
        aggregate = moves[start]
        bandwidth = moves[start + 1]
        hops = moves[start + 2]
        route_start = start + _HEADER

        row = row_of(positions.lsps, aggregate, moves, route_start, hops, False)
        positions.lsps.rows[row, SIZE] += bandwidth
        add_steps(positions, aggregate, bandwidth // positions.step[positions.class_of[aggregate]])
        for index in range(route_start, route_start + hops):
            link = moves[index]
            positions.spare[link] -= bandwidth
            positions.is_touched[link] = True
        if hops == 1 and positions.home[aggregate] >= 0:
            positions.direct[moves[route_start]] += bandwidth
        _value_lsp(positions, aggregate)

        if start == 0 and occasion == TRADE:
            last_trade[ROW] = row
            last_trade[BOUGHT] = bandwidth
        start = route_start + hops

    if occasion == UPHEAVAL:
        last_trade[ROW] = NO_TRADE
        for aggregate in range(len(positions.held)):
            _value_lsp(positions, aggregate)

    is_touched = positions.is_touched
    for link in range(len(is_touched)):
        if is_touched[link] or occasion == UPHEAVAL:
            is_touched[link] = False
            _value_link(positions, link)


@kernel
def _value_lsp(positions: Positions, aggregate: int) -> None:
    """Post what one lot more and one lot less are truly worth to an aggregate, as its bid and ask.

    If links control its direct (one-link) LSPs, also update `idle_steps`: what no call is using on those.
    """
    class_index = positions.class_of[aggregate]
    lot = positions.lot[class_index]
    held = positions.held[aggregate]
    values = positions.values
    quotes = positions.quotes

    bid = max(0.0, change_in_revenue(positions, aggregate, lot))
    if positions.slope[aggregate] > 0 and held + lot > positions.last[aggregate]:
        bid = 0.0  # Steady traffic waits for a smaller lot, rather than hold what it cannot fill.
    ask = np.inf
    if held >= lot and positions.resale:
        ask = max(0.0, -change_in_revenue(positions, aggregate, -lot))
    values.lsp_bid[aggregate] = bid
    values.lsp_ask[aggregate] = ask
    quotes.lsp_bid[aggregate] = bid
    quotes.lsp_ask[aggregate] = ask
    mark_lsp(quotes, aggregate)

    if positions.home[aggregate] >= 0:
        rows = positions.lsps.rows
        row = positions.lsps.first[aggregate]
        while row >= 0 and rows[row, HOPS] == 1:  # An aggregate's direct LSPs come first in its list.
            link = positions.lsps.links[rows[row, START]]
            idle = rows[row, SIZE] - rows[row, BUSY]
            positions.idle_steps[link, class_index] = idle // positions.step[class_index]
            row = rows[row, NEXT]


@kernel
def sum_of(costs: Floats, start: int, end: int) -> float:
    """Return the sum of `costs[start:end]`, added in order."""
    total = 0.0
    for unit in range(start, end):
        total += costs[unit]
    return total


@kernel
def _value_link(positions: Positions, link: int) -> None:
    """Post what selling a lot of each class would cost a link, and what buying one back would be worth."""
    values = positions.values
    quotes = positions.quotes
    spare = positions.spare[link]
    cost = positions.cost[link]
    speaks = positions.speaks[link]
    start = positions.cost_start[link]
    end = positions.cost_start[link + 1]
    for class_index in range(len(positions.lot)):
        width = quotes.lot[class_index]

        # First count the link's own cost of having the lot in use.
        ask = width * cost
        bid = ask
        if start < end:
            # A link with costs by unit has its dearest units spare. It sells the cheapest of those, and buys
            # back the units just before them.
            first_spare = end - spare
            ask = sum_of(positions.unit_costs, first_spare, min(end, first_spare + width))
            bid = sum_of(positions.unit_costs, max(start, first_spare - width), max(start + 1, first_spare))

        # Then count what its direct LSPs lose or gain. If they cannot free enough, the ask becomes inf.
        if width > spare and speaks:
            ask = abs(ask - repack(positions, link, width - spare, FREE, COARSE))
        elif width > spare:
            ask = np.inf
        if speaks:
            bid += max(0.0, repack(positions, link, width + spare, FILL, COARSE))

        values.link_bid[link, class_index] = bid
        values.link_ask[link, class_index] = ask
        quotes.link_bid[link, class_index] = bid
        quotes.link_ask[link, class_index] = ask
    mark_link(quotes, link)
