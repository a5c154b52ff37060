"""Kernels that gather a group of agents' lots for its strategy, and check and post the strategy's quotes."""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel
from ..quotes import LINKS, LSPS, Quotes
from .positions import Positions

_SlotsAndLots = tuple[Ints, Ints, Ints, Floats, Floats, Ints]
"""Six arrays with an item for each lot: its index in `Quotes.bid`, and the five fields of `Lots`."""


@kernel
def gather(positions: Positions, numbers: Ints, places: Ints) -> _SlotsAndLots:
    """Return the lots that some agents of a strategy's group would quote for now, as arrays.

    `numbers` has each group member's index among all agents, and `places` picks members by index in the
    group.
    """
    values = positions.values
    aggregates = len(positions.held)
    classes = len(positions.lot)
    count = 0
    for place in places:
        if not 0 <= place < len(numbers):
            raise IndexError("there is no agent at that place")
        count += 1 if numbers[place] < aggregates else classes

    slot = np.empty(count, np.int64)
    agent = np.empty(count, np.int64)
    size = np.empty(count, np.int64)
    value = np.empty(count)
    cost = np.empty(count)
    holdings = np.empty(count, np.int64)
    row = 0
    for place in places:
        number = numbers[place]
        link = number - aggregates
        is_link = link >= 0
        lots = classes if is_link else 1
        for lot in range(lots):
            if is_link:
                slot[row] = aggregates + link * classes + lot
                size[row] = positions.quotes.lot[lot]
                holdings[row] = positions.spare[link] + positions.direct[link]
            else:
                class_index = positions.class_of[number]
                slot[row] = number
                size[row] = positions.quotes.lot[class_index]
                holdings[row] = positions.held[number] * positions.step[class_index]
            agent[row] = place
            value[row] = values.bid[slot[row]]
            cost[row] = values.ask[slot[row]]
            row += 1
    return slot, agent, size, value, cost, holdings


@kernel
def gather_fresh(positions: Positions, numbers: Ints, place_of: Ints) -> _SlotsAndLots:
    """Return the lots of those agents in a strategy's group that are due to quote, as arrays.

    `numbers` has each group member's index among all agents. `place_of` gives any agent's index in its own
    group, which need not be this one.
    """
    quotes = positions.quotes
    due_lsps = quotes.fresh_count[LSPS]
    places = np.empty(due_lsps + quotes.fresh_count[LINKS], np.int64)
    count = 0
    for index in range(len(places)):
        if index < due_lsps:
            number = quotes.fresh_lsps[index]
        else:
            number = len(positions.held) + quotes.fresh_links[index - due_lsps]
        place = place_of[number]
        if place < len(numbers) and numbers[place] == number:
            places[count] = place
            count += 1
    return gather(positions, numbers, places[:count])


@kernel
def check_quotes(bid: Floats, ask: Floats, cost: Floats, price_limit: float) -> int:
    """Return the first lot whose bid or ask is not a valid quote, or -1 if all are.

    On the way it withdraws, by setting to inf, each ask that is over the limit or has no lot behind it.
    """
    for row in range(len(bid)):
        if cost[row] == np.inf or ask[row] >= price_limit:
            ask[row] = np.inf
        is_valid_bid = 0 <= bid[row] < price_limit or bid[row] == -np.inf
        if not (is_valid_bid and ask[row] >= 0):
            return row
    return -1


@kernel
def post(quotes: Quotes, slot: Ints, bid: Floats, ask: Floats) -> None:
    """Write each lot's bid and ask into `quotes`, at the index that `slot` gives for the lot."""
    for row in range(len(slot)):
        quotes.bid[slot[row]] = bid[row]
        quotes.ask[slot[row]] = ask[row]
