"""Tests of the sizes of orders on an exchange, and of its default duration."""

import pytest
from exchanges import INPUTS, one_link, trades

from xfg.logs import replay
from xfg.market import run

pytestmark = pytest.mark.compiled


def steady(factor, **params):
    """Return an exchange of steady traffic on a triangle, counted in units that are `factor` times finer."""
    links = [("A", "B", 7), ("B", "C", 9), ("A", "C", 2)]
    demands = [("A", "B", 5), ("B", "C", 0.011), ("A", "C", 6)]
    return {
        "network": {"links": [{"from": a, "to": b, "capacity": size * factor} for a, b, size in links]},
        "classes": [{"name": "d", "valuation": "fixed", "revenue": 1 / factor}],
        "traffic": {"demands": [{"from": a, "to": b, "load": size * factor} for a, b, size in demands]},
        "market": {"mechanism": "double-auction", "params": params},
    }


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["truthful", "zic", "zip"])
def test_huge_volumes_trade_as_small_ones_do(strategy):
    def mean(factor, key):
        rules = {"agents": [{"strategy": strategy}]}
        return sum(getattr(run(steady(factor), seed=seed, set=rules), key) for seed in range(6)) / 6

    assert mean(10**10, "revenue") == pytest.approx(mean(10**4, "revenue"), rel=0.02)
    assert mean(10**10, "rounds") == pytest.approx(mean(10**4, "rounds"), rel=0.05)
    assert mean(10**10, "efficiency") > 0.85


def test_a_short_session_gets_larger_lots():
    results = [run(INPUTS / "steady-double-auction.yaml", seed=seed) for seed in range(20)]
    assert max(result.rounds for result in results) < 5
    assert sum(result.efficiency for result in results) > 17


@pytest.mark.parametrize("valuation", ["vbr", "elastic", "erlang-b"])
def test_nobody_loses_by_an_order_that_fills_in_part(valuation):
    scenario = steady(1, duration=60)
    params = {"mean": 0.3} if valuation == "vbr" else {}
    scenario["classes"] = [{"name": "d", "valuation": valuation, "params": params}]
    scenario["network"]["links"][0] |= {"costs": [0.1, 0.1, 0.2, 0.3, 0.5, 0.8, 1.3]}
    scenario["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "values": [0.1, 3, 3, 0.2, 2]}]
    scenario["market"]["units"] = [4, 1]
    for seed in range(10):
        result = run(scenario, "out", seed=seed, force=True)
        assert min(row["surplus"] for row in result.agents) > -1e-9
        assert all(row["value"] + row["payments"]["lsp"] > -1e-9 for row in trades("out"))
    assert replay("out").complete


def test_a_budget_cuts_the_size_of_an_order():
    scenario = steady(10**6, duration=5) | {"owners": [{"name": "poor", "role": "lsp", "budget": 0.25}]}
    scenario["network"]["default_cost"] = 0.5e-6
    (owner,) = run(scenario, set={"market.params.duration": 60}).owners
    assert -owner["payments"] == pytest.approx(0.25, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("strategy", "least"), [("truthful", 0.82), ("zic", 0.87), ("zip", 0.99)])
def test_the_default_duration_does_not_cut_a_network_short(strategy, least):
    rules = {"agents": [{"strategy": strategy}], "market": {"mechanism": "double-auction", "sessions": 3}}
    assert run("polska", set=rules).efficiency > least


@pytest.mark.slow
def test_the_default_duration_has_time_for_one_large_buyer():
    scenario = one_link({"large": [5] * 500}, cost=1, capacity=10)
    scenario["network"]["links"][0]["count"] = 50
    assert run(scenario).rounds == 500


@pytest.mark.slow
def test_one_vast_link_among_small_ones_takes_few_trades():
    scenario = steady(10)
    scenario["network"]["links"].append({"from": "C", "to": "D", "capacity": 10**9})
    scenario["traffic"]["demands"].append({"from": "C", "to": "D", "load": 10**9})
    result = run(scenario)
    assert result.rounds < 1100
    assert result.efficiency > 0.9999


@pytest.mark.parametrize("seed", range(3))
def test_an_order_too_small_for_the_fee_does_not_bar_the_others(seed):
    ends = {"from": "A", "to": "B"}
    scenario = {
        "network": {"links": [{**ends, "capacity": 64, "cost": 0.02}, {**ends, "capacity": 1, "cost": 0.01}]},
        "traffic": {"demands": [{**ends, "load": 0.001}]},
        "market": {"mechanism": "double-auction", "units": [8, 1], "min_profit": 0.1},
        "live": {
            "policy": "periodic",
            "duration": 3,
            "interval": 1,
            "trade_cost": 2,
            "events": [{"at": 0.5, "scale": 6e4}],
        },
    }
    assert run(scenario, "out", seed=seed).aggregates[0]["bandwidth"] >= 56
    assert replay("out").complete
