"""A policy as a strategy, in runs, forks, studies and games."""

import pickle
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from playing import FIRST_PRICE, carriers, finish, jumpy, payoffs, play, random_task, short_smith, totals
from samples import events

from xfg.agents import AgentError
from xfg.market import Market, gym_env, parallel_env, run, run_game, run_study
from xfg.market.experiments.studies.fingerprint import fingerprint
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled


def with_policy(scenario, seed=None, **selector):
    scenario = load(scenario)
    rules = [*scenario.agents, {**selector, "strategy": "Policy", "override": True}]
    return load(scenario, seed=seed, set={"agents": rules})


def what_happened(folder):
    """The log, less what names the strategies."""
    return [{**event, "check": 0} for event in events(Path(folder))[1:-1]]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(60))
def test_a_policy_sees_does_and_earns_what_it_did_in_the_environment(seed):
    scenario, names, options = random_task(seed)
    env, seen = parallel_env(scenario, names, **options), []
    policies = {
        name: lambda one, name=name, act=act: seen.append((name, one.tolist())) or act(one)
        for name, act in jumpy(env).items()
    }
    earned = totals(finish(env, policies, env.reset(options={"out": "there"})[0]))
    seen_there, agents = seen.copy(), [agent for row in env.members.values() for agent in row]
    seen.clear()
    result = run(
        with_policy(scenario, agent=agents), "here", plugins=[*options["plugins"], env.strategy(policies)]
    )
    assert seen == seen_there
    assert what_happened("here") == what_happened("there")
    assert payoffs(result, env.members) == pytest.approx(earned, abs=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_a_policy_is_the_same_stepped_forked_pickled_plain_and_compiled(seed, kernels_run):
    scenario, names, options = random_task(seed)
    env = parallel_env(scenario, names, **options)
    plugins = [*options["plugins"], env.strategy(jumpy(env))]
    scenario = with_policy(scenario, agent=[agent for row in env.members.values() for agent in row])
    whole, market = run(scenario, plugins=plugins).agents, Market(scenario, plugins=plugins)
    for _ in range(3):
        market.step()
    for one in market.fork(), pickle.loads(pickle.dumps(market)), market:
        assert one.run().agents == whole
    for way in ("plain", "compiled") if seed % 6 == 0 else ():
        kernels_run(way)
        assert run(scenario, plugins=plugins).agents == whole


@pytest.mark.parametrize("mechanism", ["clearing", "xfg", "double-auction"])
def test_a_constant_policy_is_the_linear_strategy(mechanism):
    written = carriers(mechanism, **({} if mechanism == "clearing" else {"resale": False}))
    policy = gym_env(written, "b", act="offer").strategy(lambda seen: [0.25, 0, 0.5])
    linear = [{"agent": "b", "strategy": "linear", "params": {"slope": 0.75, "quantity": 15}}]
    ours, theirs = (
        run(with_policy(written, agent="b"), plugins=[policy]),
        run(written, set={"agents": linear}),
    )
    assert [row["payoff"] for row in ours.agents] == [row["payoff"] for row in theirs.agents]
    assert ours.aggregates[0]["bandwidth"] == 15


def test_each_agent_that_takes_a_policy_up_plays_as_a_lone_learner_would():
    """So `b2` earns the same whether `b1`, its rival on the same policy, is the learner or it is."""
    policy = jumpy(parallel_env(short_smith(), ["b1"], observe="book"))["b1"]
    strategy = gym_env(short_smith(), "b1", observe="book").strategy(policy)
    both = run(with_policy(short_smith(), agent=["b1", "b2"]), plugins=[strategy])
    env = parallel_env(with_policy(short_smith(), agent="b1"), ["b2"], observe="book", plugins=[strategy])
    assert play(env, policy)[0] == pytest.approx(payoffs(both, env.members))
    assert payoffs(both, env.members)["b2"] > 0


def test_an_owners_policy_plays_for_another_owner_of_its_size():
    written = carriers()
    written["network"]["links"].append({"id": "w", "from": "A", "to": "B", "capacity": 10, "cost": 1})
    written["owners"].append({"name": "rival", "link": ["z", "w"]})
    strategy = gym_env(written, "firm", act="offer").strategy(lambda seen: [0, 0, 0.2, 0, 0, 0.5])
    result = run(with_policy(written, role="link"), plugins=[strategy])
    assert {row["id"]: 10 - row["spare"] for row in result.links} == {"x": 2, "y": 5, "z": 2, "w": 5}
    for selector, who in [
        ({"link": "z"}, "owner rival with 1"),
        ({"link": "x"}, "owner firm with 1"),
        ({}, "A>B/b"),
    ]:
        with pytest.raises(InputError, match=f"cannot play for {who}.*made for owner firm with 2 agent"):
            run(with_policy(written, **selector), plugins=[strategy])


@pytest.mark.slow
def test_policies_on_workers_earn_what_they_do_in_the_environment():
    weights = np.array([0.2, 0.4])
    env = gym_env(short_smith(), "b1", observe=lambda agent: [1, agent.time / agent.duration])
    plugins = [env.strategy(lambda seen: [seen @ weights, 0]), env.strategy(lambda seen: [1, 0], name="Idle")]
    vary = {"agents.2.strategy": ["Policy", "Idle"]}
    scenario = short_smith(
        agents=[{"strategy": "zip"}] * 2
        + [{"name": "seat", "agent": "b1", "strategy": "zip", "override": True}]
    )
    study = {"scenario": scenario.to_dict(), "vary": vary, "replications": 3}
    run_study(study, "out", plugins=plugins, jobs=2)
    rows = pandas.read_csv("out/runs.csv").to_dict("records")
    assert [row["session_payoff_seat"] for row in rows[3:]] == [0, 0, 0]
    for row in rows[:3]:
        (seen, _), earned, is_over = env.reset(seed=row["seed"]), 0, False
        while not is_over:
            seen, reward, is_over, *_ = env.step([seen @ weights, 0])
            earned += reward
        assert earned == pytest.approx(2 * row["session_payoff_seat"]) != 0


def test_a_study_does_not_go_on_with_a_policy_that_has_changed():
    weights, env = np.array([0.5, 0.0]), gym_env(FIRST_PRICE, "b1")
    study = {"scenario": with_policy(FIRST_PRICE, agent="b1").to_dict(), "replications": 2}
    for _ in range(2):
        run_study(study, "out", plugins=[env.strategy(lambda seen: weights)], jobs=1)
    weights[0] = 0.4
    with pytest.raises(InputError, match="plug-in"):
        run_study(study, "out", plugins=[env.strategy(lambda seen: weights)], jobs=1)


def test_a_rule_without_a_name_leaves_an_agent_its_groups_latency():
    def earned(latency, **rule):
        scenario = short_smith(
            agents=[{"name": "slow", "strategy": "zip"}], **{"market.params.latency": latency}
        )
        return run(with_policy(scenario, agent="b1", **rule), plugins=[policy]).agents

    policy = gym_env("smith", "b1").strategy(lambda seen: [0.3, 1])
    assert earned({"slow": 1}) == earned(1) != earned({"slow": 1, "b1": 0})
    assert earned({"slow": 1}, name="fast") == earned({"slow": 1, "b1": 0}, name="fast")


def test_a_policy_may_refer_to_an_environment_that_goes_on():
    env = gym_env(short_smith(), "b1", out="episodes")
    policy = env.strategy(lambda seen: [seen[env.observed.index("session")], 1])
    study = {"scenario": with_policy(short_smith(), agent="b1").to_dict(), "replications": 3}
    env.reset()
    for _ in range(2):
        env.step([0.5, 1])
        assert run_study(study, "out", plugins=policy, jobs=1).failed == 0
    assert [path.name for path in Path("episodes").iterdir()] == ["episode-1"]


def test_a_neural_network_counts_by_its_weights_alone(monkeypatch):
    """With a stand-in for PyTorch, whose pickles hold addresses and what was last predicted."""

    class Tensor(np.ndarray):
        detach = cpu = double = numpy = lambda self: self

    class Module:
        def __init__(self, weight):
            self.weight, self.addresses = np.array([weight]).view(Tensor), [id(self)]

        def state_dict(self):
            return {"weight": self.weight}

    monkeypatch.setitem(
        sys.modules, "torch", SimpleNamespace(Tensor=Tensor, nn=SimpleNamespace(Module=Module))
    )
    env, networks = gym_env(FIRST_PRICE, "b1"), [Module(0.5), Module(0.5), Module(0.4)]
    for hold in (
        lambda one: one,
        lambda one: SimpleNamespace(policy=one),
        lambda one: SimpleNamespace(p=one, f=lambda: 0),
    ):
        policies = [env.strategy(lambda seen, model=model: model) for model in map(hold, networks)]
        first, alike, other = (fingerprint([policy], [policy]) for policy in policies)
        assert first == alike != other


@pytest.mark.slow
def test_the_policy_that_bids_half_is_the_equilibrium_of_a_game():
    env = gym_env(FIRST_PRICE, "b1")
    margins = {"Half": 0.5, "Bold": 0.1, "Shy": 0.9}
    game = {
        "scenario": {
            **FIRST_PRICE,
            "agents": [],
            "market": {**FIRST_PRICE["market"], "sessions": 20, "redraw": True},
        },
        "players": [
            {"name": "bidder", "role": "lsp", "choices": {name: {"strategy": name} for name in margins}}
        ],
        "replications": 8,
    }
    plugins = [env.strategy(lambda seen, m=margin: [m, 0], name) for name, margin in margins.items()]
    found = run_game(game, "out", plugins=plugins, jobs=1)["equilibria"][0]
    assert found["mix"] == {"bidder": [{"choice": "Half", "share": 1, "players": 2}]}
    assert found["payoffs"]["bidder"] == pytest.approx(1 / 6, abs=0.02)


@pytest.mark.slow
def test_a_policy_from_a_file_on_the_command_line(xfg):
    Path("trained.py").write_text(
        "from xfg.market import gym_env\nPolicy = gym_env('smith', 'b1').strategy(lambda seen: [0.3, 0])\n"
    )
    rules = "agents=[{agent: b1, strategy: Policy}, {strategy: zip}]"
    answer = xfg("run", "smith", "--plugin", "trained.py", "--set", rules, "--out", "out", "--json")
    earned = play(parallel_env("smith", ["b1"]), lambda seen: [0.3, 0])[0]["b1"]
    row = next(row for row in answer.json["agents"] if row["name"] == "A>B/b1")
    assert (row["strategy"], row["session_payoff"]) == ("Policy", pytest.approx(earned / 10))


@pytest.mark.parametrize("mechanism", ["clearing", "double-auction"])
@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (lambda seen: [np.nan, 0], r"\[nan, 0\] is not two numbers"),
        (lambda seen: (np.zeros(2), None), "only the first item of what `predict` returns"),
        (lambda seen: np.linalg.inv(seen), "LinAlgError"),
    ],
)
def test_a_faulty_policy_is_named_with_its_line(mechanism, policy, cause):
    strategy = gym_env(carriers(mechanism), "b").strategy(policy)
    with pytest.raises(
        AgentError, match=f"test_trained_policies.py:{policy.__code__.co_firstlineno}: .*b: .*{cause}"
    ):
        run(with_policy(carriers(mechanism), agent="b"), plugins=[strategy])


def test_mistaken_policies():
    env = parallel_env("smith", ["b1", "b2"])
    for arguments, cause in [
        ([[0, 0]], "a policy is a function from an observation to an action"),
        ([{"b1": abs}], "one for each of b1, b2"),
        ([abs, "my policy"], "name is 'my policy'"),
    ]:
        with pytest.raises(InputError, match=cause):
            env.strategy(*arguments)
    with pytest.raises(InputError, match=r"no strategy `Policy` \(your own are named Mine\)"):
        run(with_policy("smith"), plugins=[env.strategy(abs, "Mine")])
    with pytest.raises(InputError, match="cannot play for A>B/b3: it was made for b1, b2"):
        run(with_policy("smith", agent="b3"), plugins=[env.strategy({"b1": abs, "b2": abs})])
