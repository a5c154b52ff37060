"""Tests on small markets, each of which depends on one rule of the rule book."""

from pathlib import Path

import pytest
from crossed import EVERY_MARKET, PLUGINS, label
from samples import INPUTS, small

from xfg.agents import AgentError, Strategy
from xfg.logs import replay
from xfg.market import Mechanism, Plan, check, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

RULES = INPUTS / "rules"
CALLS = ["clearing", "shortest-path", "vcg", "kelly"]


def case(name, mechanism=None, seed=None, **changes):
    """Run one of the scenarios in `RULES` with some changes, check that it replays, and return its result."""
    if mechanism:
        changes["market.mechanism"] = mechanism
    plugins = [RULES / "withheld.py", *PLUGINS]
    result = run(RULES / f"{name}.yaml", "out", seed=seed, set=changes, force=True, plugins=plugins)
    assert replay("out").agents == result.agents
    return result


def column(rows, key):
    return [row[key] for row in rows]


def sold(result):
    """Return the bandwidth in use on each link of a result."""
    return [row["capacity"] - row["spare"] for row in result.links]


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", [*CALLS, "xfg"])
def test_tied_bids(mechanism):
    wins = [column(case("tied-bids", mechanism, seed).aggregates, "bandwidth") for seed in range(40)]
    ann, bob, cy = map(sum, zip(*wins, strict=True))
    assert (12 <= ann <= 28, ann + bob, cy) == (True, 40, 0)


@pytest.mark.parametrize("mechanism", [*CALLS, "xfg"])
def test_tied_sellers(mechanism):
    assert sold(case("tied-sellers", mechanism)) == [3, 3]


def test_withheld_capacity_sets_the_price():
    assert column(case("withheld").agents, "payments") == pytest.approx([14, 14, -28], abs=1e-9)


@pytest.mark.parametrize("market", EVERY_MARKET, ids=label)
def test_no_mechanism_sells_what_is_withheld(market):
    assert sold(case("withheld", market=market)) == [4, 4]


def test_cournots_game_has_its_equilibrium():
    class Offers(Strategy):
        def __init__(self, units):
            self.units = units

        def supply(self, capacity, agent):
            return self.units

    def payoff(units):
        offers = {"east": units, "west": 4}
        rules = [{"link": link, "strategy": "Offers", "params": {"units": n}} for link, n in offers.items()]
        return run(RULES / "withheld.yaml", set={"agents": rules}, plugins=[Offers]).agents[0]["payoff"]

    assert max(range(13), key=payoff) == 4


def test_rounds_after_the_call_are_a_choice():
    def efficiency(**params):
        changes = {"agents.0.strategy": "zic", "market": {"mechanism": "clearing", "params": params}}
        return sum(run("smith", seed=seed, set=changes).efficiency for seed in range(10)) / 10

    assert efficiency() < 0.6 < 0.9 < efficiency(rounds=True)


@pytest.mark.parametrize(("key", "words"), [("pricing", "uniform or bid"), ("rounds", "true or false")])
def test_a_bad_param_of_clearing_names_its_line(key, words):
    Path("bad.yaml").write_text(
        (RULES / "tied-bids.yaml").read_text().replace("ring}", f"ring, params: {{{key}: x}}}}")
    )
    with pytest.raises(InputError, match=f"bad.yaml:7: mechanism clearing: {key} is x; give {words}"):
        check("bad.yaml")


def test_links_that_are_scarce_together_get_one_price():
    scenario = small({"A-B": 1, "B-C": 1}, {}, market={"mechanism": "clearing"})
    scenario["traffic"]["buyers"] = [{"name": n, "from": "A", "to": "C", "value": n} for n in (9, 4)]
    assert column(run(scenario).agents, "payments") == pytest.approx([2, 2, -4, 0])
    own_bids = run(scenario, set={"market.params.pricing": "bid"})
    assert column(own_bids.agents, "payments") == pytest.approx([4.5, 4.5, -9, 0])


@pytest.mark.parametrize("mechanism", CALLS)
def test_steady_budget(mechanism):
    assert sold(case("steady-budget", mechanism)) == [50]


@pytest.mark.parametrize("mechanism", ["vcg", "clearing"])
def test_must_serve_bid(mechanism):
    assert column(case("must-serve-bid", mechanism).agents, "payments")[1:] == pytest.approx([-4, -4, -4, 0])


def test_fractional_demands():
    assert "set a smaller network.unit" in case("fractional-demands").warnings[0]
    finer = case("fractional-demands", **{"network.unit": "1 kbit/s"})
    assert (finer.traffic["not_carried"], finer.warnings) == (0, [])


