"""How much there is to trade on an exchange, which sets the size of its lots and its default duration."""

import math

import numpy as np

from ....agents.holdings.reach import steps_at_ends
from ....agents.valuations.curves import Curves
from ....scenarios.topology import Ints, Topology, ints

_LOTS_A_TYPICAL, _LOTS_THE_LARGEST = 64, 1024
"""A lot is this part of a typical aggregate's volume, or this part of the largest one's if that is more."""
_ORDERS_A_CURVE = 16
"""An aggregate whose units are not all worth the same needs so many orders to stop near the right amount."""


class Workload:
    """It follows from the sizes of the links and the demands, and not from what anything is worth.

    `given_units` are the scenario's, if it lists any.
    """

    def __init__(self, topology: Topology, curves: Curves, given_units: list[int] | None) -> None:
        self._given = given_units
        self._step = step = curves.step[topology.class_of]
        reach = steps_at_ends(topology, 1)
        widths = np.array([kind.bandwidth for kind in topology.classes])
        volume = np.minimum(topology.load * widths[topology.class_of], reach)
        self._wanted = np.minimum(curves.last * step.astype(np.float64), reach)
        self._widest = int(min(topology.capacity.max(), self._wanted.sum()))
        self.most_steps: Ints = ints(curves.last).clip(1)
        """The largest order that each aggregate makes."""
        self._unit = 1
        if not given_units and len(volume):
            typical = min(float(volume.mean()), float(np.median(topology.capacity)))
            self._unit = max(1, int(max(typical / _LOTS_A_TYPICAL, self._wanted.max() / _LOTS_THE_LARGEST)))
            is_curved = curves.slope == 0
            orders = np.maximum(volume / _ORDERS_A_CURVE, self._wanted / _LOTS_THE_LARGEST)
            self.most_steps[is_curved] = ints(orders / step).clip(1)[is_curved]
        self.orders = sum(map(self._orders, given_units or [self._unit]))
        """About how many orders the busiest agent has to fill."""

    def _orders(self, unit: int) -> int:
        size = self._step * np.minimum(np.maximum(1, unit // self._step), self.most_steps)
        orders = np.ceil(self._wanted / size)
        of_a_link = self._widest * orders.sum() / max(1.0, self._wanted.sum())
        return math.ceil(max(of_a_link, orders.max(initial=0)))

    def units(self, orders: float) -> list[int]:
        """Those for a session with time for so many orders. Large volumes go in larger lots if need be."""
        if self._given:
            return self._given
        if self._unit == 1:
            return [1]
        return [max(self._unit, min(self._widest, int(self._unit * self.orders / orders)))]
