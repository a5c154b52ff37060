"""Improves a rounded plan by a small linear program over the aggregates that only just win or lose.

The program's solution is then made whole by diving.

The program is a path formulation over the options of those aggregates, in the room that all others leave. It
has a row for each link, and a row for each aggregate that keeps what it buys within what its routes carry.

Diving is a heuristic for integer programs. It rounds the bounds of some fractional columns, solves again from
the last basis, and never backtracks.
"""

import numpy as np

from ....agents.arithmetic.spans import spans
from ....scenarios.topology import Floats, Ints, ints
from ...solvers.highs import Entries, Solver
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules
from .allocation import Allocation, place, place_all, steps_that_fit

_MOST_DIVES = 60
"""The most times that a linear program is re-solved to make the flows of one connection width whole.

Any fractions that are left are rounded down.
"""
_MOST_EFFORT = 2e7
"""The most simplex iterations × columns spent on making the flows of one connection width whole."""
_MOST_ITERATIONS = 30_000
"""The most simplex iterations for one solve. A program that needs more is given up."""
_FIXED_AT_ONCE = 4
"""Between solves of a linear program, one in this many of its fractional flows is rounded.

Rounding more is quicker, but loses more.
"""
_JITTER = 0.3
"""The most random noise added to a flow's distance from a whole number, in picking the flows to round.

It breaks ties, and varies attempts.
"""
_INTEGRALITY = 1e-6
"""How close to a whole number of steps a column must be to count as whole, given the solver's error."""
_HOP = 1e-6
"""A tiny cost for a unit on each hop, as a share of the market's price scale, so short routes win ties."""
_STAYING = 1e-5
"""The bonus for a unit that stays on its LSP, as a share of the price scale. It breaks ties before `_HOP`."""
_CUTS = ints([-(1 << 40), -16, -4, -2, -1, 0, 1, 2, 4, 16])
"""Where a demand schedule is cut into LP variables, in connections from the aggregate's rounded amount.

The cuts are finest where the answer is likely to lie. The first is so low that it stands for no bandwidth.
"""


def reallocate_margin(
    plan: Allocation,
    routes: RouteSets,
    schedules: Schedules,
    widths: Ints,
    movers: Ints,
    reserve: Floats,
    present: Ints,
    price_scale: float,
    rng: np.random.Generator,
) -> None:
    """Reallocate some aggregates of a plan, in place, in the room that the others leave.

    Args:
        plan: The rounded plan.
        routes: The routes of the plan's options.
        schedules: What each aggregate bids.
        widths: The bandwidth of each aggregate's step.
        movers: The aggregates to reallocate.
        reserve: What links ask for a unit on each option.
        present: The steps that each option carries before the auction.
        price_scale: The market's price scale, in which the program counts money.
        rng: The random stream that varies the order of rounding.

    Raises:
        Unsolved: HiGHS found no optimum within the work allowed. The plan is then left incomplete.
    """
    # Lift the movers' steps out of the plan.
    rounded_steps = plan.totals()[movers]
    option_counts = np.diff(plan.first)[movers]
    options = spans(plan.first[movers], option_counts)
    mover_of = np.repeat(np.arange(len(movers)), option_counts)
    width = widths[movers][mover_of]
    place_all(plan, routes, options, -plan.steps[options], width)

    # Each option gets a column. One that is a present LSP gets a second, a little cheaper, up to its size.
    staying = np.flatnonzero(present[options])
    upper = np.append(np.full(len(options), np.inf), present[options[staying]] * width[staying])
    cost = np.append(reserve[options], reserve[options[staying]] - _STAYING * price_scale)
    options = np.append(options, options[staying])
    mover_of = np.append(mover_of, mover_of[staying])
    width = np.append(width, width[staying])

    link_count = len(plan.room)
    solver = Solver(presolve=False, simplex_only=True)
    solver.limit_iterations(_MOST_ITERATIONS)
    solver.add_rows(-np.inf, np.append(plan.room, np.zeros(len(movers))))
    _add_route_columns(solver, routes, plan.route[options], link_count + mover_of, cost / price_scale, upper)
    _add_bid_columns(solver, schedules, movers, widths[movers], rounded_steps, link_count, price_scale)

    # The widest steps are made whole first, so that narrower ones can use what their rounding leaves.
    for step_width in np.unique(width)[::-1].tolist():
        columns = np.flatnonzero(width == step_width)
        _dive(solver, plan, routes, columns, options[columns], step_width, upper[columns], rng)


