"""On what values the market reopens in a live run."""

from typing import Any

import numpy as np

from ....agents.valuations.curves import Curves
from ....agents.valuations.transient import TransientCurves
from ....scenarios.policies import TRUE_LOADS, Revaluation
from ....scenarios.topology import Floats
from ...state.clock import ProcessGenerator, on_paper
from ..auctioneer import Auctioneer
from .switchboard import Switchboard

_LEAST_WINDOW = 10
"""In holding times. Over less, a count of arrivals is too noisy to take for a load."""
_FEWEST_ARRIVALS = 0.5
"""What a window with no arrival counts as, since a load of 0 would never buy bandwidth again."""


class Reopening:
    """Runs the scenario's mechanism again, from the present allocation."""

    units: list[int]
    term: float
    """The time over which a trade must earn its cost."""
    window: float
    """The least time over which loads are measured."""

    def __init__(self, auctioneer: Auctioneer, switchboard: Switchboard, live: dict[str, Any]) -> None:
        self.auctioneer = auctioneer
        self.state = auctioneer.state
        self.switchboard = switchboard
        self.live = live
        self._estimate = self.state.topology.load
        self._since = 0.0
        self._arrivals = switchboard.calls.arrivals.copy()

    def reopen(self, true_loads: Floats) -> ProcessGenerator:
        """Returns why the auction stopped."""
        state = self.state
        loads = true_loads if self.live["loads"] == TRUE_LOADS else self._measured()
        state.holdings.value_by(self.curves(loads))
        state.record.add("revalue", revenue=state.holdings.revenue())
        return (yield from self.auctioneer.auction(self.units, on_paper(self.live["trade_cost"] / self.term)))

    def _measured(self) -> Floats:
        """Estimate the loads from the arrivals counted in the last whole window."""
        switchboard = self.switchboard
        elapsed = switchboard.now - self._since
        if elapsed >= self.window * (1 - 1e-9):
            arrivals = switchboard.calls.arrivals.copy()
            counted = np.maximum(arrivals - self._arrivals, _FEWEST_ARRIVALS)
            self._estimate = counted / self._in_holding_times(elapsed)
            self._since = switchboard.now
            self._arrivals = arrivals
        return self._estimate

    def _in_holding_times(self, time: float) -> Floats:
        """By aggregate. It is rounded, so that agents' values are the same in any unit of time."""
        calls = self.switchboard.calls
        return np.array([float(f"{time / holding:.9g}") for holding in calls.holding_time])[calls.class_of]

    def curves(self, loads: Floats) -> Curves:
        raise NotImplementedError


class SteadyState(Reopening):
    """Reopens on steady-state values."""

    def __init__(self, auctioneer: Auctioneer, switchboard: Switchboard, live: dict[str, Any]) -> None:
        super().__init__(auctioneer, switchboard, live)
        self.units = self.state.units
        self.term = self.window = live["interval"]
        self._loads = self.state.topology.load
        self._curves = self.state.curves

    def curves(self, loads: Floats) -> Curves:
        if not np.array_equal(loads, self._loads):
            self._loads = loads
            self._curves = self.state.tabulate(loads)
        return self._curves


class Transient(Reopening):
    """Reopens on values that follow each aggregate's occupancy, one connection at a time."""

    def __init__(self, auctioneer: Auctioneer, switchboard: Switchboard, live: dict[str, Any]) -> None:
        super().__init__(auctioneer, switchboard, live)
        self.units = [1]
        self.term = live["horizon"]
        self.window = max(live["interval"], _LEAST_WINDOW * switchboard.calls.holding_time.max())
        self._loads: Floats = None
        self._transient: TransientCurves | None = None

    def curves(self, loads: Floats) -> Curves:
        calls = self.switchboard.calls
        if self._transient is None or not np.array_equal(loads, self._loads):
            horizon = self._in_holding_times(self.live["horizon"])
            revenue = calls.revenue[calls.class_of]
            self._loads = loads
            self._transient = TransientCurves(self.state.curves, loads, revenue, horizon)
        return self._transient.given(calls.occupancy)


REOPENINGS: dict[Revaluation, type[Reopening]] = {
    Revaluation.STEADY_STATE: SteadyState,
    Revaluation.TRANSIENT: Transient,
}
