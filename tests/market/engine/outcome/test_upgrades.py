"""What to upgrade, against a plain linear program over every loop-free route."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from samples import small
from scipy.optimize import linprog

from xfg.logs import read_result
from xfg.market import run
from xfg.market.engine.outcome import upgrades
from xfg.scenarios import load
from xfg.scenarios.scenario import circuits_of

pytestmark = pytest.mark.compiled

STEADY = [{"name": "data", "valuation": "fixed"}]


def plan(links, demands, **extra):
    """Return a small scenario with steady traffic, for the `clearing` mechanism."""
    return small(links, demands, classes=STEADY, market={"mechanism": "clearing"}, **extra)


def random_plan(seed, size=1):
    """Return a random scenario with steady traffic, in which some links are parallel, empty or costly.

    There are few distinct capacities, so that links fill together.
    """
    rng = random.Random(seed)
    names = "ABCDEF"
    revenues = rng.choice([[1], [1], [1, 5], [0.5, 2, 3]])
    is_costly = rng.random() < 0.3

    def ends():
        return dict(zip(("from", "to"), rng.sample(names, 2), strict=True))

    def link():
        row = {**ends(), "capacity": size * rng.choice([0, 4, 4, 4, 4, 8, 30])}
        if is_costly and size == 1 and row["capacity"] and rng.random() < 0.3:
            return row | {"costs": sorted(rng.choices([0, 0.1, 0.4], k=row["capacity"]))}
        return row | {"cost": rng.choice([0, 0.1, 0.3])} if is_costly else row

    direction = rng.choice(["shared", "duplex", "one-way"])
    return {
        "seed": seed,
        "network": {
            "direction": direction,
            "nodes": list(names),
            "links": [link() for _ in range(rng.randint(5, 8) + 4 * (direction == "one-way"))],
        },
        "classes": [
            {"name": f"c{index}", "valuation": "fixed", "revenue": one} for index, one in enumerate(revenues)
        ],
        "traffic": {
            "demands": [
                {**ends(), "class": f"c{rng.randrange(len(revenues))}", "load": size * rng.randint(1, 14)}
                for _ in range(rng.randint(2, 6))
            ]
        },
        "market": {"mechanism": "clearing"},
    }


def gain_of(scenario):
    """Return a function that says what more units on some circuits add to the most that any plan earns."""
    scenario = load(scenario)
    graph = nx.MultiGraph() if scenario.direction == "shared" else nx.MultiDiGraph()
    graph.add_nodes_from(scenario.nodes)
    graph.add_edges_from((link.source, link.target, link.id, {}) for link in scenario.links)
    routes = [
        (row, [link_id for _, _, link_id in route])
        for row in scenario.aggregates
        for route in nx.all_simple_edge_paths(graph, row.source, row.target)
    ]

    def best(more):
        supply = []
        for link_id, _, _, capacity in scenario.links:
            units = capacity + more.get(link_id, 0)
            listed = scenario.unit_costs.get(link_id, ())
            last = listed[-1] if listed else scenario.costs.get(link_id, 0)
            supply += [
                *((link_id, cost, 1) for cost in listed[:units]),
                (link_id, last, max(0, units - len(listed))),
            ]
        limits = [[own == row for own, _ in routes] + [0] * len(supply) for row in scenario.aggregates]
        limits += [
            [link.id in route for _, route in routes] + [-(link_id == link.id) for link_id, _, _ in supply]
            for link in scenario.links
        ]
        return -linprog(
            [-scenario.revenue_of(row.key) for row, _ in routes] + [cost for _, cost, _ in supply],
            np.array(limits, float),
            [row.load for row in scenario.aggregates] + [0] * len(scenario.links),
            bounds=[(0, None)] * len(routes) + [(0, units) for _, _, units in supply],
        ).fun

    today = best({})
    circuits = circuits_of(scenario)

    def gain(names, units=1, less=None):
        more = {link_id: units for name in names for link_id in circuits[name]}
        return best(more | dict.fromkeys(circuits.get(less, ()), -1)) - today

    return gain


def about(value):
    return pytest.approx(value, abs=1e-5, rel=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_every_claim_is_true(seed):
    scenario = random_plan(seed)
    rows = run(scenario).upgrades
    gain = gain_of(scenario)
    if rows is None:
        assert run(scenario).traffic["not_carried"] == 0
        return
    for row in rows:
        names = row["links"]
        assert 0 < row["gain"] == about(gain(names))
        assert gain(names, row["add"] - 1) + 1e-6 < row["total"] == about(gain(names, row["add"]))
        assert row["total"] == about(gain(names, 1000))
        for full in row["then"]:
            assert gain(names, row["add"], less=full) < row["total"] - 1e-6
        for fewer in combinations(names, len(names) - 1):
            assert gain(fewer) < row["gain"] - 1e-6
            assert row["apart"] or gain(fewer, 1000) == about(0)
        assert not names[1:] or row["gain"] > row["apart"] == about(sum(gain([name]) for name in names))
    circuits = circuits_of(load(scenario))
    assert bool(rows) == (gain(circuits) > 1e-6)
    if len(rows) < upgrades._MAX_ROWS:
        alone = {row["links"][0] for row in rows if not row["links"][1:]}
        assert alone == {name for name in circuits if gain([name]) > 1e-6}


@pytest.mark.parametrize("seed", range(30))
def test_merging_regions_keeps_the_gains_and_bounds_the_totals(seed, monkeypatch):
    monkeypatch.setattr(upgrades, "_WHOLE", 0)
    scenario = random_plan(seed, size=100)
    rows = run(scenario).upgrades
    gain = gain_of(scenario)
    assert rows is None or bool(rows) == (gain(circuits_of(load(scenario))) > 1e-6)
    for row in rows or ():
        assert (row["gain"], row["add"]) == (about(gain(row["links"])), None)
        assert gain(row["links"], 10**6) <= row["total"] + 1e-3


@pytest.mark.parametrize("seed", range(15))
def test_a_network_too_large_to_solve_gets_true_bounds(seed, monkeypatch):
    monkeypatch.setattr(upgrades, "_MOST_FLOWS", 0)
    scenario = random_plan(seed, size=100)
    result = run(scenario)
    gain = gain_of(scenario)
    capacity = {row["id"]: row["capacity"] for row in result.links}
    for row in result.upgrades or ():
        assert row["gain"] is None
        assert gain(row["links"], capacity[row["links"][0]]) <= row["total"] + 1e-3


@pytest.mark.parametrize("overtime", [0, 60_000, 10**6])
def test_work_that_runs_out_leaves_fewer_rows_or_bounds(overtime, monkeypatch):
    scenario = plan({"A-B": 10, "C-D": 10}, {"A-B": 15, "C-D": 15})
    for name, value in {"_BASE_WORK": 0, "_WORK_PER_AGGREGATE": 0, "_OVERTIME_WORK": overtime}.items():
        monkeypatch.setattr(upgrades, name, value)
    found = [(row["gain"], row["total"]) for row in run(scenario).upgrades]
    assert found == ([(1, 5)] if overtime == 10**6 else [(None, 10)] * 2)


def named(result):
    """Return the links, gain, apart, add and total of each of a result's upgrades."""
    return [(row["links"], row["gain"], row["apart"], row["add"], row["total"]) for row in result.upgrades]


