"""Sums that round as numpy's do."""

import numpy as np

from ...scenarios.topology import Floats
from ..kernels.kernel import kernel

_WAYS, _BLOCK = 8, 128
"""A block of at most so many numbers is added up in so many interleaved parts."""


@kernel
def total(values: Floats) -> float:
    """By pairwise summation: a long array is halved until its parts are blocks."""
    if len(values) <= _BLOCK:
        return _block(values, 0, len(values))
    ends = np.zeros(64, np.int64)
    sums = np.zeros(64)
    is_second = np.zeros(64, np.bool_)
    start = 0
    depth = 0
    ends[0] = len(values)
    while True:
        while ends[depth] - start > _BLOCK:
            half = (ends[depth] - start) // 2
            depth += 1
            ends[depth] = start + half - half % _WAYS
            is_second[depth] = False
        found = _block(values, start, ends[depth])
        start = ends[depth]
        while is_second[depth]:
            found = sums[depth] + found
            depth -= 1
        if depth == 0:
            return found
        ends[depth] = ends[depth - 1]
        sums[depth] = found
        is_second[depth] = True


@kernel
def _block(values: Floats, start: int, stop: int) -> float:
    found = 0.0
    whole = stop - (stop - start) % _WAYS
    if whole > start:
        found = _quarter(values, start, whole) + _quarter(values, start + 2, whole)
        found += _quarter(values, start + 4, whole) + _quarter(values, start + 6, whole)
    for index in range(whole, stop):
        found += values[index]
    return found


@kernel
def _quarter(values: Floats, start: int, stop: int) -> float:
    """Two neighbouring parts of a block."""
    first = second = 0.0
    for index in range(start, stop, _WAYS):
        first += values[index]
        second += values[index + 1]
    return first + second
