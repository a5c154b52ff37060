"""Every aggregate's revenue curve, tabulated once so that trading never has to call a valuation.

A curve is kept in one of three ways. Most are *tables*, with a point for each number of steps; aggregates
with the same demand share one. A *straight* curve, such as steady traffic's, may have billions of steps, so
it is kept as a slope and a whole revenue. A *bent* curve is a straight one that sealed quotes have given
several slopes, and is kept as runs of steps.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ...scenarios.scenario import ValuesAndCosts
from ...scenarios.topology import Floats, Ints, Topology, ints
from ..faults import AgentError, blame
from ..kernels.kernel import kernel
from .fixed import Fixed
from .private import PrivateValues
from .valuation import Demand, Valuation, most_bandwidth, straight_table

Runs = tuple[Ints, Floats]
"""A revenue curve or bids in run-length form: each run's count of bandwidth steps, and its worth per step."""
TOTAL = 1
"""The index at which the short table of a straight revenue curve holds the most that the curve earns."""
_ROUNDING = 1e-13
"""Revenues or volumes that differ by less than this share are the same, but for rounding."""
_SAME_GAIN = 1e-10
"""Successive steps of a revenue curve count as gaining alike if their gains differ by under this share.

It is wider than _ROUNDING, since a gain is the difference of two larger revenues.
"""
_ALLOWED_DIP = 1e-9
"""The share of its final revenue by which a valuation's curve may fall through rounding, with no error."""


