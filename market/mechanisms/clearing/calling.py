"""The steps of a call auction: clear the links, allocate whole steps, share ties, and set the prices."""

import numpy as np

from ...auction.call import Call, Lsps
from ...auction.plan import Plan
from ...solvers.prices.search import Equilibrium
from ..fixed_routes import by_aggregate, shortest_routes
from ..route_ties import share_across_routes, share_among_bids, share_among_routes
from .allocating import Allocator
from .exactly import best_plan
from .one_good import without_search
from .polishing import polish
from .pricing import lowest_prices


def clear(call: Call, pays_bids: bool, headroom: bool) -> Plan | None:
    found = without_search(call, pays_bids) or call.equilibrium()
    allocator = Allocator(call, found)
    rounded = allocator.lsps(other_routes=True)
    rounded = dict(call.held) if rounded is None else rounded
    if call.fee:
        lsps = call.named(rounded)  # Neither of the two steps below counts how many trades it causes.
    else:
        polish(call, rounded, allocator.missed)
        lsps = best_plan(call, call.named(rounded), found.bound, allocator.missed)
    if call.held and lsps == call.named(call.held):
        return None
    lsps = _best_of_the_best(call, lsps, found, headroom)
    plan = _at_uniform_prices(call, lsps, found, any_route=True)
    if not pays_bids:
        return plan
    bids = call.curves.revenues(call.steps(lsps)).tolist()
    return plan._replace(payments={call.aggregates[a]: bids[a] for a, _ in lsps}, passed_on=True)


def _best_of_the_best(call: Call, lsps: Lsps, found: Equilibrium, headroom: bool) -> Lsps:
    """Equal bids share alike, and then steady traffic takes the routes that are preferred."""
    prices = found.route_prices[found.pairs.of_aggregate]
    if not call.is_steady.any():
        return share_across_routes(call, lsps, prices=prices)
    from .steady.choosing import on_preferred_routes, with_fair_shares

    fair = with_fair_shares(call, lsps, found)
    lsps = fair or lsps
    if fair is None or not call.is_steady.all():
        lsps = share_among_bids(call, lsps, prices=prices, steady_too=fair is None)
    return share_among_routes(call, on_preferred_routes(call, lsps, found, headroom))


def size_shortest_paths(call: Call, by_metric: bool) -> Plan | None:
    """The same auction with one route for each pair."""
    found = call.equilibrium(routes := shortest_routes(call, by_metric))
    if (rounded := Allocator(call, found).lsps(other_routes=False)) is None:
        return None
    prices = found.route_prices[found.pairs.of_aggregate]
    lsps = share_across_routes(call, call.named(rounded), by_aggregate(call, routes), prices)
    return _at_uniform_prices(call, lsps, found, any_route=False)


def _at_uniform_prices(call: Call, lsps: Lsps, found: Equilibrium, any_route: bool) -> Plan:
    prices = found.prices
    if call.is_small and (np.count_nonzero(prices) or call.listed):
        prices = lowest_prices(call, lsps, found, any_route)
    by_link = dict(zip(call.network.link_ids, (prices + call.reserve).tolist(), strict=True))
    return Plan(call.for_plan(lsps), by_link, capped=True)  # Rounding can place a step just under its price.
