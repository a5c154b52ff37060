"""Trains traders with Stable-Baselines3's PPO, and measures them in studies on seeds that they never met."""

import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from measure import header, row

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


def _train(scenario: Any, observe: str, steps: int, **settings: Any) -> tuple[type, float]:
    """The policy of a learner in the seat of `b1`, and the seconds that it took."""
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import VecNormalize

    torch.set_num_threads(1)
    start, env = time.perf_counter(), gym_env(scenario, "b1", observe=observe)
    copies = make_vec_env(lambda: gym_env(scenario, "b1", observe=observe), _COPIES, seed=0)
    scaled = VecNormalize(copies, norm_obs=False, gamma=settings["gamma"])
    network = PPO("MlpPolicy", scaled, seed=0, **settings).learn(steps).policy
    return env.strategy(
        lambda seen: network.predict(seen, deterministic=True)[0]
    ), time.perf_counter() - start


def _in_the_seat(
    scenario: Any, rules: list[Any], policy: type, seeds: int, out: Path
) -> list[dict[str, Any]]:
    """A study's cell for each of these rules, and last the policy's, with `b1` following it."""
    written = load(scenario).to_dict()
    seats = [{"name": "seat", "agent": "b1", **rule} for rule in (*rules, {"strategy": "Policy"})]
    study = {
        "scenario": written,
        "vary": {"agents": [[seat, *written["agents"]] for seat in seats]},
        "seed": _FIRST_FRESH_SEED,
        "replications": seeds,
    }
    return run_study(study, out, plugins=[policy]).cells


def _interval(cell: dict[str, Any], figure: str, digits: int) -> str:
    middle = cell[f"session_payoff_seat_{figure}"]
    high = cell["session_payoff_seat_high" if figure == "mean" else "session_payoff_seat_diff_high"]
    return f"{middle:.{digits}f} ± {high - middle:.{digits}f}" if high is not None and high > middle else ""


def _first_price(folder: Path) -> None:
    steps, settings = 30_720, {"gamma": 0, "n_steps": 128, "policy_kwargs": {"log_std_init": -1}}
    policy, seconds = _train(_FIRST_PRICE, "own", steps, **settings)
    rules = [_FIRST_PRICE["agents"][0], {"strategy": "shade", "params": {"margin": 0.1}}]
    cells = _in_the_seat(_FIRST_PRICE, rules, policy, 2000, folder / "first-price")
    header("First price", "Payoff an auction", "÷ 1/6", "Less the first, seed by seed")
    names = "Half its value", "90% of its value", f"PPO: {steps:,} steps, {seconds:.0f} s"
    for name, cell in zip(names, cells, strict=True):
        share = cell["session_payoff_seat_mean"] / _BEST
        row(name, _interval(cell, "mean", 4), f"{share:.1%}", _interval(cell, "diff", 4))


def _smith(folder: Path) -> None:
    steps = 409_600
    settings = {"gamma": 0.99, "n_steps": 512, "batch_size": 256, "policy_kwargs": {"log_std_init": -1.5}}
    policy, seconds = _train("smith", "book", steps, **settings)
    rivals = "zip", "gd", "truthful"
    cells = _in_the_seat("smith", [{"strategy": name} for name in rivals], policy, 200, folder / "smith")
    header("smith: `b1` among `zip` traders", "Payoff a session", "Less the first, seed by seed")
    names = *(f"`{name}`" for name in rivals), f"PPO: {steps:,} steps, {seconds:.0f} s"
    for name, cell in zip(names, cells, strict=True):
        row(name, _interval(cell, "mean", 1), _interval(cell, "diff", 1))


def main(folder: Path) -> None:
    if not find_spec("stable_baselines3"):
        print("\nNo training: it needs `pip install stable-baselines3`, which brings PyTorch.")
        return
    _first_price(folder)
    _smith(folder)
