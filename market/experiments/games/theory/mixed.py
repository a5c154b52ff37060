"""Solves for mixed equilibria in which a group's players all use one strategy, unstable ones included.

The *support* of a mix is the set of choices that it gives a share. Given a support, an equilibrium makes
players indifferent among its choices. Without one, an equilibrium solves a complementarity problem: each
choice either has no share, or earns as much as the best. Both are systems of equations, whose roots are
sought by the Levenberg-Marquardt method. A root counts only once the table confirms it as an equilibrium.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np

from .....scenarios.topology import Flags, Floats
from .table import Table

_MOST_SUPPORTS = 1000
"""A small game is searched for mixed equilibria on up to this many supports (sets of choices in use).

Their number doubles with each choice.
"""
_FEWEST_SUPPORTS = 15
"""Even the largest game may be searched for equilibria on this many supports (sets of choices in use).

That is all the supports that four choices have.
"""
_MOST_STARTS_PER_SUPPORT = 8
"""Each support (set of choices in use) is searched for a mixed equilibrium from up to this many starts.

With over two players it may hold several.
"""
_SHARE_FOR_REPEATS = 0.3
"""The share of the budget for mixed-equilibrium searches that may be added for repeats from new starts.

The budget is the number of supports (sets of choices in use) that the payoff table can afford to search.
"""
_MOST_CHOICES_ANYWHERE = 48
"""A search for a mixed equilibrium that must also find which choices are used considers at most this many.

Its steps cost the cube of that.
"""
_LEAST_SHARE = 1e-7
"""A choice's probability in a solved equilibrium counts as 0, a rounding error, if it is at most this."""
_SUPPORT_CUTOFFS = (1e-2, 1e-4)
"""To guess which choices a rough equilibrium uses, probabilities up to each of these are dropped in turn."""
_NUDGE = 1e-7
"""The step of the finite differences that measure the Jacobian."""
_LARGEST_RESIDUAL = 1e9
"""Residuals are clipped to this size, so that the solver backs away from an overflow and does not fail."""
_TRIES_ON_SUPPORT = 25
"""A search for a mixed equilibrium on a given set of choices gives up after this many evaluations.

Most such sets hold no equilibrium.
"""
_TRIES_ANYWHERE = 100
"""A search for a mixed equilibrium that must also find which choices are used gets this many evaluations."""

Residuals = Callable[[Floats, Floats], Floats]
"""A function of choices' probabilities and payoff shortfalls that is 0 at a mixed equilibrium.

A choice's shortfall is its player group's payoff less what the choice earns, as a share of the group's
largest payoff.
"""


def _indifference(shares: Floats, shortfalls: Floats) -> Floats:
    """Return the `shortfalls` as they are: 0 where each choice earns just its players' equilibrium payoff."""
    return shortfalls


def _complementarity(shares: Floats, shortfalls: Floats) -> Floats:
    """Return the Fischer-Burmeister function: 0 just where neither argument is negative and one is 0."""
    return shares + shortfalls - np.hypot(shares, shortfalls)


def _root(table: Table, start: Floats, support: Flags, residuals: Residuals, tries: int) -> Floats:
    """Solve for a mixed strategy, on the choices flagged in `support`, that makes the `residuals` 0.

    Return the solver's last attempt, which may be invalid. The unknowns are those choices' probabilities, and
    then each player group's payoff as a share of its scale.
    """
    from scipy.optimize import root

    share_count = np.count_nonzero(support)
    scale = table.by_choice(table.scale)

    def errors(points: Floats) -> Floats:
        shares = points[:, :share_count]
        payoffs = points[:, share_count:]
        mixes = np.zeros((len(points), table.width))
        mixes[:, support] = shares
        shortfalls = table.by_choice(payoffs) - table.values(mixes) / scale
        found = np.hstack([residuals(shares, shortfalls[:, support]), table.sums(mixes) - 1])
        return np.nan_to_num(found.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL), nan=_LARGEST_RESIDUAL)

    def errors_at(point: Floats) -> Floats:
        return errors(point[None])[0]

    def jacobian(point: Floats) -> Floats:
        nudged = errors(np.vstack([point, point + _NUDGE * np.eye(len(point))]))
        return (nudged[1:] - nudged[0]).T / _NUDGE

    start = table.normalised(start * support)
    start_payoffs = table.sums(start * table.values(start[None])[0]) / table.scale
    first_point = np.append(start[support], start_payoffs)
    options = {"maxiter": tries, "xtol": 1e-13, "ftol": 1e-10}  # Both far under the table's tolerance.
    with np.errstate(all="ignore"):
        solution = root(errors_at, first_point, jac=jacobian, method="lm", options=options)

    mix = np.zeros(table.width)
    mix[support] = solution.x[:share_count]
    return mix


