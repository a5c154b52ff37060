"""Steady traffic, routing metrics and the summary in rates."""

import csv
import random
from itertools import pairwise
from pathlib import Path

import highspy
import networkx as nx
import pytest
from samples import INPUTS, small

from xfg.logs import read_result, replay
from xfg.market import run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

STEADY = [{"name": "data", "valuation": "fixed"}]


def steady_network(seed, size=1):
    """Return a random scenario of seven nodes, with steady traffic and a metric on every link."""
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(7, 4, 0.5, seed=seed)
    links = [
        {
            "from": f"n{a}",
            "to": f"n{b}",
            "capacity": size * rng.randint(2000, 9000),
            "metric": rng.randint(1, 99),
        }
        for a, b in graph.edges
    ]
    demands = [
        {"from": f"n{a}", "to": f"n{b}", "volume": size * rng.randint(500, 9000)}
        for a in graph
        for b in graph
        if a < b and rng.random() < 0.7
    ]
    return {"network": {"links": links}, "classes": STEADY, "traffic": {"demands": demands}}


def graph_of(scenario):
    return nx.Graph((row["from"], row["to"], row) for row in scenario["network"]["links"])


def most_carried(scenario):
    """Return the most traffic that can be carried, by a linear program over every loop-free route."""
    graph = graph_of(scenario)
    users = {}
    solver = highspy.Highs()
    solver.silent()
    flows = []
    for row in scenario["traffic"]["demands"]:
        routes = list(nx.all_simple_paths(graph, row["from"], row["to"]))
        mine = [solver.addVariable() for _ in routes]
        flows += mine
        solver.addConstr(sum(mine) <= row["volume"])
        for flow, route in zip(mine, routes, strict=True):
            for hop in pairwise(route):
                users.setdefault(tuple(sorted(hop)), []).append(flow)
    for hop, crossing in users.items():
        solver.addConstr(sum(crossing) <= graph.edges[hop]["capacity"])
    solver.maximize(sum(flows))
    return solver.getObjectiveValue()


@pytest.mark.parametrize("seed", range(5))
def test_clearing_carries_what_a_linear_program_does(seed):
    scenario = steady_network(seed)
    result = run(scenario, "out", set={"market.mechanism": "clearing"})
    best = most_carried(scenario)
    assert best * 0.999 <= result.traffic["carried"] <= best + 1e-6 <= result.bound + 1e-3
    assert result.traffic["offered"] == sum(row["volume"] for row in scenario["traffic"]["demands"])
    assert replay("out").lsps == result.lsps


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["xfg", "dealer", "clearing", "shortest-path"])
def test_the_work_does_not_follow_the_size_of_the_volumes(mechanism):
    modest, huge = (run(steady_network(1, size), set={"market.mechanism": mechanism}) for size in (1, 10**7))
    assert huge.bound == pytest.approx(modest.bound * 1e7, rel=1e-3)
    assert huge.revenue >= 0.95 * modest.revenue * 1e7
    assert huge.rounds < 10 * modest.rounds + 100


@pytest.mark.parametrize(
    "mechanism", ["xfg", "dealer", "clearing", "shortest-path", "double-auction", "vcg", "kelly"]
)
def test_every_mechanism_carries_steady_traffic_that_fits(mechanism):
    scenario = small({"A-B": 10, "B-C": 10}, {"A-B": 3, "A-C": 5, "B-C": 4}, classes=STEADY)
    result = run(scenario, "out", set={"market.mechanism": mechanism})
    assert result.revenue == result.traffic["carried"] == replay("out").revenue == 12
    assert not any("not carried" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["shade", "zic", "zip"])
def test_strategies_bid_for_steady_traffic(strategy):
    result = run(steady_network(2), "out", set={"agents": [{"strategy": strategy}]})
    assert 0.5 * result.bound < result.revenue <= result.bound
    assert replay("out").revenue == pytest.approx(result.revenue)


