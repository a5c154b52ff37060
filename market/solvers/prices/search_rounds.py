"""The rounds of the price search. Each renews the routes, weighs the prices so far, and sweeps."""

import math
from typing import Any, Self

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import Struct, costing, kernel
from ....agents.valuations.link_costs import CostTable, links_surplus, premium_of, rises_within
from ....scenarios.topology import Floats, Ints, Topology
from ..routing.routes import RouteFinder, lengths
from .route_sets import Pairs, RouteSets, Searcher, along, load_of, renewed
from .schedules import Schedules, bidders_surplus, end_above, piece_of, worth_at
from .sweeping import FIXED, LEVEL, MARK, MULTIPLIER, PRICE, STIFFNESS, link_prices, sweep

OPENING, STARTING, WEIGHING, CHECKING, ENDED = range(5)
"""A search's stages. Each of the three in the middle needs routes to be looked for first."""
PAUSED, ROUTES_WANTED, FINISHED = range(3)
"""What `advance` returns for."""

_MOST_ROUNDS = 150
_CLOSE, _CLOSE_ENOUGH, _EFFORT = 1e-7, 5e-5, 3e7
"""The gap that it aims for; and the one that will do, once its sweeps have visited so many links. After
much more effort than that, up to ten times this gap will do."""
_BURST = 20_000
"""After visiting so many links it returns to Python, to feel Ctrl-C or to move over to machine code."""
_STEPS_A_PAIR_AND_LINK = 100
"""On the networks measured, a plain search runs at least so many statements for each pair and link."""
_PACE = 0.7
"""How far of the way a sweep moves the multipliers."""

_COUNTS = ("stage", "has_asked", "round", "effort")
_FIGURES = ("top", "scale", "hops", "hop", "growth", "excess", "earned", "hoped", "best")


class Search(Struct, growing=(*_COUNTS, *_FIGURES)):
    finder: RouteFinder
    is_alone: bool
    """Whether it looks for routes itself. If not, Python does so on several threads."""
    is_fixed: bool
    """Whether it keeps to the routes that it was given."""
    order: Ints
    queue: Ints
    """The turns of the pairs, and of each pair's aggregates."""
    capacity: Ints
    room: Floats
    """A vast link counts only for as much as can matter."""
    end: Ints
    """By aggregate: the end of the pieces of its schedule that are worth more than a trace."""
    length: Floats
    """By link: how many hops it counts for."""
    price_scale: float
    ordinary: float
    """Where some rates are far above others: the most that a unit's worth counts for in any tolerance."""
    taken: Floats
    use: Floats
    state: Floats
    prices: Floats
    cost: Floats
    excess: float
    """With `cost`, what routes are next looked for by."""
    least: Floats
    """While it is CHECKING: the cost of each pair's cheapest route."""
    stage: int
    has_asked: int
    """Whether it has returned for the routes that this stage needs."""
    round: int
    effort: int
    top: float
    """The highest bid."""
    scale: float
    """The mean worth of a unit, which prices are measured against."""
    hops: float
    """The mean length of the first routes."""
    hop: float
    """A tiny price for each hop keeps routes short. It fades, as does the stiffness of the cheaper links."""
    growth: float
    """Where a sweep costs much, it pays to look for routes more often, and to let things fade more slowly."""
    earned: float
    """By the flows, cut back to fit."""
    hoped: float
    hoped_prices: Floats
    """The lowest bound so far if there are no cheaper routes than those known."""
    best: float
    best_prices: Floats
    best_route_prices: Floats
    """The lowest that has been checked."""

    @classmethod
    def over(
        cls,
        topology: Topology,
        searcher: Searcher,
        schedules: Schedules,
        capacity: Ints,
        order: Ints,
        queue: Ints,
        is_fixed: bool,
    ) -> Self:
        links = len(capacity)
        pairs = len(order)
        return cls.of(
            finder=searcher.finders[0],
            is_alone=len(searcher.finders) == 1,
            is_fixed=is_fixed,
            order=order,
            queue=queue,
            capacity=capacity,
            room=np.zeros(links),
            end=schedules.end.copy(),
            length=lengths(topology),
            price_scale=topology.price_scale,
            ordinary=topology.price_scale if topology.price_scale < topology.top_rate else np.inf,
            taken=np.zeros(len(queue)),
            use=np.zeros(links),
            state=np.zeros((links, MARK + 1)),
            prices=np.zeros(links),
            cost=np.zeros(links),
            least=np.zeros(pairs),
            hoped_prices=np.zeros(links),
            best_prices=np.zeros(links),
            best_route_prices=np.zeros(pairs),
            **dict.fromkeys(_COUNTS, 0),
            **dict.fromkeys(_FIGURES, 0.0),
        )


def _steps(search: Search, pairs: Pairs, bids: Schedules, *_: Any) -> float:
    """Return the forecast of a whole search, since one that has begun goes on to its end."""
    return _STEPS_A_PAIR_AND_LINK * len(pairs.source) * len(search.capacity) + 10 * len(bids.gain)


