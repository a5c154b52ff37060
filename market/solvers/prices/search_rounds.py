"""The outer loop of the price search, whose method is described in `search`.

Each round renews the routes, evaluates the bound at the present prices, and makes some sweeps. Early rounds
are short and heavily damped, to find the right routes. Later ones are longer, to converge on them. The tuning
numbers here affect how soon the search ends, and never whether its bound is valid.
"""

import math
from typing import Any

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import kernel, work_estimate
from ....agents.valuations.link_costs import CostTable, links_surplus, premium_of, rises_within
from ....scenarios.topology import Floats, Ints
from .route_sets import Pairs, RouteSets, least_along, link_loads, renew_routes, sum_along
from .schedules import Schedules, bidders_surplus, end_above, piece_of, worth_at
from .search_state import CHECKING, ENDED, ITERATING, OPENING, STARTING, SearchState
from .sweeps import FIXED, LEVEL, MARK, MULTIPLIER, PRICE, STIFFNESS, fill_scarcity_prices, sweep

PAUSED, ROUTES_WANTED, FINISHED = range(3)
"""The reasons why the price search's compiled loop, `advance`, returns to Python.

It pauses after a burst of work, or needs Python to find the cheapest routes, or has finished.
"""

# When the search ends.
_MOST_ROUNDS = 150
"""The number of rounds after which the price search ends, converged or not, so that its time is bounded."""
_TARGET_GAP = 1e-7
"""The relative duality gap that the price search aims for.

It is tight, since a small network's prices may be checked by hand.
"""
_LARGE_GAP = 5e-5
"""The relative duality gap that will do on a large network, where each further digit takes long."""
_LARGE_EFFORT = 3e7
"""Once the price search has visited this many links, it accepts a duality gap of `_LARGE_GAP`."""
_NEGLIGIBLE = 1e-9
"""The share of an ordinary bid under which the price search counts a bid or a duality gap as nothing."""
_ROUNDING = 1e-15
"""The share of the price search's upper bound on gain that may be floating-point error."""

# How the kernel is run.
_BURST = 20_000
"""The work, in links visited, after which the price search's loop (`advance`) returns to its caller.

Python can then react to Ctrl-C, or switch the loop to compiled code.
"""
_STATEMENTS_A_PAIR_AND_LINK = 100
"""The fewest Python statements that an uncompiled price search was measured to run, per node pair × link."""

# How the rounds lengthen.
_FULL_TEMPO_HOPS = 1e4
"""The total hops of its first routes up to which the price search runs at its full tempo of 1.

The tempo is how fast its rounds lengthen. With more hops it falls in inverse proportion.
"""
_LEAST_TEMPO = 0.12
"""The floor on the price search's tempo, which is how fast its rounds lengthen, from 0 to 1.

Even on the largest networks the rounds must lengthen, if the prices are to converge.
"""
_MOST_SWEEPS = 100
"""The most passes over all node pairs in one round of the price search.

New routes are found and convergence is tested only between rounds.
"""
_PACE = 0.7
"""The share of the way to its link's price that a Lagrange multiplier moves in one update.

A full step is apt to overshoot.
"""
_EARLY_ROUNDS = 5
"""The last round in which the price search does not try its Lagrange multipliers as link prices.

Until then they lag too far behind the prices.
"""

