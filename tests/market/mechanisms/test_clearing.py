"""Checks the call auctions against a plain reference model, from an empty market and from a start."""

from pathlib import Path

import networkx as nx
import pytest
from plain import Model
from samples import events, polska, random_scenario, small

from xfg.agents import AgentError
from xfg.logs import replay
from xfg.market import Market, Mechanism, Plan, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

CLEARING = {"market.mechanism": "clearing"}


def sparse():
    """Return the polska scenario with no demand between neighbours, in which XFG stalls."""
    scenario = load(polska()).to_dict()
    adjacent = [{row["from"], row["to"]} for row in scenario["network"]["links"]]
    demands = [row for row in scenario["traffic"]["demands"] if {row["from"], row["to"]} not in adjacent]
    return {**scenario, "traffic": {"demands": demands}}


@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "shortest-path"])
@pytest.mark.parametrize("seed", range(30))
def test_the_whole_optimum_lies_between_revenue_and_bound(seed, mechanism):
    scenario = load(
        random_scenario(seed, nodes=4, links=5, demands=4, capacity=6, market={"mechanism": mechanism})
    )
    result = run(scenario, "out")
    model = Model(scenario)
    assert result.revenue - 1e-8 <= model.whole_optimum() <= result.bound + 1e-8
    assert result.revenue == pytest.approx(model.total_revenue(result.lsps))
    assert replay("out").lsps == result.lsps


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_clearing_nears_the_linear_optimum_and_leaves_no_profit(seed):
    scenario = load(
        random_scenario(seed, links=8, demands=25, capacity=400), set={"traffic.scale": 12, **CLEARING}
    )
    result = run(scenario)
    model = Model(scenario)
    one_connection_a_link = sum(row["shadow_price"] for row in result.links) * scenario.classes[-1].bandwidth
    assert result.revenue >= model.split_optimum() - one_connection_a_link - 1e-3
    if [traffic_class.bandwidth for traffic_class in scenario.classes] == [1]:
        assert model.best_profit(result.lsps, 1, (), direct="trade") < 3e-5


@pytest.mark.slow
def test_clearing_cures_the_stall_that_xfg_reports():
    stalled = run(sparse())
    cleared = run(sparse(), set=CLEARING)
    assert stalled.efficiency < 0.99 < 0.9995 < cleared.efficiency
    assert "no direct demand" in stalled.advice
    assert "clearing" in stalled.summary()
    assert cleared.advice is None


@pytest.mark.slow
def test_clearing_at_the_published_scale():
    assert run("backbone55", set=CLEARING).efficiency > 0.999


def test_the_call_auction_settles_at_its_link_prices():
    run("triangle", "out", set=CLEARING)
    call, *trades = (event for event in events(Path("out")) if event["event"] in ("call", "trade"))
    assert len(trades) == 4
    for trade in trades:
        expected = [call["prices"][link] * trade["bandwidth"] for link in trade["route"]]
        assert trade["payments"]["links"] == pytest.approx(expected)


def test_stepping_through_a_call_auction():
    market = Market(load(polska(), set=CLEARING))
    assert [trade["round"] for trade in market] == list(range(1, market.run().rounds + 1))


def test_the_baseline_keeps_to_fewest_hops():
    result = run(polska(), set={"market.mechanism": "shortest-path"})
    graph = nx.Graph((row["from"], row["to"]) for row in result.links)
    assert all(
        len(row["links"]) == nx.shortest_path_length(graph, row["from"], row["to"]) for row in result.lsps
    )
    assert len({(row["from"], row["to"]) for row in result.lsps}) == len(result.lsps)


def test_the_baseline_is_optimal_where_there_is_one_route():
    scenario = small({"A-B": 30, "B-C": 18, "C-D": 25}, {"A-D": 20, "A-B": 15, "B-D": 9, "C-D": 12})
    result = run(scenario, set={"market.mechanism": "shortest-path"})
    assert result.revenue == pytest.approx(Model(load(scenario)).split_optimum())


@pytest.mark.slow
def test_clearing_starts_from_a_stored_allocation():
    stalled = run(sparse(), "first")
    result = run(sparse(), "second", set={**CLEARING, "market.start": "first"})
    assert replay("second", until=0).lsps == stalled.lsps
    assert replay("second").lsps == result.lsps
    assert result.efficiency > 0.9995
    assert run(sparse(), set={**CLEARING, "market.start": result.lsps}).rounds == 0
    assert run(sparse(), set={"market.start": stalled.lsps}).rounds == 0


@pytest.mark.parametrize("seed", range(15))
def test_clearing_never_loses_on_its_start(seed):
    start = run(random_scenario(seed))
    result = run(random_scenario(seed), "out", set={**CLEARING, "market.start": start.lsps})
    assert result.revenue >= start.revenue - 1e-9
    assert replay("out").complete


@pytest.mark.parametrize(
    ("links", "size", "words"), [(["A-B"], 1, "not a loop-free"), (["A-C"], 2, "does not fit")]
)
def test_a_bad_start_is_refused(links, size, words):
    with pytest.raises(InputError, match=f"starting LSP A-C: .*{words}"):
        load("triangle", set={"market.start": [{"from": "A", "to": "C", "links": links, "bandwidth": size}]})


def test_a_users_mechanism():
    class DirectOnly(Mechanism):
        keeps_trading = False
        extra = 0

        def plan(self, call):
            owners = {aggregate[:2]: aggregate for aggregate in call.aggregates}
            assert call.bids(owners["A", "B"])[:2] == pytest.approx([0.5, 0.3])
            return Plan(
                {(owners[link[1:3]], (link.id,)): link.capacity + self.extra for link in call.links}, {}
            )

    scenario = load("triangle", set={"market.mechanism": "DirectOnly"})
    assert run(scenario, plugins=[DirectOnly]).revenue == pytest.approx(2 * 64 / 65 + 0.8)
    DirectOnly.extra = 1
    with pytest.raises(AgentError, match=r"test_clearing.py:\d+: .*link A-B is oversold"):
        run(scenario, plugins=[DirectOnly])


def test_an_answer_that_highs_did_not_finish_is_not_used(monkeypatch):
    import highspy

    monkeypatch.setattr(highspy.Highs, "run", lambda solver: None)
    assert run(polska(market={"mechanism": "clearing"})).efficiency > 0.995
    with pytest.raises(AgentError, match="HiGHS found no optimum"):
        run("triangle", set={"market.mechanism": "vcg"})
