"""Where bandwidth is one good, supply and demand cross, and there are no prices to search for."""

import math
from itertools import pairwise

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Topology, ints
from ...auction.call import Call
from ...solvers.prices.route_sets import Pairs, RouteSets, Searcher
from ...solvers.prices.search import Equilibrium
from ...solvers.prices.two_nodes import cross_links, joins_two_nodes, pair_of_links

_OF_A_PRICE, _OF_THE_GAIN = 1e-3, 1e-5
"""Quotes at the margin are well apart if they differ by these shares of the price scale and of the gain."""
_ROUNDING = 1e-12
"""Those that differ by less than this share of the price scale are the same."""


def without_search(call: Call, pays_bids: bool) -> Equilibrium | None:
    """For falling bids for single units between the same two nodes, on routes that share no link. Else None.

    Each route then counts as one link. The search still settles a margin that is not clear, so that a plan
    does not depend on which of the two found it.
    """
    routes = call.network.derive(_separate_routes)
    if not routes or call.held or call.fee or call.listed or 0 in call.capacity.tolist():
        return None
    if max(call.curves.step.tolist()) > 1 or not call.curves.never_gain_more:
        return None
    reserve = call.reserve.item
    capacity = call.capacity.item
    by_ask = sorted((sum(map(reserve, route)), min(route, key=capacity), route) for route in routes)
    asks, narrowest, routes = map(list, zip(*by_ask, strict=True))
    supply = call.capacity[narrowest], LinkCosts.flat(np.array(asks))
    found = cross_links(Pairs.of(call.network), np.zeros(len(asks), np.int64), call.schedules, *supply)[0]
    # The auctioneer shares exact ties on one route, but payments are listed in the order of the plan.
    if not _is_clear(call, found, asks, may_tie=len(routes) == 1 and not pays_bids):
        return None
    prices = np.zeros(len(call.links))
    used = routes[: len(found.flow)]
    prices[narrowest] = found.prices
    links = ints([link for route in used for link in route])
    start = np.arange(len(used) + 1) * len(routes[0])
    return found._replace(prices=prices, routes=RouteSets(found.routes.first, start, links))


def _separate_routes(network: Topology) -> list[list[int]]:
    """Those of the only pair, if they are parallel links or there is just one. Otherwise none."""
    if len(Pairs.of(network).source) != 1:
        return []
    if joins_two_nodes(network):
        return [[link] for link in np.flatnonzero(pair_of_links(network) == 0).tolist()]
    return (
        [] if network.has_choices else Searcher(network).cheapest(np.ones(len(network.links)))[0].by_pair()[0]
    )


def _is_clear(call: Call, found: Equilibrium, asks: list[float], may_tie: bool) -> bool:
    """Whether the lowest winning bid, the highest losing one and the routes' asks are well apart."""
    last, following = (side.tolist() for side in call.curves.margins(found.taken))
    winning = min(
        (bid for bid, taken in zip(last, found.taken.tolist(), strict=True) if taken), default=math.inf
    )
    losing = [bid] if (bid := max(following)) else []
    scale = call.network.price_scale
    gap = max(_OF_A_PRICE * scale, _OF_THE_GAIN * (found.bound + float(call.capacity @ call.reserve)))
    return all(
        high - low > gap or (may_tie and high - low < _ROUNDING * scale and low > 0)
        for low, high in pairwise(sorted([winning, *losing, *asks]))
    )
