"""The linear program that improves flows on the routes that they have: column generation's master problem.

It uses the key path formulation. Each demand has a *main* route, its busiest, which takes all that its other
routes do not. A column is then a move away from the present flows, and most demands need no row. There is:

- a row for each link, which keeps the moves within its spare bandwidth;
- a row that keeps the plan's gain by the quotes from falling;
- a row for each demand whose moves could take more than its main route has.

Making no move is always feasible, so the flows fit after every solve, and the work can stop at any time. The
duals of the rows are the link prices by which the caller looks for better routes.
"""

import math
from typing import NamedTuple

import numpy as np

from .....agents.arithmetic.spans import spans
from .....scenarios.topology import Flags, Floats, Ints, ints
from ....solvers.highs import Entries, Solver, unit_for
from .flows import DUST, NEGLIGIBLE, Flows

_SETUP_ITERATIONS = 20
"""The fixed work charged for setting up any linear program, in simplex iterations of equal time."""
_ENTRIES_AN_ITERATION = 1000
"""How many nonzero coefficients of a linear program take as long to set up as one simplex iteration."""
_HOPS_AN_ENTRY = 4
"""How many hops of routes take as long to handle as one nonzero coefficient, in setting up an LP."""
_SLOW_ENTRIES = 400_000
"""The nonzero coefficients of an LP at which a simplex iteration counts double against the work limit.

The surcharge grows with the square of their number.
"""
_NO_LOSS = 1e-9
"""The loss of gain for a unit, as a share of the price scale, under which rerouting it counts as free."""


class Amounts(NamedTuple):
    """Slices of bandwidth that a linear program may add to demands or take from them, as arrays by slice."""

    demand: Ints
    """The demand that each slice of bandwidth may be added to or taken from."""
    size: Floats
    """The most bandwidth that each slice adds to its demand, or if it is negative, takes away."""
    worth: Floats
    """What a unit of each slice of a demand's bandwidth counts for in the linear program's objective."""
    bid: Floats
    """What a unit of each slice of a demand's bandwidth adds to the plan's gain, by the demand's bid."""


class Peak(NamedTuple):
    """A term of the objective that charges for the highest utilisation among some links."""

    is_counted: Flags
    """Whether each link is among those whose highest utilisation is charged for."""
    weight: float
    """What the objective would charge if the highest link utilisation rose from 0 to 1."""


_NO_AMOUNTS = Amounts(ints([]), np.zeros(0), np.zeros(0), np.zeros(0))


def utilisation(flows: Flows) -> Floats:
    """Return the share of each link's offered bandwidth that is in use, or that these flows may not use."""
    return 1 - (flows.room - flows.load) / np.maximum(flows.call.offered, 1)


def improve_flows(
    flows: Flows, length: Floats, amounts: Amounts = _NO_AMOUNTS, peak: Peak | None = None
) -> Floats | None:
    """Solve one linear program over the flows' present routes, and move the flows to its solution.

    It minimises the flows' total `length`, which is given by link, less the worth of the `amounts`, plus the
    cost of the `peak`. The plan gains no less by the quotes.

    Returns the dual price of a unit on each link, or None if nothing could move or the work ran out.
    """
    program = _MoveProgram(flows, length, amounts)
    if not len(program.cost) and peak is None:
        return None
    return program.solve(peak)


