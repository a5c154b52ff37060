"""What learners see, do and earn."""

from pathlib import Path

import numpy as np
import pytest
from playing import FIRST_PRICE, carriers, finish, jumpy, payoffs, play, random_task, short_smith, totals
from samples import events, random_market

from xfg.agents import AgentError, Strategy
from xfg.logs import read_result, replay
from xfg.market import Market, gym_env, parallel_env, run
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.compiled

NAMES = ["Gdansk>Krakow/default", "Gdansk-Warsaw"]
EVERY_MECHANISM = pytest.mark.parametrize("mechanism", ["clearing", "vcg", "xfg", "double-auction"])


@pytest.mark.slow
def test_an_action_of_zero_is_the_truth():
    earned, steps = play(parallel_env("polska", NAMES, out="out"), lambda seen: [0, 0])
    truthful = run("polska")
    assert read_result("out/episode-1").lsps == truthful.lsps
    assert earned == pytest.approx(
        {row["name"]: row["payoff"] for row in truthful.agents if row["name"] in NAMES}
    )
    assert 10 < steps < truthful.rounds


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(24))
def test_rewards_sum_to_the_payoffs_of_a_log_that_replays(seed):
    scenario, rng = load(random_market(seed)), np.random.default_rng(seed)
    names = [scenario.links[0].id, "{}>{}/{}".format(*scenario.aggregates[0])]
    earned, _ = play(
        parallel_env(scenario, names), lambda seen: rng.uniform(-0.2, 0.6, 2), options={"out": "out"}
    )
    result = read_result("out")
    sessions = [replay("out", until=result.sessions[0]["rounds"])] * (len(result.sessions) - 1) + [
        replay("out")
    ]
    due = {
        name: sum(row["payoff"] for one in sessions for row in one.agents if row["name"] == name)
        for name in names
    }
    assert earned == pytest.approx(due, abs=1e-9)


def test_a_learner_may_answer_a_pause():
    """It bids nothing until nothing crosses, and then the truth."""
    env = parallel_env(load("smith", set={"market": {}, "agents": []}), ["b1"])
    assert play(env, lambda seen: [1, 0])[0] == {"b1": 0}
    assert play(env, lambda seen: [0 if seen[6] else 1, 0])[0] == {"b1": (195 - 120) / 2}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_a_truthful_learner_changes_nothing_for_its_rivals(seed):
    scenario, names, options = random_task(seed)
    env = parallel_env(scenario, names, **options)
    truth = {name: lambda seen, name=name: env.action_space(name).low == 0 for name in names}
    play(env, truth, options={"out": "out"})
    agents = [agent for row in env.members.values() for agent in row]
    rules = [*scenario.agents, {"agent": agents, "strategy": "truthful", "override": True}]
    truthful = run(scenario, set={"agents": rules})
    assert read_result("out").lsps == truthful.lsps
    assert payoffs(read_result("out"), env.members) == pytest.approx(payoffs(truthful, env.members))


def test_the_default_observations_worked_by_hand():
    """The ceiling is 200. `b1` bids 156 of its 195, and buys from `s1` halfway to its 45."""
    scenario = load(
        "smith", set={"market": {"sessions": 2}, "agents": [{"role": "lsp", "strategy": "shade"}]}
    )
    env = parallel_env(load(scenario, set={"agents.0.params": {"margin": 1}}), ["b1", "s1"])
    names = "value", "cost", "can_sell", "holdings", "own_price", "market_price", "pauses", "session"
    assert env.observed == names
    seen, _ = env.reset()
    assert seen["b1"] == pytest.approx([0.975, 0, 0, 0, 0, 0, 0, 0])
    assert seen["s1"] == pytest.approx([0.225, 0.225, 1, 1, 0, 0, 0, 0])
    seen, rewards, _, _, infos = env.step({"b1": [0.2, 0]})
    assert seen["b1"] == pytest.approx([0, 0.975, 1, 1, 0.5025, 0.5025, 0, 0])
    assert seen["s1"] == pytest.approx([0.225, 0, 0, 0, 0.5025, 0.5025, 0, 0])
    assert (rewards, infos["b1"]) == ({"b1": 94.5, "s1": 55.5}, {"round": 1})
    assert env.step({})[0]["b1"][6:] == pytest.approx([1 / 20, 0])
    assert env.step({})[0]["b1"] == pytest.approx([0.975, 0, 0, 0, 0.5025, 0.5025, 1 / 20, 0.5])


