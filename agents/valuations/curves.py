"""Every aggregate's revenue curve, tabulated once. Aggregates that are alike share a table."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ...scenarios.scenario import Worths
from ...scenarios.topology import Floats, Ints, Topology, ints
from ..faults import AgentError, blame
from ..kernels.kernel import kernel
from .fixed import Fixed
from .private import PrivateValues
from .valuation import Demand, Valuation, most_bandwidth

Runs = tuple[Ints, Floats]
"""Successive steps in runs that gain alike: how many each run has, and the gain of each of its steps."""
TOTAL = 1
"""Where a straight curve's table holds its whole revenue."""
_ROUNDING = 1e-13
"""A volume that misses a whole number of steps by less than this share is that number."""
_ALIKE = 1e-10
"""Successive steps whose gains differ by less than this share are in one run."""


class Curves(NamedTuple):
    """Aggregate a earns ``points[first[a] + min(n, last[a])]`` from n steps of ``step[its class]`` units.

    If it has a `slope`, it earns that from each step instead, up to ``points[first[a] + TOTAL]`` in all.
    """

    points: Floats
    first: Ints
    last: Ints
    step: Ints
    offered: Floats
    """NaN where the valuation has no such thing."""
    slope: Floats
    bent: Mapping[int, Runs] = {}
    """Straight curves that quotes have bent. The arrays above give these aggregates nothing."""

    @property
    def grain(self) -> int:
        """The largest power of ten that divides every step. Counting in it cancels the choice of unit."""
        common = math.gcd(*self.step.tolist())
        grain = 1
        while common % (10 * grain) == 0:
            grain *= 10
        return grain

    @property
    def never_gain_more(self) -> bool:
        """Whether no step gains more than the one before, but for rounding."""
        return not self.bent and _are_concave(self.points, self.first, self.last, self.slope)

    def revenues(self, held: Ints) -> Floats:
        """What each aggregate earns from so many steps."""
        found = _revenues(self.points, self.first, self.last, self.slope, np.asarray(held, np.int64))
        for aggregate in self.bent:
            found[aggregate] = self.at(aggregate, held[aggregate])
        return found

    def gains(self, held: Ints) -> Floats:
        """What one more step would add for each aggregate."""
        return self.margins(held)[1]

    def margins(self, held: Ints) -> tuple[Floats, Floats]:
        """What each aggregate's last step adds, or its first if it holds none; and what one more would."""
        last, following = _margins(self.points, self.first, self.last, self.slope, np.asarray(held, np.int64))
        for a, (sizes, gains) in self.bent.items():
            runs = np.searchsorted(np.cumsum(sizes), [max(0, held[a] - 1), held[a]], "right")
            last[a], following[a] = np.append(gains, 0)[runs]
        return last, following

    def at(self, aggregate: int, held: Ints) -> Floats:
        """What one aggregate earns from each of these numbers of steps."""
        if aggregate in self.bent:
            sizes, gains = self.bent[aggregate]
            return np.interp(held, np.append(0, np.cumsum(sizes)), np.append(0, np.cumsum(sizes * gains)))
        if slope := self.slope[aggregate]:
            return np.minimum(self.points[self.first[aggregate] + TOTAL], held * slope)
        return self.points[self.first[aggregate] + np.minimum(held, self.last[aggregate])]

    def runs(self, aggregate: int) -> Runs:
        if aggregate in self.bent:
            return self.bent[aggregate]
        first = self.first[aggregate]
        last = self.last[aggregate]
        if slope := self.slope[aggregate]:
            rest = self.points[first + TOTAL] - (last - 1) * slope
            if last == 1 or self.points[first + TOTAL] >= last * slope * (1 - _ROUNDING):
                return ints([last]), np.array([min(slope, rest) if last == 1 else slope])
            return ints([last - 1, 1]), np.array([slope, max(0.0, rest)])
        return _runs(self.points[first : first + last + 1])

    def reader(self) -> Callable[[int, int, int], float]:
        """Gives an aggregate's gain in going from some steps to others, faster than indexing the arrays."""
        point = self.points.item
        firsts = self.first.tolist()
        lasts = self.last.tolist()
        slopes = self.slope.tolist()
        bent = self.bent

        def gain(aggregate: int, before: int, after: int) -> float:
            first = firsts[aggregate]
            last = lasts[aggregate]
            if slope := slopes[aggregate]:
                return min(point(first + TOTAL), after * slope) - min(point(first + TOTAL), before * slope)
            if aggregate in bent:
                return np.diff(self.at(aggregate, ints([before, after]))).item()
            return point(first + (after if after < last else last)) - point(
                first + (before if before < last else last)
            )

        return gain

    def replaced(self, runs: Mapping[int, Runs]) -> Self:
        """These aggregates' curves made anew. Only straight ones may have runs of several steps."""
        if not runs:
            return self
        first = self.first.copy()
        last = self.last.copy()
        slope = self.slope.copy()
        tables = [self.points]
        bent = {}
        size = len(self.points)
        for aggregate, (sizes, gains) in runs.items():
            if np.count_nonzero(sizes) < len(sizes):
                sizes, gains = sizes[sizes > 0], gains[sizes > 0]
            slope[aggregate], table = 0, np.zeros(1)
            if not self.slope[aggregate]:
                table = np.zeros(len(gains) + 1)
                gains.cumsum(out=table[1:])
            elif wanted := len(np.trim_zeros(gains, "b")):
                sizes = sizes[:wanted]
                gains = gains[:wanted]
                if wanted == 1 or (wanted == 2 and sizes[1] == 1 and gains[1] <= gains[0]):
                    slope[aggregate], table = gains[0], np.array([0.0, sizes @ gains, sizes @ gains])
                else:
                    bent[aggregate] = sizes, gains
            first[aggregate], last[aggregate] = size, sizes.sum() if slope[aggregate] else len(table) - 1
            tables.append(table)
            size += len(table)
        return type(self)(np.concatenate(tables), first, last, self.step, self.offered, slope, bent)


