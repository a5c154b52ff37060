"""Estimates how much there is to trade on an exchange, which sets its lots' size and its default duration."""

import math

import numpy as np

from ....agents.holdings.reach import steps_at_ends
from ....agents.valuations.curves import Curves
from ....scenarios.topology import Ints, Topology, ints

_LOTS_PER_TYPICAL_VOLUME = 64
"""An exchange's default lot size is the typical aggregate's traffic, or the typical link's capacity if that
is less, divided by this. More lots would let prices settle more finely, and take more trades."""
_LOTS_PER_LARGEST_VOLUME = 1024
"""An exchange's default lot is made large enough that the largest aggregate needs about this many lots at
most, so that one huge demand cannot make the session endless."""
_ORDERS_PER_CURVE = 16
"""An aggregate whose units differ in worth splits its volume into at least this many orders, so that it can
stop buying near the right amount."""


class Workload:
    """An estimate of how much there is to trade on an exchange, as `Auction.workload` gives it.

    The estimate follows from the sizes of the links and the demands, and not from what anything is worth. A
    mechanism uses it to choose a session's duration and its trading units.
    """

    def __init__(self, topology: Topology, curves: Curves, given_units: list[int] | None) -> None:
        self._given_units = given_units
        """The lot sizes, in bandwidth units, that the scenario lists in `market.units`, if it lists any."""
        step = curves.step[topology.class_of]
        self._step = step
        """The size of each aggregate's step, in bandwidth units. Its LSPs hold only whole steps."""

        # No aggregate can use more than the links at its ends carry.
        reach = steps_at_ends(topology, 1)
        class_bandwidths = np.array([traffic_class.bandwidth for traffic_class in topology.classes])
        volume = np.minimum(topology.load * class_bandwidths[topology.class_of], reach)
        self._wanted = np.minimum(curves.last * step.astype(np.float64), reach)
        """The most bandwidth that each aggregate could use, in units."""
        self._most_link_sales = int(min(topology.capacity.max(), self._wanted.sum()))
        """The most bandwidth that any one link could sell, in units."""

        self.most_steps: Ints = ints(curves.last).clip(1)
        """The most steps of bandwidth that each aggregate offers to buy or sell at once, listed like
        `Auction.aggregates`."""
        self._default_unit = 1
        """The lot size, in bandwidth units, that an exchange uses unless its session is too short for lots so
        small."""
        if not given_units and len(volume):
            typical_volume = min(float(volume.mean()), float(np.median(topology.capacity)))
            typical_lot = typical_volume / _LOTS_PER_TYPICAL_VOLUME
            least_lot = self._wanted.max() / _LOTS_PER_LARGEST_VOLUME
            self._default_unit = max(1, int(max(typical_lot, least_lot)))

            is_curved = curves.slope == 0
            order_size = np.maximum(volume / _ORDERS_PER_CURVE, self._wanted / _LOTS_PER_LARGEST_VOLUME)
            self.most_steps[is_curved] = ints(order_size / step).clip(1)[is_curved]

        self.orders = sum(map(self._busiest_orders, given_units or [self._default_unit]))
        """About how many orders the busiest agent has to fill in a session."""

    def _busiest_orders(self, unit: int) -> int:
        """Return about how many orders the busiest link or LSP agent has to fill in lots of size `unit`."""
        lot_steps = np.maximum(1, unit // self._step)
        order_size = self._step * np.minimum(lot_steps, self.most_steps)
        lsp_orders = np.ceil(self._wanted / order_size)
        link_orders = self._most_link_sales * lsp_orders.sum() / max(1.0, self._wanted.sum())
        return math.ceil(max(link_orders, lsp_orders.max(initial=0)))

    def units(self, orders: float) -> list[int]:
        """Choose the lot sizes for an exchange's session in which each agent has time for so many `orders`.

        Args:
            orders: The number of orders that one agent has time to fill in the session.

        Returns:
            The scenario's `market.units` if it lists any. Otherwise one unit, which for large volumes is made
            larger if the session is too short to trade them in the default lots.
        """
        if self._given_units:
            return self._given_units
        if self._default_unit == 1:
            return [1]
        unit_in_time = int(self._default_unit * self.orders / orders)
        return [max(self._default_unit, min(self._most_link_sales, unit_in_time))]
