"""Finds where an LSP agent's bid in the public book meets the asks of the links on a route.

A bid needs one run of Dijkstra's algorithm. A link's ask needs a run from each end of the link, and then a
look at the bids between the nodes that the two runs reached.

The exchange has its own Dijkstra's algorithm, beside that of `solvers/routing/routes.py`, for two reasons. It
is cut off at a price, which keeps most searches short. And it breaks ties by time, and not by a draw.
"""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....agents.quotes import ASK, BID
from ....scenarios.topology import Ints
from ...solvers.routing.heap import sift_down, sift_up
from .book import PublicBook

_FORWARD, _BACKWARD = range(2)
"""The directions of a route search: along the links, or against them."""
_AVOID, _REACH, _REACH_INDIRECTLY = range(3)
"""What a route search does about its goal node: never enters it, stops on reaching it, or stops on reaching
it by a route of two or more links."""
_HOP_TICKS = 2.0**-10
"""The part of a tick that is added to each link's ask, so that a tie between equally cheap routes goes to the
shorter. It cannot outweigh a whole tick on any route of under 1,024 links."""


@kernel
def _grow_tree(
    book: PublicBook,
    tree: int,
    direction: int,
    class_index: int,
    root: int,
    goal: int,
    aim: int,
    price_limit: float,
) -> int:
    """Run Dijkstra's algorithm from `root` over the best asks, and return the number of nodes settled.

    The result is left in the book's tree number `tree`. Only routes that cost up to `price_limit` for a lot
    are followed, and `aim` says what to do about the node `goal`. A tie between routes of equal price goes to
    the one with fewer hops, and then to the one whose asks were complete first.
    """
    keys = book.heap_key
    nodes = book.heap_node
    distance = book.distance
    route_price = book.route_price
    route_since = book.route_since

    book.searches[tree] += 1
    search = book.searches[tree]
    book.reached_in[tree, root] = search
    distance[tree, root] = 0.0
    route_price[tree, root] = 0.0
    route_since[tree, root] = 0
    keys[0] = 0.0
    nodes[0] = root
    heap_size = 1

    settled = 0
    while heap_size:
        key = keys[0]
        node = nodes[0]
        heap_size -= 1
        sift_down(keys, nodes, heap_size)
        if key > distance[tree, node]:
            continue  # A cheaper route to this node was found after this entry was made.
        book.settled[tree, settled] = node
        settled += 1
        if node == goal:
            break

        for arc in range(book.arc_start[direction, node], book.arc_start[direction, node + 1]):
            far = book.arc_node[direction, arc]
            slot = book.queue_head[book.arc_queue[direction, arc] + class_index]
            if slot < 0:
                continue
            if far == goal and (aim == _AVOID or (aim == _REACH_INDIRECTLY and node == root)):
                continue
            price = route_price[tree, node] + book.price[ASK, slot]
            further = key + book.rank[ASK, slot] + _HOP_TICKS
            since = max(route_since[tree, node], book.since[ASK, slot])
            if price > price_limit:
                continue

            if book.reached_in[tree, far] != search or further < distance[tree, far]:
                sift_up(keys, nodes, heap_size, further, far)
                heap_size += 1
            elif further > distance[tree, far] or since >= route_since[tree, far]:
                continue  # This route is dearer, or it loses the tie by being no earlier.
            elif further == key:
                continue  # The hop was lost in rounding a huge sum, so this route might run in a loop.
            book.reached_in[tree, far] = search
            book.last_hop[tree, far] = slot
            distance[tree, far] = further
            route_price[tree, far] = price
            route_since[tree, far] = since
    return settled


@kernel
def cheapest_route(book: PublicBook, aggregate: int, price_limit: float) -> float:
    """Return what the links on an aggregate's best route ask for a lot; NaN if all exceed `price_limit`."""
    source = book.source[aggregate]
    target = book.target[aggregate]
    aim = _REACH_INDIRECTLY if book.spoken_for[aggregate] else _REACH
    _grow_tree(book, 0, _FORWARD, book.class_of[aggregate], source, target, aim, price_limit)
    is_reached = book.reached_in[0, target] == book.searches[0]
    return book.route_price[0, target] if is_reached else np.nan


@kernel
def trace_route(book: PublicBook, aggregate: int, route: Ints) -> int:
    """Write into `route` the route that `cheapest_route` last found, and return its number of links.

    Each link is given as the index of its ask in the book, in order from the aggregate's source.
    """
    hops = 0
    node = book.target[aggregate]
    while node != book.source[aggregate]:
        slot = book.last_hop[0, node]
        route[hops] = slot
        node = book.source[slot] + book.target[slot] - node  # The link's other end.
        hops += 1

    # The route was traced from its target, so reverse it.
    for hop in range(hops // 2):
        route[hop], route[hops - 1 - hop] = route[hops - 1 - hop], route[hop]
    return hops


@kernel
def best_buyer(book: PublicBook, slot: int, least_left: float) -> tuple[int, float]:
    """Find the LSP agent's bid that leaves one link the most money, after paying the rest of a route.

    `slot` is the index of that link's quotes in the book, and the route must cross the link.

    Return the aggregate that bids and the amount left for a lot, or -1 and NaN if no bid leaves `least_left`.
    A tie between equal amounts goes to the earlier bid.
    """
    class_index = book.class_of[slot]
    tail = book.source[slot]
    head = book.target[slot]
    nodes = book.reached_in.shape[1]
    price_limit = book.highest_bid[class_index] - least_left
    if price_limit < 0:
        return -1, np.nan

    # Tree 0 holds the routes that lead to the link, and tree 1 those that lead on from it.
    nodes_before = _grow_tree(book, 0, _BACKWARD, class_index, tail, head, _AVOID, price_limit)
    nodes_after = _grow_tree(book, 1, _FORWARD, class_index, head, tail, _AVOID, price_limit)

    best = -1
    best_rank = np.inf
    best_left = np.nan
    # A bid is listed at one of its ends, which must be in the `near` tree and its other end in the `far` one.
    # If links carry traffic both ways, either tree can be the near one.
    for near in range(2 if book.is_shared else 1):
        far = 1 - near
        for place in range(nodes_after if near else nodes_before):
            start = book.settled[near, place]
            bids = class_index * nodes + start
            for queue in range(book.bids_start[bids], book.bids_start[bids + 1]):
                buyer = book.queue_head[queue]
                if buyer < 0:
                    continue
                end = book.source[buyer] + book.target[buyer] - start  # The aggregate's other end.
                if book.reached_in[far, end] != book.searches[far]:
                    continue
                is_direct = place == 0 and end == book.settled[far, 0]
                if is_direct and book.spoken_for[buyer]:
                    continue

                left = book.price[BID, buyer] - book.route_price[near, start] - book.route_price[far, end]
                # Rounding down drops the charge for hops, which has no say in a tie between buyers.
                other_asks = np.floor(book.distance[near, start] + book.distance[far, end])
                rank = book.rank[BID, buyer] + other_asks
                is_earlier = best >= 0 and book.since[BID, buyer] < book.since[BID, best]
                if left >= least_left and (rank < best_rank or (rank == best_rank and is_earlier)):
                    best = buyer
                    best_rank = rank
                    best_left = left
    return best, best_left
