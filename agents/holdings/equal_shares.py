"""Whole shares that are as equal as limits allow."""

import numpy as np

from ...scenarios.topology import Floats, Ints, ints

EQUAL = 1e-9
"""Quotes count as equal if they differ by less than this share, which covers the rounding in their sums."""


def level(total: int, low: Ints, high: Ints, weight: Floats, draws: Floats) -> Ints:
    """Whole shares of `total` between two limits, as nearly in proportion to `weight` as those allow.

    What cannot be shared goes to the lowest `lots`.
    """
    marks = np.append(low / weight, high / weight)
    turns = np.append(weight, -weight)
    order = np.argsort(marks, kind="stable")
    marks = marks[order]
    slopes = np.cumsum(turns[order]).clip(0)
    filled = low.sum() + np.append(0, np.cumsum(np.diff(marks) * slopes[:-1]))
    exact = np.clip(np.interp(total, filled, marks) * weight, low, high)
    shares = ints(np.floor(exact + 1e-6)).clip(low, high)
    order = np.lexsort((draws, np.round(shares - exact, 5)))
    while rest := total - int(shares.sum()):
        able = order[shares[order] < high[order]] if rest > 0 else order[shares[order] > low[order]][::-1]
        shares[able[: abs(rest)]] += 1 if rest > 0 else -1
    return shares


def weights(volumes: Ints, is_steady: bool) -> Floats:
    """Steady traffic is one flow, so an equal share is an equal part of its volume."""
    return volumes / volumes.max(initial=1) if is_steady else np.ones(len(volumes))