# How the hop price and the stiffness fade.
_FIRST_HOP_COST = 1e-3
"""A hop's cost when the price search picks its first routes, as a share of the mean bid for a unit.

It only breaks ties.
"""
_FIRST_HOP_PRICE = 0.7
"""The price search's first surcharge on a route of mean length, as a share of the mean bid for a unit.

The surcharge is by hop, so that short routes fill first.
"""
_HOP_FADE = 0.78
"""The factor by which each round of the price search shrinks its surcharge on hops, at a tempo of 0.

Fading slowly takes more rounds, and fading fast lets long detours into the route sets.
"""
_HOP_FADE_BY_TEMPO = 0.23
"""What is taken off `_HOP_FADE` at the price search's full tempo, so that the surcharge on hops fades faster.

The tempo, from 0 to 1, is how fast the search proceeds. Less is taken off in proportion to it.
"""
_LEAST_HOP_PRICE = 0.01 * _TARGET_GAP
"""The floor on the price search's fading surcharge for a hop, as a share of a unit's mean worth.

It is too little to keep the search from converging.
"""
_STIFFNESS_FADE = 0.98
"""The factor by which each round of the price search shrinks the links' base stiffness, at a tempo of 0.

A link's stiffness is how steeply its price rises with its load.

Stiff links find their prices quickly, and soft ones let flows move far in one sweep.
"""
_STIFFNESS_FADE_BY_TEMPO = 0.13
"""What is taken off `_STIFFNESS_FADE`, times the square of the price search's tempo (its pace, up to 1).

So a faster search is quicker to make link prices less sensitive to load.
"""
_LEAST_STIFFNESS = 0.02
"""The floor on how steeply the price search raises a link's price with its load, so prices can leave 0.

It is the rise for an overload of one whole capacity, as a share of a bandwidth unit's mean worth.
"""

# Which unused routes are kept.
_ROUTE_SLACK = 0.03
"""How much dearer than the cheapest an unused route may be, for the price search to keep it.

It is a share of a bandwidth unit's mean worth, divided by the mean hops of a route.

Such routes may soon be needed, but every sweep has to price them.
"""
_ROUTE_SLACK_IF_MANY = 1e-3
"""How much dearer than the cheapest an unused route may be and be kept, where there are many aggregates.

It is a share of a bandwidth unit's mean worth, divided by the mean hops of a route.
"""
_MANY_AGGREGATES = 2000
"""The number of aggregates from which the price search keeps few unused routes, to save time."""


def _statements_of_search(state: SearchState, pairs: Pairs, bids: Schedules, *_: Any) -> float:
    """Forecast how many Python statements a whole price search runs, to tell whether to compile it first."""
    return _STATEMENTS_A_PAIR_AND_LINK * len(pairs.source) * len(state.capacity) + 10 * len(bids.gain)


@work_estimate(_statements_of_search)
@kernel
def advance(
    state: SearchState, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets, flow: Floats
) -> tuple[int, Ints, Ints, Ints, Floats]:
    """Run the price search for a burst of work.

    Returns why it stopped, the three fields of the present routes, and the flow on each route. After
    ROUTES_WANTED, the caller must look for routes at `state.routing_cost` before it calls again.
    """
    if state.stage == OPENING:
        _set_scales(state, bids, costs)
    rises = rises_within(costs, state.capped_capacity)
    pause_at = state.effort + _BURST

    while state.stage != ENDED and state.effort < pause_at:
        # Every stage starts by looking for routes. A check needs only the cost of the cheapest ones.
        if state.has_fixed_routes:
            if state.stage == CHECKING:
                _copy(_least_route_costs(routes, state.routing_cost), state.least_cost)
        elif state.finds_own_routes:
            first, start, links, new_flow, least_cost = renew_routes(
                state.finder, pairs, 0, len(pairs.source), routes, flow, state.routing_cost, state.route_slack
            )
            if state.stage == CHECKING:
                _copy(least_cost, state.least_cost)
            else:
                routes = RouteSets(first, start, links)
                flow = new_flow
        elif state.awaits_routes:
            state.awaits_routes = 0
        else:
            state.awaits_routes = 1
            return ROUTES_WANTED, routes.first, routes.start, routes.links, flow

        if state.stage == STARTING:
            _set_tempo(state, len(routes.links), len(flow))
        if state.stage == CHECKING:
            _check_candidate(state, pairs, bids, costs)
        else:
            _update_candidate(state, pairs, bids, costs, routes)
        if state.stage == ITERATING:
            _make_sweeps(state, pairs, bids, rises, costs, routes, flow)
            _measure_flows(state, pairs, bids, costs, routes, flow)
            _prepare_next_round(state, costs)

    reason = FINISHED if state.stage == ENDED else PAUSED
    return reason, routes.first, routes.start, routes.links, flow


