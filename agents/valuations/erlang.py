"""The Erlang-B formula for the share of calls that are blocked, with whole or fractional connections."""

import math

_NEGLIGIBLE = 1e-18
"""Blocking under this counts as 0, which ends the recursion early. It is lost in rounding beside 1."""
_LARGE_LOAD = 50
"""Over this load in erlangs, fractional blocking comes from a series instead of the gamma function.

The gamma function underflows for large loads, and from here on its asymptotic series is exact to rounding.
"""
_SERIES_TERMS = 40
"""The number of terms in the series for Erlang-B blocking on a fraction of one connection.

They all shrink at loads over _LARGE_LOAD.
"""


def blocking(load: float, connections: float) -> float:
    """Return the share of `load` erlangs that is blocked on a whole or fractional number of connections."""
    fraction = connections % 1
    blocked = fractional_blocking(load, fraction)
    for whole in range(1, int(connections) + 1):
        blocked = load * blocked / (whole + fraction + load * blocked)
        if blocked < _NEGLIGIBLE:
            return 0.0
    return blocked


def fractional_blocking(load: float, fraction: float) -> float:
    """Return the blocking B of ρ erlangs by a fraction x of one connection: 1/B = e^ρ ρ^-x Γ(x + 1, ρ)."""
    if fraction == 0:
        return 1.0
    if load > _LARGE_LOAD:
        term = 1.0
        total = 1.0
        for k in range(_SERIES_TERMS):
            term *= (fraction - k) / load
            total += term
        return 1 / total

    from scipy.special import gammaincc

    upper_gamma = float(gammaincc(fraction + 1, load)) * math.gamma(fraction + 1)
    return load**fraction * math.exp(-load) / upper_gamma


def saturation(load: float) -> int:
    """Return a number of connections at which the blocking of `load` erlangs is below 1e-14.

    It is eight standard deviations over the mean number of calls, plus a margin for small loads.
    """
    return int(load + 8 * math.sqrt(load) + 14)
