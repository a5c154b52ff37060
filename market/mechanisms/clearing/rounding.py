"""From the shares that aggregates take at the clearing prices to whole connections."""

from typing import NamedTuple

import numpy as np

from ....agents.kernels.compiled import kernel
from ....scenarios.topology import Flags, Floats, Ints, ints
from ...prices.route_sets import RouteSets
from ...prices.schedules import Schedules


class Allocation(NamedTuple):
    """Aggregate a's options are those from `first[a]` to `first[a + 1]`: each a route, and steps on it."""

    first: Ints
    route: Ints
    steps: Ints
    room: Ints
    """What is left on each link."""

    def copy(self) -> "Allocation":
        return self._replace(steps=self.steps.copy(), room=self.room.copy())

    def totals(self) -> Ints:
        running = np.append(0, np.cumsum(self.steps))
        return np.diff(running[self.first])


@kernel
def fitting(plan: Allocation, routes: RouteSets, option: int, width: int) -> int:
    """How many more steps fit on the option's route."""
    route, least = plan.route[option], 1 << 62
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
        wanted, placed = 0.0, 0
        for option in range(plan.first[a], plan.first[a + 1]):
            steps = min(int(target[option]), fitting(plan, routes, option, width[a]))
            place(plan, routes, option, steps, width[a])
            _owe(owed, routes, plan.route[option], (target[option] - steps) * width[a])
            wanted, placed = wanted + target[option], placed + steps
        while placed < wanted - 1e-3:
            best, best_need = -1, -np.inf
            for option in range(plan.first[a], plan.first[a + 1]):
                if target[option] > 1e-3 * min(wanted, 1) and fitting(plan, routes, option, width[a]) > 0:
                    route, need = plan.route[option], 0.0
                    for index in range(routes.start[route], routes.start[route + 1]):
                        need += (
                            owed[routes.links[index]] - width[a] / 2 if tight[routes.links[index]] else -1e-6
                        )
                    if need > best_need:
                        best, best_need = option, need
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
def gather(plan: Allocation, routes: RouteSets, width: Ints, preference: Floats, kept: Ints) -> None:
    """Move steps to routes that their aggregate prefers, where there is room. `kept` steps stay."""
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
        a, best = order[index], -1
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
    held, wanted = plan.totals() * width, schedules.wanted
    hungry = np.arange(len(held))
    while len(hungry := hungry[held[hungry] < wanted[hungry]]):
        piece = schedules.piece_at(held[hungry], hungry)
        order = np.argsort(-schedules.gain[piece], kind="stable")
        hungry, piece = hungry[order], piece[order]
        steps = ints(np.ceil((schedules.edge[piece + 1] - held[hungry]) / width[hungry]))
        added = _add_steps(plan, routes, hungry, width, schedules.gain[piece], steps, cost)
        held[hungry] += added * width[hungry]
        hungry = hungry[added > 0]
