"""The kernels that find a path for an arriving call: an LSP, a route with room, or a route that it buys."""

import numpy as np

from ....agents.holdings.lsp_table import BUSY, HOPS, NEXT, SIZE, START, row_of
from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Ints
from ...solvers.routing.routes import search, trace
from .live_call_arrays import LiveCallArrays
from .spot.purchases import find_affordable_route, store_rents


@kernel
def free_lsp(calls: LiveCallArrays, aggregate: int) -> int:
    """Return the row in `calls.paths` of the aggregate's shortest LSP with room for one more call, or -1.

    Among direct LSPs on parallel links the choice is random, since the call may earn for the link it takes.
    """
    rows = calls.paths.rows
    width = calls.width[calls.class_of[aggregate]]

    # An aggregate's LSPs are chained from the shortest to the longest, so the direct ones come first.
    path = calls.paths.first[aggregate]
    direct_with_room = 0
    while path >= 0 and rows[path, HOPS] == 1:
        if rows[path, BUSY] + width <= rows[path, SIZE]:
            direct_with_room += 1
        path = rows[path, NEXT]

    to_skip = 0
    if direct_with_room:
        path = calls.paths.first[aggregate]
    if direct_with_room > 1:
        # This reads the random stream without advancing it, so that every policy still faces the same calls.
        to_skip = int(calls.stream[aggregate] >> np.uint64(32)) % direct_with_room

    while path >= 0:
        if rows[path, BUSY] + width <= rows[path, SIZE]:
            if to_skip == 0:
                break
            to_skip -= 1
        path = rows[path, NEXT]
    return path


@kernel
def free_route(calls: LiveCallArrays, aggregate: int) -> int:
    """Find a route of fewest hops with room for a call that uses no LSP. Returns its row in `calls.paths`.

    Returns -1 if no route has room.

    The aggregate's usual route, its shortest in the empty network, is tried first, as that needs no search.
    """
    paths = calls.paths
    width = calls.width[calls.class_of[aggregate]]
    if paths.first[aggregate] < 0:
        usual = _shortest_with_room(calls, aggregate, calls.capacity, width)
        if usual < 0:
            return -1
        paths.rows[usual, SIZE] = 1  # A row with a size is never recycled for another route.

    rows = paths.rows
    links = paths.links
    usual = paths.first[aggregate]
    fits = True
    for index in range(rows[usual, START], rows[usual, START] + rows[usual, HOPS]):
        fits = fits and calls.room[links[index]] >= width
    if fits:
        return usual
    return _shortest_with_room(calls, aggregate, calls.room, width)


@kernel
def buy_route(calls: LiveCallArrays, aggregate: int, value: float) -> tuple[int, int]:
    """Have an aggregate's new call, which is worth `value`, rent its cheapest route on the spot market.

    Returns the route's row in `calls.paths`, and the index at which the call's rents start in
    `calls.spot.rent`. The row is -1 if no route both has room and is worth its rent.
    """
    class_index = calls.class_of[aggregate]
    source = calls.source[aggregate]
    target = calls.target[aggregate]
    hops = find_affordable_route(calls.spot, source, target, class_index, value, calls.route)
    if hops == 0:
        return -1, 0
    path = row_of(calls.paths, aggregate, calls.route, 0, hops, True)
    first_rent = store_rents(calls.spot, class_index, calls.route, hops)
    return path, first_rent


@kernel
def _shortest_with_room(calls: LiveCallArrays, aggregate: int, room: Ints, width: int) -> int:
    """Find the aggregate's route of fewest hops over the links whose `room` is at least `width` units.

    Returns the route's row in `calls.paths`, or -1 if there is none.
    """
    link_cost = calls.link_cost
    target = calls.target[aggregate]
    for link in range(len(link_cost)):
        link_cost[link] = 1.0 if room[link] >= width else np.inf
    search(calls.finder, link_cost, calls.source[aggregate], target, False)
    if calls.finder.distance[target] == np.inf:
        return -1
    hops = trace(calls.finder, target, calls.route, 0)
    return row_of(calls.paths, aggregate, calls.route, 0, hops, True)
