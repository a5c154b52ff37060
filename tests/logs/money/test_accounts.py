"""Payoffs add up, follow from what agents really hold and earn, and are audited."""

import math
from pathlib import Path

import pandas as pd
import pytest
from plain import Model
from samples import INPUTS, events, forge, polska, random_market, random_scenario, small

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import rerun, run, run_study
from xfg.scenarios import load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]


def total(result, name):
    """Return the sum of one figure over all of a result's agents."""
    return math.fsum(row[name] for row in result.agents)


@pytest.mark.parametrize("seed", range(90))
def test_payoffs_sum_to_revenue(seed):
    scenario = load(random_market(seed))
    result = run(scenario, "out")
    model = Model(scenario)
    assert total(result, "payoff") + result.auctioneer == pytest.approx(
        model.total_revenue(result.lsps) - model.total_cost(result.lsps), abs=1e-9
    )
    assert result.cost == pytest.approx(model.total_cost(result.lsps))
    assert result.efficiency <= 1
    assert replay("out").agents == result.agents
    if result.direct == "trade":
        own = [row["revenue"] for row in result.aggregates]
        costs = [row.get("cost", 0) * (row["spare"] - row["capacity"]) for row in result.links]
        kept = [row["payoff"] - row["payments"] for row in result.agents]
        assert kept == pytest.approx(costs + own, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_live_payoffs_sum_to_the_revenue_rate(seed):
    result = run(random_market(seed, live=True), "out")
    state = replay("out")
    live = result.live
    assert sum(live["payoffs"].values()) + live["auctioneer"] == pytest.approx(
        live["revenue_rate"] - live["cost_rate"], abs=1e-9
    )
    assert total(result, "payoff") + result.auctioneer == pytest.approx(
        result.revenue - result.cost, abs=1e-9
    )
    assert (state.live["payoffs"], state.agents) == (live["payoffs"], result.agents)


class Silent(Strategy):
    def bid(self, value, agent):
        return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_an_agent_who_never_bids_holds_nothing_unless_its_link_speaks_for_it(seed):
    scenario = random_market(seed, live=seed % 3 == 0)
    scenario["agents"].insert(0, {"role": "lsp", "share": 0.5, "strategy": "Silent"})
    scenario.pop("owners", None)
    result = run(scenario, plugins=[Silent])
    silent = {row["name"]: row for row in result.agents if row["strategy"] == "Silent"}
    assert silent
    for lsp in result.lsps:
        if f"{lsp['from']}>{lsp['to']}/{lsp['class']}" in silent:
            assert (result.direct, len(lsp["links"])) == ("link", 1)
    assert all(row["payoff"] == row["payments"] == 0 for row in silent.values())


def test_a_free_rider_gets_nothing():
    study = INPUTS / "agents/free-rider.yaml"
    (cell,) = run_study(study, "out", jobs=1).cells
    honest = rerun(study, "out", 1)
    lied = replay("out/run-1/deviation")

    def held(state, target):
        return sum(row["bandwidth"] for row in state.lsps if (row["from"], row["to"]) == ("A", target))

    assert held(lied, "B") == 0 < held(honest, "B")
    assert held(lied, "C") > held(honest, "C")
    payoff = next(row["payoff"] for row in honest.agents if row["name"] == "A>B/voice")
    assert cell["deviation_gain_mean"] == pytest.approx(-payoff) == pytest.approx(-cell["group_payoff_mean"])


def test_a_strategy_that_cannot_move_a_direct_lsp_is_warned_of(xfg):
    file = INPUTS / "agents/mute-strategy.yaml"
    for command in ("check", "run"):
        assert "mute-strategy.yaml:6: agent rule 1" in (said := xfg(command, file).err)
        assert "market.direct" in said
    shading, truthful = (run(file, set={"market.direct": "trade", **more}) for more in ({}, {"agents": []}))
    assert shading.warnings == []
    assert shading.classes[1]["bandwidth"] < truthful.classes[1]["bandwidth"]


@pytest.mark.parametrize("policy", ["static", "periodic", "continuous"])
@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_outages_raise_no_total_of_gains(policy, mechanism):
    changes = {"live.policy": policy, "market.mechanism": mechanism}
    broken, whole = (
        run(INPUTS / "agents/outages.yaml", set={**changes, **more}) for more in ({}, {"live.events": []})
    )
    assert total(broken, "live_payoff") == pytest.approx(broken.live["revenue_rate"])
    assert total(broken, "live_payoff") < 0.6 * total(whole, "live_payoff")
    # The final allocation of a continuous run is a matter of chance.
    for gain in ("surplus", "payoff") if policy != "continuous" else ():
        assert total(broken, gain) <= total(whole, gain) + 1e-9


def test_bandwidth_is_paid_for_by_the_time_that_it_is_held():
    """The buyer pays half of its bid of 0.5, for the 60 of 80 units of time in which its LSP stands."""
    live = {"duration": 100, "warmup": 20, "events": [{"at": 50, "until": 70, "fail": "A-B"}]}
    live = run(small({"A-B": 1, "B-C": 1}, {"A-C": 1}, live=live)).live
    rent = 0.25 * 60 / 80
    expected = {"A-B": rent / 2, "B-C": rent / 2, "A>C/default": live["revenue_rate"] - rent}
    assert live["payoffs"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_gains_share_by_its_definition(seed):
    result = run(random_scenario(seed, demands=20), "out")
    opening = replay("out", until=0).revenue
    if result.bound - opening > 1e-3:
        assert result.gains_share == pytest.approx((result.revenue - opening) / (result.bound - opening))
    assert total(result, "surplus") == pytest.approx(result.revenue - opening, abs=1e-9)
    assert replay("out").gains_share == result.gains_share


@pytest.mark.slow
def test_payoffs_reach_the_tables_the_summary_and_studies():
    scenario = polska(agents=[{"strategy": "shade", "role": "link"}])
    result = run(scenario, "out")
    assert pd.read_csv("out/agents.csv").payoff.sum() == pytest.approx(result.revenue)
    assert "Payoff" in result.summary()
    (cell,) = run_study({"scenario": scenario}, "study", jobs=1).cells
    assert cell["lsp_payoff_mean"] + cell["link_payoff_mean"] == pytest.approx(result.revenue)
    assert cell["mean_payoff_shade_mean"] == pytest.approx(cell["link_payoff_mean"] / 18)
    assert cell["gains_share_mean"] == pytest.approx(result.gains_share)


@pytest.mark.parametrize(
    ("event", "field", "words"),
    [
        ("close", "payoffs", "the payoffs are not"),
        ("close", "live_payoffs", "the live payoffs are not"),
        ("earnings", "earned", "not those of the logged calls"),
        ("appraisal", "values", "not what their LSPs earn"),
    ],
)
def test_replay_finds_money_moved_from_one_agent_to_another(event, field, words):
    run("triangle", "out", set={"live": {"duration": 30, "policy": "periodic", "log_calls": True}})
    rows = events(Path("out"))
    figures = next(row for row in rows if row["event"] == event)[field]
    figures[0] = figures[0] + 0.1
    figures[1] = figures[1] - 0.1
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))


@pytest.mark.parametrize("policy", ["static", "shared"])
def test_a_link_bears_its_cost_for_as_long_as_its_bandwidth_is_in_use(policy):
    live = {
        "policy": policy,
        "duration": 100,
        "warmup": 20,
        "events": [{"at": 50, "until": 70, "fail": "A-B"}],
    }
    live = run(small({"A-B": 1}, {"A-B": 1}, live=live), set={"network.default_cost": 0.1}).live
    assert live["cost_rate"] == pytest.approx(0.1 * (60 / 80 if policy == "static" else live["revenue_rate"]))
