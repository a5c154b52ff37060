"""Rows of 16 numbers that the processor handles at once.

The loops over a row run up to the array's own width. The compiler would unroll one that runs up to the
constant `LANES`, and then use no vector instructions.
"""

import numpy as np

from ...agents.kernels.compiled import kernel
from ...scenarios.topology import Floats, Ints

LANES = 16
"""How many numbers a row has."""


@kernel
def relax(distance: Floats, tails: Ints, heads: Ints, cost: Floats, first: int, step: int) -> None:
    """Lower the row of each edge's head to that of its tail plus its cost, where that is less.

    All the edges are taken in turn from the `first`, upwards or downwards as `step` is 1 or -1.
    """
    for turn in range(len(cost)):
        edge = first + step * turn
        tail = tails[edge]
        head = heads[edge]
        added = cost[edge]
        for lane in range(distance.shape[1]):
            offered = distance[tail, lane] + added
            known = distance[head, lane]
            distance[head, lane] = offered if offered < known else known


@kernel
def lowest(table: Floats, start: int, stop: int, by_lane: Floats) -> float:
    """Return the least number in rows `start` to `stop`. Each lane's least is left in `by_lane[0]`."""
    least = np.inf
    for lane in range(LANES):
        by_lane[0, lane] = least
    for row in range(start, stop):
        for lane in range(table.shape[1]):
            offered = table[row, lane]
            known = by_lane[0, lane]
            by_lane[0, lane] = offered if offered < known else known
    for lane in range(LANES):
        least = min(least, by_lane[0, lane])
    return least
