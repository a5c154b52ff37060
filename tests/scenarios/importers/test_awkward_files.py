"""`xfg new --from` drafts the right scenario from easily misread files. Amounts are sums, in Mbit/s."""

from pathlib import Path

import pytest

from xfg.scenarios import load

FILES = Path(__file__).parents[2] / "inputs" / "files"


@pytest.fixture
def drafted(xfg):
    def draft(network, traffic=None):
        options = ["--traffic", FILES / traffic] if traffic else []
        answer = xfg("new", "net.yaml", "--from", FILES / network, *options)
        assert answer.status == 0, answer.err
        assert "  unit: 1 Mbit/s" in Path("net.yaml").read_text()
        return load("net.yaml")

    return draft


@pytest.mark.parametrize(
    ("network", "traffic", "volume"),
    [
        ("sum-links.csv", "sum-matrix.csv", 12_000),
        ("links.csv", "time-column.csv", 7000),
        ("links.csv", "unit-bytes.csv", 2400),
        ("links.csv", "bits-per-second.xml", 5),
        ("links.csv", "matrix-not-square.csv", 6000),
        ("links.csv", "matrix-remarks.csv", 12_000),
        ("demands-beside-links.json", None, 7),
    ],
)
def test_the_traffic(drafted, network, traffic, volume):
    scenario = drafted(network, traffic)
    assert sum(row.load for row in scenario.aggregates) * scenario.classes[0].bandwidth == pytest.approx(
        volume
    )


@pytest.mark.parametrize(
    ("network", "nodes", "links", "capacity"),
    [
        ("unit-in-footer.csv", "Ayr Bath Cork", 3, 150_000),
        ("unit-in-title.csv", "Ayr Bath Cork", 2, 50_000),
        ("unit-in-sheet-name.xlsx", "Ayr Bath Cork", 2, 50_000),
        ("hidden-sheet.xlsx", "Ayr Bath Cork", 2, 300),
        ("tabs-and-spaces.txt", "Ayr Bath Cork", 3, 600),
        ("bundles.csv", "Ayr Bath Cork", 3, 160_000),
        ("site-and-router.csv", "ayr-1 bath-1 bath-2 cork-1", 3, 120_000),
        ("reservable.tsv", "A B C", 4, 100),
        ("yed-groups.graphml", "Ayr Bath Cork", 2, 200),
        ("ampersand.gml", "Bath Metro&regional", 1, 10_000),
    ],
)
def test_the_network(drafted, network, nodes, links, capacity):
    scenario = drafted(network)
    assert sorted(scenario.nodes) == nodes.split()
    listed = scenario.to_dict()["network"]["links"]
    assert (len(listed), sum(row["capacity"] for row in listed)) == (links, capacity)


def test_a_time_column_is_drafted_as_a_live_series(drafted):
    scenario = drafted("links.csv", "time-column.csv")
    width = scenario.classes[0].bandwidth
    series = scenario.live["matrices"]["series"]
    assert [width * sum(row["load"] for row in matrix) for matrix in series] == [3500, 7000, 10_500, 7000]
    assert scenario.live["duration"] == 4


def test_a_formula_with_no_value_is_named(xfg):
    answer = xfg("new", "--from", FILES / "links.csv", "--traffic", FILES / "formulas.xlsx")
    assert answer.status == 2
    assert "cell D2 is a formula with no stored value" in answer.err


def test_one_directed_edge_runs_one_way(drafted):
    scenario = drafted("one-edge-directed.graphml")
    assert scenario.direction == "one-way"
    assert sorted(link[1:3] for link in scenario.links) == [
        ("Ayr", "Bath"),
        ("Bath", "Ayr"),
        ("Bath", "Cork"),
    ]
    shared = load("net.yaml", set={"network.direction": "shared"})
    assert any("run both ways" in warning and "Bath-Cork" in warning for warning in shared.warnings)