def test_links_in_a_row_pay_only_together_and_parallel_ones_are_alternatives():
    scenario = plan({"A-B": 5, "B-C": 10, "C-D": 10, "D-E": 12}, {"A-E": 15})
    scenario["network"]["links"].append({"from": "A", "to": "B", "capacity": 5})
    result = run(scenario, "out")
    assert named(result) == [(["A-B", "B-C", "C-D"], 1, 0, 2, 2), (["B-C", "C-D", "A-B#2"], 1, 0, 2, 2)]
    assert [row["then"] for row in result.upgrades] == [["D-E"], ["D-E"]]
    assert read_result("out").upgrades == result.upgrades


def test_a_link_that_pays_a_little_alone_is_also_named_with_its_partner():
    scenario = plan({"A-B": 10, "B-C": 10}, {})
    scenario["classes"] = [*STEADY, {"name": "gold", "valuation": "fixed", "revenue": 9}]
    scenario["traffic"]["demands"] = [
        {"from": "A", "to": "C", "class": "gold", "load": 14},
        {"from": "A", "to": "B", "class": "data", "load": 3},
    ]
    assert named(run(scenario)) == [(["A-B", "B-C"], 9, 1, 7, 39), (["A-B"], 1, None, 3, 3)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [{"market.mechanism": "shortest-path"}, {"market.max_rounds": 1}, {"agents": [{"strategy": "zic"}]}],
)
def test_the_market_does_not_change_the_advice(change):
    scenario = plan({"A-B": 10, "B-C": 10, "A-C": 4}, {"A-C": 14}) | {"market": {}}
    poor = run(scenario, set={"market.mechanism": "shortest-path"})
    assert poor.traffic["not_carried"] and poor.upgrades == []
    more = {"traffic.scale": 2}
    assert named(run(scenario, set=change | more)) == [
        (["A-C"], 1, None, 14, 14),
        (["A-B", "B-C"], 1, 0, 14, 14),
    ]


def test_one_bit_a_second_in_terabits_is_not_lost_to_rounding():
    scenario = plan({"A-B": 4 * 10**11, "B-C": 4 * 10**11}, {"A-C": 10**12})
    assert named(run(scenario)) == [(["A-B", "B-C"], 1, 0, pytest.approx(6e11), 6e11)]


def test_nothing_is_solved_until_it_is_read(monkeypatch):
    monkeypatch.setattr(upgrades, "_solve_for_upgrades", None)
    assert run(plan({"A-B": 10}, {"A-B": 5})).upgrades is None
    result = run(plan({"A-B": 10}, {"A-B": 15}))
    with pytest.raises(TypeError):
        result.to_dict()
