"""The fluid bound of a live run: the best revenue rate if each load were a steady flow, with no chance in it.

No policy earns more in the long run. The bound is found by the price search for each set of loads and failed
links, and is averaged over the time for which each set was in force.
"""

from hashlib import sha256

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Flags, Floats, Topology
from ...solvers.prices.schedules import Schedules
from ...solvers.prices.search import find_prices


class FluidBound:
    """Keeps the mean, over the time after a live run's warm-up, of an upper bound on its revenue rate.

    The bound is the best rate for the loads and failures in force, if each load were a steady flow.
    """

    def __init__(self, topology: Topology, costs: LinkCosts, warmup: float) -> None:
        self._topology = topology
        self._costs = costs
        self._warmup = warmup
        bandwidths = np.array([traffic_class.bandwidth for traffic_class in topology.classes], np.float64)
        revenues = np.array([traffic_class.revenue for traffic_class in topology.classes])
        self._width = bandwidths[topology.class_of]
        """The bandwidth of one call of each aggregate, in units."""
        self._unit_revenue = revenues[topology.class_of] / self._width
        """What each aggregate earns from one bandwidth unit in use, per unit of time."""

        self._loads = topology.load
        self._down = np.zeros(len(costs.rate), np.bool_)
        self._integral = 0.0
        """The time integral of the upper bound on revenue rate, from the warm-up to `_integrated_until`."""
        self._integrated_until = warmup
        self._solved: dict[bytes, float] = {}
        """A cache of the upper bound on revenue rate, by a hash of the loads and the failed links."""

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
            schedules = Schedules.flat(self._unit_revenue, self._loads * self._width)
            capacity = self._topology.capacity * ~self._down
            self._solved[key] = find_prices(self._topology, schedules, capacity, self._costs).bound
        return self._solved[key]
