"""Tests of what a user's own mechanism can do, with a plan or as a process."""

import pytest
from samples import polska, small

from xfg.agents import AgentError, Strategy
from xfg.logs import replay
from xfg.market import Mechanism, Plan, check, run
from xfg.scenarios import InputError, load

ONE_LINK = small({"A-B": 1}, {"A-B": 1})
"""A market with room for one connection, which is worth 0.5."""


class Fixed(Mechanism):
    """A mechanism that sells one connection at a `price`, or with the sums `pays` and `gets`."""

    keeps_trading = False

    def __init__(self, price=None, pays=None, gets=None):
        self.price = price
        self.pays = pays
        self.gets = gets

    def plan(self, call):
        lsps = {(call.aggregates[0], ("A-B",)): 1}
        if self.price is not None:
            return Plan(lsps, {"A-B": self.price})
        return Plan(lsps, payments={call.aggregates[0]: self.pays, "A-B": self.gets})


def fixed(agents=(), **params):
    """Run `Fixed`, and return what the link, the buyer and the auctioneer receive, and the warnings."""
    scenario = {**ONE_LINK, "market": {"mechanism": "Fixed", "params": params}, "agents": list(agents)}
    result = run(scenario, "out", force=True, plugins=[Fixed])
    assert replay("out").agents == result.agents
    return [*(row["payments"] for row in result.agents), result.auctioneer], " ".join(result.warnings)


def test_a_plan_gives_prices_or_payments():
    assert fixed(price=0.2) == ([0.2, -0.2, 0], "")
    assert fixed(pays=0.375, gets=0.125) == ([0.125, -0.375, 0.25], "")


@pytest.mark.parametrize("params", [{"price": 0.9}, {"pays": 0.9, "gets": 0.5}])
def test_a_price_over_a_bid_is_cut_with_a_warning(params):
    payments, warning = fixed(**params)
    assert payments == pytest.approx([0.5, -0.5, 0])
    assert "over a bid; each buyer paid its bid" in warning


def test_a_price_under_a_reserve_is_raised_with_a_warning():
    class Firm(Strategy):
        def __init__(self, price):
            self.price = price

        def ask(self, cost, agent):
            return self.price

    def outcome(reserve):
        rule = {"role": "link", "strategy": "Firm", "params": {"price": reserve}}
        market = {"mechanism": "Fixed", "params": {"price": 0.1}}
        return run({**ONE_LINK, "market": market, "agents": [rule]}, plugins=[Fixed, Firm])

    raised = outcome(0.3)
    dropped = outcome(0.6)
    assert raised.agents[0]["payments"] == 0.3
    assert "raised to the reserve" in raised.warnings[0]
    assert dropped.lsps == []
    assert "were not made" in dropped.warnings[-1]


def test_params_are_checked():
    with pytest.raises(InputError, match="no param `prize`; did you mean `price`"):
        check({**ONE_LINK, "market": {"mechanism": "Fixed", "params": {"prize": 1}}}, plugins=[Fixed])
    with pytest.raises(InputError, match="mechanism xfg has no param `k`"):
        check(load("triangle", set={"market.params": {"k": 1}}))


class Again(Mechanism):
    """The published algorithm, as a user would write it."""

    links_may_speak = True

    def conduct(self, auction):
        for unit in auction.units:
            auction.set_unit(unit)
            while deal := auction.best_trade():
                yield auction.trade(deal)
        return "no_profit"


@pytest.mark.slow
def test_a_users_process_can_be_xfg():
    own = run(polska(market={"mechanism": "Again"}), plugins=[Again])
    built_in = run(polska())
    assert (own.lsps, own.agents, own.stop) == (built_in.lsps, built_in.agents, built_in.stop)


def conducted_by(conduct, scenario=ONE_LINK):
    """Run a scenario under a mechanism that has the given function as its `conduct`."""
    own = type("Own", (Mechanism,), {"conduct": conduct})
    return run({**scenario, "market": {"mechanism": "Own"}}, "out", force=True, plugins=[own])


def test_a_process_asks_for_quotes_and_trades_at_them():
    def conduct(self, auction):
        (buyer,) = auction.aggregates
        (link,) = auction.links
        assert auction.quote(buyer, "ask") is None
        yield auction.env.timeout(3)
        bid = auction.quote(buyer, "bid")
        ask = auction.quote(link, "ask")
        yield auction.trade(auction.match(bid, [ask]), taker=link)
        assert (auction.stands(bid), auction.lsps(buyer)) == (False, {("A-B",): 1})
        with pytest.raises(ValueError, match="lapsed"):
            auction.match(bid, [ask])

    result = conducted_by(conduct)
    assert (result.stop, [row["payoff"] for row in result.agents]) == ("finished", [0.5, 0])
    assert replay("out").agents == result.agents


def no_generator(self, auction):
    return "done"


def waits_for_ever(self, auction):
    yield auction.env.event()


def trades_twice(self, auction):
    deal = auction.best_trade()
    yield auction.trade(deal)
    yield auction.trade(deal)


def raises(self, auction):
    yield auction.env.timeout(1 / 0)


@pytest.mark.parametrize(
    ("conduct", "words"),
    [
        (no_generator, "must yield"),
        (waits_for_ever, "never comes"),
        (trades_twice, "out of date"),
        (raises, "ZeroDivisionError"),
    ],
)
def test_a_faulty_process_is_named(conduct, words):
    with pytest.raises(AgentError, match=rf"test_auction.py:\d+: mechanism Own: .*{words}"):
        conducted_by(conduct)
    assert not replay("out").complete


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market": {"mechanism": "clearing", "direct": "link"}}, "market.direct: link has no effect"),
        ({"market": {"mechanism": "shortest-path", "patience": 3}}, "market.patience has no effect"),
        ({"agents": [{"strategy": "zic", "role": "link"}] * 2}, "agent rule 2 takes no agent"),
    ],
)
def test_a_setting_with_no_effect_is_warned_of(changes, words):
    assert words in " ".join(check({**ONE_LINK, **changes})["warnings"])
