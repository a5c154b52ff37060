"""The built-in strategies, the rules that assign them, and users' own strategies and their faults."""

import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from plain import Model
from samples import events, polska, random_market, random_scenario, small

from xfg.agents import AgentError, GroupStrategy, Strategy, Valuation
from xfg.logs import replay
from xfg.market import Market, check, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled


def everyone(strategy, **params):
    """Return the part of a scenario that gives all agents one strategy."""
    return {"agents": [{"strategy": strategy, "params": params}]}


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_shading_by_nothing_is_truthful(mechanism):
    market = {"mechanism": mechanism}
    assert run(polska(market=market, **everyone("shade", margin=0))).lsps == run(polska(market=market)).lsps


@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
@pytest.mark.parametrize("strategy", ["shade", "zic", "zip", "hoarder", "bandit"])
@pytest.mark.parametrize("seed", range(6))
def test_nobody_trades_at_a_loss_and_money_is_conserved(seed, strategy, mechanism):
    rules = {"mechanism": mechanism, "settlement": [0, 0.3, 1, "auctioneer"][seed % 4]}
    market = Market(random_scenario(seed, demands=20, market=rules, **everyone(strategy)), "out")
    for trade in market:
        assert trade["value"] + trade["payments"]["lsp"] >= -1e-9
        for link, payment in zip(trade["route"], trade["payments"]["links"], strict=True):
            assert payment + sum(row["value"] for row in trade["direct"] if row["link"] == link) >= -1e-9
    result = market.run()
    assert sum(row["payments"] for row in result.agents) + result.auctioneer == pytest.approx(0, abs=1e-9)
    assert result.revenue == pytest.approx(Model(market.scenario).total_revenue(result.lsps))
    assert replay("out").agents == result.agents


@pytest.mark.parametrize(
    ("settlement", "paid", "received"), [(0, 0, 0), (0.5, 0.25, 0.25), (1, 0.5, 0.5), ("auctioneer", 0.5, 0)]
)
def test_settlement_by_hand(settlement, paid, received):
    result = run(small({"A-B": 1, "B-C": 1}, {"A-C": 1}, market={"settlement": settlement}))
    assert [row["payments"] for row in result.agents] == pytest.approx([received / 2, received / 2, -paid])
    assert [row["surplus"] for row in result.agents] == pytest.approx(
        [received / 2, received / 2, 0.5 - paid]
    )
    assert result.auctioneer == pytest.approx(paid - received)


@pytest.mark.slow
def test_surpluses_add_up_and_measures_follow_their_definitions():
    result = run(polska(**everyone("shade")), "out")
    surplus = np.array([row["surplus"] for row in result.agents])
    assert surplus.sum() == pytest.approx(result.revenue - replay("out", until=0).revenue)
    assert result.fairness == pytest.approx(surplus.sum() ** 2 / len(surplus) / (surplus**2).sum())
    prices = {}
    for trade in (event for event in events(Path("out")) if event["event"] == "trade"):
        for link, payment in zip(trade["route"], trade["payments"]["links"], strict=True):
            prices.setdefault(link, []).append(abs(payment))
    deviations = np.concatenate([np.array(seen) - np.mean(seen) for seen in prices.values()])
    assert result.price_dispersion == pytest.approx(
        deviations.std() / np.concatenate([*prices.values()]).mean()
    )


@pytest.mark.slow
def test_adapting_agents_beat_random_ones():
    truthful, zic, zip_ = (run(polska(**everyone(name))) for name in ("truthful", "zic", "zip"))
    assert zic.efficiency < zip_.efficiency > truthful.efficiency - 0.01
    assert (truthful.stop, zic.stop) == ("no_profit", "patience")


@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_a_hoarding_link_keeps_its_share(mechanism):
    scenario = small({"A-B": 10, "B-C": 10}, {"A-C": 50}, market={"mechanism": mechanism})
    result = run({**scenario, "agents": [{"strategy": "hoarder", "params": {"share": 0.3}, "link": "B-C"}]})
    assert result.lsps[0]["bandwidth"] == 7


def test_the_bandit_learns_over_sessions():
    """Against links that ask nothing, the lowest bid that still wins pays best."""
    rule = {"strategy": "bandit", "role": "lsp", "params": {"margins": [0, 0.8, 1], "explore": 0}}
    result = run(small({"A-B": 1, "B-C": 1}, {"A-C": 1}, agents=[rule], market={"sessions": 6}), "out")
    assert result.agents[-1]["surplus"] == pytest.approx(0.5 - 0.1 / 2)
    assert sorted(row["rounds"] for row in result.sessions) == [0, 1, 1, 1, 1, 1]
    assert replay("out").agents == result.agents


def strategies_of(rules, seed=1):
    """Return the strategy that these rules give each agent of polska, by role and name."""
    result = run(polska(agents=rules, seed=seed, market={"max_rounds": 0}))
    return {(row["role"], row["name"]): row["strategy"] for row in result.agents}


@pytest.mark.slow
def test_populations():
    rules = [
        {"strategy": "zic", "role": "lsp", "share": 0.5},
        {"strategy": "zip", "role": "lsp", "share": 0.5},
    ]
    mixed = strategies_of(rules)
    assert Counter(mixed.values()) == {"zic": 33, "zip": 33, "truthful": 18}
    assert mixed == strategies_of(rules) != strategies_of(rules, seed=2)
    thirds = strategies_of([{"strategy": name, "share": 1 / 3} for name in ("zic", "zip", "shade")])
    assert "truthful" not in thirds.values()
    chosen = {
        name
        for (_, name), given in strategies_of([{"strategy": "zic", "node": "Lodz"}]).items()
        if given == "zic"
    }
    assert chosen == {name for _, name in mixed if "Lodz" in name}


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"strategy": "shad"}, "did you mean `shade`"),
        ({"strategy": "shade", "params": {"margn": 1}}, "did you mean `margin`"),
        ({"strategy": "shade", "params": {"margin": 2}}, "margin is 2"),
        ({"strategy": "zic", "node": "Z"}, "no node `Z`"),
    ],
)
def test_bad_rules(rule, words):
    with pytest.raises(InputError, match=words):
        check(load("triangle", set={"agents": [rule]}))


