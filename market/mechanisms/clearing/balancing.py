"""Moves whole steps until the rounding errors on the links cancel.

It is the price search's method in whole numbers. Links may be overfull on the way, at a price that rises ever
more steeply with their use.
"""

from typing import Any

import numpy as np

from ....agents.kernels.kernel import costing, kernel
from ....scenarios.topology import Floats, Ints
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules
from .rounding import Allocation

_REACH = 3
"""How many steps an aggregate may move either way."""
_FIRST_SLOPE, _LAST_SLOPE, _PACE = 0.05, 3.0, 0.2


def balance(
    plan: Allocation,
    routes: RouteSets,
    schedules: Schedules,
    width: Ints,
    order: Ints,
    prices: Floats,
    cost: Floats,
    sweeps: int,
) -> None:
    """Only the aggregates in `order` move.

    An option has a `cost` for each unit, on top of its links' `prices`.
    """
    held = plan.totals()[order]
    sizes = ((held[:, None] + np.arange(-_REACH, _REACH + 1)).clip(0) * width[order, None]).astype(float)
    gains = (
        np.diff(schedules.worth_of(sizes.ravel(), np.repeat(order, sizes.shape[1])).reshape(sizes.shape))
        / width[order, None]
    )
    scale = float(prices[prices > 0].mean())
    slopes = np.geomspace(
        _FIRST_SLOPE * scale / width[order].max(), _LAST_SLOPE * scale / width[order].min(), sweeps
    )
    _balance(*plan, routes.start, routes.links, width, order, gains, prices.copy(), cost, slopes)


def _steps(
    first: Ints, route: Ints, steps: Ints, room: Ints, start: Ints, links: Ints, *others: Any
) -> float:
    """Each sweep looks three times at the links of every option."""
    return 3 * len(others[-1]) * len(route) * (1 + len(links) / len(start))


@costing(_steps)
@kernel
def _balance(
    first: Ints,
    route: Ints,
    steps: Ints,
    room: Ints,
    start: Ints,
    links: Ints,
    width: Ints,
    order: Ints,
    gains: Floats,
    prices: Floats,
    cost: Floats,
    slopes: Floats,
) -> None:
    at = np.zeros(len(order), np.int64)
    turn = 0
    overfull = True
    while turn < len(slopes) or overfull:
        slope = slopes[min(turn, len(slopes) - 1)]
        last = turn >= len(slopes)
        overfull = False
        for row in range(len(order)):
            a = order[row]
            size = width[order[row]]
            # Take back the step that saves most, then add up to two where they pay best.
            for move in range(3):
                way = -1 if move == 0 else 1
                best = -np.inf
                chosen = -1
                if (at[row] == _REACH and way > 0) or (at[row] == -_REACH and way < 0 and not last):
                    continue
                for option in range(first[a], first[a + 1]):
                    if way > 0 or steps[option] > 0:
                        price = cost[option]
                        for index in range(start[route[option]], start[route[option] + 1]):
                            left = room[links[index]] - way * size / 2
                            price += max(0.0, prices[links[index]] - slope * left)
                            price += 1e200 if last and left < size / 2 else 0.0
                        if -way * price > best:
                            best = -way * price
                            chosen = option
                if chosen >= 0 and (way < 0 or gains[row, max(0, _REACH + at[row])] + best > 0):
                    steps[chosen], at[row] = steps[chosen] + way, at[row] + way
                    for index in range(start[route[chosen]], start[route[chosen] + 1]):
                        room[links[index]] -= way * size
                elif way > 0:
                    break
        for link in range(len(room)):
            prices[link] = max(0.0, prices[link] - _PACE * slope * room[link])
            overfull = overfull or room[link] < 0
        turn += 1
