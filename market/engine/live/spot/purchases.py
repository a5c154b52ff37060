"""The kernels by which a call buys its route on the spot market, and by which links learn from the call.

A call's *offer* to a link is the most that it would have paid that link, given all the other links' prices.
For a sample of the calls, every link notes that offer, whether or not the call used it.
"""

import numpy as np

from .....agents.kernels.kernel import kernel, with_room
from .....scenarios.topology import Ints
from ....solvers.routing.routes import search, trace
from .state import HOLDING, OFFER_BINS, WORTH, SpotState

_MORE_RENT_CELLS = 16
"""The fewest items by which the array of rents that calls pay to links grows when it is full.

Without a minimum, an empty array could not grow.
"""


@kernel
def find_affordable_route(
    spot: SpotState, source: int, target: int, class_index: int, value: float, route: Ints
) -> int:
    """Write a call's cheapest route at spot prices into `route`, and return its number of hops.

    Returns 0 if no route has room, or if the rent is more than the call's `value`. This also counts the
    call, and for a sample of calls has each link note the most that the call would have paid it.
    """
    spot.calls_seen += 1
    is_sampled = spot.calls_seen % spot.sample_every == 0
    from_source = spot.from_source
    # A sampled call needs the price of reaching every node, so its search does not stop at its target.
    stop_at = -1 if is_sampled else target
    search(from_source, spot.price[class_index], source, stop_at, False)

    hops = 0
    if from_source.distance[target] < np.inf:
        hops = trace(from_source, target, route, 0)
    if is_sampled:
        _note_offers(spot, source, target, class_index, value, route, hops)
    rent = from_source.distance[target] - hops * spot.hop_charge
    return hops if rent <= value else 0


@kernel
def _note_offers(
    spot: SpotState, source: int, target: int, class_index: int, value: float, route: Ints, hops: int
) -> None:
    """Have each link note the most that a call would have paid it.

    That is the call's `value`, or what it would pay on its best route without the link if that is less,
    minus the prices of the other links on its best route with the link. The best routes that avoid each link
    of the call's own `route` come from one tree out of the source and one into the target, as is usual for
    the replacement paths problem.
    """
    price = spot.price[class_index]
    tail = spot.tail
    head = spot.head
    detour = spot.detour
    search(spot.to_target, price, target, -1, False)
    from_source = spot.from_source.distance
    to_target = spot.to_target.distance
    cheapest = from_source[target]
    _find_branches(spot, source, target, hops)
    detour[:hops] = value

    # Take the links that are not on the call's route.
    for link in range(len(price)):
        near = tail[link]
        far = head[link]
        if spot.shared and from_source[far] + to_target[near] < from_source[near] + to_target[far]:
            near, far = far, near
        leaves = spot.branch[near]
        rejoins = spot.branch[far]
        first_hop = min(leaves, rejoins)
        if 0 <= first_hop < hops and route[first_hop] == link:
            continue
        _note_offer(spot, link, class_index, min(value, cheapest) - from_source[near] - to_target[far])

        # A route over this link avoids the call's hops from where it leaves them to where it rejoins them.
        if spot.shared and leaves > rejoins:
            near, far = far, near
            leaves, rejoins = rejoins, leaves
        if leaves >= 0:
            for hop in range(leaves, rejoins):
                detour[hop] = min(detour[hop], from_source[near] + price[link] + to_target[far])

    # A link on the route could raise its price until the call would rather take the detour.
    for hop in range(hops):
        _note_offer(spot, route[hop], class_index, detour[hop] - cheapest + price[route[hop]])


@kernel
def _find_branches(spot: SpotState, source: int, target: int, hops: int) -> None:
    """Work out where the cheapest route to each node branches off an arriving call's own cheapest route.

    The number of hops that the two share, from `source`, goes into `spot.branch`.
    """
    branch = spot.branch
    previous = spot.from_source.previous_node
    from_source = spot.from_source.distance
    branch[:] = -1

    # Number the nodes along the call's route.
    branch[source] = 0
    node = target
    for hop in range(hops, 0, -1):
        branch[node] = hop
        node = previous[node]

    # Each other node that can be reached takes the number of its nearest numbered ancestor.
    for start in range(len(branch)):
        if from_source[start] < np.inf:
            node = start
            while branch[node] < 0:
                node = previous[node]
            branch[start] = branch[node]


@kernel
def _note_offer(spot: SpotState, link: int, class_index: int, offer: float) -> None:
    """Add `offer`, the most that a sampled call would have paid a link, to the link's histogram of demand.

    An offer of 0 or less is left out.
    """
    top_value = spot.top_value[class_index]
    if offer > 0 and top_value > 0:
        # The sampled call stands for all the calls that were not sampled, too.
        holding = spot.holding_time[class_index] * spot.sample_every
        # The square root makes the bins finer for low offers.
        offer_bin = min(OFFER_BINS - 1, int(OFFER_BINS * np.sqrt(offer / top_value)))
        spot.offers[link, class_index, offer_bin, HOLDING] += holding
        spot.offers[link, class_index, offer_bin, WORTH] += holding * offer


@kernel
def store_rents(spot: SpotState, class_index: int, route: Ints, hops: int) -> int:
    """Fix the rents that a call will pay the links of its route, at their present spot prices.

    They are stored as a linked list in `spot.rent`. Returns the index of the list's first item.
    """
    first = -1
    rents = spot.rent
    next_rent = spot.next_rent
    for hop in range(hops - 1, -1, -1):
        if spot.free_rent < 0:
            size = len(rents)
            rents = with_room(rents, size + _MORE_RENT_CELLS)
            next_rent = with_room(next_rent, size + _MORE_RENT_CELLS)
            spot.rent = rents
            spot.next_rent = next_rent
            for cell in range(size, len(rents)):
                next_rent[cell] = spot.free_rent
                spot.free_rent = cell

        cell = spot.free_rent
        spot.free_rent = next_rent[cell]
        rents[cell] = max(0.0, spot.price[class_index, route[hop]] - spot.hop_charge)
        next_rent[cell] = first
        first = cell
    return first


@kernel
def read_rents(spot: SpotState, cell: int, hops: int) -> np.ndarray:
    """Return the rent that a call pays each link of its route on the spot market.

    The rents are a linked list in `spot.rent`, which starts at the index `cell`.
    """
    rents = np.empty(hops)
    for hop in range(hops):
        rents[hop] = spot.rent[cell]
        cell = spot.next_rent[cell]
    return rents