@costing(_steps)
@kernel
def advance(
    search: Search, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets, flow: Floats
) -> tuple[int, Ints, Ints, Ints, Floats]:
    """Go on for a while. Returns why it stopped, the fields of the routes, and their flow."""
    if search.stage == OPENING:
        _open(search, bids, costs)
    rises = rises_within(costs, search.room)
    pause = search.effort + _BURST
    while search.stage != ENDED and search.effort < pause:
        if search.is_fixed:
            if search.stage == CHECKING:
                _copy(_route_prices(routes, search.cost), search.least)
        elif search.is_alone:
            found = renewed(
                search.finder, pairs, 0, len(pairs.source), routes, flow, search.cost, search.excess
            )
            if search.stage == CHECKING:
                _copy(found[4], search.least)
            else:
                routes = RouteSets(found[0], found[1], found[2])
                flow = found[3]
        else:
            search.has_asked = 1 - search.has_asked
            if search.has_asked:
                return ROUTES_WANTED, routes.first, routes.start, routes.links, flow
        if search.stage == STARTING:
            _set_pace(search, len(routes.links), len(flow))
        if search.stage == CHECKING:
            _check(search, pairs, bids, costs)
        else:
            _weigh(search, pairs, bids, costs, routes)
        if search.stage == WEIGHING:
            _sweep(search, pairs, bids, costs, rises, routes, flow)
            _end_round(search, pairs, bids, costs, routes, flow)
    return FINISHED if search.stage == ENDED else PAUSED, routes.first, routes.start, routes.links, flow


@kernel
def _copy(source: Floats, into: Floats) -> None:
    for index in range(len(source)):
        into[index] = source[index]


@kernel
def _open(search: Search, bids: Schedules, costs: CostTable) -> None:
    count = len(bids.start)
    top = 0.0
    for a in range(count):
        if bids.end[a] > bids.start[a]:
            top = max(top, bids.gain[bids.start[a]])
    search.top = top if top else 1.0
    wanted = np.zeros(count)
    worth = np.zeros(count)
    for a in range(count):
        end = search.end[a] = end_above(bids, a, 1e-9 * min(search.top, search.price_scale))
        wanted[a], worth[a] = bids.edge[end], bids.worth[end]
    volume = total(wanted)
    scale = total(worth) / max(1e-300, volume)
    search.scale = min(scale if scale else search.top, search.ordinary)
    for link in range(len(search.room)):
        search.room[link] = min(float(search.capacity[link]), 2 * volume + 1)
        search.cost[link] = costs.rate[link] + 1e-3 * search.scale * search.length[link]
    search.hoped = search.best = np.inf
    search.stage = STARTING


@kernel
def _set_pace(search: Search, entries: int, routes: int) -> None:
    """By the first routes, which have so many links in all."""
    search.hops = max(1.0, entries / max(1, routes))
    search.hop = 0.7 * search.scale / search.hops
    search.growth = min(max(1e4 / (entries + 1), 0.12), 1.0)
    search.stage = WEIGHING


@kernel
def _weigh(search: Search, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets) -> None:
    """Try the prices, and in later rounds the multipliers too. If the best seem to do, have them checked."""
    links = len(search.prices)
    trial = np.zeros(links)
    cost = np.zeros(links)
    for which in range(2 if search.round > 5 else 1):
        for link in range(links):
            trial[link] = search.state[link, MULTIPLIER] if which else search.prices[link]
            cost[link] = trial[link] + costs.rate[link]
        bound = _bound(search, pairs, bids, costs, trial, _route_prices(routes, cost))
        if bound < search.hoped:
            search.hoped = bound
            _copy(trial, search.hoped_prices)
    if _is_close(search, search.hoped) or search.round == _MOST_ROUNDS - 1:
        for link in range(links):
            search.cost[link] = search.hoped_prices[link] + costs.rate[link]
        search.stage = CHECKING


@kernel
def _check(search: Search, pairs: Pairs, bids: Schedules, costs: CostTable) -> None:
    """Work out the bound that it hoped for, from the cheapest of all routes."""
    bound = _bound(search, pairs, bids, costs, search.hoped_prices, search.least)
    if bound < search.best:
        search.best = bound
        _copy(search.hoped_prices, search.best_prices)
        _copy(search.least, search.best_route_prices)
    search.hoped = search.best
    _copy(search.best_prices, search.hoped_prices)
    search.stage = ENDED if _is_close(search, search.best) else WEIGHING


@kernel
def _is_close(search: Search, bound: float) -> bool:
    # Rounds are cheap on a small network, whose prices may be checked by hand.
    effort = search.effort / _EFFORT
    gap = min(_CLOSE * (1 + math.pow(8 * effort, 3.0)), _CLOSE_ENOUGH * min(max(effort / 4, 1.0), 10.0))
    ordinary = search.ordinary * (1 + total(search.taken))
    rounding = 1e-9 * min(search.top, search.ordinary) + 1e-15 * bound
    return bound - search.earned <= gap * min(bound, ordinary) + rounding


