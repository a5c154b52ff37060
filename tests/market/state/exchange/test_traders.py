"""Tests of the classic traders, against plain versions that use only what any plug-in sees."""

from pathlib import Path
from statistics import mean

import numpy as np
import pytest
from plain_book import random_exchange
from samples import events

from xfg.agents import Strategy
from xfg.agents.strategies.built_in import STRATEGIES
from xfg.market import run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled


def deals(scenario, *plugins):
    """Run a scenario, and return each trade's time, class, route and approximate payment."""
    run(scenario, "out", force=True, plugins=plugins)
    rows = [row for row in events(Path("out")) if row["event"] == "trade"]
    return [(row["time"], row["class"], row["route"], pytest.approx(row["payments"]["lsp"])) for row in rows]


def following(scenario, strategy):
    """Return a scenario with another strategy in its first agent rule."""
    return load(scenario, set={"agents.0.strategy": strategy})


class PlainShade(Strategy):
    """The `shade` strategy with its default margin, as a user would write it."""

    def bid(self, value, agent):
        return value * 0.9

    def ask(self, cost, agent):
        return cost * 1.1


class PlainShaver(Strategy):
    """The `shaver` strategy with its default step, as a user would write it."""

    def bid(self, value, agent):
        return min(value, (agent.best_bid or 0) * agent.lot + agent.ceiling / 100)

    def ask(self, cost, agent):
        best = agent.ceiling if agent.best_ask is None else agent.best_ask * agent.lot
        return max(cost, best - agent.ceiling / 100)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_plug_in_trades_just_as_the_compiled_strategy_does(seed):
    scenario = random_exchange(seed, ["shade", "zip"], improve=seed % 2 == 0, latency=seed % 3 / 4)
    assert deals(scenario) == deals(following(scenario, "PlainShade"), PlainShade)
    scenario = load("tesauro-das", seed=seed, set={"market.params.improve": seed % 2 == 0})
    assert (
        deals(following(scenario, "shaver")) == deals(following(scenario, "PlainShaver"), PlainShaver) != []
    )


@pytest.mark.parametrize("name", ["zic", "zip", "gd", "kaplan", "shaver"])
def test_a_subclass_is_asked_in_python_and_gets_the_same_answers(name):
    asked = []

    class Wrapped(STRATEGIES[name]):
        def quote(self, lots, group):
            asked.append(group.time)
            # The loop asks only for the sides on which an agent has an order.
            is_link = group.is_link[lots.agent[0]]
            bid, ask = super().quote(lots._replace(value=np.full(1, np.inf)) if is_link else lots, group)
            return np.full(1, -np.inf) if is_link else bid, ask

    scenario = load("tesauro-das", set={"market.sessions": 2, "agents.0.role": "lsp"})
    assert deals(following(scenario, name)) == deals(following(scenario, "Wrapped"), Wrapped)
    assert len(asked) > 500


class Memory:
    """What a classic trader remembers: the shouts behind the last 8 trades, and the sessions' prices."""

    def __init__(self):
        self.shouts = []
        """The remembered shouts, each a price and whether it was a "bid", an "ask" or a "trade"."""
        self.prices = []
        """The prices of this session's trades."""
        self.last = None
        """The lowest and highest price of the last session's trades, or None in the first."""

    def hear(self, shout):
        price = shout.trade.price if shout.trade else shout.price
        taken = [one for one in self.shouts if one[1] != "trade" and one[0] == pytest.approx(price, rel=1e-9)]
        if taken and shout.trade:
            self.shouts.remove(taken[0])
        elif len(self.shouts) == 128:
            self.shouts.remove(next(one for one in self.shouts if one[1] != "trade"))
        self.shouts.append((price, "trade" if shout.trade else shout.side))
        if shout.trade:
            self.prices.append(price)
        places = [place for place, one in enumerate(self.shouts) if one[1] == "trade"]
        if len(places) > 8:
            self.shouts = self.shouts[places[-9] + 1 :]

    def close(self):
        self.last = min(self.prices), max(self.prices)
        self.prices = []


