"""One route for each pair of nodes, for mechanisms that do not choose routes."""

from itertools import islice, product

import numpy as np

from ...logs.journal.events import Route
from ...scenarios.topology import ints
from ..auction.call import Call
from ..auction.rules.ties import equal_links
from ..prices.route_sets import Pairs, RouteSets, Searcher

_WIDTH, _HOP = 1e-4, 1e-3
"""What a link's narrowness adds to its length, as a share of the shortest; and a hop, as a share of that."""
_MOST_WAYS = 10_000
"""The limit on a route's combinations of equal links, which multiply from hop to hop."""


def shortest_routes(call: Call, by_metric: bool = False) -> RouteSets:
    """Of equally short routes it takes a wide one. That route comes once for each choice of equal links."""
    length = call.network.metric if by_metric else np.ones(len(call.offered))
    least = length[length > 0].min(initial=1.0)
    offered, sets = call.offered.copy(), equal_links(call)
    for links in sets:
        offered[links] = offered[links].sum()
    length = length + _WIDTH * least * (_HOP * by_metric + 1 / np.maximum(offered, 1))
    routes = Searcher(call.network).cheapest(np.where(offered > 0, length, np.inf))[0]
    if not sets:
        return routes
    choices = {link: links.tolist() for links in sets for link in links.tolist()}
    ways = [
        list(islice(product(*(choices.get(link, [link]) for link in own[0])), _MOST_WAYS)) if own else []
        for own in routes.by_pair()
    ]
    every = [route for own in ways for route in own]
    first, start = (ints(np.cumsum([0, *map(len, rows)])) for rows in (ways, every))
    return RouteSets(first, start, ints([link for route in every for link in route]))


def by_aggregate(call: Call, routes: RouteSets) -> list[list[Route]]:
    """Each aggregate's routes as link ids, from its own source."""
    pairs, name = Pairs.of(call.network), call.network.link_ids.__getitem__
    named = [[tuple(map(name, route)) for route in own] for own in routes.by_pair()]
    forward = (call.network.source == pairs.source[pairs.of_aggregate]).tolist()
    return [
        named[pair] if ahead else [route[::-1] for route in named[pair]]
        for pair, ahead in zip(pairs.of_aggregate.tolist(), forward, strict=True)
    ]