@kernel
def _copy(source: Floats, into: Floats) -> None:
    for index in range(len(source)):
        into[index] = source[index]


@kernel
def _set_scales(state: SearchState, bids: Schedules, costs: CostTable) -> None:
    """Open the price search: record the top and mean bids, and set link costs to find its first routes."""
    aggregate_count = len(bids.start)
    top_bid = 0.0
    for aggregate in range(aggregate_count):
        if bids.end[aggregate] > bids.start[aggregate]:
            top_bid = max(top_bid, bids.gain[bids.start[aggregate]])
    state.top_bid = top_bid if top_bid else 1.0

    negligible_bid = _NEGLIGIBLE * min(state.top_bid, state.price_scale)
    wanted = np.zeros(aggregate_count)
    worth = np.zeros(aggregate_count)
    for aggregate in range(aggregate_count):
        end = end_above(bids, aggregate, negligible_bid)
        state.schedule_end[aggregate] = end
        wanted[aggregate] = bids.edge[end]
        worth[aggregate] = bids.worth[end]
    volume = total(wanted)
    mean_bid = total(worth) / max(1e-300, volume)  # The volume may be 0.
    state.unit_worth = min(mean_bid if mean_bid else state.top_bid, state.worth_cap)

    hop_cost = _FIRST_HOP_COST * state.unit_worth
    for link in range(len(state.capped_capacity)):
        state.capped_capacity[link] = min(float(state.capacity[link]), 2 * volume + 1)
        state.routing_cost[link] = costs.rate[link] + hop_cost * state.link_length[link]
    state.candidate_bound = np.inf
    state.best_bound = np.inf
    state.stage = STARTING


@kernel
def _set_tempo(state: SearchState, total_hops: int, route_count: int) -> None:
    """Set the price search's first surcharge on hops, and its tempo: how fast its rounds lengthen.

    Both follow from the lengths of its first routes.
    """
    state.mean_hops = max(1.0, total_hops / max(1, route_count))
    state.hop_price = _FIRST_HOP_PRICE * state.unit_worth / state.mean_hops
    state.tempo = min(max(_FULL_TEMPO_HOPS / (total_hops + 1), _LEAST_TEMPO), 1.0)
    state.stage = ITERATING


@kernel
def _update_candidate(
    state: SearchState, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets
) -> None:
    """Keep as the price search's candidate the link prices that give the lowest upper bound on gain so far.

    The bound is evaluated on the known routes alone: at the present prices and, after the early rounds, at
    the Lagrange multipliers too.

    The lowest so far is the candidate. If it seems good enough, or this round is the last, it is checked.
    """
    link_count = len(state.prices)
    trial_prices = np.zeros(link_count)
    with_reserves = np.zeros(link_count)
    trials = 2 if state.rounds > _EARLY_ROUNDS else 1
    for trial in range(trials):
        for link in range(link_count):
            trial_prices[link] = state.prices[link] if trial == 0 else state.link_table[link, MULTIPLIER]
            with_reserves[link] = trial_prices[link] + costs.rate[link]
        bound = _bound_at(state, pairs, bids, costs, trial_prices, _least_route_costs(routes, with_reserves))
        if bound < state.candidate_bound:
            state.candidate_bound = bound
            _copy(trial_prices, state.candidate_prices)

    if _gap_is_closed(state, state.candidate_bound) or state.rounds == _MOST_ROUNDS - 1:
        for link in range(link_count):
            state.routing_cost[link] = state.candidate_prices[link] + costs.rate[link]
        state.stage = CHECKING


