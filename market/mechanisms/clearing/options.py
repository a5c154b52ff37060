"""Each aggregate's share of each route, at the prices that clear the links."""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.prices.route_sets import Pairs, RouteSets, load_of
from ...solvers.prices.schedules import Schedules, bisect

_TIGHT_STEPS = 8
"""A link with room for fewer of the widest steps could be overfilled by rounding."""


@kernel
def shares(
    pairs: Pairs,
    routes: RouteSets,
    schedules: Schedules,
    flow: Floats,
    taken: Floats,
    queue: Ints,
    width: Ints,
    many: int,
) -> tuple[Ints, Ints, Floats]:
    """Each option's aggregate, route and steps. A pair's aggregates fill its routes in the `queue`'s order.

    Where a pair has more than so `many` routes and aggregates, each of those gets only the routes it fills.
    """
    by_route = np.zeros(len(flow) + 1)
    by_place = np.zeros(len(queue) + 1)
    ahead = np.zeros(len(queue))
    for route in range(len(flow)):
        by_route[route + 1] = by_route[route] + flow[route]
    for place in range(len(queue)):
        by_place[place + 1] = by_place[place] + taken[queue[place]]
        ahead[queue[place]] = by_place[place] - by_place[pairs.first[pairs.of_aggregate[queue[place]]]]
    low = queue.copy()
    high = queue.copy()
    count = 0
    for a in range(len(queue)):
        pair = pairs.of_aggregate[a]
        low[a], high[a] = first, end = routes.first[pair], routes.first[pair + 1]
        if min(end - first, pairs.first[pair + 1] - pairs.first[pair]) > many:
            own_to = ahead[a] + min(taken[a], schedules.edge[schedules.end[a]])
            high[a] = bisect(by_route, first + 1, end, by_route[first] + ahead[a], 1.0)
            low[a] = high[a] - 1
            while high[a] < end and by_route[high[a]] < by_route[first] + own_to:
                high[a] += 1
        count += high[a] - low[a]
    owner = np.zeros(count, np.int64)
    chosen = np.zeros(count, np.int64)
    steps = np.zeros(count)
    option = 0
    for a in range(len(queue)):
        own_to = ahead[a] + min(taken[a], schedules.edge[schedules.end[a]])
        for route in range(low[a], high[a]):
            route_from = by_route[route] - by_route[routes.first[pairs.of_aggregate[a]]]
            share = min(route_from + flow[route], own_to) - max(route_from, ahead[a])
            owner[option], chosen[option], steps[option] = a, route, max(0.0, share) / width[a]
            option += 1
    return owner, chosen, steps


@kernel
def tight_links(
    routes: RouteSets, owner: Ints, route: Ints, target: Floats, width: Ints, prices: Floats, capacity: Ints
) -> Flags:
    """Those that have a price, or that the options' `target` steps leave little room on."""
    flow = np.zeros(len(routes.start) - 1)
    widest = 1
    tight = np.zeros(len(prices), np.bool_)
    for option in range(len(route)):
        flow[route[option]] += target[option] * width[owner[option]]
    for a in range(len(width)):
        widest = max(widest, width[a])
    usage = load_of(routes, flow, len(prices))
    for link in range(len(prices)):
        tight[link] = prices[link] > 0 or capacity[link] - usage[link] < _TIGHT_STEPS * widest
    return tight
