"""Gathers a group's lots from the positions, and puts its quotes on the board."""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import kernel
from ..quotes import LINKS, LSPS, Quotes
from .positions import Positions

_Gathered = tuple[Ints, Ints, Ints, Floats, Floats, Ints]


@kernel
def gather(positions: Positions, numbers: Ints, places: Ints) -> _Gathered:
    """For the agents at these places among `numbers`: each lot's slot on the board, and the fields
    of `Lots`."""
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
        for kind in range(1 if link < 0 else classes):
            if link < 0:
                slot[row], size[row] = number, positions.quotes.lot[positions.class_of[number]]
                holdings[row] = positions.held[number] * positions.step[positions.class_of[number]]
            else:
                slot[row], size[row] = aggregates + link * classes + kind, positions.quotes.lot[kind]
                holdings[row] = positions.spare[link] + positions.direct[link]
            agent[row], value[row], cost[row] = place, values.bid[slot[row]], values.ask[slot[row]]
            row += 1
    return slot, agent, size, value, cost, holdings


@kernel
def gather_fresh(positions: Positions, numbers: Ints, place_of: Ints) -> _Gathered:
    """The same for those that are due to quote. `place_of` gives any agent's place in its own group."""
    quotes = positions.quotes
    count = 0
    lsps = quotes.fresh_count[LSPS]
    places = np.empty(lsps + quotes.fresh_count[LINKS], np.int64)
    for index in range(len(places)):
        number = (
            quotes.fresh_lsps[index]
            if index < lsps
            else len(positions.held) + quotes.fresh_links[index - lsps]
        )
        if place_of[number] < len(numbers) and numbers[place_of[number]] == number:
            places[count] = place_of[number]
            count += 1
    return gather(positions, numbers, places[:count])


@kernel
def make_sound(bid: Floats, ask: Floats, cost: Floats, highest: float) -> int:
    """Withhold the asks that cannot stand. Returns the first lot with a quote that is no price, or -1."""
    for row in range(len(bid)):
        if cost[row] == np.inf or ask[row] >= highest:
            ask[row] = np.inf
        if not (ask[row] >= 0 and (0 <= bid[row] < highest or bid[row] == -np.inf)):
            return row
    return -1


@kernel
def post(quotes: Quotes, slot: Ints, bid: Floats, ask: Floats) -> None:
    for row in range(len(slot)):
        quotes.bid[slot[row]], quotes.ask[slot[row]] = bid[row], ask[row]
