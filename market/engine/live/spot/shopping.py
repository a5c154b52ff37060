"""A call's search for its route, and what each link learns from it."""

import numpy as np

from .....agents.kernels.kernel import kernel, with_room
from .....scenarios.topology import Ints
from ....solvers.routing.routes import search, trace
from .state import BINS, Spot


@kernel
def shop(spot: Spot, source: int, target: int, kind: int, route: Ints) -> int:
    """The hops of the cheapest route, which is left in `route`; 0 if it costs more than the call earns."""
    spot.calls_seen += 1
    looking = spot.calls_seen % spot.look_every == 0
    onward = spot.onward
    hops = 0
    search(onward, spot.price[kind], source, -1 if looking else target, False)
    if onward.distance[target] < np.inf:
        hops = trace(onward, target, route, 0)
    if looking:
        _note_offers(spot, source, target, kind, route, hops)
    return hops if onward.distance[target] - hops * spot.trace <= spot.revenue[kind] else 0


@kernel
def _note_offers(spot: Spot, source: int, target: int, kind: int, route: Ints, hops: int) -> None:
    """Tell each link the most that the call would have paid it: what it earns, or would pay on its best route
    without that link, less the prices of the other links on its best route with it."""
    price = spot.price[kind]
    tail = spot.tail
    head = spot.head
    detour = spot.detour
    search(spot.backward, price, target, -1, False)
    near = spot.onward.distance
    far = spot.backward.distance
    revenue = spot.revenue[kind]
    best = near[target]
    _find_branches(spot, source, target, hops)
    detour[:hops] = revenue
    for link in range(len(price)):
        a = tail[link]
        b = head[link]
        if spot.shared and near[b] + far[a] < near[a] + far[b]:
            a, b = b, a
        leaves = spot.branch[a]
        rejoins = spot.branch[b]
        if 0 <= min(leaves, rejoins) < hops and route[min(leaves, rejoins)] == link:
            continue
        _note(spot, link, kind, min(revenue, best) - near[a] - far[b])
        if spot.shared and leaves > rejoins:
            a, b, leaves, rejoins = b, a, rejoins, leaves
        for hop in range(leaves, rejoins if leaves >= 0 else 0):
            detour[hop] = min(detour[hop], near[a] + price[link] + far[b])
    for hop in range(hops):
        _note(spot, route[hop], kind, detour[hop] - best + price[route[hop]])


@kernel
def _find_branches(spot: Spot, source: int, target: int, hops: int) -> None:
    """For each node, after how many hops its cheapest route leaves the call's; -1 if it has none."""
    branch = spot.branch
    previous = spot.onward.previous_node
    near = spot.onward.distance
    branch[:] = -1
    branch[source] = 0
    node = target
    for hop in range(hops, 0, -1):
        branch[node], node = hop, previous[node]
    for start in range(len(branch)):
        if near[start] < np.inf:
            node = start
            while branch[node] < 0:
                node = previous[node]
            branch[start] = branch[node]


@kernel
def _note(spot: Spot, link: int, kind: int, worth: float) -> None:
    if worth > 0 and spot.revenue[kind] > 0:
        worth = min(worth, spot.revenue[kind])
        time = spot.holding_time[kind] * spot.look_every
        which = min(BINS - 1, int(BINS * np.sqrt(worth / spot.revenue[kind])))
        spot.offers[link, kind, which, 0] += time
        spot.offers[link, kind, which, 1] += time * worth


@kernel
def keep_rents(spot: Spot, kind: int, route: Ints, hops: int) -> int:
    """Store the route's present prices as a chain, and return its first cell."""
    first = -1
    rents = spot.rent
    next_rent = spot.next_rent
    for hop in range(hops - 1, -1, -1):
        if spot.free_rent < 0:
            size = len(rents)
            rents = spot.rent = with_room(rents, size + 16)
            next_rent = spot.next_rent = with_room(next_rent, size + 16)
            for cell in range(size, len(rents)):
                next_rent[cell] = spot.free_rent
                spot.free_rent = cell
        cell = spot.free_rent
        spot.free_rent = next_rent[cell]
        rents[cell] = max(0.0, spot.price[kind, route[hop]] - spot.trace)
        next_rent[cell] = first
        first = cell
    return first


@kernel
def rents_from(spot: Spot, cell: int, hops: int) -> np.ndarray:
    rents = np.empty(hops)
    for hop in range(hops):
        rents[hop], cell = spot.rent[cell], spot.next_rent[cell]
    return rents
