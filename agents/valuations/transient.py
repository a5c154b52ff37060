"""What connections are worth over a horizon, given the calls now in progress (after Chiera and Taylor).

With n connections and i calls in progress, the expected number of calls lost by time t has the Laplace
transform P_i(s) / (s (P_n+1(s) - P_n(s))), where P_0 = 1 and λ P_k+1 = (s + λ + k) P_k - k P_k-1. Here λ is
the load, and time counts mean holding times. The transform is inverted by Euler summation (Abate and Whitt):
an alternating series of its values, whose last partial sums are averaged with binomial weights.
"""

import math
from functools import lru_cache

import numpy as np

from ...scenarios.topology import Flags, Floats, Ints
from ..kernels.kernel import kernel, work_estimate
from . import erlang
from .curves import Curves

_DAMPING = 23.0
"""The damping parameter A of Abate and Whitt's numerical inversion of a Laplace transform.

The inversion errs by about e^-A, here 1e-10, and magnifies rounding by e^(A/2).
"""
_AVERAGED = 14
"""The further terms over which partial sums are averaged in inverting a Laplace transform.

It is m in Abate and Whitt's Euler summation.
"""
_LEAST_TERMS = 20
"""The fewest terms that are summed before averaging, in inverting the Laplace transform of lost calls.

Large loads, whose losses set in sharply, get more.
"""
_LONG_HORIZON = 10
"""The horizon, in mean holding times, past which the series for lost calls gets no more terms.

The number of calls in progress has settled by then.
"""
_NEGLIGIBLE = 1e-200
"""The size under which a term of the series for lost calls is dropped, before it underflows.

It would add nothing for any further number of connections.
"""

_Traffic = tuple[float, float, float]
"""All that an aggregate's transient curves depend on: its load, its revenue per call and its horizon."""


@lru_cache(maxsize=256)
def _euler_weights(terms: int) -> Floats:
    """Return the weights of the Laplace transform's values in its inversion by Euler summation.

    The series' partial sums are averaged after `terms` terms.
    """
    binomial = [math.comb(_AVERAGED, k) / 2**_AVERAGED for k in range(_AVERAGED, 0, -1)]
    tail = np.cumsum(binomial)[::-1]
    weights = np.concatenate(([0.5], np.ones(terms), tail))
    signs = (-1.0) ** np.arange(len(weights))
    return weights * signs * math.exp(_DAMPING / 2)


def lost_calls(load: float, horizon: float, busy: int) -> Floats:
    """Return the expected calls lost within `horizon`, with `busy` in progress, by the number of connections.

    The items are for `busy`, `busy` + 1, ... connections, and end once next to no calls are lost.
    """
    # The table must reach past the steady state's saturation, and past that of the calls yet to come.
    size = max(erlang.saturation(load) - busy, 0) if busy < load else 0
    new_calls_at_horizon = load * -math.expm1(-horizon)
    size = max(size, erlang.saturation(new_calls_at_horizon))
    terms = _LEAST_TERMS + int(2 * math.sqrt(load * min(horizon, _LONG_HORIZON)))
    return _invert(load, horizon, busy, size, _euler_weights(terms))


@work_estimate(lambda load, horizon, busy, size, weights: len(weights) * (busy + size))
@kernel
def _invert(load: float, horizon: float, busy: int, size: int, weights: Floats) -> Floats:
    """Invert the Laplace transform of lost calls, for `size` numbers of connections from `busy` up.

    The polynomials P_k would overflow, so the recursion is on their ratios.
    """
    lost = np.zeros(size)
    for term in range(len(weights)):
        s = complex(_DAMPING / 2, math.pi * term) / horizon
        factor = float(weights[term]) / (horizon * s)  # From k = busy on, it also holds P_busy / P_k.
        growth = s / load  # This is P_k+1 / P_k - 1.
        for k in range(busy + size):
            ratio = 1 / (1 + growth)  # This is P_k / P_k+1.
            if k >= busy:
                lost[k - busy] += (factor / growth).real
                factor *= ratio
                if abs(factor.real) + abs(factor.imag) < _NEGLIGIBLE:
                    break
            growth = (s + (k + 1) * growth * ratio) / load
    return lost


class TransientCurves:
    """Revenue curves that give each aggregate's mean revenue over a horizon, given its calls in progress.

    Each curve is worked out when it is first needed, and is kept.

    Args:
        steady: The steady-state curves, which supply everything but the tables of those that make calls.
        makes_calls: Whether each aggregate's traffic comes as calls.
        loads: Each aggregate's load, in erlangs.
        revenue: What one call of each aggregate earns in a unit of time.
        horizon: Each aggregate's horizon, in its mean holding times.
    """

    def __init__(
        self, steady: Curves, makes_calls: Flags, loads: Floats, revenue: Floats, horizon: Floats
    ) -> None:
        self.steady = steady
        self._callers = np.flatnonzero(makes_calls)
        """The indices of the aggregates that make calls."""
        columns = (column[self._callers].tolist() for column in (loads, revenue, horizon))
        self._traffic: list[_Traffic] = list(zip(*columns, strict=True))
        self._known: dict[tuple[_Traffic, int], tuple[int, int]] = {}
        """The start and last step of each revenue table made so far, by traffic and calls in progress."""
        self._points = steady.points.copy()
        self._points_used = len(steady.points)

    def given(self, busy: Ints) -> Curves:
        """Return the aggregates' curves when they have these numbers of calls in progress."""
        known = self._known
        keys = zip(self._traffic, busy[self._callers].tolist(), strict=True)
        tables = [known.get(key) or self._add_table(*key) for key in keys]
        first = self.steady.first.copy()
        last = self.steady.last.copy()
        first[self._callers], last[self._callers] = np.array(tables, np.int64).reshape(-1, 2).T
        return self.steady._replace(points=self._points, first=first, last=last)

    def _add_table(self, traffic: _Traffic, busy: int) -> tuple[int, int]:
        """Work out and store the revenue curve for some traffic with `busy` calls in progress.

        Returns where its table starts in `_points`, and the most connections that it lists.
        """
        load, revenue, horizon = traffic
        lost = lost_calls(load, horizon, busy) if load else np.zeros(1)
        carried = (load - lost / horizon).clip(0, load)
        earned = revenue * np.maximum.accumulate(carried)
        # Fewer connections than calls cannot happen; the curve runs straight down to 0 there.
        table = np.append(np.linspace(0, earned[0], busy, endpoint=False), earned)

        first = self._points_used
        self._points_used += len(table)
        if self._points_used > len(self._points):
            self._points = np.resize(self._points, 2 * self._points_used)
        self._points[first : self._points_used] = table
        self._known[traffic, busy] = first, len(table) - 1
        return self._known[traffic, busy]