def test_a_learner_sees_the_value_that_it_is_about_to_bid_for():
    env = gym_env(load(FIRST_PRICE, set={"market.sessions": 40, "market.redraw": True}), "b1")
    (seen, _), gains = env.reset(seed=3), []
    for _ in range(40):
        value, (seen, reward, *_) = seen[0], env.step([0.25, 0])
        gains.append(round(reward / value, 5))
    assert set(gains) == {0, 0.25}


def test_the_first_observation_has_the_starting_lsps():
    start = [{"from": "A", "to": "B", "class": "b", "links": ["x"], "bandwidth": 4}]
    seen, _ = parallel_env(carriers(start=start), ["b", "x"]).reset()
    assert (seen["b"][3], seen["x"][3]) == pytest.approx((0.4, 0.6))


def test_the_book_is_what_a_strategy_would_see_as_it_quotes():
    sights = []

    class Watcher(Strategy):
        def bid(self, value, agent):
            sights.append([agent.best_bid or 0, agent.best_ask or 0, agent.time, agent.session])
            return 0.1 * value

    rules = [{"agent": "b1", "strategy": "Watcher"}, {"strategy": "zip"}]
    run(short_smith(agents=rules), plugins=[Watcher])
    env = gym_env(short_smith(), "b1", observe="book")
    seen = dict(zip(env.observed, env.reset()[0], strict=True))
    assert len(sights) > 10
    for number, (bid, ask, time, session) in enumerate(sights):
        is_first = number == 0 or sights[number - 1][3] != session
        while is_first and seen["session"] != (session - 1) / 2:
            seen = dict(zip(env.observed, env.step([0.9, 0])[0], strict=True))
        assert (seen["best_bid"], seen["best_ask"]) == pytest.approx((bid / 200, ask / 200))
        assert (seen["has_best_bid"], seen["has_best_ask"]) == (bid > 0, ask > 0)
        assert seen["own_bid"] == pytest.approx(0 if is_first else 19.5 / 200)
        assert (seen["time_left"], seen["budget_left"]) == pytest.approx((1 - time / 8, 1))
        seen = dict(zip(env.observed, env.step([0.9, 0])[0], strict=True))


def at_random(space):
    space.seed(0)
    return lambda seen: space.sample() / 2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(18))
def test_what_is_observed_changes_nothing_else(seed):
    scenario, names, options = random_task(seed)
    ways = []
    for observe in ("own", "book", lambda agent: agent.holdings):
        env = parallel_env(scenario, names, **{**options, "observe": observe})
        policies = {name: at_random(env.action_space(name)) for name in names}
        ways.append(finish(env, policies, env.reset()[0]))
    own, book, function = ways
    assert [step[1:] for step in own] == [step[1:] for step in book] == [step[1:] for step in function]
    for short, long in zip(own, book, strict=True):
        for name in names:
            assert np.reshape(long[0][name], (-1, 18))[:, :8].ravel().tolist() == short[0][name]


def test_the_budget_left_is_a_share():
    written = {**carriers("double-auction"), "owners": [{"name": "fund", "role": "lsp", "budget": 20}]}
    env = parallel_env(written, ["b"], observe="book")
    steps = finish(env, lambda seen: [0.5, 0], env.reset(options={"out": "out"})[0])
    spent = -next(row["payments"] for row in read_result("out").agents if row["name"] == "A>B/b")
    assert spent > 10
    assert steps[-1][0]["b"][-2:] == pytest.approx([0, 1 - spent / 20], abs=1e-6)


def test_a_book_that_nobody_is_shown_gets_a_warning():
    with pytest.warns(UserWarning, match='^observe="book" reads .* clearing shows none') as caught:
        parallel_env(carriers(), ["b"], observe="book")
    assert caught[0].filename == __file__


def test_an_agent_goes_before_an_owner_of_its_name_with_a_warning():
    with pytest.warns(UserWarning, match="`b` names an agent and an owner"):
        env = parallel_env({**carriers(), "owners": [{"name": "b", "role": "link"}]}, ["b"])
    assert env.members == {"b": ["A>B/b"]}


@pytest.mark.parametrize("section", ["agents", "owners"])
def test_a_learner_keeps_the_latency_of_its_group(section):
    def earned(latency):
        seat = {"name": "seat", "agent": "b1", "strategy": "zip"}
        rules = {"agents": [seat, {"strategy": "zip"}]} if section == "agents" else {"owners": [seat]}
        env = parallel_env(short_smith(**rules, **{"market.params.latency": latency}), ["b1"])
        return play(env, lambda seen: [0.3, 1])

    assert earned({"seat": 3}) == earned({"b1": 3}) != earned(0)


