"""Generates a sparse backbone network from a seed, for `network.generate`.

Nodes are scattered in a square and joined by a minimum spanning tree. Further links are added greedily: each
joins the pair of nodes that saves the most hops for its length. Capacities follow edge betweenness, so the
links that many shortest routes cross are the largest.
"""

import networkx as nx
import numpy as np

from ..errors import InputError
from ..importers.source import RawLink, Source
from ..schema.scenario_file import Backbone
from ..streams import stream

_SIDE = 1000
"""The side of the square in which nodes are scattered, in map coordinates."""


def generate(spec: Backbone) -> Source:
    """Return a connected network with the numbers of nodes and links that `spec` asks for."""
    most_links = spec.nodes * (spec.nodes - 1) // 2
    if not spec.nodes - 1 <= spec.links <= most_links:
        cause = f"{spec.nodes} nodes take from {spec.nodes - 1} to {most_links} links, not {spec.links}"
        raise InputError(cause)

    positions = stream(spec.seed, "backbone").uniform(0, _SIDE, (spec.nodes, 2)).round(1)
    # The added 1 keeps lengths above 0: they are divided by, and scipy takes 0 for a missing edge.
    lengths = np.hypot(*(positions[:, None] - positions).T) + 1
    graph = _spanning_tree(lengths)
    _add_shortcuts(graph, lengths, spec.links)

    pairs = sorted((min(edge), max(edge)) for edge in graph.edges)
    capacities = _capacities(spec, graph, pairs) if spec.capacities else [None] * len(pairs)
    return Source(
        nodes={f"n{node}": (float(x), float(y)) for node, (x, y) in enumerate(positions)},
        links=[
            RawLink(f"n{source}", f"n{target}", capacity)
            for (source, target), capacity in zip(pairs, capacities, strict=True)
        ],
    )


def _spanning_tree(lengths: np.ndarray) -> nx.Graph:
    """Return the minimum spanning tree for a matrix of the distances between nodes."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    sources, targets = minimum_spanning_tree(lengths).nonzero()
    return nx.Graph(zip(sources.tolist(), targets.tolist(), strict=True))


def _add_shortcuts(graph: nx.Graph, lengths: np.ndarray, link_count: int) -> None:
    """Add the edge that saves the most hops for its length, until the graph has `link_count` edges."""
    hops = np.zeros(lengths.shape, np.float32)
    for node, hops_to in nx.all_pairs_shortest_path_length(graph):
        hops[node, list(hops_to)] = list(hops_to.values())

    while graph.number_of_edges() < link_count:
        saving_per_length = (hops - 1) / lengths
        source, target = divmod(int(np.argmax(saving_per_length)), len(lengths))
        graph.add_edge(source, target)
        hops_via_edge = hops[:, source, None] + 1 + hops[target]
        hops = np.minimum(hops, np.minimum(hops_via_edge, hops_via_edge.T))


def _capacities(spec: Backbone, graph: nx.Graph, pairs: list[tuple[int, int]]) -> list[int]:
    """Return a capacity for each link of a generated network, from the sizes that `spec` allows.

    All start at the smallest size. The link with the most shortest routes for its size is then upgraded,
    again and again. Upgrading ends when no further upgrade fits within the total capacity.
    """
    sizes = sorted(set(spec.capacities or []))
    total = spec.total_capacity or len(pairs) * sum(sizes) // len(sizes)
    least_total = sizes[0] * len(pairs)
    most_total = sizes[-1] * len(pairs)
    if not least_total <= total <= most_total:
        span = f"{least_total} to {most_total}"
        raise InputError(f"total_capacity is {total}, but these links add up to between {span}")

    centrality = nx.edge_betweenness_centrality(graph)
    betweenness = {(min(edge), max(edge)): value for edge, value in centrality.items()}
    size_index = dict.fromkeys(pairs, 0)
    # The largest size has no upgrade, so it gets one that never fits.
    upgrade_from = [*np.diff(sizes).tolist(), total + 1]
    unassigned = total - least_total
    while upgradable := [pair for pair in pairs if upgrade_from[size_index[pair]] <= unassigned]:
        busiest = max(upgradable, key=lambda pair: betweenness[pair] / (sizes[size_index[pair]] + 1))
        unassigned -= upgrade_from[size_index[busiest]]
        size_index[busiest] += 1
    return [sizes[size_index[pair]] for pair in pairs]
