"""What the bandwidth in use costs each link, in truth or by its quotes.

Most links have one cost for every unit, their *rate*. A *listed* link has a cost for each unit instead, and
its rate is that of its first. A unit's *rise* is what it costs over the rate, and the *premium* of some units
is the sum of their rises. So any link's total cost is rate × units + premium.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...scenarios.scenario import ValuesAndCosts
from ...scenarios.topology import Flags, Floats, Ints, Topology, ints
from ..arithmetic.sums import total
from ..kernels.kernel import kernel

_ALL_LINKS = slice(None)


class CostTable(NamedTuple):
    """The links' costs in the form that kernels read.

    Each link has a row for each unit that it lists, and one more that stands for any further units.
    """

    rate: Floats
    """What each link's first unit costs, which is what every unit costs if the link lists none."""
    first: Ints
    """The index of each link's first row in the table of unit costs, with one more item for the end."""
    rises: Floats
    """How much more each bandwidth unit costs than its link's first unit, with a row for each unit.

    Each link has an extra row for any further units, which repeats its last, or is 0 if it lists none.
    """
    premiums: Floats
    """For each unit's row, what its link's earlier units cost in all above the cost of the first unit.

    It is the running sum of `rises`.
    """


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """What each unit of bandwidth in use costs on each link: one rate, or a list of costs that never fall."""

    rate: Floats
    """What each link's first unit costs, which is what every unit costs if the link lists none."""
    start: Ints
    """Where each link's list of costs starts in `units`, with one more item for the end."""
    units: Floats
    """The costs by unit of the links that list them, end to end."""

    @classmethod
    def of(cls, worths: ValuesAndCosts, topology: Topology) -> Self:
        """Return the links' true costs in a scenario, in the topology's order of links."""
        lists = [worths.unit_costs.get(link_id, ()) for link_id in topology.link_ids]
        rates = [
            costs[0] if costs else worths.costs.get(link_id, 0.0)
            for link_id, costs in zip(topology.link_ids, lists, strict=True)
        ]
        start = ints(np.cumsum([0, *map(len, lists)]))
        units = np.array([cost for costs in lists for cost in costs], np.float64)
        return cls(np.array(rates, np.float64), start, units)

    @classmethod
    def flat(cls, rate: Floats) -> Self:
        """Return costs by which every unit of each link costs that link's `rate`."""
        return cls(rate, np.zeros(len(rate) + 1, np.int64), np.zeros(0))

    def by_unit(self, link: int) -> Floats:
        """Return a link's list of costs by unit, which is empty if the link has one cost for all."""
        return self.units[self.start[link] : self.start[link + 1]]

    @cached_property
    def counts(self) -> Ints:
        """How many bandwidth units each link lists a separate cost for: 0 if it has one cost for all."""
        return self.start[1:] - self.start[:-1]

    @cached_property
    def is_listed(self) -> Flags:
        """Whether each link has a list of costs by unit."""
        return self.counts > 0

    @cached_property
    def link_of(self) -> Ints:
        """The link that each listed cost of a unit, in `units`, belongs to."""
        return np.repeat(np.arange(len(self.rate)), self.counts)

    @cached_property
    def rises(self) -> Floats:
        """How much each listed cost of a unit, in `units`, exceeds the cost of its link's first unit."""
        return self.units - self.rate[self.link_of]

    @cached_property
    def top_rise(self) -> Floats:
        """How much more each link's dearest bandwidth unit costs than its first."""
        last_units = self.start[1:][self.is_listed] - 1
        top = np.zeros(len(self.rate))
        top[self.is_listed] = self.rises[last_units]
        return top

    @cached_property
    def table(self) -> CostTable:
        """The links' costs as a `CostTable`, the form that compiled code reads."""
        return CostTable(self.rate, *_tabulate(self.rate, self.start, self.units))

    def rise(self, unit: Any, links: Any = _ALL_LINKS) -> Floats:
        """Return how much more the unit of this index costs than the first unit, on each of some links.

        An index outside a link's list counts as the nearest one within it.
        """
        table = self.table
        nearest = np.maximum(0, np.minimum(unit, self.counts[links]))
        return table.rises[table.first[:-1][links] + nearest]

    def premium(self, used: Any, links: Any = _ALL_LINKS) -> Floats:
        """Return what the first `used` units cost beyond `used` × the first unit's cost, on some links.

        `used` may be fractional, and is broadcast against `links`.
        """
        used, links = np.broadcast_arrays(used, np.arange(len(self.rate))[links])
        premiums = _premiums(self.table, links.flatten(), used.astype(np.float64).ravel())
        return premiums.reshape(used.shape)

    def offered_at(self, rise: Floats, capacity: Ints) -> Ints:
        """Return how many units each link would sell at a price `rise` above its first unit's cost.

        A link with no list sells its whole `capacity`.
        """
        is_covered = self.rises <= rise[self.link_of]
        covered_units = np.bincount(self.link_of[is_covered], minlength=len(self.rate))
        return np.where(self.is_listed, covered_units, capacity)

    def runs(self, link: int, capacity: int) -> list[tuple[int, float]]:
        """Return the costs of a link's first `capacity` units as pairs of a count and a cost, rising."""
        if not self.is_listed[link]:
            return [(capacity, self.rate.item(link))]
        costs, counts = np.unique(self.by_unit(link)[:capacity], return_counts=True)
        return list(zip(counts.tolist(), costs.tolist(), strict=True))

    def equals(self, other: Self) -> bool:
        """Return whether every link has the same rate and the same list of costs in both."""
        ours = self.rate, self.start, self.units
        theirs = other.rate, other.start, other.units
        return self is other or all(map(np.array_equal, ours, theirs, strict=True))


