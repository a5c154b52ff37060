"""A plan whose newly bought steady traffic can be taken out as flows, and put back."""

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

_BLOCK = 250_000
"""Programs slow down steeply once their routes have more links than this, so larger plans go in blocks."""
_LINKS_AN_ITERATION = 100
"""With less work than a simplex iteration for so many of them, not even one program would be solved."""
_LOSS, _LOSS_IF_LARGE = 1e-6, 2e-5
"""The share of their gain that flows may lose as they are rounded to whole units."""
_NO_WORK = "the work allowed for a network of this size ran out"
_IN_BLOCKS = "a plan of this size is improved a part at a time"
_COARSE = "whole units would have carried less; set a smaller network.unit"


class SteadyPlan:
    """What holders keep of their LSPs stays put, and so do all LSPs that are not for steady traffic."""

    def __init__(self, call: Call, lsps: Lsps) -> None:
        self.call = call
        self.steps = call.steps(lsps)
        self.used = call.used(lsps)
        self.most: Ints = np.where(call.link_prices.is_listed, self.used, call.capacity)
        """By link: what it may carry. One whose asks rise would ask more for further units."""
        self.headroom: Ints = np.zeros_like(self.used)
        """The part of that which flows are to leave free."""
        self.hindrance = ""
        """Why some flows could not be improved, as a clause for the user."""
        self._planned = lsps
        self._size = sum(len(route) for _, route in lsps)
        self._held = call.named(call.held)
        self._moved: dict[int, list[tuple[Route, int]]] = {}
        """The purchases of each aggregate whose flows have been taken."""
        self._backwards = call.network.derive(runs_backwards)

    @cached_property
    def _bought(self) -> dict[int, list[tuple[Route, int]]]:
        bought = defaultdict[int, list[tuple[Route, int]]](list)
        for lsp, size in self._planned.items():
            if (more := size - self._held.get(lsp, 0)) > 0:
                bought[lsp[0]].append((lsp[1], more))
        return bought

    def lsps(self) -> Lsps:
        if not self._moved:
            return self._planned
        lsps = {
            lsp: min(size, self._held.get(lsp, 0)) if lsp[0] in self._moved else size
            for lsp, size in self._planned.items()
        }
        for a, bought in self._moved.items():
            for route, size in bought:
                lsps[a, route] = lsps.get((a, route), 0) + size
        return {lsp: size for lsp, size in lsps.items() if size}

    def blocks(self, work: float) -> Iterator[Flows]:
        """The flows of the steady aggregates, in blocks that are drawn by lot and share the `work`."""
        if work < self._size / _LINKS_AN_ITERATION:
            self.hindrance = _NO_WORK
            return
        members = np.flatnonzero(self.call.is_steady)
        count = max(1, min(math.ceil(self._size / _BLOCK), len(members)))
        if count > 1:
            self.hindrance = _IN_BLOCKS
        drawn = members[np.argsort(self.call.draws[members])]
        for done, block in enumerate(np.array_split(drawn, count)):
            flows = self._flows(np.sort(block), given := work / (count - done))
            yield flows
            work -= given - flows.work
            if flows.work <= 0:
                self.hindrance = _NO_WORK
                if not flows.has_moved:
                    return  # The other blocks would fare no better.

    def _flows(self, members: Ints, work: float) -> Flows:
        first = [0]
        start = [0]
        links = list[str]()
        sizes = list[int]()
        for a in members.tolist():
            for route, size in self._moved.get(a, self._bought.get(a, ())):
                links += route[::-1] if self._backwards[a] else route
                start.append(len(links))
                sizes.append(size)
            first.append(len(sizes))
        numbers = ints(list(map(self.call.network.link_index.__getitem__, links)))
        routes = RouteSets(ints(first), ints(start), numbers)
        flow = np.array(sizes, np.float64)
        spare = self.most - self.headroom - self.used
        return Flows(self.call, members, routes, flow, self.steps[members], spare, work)

    def take(self, flows: Flows) -> bool:
        """Put whole flows in the place of those that they started as, unless they gain less."""
        call = self.call
        members = flows.members
        (before, old_load, old_count) = flows.at_first
        steps = self.steps.copy()
        load = ints(flows.load)
        used = np.flatnonzero(flows.flow)
        steps[members] = flows.kept + ints(flows.carried)
        gain = (call.curves.revenues(steps) - call.curves.revenues(self.steps)).sum()
        gain -= (load - old_load) @ call.reserve + call.fee * (len(used) - old_count)
        # Measured by the price scale, a huge bid does not excuse the loss of small ones.
        if gain < -(_LOSS if call.is_small else _LOSS_IF_LARGE) * before.sum() * call.network.price_scale:
            self.hindrance = self.hindrance if call.fee else _COARSE
            return False
        self.steps, self.used = steps, self.used + load - old_load
        ids = list(map(call.network.link_ids.__getitem__, flows.routes.links.tolist()))
        self._moved.update((a, []) for a in members.tolist())
        rows = members[flows.owner[used]], flows.routes.start[used], flows.routes.start[used + 1]
        for a, start, end, size in np.column_stack((*rows, ints(flows.flow[used]))).tolist():
            route = tuple(ids[start:end])
            self._moved[a].append((route[::-1] if self._backwards[a] else route, size))
        return True
