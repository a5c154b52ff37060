"""Rounds the fractional flows of an equilibrium to whole steps, by error diffusion.

Each link keeps an account of the bandwidth that rounding has so far denied it. Aggregates are rounded one
after another: down at first, and then up on the route whose tight links are owed the most. So the errors on
each link cancel, where rounding every flow down would leave many steps unsold. No link is ever overfilled.
"""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.prices.route_sets import RouteSets, link_loads
from .allocation import Allocation, place, steps_that_fit

_TIGHT_STEPS = 8
"""A link with room for fewer than this many of the widest connections could be overfilled by rounding up."""
_NEGLIGIBLE = 1e-3
"""The fraction of a connection that is put down to the price search's error, and is not rounded up."""
_HOP = 1e-6
"""A tiny penalty for each uncongested link, in choosing the route to round up, so short routes win ties."""


@kernel
def tight_links(
    routes: RouteSets,
    aggregate: Ints,
    route: Ints,
    target: Floats,
    width: Ints,
    prices: Floats,
    capacity: Ints,
) -> Flags:
    """Return whether each link is tight: it has a price, or the fractional flows leave little room on it.

    `aggregate`, `route` and `target` are by option, and `width` is by aggregate.
    """
    flow = np.zeros(len(routes.start) - 1)
    for option in range(len(route)):
        flow[route[option]] += target[option] * width[aggregate[option]]
    load = link_loads(routes, flow, len(prices))

    widest = 1
    for index in range(len(width)):
        widest = max(widest, width[index])

    is_tight = np.zeros(len(prices), np.bool_)
    for link in range(len(prices)):
        is_tight[link] = prices[link] > 0 or capacity[link] - load[link] < _TIGHT_STEPS * widest
    return is_tight


@kernel
def round_to_steps(
    plan: Allocation, routes: RouteSets, order: Ints, widths: Ints, target: Floats, is_tight: Flags
) -> None:
    """Fill an empty plan by rounding the fractional connections (`target`) on each route of each aggregate.

    Flows are rounded up or down so that the errors cancel on the links flagged in `is_tight`.

    The aggregates are rounded in the given `order`.
    """
    owed = np.zeros(len(is_tight))
    for aggregate in order:
        width = widths[aggregate]

        # Round every option down.
        wanted = 0.0
        placed = 0
        for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
            steps = min(int(target[option]), steps_that_fit(plan, routes, option, width))
            place(plan, routes, option, steps, width)
            _add_along(owed, routes, plan.route[option], (target[option] - steps) * width)
            wanted += target[option]
            placed += steps

        # Add single steps on the route whose tight links are owed the most.
        while placed < wanted - _NEGLIGIBLE:
            best = -1
            best_need = -np.inf
            for option in range(plan.first[aggregate], plan.first[aggregate + 1]):
                is_used = target[option] > _NEGLIGIBLE * min(wanted, 1)
                if is_used and steps_that_fit(plan, routes, option, width) > 0:
                    route = plan.route[option]
                    # A step brings a link's error nearer to 0 if the link is owed over half of it.
                    need = 0.0
                    for index in range(routes.start[route], routes.start[route + 1]):
                        link = routes.links[index]
                        need += owed[link] - width / 2 if is_tight[link] else -_HOP
                    if need > best_need:
                        best = option
                        best_need = need
            passes_target = placed + 1 > wanted + _NEGLIGIBLE
            if best < 0 or (passes_target and best_need <= 0):
                break
            place(plan, routes, best, 1, width)
            _add_along(owed, routes, plan.route[best], -1.0 * width)
            placed += 1


@kernel
def _add_along(by_link: Floats, routes: RouteSets, route: int, amount: float) -> None:
    """Add an amount to the figure of each link on a route."""
    for index in range(routes.start[route], routes.start[route + 1]):
        by_link[routes.links[index]] += amount
