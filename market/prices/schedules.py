"""Demand schedules: how much bandwidth each aggregate wants at each price."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...agents.kernels.compiled import kernel
from ...agents.valuations.curves import TOTAL, Curves, Runs
from ...scenarios.topology import Floats, Ints


class Schedules(NamedTuple):
    """Aggregate a has the pieces from `start[a]` up to `end[a]`, in which it bids less and less.

    In piece i it bids `gain[i]` a unit, for the bandwidth from `edge[i]` to `edge[i + 1]`. All the bandwidth
    up to `edge[i]` is worth `worth[i]`.
    """

    gain: Floats
    edge: Floats
    worth: Floats
    start: Ints
    end: Ints

    @classmethod
    def of(cls, curves: Curves, class_of: Ints) -> "Schedules":
        """The curves' concave hulls. No price can tell a curve from its hull, so a bound stays valid."""
        _, tables, which = np.unique(curves.first, return_index=True, return_inverse=True)
        slope, last, step = curves.slope[tables], curves.last[tables], curves.step[class_of[tables]]
        gain, edge, worth, end = _hulls(curves.points, curves.first[tables], last * (slope == 0), step)
        # A straight curve has a piece for its whole steps, and one for the last, which it may not fill.
        at, slope, last, step = (column[slope > 0] for column in (curves.first[tables], slope, last, step))
        gain[at], edge[at + 1], worth[at + 1] = slope / step, (last - 1) * step, (last - 1) * slope
        edge[at + 2], worth[at + 2] = last * step, curves.points[at + TOTAL]
        gain[at + 1] = np.minimum(gain[at], (worth[at + 2] - worth[at + 1]) / step)
        end[curves.slope[tables] > 0] = at + 2
        schedules = cls(gain, edge, worth, curves.first, end[which])
        return schedules.replaced(curves.bent, curves.step[class_of]) if curves.bent else schedules

    def replaced(self, runs: Mapping[int, Runs], width: Ints) -> "Schedules":
        """These aggregates' schedules made anew, from steps of their `width`.

        A gain that rises is levelled up.
        """
        start, end = self.start.copy(), self.end.copy()
        parts, size = [(self.gain, self.edge, self.worth)], len(self.gain)
        for aggregate, (steps, gains) in runs.items():
            gains = np.maximum.accumulate(gains[::-1])[::-1]
            edge = np.append(0.0, np.cumsum(steps)) * width[aggregate]
            parts.append(
                (np.append(gains / width[aggregate], 0), edge, np.append(0, np.cumsum(steps * gains)))
            )
            start[aggregate], end[aggregate] = size, size + len(steps)
            size += len(edge)
        gain, edge, worth = map(np.concatenate, zip(*parts, strict=True))
        return Schedules(gain, edge, worth, start, end)

    @classmethod
    def flat(cls, rate: Floats, bandwidth: Floats) -> "Schedules":
        """Each aggregate bids one rate for all of some bandwidth."""
        zero, start = 0 * rate, 2 * np.arange(len(rate))
        gain, edge, worth = (
            np.column_stack(pair).ravel()
            for pair in ((rate, zero), (zero, bandwidth), (zero, rate * bandwidth))
        )
        return cls(gain, edge, worth, start, start + (bandwidth > 0))

    def above(self, price: float | Floats) -> "Schedules":
        """Only the pieces that are worth more than `price` per unit."""
        return self._replace(
            end=first_over(self.gain, self.start, self.end, np.zeros(len(self.start)) + price, -1.0)
        )

    @property
    def wanted(self) -> Floats:
        return self.edge[self.end]

    def piece_at(self, bandwidth: Floats, which: Ints | slice = slice(None)) -> Ints:
        """The piece that each aggregate's next unit is in; `end` once it wants no more."""
        start = self.start[which]
        return first_over(self.edge, start + 1, self.end[which] + 1, np.array(bandwidth, np.float64), 1.0) - 1

    def worth_of(self, bandwidth: Floats, which: Ints | slice = slice(None)) -> Floats:
        piece = self.piece_at(bandwidth, which)
        return self.worth[piece] + (piece < self.end[which]) * self.gain[piece] * (
            bandwidth - self.edge[piece]
        )

    def surplus(self, price: Floats) -> float:
        """The sum over aggregates of the most that each can gain at its price per unit."""
        end = self.above(price).end
        return float((self.worth[end] - self.edge[end] * np.where(end > self.start, price, 0.0)).sum())


@kernel
def _hulls(points: Floats, first: Ints, last: Ints, width: Ints) -> tuple[Floats, Floats, Floats, Ints]:
    gain, edge, worth, end = (
        np.zeros(len(points)),
        np.zeros(len(points)),
        np.zeros(len(points)),
        np.zeros(len(first), np.int64),
    )
    for table in range(len(first)):
        at = start = first[table]
        for steps in range(1, last[table] + 1):
            bandwidth, value = steps * width[table], points[start + steps]
            while at > start and gain[at - 1] <= (value - worth[at]) / (bandwidth - edge[at]) * (1 + 1e-11):
                at -= 1
            gain[at], edge[at + 1], worth[at + 1] = (
                (value - worth[at]) / (bandwidth - edge[at]),
                bandwidth,
                value,
            )
            at += 1
        end[table] = at
    return gain, edge, worth, end


@kernel
def first_over(values: Floats, low: Ints, high: Ints, limit: Floats, sign: float) -> Ints:
    """In each range, the first value over its limit; or with a sign of -1, the first that is not."""
    found = np.zeros(len(low), np.int64)
    for index in range(len(low)):
        left, right = low[index], high[index]
        while left < right:
            middle = (left + right) >> 1
            if (values[middle] > limit[index]) == (sign > 0):
                right = middle
            else:
                left = middle + 1
        found[index] = left
    return found
