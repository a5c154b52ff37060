"""Models how routers forward traffic: by equal-cost multipath (ECMP) routing on the links' metrics.

Each node splits its traffic for a destination equally over all links that start a route of least metric. For
each destination these next hops form an acyclic graph, which one backward run of Dijkstra's algorithm finds.
The hops are stored in topological order, so one pass forward gives the links' loads and one pass backward
gives the aggregates' costs.
"""

from typing import Any, NamedTuple

import numpy as np

from ....agents.kernels.kernel import kernel, with_room, work_estimate
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from .routes import RouteFinder, search

_ROUNDING = 1e-12
"""The relative difference in metric under which two routes tie. It covers the rounding in their sums."""
_NEXT_TO_NOTHING = 1e-6
"""What a metric of 0 counts for, as a share of the least other metric, so that no traffic goes in circles."""


class Splits(NamedTuple):
    """The forwarding tables of a network's routers, towards every destination that has traffic.

    A *place* is a node on the way to one destination: node n on the way to destination d is place
    d × `node_count` + n. A *hop* carries a share of the traffic at one place to the next. The hops into a
    place are listed before those out of it.
    """

    entry: Ints
    """Where each aggregate's traffic enters the forwarding tables: destination × `node_count` + source."""
    routed: Flags
    """Whether each aggregate has a route."""
    first_hop: Ints
    """The index of the first forwarding entry for each destination, followed by the count of all entries."""
    from_place: Ints
    """The node that each forwarding entry sends from, numbered as destination × `node_count` + node."""
    to_place: Ints
    """The node that each forwarding entry sends to, numbered as destination × `node_count` + node."""
    link: Ints
    """The link on which each entry of the forwarding tables sends traffic."""
    share: Floats
    """The share that each forwarding entry takes of its node's traffic for its destination."""
    node_count: int
    link_count: int

    @classmethod
    def over(cls, topology: Topology) -> "Splits":
        """Work out a network's equal-cost multipath (ECMP) forwarding tables.

        Links of no capacity are down, and all others must have a metric.
        """
        metric = np.where(topology.capacity > 0, topology.metric, np.inf)
        metric[metric == 0] = _NEXT_TO_NOTHING * metric[metric > 0].min(initial=1.0)
        finder = RouteFinder.over(topology, backward=True)
        finder.draws[:] = 1  # A route's sum of draws is then its number of hops.
        node_count = len(topology.nodes)
        targets, destination_of = np.unique(topology.target, return_inverse=True)

        tables = []
        reached = []
        for destination, target in enumerate(targets.tolist()):
            search(finder, metric, target, -1, False)
            from_node, to_node, link = _next_hops(finder, metric)
            first_place = destination * node_count
            tables.append((first_place + from_node, first_place + to_node, link))
            reached.append(finder.distance < np.inf)

        from_place, to_place, link = map(np.concatenate, zip(*tables, strict=True))
        entry = destination_of * node_count + topology.source
        hop_counts = [len(links) for _, _, links in tables]
        return cls(
            entry=entry,
            routed=np.concatenate(reached)[entry],
            first_hop=ints(np.cumsum([0, *hop_counts])),
            from_place=from_place,
            to_place=to_place,
            link=link,
            share=1 / np.bincount(from_place)[from_place],
            node_count=node_count,
            link_count=len(metric),
        )

    def load(self, volume: Floats) -> Floats:
        """Return the traffic on each link if each aggregate sends its `volume`."""
        return _link_loads(self, volume)

    def cost(self, prices: Floats) -> Floats:
        """Return what a unit of each aggregate's traffic pays on average, at these `prices` by link."""
        return _onward_costs(self, prices)[self.entry]

    def crossings(self, aggregates: Ints, among: Flags) -> tuple[Ints, Ints, Floats]:
        """Return the share of each given aggregate's traffic that crosses each link flagged in `among`.

        The result is a sparse matrix with a column for each aggregate: where each column's entries start,
        and each entry's link and share.
        """
        return _crossings(self, self.entry[aggregates], among)


