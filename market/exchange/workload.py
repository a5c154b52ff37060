"""How much there is to trade on an exchange, which sets the size of its lots and its default duration."""

import math

import numpy as np

from ...agents.valuations.curves import Curves
from ...scenarios.topology import Ints, Topology, ints

_LOTS_AN_AGGREGATE = 64
"""A typical aggregate's volume is at least so many lots, unless each is a single step."""
_ORDERS_A_CURVE = 16
"""An aggregate whose units are not all worth the same needs so many orders to stop near the right amount."""


class Workload:
    """It follows from the sizes of the links and the demands, and not from what anything is worth.

    `given_units` are the scenario's, if it lists any.
    """

    def __init__(self, topology: Topology, curves: Curves, given_units: list[int] | None) -> None:
        self._given = given_units
        self._step = step = curves.step[topology.class_of]
        volume = topology.load * np.array([kind.bandwidth for kind in topology.classes])[topology.class_of]
        self._wanted = np.minimum(curves.last * step, topology.capacity.sum())
        self._widest = int(min(topology.capacity.max(), self._wanted.sum(dtype=np.float64)))
        self.most_steps: Ints = ints(curves.last).clip(1)
        """The largest order that each aggregate makes."""
        self._unit = 1
        if given_units:
            self._unit = given_units[-1]
        elif len(volume):
            typical = min(float(volume.mean()), float(np.median(topology.capacity)))
            self._unit = max(1, int(typical / _LOTS_AN_AGGREGATE))
            is_curved = curves.slope == 0
            self.most_steps[is_curved] = ints(volume / step / _ORDERS_A_CURVE).clip(1)[is_curved]
        self.orders = sum(map(self._orders, given_units or [self._unit]))
        """About how many orders the busiest agent has to fill."""

    def _orders(self, unit: int) -> int:
        size = self._step * np.minimum(np.maximum(1, unit // self._step), self.most_steps)
        orders = float(np.ceil(self._wanted / size).sum())
        return math.ceil(self._widest * orders / max(1.0, self._wanted.sum(dtype=np.float64)))

    def units(self, orders: float) -> list[int]:
        """Those for a session with time for so many orders. Large volumes go in larger lots if need be."""
        if self._given:
            return self._given
        if self._unit == 1:
            return [1]
        return [max(self._unit, min(self._widest, int(self._unit * self.orders / orders)))]