@kernel
def _route_prices(routes: RouteSets, cost: Floats) -> Floats:
    """By pair: the cost of the cheapest of these routes."""
    by_route = along(routes, cost, False)
    least = np.zeros(len(routes.first) - 1)
    for pair in range(len(least)):
        least[pair] = np.inf
        for route in range(routes.first[pair], routes.first[pair + 1]):
            least[pair] = min(least[pair], by_route[route])
    return least


@kernel
def _bound(
    search: Search, pairs: Pairs, bids: Schedules, costs: CostTable, prices: Floats, route_prices: Floats
) -> float:
    of_bidders = bidders_surplus(bids, route_prices, pairs.of_aggregate)
    return links_surplus(costs, prices, search.capacity) + of_bidders


@kernel
def _sweep(
    search: Search,
    pairs: Pairs,
    bids: Schedules,
    costs: CostTable,
    rises: tuple[Ints, Floats],
    routes: RouteSets,
    flow: Floats,
) -> None:
    state = search.state
    taken = search.taken
    growth = search.growth
    least_price = search.scale * max(0.02, math.pow(0.98 - 0.13 * (growth * growth), float(search.round)))
    for link in range(len(state)):
        multiplier = state[link, MULTIPLIER]
        room = search.room[link]
        state[link, STIFFNESS] = (least_price + 2 * multiplier) / max(room, 1.0)
        state[link, LEVEL] = multiplier + state[link, STIFFNESS] * (search.use[link] - room)
        state[link, FIXED] = costs.rate[link] + search.hop * search.length[link]
        state[link, MARK] = -1
    link_prices(state, rises, search.prices)
    for link in range(len(state)):
        state[link, PRICE] = search.prices[link] + state[link, FIXED]
    wanted = Schedules(bids.gain, bids.edge, bids.worth, bids.start, search.end)
    piece = search.end.copy()
    for a in range(len(piece)):
        piece[a] = piece_of(wanted, a, taken[a])
    times = min(100, 2 + 2 * int(growth * search.round))
    sweep(
        state,
        search.order,
        (pairs.first, search.queue),
        routes,
        wanted,
        rises,
        flow,
        taken,
        piece,
        times,
        _PACE,
    )
    search.effort += times * (len(routes.links) + len(taken))
    _copy(load_of(routes, flow, len(state)), search.use)
    link_prices(state, rises, search.prices)


@kernel
def _end_round(
    search: Search, pairs: Pairs, bids: Schedules, costs: CostTable, routes: RouteSets, whole_flow: Floats
) -> None:
    """Work out what the flows earn, and the costs by which the next round looks for routes."""
    flow, taken = fitted(search, pairs, routes, whole_flow)
    wanted = Schedules(bids.gain, bids.edge, bids.worth, bids.start, search.end)
    worths = np.zeros(len(taken))
    for a in range(len(taken)):
        worths[a] = worth_at(wanted, a, taken[a])
    reserves = along(routes, costs.rate, False)
    for route in range(len(flow)):
        reserves[route] *= flow[route]
    premiums = load_of(routes, flow, len(search.room))
    for link in range(len(premiums)):
        premiums[link] = premium_of(costs, link, premiums[link])
    worth = total(worths)
    search.earned = worth - total(reserves) - total(premiums)
    if worth > 0:
        search.scale = min(worth / total(taken), search.ordinary)
    search.hop = max(search.hop * (0.78 - 0.23 * search.growth), 0.01 * _CLOSE * search.scale)
    for link in range(len(premiums)):
        search.cost[link] = search.prices[link] + costs.rate[link] + search.hop * search.length[link]
    search.excess = (0.03 if len(taken) < 2000 else 1e-3) * search.scale / search.hops
    search.round += 1
    if search.round == _MOST_ROUNDS:
        search.stage = ENDED


@kernel
def fitted(search: Search, pairs: Pairs, routes: RouteSets, flow: Floats) -> tuple[Floats, Floats]:
    """The flows and what aggregates take, with each route cut back as much as its fullest link needs."""
    fitting = np.zeros(len(search.use))
    taken = np.zeros(len(search.taken))
    for link in range(len(fitting)):
        fitting[link] = search.room[link] / search.use[link] if search.use[link] > search.room[link] else 1.0
    cut = along(routes, fitting, True)
    for pair in range(len(pairs.source)):
        before = after = 0.0
        for route in range(routes.first[pair], routes.first[pair + 1]):
            cut[route] *= flow[route]
            before += flow[route]
            after += cut[route]
        for a in range(pairs.first[pair], pairs.first[pair + 1]):
            taken[a] = search.taken[a] * (after / before if before > 0 else 0.0)
    return cut, taken
