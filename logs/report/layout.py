"""Where the nodes go on a map."""

import math
from collections import Counter

import networkx as nx
import numpy as np

from ...scenarios.scenario import Scenario


def place_nodes(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Positions with y upward: the given ones if most nodes have distinct ones, or else a seeded layout."""
    graph = nx.Graph(link[1:3] for link in scenario.links)
    graph.add_nodes_from(scenario.nodes)
    given = {name: place for name, place in scenario.nodes.items() if place}
    if list(given.values()).count((0, 0)) > 1:  # Public files put there the nodes that they cannot place.
        given = {name: place for name, place in given.items() if place != (0, 0)}
    if len(set(given.values())) < max(2, len(graph) / 2):
        places = _drawn(graph, scenario.seed % 2**32)
    else:
        places = _completed(graph, _projected(given))
    return {
        name: (float(f"{places[name][0]:.6g}"), float(f"{places[name][1]:.6g}")) for name in scenario.nodes
    }


def _drawn(graph: nx.Graph, seed: int) -> dict[str, np.ndarray]:
    """Each connected part by itself, sized by its nodes, in rows."""
    order = {name: index for index, name in enumerate(graph)}
    parts = [sorted(names, key=order.__getitem__) for names in nx.connected_components(graph)]
    places = {}
    x = 0.0
    y = 0.0
    row_height = 0.0
    for names in sorted(parts, key=len, reverse=True):
        part = nx.Graph()
        size = math.sqrt(len(names))
        part.add_nodes_from(names)
        part.add_edges_from(graph.edges(names))
        layout = nx.spring_layout(part, seed=seed, iterations=300 if len(names) < 300 else 50)
        layout = nx.kamada_kawai_layout(part, pos=layout) if 2 < len(names) < 300 else layout
        if x + size > 1.5 * math.sqrt(len(graph)):
            x = 0.0
            y = y - row_height
            row_height = 0.0
        places |= {name: 0.42 * size * layout[name] + (x + size / 2, y - size / 2) for name in names}
        x = x + size
        row_height = max(row_height, size)
    return places


def _projected(given: dict[str, tuple[float, float]]) -> dict[str, np.ndarray]:
    points = np.array(list(given.values()))
    if (np.abs(points) <= (180, 90)).all():
        points[:, 0] *= max(0.2, math.cos(math.radians(points[:, 1].mean())))
    return dict(zip(given, points - points.min(axis=0), strict=True))


def _completed(graph: nx.Graph, places: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Put nodes with no position among their neighbours, and fan out nodes that share one."""
    points = np.array(list(places.values()))
    missing = [name for name in graph if name not in places]
    places |= dict.fromkeys(missing, points.mean(axis=0))
    for index, name in enumerate(name for name in missing if not graph[name]):
        places[name] = 0.1 * points.max() * np.array([index % 10, -1 - index // 10])  # In rows under the map.
    for _ in range(30):
        for name in (name for name in missing if graph[name]):
            places[name] = np.mean([places[other] for other in graph[name]], axis=0)
    nudge = 0.025 * points.max()
    crowd = Counter[tuple[float, ...]]()
    for name, place in places.items():
        turn = crowd[spot := tuple(np.round(place / nudge * 4))]
        crowd[spot] += 1
        places[name] = place + nudge * math.sqrt(turn) * np.array(
            [math.cos(2.4 * turn), math.sin(2.4 * turn)]
        )
    return places
