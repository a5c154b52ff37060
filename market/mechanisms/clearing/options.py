"""Lists the routes among which each aggregate's steps are rounded, with its fractional share of each.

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
"""The number of routes, and of aggregates, over which a pair would have too many options if all were listed.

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
        """The routes that the options refer to, each in the direction of its pair."""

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
        """The aggregate of each option."""
        self.route: Ints = route
        """The route of each option, as its number in `routes`."""
        self.target: Floats = target
        """The steps that the equilibrium puts on each option, which may include a fraction."""
        self.present: Ints = np.zeros(len(route), np.int64)
        """The steps that each option carries before the auction."""

    @property
    def hops(self) -> Ints:
        """The number of links on each option's route."""
        return np.diff(self.routes.start)[self.route]

    def along(self, by_link: Floats) -> Floats:
        """Return, for each option, the sum over its route of a figure that is given by link."""
        return self.routes.along(by_link)[self.route]

    def sum_by_aggregate(self, by_option: Floats) -> Floats:
        """Return, for each aggregate, the sum over its options of a figure that is given by option."""
        return np.bincount(self.aggregate, by_option, len(self._call.width))

    def include_present_lsps(self, any_route: bool) -> bool:
        """Record the LSPs that exist in `present`, so that they need move only for a gain.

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
        """Add an option for each of these LSPs. `present` is for the old options followed by the new."""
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
        """Return the LSPs that have these `steps` by option, each with its route from its own source."""
        used = steps.nonzero()[0]
        widths = self._call.width.tolist()
        is_backward = self._is_backward
        return {
            (aggregate, route[::-1] if is_backward[aggregate] else route): count * widths[aggregate]
            for (aggregate, route), count in zip(self._lsps_of(used), steps[used].tolist(), strict=True)
        }

    def _turned(self, aggregate: int, route: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
        """Return an LSP's aggregate and route, with the route turned to run in the direction of its pair."""
        return aggregate, route[::-1] if self._is_backward[aggregate] else route

    def _lsps_of(self, options: Ints) -> list[tuple[int, tuple[int, ...]]]:
        """Return the aggregate and the links of each of these options, in the direction of its pair."""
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
    """Divide each pair's flows among its aggregates, and return each option's aggregate, route and steps.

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
