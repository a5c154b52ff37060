"""Holds a live run's later auctions, each after giving the agents revenue curves for the present loads.

The `periodic` policy values bandwidth by what it earns in the steady state. The `continuous` policy values it
by what it earns in the near future, given the calls now in progress.
"""

from typing import Any

import numpy as np

from ....agents.valuations.curves import Curves
from ....agents.valuations.transient import TransientCurves
from ....scenarios.instants import round_time
from ....scenarios.policies import TRUE_LOADS, Revaluation
from ....scenarios.resolving.live import holding_times
from ....scenarios.topology import Floats
from ...state.clock import ProcessGenerator
from ..auctioneer import Auctioneer
from .live_calls import LiveCalls
from .renewals import Renewals
from .traffic import makes_calls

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
    `settings` is the scenario's `live` section. Make one once the opening auction is over.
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
        self._makes_calls = makes_calls(self.state.topology)
        self._tabulated = self.state.terms, self.state.topology.load, self.state.curves
        """The values and the loads for which steady-state curves were last made, and those curves."""
        self._renewals = Renewals(self.state)

    def reopen(self, true_loads: Floats) -> ProcessGenerator:
        """Revalue agents' bandwidth at the present loads, renew leases, and hold an auction.

        Returns why the auction ended. The loads are `true_loads`, or estimates from counted calls, as
        `live.loads` says.
        """
        state = self.state
        loads = true_loads
        if self.settings["loads"] != TRUE_LOADS:
            loads = np.where(self._makes_calls, self._measured_loads(), true_loads)
        steady_curves = self._steady_curves(loads)
        state.holdings.switch_curves(self.curves(steady_curves, loads))
        state.record.add("revalue", revenue=state.holdings.revenue())

        fee = round_time(self.settings["trade_cost"] / self.payback_time)
        self._renewals.renew(steady_curves, fee)
        self.auctioneer.open_auction(self.units, fee)
        return (yield from self.auctioneer.conduct_auction())

    def _steady_curves(self, loads: Floats) -> Curves:
        """Return what bandwidth earns each aggregate in the long run, at these loads and present values."""
        terms, tabulated_loads, curves = self._tabulated
        if terms is not self.state.terms or not np.array_equal(loads, tabulated_loads):
            curves = self.state.tabulate(loads)
            self._tabulated = self.state.terms, loads, curves
        return curves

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

    def curves(self, steady_curves: Curves, loads: Floats) -> Curves:
        """Return the curves on which agents trade next, given their long-run curves and their loads."""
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

    def curves(self, steady_curves: Curves, loads: Floats) -> Curves:
        return steady_curves


class TransientReopening(Reopening):
    """Holds the `continuous` policy's repeated auctions, in which values depend on the calls now in progress.

    Bandwidth is traded one connection at a time, and is worth what it earns over the next `live.horizon`.
    """

    def __init__(self, auctioneer: Auctioneer, live_calls: LiveCalls, settings: dict[str, Any]) -> None:
        super().__init__(auctioneer, live_calls, settings)
        # Steady traffic and buyers may have far too many units to trade one at a time.
        self.units = [1] if self._makes_calls.all() else self.state.units
        self.payback_time = settings["horizon"]
        longest_holding_time = max(holding_times(self.state.scenario))
        self.window = max(settings["interval"], _LEAST_WINDOW * longest_holding_time)
        self._transient: TransientCurves | None = None

    def curves(self, steady_curves: Curves, loads: Floats) -> Curves:
        if self._transient is None or self._transient.steady is not steady_curves:
            horizon = self._in_holding_times(self.settings["horizon"])
            revenue = self.live_calls.worths.mean
            self._transient = TransientCurves(steady_curves, self._makes_calls, loads, revenue, horizon)
        return self._transient.given(self.live_calls.arrays.occupancy)


REOPENINGS: dict[Revaluation, type[Reopening]] = {
    Revaluation.STEADY_STATE: SteadyStateReopening,
    Revaluation.TRANSIENT: TransientReopening,
}
"""The class that holds a live run's repeated auctions, for each way of valuing bandwidth in them."""