def test_a_function_says_what_is_observed():
    env = gym_env(
        carriers(), "x", observe=lambda agent: {"cost": agent.unit_cost or 0, "own": agent.holdings}
    )
    assert env.observed == ("cost", "own")
    assert env.reset()[0].tolist() == [1, 10]
    assert env.step([0, 0])[0].tolist() == [0, 0]
    env = gym_env(carriers(), "firm", observe=lambda agent: np.array([-agent.capacity, agent.name == "x"]))
    assert env.observed == ("0", "1")
    assert env.reset()[0] in env.observation_space
    assert env.reset()[0].tolist() == [-10, 1, -10, 0]


@pytest.mark.parametrize(
    ("observe", "cause"),
    [
        (lambda agent: [agent.best_ask], "returned None as item 0; return a finite number, as"),
        (lambda agent: {"x": np.nan}, "returned nan as item x"),
        (lambda agent: agent.budget, "returned inf as item 0"),
        (lambda agent: [], "0 numbers; return at least one"),
        (lambda agent: [1] * agent.session, "2 numbers; return 1 each time"),
        (lambda agent: {agent.session: 1}, "the keys 2; return the same"),
        (lambda agent: 1 / (2 - agent.session), "ZeroDivisionError"),
    ],
)
@pytest.mark.parametrize("mechanism", ["clearing", "double-auction"])
def test_a_faulty_observer_is_named_with_its_line(observe, cause, mechanism):
    with pytest.raises(
        AgentError, match=f"test_environment.py:{observe.__code__.co_firstlineno}: .*/b: .*{cause}"
    ):
        env = parallel_env(carriers(mechanism, sessions=2), ["b"], observe=observe)
        play(env, lambda seen: [0, 0])


@EVERY_MECHANISM
@pytest.mark.parametrize(
    ("name", "share", "held"), [("x", 0.7, 27), ("x", 0, 20), ("b", 0.5, 15), ("b", 9, 30)]
)
def test_an_offer_limits_what_is_traded(mechanism, name, share, held):
    env = parallel_env(carriers(mechanism), [name], act="offer", out="out")
    play(env, lambda seen: np.array([0, 0, share], np.float32))
    assert sum(row["bandwidth"] for row in replay("out/episode-1").lsps) == held


@pytest.mark.parametrize("mechanism", ["xfg", "double-auction"])
@pytest.mark.parametrize(("name", "held"), [("x", 26), ("b", 18)])
def test_an_offer_may_be_raised_within_a_session(mechanism, name, held):
    env = parallel_env(carriers(mechanism), [name], act="offer", out="out")
    shares = iter([0])
    play(env, lambda seen: [0, 0, next(shares, 0.6)])
    assert sum(row["bandwidth"] for row in replay("out/episode-1").lsps) == held
    limits = [event["links"] for event in events(Path("out/episode-1")) if event["event"] == "supply"]
    assert limits == ([{"x": 0}, {"x": 6}] if name == "x" else [])


@pytest.mark.parametrize("params", [{}, {"improve": True}, {"latency": 3}])
@pytest.mark.parametrize("seed", range(5))
def test_an_offer_that_is_taken_back_sells_no_more(params, seed):
    """Its ask stands, or is on its way, when it withdraws."""
    written = {**carriers("double-auction", params=params), "seed": seed}
    written["agents"] = [{"agent": ["y", "z"], "strategy": "linear", "params": {"intercept": 2}}]
    env = parallel_env(written, ["x"], act="offer", out="out")
    shares = iter([1, 1, 1])
    play(env, lambda seen: [0, 0, next(shares, 0)])
    kinds = [
        event["event"]
        for event in events(Path("out/episode-1"))
        if "x" in event.get("route", event.get("links", ()))
    ]
    assert kinds[-1] == "supply"
    assert replay("out/episode-1").rounds > 3


