"""Tests of an experiment's controls: drawn values, counts, redraws, shocks, resale and the ceiling."""

import random
from pathlib import Path

import pytest
from crossed import small_market
from plain import Model
from samples import events, forge

from xfg.agents import Strategy
from xfg.logs import AuditError, replay
from xfg.market import Market, check, run, run_failures, run_study
from xfg.market.mechanisms.built_in import MECHANISMS
from xfg.scenarios import InputError, load

pytestmark = [pytest.mark.compiled, pytest.mark.usefixtures("no_workers")]

LAB = """\
network:
  links:
    - {id: s, from: A, to: B, costs: [100, 120, 150]}
    - {id: t, from: A, to: B, capacity: 4, costs: {uniform: [100, 200]}, count: 3}
traffic:
  buyers:
    - {name: b, from: A, to: B, quantity: 4, values: {uniform: [100, 200]}, count: 3}
market:
  mechanism: double-auction
  sessions: 4
  redraw: true
  shocks: [{session: 3, role: lsp, shift: 50}]
agents: [{strategy: zic}]
"""


def lab(old="", new=""):
    """Write the scenario `LAB` to a file, with the text `old` replaced by `new`, and return its name."""
    assert old in LAB
    Path("lab.yaml").write_text(LAB.replace(old, new))
    return "lab.yaml"


def best_gain(values, costs):
    """Return the most that can be gained by matching buyers' unit values with sellers' unit costs."""
    return sum(max(0, value - cost) for value, cost in zip(sorted(values)[::-1], sorted(costs), strict=False))


def test_counts_and_draws():
    scenario = load(lab())
    assert [(link.id, link.capacity) for link in scenario.links] == [
        ("s", 3),
        ("t1", 4),
        ("t2", 4),
        ("t3", 4),
    ]
    drawn = [
        *(scenario.unit_costs[f"t{n}"] for n in "123"),
        *(b.values[::-1] for b in scenario.buyers.values()),
    ]
    assert len({number for own in drawn for number in own}) == 24
    assert all(list(own) == sorted(own) and own[0] >= 100 and own[-1] <= 200 for own in drawn)
    assert load(scenario.to_dict()) == scenario != load("lab.yaml", seed=2)
    assert load("lab.yaml", set={"agents.0.link": "t"}).agents[0]["link"] == ["t1", "t2", "t3"]


@pytest.mark.slow
def test_a_latency_goes_by_the_most_particular_name():
    def quoting(latency):
        changes = {"market.params.latency": latency, "market.log_quotes": True, "market.sessions": 1}
        run("tesauro-das", "out", set=changes, force=True)
        return {
            row["quotes"][0][1].rpartition("/")[2] for row in events(Path("out")) if "quoted" in row.values()
        }

    never = 1000
    assert quoting({"link": never, "lsp": never, "red": 0, "red-s": never, "red-s2": 0, "red-b1": never}) <= {
        "red-s2",
        *(f"red-b{n}" for n in "2345"),
    }
    assert {name[:5] for name in quoting({"blue": never, "red-b": never})} == {"red-s"}
    late = run("smith", set={"market.params.latency": {"s1": never}, "agents": []}).agents
    assert late[0]["trades"] == 0
    assert (
        late
        == run("smith", set={"market.params.latency": {"s1": never, "s10": 0, "s11": 0}, "agents": []}).agents
    )


@pytest.mark.slow
def test_a_study_measures_a_deviation_over_all_sessions_and_takes_no_name_for_a_selector():
    study = {"scenario": lab(), "replications": 1, "deviation": {"agent": "b1", "strategy": "gd"}}
    (cell,) = run_study(study, "study", jobs=1).cells
    rules = [{"agent": "b1", "strategy": "gd"}, {"strategy": "zic"}]
    before, after = (
        run("lab.yaml", set=changes).agents[4]["session_payoff"] for changes in ({}, {"agents": rules})
    )
    assert cell["session_deviation_gain_mean"] == pytest.approx(after - before)
    with pytest.raises(InputError, match="`name` selects nobody"):
        run_study(study | {"deviation": {"name": "red", "strategy": "gd"}}, "other", jobs=1)


