"""Of the plans that gain as much as a given one, takes the fairest, and of those the best routed."""

from collections.abc import Callable

import numpy as np

from .....scenarios.topology import Flags, Floats, Ints, ints
from ....auction.call import Call, Lsps
from ....auction.corrections import UNFINISHED
from ....solvers.prices.search import Equilibrium
from .flows import DUST, Flows
from .plan import SteadyPlan
from .routing import FULL, lower_peak, shorten
from .shares import Tied, share_out

_MARGIN, _MARGIN_IF_LARGE = 1e-4, 1e-2
"""The price search is sharper than this share, so a bid that is further from its price is not at it."""
_VISITS, _AN_AGGREGATE = 15_000, 0.4
"""A run's time in simplex iterations: one for every `_VISITS` of its price search, and some by aggregate."""
_SHARE, _LEAST_WORK = 0.7, 6000
"""Each step may add this share of that time, and this many iterations besides."""
_MANY_NODES, _SHARE_IF_MANY = 250, 0.2
"""A larger network gets only this share, so that it keeps its speed."""
_FOR_HEADROOM = 10
"""The work is multiplied by this where a user has asked for headroom."""


def with_fair_shares(call: Call, lsps: Lsps, found: Equilibrium) -> Lsps | None:
    """The plan with equal bids for steady traffic sharing alike. None if whole units do not allow that."""
    steps = call.steps(lsps)
    curves = call.curves
    # A last step that is partly empty bids less than the others.
    whole = curves.last - (curves.margins(curves.last)[0] < curves.slope * (1 - 1e-9))
    is_tied = call.is_steady & (curves.slope > call.min_profit) & (np.minimum(call.holds, steps) < whole)
    excess = np.abs(found.route_prices[found.pairs.of_aggregate] - curves.slope)
    is_tied &= excess <= _margin(call) * curves.slope
    if len(set(found.pairs.of_aggregate[is_tied].tolist())) < 2 or (steps >= whole)[is_tied].all():
        return lsps
    plan = SteadyPlan(call, lsps)
    prices = (found.prices + call.reserve) / call.network.price_scale
    for flows in plan.blocks(_work(call, found)):
        if len(demands := np.flatnonzero(is_tied[flows.members])):
            own = flows.members[demands]
            holds = call.holds[own].astype(np.float64)
            high = whole[own].astype(np.float64)
            share_out(flows, Tied(demands, holds, high, high, curves.slope[own] - call.min_profit), prices)
        if flows.has_moved and not plan.take(flows) and call.is_small:
            return None
    return _lsps(plan, "equal bids may have unequal shares")


def on_preferred_routes(call: Call, lsps: Lsps, found: Equilibrium, headroom: bool) -> Lsps:
    """The plan with its new steady traffic on routes of the least metric, or with the most `headroom`."""
    if not call.network.has_choices:
        return lsps
    plan = SteadyPlan(call, lsps)
    work = _work(call, found) * (_FOR_HEADROOM if headroom else 1)
    if headroom:
        counted = (found.prices <= _margin(call) * call.network.price_scale) & ~call.link_prices.is_listed
        _reroute(plan, work, lambda flows: lower_peak(flows, counted))
        plan.headroom = _headroom(plan, counted)
    has_metrics = not np.isnan(call.network.metric).all()
    # In a small market, routes of as many hops are evened out afterwards in any case.
    spread = not headroom and (has_metrics or not call.is_small)
    _reroute(plan, work, lambda flows: shorten(flows, spread))
    if headroom:
        call.keep_free(np.minimum(plan.headroom, call.capacity - plan.used))
        return _lsps(plan, "routes may not have the most headroom")
    return _lsps(plan, "routes may not have the least metric") if has_metrics else plan.lsps()


def _reroute(plan: SteadyPlan, work: float, move: Callable[[Flows], None]) -> None:
    for flows in plan.blocks(work):
        move(flows)
        if flows.has_moved:
            flows.make_whole(wanted := flows.at_first[0], plan.call.draws[flows.members])
            flows.top_up(wanted)
            flows.room = flows.room + plan.headroom  # The last units matter more than the peak.
            flows.top_up(wanted)
            plan.take(flows)


def _headroom(plan: SteadyPlan, counted: Flags) -> Ints:
    """What each `counted` link has free at the peak of those that are not full."""
    offered = plan.call.offered
    spare = plan.most - plan.used
    free: Floats = spare / np.maximum(offered, 1)
    counted = counted & (free > 1 - FULL)
    return np.minimum(ints(np.ceil(free[counted].min(initial=1) * offered - DUST)), spare) * counted


def _lsps(plan: SteadyPlan, doubt: str) -> Lsps:
    if plan.hindrance:
        plan.call.notes.note(UNFINISHED, f"{doubt}, as {plan.hindrance}")
    return plan.lsps()


def _margin(call: Call) -> float:
    return _MARGIN if call.is_small else _MARGIN_IF_LARGE


def _work(call: Call, found: Equilibrium) -> float:
    run = found.effort / _VISITS + _AN_AGGREGATE * len(call.aggregates)
    if len(call.network.nodes) > _MANY_NODES and not call.is_small:
        return _SHARE_IF_MANY * run
    return _SHARE * run + _LEAST_WORK