class Curves(NamedTuple):
    """Each aggregate's revenue by the steps of bandwidth that it holds, in truth or by its sealed quotes.

    A step is the least bandwidth that a traffic class trades.

    From n steps, aggregate a earns ``points[first[a] + min(n, last[a])]``. If it has a `slope`, it earns that
    from each step instead, up to ``points[first[a] + TOTAL]`` in all.
    """

    points: Floats
    """All aggregates' tables of revenue by steps of bandwidth held, joined end to end."""
    first: Ints
    """The index in `points` at which each aggregate's table of revenue starts."""
    last: Ints
    """The steps of bandwidth at which each aggregate's revenue curve ends. More earn nothing."""
    step: Ints
    """The least bandwidth that each traffic class trades, called its step, in units."""
    offered: Floats
    """What each aggregate would earn if nothing were blocked, or NaN if its valuation has no such ceiling."""
    slope: Floats
    """What each step of bandwidth earns an aggregate whose revenue curve is straight, or else 0."""
    bent: Mapping[int, Runs] = {}
    """The piecewise linear curves that sealed quotes have made of straight revenue curves, by aggregate.

    Each is a count of steps and a gain per step for each piece. The other fields give these aggregates no
    revenue, so a kernel that reads only those cannot value them.
    """

    @property
    def grain(self) -> int:
        """The largest power of ten that divides every class's step (its least tradable bandwidth).

        Counting bandwidth in it makes results independent of the scenario's choice of unit.
        """
        common_divisor = math.gcd(*self.step.tolist())
        grain = 1
        while common_divisor % (10 * grain) == 0:
            grain *= 10
        return grain

    @property
    def are_concave(self) -> bool:
        """Whether all revenue curves are concave: no step of bandwidth gains more than the one before.

        It is false if any curve is in `bent`, whatever its shape.
        """
        return not self.bent and _are_concave(self.points, self.first, self.last, self.slope)

    def revenues(self, held: Ints) -> Floats:
        """Return what each aggregate earns, given the steps of bandwidth that each holds."""
        revenues = _revenues(self.points, self.first, self.last, self.slope, np.asarray(held, np.int64))
        for aggregate in self.bent:
            revenues[aggregate] = self.at(aggregate, held[aggregate])
        return revenues

    def gains(self, held: Ints) -> Floats:
        """Return the revenue that one more step of bandwidth would add for each aggregate, given `held`."""
        _, next_gains = self.margins(held)
        return next_gains

    def margins(self, held: Ints) -> tuple[Floats, Floats]:
        """Return the revenue that each aggregate gains from its last held step of bandwidth, and its next.

        For an aggregate that holds none, both are the gain of its first step.
        """
        last_gains, next_gains = _margins(
            self.points, self.first, self.last, self.slope, np.asarray(held, np.int64)
        )
        for aggregate, (sizes, gains) in self.bent.items():
            steps = [max(0, held[aggregate] - 1), held[aggregate]]
            runs = np.searchsorted(np.cumsum(sizes), steps, "right")
            last_gains[aggregate], next_gains[aggregate] = np.append(gains, 0)[runs]
        return last_gains, next_gains

    def at(self, aggregate: int, held: Ints) -> Floats:
        """Return what one aggregate earns from each of these numbers of steps of bandwidth."""
        if aggregate in self.bent:
            sizes, gains = self.bent[aggregate]
            return np.interp(held, np.append(0, np.cumsum(sizes)), np.append(0, np.cumsum(sizes * gains)))
        if slope := self.slope[aggregate]:
            return np.minimum(self.points[self.first[aggregate] + TOTAL], held * slope)
        return self.points[self.first[aggregate] + np.minimum(held, self.last[aggregate])]

    def runs(self, aggregate: int) -> Runs:
        """Return an aggregate's revenue curve in run-length form: counts of steps, and the gain per step."""
        if aggregate in self.bent:
            return self.bent[aggregate]
        first = self.first[aggregate]
        last = self.last[aggregate]
        slope = self.slope[aggregate]
        if not slope:
            return _runs(self.points[first : first + last + 1])

        # A straight curve's last step gains less if the volume does not fill it.
        whole_revenue = self.points[first + TOTAL]
        last_gain = whole_revenue - (last - 1) * slope
        if last == 1:
            return ints([1]), np.array([min(slope, last_gain)])
        if whole_revenue >= last * slope * (1 - _ROUNDING):
            return ints([last]), np.array([slope])
        return ints([last - 1, 1]), np.array([slope, max(0.0, last_gain)])

    def reader(self) -> Callable[[int, int, int], float]:
        """Return a function for an aggregate's change in revenue between two holdings, counted in steps.

        For single values in a Python loop, it is much faster than indexing the arrays.
        """
        point = self.points.item
        firsts = self.first.tolist()
        lasts = self.last.tolist()
        slopes = self.slope.tolist()
        bent = self.bent

        def gain(aggregate: int, before: int, after: int) -> float:
            first = firsts[aggregate]
            if slope := slopes[aggregate]:
                whole_revenue = point(first + TOTAL)
                return min(whole_revenue, after * slope) - min(whole_revenue, before * slope)
            if aggregate in bent:
                return np.diff(self.at(aggregate, ints([before, after]))).item()
            last = lasts[aggregate]
            revenue_after = point(first + (after if after < last else last))
            revenue_before = point(first + (before if before < last else last))
            return revenue_after - revenue_before

        return gain

    def replaced(self, runs: Mapping[int, Runs]) -> Self:
        """Return a copy in which some aggregates have new revenue curves, given in run-length form.

        Each run is a count of steps and the gain of each. Only an aggregate whose curve is straight may be
        given runs of several steps.
        """
        if not runs:
            return self
        first = self.first.copy()
        last = self.last.copy()
        slope = self.slope.copy()
        bent = {}
        tables = [self.points]
        point_count = len(self.points)
        for aggregate, (sizes, gains) in runs.items():
            if np.count_nonzero(sizes) < len(sizes):
                gains = gains[sizes > 0]
                sizes = sizes[sizes > 0]

            new_slope = 0.0
            table = np.zeros(1)
            if not self.slope[aggregate]:
                table = np.zeros(len(gains) + 1)
                gains.cumsum(out=table[1:])
            elif gaining_runs := len(np.trim_zeros(gains, "b")):
                sizes = sizes[:gaining_runs]
                gains = gains[:gaining_runs]
                if _is_straight(sizes, gains):
                    new_slope = gains[0]
                    table = np.array(straight_table(sizes @ gains))
                else:
                    bent[aggregate] = sizes, gains

            slope[aggregate] = new_slope
            first[aggregate] = point_count
            last[aggregate] = sizes.sum() if new_slope else len(table) - 1
            tables.append(table)
            point_count += len(table)
        return type(self)(np.concatenate(tables), first, last, self.step, self.offered, slope, bent)


