"""The calls of a live run, as the rest of the simulation sees them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, HOPS, START, LspTable, contents
from ....agents.traders import Traders
from ....scenarios.chance.streams import derive
from ....scenarios.policies import Policy
from ....scenarios.topology import Flags, Floats, Ints, ints
from ...solvers.routing.routes import RouteFinder
from .calls import (
    ARRIVED,
    CALL,
    DONE,
    EXPONENTIAL,
    FIXED,
    LOGNORMAL,
    REVIEW,
    Arrival,
    Calls,
    advance,
    drop,
    last_arrival,
    set_rates,
)
from .spot.reviews import Reviews
from .spot.shopping import rents_from
from .spot.state import Spot, reprice_all, unit_asks

_LAWS = {"exponential": EXPONENTIAL, "fixed": FIXED, "lognormal": LOGNORMAL}
_WORK = 10_000
"""How many nodes and links the kernel may visit before it returns to Python, which alone can heed Ctrl-C.

As plain Python that takes some hundredths of a second, and as machine code far more than a return costs.
"""
_WORK_ON_LSPS = 10
"""What a call that needs no search for its route counts as."""


class Switchboard:
    """Calls use the very table of LSPs that follows the ledger, and mark in it what they keep busy."""

    def __init__(self, traders: Traders, policy: Policy, live: dict[str, Any]) -> None:
        self.topology = topology = traders.topology
        self.now = 0.0
        self._traders = traders
        self._warmup = live["warmup"]
        holdings = traders.holdings
        aggregates = len(topology.aggregates)
        classes = len(topology.classes)
        pooled = not policy.has_lsps
        work_of_a_call = _WORK_ON_LSPS + (len(topology.nodes) + len(topology.links) if pooled else 0)
        self._batch = max(1, _WORK // work_of_a_call)
        self.calls = Calls.of(
            finder=RouteFinder.over(topology),
            source=topology.source,
            target=topology.target,
            class_of=topology.class_of,
            width=ints([kind.bandwidth for kind in topology.classes]),
            revenue=np.array([kind.revenue for kind in topology.classes]),
            holding_time=np.array([kind.holding_time for kind in topology.classes]),
            law=_LAWS[live["holding"]],
            sigma=math.sqrt(math.log1p(live["holding_cv"] ** 2)),
            warmup=float(live["warmup"]),
            pooled=pooled,
            priced=policy.prices_calls,
            spot=Spot.over(topology, topology.capacity),
            paths=LspTable.empty(aggregates) if pooled else holdings.positions.lsps,
            spoken_for=holdings.positions.home >= 0,
            stream=self._streams(topology.seed),
            rate=np.zeros(aggregates),
            arrival_time=np.full(aggregates + 1, np.inf),
            arrival_of=np.arange(aggregates + 1),
            arrivals=np.zeros(aggregates, np.int64),
            departure_time=np.zeros(64),
            departure_of=np.zeros(64, np.int64),
            ongoing=0,
            capacity=topology.capacity,
            room=topology.capacity.copy(),
            counts=np.zeros((2, classes, 4), np.int64),
            active=np.zeros(classes, np.int64),
            occupancy=np.zeros(aggregates, np.int64),
            call_time=np.zeros(classes),
            updated=np.zeros(classes),
            earning=np.zeros((aggregates + len(topology.links), 2)),
            receiving=np.zeros((aggregates + len(topology.links), 2)),
            carrying=np.zeros((len(topology.links), classes, 2)),
            last_time=0.0,
            last_aggregate=0,
            last_path=-1,
            last_holding=0.0,
            last_rent=0,
            cost=np.zeros(len(topology.links)),
            route=np.zeros(len(topology.nodes), np.int64),
        )
        self._reviews: Reviews | None = None
        self.holding_time: Floats = self.calls.holding_time[topology.class_of]
        """By aggregate."""
        self.down: Flags = np.zeros(len(topology.links), np.bool_)

    def open_spot_market(self, supply: Ints) -> None:
        """Before the first call, have each link post its prices. It never carries more than its `supply`."""
        spot = Spot.over(self.topology, supply)
        self.calls.update(spot=spot, capacity=supply, room=supply.copy())
        self._reviews = Reviews(spot, self._traders, supply)
        self._review(self.now)

    def _review(self, now: float) -> None:
        assert self._reviews
        self._reviews.review(now, self.calls.room, self.calls.carrying[:, :, 0])

    def _streams(self, seed: int) -> Ints:
        ends = self.topology.ends
        return np.array(
            [derive(seed, "calls", *ends(a, b), kind) for a, b, kind, _ in self.topology.aggregates],
            np.uint64,
        )

    def reseed(self, seed: int) -> None:
        """Calls still to come follow another seed. Those in progress end as they would have."""
        rate = self.calls.rate.copy()
        self.calls.stream[:] = self._streams(seed)
        self.calls.rate[:] = -1  # No rate equals this, so every aggregate draws its next arrival afresh.
        set_rates(self.calls, rate, self.now)

    def advance(self, until: float, reporting: bool) -> Iterator[dict[str, Any]]:
        """Simulate up to `until`. If `reporting`, yields each arrival as the log holds it."""
        while (stop := advance(self.calls, float(until), reporting, self._batch)) != DONE:
            if stop == REVIEW:
                self._review(last_arrival(self.calls).time)
            elif stop == ARRIVED:
                yield self._as_logged(last_arrival(self.calls))
        self.now = float(until)

    def _as_logged(self, arrival: Arrival) -> dict[str, Any]:
        source, target, kind, _ = self.topology.aggregates[arrival.aggregate]
        route = None
        if arrival.path >= 0:
            rows, links = contents(self.calls.paths)
            start = rows[arrival.path, START]
            end = start + rows[arrival.path, HOPS]
            route = [self.topology.link_ids[link] for link in links[start:end].tolist()]
        call = {
            "time": arrival.time,
            "from": source,
            "to": target,
            "class": kind,
            "holding": arrival.holding,
            "route": route,
        }
        if route and self.calls.priced:
            call["prices"] = rents_from(self.calls.spot, arrival.rent, len(route)).tolist()
        return call

    def set_loads(self, loads: Floats) -> None:
        set_rates(self.calls, loads / self.holding_time, self.now)

    def set_down(self, down: Flags) -> int:
        """Returns how many calls that drops."""
        dropped = drop(self.calls, down, self.now) if (down > self.down).any() else 0
        changed = down != self.down
        self.down = down
        self.calls.room[changed] = np.where(down, 0, self.calls.capacity)[changed]
        reprice_all(self.calls.spot, self.calls.room)
        return dropped

    def call_time(self) -> Floats:
        """By class, the time that calls have spent in progress so far."""
        return self.calls.call_time + self.calls.active * (self.now - self.calls.updated)

    def _mean(self, running: Floats) -> Floats:
        """Per unit of time since the warm-up."""
        return running[:, 0] - running[:, 1] / (self.now - self._warmup)

    def earnings(self) -> tuple[Floats, Floats]:
        """What each aggregate's calls, and each link's, have earned."""
        rates = self._mean(self.calls.earning).clip(0)
        return rates[: len(self.holding_time)], rates[len(self.holding_time) :]

    def carried(self) -> Floats:
        """The mean bandwidth of the pooled calls on each link."""
        return self._mean(self.calls.carrying.sum(axis=1)).clip(0)

    def payments(self) -> tuple[Floats, Floats]:
        """The spot rents that each aggregate, and each link, has received less those that it has paid."""
        rates = self._mean(self.calls.receiving)
        return rates[: len(self.holding_time)], rates[len(self.holding_time) :]

    def unit_asks(self) -> Floats:
        """What each link asks for its next unit on the spot market, or for its last if none is free."""
        return unit_asks(self.calls.spot, self.calls.room)

    def mean_rents(self) -> Floats:
        """The mean rent of a unit that the calls now on each link pay."""
        rents = self.calls.receiving[len(self.holding_time) :, 0]
        carried = self.calls.carrying[:, :, 0].sum(axis=1)
        return (rents / np.maximum(carried, 1)).clip(0) * (carried > 0)

    def counted_in_progress(self, classes: slice) -> int:
        calls = self.calls
        entries = calls.departure_of[: calls.ongoing] & CALL
        kinds = calls.class_of[contents(calls.paths)[0][entries[entries & 1 == 1] >> 1, AGGREGATE]]
        return int(np.bincount(kinds, minlength=len(calls.width))[classes].sum())
