import math
import random
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
import simpy
from plain_book import PlainBook, random_exchange
from samples import events

from xfg.agents import GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Market, Mechanism, check, market, run
from xfg.scenarios import InputError, load

INPUTS = Path(__file__).parents[2] / "inputs" / "running"
CLASSICS = ["truthful", "shade", "zic", "zip", "gd", "kaplan", "shaver"]


def trades(folder):
    return [{**row, "seq": 0, "check": 0} for row in events(Path(folder)) if row["event"] == "trade"]


def one_link(values, cost=0, capacity=1, **market):
    return {
        "network": {"links": [{"id": "s", "from": "A", "to": "B", "capacity": capacity, "cost": cost}]},
        "traffic": {
            "buyers": [{"name": name, "from": "A", "to": "B", "values": own} for name, own in values.items()]
        },
        "market": {"mechanism": "double-auction", **market},
    }


def auction(**params):
    return {"mechanism": "double-auction", "params": params, "log_quotes": True}


class Coarse(Strategy):
    """Quotes on a grid, which makes many ties, and sometimes not at all."""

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
    book, actor, time = PlainBook(scenario), None, -1
    for event in events(Path("out")):
        if event["event"] == "quoted":
            _, agent, kind, side, bandwidth, price = event["quotes"][0]
            if event["time"] > time:
                assert all(
                    profit < 1e-5 and (deed == "sell" or profit < 0) for profit, deed, *_ in book.deals()
                )
            else:
                assert agent == actor
            actor, time = agent, event["time"]
            for rival in book.rivals(agent, book.kind(kind), side) if improve and price is not None else ():
                assert price / bandwidth > rival if side == "bid" else price / bandwidth < rival
        elif event["event"] == "trade":
            check_trade(event, book, actor)
            assert event["time"] == time
        book.follow(event)
    assert replay("out").complete


def check_trade(event, book, actor):
    name, route, taker = "{from}>{to}/{class}".format(**event), tuple(event["route"]), event["taker"]
    assert actor == (name if taker == "lsp" else route[taker])
    deals = list(book.deals())
    (made,) = (deal for deal in deals if deal[1:4] == (event["kind"], name, route))
    equals = [deal for deal in deals if deal[0] > made[0] - 1e-11]
    assert max(deal[0] for deal in equals) == pytest.approx(made[0], abs=1e-9)
    for _, deed, other, way, parts in equals:
        if deed == "buy" == event["kind"] and parts[0][1] == made[4][0][1]:
            if other != name:
                assert book.quotes[parts[0]][1] > book.quotes[made[4][0]][1]
            elif len(way) <= len(route):
                assert len(way) == len(route)
                ready = [max(book.quotes[part][1] for part in own[1:]) for own in (parts, made[4])]
                assert ready[0] >= ready[1]
    paid = [event["payments"]["lsp"], *event["payments"]["links"]]
    for part, amount in zip(made[4], paid, strict=True):
        assert part[0] == actor or abs(amount) == pytest.approx(book.price(*part) * event["bandwidth"])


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
    book, log = PlainBook(scenario), events(Path("out"))[::-1]
    narrowest = min(scenario.traded_classes, key=lambda kind: (kind.bandwidth, kind.name)).name
    for session, time, duration, name, kind, *best in seen:
        assert 0 < time < duration == 12
        while log[-1]["time"] < 12 * (session - 1) + time:
            book.follow(log.pop())
        kind = book.kind(kind or (book.keys[name][2] if name in book.keys else narrowest))
        assert best == pytest.approx(list(book.best(name, kind)), abs=1e-9)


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


def test_an_owner_alone_changes_nothing():
    rules = {"agents": [{"strategy": "zic"}], "market": auction(duration=30)}
    run("polska", "alone", set=rules)
    run("polska", "owned", set={**rules, "owners": [{"name": "carrier", "role": "link"}]})
    assert trades("alone") == trades("owned") != []


class Listener(Strategy):
    def heard(self, shout, agent):
        assert agent.shouts[-1] == shout


@pytest.mark.parametrize("seed", range(10))
def test_trades_are_the_same_however_the_loop_is_run_or_watched(seed, monkeypatch):
    scenario = random_exchange(seed, CLASSICS, improve=seed % 2 == 0, latency=seed % 3 / 4, duration=7.3)
    quiet = load(scenario, set={"market.log_quotes": False})
    for plain in (True, False):
        monkeypatch.setattr(market, "is_small", lambda _, plain=plain: plain)
        run(quiet, str(plain))
    run(scenario, "logged")

    def tick(env):
        while True:
            yield env.timeout(0.037)

    env = simpy.Environment()
    env.process(tick(env))
    Market(quiet, "ticked", env=env).run()
    assert trades("False") == trades("True") == trades("logged") == trades("ticked")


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


def steady(factor, **params):
    links = [("A", "B", 7), ("B", "C", 9), ("A", "C", 2)]
    demands = [("A", "B", 5), ("B", "C", 0.011), ("A", "C", 6)]
    return {
        "network": {"links": [{"from": a, "to": b, "capacity": size * factor} for a, b, size in links]},
        "classes": [{"name": "d", "valuation": "fixed", "revenue": 1 / factor}],
        "traffic": {"demands": [{"from": a, "to": b, "load": size * factor} for a, b, size in demands]},
        "market": {"mechanism": "double-auction", "params": params},
    }


