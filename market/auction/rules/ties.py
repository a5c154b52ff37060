"""Breaks the ties in a call auction's plan: equal quotes get equal shares, and the rest goes by a draw.

Three kinds of tie are shared, in this order:

1. Between holders of one route that ask the same (`holders.py`).
2. Between equal bids for bandwidth between the same two nodes (`_share_among_buyers` here).
3. Between parallel links that ask the same (`equal_links.py`).

No move changes what a plan is worth by the quotes, or what it uses of any link except by moving to an equal
one. A tie between bids on different routes is left to the mechanism, which alone knows the routes it allows.
"""

from itertools import product

import numpy as np

from ....agents.holdings.equal_shares import share_in_proportion
from ....logs.journal.events import Route
from ....scenarios.topology import Ints, Topology
from ..call import Call, Lsps
from .equal_links import LinkTie, equal_links, share_among_links, ties_at_the_margin
from .holders import share_sales
from .purchases import Purchases, Tie


def share_ties(call: Call, lsps: Lsps) -> Lsps:
    """Return a plan's LSPs with the ties between equal asks, equal bids and equal links shared fairly."""
    # A mechanism may have shared its plan's ties already, and the auctioneer then need not look again.
    if lsps == call.known_fair:
        return lsps
    shared = _share_all_ties(call, lsps)
    if shared is lsps or list(shared.items()) == list(lsps.items()):
        call.known_fair = dict(lsps)
    return shared


def _share_all_ties(call: Call, lsps: Lsps) -> Lsps:
    """Return a plan's LSPs with bandwidth shared fairly among the agents that quote the same price.

    Aggregates that sell are dealt with first, then those that buy, and then parallel links.
    """
    network = call.network
    link_sets = equal_links(call)
    lsps = share_sales(call, lsps, {})
    if link_sets and call.held:
        lsps = _share_among_holders_of_equal_links(call, lsps, link_sets)

    class_steps = call.curves.step.tolist()
    classes_share_a_step = len(set(class_steps)) < len(class_steps)
    if not (link_sets or call.listed or classes_share_a_step or network.derive(_has_rivals)):
        return lsps

    purchases = Purchases(call, lsps)
    for members, price in purchases.ties(network.pair_keys):
        _share_among_buyers(purchases, purchases.tie(members, price))
    for links in link_sets:
        share_among_links(purchases, LinkTie(links, call.capacity[links], purchases.room_on(links)))
    if call.listed:
        for tie in ties_at_the_margin(purchases):
            share_among_links(purchases, tie)
    return purchases.lsps


def _has_rivals(network: Topology) -> bool:
    """Return whether any two aggregates of one class are between the same nodes."""
    has_same_ends = np.diff(network.pair_keys) == 0
    has_same_class = np.diff(network.class_of) == 0
    return bool((has_same_ends & has_same_class).any())


def _share_among_holders_of_equal_links(call: Call, lsps: Lsps, link_sets: list[Ints]) -> Lsps:
    """Spread sales fairly among LSPs with equal asks whose routes differ only by equal parallel links.

    That moves sales from one link to another, and the buyers must follow. If they do not fit, the LSPs are
    returned as they were.
    """
    link_ids = call.network.link_ids
    id_sets = [[link_ids[link] for link in links.tolist()] for links in link_sets]
    set_of = {link: id_set for id_set in id_sets for link in id_set}
    shared = share_sales(call, lsps, {link: id_set[0] for link, id_set in set_of.items()})
    if shared == lsps:
        return lsps

    purchases = Purchases(call, shared)
    room = purchases.room
    in_draw_order = [link_ids[link] for link in np.argsort(call.link_draws).tolist()]
    oversold = [link for link in in_draw_order if room[link] < 0]
    for link in oversold:
        with_room = [
            other for other in in_draw_order if room[other] > 0 and set_of.get(other) is set_of[link]
        ]
        _relieve(purchases, link, with_room)
    return purchases.lsps if min(room.values()) >= 0 else lsps


def _relieve(purchases: Purchases, link: str, equals: list[str]) -> None:
    """Move purchases from an oversold link to `equals`, the parallel links that ask the same price.

    Buyers with the largest steps of bandwidth move first, and among those the one with the lowest lottery
    number.
    """
    room = purchases.room
    draws = purchases.call.draws
    for aggregate in sorted(purchases.bought, key=lambda buyer: (-purchases.width[buyer], draws[buyer])):
        width = purchases.width[aggregate]
        bought = purchases.bought[aggregate]
        routes = [route for route in bought if link in route]
        for route, other in product(routes, equals):
            excess_steps = -(room[link] // width)  # The room is negative, so this rounds up.
            steps = min(bought.get(route, 0), excess_steps, room[other] // width)
            if steps > 0:
                purchases.switch_link(aggregate, route, link, other, steps)


def _share_among_buyers(purchases: Purchases, tie: Tie) -> None:
    """Share a tie between equal bids for bandwidth between the same two nodes.

    The bidders get equal numbers of steps, or equal parts of their volumes if all are steady traffic. Steps
    that cannot be shared go to the lowest draws. Each step keeps its route as it changes hands.
    """
    if len(tie.members) < 2:
        return
    call = purchases.call
    source = call.network.source
    draws = call.draws[tie.members]
    fair = share_in_proportion(int(tie.has.sum()), np.zeros_like(tie.has), tie.wants, tie.weight, draws)

    # In this order, all who give up steps come before any who get them.
    changes = sorted(zip((fair - tie.has).tolist(), draws.tolist(), tie.members.tolist(), strict=True))
    # Each entry has the node at which a route starts, the route, and the steps that are free on it.
    freed: list[tuple[int, Route, int]] = []
    for change, _, aggregate in changes:
        while change < 0:
            route, bought = next(iter(purchases.bought[aggregate].items()))
            steps = min(bought, -change)
            purchases.move(aggregate, route, -steps)
            freed.append((source[aggregate], route, steps))
            change += steps
        while change > 0:
            origin, route, available = freed.pop()
            steps = min(available, change)
            if available > steps:
                freed.append((origin, route, available - steps))
            own_route = route if origin == source[aggregate] else route[::-1]
            purchases.move(aggregate, own_route, steps)
            change -= steps
