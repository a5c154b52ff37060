"""Tests what `zip`, `bandit` and `hoarder` make of sealed auctions, and of the intervals of a live run."""

import numpy as np
import pytest

from xfg.agents.strategies.bandit import Bandit
from xfg.market import run

PAY_AS_BID = {"mechanism": "clearing", "params": {"pricing": "bid"}}
SEALED = [{"mechanism": "clearing"}, PAY_AS_BID, {"mechanism": "vcg"}]
ON_ONE_ROUTE = [{"mechanism": "shortest-path"}, {"mechanism": "kelly"}]


def one_link(strategy, live, capacity=20, load=10, cost=0.5, **more):
    """Return a live run in which one link with this strategy sells to one stream of calls."""
    return {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": capacity, "cost": cost}]},
        "traffic": {"demands": [{"from": "A", "to": "B", "load": load}]},
        "agents": [{"role": "link"} | strategy],
        "live": live,
    } | more


def monopoly(strategy, capacity, load, live, seed):
    """Return a spot market for one link with no cost, whose calls are worth from 0 to 1."""
    classes = [{"name": "call", "call_value": {"uniform": [0, 1]}}]
    return one_link(strategy, {"policy": "spot"} | live, capacity, load, 0, classes=classes, seed=seed)


def best_fixed_profit(capacity, load):
    """Return the most that such a link earns with one price, by Erlang's loss formula."""
    prices = np.linspace(0, 1, 201)
    willing = load * (1 - prices)
    blocking = np.ones_like(prices)
    for units in range(1, capacity + 1):
        blocking = willing * blocking / (units + willing * blocking)
    return (prices * willing * (1 - blocking)).max()


def efficiencies(result):
    return [row["efficiency"] for row in result.sessions]


@pytest.mark.compiled
@pytest.mark.parametrize("market", SEALED, ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_zip_stays_efficient_in_smiths_market_when_it_is_sealed(market, seed):
    result = run("smith", set={"seed": seed, "market": market | {"sessions": 80}})
    assert np.mean(efficiencies(result)[40:]) > 0.95


@pytest.mark.parametrize("market", SEALED + ON_ONE_ROUTE, ids=str)
def test_zip_finds_a_trade_that_its_first_margins_miss(market):
    """Margins start at 5% or more, so quotes that lie 4% apart do not cross."""
    scenario = {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": 1, "cost": 96}]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "values": [100]}]},
        "market": market | {"sessions": 60},
        "agents": [{"strategy": "zip"}],
    }
    trades = [row["rounds"] for row in run(scenario).sessions]
    assert trades[0] == 0
    assert np.mean(trades[20:]) > 0.8


def test_a_zip_buyer_that_pays_its_bid_and_always_wins_bids_less_and_less():
    scenario = {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": 1}]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "values": [100]}]},
        "market": PAY_AS_BID | {"sessions": 20},
        "agents": [{"role": "lsp", "strategy": "zip"}],
    }
    prices = [row["mean_price"] for row in run(scenario).sessions]
    assert (np.diff(prices) < 0).all()


@pytest.mark.compiled
@pytest.mark.parametrize(("capacity", "load"), [(2, 4), (10, 20), (40, 30)])
def test_a_zip_link_on_the_spot_market_nears_the_best_fixed_price(capacity, load):
    result = run(monopoly({"strategy": "zip"}, capacity, load, {"duration": 4000, "warmup": 2000}, seed=1))
    assert result.live["payoffs"]["L"] > 0.85 * best_fixed_profit(capacity, load)


@pytest.mark.compiled
def test_parallel_zip_links_undercut_each_other():
    """Any of the links could carry all the calls, so rivalry leaves them little of a monopoly's profit."""
    scenario = monopoly({"strategy": "zip"}, 40, 20, {"duration": 3000, "warmup": 2000}, seed=1)
    [link] = scenario["network"]["links"]
    scenario["network"]["links"] = [link | {"id": name} for name in "LMN"]
    payoffs = run(scenario).live["payoffs"]
    assert sum(payoffs[name] for name in "LMN") < 0.2 * best_fixed_profit(120, 20)


@pytest.mark.compiled
def test_a_zip_link_that_sells_nothing_concedes_until_it_does():
    """Calls earn 1, so a first ask a tenth of the way to a ceiling of 7 prices the link out."""
    live = {"policy": "periodic", "duration": 800, "warmup": 700, "interval": 5}
    result = run(one_link({"strategy": "zip"}, live, market={"mechanism": "clearing", "ceiling": 7}))
    assert result.live["payoffs"]["L"] > 1


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(2))
def test_a_zip_link_in_periodic_sealed_auctions_nears_the_best_fixed_margin(seed):
    live = {"policy": "periodic", "duration": 400, "warmup": 300, "interval": 2}

    def payoff(strategy, **more):
        scenario = one_link(strategy, live | more, market={"mechanism": "clearing"}, seed=seed)
        return run(scenario).live["payoffs"]["L"]

    fixed = [{"strategy": "shade", "params": {"margin": margin}} for margin in (0.2, 0.4, 0.6, 0.8)]
    best = max(payoff(strategy, duration=10, warmup=5) for strategy in fixed)
    assert payoff({"strategy": "zip"}) > 0.8 * best


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(4))
def test_a_bandit_link_earns_most_of_the_best_rent(seed):
    """At a margin of 0.6 the link rents out five units at 0.3 over its cost."""
    strategy = {"strategy": "bandit", "params": {"margins": [0, 0.2, 0.6]}}
    live = {"policy": "periodic", "duration": 1000}
    result = run(one_link(strategy, live, market={"mechanism": "clearing"}, seed=seed))
    assert result.live["payoffs"]["L"] > 0.75 * 1.5


