"""The linear program that says how much more the best plan gains if some links get more capacity.

It is a multicommodity flow program, with one commodity for each origin. It is solved once for today's
capacities. Each question then adds one column, for the extra capacity, and solves it again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ....agents.arithmetic.spans import spans
from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Flags, Floats, Ints, Topology
from ...solvers.highs import Entries, Solver, Unsolved
from ...solvers.prices.schedules import Schedules

_FINEST_SHARE = 1e-9
"""The smallest added capacity that the LP for link upgrades can resolve, as a share of all demand."""
_SCALED_INCREMENT = 2.0**-10
"""The size of the smallest capacity upgrade once bandwidth is rescaled for the LP solver.

It is small, so that the LP's largest amounts stay within the solver's precision.
"""
_NEGLIGIBLE_GAIN = 1e-4
"""A suggested link upgrade stops growing once one more unit gains this share of what the first unit did."""
_UNITS_TOLERANCE = 1e-3
"""A suggested link upgrade that exceeds a whole number of units by less than this is not rounded up."""
_STARTUP_ITERATIONS = 20
"""The simplex iterations charged to the budget of solver work for setting up each solve of the upgrade LP."""
_WORK_PER_SOLVE = 50_000
"""The fixed charge to the budget of solver work for each solve of an LP, in simplex iterations × columns."""


class Regions(NamedTuple):
    """A network whose nodes are merged into regions, within which traffic moves freely.

    An *arc* is a link between two regions, or one way over such a link if it is shared. A *demand* is all the
    bandwidth that is wanted from one region to another at one worth per unit.
    """

    region_count: int
    links: Ints
    """The topology's index of each link that joins two different regions."""
    arc_link: Ints
    """For each directed arc between two regions (sets of merged nodes), the position of its link in `links`.
    """
    tail: Ints
    """The region (set of merged nodes) at which each directed arc between regions starts."""
    head: Ints
    """The region (set of merged nodes) at which each directed arc between regions ends."""
    source: Ints
    """The region (set of merged nodes) in which each demand for bandwidth starts."""
    target: Ints
    """The region (set of merged nodes) in which each demand for bandwidth ends."""
    worth: Floats
    """The revenue that each demand earns from one bandwidth unit."""
    volume: Floats
    """The bandwidth that each demand wants, in units."""

    @classmethod
    def of(cls, topology: Topology, schedules: Schedules, region_of: Ints) -> Self:
        """Merge a network's nodes, given the number of each node's region and the aggregates' true bids."""
        count = int(region_of.max()) + 1
        links = np.flatnonzero(region_of[topology.tail] != region_of[topology.head])
        arc_link = np.arange(len(links))
        tail = region_of[topology.tail[links]]
        head = region_of[topology.head[links]]
        if topology.shared:
            arc_link = np.tile(arc_link, 2)
            tail, head = np.append(tail, head), np.append(head, tail)

        # Take the pieces of the bid schedules of the aggregates that leave their own region.
        from_region = region_of[topology.source]
        to_region = region_of[topology.target]
        piece_counts = (schedules.end - schedules.start) * (from_region != to_region)
        pieces = spans(schedules.start, piece_counts)
        pair_of_piece = np.repeat(from_region * count + to_region, piece_counts)
        piece_volume = schedules.edge[pieces + 1] - schedules.edge[pieces]

        # Pieces with the same pair and worth make one demand. As complex numbers, one sort finds them.
        demands, demand_of = np.unique(pair_of_piece + 1j * schedules.gain[pieces], return_inverse=True)
        volume = np.bincount(demand_of, piece_volume, len(demands))
        source, target = np.divmod(np.real(demands).astype(np.int64), count)
        return cls(count, links, arc_link, tail, head, source, target, np.imag(demands), volume)

    @property
    def flows(self) -> int:
        """The number of flow variables in this network's LP: sources of traffic × directed arcs."""
        return len(np.unique(self.source)) * len(self.tail)