def test_the_summary_says_what_is_not_carried_and_what_more_capacity_is_worth():
    scenario = small({"Ayr-Bath": "10G", "Bath-Cork": "4G"}, {}, classes=STEADY)
    scenario["traffic"]["demands"] = [{"from": "Ayr", "to": "Cork", "volume": "5G"}]
    result = run(scenario, "out", set={"market.mechanism": "clearing"})
    assert result.traffic == {"unit": 1e6, "offered": 5e9, "carried": 4e9, "not_carried": 1e9}
    assert "1 Gbit/s (20.00%) of the traffic is not carried" in result.warnings[-1]
    lines = [" ".join(line.split()) for line in result.summary().splitlines()]
    assert "Ayr to Cork 5 Gbit/s 1 Gbit/s 80.0%" in lines
    assert "Bath-Cork 4 Gbit/s 100.0%" in lines
    assert "Bath-Cork 1 Gbit/s 1 Gbit/s more" in lines
    (row,) = csv.DictReader(Path("out/lsps.csv").read_text().splitlines())
    assert row["nodes"] == "Ayr|Bath|Cork"
    assert read_result("out") == result


@pytest.mark.parametrize("seed", range(4))
def test_routes_by_metric_are_as_short_as_networkx_finds(seed):
    scenario = steady_network(seed)
    graph = graph_of(scenario)
    result = run(scenario, set={"market": {"mechanism": "shortest-path", "params": {"by": "metric"}}})
    metrics = {f"{row['from']}-{row['to']}": row["metric"] for row in scenario["network"]["links"]}
    assert result.lsps
    for lsp in result.lsps:
        shortest = nx.shortest_path_length(graph, lsp["from"], lsp["to"], "metric")
        assert sum(metrics[link] for link in lsp["links"]) == shortest


def test_routing_by_metric_needs_every_metric():
    with pytest.raises(InputError, match="3 of 3 links have no `metric`"):
        run("triangle", set={"market": {"mechanism": "shortest-path", "params": {"by": "metric"}}})


@pytest.mark.parametrize(
    "text",
    [
        "from,to,capacity,IGP metric\nA,B,10,7\n",
        "NODES 2\nlabel x y\nA 0 0\nB 1 1\n\nEDGES 1\nlabel src dest weight bw delay\nL 0 1 7 10000 1\n",
    ],
    ids=["table", "repetita"],
)
def test_metrics_are_read_from_files(text):
    Path("links.txt").write_text(text)
    scenario = load({"network": {"file": "links.txt"}, "traffic": {"all_pairs": {"load": 1}}})
    assert [row["metric"] for row in scenario.to_dict()["network"]["links"]] == [7]


@pytest.mark.parametrize(
    "rows", ["A;B;10;1.200\nB;C;2,5;15", "A\tB\t10\t1,200\nB\tC\t2.5\t15", "A;B;10;1.200\nB;C;2;15,0"]
)
def test_metrics_follow_the_tables_decimal_mark(rows):
    Path("links.txt").write_text(rows[1].join(["from", "to", "capacity", "metric\n"]) + rows)
    scenario = load({"network": {"file": "links.txt"}, "traffic": {"all_pairs": {"load": 1}}})
    assert [row["metric"] for row in scenario.to_dict()["network"]["links"]] == [1200, 15]


@pytest.mark.parametrize(
    ("links", "demands", "carried"),
    [("small-demands-links", "small-demands", 2e8), ("both-ways-links", "both-ways-demands", 16e9)],
)
def test_measured_volumes_that_fit_are_all_carried(xfg, links, demands, carried):
    files = "--from", INPUTS / f"files/{links}.csv", "--traffic", INPUTS / f"files/{demands}.csv"
    xfg("new", "steady.yaml", *files)
    assert run("steady.yaml").traffic["carried"] == carried
    xfg("new", "calls.yaml", *files, "--calls")
    assert [kind.valuation for kind in load("calls.yaml").classes] == ["erlang-b"]
