"""Tests of the exchange's rules: who trades, at what price and when, and what agents see."""

import math
import random
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
import simpy
from exchanges import INPUTS, one_link, trades
from plain_book import PlainBook, aggregate_name, random_exchange
from samples import events

from xfg.agents import GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Market, check, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

CLASSICS = ["truthful", "shade", "zic", "zip", "gd", "kaplan", "shaver"]


def auction(**params):
    """Return the `market` section of an exchange that has these params and logs its quotes."""
    return {"mechanism": "double-auction", "params": params, "log_quotes": True}


class Coarse(Strategy):
    """A strategy that quotes on a grid, which makes many ties, and sometimes gives no bid."""

    def bid(self, value, agent):
        return None if agent.rng.random() < 0.1 else math.floor(value / agent.lot * 2) / 2 * agent.lot

    def ask(self, cost, agent):
        return (math.ceil(cost / agent.lot * 2) + agent.rng.integers(2)) / 2 * agent.lot


@pytest.mark.parametrize("seed", range(60))
def test_price_and_then_time_decide_and_nothing_is_left_crossed(seed):
    rng = random.Random(seed)
    strategies = rng.choice([["Coarse"], ["truthful"], rng.sample([*CLASSICS, "Coarse"], 3)])
    improve = rng.random() < 0.4
    scenario = random_exchange(seed, strategies, improve=improve, latency=rng.choice([0, 0, 0.4]))
    run(scenario, "out", plugins=[Coarse])
    book = PlainBook(scenario)
    actor = None
    time = -1
    for event in events(Path("out")):
        if event["event"] == "quoted":
            _, agent, traffic_class, side, bandwidth, price = event["quotes"][0]
            if event["time"] > time:
                for deal in book.deals():
                    assert deal.unit_profit < 1e-5 and (deal.kind == "sell" or deal.unit_profit < 0)
            else:
                assert agent == actor
            actor = agent
            time = event["time"]
            if improve and price is not None:
                for rival in book.rivals(agent, book.quoted_class(traffic_class), side):
                    assert price / bandwidth > rival if side == "bid" else price / bandwidth < rival
        elif event["event"] == "trade":
            check_trade(event, book, actor)
            assert event["time"] == time
        book.follow(event)
    assert replay("out").complete


def check_trade(event, book, actor):
    """Check that a trade was the best in the book, won any tie fairly, and kept the standing prices."""
    name = aggregate_name(event)
    route = tuple(event["route"])
    assert actor == (name if event["taker"] == "lsp" else route[event["taker"]])

    deals = list(book.deals())
    (made,) = (
        deal for deal in deals if (deal.kind, deal.aggregate, deal.route) == (event["kind"], name, route)
    )
    tied = [deal for deal in deals if deal.unit_profit > made.unit_profit - 1e-11]
    assert max(deal.unit_profit for deal in tied) == pytest.approx(made.unit_profit, abs=1e-9)

    # A tie between purchases goes to the earlier bid, then to fewer hops, and then to the earlier asks.
    bid, *asks = made.quotes
    for other in tied:
        other_bid, *other_asks = other.quotes
        if other.kind == "buy" == made.kind and other_bid.traffic_class == bid.traffic_class:
            if other.aggregate != name:
                assert book.since(other_bid) > book.since(bid)
            elif len(other.route) <= len(route):
                assert len(other.route) == len(route)
                assert max(map(book.since, other_asks)) >= max(map(book.since, asks))

    paid = [event["payments"]["lsp"], *event["payments"]["links"]]
    for key, amount in zip(made.quotes, paid, strict=True):
        assert key.agent == actor or abs(amount) == pytest.approx(book.price(*key) * event["bandwidth"])


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_a_trader_sees_the_best_quotes_and_the_clock(seed, grouped):
    seen = []

    class Single(Strategy):
        def bid(self, value, agent):
            clock = agent.session, agent.time, agent.duration
            seen.append((*clock, agent.name, agent.traffic_class, agent.best_bid, agent.best_ask))
            return 0.7 * value

    class Grouped(GroupStrategy):
        def quote(self, lots, group):
            for name, *best in zip(group.names, group.best_bid, group.best_ask, strict=True):
                best = [None if math.isnan(price) else price for price in best]
                seen.append((group.session, group.time, group.duration, name, None, *best))
            return 0.7 * lots.value, lots.cost + 0.3 * lots.size

    scenario = random_exchange(seed, ["zic", "Grouped" if grouped else "Single"])
    run(scenario, "out", plugins=[Single, Grouped])
    book = PlainBook(scenario)
    log = events(Path("out"))[::-1]
    narrowest = min(scenario.traded_classes, key=lambda traded: (traded.bandwidth, traded.name)).name
    for session, time, duration, name, traffic_class, *best in seen:
        assert 0 < time < duration == 12
        while log[-1]["time"] < 12 * (session - 1) + time:
            book.follow(log.pop())
        if not traffic_class:
            traffic_class = book.keys[name][2] if name in book.keys else narrowest
        assert best == pytest.approx(list(book.best(name, book.quoted_class(traffic_class))), abs=1e-9)