def test_vcg_owner():
    assert case("vcg-owner").owners[0]["payments"] == pytest.approx(-10)
    for margin in (0.3, 0.5, 0.95):
        shading = {"owners.0.strategy": "shade", "owners.0.params": {"margin": margin}}
        assert case("vcg-owner", **shading).owners[0]["payoff"] <= 90 + 1e-9


@pytest.mark.slow
def test_vcg_refuses_by_a_count_of_work():
    with pytest.raises(InputError, match=r"vcg-slow.yaml:19: mechanism vcg: .* would pass the limit"):
        case("vcg-slow")


def test_kelly_deficit():
    result = case("kelly-deficit")
    assert column(result.agents, "payments") == pytest.approx([100, -50, -50])
    assert result.auctioneer == case("kelly-deficit-route").auctioneer == 0


@pytest.mark.parametrize("mechanism", CALLS)
def test_forced_sale(mechanism):
    result = case("forced-sale", mechanism)
    assert column(result.aggregates, "bandwidth") == [1, 1]
    assert min(*column(result.agents, "surplus"), result.auctioneer) >= -1e-9


@pytest.mark.parametrize("mechanism", CALLS)
def test_hoarder_confiscates(mechanism):
    assert sold(case("hoarder-confiscates", mechanism)) == [10]


def test_a_holder_sells_by_its_ask_and_keeps_what_it_gives_none_for():
    def holdings(**rule):
        changes = {"agents": [{"agent": "holder", **rule}], "traffic.buyers.1.values": [11, 5]}
        return column(case("forced-sale", "clearing", **changes).aggregates, "bandwidth")

    assert holdings(strategy="shade", params={"margin": 0.9}) == [1, 1]
    assert holdings(strategy="hoarder", params={"share": 1}) == [2, 0]


@pytest.mark.parametrize("mechanism", CALLS)
def test_trade_cost_ignored(mechanism):
    free = case("trade-cost-ignored", mechanism, **{"live.trade_cost": 0})
    assert case("trade-cost-ignored", mechanism).live["trades"] == 0 < free.live["trades"]


def test_clearing_short():
    result = case("clearing-short")
    assert result.revenue == pytest.approx(9.75, abs=0.005)
    assert "It is proven" in result.advice
    assert "It is proven" not in case("clearing-short", "dealer").advice


def test_dealer_short():
    assert [case("dealer-short", seed=seed).revenue for seed in range(10)] == [0.75] * 10


@pytest.mark.parametrize("mechanism", ["xfg", "dealer", *CALLS])
def test_steady_xfg_hang(mechanism):
    assert column(case("steady-xfg-hang", mechanism).aggregates, "carried") == pytest.approx(
        [6e9, 4e9], rel=1e-6
    )


@pytest.mark.parametrize("capacity", [100, 10**10])
def test_kelly_steady_memory(capacity):
    assert sold(case("kelly-steady-memory", **{"network.links.0.capacity": capacity})) == [capacity]


@pytest.mark.parametrize("mechanism", ["xfg", *CALLS])
def test_buyers_of_huge_quantities(mechanism):
    changes = {"network.links.0.capacity": 2 * 10**10, "traffic.buyers.0.quantity": 2 * 10**10}
    shares = column(case("kelly-deficit", mechanism, **changes).aggregates, "bandwidth")
    assert shares == pytest.approx([1e10, 1e10], rel=0.1 if mechanism == "xfg" else 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["shortest-path", "kelly"])
def test_a_chain_of_bundles_is_used_in_full(mechanism):
    hops = [(f"n{n}", f"n{n + 1}") for n in range(12)]
    links = [{"from": a, "to": b, "capacity": 2 + (n + len(a)) % 3} for a, b in hops for n in range(6)]
    buyers = [{"name": "b", "from": "n0", "to": "n12", "value": 1, "quantity": 50}]
    scenario = {
        "network": {"links": links},
        "traffic": {"buyers": buyers},
        "market": {"mechanism": mechanism},
    }
    result = run(scenario)
    assert result.revenue == 18
    assert run(scenario, seed=5, set={"market.start": result.lsps}).rounds == 0


@pytest.mark.parametrize("mechanism", CALLS)
def test_a_weak_bid_does_not_cancel_a_good_resale(mechanism):
    rows = [("holder", 1, 10), ("keen", 5, 2), ("weak", 1.1, 8)]
    changes = {
        "network.links.0.capacity": 10,
        "traffic.buyers": [
            {"name": k, "from": "A", "to": "B", "value": v, "quantity": n} for k, v, n in rows
        ],
        "market.start.0.bandwidth": 10,
        "market.min_profit": 0.5,
    }
    assert column(case("forced-sale", mechanism, **changes).aggregates, "bandwidth")[1] == 2


