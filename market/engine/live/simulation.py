"""The SimPy processes of a live run: its auctions, its measurements, and its changes of load and links."""

from collections.abc import Iterable
from itertools import chain, count, takewhile
from typing import Any

import numpy as np
import simpy

from ....scenarios.policies import POLICIES
from ....scenarios.resolving.run_length import BATCHES
from ....scenarios.topology import Flags, Floats
from ...state.clock import AUCTION, CHANGE, MEASURE, TAKE_EFFECT, OrderedTimeout, ProcessGenerator, round_time
from ..auctioneer import CUT_SHORT, Auctioneer
from .conditions import Conditions, Timeline
from .fluid_bound import FluidBound
from .live_calls import LiveCalls
from .meter import Meter
from .reopenings import REOPENINGS, Reopening


class Simulation:
    """Runs a market in simulated time, with calls, changing loads, failures and further auctions.

    Measurements, changes and auctions are SimPy processes, but calls are not. Whichever process wakes first
    simulates the calls up to its own time. An auction takes no time and is not interrupted: a change that is
    made during one takes effect as it ends.

    Args:
        auctioneer: The market's auctioneer.
        settings: The scenario's `live` section, with every default filled in.
    """

    def __init__(self, auctioneer: Auctioneer, settings: dict[str, Any]) -> None:
        state = auctioneer.state
        policy = POLICIES[settings["policy"]]
        self.auctioneer = auctioneer
        self.settings = settings
        self.policy = policy
        self.state = state
        self.clock = state.clock
        self.conditions = Conditions(state.scenario, state.topology, settings)
        self.live_calls = LiveCalls(state.traders, policy, settings)
        self.fluid_bound = FluidBound(state.topology, state.costs, settings["warmup"])
        self.meter = Meter(self.live_calls)
        self.reopening: Reopening | None = None
        """The object that holds the run's auctions after the first, or None if the policy holds no more."""
        if policy.revaluation:
            self.reopening = REOPENINGS[policy.revaluation](auctioneer, self.live_calls, settings)

        self.loads = state.topology.load
        """The load that each aggregate is offered now, in erlangs."""
        self.live_calls.set_loads(self.loads)
        self.meter.note_loads(self.loads)
        self.opening_lsps: list[dict[str, Any]] = []
        """The LSPs from the run's first auction, which the `static` policy restores after links' repair."""
        self.planned_revenue: float | None = None
        """The revenue rate expected of the first auction's LSPs, or None if the policy has no LSPs."""
        self._trades_since_opening = 0
        self._auction_is_due = False
        """Whether an auction has been called for the present instant, and has not begun yet."""
        self._changes_must_wait = True
        """Whether changes of load or links must wait, for the run to open or for an auction to end."""

        self.clock.process(self._mark_batches())
        self.clock.process(self._take_samples())
        for timeline in self.conditions.scripted_timelines():
            self.clock.process(self._follow_timeline(timeline))
        self._random_failures = self._start_random_failures(state.scenario.seed, 0.0)
        if policy.reopens:
            self.clock.process(self._call_regular_auctions())

    def run(self) -> ProcessGenerator:
        """Open the market, wait for the run's duration to pass, and record the final values and earnings."""
        state = self.state
        yield OrderedTimeout(self.clock.env, 0, AUCTION)
        if self.policy.has_lsps:
            yield from self.auctioneer.hold_sessions()
            self.opening_lsps = state.ledger.lsp_rows()
            self.planned_revenue = state.ledger.revenue
        else:
            self._open_without_auction()
        self._changes_must_wait = False
        self._apply_conditions()

        yield from self.clock.until(self.settings["duration"], CHANGE)
        values = state.ledger.appraise(state.revenue_at_own_loads())
        state.record.add("appraisal", values=values, revenue=state.revenue_with([]))
        self._record_earnings()

    def _open_without_auction(self) -> None:
        """Start a run whose calls use no LSPs: open any spot market, and list one session with no trades."""
        self.state.traders.tell("opened")
        if self.policy.prices_calls:
            self.live_calls.open_spot_market(self.state.ask_supply())
        self.auctioneer.session_rows.append({"session": 1, "stop": "no_market", "rounds": 0, "revenue": 0.0})

    def _record_earnings(self) -> None:
        """Record what calls earned for each agent, what they cost each link, and any spot rents."""
        state = self.state
        live_calls = self.live_calls
        link_order = [state.topology.link_index[link_id] for link_id in state.ledger.links]
        aggregate_order = np.argsort(state.topology.listed)

        def in_log_order(by_aggregate: Floats, by_link: Floats) -> list[float]:
            """List the links' figures and then the aggregates', each in the scenario's order."""
            return [*by_link[link_order].tolist(), *by_aggregate[aggregate_order].tolist()]

        link_costs = (state.costs.rate * live_calls.carried()).tolist()
        cost_of = zip(state.topology.link_ids, link_costs, strict=True)
        fields: dict[str, Any] = {
            "earned": in_log_order(*live_calls.earnings()),
            "costs": {link_id: cost for link_id, cost in cost_of if cost},
        }
        if self.policy.prices_calls:
            fields["payments"] = in_log_order(*live_calls.payments())
        state.record.add("earnings", **fields)

    def _by_link_id(self, by_link: Floats) -> dict[str, float]:
        """Turn an array in the topology's order of links into a dict by link id, in the scenario's order."""
        values = by_link.tolist()
        link_index = self.state.topology.link_index
        return {link_id: values[link_index[link_id]] for link_id in self.state.ledger.links}

    def spot_prices(self) -> dict[str, float]:
        """Return what each link now asks for a unit, by its id. It is empty until the spot market opens."""
        if self._changes_must_wait:
            return {}
        return self._by_link_id(self.live_calls.unit_asks())

    def intervene(self, action: str, argument: Any) -> None:
        """Apply a user's "fail", "repair" or "scale" now, or as the auction that is under way ends."""
        self.conditions.intervene(action, argument)
        self._apply_conditions()

    def reseed(self, seed: int) -> None:
        """Draw the calls and the random failures that are still to come from another seed."""
        self.live_calls.reseed(seed)
        for process in self._random_failures:
            self.clock.cancel(process)
        self._random_failures = self._start_random_failures(seed, self.clock.now)

    def _start_random_failures(self, seed: int, now: float) -> list[simpy.Process]:
        """Start a process for each link, node or group that fails at random."""
        timelines = self.conditions.random_timelines(seed, now)
        return [self.clock.process(self._follow_timeline(timeline)) for timeline in timelines]

    def catch_up(self) -> None:
        """Simulate the calls up to the market's present time, and log their arrivals if that is asked for."""
        now = min(self.clock.now, self.settings["duration"])
        if now > self.live_calls.now:
            for fields in self.live_calls.advance(now, self.settings["log_calls"]):
                self.state.record.add("arrival", **fields)

    def _wake_at(self, time: float, order: int) -> ProcessGenerator:
        """Wait until a simulated time, and then simulate the calls up to it.

        `order` is the priority of this wait among the events that are due at the same time.
        """
        yield from self.clock.until(time, order)
        self.catch_up()

    def _times_every(self, interval: float) -> Iterable[float]:
        """Return the multiples of an interval that come after the start of the run and before its end."""
        end = round_time(self.settings["duration"])
        times = (round_time(number * interval) for number in count(1))
        return takewhile(lambda time: time < end, times)

    def _mark_batches(self) -> ProcessGenerator:
        """Cut the time after the warm-up into equal batches, whose means give the confidence intervals."""
        duration = self.settings["duration"]
        warmup = self.settings["warmup"]
        inner_edges = [warmup + (duration - warmup) * number / BATCHES for number in range(1, BATCHES)]
        for time in (warmup, *inner_edges, duration):
            yield from self._wake_at(time if time == duration else round_time(time), MEASURE)
            self.meter.mark_batch_edge(self._trades_since_opening)

    def _take_samples(self) -> ProcessGenerator:
        """Record a `sample` event at every `live.sample` units of time, and at the end of the run."""
        state = self.state
        for time in chain(self._times_every(self.settings["sample"]), [self.settings["duration"]]):
            yield from self._wake_at(time, MEASURE)
            row = self.meter.sample(self._trades_since_opening, len(state.ledger.down))
            if self.policy.prices_calls:
                rents = self._by_link_id(self.live_calls.mean_rents()).values()
                row["prices"] = [float(f"{rent:.5g}") for rent in rents]  # Five digits keep the log small.
            state.record.add("sample", **row)

    def _follow_timeline(self, timeline: Timeline) -> ProcessGenerator:
        """Make each of a series of timed changes to loads or links at its time, until the run ends."""
        for time, make_change in timeline:
            if round_time(time) >= round_time(self.settings["duration"]):
                return
            yield from self._wake_at(round_time(time), CHANGE)
            make_change()
            yield OrderedTimeout(
                self.clock.env, 0, TAKE_EFFECT
            )  # All the changes of one instant count as one.
            self._apply_conditions()

    def _call_regular_auctions(self) -> ProcessGenerator:
        for time in self._times_every(self.settings["interval"]):
            yield from self._wake_at(time, CHANGE)
            self._call_auction()

    def _call_auction(self) -> None:
        """Schedule one auction after all else at the present time, if the policy repeats its auctions."""
        if self.policy.reopens and not self._auction_is_due:
            self._auction_is_due = True
            self.clock.process(self._hold_auction())

    def _hold_auction(self) -> ProcessGenerator:
        """Hold a further auction after all else at this time, and then apply changes made during it."""
        assert self.reopening
        yield OrderedTimeout(self.clock.env, 0, AUCTION)
        self._auction_is_due = False
        self._changes_must_wait = True
        rounds_before = self.state.ledger.rounds

        stop = yield from self.reopening.reopen(self.loads)

        if stop in CUT_SHORT:
            # The result has one `stop` for the whole run, which must show that some auction met a limit.
            self.auctioneer.session_rows[-1]["stop"] = stop
        self._changes_must_wait = False
        self._trades_since_opening += self.state.ledger.rounds - rounds_before
        self._apply_conditions()

    def _apply_conditions(self) -> None:
        """Make the loads and link failures now in force take effect on the calls and the LSPs.

        A change of links also calls an auction, if the policy repeats them. Nothing is done before the run
        has opened, or during an auction.
        """
        if self._changes_must_wait:
            return
        loads = self.conditions.loads()
        down = self.conditions.down()
        self.fluid_bound.note_conditions(self.clock.now, loads, down)
        if not np.array_equal(loads, self.loads):
            self._change_loads(loads)
        if not np.array_equal(down, self.live_calls.down):
            self._change_links(down)
            self._call_auction()

    def _change_loads(self, loads: Floats) -> None:
        self.loads = loads
        self.live_calls.set_loads(loads)
        self.meter.note_loads(loads)
        self.state.record.add("load", load=float(loads.sum()))

    def _change_links(self, down: Flags) -> None:
        """Take the flagged links down and bring the others up, and record the LSPs that break or return."""
        state = self.state
        link_ids = state.topology.link_ids
        was_down = self.live_calls.down
        failed = [link_ids[link] for link in np.flatnonzero(down & ~was_down)]
        repaired = [link_ids[link] for link in np.flatnonzero(was_down & ~down)]
        dropped = self.live_calls.set_down(down)

        if failed:
            self.meter.note_failure(failed, dropped)
            broken = [lsp for lsp in state.ledger.lsp_rows() if not set(failed).isdisjoint(lsp["links"])]
            revenue = state.holdings.revenue(broken, -1)
            state.record.add("fail", links=failed, dropped=dropped, lsps=broken, revenue=revenue)
        if repaired:
            restored = [] if self.policy.reopens else self._lsps_mended_by(set(repaired))
            revenue = state.holdings.revenue(restored)
            state.record.add("repair", links=repaired, lsps=restored, revenue=revenue)

    def _lsps_mended_by(self, repaired: set[str]) -> list[dict[str, Any]]:
        """Return the first auction's LSPs that cross a repaired link, and no link that is still down."""
        still_down = self.state.ledger.down - repaired
        return [
            lsp
            for lsp in self.opening_lsps
            if not repaired.isdisjoint(lsp["links"]) and still_down.isdisjoint(lsp["links"])
        ]

    def figures(self) -> dict[str, Any]:
        """Return the `live` part of a finished run's result. `build_result` adds the payoffs to it."""
        settings = self.settings
        class_names = [traffic_class.name for traffic_class in self.state.scenario.classes]
        totals = self.meter.totals(class_names, settings["trade_cost"])
        return {
            "policy": settings["policy"],
            "duration": settings["duration"],
            "warmup": settings["warmup"],
            "planned_revenue": self.planned_revenue,
            "bound": self.fluid_bound.mean(settings["duration"]),
            **totals,
        }