@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_elsewhere_there_is_a_clock_but_no_book(mechanism):
    seen = set()

    class Curious(Strategy):
        def bid(self, value, agent):
            seen.add((agent.session, agent.duration, agent.best_bid, agent.best_ask, agent.time >= 0))
            return value

    run("smith", set={"agents.0.strategy": "Curious", "market.mechanism": mechanism}, plugins=[Curious])
    assert seen == {(session, None, None, None, True) for session in range(1, 11)}


def test_a_bid_of_just_the_best_ask_takes_it():
    class Taker(Strategy):
        def bid(self, value, agent):
            return agent.best_ask and value and agent.best_ask * agent.lot

    links = [
        {"from": a, "to": b, "capacity": 3, "cost": cost} for a, b, cost in (("A", "B", 0.1), ("B", "C", 0.7))
    ]
    scenario = {
        "network": {"links": links},
        "classes": [{"name": "wide", "bandwidth": 3, "revenue": 9}],
        "traffic": {"demands": [{"from": "A", "to": "C", "load": 5}]},
        "market": {"mechanism": "double-auction"},
        "agents": [{"role": "lsp", "strategy": "Taker"}],
    }
    assert [row["payments"] for row in run(scenario, plugins=[Taker]).agents] == pytest.approx(
        [0.3, 2.1, -2.4]
    )


def test_agents_are_asked_only_when_they_wake():
    times = {}

    class Timed(Strategy):
        def bid(self, value, agent):
            times.setdefault(agent.name, []).append(agent.time)
            return value

    scenario = one_link(
        {name: [9] * 500 for name in "abc"}, capacity=1500, units=[1], params={"duration": 800, "wake": 2}
    )
    scenario |= {"owners": [{"name": "all", "role": "lsp", "strategy": "Timed"}]}
    assert run(scenario, plugins=[Timed]).rounds > 300
    for own in times.values():
        gaps = [later - earlier for earlier, later in pairwise(own)]
        assert len(own) == pytest.approx(400, abs=70)
        assert min(gaps) > 0
        assert sum(gap < 2 for gap in gaps) / len(gaps) == pytest.approx(1 - 1 / math.e, abs=0.08)


@pytest.mark.parametrize("seed", range(8))
def test_of_equal_bids_the_earlier_wins(seed):
    run(INPUTS / "late-bid.yaml", "out", seed=seed)
    assert Counter(row["class"] for row in trades("out")) == {"early": 20}


@pytest.mark.slow
def test_an_owner_alone_changes_nothing():
    rules = {"agents": [{"strategy": "zic"}], "market": auction(duration=30)}
    run("polska", "alone", set=rules)
    run("polska", "owned", set={**rules, "owners": [{"name": "carrier", "role": "link"}]})
    assert trades("alone") == trades("owned") != []


class Listener(Strategy):
    """A strategy that listens, and checks that each shout that it hears is the last on its tape."""

    def heard(self, shout, agent):
        assert agent.shouts[-1] == shout


@pytest.mark.parametrize("seed", range(10))
def test_trades_are_the_same_however_the_loop_is_run_or_watched(seed, kernels_run):
    scenario = random_exchange(seed, CLASSICS, improve=seed % 2 == 0, latency=seed % 3 / 4, duration=7.3)
    quiet = load(scenario, set={"market.log_quotes": False})
    for way in ("plain", "compiled"):
        kernels_run(way)
        run(quiet, way)
    run(scenario, "logged")

    def tick(env):
        while True:
            yield env.timeout(0.037)

    env = simpy.Environment()
    env.process(tick(env))
    Market(quiet, "ticked", env=env).run()
    assert trades("plain") == trades("compiled") == trades("logged") == trades("ticked")


def test_a_fork_in_the_middle_of_a_quiet_spell_goes_its_own_way():
    original = Market(one_link({"a": [5], "b": [5]}, params={"wake": 10}))
    original.env.run(0.001)
    firsts = {original.fork(seed=seed).step()["time"] for seed in range(5)}
    assert len(firsts) == 5
    assert original.fork().step() == original.step()


