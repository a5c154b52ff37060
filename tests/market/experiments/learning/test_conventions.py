"""What trainers rely on, checked with their own libraries."""

import copy
import gc
import pickle
import subprocess
import sys
import weakref
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import supersuit
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test, state_test
from pettingzoo.utils.conversions import parallel_to_aec
from playing import FIRST_PRICE, carriers, finish, jumpy, play, random_task, short_smith

from xfg.agents import AgentError, Strategy
from xfg.logs import read_result, replay
from xfg.market import gym_env, parallel_env, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

TASKS = [
    ("polska", ["Gdansk>Krakow/default", "Gdansk-Warsaw"], {}),
    ("smith", ["b1", "s2"], {}),
    (short_smith(), ["b1", "s2"], {"observe": "book", "act": "offer"}),
    (carriers("xfg"), ["firm", "b"], {"observe": lambda agent: [agent.holdings, -agent.round]}),
    (FIRST_PRICE, ["b1"], {}),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("scenario", "agents", "options"), TASKS)
def test_pettingzoos_own_tests(scenario, agents, options):
    def make():
        return parallel_env(scenario, agents, **options)

    parallel_api_test(make(), num_cycles=200)
    parallel_seed_test(make, num_cycles=50)
    state_test(parallel_to_aec(make()), make())


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "agents", "options"), TASKS)
def test_gymnasiums_own_test(scenario, agents, options, recwarn):
    check_env(gym_env(scenario, agents[0], **options), skip_render_check=True)
    usual = "infinity", "symmetric and normalized", "cannot move the direct LSPs", "unclosed file"
    assert [one.message for one in recwarn if not any(words in str(one.message) for words in usual)] == []


def test_the_two_kinds_of_environment_play_alike():
    single, several = gym_env(short_smith(), "b1"), parallel_env(short_smith(), ["b1"])
    policy = jumpy(several)["b1"]
    seen, _ = single.reset(seed=np.int32(4))
    for step in finish(several, policy, several.reset(seed=4)[0]):
        seen, *rest, _ = single.step(policy(seen))
        assert [seen.tolist(), *rest] == [part["b1"] for part in step]


@pytest.mark.slow
@pytest.mark.parametrize("processes", [0, 2])
def test_supersuits_vectors_play_each_seeds_own_stream(processes):
    """Copy i takes seed 10 + i, and resets itself after each episode."""
    env = parallel_env(load(FIRST_PRICE, set={"agents": []}), ["b1", "b2"])
    vector = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 2, processes)
    seen, _ = vector.reset(seed=10)
    found = []
    for _ in range(60):
        after, rewards, terminated, truncated, infos = vector.step(np.full((4, 2), 0.5, np.float32))
        values = seen[:, 0].reshape(2, 2)
        assert rewards == pytest.approx((values / 2 * (values == values.max(1, keepdims=True))).ravel())
        assert terminated.all() and not truncated.any()
        assert infos[0]["terminal_observation"][7] == 1
        found.append(values)
        seen = after
    vector.close()
    assert len(np.unique(found)) == 4 * 60
    for place in range(2):
        alone = [env.reset(seed=None if episode else 10 + place)[0]["b1"][0] for episode in range(60)]
        assert alone == [values[place, 0] for values in found]


def test_supersuits_wrappers_over_many_episodes_of_an_exchange():
    scenario = load(carriers("double-auction", params={"duration": 4}))
    env = parallel_env(scenario, ["firm", "b"], observe="book", act="offer", out="out")
    padded = supersuit.frame_stack_v1(supersuit.pad_action_space_v0(supersuit.pad_observations_v0(env)), 2)
    vector = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(padded), 3)
    vector.reset(seed=0)
    rng, ends = np.random.default_rng(0), 0
    while ends < 2 * 30:
        ends += int(vector.step(rng.random((6, 6), np.float32))[2].sum())
    vector.close()
    seeds = [read_result(path.parent).seed for path in Path("out").glob("*/result.json")]
    assert len(set(seeds)) == len(seeds) == ends // 2


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_gymnasiums_vectors(kind):
    vector = kind([lambda: gym_env(FIRST_PRICE, "b1")] * 2)
    assert vector.reset(seed=5)[1]["seed"].tolist() == [5, 6]
    seeds = [vector.step(np.zeros((2, 2)))[4].get("seed") for _ in range(20)]
    vector.close()
    assert len(np.unique(seeds[1::2])) == 20


def test_streams_of_episodes_do_not_overlap():
    env = parallel_env(FIRST_PRICE, ["b1"])

    def stream(seed):
        return [env.reset(seed=None if episode else seed)[1]["b1"]["seed"] for episode in range(15)]

    unseeded, streams = stream(None), [stream(seed) for seed in range(8)]
    assert unseeded == streams[1] == stream(np.uint8(1))
    assert [own[0] for own in streams] == [*range(8)]
    assert len({seed for own in streams for seed in own}) == 8 * 15
    seen, infos = env.reset()
    assert seen["b1"][0] == pytest.approx(
        run(FIRST_PRICE, seed=infos["b1"]["seed"]).aggregates[0]["values"][0]
    )


