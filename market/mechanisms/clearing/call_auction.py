"""Runs the steps of a call auction: clear the links, round to whole steps, share ties, and set the prices."""

from ...auction.call import Call, Lsps
from ...auction.plan import Plan
from ...solvers.prices.search import Equilibrium
from ..fixed_routes import routes_by_aggregate, shortest_routes
from ..route_ties import share_across_routes, share_among_bids, share_among_routes
from .allocator import Allocator
from .exact_plan import improve_exactly
from .lowest_prices import lowest_prices
from .one_good import equilibrium_of_one_good
from .rehearsal import improve_by_rounds


def clear(call: Call, pays_bids: bool, prefers_headroom: bool) -> Plan | None:
    """Return the plan of the `clearing` mechanism, or None if the present LSPs should stay as they are.

    With `pays_bids`, buyers pay their own bids in place of the link prices. With `prefers_headroom`, steady
    traffic is routed for the lowest peak utilisation before the least metric.
    """
    equilibrium = equilibrium_of_one_good(call, pays_bids) or call.equilibrium()
    lsps = _best_whole_lsps(call, equilibrium)
    if call.held and lsps == call.named(call.held):
        return None

    lsps = _break_ties(call, lsps, equilibrium, prefers_headroom)
    plan = _at_uniform_prices(call, lsps, equilibrium, any_route=True)
    if not pays_bids:
        return plan
    bids = call.curves.revenues(call.steps(lsps)).tolist()
    payments = {call.aggregates[aggregate]: bids[aggregate] for aggregate, _ in lsps}
    return plan._replace(payments=payments, passed_on=True)


def clear_on_shortest_routes(call: Call, by_metric: bool) -> Plan | None:
    """Return the plan of the `shortest-path` mechanism, or None if the present LSPs should stay."""
    routes = shortest_routes(call, by_metric)
    equilibrium = call.equilibrium(routes)
    rounded = Allocator(call, equilibrium, any_route=False).lsps()
    if rounded is None:
        return None
    prices = equilibrium.route_prices[equilibrium.pairs.of_aggregate]
    lsps = share_across_routes(call, call.named(rounded), routes_by_aggregate(call, routes), prices)
    return _at_uniform_prices(call, lsps, equilibrium, any_route=False)


def _best_whole_lsps(call: Call, equilibrium: Equilibrium) -> Lsps:
    """Round the equilibrium's flows to whole steps, and improve on that unless trades have a fee."""
    allocator = Allocator(call, equilibrium, any_route=True)
    rounded = allocator.lsps()
    if rounded is None:
        rounded = dict(call.held)
    if call.fee:
        return call.named(rounded)  # Neither of the two steps below counts how many trades it causes.
    improve_by_rounds(call, rounded, allocator.missed)
    return improve_exactly(call, call.named(rounded), equilibrium.bound, allocator.missed)


def _break_ties(call: Call, lsps: Lsps, equilibrium: Equilibrium, prefers_headroom: bool) -> Lsps:
    """Choose among plans that tie with `lsps`: equal bids share alike, and then routes are chosen."""
    prices = equilibrium.route_prices[equilibrium.pairs.of_aggregate]
    if not call.is_steady.any():
        return share_across_routes(call, lsps, prices=prices)
    from .steady.preferences import on_preferred_routes, with_fair_shares

    fair = with_fair_shares(call, lsps, equilibrium)
    lsps = fair or lsps
    # The general search takes the other traffic, and steady traffic too if its own method failed.
    if fair is None or not call.is_steady.all():
        lsps = share_among_bids(call, lsps, prices=prices, steady_too=fair is None)
    lsps = on_preferred_routes(call, lsps, equilibrium, prefers_headroom)
    return share_among_routes(call, lsps)


def _at_uniform_prices(call: Call, lsps: Lsps, equilibrium: Equilibrium, any_route: bool) -> Plan:
    """Return a plan for `lsps` with one price for each link.

    A small market gets the lowest prices that clear, and a large one gets the equilibrium's.
    """
    prices = equilibrium.prices
    if call.is_small:
        prices = lowest_prices(call, lsps, equilibrium, any_route)
    price_by_id = dict(zip(call.network.link_ids, (prices + call.reserve).tolist(), strict=True))
    # Rounding can place a step just under its price, so payments are capped at the bids without a warning.
    return Plan(call.for_plan(lsps), price_by_id, capped=True)