class UpgradeProgram:
    """An LP for the best allocation of bandwidth, which says what more capacity on some links would gain.

    Gains are in revenue less cost. A link's new units cost what its dearest present unit does.

    The rows are, in order: one for each link that holds its use to its capacity; one for each link that sums
    its flows to that use; and for each origin, one for each region, where what arrives and is not delivered
    must leave. The columns are the flows, the bandwidth delivered to each demand, and the links' use.

    Args:
        topology: The whole network.
        regions: The same network, with any nodes merged.
        costs: The costs of the links' units.
        max_work: The most `work` to do. Past it, the constructor or any question raises `Unsolved`.
    """

    def __init__(self, topology: Topology, regions: Regions, costs: LinkCosts, max_work: int) -> None:
        self.work = 0
        """The solver's work so far, in simplex iterations × columns. Unlike time, it is the same each run."""
        self._max_work = max_work
        total_volume = regions.volume.sum()
        self._increment = max(1.0, _FINEST_SHARE * total_volume)
        """The least capacity that is added to a link: one unit, unless the solver could not resolve that."""
        self._scale = _SCALED_INCREMENT / self._increment
        """The factor that turns bandwidth units into the program's own units."""
        self._price_scale = topology.price_scale
        self._links = regions.links
        self._link_count = len(topology.links)
        self._solver = Solver(presolve=False)
        self._column_costs = np.zeros(0)
        """Each LP variable's coefficient in the minimised objective, divided by a typical unit price."""

        self._build(regions, topology.capacity, costs, total_volume)
        self._solution_today = self._solve()
        self.prices = self._link_prices()
        """Each link's price in the latest solution, which is the most that one more unit could gain."""

    def _build(self, regions: Regions, capacity: Ints, costs: LinkCosts, total_volume: float) -> None:
        """Give the solver the LP's constraints and variables, for link capacities before any upgrade."""
        link_count = len(regions.links)
        first_use_row = link_count
        origins, origin_of = np.unique(regions.source, return_inverse=True)
        first_row_of_origin = 2 * link_count + regions.region_count * np.arange(len(origins))

        # Each row must sum to 0, except that links may have spare capacity and origins send traffic out.
        row_count = 2 * link_count + regions.region_count * len(origins)
        low = np.zeros(row_count)
        high = np.zeros(row_count)
        low[:link_count] = -np.inf
        low[first_row_of_origin + origins] = -np.inf
        high[:link_count] = np.minimum(capacity[regions.links], 2 * total_volume) * self._scale
        self._solver.add_rows(low, high)

        # A flow arrives at its arc's head, leaves its tail, and uses its link.
        arrival_rows = first_row_of_origin[:, None] + regions.head
        departure_rows = first_row_of_origin[:, None] + regions.tail
        use_rows = first_use_row + regions.arc_link
        flow_rows = np.stack(np.broadcast_arrays(arrival_rows, departure_rows, use_rows), -1).reshape(-1, 3)
        self._add_columns(flow_rows, (1, -1, 1), 0.0, np.inf)

        # A delivery takes traffic out at the demand's target, and earns the demand's worth.
        delivery_rows = first_row_of_origin[origin_of] + regions.target
        self._add_columns(delivery_rows[:, None], (-1,), -regions.worth, regions.volume)

        # A link's use counts against its capacity, and costs what its units do.
        position, units, cost = _cost_runs(regions.links, capacity, costs)
        self._add_columns(np.column_stack((position, first_use_row + position)), (1, -1), cost, units)

    def _add_columns(self, rows: Ints, entries: Sequence[float], cost: Floats, most: Floats) -> None:
        """Add a variable to the LP for each line of `rows`, which lists the constraints in which it appears.

        Its coefficients there are `entries`. It costs `cost` for each unit, and lies between 0 and `most`.
        """
        count = len(rows)
        costs = np.zeros(count) + cost / self._price_scale
        matrix = Entries(np.arange(count) * len(entries), rows.ravel(), np.tile(entries, count))
        self._solver.add_columns(costs, 0.0, most * self._scale, matrix)
        self._column_costs = np.append(self._column_costs, costs)

    def _solve(self) -> Floats:
        """Solve the LP and return each variable's value. Raises `Unsolved` if its work budget runs out."""
        solver = self._solver
        columns = len(self._column_costs)
        iterations_left = (self._max_work - self.work) // columns
        if iterations_left <= 0:
            raise Unsolved("the work allowed is done")
        solver.limit_iterations(iterations_left)
        solution = solver.solve()
        self.work += _WORK_PER_SOLVE + (_STARTUP_ITERATIONS + solver.iterations()) * columns
        return solution

    def _link_prices(self) -> Floats:
        """Return each link's shadow price in the LP's latest solution; 0 if its end nodes were merged."""
        duals = np.zeros(self._link_count)
        duals[self._links] = self._solver.duals()[: len(self._links)]
        return -duals * self._price_scale

    def _enlarge(self, links: Flags, least: float, most: float, cost: float) -> tuple[float, float]:
        """Solve the program with the same extra capacity on each flagged link, and update `prices`.

        The solver chooses how many units to add, from `least` to `most`, if each unit costs `cost`. Returns
        that number of units, and the gain over today's best plan, before that cost.
        """
        solver = self._solver
        extra_column = len(self._column_costs)
        capacity_rows = np.flatnonzero(links[self._links])
        scale = self._scale
        solver.add_column(cost / self._price_scale, least * scale, most * scale, capacity_rows, -1.0)
        solution = self._solve()
        self.prices = self._link_prices()
        solver.remove_column(extra_column)

        today = self._solution_today
        enlarged = solution[:extra_column]
        savings = self._column_costs * (today - enlarged)
        saved = math.fsum(savings[enlarged != today])
        return solution[extra_column] / scale, saved * self._price_scale / scale

    def unit_gain(self, links: Flags) -> float:
        """Return the gain from one more unit of capacity on each of the flagged links."""
        return self.total_gain(links, self._increment) / self._increment

    def total_gain(self, links: Flags, units: float | None) -> float:
        """Return the gain from `units` more on each of the flagged links, or with None from any number."""
        _, gain = self._enlarge(links, least=units or 0.0, most=units or np.inf, cost=0.0)
        return gain

    def useful_units(self, links: Flags, unit_gain: float) -> int:
        """Return how many units to add to each flagged link, before more would gain next to nothing.

        `unit_gain` is what the first unit gains.
        """
        units, _ = self._enlarge(links, least=self._increment, most=np.inf, cost=_NEGLIGIBLE_GAIN * unit_gain)
        return math.ceil(units - _UNITS_TOLERANCE)


def _cost_runs(links: Ints, capacity: Ints, costs: LinkCosts) -> tuple[Ints, Floats, Floats]:
    """Cut each link's units into runs of equal cost. A link's last run has no end, so that it can grow.

    Returns, for each run, its link's position in `links`, its number of units, and the cost of each unit.
    """
    runs = []
    for position, link in enumerate(links.tolist()):
        cheaper_runs = costs.runs(link, capacity[link])[:-1]
        runs += [(position, units, cost) for units, cost in cheaper_runs]
        runs.append((position, np.inf, costs.rate[link] + costs.top_rise[link]))
    positions, run_units, run_costs = np.array(runs).T
    return positions.astype(np.int64), run_units, run_costs
