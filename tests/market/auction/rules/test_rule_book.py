"""Tests of the rule book, for every built-in mechanism, strategy and policy, and for plug-ins."""

import random
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from crossed import EVERY_MARKET, PLUGINS, WITHHOLDERS, crossed, label, small_market, some_lsps
from plain import Model
from samples import events

from xfg.agents import GroupStrategy, Strategy
from xfg.agents.strategies.built_in import STRATEGIES
from xfg.logs import replay
from xfg.market import Mechanism, check, run
from xfg.market.mechanisms.built_in import MECHANISMS
from xfg.market.mechanisms.mechanism import is_sealed
from xfg.scenarios import load
from xfg.scenarios.policies import POLICIES

pytestmark = pytest.mark.compiled

MARKETS = pytest.mark.parametrize("market", EVERY_MARKET, ids=label)
BUILT_IN = pytest.mark.parametrize("mechanism", MECHANISMS)
OUR_MARKETS = [market for market in EVERY_MARKET if market["mechanism"] in MECHANISMS]
SEALED = [name for name, mechanism in MECHANISMS.items() if is_sealed(mechanism())]
CROSSINGS = range(2 * len(EVERY_MARKET) * len(POLICIES) * 2)


def one_link(capacity, *buyers, **market):
    """Return a market of one link from A to B, whose buyers are named b0, b1 and so on."""
    rows = [{"name": f"b{n}", "from": "A", "to": "B", **row} for n, row in enumerate(buyers)]
    links = [{"from": "A", "to": "B", "capacity": capacity}]
    return {"network": {"links": links}, "traffic": {"buyers": rows}, "market": market}


def held(result):
    """Return the bandwidth that each aggregate ends up with."""
    return [row["bandwidth"] for row in result.aggregates]


def in_use(result):
    """Return the bandwidth in use on each link."""
    return [row["capacity"] - row["spare"] for row in result.links]


def gain(result):
    return result.revenue - result.cost


# 1. Ties are fair.


@MARKETS
def test_what_cannot_be_shared_is_drawn_from_the_seed_in_each_session(market):
    scenario = one_link(1, {"value": 7}, {"value": 7}, **market)
    by_seed = sum(held(run(scenario, seed=seed, plugins=PLUGINS))[0] for seed in range(30))
    run(scenario, "out", set={"market.sessions": 30}, plugins=PLUGINS)
    winners = Counter()
    last_buyer = None
    for event in events(Path("out")):
        if event["event"] == "trade":
            last_buyer = event["class"]
        elif event["event"] in ("session", "close"):
            winners[last_buyer] += 1
    assert 7 <= by_seed <= 23
    assert 7 <= winners["b0"] <= 23 and winners["b0"] + winners["b1"] == 30


@pytest.mark.parametrize("mechanism", ["clearing", "vcg"])
@pytest.mark.parametrize("seed", range(8))
def test_equal_holders_of_parallel_links_sell_alike(mechanism, seed):
    rng = random.Random(seed)
    holders = rng.randint(2, 4)
    each = rng.randint(2, 6)
    wanted = rng.randint(1, holders * each - 1)
    scenario = one_link(each, *[{"value": 4, "quantity": each}] * holders, {"value": 9, "quantity": wanted})
    ends = {"from": "A", "to": "B"}
    scenario["network"]["links"] = [{"id": f"L{n}", **ends, "capacity": each} for n in range(holders)]
    start = [{**ends, "class": f"b{n}", "links": [f"L{n}"], "bandwidth": each} for n in range(holders)]
    result = run(scenario | {"market": {"mechanism": mechanism, "start": start}}, "out", seed=seed)
    *kept, bought = held(result)
    assert max(kept) - min(kept) <= 1 and bought == wanted and sum(kept) == holders * each - wanted
    assert replay("out").lsps == result.lsps


