"""How far apart two amounts of money may lie before the audit calls them different."""

ROUNDING = 1e-9
"""The relative error that the audit puts down to rounding.

It is far above a float's own error of about 1e-16, since the audit adds amounts up in its own order, and far
below any amount that would matter.
"""
LONG_SUM_FACTOR = 100
"""How many times wider the tolerance is for a sum over a whole run, which gathers the errors of its terms."""
_LEAST_SCALE = 1e-3
"""A floor on the size from which the audit derives its tolerance for a long sum of money.

It lets a sum that should be 0 still have a rounding error.
"""


def differ(a: float, b: float, scale: float) -> bool:
    """Return whether two amounts differ by more than rounding explains in figures of the size `scale`.

    NaN differs from everything.
    """
    return not abs(a - b) <= ROUNDING * scale


def long_sum_scale(total: float) -> float:
    """Return the size on which to base the rounding tolerance for a whole run's sum of about `total`.

    The result is the `scale` to give to `differ`.
    """
    return LONG_SUM_FACTOR * abs(total) + _LEAST_SCALE
