"""Tidies a rounded plan by two greedy passes: steps gather on the better routes, and spare room is sold."""

import math

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints
from ...solvers.prices.route_sets import RouteSets
from ...solvers.prices.schedules import Schedules, piece_of
from ...solvers.routing.routes import LONGEST
from .allocation import Allocation, place, steps_by_aggregate, steps_that_fit

_RESERVE_WEIGHT = 1e9
"""The weight of a route's reserve price against its hops, in ranking an aggregate's routes.

It is the hops that one price scale counts for: so many that the cheaper route comes first.
"""


@kernel
def gather_steps(
    plan: Allocation,
    routes: RouteSets,
    widths: Ints,
    route_length: Floats,
    reserve: Floats,
    present: Ints,
    price_scale: float,
) -> None:
    """Move each aggregate's steps (connections) to its better routes (options), as far as there is room.

    An option is better if its links' `reserve` is lower. A tie goes to an LSP that exists, then to the
    shorter route, and then to the option with more steps. The `present` steps of each option stay put.
    """
    longest_route = LONGEST * len(plan.room)
    preference = np.zeros(len(present))
    for option in range(len(present)):
        size_bonus = (plan.steps[option] + 0.5) / (plan.steps[option] + 2)  # It rises, but stays under a hop.
        preference[option] = size_bonus - route_length[plan.route[option]]
        if present[option] > 0:
            preference[option] += longest_route
        preference[option] -= _RESERVE_WEIGHT * reserve[option] / price_scale

    for aggregate in range(len(widths)):
        width = widths[aggregate]
        for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
            for other in range(plan.first[aggregate], plan.first[aggregate + 1]):
                movable = plan.steps[option] - present[option]
                if movable > 0 and preference[other] > preference[option]:
                    # The steps are lifted first, since they free any links that the two routes share.
                    place(plan, routes, option, -movable, width)
                    moved = min(movable, steps_that_fit(plan, routes, other, width))
                    place(plan, routes, other, moved, width)
                    place(plan, routes, option, movable - moved, width)


def fill_room(
    plan: Allocation, routes: RouteSets, schedules: Schedules, widths: Ints, reserve: Floats
) -> None:
    """Sell the capacity that a plan leaves free, highest bid first, to bids over their route's `reserve`.

    Each pass offers every aggregate one piece of its schedule. Those that take some go on to the next pass.
    """
    bidders = np.arange(len(widths))
    while len(bidders):
        bidders, bids, wanted = _next_bids(plan, routes, schedules, widths, bidders)
        if len(bidders):
            by_bid = np.argsort(-bids, kind="stable")
            bidders = bidders[by_bid]
            added = _add_steps(plan, routes, bidders, widths, bids[by_bid], wanted[by_bid], reserve)
            bidders = bidders[added > 0]


@kernel
def _next_bids(
    plan: Allocation, routes: RouteSets, schedules: Schedules, widths: Ints, candidates: Ints
) -> tuple[Ints, Floats, Ints]:
    """Return the `candidates` (aggregates) that want more bandwidth and have room for it on some route.

    With them come each one's bid for its next unit, and the connections that it wants at that bid.
    """
    bidders = candidates.copy()
    bids = np.zeros(len(candidates))
    wanted = candidates.copy()
    totals = steps_by_aggregate(plan)
    count = 0
    for aggregate in candidates:
        width = widths[aggregate]
        bandwidth = float(totals[aggregate] * width)
        has_room = False
        for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
            has_room = has_room or steps_that_fit(plan, routes, option, width) > 0
        if has_room and bandwidth < schedules.edge[schedules.end[aggregate]]:
            piece = piece_of(schedules, aggregate, bandwidth)
            bidders[count] = aggregate
            bids[count] = schedules.gain[piece]
            wanted[count] = math.ceil((schedules.edge[piece + 1] - bandwidth) / width)
            count += 1
    return bidders[:count], bids[:count], wanted[:count]


@kernel
def _add_steps(
    plan: Allocation,
    routes: RouteSets,
    bidders: Ints,
    widths: Ints,
    bids: Floats,
    wanted: Ints,
    reserve: Floats,
) -> Ints:
    """Give each bidder in turn as many of its `wanted` connections as fit, and return how many each got.

    They go on the bidder's largest option that has room and whose `reserve` is under its bid.
    """
    added = np.zeros(len(bidders), np.int64)
    for index in range(len(bidders)):
        aggregate = bidders[index]
        width = widths[aggregate]
        best = -1
        for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
            is_larger = best < 0 or plan.steps[option] > plan.steps[best]
            if (
                is_larger
                and bids[index] > reserve[option]
                and steps_that_fit(plan, routes, option, width) > 0
            ):
                best = option
        if best >= 0:
            added[index] = min(wanted[index], steps_that_fit(plan, routes, best, width))
            place(plan, routes, best, added[index], width)
    return added
