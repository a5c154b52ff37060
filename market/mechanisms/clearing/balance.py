"""Improves a rounded plan by the price search's method of multipliers, applied to whole steps.

In each sweep, every aggregate gives back its dearest step and then buys up to two on its cheapest routes, if
they are worth their price. A link may be overfull on the way, at a price that rises with its load. That rise,
the *stiffness*, grows from sweep to sweep, so the plan moves freely at first and then freezes. Closing sweeps
forbid any step that does not fit, and go on until no link is overfull.
"""

from typing import Any

import numpy as np

from ....agents.kernels.kernel import kernel, work_estimate
from ....scenarios.topology import Floats, Ints
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules
from .allocation import Allocation

_REACH = 3
"""How many connections an aggregate may gain or lose while a rounded plan is improved by local search.

Rounding leaves each close to its best amount.
"""
_FIRST_STIFFNESS = 0.05
"""How much one of the widest connections raises a link's price in the first pass over a rounded plan.

It is a share of the mean link price.

It is so low that aggregates pass through overfull plans on their way to better ones.
"""
_LAST_STIFFNESS = 3.0
"""How much one of the narrowest connections raises a link's price in the last pass over a rounded plan.

It is a multiple of the mean link price.

It is so high that hardly any step is worth overfilling a link.
"""
_PACE = 0.2
"""The share of the way to its link's price that a Lagrange multiplier moves after each pass.

It is low, as whole connections jolt prices.
"""
_PROHIBITIVE = 1e200
"""The price of a link that lacks room, in the final passes that make a plan fit its links.

It is above any bid, but finite so that sums compare.
"""


def balance(
    plan: Allocation,
    routes: RouteSets,
    schedules: Schedules,
    widths: Ints,
    order: Ints,
    prices: Floats,
    cost: Floats,
    sweeps: int,
) -> None:
    """Improve a rounded plan in place, moving whole steps (connections) as link prices adjust.

    Args:
        plan: The rounded plan.
        routes: The routes of the plan's options.
        schedules: What each aggregate bids.
        widths: The bandwidth of each aggregate's step.
        order: The aggregates that may move, in the order of their turns.
        prices: Each link's equilibrium price, at which its multiplier starts. At least one must be positive.
        cost: What a unit costs on each option, on top of its links' prices.
        sweeps: How many sweeps to make before the closing ones.
    """
    # Tabulate each mover's bid for a unit in each of the steps within its reach.
    width = widths[order, None]
    steps = (plan.totals()[order, None] + np.arange(-_REACH, _REACH + 1)).clip(0)
    bandwidth = (steps * width).astype(float)
    worth = schedules.worth_of(bandwidth.ravel(), np.repeat(order, bandwidth.shape[1]))
    bids = np.diff(worth.reshape(bandwidth.shape)) / width

    mean_price = float(prices[prices > 0].mean())
    softest = _FIRST_STIFFNESS * mean_price / width.max()
    stiffest = _LAST_STIFFNESS * mean_price / width.min()
    stiffnesses = np.geomspace(softest, stiffest, sweeps)
    _sweep_whole_steps(
        *plan, routes.start, routes.links, widths, order, bids, prices.copy(), cost, stiffnesses
    )


def _statements_of_sweeps(
    first: Ints, route: Ints, steps: Ints, room: Ints, start: Ints, links: Ints, *others: Any
) -> float:
    """Forecast how many Python statements `_sweep_whole_steps` runs, to tell whether to compile it first."""
    stiffnesses = others[-1]
    return 3 * len(stiffnesses) * len(route) * (1 + len(links) / len(start))


@work_estimate(_statements_of_sweeps)
@kernel
def _sweep_whole_steps(
    first: Ints,
    route: Ints,
    steps: Ints,
    room: Ints,
    start: Ints,
    links: Ints,
    widths: Ints,
    order: Ints,
    bids: Floats,
    multipliers: Floats,
    cost: Floats,
    stiffnesses: Floats,
) -> None:
    """Make passes in which each aggregate drops its dearest connection, and adds up to two that pay.

    There is a pass for each of the `stiffnesses`, which say how steeply a link's price rises with its load.
    Further passes follow until no link is overfull.

    The first four arrays are the fields of an `Allocation`, and the next two are from its `RouteSets`. `bids`
    has a row for each aggregate in `order`, whose middle lies at the steps that the aggregate starts with.
    """
    moved = np.zeros(len(order), np.int64)  # How many steps each mover has gained since the start.
    sweep = 0
    is_overfull = True
    while sweep < len(stiffnesses) or is_overfull:
        stiffness = stiffnesses[min(sweep, len(stiffnesses) - 1)]
        is_closing = sweep >= len(stiffnesses)

        for turn in range(len(order)):
            aggregate = order[turn]
            width = widths[aggregate]
            # The first move takes back the step that saves most. The other two add one where it costs least.
            for move in range(3):
                change = -1 if move == 0 else 1
                if change > 0 and moved[turn] == _REACH:
                    continue
                if change < 0 and moved[turn] == -_REACH and not is_closing:
                    continue

                best_saving = -np.inf
                chosen = -1
                for option in range(first[aggregate], first[aggregate + 1]):
                    if change > 0 or steps[option] > 0:
                        price = cost[option]
                        for index in range(start[route[option]], start[route[option] + 1]):
                            # A step is priced at the load halfway through the move.
                            room_halfway = room[links[index]] - change * width / 2
                            price += max(0.0, multipliers[links[index]] - stiffness * room_halfway)
                            price += _PROHIBITIVE if is_closing and room_halfway < width / 2 else 0.0
                        if -change * price > best_saving:
                            best_saving = -change * price
                            chosen = option

                if chosen >= 0 and (change < 0 or bids[turn, max(0, _REACH + moved[turn])] + best_saving > 0):
                    steps[chosen] += change
                    moved[turn] += change
                    for index in range(start[route[chosen]], start[route[chosen] + 1]):
                        room[links[index]] -= change * width
                elif change > 0:
                    break

        is_overfull = False
        for link in range(len(room)):
            multipliers[link] = max(0.0, multipliers[link] - _PACE * stiffness * room[link])
            is_overfull = is_overfull or room[link] < 0
        sweep += 1
