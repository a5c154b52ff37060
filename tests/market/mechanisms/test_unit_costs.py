"""Tests call auctions among links that have costs by unit."""

import random
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from crossed import EVERY_MARKET, EVERY_STRATEGY, PLUGINS, label, some_lsps
from plain import Model
from rising import optimum, rising_market, terms_of, two_nodes, unit_costs
from samples import events

from xfg.agents import GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Mechanism, run

pytestmark = pytest.mark.compiled

MARKETS = [market for market in EVERY_MARKET if market["mechanism"] != "double-auction"]
BEST = [
    {"mechanism": "vcg"},
    {"mechanism": "clearing"},
    {"mechanism": "clearing", "params": {"pricing": "bid"}},
]
SEALED = ["clearing", "vcg", "shortest-path", "kelly"]


def in_use(result):
    return [row["capacity"] - row["spare"] for row in result.links]


def held(result):
    return [row["bandwidth"] for row in result.aggregates]


def payoffs(result, role):
    return [row["payoff"] for row in result.agents if row["role"] == role]


def gain(terms, result):
    """Return a result's revenue less its costs, worked out afresh from its LSPs."""
    costs = (
        sum(unit_costs(terms, link)[:used]) for link, used in zip(terms.links, in_use(result), strict=True)
    )
    return Model(terms).total_revenue(result.lsps) - sum(costs)


@pytest.mark.parametrize("market", BEST, ids=label)
@pytest.mark.parametrize("seed", range(30))
def test_truthful_agents_reach_the_optimum(market, seed):
    scenario = rising_market(seed)
    start = some_lsps(random.Random(seed), scenario) if seed % 2 else []
    result = run(scenario | {"market": market | {"start": start}})
    terms = terms_of(scenario)
    share = 1e-6 if market["mechanism"] == "vcg" else 1e-3
    assert gain(terms, result) == pytest.approx(optimum(terms), rel=share, abs=2e-5)


