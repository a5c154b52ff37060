"""Trains traders with Stable-Baselines3's PPO, and measures them in studies on seeds that they never met."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from measure import header, row
from scipy.optimize import minimize, minimize_scalar

from xfg.market import gym_env, run_study
from xfg.scenarios import load

_FIRST_PRICE = {
    "network": {"links": [{"from": "A", "to": "B", "capacity": 1}]},
    "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "value": {"uniform": [0, 1]}, "count": 2}]},
    "market": {"mechanism": "clearing", "params": {"pricing": "bid"}, "sessions": 25, "redraw": True},
    "agents": [{"strategy": "linear", "params": {"slope": 0.5}}],
}
_BEST = 1 / 6
"""Against a rival that bids half its value, half is best: it wins with chance v, and gains v ÷ 2."""
_COPIES, _FIRST_FRESH_SEED = 8, 1000
_TRAININGS = 3
_LEARNING_RATE = 3e-4
"""The learning rate at the start of training. It falls to 0."""


def _train(
    scenario: Any, agent: str, observe: str, steps: int, number: int, **settings: Any
) -> tuple[Any, float]:
    """Train a learner in an agent's seat. Return its network, and the CPU seconds that training took."""
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecNormalize

    torch.set_num_threads(1)
    start = time.process_time()
    copies = make_vec_env(lambda: gym_env(scenario, agent, observe=observe), _COPIES)
    scaled = VecNormalize(copies, norm_obs=False, gamma=settings["gamma"])
    model = PPO(
        "MlpPolicy", scaled, lambda left: _LEARNING_RATE * left, seed=_COPIES * number, **settings
    ).learn(steps)
    return model.policy, time.process_time() - start


def _mean_action(network: Any) -> Callable[[Any], Any]:
    return lambda seen: network.predict(seen, deterministic=True)[0]


def _drawn_action(network: Any) -> Callable[[Any], Any]:
    """Return a policy that adds its training's noise, seeded by the observation so that runs repeat."""
    mean = _mean_action(network)
    spread = network.log_std.detach().exp().numpy()
    return lambda seen: np.random.default_rng(seen.view(np.uint32)).normal(mean(seen), spread)


def _compare(
    scenario: Any, agent: str, rules: dict[str, Any], seeds: int, out: Path
) -> dict[str, dict[str, Any]]:
    """Run a study with a cell for each way to play an agent: a rule, or a policy's strategy."""
    written = load(scenario).to_dict()
    plugins = [one for one in rules.values() if isinstance(one, type)]
    seats = [{"strategy": one.__name__} if one in plugins else one for one in rules.values()]
    seat = {"name": "seat", "agent": agent, "override": True}
    study = {
        "scenario": written,
        "vary": {"agents": [[*written.get("agents", []), seat | rule] for rule in seats]},
        "seed": _FIRST_FRESH_SEED,
        "replications": seeds,
    }
    return dict(zip(rules, run_study(study, out, plugins=plugins).cells, strict=True))


def _intervals(cell: dict[str, Any], digits: int) -> list[str]:
    """Format the compared agent's payoff in a cell, and its difference from the payoff in the first cell."""
    found = []
    for figures in ("mean", "high"), ("diff", "diff_high"):
        middle, high = (cell[f"session_payoff_seat_{figure}"] for figure in figures)
        found.append(f"{middle:.{digits}f} ± {high - middle:.{digits}f}" if middle else "")
    return found


def _first_price(folder: Path) -> None:
    steps = 30_720
    settings = {"gamma": 0, "n_steps": 128, "policy_kwargs": {"log_std_init": -1}}
    env = gym_env(_FIRST_PRICE, "b1")
    rules: dict[str, Any] = {"Half its value": _FIRST_PRICE["agents"][0]}
    for number in range(_TRAININGS):
        network, seconds = _train(_FIRST_PRICE, "b1", "own", steps, number, **settings)
        rules[f"PPO {number + 1}, after {seconds:.0f} s"] = env.strategy(
            _mean_action(network), f"Mean{number}"
        )
    header(f"First price; {steps:,} steps", "Payoff an auction", "Less the first", "÷ 1/6")
    for name, cell in _compare(_FIRST_PRICE, "b1", rules, 2000, folder / "first-price").items():
        row(name, *_intervals(cell, 4), f"{cell['session_payoff_seat_mean'] / _BEST:.1%}")


