"""The scenarios that the benchmarks run."""

from typing import Any

import networkx as nx

from xfg.scenarios import load

Scenario = dict[str, Any]

TWO_BIDDERS = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
    "market": {"mechanism": "clearing"},
}
"""The smallest useful market: two buyers with drawn values bid for one unit."""
BUSY_LINK = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 4}]},
    "traffic": {"demands": [{"from": "A", "to": "B", "load": 6}]},
    "live": {"policy": "shared", "duration": 100, "events": [{"at": 1, "scale": 10000}]},
}
"""A live run that looks tiny, but whose load grows to six million calls, too many for plain Python."""


def sndlib(name: str, capacity: int, scale: float) -> Scenario:
    """Return an SNDlib network with one capacity on all links, and its own demands times `scale`."""
    network = {"topohub": f"sndlib/{name}", "default_capacity": capacity}
    return {"network": network, "traffic": {"from_network": True, "scale": scale}}


def backbone(nodes: int) -> Scenario:
    """Return a backbone like backbone55, with as many links a node and about as much contention."""
    links = round(nodes * 71 / 55)
    size = round(10 * (nodes / 55) ** 1.5) * 1000
    shape = {"nodes": nodes, "links": links, "capacities": [size * n for n in (1, 2, 3, 4)]}
    return {
        "network": {"generate": {**shape, "total_capacity": round(links * 127 / 71) * size}},
        "classes": load("backbone55").to_dict()["classes"],
        "traffic": {"all_pairs": {"load": 1.0}},
    }


def scale_free(nodes: int) -> Scenario:
    """Return a meshed network with hubs, and twenty demands a node."""
    graph = nx.barabasi_albert_graph(nodes, 2, seed=1)
    links = [{"from": f"n{a}", "to": f"n{b}", "capacity": 200} for a, b in graph.edges]
    return {"network": {"links": links}, "traffic": {"all_pairs": {"load": 5, "sample": 20 * nodes}}}


def long_haul(nodes: int) -> Scenario:
    """Return a sparse network with long routes, and 10,000 demands."""
    shape = {"nodes": nodes, "links": nodes * 6 // 5, "capacities": [500, 4000, 20000]}
    return {
        "network": {"generate": {**shape, "total_capacity": 6000 * shape["links"]}},
        "traffic": {"all_pairs": {"load": 40, "sample": 10_000}},
    }


def without_direct_demand(scenario: Scenario) -> Scenario:
    """Return the scenario without the demands between neighbouring nodes."""
    written = load(scenario).to_dict()
    neighbours = {frozenset((row["from"], row["to"])) for row in written["network"]["links"]}
    demands = [row for row in written["traffic"]["demands"] if {row["from"], row["to"]} not in neighbours]
    return {**written, "traffic": {"demands": demands}}


def mixed(scenario: Scenario) -> Scenario:
    """Return the scenario at twice the size, with its traffic in classes of widths 1, 6 and 24."""
    classes = [{"name": f"w{width}", "bandwidth": width, "revenue": width} for width in (1, 6, 24)]
    network = {**scenario["network"], "default_capacity": 2 * scenario["network"]["default_capacity"]}
    traffic = {
        **scenario["traffic"],
        "scale": 2 * scenario["traffic"]["scale"],
        "mix": {row["name"]: 1 for row in classes},
    }
    return {"network": network, "classes": classes, "traffic": traffic}