@pytest.mark.parametrize("seed", range(20))
def test_vcg_charges_the_externality_and_pays_the_asks(seed):
    scenario = rising_market(seed) | {"market": {"mechanism": "vcg"}}
    result = run(scenario)
    terms = terms_of(scenario)
    added = [optimum(terms) - optimum(terms, without=[row.key]) for row in terms.aggregates]
    assert payoffs(result, "lsp") == pytest.approx(added, abs=3e-5)
    assert payoffs(result, "link") == pytest.approx([0] * len(terms.links), abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_no_lie_gains_an_owner_anything_under_vcg(seed):
    class Liar(Strategy):
        def __init__(self, factor):
            self.factor = factor

        def bid(self, value, agent):
            return value * self.factor

    def payoff(factor):
        owner = {"name": "one", "role": "lsp", "share": 0.6, "strategy": "Liar", "params": {"factor": factor}}
        scenario = rising_market(seed) | {"market": {"mechanism": "vcg"}, "owners": [owner]}
        return run(scenario, plugins=[Liar]).owners[0]["payoff"]

    assert max(map(payoff, (0.3, 0.8, 1.3, 4))) <= payoff(1) + 1e-5


@pytest.mark.parametrize("seed", range(20))
def test_between_two_nodes_clearing_charges_the_lowest_price_that_clears(seed):
    rng = random.Random(seed)
    links = [sorted(rng.choices(range(1, 12), k=rng.randint(1, 4))) for _ in range(rng.randint(1, 4))]
    buyers = [sorted(rng.choices(range(1, 14), k=3), reverse=True) for _ in range(rng.randint(1, 4))]
    run(two_nodes(links, [15], *buyers, mechanism="clearing"), "out")
    trades = [event for event in events(Path("out")) if event["event"] == "trade"]
    volume = sum(trade["bandwidth"] for trade in trades)
    costs = sorted(np.concatenate(links))
    values = sorted(np.concatenate([[15, 0], *buyers]), reverse=True)
    prices = [-trade["payments"]["lsp"] / trade["bandwidth"] for trade in trades]
    assert prices == pytest.approx([max(costs[volume - 1], values[volume])] * len(trades))


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("seed", range(10))
def test_on_a_chain_every_call_auction_stops_where_the_curves_cross(mechanism, seed):
    rng = random.Random(seed)
    nodes = ["A", *"MN"[: seed % 3], "B"]
    links = [
        {"from": a, "to": b, "capacity": 8, "costs": {"uniform": [0, 9 / len(nodes)]}}
        for a, b in pairwise(nodes)
    ]
    buyers = [sorted((rng.uniform(0, 6) for _ in range(4)), reverse=True) for _ in range(3)]
    scenario = two_nodes(links, *buyers, mechanism=mechanism) | {"seed": seed}
    result = run(scenario)
    terms = terms_of(scenario)
    assert gain(terms, result) == pytest.approx(optimum(terms))
    assert not result.warnings


@pytest.mark.parametrize("mechanism", ["clearing", "vcg", "shortest-path"])
def test_a_wide_connection_takes_a_dear_unit_if_it_pays_for_all_three(mechanism):
    scenario = two_nodes([[1, 2, 10, 11, 12, 13]], mechanism=mechanism)
    scenario["classes"] = [{"name": "wide", "bandwidth": 3, "revenue": 36}]
    scenario["traffic"] = {"demands": [{"from": "A", "to": "B", "load": 1}]}
    result = run(scenario)
    assert in_use(result) == [3]
    assert min(row["payoff"] for row in result.agents) >= -1e-9


def test_spends_buy_what_a_link_offers_at_the_price_that_they_make():
    class Spender(Strategy):
        def spend(self, values, capacity, price, agent):
            return 10.0

    scenario = two_nodes([[1, 2, 3, 4, 9, 9]], [50] * 6, [50] * 6, mechanism="kelly")
    result = run(scenario | {"agents": [{"role": "lsp", "strategy": "Spender"}]}, plugins=[Spender])
    assert held(result) == [2, 2]
    assert payoffs(result, "link") == pytest.approx([20 - 10])


class Choosy(Strategy):
    """A link strategy that asks 6 less its cost, so its asks fall, and withholds its last two units."""

    def ask(self, cost, agent):
        return 6 - cost if agent.holdings > 2 else None


class ChoosyGroup(GroupStrategy):
    def quote(self, lots, group):
        return lots.value, np.where(lots.holdings > 2, 6 - lots.cost, np.inf)


@pytest.mark.parametrize("strategy", [Choosy, ChoosyGroup])
def test_a_link_asks_for_each_unit_and_a_plug_in_sees_the_sorted_asks(strategy):
    seen = []

    class Looker(Mechanism):
        def plan(self, call):
            seen.extend((link.capacity, call.reserves[link.id], call.asks(link)) for link in call.links)

    scenario = two_nodes(
        [[1, 1, 2, 3, 3], {"capacity": 9, "cost": 2}], [9], mechanism="Looker", log_quotes=True
    )
    scenario["agents"] = [{"role": "link", "strategy": strategy.__name__}]
    run(scenario, "out", plugins=[strategy, Looker])
    assert seen == [(3, 4, [(1, 4), (2, 5)]), (9, 4, [(9, 4)])]


@pytest.mark.parametrize("mechanism", ["clearing", "vcg", "shortest-path"])
@pytest.mark.parametrize(("margin", "kept"), [(0, 1), (0.4, 2), (0.9, 3)])
def test_a_link_buys_back_the_units_for_which_it_bids_enough(mechanism, margin, kept):
    start = [{"from": "A", "to": "B", "class": "b0", "links": ["L0"], "bandwidth": 3}]
    scenario = two_nodes([[1, 5, 9, 20]], [4, 4, 4], mechanism=mechanism, start=start)
    scenario["agents"] = [{"role": "link", "strategy": "shade", "params": {"margin": margin}}]
    result = run(scenario, "out")
    assert held(result) == [kept]
    assert min(row["surplus"] for row in result.agents) >= -1e-9
    assert replay("out").lsps == result.lsps


def test_a_careless_plan_loses_its_lowest_bids_and_pays_the_asks():
    result = run(two_nodes([[1, 3, 20]], [5], [100], [4], mechanism="InOrder"), plugins=PLUGINS)
    assert held(result) == [1, 1, 0]
    assert payoffs(result, "link") == pytest.approx([0])
    assert "these were not made" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", [*SEALED, "InOrder"])
def test_links_with_equal_lists_sell_alike(mechanism):
    scenario = two_nodes([[1, 1, 2, 2, 7]] * 3, [5] * 7, mechanism=mechanism)
    sales = [in_use(run(scenario, seed=seed, plugins=PLUGINS)) for seed in range(15)]
    assert {tuple(sorted(sold)) for sold in sales} == {(2, 2, 3)}
    assert {sold.index(3) for sold in sales} == {0, 1, 2}


@pytest.mark.parametrize("mechanism", ["clearing", "vcg"])
def test_equal_units_of_unequal_links_share_a_sale(mechanism):
    links = [[1, 4, 4, 4, 4], [2, 3, 4, 4, 4, 9], {"capacity": 5, "cost": 4}]
    scenario = two_nodes(links, [6] * 7, mechanism=mechanism)
    sales = {tuple(in_use(run(scenario, seed=seed))) for seed in range(15)}
    assert sales == {(3, 3, 1), (2, 4, 1), (2, 3, 2)}


@pytest.mark.parametrize("mechanism", ["clearing", "vcg"])
def test_routes_with_equal_lists_share_a_sale(mechanism):
    links = [{"from": a, "to": b, "costs": [1, 2, 2, 2, 2, 2, 3]} for a, b in ("AX", "XB", "AY", "YB")]
    assert in_use(run(two_nodes(links, [9] * 6, mechanism=mechanism))) == [3, 3, 3, 3]


def crossing(seed):
    rng = random.Random(seed)
    scenario = rising_market(seed)
    market = {**MARKETS[seed % len(MARKETS)], "sessions": rng.choice([1, 3]), "patience": 3}
    market["start"] = some_lsps(rng, scenario) if rng.random() < 0.6 else []
    market |= {key: rng.random() < 0.5 for key in ("redraw", "resale", "log_quotes")}
    market["min_profit"] = rng.choice([None, None, 0.05])
    if market["sessions"] > 1:
        market["shocks"] = [
            {"session": 2, "role": rng.choice(["lsp", "link"]), "scale": rng.choice([0.5, 2])}
        ]
    rules = [
        {"strategy": rng.choice(EVERY_STRATEGY), "role": role, "share": rng.choice([0.5, 1])}
        for role in ("lsp", "link")
        if rng.random() < 0.6
    ]
    owners = (
        [{"name": "some", "role": "lsp", "budget": rng.choice([0, 0.7, 3])}] if rng.random() < 0.4 else []
    )
    return scenario | {"market": market, "agents": rules, "owners": owners}


@pytest.mark.parametrize("seed", range(10 * len(MARKETS)))
def test_the_rules_hold_whatever_is_crossed_with_unit_costs(seed):
    scenario = crossing(seed)
    result = run(scenario, "out", plugins=PLUGINS)
    assert replay("out").lsps == result.lsps
    for number, session in enumerate(result.sessions, 1):
        assert session["efficiency"] <= 1
        assert session["bound"] == pytest.approx(optimum(terms_of(scenario, number), False), 1e-6, 1e-7)
    if "dealer" not in {scenario["market"]["mechanism"], *(rule["strategy"] for rule in scenario["agents"])}:
        assert min(row["surplus"] for row in result.agents) >= -1e-8  # Only a dealer may quote a loss.
    trades = [event for event in events(Path("out")) if event["event"] == "trade"]
    assert min((trade["payments"]["auctioneer"] for trade in trades), default=0) >= -1e-9


@pytest.mark.parametrize("mechanism", [*SEALED, "InOrder", "Careless"])
@pytest.mark.parametrize("seed", range(12))
def test_no_link_gets_less_than_it_asked_or_pays_more_than_it_bid(mechanism, seed):
    scenario = rising_market(seed)
    start = some_lsps(random.Random(seed), scenario) if seed % 3 else []
    scenario["market"] = {"mechanism": mechanism, "start": start}
    scenario["agents"] = [{"role": "link", "strategy": "shade", "params": {"margin": 0.3}}]
    result = run(scenario, "out", plugins=PLUGINS)
    terms = terms_of(scenario)
    received = Counter()
    sold = Counter()
    for trade in (event for event in events(Path("out")) if event["event"] == "trade"):
        received.update(dict(zip(trade["route"], trade["payments"]["links"], strict=True)))
        sold.update(dict.fromkeys(trade["route"], trade["bandwidth"] * (1 if trade["kind"] == "buy" else -1)))
    for link, used in zip(terms.links, in_use(result), strict=True):
        costs = unit_costs(terms, link)
        before = used - sold[link.id]
        assert received[link.id] >= 1.3 * sum(costs[before:used]) - 0.7 * sum(costs[used:before]) - 1e-9


def test_a_crowd_of_sellers_and_buyers_is_cleared_exactly():
    drawn = {"uniform": [1, 9]}
    scenario = two_nodes([{"capacity": 3, "costs": drawn, "count": 600}], drawn, mechanism="clearing")
    scenario["traffic"]["buyers"][0] |= {"quantity": 3, "count": 600}
    assert run(scenario).efficiency == pytest.approx(1, abs=1e-12)