@pytest.mark.slow
def test_no_nodes_name_decides_between_one_bid_and_a_sum_of_others_in_an_exact_plan():
    def share_of_long_route(a, b, c):
        bids = {"long": (a, c, 10), "first": (a, b, 5), "second": (b, c, 5)}
        scenario = {
            "network": {"links": [{"from": x, "to": y, "capacity": 1} for x, y in ((a, b), (b, c))]},
            "traffic": {
                "buyers": [{"name": n, "from": x, "to": y, "value": v} for n, (x, y, v) in bids.items()]
            },
            "market": {"mechanism": "vcg"},
        }
        results = (run(scenario, seed=seed) for seed in range(60))
        return sum(lsp["class"] == "long" for result in results for lsp in result.lsps) / 60

    shares = [share_of_long_route(*nodes) for nodes in ("ABC", "BAC", "ACB")]
    assert max(shares) - min(shares) <= 0.3


@pytest.mark.parametrize("mechanism", [*SEALED, "xfg", "InOrder"])
@pytest.mark.parametrize("seed", range(6))
def test_equal_quotes_get_equal_shares(mechanism, seed):
    rng = random.Random(seed)
    buyers = rng.randint(2, 5)
    sellers = rng.randint(2, 4)
    each = rng.randint(2, 6)
    scarce = one_link(rng.randint(buyers, buyers * each - 1), *[{"value": 3, "quantity": each}] * buyers)
    plenty = one_link(1, {"value": 3, "quantity": rng.randint(sellers, sellers * each - 1)})
    plenty["network"]["links"] = [{"from": "A", "to": "B", "capacity": each, "cost": 1}] * sellers
    for scenario, shares in ((scarce, held), (plenty, in_use)):
        result = run(scenario, seed=seed, set={"market.mechanism": mechanism}, plugins=PLUGINS)
        assert max(shares(result)) - min(shares(result)) <= 1
        assert result.efficiency == pytest.approx(1)


@pytest.mark.parametrize("mechanism", [*SEALED, "xfg", "dealer"])
@pytest.mark.parametrize("seed", range(6))
def test_equal_shares_hold_for_steady_classes_and_through_resale(mechanism, seed):
    rng = random.Random(seed)
    count = rng.randint(2, 4)
    each = rng.randint(3, 30)
    buyers = one_link(rng.randint(count, count * each - 1), *[{"value": 1, "quantity": each}] * count)
    classes = [{"name": f"k{n}", "valuation": "fixed"} for n in range(count)]
    steady = buyers | {"classes": classes, "traffic": {"all_pairs": {"load": each}}}
    for scenario in (buyers, steady):
        shares = held(run(scenario, seed=seed, set={"market.mechanism": mechanism}))
        assert max(shares) - min(shares) <= 1


def test_a_link_frees_bandwidth_from_equal_steady_classes_alike():
    links = [{"from": a, "to": b, "capacity": 20} for a, b in ("AB", "BC")]
    traffic = {
        "demands": [{"from": "A", "to": "B", "class": name, "load": 15.5} for name in "pq"],
        "buyers": [{"name": "b", "from": "A", "to": "C", "value": 5, "quantity": 8}],
    }
    classes = [{"name": name, "valuation": "fixed"} for name in "pq"]
    assert held(run({"network": {"links": links}, "classes": classes, "traffic": traffic})) == [6, 6, 8]


@pytest.mark.parametrize("mechanism", [*SEALED, "xfg"])
def test_earlier_trades_do_not_decide_a_tie(mechanism):
    scenario = one_link(3, {"values": [5, 5, 3]}, {"value": 3}, mechanism=mechanism)
    assert 7 <= sum(held(run(scenario, seed=seed))[1] for seed in range(30)) <= 23


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", [*SEALED, "xfg"])
def test_equal_bids_on_different_routes_share_their_bottleneck(mechanism):
    def star(hub, quantity):
        links = [{"from": "S", "to": "H", "capacity": hub}]
        links += [{"from": "H", "to": leaf, "capacity": 50} for leaf in "PQRT"]
        buyers = [
            {"name": leaf, "from": "S", "to": leaf, "value": 2, "quantity": quantity} for leaf in "PQRT"
        ]
        return {
            "network": {"links": links},
            "traffic": {"buyers": buyers},
            "market": {"mechanism": mechanism},
        }

    assert held(run(star(20, 12))) == [5, 5, 5, 5]
    wins = [sum(column) for column in zip(*(held(run(star(2, 1), seed=n)) for n in range(30)), strict=True)]
    assert 7 <= min(wins) <= max(wins) <= 23