def test_a_mechanism_may_decide_on_rounds_as_it_plans():
    class Late(Mechanism):
        keeps_trading = False

        def plan(self, call):
            self.keeps_trading = True
            return Plan({})

    assert run("triangle", "out", set={"market.mechanism": "Late"}, plugins=[Late]).rounds > 0
    assert replay("out").complete


class Subsidy(Mechanism):
    """A mechanism whose plan pays a link 0.3 more than it charges the buyer."""

    keeps_trading = False

    def __init__(self, may_pay):
        self.may_pay = may_pay

    def plan(self, call):
        (row,) = call.aggregates
        return Plan({(row, ("A-B",)): 1}, payments={row: 0.1, "A-B": 0.4})


@pytest.mark.parametrize(("may_pay", "kept"), [(True, -0.3), (False, 0)])
def test_the_auctioneer_pays_only_if_the_mechanism_declares_it(may_pay, kept):
    market = {"mechanism": "Subsidy", "params": {"may_pay": may_pay}}
    result = run(small({"A-B": 1}, {"A-B": 1}, market=market), "out", plugins=[Subsidy])
    assert replay("out").auctioneer == result.auctioneer == pytest.approx(kept)
    assert ("`may_pay` is not set" in " ".join(result.warnings)) != may_pay


def test_a_plug_in_may_have_buyers_pay_different_prices_to_one_link():
    class OwnBids(Mechanism):
        keeps_trading = False

        def plan(self, call):
            bids = {row: call.bids(row)[0] for row in call.aggregates}
            return Plan({(row, ("A-B",)): 1 for row in bids}, payments={**bids, "A-B": sum(bids.values())})

    changes = {"market.mechanism": "OwnBids", "network.links.0.capacity": 3}
    result = run(RULES / "tied-bids.yaml", set=changes, plugins=[OwnBids])
    assert (column(result.agents, "payments"), result.warnings) == ([240, -100, -100, -40], [])


@pytest.mark.parametrize("forged", ["quote", "deal"])
def test_a_process_cannot_trade_on_a_quote_that_was_not_given(forged):
    class Forger(Mechanism):
        def conduct(self, auction):
            bid = auction.quote(auction.aggregates[0], "bid")
            ask = auction.quote(auction.links[0], "ask")
            deal = auction.match(bid._replace(price=9) if forged == "quote" else bid, [ask])
            yield auction.trade(deal._replace(quote=9))

    with pytest.raises(AgentError, match=r"no such quote was given|not one that the agents' quotes allow"):
        run(small({"A-B": 1}, {"A-B": 1}, market={"mechanism": "Forger"}), plugins=[Forger])


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (lambda auction: auction.carry_out({}), "it is a dict; give a Plan"),
        (lambda auction: auction.carry_out(Plan({}, payments={auction.links[0]: 1})), "under its id"),
        (lambda auction: [auction.trade(None)], "trade takes a deal"),
        (lambda auction: [auction.trade(auction.best_trade(), taker=auction.links[1])], "no part in this"),
    ],
)
def test_a_mechanisms_slip_is_named(steps, words):
    class Slips(Mechanism):
        def conduct(self, auction):
            yield from steps(auction)

    with pytest.raises(AgentError, match=words):
        run(small({"A-B": 1, "B-C": 1}, {"A-B": 1}, market={"mechanism": "Slips"}), plugins=[Slips])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market.patience": 3}, "market.patience has no effect"),
        (
            {"agents": [{"role": "lsp", "strategy": "dealer"}], "market.direct": "trade"},
            "only for link agents",
        ),
        ({"classes.0.holding_time": 3}, "holding_time has no effect"),
        ({"network.default_capacity": 3}, "network.default_capacity has no effect"),
        ({"owners": [{"name": "o", "role": "lsp", "budget": 0}]}, "budget does not limit the direct LSPs"),
        ({"traffic.mix": {"voice": 2}}, "traffic.mix has no effect"),
        ({"network.sheet": "x"}, "network.sheet has no effect"),
        ({"traffic.file_unit": "1G"}, "traffic.file_unit has no effect"),
        ({"agents": [{"role": "lsp", "strategy": "Withholder"}]}, "not asked for its `supply`"),
        (
            {"agents": [{"role": "lsp", "strategy": "hoarder"}], "market.mechanism": "clearing"},
            "hoarder has no effect",
        ),
        (
            {"owners": [{"name": "o", "role": "link", "budget": 1}], "market.mechanism": "vcg"},
            "its budget has no effect",
        ),
    ],
)
def test_an_idle_setting_is_named(changes, words):
    assert check("triangle")["warnings"] == []
    assert words in " ".join(check(load("triangle", set=changes), plugins=PLUGINS)["warnings"])
