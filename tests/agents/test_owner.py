"""Owners of several agents: their shared strategy, and their budget."""

import random
from pathlib import Path

import pytest
from samples import INPUTS, events, forge, polska, random_market, small

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import check, run, run_study
from xfg.scenarios import InputError

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

PURSE = {"scenario": INPUTS / "agents/purse.yaml", "plugins": [INPUTS / "agents/purse.py"]}


@pytest.mark.parametrize(
    "owner", [{"strategy": "Purse"}, {"budget": 5}, {"budget": 5, "strategy": "truthful"}]
)
def test_one_budget_is_not_overspent(owner):
    result = run(**PURSE, set={"owners": [{"name": "all", "role": "lsp", **owner}]})
    assert 4 < -result.owners[0]["payments"] <= 5


@pytest.mark.parametrize("seed", range(60))
def test_no_trade_takes_an_owner_past_its_budget(seed):
    budget = random.Random(seed).choice([0, 0.3, 2])
    scenario = random_market(seed)
    scenario["owners"] = [{"name": "some", "share": 0.6, "budget": budget}]
    result = run(scenario, "out")
    spent = 0
    own = {row["name"] for row in result.agents if row["owner"]}
    for row in events(Path("out")):
        if row["event"] == "trade":
            names = [f"{row['from']}>{row['to']}/{row['class']}", *row["route"]]
            amounts = [row["payments"]["lsp"], *row["payments"]["links"]]
            spent -= sum(amount for name, amount in zip(names, amounts, strict=True) if name in own)
        elif row["event"] == "session":
            spent = 0
        assert spent <= budget + 1e-9
    assert result.owners[0]["payments"] == pytest.approx(-spent, abs=1e-9)
    assert replay("out").owners == result.owners


def test_a_carrier_cannot_spend_its_budget_once_on_each_link():
    start = [{"from": "A", "to": "C", "links": ["A-B", "B-C"], "bandwidth": 3}]
    scenario = small(
        {"A-B": 3, "B-C": 3}, {"A-C": 0.1, "A-B": 9, "B-C": 9}, market={"start": start, "settlement": 1}
    )
    rich, poor = (run({**scenario, "owners": [{"name": "c", "role": "link", "budget": b}]}) for b in (9, 0.2))
    assert (rich.rounds, poor.rounds) == (3, 1)
    assert poor.owners[0]["payments"] == pytest.approx(-0.2)


def test_replay_audits_a_budget():
    run(polska(owners=[{"name": "west", "role": "lsp", "budget": 20}]), "out")
    rows = events(Path("out"))
    rows[0]["scenario"]["owners"][0]["budget"] = 19
    with pytest.raises(AuditError, match="owner west spends more than its budget"):
        replay(forge(rows))


def test_one_instance_speaks_for_all_and_they_all_quote_again():
    heard = []

    class Cartel(Strategy):
        def ask(self, cost, agent):
            heard.append((self, agent.owner, agent.name, agent.round))
            return cost

    owners = [{"name": "sellers", "link": ["s1", "s2", "s11"], "strategy": "Cartel"}]
    run("smith", set={"market": {}, "agents": [], "owners": owners}, plugins=[Cartel])
    assert len({row[:2] for row in heard}) == 1
    assert [number for _, _, name, number in heard if name == "s11"][:3] == [0, 1, 2]


def test_the_gain_from_lying_can_be_asked_of_an_owner():
    """Holding back one of two units lifts the price from 1 to 3."""
    buyers = [{"name": f"b{value}", "from": "A", "to": "B", "value": value} for value in (10, 3, 1)]
    scenario = {
        "network": {"links": [{"from": "A", "to": "B", "capacity": 2}]},
        "traffic": {"buyers": buyers},
        "market": {"mechanism": "clearing"},
        "owners": [{"name": "carrier", "role": "link"}],
    }
    deviation = {"owner": "carrier", "strategy": "hoarder", "params": {"share": 0.5}}
    (cell,) = run_study({"scenario": scenario, "deviation": deviation}, "out", jobs=1).cells
    before = run(scenario).owners[0]["payoff"]
    after = run({**scenario, "agents": [deviation]}).owners[0]["payoff"]
    assert (before, after) == pytest.approx((2, 3))
    assert cell["group_payoff_mean"] == cell["mean_payoff_carrier_mean"] == before
    assert cell["deviation_gain_mean"] == after - before != 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"owners": [{"name": "a"}, {"name": "b"}]}, "owner b: it takes no agent"),
        ({"owners": [{"name": "a", "role": "lsp"}, {"name": "a"}]}, "another owner"),
        ({"owners": [{"name": "a", "budget": -1}]}, "owner a: budget is -1"),
        ({"owners": [{"name": "a", "strategy": "zap"}]}, "no strategy `zap`"),
        ({"agents": [{"owner": "a", "strategy": "zip"}]}, "no owner `a`"),
        ({"agents": [{"agent": "A-C", "strategy": "zip"}]}, "no agent `A-C`"),
    ],
)
def test_bad_owners(changes, words):
    with pytest.raises(InputError, match=words):
        check(small({"A-B": 1}, {"A-B": 1}, **changes))
