"""A seeded generator of sparse backbone networks."""

import networkx as nx
import numpy as np

from ..chance.streams import stream
from ..errors import InputError
from ..importers.source import RawLink, Source
from ..schema.scenario_file import Backbone


def generate(spec: Backbone) -> Source:
    """Scatter nodes in a square, span them with short links, then add the links that save most hops."""
    most = spec.nodes * (spec.nodes - 1) // 2
    if not spec.nodes - 1 <= spec.links <= most:
        raise InputError(f"{spec.nodes} nodes take from {spec.nodes - 1} to {most} links, not {spec.links}")
    places = stream(spec.seed, "backbone").uniform(0, 1000, (spec.nodes, 2)).round(1)
    lengths = np.hypot(*(places[:, None] - places).T) + 1
    graph = _spanning_tree(lengths)
    hops = np.zeros(lengths.shape, np.float32)
    for node, row in nx.all_pairs_shortest_path_length(graph):
        hops[node, list(row)] = list(row.values())
    while graph.number_of_edges() < spec.links:
        a, b = divmod(int(np.argmax((hops - 1) / lengths)), spec.nodes)
        graph.add_edge(a, b)
        through = hops[:, a, None] + 1 + hops[b]
        hops = np.minimum(hops, np.minimum(through, through.T))
    pairs = sorted((min(edge), max(edge)) for edge in graph.edges)
    capacities = _capacities(spec, graph, pairs) if spec.capacities else [None] * len(pairs)
    return Source(
        nodes={f"n{node}": (float(x), float(y)) for node, (x, y) in enumerate(places)},
        links=[RawLink(f"n{a}", f"n{b}", size) for (a, b), size in zip(pairs, capacities, strict=True)],
    )


def _spanning_tree(lengths: np.ndarray) -> nx.Graph:
    from scipy.sparse.csgraph import minimum_spanning_tree

    return nx.Graph(zip(*(ends.tolist() for ends in minimum_spanning_tree(lengths).nonzero()), strict=True))


def _capacities(spec: Backbone, graph: nx.Graph, pairs: list[tuple[int, int]]) -> list[int]:
    """Start every link at the smallest size, and upgrade the busiest until the total is reached."""
    sizes = sorted(set(spec.capacities or []))
    total = spec.total_capacity or len(pairs) * sum(sizes) // len(sizes)
    if not sizes[0] * len(pairs) <= total <= sizes[-1] * len(pairs):
        span = f"{sizes[0] * len(pairs)} to {sizes[-1] * len(pairs)}"
        raise InputError(f"total_capacity is {total}, but these links add up to between {span}")
    traffic = {(min(edge), max(edge)): value for edge, value in nx.edge_betweenness_centrality(graph).items()}
    grade = dict.fromkeys(pairs, 0)
    left = total - sizes[0] * len(pairs)
    steps = [*np.diff(sizes).tolist(), total + 1]
    while affordable := [pair for pair in pairs if steps[grade[pair]] <= left]:
        busiest = max(affordable, key=lambda pair: traffic[pair] / (sizes[grade[pair]] + 1))
        left -= steps[grade[busiest]]
        grade[busiest] += 1
    return [sizes[grade[pair]] for pair in pairs]
