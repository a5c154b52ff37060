"""The calls of a live run, as the rest of the simulation sees them: Python methods over the call kernels."""

from collections.abc import Iterator
from typing import Any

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
from .live_call_loop import ARRIVED, DONE, REVIEW_DUE, advance, drop_broken_calls, set_arrival_rates
from .spot.purchases import read_rents
from .spot.reviews import PriceReviews
from .spot.state import SpotState, reprice_all, unit_asks

_WORK_PER_BATCH = 10_000
"""How many nodes and links the call kernel may visit before it returns to Python, which alone heeds Ctrl-C.

As plain Python that takes some hundredths of a second, and as machine code far more than a return costs.
"""
_WORK_PER_CALL = 10
"""The work of one call apart from any search for its route, as a number of nodes and links visited."""


class LiveCalls:
    """Simulates a live run's calls up to a given time, and reports what they have carried, earned and paid.

    Calls that use LSPs share the market's own table of LSPs, and mark in it the bandwidth that they keep
    busy. So they see each trade at once, and no agent sells bandwidth that a call is using.

    Args:
        traders: The market's agents, whose holdings have the LSPs and whose strategies set spot prices.
        policy: The live policy, which says whether calls use LSPs, find routes or buy them.
        settings: The scenario's `live` section.
    """

    def __init__(self, traders: Traders, policy: Policy, settings: dict[str, Any]) -> None:
        topology = traders.topology
        self.topology = topology
        self.now = 0.0
        """The time up to which the calls have been simulated, which may lag behind the market's clock."""
        self.arrays = LiveCallArrays.empty(topology, traders.holdings, policy, settings)
        self.down: Flags = np.zeros(len(topology.links), np.bool_)
        """Whether each link is down, as far as the calls know."""
        self._traders = traders
        self._warmup = settings["warmup"]
        self._aggregate_count = len(topology.aggregates)
        self._holding_time: Floats = self.arrays.holding_time[topology.class_of]
        """The mean holding time of each aggregate's calls."""
        self._reviews: PriceReviews | None = None

        work_per_call = _WORK_PER_CALL
        if not policy.has_lsps:
            work_per_call += len(topology.nodes) + len(topology.links)
        self._batch = max(1, _WORK_PER_BATCH // work_per_call)
        """How many calls may arrive or end before the compiled loop returns to Python to heed Ctrl-C."""

    def open_spot_market(self, supply: Ints) -> None:
        """Have each link post its prices before the first call. No link will carry more than its `supply`."""
        spot = SpotState.over(self.topology, supply)
        self.arrays.update(spot=spot, capacity=supply, room=supply.copy())
        self._reviews = PriceReviews(spot, self._traders, supply)
        self._review_prices(self.now)

    def _review_prices(self, now: float) -> None:
        assert self._reviews
        self._reviews.review(now, self.arrays.room, self.arrays.carrying[:, :, CURRENT])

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
                self._review_prices(self.arrays.last_time)
            elif reason == ARRIVED:
                yield self._log_fields(last_arrival(self.arrays))
        self.now = float(until)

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
        if route and self.arrays.is_priced:
            fields["prices"] = read_rents(self.arrays.spot, arrival.rent, len(route)).tolist()
        return fields

    def set_loads(self, loads: Floats) -> None:
        """Offer each aggregate this load from now on, in erlangs."""
        set_arrival_rates(self.arrays, loads / self._holding_time, self.now)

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
        return dropped

    def call_time(self) -> Floats:
        """Return the total time that the calls of each class have spent in progress so far."""
        arrays = self.arrays
        return arrays.call_time + arrays.class_occupancy * (self.now - arrays.call_time_updated)

    def _mean_since_warmup(self, running: Floats) -> Floats:
        """Return the mean of each of some changing quantities, from the end of the warm-up until now.

        A row of `running` holds one quantity's present value, and the sum of its changes × their times.
        """
        return running[:, CURRENT] - running[:, TIMED_CHANGES] / (self.now - self._warmup)

    def _split_by_role(self, by_agent: Floats) -> tuple[Floats, Floats]:
        """Split an array with a row for each agent into the aggregates' rows and the links' rows."""
        return by_agent[: self._aggregate_count], by_agent[self._aggregate_count :]

    def earnings(self) -> tuple[Floats, Floats]:
        """Return the mean revenue rate of calls since the warm-up: for each aggregate, and for each link."""
        return self._split_by_role(self._mean_since_warmup(self.arrays.earning).clip(0))

    def payments(self) -> tuple[Floats, Floats]:
        """Return the mean spot rents received less paid since the warm-up: by aggregate, and by link."""
        return self._split_by_role(self._mean_since_warmup(self.arrays.receiving))

    def carried(self) -> Floats:
        """Return each link's mean units in use since the warm-up, by calls that are routed without LSPs."""
        return self._mean_since_warmup(self.arrays.carrying.sum(axis=1)).clip(0)

    def unit_asks(self) -> Floats:
        """Return what each link asks for its next unit on the spot market, or its last if none is free."""
        return unit_asks(self.arrays.spot, self.arrays.room)

    def mean_rents(self) -> Floats:
        """Return the mean spot rent per bandwidth unit that the calls now on each link pay, or 0 if none."""
        _, rents = self._split_by_role(self.arrays.receiving[:, CURRENT])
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
