"""The values and costs in force in each session, against shocks that are applied one by one."""

import random
from pathlib import Path

import pytest
from samples import INPUTS, events, small

from xfg.logs import replay
from xfg.market import run
from xfg.scenarios import load, shocks
from xfg.scenarios.terms import Terms


def shocked_market(rows, **market):
    scenario = small({"A-B": 2}, {"A-B": 1}, market={"sessions": len(rows) + 1, "shocks": rows, **market})
    scenario["network"]["links"][0]["cost"] = {"uniform": [0, 1]}
    scenario["classes"] = [{"name": "wide", "bandwidth": 2, "revenue": 3}]
    scenario["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 2]}}]
    return scenario


@pytest.mark.parametrize("seed", range(10))
def test_many_shocks_together_do_what_they_do_in_turn(seed):
    rng = random.Random(seed)
    changes = [
        {"shift": rng.uniform(-2, 2)} if rng.random() < 0.6 else {"scale": 2 * rng.random()} for _ in range(9)
    ]
    rows = [{"session": rng.randint(1, 6), **change} for change in changes]
    scenario = load(shocked_market(rows, redraw=seed % 2 == 0))
    terms = Terms(scenario)
    unshocked = Terms(load(scenario, set={"market.shocks": []}))

    def amounts(present):
        return [
            present.costs["A-B"],
            present.buyers["b"].values[0],
            present.revenue_of(("A", "B", "wide")) / 2,
        ]

    for session in range(2, 8):
        terms.open_session(session, seed)
        unshocked.open_session(session, seed)
        expected = amounts(unshocked.present)
        for row in sorted(rows, key=lambda row: row["session"]):
            if row["session"] <= session:
                expected = [max(0, amount * row.get("scale", 1) + row.get("shift", 0)) for amount in expected]
        assert amounts(terms.present) == pytest.approx(expected)


@pytest.mark.parametrize("redraw", [False, True])
def test_the_work_of_shocks_grows_only_with_their_number(redraw, monkeypatch):
    applied = []
    usual = shocks.shocked_agents
    monkeypatch.setattr(shocks, "shocked_agents", lambda *given: applied.append(1) or usual(*given))
    counts = []
    for sessions in (5, 50):
        run(shocked_market([{"session": n + 2, "shift": 0.01} for n in range(sessions)], redraw=redraw))
        counts.append(len(applied))
        applied.clear()
    assert counts[1] == 10 * counts[0]


def test_a_class_draws_a_new_revenue_in_each_session():
    result = run(INPUTS / "live/redraw-class-revenue.yaml", "out")
    revenues = [row["revenue"] for row in result.sessions]
    assert len(set(revenues)) == 3
    assert all(0.8 <= revenue <= 0.8 * 9 for revenue in revenues)  # Two connections carry 80% of one erlang.
    assert [row["efficiency"] for row in result.sessions] == pytest.approx([1, 1, 1])
    assert replay("out").revenue == result.revenue == events(Path("out"))[-1]["revenue"]