class _MoveProgram:
    """One linear program whose variables are changes to the present flows of steady traffic.

    The first columns are *reroutings*: each shifts bandwidth from a demand's main route to one of its side
    routes, or back. The rest are the `amounts`, each of which adds to a main route or takes from it.
    """

    def __init__(self, flows: Flows, length: Floats, amounts: Amounts) -> None:
        self._flows = flows
        call = flows.call
        flow = flows.flow
        demand_of = flows.demand_of

        # Sort each demand's routes by falling flow, with ties broken by length, and take the first.
        order = np.lexsort((flows.routes.along(length), -flow, demand_of))
        main = np.append(order, len(order))[flows.routes.first[:-1]]
        self._main_route = main
        """Each demand's main route, which is its busiest. It means nothing for a demand with no route."""
        self._main_flow = np.append(flow, 0.0)[main]
        """The bandwidth on each demand's main route, which is its busiest."""

        is_side = main[demand_of] != np.arange(len(demand_of))
        may_move = (flow > 0) | (self._main_flow[demand_of] >= flows.reroute_threshold)
        side_routes = np.flatnonzero(may_move & is_side)
        self._side_routes = side_routes
        """For each LP variable that reroutes a demand, the route that takes flow from the busiest one."""
        self._left_routes = main[demand_of[side_routes]]
        """For each LP variable that reroutes a demand, the route that loses flow: the demand's busiest."""

        self._demand = np.append(demand_of[side_routes], amounts.demand)
        """The demand whose flow each variable of the linear program changes."""
        self._route = np.append(side_routes, main[amounts.demand])
        """The route to which each variable of the linear program adds bandwidth."""
        self._off_main = np.append(np.ones(len(side_routes)), -np.ones(len(amounts.demand)))
        """What a unit of each LP variable takes off its demand's busiest route.

        It is 1 if the variable reroutes flow, and -1 if it raises the demand's bandwidth.
        """

        most_added = np.bincount(amounts.demand, amounts.size.clip(0), len(flows.aggregates))
        most_on_main = self._main_flow + most_added
        self._lower = np.append(-flow[side_routes], amounts.size.clip(max=0))
        self._upper = np.append(most_on_main[demand_of[side_routes]], amounts.size.clip(0))
        self.cost = self._net_cost(length, amounts.worth)
        """What a unit of each variable adds to the linear program's objective, which is minimised."""
        self._loss = self._net_cost(call.reserve, amounts.bid) / call.network.price_scale
        """What a unit of each LP variable takes off the plan's gain, as a share of the price scale."""

    def _net_cost(self, link_cost: Floats, amount_worth: Floats) -> Floats:
        """Return each LP variable's cost for a unit: that of its route, less what it saves or earns.

        One that reroutes flow saves the cost of the route that is left. One that adds bandwidth earns its
        `amount_worth`.
        """
        route_cost = self._flows.routes.along(link_cost)
        return route_cost[self._route] - np.append(route_cost[self._left_routes], amount_worth)

    def _link_entries(self) -> Entries:
        """Return the LP's coefficients in the links' rows: 1 where a variable adds flow, -1 where it cuts.

        A link that is on both routes of a rerouting gets no entry.
        """
        _, start, links = self._flows.routes
        link_count = len(self._flows.room)
        columns = np.arange(len(self._route))
        routes = np.append(self._route, self._left_routes)
        column_of_route = np.append(columns, columns[: len(self._left_routes)])
        hops = np.diff(start)[routes]

        # Pack each entry into one key, 2 × (column × links + link), plus 1 if it is on a route that is left.
        # A single sort then orders the entries by column, and puts those that cancel side by side.
        keys = np.repeat(2 * link_count * column_of_route, hops)
        keys += 2 * links[spans(start[routes], hops)]
        gaining_entries = hops[: len(columns)].sum()
        keys[gaining_entries:] += 1
        keys.sort()
        differs = np.diff(keys >> 1, prepend=-1, append=-1) != 0
        keys = keys[differs[:-1] & differs[1:]]

        starts = keys.searchsorted(2 * link_count * columns)
        rows = (keys >> 1) % link_count
        values = 1.0 - 2 * (keys & 1)
        return Entries(starts, rows, values)

    def _gain_and_demand_rows(self) -> tuple[Floats, Entries]:
        """Return the upper limits and the coefficients of the LP's rows other than link capacities.

        The first keeps the plan's gain from falling. The rest keep each demand's busiest route from going
        negative.
        """
        gain_columns = np.flatnonzero(np.abs(self._loss) > _NO_LOSS)

        most_taken = np.where(self._off_main > 0, self._upper, -self._lower)
        most_taken_by_demand = np.bincount(self._demand, most_taken, len(self._main_flow))
        may_run_out = most_taken_by_demand > self._main_flow + NEGLIGIBLE
        demand_columns = np.flatnonzero(may_run_out[self._demand])
        demand_columns = demand_columns[np.argsort(self._demand[demand_columns], kind="stable")]
        demand_starts = self._demand[demand_columns].searchsorted(np.flatnonzero(may_run_out))

        entries = Entries(
            starts=np.append(0, len(gain_columns) + demand_starts),
            indices=np.append(gain_columns, demand_columns),
            values=np.append(self._loss[gain_columns], self._off_main[demand_columns]),
        )
        return np.append(0.0, self._main_flow[may_run_out]), entries

    def solve(self, peak: Peak | None) -> Floats | None:
        """Solve the LP and move the flows to its solution. Return the links' dual prices.

        Returns None, and moves nothing, if no optimum is found within the work that is left.
        """
        flows = self._flows
        entries = self._link_entries()
        entry_count = len(entries.values)
        size = entry_count + len(flows.routes.links) / _HOPS_AN_ENTRY
        flows.work_left -= _SETUP_ITERATIONS + size / _ENTRIES_AN_ITERATION
        if flows.work_left <= 0:
            return None

        unit = unit_for(math.ceil(max(self._upper.max(initial=0), flows.load.max())))
        work_an_iteration = 1 + (entry_count / _SLOW_ENTRIES) ** 2
        solver = self._load_solver(entries, unit, peak)
        solver.limit_iterations(math.ceil(flows.work_left / work_an_iteration))
        is_solved = solver.try_to_solve()
        flows.work_left -= solver.iterations() * work_an_iteration
        if not is_solved:
            return None

        if solver.cost() > -DUST:  # Nothing improved.
            flows.keep_idle_routes()
        self._apply(solver.values()[: len(self.cost)] * unit)

        # A unit on a link also uses up the gain's row, by the link's reserve.
        link_count = len(flows.room)
        row_prices = -solver.duals()[: link_count + 1].clip(max=0)
        gain_price = row_prices[link_count]
        return row_prices[:link_count] + gain_price * flows.call.reserve / flows.call.network.price_scale

    def _load_solver(self, link_entries: Entries, unit: int, peak: Peak | None) -> Solver:
        """Return a solver that holds the program, with `unit` bandwidth units counted as 1."""
        flows = self._flows
        offered = flows.call.offered
        spare = (flows.room - flows.load).clip(0)
        if peak is not None:
            # A counted link may fill only up to the present peak.
            used_share = utilisation(flows)
            under_peak = (used_share[peak.is_counted].max() - used_share) * offered
            spare = np.where(peak.is_counted, under_peak, spare)

        solver = Solver(presolve=False, simplex_only=True, scale=False)
        solver.add_rows(-np.inf, spare / unit)
        solver.add_columns(self.cost, self._lower / unit, self._upper / unit, link_entries)
        limits, entries = self._gain_and_demand_rows()
        solver.add_rows(-np.inf, limits / unit, entries)
        if peak is not None:
            # A last column lowers the peak. It counts how much less the widest link may carry.
            rows = np.flatnonzero(peak.is_counted)
            widest = offered[peak.is_counted].max()
            solver.add_column(-peak.weight / widest, 0.0, widest / unit, rows, offered[rows] / widest)
        return solver

    def _apply(self, moves: Floats) -> None:
        """Change the flows by `moves`, the bandwidth that the LP's solution gives each of its variables."""
        flow = self._flows.flow
        self._flows.has_moved = True
        flow[self._side_routes] += moves[: len(self._side_routes)]
        np.subtract.at(flow, self._main_route[self._demand], self._off_main * moves)
        flow[flow < DUST] = 0.0
