"""Lists the other routes to which bandwidth could move, when it is shared out among equal bids or routes.

Loop-free routes are enumerated by depth-first search with iterative deepening, pruned by each node's distance
in hops from the target. There can be exponentially many, so the search has an allowance of work, and finds no
more once that is spent.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...logs.journal.events import Route
from ..auction.rules.purchases import Purchases

_MOST_DETOUR = 3
"""How many hops longer than the shortest an alternative route may be.

Each further hop multiplies the routes to look through.
"""


class _Adjacency(NamedTuple):
    """The links that offer any capacity, as lists by node, in the links' random tie-breaking order."""

    onward: dict[str, list[tuple[str, str]]]
    """The links that leave each node, each as its id and its far end."""
    backward: dict[str, list[str]]
    """The nodes from which a link leads to each node."""


class AlternativeRoutes:
    """A search, with a limited allowance of work, for routes on which an aggregate could take a step.

    Args:
        purchases: The plan that is being changed, which says what room each link has.
        fixed_routes: The only routes that each aggregate may take, or None if it may take any.
        work: The allowance of work, as a number of links to look at.
    """

    def __init__(self, purchases: Purchases, fixed_routes: list[list[Route]] | None, work: int) -> None:
        self.work_left = work
        """How many more links the search for routes may look at. Callers charge their own work to it too."""
        self._purchases = purchases
        self._call = purchases.call
        self._fixed_routes = fixed_routes
        self._known_hops: dict[str, dict[str, int]] = {}
        """A cache, by target node, of the fewest hops to that target from each node."""

    def with_room(self, aggregate: int, freed: Route, hops: int | None = None) -> Iterator[Route]:
        """Yield the routes with room for an aggregate's next connection, if one leaves the route `freed`.

        The shortest come first. If `hops` is given, only routes of that length are searched for.
        """
        room = self._purchases.room
        width = self._purchases.width[aggregate]

        def has_room(link_id: str) -> bool:
            return room[link_id] >= width or link_id in freed

        if self._fixed_routes is not None:
            self.work_left -= len(self._fixed_routes[aggregate])
            yield from (route for route in self._fixed_routes[aggregate] if all(map(has_room, route)))
            return

        traffic = self._call.aggregates[aggregate]
        # Start from the same end however a shared pair was written, so that a file's order decides nothing.
        source, target = self._call.network.ends(traffic.source, traffic.target)
        fewest = self._hops_to(target).get(source)
        if fewest is None:
            return
        lengths = [hops] if hops else range(fewest, fewest + _MOST_DETOUR + 1)
        for length in lengths:
            for route in self._routes_of_length(source, target, length, has_room):
                yield route if source == traffic.source else route[::-1]

    @cached_property
    def _adjacency(self) -> _Adjacency:
        call = self._call
        onward: dict[str, list[tuple[str, str]]] = {node: [] for node in call.network.nodes}
        backward: dict[str, list[str]] = {node: [] for node in call.network.nodes}
        for number in np.argsort(call.link_draws).tolist():
            link = call.links[number]
            if link.capacity > 0:
                onward[link.source].append((link.id, link.target))
                backward[link.target].append(link.source)
                if call.network.shared:
                    onward[link.target].append((link.id, link.source))
                    backward[link.source].append(link.target)
        return _Adjacency(onward, backward)

    def _hops_to(self, target: str) -> dict[str, int]:
        """Return the fewest hops to `target` from each node that can reach it, by breadth-first search."""
        if target in self._known_hops:
            return self._known_hops[target]
        backward = self._adjacency.backward
        hops = {target: 0}
        queue = [target]
        for node in queue:
            self.work_left -= len(backward[node])
            for neighbour in backward[node]:
                if neighbour not in hops:
                    hops[neighbour] = hops[node] + 1
                    queue.append(neighbour)
        self._known_hops[target] = hops
        return hops

    def _routes_of_length(
        self, source: str, target: str, hops: int, is_usable: Callable[[str], bool]
    ) -> Iterator[Route]:
        """Yield the loop-free routes of exactly `hops` usable links, until the work limit is reached."""
        hops_to_go = self._hops_to(target)
        onward = self._adjacency.onward
        stack: list[tuple[Route, tuple[str, ...]]] = [((), (source,))]
        while stack and self.work_left > 0:
            route, nodes = stack.pop()
            if nodes[-1] != target:
                self.work_left -= len(onward[nodes[-1]])
                for link_id, neighbour in onward[nodes[-1]]:
                    can_arrive = len(route) + hops_to_go.get(neighbour, hops) < hops
                    if can_arrive and is_usable(link_id) and neighbour not in nodes:
                        stack.append(((*route, link_id), (*nodes, neighbour)))
            elif len(route) == hops:
                yield route
