"""Solves for equilibria in which all the players of an entry play one mix. Unstable ones are found too."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np

from .....scenarios.topology import Flags, Floats
from .table import Table

_MOST_SUPPORTS, _FEWEST_SUPPORTS = 1000, 15
_STARTS_A_SUPPORT, _SHARE_FOR_REPEATS = 8, 0.3
"""With more than two players one support may hold several equilibria, so a part of the starts repeat them."""
_WIDEST = 48
"""The most choices that a search from anywhere takes in, as its steps cost the cube of that."""
_LEAST_SHARE = 1e-7
_NUDGE = 1e-7
"""The step by which slopes are measured."""
_TRIES_ON_SUPPORT, _TRIES_ANYWHERE = 25, 100
"""A search gives up after so many points."""

Residuals = Callable[[Floats, Floats], Floats]
"""From the shares of a support and what each of its choices earns less than its entry: 0 at a solution."""


def _indifference(shares: Floats, shortfalls: Floats) -> Floats:
    return shortfalls


def _complementarity(shares: Floats, shortfalls: Floats) -> Floats:
    """Fischer and Burmeister's function, which is 0 just where neither is negative and one is 0."""
    return shares + shortfalls - np.hypot(shares, shortfalls)


def _root(table: Table, start: Floats, support: Flags, residuals: Residuals, tries: int) -> Floats:
    """The unknowns are the support's shares, and each entry's payoff as a share of its scale."""
    from scipy.optimize import root

    count = np.count_nonzero(support)
    scale = table.by_choice(table.scale)

    def errors(points: Floats) -> Floats:
        mixes = np.zeros((len(points), table.width))
        mixes[:, support] = points[:, :count]
        shortfalls = table.by_choice(points[:, count:]) - table.values(mixes) / scale
        found = np.hstack([residuals(points[:, :count], shortfalls[:, support]), table.sums(mixes) - 1])
        return np.nan_to_num(found.clip(-1e9, 1e9), nan=1e9)

    def slopes(point: Floats) -> Floats:
        near = errors(np.vstack([point, point + _NUDGE * np.eye(len(point))]))
        return (near[1:] - near[0]).T / _NUDGE

    start = table.normalised(start * support)
    first = np.append(start[support], table.sums(start * table.values(start[None])[0]) / table.scale)
    options = {"maxiter": tries, "xtol": 1e-13, "ftol": 1e-10}
    mix = np.zeros(table.width)
    with np.errstate(all="ignore"):
        solution = root(lambda point: errors(point[None])[0], first, jac=slopes, method="lm", options=options)
    mix[support] = solution.x[:count]
    return mix


def _tidied(table: Table, mix: Floats, least: float = _LEAST_SHARE) -> Floats | None:
    mix = np.where(mix > least, mix, 0.0)
    return table.normalised(mix) if np.isfinite(mix).all() and table.sums(mix).all() else None


def _checked(table: Table, mix: Floats | None) -> Floats | None:
    return mix if mix is not None and table.is_equilibrium(mix[None])[0] else None


def on_support(table: Table, start: Floats) -> Floats | None:
    """An equilibrium among the choices that have a share in `start`, if one is found from there."""
    return _checked(table, _tidied(table, _root(table, start, start > 0, _indifference, _TRIES_ON_SUPPORT)))


def near(table: Table, end: Floats) -> Floats | None:
    """The equilibrium at which a path of the dynamics has all but arrived, if it has."""
    for least in (1e-2, 1e-4):
        start = _tidied(table, end, least)
        if start is not None and (mix := on_support(table, start)) is not None:
            return mix
    return None


def anywhere(table: Table, start: Floats, use: Floats) -> Floats | None:
    """An equilibrium on any of the most used choices, if one is found from this start."""
    pool = np.zeros(table.width, np.bool_)
    for part in table.parts:
        pool[part.start + np.argsort(-use[part], kind="stable")[: _WIDEST // len(table.parts)]] = True
    return near(table, _root(table, start, pool, _complementarity, _TRIES_ANYWHERE))


def support_starts(table: Table, use: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Starts in every support that mixes anything. Of too many, only those of the most used choices."""
    most = table.affordable(_MOST_SUPPORTS, _FEWEST_SUPPORTS, singly=True)
    pools = [sorted(range(part.start, part.stop), key=lambda choice: -use[choice]) for part in table.parts]
    while (count := math.prod(2 ** len(pool) - 1 for pool in pools)) > most:
        min((pool for pool in pools if pool[1:]), key=lambda pool: use[pool[-1]]).pop()
    subsets = [[some for size in range(len(pool)) for some in combinations(pool, size + 1)] for pool in pools]
    repeats = int(_SHARE_FOR_REPEATS * most / count) if sum(table.players) > 2 else 0
    tries = min(_STARTS_A_SUPPORT, 1 + repeats)
    for support in product(*subsets):
        if len(choices := [choice for some in support for choice in some]) > len(pools):
            for attempt in range(tries):
                weights = np.zeros(table.width)
                weights[choices] = rng.exponential(size=len(choices)) if attempt else 1
                yield table.normalised(weights)