@pytest.mark.parametrize("seed", [-1, 1.5, "1"])
def test_a_bad_seed(seed):
    for env in parallel_env(FIRST_PRICE, ["b1"]), gym_env(FIRST_PRICE, "b1"):
        with pytest.raises(InputError, match="give a whole number of 0 or more"):
            env.reset(seed=seed)


@pytest.mark.parametrize("mechanism", ["xfg", "clearing", "double-auction"])
@pytest.mark.parametrize("most", [None, 1])
def test_a_limit_truncates_and_the_markets_own_end_terminates(mechanism, most):
    env = parallel_env(carriers(mechanism, max_rounds=most, sessions=2), ["b"])
    *earlier, last = finish(env, lambda seen: [0, 0], env.reset()[0])
    assert all(step[2:] == ({"b": False}, {"b": False}) for step in earlier)
    assert last[2:] == ({"b": most is None}, {"b": most is not None})


def test_trading_in_circles_is_truncated():
    """Both pay more than a lot is worth to them, and sell it for less."""
    env = parallel_env(carriers("xfg", patience=2), ["firm", "z", "b"], out="out")
    env.reset()
    while env.agents:
        *_, truncated, infos = env.step({"firm": [-1] * 4, "z": [-1, -1], "b": [-1, -1]})
    assert read_result("out/episode-1").stop == "cycle"
    assert truncated["b"] and infos["b"]["TimeLimit.truncated"]


def test_the_state_is_all_observations_in_a_row():
    env = parallel_env(carriers("xfg"), ["b", "firm"])
    assert env.state() in env.state_space
    env.reset()
    seen = env.step({})[0]
    state = [*seen["b"], *seen["firm"]]
    seen["b"][:] = -1
    assert env.state().tolist() == state


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(30))
def test_a_copy_goes_on_alike_from_any_step(seed):
    scenario, names, options = random_task(seed)
    env = parallel_env(scenario, ["some"] if "some" in names else names, **options)
    policies, seen = jumpy(env), env.reset()[0]
    if steps := finish(env, policies, seen, most=seed % 7):
        seen = {name: np.array(items, np.float32) for name, items in steps[-1][0].items()}
    futures = [
        (one.state().tolist(), finish(one, policies, seen), one.reset()[1])
        for one in (copy.deepcopy(env), pickle.loads(pickle.dumps(copy.deepcopy(env))), env)
    ]
    assert futures[0] == futures[1] == futures[2]


def test_a_pickle_goes_on_in_another_process_with_its_plug_ins():
    class Timid(Strategy):
        def bid(self, value, agent):
            return value * agent.rng.random()

    scenario = short_smith(agents=[{"strategy": "Timid"}])
    env = gym_env(scenario, "s1", plugins=[Timid], observe=lambda agent: agent.best_bid or 0)
    env.reset(seed=2)
    env.step([0, 0.9])
    env.step([0, 0.9])
    program = "import pickle, sys; env = pickle.load(sys.stdin.buffer)\n"
    program += "print([env.step([0, 0.3]) for _ in range(5)])"
    there = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(env))
    assert there.decode().strip() == str([env.step([0, 0.3]) for _ in range(5)])


def test_a_copy_writes_a_log_of_its_own():
    env = parallel_env(short_smith(), ["b1"], out="out")
    seen = env.reset()[0]
    env.step({"b1": [0.5, 0]})
    for one in copy.deepcopy(env), env:
        finish(one, lambda seen: [0.2, 0], seen)
    first, second = (Path(f"out/episode-{number}/transactions.jsonl").read_bytes() for number in (1, 2))
    assert first == second


def test_a_copy_that_would_differ_is_refused():
    counter = iter(range(10**6))
    env = gym_env(short_smith(), "b1", observe=lambda agent: next(counter))
    env.reset()
    with pytest.raises(RuntimeError, match="did not reach the same state"):
        copy.deepcopy(env).step([0, 0])


def test_a_rivals_fault_ends_the_episode_and_the_next_may_start():
    class Brittle(Strategy):
        def closed(self, surplus, agent):
            raise ValueError("no")

    env = parallel_env(
        {**carriers(), "agents": [{"agent": "z", "strategy": "Brittle"}]}, ["b"], plugins=[Brittle]
    )
    for _ in range(2):
        with pytest.raises(AgentError, match="ValueError: no"):
            play(env, lambda seen: [0, 0])
        assert copy.deepcopy(env).agents == []


def test_an_episode_that_is_left_has_a_log_that_replays():
    env = parallel_env("smith", ["b1"], out="out")
    finish(env, lambda seen: [0.3, 0], env.reset()[0], most=70)
    env.close()
    assert replay("out/episode-1").rounds > 0


def test_nothing_is_kept_of_an_episode():
    seats = weakref.WeakSet()
    env = parallel_env(short_smith(), ["b1"], observe=lambda agent: seats.add(agent) or 0)
    for _ in range(5):
        play(env, lambda seen: [0.3, 0])
    gc.collect()
    assert len(seats) == 0


@pytest.mark.parametrize(("maker", "library"), [("parallel_env", "pettingzoo"), ("gym_env", "gymnasium")])
def test_without_the_extra(maker, library):
    program = f"import sys; sys.modules['{library}'] = None; import xfg.market as m; m.{maker}('smith', 'b1')"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "install xfg-market with its `rl` extra" in done.stderr
