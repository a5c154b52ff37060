"""Measures a live run: its time series, its totals with confidence intervals, and recovery from failures.

The intervals come from the method of batch means. The time after the warm-up is cut into equal batches, which
should be long enough for their means to count as independent.
"""

import math
from array import array
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....logs.ledger import Ledger
from ....logs.results.intervals import mean_interval, share_interval
from ....logs.results.tables import TIMESERIES
from ....scenarios.topology import Floats, Ints
from .live_call_arrays import AFTER_WARMUP, BLOCKED, COMPLETED, DROPPED, EVER, OFFERED
from .live_calls import LiveCalls
from .traffic import makes_calls

_RECOVERED = 0.95
"""The network has recovered from a failure once its earnings are back to this share of their earlier level.

Earnings are measured as a share of what all offered calls would earn. The threshold is under 1 because a
sample is noisy, and so may miss the earlier level even when nothing is wrong.
"""
_USUAL_SAMPLES = 10
"""How many time-series samples before a link failure are averaged, for the earnings to recover to.

They are enough to smooth noise, and few enough to be recent.
"""
_SHARE_DIGITS = 9
"""The decimal places kept of a share of steady revenue, so that rounding errors do not show as blocking."""


class _Reading(NamedTuple):
    """The totals of a live run from its start to one time. Two readings give what happened between them."""

    time: float
    counts: Ints
    """The numbers of calls so far, by traffic class and by `OFFERED`, `BLOCKED`, `DROPPED` or `COMPLETED`."""
    earned: Floats
    """The revenue that each class has earned."""
    load_integral: float
    """The integral over time of the total offered load, in erlangs × time."""
    offered_revenue: Floats
    """The revenue that each class would have earned if all its traffic had been carried."""
    trades: int
    """The number of trades made since the auction that opened the run."""


class _Recovery(NamedTuple):
    """A failure from which the network has not recovered yet."""

    failure: dict[str, Any]
    """The failure's row in the result, whose `recovery_time` is filled in on recovery."""
    usual_share: float
    """The mean share of the offered revenue that was earned in the samples just before the failure."""


