"""Makes a live run's new loads, failures, repairs and shocks take effect, and records them."""

from typing import Any

import numpy as np

from ....scenarios.topology import Flags, Floats
from ...state.market_state import MarketState
from .fluid_bound import FluidBound
from .live_calls import LiveCalls
from .meter import Meter
from .traffic import Worths, makes_calls


class Changes:
    """Passes each change on to all that it concerns: the calls, the ledger, the meter and the fluid bound.

    The calls must have been simulated up to the time of the change.
    """

    def __init__(self, state: MarketState, live_calls: LiveCalls, meter: Meter, warmup: float) -> None:
        self._state = state
        self._live_calls = live_calls
        self._meter = meter
        self.fluid_bound = FluidBound(state.topology, warmup)
        self.fluid_bound.note_terms(0.0, state.terms, live_calls.worths, state.costs)
        self.lsps_to_restore: list[dict[str, Any]] = []
        """The LSPs that are set up again after a failure, once all their links have been repaired."""
        self.loads = state.topology.load
        """The load that each aggregate is offered now, in erlangs."""
        live_calls.set_loads(self.loads)
        meter.note_loads(self.loads)

    def apply(self, loads: Floats, down: Flags) -> bool:
        """Put these loads in force, with just the flagged links down. Return whether any link changed."""
        self.fluid_bound.note_conditions(self._state.clock.now, loads, down)
        if not np.array_equal(loads, self.loads):
            self._change_loads(loads)
        if np.array_equal(down, self._live_calls.down):
            return False
        self._change_links(down)
        return True

    def strike(self, shock: int) -> None:
        """Let the shock with this index in `market.shocks` change the agents' values and costs."""
        state = self._state
        state.record.add("shock", shock=shock)
        worths = Worths.of(state.terms, state.topology)
        self.fluid_bound.note_terms(state.clock.now, state.terms, worths, state.costs)
        self._live_calls.set_terms(worths)
        self._meter.note_loads(self.loads)

    def _change_loads(self, loads: Floats) -> None:
        self.loads = loads
        self._live_calls.set_loads(loads)
        self._meter.note_loads(loads)

        # The ledger needs the loads of the traffic that makes no calls, to book what that earns.
        topology = self._state.topology
        fields: dict[str, Any] = {"load": float(loads.sum())}
        as_listed = np.argsort(topology.listed)
        is_steady = ~makes_calls(topology)
        if is_steady.any():
            fields["steady"] = loads[as_listed][is_steady[as_listed]].tolist()
        self._state.record.add("load", **fields)

    def _change_links(self, down: Flags) -> None:
        """Take the flagged links down and bring the others up, and record the LSPs that break or return."""
        state = self._state
        link_ids = state.topology.link_ids
        was_down = self._live_calls.down
        failed = [link_ids[link] for link in np.flatnonzero(down & ~was_down)]
        repaired = [link_ids[link] for link in np.flatnonzero(was_down & ~down)]
        dropped = self._live_calls.set_down(down)

        if failed:
            self._meter.note_failure(failed, dropped)
            broken = [lsp for lsp in state.ledger.lsp_rows() if not set(failed).isdisjoint(lsp["links"])]
            revenue = state.holdings.revenue(broken, -1)
            state.record.add("fail", links=failed, dropped=dropped, lsps=broken, revenue=revenue)
        if repaired:
            restored = self._lsps_mended_by(set(repaired))
            revenue = state.holdings.revenue(restored)
            state.record.add("repair", links=repaired, lsps=restored, revenue=revenue)

    def _lsps_mended_by(self, repaired: set[str]) -> list[dict[str, Any]]:
        """Return those of `lsps_to_restore` that cross a repaired link, and no link that is still down."""
        still_down = self._state.ledger.down - repaired
        return [
            lsp
            for lsp in self.lsps_to_restore
            if not repaired.isdisjoint(lsp["links"]) and still_down.isdisjoint(lsp["links"])
        ]