def test_rows_that_name_one_draw_are_twins():
    for scenario in (load("tesauro-das"), load(load("tesauro-das").to_dict(), seed=5)):
        assert scenario.buyers["red-b2"] == scenario.buyers["blue-b2"] != scenario.buyers["red-b1"]
        assert (
            scenario.unit_costs["red-s2"] == scenario.unit_costs["blue-s2"] != scenario.unit_costs["red-s1"]
        )


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_session_has_its_own_values_and_bound(mechanism):
    rules = {"market.mechanism": mechanism, "agents": []}
    whole = run(lab(), "out", set=rules)
    assert len({row["bound"] for row in whole.sessions}) == 4
    for session, row in enumerate(whole.sessions, 1):
        ending = run("lab.yaml", set={**rules, "market.sessions": session})
        values = [value for buyer in ending.aggregates for value in buyer["values"]]
        costs = [cost for link in ending.links for cost in link["costs"]]
        assert all(0 <= value - 50 * (session >= 3) - 100 <= 100 for value in values)
        assert row["bound"] == pytest.approx(best_gain(values, costs)) == ending.bound
        assert row["efficiency"] == pytest.approx((ending.revenue - ending.cost) / row["bound"])
    assert replay("out").agents == whole.agents


@pytest.mark.parametrize("seed", range(21))
def test_a_shocked_session_is_the_market_with_those_values_written_in(seed):
    rng = random.Random(seed)
    scenario = small_market(rng)
    scenario["market"] = {"mechanism": [*MECHANISMS][seed % len(MECHANISMS)], "sessions": 2}
    shift = rng.choice([-0.2, 0.5])
    scale = rng.choice([0.5, 3])
    shocks = [{"session": 2, "shift": shift}, {"session": 1, "role": "lsp", "scale": scale}]
    shocked = run(scenario, "out", set={"market.shocks": shocks})
    for row in scenario["classes"]:
        row["revenue"] = row["revenue"] * scale + shift * row["bandwidth"]
    for row in scenario["traffic"]["buyers"]:
        row["values"] = [max(0, value * scale + shift) for value in row["values"]]
    for row in scenario["network"]["links"]:
        row["cost"] = max(0, row["cost"] + shift)
    model = Model(load(scenario))
    assert shocked.bound == pytest.approx(run(scenario).bound, rel=1e-5, abs=1e-9)
    assert shocked.revenue == pytest.approx(model.total_revenue(shocked.lsps))
    assert shocked.cost == pytest.approx(model.total_cost(shocked.lsps))
    assert replay("out").agents == shocked.agents


@pytest.mark.slow
def test_a_shock_takes_only_those_it_selects_and_changes_nothing_before_its_time():
    shock = {
        "market.shocks": [{"session": 3, "from": "Gdansk", "role": "lsp", "scale": 2}],
        "market.sessions": 3,
    }
    rules = {
        "agents": [{"strategy": "zic"}],
        "market.mechanism": "double-auction",
        "market.params": {"duration": 20},
    }
    calm = run("polska", set={**rules, "market.sessions": 3})
    shocked = run("polska", set={**rules, **shock})
    assert calm.sessions[:2] == shocked.sessions[:2]
    model = Model(load("polska"))
    for row in shocked.aggregates:
        usual = model.revenue((row["from"], row["to"], row["class"]), row["bandwidth"])
        assert row["revenue"] == pytest.approx(usual * (2 if "Gdansk" in (row["from"], row["to"]) else 1))


def test_a_fork_redraws_from_its_own_seed_and_replays():
    market = Market(lab())
    market.step()
    forks = [market.fork(f"fork{seed}", seed).run() for seed in (1, 2)]
    first, second = ([row["bound"] for row in result.sessions] for result in forks)
    assert [a == b for a, b in zip(first, second, strict=True)] == [True, False, False, False]
    assert replay("fork2").agents == forks[1].agents


def test_replay_refuses_a_log_whose_shock_was_taken_out():
    run(lab(), "out")
    rows = events(Path("out"))
    rows[0]["scenario"]["market"]["shocks"] = []
    with pytest.raises(AuditError, match="earn"):
        replay(forge(rows))


def test_failures_start_from_the_last_session():
    rules = {"market.mechanism": "clearing", "agents": []}
    result = run(lab(), set=rules)
    rows = run_failures(load("lab.yaml", set=rules), "failures", jobs=1)
    values = [value for buyer in result.aggregates for value in buyer["values"]]
    for row in rows:
        costs = [cost for link in result.links if link["id"] != row["failed"] for cost in link["costs"]]
        assert row["bound_after"] == pytest.approx(best_gain(values, costs))


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_without_resale_nobody_sells_back(mechanism):
    start = [{"from": "A", "to": "B", "class": "b11", "links": ["s11"], "bandwidth": 1}]

    def sales(resale):
        rules = {"mechanism": mechanism, "start": start, "resale": resale}
        run("smith", "out", set={"agents": [], "market": rules}, force=True)
        return sum(row.get("kind") == "sell" for row in events(Path("out")))

    assert sales(False) == 0 < sales(True)