@pytest.mark.parametrize("mechanism", ["clearing", "vcg", "xfg"])
def test_equal_routes_share_a_sale(mechanism):
    links = [{"from": a, "to": b, "capacity": 9, "cost": 1} for a, b in ("AX", "XB", "AY", "YB")]
    scenario = one_link(1, {"value": 5, "quantity": 6}, mechanism=mechanism) | {"network": {"links": links}}
    assert in_use(run(scenario)) == [3, 3, 3, 3]


def test_no_name_decides_which_direct_lsp_a_link_serves():
    scenario = {
        "network": {"links": [{"id": name, "from": "A", "to": "B", "capacity": 1} for name in "xy"]},
        "classes": [{"name": "p"}, {"name": "q"}, {"name": "r"}],
        "traffic": {"all_pairs": {"load": 1}},
    }
    wins = [sum(column) for column in zip(*(held(run(scenario, seed=n)) for n in range(30)), strict=True)]
    assert 12 <= min(wins) <= max(wins) <= 28


def holding(**sizes):
    """Return a `market.start` in which the named buyers hold these bandwidths on the link A-B."""
    return [
        {"from": "A", "to": "B", "class": name, "links": ["A-B"], "bandwidth": n} for name, n in sizes.items()
    ]


@pytest.mark.parametrize("mechanism", [*SEALED, "InOrder"])
def test_equal_holders_sell_alike(mechanism):
    buyers = [{"value": value, "quantity": units} for value, units in ((5, 4), (5, 4), (10, 3))]
    scenario = one_link(8, *buyers, mechanism=mechanism, start=holding(b0=4, b1=4))
    ends = Counter(tuple(held(run(scenario, seed=seed, plugins=PLUGINS))) for seed in range(30))
    assert set(ends) == {(2, 3, 3), (3, 2, 3)} and min(ends.values()) >= 7


@pytest.mark.parametrize("mechanism", SEALED)
def test_an_owners_equal_bids_share_its_budget(mechanism):
    scenario = one_link(20, *[{"values": [10] * 4}] * 2, mechanism=mechanism)
    assert held(run(scenario | {"owners": [{"name": "o", "role": "lsp", "budget": 40}]})) == [2, 2]


@pytest.mark.parametrize("policy", [name for name, policy in POLICIES.items() if policy.has_lsps])
def test_equal_links_earn_alike_from_their_direct_calls(policy):
    links = [{"id": name, "from": "A", "to": "B", "capacity": 10} for name in "pq"]
    scenario = {"network": {"links": links}, "traffic": {"all_pairs": {"load": 5}}}
    payoffs = run(scenario | {"live": {"policy": policy, "duration": 100, "interval": 10}}).live["payoffs"]
    assert payoffs["p"] == pytest.approx(payoffs["q"], rel=0.25)