def _smith(folder: Path) -> None:
    steps = 409_600
    settings = {"gamma": 0.99, "n_steps": 512, "batch_size": 256, "policy_kwargs": {"log_std_init": -1.5}}
    env = gym_env("smith", "b1", observe="book")
    rules: dict[str, Any] = {f"`{name}`": {"strategy": name} for name in ("zip", "gd", "truthful")}
    for number in range(_TRAININGS):
        network, seconds = _train("smith", "b1", "book", steps, number, **settings)
        name = f"PPO {number + 1}, after {seconds:.0f} s"
        rules[f"{name}: drawn actions"] = env.strategy(_drawn_action(network), f"Drawn{number}")
        rules[f"{name}: its mean action"] = env.strategy(_mean_action(network), f"Mean{number}")
    header(f"`b1` in `smith`; {steps:,} steps", "Payoff a session", "Less the first")
    for name, cell in _compare("smith", "b1", rules, 200, folder / "smith").items():
        row(name, *_intervals(cell, 1))


def _link_profit(prices: Any, load: float) -> float:
    """Return the exact profit rate of a link that asks `prices[n]` while n calls are in progress.

    Calls are worth from 0 to 1, so a share of 1 − price buys, and the occupancy is a birth-death chain.
    """
    buying = load * (1 - prices)
    weights = np.cumprod([1, *buying / np.arange(1, len(prices) + 1)])
    return (prices * buying) @ weights[:-1] / weights.sum()


def _one_link(folder: Path, capacity: int, erlangs: float) -> None:
    """Train a link to price calls on the spot market, and compare its profit with the most possible."""
    steps = 20_480
    # A call pays rent until it ends, so some of an action's reward comes in the next interval.
    settings = {"gamma": 0.5, "n_steps": 128, "policy_kwargs": {"log_std_init": -1.5}}
    episode = load("monopoly", set=_link_changes(capacity, erlangs, duration=1000))
    long_run = load("monopoly", set=_link_changes(capacity, erlangs, duration=10_000))

    most = -minimize(
        lambda prices: -_link_profit(prices, erlangs), [0.5] * capacity, bounds=[(0, 1)] * capacity, tol=1e-12
    ).fun
    fixed = minimize_scalar(lambda price: -_link_profit(np.full(capacity, price), erlangs), bounds=(0, 1)).x
    rules: dict[str, Any] = {
        f"The best fixed price, {fixed:.3f}": {
            "strategy": "linear",
            "params": {"slope": 0, "intercept": float(fixed)},
        },
        "`truthful`": {"strategy": "truthful"},
    }
    env = gym_env(episode, "L")
    for number in range(_TRAININGS):
        network, seconds = _train(episode, "L", "own", steps, number, **settings)
        rules[f"PPO {number + 1}, after {seconds:.0f} s"] = env.strategy(
            _mean_action(network), f"Mean{number}"
        )

    title = f"{capacity} units, {erlangs} erlangs; {steps:,} steps"
    header(title, "Profit rate", "Less the first", f"÷ the most, {most:.4f}")
    for name, cell in _compare(long_run, "L", rules, 10, folder / f"link-{capacity}").items():
        share, high = (cell[f"session_payoff_seat_{figure}"] / most for figure in ("mean", "high"))
        row(name, *_intervals(cell, 4), f"{100 * share:.1f} ± {high - share:.1%}")


def _link_changes(capacity: int, erlangs: float, duration: float) -> dict[str, Any]:
    """Return the changes that give the `monopoly` example another size and length, and no strategy."""
    return {
        "network.links.0.capacity": capacity,
        "traffic.demands.0.load": erlangs,
        "live.duration": duration,
        "agents": [],
    }


def main(folder: Path) -> None:
    if not find_spec("stable_baselines3"):
        print("\nNo training: it needs `pip install stable-baselines3`, which brings PyTorch.")
        return
    _first_price(folder)
    _smith(folder)
    _one_link(folder, capacity=2, erlangs=4)
    _one_link(folder, capacity=10, erlangs=20)
