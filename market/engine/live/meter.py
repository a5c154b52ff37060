"""Measures a live run: samples over time, batch means, and recovery from failures."""

import math
from array import array
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....logs.results.intervals import mean_interval, share_interval
from ....logs.results.result import TIMESERIES
from ....scenarios.topology import Floats, Ints
from .calls import BLOCKED, COMPLETED, COUNTED, DROPPED, EVER, OFFERED
from .switchboard import Switchboard

_RECOVERED = 0.95


class _Reading(NamedTuple):
    """Running totals at one time."""

    time: float
    counts: Ints
    earned: Floats
    erlang_time: float
    offered_revenue: float
    rounds: int


class Meter:
    def __init__(self, switchboard: Switchboard) -> None:
        self.switchboard = switchboard
        self.revenue = switchboard.calls.revenue
        self.failures: list[dict[str, Any]] = []
        self._offered, self._offering, self._since = np.zeros(2), np.zeros(2), 0.0
        """Erlangs and their revenue: summed over time up to `_since`, and as offered from then on."""
        self._sampled = self._read(0)
        self._edges: list[_Reading] = []
        self._samples = array("d")
        self._recent_shares: deque[float] = deque(maxlen=10)
        self._recovering: list[tuple[dict[str, Any], float]] = []

    def offer(self, loads: Floats) -> None:
        """Note that these loads are offered from now on."""
        self._offered, self._since = self._offered_so_far(), self.switchboard.now
        self._offering = np.array(
            [loads.sum(), (loads * self.revenue[self.switchboard.topology.class_of]).sum()]
        )

    def _offered_so_far(self) -> Floats:
        return self._offered + self._offering * (self.switchboard.now - self._since)

    def _read(self, rounds: int) -> _Reading:
        board = self.switchboard
        (erlang_time, revenue) = self._offered_so_far().tolist()
        earned = board.call_time() * self.revenue
        return _Reading(board.now, board.calls.counts[EVER].copy(), earned, erlang_time, revenue, rounds)

    def mark_batch(self, rounds: int) -> None:
        self._edges.append(self._read(rounds))

    def note_failure(self, links: list[str], dropped: int) -> None:
        failure = {"time": self.switchboard.now, "links": links, "dropped": dropped, "recovery_time": None}
        self.failures.append(failure)
        if self._recent_shares:
            self._recovering.append((failure, sum(self._recent_shares) / len(self._recent_shares)))

    def sample(self, rounds: int, links_down: int) -> dict[str, Any]:
        """What happened since the sample before."""
        before = self._sampled
        now = self._read(rounds)
        self._sampled = now
        span = now.time - before.time
        counts = (now.counts - before.counts).sum(axis=0).tolist()
        earned = float((now.earned - before.earned).sum())
        row = {
            "time": now.time,
            "load": float(f"{(now.erlang_time - before.erlang_time) / span:.9g}"),
            "offered": counts[OFFERED],
            "blocked": counts[BLOCKED],
            "dropped": counts[DROPPED],
            "blocking": counts[BLOCKED] / max(1, counts[OFFERED]),
            "revenue_rate": earned / span,
            "in_progress": int(self.switchboard.calls.active.sum()),
            "trades": now.rounds - before.rounds,
            "links_down": links_down,
        }
        self._samples.extend(row[name] for name in TIMESERIES)
        if offered := now.offered_revenue - before.offered_revenue:
            self._watch_recovery(before.time, earned / offered)
        return row

    def _watch_recovery(self, start: float, share: float) -> None:
        for failure, usual in self._recovering:
            if start >= failure["time"] and share >= _RECOVERED * usual:
                failure["recovery_time"] = start - failure["time"]
        self._recovering = [pair for pair in self._recovering if pair[0]["recovery_time"] is None]
        self._recent_shares.append(share)

    def timeseries(self) -> Iterator[list[float]]:
        for start in range(0, len(self._samples), len(TIMESERIES)):
            yield [
                int(value) if value.is_integer() else value
                for value in self._samples[start : start + len(TIMESERIES)]
            ]

    def totals(self, classes: list[str], trade_cost: float) -> dict[str, Any]:
        """Everything after the warm-up, in all and by class."""
        topology = self.switchboard.topology
        first = self._edges[0]
        last = self._edges[-1]
        overall = self._figures(slice(None))
        trades = last.rounds - first.rounds
        index = topology.class_index
        recoveries = [row["recovery_time"] for row in self.failures if row["recovery_time"] is not None]
        return {
            **overall,
            "trades": trades,
            "net_revenue_rate": overall["revenue_rate"] - trade_cost * trades / (last.time - first.time),
            "recovery_time": sum(recoveries) / len(recoveries) if recoveries else None,
            "failures": self.failures,
            "classes": [
                {"name": name, **self._figures(slice(index[name], index[name] + 1))} for name in classes
            ],
        }

    def _figures(self, classes: slice) -> dict[str, Any]:
        counts = self.switchboard.calls.counts[COUNTED, classes].sum(axis=0).tolist()
        spans = np.diff([edge.time for edge in self._edges])
        rate, *rate_interval = mean_interval(
            (np.diff([edge.earned[classes].sum() for edge in self._edges]) / spans).tolist()
        )
        batches = np.diff([edge.counts[classes].sum(axis=0) for edge in self._edges], axis=0)
        blocking = counts[BLOCKED] / max(1, counts[OFFERED])
        # The more calls that an aggregate has at once, the longer its bursts of blocking can be.
        burst = 1 + math.sqrt(self.switchboard.topology.load.max(initial=0))
        return {
            "offered": counts[OFFERED],
            "blocked": counts[BLOCKED],
            "dropped": counts[DROPPED],
            "completed": counts[COMPLETED],
            "in_progress": self.switchboard.counted_in_progress(classes),
            "blocking": blocking,
            "blocking_ci": share_interval(batches[:, BLOCKED].tolist(), batches[:, OFFERED].tolist(), burst),
            "revenue_rate": rate,
            "revenue_rate_ci": rate_interval,
        }
