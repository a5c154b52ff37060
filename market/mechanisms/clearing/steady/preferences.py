"""Chooses, of the plans that tie with a given one in gain, the fairest; and of those, the best routed.

Each of the two steps takes the plan's new steady traffic out as fractional flows, improves them, rounds them
to whole units, and puts them back unless that loses gain. Each has an allowance of work, which is a share of
what the auction has cost so far. If that runs out, the plan stands as it is and the user is warned.
"""

from collections.abc import Callable

import numpy as np

from .....scenarios.topology import Flags, Floats, Ints, ints
from ....auction.call import Call, Lsps
from ....auction.corrections import UNFINISHED
from ....solvers.prices.search import Equilibrium
from .fair_shares import TiedDemands, share_fairly
from .flows import DUST, Flows
from .plan import SteadyPlan
from .preferred_routes import FULL, minimise_metric, minimise_peak

_PRICE_ERROR = 1e-4
"""The relative error allowed for in a small market's prices, in telling whether a bid equals its price."""
_PRICE_ERROR_IF_LARGE = 1e-2
"""The relative error allowed for in a large market's prices, where the price search stops sooner."""
_ROUNDING = 1e-9
"""The share by which an aggregate's bid for its last unit may be under its other bids, yet count as equal."""

_VISITS_AN_ITERATION = 15_000
"""How many visits to links and aggregates in the price search take as long as one simplex iteration."""
_ITERATIONS_AN_AGGREGATE = 0.4
"""About how many simplex iterations take as long as the rest of a run spends on each aggregate."""
_TIME_SHARE = 0.7
"""The share of a run's estimated time that may go on sharing steady traffic fairly.

As much again may go on choosing its routes.
"""
_LEAST_WORK = 6000
"""The simplex iterations allowed for sharing or routing steady traffic, on top of a share of the run's time.

A small network's run takes next to no time, so that share alone would be too little.
"""
_MANY_NODES = 250
"""The number of nodes beyond which sharing and routing steady traffic get a smaller share of a run's time."""
_TIME_SHARE_IF_MANY = 0.2
"""The share of a run's time for sharing steady traffic fairly, and again for routing it, on many nodes."""
_HEADROOM_FACTOR = 10
"""How many times the usual work is allowed for routing, if the user asks for the lowest peak utilisation."""


def with_fair_shares(call: Call, lsps: Lsps, equilibrium: Equilibrium) -> Lsps | None:
    """Return the plan with equal bids for steady traffic getting equal parts of their volumes.

    Returns None if the market is small, and rounding such shares to whole units would lose gain.
    """
    steps = call.steps(lsps)
    volume = _steps_at_full_bid(call)
    is_tied = _are_tied(call, steps, volume, equilibrium)
    tied_pairs = set(equilibrium.pairs.of_aggregate[is_tied].tolist())
    # The auctioneer shares a tie within one pair, and there is nothing to share if all have what they want.
    if len(tied_pairs) < 2 or (steps >= volume)[is_tied].all():
        return lsps

    plan = SteadyPlan(call, lsps)
    prices = (equilibrium.prices + call.reserve) / call.network.price_scale
    for flows in plan.blocks(_work_allowed(call, equilibrium)):
        demands = np.flatnonzero(is_tied[flows.aggregates])
        if len(demands):
            aggregates = flows.aggregates[demands]
            volumes = volume[aggregates].astype(np.float64)
            tied = TiedDemands(
                demand=demands,
                least=call.holds[aggregates].astype(np.float64),
                most=volumes,
                volume=volumes,
                bid=call.curves.slope[aggregates] - call.min_profit,
            )
            share_fairly(flows, tied, prices)
        if flows.has_moved:
            is_accepted = plan.accept(flows)
            if not is_accepted and call.is_small:
                return None
    _warn_if_unfinished(plan, "equal bids may have unequal shares")
    return plan.lsps()


def _steps_at_full_bid(call: Call) -> Ints:
    """Return how many bandwidth units each steady aggregate wants at its full bid.

    A last unit that it would only partly fill, and so bids less for, is left out.
    """
    curves = call.curves
    last_bids, _ = curves.margins(curves.last)
    last_bids_less = last_bids < curves.slope * (1 - _ROUNDING)
    return np.where(last_bids_less, curves.last - 1, curves.last)


