"""Solves the quadratic program for the lowest link prices, which `lowest_prices` sets up.

It minimises the sum of the squares of the links' prices, under linear conditions on routes. If every route is
a single link, the answer is written down directly. Otherwise HiGHS solves it, and the answer is remembered.
"""

import math
import threading
from operator import le, sub
from typing import NamedTuple

from ....scenarios.lru_cache import LruCache

_ITERATIONS_A_COLUMN = 20
"""The most iterations that HiGHS may take for each column. It needs about two, and could otherwise cycle."""
_TOLERANCE = 1e-6
"""The distance from its lower bound under which HiGHS may treat a price as being at the bound.

The shortcut that avoids HiGHS declines such a case, so that the two never disagree.
"""
_REMEMBERED_SIZE = 20_000
"""How many columns and rows the cached price programs may have in all, which bounds their memory."""
_MOST_REMEMBERED = 512
"""How many quadratic programs for link prices may have their solutions cached, however small they are."""


class RouteCondition(NamedTuple):
    """A constraint on prices: limits on the sum of a route's link prices, less the price between its ends."""

    least: float
    most: float
    links: tuple[int, ...]
    """The indices of the price program's variables for the route's links."""
    pair_column: int
    """The index of the price program's variable for the price between the route's two end nodes."""


class PriceProgram(NamedTuple):
    """A quadratic program whose columns are the prices of links, and then the prices of pairs of nodes."""

    link_count: int
    """The number of links. Only their prices count in the sum of squares that the program minimises."""
    lower: tuple[float, ...]
    """The least value of each variable: the links' prices, and then those of the pairs of nodes."""
    upper: tuple[float, ...]
    """The greatest value of each variable: the links' prices, and then those of the pairs of nodes."""
    conditions: tuple[RouteCondition, ...]


_solutions = LruCache[list[float]](_REMEMBERED_SIZE, _MOST_REMEMBERED)
"""A cache of the solutions of recent quadratic programs for link prices.

Agents that choose among a few quotes repeat the same programs often.
"""
_per_thread = threading.local()
"""Holds each thread's `solver` for reuse, as making one takes half as long as solving a small program."""


def least_squares(program: PriceProgram) -> list[float]:
    """Return the link and node-pair prices that meet `program` with the least sum of squared link prices.

    The list is empty if its conditions cannot be met.
    """
    if columns := _solve_link_by_link(program):
        return columns
    columns = _solutions.get(program)
    if columns is None:
        size = len(program.lower) + len(program.conditions)
        columns = _solutions.keep(program, _solve_by_highs(program), size)
    return columns


def _solve_link_by_link(program: PriceProgram) -> list[float] | None:
    """Solve a program in which each route is a link of its own, or return None if HiGHS is needed.

    Each pair's price is then the least that its bounds and its used links allow, and sets its links' prices.
    """
    columns = list(program.lower)
    seen = set()
    for least, most, links, pair_column in program.conditions:
        is_a_range = least < most < math.inf
        if len(links) > 1 or links in seen or is_a_range:
            return None
        seen.add(links)
        columns[pair_column] = max(columns[pair_column], -most)
    for least, _, (link,), pair_column in program.conditions:
        columns[link] = max(0.0, columns[pair_column] + least)

    over_lower = map(sub, columns, program.lower, strict=True)
    is_near_a_tie = any(0 < gap < _TOLERANCE for gap in over_lower)
    is_within_upper = all(map(le, columns, program.upper, strict=True))
    return columns if is_within_upper and not is_near_a_tie else None


def _solve_by_highs(program: PriceProgram) -> list[float]:
    """Return the optimal value of each column by HiGHS, or an empty list if it finds no optimum."""
    from ...solvers.highs import Entries, Solver

    if not hasattr(_per_thread, "solver"):
        _per_thread.solver = Solver(presolve=True)
    solver: Solver = _per_thread.solver

    column_count = len(program.lower)
    least = [row.least for row in program.conditions]
    most = [row.most for row in program.conditions]
    entries = [dict.fromkeys(row.links, 1.0) | {row.pair_column: -1.0} for row in program.conditions]
    solver.clear()
    solver.add_columns([0.0] * column_count, program.lower, program.upper)
    solver.add_rows(least, most, Entries.of(entries))
    solver.add_squares(program.link_count, _ITERATIONS_A_COLUMN * column_count)
    return solver.values().tolist() if solver.try_to_solve() else []