def _without_small_shares(table: Table, mix: Floats, cutoff: float) -> Floats | None:
    """Return a mixed strategy with its probabilities up to `cutoff` dropped, and the rest rescaled.

    Return None if one of the rest is infinite, or a player group is left with no choice.
    """
    mix = np.where(mix > cutoff, mix, 0.0)
    if np.isfinite(mix).all() and table.sums(mix).all():
        return table.normalised(mix)
    return None


def on_support(table: Table, start: Floats) -> Floats | None:
    """Return a mixed equilibrium of only the choices that `start` uses, or None if none is found."""
    root = _root(table, start, start > 0, _indifference, _TRIES_ON_SUPPORT)
    mix = _without_small_shares(table, root, _LEAST_SHARE)
    if mix is not None and table.is_equilibrium(mix[None])[0]:
        return mix
    return None


def near(table: Table, rough: Floats) -> Floats | None:
    """Return an exact mixed equilibrium that is solved for from an approximate one, or None if that fails."""
    for cutoff in _SUPPORT_CUTOFFS:
        start = _without_small_shares(table, rough, cutoff)
        if start is None:
            continue
        mix = on_support(table, start)
        if mix is not None:
            return mix
    return None


def anywhere(table: Table, start: Floats, usage: Floats) -> Floats | None:
    """Search from the mixed strategy `start` for an equilibrium that may use any choices. Return it or None.

    In a payoff table with many choices, only those with the highest `usage` may be used.
    """
    is_allowed = np.zeros(table.width, np.bool_)
    most_per_entry = _MOST_CHOICES_ANYWHERE // len(table.parts)
    for part in table.parts:
        most_used = np.argsort(-usage[part], kind="stable")[:most_per_entry]
        is_allowed[part.start + most_used] = True
    return near(table, _root(table, start, is_allowed, _complementarity, _TRIES_ANYWHERE))


def support_starts(table: Table, usage: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield mixed strategies from which to seek an equilibrium on each support (set of choices in use).

    Supports in which every player group has just one choice are skipped.

    If there are too many supports, the choices with the least `usage` are left out. A support's first start
    has equal shares, and any further ones are drawn.
    """
    budget = table.affordable(_MOST_SUPPORTS, _FEWEST_SUPPORTS, singly=True)
    pools = _most_used_choices(table, usage, budget)
    starts_each = 1
    if sum(table.players) > 2:  # With two players the equations are linear, so one start is enough.
        repeats = int(_SHARE_FOR_REPEATS * budget / _support_count(pools))
        starts_each = min(_MOST_STARTS_PER_SUPPORT, 1 + repeats)

    for subsets in product(*map(_non_empty_subsets, pools)):
        support = [choice for subset in subsets for choice in subset]
        if len(support) == len(pools):  # Each entry has one choice, so nothing is mixed.
            continue
        for attempt in range(starts_each):
            weights = np.zeros(table.width)
            weights[support] = rng.exponential(size=len(support)) if attempt else 1
            yield table.normalised(weights)


def _most_used_choices(table: Table, usage: Floats, most_supports: int) -> list[list[int]]:
    """Return each player group's choices, highest `usage` first, less those too little used to search.

    Choices are dropped until there are at most `most_supports` ways to pick a non-empty subset for each
    group.
    """
    pools = [sorted(range(part.start, part.stop), key=lambda choice: -usage[choice]) for part in table.parts]
    while _support_count(pools) > most_supports:
        can_shrink = [pool for pool in pools if len(pool) > 1]
        with_least_used = min(can_shrink, key=lambda pool: usage[pool[-1]])
        with_least_used.pop()
    return pools


def _support_count(pools: list[list[int]]) -> int:
    """Return the number of ways to pick a non-empty subset from each of these lists of choices."""
    return math.prod(2 ** len(pool) - 1 for pool in pools)


def _non_empty_subsets(pool: list[int]) -> list[tuple[int, ...]]:
    return [subset for size in range(1, len(pool) + 1) for subset in combinations(pool, size)]
