"""Finds which demands have any route at all, and how much of the network their shortest routes would fill."""

import math
from typing import TYPE_CHECKING

from ..aggregates import Aggregate, TrafficClass
from ..scenario import Scenario
from ..text.document import canonical_key

if TYPE_CHECKING:
    from ..topology import Topology
    from .network import Network

_MOST_CACHED_SEARCHES = 1000
"""How many start nodes' hop counts are kept. Keeping all would take memory for every pair of nodes."""


class Hops(dict[str, dict[str, int]]):
    """The fewest hops between nodes, as `hops[start][end]`, over links with a capacity of `width` or more.

    A start node's row is found by breadth-first search when it is first read, and lacks the nodes that cannot
    be reached. networkx is not used, because importing it would double the time of `xfg check`.
    """

    def __init__(self, network: "Network | Scenario | Topology", width: int) -> None:
        self.neighbours: dict[str, list[str]] = {node: [] for node in network.nodes}
        for link in network.links:
            if link.capacity >= width:
                self.neighbours[link.source].append(link.target)
                if network.direction == "shared":
                    self.neighbours[link.target].append(link.source)

    def __missing__(self, start: str) -> dict[str, int]:
        hops = {start: 0}
        queue = [start]
        for node in queue:  # The queue grows while it is being read.
            for neighbour in self.neighbours[node]:
                if neighbour not in hops:
                    hops[neighbour] = hops[node] + 1
                    queue.append(neighbour)
        if len(self) > _MOST_CACHED_SEARCHES:
            self.clear()
        self[start] = hops
        return hops


def utilisation(network: "Network", classes: list[TrafficClass], aggregates: list[Aggregate]) -> float:
    """Return the share of all capacity that the offered traffic would fill on routes of fewest hops."""
    hops = Hops(network, 1)
    bandwidths = {traffic_class.name: traffic_class.bandwidth for traffic_class in classes}
    # Sorting keeps each source's aggregates together, so that no source is searched twice.
    needed = math.fsum(
        load * bandwidths[class_name] * hops[source].get(target, 0)
        for source, target, class_name, load in sorted(aggregates)
    )
    total_capacity = sum(link.capacity for link in network.links)
    return needed / (total_capacity or 1)


def blocked_aggregates(
    network: "Network", classes: dict[str, TrafficClass], aggregates: list[Aggregate]
) -> list[Aggregate]:
    """Return the aggregates that have no route wide enough to be of use, in sorted order.

    Under `erlang-b`, a route must have room for a whole connection. Otherwise, one unit will do.
    """
    capacities = sorted({link.capacity for link in network.links})
    hops_by_width: dict[int, Hops] = {}
    hops_by_class: dict[str, Hops] = {}
    for name, traffic_class in classes.items():
        needed = traffic_class.bandwidth if canonical_key(traffic_class.valuation) == "erlang_b" else 1
        # Rounding up to a capacity that exists lets the classes that fit on the same links share a search.
        width = next((capacity for capacity in capacities if capacity >= needed), needed)
        if width not in hops_by_width:
            hops_by_width[width] = Hops(network, width)
        hops_by_class[name] = hops_by_width[width]
    return [
        row for row in sorted(aggregates) if row.target not in hops_by_class[row.traffic_class][row.source]
    ]
