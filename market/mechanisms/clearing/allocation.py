"""Holds a plan in whole steps (connections) as arrays, with compiled functions to add and remove them."""

from typing import NamedTuple

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Ints
from ...solvers.prices.route_sets import RouteSets

NumberedLsps = dict[tuple[int, tuple[int, ...]], int]
"""The bandwidth of LSPs, keyed by the aggregate's number and the numbers of the route's links."""


class Allocation(NamedTuple):
    """A plan in whole steps, where a step is the bandwidth of one connection.

    An *option* is one route that one aggregate may use.
    """

    first: Ints
    """The first of each aggregate's route options: aggregate a has `first[a]` up to `first[a + 1]`."""
    route: Ints
    """For each option (one route that one aggregate may use), the route's number in a `RouteSets`."""
    steps: Ints
    """The steps (connections) placed on each option, which is one route that one aggregate may use."""
    room: Ints
    """The bandwidth that the plan leaves free on each link."""

    def totals(self) -> Ints:
        """Return the steps (connections) that each aggregate has on all its routes together."""
        return steps_by_aggregate(self)


@kernel
def steps_by_aggregate(plan: Allocation) -> Ints:
    totals = np.zeros(len(plan.first) - 1, np.int64)
    for aggregate in range(len(totals)):
        for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
            totals[aggregate] += plan.steps[option]
    return totals


@kernel
def steps_that_fit(plan: Allocation, routes: RouteSets, option: int, width: int) -> int:
    """Return how many more steps of `width` units fit on an `option`: one route of one aggregate."""
    route = plan.route[option]
    least_room = 1 << 62  # More than any link has.
    for index in range(routes.start[route], routes.start[route + 1]):
        least_room = min(least_room, plan.room[routes.links[index]])
    return least_room // width


@kernel
def place(plan: Allocation, routes: RouteSets, option: int, steps: int, width: int) -> None:
    """Add steps of `width` units to an `option` (one route of one aggregate), even if they do not fit.

    A negative number removes steps.
    """
    plan.steps[option] += steps
    route = plan.route[option]
    for index in range(routes.start[route], routes.start[route + 1]):
        plan.room[routes.links[index]] -= steps * width


@kernel
def place_all(plan: Allocation, routes: RouteSets, options: Ints, steps: Ints, widths: Ints) -> None:
    """Add to each of `options` (routes of aggregates) in turn as many of its `steps` of bandwidth as fit.

    A negative number takes steps away.
    """
    for index in range(len(options)):
        fitting = steps_that_fit(plan, routes, options[index], widths[index])
        place(plan, routes, options[index], min(steps[index], fitting), widths[index])
