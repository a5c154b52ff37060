"""Rows of 16 numbers that the processor handles at once."""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints

LANES = 16
"""How many numbers a row has."""


@kernel
def _width(table: Floats) -> int:
    """Return `LANES` in the form that makes the quickest loop over a row.

    The compiler would unroll a loop up to a constant, and then use no vector instructions. Told that the
    width is a multiple of `LANES`, it uses them with no code for a remainder.
    """
    return table.shape[1] // LANES * LANES


@kernel
def relax(distance: Floats, tails: Ints, heads: Ints, cost: Floats, first: int, step: int) -> None:
    """Lower the row of each edge's head to that of its tail plus its cost, where that is less.

    All the edges are taken in turn from the `first`, upwards or downwards as `step` is 1 or -1.
    """
    width = _width(distance)
    for turn in range(len(cost)):
        edge = first + step * turn
        tail = tails[edge]
        head = heads[edge]
        added = cost[edge]
        for lane in range(width):
            offered = distance[tail, lane] + added
            known = distance[head, lane]
            distance[head, lane] = offered if offered < known else known


@kernel
def lowest(table: Floats, start: int, stop: int, by_lane: Floats) -> float:
    """Return the least number in rows `start` to `stop`. Each lane's least is left in `by_lane[0]`."""
    least = np.inf
    for lane in range(LANES):
        by_lane[0, lane] = least
    width = _width(table)
    for row in range(start, stop):
        for lane in range(width):
            offered = table[row, lane]
            known = by_lane[0, lane]
            by_lane[0, lane] = offered if offered < known else known
    for lane in range(LANES):
        least = min(least, by_lane[0, lane])
    return least