def _add_route_columns(
    solver: Solver, routes: RouteSets, route: Ints, mover_row: Ints, cost: Floats, upper: Floats
) -> None:
    """Add an LP column for the flow on each `route`: 1 in its links' rows, and -1 in its aggregate's."""
    hops = np.diff(routes.start)[route]
    ends = np.cumsum(hops)
    links = routes.links[spans(routes.start[route], hops)]
    rows = np.insert(links, ends, mover_row)
    values = np.insert(np.ones(hops.sum()), ends, -1.0)
    starts = ends - hops + np.arange(len(route))
    solver.add_columns(cost + _HOP * hops, 0.0, upper, Entries(starts, rows, values))


def _add_bid_columns(
    solver: Solver,
    schedules: Schedules,
    movers: Ints,
    widths: Ints,
    rounded_steps: Ints,
    first_row: int,
    price_scale: float,
) -> None:
    """Add an LP column for each stretch of demand of the `movers`, the aggregates being reallocated.

    `widths` and `rounded_steps` are by mover, and the movers' rows start at `first_row`.
    """
    cuts = (rounded_steps[:, None] + _CUTS) * widths[:, None].astype(float)
    cuts = np.clip(cuts, 0, schedules.wanted[movers, None])
    mover, cut = np.nonzero(np.diff(cuts))
    low = cuts[mover, cut]
    high = cuts[mover, cut + 1]

    bandwidth = high - low
    worth = schedules.worth_of(high, movers[mover]) - schedules.worth_of(low, movers[mover])
    unit_bid = worth / bandwidth
    entries = Entries(np.arange(len(mover)), first_row + mover, np.ones(len(mover)))
    solver.add_columns(-unit_bid / price_scale, 0.0, bandwidth, entries)


def _dive(
    solver: Solver,
    plan: Allocation,
    routes: RouteSets,
    columns: Ints,
    options: Ints,
    width: int,
    upper: Floats,
    rng: np.random.Generator,
) -> None:
    """Round an LP's flows of one `width` to whole connections, a few at a time, solving in between.

    The flows are then fixed in the program, and added to the `plan`.

    `options` and `upper` hold each column's option and its most bandwidth. A column that is rounded up has
    its steps placed at once. So the lower bounds always fit together, and the program stays feasible.
    """
    most_steps = upper / width
    placed = np.zeros(len(columns), np.int64)  # These are the columns' lower bounds too.
    whole_steps = placed
    effort = 0
    for dive in range(_MOST_DIVES + 1):
        steps = solver.solve()[columns] / width
        whole_steps = ints(np.floor(steps + _INTEGRALITY).clip(0))
        distance = np.abs(steps - np.rint(steps))
        fractional = np.flatnonzero(distance > _INTEGRALITY)
        effort += solver.iterations() * len(columns)
        if dive == _MOST_DIVES or effort > _MOST_EFFORT or not len(fractional):
            break

        jitter = _JITTER * rng.random(len(fractional))
        nearest_first = fractional[np.argsort(distance[fractional] + jitter)]
        for index in nearest_first[: 1 + len(fractional) // _FIXED_AT_ONCE].tolist():
            needed = whole_steps[index] + 1 - placed[index]
            is_nearer_above = steps[index] - whole_steps[index] > 0.5
            if is_nearer_above and steps_that_fit(plan, routes, options[index], width) >= needed:
                place(plan, routes, options[index], needed, width)
                placed[index] += needed
            else:
                most_steps[index] = whole_steps[index]
        solver.change_bounds(columns, placed * width, most_steps * width)

    place_all(plan, routes, options, whole_steps - placed, np.full(len(columns), width))
    solver.change_bounds(columns, whole_steps * width, whole_steps * width)
