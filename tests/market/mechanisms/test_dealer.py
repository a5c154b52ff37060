"""Checks that the `dealer` mechanism nears the bound, also where plain XFG rounds stall."""

import pytest
from plain import Model
from samples import polska

from xfg.agents import GroupStrategy
from xfg.logs import replay
from xfg.market import run, run_study
from xfg.scenarios import load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]


def no_direct_demand(width=1, revenue=1.0, scale=1):
    """Return a scenario in which XFG stalls, as no link has a direct LSP to buy back for."""
    network = load(polska())
    neighbours = {frozenset(link[1:3]) for link in network.links}
    demands = [
        {"from": a, "to": b, "load": load * scale}
        for a, b, _, load in network.aggregates
        if {a, b} not in neighbours
    ]
    return {
        "network": {"topohub": "sndlib/polska", "default_capacity": 150 * width * scale},
        "classes": [{"name": "c", "bandwidth": width, "revenue": revenue}],
        "traffic": {"demands": demands},
        "market": {"mechanism": "dealer"},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"width": 1000}, {"revenue": 1e-6}, {"revenue": 1e9}, {"scale": 100}]
)
def test_dealers_reach_the_bound_where_xfg_stalls_at_any_scale(changes):
    scenario = no_direct_demand(**changes)
    dealer = run(scenario, "out")
    xfg = run(scenario, set={"market.mechanism": "xfg"})
    assert xfg.efficiency < 0.98 < 0.999 < dealer.efficiency
    assert (dealer.stop, dealer.warnings) == ("no_profit", [])
    assert "market.mechanism=dealer" in xfg.advice
    assert replay("out").agents == dealer.agents


@pytest.mark.slow
def test_mixed_widths_against_the_plain_model():
    classes = [{"name": width, "bandwidth": width, "revenue": width} for width in (1, 4, 16)]
    scenario = polska(2, classes=classes, market={"mechanism": "dealer"})
    scenario["traffic"]["mix"] = {1: 1, 4: 1, 16: 1}
    result = run(scenario)
    assert result.efficiency > 0.995
    assert result.revenue == pytest.approx(Model(load(scenario)).total_revenue(result.lsps))
    assert {row["strategy"] for row in result.agents if row["role"] == "link"} == {"dealer"}


def test_dealers_of_one_unit_each_still_trade():
    assert run("smith", set={"market": {"mechanism": "dealer"}, "agents": []}).efficiency > 0.9


@pytest.mark.slow
def test_the_rule_can_be_tuned_replaced_and_deviated_from():
    scenario = no_direct_demand()
    hasty = run({**scenario, "agents": [{"role": "link", "strategy": "dealer", "params": {"pauses": 0}}]})

    class Naive(GroupStrategy):
        pass

    naive = run({**scenario, "agents": [{"role": "link", "strategy": "Naive"}]}, plugins=[Naive])
    assert naive.efficiency < hasty.efficiency < run(scenario).efficiency
    deviation = {"link": "Gdansk-Warsaw", "strategy": "truthful"}
    (cell,) = run_study({"scenario": scenario, "deviation": deviation}, "out", jobs=1).cells
    assert cell["group_payoff_mean"] == run(scenario).agents[0]["payoff"]
    assert cell["deviation_gain_mean"] != 0
