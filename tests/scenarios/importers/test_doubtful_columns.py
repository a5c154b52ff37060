"""A column whose meaning is in doubt may get a warning, but never keeps a scenario from loading."""

import json
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

from xfg.scenarios import InputError, load

DEMAND = {"demands": [{"from": "X", "to": "Y", "load": 1}]}
NETWORK = {"links": [{"from": "X", "to": "Y", "capacity": 9}, {"from": "Y", "to": "W", "capacity": 9}]}


def table(headings, first, second):
    """Save a table with the rows X-Y and Y-W, given their further cells, and return its file name."""
    Path("t.csv").write_text(f"{headings}\nX;Y;{first}\nY;W;{second}\n")
    return "t.csv"


def assert_warns(scenario, words):
    """Assert that the scenario's warnings contain the words, or that it has none if `words` is empty."""
    if words:
        assert words in " ".join(scenario.warnings)
    else:
        assert scenario.warnings == []


@pytest.mark.parametrize(
    ("headings", "first", "second", "words"),
    [
        ("1;2;cap", "10", "20", ""),
        (
            "from;to;cap;TE Metric",
            "10;5",
            "20;high",
            "`TE Metric`, these cannot be read and count as empty: high",
        ),
        ("from;to;cap;Cost", "10;5", "20;1.200", "`Cost`, these cannot be read"),
        ("from;to;cap;Status", "10;up", "20;#N/A", "`Status`, these cannot be read"),
        ("from;to;cap;Duct", "10;#REF!", "20;1", "`Duct`, these cannot be read"),
        ("from;to;cap;Rate Unit", "10;each", "20;month", "`Rate Unit`"),
        ("from;to;speed;Bandwidth", "10;5", "20;", "not from `Bandwidth`"),
        ("from;to;bw;Port Capacity", "10;50", "20;50", "not from `Port Capacity`"),
        ("source;to;cap;Neighbor", "10;p", "20;q", ""),
        ("Site A;Site Z;cap;NE A;NE Z", "10;p;q", "20;q;r", "`NE A`, `NE Z`"),
    ],
)
def test_links(headings, first, second, words):
    scenario = load({"network": {"file": table(headings, first, second)}, "traffic": DEMAND})
    assert [tuple(link) for link in scenario.links] == [("X-Y", "X", "Y", 10), ("Y-W", "Y", "W", 20)]
    assert_warns(scenario, words)


def test_a_bad_capacity_takes_the_default_unless_its_column_is_named():
    network = {"file": table("from;to;Port Speed", "10", "about 5"), "default_capacity": 7}
    scenario = load({"network": network, "traffic": DEMAND})
    assert [link.capacity for link in scenario.links] == [10, 7]
    assert_warns(scenario, "`Port Speed`, these cannot be read and count as empty: about 5 (Y-W)")
    for strict in ({"columns": {"capacity": "Port Speed"}}, {"default_capacity": None}):
        with pytest.raises(InputError, match=r"t\.csv:3: link Y-W: capacity is about 5"):
            load({"network": network | strict, "traffic": DEMAND})


@pytest.mark.parametrize(
    ("headings", "first", "second", "words"),
    [
        ("from;to;volume;QoS", "10;voice", "20;bulk", "`QoS` (voice, bulk) are not used"),
        ("from;to;volume;QoS;class", "10;EF;voice", "20;BE;voice", "not from `QoS`"),
        ("from;to;bw;Throughput", "10;1", "20;low", "not from `Throughput`"),
        ("from;to;volume;Year Built", "10;2019", "20;2021", "`Year Built`"),
        ("from;to;volume;Forecast Year", "10;", "20;2027", "`Forecast Year`"),
    ],
)
def test_demands(headings, first, second, words):
    traffic = {"file": table(headings, first, second)}
    scenario = load({"network": NETWORK, "classes": [{"name": "voice"}], "traffic": traffic})
    assert [row.load for row in scenario.aggregates] == [10, 20]
    assert_warns(scenario, words)


@pytest.mark.parametrize(("extra", "words"), [({}, ""), ({"size": 1}, "`size` is not used")])
def test_the_keys_of_a_demand_in_json(extra, words):
    demand = {"source": "X", "target": "Y", "demand_value": 4, "traffic_class": "video", **extra}
    Path("t.json").write_text(json.dumps({"demands": [demand]}))
    classes = [{"name": "voice"}, {"name": "video"}]
    scenario = load({"network": NETWORK, "classes": classes, "traffic": {"file": "t.json"}})
    assert [tuple(row) for row in scenario.aggregates] == [("X", "Y", "video", 4)]
    assert_warns(scenario, words)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Link budget": "item,dB\nfibre,3", "Data": "from,to,bw\nX,Y,10"},
        {"Old": "from,to,Port Speed\nX,Y,5", "New": "from,to,cap\nX,Y,10"},
        {"Flows": "from,to,Mbps\nX,Y,5", "Trunks": "from,to,Mbps\nX,Y,10"},
    ],
)
def test_sheets(sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("t.xlsx")
    assert [link.capacity for link in load({"network": {"file": "t.xlsx"}, "traffic": DEMAND}).links] == [10]


def graph_in(format, *edges):
    """Load the graph X-Y-W by way of a format, given the further attributes of its two edges."""
    graph = nx.Graph()
    for ends, data in zip(("XY", "YW"), edges, strict=True):
        graph.add_edge(*ends, capacity=10, **data)
    if format == "networkx":
        return load({"network": {"graph": graph}, "traffic": DEMAND})
    if format == "json":
        Path("g").write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    else:
        getattr(nx, f"write_{format}")(graph, "g")
    return load({"network": {"file": "g"}, "traffic": DEMAND})


@pytest.mark.parametrize("format", ["gml", "graphml", "json", "networkx"])
def test_an_edge_has_a_metric_a_status_and_risk_groups(format):
    risks = "1, 2" if format == "graphml" else [1, 2]
    scenario = graph_in(
        format, {"igp_metric": 2.5, "srlg": risks}, {"igp_metric": 7, "status": "down", "srlg": "2"}
    )
    assert [link.capacity for link in scenario.links] == [10, 0]
    assert scenario.metrics == {"X-Y": 2.5, "Y-W": 7}
    assert scenario.groups == {"1": ["X-Y"], "2": ["X-Y", "Y-W"]}
    assert len(scenario.warnings) == 1 and "their `status` is down: Y-W" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("weight", (1, 2), "`weight` is not used"),
        ("weight", (1, 1), ""),
        ("metric", ("hops", "hops"), "`metric` is not used"),
        ("status", ("up", "planned"), "used as if built"),
        ("LinkStatus", ("Current", "Existing"), ""),
    ],
)
def test_attributes_that_change_nothing(key, values, words):
    scenario = graph_in("gml", *({key: value} for value in values))
    assert ([link.capacity for link in scenario.links], scenario.metrics) == ([10, 10], {})
    assert_warns(scenario, words)


@pytest.mark.parametrize("metric", ["65,535", "65 535"])
def test_a_metric_may_part_its_thousands(metric):
    scenario = load(
        {"network": {"file": table("from;to;cap;TE Metric", "10;5", f"20;{metric}")}, "traffic": DEMAND}
    )
    assert (list(scenario.metrics.values()), scenario.warnings) == ([5, 65535], [])


def test_a_row_of_dashes_is_an_empty_row():
    scenario = load({"network": {"file": table("from;to;cap\n;;-", "10", "20")}, "traffic": DEMAND})
    assert [link.capacity for link in scenario.links] == [10, 20]
