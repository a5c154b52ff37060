"""Scenario files load as they were meant, and bad ones are refused with their file, line and cause."""

import json
from pathlib import Path

import networkx as nx
import pytest
from samples import small

from xfg.market import check, run
from xfg.scenarios import InputError, examples, json_schema, load
from xfg.scenarios.text.numerals import parse_number

CLEAN = """\
version: 1
name: line
network:
  links:
    - {from: Oslo, to: Malmö, capacity: 30}
    - {from: Malmö, to: Kiel, capacity: 20}
traffic:
  demands:
    - {from: Oslo, to: Kiel, load: 7.5}
"""


def written(text, encoding="utf-8"):
    """Write the text to a scenario file, and return the file's name."""
    Path("net.yaml").write_bytes(text.encode(encoding))
    return "net.yaml"


@pytest.mark.parametrize("name", ["NO", "010", "1.10", "true", "1e3", "0x1F", "2026-01-01"])
def test_names_stay_text(name):
    quoted_in_demand = CLEAN.replace("from: Oslo, to: Kiel", f'from: "{name}", to: Kiel')
    scenario = load(written(quoted_in_demand.replace("Oslo", name)))
    assert list(scenario.nodes) == [name, "Malmö", "Kiel"]


@pytest.mark.parametrize(
    ("text", "value"), [("1e4", 10000), ("010", 10), ("10_000", 10000), ('"1,500"', 1500)]
)
def test_capacities(text, value):
    assert load(written(CLEAN.replace("30", text))).links[0].capacity == value


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("12,5", None, 12.5),
        ("1.234,5", None, 1234.5),
        ("1 234", None, 1234),
        ("1.234", ",", 1234),
        ("0,125", None, 0.125),
    ],
)
def test_numerals(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30", "30, capacity: 3", "5: `capacity` is given twice"),
        ("30", "30, Capacity: 3", "5: link Oslo-Malmö: `capacity` is given twice"),
        (
            "capacity: 30",
            "capasity: 30",
            "5: link Oslo-Malmö: unknown key `capasity`; did you mean `capacity`",
        ),
        ("30", "-3", "5: link Oslo-Malmö: capacity is -3; give a whole number of 0 or more"),
        ("30", "2.5", "5: link Oslo-Malmö: capacity is 2.5"),
        (", capacity: 20", "", "6: link Malmö-Kiel: it has no capacity"),
        ("7.5", ".nan", "9: demand Oslo-Kiel: load is .nan"),
        ("7.5", "7,5", "9: demand Oslo-Kiel: unknown key `5`; inside { } a comma"),
        ("7.5", '"7,500"', "9: demand Oslo-Kiel: load is 7,500; write 7500 or 7.500"),
        ("7.5", "1e9", "9: demand Oslo>Kiel/default: its load is 1e+09 erlangs; the limit is"),
        ("Kiel, load", "Keil, load", "9: demand Oslo-Keil: there is no node `Keil`; did you mean `Kiel`"),
        ("load", "class: gold, load", "9: demand Oslo-Kiel: there is no class `gold`"),
        ("version: 1", "version: 2", "1: this file has version 2"),
        ("  demands", "\tdemands", "8: not valid YAML"),
        ("name: line", "name: !!python/name:os.getcwd x", "2: the tag"),
        ("name: line", "market: {units: [8, 2]}", "2: market: units is a list; give auto, or"),
        ("name: line", "market: {mechanism: xgf}", "2: there is no mechanism `xgf`"),
        ("name: line", "classes: [{name: a, valuation: erlang}]", "2: there is no valuation `erlang`"),
        ("name: line", "name: " + "[" * 99 + "]" * 99, "2: nested deeper"),
        ("network:", "network:\n  topohub: sndlib/polska", "3: network: it has both links and topohub"),
        (CLEAN, "", "1: the file is empty"),
    ],
)
def test_bad_input_names_file_line_and_cause(xfg, old, new, message):
    answer = xfg("run", written(CLEAN.replace(old, new)), "--out", "out")
    assert answer.status == 2
    assert answer.err.startswith(f"net.yaml:{message}")
    assert not Path("out").exists()


def test_aliases_work_up_to_a_limit():
    anchored = CLEAN.replace("- {from: Oslo, to: M", "- &first {from: Oslo, to: M")
    text = anchored.replace("capacity: 20", "<<: *first")
    assert [link.capacity for link in load(written(text)).links] == [30, 30]
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
    with pytest.raises(InputError, match="aliases expand"):
        load(written(bomb))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_letter_case(encoding):
    clean = load(written(CLEAN))
    assert load(written(CLEAN.replace("\n", "\r\n").replace("capacity", "Capacity"), encoding)) == clean


def test_an_empty_link_blocks_with_a_warning():
    result = run(written(CLEAN.replace("30", "0")))
    assert result.aggregates[0]["blocking"] == 1
    assert "wholly blocked" in result.warnings[0]
    assert "Oslo-Kiel" in result.warnings[0]


def test_ids_of_parallel_and_reverse_links():
    scenario = small({"A-B": 1, "B-A": 2}, {"A-B": 1})
    scenario["network"]["links"].append({"from": "A", "to": "B", "capacity": 3})
    assert [link.id for link in load(scenario).links] == ["A-B", "B-A", "A-B#2"]
    duplex = load(scenario, set={"network.direction": "duplex"})
    assert [link.id for link in duplex.links] == ["A-B", "B-A#2", "B-A", "A-B#3", "A-B#2", "B-A#3"]


def test_demands_add_up_and_scale():
    scenario = load(small({"A-B": 1}, {"B-A": 1, "A-B": 2, "A-A": 5}), set={"traffic.scale": 2})
    assert scenario.aggregates == [("B", "A", "default", 6.0)]
    assert scenario.warnings == ["left out 1 self-demand(s)"]


def test_a_networkx_graph_is_a_network():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, 10, "capacity")
    facts = check({"network": graph, "traffic": {"all_pairs": {"load": 2}}})
    assert [facts[key] for key in ("nodes", "links", "aggregates", "capacity", "load")] == [4, 4, 6, 40, 12]
    directed = load({"network": graph.to_directed(), "traffic": {"all_pairs": {"load": 2}}})
    assert directed.direction == "one-way"


def test_backbone55_has_the_published_proportions():
    scenario = load("backbone55")
    facts = scenario.facts()
    assert [facts[key] for key in ("nodes", "links", "aggregates", "capacity")] == [55, 71, 8910, 1_270_000]
    assert {link.capacity for link in scenario.links} <= {10000, 20000, 30000, 40000}
    assert nx.is_connected(nx.Graph(link[1:3] for link in scenario.links))
    assert load("backbone55", seed=2).links == scenario.links
    assert load("backbone55", set={"network.generate.seed": 2}).links != scenario.links


@pytest.mark.parametrize("name", examples())
def test_examples_load_without_warnings(name):
    assert check(name)["warnings"] == []


def test_schema_names_the_keys():
    schema = json.loads(json.dumps(json_schema()))
    assert schema["required"] == ["network", "traffic"]
    assert set(schema["$defs"]["LinkRow"]["properties"]) >= {"id", "from", "to", "capacity"}
