"""What the bandwidth in use costs each link, in truth or by its quotes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...scenarios.scenario import Scenario
from ...scenarios.topology import Flags, Floats, Ints, Topology, ints

_ALL = slice(None)


def spans(start: Ints, length: Ints) -> Ints:
    """The ranges that have these starts and lengths, end to end."""
    return np.repeat(start - np.cumsum(length) + length, length) + np.arange(length.sum())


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
    def of(cls, scenario: Scenario, topology: Topology) -> Self:
        listed = [scenario.unit_costs.get(id, ()) for id in topology.link_ids]
        rate = [
            units[0] if units else scenario.costs.get(id, 0.0)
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
    def _table(self) -> tuple[Ints, Floats, Floats]:
        """Each link's first row; and for each unit, and one more, its rise and the premium before it."""
        first = self.start[:-1] + np.arange(len(self.rate))
        rises = np.insert(self.rises, self.start[1:], self.top_rise)
        premiums = np.zeros(len(rises))
        for row, count in zip(first[self.is_listed], self.counts[self.is_listed], strict=True):
            premiums[row + 1 : row + 1 + count] = np.cumsum(rises[row : row + count])
        return first, rises, premiums

    def rise(self, unit: Any, links: Any = _ALL) -> Floats:
        """That of each link's unit of this number, from 0; or of the nearest that it has."""
        first, rises, _ = self._table
        return rises[first[links] + np.maximum(0, np.minimum(unit, self.counts[links]))]

    def premium(self, used: Any, links: Any = _ALL) -> Floats:
        """That of each link's first so many units, which may end in a fraction."""
        first, rises, premiums = self._table
        whole = np.maximum(0, np.minimum(used, self.counts[links])).astype(np.int64)
        row = first[links] + whole
        return premiums[row] + (used - whole) * rises[row]

    def offered_at(self, rise: Floats, capacity: Ints) -> Ints:
        """How many units each link would sell at a price so far over its rate."""
        cheap = np.bincount(self.link_of[self.rises <= rise[self.link_of]], minlength=len(self.rate))
        return np.where(self.is_listed, cheap, capacity)

    def surplus(self, rise: Floats, capacity: Ints) -> float:
        """The sum of what the links can gain at those prices."""
        if not len(self.units):
            return float((rise * capacity).sum())
        sold = self.offered_at(rise, capacity)
        return float((rise * sold - self.premium(sold)).sum())

    def up_to(self, most: Floats) -> Self:
        """Only each link's first so many units."""
        counts = ints(np.minimum(self.counts, most))
        return type(self)(
            self.rate, np.append(0, np.cumsum(counts)), self.units[spans(self.start[:-1], counts)]
        )

    def runs(self, link: int, capacity: int) -> list[tuple[int, float]]:
        """How many successive units have one cost, and that cost."""
        if not self.is_listed[link]:
            return [(capacity, self.rate.item(link))]
        costs, sizes = np.unique(self.by_unit(link)[:capacity], return_counts=True)
        return list(zip(sizes.tolist(), costs.tolist(), strict=True))

    def equals(self, other: Self) -> bool:
        return all(
            map(np.array_equal, (self.rate, self.start, self.units), (other.rate, other.start, other.units))
        )
