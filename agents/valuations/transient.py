"""What connections are worth over a horizon, given the calls now in progress (after Chiera and Taylor).

With n connections and i calls in progress, the expected number of calls lost by time t has the Laplace
transform P_i(s) / (s (P_n+1(s) - P_n(s))), where P_0 = 1 and λ P_k+1 = (s + λ + k) P_k - k P_k-1, and time
counts mean holding times. It is inverted by Euler summation (Abate and Whitt).
"""

import math
from functools import lru_cache

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..kernels.kernel import costing, kernel
from . import erlang
from .curves import Curves

_DAMPING = 23.0
_AVERAGED = 14


@lru_cache(maxsize=256)
def _weights(terms: int) -> Floats:
    tail = np.cumsum([math.comb(_AVERAGED, k) / 2**_AVERAGED for k in range(_AVERAGED, 0, -1)])[::-1]
    weights = np.concatenate(([0.5], np.ones(terms), tail))
    return weights * (-1.0) ** np.arange(len(weights)) * math.exp(_DAMPING / 2)


def lost_calls(load: float, horizon: float, busy: int) -> Floats:
    """Expected calls lost within `horizon` for `busy`, `busy` + 1, ... connections, until they are none."""
    size = max(erlang.saturation(load) - busy, 0) if busy < load else 0
    size = max(size, erlang.saturation(load * -math.expm1(-horizon)))
    terms = 20 + int(2 * math.sqrt(load * min(horizon, 10)))
    return _invert(load, horizon, busy, size, _weights(terms))


@costing(lambda load, horizon, busy, size, weights: len(weights) * (busy + size))
@kernel
def _invert(load: float, horizon: float, busy: int, size: int, weights: Floats) -> Floats:
    lost = np.zeros(size)
    for term in range(len(weights)):
        s = complex(_DAMPING / 2, math.pi * term) / horizon
        factor, rise = float(weights[term]) / (horizon * s), s / load  # rise is P_k+1 / P_k - 1.
        for k in range(busy + size):
            fall = 1 / (1 + rise)
            if k >= busy:
                lost[k - busy] += (factor / rise).real
                factor *= fall
                if abs(factor.real) + abs(factor.imag) < 1e-200:
                    break
            rise = (s + (k + 1) * rise * fall) / load
    return lost


class TransientCurves:
    """Each aggregate's mean revenue over the horizon, by occupancy, worked out when first needed."""

    def __init__(self, steady: Curves, loads: Floats, revenue: Floats, horizon: Floats) -> None:
        """All by aggregate; `horizon` counts its mean holding times."""
        self._steady = steady
        self._kinds: list[tuple[float, ...]] = list(
            zip(loads.tolist(), revenue.tolist(), horizon.tolist(), strict=True)
        )
        self._known: dict[tuple[tuple[float, ...], int], tuple[int, int]] = {}
        self._points = np.zeros(1024)
        self._used = 0

    def given(self, busy: Ints) -> Curves:
        known = self._known
        keys = zip(self._kinds, busy.tolist(), strict=True)
        first, last = np.array([known.get(key) or self._add(key) for key in keys], np.int64).reshape(-1, 2).T
        return self._steady._replace(points=self._points, first=first.copy(), last=last.copy())

    def _add(self, key: tuple[tuple[float, ...], int]) -> tuple[int, int]:
        (load, revenue, horizon), busy = key
        lost = lost_calls(load, horizon, busy) if load else np.zeros(1)
        earned = revenue * np.maximum.accumulate((load - lost / horizon).clip(0, load))
        # Fewer connections than calls cannot happen; the curve runs straight down to 0 there.
        curve = np.append(np.linspace(0, earned[0], busy, endpoint=False), earned)
        first = self._used
        self._used = self._used + len(curve)
        if self._used > len(self._points):
            self._points = np.resize(self._points, 2 * self._used)
        self._points[first : self._used] = curve
        self._known[key] = first, len(curve) - 1
        return self._known[key]
