"""The prices with the least sum of squares that meet some conditions."""

import math
import threading
from operator import le, sub
from typing import NamedTuple

from ....scenarios.recent import Recent

_ITERATIONS = 20
"""For each price. The solver needs about two, and could otherwise cycle."""
_TOLERANCE = 1e-6
"""Limits that are closer together than this are left to the solver, which may take them for one."""
_ROOM, _MOST = 20_000, 512
"""How many columns and rows the programs that are remembered may have in all, and how many they may be."""

Row = tuple[float, float, tuple[int, ...], int]
"""The least and the most for the sum of some links' prices less another column; those links; that column."""


class Program(NamedTuple):
    """The first so many columns are the `links`' prices, and only they count in the sum of squares."""

    links: int
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    rows: tuple[Row, ...]


_solved = Recent[list[float]](_ROOM, _MOST)
"""Agents that choose among a few quotes set the same programs again and again."""
_own = threading.local()


def least_squares(program: Program) -> list[float]:
    """The columns, or none if the conditions cannot be met."""
    if columns := _link_by_link(program):
        return columns
    if (columns := _solved.get(program)) is None:
        columns = _solved.keep(program, _by_highs(program), len(program.lower) + len(program.rows))
    return columns


def _link_by_link(program: Program) -> list[float] | None:
    """Where each route is a link of its own, each pair's price is just the least that its links allow."""
    columns = list(program.lower)
    seen = set()
    for least, most, route, pair in program.rows:
        if route[1:] or route in seen or least < most < math.inf:
            return None
        seen.add(route)
        columns[pair] = max(columns[pair], -most)
    for least, _, (link,), pair in program.rows:
        columns[link] = max(0.0, columns[pair] + least)
    is_near_a_tie = any(0 < gap < _TOLERANCE for gap in map(sub, columns, program.lower, strict=True))
    return columns if all(map(le, columns, program.upper, strict=True)) and not is_near_a_tie else None


def _by_highs(program: Program) -> list[float]:
    from ...solvers.highs import Entries, Solver

    if not hasattr(_own, "solver"):
        _own.solver = Solver(presolve=True)  # Making one takes half as long as solving a small program.
    solver: Solver = _own.solver
    count = len(program.lower)
    least = [row[0] for row in program.rows]
    most = [row[1] for row in program.rows]
    entries = [dict.fromkeys(route, 1.0) | {pair: -1.0} for _, _, route, pair in program.rows]
    solver.clear()
    solver.add_columns([0.0] * count, program.lower, program.upper)
    solver.add_rows(least, most, Entries.of(entries))
    solver.add_squares(program.links, _ITERATIONS * count)
    return solver.values().tolist() if solver.try_to_solve() else []