@kernel
def _check_candidate(state: SearchState, pairs: Pairs, bids: Schedules, costs: CostTable) -> None:
    """Evaluate, over all routes, the upper bound on gain that the price search's candidate link prices give.

    The lowest bound so far is kept, and the search ends if its flows gain nearly that much.
    """
    bound = _bound_at(state, pairs, bids, costs, state.candidate_prices, state.least_cost)
    if bound < state.best_bound:
        state.best_bound = bound
        _copy(state.candidate_prices, state.best_prices)
        _copy(state.least_cost, state.best_route_prices)
    state.candidate_bound = state.best_bound
    _copy(state.best_prices, state.candidate_prices)
    state.stage = ENDED if _gap_is_closed(state, state.best_bound) else ITERATING


@kernel
def _gap_is_closed(state: SearchState, bound: float) -> bool:
    """Return whether the price search's feasible flows gain so nearly the upper `bound` that it may end."""
    # The accepted gap widens with the cube of the effort until it reaches the large gap. It stays there
    # until four times the large effort, and then widens in proportion, up to ten times the large gap.
    effort = state.effort / _LARGE_EFFORT
    early_gap = _TARGET_GAP * (1 + math.pow(8 * effort, 3.0))
    late_gap = _LARGE_GAP * min(max(effort / 4, 1.0), 10.0)
    relative_gap = min(early_gap, late_gap)

    capped_worth = state.worth_cap * (1 + total(state.taken))
    noise = _NEGLIGIBLE * min(state.top_bid, state.worth_cap) + _ROUNDING * bound
    return bound - state.feasible_gain <= relative_gap * min(bound, capped_worth) + noise


@kernel
def _least_route_costs(routes: RouteSets, link_cost: Floats) -> Floats:
    """Return the cost of each node pair's cheapest route among `routes`, or infinity if it has none."""
    route_cost = sum_along(routes, link_cost)
    least = np.zeros(len(routes.first) - 1)
    for pair in range(len(least)):
        least[pair] = np.inf
        for route in range(routes.first[pair], routes.first[pair + 1]):
            least[pair] = min(least[pair], route_cost[route])
    return least


@kernel
def _bound_at(
    state: SearchState, pairs: Pairs, bids: Schedules, costs: CostTable, prices: Floats, route_prices: Floats
) -> float:
    """Return an upper bound on gain, the Lagrangian dual: all links' and bidders' surplus at these prices."""
    of_bidders = bidders_surplus(bids, route_prices, pairs.of_aggregate)
    return links_surplus(costs, prices, state.capacity) + of_bidders


@kernel
def _make_sweeps(
    state: SearchState,
    pairs: Pairs,
    bids: Schedules,
    rises: tuple[Ints, Floats],
    costs: CostTable,
    routes: RouteSets,
    flow: Floats,
) -> None:
    """Make one round of the price search's passes over all node pairs, and record link loads and prices.

    First it sets how steeply each link's price rises with its load in this round.
    """
    link_table = state.link_table
    taken = state.taken
    tempo = state.tempo

    fade = _STIFFNESS_FADE - _STIFFNESS_FADE_BY_TEMPO * (tempo * tempo)
    base_stiffness = state.unit_worth * max(_LEAST_STIFFNESS, math.pow(fade, float(state.rounds)))
    for link in range(len(link_table)):
        multiplier = link_table[link, MULTIPLIER]
        capacity = state.capped_capacity[link]
        # A dear link is stiffer, so that an overload of a given share moves any price by a like share.
        stiffness = (base_stiffness + 2 * multiplier) / max(capacity, 1.0)
        link_table[link, STIFFNESS] = stiffness
        link_table[link, LEVEL] = multiplier + stiffness * (state.load[link] - capacity)
        link_table[link, FIXED] = costs.rate[link] + state.hop_price * state.link_length[link]
        link_table[link, MARK] = -1
    fill_scarcity_prices(link_table, rises, state.prices)
    for link in range(len(link_table)):
        link_table[link, PRICE] = state.prices[link] + link_table[link, FIXED]

    schedules = Schedules(bids.gain, bids.edge, bids.worth, bids.start, state.schedule_end)
    pieces = state.schedule_end.copy()
    for aggregate in range(len(pieces)):
        pieces[aggregate] = piece_of(schedules, aggregate, taken[aggregate])

    # The count is even, because the multipliers move after every second sweep.
    sweep_count = min(_MOST_SWEEPS, 2 + 2 * int(tempo * state.rounds))
    members = (pairs.first, state.aggregate_order)
    sweep(
        link_table,
        state.pair_order,
        members,
        routes,
        schedules,
        rises,
        flow,
        taken,
        pieces,
        sweep_count,
        _PACE,
    )

    state.effort += sweep_count * (len(routes.links) + len(taken))
    _copy(link_loads(routes, flow, len(link_table)), state.load)
    fill_scarcity_prices(link_table, rises, state.prices)


