"""What the best plan gains if some links have more capacity: a linear program, in flows from each origin."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ....agents.valuations.link_costs import LinkCosts, spans
from ....scenarios.topology import Flags, Floats, Ints, Topology
from ...solvers.highs import Entries, Solver, Unsolved
from ...solvers.prices.schedules import Schedules

_FINEST = 1e-9
"""Where a unit is less than this share of all demand, the solver cannot see it, and a step is that share."""
_STEP = 2.0**-10
"""A step in the program's own amounts, which keeps the largest of them within the solver's precision."""
_FADED = 1e-4
"""More capacity is no longer worth adding once a unit gains this share of what the first did."""
_SETTING_OUT, _CALLING = 20, 50_000
"""Before its first iteration, a solution costs about as much as so many of them, and so much more work."""


class Regions(NamedTuple):
    """A network whose nodes are merged into regions, within which traffic moves freely."""

    nodes: int
    links: Ints
    """Those that join two regions."""
    arc_link: Ints
    """By arc, which is a link or one way over a shared one: its place in `links`."""
    tail: Ints
    head: Ints
    source: Ints
    """By demand, which is all that is wanted between two regions at one worth a unit."""
    target: Ints
    worth: Floats
    volume: Floats

    @classmethod
    def of(cls, topology: Topology, schedules: Schedules, region: Ints) -> Self:
        """`region` numbers each node's."""
        count = int(region.max()) + 1
        links = np.flatnonzero(region[topology.tail] != region[topology.head])
        arc_link = np.arange(len(links))
        tail = region[topology.tail[links]]
        head = region[topology.head[links]]
        if topology.shared:
            arc_link, tail, head = np.tile(arc_link, 2), np.append(tail, head), np.append(head, tail)
        source = region[topology.source]
        target = region[topology.target]
        lengths = (schedules.end - schedules.start) * (source != target)
        pieces = spans(schedules.start, lengths)
        pairs = np.repeat(source * count + target, lengths)
        # As complex numbers, a pair of regions and a worth are told from others by one sort.
        kinds, which = np.unique(pairs + 1j * schedules.gain[pieces], return_inverse=True)
        volume = np.bincount(which, schedules.edge[pieces + 1] - schedules.edge[pieces], len(kinds))
        source, target = np.divmod(np.real(kinds).astype(np.int64), count)
        return cls(count, links, arc_link, tail, head, source, target, np.imag(kinds), volume)

    @property
    def flows(self) -> int:
        """How many its program has: one from each origin on each arc."""
        return len(np.unique(self.source)) * len(self.tail)


class Enlarging:
    """Gains are in revenue less cost. A link's new units cost what its dearest does.

    Each link has a row that holds its use to its capacity, and one that sums its flows to that use. Then
    each origin has a row for each region, where what arrives and is not delivered must leave.
    """

    def __init__(self, topology: Topology, regions: Regions, costs: LinkCosts, most_work: int) -> None:
        """It raises `Unsolved` rather than do more work than the most."""
        self.work, self._most_work = 0, most_work
        """Iterations so far, times the columns of each."""
        total = regions.volume.sum()
        links = len(regions.links)
        self._step = max(1.0, _FINEST * total)
        self._money = topology.price_scale
        self._links = regions.links
        self._all_links = len(topology.links)
        self._scale = _STEP / self._step
        self._solver = Solver(presolve=False)
        self._cost = np.zeros(0)
        """Each column has this cost, in the program's own money."""
        origins, origin_of = np.unique(regions.source, return_inverse=True)
        first = 2 * links + regions.nodes * np.arange(len(origins))
        low, high = np.zeros((2, 2 * links + regions.nodes * len(origins)))
        low[:links] = low[first + origins] = -np.inf
        high[:links] = np.minimum(topology.capacity[regions.links], 2 * total) * self._scale
        self._solver.add_rows(low, high)
        arcs = (first[:, None] + regions.head, first[:, None] + regions.tail, links + regions.arc_link)
        self._add(np.stack(np.broadcast_arrays(*arcs), -1).reshape(-1, 3), (1, -1, 1), 0.0, np.inf)
        self._add((first[origin_of] + regions.target)[:, None], (-1,), -regions.worth, regions.volume)
        place, units, cost = _supply(regions.links, topology.capacity, costs)
        self._add(np.column_stack((place, links + place)), (1, -1), cost, units)
        self._today = self._solve()
        self.prices = self._prices()
        """By link, after the last solution: the most that one more unit could gain."""

    def _add(self, rows: Ints, entries: Sequence[float], cost: Floats, most: Floats) -> None:
        """A column for each line of `rows`, with these entries in them."""
        count = len(rows)
        costs = np.zeros(count) + cost / self._money
        packed = Entries(np.arange(count) * len(entries), rows.ravel(), np.tile(entries, count))
        self._solver.add_columns(costs, 0.0, most * self._scale, packed)
        self._cost = np.append(self._cost, costs)

    def _solve(self) -> Floats:
        solver = self._solver
        columns = len(self._cost)
        if (left := (self._most_work - self.work) // columns) <= 0:
            raise Unsolved("the work allowed is done")
        solver.limit_iterations(left)
        found = solver.solve()
        self.work += _CALLING + (_SETTING_OUT + solver.iterations()) * columns
        return found

    def _prices(self) -> Floats:
        prices = np.zeros(self._all_links)
        prices[self._links] = self._solver.duals()[: len(self._links)]
        return -prices * self._money

    def _enlarge(self, links: Flags, least: float, most: float, cost: float) -> tuple[float, float]:
        """How many units between these limits are best added to each link at this cost, and their gain."""
        solver = self._solver
        column = len(self._cost)
        rows = np.flatnonzero(links[self._links])
        solver.add_column(cost / self._money, least * self._scale, most * self._scale, rows, -1.0)
        found = self._solve()
        self.prices = self._prices()
        solver.remove_column(column)
        saved = math.fsum((self._cost * (self._today - found[:column]))[found[:column] != self._today])
        return found[column] / self._scale, saved * self._money / self._scale

    def gain(self, links: Flags) -> float:
        """From one more unit on each of these links."""
        return self.total(links, self._step) / self._step

    def total(self, links: Flags, units: float | None) -> float:
        """From so many more units on each, or from any number."""
        return self._enlarge(links, units or 0.0, units or np.inf, 0.0)[1]

    def enough(self, links: Flags, gain: float) -> int:
        """The units on each past which more gain next to nothing, given the gain of the first."""
        return math.ceil(self._enlarge(links, self._step, np.inf, _FADED * gain)[0] - 1e-3)


def _supply(links: Ints, capacity: Ints, costs: LinkCosts) -> tuple[Ints, Floats, Floats]:
    """Runs of units of one cost: the link's place in `links`, how many, and the cost. Its last has no end."""
    runs = []
    for place, link in enumerate(links.tolist()):
        runs += [(place, *run) for run in costs.runs(link, capacity[link])[:-1]]
        runs.append((place, np.inf, costs.rate[link] + costs.top_rise[link]))
    place, units, cost = np.array(runs).T
    return place.astype(np.int64), units, cost
