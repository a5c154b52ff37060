"""One route for each pair of nodes, for mechanisms that do not choose routes."""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from ...logs.journal.events import Route
from ...scenarios.topology import Ints, ints
from ..auction.call import Call
from ..auction.rules.ties import equal_links
from ..solvers.prices.route_sets import Pairs, RouteSets, Searcher

_WIDTH, _HOP = 1e-4, 1e-3
"""What a link's narrowness adds to its length, as a share of the shortest; and a hop, as a share of that."""
_MOST_WAYS = 16
"""A route's combinations of equal links multiply from hop to hop, so only this many are listed in full."""

_Numbers = tuple[int, ...]


def shortest_routes(call: Call, by_metric: bool = False) -> RouteSets:
    """Of equally short routes it takes a wide one. That route comes in several ways if it has equal links."""
    length = call.network.metric if by_metric else np.ones(len(call.offered))
    least = length[length > 0].min(initial=1.0)
    offered = call.offered.copy()
    sets = equal_links(call)
    for links in sets:
        offered[links] = offered[links].sum()
    length = length + _WIDTH * least * (_HOP * by_metric + 1 / np.maximum(offered, 1))
    routes = Searcher(call.network).cheapest(np.where(offered > 0, length, np.inf))[0]
    if not sets:
        return routes
    choices = equal_choices(call)
    pairs = Pairs.of(call.network)
    ways = []
    for own in routes.by_pair():
        ways.append(dict.fromkeys(_ways([choices[link] for link in own[0]], call.offered) if own else ()))
    for a, route in call.held:
        pair = pairs.of_aggregate.item(a)
        route = route if call.network.source[a] == pairs.source[pair] else route[::-1]
        if [choices[link] for link in route] == [choices[link] for link in next(iter(ways[pair]), ())]:
            ways[pair][route] = None
    every = [route for own in ways for route in own]
    first, start = (ints(np.cumsum([0, *map(len, rows)])) for rows in (ways, every))
    return RouteSets(first, start, ints([link for route in every for link in route]))


def equal_choices(call: Call) -> list[_Numbers]:
    """For each link, those that are equal to it, itself included, in the order of their lots."""
    choices: list[_Numbers] = [(link,) for link in range(len(call.links))]
    for links in equal_links(call):
        drawn = tuple(links[np.argsort(call.link_draws[links])].tolist())
        for link in drawn:
            choices[link] = drawn
    return choices


def _ways(hops: list[_Numbers], offered: Ints) -> Iterable[_Numbers]:
    """Combinations of one link from each hop: all, or just enough to load each hop's links in proportion."""
    if math.prod(map(len, hops)) <= _MOST_WAYS:
        return product(*hops)
    filled = [np.cumsum(offered[list(links)]) / offered[list(links)].sum() for links in hops]
    marks = np.unique(np.concatenate(filled))
    taken = [
        ints(links)[np.searchsorted(own, marks)].tolist() for links, own in zip(hops, filled, strict=True)
    ]
    return zip(*taken, strict=True)


def by_aggregate(call: Call, routes: RouteSets) -> list[list[Route]]:
    """Each aggregate's routes as link ids, from its own source."""
    pairs = Pairs.of(call.network)
    name = call.network.link_ids.__getitem__
    named = [[tuple(map(name, route)) for route in own] for own in routes.by_pair()]
    forward = (call.network.source == pairs.source[pairs.of_aggregate]).tolist()
    return [
        named[pair] if ahead else [route[::-1] for route in named[pair]]
        for pair, ahead in zip(pairs.of_aggregate.tolist(), forward, strict=True)
    ]
