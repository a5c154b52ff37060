"""Tests that a link which offers nothing in a call auction still buys back what it bids for."""

import itertools
import random

import numpy as np
import pytest

from xfg.agents import GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import run

SEALED = ["clearing", "shortest-path", "vcg", "kelly"]


class NoAsk(Strategy):
    def ask(self, cost, agent):
        return None


class NoSupply(Strategy):
    def supply(self, capacity, agent):
        return 0


class GiftWithoutSupply(NoSupply):
    def ask(self, cost, agent):
        return 0.0


class GroupNoAsk(GroupStrategy):
    def quote(self, lots, group):
        return lots.value, np.full(len(lots.cost), np.inf)


class GroupNoSupply(GroupStrategy):
    def supply(self, capacity, group):
        return 0 * capacity


PLUGINS = [NoAsk, NoSupply, GiftWithoutSupply, GroupNoAsk, GroupNoSupply]
WITHHOLDERS = [plugin.__name__ for plugin in PLUGINS]


def holder_of_sixteen(mechanism, strategy, cost, *other_buyers):
    """Return a market in which a buyer holds 16 of a link's 20 units, and values them at 0.1 each."""
    holder = {"name": "b", "from": "A", "to": "B", "value": 0.1, "quantity": 16}
    start = [{"from": "A", "to": "B", "class": "b", "links": ["L"], "bandwidth": 16}]
    return {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": 20} | cost]},
        "traffic": {"buyers": [holder, *other_buyers]},
        "market": {"mechanism": mechanism, "start": start},
        "agents": [{"role": "link", "strategy": strategy}],
    }


def held(result):
    return {row["class"]: row["bandwidth"] for row in result.aggregates}


@pytest.mark.parametrize("mechanism", ["xfg", *SEALED])
@pytest.mark.parametrize("strategy", ["hoarder", *WITHHOLDERS])
@pytest.mark.parametrize("cost", [{"cost": 0.5}, {"costs": [0.5] * 10 + [0.6] * 10}], ids=["cost", "costs"])
def test_a_link_that_offers_nothing_takes_back_all_that_it_values_more(mechanism, strategy, cost):
    result = run(holder_of_sixteen(mechanism, strategy, cost), plugins=PLUGINS)
    assert held(result) == {"b": 0}


@pytest.mark.parametrize("mechanism", ["xfg", *SEALED])
@pytest.mark.parametrize("cost", [{"cost": 0.5}, {"costs": [0.5] * 10 + [0.6] * 10}], ids=["cost", "costs"])
def test_a_hoarder_resells_what_it_buys_back_but_not_its_hoard(mechanism, cost):
    keen = {"name": "keen", "from": "A", "to": "B", "value": 0.9, "quantity": 20}
    result = run(holder_of_sixteen(mechanism, "hoarder", cost, keen))
    assert held(result) == {"b": 0, "keen": 16}


def test_a_group_is_shown_the_holdings_that_a_single_link_is():
    shown = []

    class Single(Strategy):
        def ask(self, cost, agent):
            shown.append(agent.holdings)
            return cost

    class Many(GroupStrategy):
        def quote(self, lots, group):
            shown.extend(lots.holdings.tolist())
            return lots.value, lots.cost

    for plugin in (Single, Many):
        run(holder_of_sixteen("clearing", plugin.__name__, {"cost": 0.5}), plugins=[plugin])
    assert shown == [4, 4]


NODES = "ABC"
SPANS = [(0, 1), (1, 2), (0, 2)]
"""The first and last node of each buyer's route along a line of two links."""
CAPACITY = 6


