"""Where an LSP agent's bid meets the asks of the links on a route."""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Ints
from ...solvers.routing.heap import sift_down, sift_up
from .book import Book

FORWARD, BACKWARD = 0, 1
_AVOID, _REACH, _REACH_INDIRECTLY = range(3)
_HOP = 2.0**-10
"""The part of a tick that each hop costs, so that the shorter of two equally cheap routes wins."""


@kernel
def _grow(book: Book, tree: int, way: int, kind: int, root: int, other: int, most: float, aim: int) -> int:
    """Dijkstra's search for the routes that cost up to `most`. Returns how many nodes it has `settled`.

    `aim` says what to do about the `other` node. Of two routes that are equal in price and hops, the one that
    was complete first wins.
    """
    keys = book.heap_key
    nodes = book.heap_node
    distance = book.distance
    paid = book.paid
    newest = book.newest
    search = book.search[tree] = book.search[tree] + 1
    book.reached[tree, root] = search
    distance[tree, root] = paid[tree, root] = keys[0] = 0.0
    newest[tree, root] = 0
    nodes[0] = root
    size = 1
    count = 0
    while size:
        key = keys[0]
        node = nodes[0]
        size -= 1
        sift_down(keys, nodes, size)
        if key > distance[tree, node]:
            continue
        book.settled[tree, count] = node
        count += 1
        if node == other:
            break
        for arc in range(book.arc_start[way, node], book.arc_start[way, node + 1]):
            far = book.arc_node[way, arc]
            slot = book.head[book.arc_queue[way, arc] + kind]
            if slot < 0 or (far == other and (aim == _AVOID or (aim == _REACH_INDIRECTLY and node == root))):
                continue
            price = paid[tree, node] + book.price[ASK, slot]
            further = key + book.rank[ASK, slot] + _HOP
            since = max(newest[tree, node], book.since[ASK, slot])
            if price > most:
                continue
            if book.reached[tree, far] != search or further < distance[tree, far]:
                sift_up(keys, nodes, size, further, far)
                size += 1
            elif further > distance[tree, far] or further == key or since >= newest[tree, far]:
                continue
            book.reached[tree, far] = search
            book.via[tree, far] = slot
            distance[tree, far] = further
            paid[tree, far] = price
            newest[tree, far] = since
    return count


@kernel
def cheapest_route(book: Book, aggregate: int, most: float) -> float:
    """What the links ask for a lot on an aggregate's best route; NaN if none is at `most` or less."""
    target = book.target[aggregate]
    aim = _REACH_INDIRECTLY if book.spoken_for[aggregate] else _REACH
    _grow(book, 0, FORWARD, book.kind[aggregate], book.source[aggregate], target, most, aim)
    return book.paid[0, target] if book.reached[0, target] == book.search[0] else np.nan


@kernel
def trace_route(book: Book, aggregate: int, route: Ints) -> int:
    """Write down the slots of the route that `cheapest_route` found, and return how many they are."""
    hops = 0
    node = book.target[aggregate]
    while node != book.source[aggregate]:
        slot = route[hops] = book.via[0, node]
        node = book.source[slot] + book.target[slot] - node
        hops += 1
    for hop in range(hops // 2):
        route[hop], route[hops - 1 - hop] = route[hops - 1 - hop], route[hop]
    return hops


@kernel
def best_buyer(book: Book, slot: int, least: float) -> tuple[int, float]:
    """The aggregate whose bid leaves a link the most over the other asks on a route, and that amount.

    They are -1 and NaN if none leaves `least`. Of equal amounts, the earlier bid wins.
    """
    kind = book.kind[slot]
    tail = book.source[slot]
    head = book.target[slot]
    most = book.highest_bid[kind] - least
    nodes = book.reached.shape[1]
    if most < 0:
        return -1, np.nan
    before = _grow(book, 0, BACKWARD, kind, tail, head, most, _AVOID)
    after = _grow(book, 1, FORWARD, kind, head, tail, most, _AVOID)
    best = -1
    best_rank = np.inf
    best_left = np.nan
    for near in range(2 if book.is_shared else 1):
        for place in range(after if near else before):
            node = book.settled[near, place]
            for queue in range(
                book.bids_start[kind * nodes + node], book.bids_start[kind * nodes + node + 1]
            ):
                buyer = book.head[queue]
                if buyer < 0:
                    continue
                end = book.source[buyer] + book.target[buyer] - node
                is_direct = place == 0 and end == book.settled[1 - near, 0]
                if book.reached[1 - near, end] != book.search[1 - near] or (
                    is_direct and book.spoken_for[buyer]
                ):
                    continue
                left = book.price[BID, buyer] - book.paid[near, node] - book.paid[1 - near, end]
                rank = book.rank[BID, buyer] + np.floor(
                    book.distance[near, node] + book.distance[1 - near, end]
                )
                is_earlier = best >= 0 and book.since[BID, buyer] < book.since[BID, best]
                if left >= least and (rank < best_rank or (rank == best_rank and is_earlier)):
                    best = buyer
                    best_rank = rank
                    best_left = left
    return best, best_left
