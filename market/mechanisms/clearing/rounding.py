"""From the shares that aggregates take at the clearing prices to whole connections."""

import math
from typing import NamedTuple

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules, piece_of
from ...solvers.routing.routes import LONGEST

_RESERVE_FIRST = 1e9
"""How much a route's reserve, as a share of the price scale, outweighs its hops when steps are gathered."""


class Allocation(NamedTuple):
    """Aggregate a's options are those from `first[a]` to `first[a + 1]`: each a route, and steps on it."""

    first: Ints
    route: Ints
    steps: Ints
    room: Ints
    """What is left on each link."""

    def totals(self) -> Ints:
        """The steps of each aggregate."""
        return _totals(self)


@kernel
def _totals(plan: Allocation) -> Ints:
    totals = np.zeros(len(plan.first) - 1, np.int64)
    for a in range(len(totals)):
        for option in range(plan.first[a], plan.first[a + 1]):
            totals[a] += plan.steps[option]
    return totals


@kernel
def fitting(plan: Allocation, routes: RouteSets, option: int, width: int) -> int:
    """How many more steps fit on the option's route."""
    route = plan.route[option]
    least = 1 << 62
    for index in range(routes.start[route], routes.start[route + 1]):
        least = min(least, plan.room[routes.links[index]])
    return least // width


@kernel
def place(plan: Allocation, routes: RouteSets, option: int, steps: int, width: int) -> None:
    plan.steps[option] += steps
    route = plan.route[option]
    for index in range(routes.start[route], routes.start[route + 1]):
        plan.room[routes.links[index]] -= steps * width


@kernel
def place_all(plan: Allocation, routes: RouteSets, options: Ints, steps: Ints, widths: Ints) -> None:
    """Add as many of each option's steps as fit; take away those that are negative."""
    for index in range(len(options)):
        room = fitting(plan, routes, options[index], widths[index])
        place(plan, routes, options[index], min(steps[index], room), widths[index])


@kernel
def round_in_balance(
    plan: Allocation, routes: RouteSets, order: Ints, width: Ints, target: Floats, tight: Flags
) -> None:
    """Round each option's `target`, steering the rounding errors on every tight link back to zero."""
    owed = np.zeros(len(tight))
    for a in order:
        wanted = 0.0
        placed = 0
        for option in range(plan.first[a], plan.first[a + 1]):
            steps = min(int(target[option]), fitting(plan, routes, option, width[a]))
            place(plan, routes, option, steps, width[a])
            _owe(owed, routes, plan.route[option], (target[option] - steps) * width[a])
            wanted = wanted + target[option]
            placed = placed + steps
        while placed < wanted - 1e-3:
            best = -1
            best_need = -np.inf
            for option in range(plan.first[a], plan.first[a + 1]):
                if target[option] > 1e-3 * min(wanted, 1) and fitting(plan, routes, option, width[a]) > 0:
                    route = plan.route[option]
                    need = 0.0
                    for index in range(routes.start[route], routes.start[route + 1]):
                        need += (
                            owed[routes.links[index]] - width[a] / 2 if tight[routes.links[index]] else -1e-6
                        )
                    if need > best_need:
                        best = option
                        best_need = need
            if best < 0 or (best_need <= 0 and placed + 1 > wanted + 1e-3):
                break
            place(plan, routes, best, 1, width[a])
            _owe(owed, routes, plan.route[best], -1.0 * width[a])
            placed += 1


@kernel
def _owe(owed: Floats, routes: RouteSets, route: int, bandwidth: float) -> None:
    for index in range(routes.start[route], routes.start[route + 1]):
        owed[routes.links[index]] += bandwidth


@kernel
def gather(
    plan: Allocation,
    routes: RouteSets,
    width: Ints,
    length: Floats,
    reserve: Floats,
    kept: Ints,
    scale: float,
) -> None:
    """Move steps, where there is room, to routes that are cheap, present, short and large, in that order.

    `length` is by route. `kept` steps stay.
    """
    preference = np.zeros(len(kept))
    for option in range(len(kept)):
        preference[option] = (plan.steps[option] + 0.5) / (plan.steps[option] + 2) - length[
            plan.route[option]
        ]
        preference[option] += LONGEST * len(plan.room) * (kept[option] > 0)
        preference[option] -= _RESERVE_FIRST * reserve[option] / scale
    for a in range(len(width)):
        for option in range(plan.first[a], plan.first[a + 1]):
            for better in range(plan.first[a], plan.first[a + 1]):
                steps = plan.steps[option] - kept[option]
                if steps > 0 and preference[better] > preference[option]:
                    place(plan, routes, option, -steps, width[a])
                    moved = min(steps, fitting(plan, routes, better, width[a]))
                    place(plan, routes, better, moved, width[a])
                    place(plan, routes, option, steps - moved, width[a])


@kernel
def _add_steps(
    plan: Allocation, routes: RouteSets, order: Ints, width: Ints, gain: Floats, wanted: Ints, cost: Floats
) -> Ints:
    added = np.zeros(len(order), np.int64)
    for index in range(len(order)):
        a = order[index]
        best = -1
        for option in range(plan.first[a], plan.first[a + 1]):
            better = best < 0 or plan.steps[option] > plan.steps[best]
            if better and gain[index] > cost[option] and fitting(plan, routes, option, width[a]) > 0:
                best = option
        if best >= 0:
            added[index] = min(wanted[index], fitting(plan, routes, best, width[a]))
            place(plan, routes, best, added[index], width[a])
    return added


def refill(plan: Allocation, routes: RouteSets, schedules: Schedules, width: Ints, cost: Floats) -> None:
    """Hand out what room is left, highest bid first, to steps that are worth their route's `cost`."""
    hungry = np.arange(len(width))
    while len(hungry):
        hungry, gain, steps = _next_bids(plan, routes, schedules, width, hungry)
        if len(hungry):
            order = np.argsort(-gain, kind="stable")
            added = _add_steps(plan, routes, hungry := hungry[order], width, gain[order], steps[order], cost)
            hungry = hungry[added > 0]


@kernel
def _next_bids(
    plan: Allocation, routes: RouteSets, schedules: Schedules, width: Ints, among: Ints
) -> tuple[Ints, Floats, Ints]:
    """The aggregates that want more and have room for it, their next bids, and for how many steps."""
    hungry = among.copy()
    gain = np.zeros(len(among))
    steps = among.copy()
    totals = _totals(plan)
    count = 0
    for a in among:
        held = float(totals[a] * width[a])
        has_room = False
        for option in range(plan.first[a], plan.first[a + 1]):
            has_room = has_room or fitting(plan, routes, option, width[a]) > 0
        if has_room and held < schedules.edge[schedules.end[a]]:
            piece = piece_of(schedules, a, held)
            hungry[count], gain[count] = a, schedules.gain[piece]
            steps[count] = math.ceil((schedules.edge[piece + 1] - held) / width[a])
            count += 1
    return hungry[:count], gain[:count], steps[:count]
