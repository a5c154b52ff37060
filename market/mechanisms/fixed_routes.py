"""Gives each pair of nodes one shortest route, for the mechanisms that do not choose routes by price.

A tie in length goes to the route with the wider links, and a tie that remains goes by the links' draws.
*Equal* links, which have the same ends, asks and metric, count as one wide link. A route across them comes in
several *variants*, each of which takes one link from every hop.
"""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from ...logs.journal.events import Route
from ...scenarios.topology import Floats, Ints, ints
from ..auction.call import Call
from ..auction.rules.equal_links import equal_links
from ..solvers.prices.route_sets import Pairs, RouteSets, Searcher

_NARROWNESS = 1e-4
"""The most that low capacity adds to a link's length, as a share of the shortest link's length.

It only breaks ties between routes, for the wider one.
"""
_HOP = 1e-3
"""A tiny length added to each link's routing metric, as a share of `_NARROWNESS`, so that no link is free."""
_MOST_VARIANTS = 16
"""The most ways of choosing among a route's equal parallel links that are all listed as routes.

Their number multiplies from hop to hop.
"""

_LinkNumbers = tuple[int, ...]


def shortest_routes(call: Call, by_metric: bool = False) -> RouteSets:
    """Return the shortest route of each pair of nodes, by hops or else `by_metric`.

    A route across equal parallel links comes in several variants, which take different ones.
    """
    routes, _ = Searcher(call.network).cheapest(_tie_breaking_lengths(call, by_metric))
    if not equal_links(call):
        return routes
    return _with_variants(call, routes)


def _tie_breaking_lengths(call: Call, by_metric: bool) -> Floats:
    """Return each link's length, a little longer if it is narrow, and infinite if it offers nothing."""
    length = call.network.metric if by_metric else np.ones(len(call.offered))
    shortest = length[length > 0].min(initial=1.0)
    offered = call.offered.copy()
    for links in equal_links(call):
        offered[links] = offered[links].sum()
    per_hop = _HOP if by_metric else 0.0
    length = length + _NARROWNESS * shortest * (per_hop + 1 / np.maximum(offered, 1))
    return np.where(offered > 0, length, np.inf)


def _with_variants(call: Call, routes: RouteSets) -> RouteSets:
    """Replace each node pair's one route by variants that take different ones of equal parallel links."""
    equals = equals_by_link(call)
    pairs = Pairs.of(call.network)
    variants_by_pair: list[dict[_LinkNumbers, None]] = []  # Each dict serves as an ordered set.
    for pair_routes in routes.by_pair():
        variants: Iterable[_LinkNumbers] = ()
        if pair_routes:
            variants = _variants([equals[link] for link in pair_routes[0]], call.offered)
        variants_by_pair.append(dict.fromkeys(variants))

    # A present LSP on a variant that was not listed may stay where it is.
    for aggregate, route in call.held:
        pair = pairs.of_aggregate.item(aggregate)
        if call.network.source[aggregate] != pairs.source[pair]:
            route = route[::-1]
        shortest = next(iter(variants_by_pair[pair]), ())
        if [equals[link] for link in route] == [equals[link] for link in shortest]:
            variants_by_pair[pair][route] = None

    all_routes = [route for variants in variants_by_pair for route in variants]
    first = ints(np.cumsum([0, *map(len, variants_by_pair)]))
    start = ints(np.cumsum([0, *map(len, all_routes)]))
    return RouteSets(first, start, ints([link for route in all_routes for link in route]))


def equals_by_link(call: Call) -> list[_LinkNumbers]:
    """Return, for each link, the parallel links with the same asks and metric, itself included.

    They are in the order of their lottery numbers, lowest first.
    """
    equals: list[_LinkNumbers] = [(link,) for link in range(len(call.links))]
    for links in equal_links(call):
        by_draw = tuple(links[np.argsort(call.link_draws[links])].tolist())
        for link in by_draw:
            equals[link] = by_draw
    return equals


def _variants(hops: list[_LinkNumbers], offered: Ints) -> Iterable[_LinkNumbers]:
    """Return routes that take one link from each of `hops`, which each list some equal parallel links.

    If all the combinations are too many, it returns just enough to load each hop's links in proportion to
    what they have `offered`.
    """
    if math.prod(map(len, hops)) <= _MOST_VARIANTS:
        return product(*hops)
    # Lay each hop's links along the line from 0 to 1. Between any two neighbouring ends lies one variant.
    ends_by_hop = [np.cumsum(offered[list(links)]) / offered[list(links)].sum() for links in hops]
    all_ends = np.unique(np.concatenate(ends_by_hop))
    chosen_by_hop = [
        ints(links)[np.searchsorted(ends, all_ends)].tolist()
        for links, ends in zip(hops, ends_by_hop, strict=True)
    ]
    return zip(*chosen_by_hop, strict=True)


def routes_by_aggregate(call: Call, routes: RouteSets) -> list[list[Route]]:
    """Return each aggregate's routes as link ids from its own source, given the `routes` by pair of nodes."""
    pairs = Pairs.of(call.network)
    id_of = call.network.link_ids.__getitem__
    by_pair = [[tuple(map(id_of, route)) for route in pair_routes] for pair_routes in routes.by_pair()]
    runs_forward = (call.network.source == pairs.source[pairs.of_aggregate]).tolist()
    return [
        by_pair[pair] if is_forward else [route[::-1] for route in by_pair[pair]]
        for pair, is_forward in zip(pairs.of_aggregate.tolist(), runs_forward, strict=True)
    ]
