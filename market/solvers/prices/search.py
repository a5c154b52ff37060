"""The price search, which finds the link prices that clear a network by the method of multipliers.

The problem is a multicommodity flow: route fractions of connections within the links' capacities, so that the
bids less the links' costs are as high as possible. Any link prices give an upper *bound* on that gain: the
sum of what each link and each aggregate could gain by trading freely at those prices. This is the Lagrangian
dual, and the prices that minimise it clear the market.

The search replaces the capacities by an augmented Lagrangian, in which a link's price rises with its use.
Then it repeats a round of three parts:

1. It renews each pair's few routes at the present prices (column generation, in `route_sets`).
2. It evaluates the bound, and keeps the best prices so far (in `search_rounds`).
3. It sweeps over the pairs, moving each one's flow and then the multipliers (in `sweeps`).

The search ends when the flows, cut back to fit their links, gain almost as much as the bound. The bound is
evaluated over all routes, so it is valid however the search ends. The time follows the routes in use.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.streams import stream
from ....scenarios.topology import Floats, Ints, Topology
from .route_sets import Pairs, RouteSets, Searcher
from .schedules import Schedules
from .search_rounds import FINISHED, ROUTES_WANTED, advance, feasible_flows
from .search_state import CHECKING, SearchState

_MOST_BLOCKS = 2000
"""The most blocks into which the price search groups node pairs, to visit the blocks in a random order.

Shuffled pairs converge sooner, but neighbours are read from memory faster.
"""


class Equilibrium(NamedTuple):
    """Link prices that clear a market in which connections may be split, and the flows at those prices."""

    prices: Floats
    """The price of a bandwidth unit on each link, over its reserve, which is the cost of its first unit."""
    bound: float
    """The most that any plan can gain: an upper bound on its bids less its links' costs."""
    pairs: Pairs
    """The pairs of nodes by which `route_prices` and `routes` are indexed."""
    route_prices: Floats
    """The price of a unit on the cheapest route of each pair of nodes, or infinity if it has none.

    It includes the links' reserve prices.
    """
    routes: RouteSets
    """For each pair of nodes, the routes that carry flow or are about the cheapest."""
    flow: Floats
    """The bandwidth on each route. These flows fit the links."""
    taken: Floats
    """The bandwidth that each aggregate buys, as its part of the flow between its two nodes."""
    effort: int = 0
    """The price search's work: the hops of routes, and the aggregates, visited in all its passes."""


def find_prices(
    topology: Topology,
    schedules: Schedules,
    capacity: Ints,
    costs: LinkCosts,
    routes: RouteSets | None = None,
    seed: int | None = None,
    searcher: Searcher | None = None,
) -> Equilibrium:
    """Search for the link prices that clear a market in which connections may be split.

    Args:
        topology: The network and its aggregates.
        schedules: What each aggregate bids.
        capacity: The bandwidth that each link offers.
        costs: The least for which each link sells its units.
        routes: The only routes that may be used. By default any route may.
        seed: The seed of the order in which aggregates take their turns, which breaks ties among flows of
            equal worth. By default the order is always the same.
        searcher: A route searcher for this network, if the caller has one to reuse.
    """
    searcher = searcher or Searcher(topology)
    pairs = searcher.pairs
    pair_order, aggregate_order = _sweep_orders(pairs, seed)
    state = SearchState.over(
        topology, searcher, schedules, capacity, pair_order, aggregate_order, routes is not None
    )
    routes = routes or RouteSets.empty(pairs)
    flow = np.zeros(len(routes.start) - 1)

    while True:
        reason, first, start, links, flow = advance(state, pairs, schedules, costs.table, routes, flow)
        routes = RouteSets(first, start, links)
        if reason == FINISHED:
            break
        if reason == ROUTES_WANTED:
            if state.stage == CHECKING:
                _, least_cost = searcher.cheapest(state.routing_cost)
                state.least_cost[:] = least_cost
            else:
                routes, flow, _ = searcher.renew(routes, flow, state.routing_cost, state.route_slack)

    flow, taken = feasible_flows(state, pairs, routes, flow)
    return Equilibrium(
        state.best_prices, state.best_bound, pairs, state.best_route_prices, routes, flow, taken, state.effort
    )


def _sweep_orders(pairs: Pairs, seed: int | None) -> tuple[Ints, Ints]:
    """Return the order in which the price search visits the node pairs, and each pair's aggregates."""
    aggregate_count = len(pairs.of_aggregate)
    if seed is None:
        return _default_pair_order(len(pairs.source)), np.arange(aggregate_count)
    rng = stream(seed, "sweeps")
    pair_order = _shuffled_in_blocks(len(pairs.source), rng)
    aggregate_order = np.lexsort((rng.random(aggregate_count), pairs.of_aggregate))
    return pair_order, aggregate_order


@lru_cache(maxsize=8)
def _default_pair_order(count: int) -> Ints:
    return _shuffled_in_blocks(count, stream(0, "sweeps"))


def _shuffled_in_blocks(count: int, rng: "np.random.Generator") -> Ints:
    """Return the numbers below `count` in a random order that keeps blocks of neighbours together."""
    block_size = 1 + count // _MOST_BLOCKS
    block_draws = rng.random(count // block_size + 1)
    return np.argsort(block_draws[np.arange(count) // block_size], kind="stable")
