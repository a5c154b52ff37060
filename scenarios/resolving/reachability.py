"""What routes exist: which demands can be served at all, and how much of the network they need."""

import math
from typing import TYPE_CHECKING

from ..scenario import Aggregate, Scenario, TrafficClass
from ..text.document import canonical_key

if TYPE_CHECKING:
    from ..topology import Topology
    from .network import Network


class Hops(dict[str, dict[str, int]]):
    """The fewest hops from each node to those it reaches, over links of at least some width.

    Searched here because importing networkx would double the time of `xfg check`.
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
        frontier = [start]
        for node in frontier:
            for far in self.neighbours[node]:
                if far not in hops:
                    hops[far] = hops[node] + 1
                    frontier.append(far)
        if len(self) > 1000:
            self.clear()
        self[start] = hops
        return hops


def utilisation(network: "Network", classes: list[TrafficClass], aggregates: list[Aggregate]) -> float:
    """The share of all capacity that the offered traffic would fill on routes of fewest hops."""
    hops = Hops(network, 1)
    width = {kind.name: kind.bandwidth for kind in classes}
    needed = math.fsum(load * width[name] * hops[a].get(b, 0) for a, b, name, load in sorted(aggregates))
    return needed / (sum(link.capacity for link in network.links) or 1)


def blocked(
    network: "Network", classes: dict[str, TrafficClass], aggregates: list[Aggregate]
) -> list[Aggregate]:
    """The aggregates for which no route has room for one connection."""
    least = {
        name: kind.bandwidth if canonical_key(kind.valuation) == "erlang_b" else 1
        for name, kind in classes.items()
    }
    sizes = sorted({link.capacity for link in network.links})
    # Classes that fit on the same links share a search.
    fit = {name: next((size for size in sizes if size >= width), width) for name, width in least.items()}
    hops = {width: Hops(network, width) for width in dict.fromkeys(fit.values())}
    return [row for row in sorted(aggregates) if row.target not in hops[fit[row.traffic_class]][row.source]]
