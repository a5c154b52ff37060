"""Rows of 16 numbers that the processor handles at once."""

import numpy as np

from ...scenarios.topology import Floats
from .compiled import kernel
from .width import LANES


@kernel
def relax(into: Floats, row: int, source: Floats, source_row: int, cost: float) -> None:
    """For contiguous arrays of LANES columns."""
    np.minimum(into[row], source[source_row] + cost, out=into[row])


@kernel
def lowest(table: Floats, start: int, stop: int, by_lane: Floats) -> float:
    """The least number in rows `start` to `stop`. Each lane's least is left in `by_lane[0]`."""
    least = np.inf
    for lane in range(LANES):
        by_lane[0, lane] = least
    for row in range(start, stop):
        relax(by_lane, 0, table, row, 0.0)
    for lane in range(LANES):
        least = min(least, by_lane[0, lane])
    return least