def _are_tied(call: Call, steps: Ints, volume: Ints, equilibrium: Equilibrium) -> Flags:
    """Return whether each aggregate is steady traffic that bids just its route's price, for an open amount.

    How much such an aggregate gets makes no difference to the plan's gain, so fairness may decide it.

    An amount is not open if the aggregate held its whole `volume` before, and keeps it in the plan's `steps`.
    """
    bid = call.curves.slope
    is_open = np.minimum(call.holds, steps) < volume
    route_price = equilibrium.route_prices[equilibrium.pairs.of_aggregate]
    is_at_price = np.abs(route_price - bid) <= _price_error(call) * bid
    return call.is_steady & (bid > call.min_profit) & is_open & is_at_price


def on_preferred_routes(call: Call, lsps: Lsps, equilibrium: Equilibrium, prefers_headroom: bool) -> Lsps:
    """Return the plan with its new steady traffic on the routes of least total metric.

    With `prefers_headroom`, the lowest peak utilisation comes first, and the least metric under that peak.
    """
    if not call.network.has_choices:
        return lsps
    plan = SteadyPlan(call, lsps)
    work = _work_allowed(call, equilibrium)
    if prefers_headroom:
        _route_for_headroom(plan, equilibrium, work * _HEADROOM_FACTOR)
        _warn_if_unfinished(plan, "routes may not have the most headroom")
        return plan.lsps()

    has_metrics = not np.isnan(call.network.metric).all()
    # In a small market, routes that tie in hops are evened out afterwards in any case.
    spreads_ties = has_metrics or not call.is_small
    _reroute(plan, work, lambda flows: minimise_metric(flows, spreads_ties))
    if has_metrics:
        _warn_if_unfinished(plan, "routes may not have the least metric")
    return plan.lsps()


def _route_for_headroom(plan: SteadyPlan, equilibrium: Equilibrium, work: float) -> None:
    """Reroute a plan for the lowest peak utilisation, and then for the least metric under that peak."""
    call = plan.call
    # A link that has a price must be full, and one with costs by unit takes no more, so neither is counted.
    is_free = equilibrium.prices <= _price_error(call) * call.network.price_scale
    is_counted = is_free & ~call.link_prices.is_listed
    _reroute(plan, work, lambda flows: minimise_peak(flows, is_counted))

    plan.headroom = _headroom_at_peak(plan, is_counted)
    _reroute(plan, work, lambda flows: minimise_metric(flows, spreads_ties=False))
    call.keep_free(np.minimum(plan.headroom, call.capacity - plan.used))


def _reroute(plan: SteadyPlan, work: float, improve: Callable[[Flows], None]) -> None:
    """Reroute a plan's steady traffic by calling `improve` on its flows, a group of aggregates at a time.

    The flows are then rounded to whole units, so that each aggregate carries what it did, and put back unless
    that loses gain.
    """
    for flows in plan.blocks(work):
        improve(flows)
        if flows.has_moved:
            wanted = flows.initial_carried
            flows.make_whole(wanted, plan.call.draws[flows.aggregates])
            flows.top_up(wanted)
            flows.room = flows.room + plan.headroom  # The last units matter more than the peak.
            flows.top_up(wanted)
            plan.accept(flows)


def _headroom_at_peak(plan: SteadyPlan, is_counted: Flags) -> Ints:
    """Return the bandwidth that each counted link must leave free, to stay under the plan's peak utilisation.

    Links that are full do not count for the peak, and need leave nothing free.
    """
    offered = plan.call.offered
    spare = plan.limit - plan.used
    free_share: Floats = spare / np.maximum(offered, 1)
    is_counted = is_counted & (free_share > 1 - FULL)
    free_at_peak = free_share[is_counted].min(initial=1)
    headroom = np.minimum(ints(np.ceil(free_at_peak * offered - DUST)), spare)
    return np.where(is_counted, headroom, 0)


def _warn_if_unfinished(plan: SteadyPlan, doubt: str) -> None:
    """Tell the user of a `doubt` about the plan, and its cause, if some flows could not be improved."""
    if plan.hindrance:
        plan.call.notes.note(UNFINISHED, f"{doubt}, as {plan.hindrance}")


def _price_error(call: Call) -> float:
    """Return the relative error to allow for in this market's equilibrium prices."""
    return _PRICE_ERROR if call.is_small else _PRICE_ERROR_IF_LARGE


def _work_allowed(call: Call, equilibrium: Equilibrium) -> float:
    """Return the simplex iterations allowed for sharing steady traffic fairly, or for routing it.

    The allowance follows from an estimate of the whole run's time.
    """
    run_time = equilibrium.effort / _VISITS_AN_ITERATION + _ITERATIONS_AN_AGGREGATE * len(call.aggregates)
    if len(call.network.nodes) > _MANY_NODES and not call.is_small:
        return _TIME_SHARE_IF_MANY * run_time
    return _TIME_SHARE * run_time + _LEAST_WORK
