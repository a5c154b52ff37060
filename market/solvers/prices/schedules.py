"""Demand schedules, which say how much bandwidth each aggregate wants at each price.

A schedule is the concave hull of a revenue curve, stored as straight pieces of falling slope.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import kernel
from ....agents.valuations.curves import TOTAL, Curves, Runs
from ....scenarios.topology import Floats, Ints

RISING = 1.0
"""The `direction` that tells `bisect` that its values are sorted upward."""
FALLING = -1.0
"""The `direction` that tells `bisect` that its values are sorted downward."""
_SAME_SLOPE = 1e-11
"""The relative difference under which two segments of a demand curve have one slope, and are merged."""


class Schedules(NamedTuple):
    """The demand schedules of all aggregates, as concave, piecewise linear curves of worth by bandwidth.

    Aggregate a has the pieces from `start[a]` up to `end[a]`, in which it bids less and less. In piece i it
    bids `gain[i]` a unit, for the bandwidth from `edge[i]` to `edge[i + 1]`.
    """

    gain: Floats
    """The bid for a bandwidth unit in each straight segment of the aggregates' worth curves: its slope."""
    edge: Floats
    """The bandwidth at which each straight segment of the aggregates' worth curves starts.

    At the index `end[a]`, it is all the bandwidth that aggregate a wants.
    """
    worth: Floats
    """What an aggregate would pay for all the bandwidth up to each breakpoint (`edge`) of its curve."""
    start: Ints
    """The index of the first straight segment of each aggregate's worth curve."""
    end: Ints
    """The index just past the last straight segment of each aggregate's worth curve."""

    @classmethod
    def of(cls, curves: Curves, class_of: Ints) -> "Schedules":
        """Return the concave hulls of the aggregates' revenue curves.

        No price can tell a curve from its hull, so a bound that is found from the hulls stays valid.
        """
        width = curves.step[class_of]
        gain, edge, worth, end = _concave_hulls(curves.points, curves.first, curves.last, curves.slope, width)
        schedules = cls(gain, edge, worth, curves.first, end)
        return schedules.replaced(curves.bent, width) if curves.bent else schedules

    def replaced(self, runs: Mapping[int, Runs], width: Ints) -> "Schedules":
        """Return a copy in which some aggregates' demand schedules are made anew from other bids.

        `runs` gives each such aggregate's bids in stretches: the steps in each stretch, and its bid for a
        step.

        `width` is the bandwidth of each aggregate's step. A bid that is lower than a later one is raised to
        match it, so that the schedule falls.
        """
        start = self.start.copy()
        end = self.end.copy()
        tables = [(self.gain, self.edge, self.worth)]
        size = len(self.gain)
        for aggregate, (steps, bids) in runs.items():
            falling_bids = np.maximum.accumulate(bids[::-1])[::-1]
            gain = np.append(falling_bids / width[aggregate], 0)
            edge = np.append(0.0, np.cumsum(steps)) * width[aggregate]
            worth = np.append(0, np.cumsum(steps * falling_bids))
            tables.append((gain, edge, worth))
            start[aggregate] = size
            end[aggregate] = size + len(steps)
            size += len(edge)
        gain, edge, worth = map(np.concatenate, zip(*tables, strict=True))
        return Schedules(gain, edge, worth, start, end)

    @classmethod
    def flat(cls, rate: Floats, bandwidth: Floats) -> "Schedules":
        """Return schedules in which each aggregate bids one `rate` a unit for all of its `bandwidth`."""
        # Each aggregate has two rows: one for its only piece, and one for that piece's end.
        zero = 0 * rate
        gain = np.column_stack((rate, zero)).ravel()
        edge = np.column_stack((zero, bandwidth)).ravel()
        worth = np.column_stack((zero, rate * bandwidth)).ravel()
        start = 2 * np.arange(len(rate))
        end = np.where(bandwidth > 0, start + 1, start)
        return cls(gain, edge, worth, start, end)

    def above(self, price: float | Floats) -> "Schedules":
        """Return the demand schedules without the bandwidth for which they bid `price` a unit or less."""
        prices = np.zeros(len(self.start)) + price
        end = bisect_each(self.gain, self.start, self.end, prices, FALLING)
        return Schedules(self.gain, self.edge, self.worth, self.start, end)

    @property
    def wanted(self) -> Floats:
        """The most bandwidth that each aggregate bids for."""
        return self.edge[self.end]

    def worth_of(self, bandwidth: Floats, aggregates: Ints) -> Floats:
        """Return what each amount of `bandwidth` is worth to the aggregate at the same index."""
        return _worths(self, aggregates, np.array(bandwidth, np.float64))


