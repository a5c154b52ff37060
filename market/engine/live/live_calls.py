"""The calls of a live run, as the rest of the simulation sees them: Python methods over the call kernels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....agents.holdings.lsp_table import AGGREGATE, HOPS, START, contents
from ....agents.traders import Traders
from ....scenarios.policies import Policy
from ....scenarios.topology import Flags, Floats, Ints
from .live_call_arrays import (
    CURRENT,
    PATH_MASK,
    TIMED_CHANGES,
    Arrival,
    LiveCallArrays,
    call_streams,
    last_arrival,
)
from .live_call_loop import (
    ARRIVED,
    DONE,
    REVIEW_DUE,
    advance,
    count_busy,
    drop_broken_calls,
    set_arrival_rates,
)
from .spot.purchases import read_rents
from .spot.reviews import PriceReviews
from .spot.state import reprice_all, unit_asks
from .traffic import SAME_VALUE, Worths, makes_calls

_WORK_PER_BATCH = 10_000
"""How many nodes and links the call kernel may visit before it returns to Python, which alone heeds Ctrl-C.

As plain Python that takes some hundredths of a second, and as machine code far more than a return costs.
"""
_WORK_PER_CALL = 10
"""The work of one call apart from any search for its route, as a number of nodes and links visited."""


class CallTotals(NamedTuple):
    """What a live run's calls have brought about over some time, or per unit of time.

    Arrays by agent have an item for each aggregate, followed by one for each link.
    """

    earned: Floats
    """What calls have earned for each agent."""
    received: Floats
    """The spot rents that each agent has received, less those that it has paid."""
    costs: Floats
    """What it has cost each link to carry calls that use no LSP."""


class LiveCalls:
    """Simulates a live run's calls up to a given time, and reports what they have carried, earned and paid.

    Calls that use LSPs share the market's own table of LSPs, and mark in it the bandwidth that they keep
    busy. So they see each trade at once, and no agent sells bandwidth that a call is using.

    Args:
        traders: The market's agents, whose holdings have the LSPs and whose strategies set spot prices.
        policy: The live policy, which says whether calls use LSPs, find routes or buy them.
        settings: The scenario's `live` section.
        worths: What the calls are worth at first.
    """

    def __init__(self, traders: Traders, policy: Policy, settings: dict[str, Any], worths: Worths) -> None:
        topology = traders.topology
        self.topology = topology
        self.now = 0.0
        """The time up to which the calls have been simulated, which may lag behind the market's clock."""
        self.arrays = LiveCallArrays.empty(topology, traders.holdings, policy, settings)
        self.down: Flags = np.zeros(len(topology.links), np.bool_)
        """Whether each link is down, as far as the calls know."""
        self._traders = traders
        self._makes_calls = makes_calls(topology)
        self._aggregate_count = len(topology.aggregates)
        self._holding_time: Floats = self.arrays.holding_time[topology.class_of]
        """The mean holding time of each aggregate's calls."""
        self._reviews: PriceReviews | None = None
        self._busy: tuple[Ints, Ints] | None = None
        """A cache for `busy`, which is None once calls have come or gone."""

        self._cost_rates: Floats = np.zeros(len(topology.links))
        """What a unit in use now costs each link."""
        self._cost_offsets: Floats = np.zeros(len(topology.links))
        """What each link's calls have cost so far, less what they would have at its present rate."""
        self.set_terms(worths)

        work_per_call = _WORK_PER_CALL
        if not policy.has_lsps:
            work_per_call += len(topology.nodes) + len(topology.links)
        self._batch = max(1, _WORK_PER_BATCH // work_per_call)
        """How many calls may arrive or end before the compiled loop returns to Python to heed Ctrl-C."""

    def set_terms(self, worths: Worths) -> None:
        """Have later calls draw their values by `worths`, and charge the links' present costs from now on."""
        self.worths = worths
        self.arrays.value_terms[:] = worths.value_terms
        cost_rates = self._traders.holdings.costs.rate
        self._cost_offsets += (self._cost_rates - cost_rates) * self._total(self.arrays.carrying.sum(axis=1))
        self._cost_rates = cost_rates
        if self._reviews:
            self._reviews.follow_shock(worths, self.now)
            self._reviews.post_asks(self.arrays.room)

    def post_prices(self, supply: Ints) -> None:
        """Have each link post its asks on the spot market. It takes no call that would pass its `supply`."""
        arrays = self.arrays
        rise = supply - arrays.capacity
        arrays.capacity[:] = supply
        arrays.room[:] += np.where(self.down, 0, rise)
        if self._reviews is None:
            self._reviews = PriceReviews(arrays.spot, self._traders, supply, self.worths)
            self._review_prices()
            return
        if rise.any():
            self._reviews.set_supply(supply)
        self._reviews.post_asks(arrays.room)

    def _review_prices(self) -> None:
        assert self._reviews
        self._reviews.review(self.now, self.arrays.room, self.arrays.carrying[:, :, CURRENT])

    def reseed(self, seed: int) -> None:
        """Draw the calls still to come from another seed. Those in progress end as they would have."""
        arrays = self.arrays
        rates = arrays.arrival_rate.copy()
        arrays.stream[:] = call_streams(self.topology, seed)
        arrays.arrival_rate[:] = -1  # No rate equals this, so every aggregate draws its next arrival afresh.
        set_arrival_rates(arrays, rates, self.now)

    def advance(self, until: float, reporting: bool) -> Iterator[dict[str, Any]]:
        """Simulate the calls up to a time, yielding each arrival's log fields if `reporting` is set.

        Nothing happens until the iterator is consumed.
        """
        while (reason := advance(self.arrays, float(until), reporting, self._batch)) != DONE:
            if reason == REVIEW_DUE:
                self._reach(self.arrays.last_time)
                self._review_prices()
            elif reason == ARRIVED:
                yield self._log_fields(last_arrival(self.arrays))
        self._reach(float(until))

    def _reach(self, time: float) -> None:
        """Note that the calls have been simulated up to this time."""
        self.now = time
        self._busy = None

    def _log_fields(self, arrival: Arrival) -> dict[str, Any]:
        """Return the fields of a call's `arrival` event. Its `route` is None if it was blocked."""
        source, target, traffic_class, _ = self.topology.aggregates[arrival.aggregate]
        route = None
        if arrival.path >= 0:
            rows, links = contents(self.arrays.paths)
            start = rows[arrival.path, START]
            end = start + rows[arrival.path, HOPS]
            route = [self.topology.link_ids[link] for link in links[start:end].tolist()]
        fields = {
            "time": arrival.time,
            "from": source,
            "to": target,
            "class": traffic_class,
            "holding": arrival.holding,
            "route": route,
        }
        if self.arrays.value_law[self.topology.class_of[arrival.aggregate]] != SAME_VALUE:
            fields["value"] = arrival.value
        if route and self.arrays.is_priced:
            fields["prices"] = read_rents(self.arrays.spot, arrival.rent, len(route)).tolist()
        return fields

    def set_loads(self, loads: Floats) -> None:
        """Offer each aggregate that makes calls this load from now on, in erlangs."""
        set_arrival_rates(self.arrays, loads * self._makes_calls / self._holding_time, self.now)

    def set_down(self, down: Flags) -> int:
        """Take the flagged links down and bring all others up, and return how many calls that drops."""
        arrays = self.arrays
        newly_down = down & ~self.down
        dropped = drop_broken_calls(arrays, down, self.now) if newly_down.any() else 0

        # A link that fails or is repaired carries no call, so its room is none or all of its capacity.
        changed = down != self.down
        self.down = down
        arrays.room[changed] = np.where(down, 0, arrays.capacity)[changed]
        reprice_all(arrays.spot, arrays.room)
        self._busy = None
        return dropped

    def busy(self) -> tuple[Ints, Ints]:
        """Return the units that calls are using: of each agent's own bandwidth, and in all on each link."""
        if self._busy is None:
            links = len(self.down)
            self._busy = np.zeros(self._aggregate_count + links, np.int64), np.zeros(links, np.int64)
            count_busy(self.arrays, *self._busy)
        return self._busy

    def earned_by_class(self) -> Floats:
        """Return what the calls of each class have earned since time 0."""
        arrays = self.arrays
        return arrays.class_earned + arrays.class_rate * (self.now - arrays.class_updated)

    def _total(self, running: Floats) -> Floats:
        """Return the totals since time 0 of some changing quantities, from their two numbers (`CURRENT`)."""
        return running[..., CURRENT] * self.now - running[..., TIMED_CHANGES]

    def totals(self) -> CallTotals:
        """Return what calls have earned, paid and cost since time 0."""
        arrays = self.arrays
        costs = self._cost_offsets + self._cost_rates * self._total(arrays.carrying.sum(axis=1))
        return CallTotals(self._total(arrays.earning), self._total(arrays.receiving), costs)

    def unit_asks(self) -> Floats:
        """Return what each link asks for its next unit on the spot market, or its last if none is free."""
        return unit_asks(self.arrays.spot, self.arrays.room)

    def mean_rents(self) -> Floats:
        """Return the mean spot rent per bandwidth unit that the calls now on each link pay, or 0 if none."""
        rents = self.arrays.receiving[self._aggregate_count :, CURRENT]
        carried = self.arrays.carrying[:, :, CURRENT].sum(axis=1)
        return (rents / np.maximum(carried, 1)).clip(0) * (carried > 0)

    def in_progress_since_warmup(self, classes: slice) -> int:
        """Return how many calls of a range of classes arrived after the warm-up and are still in progress."""
        arrays = self.arrays
        entries = arrays.departure_entry[: arrays.in_progress] & PATH_MASK
        came_after_warmup = (entries & 1) == 1
        paths = entries[came_after_warmup] >> 1
        rows, _ = contents(arrays.paths)
        class_indices = arrays.class_of[rows[paths, AGGREGATE]]
        return int(np.bincount(class_indices, minlength=len(arrays.width))[classes].sum())