@pytest.mark.parametrize("strategy", ["truthful", "zic", "zip"])
def test_huge_volumes_trade_as_small_ones_do(strategy):
    def mean(factor, key):
        rules = {"agents": [{"strategy": strategy}]}
        return sum(getattr(run(steady(factor), seed=seed, set=rules), key) for seed in range(6)) / 6

    assert mean(10**10, "revenue") == pytest.approx(mean(10**4, "revenue"), rel=0.02)
    assert mean(10**10, "rounds") == pytest.approx(mean(10**4, "rounds"), rel=0.05)
    assert mean(10**10, "efficiency") > 0.85


def test_a_short_session_gets_larger_lots():
    results = [run(INPUTS / "steady-double-auction.yaml", seed=seed) for seed in range(20)]
    assert max(result.rounds for result in results) < 5
    assert sum(result.efficiency for result in results) > 17


@pytest.mark.parametrize("valuation", ["vbr", "elastic", "erlang-b"])
def test_nobody_loses_by_an_order_that_fills_in_part(valuation):
    scenario = steady(1, duration=60)
    params = {"mean": 0.3} if valuation == "vbr" else {}
    scenario["classes"] = [{"name": "d", "valuation": valuation, "params": params}]
    scenario["network"]["links"][0] |= {"costs": [0.1, 0.1, 0.2, 0.3, 0.5, 0.8, 1.3]}
    scenario["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "values": [0.1, 3, 3, 0.2, 2]}]
    scenario["market"]["units"] = [4, 1]
    for seed in range(10):
        result = run(scenario, "out", seed=seed, force=True)
        assert min(row["surplus"] for row in result.agents) > -1e-9
        assert all(row["value"] + row["payments"]["lsp"] > -1e-9 for row in trades("out"))
    assert replay("out").complete


def test_a_budget_cuts_the_size_of_an_order():
    scenario = steady(10**6, duration=5) | {"owners": [{"name": "poor", "role": "lsp", "budget": 0.25}]}
    scenario["network"]["default_cost"] = 0.5e-6
    (owner,) = run(scenario, set={"market.params.duration": 60}).owners
    assert -owner["payments"] == pytest.approx(0.25, rel=1e-4)


@pytest.mark.parametrize(("strategy", "least"), [("truthful", 0.82), ("zic", 0.87), ("zip", 0.99)])
def test_the_default_duration_does_not_cut_a_network_short(strategy, least):
    rules = {"agents": [{"strategy": strategy}], "market": {"mechanism": "double-auction", "sessions": 3}}
    assert run("polska", set=rules).efficiency > least


class Shouting(Mechanism):
    """Asks all agents in turn, and posts their quotes on a board. It may pass deals over."""

    keeps_trading = False

    def __init__(self, passes=0):
        self.passes = passes

    def session_duration(self, auction):
        return 40

    def conduct(self, auction):
        board, agents = auction.board(), [*auction.links, *auction.aggregates]
        while auction.env.now < 40:
            for agent in map(agents.__getitem__, auction.rng.permutation(len(agents))):
                quote = auction.quote(agent, "ask" if agent in auction.links else "bid")
                if quote and (deal := board.post(quote)) and auction.env.now >= self.passes:
                    yield auction.trade(deal, takes=0)
            yield auction.env.timeout(1)


@pytest.mark.parametrize("strategy", ["zip", "gd", "shaver"])
def test_the_classic_traders_work_on_a_board_of_your_own(strategy):
    changes = {"market.mechanism": "Shouting", "agents.0.strategy": strategy, "market.sessions": 4}
    result = run("smith", "out", set=changes, plugins=[Shouting])
    assert result.efficiency > 0.9
    assert not result.warnings
    assert replay("out").complete


def test_a_board_offers_again_the_deals_that_were_passed_over():
    changes = {"market": {"mechanism": "Shouting", "params": {"passes": 1}}, "agents": []}
    run("smith", "out", set=changes, plugins=[Shouting])
    assert [row["profit"] for row in trades("out")] == [150, 120, 90, 60, 30]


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


def test_the_default_duration_has_time_for_one_large_buyer():
    scenario = one_link({"large": [5] * 500}, cost=1, capacity=10)
    scenario["network"]["links"][0]["count"] = 50
    assert run(scenario).rounds == 500


def test_one_vast_link_among_small_ones_takes_few_trades():
    scenario = steady(10)
    scenario["network"]["links"].append({"from": "C", "to": "D", "capacity": 10**9})
    scenario["traffic"]["demands"].append({"from": "C", "to": "D", "load": 10**9})
    result = run(scenario)
    assert result.rounds < 1100
    assert result.efficiency > 0.9999


@pytest.mark.parametrize("seed", range(3))
def test_an_order_too_small_for_the_fee_does_not_bar_the_others(seed):
    ends = {"from": "A", "to": "B"}
    scenario = {
        "network": {"links": [{**ends, "capacity": 64, "cost": 0.02}, {**ends, "capacity": 1, "cost": 0.01}]},
        "traffic": {"demands": [{**ends, "load": 0.001}]},
        "market": {"mechanism": "double-auction", "units": [8, 1], "min_profit": 0.1},
        "live": {
            "policy": "periodic",
            "duration": 3,
            "interval": 1,
            "trade_cost": 2,
            "events": [{"at": 0.5, "scale": 6e4}],
        },
    }
    assert run(scenario, "out", seed=seed).aggregates[0]["bandwidth"] >= 56
    assert replay("out").complete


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