def _is_straight(sizes: Ints, gains: Floats) -> bool:
    """Return whether a revenue curve in run-length form (counts of steps, and their gains) is straight.

    It is if it has one run, perhaps followed by a single step that gains no more.
    """
    return len(sizes) == 1 or (len(sizes) == 2 and sizes[1] == 1 and gains[1] <= gains[0])


@kernel
def revenue_at(points: Floats, first: int, last: int, slope: float, steps: int) -> float:
    """Return an aggregate's revenue from `steps` of bandwidth, given its curve as `Curves` stores it."""
    if slope > 0:
        return min(points[first + TOTAL], steps * slope)
    return points[first + min(steps, last)]


@kernel
def _next_gain(points: Floats, first: int, last: int, slope: float, held: int) -> float:
    """Return the revenue that one more step of bandwidth adds to `held`, on one aggregate's curve."""
    if slope > 0:
        # A difference of two huge sums would hide that a full step gains just what the others do.
        is_last_part_empty = points[first + TOTAL] < last * slope * (1 - _ROUNDING)
        full_steps = last - 1 if is_last_part_empty else last
        if held < full_steps:
            return slope
    return revenue_at(points, first, last, slope, held + 1) - revenue_at(points, first, last, slope, held)


@kernel
def _runs(points: Floats) -> Runs:
    """Return a table of revenue in run-length form: counts of steps that gain alike, and the gain of each."""
    sizes = np.zeros(len(points), np.int64)
    gains = np.zeros(len(points))
    count = 0
    start = 0
    for end in range(1, len(points)):
        gain = points[end] - points[end - 1]
        # After the last step the next gain is NaN, which is like no other, and so ends the last run.
        next_gain = points[end + 1] - points[end] if end + 1 < len(points) else np.nan
        if not abs(next_gain - gain) <= _SAME_GAIN * next_gain:
            sizes[count] = end - start
            gains[count] = (points[end] - points[start]) / (end - start)
            count += 1
            start = end
    return sizes[:count], gains[:count]


@kernel
def _are_concave(points: Floats, first: Ints, last: Ints, slope: Floats) -> bool:
    for aggregate in range(len(first)):
        if slope[aggregate]:
            continue
        for index in range(first[aggregate] + 2, first[aggregate] + last[aggregate] + 1):
            gain = points[index] - points[index - 1]
            gain_before = points[index - 1] - points[index - 2]
            if gain > gain_before + _ROUNDING * points[index]:
                return False
    return True


@kernel
def _revenues(points: Floats, first: Ints, last: Ints, slope: Floats, held: Ints) -> Floats:
    revenues = np.zeros(len(first))
    for index in range(len(first)):
        revenues[index] = revenue_at(points, first[index], last[index], slope[index], held[index])
    return revenues


@kernel
def _margins(points: Floats, first: Ints, last: Ints, slope: Floats, held: Ints) -> tuple[Floats, Floats]:
    last_gains = np.zeros(len(first))
    next_gains = np.zeros(len(first))
    for index in range(len(first)):
        one_fewer = max(0, held[index] - 1)
        last_gains[index] = _next_gain(points, first[index], last[index], slope[index], one_fewer)
        next_gains[index] = _next_gain(points, first[index], last[index], slope[index], held[index])
    return last_gains, next_gains


