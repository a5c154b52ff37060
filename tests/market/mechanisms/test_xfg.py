"""Checks that each XFG round makes the best trade, against a plain reference model and by hand."""

from collections import Counter

import pytest
from plain import Model
from samples import events, polska, random_scenario, small

from xfg.agents import Strategy
from xfg.logs.inspection.replaying import Playback
from xfg.market import Market, run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled


class Markup(Strategy):
    def bid(self, value, agent):
        return value * (1 - 0.1)

    def ask(self, cost, agent):
        return cost * (1 + 0.1)


class Honest(Strategy):
    def bid(self, value, agent):
        return value


def follow(scenario, plugins=(), markup=0.0):
    """Check every trade in the log, and the stop, against the plain search."""
    run(scenario, "out", plugins=plugins)
    playback = Playback("out")
    ledger = playback.ledger
    model = Model(playback.ledger.scenario)
    barred = ()
    lsps = []
    for event in playback:
        if event["event"] == "unit":
            unit = event["unit"]
            barred = ()
        elif event["event"] == "trade":
            best = model.best_profit(lsps, unit, barred, markup, ledger.direct)
            assert event["profit"] / event["bandwidth"] == pytest.approx(best, abs=3e-5)
            assert ledger.revenue >= model.total_revenue(lsps) + event["profit"] - 1e-7
            assert ledger.revenue == pytest.approx(model.total_revenue(ledger.lsp_rows()), rel=1e-7)
            assert model.holdings(ledger.lsp_rows())[2] == ledger.spare
            key = event["from"], event["to"], event["class"]
            barred = ("sell" if event["kind"] == "buy" else "buy", key, tuple(event["route"]))
        lsps = ledger.lsp_rows()
    assert model.best_profit(lsps, 1, barred, markup, ledger.direct) < 3e-5


@pytest.mark.parametrize("seed", range(60))
def test_each_trade_is_the_best_one(seed):
    follow(random_scenario(seed, demands=20, market={"units": [4, 1] if seed % 3 == 0 else [1]}))


@pytest.mark.parametrize("seed", range(20))
def test_each_trade_is_the_best_one_when_direct_lsps_trade(seed):
    follow(random_scenario(seed, demands=20, market={"direct": "trade"}))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 110))
def test_plain_python_agents_run_on_the_same_engine(seed):
    follow(random_scenario(seed, agents=[{"strategy": "Markup"}]), [Markup], markup=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4])
def test_each_trade_is_the_best_with_more_origins_than_lanes(seed):
    follow(random_scenario(seed, nodes=20, links=27, demands=70, capacity=9))


@pytest.mark.slow
def test_a_python_truthful_strategy_makes_the_same_trades(tmp_path):
    run(polska(), tmp_path / "built-in")
    run(polska(agents=[{"strategy": "Honest"}]), tmp_path / "own", plugins=[Honest])
    built_in, own = ([{**e, "check": 0} for e in events(tmp_path / name)[1:]] for name in ("built-in", "own"))
    assert built_in == own


def test_triangle_by_hand():
    first, second = Market("triangle")
    assert first["quotes"]["lsp"] == pytest.approx(4 * (4 / 5 - 8 / 13))
    assert first["quotes"]["links"] == pytest.approx([1 / 16 - 1 / 65] * 2)
    assert second["quotes"]["links"] == pytest.approx([1 / 5 - 1 / 16] * 2)
    assert run("triangle").revenue == pytest.approx(0.8 + 0.8 + 4 * (1 - 32 / 71))


def test_the_inverse_of_the_last_trade_is_barred():
    class Restless(Strategy):
        def bid(self, value, agent):
            return 2.0

        def ask(self, cost, agent):
            return 0.0

    scenario = small({"A-B": 1, "B-C": 1}, {"A-C": 1}, agents=[{"strategy": "Restless"}])
    assert [trade["kind"] for trade in Market(scenario, plugins=[Restless])] == ["buy"]


def test_equally_cheap_routes_go_to_the_one_with_fewer_hops():
    links = {"A-B": 99, "B-C": 99, "C-E": 99, "A-D": 99, "D-E": 99}
    for seed in range(8):
        assert [row["links"] for row in run(small(links, {"A-E": 3}), seed=seed).lsps] == [["A-D", "D-E"]]


def test_two_identical_rivals_each_win_about_half_the_seeds():
    scenario = small({"A-X": 5, "B-X": 5, "X-Y": 1}, {"A-Y": 1, "B-Y": 1})
    winners = Counter(next(iter(Market({**scenario, "seed": seed})))["from"] for seed in range(200))
    assert 75 <= winners["A"] <= 125


@pytest.mark.slow
def test_the_order_of_a_file_does_not_matter():
    scenario = load(polska()).to_dict()
    expected = run(scenario)
    for rows in (scenario["network"]["links"], scenario["network"]["nodes"], scenario["traffic"]["demands"]):
        rows.reverse()
    result = run(scenario)
    assert (result.revenue, result.bound, result.rounds) == (
        expected.revenue,
        expected.bound,
        expected.rounds,
    )


@pytest.mark.slow
def test_coarse_units_save_rounds_and_lose_little():
    auto = run(polska(100))
    single = run(polska(100, market={"units": [1]}))
    assert auto.rounds <= single.rounds / 10
    assert auto.revenue >= single.revenue * 0.999


def test_unreachable_demand_is_blocked():
    result = run(small({"A-B": 9, "C-D": 9}, {"A-B": 1, "A-D": 2}))
    assert [row["blocking"] for row in result.aggregates] == [pytest.approx(0, abs=1e-5), 1]
    assert "A-D" in result.warnings[0]


def test_directions():
    def revenue(direction):
        return run(small({"A-B": 1}, {"A-B": 1, "B-A": 1}), set={"network.direction": direction}).revenue

    assert [revenue(way) for way in ("shared", "duplex", "one-way")] == pytest.approx([2 / 3, 1, 1 / 2])


def test_max_rounds_stops_the_run():
    result = run(polska(market={"max_rounds": 7}))
    assert (result.stop, result.rounds) == ("max_rounds", 7)


@pytest.mark.parametrize(
    "change", [{"traffic.scale": 0}, {"classes.0.revenue": 0}, {"classes.0.bandwidth": 99}]
)
def test_a_market_with_nothing_to_earn(change):
    result = run("triangle", set=change)
    assert (result.revenue, result.rounds, result.lsps) == (0, 0, [])


def test_a_class_without_traffic_does_not_set_the_scale_of_prices():
    scenario = small(
        {"A-B": 9, "B-C": 9}, {"A-C": 1}, classes=[{"name": "a"}, {"name": "b", "revenue": 1e10}]
    )
    assert run(scenario, set={"traffic.mix": {"a": 1}}).revenue == pytest.approx(1, abs=1e-5)