class Churner(Strategy):
    """A strategy that always bids high and asks nothing, so that trading would never end."""

    def bid(self, value, agent):
        return 2.0

    def ask(self, cost, agent):
        return 0.0


def test_a_cycle_ends_the_run():
    scenario = small({"A-B": 2, "B-C": 1, "B-D": 1}, {"A-C": 1, "A-D": 1}, **everyone("Churner"))
    assert run(scenario, plugins=[Churner]).stop == "cycle"


def test_what_a_strategy_sees_is_read_only():
    seen = []

    class Spy(Strategy):
        def traded(self, trade, agent):
            seen.append(
                (agent.name, agent.holdings, agent.round, agent.trades[-1] == trade, len(agent.prices))
            )
            with pytest.raises(TypeError):
                agent.prices["A-B"] = 0
            with pytest.raises(AttributeError):
                agent.holdings = 9

    run("triangle", set=everyone("Spy"), plugins=[Spy])
    assert seen[:3] == [("A>C/voice", 2, 1, True, 2), ("A-B", 3, 1, True, 2), ("B-C", 3, 1, True, 2)]


@pytest.mark.parametrize(
    ("fault", "words"), [("1 / 0", "ZeroDivisionError"), ("math.nan", "nan"), ("-1", "-1"), ("'x'", "'x'")]
)
def test_a_faulty_plug_in_is_named_and_the_log_replays(xfg, fault, words):
    Path("agents.py").write_text(
        "import math\nfrom xfg.agents import Strategy\n\n"
        "class Mine(Strategy):\n    def bid(self, value, agent):\n"
        f"        if agent.round == 1:\n            return {fault}\n        return value\n"
    )
    answer = xfg(
        "run", "triangle", "--out", "out", "--plugin", "agents.py", "--set", "agents=[{strategy: Mine}]"
    )
    assert answer.status == 1
    assert answer.err.startswith("agents.py:7: lsp agent A>C/voice (Mine), round 2: ")
    assert words in answer.err
    Path("agents.py").unlink()
    state = replay("out")
    assert (state.rounds, state.complete) == (1, False)


def test_a_plug_in_that_does_not_load(xfg):
    Path("mine.py").write_text("x = 1\ndef broken(:\n")
    answer = xfg("check", "triangle", "--plugin", "mine.py")
    assert (answer.status, answer.err[:23]) == (2, "mine.py:2: SyntaxError:")


def test_a_users_valuation():
    class Root(Valuation):
        def revenue(self, bandwidth, demand):
            return demand.load * math.sqrt(bandwidth)

    scenario = small(
        {"A-B": 50, "B-C": 99, "B-D": 99}, {"A-C": 3, "A-D": 4}, classes=[{"name": "x", "valuation": "Root"}]
    )
    result = run(scenario, "out", plugins=[Root])
    assert [row["bandwidth"] for row in result.aggregates] == [18, 32]
    assert replay("out").revenue == result.revenue == pytest.approx(result.bound)


def test_an_entry_point(monkeypatch):
    Path("theirs-1.dist-info").mkdir()
    Path("theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    Path("theirs-1.dist-info/entry_points.txt").write_text("[xfg.strategies]\nmute = theirs:Mute\n")
    Path("theirs.py").write_text(
        "from xfg.agents import Strategy\nclass Mute(Strategy):\n    def bid(*_): ...\n"
    )
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path.cwd())])
    assert run("triangle", set=everyone("mute")).rounds == 0


def test_the_way_round_that_a_shared_pair_is_written_changes_no_luck():
    links = {"A-B": 9, "B-C": 9, "A-C": 1}
    rules = everyone("zic")
    revenues = {run(small(links, {pair: 9, "A-B": 3}, **rules)).revenue for pair in ("A-C", "C-A")}
    assert len(revenues) == 1


class Halves(GroupStrategy):
    def quote(self, lots, group):
        return lots.value / 2, lots.cost * 1.5


class Half(Strategy):
    def bid(self, value, agent):
        return value / 2

    def ask(self, cost, agent):
        return cost * 1.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_quoting_over_arrays_is_the_same_as_one_by_one(seed):
    scenario = random_market(seed, live=seed % 4 == 0)
    single, group = (
        run({**scenario, "agents": [{"strategy": plug_in.__name__, "share": 0.7}]}, plugins=[plug_in])
        for plug_in in (Half, Halves)
    )
    assert single.lsps == group.lsps
    assert [row["payoff"] for row in single.agents] == pytest.approx([row["payoff"] for row in group.agents])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda lots: lots.value[:1], "two arrays"),
        (lambda lots: (-1 - lots.value, lots.cost), "A>B/voice bids -1"),
    ],
)
def test_a_faulty_group_strategy_is_named(answer, words):
    faulty = type("Faulty", (GroupStrategy,), {"quote": lambda self, lots, group: answer(lots)})
    with pytest.raises(AgentError, match=rf"test_strategies.py:\d+: .*{words}"):
        run("triangle", set=everyone("Faulty"), plugins=[faulty])
