"""Divides whole steps of bandwidth among agents whose quotes are tied, as equally as their limits allow."""

import numpy as np

from ...scenarios.topology import Floats, Ints, ints

EQUAL = 1e-9
"""Quotes count as equal if they differ by less than this share, which covers the rounding in their sums."""
_ROUNDING = 1e-6
"""Added to a share before it is rounded down, so that one just under a whole number counts as that."""
_REMAINDER_DIGITS = 5
"""The decimals to which fractional parts are compared when shares are rounded to whole numbers.

Parts that agree this far are tied, so that a random draw decides and floating-point error does not.
"""


def share_in_proportion(total: int, low: Ints, high: Ints, weight: Floats, draws: Floats) -> Ints:
    """Divide `total` into whole shares from `low` to `high`, as nearly in proportion to `weight` as may be.

    Water-filling gives the exact shares, which are then rounded by the method of largest remainders. Among
    equal remainders, the lowest `draws` come first. The limits must allow the total.

    Example:
        >>> low, high = np.zeros(3, int), np.array([1, 9, 9])
        >>> share_in_proportion(8, low, high, np.ones(3), np.array([0.5, 0.7, 0.2])).tolist()
        [1, 3, 4]
    """
    exact = _fill_to_level(total, low, high, weight)
    shares = ints(np.floor(exact + _ROUNDING)).clip(low, high)

    by_remainder = np.lexsort((draws, np.round(shares - exact, _REMAINDER_DIGITS)))
    while rest := total - int(shares.sum()):
        if rest > 0:
            can_take = by_remainder[shares[by_remainder] < high[by_remainder]]
            shares[can_take[:rest]] += 1
        else:
            can_give = by_remainder[shares[by_remainder] > low[by_remainder]][::-1]
            shares[can_give[:-rest]] -= 1
    return shares


def _fill_to_level(total: int, low: Ints, high: Ints, weight: Floats) -> Floats:
    """Return the shares level × `weight`, each within its limits, at the level where they sum to `total`.

    The sum is piecewise linear in the level, and bends wherever a share leaves `low` or reaches `high`.
    """
    bends = np.append(low / weight, high / weight)
    slope_changes = np.append(weight, -weight)
    order = np.argsort(bends, kind="stable")
    bends = bends[order]
    slopes = np.cumsum(slope_changes[order]).clip(0)
    sums_at_bends = low.sum() + np.append(0, np.cumsum(np.diff(bends) * slopes[:-1]))
    level = np.interp(total, sums_at_bends, bends)
    return np.clip(level * weight, low, high)


def weights(volumes: Ints, is_steady: bool) -> Floats:
    """Return the weights by which agents with tied quotes share bandwidth.

    They are equal, or if the traffic `is_steady` (has a fixed volume), in proportion to the agents'
    `volumes`. Steady traffic is one flow, so its fair share is an equal part of its volume.
    """
    return volumes / volumes.max(initial=1) if is_steady else np.ones(len(volumes))
