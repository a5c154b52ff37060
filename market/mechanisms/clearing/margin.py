"""A small linear program that settles the aggregates near the margin."""

import numpy as np

from ....agents.valuations.link_costs import spans
from ....scenarios.topology import Floats, Ints, ints
from ...solvers.highs import Entries, Solver
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules
from .rounding import Allocation, fitting, place, place_all

_DIVES, _EFFORT = 60, 2e7
"""The most solves for one class, and the most iterations times columns."""
_ITERATIONS = 30_000
"""The most for one solve."""
_HOP, _STAYING = 1e-6, 1e-5
"""Shares of the price scale that only break ties: a hop's cost, and the worth of staying put."""
_OFFSETS = ints([-(1 << 40), -16, -4, -2, -1, 0, 1, 2, 4, 16])
"""Where a schedule is cut into columns, in steps from the aggregate's present holding."""


def settle_margin(
    plan: Allocation,
    routes: RouteSets,
    schedules: Schedules,
    step: Ints,
    free: Ints,
    cost: Floats,
    kept: Ints,
    scale: float,
    rng: np.random.Generator,
) -> None:
    """Reallocate the `free` aggregates in the room that the others leave.

    An option costs `cost` per unit, and a little less for the `kept` steps that it already had. The widest
    class is made whole first, so that narrower ones can use what its rounding leaves.
    """
    held = plan.totals()[free]
    choices = np.diff(plan.first)[free]
    options = spans(plan.first[free], choices)
    rows = np.repeat(np.arange(len(free)), choices)
    width = step[free][rows]
    place_all(plan, routes, options, -plan.steps[options], width)

    again = np.flatnonzero(kept[options])
    upper = np.append(np.full(len(options), np.inf), kept[options[again]] * width[again])
    prices = np.append(cost[options], cost[options[again]] - _STAYING * scale)
    options, rows, width = (np.append(column, column[again]) for column in (options, rows, width))

    solver = Solver(presolve=False, simplex_only=True)
    solver.limit_iterations(_ITERATIONS)
    solver.add_rows(-np.inf, np.append(plan.room, np.zeros(len(free))))
    _add_routes(solver, routes, plan.route[options], len(plan.room) + rows, prices / scale, upper)
    _add_lots(solver, schedules, free, step[free], held, len(plan.room), scale)

    for size in np.unique(width)[::-1]:
        _make_whole(solver, plan, routes, options, np.flatnonzero(width == size), int(size), upper, rng)


def _make_whole(
    solver: Solver,
    plan: Allocation,
    routes: RouteSets,
    options: Ints,
    columns: Ints,
    size: int,
    upper: Floats,
    rng: np.random.Generator,
) -> None:
    """Bound the columns that are nearest to whole steps, and solve again, until all are whole."""
    sizes = np.full(len(columns), size)
    most = upper[columns] / size
    least = np.zeros(len(columns), np.int64)
    chosen = options[columns]
    effort = 0
    whole = least
    for dive in range(_DIVES + 1):
        flow = solver.solve()[columns] / size
        whole = ints(np.floor(flow + 1e-6).clip(0))
        distance = np.abs(flow - np.rint(flow))
        split = np.flatnonzero(distance > 1e-6)
        effort += solver.iterations() * len(columns)
        if dive == _DIVES or effort > _EFFORT or not len(split):
            break
        for index in split[np.argsort(distance[split] + 0.3 * rng.random(len(split)))][
            : 1 + len(split) // 4
        ].tolist():
            more = whole[index] + 1 - least[index]
            if flow[index] - whole[index] > 0.5 and fitting(plan, routes, chosen[index], size) >= more:
                place(plan, routes, chosen[index], more, size)
                least[index] += more
            else:
                most[index] = whole[index]
        solver.change_bounds(columns, least * size, most * size)
    place_all(plan, routes, chosen, whole - least, sizes)
    solver.change_bounds(columns, whole * size, whole * size)


def _add_routes(
    solver: Solver, routes: RouteSets, route: Ints, row: Ints, cost: Floats, upper: Floats
) -> None:
    """A column for the bandwidth on each route: it uses its links and serves its aggregate's row."""
    hops = np.diff(routes.start)[route]
    ends = np.cumsum(hops)
    index = np.insert(routes.links[spans(routes.start[route], hops)], ends, row)
    value = np.insert(np.ones(hops.sum()), ends, -1.0)
    start = ends - hops + np.arange(len(route))
    solver.add_columns(cost + _HOP * hops, 0.0, upper, Entries(start, index, value))


def _add_lots(
    solver: Solver,
    schedules: Schedules,
    free: Ints,
    step: Ints,
    held: Ints,
    first_row: int,
    scale: float,
) -> None:
    """A column for each piece of each schedule: single steps near the present holding, longer ones beyond."""
    cuts = np.clip((held[:, None] + _OFFSETS) * step[:, None].astype(float), 0, schedules.wanted[free, None])
    owner, piece = np.nonzero(np.diff(cuts))
    low = cuts[owner, piece]
    high = cuts[owner, piece + 1]
    count = len(owner)
    upper = high - low
    gain = (schedules.worth_of(high, free[owner]) - schedules.worth_of(low, free[owner])) / upper
    solver.add_columns(
        -gain / scale, 0.0, upper, Entries(np.arange(count), first_row + owner, np.ones(count))
    )
