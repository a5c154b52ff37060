"""The timeline of a live run: its intervals and auctions, its measurements, and its changes and shocks."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, count, takewhile
from typing import Any

import simpy

from ....logs.results.measures import live_payoffs
from ....logs.results.result import Result
from ....scenarios.instants import round_time
from ....scenarios.policies import POLICIES
from ....scenarios.resolving.run_length import BATCHES
from ....scenarios.terms import timed_shocks
from ....scenarios.topology import Floats
from ...mechanisms.mechanism import Mechanism
from ...state.clock import AUCTION, CHANGE, MEASURE, TAKE_EFFECT, TICK, OrderedTimeout, ProcessGenerator
from ...state.market_state import MarketState
from ..auctioneer import CUT_SHORT
from ..timeline import Timeline
from .changes import Changes
from .conditions import Conditions, Schedule
from .demand import RecentDemand
from .earnings import Earnings
from .live_calls import LiveCalls
from .meter import Meter
from .reopenings import REOPENINGS, Reopening
from .traffic import Worths


class Simulation(Timeline):
    """Runs a market in simulated time, with calls, changing loads, failures, shocks and further auctions.

    Its periods are the intervals of `live.interval`. Measurements, changes and auctions are SimPy processes,
    but calls are not. Whichever process wakes first simulates the calls up to its own time. An auction takes
    no time and is not interrupted: a change that is made during one takes effect as it ends.

    Args:
        state: The market that is run.
        mechanism: The mechanism that conducts each auction.
        settings: The scenario's `live` section, with every default filled in.
    """

    pace = 0

    def __init__(self, state: MarketState, mechanism: Mechanism, settings: dict[str, Any]) -> None:
        super().__init__(state, mechanism)
        policy = POLICIES[settings["policy"]]
        self.settings = settings
        self.policy = policy
        # Where nobody acts between intervals, the whole run can be one.
        has_intervals = policy.reopens or len(state.traders.strategic) > 0
        self.periods = _count_intervals(settings["duration"], settings["interval"]) if has_intervals else 1

        self.conditions = Conditions(state.scenario, state.topology, settings)
        self.live_calls = LiveCalls(state.traders, policy, settings, Worths.of(state.terms, state.topology))
        self.meter = Meter(self.live_calls, state.ledger)
        self._changes = Changes(state, self.live_calls, self.meter, settings["warmup"])
        self._earnings = Earnings(state, self.live_calls)
        self._demand = RecentDemand(self.live_calls)
        self._reopening: Reopening | None = None
        """The object that holds the auctions after the first, once that is over, if the policy holds any."""

        self.planned_revenue: float | None = None
        """The revenue rate expected of the first auction's LSPs, or None if the policy has no LSPs."""
        self._trades_since_opening = 0
        self._auction_is_due = False
        """Whether an auction has been called for the present instant, and has not begun yet."""
        self._changes_must_wait = True
        """Whether changes of load or links must wait, for the run to open or for an auction to end."""
        self._is_catching_up = False
        """Whether the calls are being simulated, so that agents who are asked now live in the calls' time."""

        self.clock.process(self._mark_batches())
        self.clock.process(self._take_samples())
        self.clock.process(self._strike_shocks())
        for schedule in self.conditions.scripted_schedules():
            self.clock.process(self._follow_schedule(schedule))
        self._random_failures = self._start_random_failures(state.scenario.seed, 0.0)

    # The intervals.

    def _begin(self) -> ProcessGenerator:
        yield OrderedTimeout(self.clock.env, 0, AUCTION)  # The changes and shocks of time 0 come first.

    def _open_period(self, period: int) -> None:
        self.steps += 1
        if period > 1:
            self.state.traders.tell("tick")
        elif self.policy.has_lsps:
            self.auctioneer.open_session(1)
        else:
            # The whole run is one session, in which nothing is traded.
            self.state.traders.open(1, self.now, duration=None)
            self.auctioneer.session_rows.append(
                {"session": 1, "stop": "no_market", "rounds": 0, "revenue": 0.0}
            )

    def _pass_period(self, period: int) -> ProcessGenerator:
        if self.policy.prices_calls:
            yield from self._post_prices()
        if period == 1:
            yield from self._open_market()
        else:
            self._call_auction()

        if period < self.periods:
            yield from self._wake_at(round_time(period * self.settings["interval"]), TICK)
        else:
            yield from self._wake_at(self.settings["duration"], CHANGE)

    def _gain_in_period(self, number: int) -> float:
        return self._earnings.since_last_asked(number)

    def _is_cut_off(self) -> bool:
        return True  # The traffic would go on.

    def _finish(self) -> None:
        self._record_appraisal()
        self._earnings.record_means(with_rents=self.policy.prices_calls)

    def _post_prices(self) -> ProcessGenerator:
        """Ask each link on the spot market for its supply and its prices, after all else at this time."""
        yield OrderedTimeout(self.clock.env, 0, AUCTION)
        self.steps += 1
        state = self.state
        # A link that is down is asked too, since it may be repaired within the interval.
        supply = state.traders.ask_supply(state.topology.capacity)
        state.record_supply()
        self.live_calls.post_prices(supply)

    def _open_market(self) -> ProcessGenerator:
        """Make the opening plan, if the policy has LSPs, and then let the changes of time 0 take effect."""
        if self.policy.has_lsps:
            yield from self._hold_opening_sessions()
            self.planned_revenue = self.state.ledger.revenue
        if self.policy.restores_plan:
            self._changes.lsps_to_restore = self.state.ledger.lsp_rows()
        if self.policy.revaluation:
            self._reopening = REOPENINGS[self.policy.revaluation](
                self.auctioneer, self.live_calls, self.settings
            )
        self._changes_must_wait = False
        self._apply_conditions()

    def _hold_opening_sessions(self) -> ProcessGenerator:
        """Hold the opening auction `market.sessions` times. All but the last are practice for the agents."""
        state = self.state
        yield from self.auctioneer.conduct_session()
        for session in range(2, state.scenario.market.sessions + 1):
            state.traders.close(lambda number: state.account(number).surplus)
            self.auctioneer.open_session(session)
            yield from self.auctioneer.conduct_session()

    def _record_appraisal(self) -> None:
        """Record what each agent's LSPs are worth, at the scenario's own loads and the present values."""
        state = self.state
        values = state.ledger.appraise(state.revenue_at_own_loads())
        state.record.add("appraisal", values=values, revenue=state.revenue_with([]))

    # What agents may ask.

    def now(self) -> float:
        self.catch_up()
        return self.live_calls.now

    def earned(self, number: int) -> float:
        self.catch_up()
        return self._earnings.since_start(number)

    def busy(self, number: int) -> int:
        self.catch_up()
        own, _ = self.live_calls.busy()
        return own.item(number)

    def time_of_day(self) -> float:
        profiles = self.settings["profiles"]
        if profiles:
            return round_time(self.now() / profiles[0]["period"]) % 1
        return self.now() / self.settings["duration"]

    def occupancy(self, number: int) -> float:
        own, by_link = self.live_calls.busy()
        link = number - self.state.traders.first_link
        if link >= 0:
            return by_link.item(link) / (self.state.topology.capacity.item(link) or 1)
        return own.item(number) / (self.state.holdings.bandwidth_of(number) or 1)

    def demand(self, number: int) -> float:
        return self._demand.of(number, self._changes.loads)

    # What the `Market` may ask and do.

    def catch_up(self) -> None:
        """Simulate the calls up to the market's present time, and log their arrivals if that is asked for."""
        now = min(self.clock.now, self.settings["duration"])
        if now > self.live_calls.now and not self._is_catching_up:
            self._is_catching_up = True
            for fields in self.live_calls.advance(now, self.settings["log_calls"]):
                self.state.record.add("arrival", **fields)
            self._is_catching_up = False

    def prices(self) -> dict[str, float]:
        if not self.policy.prices_calls:
            return super().prices()
        return {} if self._changes_must_wait else self._by_link_id(self.live_calls.unit_asks())

    def _by_link_id(self, by_link: Floats) -> dict[str, float]:
        """Turn an array in the topology's order of links into a dict by link id, in the scenario's order."""
        values = by_link.tolist()
        link_index = self.state.topology.link_index
        return {link_id: values[link_index[link_id]] for link_id in self.state.ledger.links}

    def intervene(self, action: str, argument: Any) -> None:
        """Apply a user's "fail", "repair" or "scale" now, or as the auction that is under way ends."""
        self.conditions.intervene(action, argument)
        self._apply_conditions()

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self.live_calls.reseed(seed)
        for process in self._random_failures:
            self.clock.cancel(process)
        self._random_failures = self._start_random_failures(seed, self.clock.now)

    def progress(self) -> tuple[str, float | None]:
        now = self.clock.now
        return f"time {now:,.1f}, round {self.state.ledger.rounds:,}", now / self.settings["duration"]

    def figures(self) -> dict[str, Any]:
        settings = self.settings
        class_names = [traffic_class.name for traffic_class in self.state.scenario.traded_classes]
        totals = self.meter.totals(class_names, settings["trade_cost"])
        money = live_payoffs(self.state.ledger) or {}
        bound = self._changes.fluid_bound.mean(settings["duration"])
        return {
            "policy": settings["policy"],
            "duration": settings["duration"],
            "warmup": settings["warmup"],
            "planned_revenue": self.planned_revenue,
            "bound": bound,
            **totals,
            "bound_share": (totals["revenue_rate"] - money["cost_rate"]) / bound if bound > 0 else None,
            **money,
        }

    def closing_fields(self, result: Result) -> dict[str, Any]:
        assert result.live
        payoffs = [row["live_payoff"] for row in result.agents]
        return {"revenue_rate": result.live["revenue_rate"], "live_payoffs": payoffs}

    def timeseries(self) -> Iterator[list[float]]:
        return self.meter.timeseries()

    # The processes that run beside the intervals.

    def _start_random_failures(self, seed: int, now: float) -> list[simpy.Process]:
        """Start a process for each link, node or group that fails at random."""
        schedules = self.conditions.random_schedules(seed, now)
        return [self.clock.process(self._follow_schedule(schedule)) for schedule in schedules]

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
            if time == warmup:
                self._earnings.mark_warmup_over()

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

    def _follow_schedule(self, schedule: Schedule) -> ProcessGenerator:
        """Make each of a series of timed changes to loads or links at its time, until the run ends."""
        for time, make_change in schedule:
            if round_time(time) >= round_time(self.settings["duration"]):
                return
            yield from self._wake_at(round_time(time), CHANGE)
            make_change()
            # All the changes of one instant count as one.
            yield OrderedTimeout(self.clock.env, 0, TAKE_EFFECT)
            self._apply_conditions()

    def _strike_shocks(self) -> ProcessGenerator:
        """Let each of `market.shocks` change the agents' values and costs at its time."""
        for time, shock in timed_shocks(self.state.scenario):
            yield from self._wake_at(time, CHANGE)
            self._changes.strike(shock)
            if self.policy.has_lsps and not self._changes_must_wait:
                self._record_appraisal()

    def _call_auction(self) -> None:
        """Schedule one auction after all else at the present time, if the policy repeats its auctions."""
        if self.policy.reopens and not self._auction_is_due:
            self._auction_is_due = True
            self.clock.process(self._hold_auction())

    def _hold_auction(self) -> ProcessGenerator:
        """Hold a further auction after all else at this time, and then apply changes made during it."""
        assert self._reopening
        yield OrderedTimeout(self.clock.env, 0, AUCTION)
        self._auction_is_due = False
        self._changes_must_wait = True
        rounds_before = self.state.ledger.rounds

        stop = yield from self._reopening.reopen(self._changes.loads)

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
        links_have_changed = self._changes.apply(self.conditions.loads(), self.conditions.down())
        if links_have_changed:
            self._call_auction()


def _count_intervals(duration: float, interval: float) -> int:
    """Return how many intervals a run has. The last may be shorter than the others."""
    whole = math.ceil(duration / interval)
    ends_with_run = round_time((whole - 1) * interval) >= round_time(duration)
    return whole - 1 if ends_with_run else max(1, whole)