def renamed(part):
    """Return a part of a scenario with the alphabetical order of its nodes, links and buyers reversed."""
    if isinstance(part, dict):
        return {
            key: value if key in ("mechanism", "params") else renamed(value) for key, value in part.items()
        }
    if isinstance(part, list | tuple):
        return [*map(renamed, part)]
    if isinstance(part, str):
        return part.translate(str.maketrans("ABCD0123456789", "ZYXW9876543210"))
    return part


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2 * len(OUR_MARKETS)))
def test_no_name_changes_what_anyone_can_expect(seed):
    rng = random.Random(seed)
    scenario = small_market(rng, most=2)
    nodes = sorted(load(scenario).nodes)
    del scenario["classes"]
    buyers = [
        {"name": f"b{n}", "from": a, "to": b, "value": rng.choice([4, 4, 8]), "quantity": rng.randint(1, 2)}
        for n, (a, b) in enumerate(sorted(rng.sample(nodes, 2)) for _ in range(4))
    ]
    scenario["traffic"] = {"buyers": buyers}
    scenario["network"]["direction"] = "shared"
    scenario["market"] = {**OUR_MARKETS[seed // 2], "start": some_lsps(rng, scenario) * (seed % 2)}
    runs = 12
    before, after = (
        np.array([held(run(one, seed=n, plugins=PLUGINS)) for n in range(runs)])
        for one in (scenario, renamed(scenario))
    )
    error = np.sqrt((before.var(axis=0) + after.var(axis=0)) / runs)
    assert (np.abs(before.mean(axis=0) - after.mean(axis=0)) <= 4 * error).all()


@pytest.mark.parametrize("mechanism", SEALED)
def test_an_equal_bid_does_not_displace_a_holder(mechanism):
    scenario = one_link(1, {"value": 7}, {"value": 7}, mechanism=mechanism, start=holding(b1=1))
    assert [run(scenario, seed=seed).rounds for seed in range(8)] == [0] * 8


# 2 and 3. Trade is voluntary, and the auctioneer never pays.


@pytest.mark.parametrize("seed", CROSSINGS)
def test_nobody_trades_against_its_quote_and_the_auctioneer_never_pays(seed):
    result = run(crossed(seed), "out", plugins=PLUGINS)
    limits = {
        link["id"]: link["capacity"] // 2
        for link, agent in zip(result.links, result.agents, strict=False)
        if agent["strategy"] in WITHHOLDERS
    }
    sold = Counter()
    before = Counter()
    for event in events(Path("out")):
        if event["event"] == "session":
            sold.clear()
        if event["event"] in ("start", "fail", "repair"):
            sign = -1 if event["event"] == "fail" else 1
            for lsp in event.get("lsps", ()):
                # A direct LSP that its link speaks for does not count as a sale.
                if len(lsp["links"]) > 1 or result.direct == "trade" or lsp["class"].startswith("b"):
                    sold.update(dict.fromkeys(lsp["links"], sign * lsp["bandwidth"]))
        if event["event"] != "trade":
            before = sold.copy()
            continue

        sign = 1 if event["kind"] == "buy" else -1
        quotes = event["quotes"]
        payments = event["payments"]
        assert payments["lsp"] >= -sign * quotes["lsp"] - 1e-9
        assert payments["auctioneer"] >= -1e-9
        for link, quote, paid in zip(event["route"], quotes["links"], payments["links"], strict=True):
            assert paid >= sign * quote - 1e-9
            sold[link] += sign * event["bandwidth"]
            assert sold[link] <= max(limits.get(link, sold[link]), before[link])

    if not result.live or POLICIES[result.live["policy"]].has_lsps:
        for row in result.owners:
            assert -row["payments"] <= row["budget"] + 1e-8
    if result.live:
        assert result.live["auctioneer"] >= -1e-9
    else:
        # Dealers quote their own prices, and a spend is named before the share is known.
        cautious = [row for row in result.agents if row["strategy"] not in ("dealer", "best-response")]
        assert min((row["surplus"] for row in cautious), default=0) >= -1e-8
    assert replay("out").agents == result.agents


@MARKETS
def test_a_budget_cuts_the_quantity_of_steady_traffic_as_it_does_a_buyers(market):
    buyer = one_link(1000, {"value": 1, "quantity": 1000}, **market)
    buyer["network"]["links"][0]["cost"] = 0.6
    buyer["owners"] = [{"name": "shop", "role": "lsp", "budget": 300}]
    steady = buyer | {
        "classes": [{"name": "d", "valuation": "fixed"}],
        "traffic": {"all_pairs": {"load": 1000}},
    }
    results = [run(one, set={"market.direct": "trade"}, plugins=PLUGINS) for one in (buyer, steady)]
    assert held(results[1]) == pytest.approx(held(results[0]), rel=0.05)
    assert 250 <= held(results[1])[0] <= 500


@pytest.mark.parametrize("mechanism", [*SEALED, "xfg", "InOrder"])
def test_each_step_must_cover_its_links_cost_and_the_least_profit(mechanism):
    scenario = one_link(3, {"values": [10, 5, 3]}, mechanism=mechanism)
    scenario["network"]["links"][0]["cost"] = 4
    for least, steps in ((None, 2), (3, 1), (5, 1), (7, 0)):
        assert held(run(scenario, set={"market.min_profit": least}, plugins=PLUGINS)) == [steps]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("strategy", ["Three", "GroupOfThree"])
def test_a_fixed_supply_outlasts_a_failure(policy, strategy):
    class Three(Strategy):
        def supply(self, capacity, agent):
            return 3

    class GroupOfThree(GroupStrategy):
        def supply(self, capacity, group):
            return np.full(len(capacity), 3)

    changes = {
        "agents": [{"role": "link", "strategy": strategy}],
        "network.links.2.capacity": 3,
        "live": {"policy": policy, "duration": 3, "events": [{"at": 1, "until": 2, "fail": "A-B"}]},
    }
    run("triangle", "out", set=changes, plugins=[Three, GroupOfThree])
    assert replay("out").complete


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize(("capacity", "shares"), [(0, [4, 0]), (1, [4, 1])])
def test_bids_that_cannot_win_take_none_of_a_budget(mechanism, capacity, shares):
    far = {"from": "B", "to": "C"}
    scenario = one_link(
        10, {"value": 5, "quantity": 4}, {**far, "value": 10, "quantity": 9}, mechanism=mechanism
    )
    scenario["network"]["links"].append({**far, "capacity": capacity})
    scenario["network"]["direction"] = "one-way"
    result = run(scenario | {"owners": [{"name": "o", "role": "lsp", "budget": 30}]})
    assert held(result) == shares and -result.owners[0]["payments"] <= 30


# 4. Sealed means sealed.


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("seed", range(5))
def test_a_sealed_auction_asks_for_each_price_once(mechanism, seed):
    asked = Counter()

    class Counting(Strategy):
        def bid(self, value, agent):
            asked[agent.name, "bid"] += 1
            return value * agent.rng.random()

        def ask(self, cost, agent):
            asked[agent.name, "ask"] += 1
            return cost + agent.rng.random()

        def passed(self, agent):
            asked[agent.name, "passed"] += 1

    scenario = one_link(4, {"values": [5, 4, 2]}, {"values": [6, 1]}, mechanism=mechanism)
    result = run(scenario | {"agents": [{"strategy": "Counting"}]}, seed=seed, plugins=[Counting])
    assert asked == {("A>B/b0", "bid"): 3, ("A>B/b1", "bid"): 2, ("A-B", "ask"): 1}
    assert result.stop == "planned"


@pytest.mark.parametrize("seed", range(25))
def test_one_price_is_the_lowest_that_clears_and_pay_as_bid_is_the_bids(seed):
    rng = random.Random(seed)
    values = [sorted(rng.sample(range(1, 99), rng.randint(1, 3)))[::-1] for _ in range(rng.randint(2, 5))]
    costs = [rng.randint(0, 60) + 0.5 for _ in range(rng.randint(1, 6))]
    scenario = one_link(1, *({"values": own} for own in values), mechanism="clearing")
    scenario["network"]["links"] = [{"from": "A", "to": "B", "capacity": 1, "cost": cost} for cost in costs]
    bids = [*sorted((bid for own in values for bid in own), reverse=True), 0]
    asks = sorted(costs)
    count = sum(bid > ask for bid, ask in zip(bids, asks, strict=False))
    uniform = run(scenario)
    own_bids = run(scenario, set={"market.params.pricing": "bid"})
    price = max(bids[count], asks[count - 1])
    assert sum(held(uniform)) == count
    assert [row["payments"] for row in uniform.agents[len(costs) :]] == pytest.approx(
        [-price * units for units in held(uniform)], abs=1e-9
    )
    assert [row["payoff"] for row in own_bids.agents[len(costs) :]] == pytest.approx(
        [0] * len(values), abs=1e-9
    )
    assert own_bids.auctioneer == uniform.auctioneer == 0


# 5. Units do not matter.


def in_units(scenario, factor):
    """Return the same market, counted in units that are `factor` times finer."""
    links = [
        {**row, "capacity": row["capacity"] * factor, "cost": row["cost"] / factor}
        for row in scenario["network"]["links"]
    ]
    classes = [{**row, "bandwidth": row["bandwidth"] * factor} for row in scenario["classes"]]
    return scenario | {"network": scenario["network"] | {"links": links}, "classes": classes}


@BUILT_IN
@pytest.mark.parametrize("seed", range(4))
def test_calls_fare_the_same_in_any_unit(mechanism, seed):
    scenario = small_market(random.Random(seed), ["erlang-b"], 30, buyers=False)
    coarse, fine = (run(in_units(scenario, n), set={"market.mechanism": mechanism}) for n in (1, 10**9))
    assert gain(fine) == pytest.approx(gain(coarse), rel=1e-4)


@BUILT_IN
@pytest.mark.parametrize("seed", range(4))
def test_steady_traffic_fares_the_same_in_any_unit_for_about_the_same_work(mechanism, seed):
    scenario = small_market(random.Random(seed), ["fixed"], buyers=False)
    coarse, fine = (run(in_units(scenario, n), set={"market.mechanism": mechanism}) for n in (1000, 10**9))
    assert gain(fine) == pytest.approx(gain(coarse), rel=0.01)
    assert fine.rounds <= 10 * coarse.rounds + 100


@BUILT_IN
@pytest.mark.parametrize("seed", [8, 12, 16, 24])
def test_steady_traffic_beside_calls_takes_about_the_same_work_in_any_unit(mechanism, seed):
    scenario = small_market(random.Random(seed), ["fixed", "erlang-b"], buyers=False)
    scenario["market"] = {"mechanism": mechanism, "max_rounds": 5000}
    coarse, fine = (run(in_units(scenario, n)) for n in (100, 10**9))
    assert fine.rounds <= 10 * coarse.rounds + 200
    # Dealers can miss an exact packing in one unit that they find in another.
    assert gain(fine) == pytest.approx(gain(coarse), rel=0.25 if mechanism == "dealer" else 0.01)


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("size", [1, 10**6])
def test_buyers_share_a_tie_alike_in_any_unit(mechanism, size):
    buyers = [{"value": 2, "quantity": units * size} for units in (12, 30)]
    assert held(run(one_link(20 * size, *buyers, mechanism=mechanism))) == [10 * size] * 2


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("size", [1, 10**9])
def test_steady_traffic_shares_a_tie_alike_in_any_unit(mechanism, size):
    rates = {"gold": (3, 60), "big": (2, 90), "small": (2, 30)}
    scenario = one_link(120 * size, mechanism=mechanism)
    scenario["classes"] = [{"name": k, "valuation": "fixed", "revenue": rates[k][0] / size} for k in rates]
    scenario["traffic"] = {
        "demands": [{"from": "A", "to": "B", "class": k, "load": rates[k][1] * size} for k in rates]
    }
    assert held(run(scenario)) == [60 * size, 45 * size, 15 * size]


@pytest.mark.parametrize("strategy", ["zic", "Moody"])
def test_drawn_bids_for_equal_units_fall_in_any_unit_of_money(strategy):
    class Peeks(Mechanism):
        def plan(self, call):
            bids = call.bids(call.aggregates[0])
            assert bids == pytest.approx(sorted(bids, reverse=True)) and len(set(bids)) > 2

    for value in (2.8e-6, 2.8, 2.8e6):
        scenario = one_link(9, {"value": value, "quantity": 9}, mechanism="Peeks")
        run(scenario | {"agents": [{"role": "lsp", "strategy": strategy}]}, plugins=[*PLUGINS, Peeks])


@BUILT_IN
@pytest.mark.parametrize("huge", [1e7, 1e12])
def test_one_huge_bid_hides_no_small_one(mechanism, huge):
    scenario = one_link(3, *({"value": value} for value in (huge, 4, 9, 7, 6.9)), mechanism=mechanism)
    shares = held(run(scenario))
    assert sum(shares) == 3
    assert shares == [1, 0, 1, 1, 0] or mechanism == "double-auction"  # There the first to wake wins.


# 6. `vcg` is truthful for owners.


class Liar(Strategy):
    """A strategy that bids at random: a multiple of its value, any price, the truth, or nothing."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def bid(self, value, agent):
        return self.rng.choice([value * self.rng.uniform(0, 2), self.rng.uniform(0, 4), value, None])


@pytest.mark.parametrize("min_profit", [None, 0.7])
@pytest.mark.parametrize("seed", range(15))
def test_no_owners_lie_gains_under_vcg(seed, min_profit):
    scenario = small_market(random.Random(seed), most=4)
    scenario["market"] = {"mechanism": "vcg", "min_profit": min_profit}
    owner = {"name": "club", "role": "lsp", "share": 0.7}
    honest = run(scenario | {"owners": [owner]}).owners[0]["payoff"]
    for lie in range(5):
        lying = owner | {"strategy": "Liar", "params": {"seed": lie}}
        assert run(scenario | {"owners": [lying]}, plugins=[Liar]).owners[0]["payoff"] <= honest + 1e-6


def test_vcg_charges_the_least_profit_whatever_the_losing_bids():
    for values in ([10, 2.5, 1.2], [10], [3.1]):
        scenario = one_link(3, {"values": values}, mechanism="vcg", min_profit=2)
        scenario["network"]["links"][0]["cost"] = 1
        assert [row["payments"] for row in run(scenario).agents] == pytest.approx([1, -3])


@pytest.mark.parametrize("nodes", ["ABC", "CBA", "ABCD", "DACB"])
def test_alike_buyers_make_up_a_holders_ask_alike_under_vcg_and_are_told(nodes):
    hops = list(pairwise(nodes))
    ends = {"from": nodes[0], "to": nodes[-1]}
    buyers = [{"name": a + b, "from": a, "to": b, "value": 3} for a, b in hops]
    holding = {**ends, "class": "h", "links": [f"{a}-{b}" for a, b in hops], "bandwidth": 1}
    result = run(
        {
            "network": {"links": [{"from": a, "to": b, "capacity": 1} for a, b in hops]},
            "traffic": {"buyers": [{"name": "h", **ends, "value": 2.2 * len(hops)}, *buyers]},
            "market": {"mechanism": "vcg", "start": [holding]},
        }
    )
    paid = sorted(row["payments"] for row in result.agents if row["role"] == "lsp")
    assert paid == pytest.approx([-2.2] * len(hops) + [2.2 * len(hops)])
    assert "may gain by shading" in " ".join(result.warnings)


# 7 and 8. Small markets are solved, and advice is true.


@pytest.mark.parametrize("seed", range(40))
def test_small_markets_are_solved_and_only_what_is_proven_is_claimed(seed):
    rng = random.Random(seed)
    scenario = small_market(rng, most=5)
    start = some_lsps(rng, scenario) * (seed % 2)
    best = Model(load(scenario)).whole_optimum()
    for mechanism in MECHANISMS:
        result = run(scenario | {"market": {"mechanism": mechanism, "start": start}})
        least = {"clearing": 0.999, "vcg": 0.999999, "dealer": 0.9 * (result.bound < 1.001 * best)}
        assert least.get(mechanism, 0) * best - 1e-9 <= max(0, gain(result)) <= best + 1e-9
        assert (result.advice is None) == (result.efficiency >= 0.99)
        assert "It is proven" not in (result.advice or "") or gain(result) >= 0.999 * best


@pytest.mark.parametrize("mechanism", SEALED)
def test_a_least_profit_leaves_nothing_proven(mechanism):
    scenario = one_link(5, mechanism=mechanism, min_profit=1)
    scenario |= {
        "classes": [{"name": "wide", "bandwidth": 3, "revenue": 3}],
        "traffic": {"all_pairs": {"load": 5}},
    }
    result = run(scenario)
    assert result.revenue == 0 and "It is proven" not in result.advice and "min_profit" in result.advice


def test_a_mechanism_that_declares_no_shortfall_is_still_named_as_a_cause():
    class Idle(Mechanism):
        keeps_trading = False

    advice = run(one_link(4, {"value": 10}, mechanism="Idle"), plugins=[Idle]).advice
    assert "mechanism Idle may have missed the best plan" in advice


@BUILT_IN
@pytest.mark.parametrize("sessions", [1, 12])
@pytest.mark.parametrize(
    ("strategy", "role", "params"),
    [
        ("dealer", "link", {"flatten": 1.4}),
        ("dealer", "link", {"pauses": 3}),
        ("bandit", "lsp", {"explore": 1}),
    ],
)
def test_a_param_for_learning_has_an_effect_or_a_warning(mechanism, sessions, strategy, role, params):
    scenario = one_link(6, {"values": [9, 7, 5, 3]}, {"values": [8, 6, 4, 2]}, mechanism=mechanism)

    def log(given):
        rule = {"role": role, "strategy": strategy, "params": given}
        result = run(scenario | {"agents": [rule]}, "out", set={"market.sessions": sessions}, force=True)
        return [event | {"check": 0} for event in events(Path("out"))[1:-1]], " ".join(result.warnings)

    usual, _ = log({})
    changed, warnings = log(params)
    assert (f"{next(iter(params))} has no effect" in warnings) == (changed == usual)


SETTINGS = {
    "units": [2, 1],
    "patience": 0,
    "settlement": 1,
    "min_profit": 2.5,
    "max_rounds": 0,
    "sessions": 2,
    "direct": "link",
    "log_quotes": True,
}


@MARKETS
@pytest.mark.parametrize("policy", [None, *POLICIES])
def test_a_setting_has_an_effect_or_a_warning_that_names_it(market, policy):
    links = [{"from": a, "to": b, "capacity": 6} for a, b in ("AB", "BC")]
    demands = [{"from": "A", "to": b, "load": load} for b, load in (("B", 2), ("C", 5))]
    demands.append({"from": "B", "to": "C", "load": 2})
    scenario = {
        "network": {"links": links},
        "classes": [{"name": "k", "revenue": 3}],
        "traffic": {"demands": demands},
        "market": market,
        "agents": [{"strategy": "zic", "share": 0.6}],
        "live": policy and {"policy": policy, "duration": 1, "interval": 2, "sample": 1},
    }

    def log(changes):
        run(scenario, "out", set=changes, force=True, plugins=PLUGINS)
        return [event | {"check": 0} for event in events(Path("out"))[1:]]

    usual = log({})
    for key, value in SETTINGS.items():
        changes = {f"market.{key}": value}
        warnings = " ".join(check(load(scenario, set=changes), plugins=PLUGINS)["warnings"])
        warned = f"market.{key} has no effect" in warnings or f"market.{key}: link has no effect" in warnings
        is_default = key == "direct" and market == {"mechanism": "xfg"}
        is_outlasted = key == "patience" and market["mechanism"] == "dealer"  # Dealers get 150 pauses more.
        assert warned == (log(changes) == usual) or is_default or is_outlasted, key


@BUILT_IN
@pytest.mark.parametrize("strategy", [name for name, plugin in STRATEGIES.items() if plugin.is_proportional])
@pytest.mark.parametrize(("cost", "has_direct_demand"), [(0, False), (0, True), (0.2, False)])
def test_a_margin_on_no_cost_is_named(mechanism, strategy, cost, has_direct_demand):
    demands = [{"from": "A", "to": "C", "load": 1}]
    if has_direct_demand:
        demands.append({"from": "B", "to": "A", "load": 2})
    scenario = {
        "network": {
            "direction": "shared",
            "links": [{"from": a, "to": b, "capacity": 30, "cost": cost} for a, b in ("AB", "BC")],
        },
        "classes": [{"name": "k", "revenue": 3}],
        "traffic": {"demands": demands},
        "market": {"mechanism": mechanism, "sessions": 3},
    }
    if mechanism == "xfg":  # Only a full link loses by taking from its direct LSPs.
        scenario["network"]["links"][0]["capacity"] = 4
    truthful, shaded = (
        run(scenario | {"agents": [{"role": "link", "strategy": name}]}, name)
        for name in ("truthful", strategy)
    )
    payments = [
        [event["payments"] for event in events(Path(name)) if event["event"] == "trade"]
        for name in ("truthful", strategy)
    ]
    assert not truthful.warnings
    assert (f"{strategy} has no effect" in " ".join(shaded.warnings)) == (payments[0] == payments[1])