def line_market(seed):
    """Draw a line of two links that withhold or are truthful, and buyers that hold some of them."""
    rng = random.Random(seed)
    links = []
    for hop in range(2):
        link = {"id": f"L{hop}", "from": NODES[hop], "to": NODES[hop + 1], "capacity": CAPACITY}
        if rng.random() < 0.5:
            links.append(link | {"cost": rng.uniform(0.1, 0.7)})
        else:
            links.append(link | {"costs": sorted(rng.uniform(0.1, 0.7) for _ in range(CAPACITY))})

    buyers = []
    start = []
    for number, (first, last) in enumerate([*SPANS, rng.choice(SPANS)]):
        ends = {"from": NODES[first], "to": NODES[last]}
        values = sorted((rng.random() * (last - first) for _ in range(3)), reverse=True)
        buyers.append(ends | {"name": f"b{number}", "values": values})
        if number < len(SPANS):
            route = [f"L{hop}" for hop in range(first, last)]
            start.append(ends | {"class": f"b{number}", "links": route, "bandwidth": rng.randint(1, 3)})

    strategies = [rng.choice(WITHHOLDERS), rng.choice([*WITHHOLDERS, "truthful"])]
    return {
        "network": {"links": links},
        "traffic": {"buyers": buyers},
        "market": {"start": start},
        "agents": [{"role": "link", "link": f"L{hop}", "strategy": strategies[hop]} for hop in range(2)],
    }


def loads(scenario, units):
    """Return the units in use on each link, if the buyers hold these."""
    buyers = scenario["traffic"]["buyers"]
    return [
        sum(count for buyer, count in zip(buyers, units, strict=True) if buyer["from"] <= node < buyer["to"])
        for node in NODES[:2]
    ]


def welfare(scenario, units):
    buyers = scenario["traffic"]["buyers"]
    total = sum(sum(buyer["values"][:count]) for buyer, count in zip(buyers, units, strict=True))
    for link, load in zip(scenario["network"]["links"], loads(scenario, units), strict=True):
        total -= sum(link["costs"][:load]) if "costs" in link else link["cost"] * load
    return total


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("seed", range(25))
def test_links_that_withhold_reach_the_best_plan_that_sells_no_more(mechanism, seed, tmp_path):
    scenario = line_market(seed)
    opening = [*(lsp["bandwidth"] for lsp in scenario["market"]["start"]), 0]
    limits = [
        CAPACITY if rule["strategy"] == "truthful" else load
        for rule, load in zip(scenario["agents"], loads(scenario, opening), strict=True)
    ]
    plans = itertools.product(range(4), repeat=4)
    allowed = [plan for plan in plans if (np.array(loads(scenario, plan)) <= limits).all()]
    best = max(welfare(scenario, plan) for plan in allowed)

    result = run(scenario, set={"market.mechanism": mechanism}, plugins=PLUGINS, out=tmp_path)

    units = tuple(held(result)[f"b{number}"] for number in range(4))
    assert units in allowed
    assert min(row["surplus"] for row in result.agents) > -1e-9
    assert replay(tmp_path / "transactions.jsonl").revenue == pytest.approx(result.revenue)
    if mechanism in ("clearing", "vcg"):  # The others only round their flows, and promise no best plan.
        assert welfare(scenario, units) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("mechanism", SEALED)
@pytest.mark.parametrize("strategy", ["hoarder", "NoAskWhenShort"])
def test_a_link_that_has_sold_its_supply_follows_a_fall_in_the_load(mechanism, strategy):
    class NoAskWhenShort(Strategy):
        def ask(self, cost, agent):
            return cost if agent.holdings > 4 else None

        def supply(self, capacity, agent):
            return 16

    scenario = {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": 20, "cost": 0.5}]},
        "traffic": {"demands": [{"from": "A", "to": "B", "load": 40}]},
        "market": {"mechanism": mechanism},
        "live": {"policy": "periodic", "duration": 60, "events": [{"at": 10, "scale": 0.05}]},
    }
    truthful = run(scenario, set={"network.links.0.capacity": 16})
    result = run(scenario | {"agents": [{"role": "link", "strategy": strategy}]}, plugins=[NoAskWhenShort])
    assert sum(held(result).values()) == sum(held(truthful).values()) < 8
