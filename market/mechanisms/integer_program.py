"""Finds the best plan in whole steps, as an integer multicommodity flow in arc-flow form.

Aggregates with the same origin and the same width of step form one *commodity*. The program maximises the
bids less the links' asks. Its columns count steps:

- of a commodity on an arc, which is a link in one direction of travel;
- on a present LSP, which is an arc straight from the origin to the target;
- that an aggregate takes within one run of its quotes, which leave the network at its target.

Further columns count the units that a link sells at an ask over its reserve. The rows are the links'
capacities, and the conservation of each commodity at each node but its origin. A solution is turned into LSPs
by path decomposition.

Ties between equally good plans are broken by tiny terms in the objective: for present LSPs, then for low
draws, then for few hops. HiGHS settles what remains by the columns' order, which is drawn from the seed.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.streams import stream
from ...scenarios.topology import Floats, Ints, ints
from ..auction.call import Call, Lsps
from ..solvers.highs import Entries, Solver, unit_for
from ..solvers.prices.route_sets import Pairs

_MONEY_UNIT = 2.0**-10
"""The integer program's unit of money, as a share of the market's price scale.

It is so small that the tie-breaking cost of a hop, `_HOP`, exceeds HiGHS's tolerances.
"""
_STAYING = 1e-7
"""The bonus for a unit that stays on its present LSP, as a share of the price scale.

It is the first tie-breaker between equally good plans.
"""
_DRAW = 1e-8
"""The most that an aggregate's lottery number takes off its bid for a unit, as a share of the price scale.

It is the second tie-breaker between equally good plans.
"""
_HOP = 1e-9
"""The cost of a unit on each hop, as a share of the price scale: the last tie-breaker between plans."""
_INTEGRALITY = 1e-7
"""How close to whole numbers a relaxed solution must be, to need no branch and bound."""
_FLOW_ERROR = 1e-3
"""How far the solver's flow may fall short of a whole number of connections, and count as that number."""
_MOST_BANDWIDTH = 1 << 62
"""A limit on the total demand that keeps it within a 64-bit integer."""


class IntegerSolution(NamedTuple):
    """A solution of the integer program that finds an auction's best allocation."""

    columns: Floats
    """The value of each variable: in connections, or in bandwidth units for one that buys a link's units."""
    is_best: bool
    """Whether the solution is proven to be optimal. It is False if branch and bound was cut short."""
    most_gain: float
    """An upper bound on the bids less the asks of any plan in whole connections."""


class _Commodity(NamedTuple):
    """The traffic of all aggregates that have one source node and one bandwidth for a connection."""

    origin: int
    width: int


class _Run(NamedTuple):
    """Successive steps (connections) for each of which an aggregate quotes the same price."""

    steps: int
    price: float


class _Arc(NamedTuple):
    """A link in one direction of travel, with the variable that counts one commodity's connections on it."""

    column: int
    tail: int
    head: int
    link: int


class _Column(NamedTuple):
    """A variable of the integer program."""

    gain: float
    """What each connection in this variable adds to the objective: a bid, or minus what links ask."""
    scale: float
    """How many connections count as 1 in the solver. The variable is an integer only if this is 1."""
    upper: float
    """The most connections, or units of a link, that this variable of the integer program may count."""
    preference: float
    """A tiny amount that the objective gains for each connection that this variable counts.

    It breaks ties between plans. It is a share of the market's price scale, and may be negative.
    """


class _Constraint(NamedTuple):
    """A row of the integer program: two limits, and the coefficient of each column that is in it."""

    lower: float
    upper: float
    entries: dict[int, float]


