"""A sum for kernels that gives the same bits as `numpy.sum`, which numba's own sum does not.

numpy uses pairwise summation. It halves a long array until each part is a small block, adds up each block in
eight interleaved lanes, and then adds the halves back together. This module adds in just that order.
"""

import numpy as np

from ...scenarios.topology import Floats
from ..kernels.kernel import kernel

_LANES = 8
"""The number of interleaved running sums in which numpy adds up a block."""
_BLOCK = 128
"""The most numbers that numpy adds up as one block, without halving them."""
_MOST_DEPTH = 64
"""The depth of the stack for pairwise summation. No array can be halved more often than this."""


@kernel
def total(values: Floats) -> float:
    """Return the sum of an array, rounded exactly as `numpy.sum` rounds it."""
    if len(values) <= _BLOCK:
        return _block_sum(values, 0, len(values))

    # A kernel cannot call itself, so these three arrays are the stack of the recursion, by depth.
    ends = np.zeros(_MOST_DEPTH, np.int64)
    first_half_sums = np.zeros(_MOST_DEPTH)
    is_second_half = np.zeros(_MOST_DEPTH, np.bool_)
    start = 0
    depth = 0
    ends[0] = len(values)
    while True:
        # Go down through first halves until the part is one block.
        while ends[depth] - start > _BLOCK:
            half = (ends[depth] - start) // 2
            depth += 1
            ends[depth] = start + half - half % _LANES
            is_second_half[depth] = False
        part_sum = _block_sum(values, start, ends[depth])
        start = ends[depth]

        # Go up, adding each finished second half to its first.
        while is_second_half[depth]:
            part_sum = first_half_sums[depth] + part_sum
            depth -= 1
        if depth == 0:
            return part_sum

        # A first half is finished, so go on to its second.
        ends[depth] = ends[depth - 1]
        first_half_sums[depth] = part_sum
        is_second_half[depth] = True


@kernel
def _block_sum(values: Floats, start: int, stop: int) -> float:
    """Return the sum of `values[start:stop]`, added in the order that numpy uses for a short array.

    Eight interleaved running sums are added in pairs, and then come the numbers that are left over.
    """
    block_sum = 0.0
    lanes_stop = stop - (stop - start) % _LANES
    if lanes_stop > start:
        block_sum = _two_lanes(values, start, lanes_stop) + _two_lanes(values, start + 2, lanes_stop)
        block_sum += _two_lanes(values, start + 4, lanes_stop) + _two_lanes(values, start + 6, lanes_stop)
    for index in range(lanes_stop, stop):
        block_sum += values[index]
    return block_sum


@kernel
def _two_lanes(values: Floats, start: int, stop: int) -> float:
    """Return the sum of two of numpy's eight interleaved running sums over an array.

    One takes every eighth number from `start` up to `stop`, and the other every eighth from `start + 1`.
    """
    first = 0.0
    second = 0.0
    for index in range(start, stop, _LANES):
        first += values[index]
        second += values[index + 1]
    return first + second
