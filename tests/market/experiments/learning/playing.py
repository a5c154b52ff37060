"""Markets, policies and ways to play for the tests of learners."""

import random

import numpy as np
from samples import random_market

from xfg.market import Mechanism
from xfg.scenarios import load

FIRST_PRICE = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
    "market": {"mechanism": "clearing", "params": {"pricing": "bid"}},
    "agents": [{"agent": "b2", "strategy": "linear", "params": {"slope": 0.5}}],
}


def short_smith(**changes):
    return load("smith", set={"market.sessions": 2, "market.params": {"duration": 8}, **changes})


def carriers(mechanism="clearing", **market):
    """Three links of 10 units at a cost of 1, and a buyer of 30 units that are worth 5 each."""
    return {
        "network": {"links": [{"id": id, "from": "A", "to": "B", "capacity": 10, "cost": 1} for id in "xyz"]},
        "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": 5, "quantity": 30}]},
        "owners": [{"name": "firm", "link": ["y", "x"]}],
        "market": {"mechanism": mechanism, **market},
    }


class Outcry(Mechanism):
    """A board of a user's own."""

    def conduct(self, auction):
        board, agents = auction.board(), [*auction.aggregates, *auction.links]
        for _ in range(60):
            agent = agents[auction.rng.integers(len(agents))]
            for side in ("bid", "ask"):
                if (quote := auction.quote(agent, side)) and (deal := board.post(quote)):
                    yield auction.trade(deal, taker=agent)
                    break
            yield auction.env.timeout(1)


def holdings_and_time(agent):
    return {
        "held": agent.holdings,
        "time": agent.time,
        "ask": agent.best_ask or 0,
        "draw": agent.rng.random(),
    }


def random_task(seed):
    """A random market, some of its agents and owners, and the other arguments of an environment."""
    rng, written = random.Random(seed), random_market(seed)
    market = written["market"]
    if seed % 3 == 0:
        params = {"duration": 5, "latency": rng.choice([0, 0, 0.4]), "improve": rng.random() < 0.3}
        market.update(mechanism="double-auction", direct=None, params=params, resale=rng.random() < 0.6)
        market["units"] = rng.choice([None, [4, 1]])
        written["agents"][0]["strategy"] = rng.choice(["zip", "gd", "kaplan"])
    elif seed % 10 == 1:
        market.update(mechanism="Outcry", direct=None, params={})
    elif market["mechanism"] == "clearing":
        market["params"] = {"rounds": rng.random() < 0.5}
    market["redraw"] = rng.random() < 0.3
    market["max_rounds"] = rng.choice([None] * 6 + [5])
    scenario = load(written)
    every = [*(link.id for link in scenario.links), *(row.name for row in scenario.aggregates)]
    names = rng.sample(every, rng.choice([1, 1, 3])) + ["some"] * bool(scenario.owners and rng.random() < 0.7)
    observe, act = rng.choice(["own", "book", holdings_and_time]), rng.choice(["price", "offer"])
    return scenario, names, {"observe": observe, "act": act, "plugins": [Outcry]}


def jumpy(env):
    """A policy for each learner, whose action changes wholly with any change in what it observes."""

    def policy_for(space):
        def policy(seen):
            wave = np.sin(
                1e3 * (seen @ np.sqrt(np.arange(2, len(seen) + 2)) + 1) * np.arange(1, 1 + space.shape[0])
            )
            return np.where(space.low == 0, 0.7 + 0.5 * wave, 0.15 + 0.3 * wave)

        return policy

    return {name: policy_for(env.action_space(name)) for name in env.possible_agents}


def finish(env, policy, observations, most=None):
    """Each step's observations, rewards, terminations and truncations, as plain values."""
    steps = []
    while env.agents and len(steps) != most:
        actions = {
            name: (policy if callable(policy) else policy[name])(observations[name]) for name in env.agents
        }
        observations, *rest, _ = env.step(actions)
        assert all(env.observation_space(name).contains(seen) for name, seen in observations.items())
        steps.append(({name: seen.tolist() for name, seen in observations.items()}, *rest))
    return steps


def totals(steps):
    return {name: sum(step[1][name] for step in steps) for name in steps[0][1]}


def play(env, policy, **reset):
    """Each learner's sum of rewards, and the number of steps."""
    steps = finish(env, policy, env.reset(**reset)[0])
    return totals(steps), len(steps)


def payoffs(result, members):
    """Each learner's, over all sessions."""
    earned = {row["name"]: row["session_payoff"] * len(result.sessions) for row in result.agents}
    return {name: sum(map(earned.get, agents)) for name, agents in members.items()}
