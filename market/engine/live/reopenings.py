"""Holds a live run's later auctions, each after giving the agents revenue curves for the present loads.

The `periodic` policy values bandwidth by what it earns in the steady state. The `continuous` policy values it
by what it earns in the near future, given the calls now in progress.
"""

from typing import Any

import numpy as np

from ....agents.valuations.curves import Curves
from ....agents.valuations.transient import TransientCurves
from ....scenarios.policies import TRUE_LOADS, Revaluation
from ....scenarios.topology import Floats
from ...state.clock import ProcessGenerator, round_time
from ..auctioneer import Auctioneer
from .live_calls import LiveCalls

_LEAST_WINDOW = 10
"""The shortest time, in mean holding times, over which the `continuous` policy counts calls to find a load.

A shorter count would be too noisy.
"""
_FEWEST_ARRIVALS = 0.5
"""The number of calls assumed for an aggregate that had none in the period over which its load is measured.

With an estimated load of 0, it would never buy bandwidth again.
"""
_TIME_TOLERANCE = 1e-9
"""The share by which a period of counting calls may fall short of its length, through rounding, and count."""


class Reopening:
    """Runs the scenario's mechanism again during a live run, from the present allocation.

    A subclass sets `units`, `payback_time` and `window`, and says in `curves` what bandwidth is worth.
    `settings` is the scenario's `live` section.
    """

    units: list[int]
    """The sizes of lot in which each repeated auction trades, in the order used: from coarse to fine."""
    payback_time: float
    """The time within which a trade's profit must cover `live.trade_cost`."""
    window: float
    """The least time over which arrivals are counted, if agents must measure their loads."""

    def __init__(self, auctioneer: Auctioneer, live_calls: LiveCalls, settings: dict[str, Any]) -> None:
        self.auctioneer = auctioneer
        self.state = auctioneer.state
        self.live_calls = live_calls
        self.settings = settings
        self._estimated_loads = self.state.topology.load
        self._window_start = 0.0
        self._arrivals_at_window_start = live_calls.arrays.arrivals.copy()

    def reopen(self, true_loads: Floats) -> ProcessGenerator:
        """Revalue agents' bandwidth at the present loads, hold an auction, and return why it ended.

        The loads are `true_loads`, or estimates from counted calls, as `live.loads` says.
        """
        state = self.state
        loads = true_loads if self.settings["loads"] == TRUE_LOADS else self._measured_loads()
        state.holdings.switch_curves(self.curves(loads))
        state.record.add("revalue", revenue=state.holdings.revenue())
        fee = round_time(self.settings["trade_cost"] / self.payback_time)
        return (yield from self.auctioneer.hold_auction(self.units, fee))

    def _measured_loads(self) -> Floats:
        """Estimate each aggregate's load in erlangs, from its calls in the last complete period of counting.

        A period lasts at least `window`. Until the first one ends, the estimates are the scenario's loads.
        """
        live_calls = self.live_calls
        elapsed = live_calls.now - self._window_start
        if elapsed >= self.window * (1 - _TIME_TOLERANCE):
            arrivals = live_calls.arrays.arrivals.copy()
            counted = np.maximum(arrivals - self._arrivals_at_window_start, _FEWEST_ARRIVALS)
            self._estimated_loads = counted / self._in_holding_times(elapsed)
            self._window_start = live_calls.now
            self._arrivals_at_window_start = arrivals
        return self._estimated_loads

    def _in_holding_times(self, time: float) -> Floats:
        """Return a span of time as a multiple of each aggregate's mean holding time.

        The multiples are rounded, so that agents' values are the same in any unit of time.
        """
        arrays = self.live_calls.arrays
        by_class = np.array([float(f"{time / holding:.9g}") for holding in arrays.holding_time])
        return by_class[arrays.class_of]

    def curves(self, loads: Floats) -> Curves:
        """Return the revenue curves on which agents trade in the next auction, given each one's load."""
        raise NotImplementedError


class SteadyStateReopening(Reopening):
    """Holds the `periodic` policy's repeated auctions, which value bandwidth by its long-run earnings.

    Those earnings are worked out for the present loads.
    """

    def __init__(self, auctioneer: Auctioneer, live_calls: LiveCalls, settings: dict[str, Any]) -> None:
        super().__init__(auctioneer, live_calls, settings)
        self.units = self.state.units
        self.payback_time = settings["interval"]
        self.window = settings["interval"]
        self._tabulated_loads = self.state.topology.load
        self._curves = self.state.curves

    def curves(self, loads: Floats) -> Curves:
        if not np.array_equal(loads, self._tabulated_loads):
            self._tabulated_loads = loads
            self._curves = self.state.tabulate(loads)
        return self._curves


class TransientReopening(Reopening):
    """Holds the `continuous` policy's repeated auctions, in which values depend on the calls now in progress.

    Bandwidth is traded one connection at a time, and is worth what it earns over the next `live.horizon`.
    """

    def __init__(self, auctioneer: Auctioneer, live_calls: LiveCalls, settings: dict[str, Any]) -> None:
        super().__init__(auctioneer, live_calls, settings)
        self.units = [1]
        self.payback_time = settings["horizon"]
        self.window = max(settings["interval"], _LEAST_WINDOW * live_calls.arrays.holding_time.max())
        self._tabulated_loads: Floats = None
        self._transient: TransientCurves | None = None

    def curves(self, loads: Floats) -> Curves:
        arrays = self.live_calls.arrays
        if self._transient is None or not np.array_equal(loads, self._tabulated_loads):
            horizon = self._in_holding_times(self.settings["horizon"])
            revenue = arrays.revenue[arrays.class_of]
            self._tabulated_loads = loads
            self._transient = TransientCurves(self.state.curves, loads, revenue, horizon)
        return self._transient.given(arrays.occupancy)


REOPENINGS: dict[Revaluation, type[Reopening]] = {
    Revaluation.STEADY_STATE: SteadyStateReopening,
    Revaluation.TRANSIENT: TransientReopening,
}
"""The class that holds a live run's repeated auctions, for each way of valuing bandwidth in them."""
