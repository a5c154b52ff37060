"""Builds the indices of many slices of an array at once."""

import numpy as np

from ...scenarios.topology import Ints


def spans(start: Ints, length: Ints) -> Ints:
    """Return the ranges of integers that have these starts and lengths, joined end to end.

    Example:
        >>> spans(np.array([10, 20]), np.array([3, 2])).tolist()
        [10, 11, 12, 20, 21]
    """
    start_in_result = np.cumsum(length) - length
    return np.repeat(start - start_in_result, length) + np.arange(length.sum())
