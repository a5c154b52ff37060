"""What the bandwidth in use costs each link, in truth or by its quotes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...scenarios.scenario import Worths
from ...scenarios.topology import Flags, Floats, Ints, Topology, ints
from ..arithmetic.sums import total
from ..kernels.kernel import kernel

_ALL = slice(None)


def spans(start: Ints, length: Ints) -> Ints:
    """The ranges that have these starts and lengths, end to end."""
    return np.repeat(start - np.cumsum(length) + length, length) + np.arange(length.sum())


class CostTable(NamedTuple):
    """`LinkCosts` for kernels. Link l has the rows from `first[l]` up to `first[l + 1]`.

    There is one for each unit that it lists, and one more.
    """

    rate: Floats
    first: Ints
    rises: Floats
    premiums: Floats
    """That of the units before this one."""


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """Link l lists its units' costs, which never fall, in `units` from `start[l]` up to `start[l + 1]`.

    Where it lists none, each unit costs its `rate`. Where it does, `rate` is the cost of the first. A unit's
    *rise* is what it costs over the rate, and a *premium* is a sum of rises.
    """

    rate: Floats
    start: Ints
    units: Floats

    @classmethod
    def of(cls, worths: Worths, topology: Topology) -> Self:
        listed = [worths.unit_costs.get(id, ()) for id in topology.link_ids]
        rate = [
            units[0] if units else worths.costs.get(id, 0.0)
            for id, units in zip(topology.link_ids, listed, strict=True)
        ]
        return cls(
            np.array(rate, np.float64),
            ints(np.cumsum([0, *map(len, listed)])),
            np.array([cost for units in listed for cost in units], np.float64),
        )

    @classmethod
    def flat(cls, rate: Floats) -> Self:
        return cls(rate, np.zeros(len(rate) + 1, np.int64), np.zeros(0))

    def by_unit(self, link: int) -> Floats:
        """Empty if all the link's units cost the same."""
        return self.units[self.start[link] : self.start[link + 1]]

    @cached_property
    def counts(self) -> Ints:
        """How many units each link lists."""
        return self.start[1:] - self.start[:-1]

    @cached_property
    def is_listed(self) -> Flags:
        return self.counts > 0

    @cached_property
    def link_of(self) -> Ints:
        """For each of the `units`."""
        return np.repeat(np.arange(len(self.rate)), self.counts)

    @cached_property
    def rises(self) -> Floats:
        """For each of the `units`."""
        return self.units - self.rate[self.link_of]

    @cached_property
    def top_rise(self) -> Floats:
        """That of each link's dearest unit."""
        top = np.zeros(len(self.rate))
        top[self.is_listed] = self.rises[self.start[1:][self.is_listed] - 1]
        return top

    @cached_property
    def table(self) -> CostTable:
        return CostTable(self.rate, *_tabulate(self.rate, self.start, self.units))

    def rise(self, unit: Any, links: Any = _ALL) -> Floats:
        """That of each link's unit of this number, from 0; or of the nearest that it has."""
        _, first, rises, _ = self.table
        return rises[first[:-1][links] + np.maximum(0, np.minimum(unit, self.counts[links]))]

    def premium(self, used: Any, links: Any = _ALL) -> Floats:
        """That of each link's first so many units, which may end in a fraction."""
        used, links = np.broadcast_arrays(used, np.arange(len(self.rate))[links])
        return _premiums(self.table, links.flatten(), used.astype(np.float64).ravel()).reshape(used.shape)

    def offered_at(self, rise: Floats, capacity: Ints) -> Ints:
        """How many units each link would sell at a price so far over its rate."""
        cheap = np.bincount(self.link_of[self.rises <= rise[self.link_of]], minlength=len(self.rate))
        return np.where(self.is_listed, cheap, capacity)

    def runs(self, link: int, capacity: int) -> list[tuple[int, float]]:
        """How many successive units have one cost, and that cost."""
        if not self.is_listed[link]:
            return [(capacity, self.rate.item(link))]
        costs, sizes = np.unique(self.by_unit(link)[:capacity], return_counts=True)
        return list(zip(sizes.tolist(), costs.tolist(), strict=True))

    def equals(self, other: Self) -> bool:
        ours = self.rate, self.start, self.units
        theirs = other.rate, other.start, other.units
        return self is other or all(map(np.array_equal, ours, theirs, strict=True))


@kernel
def _tabulate(rate: Floats, start: Ints, units: Floats) -> tuple[Ints, Floats, Floats]:
    first = np.zeros(len(start), np.int64)
    rises = np.zeros(len(units) + len(rate))
    premiums = np.zeros(len(units) + len(rate))
    for link in range(len(rate)):
        first[link + 1] = start[link + 1] + link + 1
        for unit in range(start[link], start[link + 1]):
            row = unit + link
            rises[row] = rises[row + 1] = units[unit] - rate[link]
            premiums[row + 1] = premiums[row] + rises[row]
    return first, rises, premiums


@kernel
def premium_of(costs: CostTable, link: int, used: float) -> float:
    whole = int(max(0.0, min(used, float(costs.first[link + 1] - costs.first[link] - 1))))
    row = costs.first[link] + whole
    return costs.premiums[row] + (used - whole) * costs.rises[row]


@kernel
def _premiums(costs: CostTable, links: Ints, used: Floats) -> Floats:
    found = np.zeros(len(links))
    for index in range(len(links)):
        found[index] = premium_of(costs, links[index], used[index])
    return found


@kernel
def links_surplus(costs: CostTable, rise: Floats, capacity: Ints) -> float:
    """The sum of what the links can gain at prices so far over their rates."""
    gains = np.zeros(len(rise))
    for link in range(len(rise)):
        start = costs.first[link]
        end = costs.first[link + 1] - 1
        sold = capacity[link] if start == end else 0
        for row in range(start, end):
            sold += costs.rises[row] <= rise[link]
        gains[link] = rise[link] * sold - premium_of(costs, link, float(sold))
    return total(gains)


@kernel
def rises_within(costs: CostTable, most: Floats) -> tuple[Ints, Floats]:
    """Those of each link's first so many listed units, end to end, and where each link's start."""
    start = np.zeros(len(most) + 1, np.int64)
    rises = np.zeros(len(costs.rises))
    for link in range(len(most)):
        count = int(min(float(costs.first[link + 1] - costs.first[link] - 1), most[link]))
        start[link + 1] = start[link] + count
        for unit in range(count):
            rises[start[link] + unit] = costs.rises[costs.first[link] + unit]
    return start, rises[: start[-1]]