def test_strategies_get_the_ceiling_and_by_default_it_follows_the_shocks():
    def ceilings(**changes):
        seen = {}

        class Curious(Strategy):
            def ask(self, cost, agent):
                seen[agent.session] = agent.ceiling
                return cost

        run(lab("zic", "Curious"), set=changes, plugins=[Curious])
        return list(seen.values())

    assert ceilings() == [200, 200, 300, 300]
    assert ceilings(**{"market.ceiling": 400}) == [400] * 4


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("[100, 120, 150]", "[100, 90]", 3, "`costs` fall"),
        ("[100, 120, 150]", "[100, -1]", 3, "0 or more"),
        ("[100, 120, 150]", "[]", 3, "give a list"),
        ("[100, 120, 150]", "100", 3, "give a list"),
        ("costs: [100, 120, 150]", "costs: [1, 2], capacity: 3", 3, "one for each unit"),
        ("costs: [100, 120, 150]", "costs: [1], cost: 1", 3, "both cost and costs"),
        ("capacity: 4, costs", "capacity: 1e9, costs", 4, "at most 100,000"),
        ("capacity: 4, costs", "costs", 4, "no capacity"),
        ("200]}, count: 3}\ntraffic", "200]}, count: 0}\ntraffic", 4, "1 or more"),
        ("id: s,", "id: t2,", 4, "another link has this id"),
        ("values: {uniform: [100, 200]}", "values: {uniform: [200, 100]}", 7, "lower end"),
        ("values: {uniform: [100, 200]}", "values: {normal: [1, 2]}", 7, "a range to draw from"),
        ("quantity: 4", "quantity: 1e9", 7, "the limit is"),
        ("redraw: true", "redraw: often", 11, "true or false"),
        ("redraw: true", "resale: 2", 11, "true or false"),
        ("redraw: true", "ceiling: 0", 11, "above 0"),
        ("redraw: true", "params: {improve: much}", 11, "true or false"),
        ("redraw: true", "params: {latency: {b4: 1}}", 11, "no agent `b4`"),
        ("redraw: true", "improve: true", 11, "go under `params`"),
        ("session: 3,", "session: 0,", 12, "1 or more"),
        ("session: 3,", "", 12, "give one of session, at"),
        (", shift: 50", "", 12, "one of shift, scale"),
        ("shift: 50", "shift: 50, scale: 2", 12, "both shift and scale"),
        ("shift: 50", "scale: -1", 12, "0 or more"),
        ("shift: 50", "scale: 1e15", 12, "past the limit"),
        ("role: lsp", "agent: c", 12, "no agent `c`"),
        ("role: lsp", "share: 0", 12, "takes no agent"),
    ],
)
def test_a_bad_control_gets_an_error_with_its_line(old, new, line, words):
    with pytest.raises(InputError, match=f"lab.yaml:{line}: .*{words}"):
        check(lab(old, new))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market.sessions": 1}, "market.redraw has no effect: market.sessions is 1"),
        ({"market.sessions": 2}, "shock 1 has no effect: it comes in session 3"),
        (
            {"market.mechanism": "xfg", "market.params": {"improve": True}},
            "market.params.improve has no effect",
        ),
        ({"traffic.buyers.0.values.draw": "typo"}, "`draw` makes no twins for typo"),
        ({"market.shocks.0.shift": 0}, "shock 1 has no effect"),
        ({"market.ceiling": 220}, "market.ceiling is 220, but a unit can be worth 250"),
        ({"market.ceiling": 400, "agents.0.strategy": "shade"}, "market.ceiling has no effect"),
        ({"market.resale": False, "market.mechanism": "clearing"}, "market.resale has no effect"),
    ],
)
def test_a_control_that_does_nothing_gets_a_warning(changes, words):
    assert not check(lab())["warnings"]
    assert any(words in warning for warning in check(load("lab.yaml", set=changes))["warnings"])


def test_controls_that_do_not_suit_calls_get_warnings():
    changes = {"network.links.0": {"from": "A", "to": "B", "costs": [0.1, 0.3]}, "market.redraw": True}
    said = " ".join(check(load("triangle", set=changes))["warnings"])
    assert "no value or cost is drawn" in said
    assert "all direct LSPs trade for themselves" in said
    live = run(
        "triangle", set={**changes, "market.shocks": [{"session": 1, "scale": 2}], "live": {"duration": 5}}
    )
    assert live.links[0]["cost"] == pytest.approx(0.2)
    assert all(
        words in " ".join(live.warnings) for words in ("takes their mean", "shocks has no effect in a live")
    )
