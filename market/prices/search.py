"""Finds the link prices that minimise the bound, by the method of multipliers over routes.

Sweeps alternate with searches for cheaper routes, so the cost follows the routes in use. It ends when the
flows, cut back to fit their links, are worth almost as much as the bound.
"""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ...agents.valuations.link_costs import LinkCosts
from ...scenarios.streams import stream
from ...scenarios.topology import Floats, Ints, Topology
from .route_sets import Pairs, RouteSets, Searcher
from .schedules import Schedules
from .sweeping import FIXED, LEVEL, MARK, MULTIPLIER, PRICE, STIFFNESS, link_prices, sweep

_MOST_ROUNDS = 150
_CLOSE, _CLOSE_ENOUGH, _EFFORT = 1e-7, 5e-5, 3e7
"""The gap that it aims for; and the one that will do, once its sweeps have visited so many links. After
much more effort than that, up to ten times this gap will do."""


class Equilibrium(NamedTuple):
    prices: Floats
    """Per bandwidth unit on each link, above its reserve price, which is the cost of its first unit."""
    bound: float
    pairs: Pairs
    route_prices: Floats
    """Those of each pair's cheapest route, with the reserves."""
    routes: RouteSets
    flow: Floats
    """By route. It fits the links."""
    taken: Floats
    """By aggregate: its part of its pair's flow."""


def find_prices(
    topology: Topology,
    schedules: Schedules,
    capacity: Ints,
    costs: LinkCosts,
    routes: RouteSets | None = None,
    seed: int | None = None,
) -> Equilibrium:
    """Prices for links of this capacity that sell for no less than `costs`; if given, on `routes` alone.

    The order in which aggregates take their turns decides among flows of equal worth. `seed` draws it.
    """
    return _Search(topology, schedules, capacity, costs, routes, seed).run()