class Meter:
    """Measures the calls of a live run: its time series, its totals and its recovery from link failures.

    Confidence intervals come from the means of equal stretches of time, or *batches*, after the warm-up.
    """

    def __init__(self, live_calls: LiveCalls, ledger: Ledger) -> None:
        topology = live_calls.topology
        self._live_calls = live_calls
        self._ledger = ledger
        self._has_calls = np.bincount(topology.class_of, makes_calls(topology), len(topology.classes)) > 0
        """Whether each class has any aggregate whose traffic comes as calls."""
        self._failures: list[dict[str, Any]] = []
        """A row for each link failure so far, with its time, links, dropped calls and time to recover."""

        self._offered_rates = np.zeros(1 + len(topology.classes))
        """The total load now offered, in erlangs, and then what each class could earn per unit of time."""
        self._offered_integrals = np.zeros(1 + len(topology.classes))
        """The time integrals of `_offered_rates`, up to their last change."""
        self._loads_changed_at = 0.0

        self._last_sample = self._read(0)
        self._batch_edges: list[_Reading] = []
        """The run's cumulative totals at the end of the warm-up, and of each equal period after it.

        The periods are the batches whose means give the confidence intervals.
        """
        self._samples = array("d")
        """The rows of timeseries.csv, end to end, since a dict for each would take too much memory."""
        self._recent_shares: deque[float] = deque(maxlen=_USUAL_SAMPLES)
        """The share of the offered revenue that was earned in each of the latest samples."""
        self._recoveries: list[_Recovery] = []

    def note_loads(self, loads: Floats) -> None:
        """Note that the aggregates are offered these loads in erlangs from now on, at the present worths."""
        topology = self._live_calls.topology
        self._offered_integrals = self._offered_so_far()
        self._loads_changed_at = self._live_calls.now
        revenue_rates = loads * self._live_calls.worths.mean
        by_class = np.bincount(topology.class_of, revenue_rates, len(topology.classes))
        self._offered_rates = np.append(loads.sum(), by_class)

    def _offered_so_far(self) -> Floats:
        """Return the integrals of the offered load and of the offered revenue, from the start until now."""
        elapsed = self._live_calls.now - self._loads_changed_at
        return self._offered_integrals + self._offered_rates * elapsed

    def _read(self, trades: int) -> _Reading:
        live_calls = self._live_calls
        offered = self._offered_so_far()
        earned = live_calls.earned_by_class()
        for name, amount in self._ledger.accounts.steady.earned_until(live_calls.now).items():
            earned[live_calls.topology.class_index[name]] += amount
        counts = live_calls.arrays.counts[EVER].copy()
        return _Reading(live_calls.now, counts, earned, offered.item(0), offered[1:], trades)

    def mark_batch_edge(self, trades: int) -> None:
        """Note the run's totals at the end of the warm-up, or of one of the periods used for batch means.

        `trades` is the number of trades since the auction that opened the run.
        """
        self._batch_edges.append(self._read(trades))

    def note_failure(self, links: list[str], dropped: int) -> None:
        """Note that these links have just failed and dropped some calls, and watch for the recovery."""
        failure = {"time": self._live_calls.now, "links": links, "dropped": dropped, "recovery_time": None}
        self._failures.append(failure)
        if self._recent_shares:
            usual_share = sum(self._recent_shares) / len(self._recent_shares)
            self._recoveries.append(_Recovery(failure, usual_share))

    def sample(self, trades: int, links_down: int) -> dict[str, Any]:
        """Add a row to the time series, for what has happened since the sample before, and return the row.

        `trades` counts those since the opening plan. Only the keys in `TIMESERIES` reach timeseries.csv.
        """
        before = self._last_sample
        now = self._read(trades)
        self._last_sample = now
        span = now.time - before.time
        counts = (now.counts - before.counts).sum(axis=0).tolist()
        earned = max(0.0, float((now.earned - before.earned).sum()))
        offered_revenue = float((now.offered_revenue - before.offered_revenue).sum())
        blocking = counts[BLOCKED] / max(1, counts[OFFERED])
        if not self._has_calls.any():
            blocking = _share_not_earned(earned, offered_revenue)
        mean_load = (now.load_integral - before.load_integral) / span
        row = {
            "time": now.time,
            "load": float(f"{mean_load:.9g}"),
            "offered": counts[OFFERED],
            "blocked": counts[BLOCKED],
            "dropped": counts[DROPPED],
            "blocking": blocking,
            "revenue_rate": earned / span,
            "in_progress": int(self._live_calls.arrays.class_occupancy.sum()),
            "trades": now.trades - before.trades,
            "links_down": links_down,
        }
        self._samples.extend(row[name] for name in TIMESERIES)

        if offered_revenue:
            self._check_recoveries(before.time, earned / offered_revenue)
        return row

    def _check_recoveries(self, sample_start: float, share: float) -> None:
        """Note the recovery time of each earlier link failure, if earnings are about back to normal.

        `share` is the part of the offered revenue that was earned in the sample that began at `sample_start`.
        It is also kept, to set what is normal for later failures.
        """
        unfinished = []
        for recovery in self._recoveries:
            failure = recovery.failure
            if sample_start >= failure["time"] and share >= _RECOVERED * recovery.usual_share:
                failure["recovery_time"] = sample_start - failure["time"]
            else:
                unfinished.append(recovery)
        self._recoveries = unfinished
        self._recent_shares.append(share)

    def timeseries(self) -> Iterator[list[float]]:
        """Yield the rows of timeseries.csv, with whole numbers as ints."""
        columns = len(TIMESERIES)
        for start in range(0, len(self._samples), columns):
            row = self._samples[start : start + columns]
            yield [int(value) if value.is_integer() else value for value in row]

    def totals(self, class_names: list[str], trade_cost: float) -> dict[str, Any]:
        """Return a finished run's figures for the time after the warm-up, in all and for each named class."""
        first = self._batch_edges[0]
        last = self._batch_edges[-1]
        overall = self._call_figures(slice(None))
        trades = last.trades - first.trades
        trade_cost_rate = trade_cost * trades / (last.time - first.time)
        recovery_times = [row["recovery_time"] for row in self._failures if row["recovery_time"] is not None]

        class_rows = []
        for name in class_names:
            index = self._live_calls.topology.class_index[name]
            class_rows.append({"name": name, **self._call_figures(slice(index, index + 1))})

        return {
            **overall,
            "trades": trades,
            "net_revenue_rate": overall["revenue_rate"] - trade_cost_rate,
            "recovery_time": sum(recovery_times) / len(recovery_times) if recovery_times else None,
            "failures": self._failures,
            "classes": class_rows,
        }

    def _call_figures(self, classes: slice) -> dict[str, Any]:
        """Return the counts of calls, the blocking and the revenue rate of a range of classes together."""
        live_calls = self._live_calls
        edges = self._batch_edges
        counts = live_calls.arrays.counts[AFTER_WARMUP, classes].sum(axis=0).tolist()

        batch_spans = np.diff([edge.time for edge in edges])
        batch_revenues = np.diff([edge.earned[classes].sum() for edge in edges])
        revenue_rate, *revenue_rate_interval = mean_interval((batch_revenues / batch_spans).tolist())

        if self._has_calls[classes].any():
            blocking = counts[BLOCKED] / max(1, counts[OFFERED])
            blocking_interval = self._blocking_interval(classes)
        else:
            batch_offers = np.diff([edge.offered_revenue[classes].sum() for edge in edges])
            blocking = _share_not_earned(float(batch_revenues.sum()), float(batch_offers.sum()))
            shares = map(_share_not_earned, batch_revenues.tolist(), batch_offers.tolist(), strict=True)
            _, *limits = mean_interval(list(shares))
            blocking_interval = np.clip(np.array(limits), [0, blocking], [blocking, 1]).tolist()
        return {
            "offered": counts[OFFERED],
            "blocked": counts[BLOCKED],
            "dropped": counts[DROPPED],
            "completed": counts[COMPLETED],
            "in_progress": live_calls.in_progress_since_warmup(classes),
            "blocking": blocking,
            "blocking_ci": blocking_interval,
            "revenue_rate": revenue_rate,
            "revenue_rate_ci": revenue_rate_interval,
        }

    def _blocking_interval(self, classes: slice) -> list[float]:
        """Return the confidence interval for the share of a range of classes' calls that were blocked."""
        topology = self._live_calls.topology
        batch_counts = np.diff([edge.counts[classes].sum(axis=0) for edge in self._batch_edges], axis=0)
        # The more calls that an aggregate has at once, the longer its bursts of blocking can be.
        burst = 1 + math.sqrt(topology.load[makes_calls(topology)].max(initial=0))
        return share_interval(batch_counts[:, BLOCKED].tolist(), batch_counts[:, OFFERED].tolist(), burst)


def _share_not_earned(earned: float, offered: float) -> float:
    """Return the blocking of traffic that makes no calls: the share of its offered revenue that is lost."""
    return round(max(0.0, 1 - earned / offered), _SHARE_DIGITS) if offered else 0.0
