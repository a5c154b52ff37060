"""A live run's processes."""

from collections.abc import Iterable
from itertools import count, takewhile
from typing import Any

import numpy as np

from ....scenarios.policies import POLICIES
from ....scenarios.resolving.run_length import BATCHES
from ....scenarios.topology import Floats
from ...state.clock import AUCTION, CHANGE, MEASURE, TAKE_EFFECT, ProcessGenerator, Turn, on_paper
from ..auctioneer import Auctioneer
from .conditions import Conditions, Timeline
from .fluid_bound import FluidBound
from .meter import Meter
from .reopenings import REOPENINGS
from .switchboard import Switchboard


class Simulation:
    """Measurements, changes and auctions are processes. Whichever wakes first runs the calls up to its time.

    An auction takes no time, and is not interrupted: a change made during one takes effect as it ends.
    """

    def __init__(self, auctioneer: Auctioneer, live: dict[str, Any]) -> None:
        self.auctioneer = auctioneer
        self.live = live
        self.policy = policy = POLICIES[live["policy"]]
        self.state = state = auctioneer.state
        self.clock = clock = state.clock
        self.conditions = Conditions(state.scenario, state.topology, live)
        self.switchboard = Switchboard(state.traders, policy, live)
        self.bound = FluidBound(state.topology, state.costs, live["warmup"])
        self.meter = Meter(self.switchboard)
        self.reopening = (
            REOPENINGS[policy.revaluation](auctioneer, self.switchboard, live) if policy.revaluation else None
        )
        self.loads = state.topology.load
        self.switchboard.set_loads(self.loads)
        self.meter.offer(self.loads)
        self.plan: list[dict[str, Any]] = []
        self.planned_revenue: float | None = None
        self._trades = 0
        """Since the opening plan."""
        self._auction_called = False
        self._auction_open = True

        clock.process(self._batches())
        clock.process(self._samples())
        for timeline in self.conditions.timelines():
            clock.process(self._changes(timeline))
        self._outages = [
            clock.process(self._changes(line)) for line in self.conditions.outages(state.scenario.seed, 0.0)
        ]
        if policy.reopens:
            clock.process(self._regular_auctions())

    def run(self) -> ProcessGenerator:
        """Make the opening plan, and close the books at the end."""
        state = self.state
        yield Turn(self.clock.env, 0, AUCTION)
        if self.policy.has_lsps:
            yield from self.auctioneer.sessions()
            self.plan = state.ledger.lsp_rows()
            self.planned_revenue = state.ledger.revenue
        else:
            state.traders.tell("opened")
            if self.policy.prices_calls:
                self.switchboard.open_spot_market(state.ask_supply())
            self.auctioneer.history.append({"session": 1, "stop": "no_market", "rounds": 0, "revenue": 0.0})
        self._auction_open = False
        self._take_effect()
        yield from self.clock.until(self.live["duration"], CHANGE)
        values = state.ledger.appraise(state.revenue_at_own_loads())
        state.record.add("appraisal", values=values, revenue=state.revenue_with([]))
        self._record_earnings()

    def _record_earnings(self) -> None:
        state = self.state
        board = self.switchboard
        listed = [state.topology.link_index[id] for id in state.ledger.links]

        def by_agent(lsps: Floats, links: Floats) -> list[float]:
            return [*links[listed].tolist(), *lsps[np.argsort(state.topology.listed)].tolist()]

        costs = zip(state.topology.link_ids, (state.costs.rate * board.carried()).tolist(), strict=True)
        state.record.add(
            "earnings",
            earned=by_agent(*board.earnings()),
            costs={link: cost for link, cost in costs if cost},
            **({"payments": by_agent(*board.payments())} if self.policy.prices_calls else {}),
        )

    def spot_prices(self) -> dict[str, float]:
        """Returns what each link now asks for a unit, in the scenario's order; nothing before the opening."""
        if self._auction_open:
            return {}
        asks = self.switchboard.unit_asks().tolist()
        return {id: asks[self.state.topology.link_index[id]] for id in self.state.ledger.links}

    def intervene(self, action: str, argument: Any) -> None:
        self.conditions.intervene(action, argument)
        self._take_effect()

    def reseed(self, seed: int) -> None:
        self.switchboard.reseed(seed)
        for process in self._outages:
            self.clock.cancel(process)
        self._outages = [
            self.clock.process(self._changes(line)) for line in self.conditions.outages(seed, self.clock.now)
        ]

    def catch_up(self) -> None:
        """Run the calls up to the present."""
        if (now := min(self.clock.now, self.live["duration"])) > self.switchboard.now:
            for call in self.switchboard.advance(now, self.live["log_calls"]):
                self.state.record.add("arrival", **call)

    def _wake_at(self, time: float, order: int) -> ProcessGenerator:
        yield from self.clock.until(time, order)
        self.catch_up()

    def _before_the_end(self, times: Iterable[float]) -> Iterable[float]:
        return takewhile(on_paper(self.live["duration"]).__gt__, map(on_paper, times))

    def _batches(self) -> ProcessGenerator:
        duration = self.live["duration"]
        warmup = self.live["warmup"]
        for time in (
            warmup,
            *(warmup + (duration - warmup) * n / BATCHES for n in range(1, BATCHES)),
            duration,
        ):
            yield from self._wake_at(time if time == duration else on_paper(time), MEASURE)
            self.meter.mark_batch(self._trades)

    def _samples(self) -> ProcessGenerator:
        state = self.state
        for times in (
            self._before_the_end(n * self.live["sample"] for n in count(1)),
            [self.live["duration"]],
        ):
            for time in times:
                yield from self._wake_at(time, MEASURE)
                row = self.meter.sample(self._trades, len(state.ledger.down))
                if self.policy.prices_calls:
                    prices = self.switchboard.mean_rents()
                    row["prices"] = [
                        float(f"{prices[state.topology.link_index[id]]:.5g}") for id in state.ledger.links
                    ]
                state.record.add("sample", **row)

    def _changes(self, timeline: Timeline) -> ProcessGenerator:
        for time, change in timeline:
            if on_paper(time) >= on_paper(self.live["duration"]):
                return
            yield from self._wake_at(on_paper(time), CHANGE)
            change()
            yield Turn(self.clock.env, 0, TAKE_EFFECT)  # All the changes of one instant count as one.
            self._take_effect()

    def _regular_auctions(self) -> ProcessGenerator:
        for time in self._before_the_end(n * self.live["interval"] for n in count(1)):
            yield from self._wake_at(time, CHANGE)
            self._call_auction()

    def _call_auction(self) -> None:
        if self.policy.reopens and not self._auction_called:
            self._auction_called = True
            self.clock.process(self._auction())

    def _auction(self) -> ProcessGenerator:
        assert self.reopening
        yield Turn(self.clock.env, 0, AUCTION)
        self._auction_called = False
        self._auction_open = True
        rounds = self.state.ledger.rounds
        stop = yield from self.reopening.reopen(self.loads)
        if stop in ("patience", "cycle", "max_rounds"):
            self.auctioneer.history[-1]["stop"] = stop
        self._auction_open = False
        self._trades += self.state.ledger.rounds - rounds
        self._take_effect()

    def _take_effect(self) -> None:
        """Bring loads and links up to the conditions."""
        if self._auction_open:
            return
        state = self.state
        loads = self.conditions.loads()
        down = self.conditions.down()
        was_down = self.switchboard.down
        self.bound.change(self.clock.now, loads, down)
        if not np.array_equal(loads, self.loads):
            self.loads = loads
            self.switchboard.set_loads(loads)
            self.meter.offer(loads)
            state.record.add("load", load=float(loads.sum()))
        if np.array_equal(down, was_down):
            return
        failed, repaired = (
            [state.topology.link_ids[link] for link in np.flatnonzero(flags)]
            for flags in (down > was_down, down < was_down)
        )
        dropped = self.switchboard.set_down(down)
        if failed:
            self.meter.note_failure(failed, dropped)
            broken = [row for row in state.ledger.lsp_rows() if not set(failed).isdisjoint(row["links"])]
            revenue = state.holdings.revenue(broken, -1)
            state.record.add("fail", links=failed, dropped=dropped, lsps=broken, revenue=revenue)
        if repaired:
            restored = [] if self.policy.reopens else self._whole_again(set(repaired))
            state.record.add(
                "repair", links=repaired, lsps=restored, revenue=state.holdings.revenue(restored)
            )
        self._call_auction()

    def _whole_again(self, repaired: set[str]) -> list[dict[str, Any]]:
        """The opening plan's LSPs that these repairs mend."""
        still_down = self.state.ledger.down - repaired
        return [
            row
            for row in self.plan
            if not repaired.isdisjoint(row["links"]) and still_down.isdisjoint(row["links"])
        ]

    def figures(self) -> dict[str, Any]:
        """The `live` part of the result, but for the payoffs."""
        settings = {key: self.live[key] for key in ("policy", "duration", "warmup")}
        totals = self.meter.totals(
            [kind.name for kind in self.state.scenario.classes], self.live["trade_cost"]
        )
        return {
            **settings,
            "planned_revenue": self.planned_revenue,
            "bound": self.bound.mean(self.live["duration"]),
            **totals,
        }