@pytest.mark.parametrize("policy", ["periodic", "continuous", "spot"])
@pytest.mark.parametrize("mechanism", ["clearing", "xfg"])
def test_a_bandit_credits_each_whole_interval_to_the_margin_that_it_quoted(policy, mechanism):
    bandits = []
    intervals = []

    class Watched(Bandit):
        def closed(self, surplus, agent):
            bandits.append(self)
            intervals.append((self.margin, surplus))
            super().closed(surplus, agent)

    strategy = {"strategy": "Watched", "params": {"margins": [0.1, 0.6], "explore": 0.5}}
    live = {"policy": policy, "duration": 40.1, "interval": 2}
    run(one_link(strategy, live, market={"mechanism": mechanism}), plugins=[Watched])

    assert len(intervals) == 21
    for margin, earnings in bandits[0].earnings.items():
        own = [surplus for quoted, surplus in intervals[:20] if quoted == margin]
        assert own
        assert earnings == pytest.approx((sum(own), len(own)))


@pytest.mark.compiled
def test_a_bandit_link_on_the_spot_market_finds_the_margin_that_pays():
    strategy = {"strategy": "bandit", "params": {"margins": [0, 0.5, 1], "explore": 0}}
    classes = [{"name": "call", "call_value": {"uniform": [0, 1]}}]
    live = {"policy": "spot", "duration": 400, "warmup": 100, "interval": 20}
    result = run(one_link(strategy, live, capacity=60, load=20, cost=0.2, classes=classes))
    # The link is never full, so at a price of 0.4 it carries 60% of the load for 0.2 over its cost.
    assert result.live["payoffs"]["L"] == pytest.approx(0.6 * 20 * 0.2, rel=0.1)


@pytest.mark.parametrize("mechanism", ["clearing", "kelly"])
def test_a_hoarder_keeps_its_share_through_a_live_run(mechanism):
    """The demand for a link of 20 units passes from one class, which holds them all, to another."""
    events = [{"at": 12, "class": "early", "scale": 1e-4}, {"at": 12, "class": "late", "scale": 1e4}]
    live = {"policy": "periodic", "duration": 60, "interval": 5, "events": events}
    market = {"mechanism": mechanism}
    scenario = one_link({}, live, cost=0, market=market, classes=[{"name": "early"}, {"name": "late"}])
    scenario["traffic"]["demands"] = [
        {"from": "A", "to": "B", "class": "early", "load": 100},
        {"from": "A", "to": "B", "class": "late", "load": 0.01},
    ]
    scenario["agents"] = [{"role": "lsp", "strategy": "hoarder", "params": {"share": 0.5}}]
    assert [row["bandwidth"] for row in run(scenario).aggregates] == [10, 10]