@kernel
def _measure_flows(
    state: SearchState, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets, raw_flow: Floats
) -> None:
    """Record what the price search's flows gain once cut back to fit the links, and a unit's mean worth."""
    flow, taken = feasible_flows(state, pairs, routes, raw_flow)
    schedules = Schedules(bids.gain, bids.edge, bids.worth, bids.start, state.schedule_end)
    worths = np.zeros(len(taken))
    for aggregate in range(len(taken)):
        worths[aggregate] = worth_at(schedules, aggregate, taken[aggregate])

    reserves = sum_along(routes, costs.rate)
    for route in range(len(flow)):
        reserves[route] *= flow[route]
    premiums = link_loads(routes, flow, len(state.load))  # Each load is replaced by its premium.
    for link in range(len(premiums)):
        premiums[link] = premium_of(costs, link, premiums[link])

    worth = total(worths)
    state.feasible_gain = worth - total(reserves) - total(premiums)
    if worth > 0:
        state.unit_worth = min(worth / total(taken), state.worth_cap)


@kernel
def _prepare_next_round(state: SearchState, costs: CostTable) -> None:
    """End a round of the price search: lower its surcharge on hops, and set link costs for finding routes.

    The search ends if that was the last round allowed.
    """
    fade = _HOP_FADE - _HOP_FADE_BY_TEMPO * state.tempo
    state.hop_price = max(state.hop_price * fade, _LEAST_HOP_PRICE * state.unit_worth)
    for link in range(len(state.prices)):
        hop_cost = state.hop_price * state.link_length[link]
        state.routing_cost[link] = state.prices[link] + costs.rate[link] + hop_cost
    slack = _ROUTE_SLACK if len(state.taken) < _MANY_AGGREGATES else _ROUTE_SLACK_IF_MANY
    state.route_slack = slack * state.unit_worth / state.mean_hops

    state.rounds += 1
    if state.rounds == _MOST_ROUNDS:
        state.stage = ENDED


@kernel
def feasible_flows(
    state: SearchState, pairs: Pairs, routes: RouteSets, flow: Floats
) -> tuple[Floats, Floats]:
    """Cut back each route's flow by as much as its most overloaded link needs, so that all flows fit.

    Returns the flow on each route and the bandwidth of each aggregate. A pair's aggregates lose equal shares.
    """
    share_that_fits = np.zeros(len(state.load))
    taken = np.zeros(len(state.taken))
    for link in range(len(share_that_fits)):
        capacity = state.capped_capacity[link]
        share_that_fits[link] = capacity / state.load[link] if state.load[link] > capacity else 1.0

    cut_flow = least_along(routes, share_that_fits)  # Each share is then multiplied by its route's flow.
    for pair in range(len(pairs.source)):
        before = 0.0
        after = 0.0
        for route in range(routes.first[pair], routes.first[pair + 1]):
            cut_flow[route] *= flow[route]
            before += flow[route]
            after += cut_flow[route]
        share_kept = after / before if before > 0 else 0.0
        for aggregate in range(pairs.first[pair], pairs.first[pair + 1]):
            taken[aggregate] = state.taken[aggregate] * share_kept
    return cut_flow, taken
