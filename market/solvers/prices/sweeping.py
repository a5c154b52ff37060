"""Moves each pair's flow in turn, against link prices that rise with use.

A link's price is max(0, its multiplier + its stiffness × (use − capacity)), on top of a fixed part. Where its
units' costs rise, what it would sell at that price takes the place of its capacity.
"""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints
from .route_sets import RouteSets
from .schedules import Schedules

LEVEL, STIFFNESS, FIXED, MULTIPLIER, PRICE, MARK = range(6)
"""A link's row. Its LEVEL is its price before the fixed part is added and negative ones count as 0."""


@kernel
def sweep(
    state: Floats,
    order: Ints,
    members: tuple[Ints, Ints],
    routes: RouteSets,
    schedules: Schedules,
    costs: tuple[Ints, Floats],
    flow: Floats,
    taken: Floats,
    piece: Ints,
    times: int,
    pace: float,
) -> None:
    """Sweep the pairs in this order so many times. After every second, multipliers go `pace` of the way.

    `members` has where each pair's aggregates start in a queue, and that queue. `costs` has the `start` and
    `rises` of the links' `LinkCosts`.
    """
    first, start, links = routes
    gain, edge, _, low, high = schedules
    first_member, queue = members
    any_rise = len(costs[1]) > 0
    for turn in range(times):
        for pair in order:
            best = -1
            least = np.inf
            stiffness = 0.0
            for route in range(first[pair], first[pair + 1]):
                cost = 0.0
                own = 0.0
                for index in range(start[route], start[route + 1]):
                    cost = cost + state[links[index], PRICE]
                    own = own + state[links[index], STIFFNESS]
                if cost < least:
                    best = route
                    least = cost
                    stiffness = own
            if best < 0:
                continue
            # Shift flow to the cheapest route, by the difference in price over the links that differ.
            for route in range(first[pair], first[pair + 1]):
                if route != best and flow[route] > 0:
                    for index in range(start[best], start[best + 1]):
                        state[links[index], MARK] = best
                    excess = -least
                    resistance = stiffness
                    for index in range(start[route], start[route + 1]):
                        link = links[index]
                        excess += state[link, PRICE]
                        resistance += (
                            -state[link, STIFFNESS] if state[link, MARK] == best else state[link, STIFFNESS]
                        )
                    if excess > 0 and resistance > 0:
                        amount = min(flow[route], excess / resistance)
                        _load(state, links, start, flow, route, -amount)
                        least = _load(state, links, start, flow, best, amount)
                        if any_rise:
                            _reprice(state, costs, links, start, route)
                            least = _reprice(state, costs, links, start, best)
            # Every other turn, go on with its busiest route instead: only a route with flow can shrink.
            for route in range(first[pair], first[pair + 1] if turn & 1 else 0):
                if flow[route] > flow[best]:
                    best = route
                    least = 0.0
                    stiffness = 0.0
                    for index in range(start[route], start[route + 1]):
                        least = least + state[links[index], PRICE]
                        stiffness = stiffness + state[links[index], STIFFNESS]
            # Then grow or shrink each aggregate's flow on it, until its gain meets the price.
            change = 0.0
            for place in range(first_member[pair], first_member[pair + 1]):
                a = queue[place]
                at = piece[a]
                held = taken[a]
                price = least + stiffness * change
                floor = max(0.0, held - flow[best] - change)
                while at < high[a] and gain[at] > price + stiffness * (edge[at + 1] - held):
                    at += 1
                while (
                    at > low[a] and edge[at] > floor and gain[at - 1] < price + stiffness * (edge[at] - held)
                ):
                    at -= 1
                new = max(edge[at], floor)
                if at < high[a]:
                    new = max(new, min(edge[at + 1], held + (gain[at] - price) / stiffness))
                piece[a] = at
                taken[a] = new
                change = change + new - held
            if change != 0:
                _load(state, links, start, flow, best, change)
                if any_rise:
                    _reprice(state, costs, links, start, best)
        for link in range(len(state) if turn & 1 else 0):
            price = _price(state, costs, link) if any_rise else max(0.0, state[link, LEVEL])
            step = pace * (price - state[link, MULTIPLIER])
            state[link, MULTIPLIER] += step
            state[link, LEVEL] += step
            price = _price(state, costs, link) if any_rise else max(0.0, state[link, LEVEL])
            state[link, PRICE] = price + state[link, FIXED]


@kernel
def _load(state: Floats, links: Ints, start: Ints, flow: Floats, route: int, amount: float) -> float:
    """Add to a route's flow, and return its new price if no costs rise."""
    flow[route] = max(0.0, flow[route] + amount)
    cost = 0.0
    for index in range(start[route], start[route + 1]):
        link = links[index]
        state[link, LEVEL] += state[link, STIFFNESS] * amount
        state[link, PRICE] = max(0.0, state[link, LEVEL]) + state[link, FIXED]
        cost += state[link, PRICE]
    return cost


@kernel
def _reprice(state: Floats, costs: tuple[Ints, Floats], links: Ints, start: Ints, route: int) -> float:
    """Allow for costs that rise, and return the route's price. `_load` is much faster without this."""
    cost = 0.0
    for index in range(start[route], start[route + 1]):
        link = links[index]
        state[link, PRICE] = _price(state, costs, link) + state[link, FIXED]
        cost += state[link, PRICE]
    return cost


@kernel
def _price(state: Floats, costs: tuple[Ints, Floats], link: int) -> float:
    """Without the fixed part. It is the LEVEL, and the stiffness for each unit that is dearer than it."""
    first, rises = costs
    level = state[link, LEVEL]
    stiffness = state[link, STIFFNESS]
    end = first[link + 1]
    low = first[link]
    high = end
    while low < high:
        middle = (low + high) >> 1
        if rises[middle] >= level + stiffness * (end - middle - 1):
            high = middle
        else:
            low = middle + 1
    if low < end:
        level = min(rises[low], level + stiffness * (end - low))
    return max(0.0, level)


@kernel
def link_prices(state: Floats, costs: tuple[Ints, Floats], prices: Floats) -> None:
    """Fill them in, without their fixed parts."""
    for link in range(len(state)):
        prices[link] = _price(state, costs, link)
