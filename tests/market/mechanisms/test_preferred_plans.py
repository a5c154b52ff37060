"""Checks which of the best plans `clearing` takes for steady traffic, against programs over every route."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from samples import INPUTS
from scipy.optimize import linprog

from xfg.logs import replay
from xfg.market import run
from xfg.market.auction import call
from xfg.market.auction.rules import settling
from xfg.market.mechanisms.clearing.steady import fair_shares, plan, preferences
from xfg.scenarios import InputError, load
from xfg.scenarios.drafting import Hints, draft
from xfg.scenarios.scenario import circuits_of

pytestmark = pytest.mark.compiled

STEADY = [{"name": "data", "valuation": "fixed"}]


def market(links, demands, prefer="metric", **more):
    """Return a scenario from rows of (from, to, capacity, metric, cost) and of (from, to, load, class)."""
    keys = ("from", "to", "capacity", "metric", "cost")
    return {
        "network": {"links": [dict(zip(keys, row, strict=False)) for row in links]},
        "classes": STEADY,
        "traffic": {
            "demands": [dict(zip(("from", "to", "load", "class"), row, strict=False)) for row in demands]
        },
        "market": {"mechanism": "clearing", "params": {"prefer": prefer}},
        **more,
    }


def random_market(seed, prefer="metric", size=1000, nodes=6):
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(nodes, rng.choice([2, 4]), 0.5, seed=seed)
    edges = [*graph.edges, *rng.sample(list(graph.edges), 2)]
    metrics = rng.choice([[10], [1, 2, 3], range(1, 99), [0, 5, 7, 65535]])
    costs = rng.choice([[0], [0], [0, 0.1]])
    links = [
        (f"n{a}", f"n{b}", size * rng.randint(10, 90), rng.choice(metrics), rng.choice(costs))
        for a, b in edges
    ]
    most = rng.choice([8, 20, 60])
    classes = rng.choice([["data"], ["data", "gold"]])
    demands = [
        (f"n{a}", f"n{b}", size * rng.randint(1, most), rng.choice(classes))
        for a in graph
        for b in graph
        if (a != b and rng.random() < 0.35) or (a, b) == (0, 1)
    ]
    gold = {"name": "gold", "valuation": "fixed", "revenue": 3}
    scenario = market(links, demands, prefer, classes=[*STEADY, gold], seed=seed)
    scenario["network"]["direction"] = rng.choice(["shared", "duplex"])
    return load(scenario)


class Reference:
    """A reference linear program for a scenario, with a column for each loop-free route of each demand."""

    def __init__(self, scenario):
        graph = (nx.MultiGraph if scenario.direction == "shared" else nx.MultiDiGraph)()
        graph.add_edges_from((link.source, link.target, place) for place, link in enumerate(scenario.links))
        routes = [
            (demand, [place for *_, place in route])
            for demand, row in enumerate(scenario.aggregates)
            for route in nx.all_simple_edge_paths(graph, row.source, row.target)
        ]
        self.links = np.zeros((len(scenario.links), len(routes)))
        self.demands = np.zeros((len(scenario.aggregates), len(routes)))
        for column, (demand, route) in enumerate(routes):
            self.links[route, column] = self.demands[demand, column] = 1
        self.capacity = np.array([link.capacity for link in scenario.links], float)
        self.volume = np.array([row.load for row in scenario.aggregates])
        self.metric = np.array([scenario.metrics[link.id] for link in scenario.links])
        self.cost = np.array([scenario.costs.get(link.id, 0) for link in scenario.links]) @ self.links
        rate = np.array([scenario.revenue_of(row.key) for row in scenario.aggregates])
        self.gain = rate @ self.demands - self.cost

    def best(self, worth, *rows):
        """Return the most that flows can be worth, within the links, the volumes and these further rows."""
        rows = [(self.links, self.capacity), (self.demands, self.volume), *rows]
        found = linprog(-worth, np.vstack([row for row, _ in rows]), np.hstack([most for _, most in rows]))
        return -found.fun if found.success else -np.inf

    def as_good(self, result):
        """Return the rows that make flows carry as much of each demand as `result` does, at no more cost."""
        return (-self.demands, -carried(result)), (self.cost, result.cost + 1e-6)

    def least_metric(self, result, peak=1.0):
        return -self.best(
            -self.metric @ self.links, *self.as_good(result), (self.links, peak * self.capacity)
        )

    def fits_under(self, result, peak):
        return self.least_metric(result, peak) < np.inf


def carried(result):
    return np.array([row["bandwidth"] for row in result.aggregates], float)


def loads(result):
    return np.array([row["capacity"] - row["spare"] for row in result.links], float)


def peak(result):
    return max(row["utilisation"] for row in result.links)


def planned(name, tmp_path, **changes):
    folder = INPUTS / "planning"
    file = tmp_path / "plan.yaml"
    file.write_text(draft(folder / f"{name}-links.csv", [folder / f"{name}-traffic.csv"], tmp_path, Hints()))
    return run(file, set=changes)


@pytest.fixture(params=["small", "large"])
def tolerance(request, monkeypatch):
    """Run a test with the methods for small markets and then for large ones, and return its tolerance."""
    if request.param == "large":
        monkeypatch.setattr(call, "_FEW_LINKS", 0)
    return 1e-4 if request.param == "small" else 2e-3


def test_a_link_of_high_metric_is_avoided(tmp_path):
    assert [row["links"] for row in planned("metric-ignored", tmp_path).lsps] == [["LON-AMS", "AMS-FRA"]]


@pytest.mark.parametrize("prefer", ["metric", "headroom"])
def test_equal_links_are_equally_full(prefer, tmp_path):
    result = planned("hot-link", tmp_path, **{"market.params.prefer": prefer})
    assert [row["utilisation"] for row in result.links if row["from"] == "A"] == [0.5, 0.5]


def test_equal_demands_get_equal_shares(tmp_path):
    assert [row["carried"] for row in planned("starved", tmp_path).aggregates] == [25e9] * 4


@pytest.mark.parametrize("room", [8000, 4000, 1600])
def test_unequal_demands_on_one_link_get_equal_parts_however_little_there_is(room):
    links = [("A", "H", 9000), ("B", "H", 9000), ("C", "H", 9000), ("H", "D", room)]
    result = run(market(links, [("A", "D", 1000), ("B", "D", 6000), ("C", "D", 9000)]))
    assert carried(result).tolist() == [room / 16, room * 6 / 16, room * 9 / 16]


def test_demands_that_revenue_squeezes_get_equal_amounts_up_to_half():
    """The demands that cross both links get only the 3,000 that the others leave."""
    links = [("S", "A", 99_000), ("T", "A", 99_000), ("A", "B", 20_000), ("B", "C", 20_000)]
    demands = [("A", "B", 17_000), ("B", "C", 17_000), ("S", "C", 1000), ("T", "C", 9000), ("A", "C", 8000)]
    assert carried(run(market(links, demands))).tolist() == [17_000, 17_000, 500, 1250, 1250]


@pytest.mark.slow
def test_the_odd_unit_is_drawn():
    scenario = market([("A", "H", 90), ("B", "H", 90), ("H", "D", 51)], [("A", "D", 40), ("B", "D", 40)])
    firsts = [carried(run(scenario, seed=seed)).tolist() for seed in range(30)]
    assert firsts.count([26, 25]) + firsts.count([25, 26]) == 30
    assert 7 <= firsts.count([26, 25]) <= 23


@pytest.mark.parametrize("seed", range(25))
def test_the_most_gain_then_fair_shares_then_the_least_metric(seed, tolerance, tmp_path):
    scenario = random_market(seed)
    result = run(scenario, tmp_path)
    reference = Reference(scenario)
    has = carried(result)
    gain = result.revenue - result.cost
    assert gain == pytest.approx(reference.best(reference.gain), rel=1e-4)
    assert replay(tmp_path).revenue == pytest.approx(result.revenue)
    assert not [warning for warning in result.warnings if "planned" in warning]
    assert (
        loads(result) @ reference.metric
        <= reference.least_metric(result) * (1 + tolerance) + 2 * reference.metric.max()
    )
    # Shares are fair if no plan that gains as much gives more to those who have less.
    share = has / reference.volume
    worth = 1 / (0.1 + share)
    low = share < 0.501
    kept = (
        (-reference.demands[low], -has[low]),
        (reference.demands[low], has[low]),
        (-reference.gain, 1e-6 - gain),
    )
    assert reference.best(worth @ reference.demands, *kept) <= worth @ has * (1 + 4 * tolerance)


@pytest.mark.parametrize("seed", range(25, 50))
def test_headroom_gives_the_lowest_peak_and_under_it_the_least_metric(seed, tolerance):
    scenario = random_market(seed, "headroom")
    result = run(scenario)
    usual = run(random_market(seed))
    reference = Reference(scenario)
    assert carried(result) == pytest.approx(carried(usual), abs=2)
    assert result.revenue - result.cost == pytest.approx(usual.revenue - usual.cost, rel=1e-4)
    assert not reference.fits_under(result, peak(result) - 10 * tolerance)
    if peak(result) < 0.99:
        least = reference.least_metric(
            result, peak(result) - 1e-4 * reference.fits_under(result, peak(result) - 1e-4)
        )
        assert loads(result) @ reference.metric <= least * (1 + 10 * tolerance) + 9 * reference.metric.max()


def test_headroom_fills_links_in_proportion_though_they_are_equal():
    result = run(market([("A", "B", 1000, 10), ("A", "B", 100, 10)], [("A", "B", 550)], "headroom"))
    assert loads(result).tolist() == [500, 50]


def test_a_link_that_must_be_full_leaves_the_others_their_headroom():
    links = [("S", "A", 600, 1), ("A", "B", 600, 1), ("A", "C", 600, 1), ("C", "B", 600, 1)]
    for volume in (600, 900):
        assert loads(run(market(links, [("S", "B", volume)], "headroom"))).tolist() == [600, 300, 300, 300]


def test_a_link_without_a_metric_counts_as_the_median_and_users_are_told():
    links = [("A", "B", 9, 30), ("A", "C", 9), ("C", "B", 9), ("B", "D", 9, 20), ("D", "E", 9, 10)]
    result = run(market(links, [("A", "B", 5)]))
    assert [row["links"] for row in result.lsps] == [["A-B"]]
    assert any("A-C" in warning and "median metric" in warning for warning in result.warnings)


def test_a_small_demand_takes_no_longer_route_to_lower_the_peak(tolerance):
    links = [("H", "C", 10**8, 10), ("H", "V", 100, 10), ("H", "V", 100, 11)]
    assert loads(run(market(links, [("H", "C", 10**7), ("H", "V", 90)]))).tolist() == [10**7, 90, 0]


@pytest.mark.parametrize("seed", range(5))
def test_a_holder_that_must_move_is_not_displaced_by_equal_bids(seed):
    """A to D needs A-H, which S to D holds."""
    links = [
        ("S", "A", 1000, 1),
        ("A", "H", 100, 1),
        ("S", "H", 1000, 5),
        ("B", "H", 100, 1),
        ("H", "D", 240, 1),
    ]
    scenario = market(links, [(source, "D", 100) for source in "SAB"], seed=seed)
    scenario["network"]["direction"] = "one-way"
    scenario["market"]["start"] = [{"from": "S", "to": "D", "links": ["S-A", "A-H", "H-D"], "bandwidth": 100}]
    result = run(scenario)
    assert (result.revenue, carried(result)[0]) == (240, 100)
    assert carried(result).min() >= 40


def test_newcomers_get_equal_parts_of_what_a_holder_that_moves_leaves():
    links = [("S", "A", 1000), ("A", "H", 100), ("S", "H", 1000), ("B", "H", 30), ("H", "D", 160)]
    scenario = market(links, [("S", "D", 100), ("A", "D", 200), ("B", "D", 100)])
    scenario["network"]["direction"] = "one-way"
    scenario["market"]["start"] = [{"from": "S", "to": "D", "links": ["S-A", "A-H", "H-D"], "bandwidth": 100}]
    assert carried(run(scenario)).tolist() == [100, 40, 20]


@pytest.mark.parametrize("pricing", ["uniform", "bid"])
@pytest.mark.parametrize("seed", range(50, 62))
def test_after_a_cut_the_best_plan_is_reached_and_nobody_loses(
    seed, pricing, tolerance, monkeypatch, tmp_path
):
    if tolerance > 1e-4:
        monkeypatch.setattr(settling, "_MANY_TRADES", 0)
    scenario = random_market(seed, "headroom")
    before = run(scenario)
    busiest = max(before.links, key=lambda row: row["capacity"] - row["spare"])["id"]
    cut = next({*links} for links in circuits_of(scenario).values() if busiest in links)
    scenario = replace(
        scenario,
        links=[link._replace(capacity=0) if link.id in cut else link for link in scenario.links],
        market=replace(
            scenario.market,
            start=[row for row in before.lsps if cut.isdisjoint(row["links"])],
            params={"prefer": "headroom", "pricing": pricing},
        ),
    )
    after = run(scenario, tmp_path)
    reference = Reference(scenario)
    assert after.revenue - after.cost == pytest.approx(reference.best(reference.gain), rel=2e-4)
    assert min(row["surplus"] for row in after.agents) > -1e-6
    assert replay(tmp_path).lsps == after.lsps


def test_traffic_spreads_over_routes_of_equal_metric(tolerance):
    links = [
        ("A", "B", 100, 2),
        ("A", "C", 100, 1),
        ("C", "B", 100, 1),
        ("A", "D", 100, 1),
        ("D", "B", 100, 2),
    ]
    assert loads(run(market(links, [("A", "B", 90)]))).tolist() == [45, 45, 45, 0, 0]


@pytest.mark.parametrize("prefer", ["metric", "headroom"])
def test_a_cheaper_route_comes_before_any_preference(prefer):
    result = run(market([("A", "B", 100, 1, 0.2), ("A", "B", 100, 50, 0.1)], [("A", "B", 130)], prefer))
    assert loads(result).tolist() == [30, 100]


@pytest.mark.parametrize("prefer", ["metric", "headroom"])
@pytest.mark.parametrize("others", [[], [("A", "B", 5)]])
def test_a_demand_with_no_route_troubles_no_other(prefer, others, tolerance):
    links = [("A", "B", 9, 1), ("A", "B", 9, 2), ("B", "C", 0, 1)]
    assert carried(run(market(links, [("A", "C", 5), *others], prefer))).tolist() == [0, 5][: 1 + len(others)]


def test_holders_keep_their_routes_and_only_what_is_new_is_chosen():
    scenario = market([("A", "B", 100, 50), ("A", "C", 100, 1), ("C", "B", 100, 1)], [("A", "B", 60)])
    scenario["market"]["start"] = [{"from": "A", "to": "B", "links": ["A-B"], "bandwidth": 20}]
    assert loads(run(scenario)).tolist() == [20, 40, 40]


def test_steady_traffic_takes_short_routes_beside_buyers_and_calls():
    scenario = market([("A", "B", 100, 50), ("A", "C", 100, 1), ("C", "B", 100, 1)], [("A", "B", 60, "data")])
    scenario["classes"] = [*STEADY, {"name": "calls"}]
    scenario["traffic"]["demands"].append({"from": "A", "to": "C", "load": 3, "class": "calls"})
    scenario["traffic"]["buyers"] = [{"name": "b", "from": "C", "to": "B", "values": [5, 4]}]
    result = run(scenario)
    assert [row["links"] for row in result.lsps if row["class"] == "data"] == [["A-C", "C-B"]]
    assert result.efficiency > 0.9999


@pytest.mark.parametrize("seed", range(20))
def test_coarse_units_lose_nothing_to_a_preference(seed, monkeypatch):
    scenario = random_market(seed, "headroom", size=1)
    result = run(scenario)
    monkeypatch.setattr(plan.SteadyPlan, "accept", lambda *_: False)
    plain = run(scenario)
    assert result.revenue - result.cost >= plain.revenue - plain.cost - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("shortcut", [(plan, "_BLOCK_HOPS", 300), (fair_shares, "_REROUTED_DEMANDS", 1)])
def test_the_shortcuts_of_a_large_plan_cost_no_revenue_and_little_else(shortcut, monkeypatch):
    rng = random.Random(1)
    graph = nx.connected_watts_strogatz_graph(24, 4, 0.2, seed=1)
    links = [(f"n{a}", f"n{b}", 12_000, rng.randint(1, 20)) for a, b in graph.edges]
    demands = [(f"n{a}", f"n{b}", rng.randint(1, 2000)) for a in graph for b in graph if a < b]
    whole = run(market(links, demands))
    monkeypatch.setattr(*shortcut)
    blocks = run(market(links, demands))
    metric = np.array([row[3] for row in links])
    volume = np.array([row[2] for row in demands])
    assert blocks.lsps != whole.lsps
    assert whole.traffic["not_carried"] > 0
    assert blocks.revenue == pytest.approx(whole.revenue, rel=1e-4)
    assert loads(blocks) @ metric <= 1.03 * loads(whole) @ metric
    in_blocks = shortcut[0] is plan
    assert any("unequal shares" in warning for warning in blocks.warnings) == in_blocks
    monkeypatch.setattr(plan.SteadyPlan, "accept", lambda *_: False)
    best, quick, unchosen = (
        np.std(carried(one) / volume) for one in (whole, blocks, run(market(links, demands)))
    )
    assert quick < (unchosen - 0.01 if in_blocks else best + 0.01)


def test_users_are_told_when_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(preferences, "_work_allowed", lambda *_: 1)
    links = [("A", "H", 900, 1), ("B", "H", 900, 1), ("H", "D", 500, 1)]
    result = run(market(links, [("A", "D", 400), ("B", "D", 400)]))
    assert result.revenue == 500
    assert any("unequal shares, as the work allowed" in warning for warning in result.warnings)


def test_headroom_without_steady_traffic_has_no_effect_and_says_so():
    scenario = market([("A", "B", 9)], [("A", "B", 4)], "headroom", classes=[{"name": "calls"}])
    assert any("market.params.prefer has no effect" in warning for warning in run(scenario).warnings)


def test_an_unknown_preference_is_refused():
    with pytest.raises(InputError, match=r"prefer.*metric.*headroom"):
        run(market([("A", "B", 9)], [("A", "B", 4)], "peak"))
