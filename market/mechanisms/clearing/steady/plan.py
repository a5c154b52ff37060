"""Takes the newly bought steady traffic out of a plan as flows, and puts it back once it has been moved."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .....logs.journal.events import Route
from .....scenarios.topology import Ints, ints
from ....auction.call import Call, Lsps
from ....solvers.prices.route_sets import RouteSets, runs_backwards
from .flows import Flows

_BLOCK_HOPS = 250_000
"""The most hops of routes that are optimised together. A larger plan is improved a block at a time.

Linear programs slow down steeply beyond this size.
"""
_HOPS_AN_ITERATION = 100
"""A plan is rerouted only if the work allowed is at least one simplex iteration for this many of its hops."""
_LOSS = 1e-6
"""The share of their worth that rerouted flows may lose by rounding to whole units, and still be accepted.

It is tiny, since gain comes before fairness.
"""
_LOSS_IF_LARGE = 2e-5
"""The share of their worth that flows may lose by rounding in a large market, whose plan is less exact."""

# The causes that a warning may give for a plan that was not fully improved.
_NO_WORK = "the work allowed for a network of this size ran out"
_IN_BLOCKS = "a plan of this size is improved a part at a time"
_COARSE = "whole units would have carried less; set a smaller network.unit"

_Purchases = dict[int, list[tuple[Route, int]]]
"""The bandwidth that each aggregate newly buys, as a list of routes and amounts."""


class SteadyPlan:
    """A plan whose newly bought steady (fixed-volume) traffic can be rerouted or shared out anew.

    What holders keep of their LSPs stays put, and so do all LSPs that are not for steady traffic.
    """

    def __init__(self, call: Call, lsps: Lsps) -> None:
        self.call = call
        self.steps = call.steps(lsps)
        """The steps (connections, or units of steady traffic) that the plan gives each aggregate."""
        self.used = call.used(lsps)
        """The bandwidth that the plan puts on each link."""
        self.limit: Ints = np.where(call.link_prices.is_listed, self.used, call.capacity)
        """The most bandwidth that each link may carry when traffic is rerouted.

        A link that asks a separate price for each unit is held to its present load, since more would cost
        more.
        """
        self.headroom: Ints = np.zeros_like(self.used)
        """The bandwidth that flows are to leave free under each link's `limit`."""
        self.hindrance = ""
        """Why some flows could not be improved, as a clause for a warning; or empty if all could."""
        self._original = lsps
        self._total_hops = sum(len(route) for _, route in lsps)
        self._held = call.named(call.held)
        self._new_purchases: _Purchases = {}
        """The routes and amounts now bought by each aggregate whose rerouting has been accepted."""
        self._is_backward = call.network.derive(runs_backwards)

    @cached_property
    def _original_purchases(self) -> _Purchases:
        """What each aggregate buys in the original plan, beyond what it held on each route."""
        purchases = defaultdict[int, list[tuple[Route, int]]](list)
        for (aggregate, route), bandwidth in self._original.items():
            bought = bandwidth - self._held.get((aggregate, route), 0)
            if bought > 0:
                purchases[aggregate].append((route, bought))
        return purchases

    def lsps(self) -> Lsps:
        """Return the plan's LSPs, with all the moves that have been accepted."""
        if not self._new_purchases:
            return self._original
        lsps = dict(self._original)
        for lsp, bandwidth in self._original.items():
            if lsp[0] in self._new_purchases:
                lsps[lsp] = min(bandwidth, self._held.get(lsp, 0))
        for aggregate, purchases in self._new_purchases.items():
            for route, bandwidth in purchases:
                lsps[aggregate, route] = lsps.get((aggregate, route), 0) + bandwidth
        return {lsp: bandwidth for lsp, bandwidth in lsps.items() if bandwidth}

    def blocks(self, work: float) -> Iterator[Flows]:
        """Yield the steady traffic as movable flows: all together or, for a large plan, in several groups.

        The aggregates are divided among the blocks by their draws. The blocks share `work` simplex
        iterations, and what one leaves goes to the rest. Accept a block's flows before taking the next.
        """
        if work < self._total_hops / _HOPS_AN_ITERATION:
            self.hindrance = _NO_WORK
            return
        steady = np.flatnonzero(self.call.is_steady)
        block_count = max(1, min(math.ceil(self._total_hops / _BLOCK_HOPS), len(steady)))
        if block_count > 1:
            self.hindrance = _IN_BLOCKS

        by_draw = steady[np.argsort(self.call.draws[steady])]
        for blocks_done, block in enumerate(np.array_split(by_draw, block_count)):
            allowance = work / (block_count - blocks_done)
            flows = self._flows_of(np.sort(block), allowance)
            yield flows
            work -= allowance - flows.work_left
            if flows.work_left <= 0:
                self.hindrance = _NO_WORK
                if not flows.has_moved:
                    return  # The other blocks would fare no better.

    def _flows_of(self, aggregates: Ints, work: float) -> Flows:
        """Return what these aggregates newly buy as movable flows, with `work` simplex iterations to spend.

        Each route is turned to the direction that is stored for its pair of nodes.
        """
        first = [0]
        start = [0]
        link_ids = list[str]()
        amounts = list[int]()
        for aggregate in aggregates.tolist():
            original = self._original_purchases.get(aggregate, ())
            for route, bandwidth in self._new_purchases.get(aggregate, original):
                link_ids += route[::-1] if self._is_backward[aggregate] else route
                start.append(len(link_ids))
                amounts.append(bandwidth)
            first.append(len(amounts))

        links = ints(list(map(self.call.network.link_index.__getitem__, link_ids)))
        routes = RouteSets(ints(first), ints(start), links)
        flow = np.array(amounts, np.float64)
        spare = self.limit - self.headroom - self.used
        return Flows(self.call, aggregates, routes, flow, self.steps[aggregates], spare, work)

    def accept(self, flows: Flows) -> bool:
        """Put rerouted whole-unit flows back in the plan unless that loses gain. Return True if done."""
        call = self.call
        steps = self.steps.copy()
        steps[flows.aggregates] = flows.unmovable + ints(flows.carried)
        added_load = ints(flows.load) - flows.initial_load
        used_routes = np.flatnonzero(flows.flow)
        added_lsps = len(used_routes) - flows.initial_route_count

        gain = (call.curves.revenues(steps) - call.curves.revenues(self.steps)).sum()
        gain -= added_load @ call.reserve + call.fee * added_lsps
        # Measured by the price scale, a huge bid does not excuse the loss of small ones.
        loss_share = _LOSS if call.is_small else _LOSS_IF_LARGE
        if gain < -loss_share * flows.initial_carried.sum() * call.network.price_scale:
            if not call.fee:  # With a fee, the loss may be due to the further LSPs and not to the unit.
                self.hindrance = _COARSE
            return False

        self.steps = steps
        self.used = self.used + added_load
        self._record_purchases(flows, used_routes)
        return True

    def _record_purchases(self, flows: Flows, used_routes: Ints) -> None:
        """Replace what the aggregates of `flows` buy in the plan by their flows on `used_routes`."""
        link_ids = list(map(self.call.network.link_ids.__getitem__, flows.routes.links.tolist()))
        self._new_purchases.update((aggregate, []) for aggregate in flows.aggregates.tolist())
        aggregates = flows.aggregates[flows.demand_of[used_routes]]
        starts = flows.routes.start[used_routes]
        ends = flows.routes.start[used_routes + 1]
        amounts = ints(flows.flow[used_routes])
        for aggregate, start, end, bandwidth in np.column_stack((aggregates, starts, ends, amounts)).tolist():
            route = tuple(link_ids[start:end])
            if self._is_backward[aggregate]:
                route = route[::-1]
            self._new_purchases[aggregate].append((route, bandwidth))
