"""The Q-learners' speed, beside bare numba loops that know only their one game."""

import pickle
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numba
import numpy as np
from measure import XFG, header, measure, row

from xfg.market.experiments.games import learning
from xfg.market.experiments.games.theory.q_learning import LearningRules
from xfg.market.experiments.games.theory.table import Table
from xfg.market.experiments.games.theory.table_arrays import TableArrays

PERIODS, TURNS = 1_000_000, 15


@numba.njit
def best_of(values: np.ndarray) -> int:
    """Return the index of the highest value. A tie is drawn, and only then is a random number taken."""
    best = 0
    highest = values[0]
    tied = 1
    for choice in range(1, len(values)):
        if values[choice] > highest:
            best = choice
            highest = values[choice]
            tied = 1
        elif values[choice] == highest:
            tied += 1
    for _ in range(np.random.randint(tied) if tied > 1 else 0):
        best += 1
        while values[best] != highest:
            best += 1
    return best


@numba.njit
def bare_in_turn(payoff: np.ndarray, rules: LearningRules, periods: int, seed: int) -> float:
    """Train two sellers, each of which sees the other's price."""
    np.random.seed(seed)
    count = len(payoff)
    chance = rules.explore
    decay = 0.5 ** (1 / rules.half_life)
    q = np.full((2, count, count), rules.hope)
    own = np.zeros(2, np.int64)
    seen = np.zeros(2, np.int64)
    for period in range(periods):
        mover = period % 2
        taken = own[mover]
        before = seen[mover]
        now = own[1 - mover]
        best = q[mover, now, 0]
        for choice in range(1, count):
            best = max(best, q[mover, now, choice])
        aim = payoff[taken, before] + rules.discount * (payoff[taken, now] + rules.discount * best)
        q[mover, before, taken] += rules.rate * (aim - q[mover, before, taken])
        own[mover] = np.random.randint(count) if np.random.random() < chance else best_of(q[mover, now])
        seen[mover] = now
        chance *= decay
    return payoff[own[0], own[1]]


@numba.njit
def bare_at_once(payoff: np.ndarray, rules: LearningRules, periods: int, seed: int) -> float:
    """Train two bidders with no memory."""
    np.random.seed(seed)
    count = len(payoff)
    chance = rules.explore
    decay = 0.5 ** (1 / rules.half_life)
    q = np.full((2, count), rules.hope)
    own = np.zeros(2, np.int64)
    best = np.zeros(2)
    for _ in range(periods):
        for player in range(2):
            top = best_of(q[player])
            best[player] = q[player, top]
            own[player] = np.random.randint(count) if np.random.random() < chance else top
        for player in range(2):
            future = rules.discount * best[player]
            if rules.informed:
                for choice in range(count):
                    q[player, choice] += rules.rate * (
                        payoff[choice, own[1 - player]] + future - q[player, choice]
                    )
            else:
                aim = payoff[own[player], own[1 - player]] + future
                q[player, own[player]] += rules.rate * (aim - q[player, own[player]])
        chance *= decay
    return payoff[own[0], own[1]]


def _speeds(payoff: np.ndarray, rules: LearningRules, bare: Callable[..., float]) -> list[float]:
    """Return millions of periods a second, for the bare loop and for a worker's whole run with its curves."""
    keys = [(choice,) for choice in range(len(payoff))]
    table = Table([2], [keys], lambda rivals, _, key: payoff[key[0], rivals[0][0][0][0]])
    figures = np.repeat(table.mean_payoffs.T, 3, axis=0)
    packed = pickle.dumps(
        learning.LearningJob(TableArrays.of(table), rules, PERIODS, ["a", "b", "c"], figures)
    )
    ways = (lambda seed: bare(payoff, rules, PERIODS, seed)), (lambda seed: learning.learn(packed, seed))
    seconds = [[], []]
    for seed in range(TURNS + 1):
        for way, own in zip(ways, seconds, strict=True):
            start = time.perf_counter()
            way(seed)
            own.append(time.perf_counter() - start)
    return [PERIODS / median(own[1:]) / 1e6 for own in seconds]


def main(folder: Path) -> None:
    prices = np.arange(7.0)
    bids = np.arange(1, 20) / 20
    sellers = (prices * 2 * (6 - prices))[:, None] * (1 + np.sign(prices - prices[:, None])) / 2
    bidders = (1 - bids)[:, None] * (1 + np.sign(bids[:, None] - bids)) / 2
    in_the_dark = LearningRules(0.05, 0.99, 0.025, 3466.0, 0, False, 100.0, False)
    cases = {
        "learning-sellers": (
            sellers,
            LearningRules(0.3, 0.95, 1.0, 50_000.0, 1, True, 0.0, False),
            bare_in_turn,
        ),
        "learning-bidders": (bidders, in_the_dark, bare_at_once),
        "The same, informed": (bidders, in_the_dark._replace(informed=True), bare_at_once),
    }
    header("Million periods a second, on one core", "Bare loop", "Ours", "Ours ÷ bare")
    for name, case in cases.items():
        bare, ours = _speeds(*case)
        row(name, f"{bare:.1f}", f"{ours:.1f}", f"{ours / bare:.2f}")
    command = [*XFG, "game", "learning-sellers", "--out", folder / "game", "--force", "--jobs"]
    two, one = (measure([*command, jobs]).seconds for jobs in (2, 1))
    header("Whole command", "Two jobs", "One", "One ÷ two")
    row("xfg game learning-sellers", f"{two:.1f} s", f"{one:.1f} s", f"{one / two:.2f}")