@kernel
def _concave_hulls(
    points: Floats, first: Ints, last: Ints, slope: Floats, width: Ints
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the concave hull of each aggregate's revenue curve, as straight segments.

    The curves are given by fields of `Curves`. The result is the `gain`, `edge`, `worth` and `end` of
    `Schedules`.

    Each hull is built by the monotone chain algorithm, in the rows that its curve has in `points`. So
    aggregates that share a curve's table share its pieces too.
    """
    gain = np.zeros(len(points))
    edge = np.zeros(len(points))
    worth = np.zeros(len(points))
    end = np.zeros(len(first), np.int64)
    end_of_table = np.zeros(len(points), np.int64)
    for aggregate in range(len(first)):
        start = first[aggregate]
        piece = start
        if end_of_table[start]:
            piece = end_of_table[start]
        elif slope[aggregate] > 0:
            # A straight curve has a piece for its whole steps, and one for the last, which it may not fill.
            whole_steps = last[aggregate] - 1
            gain[start] = slope[aggregate] / width[aggregate]
            edge[start + 1] = whole_steps * width[aggregate]
            worth[start + 1] = whole_steps * slope[aggregate]
            edge[start + 2] = last[aggregate] * width[aggregate]
            worth[start + 2] = points[start + TOTAL]
            gain[start + 1] = min(gain[start], (worth[start + 2] - worth[start + 1]) / width[aggregate])
            piece += 2
        else:
            for steps in range(1, last[aggregate] + 1):
                bandwidth = steps * width[aggregate]
                revenue = points[start + steps]
                # Drop the earlier pieces that are no steeper than the line from their end to this point.
                while piece > start:
                    new_gain = (revenue - worth[piece]) / (bandwidth - edge[piece])
                    if gain[piece - 1] <= new_gain * (1 + _SAME_SLOPE):
                        piece -= 1
                    else:
                        break
                gain[piece] = (revenue - worth[piece]) / (bandwidth - edge[piece])
                edge[piece + 1] = bandwidth
                worth[piece + 1] = revenue
                piece += 1
        end[aggregate] = piece
        end_of_table[start] = piece
    return gain, edge, worth, end


@kernel
def end_above(schedules: Schedules, aggregate: int, price: float) -> int:
    """Return the index just past the last segment of an aggregate's demand that bids over `price` a unit."""
    return bisect(schedules.gain, schedules.start[aggregate], schedules.end[aggregate], price, FALLING)


@kernel
def piece_of(schedules: Schedules, aggregate: int, bandwidth: float) -> int:
    """Return the index of the segment of an aggregate's demand schedule for its next unit after `bandwidth`.

    If it wants no more, this is the index just past its last segment.
    """
    start = schedules.start[aggregate]
    end = schedules.end[aggregate]
    return bisect(schedules.edge, start + 1, end + 1, bandwidth, RISING) - 1


@kernel
def worth_at(schedules: Schedules, aggregate: int, bandwidth: float) -> float:
    """Return what an amount of bandwidth is worth to an aggregate, by its schedule."""
    piece = piece_of(schedules, aggregate, bandwidth)
    gain = schedules.gain[piece] if piece < schedules.end[aggregate] else 0.0
    return schedules.worth[piece] + gain * (bandwidth - schedules.edge[piece])


@kernel
def _worths(schedules: Schedules, aggregates: Ints, bandwidth: Floats) -> Floats:
    worths = np.zeros(len(aggregates))
    for index in range(len(aggregates)):
        worths[index] = worth_at(schedules, aggregates[index], bandwidth[index])
    return worths


@kernel
def bidders_surplus(schedules: Schedules, prices: Floats, pair_of: Ints) -> float:
    """Return the sum of the most that each aggregate can gain by buying at the price between its two nodes.

    `prices` holds the price of a unit for each pair of nodes, and `pair_of` holds each aggregate's pair.
    """
    surplus = np.zeros(len(pair_of))
    for aggregate in range(len(surplus)):
        price = prices[pair_of[aggregate]]
        end = end_above(schedules, aggregate, price)
        # One that buys nothing pays nothing, even at the infinite price of a pair that has no route.
        price_paid = price if end > schedules.start[aggregate] else 0.0
        surplus[aggregate] = schedules.worth[end] - schedules.edge[end] * price_paid
    return total(surplus)


@kernel
def bisect(values: Floats, left: int, right: int, limit: float, direction: float) -> int:
    """Return the index at which the sorted values from `left` up to `right` pass a limit, or else `right`.

    If the `direction` is RISING, that is the first value over the limit. If it is FALLING, it is the first
    value that is not over the limit.
    """
    while left < right:
        middle = (left + right) >> 1
        if (values[middle] > limit) == (direction > 0):
            right = middle
        else:
            left = middle + 1
    return left


@kernel
def bisect_each(values: Floats, left: Ints, right: Ints, limit: Floats, direction: float) -> Ints:
    """Apply `bisect` to several ranges of one array, each with its own limit, and return the indices."""
    found = np.zeros(len(left), np.int64)
    for index in range(len(left)):
        found[index] = bisect(values, left[index], right[index], limit[index], direction)
    return found