def test_shouts_are_there_to_be_read_by_those_who_do_not_listen():
    def last_shouts(*listeners):
        kept = []

        class Reader(Strategy):
            def closed(self, surplus, agent):
                kept.append(agent.shouts)

        rules = [{"link": "s1", "strategy": "Reader"}, *listeners, {"role": "lsp", "strategy": "zic"}]
        changes = {"agents": rules, "market.sessions": 4, "market.params": {"duration": 30}}
        run("smith", set=changes, plugins=[Reader, Listener])
        return kept

    read = last_shouts()
    assert read == last_shouts({"link": "s2", "strategy": "Listener"})
    assert len(read[0]) < len(read[-1]) == 1000
    assert any(shout.trade for shout in read[-1])


@pytest.mark.parametrize("mechanism", ["xfg", "dealer", "clearing"])
@pytest.mark.parametrize("strategy", ["gd", "kaplan", "shaver"])
def test_without_a_book_its_readers_are_truthful_and_say_so(strategy, mechanism):
    scenario = load("smith", set={"market.mechanism": mechanism, "agents.0.strategy": strategy})
    (warning,) = check(scenario)["warnings"]
    assert f"{strategy} has no effect, so its agents are truthful" in warning
    assert (
        run(scenario).agents[0]["payoff"]
        == run(scenario, set={"agents.0.strategy": "truthful"}).agents[0]["payoff"]
    )


def test_a_buyer_sells_back_at_a_standing_bid():
    start = [{"from": "A", "to": "B", "class": "b11", "links": ["s11"], "bandwidth": 1}]
    run("smith", "out", set={"agents": [], "market": {**auction(), "start": start}})
    sales = [row for row in events(Path("out")) if row.get("kind") == "sell" and row["class"] == "b11"]
    assert sales[0]["payments"]["lsp"] in (45, 195)


def test_a_session_lasts_its_time_and_the_slow_lose():
    def wins(latency):
        scenario = {
            "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
            "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": 1, "count": 2}]},
            "market": {**auction(duration=12, latency=latency), "sessions": 40},
        }
        run(scenario, "out", force=True)
        assert events(Path("out"))[-1]["time"] == pytest.approx(480)
        return replay("out").to_frames()["trades"]["class"].value_counts().get("b1", 0)

    assert 10 < wins(0) < 30
    assert wins({"b1": 6}) < 3
    assert wins(13) == 0
    with pytest.raises(InputError, match="no agent `b3`"):
        wins({"b3": 1})


def test_strategies_hear_every_shout():
    heard = []

    class Listener(Strategy):
        def heard(self, shout, agent):
            assert agent.shouts[-1] == shout
            heard.append(shout)

    rules = [{"link": "s11", "strategy": "Listener"}, {"strategy": "zic"}]
    result = run("smith", "out", set={"agents": rules, "market": auction(duration=5)}, plugins=[Listener])
    frames = replay("out").to_frames()
    assert [shout.trade.price for shout in heard if shout.trade] == frames["trades"].payment.tolist()
    assert len(frames["trades"]) == len(frames["prices"]) == result.rounds
    logged = set(zip(frames["quotes"].agent, frames["quotes"].side, frames["quotes"].quote, strict=True))
    assert {(shout.name, shout.side, shout.price) for shout in heard} <= logged
    assert len(heard) > 0.9 * len(logged) > 80


def test_nobody_sees_quotes_that_have_lapsed():
    seen = []

    class Trading(Strategy):
        def traded(self, trade, agent):
            seen.append((agent.best_bid, agent.best_ask))

    class Opening(GroupStrategy):
        def opened(self, group):
            seen.extend(price for price in (*group.best_bid, *group.best_ask) if not math.isnan(price))

    run(one_link({"b": [5]}, cost=1) | {"agents": [{"strategy": "Trading"}]}, plugins=[Trading])
    run(
        one_link({"b": [5] * 4}, 6, 4, units=[4, 1]) | {"agents": [{"strategy": "Opening"}]},
        plugins=[Opening],
    )
    assert seen == [(None, None)] * 2


@pytest.mark.parametrize("mechanism", ["double-auction", "xfg"])
def test_the_bids_of_an_owners_links_are_cut_together(mechanism):
    scenario = {
        "network": {"links": [{"from": a, "to": b, "capacity": 1, "cost": 4} for a, b in ("AB", "BC")]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "C", "value": 1}]},
        "market": {
            "mechanism": mechanism,
            "start": [{"from": "A", "to": "C", "class": "b", "links": ["A-B", "B-C"], "bandwidth": 1}],
        },
        "owners": [{"name": "carrier", "role": "link", "budget": 5}],
    }
    run(scenario, "out")
    (sale,) = trades("out")
    assert sale["quotes"]["links"] == pytest.approx([2.5, 2.5])


def test_a_huge_bid_that_just_misses_does_not_trade():
    assert run(one_link({"huge": [1e9 - 0.3], "small": [1]}, cost=1e9)).rounds == 0