class _Search:
    def __init__(
        self,
        topology: Topology,
        schedules: Schedules,
        capacity: Ints,
        costs: LinkCosts,
        routes: RouteSets | None,
        seed: int | None,
    ) -> None:
        self.searcher = Searcher(topology)
        self.capacity = capacity
        self.costs = costs
        self.reserve = costs.rate
        self.pairs = pairs = self.searcher.pairs
        self.fixed, self.routes = routes is not None, routes or RouteSets.empty(pairs)
        self.top = (
            float(schedules.gain[schedules.start[schedules.end > schedules.start]].max(initial=0)) or 1.0
        )
        self.ordinary = topology.price_scale if topology.price_scale < topology.top_rate else np.inf
        """Where some rates are far above others: the most that a unit's worth counts for in any tolerance."""
        self.every_piece = schedules
        self.schedules = schedules.above(1e-9 * min(self.top, topology.price_scale))
        self.flow, self.taken = np.zeros(len(self.routes.start) - 1), np.zeros(len(schedules.start))
        self.use, self.state = np.zeros(len(capacity)), np.zeros((len(capacity), MARK + 1))
        self.room = np.minimum(capacity, 2 * float(self.schedules.wanted.sum()) + 1)
        """A vast link counts only for as much as can matter."""
        within = costs.up_to(self.room)
        self.rises = within.start, within.rises
        count = len(pairs.source)
        block = 1 + count // 2000  # Shuffled pairs settle sooner, and neighbours are read faster.
        rng = stream(seed or 0, "sweeps")
        self.order = np.argsort(rng.random(count // block + 1)[np.arange(count) // block], kind="stable")
        self.queue: Ints = np.arange(len(self.taken))
        """The aggregates, pair by pair."""
        if seed is not None:
            self.queue = np.lexsort((rng.random(len(self.queue)), pairs.of_aggregate))
        self.effort = 0

    def run(self) -> Equilibrium:
        """Prices are measured against `scale`, the mean worth of a unit."""
        schedules, prices = self.schedules, np.zeros(len(self.room))
        scale = float(schedules.worth[schedules.end].sum() / max(1e-300, schedules.wanted.sum())) or self.top
        scale = min(scale, self.ordinary)
        # A tiny price for each hop keeps routes short. It fades, as does the stiffness of the cheaper links.
        self._renew(self.reserve + 1e-3 * scale, 0.0)
        hops = max(1.0, len(self.routes.links) / max(1, len(self.flow)))
        hop, earned, hoped, best = 0.7 * scale / hops, 0.0, (np.inf, prices), (np.inf, prices, prices)
        # Where a sweep costs much, it pays to look for routes more often, and to let things fade more slowly.
        growth = float(np.clip(1e4 / (len(self.routes.links) + 1), 0.12, 1))
        for round in range(_MOST_ROUNDS):
            if round:
                self._renew(
                    prices + self.reserve + hop, (0.03 if len(self.taken) < 2000 else 1e-3) * scale / hops
                )
            for trial in (prices, self.state[:, MULTIPLIER].copy())[: 1 + (round > 5)]:
                hoped = min(
                    hoped, (self._bound(trial, self._known_route_prices(trial)), trial), key=itemgetter(0)
                )
            if self._is_close(hoped[0], earned) or round == _MOST_ROUNDS - 1:
                least = self._route_prices(hoped[1])
                best = min(best, (self._bound(hoped[1], least), hoped[1], least), key=itemgetter(0))
                if self._is_close(best[0], earned):
                    break
                hoped = best[:2]
            prices = self._sweep(
                scale * max(0.02, (0.98 - 0.13 * growth**2) ** round),
                hop,
                min(100, 2 + 2 * int(growth * round)),
            )
            flow, taken = self._fitted()
            worth = float(schedules.worth_of(taken).sum())
            earned = worth - float(
                (flow * self.routes.along(self.reserve)).sum() if self.reserve.any() else 0
            )
            if len(self.costs.units):
                earned -= float(self.costs.premium(self.routes.load(flow, len(self.room))).sum())
            scale = min(worth / taken.sum(), self.ordinary) if worth > 0 else scale
            hop = max(hop * (0.78 - 0.23 * growth), 0.01 * _CLOSE * scale)
        return Equilibrium(best[1], best[0], self.pairs, best[2], self.routes, *self._fitted())

    def _renew(self, cost: Floats, excess: float) -> None:
        if not self.fixed:
            self.routes, self.flow, _ = self.searcher.renew(self.routes, self.flow, cost, excess)

    def _is_close(self, bound: float, earned: float) -> bool:
        # Rounds are cheap on a small network, whose prices may be checked by hand.
        effort = self.effort / _EFFORT
        gap = min(_CLOSE * (1 + (8 * effort) ** 3), _CLOSE_ENOUGH * np.clip(effort / 4, 1, 10))
        ordinary = self.ordinary * (1 + float(self.taken.sum()))
        rounding = 1e-9 * min(self.top, self.ordinary) + 1e-15 * bound
        return bound - earned <= gap * min(bound, ordinary) + rounding

    def _known_route_prices(self, prices: Floats) -> Floats:
        least, served = np.full(len(self.pairs.source), np.inf), np.diff(self.routes.first) > 0
        if served.any():
            least[served] = np.minimum.reduceat(
                self.routes.along(prices + self.reserve), self.routes.first[:-1][served]
            )
        return least

    def _route_prices(self, prices: Floats) -> Floats:
        return (
            self._known_route_prices(prices)
            if self.fixed
            else self.searcher.cheapest(prices + self.reserve)[1]
        )

    def _bound(self, prices: Floats, route_prices: Floats) -> float:
        return self.costs.surplus(prices, self.capacity) + self.every_piece.surplus(
            route_prices[self.pairs.of_aggregate]
        )

    def _sweep(self, least_price: float, hop: float, times: int) -> Floats:
        state, schedules = self.state, self.schedules
        state[:, STIFFNESS] = (least_price + 2 * state[:, MULTIPLIER]) / np.maximum(self.room, 1)
        state[:, LEVEL] = state[:, MULTIPLIER] + state[:, STIFFNESS] * (self.use - self.room)
        state[:, FIXED], state[:, MARK] = self.reserve + hop, -1
        state[:, PRICE] = link_prices(state, self.rises) + state[:, FIXED]
        pieces, piece = (
            (schedules.gain, schedules.edge, schedules.start, schedules.end),
            schedules.piece_at(self.taken),
        )
        sweep(
            state,
            self.order,
            (self.pairs.first, self.queue),
            tuple(self.routes),
            pieces,
            self.rises,
            self.flow,
            self.taken,
            piece,
            times,
            0.7,
        )
        self.effort += times * (len(self.routes.links) + len(self.taken))
        self.use = self.routes.load(self.flow, len(state))
        return link_prices(state, self.rises)

    def _fitted(self) -> tuple[Floats, Floats]:
        """The flows and what aggregates take, with each route cut back as much as its fullest link needs."""
        fitting = np.divide(self.room, self.use, out=np.ones(len(self.use)), where=self.use > self.room)
        flow = self.flow * self.routes.along(fitting, least=True)
        pair = np.repeat(np.arange(len(self.pairs.source)), np.diff(self.routes.first))
        before, after = (np.bincount(pair, amounts, len(self.pairs.source)) for amounts in (self.flow, flow))
        return flow, self.taken * np.divide(after, before, out=np.zeros(len(after)), where=before > 0)[
            self.pairs.of_aggregate
        ]