@kernel
def _tabulate(rate: Floats, start: Ints, units: Floats) -> tuple[Ints, Floats, Floats]:
    """Build a `CostTable`'s arrays, of what each link's units cost above its first, from `LinkCosts`' fields.

    Returns `first`, `rises` and `premiums`.
    """
    first = np.zeros(len(start), np.int64)
    rises = np.zeros(len(units) + len(rate))
    premiums = np.zeros(len(units) + len(rate))
    for link in range(len(rate)):
        first[link + 1] = start[link + 1] + link + 1
        for unit in range(start[link], start[link + 1]):
            row = unit + link  # Each earlier link has one extra row.
            rise = units[unit] - rate[link]
            rises[row] = rise
            rises[row + 1] = rise  # The next unit overwrites this, so it stays only in the extra row.
            premiums[row + 1] = premiums[row] + rise
    return first, rises, premiums


@kernel
def premium_of(costs: CostTable, link: int, used: float) -> float:
    """Return what a link's first `used` units cost beyond `used` × its first unit's cost.

    `used` may be fractional.
    """
    listed = costs.first[link + 1] - costs.first[link] - 1
    whole = int(max(0.0, min(used, float(listed))))
    row = costs.first[link] + whole
    return costs.premiums[row] + (used - whole) * costs.rises[row]


@kernel
def _premiums(costs: CostTable, links: Ints, used: Floats) -> Floats:
    premiums = np.zeros(len(links))
    for index in range(len(links)):
        premiums[index] = premium_of(costs, links[index], used[index])
    return premiums


@kernel
def links_surplus(costs: CostTable, rise: Floats, capacity: Ints) -> float:
    """Return the most that all links can gain, if each one's price is `rise` above its first unit's cost."""
    gains = np.zeros(len(rise))
    for link in range(len(rise)):
        start = costs.first[link]
        end = costs.first[link + 1] - 1
        sold = capacity[link] if start == end else 0
        for row in range(start, end):
            if costs.rises[row] <= rise[link]:
                sold += 1
        gains[link] = rise[link] * sold - premium_of(costs, link, float(sold))
    return total(gains)


@kernel
def rises_within(costs: CostTable, most: Floats) -> tuple[Ints, Floats]:
    """List how much more than its first unit each of a link's first `most[link]` units costs.

    A link has items only for the units that it lists a cost for. Returns where each link's items start, with
    one more for the end, and then all the items end to end.
    """
    start = np.zeros(len(most) + 1, np.int64)
    rises = np.zeros(len(costs.rises))
    for link in range(len(most)):
        listed = costs.first[link + 1] - costs.first[link] - 1
        count = int(min(float(listed), most[link]))
        start[link + 1] = start[link] + count
        for unit in range(count):
            rises[start[link] + unit] = costs.rises[costs.first[link] + unit]
    return start, rises[: start[-1]]
