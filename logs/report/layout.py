"""Places the nodes on a report's map: at their own coordinates, or else by a force-directed layout."""

import math
from collections import Counter

import networkx as nx
import numpy as np

from ...scenarios.scenario import Scenario

_Places = dict[str, np.ndarray]
"""The x and y of each node, by name."""

_LARGE_COMPONENT = 300
"""The number of nodes from which a connected part of a map is laid out by a quicker, rougher method.

The work of a layout grows with the square of the nodes.
"""
_SPRING_ITERATIONS = 300
_SPRING_ITERATIONS_IF_LARGE = 50
_COMPONENT_RADIUS = 0.42
"""The radius of a connected part of the network on a map, as a share of the side of its allotted square.

A value under 0.5 leaves a gap between neighbouring parts.
"""
_ROW_WIDTH = 1.5
"""The width at which a map starts a new row of the network's disconnected parts.

It is a multiple of the side of one square with the area of all the parts.
"""

_LEAST_LONGITUDE_SCALE = 0.2
"""The smallest factor by which a map scales longitudes, so that one near a pole does not shrink to a line."""
_ISOLATED_PER_ROW = 10
"""How many nodes with neither a position nor a link go in each row under the map."""
_SMOOTHING_SWEEPS = 30
"""How many times each node without coordinates is moved to the mean position of its neighbours on a map.

Repeating the move lets a chain of such nodes even out.
"""
_FAN_SPACING = 0.025
"""How far apart nodes that share a position are drawn, as a share of the map's size."""
_GOLDEN_ANGLE = 2.4
"""The angle in radians between successive nodes on the spiral that separates nodes at one map position.

It packs them like a sunflower's seeds.
"""


def place_nodes(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Return each node's x and y on a map, with y upward.

    The scenario's coordinates are used if at least half the nodes have distinct ones. Otherwise the layout is
    drawn from the scenario's seed.
    """
    graph = nx.Graph((link.source, link.target) for link in scenario.links)
    graph.add_nodes_from(scenario.nodes)
    given = {name: place for name, place in scenario.nodes.items() if place}
    if list(given.values()).count((0, 0)) > 1:
        # Public data sets put the nodes that they cannot place at (0, 0).
        given = {name: place for name, place in given.items() if place != (0, 0)}

    if len(set(given.values())) < max(2, len(graph) / 2):
        places = _force_directed(graph, scenario.seed % 2**32)
    else:
        places = _projected(given)
        map_size = np.array(list(places.values())).max()
        _place_the_rest(graph, places, map_size)
        _fan_out(places, _FAN_SPACING * map_size)

    # Six digits are finer than any screen, and keep the page small.
    return {
        name: (float(f"{places[name][0]:.6g}"), float(f"{places[name][1]:.6g}")) for name in scenario.nodes
    }


def _force_directed(graph: nx.Graph, seed: int) -> _Places:
    """Lay out each connected component in a square sized for its nodes, and put the squares in rows."""
    order = {name: index for index, name in enumerate(graph)}
    components = [sorted(names, key=order.__getitem__) for names in nx.connected_components(graph)]
    row_width = _ROW_WIDTH * math.sqrt(len(graph))

    places = {}
    left = 0.0
    top = 0.0
    row_height = 0.0
    for names in sorted(components, key=len, reverse=True):
        side = math.sqrt(len(names))
        if left + side > row_width:
            left = 0.0
            top -= row_height
            row_height = 0.0
        layout = _component_layout(graph, names, seed)
        middle = (left + side / 2, top - side / 2)
        places |= {name: _COMPONENT_RADIUS * side * layout[name] + middle for name in names}
        left += side
        row_height = max(row_height, side)
    return places


def _component_layout(graph: nx.Graph, names: list[str], seed: int) -> _Places:
    """Return map positions, from -1 to 1, for the nodes `names` of one connected part of the network.

    It uses a spring layout, which Kamada-Kawai then refines unless the part is large or has under three
    nodes.
    """
    component = nx.Graph()
    component.add_nodes_from(names)
    component.add_edges_from(graph.edges(names))
    if len(names) >= _LARGE_COMPONENT:
        return nx.spring_layout(component, seed=seed, iterations=_SPRING_ITERATIONS_IF_LARGE)
    layout = nx.spring_layout(component, seed=seed, iterations=_SPRING_ITERATIONS)
    return nx.kamada_kawai_layout(component, pos=layout) if len(names) > 2 else layout


def _projected(given: dict[str, tuple[float, float]]) -> _Places:
    """Return nodes' coordinates as map positions that start at 0.

    If they can be longitudes and latitudes, the longitudes are scaled to the mean latitude.
    """
    points = np.array(list(given.values()))
    if (np.abs(points) <= (180, 90)).all():
        mean_latitude = math.radians(points[:, 1].mean())
        points[:, 0] *= max(_LEAST_LONGITUDE_SCALE, math.cos(mean_latitude))
    return dict(zip(given, points - points.min(axis=0), strict=True))


def _place_the_rest(graph: nx.Graph, places: _Places, map_size: float) -> None:
    """Add to `places` a map position for each node that lacks one.

    Such a node goes among its neighbours, or under the map if it has no link.
    """
    middle = np.array(list(places.values())).mean(axis=0)
    missing = [name for name in graph if name not in places]
    places |= dict.fromkeys(missing, middle)

    isolated = [name for name in missing if not graph[name]]
    spacing = 1 / _ISOLATED_PER_ROW * map_size
    for index, name in enumerate(isolated):
        row, column = divmod(index, _ISOLATED_PER_ROW)
        places[name] = spacing * np.array([column, -1 - row])

    linked = [name for name in missing if graph[name]]
    for _ in range(_SMOOTHING_SWEEPS):
        for name in linked:
            places[name] = np.mean([places[neighbour] for neighbour in graph[name]], axis=0)


def _fan_out(places: _Places, spacing: float) -> None:
    """Spread map nodes that lie at about the same position along a spiral, so that each can be seen.

    Positions count as the same if they round alike on a grid of a quarter of `spacing`.
    """
    crowd_at = Counter[tuple[float, ...]]()
    for name, place in places.items():
        spot = tuple(np.round(place / spacing * 4))
        earlier = crowd_at[spot]
        crowd_at[spot] += 1
        angle = _GOLDEN_ANGLE * earlier
        places[name] = place + spacing * math.sqrt(earlier) * np.array([math.cos(angle), math.sin(angle)])
