"""Learners in live runs, where a step is an interval."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from crossed import EVERY_MARKET, PLUGINS, crossed
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test
from samples import events, small

from xfg.logs import replay
from xfg.market import gym_env, parallel_env, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LIVE_SEEDS = [seed for seed in range(0, 10 * len(EVERY_MARKET), 2) if seed // len(EVERY_MARKET) % 2]


def line(policy="spot", **live):
    """Return two links in a row, with calls of their own values over the first and over both."""
    settings = {"policy": policy, "duration": 8, "interval": 2, "warmup": 0, **live}
    classes = [{"name": "call", "call_value": {"uniform": [0, 2]}}]
    return small({"A-B": 5, "B-C": 4}, {"A-B": 3, "A-C": 4}, classes=classes, live=settings)


def wandering(observation):
    """A policy that depends on all that it observes, and suits any number of items for each agent."""
    return np.sin(7 * float(np.sum(observation)) + np.arange(3))


def play(env, policy, **reset):
    """Play one episode, and return the observations and the rewards."""
    observation, _ = env.reset(**reset)
    observations, rewards, is_truncated = [observation], [], False
    while not is_truncated:
        observation, reward, is_terminated, is_truncated, _ = env.step(policy(observation))
        assert not is_terminated
        assert observation in env.observation_space
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


@pytest.mark.parametrize("seed", LIVE_SEEDS)
def test_a_policy_earns_in_a_run_what_it_earned_in_the_environment(seed):
    scenario = crossed(seed)
    scenario["live"]["warmup"] = 0
    name = "L0" if seed % 4 else "{from}>{to}/{class}".format_map(scenario["traffic"]["demands"][0])
    env = gym_env(scenario, name, plugins=PLUGINS, observe="book" if seed % 3 else "own", act="offer")
    _, rewards = play(env, wandering, options={"out": "episode"})
    assert len(rewards) == 6
    assert sum(rewards) == pytest.approx(6 * replay("episode").live["payoffs"][name], abs=1e-9)

    rules = [*scenario["agents"], {"agent": name, "strategy": "Policy", "override": True}]
    run(scenario, "run", set={"agents": rules}, plugins=[*PLUGINS, env.strategy(wandering)])
    assert [{**row, "check": 0} for row in events(Path("run"))[1:]] == [
        {**row, "check": 0} for row in events(Path("episode"))[1:]
    ]


def test_a_learner_sees_occupancy_demand_and_the_time_and_is_paid_for_each_interval():
    env = gym_env(line(log_calls=True), "A-B")
    margins = iter([0.1, 0.3, 1, 0.2])
    observations, rewards = play(env, lambda _: [0, next(margins)], options={"out": "out"})
    calls = [row for row in events(Path("out")) if row["event"] == "arrival"]
    carried = [row for row in calls if row["route"]]
    assert not [row for row in carried if 4 < row["time"] < 6]  # A margin of 1 asks the top value.

    assert dict(zip(env.observed, observations[0], strict=True))["demand"] == pytest.approx(7 / 5)
    for now, observation, reward in zip((2, 4, 6, 8), observations[1:], rewards, strict=True):
        seen = dict(zip(env.observed, observation, strict=True))
        in_progress = sum(row["time"] < now < row["time"] + row["holding"] for row in carried)
        arrived = sum(now - 2 < row["time"] < now for row in calls)
        assert (seen["occupancy"], seen["demand"], seen["time"]) == pytest.approx(
            (in_progress / 5, arrived / 2 / 5, now / 8)
        )
        overlaps = [min(now, row["time"] + row["holding"]) - max(now - 2, row["time"]) for row in carried]
        rents = [max(0, time) * row["prices"][0] for time, row in zip(overlaps, carried, strict=True)]
        assert reward == pytest.approx(sum(rents))


def test_with_a_profile_the_time_is_that_of_the_day():
    env = gym_env(line(profiles=[{"period": 4, "factors": [1, 2]}]), "A-B")
    observations, _ = play(env, lambda _: [0, 0])
    assert [row[env.observed.index("time")] for row in observations] == [0, 0.5, 0, 0.5, 0]


@pytest.mark.parametrize("policy", ["spot", "periodic"])
def test_the_libraries_accept_the_environments(policy):
    check_env(gym_env(line(policy), "A-B"), skip_render_check=True)
    scenario = {**line(policy), "owners": [{"name": "carrier", "role": "link"}]}
    env = parallel_env(scenario, ["carrier", "A>C/call"])
    parallel_api_test(env, num_cycles=10)
    assert env.observation_space("carrier").shape == (2 * len(env.observed),)


def test_a_copy_goes_on_as_the_original_does():
    env = gym_env(line(), "A-B")
    env.reset(seed=4)
    env.step([0, 0.4])
    copy = pickle.loads(pickle.dumps(env))
    for _ in range(3):
        first, second = (each.step([0, 0.2]) for each in (env, copy))
        assert (first[0].tolist(), *first[1:]) == (second[0].tolist(), *second[1:])


@pytest.mark.parametrize(
    ("trained", "used"), [(line(), {**line(), "live": None}), ({**line(), "live": None}, line())]
)
def test_a_policy_is_shown_what_it_was_trained_on_in_either_kind_of_run(trained, used):
    env = gym_env(trained, "A-B")
    sizes = set()
    strategy = env.strategy(lambda observation: sizes.add(len(observation)) or [0, 0.1])
    run(used, set={"agents": [{"agent": "A-B", "strategy": "Policy"}]}, plugins=[strategy])
    assert sizes == {len(env.observed)}


@pytest.mark.parametrize(
    ("policy", "name", "words"),
    [
        ("static", "A-B", "only the first action counts"),
        ("shared", "A-B", "no strategy is used"),
        ("spot", "A>C/call", "LSP agents' strategies are not used"),
    ],
)
def test_a_learner_whose_actions_do_little_is_told(policy, name, words):
    with pytest.warns(UserWarning, match=words):
        gym_env(line(policy), name)
