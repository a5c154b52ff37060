"""Leases are renewed before each later auction, so that nobody stays bound to a stale rent."""

from pathlib import Path

import pytest
from samples import INPUTS, events, forge, polska, small

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import run
from xfg.scenarios import load

pytestmark = pytest.mark.compiled


class Scripted(Strategy):
    """A link that asks each of some prices in turn, for one unit of time each, and never buys back."""

    def __init__(self, asks):
        self.asks = asks

    def ask(self, cost, agent):
        price = self.asks[int(agent.now)]
        return None if price is None else price * agent.lot

    def bid(self, value, agent):
        return None

    def closed(self, surplus, agent):
        EARNED.append(round(surplus, 9))


EARNED = []


def leased_to_a_buyer(asks, **extra):
    """Return a market in which a buyer values five units at 9, 7, 5, 3 and 1, and the link asks `asks`."""
    EARNED.clear()
    return {
        "network": {"links": [{"id": "L", "from": "A", "to": "B", "capacity": 10}]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "values": [9, 7, 5, 3, 1]}]},
        "market": {"mechanism": "clearing"},
        "agents": [{"role": "link", "strategy": "Scripted", "params": {"asks": asks}}],
        "live": {"policy": "periodic", "duration": len(asks), "interval": 1, "warmup": 0},
        **extra,
    }


def test_each_interval_earns_what_its_price_would_in_a_market_of_its_own():
    asks = [2, 6, 4, 0.5, 8, 10, 2]
    result = run(leased_to_a_buyer(asks), "out", plugins=[Scripted])
    assert [ask * sum(value > ask for value in (9, 7, 5, 3, 1)) for ask in asks] == EARNED
    assert replay("out").live["payoffs"] == result.live["payoffs"]


def test_a_link_that_makes_no_ask_keeps_its_leases():
    run(leased_to_a_buyer([4, None, None]), plugins=[Scripted])
    assert EARNED == [12, 12, 12]


def test_a_rent_rises_only_as_far_as_the_budget_allows():
    owners = [{"name": "poor", "role": "lsp", "budget": 9}]
    run(leased_to_a_buyer([0.5, 4, 4], owners=owners), "out", plugins=[Scripted])
    assert EARNED[1:] == [8, 8]
    assert replay("out").complete


def test_without_resale_a_holder_keeps_all_and_pays_no_more_for_a_unit_than_it_is_worth():
    run(leased_to_a_buyer([2, 6]), set={"market.resale": False}, plugins=[Scripted])
    assert EARNED == [4 * 2, 6 + 6 + 5 + 3]


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["clearing", "xfg", "double-auction", "vcg"])
def test_a_holder_does_not_go_on_losing_after_its_load_falls(mechanism):
    changes = {"market": {"mechanism": mechanism, "direct": "trade"}}
    payoffs = run(INPUTS / "live/stuck-lease.yaml", set=changes).live["payoffs"]
    assert min(payoffs.values()) >= -0.05


@pytest.mark.slow
def test_under_the_continuous_policy_no_holder_is_left_with_the_rent_of_a_busy_moment():
    payoffs = run("fibre-cut", set={"live.policy": "continuous", "live.duration": 30}).live["payoffs"]
    assert min(payoffs.values()) >= -0.1


def test_a_scarcity_rent_falls_with_the_load_though_the_link_is_truthful():
    classes = [{"name": "flow", "valuation": "fixed"}]
    live = {
        "policy": "periodic",
        "duration": 9,
        "interval": 1,
        "warmup": 3,
        "events": [{"at": 2.5, "scale": 0.2}],
    }
    scenario = small({"A-B": 10}, {"A-B": 20}, classes=classes, live=live, market={"mechanism": "clearing"})
    # The link was full at a price of 1. Then only 4 units are used, and they pay no more than they earn.
    assert run(scenario).live["payoffs"] == pytest.approx({"A-B": 4, "A>B/flow": 0})


def test_a_link_whose_cost_rises_does_not_go_on_losing():
    shocks = [{"at": 1.5, "role": "link", "shift": 4}]
    scenario = {**leased_to_a_buyer([0] * 6), "agents": []}
    result = run(scenario, set={"market.shocks": shocks, "live.warmup": 2})
    assert result.live["payoffs"] == pytest.approx({"L": 0, "A>B/b": 5 + 3 + 1})


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["xfg", "clearing"])
def test_leases_stand_while_nothing_changes(mechanism):
    scenario = load(polska(market={"mechanism": mechanism}, live={"policy": "periodic", "duration": 35}))
    run(scenario, "out")
    assert "renewal" not in {row["event"] for row in events(Path("out"))}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bandwidth": 5}, "bandwidth that is not held"),
        ({"rents": {"lsp": -12, "links": [13], "auctioneer": 0}}, "do not sum to zero"),
        ({"rents": {"lsp": 1, "links": [-1], "auctioneer": 0}}, "a link pays rent"),
        ({"rents": {"lsp": -13, "links": [13], "auctioneer": 0}}, "payoffs are not those"),
    ],
)
def test_a_forged_renewal_is_found(change, words):
    run(leased_to_a_buyer([2, 6]), "out", plugins=[Scripted])
    rows = events(Path("out"))
    next(row for row in rows if row["event"] == "renewal")["lsps"][0] |= change
    with pytest.raises(AuditError, match=words):
        replay(forge(rows))
