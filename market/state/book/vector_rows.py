"""Loops over tables whose rows hold 16 numbers, written so that they compile to vector instructions."""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints

LANES = 16
"""The number of columns, or lanes, in the tables that the order book scans with vector instructions. Sixteen
floats fill whole vector registers and cache lines. More lanes would share a route search among more source
nodes, but make each search dearer to repeat."""

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8


def aligned_rows(rows: int) -> Floats:
    """Return a table of zeros with `LANES` columns, whose rows each start on a cache line."""
    store = np.zeros(rows * LANES + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    bytes_to_next_line = -store.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // _FLOAT_BYTES
    return store[start : start + rows * LANES].reshape(rows, LANES)


@kernel
def _width(table: Floats) -> int:
    """Return the table's number of columns, `LANES`, computed so that a loop over a row is vectorised.

    The compiler would unroll a loop up to a constant, and then use no vector instructions. Told that the
    width is a multiple of `LANES`, it uses them with no code for a remainder.
    """
    return table.shape[1] // LANES * LANES


@kernel
def relax(distance: Floats, tails: Ints, heads: Ints, cost: Floats, first: int, stride: int) -> None:
    """Relax every edge of a graph for several shortest-path searches at once, one per column of `distance`.

    The distance of an edge's head is lowered to that of its tail plus its cost, if that is less.

    The edges are taken in turn from number `first`, upwards if `stride` is 1 and downwards if it is -1.
    """
    width = _width(distance)
    for done in range(len(cost)):
        edge = first + stride * done
        tail = tails[edge]
        head = heads[edge]
        edge_cost = cost[edge]
        for lane in range(width):
            offered = distance[tail, lane] + edge_cost
            known = distance[head, lane]
            distance[head, lane] = offered if offered < known else known


@kernel
def lowest(table: Floats, start: int, stop: int, lane_minima: Floats) -> float:
    """Return the least number in `table[start:stop]`, and leave each column's least in `lane_minima[0]`."""
    least = np.inf
    for lane in range(LANES):
        lane_minima[0, lane] = least

    width = _width(table)
    for row in range(start, stop):
        for lane in range(width):
            offered = table[row, lane]
            known = lane_minima[0, lane]
            lane_minima[0, lane] = offered if offered < known else known

    for lane in range(LANES):
        least = min(least, lane_minima[0, lane])
    return least
