"""Demand schedules: how much bandwidth each aggregate wants at each price."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import kernel
from ....agents.valuations.curves import TOTAL, Curves, Runs
from ....scenarios.topology import Floats, Ints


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
        gain, edge, worth, end = _hulls(
            curves.points, curves.first, curves.last, curves.slope, curves.step[class_of]
        )
        schedules = cls(gain, edge, worth, curves.first, end)
        return schedules.replaced(curves.bent, curves.step[class_of]) if curves.bent else schedules

    def replaced(self, runs: Mapping[int, Runs], width: Ints) -> "Schedules":
        """These aggregates' schedules made anew, from steps of their `width`.

        A gain that rises is levelled up.
        """
        start = self.start.copy()
        end = self.end.copy()
        parts = [(self.gain, self.edge, self.worth)]
        size = len(self.gain)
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
        zero = 0 * rate
        start = 2 * np.arange(len(rate))
        gain, edge, worth = (
            np.column_stack(pair).ravel()
            for pair in ((rate, zero), (zero, bandwidth), (zero, rate * bandwidth))
        )
        return cls(gain, edge, worth, start, start + (bandwidth > 0))

    def above(self, price: float | Floats) -> "Schedules":
        """Only the pieces that are worth more than `price` per unit."""
        end = first_over(self.gain, self.start, self.end, np.zeros(len(self.start)) + price, -1.0)
        return Schedules(self.gain, self.edge, self.worth, self.start, end)

    @property
    def wanted(self) -> Floats:
        return self.edge[self.end]

    def worth_of(self, bandwidth: Floats, which: Ints) -> Floats:
        """What each of these amounts is worth to the aggregate beside it."""
        return _worths(self, which, np.array(bandwidth, np.float64))


@kernel
def _hulls(
    points: Floats, first: Ints, last: Ints, slope: Floats, width: Ints
) -> tuple[Floats, Floats, Floats, Ints]:
    """Aggregates that share a table share its pieces."""
    gain = np.zeros(len(points))
    edge = np.zeros(len(points))
    worth = np.zeros(len(points))
    end = np.zeros(len(first), np.int64)
    end_of_table = np.zeros(len(points), np.int64)
    for a in range(len(first)):
        at = start = first[a]
        if end_of_table[start]:
            at = end_of_table[start]
        elif slope[a] > 0:
            # A straight curve has a piece for its whole steps, and one for the last, which it may not fill.
            gain[at] = slope[a] / width[a]
            edge[at + 1], worth[at + 1] = (last[a] - 1) * width[a], (last[a] - 1) * slope[a]
            edge[at + 2], worth[at + 2] = last[a] * width[a], points[at + TOTAL]
            gain[at + 1] = min(gain[at], (worth[at + 2] - worth[at + 1]) / width[a])
            at += 2
        else:
            for steps in range(1, last[a] + 1):
                size = steps * width[a]
                value = points[start + steps]
                while at > start and gain[at - 1] <= (value - worth[at]) / (size - edge[at]) * (1 + 1e-11):
                    at -= 1
                gain[at] = (value - worth[at]) / (size - edge[at])
                edge[at + 1] = size
                worth[at + 1] = value
                at += 1
        end[a] = end_of_table[start] = at
    return gain, edge, worth, end


@kernel
def end_above(schedules: Schedules, a: int, price: float) -> int:
    """The end of an aggregate's pieces that are worth more than `price` per unit."""
    return bisect(schedules.gain, schedules.start[a], schedules.end[a], price, -1.0)


@kernel
def piece_of(schedules: Schedules, a: int, bandwidth: float) -> int:
    """The piece that an aggregate's next unit is in; its `end` once it wants no more."""
    return bisect(schedules.edge, schedules.start[a] + 1, schedules.end[a] + 1, bandwidth, 1.0) - 1


@kernel
def worth_at(schedules: Schedules, a: int, bandwidth: float) -> float:
    piece = piece_of(schedules, a, bandwidth)
    gain = schedules.gain[piece] if piece < schedules.end[a] else 0.0
    return schedules.worth[piece] + gain * (bandwidth - schedules.edge[piece])


@kernel
def _worths(schedules: Schedules, which: Ints, bandwidth: Floats) -> Floats:
    worths = np.zeros(len(which))
    for index in range(len(which)):
        worths[index] = worth_at(schedules, which[index], bandwidth[index])
    return worths


@kernel
def bidders_surplus(schedules: Schedules, prices: Floats, pair_of: Ints) -> float:
    """The sum over aggregates of the most that each can gain at its pair's price per unit."""
    gains = np.zeros(len(pair_of))
    for a in range(len(gains)):
        price = prices[pair_of[a]]
        end = end_above(schedules, a, price)
        gains[a] = schedules.worth[end] - schedules.edge[end] * (price if end > schedules.start[a] else 0.0)
    return total(gains)


@kernel
def bisect(values: Floats, left: int, right: int, limit: float, sign: float) -> int:
    """In a range, the first value over the limit; or with a sign of -1, the first that is not."""
    while left < right:
        middle = (left + right) >> 1
        if (values[middle] > limit) == (sign > 0):
            right = middle
        else:
            left = middle + 1
    return left


@kernel
def first_over(values: Floats, low: Ints, high: Ints, limit: Floats, sign: float) -> Ints:
    """The same for each of several ranges."""
    found = np.zeros(len(low), np.int64)
    for index in range(len(low)):
        found[index] = bisect(values, low[index], high[index], limit[index], sign)
    return found
