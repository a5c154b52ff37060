"""Holds steady traffic as fractional flows on a changing set of routes, and rounds them to whole units.

A step of steady traffic is one bandwidth unit, so in this folder steps and units are the same.
"""

import numpy as np

from .....scenarios.topology import Flags, Floats, Ints, ints
from ....auction.call import Call
from ....solvers.prices.route_sets import Pairs, RouteSets, renew_routes
from ....solvers.routing.routes import link_lengths
from ..allocation import Allocation, place_all

DUST = 1e-3
"""The part of a unit that is put down to the solver's error. A flow this close to a whole number is whole."""
NEGLIGIBLE = DUST / 100
"""The bandwidth that is too little to be given a row or a column in a linear program."""
_HOP = 1e-6
"""A tiny cost for each hop, as a share of the price scale, in finding routes with spare capacity.

It breaks ties for short routes.
"""


class Flows:
    """The traffic of some steady (fixed-volume) aggregates, as fractional flows that may be rerouted.

    These aggregates are called *demands*, and are numbered from 0.

    Args:
        call: The network and the quotes.
        aggregates: The aggregate of each demand.
        routes: Each demand's routes, held as if each demand were a pair of nodes.
        flow: The bandwidth on each route.
        steps: All that each demand has in the plan, including what may not move.
        spare: The bandwidth that each link has free for these flows, beyond what they use.
        work: The allowance for linear programs, in simplex iterations.
    """

    def __init__(
        self,
        call: Call,
        aggregates: Ints,
        routes: RouteSets,
        flow: Floats,
        steps: Ints,
        spare: Ints,
        work: float,
    ) -> None:
        self.call = call
        self.aggregates = aggregates
        self.routes = routes
        self.flow = flow
        self.work_left = work
        """How much may still be spent on linear programs, in simplex iterations."""
        self.has_moved = False
        """Whether the solution of any linear program has been applied to the flows."""
        self.reroute_threshold = 0.0
        """The bandwidth that a demand must have on its busiest route, to be offered a new route."""
        self.link_length = link_lengths(call.network)
        """The number of hops that each link counts for, where length only breaks ties."""

        pairs = Pairs.of(call.network)
        pair = pairs.of_aggregate[aggregates]
        numbers = np.arange(len(aggregates) + 1)
        self._pairs = Pairs(pairs.source[pair], pairs.target[pair], numbers, numbers[:-1])
        """The end nodes of each demand, in the form that the search for cheapest routes takes."""
        self._was_idle: Flags = flow == 0
        """Whether each route had no flow at the last search for routes."""

        self.initial_carried: Ints = ints(self.carried)
        """The bandwidth that each demand's flows carried before any of them were moved."""
        self.initial_load: Ints = ints(self.load)
        """The bandwidth that the flows put on each link before any of them were moved."""
        self.initial_route_count = len(flow)
        self.unmovable: Ints = steps - self.initial_carried
        """The bandwidth that each demand has besides these flows, on LSPs that it held before and keeps."""
        self.room: Ints = spare + self.initial_load
        """The most bandwidth that these flows may put on each link, including what they now do."""

    @property
    def demand_of(self) -> Ints:
        """The demand that each route belongs to."""
        return np.repeat(self._pairs.of_aggregate, np.diff(self.routes.first))

    @property
    def carried(self) -> Floats:
        """The bandwidth that each demand's flows carry."""
        return np.bincount(self.demand_of, self.flow, len(self.aggregates)).astype(np.float64)

    @property
    def load(self) -> Floats:
        """The bandwidth that the flows put on each link."""
        return self.routes.load(self.flow, len(self.call.links))

    def renew_routes(self, cost: Floats) -> Floats:
        """Add each demand's cheapest route at a `cost` by link, and return what each of those routes costs.

        A route is dropped when it is found idle twice running. To drop it at once makes the prices swing.
        """
        cost = np.where(self.room > 0, cost, np.inf)
        is_idle = self.flow == 0
        # The search keeps every route that has a flow, and passes that flow on. So each route that is to stay
        # is given its number from 1 in place of its flow, and any other route comes back with 0.
        labels = np.where(is_idle & self._was_idle, 0.0, np.arange(1, len(is_idle) + 1))
        finder = self.call.searcher.finders[0]
        first, start, links, labels, least_cost = renew_routes(
            finder, self._pairs, 0, len(self.aggregates), self.routes, labels, cost, 0.0
        )
        self.routes = RouteSets(first, start, links)
        old_number = ints(labels)
        self.flow = np.append(0.0, self.flow)[old_number]
        self._was_idle = np.append(False, is_idle)[old_number]
        return least_cost

    def keep_idle_routes(self) -> None:
        """Keep the routes that have no flow through the next `renew_routes`, which might otherwise drop them.

        While nothing improves, a few could be dropped and found again for ever.
        """
        self._was_idle[:] = False

    def renew_and_measure_saving(self, cost: Floats) -> float:
        """Add each demand's cheapest route at a `cost` by link, and return the saving if all took those."""
        least_cost = self.renew_routes(cost)
        used = np.flatnonzero(self.flow)
        excess = self.routes.along(cost)[used] - least_cost[self.demand_of[used]]
        return float((self.flow[used] * excess).sum())

    def make_whole(self, wanted: Ints, rank: Floats) -> None:
        """Round the flows down, and then round some up while there is room and a demand has under `wanted`.

        Demands take their turns from the lowest `rank` up, and each rounds up its largest remainders first.
        """
        demand_of = self.demand_of
        rounded_down = ints(np.floor(self.flow + DUST))
        plan = self._allocation(np.zeros_like(rounded_down), self.room.copy())
        self._place(plan, np.arange(len(rounded_down)), rounded_down)

        lacking = wanted - plan.totals()
        candidates = np.flatnonzero((lacking[demand_of] > 0) & (self.flow > plan.steps))
        remainder = (self.flow - rounded_down)[candidates]
        order = np.lexsort((-remainder, rank[demand_of[candidates]]))
        for route in candidates[order].tolist():
            demand = demand_of[route]
            if lacking[demand] > 0:
                before = plan.steps[route]
                self._place(plan, ints([route]), ints([1]))
                lacking[demand] -= plan.steps[route] - before
        self.flow = plan.steps.astype(np.float64)

    def top_up(self, wanted: Ints) -> None:
        """Add whole units to each demand, up to what is `wanted`, on the cheapest routes with room."""
        asks = self.call.reserve / self.call.network.price_scale + _HOP * self.link_length
        while True:
            lacking = wanted - ints(self.carried)
            if lacking.max(initial=0) <= 0:
                return
            spare = self.room - ints(self.load)
            cost = np.where(spare > 0, asks, np.inf)
            self.renew_routes(cost)

            demand_of = self.demand_of
            route_cost = self.routes.along(cost)
            usable = np.flatnonzero((lacking[demand_of] > 0) & (route_cost < np.inf))
            usable = usable[np.lexsort((route_cost[usable], demand_of[usable]))]
            is_first_of_demand = np.diff(demand_of[usable], prepend=-1) > 0
            cheapest = usable[is_first_of_demand]
            if not len(cheapest):
                return

            plan = self._allocation(ints(self.flow), spare)
            self._place(plan, cheapest, lacking[demand_of[cheapest]])
            self.flow = plan.steps.astype(np.float64)

    def _allocation(self, steps: Ints, spare: Ints) -> Allocation:
        """Return the flows as an `Allocation`, with these whole `steps` by route and `spare` room by link."""
        return Allocation(self.routes.first, np.arange(len(steps)), steps, spare)

    def _place(self, plan: Allocation, routes: Ints, steps: Ints) -> None:
        """Add to each of these routes in turn as many of its `steps` (bandwidth units) as fit."""
        place_all(plan, self.routes, routes, steps, np.ones_like(routes))
