"""Checks the `vcg` mechanism's plans and payments against brute force, and that no buyer gains by lying."""

import random
from itertools import combinations_with_replacement, product

import pytest
from plain import Model
from samples import random_buyers

from xfg.agents import Strategy
from xfg.logs import replay
from xfg.market import check, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled


def market(seed):
    rng = random.Random(seed)
    pairs = ["AB", "BC", "AC", rng.choice(["AB", "CB", "CA"])]
    links = [
        {"from": a, "to": b, "capacity": rng.randint(1, 2), "cost": rng.choice([0, 0.2, 0.7])}
        for a, b in pairs
    ]
    return {
        "network": {"direction": rng.choice(["shared", "one-way"]), "links": links},
        "classes": [{"name": "wide", "bandwidth": 2, "revenue": 6}],
        "traffic": {
            "buyers": random_buyers(rng, ["A", "B", "C"], 3),
            "demands": [{"from": "A", "to": "C", "load": 1}],
        },
        "market": {"mechanism": "vcg"},
    }


def best_by_brute_force(scenario, without=None):
    model = Model(scenario)
    options = []
    for key in (key for key in model.loads if key != without):
        width, most = (2, 3) if key[2] == "wide" else (1, len(scenario.buyers[key[2]].values))
        choices = (
            routes for n in range(most + 1) for routes in combinations_with_replacement(model.routes(key), n)
        )
        options.append(
            [(model.revenue(key, width * len(routes)), sum(routes, ()) * width) for routes in choices]
        )
    best = {(0,) * len(scenario.links): 0}
    for choices in options:
        before = best
        best = {}
        for (used, gain), (value, links) in product(before.items(), choices):
            now = tuple(n + links.count(link.id) for n, link in zip(used, scenario.links, strict=True))
            if all(n <= link.capacity for n, link in zip(now, scenario.links, strict=True)):
                total = gain + value - sum(scenario.costs.get(link, 0) for link in links)
                best[now] = max(total, best.get(now, total))
    return max(best.values())


@pytest.mark.parametrize("seed", range(30))
def test_the_plan_and_the_payments_are_those_of_brute_force(seed):
    scenario = load(market(seed))
    result = run(scenario, "out")
    best = best_by_brute_force(scenario)
    assert result.revenue - result.cost == pytest.approx(best)
    for aggregate, row, agent in zip(scenario.aggregates, result.aggregates, result.agents[4:], strict=True):
        harm = best_by_brute_force(scenario, aggregate[:3]) - (best - row["revenue"])
        assert -agent["payments"] == pytest.approx(harm, abs=1e-9)
    assert result.auctioneer >= -1e-9
    assert replay("out").agents == result.agents


class Liar(Strategy):
    def __init__(self, seed):
        self.rng = random.Random(seed)

    def bid(self, value, agent):
        return self.rng.choice([value * self.rng.uniform(0, 2), self.rng.uniform(0, 4), None])


@pytest.mark.parametrize("seed", range(15))
def test_no_buyers_lie_gains(seed):
    honest = run(market(seed)).agents
    for lie in range(8):
        index = 4 + lie % 4
        rule = {"agent": honest[index]["name"], "strategy": "Liar", "params": {"seed": lie}}
        lied = run({**market(seed), "agents": [rule]}, plugins=[Liar]).agents
        assert lied[index]["payoff"] <= honest[index]["payoff"] + 1e-6


def test_a_large_market_is_refused_before_it_runs():
    with pytest.raises(InputError, match="the limit is 300; use clearing"):
        check(load("germany50", set={"market.mechanism": "vcg"}))
