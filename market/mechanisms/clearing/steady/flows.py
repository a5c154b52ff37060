"""Steady traffic as flows in fractions, on a set of routes that changes."""

import numpy as np

from .....scenarios.topology import Flags, Floats, Ints, ints
from ....auction.call import Call
from ....solvers.prices.route_sets import Pairs, RouteSets, renewed
from ....solvers.routing.routes import lengths
from ..rounding import Allocation, place_all

DUST = 1e-3
"""A flow that misses a whole number of units by less than this is that number."""
_LENGTH = 1e-6
"""The share of the price scale that a link's length counts for, beside its ask, in a search for room."""


class Flows:
    """Demand d is aggregate `members[d]`. A step of steady traffic is one unit of bandwidth."""

    def __init__(
        self,
        call: Call,
        members: Ints,
        routes: RouteSets,
        flow: Floats,
        steps: Ints,
        spare: Ints,
        work: float,
    ) -> None:
        """Each demand has so many `steps` in all, and each link has so much to `spare`."""
        self.call = call
        self.members = members
        self.routes = routes
        self.flow = flow
        self.work = work
        """How much may still be spent on programs, in simplex iterations."""
        self.has_moved = False
        self.least_moved = 0.0
        """A demand with less than this on its main route takes no new one."""
        self.length = lengths(call.network)
        pairs = Pairs.of(call.network)
        own = np.arange(len(members) + 1)
        pair = pairs.of_aggregate[members]
        self._pairs = Pairs(pairs.source[pair], pairs.target[pair], own, own[:-1])
        self._was_idle: Flags = flow == 0
        carried = ints(self.carried)
        load = ints(self.load)
        self.at_first = carried, load, len(flow)
        """What each demand and each link carried, and on how many routes."""
        self.kept: Ints = steps - carried
        """By demand: what it has besides these flows."""
        self.room: Ints = spare + load
        """By link: what these flows may take of it."""

    @property
    def owner(self) -> Ints:
        """By route: its demand."""
        return np.repeat(self._pairs.of_aggregate, np.diff(self.routes.first))

    @property
    def carried(self) -> Floats:
        """By demand."""
        return np.bincount(self.owner, self.flow, len(self.members)).astype(np.float64)

    @property
    def load(self) -> Floats:
        """By link."""
        return self.routes.load(self.flow, len(self.call.links))

    def look_for_routes(self, cost: Floats) -> Floats:
        """Add each demand's cheapest route, and return its cost.

        A route is dropped when it is found idle twice running. To drop it at once makes the prices swing.
        """
        cost = np.where(self.room > 0, cost, np.inf)
        is_idle = self.flow == 0
        # The search keeps the routes that it is given a flow for, so their numbers go along as their flows.
        numbers = np.where(is_idle & self._was_idle, 0.0, np.arange(1, len(is_idle) + 1))
        finder = self.call.searcher.finders[0]
        count = len(self.members)
        *routes, numbers, least = renewed(finder, self._pairs, 0, count, self.routes, numbers, cost, 0.0)
        self.routes = RouteSets(*routes)
        old = ints(numbers)
        self.flow = np.append(0.0, self.flow)[old]
        self._was_idle = np.append(False, is_idle)[old]
        return least

    def keep_routes(self) -> None:
        """Drop none in the next search. While nothing improves, the same few could come and go for ever."""
        self._was_idle[:] = False

    def savings(self, cost: Floats) -> float:
        """Look for routes, and return what it would save to move every flow to the cheapest."""
        least = self.look_for_routes(cost)
        used = np.flatnonzero(self.flow)
        return float((self.flow[used] * (self.routes.along(cost)[used] - least[self.owner[used]])).sum())

    def make_whole(self, wanted: Ints, turn: Floats) -> None:
        """Round the flows down. Then each demand in its `turn` rounds some up, to have what is `wanted`."""
        owner = self.owner
        down = ints(np.floor(self.flow + DUST))
        plan = self._allocation(0 * down, self.room.copy())
        self._place(plan, np.arange(len(down)), down)
        lacking = wanted - plan.totals()
        split = np.flatnonzero((lacking[owner] > 0) & (self.flow > plan.steps))
        for route in split[np.lexsort(((down - self.flow)[split], turn[owner[split]]))].tolist():
            if lacking[owner[route]] > 0:
                lacking[owner[route]] += plan.steps[route]
                self._place(plan, ints([route]), ints([1]))
                lacking[owner[route]] -= plan.steps[route]
        self.flow = plan.steps.astype(np.float64)

    def top_up(self, wanted: Ints) -> None:
        """Give whole flows what they lack of `wanted`, on the routes with room whose links ask least."""
        asks = self.call.reserve / self.call.network.price_scale + _LENGTH * self.length
        while (lacking := wanted - ints(self.carried)).max(initial=0) > 0:
            spare = self.room - ints(self.load)
            self.look_for_routes(cost := np.where(spare > 0, asks, np.inf))
            owner = self.owner
            price = self.routes.along(cost)
            usable = np.flatnonzero((lacking[owner] > 0) & (price < np.inf))
            usable = usable[np.lexsort((price[usable], owner[usable]))]
            if not len(best := usable[np.diff(owner[usable], prepend=-1) > 0]):
                return
            self._place(plan := self._allocation(ints(self.flow), spare), best, lacking[owner[best]])
            self.flow = plan.steps.astype(np.float64)

    def _allocation(self, steps: Ints, spare: Ints) -> Allocation:
        return Allocation(self.routes.first, np.arange(len(steps)), steps, spare)

    def _place(self, plan: Allocation, routes: Ints, steps: Ints) -> None:
        """Add as many of these steps as fit."""
        place_all(plan, self.routes, routes, steps, np.ones_like(routes))