def _next_hops(finder: RouteFinder, metric: Floats) -> tuple[Ints, Ints, Ints]:
    """Return every hop that lies on a route of least metric to one destination.

    The `finder` must have just searched backward from that destination.

    The three arrays hold the node that each hop leaves, the node that it reaches, and its link. Hops from the
    farthest nodes come first.
    """
    distance = finder.distance
    # The finder's arcs run against the traffic.
    from_node = finder.arc_node
    to_node = np.repeat(np.arange(len(distance)), np.diff(finder.arc_start))
    link = finder.arc_link

    via_arc = distance[to_node] + metric[link]
    is_least = (via_arc <= distance[from_node] * (1 + _ROUNDING)) & (via_arc < np.inf)
    # Nodes are ranked by distance, with ties broken by hops. Traffic only moves down the ranks.
    rank = np.argsort(np.lexsort((finder.route_draws, distance)))
    hops = np.flatnonzero(is_least & (rank[to_node] < rank[from_node]))
    hops = hops[np.argsort(-rank[from_node[hops]], kind="stable")]
    return from_node[hops], to_node[hops], link[hops]


def _statements_of_a_pass(splits: Splits, _: Any) -> float:
    """Forecast the Python statements in a pass over the forwarding tables, to tell whether to compile it."""
    return 3 * len(splits.link)


@work_estimate(_statements_of_a_pass)
@kernel
def _link_loads(splits: Splits, volume: Floats) -> Floats:
    traffic = np.zeros((len(splits.first_hop) - 1) * splits.node_count)
    load = np.zeros(splits.link_count)
    for aggregate in range(len(volume)):
        traffic[splits.entry[aggregate]] += volume[aggregate]
    for hop in range(len(splits.link)):
        amount = traffic[splits.from_place[hop]] * splits.share[hop]
        traffic[splits.to_place[hop]] += amount
        load[splits.link[hop]] += amount
    return load


@work_estimate(_statements_of_a_pass)
@kernel
def _onward_costs(splits: Splits, prices: Floats) -> Floats:
    """Return the mean price that a unit of traffic pays from each node to each destination, under ECMP."""
    cost = np.zeros((len(splits.first_hop) - 1) * splits.node_count)
    for hop in range(len(splits.link) - 1, -1, -1):
        via_hop = prices[splits.link[hop]] + cost[splits.to_place[hop]]
        cost[splits.from_place[hop]] += splits.share[hop] * via_hop
    return cost


def _statements_of_crossings(splits: Splits, places: Ints, _: Any) -> float:
    """Forecast how many Python statements `_crossings` runs, to tell whether to compile it first."""
    return len(places) * len(splits.link) / (len(splits.first_hop) - 1)


@work_estimate(_statements_of_crossings)
@kernel
def _crossings(splits: Splits, places: Ints, among: Flags) -> tuple[Ints, Ints, Floats]:
    """Return the share of the traffic from each of `places` that crosses each link flagged in `among`.

    A place is a node and a destination in one number: destination × the count of nodes + node. The result
    is a sparse matrix with a column for each place: where each column starts, the links, and the shares.
    """
    start = np.zeros(len(places) + 1, np.int64)
    entry_count = 0
    links = np.zeros(0, np.int64)
    shares = np.zeros(0)
    traffic = np.zeros(splits.node_count)
    for column in range(len(places)):
        links = with_room(links, entry_count + splits.link_count)
        shares = with_room(shares, entry_count + splits.link_count)
        destination = places[column] // splits.node_count
        first_place = destination * splits.node_count
        traffic[:] = 0.0
        traffic[places[column] - first_place] = 1.0
        for hop in range(splits.first_hop[destination], splits.first_hop[destination + 1]):
            amount = traffic[splits.from_place[hop] - first_place] * splits.share[hop]
            if amount > 0:
                traffic[splits.to_place[hop] - first_place] += amount
                if among[splits.link[hop]]:
                    links[entry_count] = splits.link[hop]
                    shares[entry_count] = amount
                    entry_count += 1
        start[column + 1] = entry_count
    return start, links[:entry_count], shares[:entry_count]
