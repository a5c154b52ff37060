"""A shortcut past the price search, for markets in which bandwidth is a single good.

That is so if all buyers are between the same two nodes, on one route or on parallel links, and make falling
bids for single units. Each route then counts as one link, and supply and demand are simply crossed.

If the quotes at the margin nearly tie, the search could settle them otherwise than the crossing does. Such a
market is left to the search, so that a plan never depends on which of the two methods found it.
"""

import math
from itertools import pairwise

import numpy as np

from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Topology, ints
from ...auction.call import Call
from ...solvers.prices.route_sets import Pairs, RouteSets, Searcher
from ...solvers.prices.search import Equilibrium
from ...solvers.prices.two_nodes import cross_links, joins_two_nodes, pair_of_links

_APART_BY_PRICE = 1e-3
"""How far apart the marginal quotes must be to skip the price search, as a share of the price scale.

The search might rank closer quotes differently from a simple crossing of supply and demand.
"""
_APART_BY_WORTH = 1e-5
"""How far apart the marginal quotes must be to skip the price search, as a share of the market's worth.

The search's own error grows with that worth.
"""
_ROUNDING = 1e-12
"""The share of the price scale under which two quotes differ by rounding alone, and so tie exactly."""


def equilibrium_of_one_good(call: Call, pays_bids: bool) -> Equilibrium | None:
    """Return the equilibrium where supply and demand cross, or None if the market needs the price search.

    `pays_bids` says whether buyers are to pay their own bids.
    """
    routes = call.network.derive(_disjoint_routes)
    if not routes or call.held or call.fee or call.listed or 0 in call.capacity.tolist():
        return None
    if max(call.curves.step.tolist()) > 1 or not call.curves.are_concave:
        return None

    # Each route counts as one link, with the sum of its links' asks and the capacity of its narrowest.
    offers = sorted(
        (sum(map(call.reserve.item, route)), min(route, key=call.capacity.item), route) for route in routes
    )
    asks, bottlenecks, routes = map(list, zip(*offers, strict=True))
    pair_of_route = np.zeros(len(routes), np.int64)
    costs = LinkCosts.flat(np.array(asks))
    crossing, _ = cross_links(
        Pairs.of(call.network), pair_of_route, call.schedules, call.capacity[bottlenecks], costs
    )

    # The auctioneer shares exact ties on one route, but payments are listed in the order of the plan.
    may_tie = len(routes) == 1 and not pays_bids
    if not _margin_is_clear(call, crossing, asks, may_tie):
        return None

    # Put the real links back. The crossing kept the cheapest routes, which are all of one length.
    prices = np.zeros(len(call.links))
    prices[bottlenecks] = crossing.prices
    used_routes = routes[: len(crossing.flow)]
    links = ints([link for route in used_routes for link in route])
    start = np.arange(len(used_routes) + 1) * len(routes[0])
    return crossing._replace(prices=prices, routes=RouteSets(crossing.routes.first, start, links))


def _disjoint_routes(network: Topology) -> list[list[int]]:
    """Return the routes of a network whose traffic is all between two nodes, if they cannot overlap.

    That is so if they are parallel links, or there is only one. Otherwise the list is empty.
    """
    if len(Pairs.of(network).source) != 1:
        return []
    if joins_two_nodes(network):
        return [[link] for link in np.flatnonzero(pair_of_links(network) == 0).tolist()]
    if network.has_choices:
        return []
    routes, _ = Searcher(network).cheapest(np.ones(len(network.links)))
    return routes.by_pair()[0]


def _margin_is_clear(call: Call, crossing: Equilibrium, asks: list[float], may_tie: bool) -> bool:
    """Return whether the lowest winning bid, the highest losing bid and the routes' `asks` are well apart.

    With `may_tie`, an exact tie between positive quotes passes too.
    """
    last_bids, next_bids = call.curves.margins(crossing.taken)
    winning_bids = (
        bid for bid, taken in zip(last_bids.tolist(), crossing.taken.tolist(), strict=True) if taken
    )
    quotes = [min(winning_bids, default=math.inf)]
    highest_losing = max(next_bids.tolist())
    if highest_losing:
        quotes.append(highest_losing)
    quotes += asks

    scale = call.network.price_scale
    whole_worth = crossing.bound + float(call.capacity @ call.reserve)
    least_gap = max(_APART_BY_PRICE * scale, _APART_BY_WORTH * whole_worth)
    for low, high in pairwise(sorted(quotes)):
        is_apart = high - low > least_gap
        is_allowed_tie = may_tie and high - low < _ROUNDING * scale and low > 0
        if not (is_apart or is_allowed_tie):
            return False
    return True
