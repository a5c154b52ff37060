"""Tests utilisation, and the baseline in which routers split traffic equally over routes of least metric."""

import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from xfg.logs import read_result
from xfg.market import run, run_study
from xfg.market.engine.outcome import admission_program
from xfg.scenarios import load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

PLANNING = Path(__file__).parents[3] / "inputs" / "planning"
STEADY = {"name": "data", "valuation": "fixed"}


def plan(links, demands, direction="one-way", **more):
    keys = "from", "to", "capacity", "metric"
    return {
        "network": {"direction": direction, "links": [dict(zip(keys, row, strict=False)) for row in links]},
        "classes": [STEADY],
        "traffic": {
            "demands": [dict(zip(("from", "to", "load", "class"), row, strict=False)) for row in demands]
        },
        "market": {"mechanism": "clearing"},
    } | more


def igp(result):
    return {row["id"]: row["igp_utilisation"] for row in result.links}


def plain_reference(scenario):
    """Return each link's utilisation and the most traffic that fits, by fractions, recursion and scipy."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(scenario.nodes)
    for link_id, a, b, capacity in scenario.links:
        if not capacity:
            continue
        weight = Fraction(scenario.metrics[link_id]).limit_denominator(100)
        graph.add_edge(a, b, link_id, weight=weight)
        if scenario.direction == "shared":
            graph.add_edge(b, a, link_id, weight=weight)

    def shares(node, far):
        edges = graph.out_edges(node, keys=True, data="weight")
        hops = [(b, link_id) for _, b, link_id, weight in edges if b in far and far[b] + weight == far[node]]
        found = Counter()
        for b, link_id in hops:
            found.update({link: share / len(hops) for link, share in (shares(b, far) | {link_id: 1}).items()})
        return dict(found)

    columns = []
    volumes = []
    for a, b, name, amount in scenario.aggregates:
        if a in (far := nx.shortest_path_length(graph, target=b, weight="weight")):
            columns.append(shares(a, far))
            volumes.append(amount * scenario.class_of[name].bandwidth)
    matrix = np.array([[column.get(link.id, 0) for column in columns] for link in scenario.links])
    room = np.array([link.capacity for link in scenario.links])
    most = linprog(-np.ones(len(volumes)), matrix, room, bounds=[(0, volume) for volume in volumes])
    return matrix @ volumes / np.maximum(room, 1), -most.fun


def random_market(seed):
    rng = random.Random(seed)
    nodes = "ABCDEFG"[: rng.randint(4, 7)]
    size = rng.choice([1, 1, 10**4, 10**9])
    metrics = rng.choice([[1], [1, 2, 3], [0.1, 0.2, 0.3], [1 / 3, 2 / 3, 1]])
    ends = [*nx.utils.pairwise(nodes), *(rng.sample(nodes, 2) for _ in range(rng.randint(2, 9)))]
    links = [(*pair, size * rng.choice([0, 5, 10, 10, 40, 40]), rng.choice(metrics)) for pair in ends]
    pairs = [(a, b) for a in nodes for b in nodes if a != b and rng.random() < 0.6]
    demands = [(*pair, size * rng.uniform(0.1, 4), rng.choice(["data", "wide"])) for pair in pairs]
    classes = [STEADY, {**STEADY, "name": "wide", "bandwidth": 3, "revenue": 7}]
    return load(plan(links, demands, rng.choice(["shared", "duplex", "one-way"]), classes=classes))


@pytest.mark.parametrize("rough_steps", [None, 0, 3, 100])
@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_a_plain_reference_however_poor_the_first_guess(
    seed, rough_steps, monkeypatch, forget
):
    if rough_steps is not None:
        monkeypatch.setattr(admission_program, "_FEW", 0)
        monkeypatch.setattr(admission_program, "_ROUGH_STEPS", rough_steps)
    forget()
    scenario = random_market(seed)
    result = run(scenario)
    (utilisation, carried) = plain_reference(scenario)
    assert list(igp(result).values()) == pytest.approx(utilisation, rel=1e-9)
    assert result.traffic["igp_carried"] == pytest.approx(carried, rel=1e-7)


def test_parallel_links_share_the_load_in_every_output(xfg):
    links, traffic = (PLANNING / f"ecmp-baseline-{part}.csv" for part in ("links", "traffic"))
    xfg("new", "s.yaml", "--from", links, "--traffic", traffic)
    xfg("run", "s.yaml", "--out", "out")
    result = read_result("out")
    assert result.traffic["igp_carried"] == 150e9
    result.write_graphml("graph.graphml")
    edges = pd.DataFrame(data for *_, data in nx.read_graphml("graph.graphml").edges(data=True))
    for table in (
        pd.DataFrame(result.links),
        pd.read_csv("out/links.csv"),
        result.to_frames()["links"],
        edges,
    ):
        assert [share for share in table.igp_utilisation if share] == [0.75, 0.75]
        assert table.utilisation.tolist() == pytest.approx((1 - table.spare / table.capacity).tolist())


def test_traffic_is_split_at_each_hop_and_not_over_whole_routes():
    links = [(a, b, 10, 1) for a, b in ("AB", "AC", "BD", "CD", "CD")]
    result = run(plan(links, [("A", "D", 24)]))
    assert list(igp(result).values()) == [1.2, 1.2, 1.2, 0.6, 0.6]
    assert result.traffic["igp_carried"] == 20


@pytest.mark.parametrize("direction", ["shared", "duplex"])
@pytest.mark.parametrize("last", [0, 10])
def test_metrics_of_nothing_send_no_traffic_in_circles(direction, last):
    links = [("A", "B", 10, 0), ("B", "C", 10, 0), ("C", "A", 10, 0), ("C", "D", 10, last)]
    result = run(plan(links, [("A", "D", 4), ("B", "D", 2)], direction))
    assert {link_id: share for link_id, share in igp(result).items() if share} == {
        "B-C": 0.2,
        "C-A" if direction == "shared" else "A-C": 0.4,
        "C-D": 0.6,
    }


def test_a_link_of_no_capacity_is_routed_around_and_needs_no_metric():
    links = [("A", "B", 0, 1), ("A", "B", 0), ("A", "B", 10, 5), ("C", "A", 10, 1)]
    result = run(plan(links, [("A", "B", 4), ("A", "C", 3)]))
    assert [(row["utilisation"], row["igp_utilisation"]) for row in result.links] == [
        (share, share) for share in (0, 0, 0.4, 0)
    ]
    assert (result.traffic["offered"], result.traffic["igp_carried"]) == (7, 4)


def test_a_missing_metric_is_named_and_not_guessed():
    result = run(plan([("A", "B", 10, 1), ("B", "C", 10)], [("A", "C", 4)]))
    assert "igp_carried" not in result.traffic
    assert "igp_utilisation" not in result.links[0]
    [warning] = result.warnings
    assert warning.startswith("today's routing is not worked out, as 1 link(s) have no `metric`: B-C;")


def test_other_traffic_counts_at_its_mean_beside_steady_traffic():
    video = {"name": "video", "bandwidth": 4, "valuation": "vbr", "params": {"mean": 1}}
    demands = [("A", "B", 10, "data"), ("A", "B", 3, "calls"), ("A", "B", 5, "video")]
    scenario = plan([("A", "B", 20, 1)], demands, classes=[STEADY, {"name": "calls", "bandwidth": 2}, video])
    scenario["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "value": 1, "quantity": 4}]
    result = run(scenario)
    assert (igp(result), result.traffic["igp_carried"]) == ({"A-B": 1.25}, pytest.approx(20))


def test_there_is_no_baseline_without_steady_traffic_or_in_a_live_run():
    calls = plan([("A", "B", 10, 1)], [("A", "B", 4)], classes=[{"name": "calls"}])
    live = run(calls | {"live": {"duration": 5, "events": [{"at": 2, "fail": "A-B"}]}})
    assert ["igp_utilisation" in result.links[0] for result in (run(calls), live)] == [False, False]
    assert live.links[0]["utilisation"] == 0


@pytest.mark.parametrize("mechanism", ["xfg", "dealer", "shortest-path", "double-auction", "vcg", "kelly"])
def test_it_is_the_same_under_any_mechanism_and_over_sessions(mechanism):
    links = [("A", "B", 4, 1), ("B", "C", 8, 1), ("A", "C", 8, 2)]
    result = run(plan(links, [("A", "C", 10)], market={"mechanism": mechanism, "sessions": 2}))
    assert (list(igp(result).values()), result.traffic["igp_carried"]) == ([1.25, 0.625, 0.625], 8)
    for row in result.links:
        held = sum(lsp["bandwidth"] for lsp in result.lsps if row["id"] in lsp["links"])
        assert row["utilisation"] == held / row["capacity"]


@pytest.mark.slow
def test_the_bundled_study_measures_the_plan_beside_todays_routing():
    study = run_study("routing-gain", "out", jobs=1)
    for cell in study.cells:
        utilisation, carried = plain_reference(load("carrier", set={"traffic.scale": cell["traffic.scale"]}))
        assert cell["igp_peak_mean"] == pytest.approx(max(utilisation))
        assert cell["igp_carried_mean"] == pytest.approx(carried * 1e6)
        assert cell["igp_carried_share_mean"] <= cell["carried_share_mean"] + 1e-9
        assert cell["peak_mean"] <= 1
    assert "75.4%" in study.summary()
