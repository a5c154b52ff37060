"""Finds the link prices that minimise the bound, by the method of multipliers over routes.

Sweeps alternate with searches for cheaper routes, so the cost follows the routes in use. It ends when the
flows, cut back to fit their links, are worth almost as much as the bound.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.chance.streams import stream
from ....scenarios.topology import Floats, Ints, Topology
from .route_sets import Pairs, RouteSets, Searcher
from .schedules import Schedules
from .search_rounds import CHECKING, FINISHED, ROUTES_WANTED, Search, advance, fitted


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
    effort: int = 0
    """How many links of routes the search visited."""


def find_prices(
    topology: Topology,
    schedules: Schedules,
    capacity: Ints,
    costs: LinkCosts,
    routes: RouteSets | None = None,
    seed: int | None = None,
    searcher: Searcher | None = None,
) -> Equilibrium:
    """Prices for links of this capacity that sell for no less than `costs`; if given, on `routes` alone.

    The order in which aggregates take their turns decides among flows of equal worth. `seed` draws it.
    """
    searcher = searcher or Searcher(topology)
    pairs = searcher.pairs
    search = Search.over(topology, searcher, schedules, capacity, *_turns(pairs, seed), routes is not None)
    routes = routes or RouteSets.empty(pairs)
    flow = np.zeros(len(routes.start) - 1)
    while True:
        news, *arrays, flow = advance(search, pairs, schedules, costs.table, routes, flow)
        routes = RouteSets(*arrays)
        if news == FINISHED:
            prices = search.best_prices
            route_prices = search.best_route_prices
            flow, taken = fitted(search, pairs, routes, flow)
            return Equilibrium(prices, search.best, pairs, route_prices, routes, flow, taken, search.effort)
        if news == ROUTES_WANTED and search.stage == CHECKING:
            search.least[:] = searcher.cheapest(search.cost)[1]
        elif news == ROUTES_WANTED:
            routes, flow, _ = searcher.renew(routes, flow, search.cost, search.excess)


def _turns(pairs: Pairs, seed: int | None) -> tuple[Ints, Ints]:
    """The order of the pairs, and that of the aggregates, pair by pair."""
    if seed is None:
        return _usual_order(len(pairs.source)), np.arange(len(pairs.of_aggregate))
    rng = stream(seed, "sweeps")
    order = _shuffled(len(pairs.source), rng)
    return order, np.lexsort((rng.random(len(pairs.of_aggregate)), pairs.of_aggregate))


@lru_cache(maxsize=8)
def _usual_order(count: int) -> Ints:
    return _shuffled(count, stream(0, "sweeps"))


def _shuffled(count: int, rng: "np.random.Generator") -> Ints:
    block = 1 + count // 2000  # Shuffled pairs settle sooner, and neighbours are read faster.
    return np.argsort(rng.random(count // block + 1)[np.arange(count) // block], kind="stable")
