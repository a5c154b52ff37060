"""The importers read what graph formats say beyond their nodes and edges, such as units and demands."""

import json
import math
from pathlib import Path

import pytest

from xfg.scenarios import InputError, load

NODES = [{"id": name} for name in "ABC"]
LINKS = [{"source": a, "target": b, "capacity": 9} for a, b in ("AB", "BC")]
STAR = """graph [
  node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ] node [ id 3 label "J" hyperedge 1 ]
  edge [ source 0 target 3 LinkSpeed "155" LinkSpeedUnits "M" ]
  edge [ source 1 target 3 LinkSpeed "2.5" LinkSpeedUnits "G" LinkStatus "Planned" ]
  edge [ source 2 target 3 capacity_gbps 1 ]
]"""


def read(text, traffic=None, **keys):
    Path("file").write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return load({"network": {"file": "file", **keys}, "traffic": traffic or {"all_pairs": {"load": 1}}})


@pytest.mark.parametrize(
    "traffic", [{"all_pairs": {"load": 1}}, {"gravity": {"total": 3, "weights": "degree"}}]
)
def test_junctions_get_no_made_up_traffic(traffic):
    scenario = read(STAR, traffic, default_capacity=1)
    assert [(row.source + row.target, row.load) for row in scenario.aggregates] == [
        ("AB", 1),
        ("AC", 1),
        ("BC", 1),
    ]


def test_link_speeds_and_planned_links():
    scenario = read(STAR)
    assert [link.capacity for link in scenario.links] == [155, 2500, 1000]
    assert scenario.warnings == ["file: 1 link(s) are marked as planned, and are used as if built: B-J"]


def test_topohubs_copy_of_a_zoo_network_says_what_it_lacks():
    network = {"topohub": "topozoo/SwitchL3", "default_capacity": 1}
    assert (
        "lacks at least 12" in load({"network": network, "traffic": {"all_pairs": {"load": 1}}}).warnings[0]
    )


@pytest.mark.parametrize(
    "part",
    [
        {"demands": [{"from": "A", "to": "C", "volume": 7}]},
        {"Traffic": [{"src": "A", "dst": "C", "rate_kbps": 7000}]},
        {"demands": [["A", "C", 7]]},
        {"demands": {"A": {"C": 0.007}}, "demand_unit": "Gbit/s"},
        {"graph": {"demands": [{"source": "A", "target": "C", "load": 7}]}},
        {"traffic_matrix": [[0, 0, 7], [0, 0, 0], [0, 0, 0]]},
        {"demands": [{"from": "A", "to": "C", "value": 5 + time, "time": time} for time in (1, 3)]},
    ],
)
def test_demands_beside_the_links(part):
    scenario = read({"nodes": NODES, "links": LINKS, **part}, {"from_network": True})
    assert [(row.source, row.target, row.load) for row in scenario.aggregates] == [("A", "C", 7)]


def test_other_lists_are_reported_and_repeated_keys_refused():
    assert read({"nodes": NODES, "links": LINKS, "calls": [1]}).warnings == [
        "file: these parts are not used: calls"
    ]
    with pytest.raises(InputError, match="`links` is given twice"):
        read('{"nodes": [], "links": [], "links": []}')


def test_nan_is_a_missing_attribute():
    nodes = [{**node, "lat": math.nan, "name": math.nan} for node in NODES]
    links = [LINKS[0], {**LINKS[1], "capacity": math.nan, "delay": math.inf}]
    scenario = read({"nodes": nodes, "links": links}, default_capacity=4)
    assert [(link.id, link.capacity) for link in scenario.links] == [("A-B", 9), ("B-C", 4)]


def test_a_json_scenario_with_escaped_surrogate_pairs():
    links = [{"from": "A😀", "to": "\\ud83d\\ude00", "capacity": 1}]
    Path("net.json").write_text(
        json.dumps({"network": {"links": links}, "traffic": {"all_pairs": {"load": 1}}})
    )
    assert list(load("net.json").nodes) == ["A😀", "\\ud83d\\ude00"]


@pytest.mark.parametrize(
    ("arrows", "direction", "ends"),
    [(("none", "none"), "shared", ("a", "b")), (("standard", "none"), "one-way", ("b", "a"))],
)
def test_yeds_arrowheads_and_edge_labels(arrows, direction, ends):
    scenario = read(
        '<graphml xmlns:y="y"><graph edgedefault="directed"><node id="a"/><node id="b"/>'
        '<edge source="a" target="b"><data key="d"><y:PolyLineEdge><y:Arrows source="{}" target="{}"/>'
        "<y:EdgeLabel>2x10G</y:EdgeLabel></y:PolyLineEdge></data></edge></graph></graphml>".format(*arrows)
    )
    assert (scenario.direction, scenario.links[0][1:4]) == (direction, (*ends, 20_000))


@pytest.mark.parametrize(("unit", "size"), [("MBITPERSEC", 1), ("GBITSPERSEC", 1000), ("MBYTEPERSEC", 8)])
def test_sndlibs_directed_links_and_units(unit, size):
    links = "L1 ( A B ) 10 0 0 0 ( )\nL2 ( B A ) 4 0 0 0 ( )"
    scenario = read(f"META (\nunit = {unit}\n)\nNODES (\nA\nB\n)\nLINKS (\n{links}\n)")
    assert (scenario.direction, [link.capacity for link in scenario.links]) == (
        "one-way",
        [10 * size, 4 * size],
    )


def test_pyntms_last_columns_need_no_headings():
    head = "INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tname\tcost\tcapacity\n"
    scenario = read(head + "A\tB\tab\t1\t100\tT\t30\nB\tA\tba\t1\t100\tFalse\n")
    assert [link.capacity for link in scenario.links] == [30, 0]
    with pytest.raises(InputError, match="file:3: link A-B: rsvp_enabled is maybe"):
        read(head.replace("capacity", "capacity\trsvp_enabled") + "A\tB\tab\t1\t100\tmaybe")