def test_an_owner_that_withholds_earns_the_monopolists_profit():
    """With a demand of 12 - p, the price that clears q units is that of the first bid refused, 12 - q."""
    written = carriers()
    written["network"]["links"].pop()
    written["traffic"]["buyers"] = [{"name": "b", "from": "A", "to": "B", "values": [*range(12, 0, -1)]}]
    env = parallel_env(written, ["firm"], act="offer")
    assert env.members == {"firm": ["x", "y"]}
    assert env.observation_space("firm").shape == (16,)
    assert env.action_space("firm").low.tolist() == [-1, -1, 0, -1, -1, 0]
    for x, y in [(1, 1), (2, 3), (6, 0), (4, 5)]:
        earned, _ = play(env, lambda seen, action=(0, 0, x / 10, 0, 0, y / 10): action)
        assert earned == {"firm": pytest.approx((x + y) * (12 - x - y - 1))}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(60))
def test_any_learners_earn_their_payoffs_in_a_log_that_passes_the_audit(seed):
    scenario, names, options = random_task(seed)
    env = parallel_env(scenario, names, **options)
    earned = totals(finish(env, jumpy(env), env.reset(options={"out": "out"})[0]))
    result = read_result("out")
    assert replay("out").lsps == result.lsps
    assert earned == pytest.approx(payoffs(result, env.members), abs=1e-9)


@pytest.mark.parametrize(
    "action",
    [[np.nan, 0], [0], [0, 0, 0], np.zeros((1, 2)), np.zeros((2, 1)), [np.zeros(1)] * 2, 0.5, None, "01"],
)
def test_a_bad_action_names_its_agent_and_changes_nothing(action):
    env, other = (parallel_env(short_smith(), ["s2", "b1"]) for _ in range(2))
    seen, _ = env.reset()
    with pytest.raises(InputError, match="for 'b1' is not two numbers"):
        env.step({"s2": [1, 1], "b1": action})
    env.step({})
    other.reset()
    other.step({})
    assert finish(env, jumpy(env), seen) == finish(other, jumpy(env), seen)


def test_an_action_outside_the_box_is_clipped():
    env = parallel_env(short_smith(), ["b1", "s1"])
    assert play(env, lambda seen: [-np.inf, -7], seed=1) == play(env, lambda seen: (-1, -1), seed=1)


def test_an_owner_whose_agents_vary_in_number_is_refused():
    owners = [{"name": "first", "role": "link", "share": 0.34}, {"name": "rest", "link": ["x", "y"]}]
    env = parallel_env({**carriers(), "owners": owners}, ["rest"])
    with pytest.raises(InputError, match=r"owner rest has \d agents with seed \d+, and \d before"):
        for seed in range(20):
            env.reset(seed=seed)
    assert env.agents == []


def test_mistakes():
    for arguments, options, cause in [
        (("smith", ["B1 "]), {}, "did you mean `b1`"),
        ((carriers(), ["Firm"]), {}, "no agent or owner `Firm`; did you mean `firm`"),
        ((carriers(), ["firm", "firm"]), {}, "each only once"),
        ((carriers(), ["b", "A>B/b"]), {}, "each only once"),
        ((carriers(), ["firm", "x", "y"]), {}, "owner firm has no agent that is not itself named"),
        ((short_smith(agents=[{"name": "all", "strategy": "zip"}]), ["all"]), {}, "`all` is a group"),
        (("smith", ["b1"]), {"observe": "books"}, "observe is 'books'; give own, book or a function"),
        (("smith", ["b1"]), {"act": None}, "act is None; give price or offer"),
    ]:
        with pytest.raises(InputError, match=cause):
            parallel_env(*arguments, **options)
    with pytest.raises(InputError, match="gym_env takes one name"):
        gym_env("smith", ["b1", "b2"])
    env = parallel_env(carriers(), ["firm"], act="offer")
    with pytest.raises(RuntimeError, match="call reset"):
        env.step({})
    env.reset()
    for actions, cause in [
        (
            {"firm": [0, 0, 1]},
            "for 'firm' is not 6 numbers in a row, three numbers for each of its 2 agents: it has 3",
        ),
        ({"x": [0, 0, 1]}, "an action for 'x', but the learners are firm"),
        ({"firm": np.zeros((2, 3))}, r"its shape is \(2, 3\)"),
        ({"firm": [np.nan] * 6}, "it holds NaN"),
        ([0, 0, 1], "give a dict with an action for each of firm"),
    ]:
        with pytest.raises(InputError, match=cause):
            env.step(actions)


@pytest.mark.slow
def test_a_market_runs_until_a_condition_holds():
    market = Market("polska")
    market.run_until(lambda: market.rounds == 7)
    assert market.rounds == 7
    market.run_until(lambda: False)
    assert market.run().rounds == run("polska").rounds
