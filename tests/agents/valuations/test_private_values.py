"""Buyers with private values, and values and costs that are drawn from the seed."""

import pytest
from samples import events

from xfg.logs import explain, replay
from xfg.market import check, rerun, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

MECHANISMS = ["xfg", "clearing", "shortest-path", "vcg", "kelly"]


def one_link(buyers, capacity=1, **link):
    rows = [{"from": "A", "to": "B", **row} for row in buyers]
    return {
        "network": {"links": [{"from": "A", "to": "B", "capacity": capacity, **link}]},
        "traffic": {"buyers": rows},
    }


CROWD = one_link(
    [{"name": "c", "value": {"uniform": [0, 100]}, "count": 1000}], 500, cost={"uniform": [10, 70]}
)


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_thousand_buyers_on_one_link(mechanism, seed):
    result = run(CROWD, "out", seed=seed, set={"market.mechanism": mechanism})
    values = sorted((row["values"][0] for row in result.aggregates), reverse=True)
    cost = result.links[0]["cost"]
    best = sum(value - cost for value in values[:500] if value > cost)
    assert result.revenue - result.cost == pytest.approx(best, rel=1e-5)
    assert best * (1 - 1e-12) <= result.bound <= best * 1.0002
    assert replay("out").agents == result.agents


def test_smiths_market_by_hand():
    result = run("smith", "out", set={"market": {}, "agents": []})
    assert (result.revenue, result.cost, result.bound) == pytest.approx((825, 375, 450))
    (session,) = result.sessions
    assert [session[key] for key in ("mean_price", "equilibrium_price", "alpha")] == pytest.approx(
        [120, 120, 0], abs=1e-3
    )
    assert explain("out", "A", "B", "b8")["priced_out_by"] == ["s6"]
    assert result.warnings == []


def test_alpha_by_its_definition(tmp_path):
    result = run("smith", "out", set={"agents.0.strategy": "zic", "market.sessions": 1})
    prices = [abs(row["payments"]["lsp"]) for row in events(tmp_path / "out") if row["event"] == "trade"]
    alpha = 100 * (sum((price - 120) ** 2 for price in prices) / len(prices)) ** 0.5 / 120
    assert result.sessions[0]["alpha"] == pytest.approx(alpha, rel=1e-4)


def test_values_are_drawn_from_the_seed_and_the_name_alone():
    first = load(CROWD)
    second = load(CROWD, seed=2)
    values = [buyer.values[0] for buyer in first.buyers.values()]
    assert list(first.buyers)[::999] == ["c1", "c1000"]
    assert 47 < sum(values) / 1000 < 53 and min(values) < 1 and max(values) > 99
    assert first.buyers != second.buyers and first.costs != second.costs
    assert load(first.to_dict()) == first
    assert first.reseeded(2) == second
    assert load(CROWD, set={"traffic.buyers.0.count": 3}).buyers["c3"] == first.buyers["c3"]
    assert rerun({"scenario": CROWD, "replications": 2}, "out", 2).agents == run(second).agents


def test_a_classs_revenue_may_be_drawn():
    revenues = {
        load("triangle", seed=seed, set={"classes.0.revenue": {"uniform": [2, 3]}}).classes[0].revenue
        for seed in range(5)
    }
    assert len(revenues) == 5 and 2 <= min(revenues) < max(revenues) <= 3


@pytest.mark.parametrize(
    ("buyers", "words"),
    [
        ([{"name": "b"}], "buyer b: it is incomplete"),
        ([{"name": "b", "values": [3], "quantity": 2}], "goes with one `value`"),
        ([{"name": "b", "value": {"uniform": [3, 1]}}], "lower end"),
        ([{"name": "b", "value": {"normal": [3, 1]}}], "such as {uniform"),
        ([{"name": "b", "value": -1}], "0 or more"),
        ([{"name": "b", "value": 1, "to": "C"}], "no node `C`"),
        ([{"name": "b1", "value": 1}, {"name": "b", "value": 1, "count": 2}], "buyer b1: another buyer"),
    ],
)
def test_bad_buyers(buyers, words):
    with pytest.raises(InputError, match=words):
        check(one_link(buyers))