def watch(name, check, **changes):
    """Run a market, and call `check` with each ask of one seller on a strategy and with all that it knew."""
    memory = Memory()

    class Watched(STRATEGIES[name]):
        def quote(self, lots, group):
            bid, ask = super().quote(lots, group)
            if lots.cost[0] < np.inf:
                place = lots.agent[0]
                check(ask[0], lots.cost[0], group.best_bid[place], group.best_ask[place], memory, group)
            return bid, ask

        def heard(self, shout, group):
            memory.hear(shout)

        def closed(self, surplus, group):
            memory.close()

    rules = [{"link": "red-s1", "strategy": "Watched"}, {"strategy": "zic"}]
    run("tesauro-das", set={"agents": rules, **changes}, plugins=[Watched])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_gd_asks_the_price_with_the_greatest_expected_gain(seed):
    checked = []

    def check(ask, cost, best_bid, best_ask, memory, group):
        least = np.nan_to_num(best_bid)
        most = 400 if np.isnan(best_ask) else best_ask - 0.1
        knots = sorted({price for price, _ in memory.shouts if least < price < 400})
        successes = [sum(sort != "ask" and price >= knot for price, sort in memory.shouts) for knot in knots]
        failures = [sum(sort == "ask" and price <= knot for price, sort in memory.shouts) for knot in knots]
        beliefs = [1, *(s / (s + f) for s, f in zip(successes, failures, strict=True)), 0]
        low, high = memory.last or (-np.inf, np.inf)
        if any(sort == "ask" and price <= low for price, sort in memory.shouts):
            low = -np.inf
        if any(sort == "bid" and price >= high for price, sort in memory.shouts) or high <= max(cost, least):
            high = np.inf

        def gain(price):
            belief = np.interp(price, [least, *knots, 400], beliefs)
            return np.where(price <= low, 1, belief * (price <= high)) * (price - cost)

        if (best := gain(np.linspace(least, max(least, most), 3000)).max()) > 0:
            assert gain(ask) >= best - 1e-9
            checked.append(ask)

    watch("gd", check, seed=seed)
    assert len(checked) > 50


@pytest.mark.slow
def test_kaplan_takes_bargains_narrow_spreads_and_last_chances_and_nothing_else():
    reasons = []

    def check(ask, cost, bid, best_ask, memory, group):
        low, high = memory.last or (-np.inf, np.inf)
        left = 1 - group.time / group.duration

        def has_reason(slack):
            is_ripe = (
                bid > low and best_ask - bid < 0.025 * slack * bid and bid - cost > 0.02 * (2 - slack) * cost
            )
            return bid > cost and (bid > high or is_ripe or left < 0.1 * slack)

        if has_reason(0.5):
            assert ask == bid
            reasons.append(left)
        elif not has_reason(1.5):
            assert ask != bid

    for seed in range(4):
        watch("kaplan", check, **{"seed": seed, "market.sessions": 12})
    assert min(reasons) < 0.05
    assert max(reasons) > 0.15


def contest(red, blue, seeds):
    """Play two strategies against each other. Return the mean efficiency, and how often `red` earned more."""
    results = [
        run("tesauro-das", seed=seed, set={"agents.0.strategy": red, "agents.1.strategy": blue})
        for seed in seeds
    ]
    efficiency = mean(row["efficiency"] for result in results for row in result.sessions)
    payoffs = [
        [
            sum(row["session_payoff"] for row in result.strategies if row["name"] == name)
            for name in ("red", "blue")
        ]
        for result in results
    ]
    return efficiency, sum(ours > theirs for ours, theirs in payoffs)


@pytest.mark.slow
def test_tesauro_and_das_find_the_learners_most_efficient():
    zic, kaplan, *learners = (contest(name, name, range(20))[0] for name in ("zic", "kaplan", "zip", "gd"))
    assert 0.75 < kaplan < 0.96 < zic < 0.99 < min(learners)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pair",
    [("zic", "kaplan"), ("zip", "zic"), ("zip", "kaplan"), ("gd", "zic"), ("gd", "kaplan")],
    ids="-".join,
)
def test_tesauro_and_das_find_who_wins_in_balanced_groups(pair):
    assert contest(*pair, range(40))[1] >= 34


@pytest.mark.slow
def test_one_sniper_gains_among_random_traders():
    def payoff(strategy):
        rules = [{"agent": "red-b1", "strategy": strategy}, {"strategy": "zic"}]
        results = [run("tesauro-das", seed=seed, set={"agents": rules}) for seed in range(40)]
        return mean(
            row["session_payoff"] for one in results for row in one.agents if row["name"].endswith("red-b1")
        )

    assert payoff("kaplan") > payoff("zic")


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["zip", "gd"])
@pytest.mark.parametrize(("role", "shift", "price"), [("lsp", 60, 150), ("lsp", -60, 90), ("link", 60, 150)])
def test_prices_settle_at_the_old_equilibrium_and_then_at_the_new(strategy, role, shift, price):
    changes = {"agents.0.strategy": strategy, "market.shocks": [{"session": 6, "role": role, "shift": shift}]}
    results = [run("smith", seed=seed, set=changes) for seed in range(8)]
    for session, equilibrium in ((4, 120), (9, price)):
        assert results[0].sessions[session]["equilibrium_price"] == pytest.approx(equilibrium, rel=1e-4)
        assert mean(one.sessions[session]["mean_price"] for one in results) == pytest.approx(
            equilibrium, abs=5
        )
