"""Lists each aggregate's candidate routes for rounding, with its fractional equilibrium flow on each.

The price search gives a flow for each route of a pair of nodes, and an amount for each of the pair's
aggregates. These are matched by the north-west corner rule: the aggregates fill the routes one after another.
So few aggregates are split over several routes.
"""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints, ints
from ...auction.call import Call
from ...solvers.prices.route_sets import Pairs, RouteSets, runs_backwards
from ...solvers.prices.schedules import RISING, Schedules, bisect
from ...solvers.prices.search import Equilibrium
from .allocation import NumberedLsps

_MANY_ROUTES = 200
"""The count of both routes and aggregates over which a node pair's aggregates get only some of its routes.

To list every route for every aggregate would be too much.

This applies only where links have costs by unit, as when a crowd of sellers meets a crowd of buyers.
"""


class Options:
    """The options of all aggregates, sorted by aggregate. An *option* is a route that an aggregate may use.

    At first these are the equilibrium's routes, which are about the cheapest at its prices.
    """

    def __init__(self, call: Call, equilibrium: Equilibrium, schedules: Schedules) -> None:
        self._call = call
        self._is_backward = call.network.derive(runs_backwards)
        self.routes = equilibrium.routes
        """The routes that aggregates may use, each in the one direction chosen for its pair of nodes."""

        # In a large market a pair's classes keep their order by width, and only buyers' ties are drawn.
        draws = call.draws if call.is_small else np.where(call.network.is_buyer, call.draws, 0.0)
        order = np.lexsort((draws, equilibrium.pairs.of_aggregate))
        many = _MANY_ROUTES if call.listed else len(order)
        aggregate, route, target = _divide_flows(
            equilibrium.pairs,
            self.routes,
            schedules,
            equilibrium.flow,
            equilibrium.taken,
            order,
            call.width,
            many,
        )
        self.aggregate: Ints = aggregate
        """The aggregate of each option, where an option is one route that one aggregate may use."""
        self.route: Ints = route
        """For each option (one route that one aggregate may use), the route's number in `routes`."""
        self.target: Floats = target
        """The connections, perhaps fractional, that the equilibrium puts on each route of each aggregate."""
        self.present: Ints = np.zeros(len(route), np.int64)
        """The connections that each aggregate has on each of its candidate routes before the auction."""

    @property
    def hops(self) -> Ints:
        """The number of links on each candidate route of each aggregate."""
        return np.diff(self.routes.start)[self.route]

    def along(self, by_link: Floats) -> Floats:
        """Return, for each candidate route of each aggregate, the sum of a figure over its links."""
        return self.routes.along(by_link)[self.route]

    def sum_by_aggregate(self, by_option: Floats) -> Floats:
        """Return, for each aggregate, the sum of a figure that is given for each of its candidate routes."""
        return np.bincount(self.aggregate, by_option, len(self._call.width))

    def include_present_lsps(self, any_route: bool) -> bool:
        """Record in `present` the connections that existing LSPs have on each aggregate's candidate routes.

        With `any_route`, an LSP whose route is not an option becomes one. Returns whether any LSP is left
        without an option, and so must move.
        """
        held = {self._turned(*lsp): bandwidth for lsp, bandwidth in self._call.held.items()}
        if not held:
            return False
        option_of = {lsp: option for option, lsp in enumerate(self._lsps_of(np.arange(len(self.route))))}
        new_lsps = [lsp for lsp in held if lsp not in option_of] if any_route else []
        option_of.update((lsp, option) for option, lsp in enumerate(new_lsps, len(self.route)))

        present = np.zeros(len(option_of), np.int64)
        for (aggregate, route), bandwidth in held.items():
            if (aggregate, route) in option_of:
                present[option_of[aggregate, route]] = bandwidth // self._call.width[aggregate]
        self._add(new_lsps, present)
        return any(bandwidth and lsp not in option_of for lsp, bandwidth in held.items())

    def _add(self, new_lsps: list[tuple[int, tuple[int, ...]]], present: Ints) -> None:
        """Make the route of each of `new_lsps` a candidate route (an option) of its aggregate.

        `present` gives the existing connections on the old options, followed by those on the new.
        """
        first, start, links = self.routes
        new_routes = len(start) - 1 + np.arange(len(new_lsps))
        new_ends = start[-1] + np.cumsum(ints([len(route) for _, route in new_lsps]))
        new_links = ints([link for _, route in new_lsps for link in route])
        # The new routes belong to no pair, and are reached only through their options.
        self.routes = RouteSets(first, np.append(start, new_ends), np.append(links, new_links))

        aggregates = np.append(self.aggregate, ints([aggregate for aggregate, _ in new_lsps]))
        order = np.argsort(aggregates, kind="stable")
        self.aggregate = aggregates[order]
        self.route = np.append(self.route, new_routes)[order]
        self.target = np.append(self.target, np.zeros(len(new_lsps)))[order]
        self.present = present[order]

    def to_lsps(self, steps: Ints) -> NumberedLsps:
        """Return the LSPs that carry these `steps` (connections) on each candidate route of each aggregate.

        Each LSP's route runs from its aggregate's own source.
        """
        used = steps.nonzero()[0]
        widths = self._call.width.tolist()
        is_backward = self._is_backward
        return {
            (aggregate, route[::-1] if is_backward[aggregate] else route): count * widths[aggregate]
            for (aggregate, route), count in zip(self._lsps_of(used), steps[used].tolist(), strict=True)
        }

    def _turned(self, aggregate: int, route: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
        """Return an aggregate and its route, reversed if its node pair's routes are stored the other way."""
        return aggregate, route[::-1] if self._is_backward[aggregate] else route

    def _lsps_of(self, options: Ints) -> list[tuple[int, tuple[int, ...]]]:
        """Return the aggregate and the links of each of `options`, which are candidate routes by number.

        The links are in the direction that is stored for the pair of nodes.
        """
        start = self.routes.start.tolist()
        links = self.routes.links.tolist()
        rows = zip(self.aggregate[options].tolist(), self.route[options].tolist(), strict=True)
        return [(aggregate, tuple(links[start[route] : start[route + 1]])) for aggregate, route in rows]


@kernel
def _divide_flows(
    pairs: Pairs,
    routes: RouteSets,
    schedules: Schedules,
    flow: Floats,
    taken: Floats,
    order: Ints,
    widths: Ints,
    many: int,
) -> tuple[Ints, Ints, Floats]:
    """Divide the flows on each node pair's routes among the pair's aggregates.

    Returns the aggregate, the route and the fractional steps of each option: a route that an aggregate may
    use.

    A pair's routes are laid end to end along a line, and so are its aggregates, in the given `order`. An
    option's share is the overlap of the two. An aggregate gets an option on each of its pair's routes, unless
    the pair has over `many` routes and aggregates. Then it gets only the routes that it overlaps.
    """
    aggregate_count = len(order)
    flow_before = np.zeros(len(flow) + 1)
    for route in range(len(flow)):
        flow_before[route + 1] = flow_before[route] + flow[route]

    # Find where each aggregate's stretch of its pair's line starts and ends.
    taken_before = np.zeros(aggregate_count + 1)
    own_from = np.zeros(aggregate_count)
    own_to = np.zeros(aggregate_count)
    for turn in range(aggregate_count):
        aggregate = order[turn]
        taken_before[turn + 1] = taken_before[turn] + taken[aggregate]
        first_of_pair = pairs.first[pairs.of_aggregate[aggregate]]
        own_from[aggregate] = taken_before[turn] - taken_before[first_of_pair]
        wanted = schedules.edge[schedules.end[aggregate]]
        own_to[aggregate] = own_from[aggregate] + min(taken[aggregate], wanted)

    # Find the range of routes on which each aggregate gets an option.
    first_route = order.copy()
    end_route = order.copy()
    option_count = 0
    for aggregate in range(aggregate_count):
        pair = pairs.of_aggregate[aggregate]
        first = routes.first[pair]
        end = routes.first[pair + 1]
        low = first
        high = end
        if min(end - first, pairs.first[pair + 1] - pairs.first[pair]) > many:
            high = bisect(flow_before, first + 1, end, flow_before[first] + own_from[aggregate], RISING)
            low = high - 1
            while high < end and flow_before[high] < flow_before[first] + own_to[aggregate]:
                high += 1
        first_route[aggregate] = low
        end_route[aggregate] = high
        option_count += high - low

    option_aggregate = np.zeros(option_count, np.int64)
    option_route = np.zeros(option_count, np.int64)
    option_steps = np.zeros(option_count)
    option = 0
    for aggregate in range(aggregate_count):
        pair_from = flow_before[routes.first[pairs.of_aggregate[aggregate]]]
        for route in range(first_route[aggregate], end_route[aggregate]):
            route_from = flow_before[route] - pair_from
            overlap = min(route_from + flow[route], own_to[aggregate]) - max(route_from, own_from[aggregate])
            option_aggregate[option] = aggregate
            option_route[option] = route
            option_steps[option] = max(0.0, overlap) / widths[aggregate]
            option += 1
    return option_aggregate, option_route, option_steps
