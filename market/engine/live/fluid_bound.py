"""The most that any policy could earn: the best revenue rate if each load were a steady flow."""

from hashlib import sha256

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Flags, Floats, Topology
from ...solvers.prices.schedules import Schedules
from ...solvers.prices.search import find_prices


class FluidBound:
    """Its mean over the time after the warm-up. Conditions that come round again are solved once."""

    def __init__(self, topology: Topology, costs: LinkCosts, warmup: float) -> None:
        self._topology = topology
        self._costs = costs
        self._warmup = warmup
        self._width = np.array([kind.bandwidth for kind in topology.classes], np.float64)[topology.class_of]
        self._rate = np.array([kind.revenue for kind in topology.classes])[topology.class_of] / self._width
        self._since = warmup
        self._sum = 0.0
        self._conditions = topology.load, np.zeros(len(costs.rate), np.bool_)
        self._known: dict[bytes, float] = {}

    def change(self, now: float, loads: Floats, down: Flags) -> None:
        if now > self._since:
            self._sum = self._sum + (now - self._since) * self._solve(*self._conditions)
            self._since = now
        self._conditions = loads, down

    def mean(self, end: float) -> float:
        self.change(end, *self._conditions)
        return self._sum / (end - self._warmup)

    def _solve(self, loads: Floats, down: Flags) -> float:
        if (key := sha256(loads.tobytes() + down.tobytes()).digest()) not in self._known:
            schedules = Schedules.flat(self._rate, loads * self._width)
            capacity = self._topology.capacity * ~down
            self._known[key] = find_prices(self._topology, schedules, capacity, self._costs).bound
        return self._known[key]