def tabulate(
    worths: ValuesAndCosts,
    topology: Topology,
    valuations: list[Valuation],
    loads: Floats,
    require_room: Callable[[int], None],
) -> Curves:
    """Return every aggregate's true revenue curve, from each class's valuation and each aggregate's load.

    `require_room` is called with the number of points that the tables may need, and raises if that is too
    many. A valuation that raises, or whose curve is not valid, leads to an `AgentError`.
    """
    most = most_bandwidth(topology)
    revenue = _revenue_per_connection(worths, topology)
    first = np.zeros(len(loads), np.int64)
    last = np.zeros(len(loads), np.int64)
    offered = np.zeros(len(loads))
    slope = np.zeros(len(loads))
    tables = [np.zeros(1)]
    point_count = 1
    classes = list(zip(topology.classes, valuations, strict=True))

    for class_index, (traffic_class, valuation) in enumerate(classes):
        # Tabulate each distinct demand once. `demand_index` says which demand each member has.
        members = np.flatnonzero(topology.class_of == class_index)
        if isinstance(valuation, PrivateValues):
            demands, demand_index = _distinct_buyers(worths, topology, members)
        else:
            demands, demand_index = _distinct_demands(
                loads[members], traffic_class.bandwidth, revenue[members]
            )
        require_room(point_count + sum(valuation.curve_size(demand, most) for demand in demands))

        who = f"the valuation of class {traffic_class.name}"
        try:
            class_tables = [np.asarray(valuation.curve(demand, most), np.float64) for demand in demands]
            class_offered = np.array([valuation.offered(demand) for demand in demands], np.float64)
            offered[members] = class_offered[demand_index]
        except Exception as error:
            raise blame(error, who, valuation) from error
        _check_tables(class_tables, demands, valuation, who)

        lengths = ints([len(table) for table in class_tables])
        first[members] = (point_count + np.cumsum(lengths) - lengths)[demand_index]
        last[members] = lengths[demand_index] - 1
        tables += class_tables
        point_count += int(lengths.sum())

        # A straight curve's table does not list its steps, so give it its slope and its real end.
        if isinstance(valuation, Fixed):
            slope[members] = np.where(loads[members] > 0, revenue[members] / traffic_class.bandwidth, 0)
            volume = np.ceil(loads[members] * traffic_class.bandwidth * (1 - _ROUNDING))
            last[members] = np.where(revenue[members] > 0, volume, 0)
        elif isinstance(valuation, PrivateValues):
            for member, index in zip(members.tolist(), demand_index, strict=True):
                buyer = demands[index]
                if valuation.is_straight(buyer):
                    slope[member] = buyer.values[0]
                    last[member] = buyer.quantity if buyer.values[0] > 0 else 0

    steps = [valuation.step(traffic_class.bandwidth) for traffic_class, valuation in classes]
    return Curves(np.concatenate(tables), first, last, ints(steps), offered, slope)


def _revenue_per_connection(worths: ValuesAndCosts, topology: Topology) -> Floats:
    """Return what one connection of each aggregate earns: its class's revenue, unless it has its own."""
    by_class = np.array([traffic_class.revenue for traffic_class in topology.classes], np.float64)
    revenue = by_class[topology.class_of]
    for key, own_revenue in worths.revenues.items():
        revenue[topology.aggregate_index[key]] = own_revenue
    return revenue


def _distinct_buyers(worths: ValuesAndCosts, topology: Topology, aggregates: Ints) -> tuple[list[Any], Ints]:
    """Return the distinct `Buyer`s behind some aggregates, and the index of each aggregate's among them."""
    index_of: dict[Any, int] = {}
    indices = []
    for aggregate in aggregates.tolist():
        buyer = worths.buyers[topology.aggregates[aggregate].traffic_class]
        indices.append(index_of.setdefault(buyer, len(index_of)))
    return list(index_of), ints(indices)


def _distinct_demands(loads: Floats, width: int, revenues: Floats) -> tuple[list[Any], Ints]:
    """Return the distinct `Demand`s of one class's aggregates, and each aggregate's index among them."""
    # As complex numbers, pairs of a load and a revenue are told apart by one quick sort.
    pairs, indices = np.unique(loads + 1j * revenues, return_inverse=True)
    return [Demand(pair.real, width, pair.imag) for pair in pairs.tolist()], indices


def _check_tables(tables: list[Floats], demands: list[Any], valuation: Valuation, who: str) -> None:
    """Raise `AgentError` if any table that a valuation gave for these demands is not valid."""
    for table, demand in zip(tables, demands, strict=True):
        if not _rises_from_zero(table):
            cause = f"at load {demand.load:g}, its revenue must be finite, start at 0 and never fall"
            raise AgentError.at(valuation.revenue, f"{who}: {cause}")


def _rises_from_zero(table: Floats) -> bool:
    """Return whether a table of revenue is valid: it starts at 0, stays finite and never falls."""
    if not (table[0] == 0 and table[-1] < np.inf):
        return False
    return bool((table[1:] >= table[:-1] - _ALLOWED_DIP * table[-1]).all())
