"""The `linear` strategy, and the limits on what agents bring to market."""

from collections import Counter
from pathlib import Path

import pytest
from crossed import EVERY_MARKET, PLUGINS, crossed, label
from samples import events

from xfg.agents import AgentError, GroupStrategy, Strategy
from xfg.logs import replay
from xfg.market import Market, check, run
from xfg.scenarios import InputError

pytestmark = pytest.mark.compiled

EACH_MARKET = pytest.mark.parametrize("market", EVERY_MARKET, ids=label)


def one_link(market, rules, **traffic):
    buyers = [{"name": "b", "from": "A", "to": "B", "values": [9, 8, 7, 6, 5, 4]}]
    return {
        "network": {"links": [{"id": "s", "from": "A", "to": "B", "capacity": 400_000, "cost": 1}]},
        "traffic": traffic or {"buyers": buyers},
        "market": market,
        "agents": rules,
    }


def linear(role, **params):
    return {"role": role, "strategy": "linear", "params": params}


def held(result):
    return sum(row["bandwidth"] for row in result.aggregates)


@pytest.mark.parametrize("mechanism", ["xfg", "double-auction"])
def test_it_quotes_slope_times_worth_plus_intercept_on_one_side(mechanism):
    rules = [linear("lsp", slope=0.5, intercept=1), linear("link", slope=2, intercept=1.25)]
    run(one_link({"mechanism": mechanism, "log_quotes": True}, rules), "out")
    trades = [event for event in events(Path("out")) if event["event"] == "trade"]
    assert [trade["quotes"] for trade in trades] == [
        {"lsp": bid, "links": [3.25]} for bid in (5.5, 5, 4.5, 4, 3.5)
    ]
    quotes = replay("out").to_frames()["quotes"].dropna(subset="quote")
    assert set(zip(quotes.role, quotes.side, strict=True)) == {("lsp", "bid"), ("link", "ask")}


def test_the_intercept_is_for_each_unit_of_a_wide_lot():
    scenario = one_link(
        {"direct": "trade", "units": [1]}, [linear("link", intercept=0.5)], all_pairs={"load": 2}
    )
    trade = Market(scenario | {"classes": [{"name": "wide", "bandwidth": 4, "revenue": 40}]}).step()
    assert trade["quotes"]["links"] == [4 * 1.5]


@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "double-auction"])
def test_a_buyer_bids_for_nothing_that_is_worthless_and_never_below_zero(mechanism):
    assert held(run(one_link({"mechanism": mechanism}, [linear("lsp", intercept=3)]))) == 6
    assert held(run(one_link({"mechanism": mechanism}, [linear("lsp", intercept=-6.5)]))) == 2


@EACH_MARKET
@pytest.mark.parametrize("role", ["lsp", "link"])
@pytest.mark.parametrize("quantity", [0, 4])
def test_quantity_binds_in_every_market(market, role, quantity):
    rules = [linear(role, quantity=quantity), {"strategy": "truthful"}]
    result = run(one_link(market, rules), "out", plugins=PLUGINS)
    assert held(result) == quantity or (market["mechanism"] == "Careless" and held(result) < quantity)
    assert replay("out").complete


@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "double-auction", "vcg", "kelly"])
def test_quantity_cuts_steady_traffic_that_is_quoted_in_large_lots(mechanism):
    market = {"mechanism": mechanism, "direct": "trade"}
    scenario = one_link(market, [linear("lsp", quantity=123_457)], all_pairs={"load": 300_000})
    assert held(run(scenario | {"classes": [{"name": "ip", "valuation": "fixed", "revenue": 5}]})) == 123_457


class Modest(Strategy):
    def demand_limit(self, demand, agent):
        return min(demand, 2)


class ModestGroup(GroupStrategy):
    def demand_limit(self, demand, group):
        return demand.clip(max=2)


@pytest.mark.parametrize("seed", range(5 * len(EVERY_MARKET)))
def test_no_purchase_takes_an_agent_past_its_limit_whatever_else_is_set(seed):
    scenario = crossed(seed)
    rule = [linear("lsp", quantity=2), {"strategy": "Modest"}, {"strategy": "ModestGroup"}][seed % 3]
    scenario["agents"].insert(0, {**rule, "role": "lsp"})
    scenario["market"] |= {"direct": "trade", "start": []}
    result = run(scenario, "out", plugins=[*PLUGINS, Modest, ModestGroup])
    holdings = Counter()
    for row in result.lsps:
        holdings[row["from"], row["to"], row["class"]] += row["bandwidth"]
    assert max(holdings.values(), default=0) <= 2
    assert replay("out").complete


@pytest.mark.parametrize("base", [Strategy, GroupStrategy])
def test_a_limit_over_the_demand_is_an_error(base):
    greedy = type("Greedy", (base,), {"demand_limit": lambda self, demand, _: demand + 1})
    with pytest.raises(AgentError, match=r"return.* from 0 to (6|each agent.s demand)"):
        run(one_link({}, [{"strategy": "Greedy"}]), plugins=[greedy])


@pytest.mark.parametrize(
    "params", [{"slope": -1}, {"quantity": 1.5}, {"quantity": "all"}, {"intercept": "x"}]
)
def test_bad_params_are_named(params):
    with pytest.raises(InputError, match=f"{next(iter(params))} is .*; give a"):
        check(one_link({}, [linear("link", **params)]))


def test_a_slope_alone_on_links_without_costs_is_warned_of():
    scenario = one_link({"mechanism": "clearing"}, [linear("link", slope=2)])
    assert check(scenario)["warnings"] == []
    del scenario["network"]["links"][0]["cost"]
    assert "linear has no effect" in check(scenario)["warnings"][0]