@kernel
def revenue_at(points: Floats, first: int, last: int, slope: float, steps: int) -> float:
    """By one aggregate's curve."""
    if slope > 0:
        return min(points[first + TOTAL], steps * slope)
    return points[first + min(steps, last)]


@kernel
def _runs(points: Floats) -> Runs:
    sizes = np.zeros(len(points), np.int64)
    gains = np.zeros(len(points))
    count = 0
    start = 0
    for end in range(1, len(points)):
        gain = points[end + 1] - points[end] if end + 1 < len(points) else np.nan
        if not abs(gain - (points[end] - points[end - 1])) <= _ALIKE * gain:
            sizes[count], gains[count] = end - start, (points[end] - points[start]) / (end - start)
            count = count + 1
            start = end
    return sizes[:count], gains[:count]


@kernel
def _are_concave(points: Floats, first: Ints, last: Ints, slope: Floats) -> bool:
    for a in range(len(first)):
        for at in range(first[a] + 2, first[a] + 1 + (0 if slope[a] else last[a])):
            if points[at] - points[at - 1] > points[at - 1] - points[at - 2] + _ROUNDING * points[at]:
                return False
    return True


@kernel
def _revenues(points: Floats, first: Ints, last: Ints, slope: Floats, held: Ints) -> Floats:
    found = np.zeros(len(first))
    for a in range(len(first)):
        found[a] = revenue_at(points, first[a], last[a], slope[a], held[a])
    return found


@kernel
def _margins(points: Floats, first: Ints, last: Ints, slope: Floats, held: Ints) -> tuple[Floats, Floats]:
    before = np.zeros(len(first))
    after = np.zeros(len(first))
    for a in range(len(first)):
        before[a] = _gain(points, first[a], last[a], slope[a], max(0, held[a] - 1))
        after[a] = _gain(points, first[a], last[a], slope[a], held[a])
    return before, after


@kernel
def _gain(points: Floats, first: int, last: int, slope: float, held: int) -> float:
    # A difference of two huge sums would hide that a whole step gains just what the others do.
    if slope > 0 and held + (points[first + TOTAL] < last * slope * (1 - _ROUNDING)) < last:
        return slope
    return revenue_at(points, first, last, slope, held + 1) - revenue_at(points, first, last, slope, held)


def tabulate(
    worths: Worths,
    topology: Topology,
    valuations: list[Valuation],
    loads: Floats,
    require_room: Callable[[int], None],
) -> Curves:
    """Return the curves at these loads. `require_room` is given a number of points, and refuses too many."""
    most = most_bandwidth(topology)
    first, last = np.zeros((2, len(loads)), np.int64)
    offered, slope = np.zeros((2, len(loads)))
    revenue = np.array([kind.revenue for kind in topology.classes], np.float64)[topology.class_of]
    for key, shocked in worths.revenues.items():
        revenue[topology.aggregate_index[key]] = shocked
    tables = [np.zeros(1)]
    size = 1
    for index, (kind, valuation) in enumerate(zip(topology.classes, valuations, strict=True)):
        members = np.flatnonzero(topology.class_of == index)
        if isinstance(valuation, PrivateValues):
            known: dict[Any, int] = {}
            buyers = (worths.buyers[topology.aggregates[member][2]] for member in members.tolist())
            which = [known.setdefault(buyer, len(known)) for buyer in buyers]
            demands: list[Any] = list(known)
        else:
            # As complex numbers, pairs of a load and a revenue are told apart by one quick sort.
            distinct, which = np.unique(loads[members] + 1j * revenue[members], return_inverse=True)
            demands = [Demand(pair.real, kind.bandwidth, pair.imag) for pair in distinct.tolist()]
        require_room(size + sum(valuation.curve_size(demand, most) for demand in demands))
        try:
            curves = [np.asarray(valuation.curve(demand, most), np.float64) for demand in demands]
            offered[members] = np.array([valuation.offered(demand) for demand in demands], np.float64)[which]
        except Exception as error:
            raise blame(error, f"the valuation of class {kind.name}", valuation) from error
        for curve, demand in zip(curves, demands, strict=True):
            if not _rises_from_zero(curve):
                cause = f"at load {demand.load:g}, its revenue must be finite, start at 0 and never fall"
                raise AgentError.at(valuation.revenue, f"the valuation of class {kind.name}: {cause}")
        lengths = ints([len(curve) for curve in curves])
        first[members] = (size + np.cumsum(lengths) - lengths)[which]
        last[members] = lengths[which] - 1
        if isinstance(valuation, Fixed):
            slope[members] = np.where(loads[members] > 0, revenue[members] / kind.bandwidth, 0)
            last[members] = np.ceil(loads[members] * kind.bandwidth * (1 - _ROUNDING)) * (
                revenue[members] > 0
            )
        elif isinstance(valuation, PrivateValues):
            for member, buyer in zip(members.tolist(), (demands[place] for place in which), strict=True):
                if valuation.is_straight(buyer):
                    slope[member], last[member] = buyer.values[0], buyer.quantity * (buyer.values[0] > 0)
        tables += curves
        size += int(lengths.sum())
    steps = [
        valuation.step(kind.bandwidth) for kind, valuation in zip(topology.classes, valuations, strict=True)
    ]
    return Curves(np.concatenate(tables), first, last, ints(steps), offered, slope)


def _rises_from_zero(curve: Floats) -> bool:
    return curve[0] == 0 and curve[-1] < np.inf and bool((curve[1:] >= curve[:-1] - 1e-9 * curve[-1]).all())
