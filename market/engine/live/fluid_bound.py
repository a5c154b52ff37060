"""The fluid bound of a live run: the best revenue rate if each load were a steady flow, with no chance in it.

No policy earns more in the long run, since the bound may even pick the most valuable calls. It is found by
the price search for each set of loads, values, costs and failed links, and is averaged over the time for
which each set was in force.
"""

from functools import lru_cache
from hashlib import sha256

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.call_values import CallValue
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Flags, Floats, Topology
from ...solvers.prices.schedules import Schedules
from ...solvers.prices.search import find_prices
from .traffic import SPREAD, Worths

_PIECES = 64
"""How many straight pieces stand for the curve of worth by load, where calls differ in value.

The bound then exceeds the exact one by at most about 0.01% of what all the offered calls are worth.
"""
_NO_CALLS = 2.0**-53
"""A share of the calls that is too small for any call to be drawn from it."""


class FluidBound:
    """Keeps the mean, over the time after a live run's warm-up, of an upper bound on its revenue rate.

    The bound is the best rate for the loads and failures in force, if each load were a steady flow.
    """

    def __init__(self, topology: Topology, warmup: float) -> None:
        self._topology = topology
        self._warmup = warmup
        bandwidths = np.array([traffic_class.bandwidth for traffic_class in topology.classes], np.float64)
        self._width = bandwidths[topology.class_of]
        """The bandwidth of one call of each aggregate, in units."""

        self._loads = topology.load
        self._down = np.zeros(len(topology.links), np.bool_)
        self._integral = 0.0
        """The time integral of the upper bound on revenue rate, from the warm-up to `_integrated_until`."""
        self._integrated_until = warmup
        self._solved: dict[bytes, float] = {}
        """A cache of the upper bound on revenue rate, by a hash of the loads and the failed links."""

    def note_terms(self, now: float, terms: Scenario, worths: Worths, costs: LinkCosts) -> None:
        """Note the values and the costs that are in force from the time `now` on. Call this at time 0 too."""
        self._integrate_until(now)
        self._terms = terms
        self._worths = worths
        self._costs = costs
        self._solved.clear()

    def note_conditions(self, now: float, loads: Floats, down: Flags) -> None:
        """Note that these loads are offered, and that the flagged links are down, from the time `now` on."""
        self._integrate_until(now)
        self._loads = loads
        self._down = down

    def mean(self, end: float) -> float:
        """Return the mean upper bound on the revenue rate, from the end of the warm-up to time `end`."""
        self._integrate_until(end)
        return self._integral / (end - self._warmup)

    def _integrate_until(self, time: float) -> None:
        if time > self._integrated_until:
            self._integral += (time - self._integrated_until) * self._present_bound()
            self._integrated_until = time

    def _present_bound(self) -> float:
        key = sha256(self._loads.tobytes() + self._down.tobytes()).digest()
        if key not in self._solved:
            capacity = self._topology.capacity * ~self._down
            self._solved[key] = find_prices(self._topology, self._schedules(), capacity, self._costs).bound
        return self._solved[key]

    def _schedules(self) -> Schedules:
        """Return what each aggregate's flow is worth by the bandwidth that it gets, best units first."""
        topology = self._topology
        volumes = self._loads * self._width
        falling = {}
        for aggregate in np.flatnonzero(self._worths.value_terms[:, SPREAD] * volumes).tolist():
            shares, values = _pieces_above(self._terms.call_value_of(topology.aggregates[aggregate].key))
            falling[aggregate] = shares * volumes[aggregate], values / self._width[aggregate]
        for aggregate in np.flatnonzero(topology.is_buyer).tolist():
            buyer = self._terms.buyers[topology.aggregates[aggregate].traffic_class]
            falling[aggregate] = np.full(len(buyer.values), buyer.quantity), np.sort(buyer.values)[::-1]

        flat = Schedules.flat(self._worths.mean / self._width, volumes)
        return flat.replaced(falling, np.ones(len(volumes)))


@lru_cache(maxsize=256)
def _pieces_above(value: CallValue) -> tuple[Floats, Floats]:
    """Return straight pieces that lie on or just above the worth of the most valuable share of some calls.

    That worth is a concave function of the share, and the pieces are its tangents, so a bound from them
    holds. The tangent with the slope p is p × the share, plus what calls are worth above p on average.
    Returns the share that each piece covers, and its slope. The pieces are shortest for the best calls.
    """
    touching_shares = np.linspace(0, 1, _PIECES) ** 2
    slopes = np.unique([value.exceeded_by(share or _NO_CALLS) for share in touching_shares.tolist()])[::-1]
    intercepts = np.array([value.mean_excess(slope) for slope in slopes.tolist()])
    crossings = (np.diff(intercepts) / -np.diff(slopes)).clip(0, 1)
    ends = np.append(np.maximum.accumulate(crossings), 1.0)
    return np.diff(ends, prepend=0.0), slopes