class IntegerProgram:
    """The integer program for a sealed auction's best plan. It can be re-solved without some aggregates.

    Very large amounts are counted in larger units, to suit the solver, and are then not made whole.

    Args:
        call: The network and the quotes.
        charge: An amount by which the bid for each newly bought bandwidth unit is reduced.
    """

    def __init__(self, call: Call, charge: float = 0.0) -> None:
        self._call = call
        self._charge = charge
        self.work = 0
        """The work of branch and bound in all solves so far, in simplex iterations × columns."""

        pairs = Pairs.of(call.network)
        origins = pairs.source[pairs.of_aggregate].tolist()
        self._target_of: list[int] = pairs.target[pairs.of_aggregate].tolist()
        """The node at which each aggregate's flow leaves the network."""
        self._commodity_of = list(map(_Commodity, origins, call.width.tolist(), strict=True))
        self._order: list[int] = np.argsort(call.draws).tolist()
        """The aggregates in the order of their tie-breaking lottery numbers, lowest first."""
        runs = [self._usable_runs(aggregate) for aggregate in range(len(origins))]
        demand = Counter[_Commodity]()
        for aggregate in self._order:
            demand[self._commodity_of[aggregate]] += sum(run.steps for run in runs[aggregate])

        # No link needs more room than the whole demand, or can use any but a multiple of all steps' divisor.
        all_demand = sum(commodity.width * steps for commodity, steps in demand.items())
        room = call.capacity.clip(max=min(_MOST_BANDWIDTH, all_demand))
        divisor = math.gcd(*(commodity.width for commodity in demand)) or 1
        usable_room = room // divisor * divisor

        self._scale_of = {commodity: unit_for(steps) for commodity, steps in demand.items()}
        """How many connections count as 1 in the solver, by source node and width of connection."""
        self._bandwidth_unit = divisor * unit_for(int(room.max()) // divisor)
        """How much bandwidth counts as 1 in the integer program's link capacity constraints."""
        self._money_unit = _MONEY_UNIT * call.network.price_scale * self._bandwidth_unit
        """How much money counts as 1 in the objective."""
        dropped = sum(map(self._dropped_bids, range(len(origins))))
        self._hidden_gain = dropped + float(room.sum()) * (_HOP + _DRAW) * call.network.price_scale
        """The most gain that the solver can overlook, since tiny bids are dropped and tie-breakers added."""

        self._columns: list[_Column] = []
        self._rows: dict[Any, _Constraint] = {
            link: _Constraint(-np.inf, bandwidth / self._bandwidth_unit, {})
            for link, bandwidth in enumerate(usable_room.tolist())
        }
        """The program's constraints: capacities by link number, and flow conservation by commodity and node.

        Those that tie an aggregate to its own LSPs, or fill its quotes in order, are keyed by a number and a
        word.
        """
        self._arcs = self._add_arcs([commodity for commodity, steps in demand.items() if steps])
        self._column_of_lsp = {
            (aggregate, route): self._add_present_lsp(aggregate, route, bandwidth)
            for (aggregate, route), bandwidth in call.held.items()
            if bandwidth
        }
        """The index of the variable for the connections that stay on each existing LSP."""
        self._quote_columns = {
            aggregate: self._add_quotes(aggregate, runs[aggregate]) for aggregate in self._order
        }
        """The variables for each aggregate's quotes, each with whether it is for connections already held."""
        for link in call.listed.values():
            self._add_asks(link, usable_room.item(link))

        gain, scale, upper, preference = np.array(self._columns).reshape(-1, 4).T
        self.gain: Floats = gain
        """What a connection in each variable adds to the objective: a bid, or minus what links ask."""
        self._scale: Floats = scale
        self._upper: Floats = upper
        self._solver = self._load_solver(preference)

    def _usable_runs(self, aggregate: int) -> list[_Run]:
        """Return an aggregate's quotes, as runs of steps (connections) at one price.

        They cover the steps that it holds, and those whose bids exceed the least profit and that fit its
        origin's links.

        A run is split where the steps that the aggregate holds end.
        """
        call = self._call
        origin, width = self._commodity_of[aggregate]
        held = call.holds.item(aggregate)
        sizes, prices = call.curves.runs(aggregate)
        ends = np.cumsum(sizes)

        wanted = ends[prices > call.min_profit * width].max(initial=0)
        is_at_origin = (call.network.tail == origin) | (call.network.head == origin)
        can_leave_origin = int((call.capacity[is_at_origin] // width).sum())
        most = max(held, min(wanted, can_leave_origin))

        cuts = np.unique(np.append(ends, (0, held, most)).clip(max=most))
        run_prices = np.append(prices, 0.0)[np.searchsorted(ends, cuts[:-1], "right")]
        return list(map(_Run, np.diff(cuts).tolist(), run_prices.tolist(), strict=True))

    def _dropped_bids(self, aggregate: int) -> float:
        """Return the sum of an aggregate's bids that are too small to make the least profit."""
        sizes, prices = self._call.curves.runs(aggregate)
        is_enough = prices > self._call.min_profit * self._commodity_of[aggregate].width
        return float(sizes @ np.where(is_enough, 0.0, prices))

    def _add_column(
        self,
        commodity: _Commodity,
        gain: float,
        upper: float,
        preference: float,
        entries: Mapping[Any, float],
    ) -> int:
        """Add a variable that counts connections of a commodity to the integer program, and return its index.

        `preference` is for each bandwidth unit. `entries` maps the keys of rows to what one step adds to
        them: bandwidth in a link's row, and steps in any other. A row that is new must sum to 0.
        """
        column = len(self._columns)
        scale = self._scale_of[commodity]
        self._columns.append(_Column(gain, scale, upper, preference * commodity.width))
        for key, value in entries.items():
            if key not in self._rows:
                self._rows[key] = _Constraint(0.0, 0.0, {})
            is_link = isinstance(key, int)
            self._rows[key].entries[column] = value * scale / self._bandwidth_unit if is_link else value
        return column

    def _add_arcs(self, commodities: list[_Commodity]) -> defaultdict[_Commodity, list[_Arc]]:
        """Add a column for each commodity on each arc that it could use, and return each commodity's arcs."""
        call = self._call
        starts, heads, links = call.network.arcs()
        tails = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        order = stream(call.network.seed, "arcs").permutation(len(links))
        shuffled = np.column_stack((tails, heads, links))[order].tolist()

        arcs = defaultdict[_Commodity, list[_Arc]](list)
        for commodity in commodities:
            for tail, head, link in shuffled:
                if head == commodity.origin or call.capacity[link] < commodity.width:
                    continue
                entries: dict[Any, float] = {link: commodity.width, (commodity, head): 1}
                if tail != commodity.origin:
                    entries[commodity, tail] = -1
                gain = -commodity.width * call.reserve.item(link)
                column = self._add_column(commodity, gain, np.inf, -_HOP, entries)
                arcs[commodity].append(_Arc(column, tail, head, link))
        return arcs

    def _add_present_lsp(self, aggregate: int, route: tuple[int, ...], bandwidth: int) -> int:
        """Add a variable for the connections that stay on an existing LSP, and return its index."""
        commodity = self._commodity_of[aggregate]
        entries: dict[Any, float] = dict.fromkeys(route, commodity.width)
        entries[commodity, self._target_of[aggregate]] = 1
        # An aggregate's present LSPs carry no more than it gets itself, so that no other can use them.
        self._rows.setdefault((aggregate, "own"), _Constraint(-np.inf, 0.0, {}))
        entries[aggregate, "own"] = 1
        cost = commodity.width * float(self._call.reserve[list(route)].sum())
        return self._add_column(commodity, -cost, bandwidth // commodity.width, _STAYING, entries)

    def _add_quotes(self, aggregate: int, runs: list[_Run]) -> dict[int, bool]:
        """Add a variable (column) for each run of connections for which an aggregate quotes one price.

        Returns the columns' numbers, each with whether it is for steps that the aggregate already holds.
        """
        commodity = self._commodity_of[aggregate]
        held = self._call.holds.item(aggregate)
        entries: dict[Any, float] = {(commodity, self._target_of[aggregate]): -1.0}
        if held:
            entries[aggregate, "own"] = -1.0

        columns = {}
        steps_so_far = 0
        for steps, price in runs:
            steps_so_far += steps
            is_held = steps_so_far <= held
            gain = price if is_held else price - self._charge * commodity.width
            preference = _STAYING if is_held else -_DRAW * self._call.draws.item(aggregate)
            column = self._add_column(commodity, gain, steps, preference, entries)
            columns[column] = is_held

        prices = [run.price for run in runs]
        if prices != sorted(prices, reverse=True):
            self._fill_in_order(list(columns))
        return columns

    def _fill_in_order(self, columns: list[int]) -> None:
        """Let each column be used only once the one before it is full, by a binary switch between the two.

        Quotes that rise need this, since the solver would otherwise take the later, higher ones first.
        """
        for earlier, later in pairwise(columns):
            switch = len(self._columns)
            self._columns.append(_Column(gain=0.0, scale=1, upper=1, preference=0.0))
            earlier_size = self._columns[earlier].upper / self._columns[earlier].scale
            later_size = self._columns[later].upper / self._columns[later].scale
            self._rows[later, "full"] = _Constraint(0.0, np.inf, {earlier: 1, switch: -earlier_size})
            self._rows[later, "open"] = _Constraint(0.0, np.inf, {later: -1, switch: later_size})

    def _add_asks(self, link: int, room: int) -> None:
        """Add a link's rising asks to the program, with a variable for each run of units at one dearer price.

        The link's capacity row then allows only the units at its reserve price, plus those that are so
        bought.
        """
        runs = self._call.link_prices.runs(link, room)
        if not runs:
            return
        units_at_reserve, reserve = runs[0]
        entries = self._rows[link].entries
        self._rows[link] = _Constraint(-np.inf, units_at_reserve / self._bandwidth_unit, entries)
        for units, ask in runs[1:]:
            entries[len(self._columns)] = -1 / self._bandwidth_unit
            self._columns.append(_Column(gain=reserve - ask, scale=1, upper=units, preference=0.0))

    def _load_solver(self, preference: Floats) -> Solver:
        """Return a solver that holds the rows and columns, in its own units and as a cost to minimise."""
        solver = Solver(presolve=False)  # Presolving costs more than it saves here.
        if self._columns:
            gain = self.gain + preference * self._call.network.price_scale
            solver.add_columns(-gain * self._scale / self._money_unit, 0.0, self._upper / self._scale)
            lower, upper, entries = zip(*self._rows.values(), strict=True)
            solver.add_rows(lower, upper, Entries.of(entries))
        return solver

    def solve(self, gap: float, most_nodes: int, absent: Iterable[int] = ()) -> IntegerSolution | None:
        """Solve to within `gap` of the best gain, with the `absent` aggregates keeping just what they have.

        If branch and bound needs more than `most_nodes` nodes, the result is the best solution so far, or
        None if there is none.
        """
        if not self._columns:
            return IntegerSolution(np.zeros(0), True, self._hidden_gain)

        # Fix the absent aggregates' columns: full for what they hold, and empty for what they bid for.
        absent = set(absent)
        is_full: dict[int, bool] = {}
        for aggregate in sorted(absent):
            is_full |= self._quote_columns[aggregate]
        for (aggregate, _), column in self._column_of_lsp.items():
            if aggregate in absent:
                is_full[column] = True
        columns = ints(list(is_full))
        upper = self._upper[columns] / self._scale[columns]
        fixed = np.where(list(is_full.values()), upper, 0.0)

        self._solver.change_bounds(columns, fixed, fixed)
        solution = self._solve_in_whole_steps(gap, most_nodes)
        self._solver.change_bounds(columns, 0.0, upper)
        return solution

    def _solve_in_whole_steps(self, gap: float, most_nodes: int) -> IntegerSolution | None:
        """Solve the linear relaxation, and go on to branch and bound only if that gives fractions.

        The relaxation starts from the last basis, and often gives whole numbers by itself.
        """
        integers: Ints = np.flatnonzero(self._scale == 1)
        values = self._solver.solve()
        is_best = True
        least_cost = self._solver.cost()
        if np.abs(values - np.rint(values))[integers].max(initial=0) > _INTEGRALITY:
            values, is_best, least_cost, iterations = self._solver.solve_in_integers(
                integers, gap / self._money_unit, most_nodes
            )
            self.work += iterations * len(self._columns)
        if values is None:
            return None
        values[integers] = np.rint(values[integers])
        most_gain = self._hidden_gain - least_cost * self._money_unit
        return IntegerSolution(values * self._scale, is_best, most_gain)

    def lsps(self, solution: IntegerSolution) -> Lsps:
        """Decompose a solution's flows into LSPs: the present ones first, and then paths of fewest hops."""
        call = self._call
        flow_left = solution.columns.tolist()
        room = call.capacity.tolist()
        wanted = {
            aggregate: round(sum(flow_left[column] for column in columns))
            for aggregate, columns in self._quote_columns.items()
        }
        lsps = Counter[tuple[int, tuple[int, ...]]]()

        def take(aggregate: int, route: tuple[int, ...], columns: list[int]) -> None:
            """Give an aggregate as much as it wants of the flow that these columns carry along a route."""
            width = self._commodity_of[aggregate].width
            flow = min(flow_left[column] for column in columns)
            steps_that_fit = min(room[link] // width for link in route)
            steps = min(wanted[aggregate], int(flow + _FLOW_ERROR), steps_that_fit)
            # If the aggregate wants more, the path is used up, and any flow that did not fit is dropped.
            used = steps if steps == wanted[aggregate] else flow
            for column in columns:
                flow_left[column] -= used
            for link in route:
                room[link] -= steps * width
            lsps[aggregate, route] += steps * width
            wanted[aggregate] -= steps

        for (aggregate, route), column in self._column_of_lsp.items():
            take(aggregate, route, [column])
        sources = call.network.source.tolist()
        for aggregate in self._order:
            is_backward = sources[aggregate] != self._commodity_of[aggregate].origin
            while wanted[aggregate] and (path := self._shortest_path(aggregate, flow_left)):
                route = tuple(arc.link for arc in path)
                take(aggregate, route[::-1] if is_backward else route, [arc.column for arc in path])
        return call.named(lsps)

    def _shortest_path(self, aggregate: int, flow_left: list[float]) -> list[_Arc]:
        """Return a path of fewest hops to an aggregate's target, with a connection's flow left on every arc.

        The search is breadth first from the commodity's origin. If there is no such path, the list is empty.
        """
        commodity = self._commodity_of[aggregate]
        arcs = [arc for arc in self._arcs[commodity] if flow_left[arc.column] > 1 - _FLOW_ERROR]
        path_to: dict[int, list[_Arc]] = {commodity.origin: []}
        queue = [commodity.origin]
        for node in queue:
            for arc in arcs:
                if arc.tail == node and arc.head not in path_to:
                    path_to[arc.head] = [*path_to[node], arc]
                    queue.append(arc.head)
        return path_to.get(self._target_of[aggregate], [])
