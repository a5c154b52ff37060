"""The prices with the least sum of squares that meet some conditions."""

import math
import threading
from itertools import accumulate
from operator import le, sub
from typing import NamedTuple

import numpy as np

from ....scenarios.recent import Recent

_ITERATIONS = 20
"""For each price. The solver needs about two, and could otherwise cycle."""
_TOLERANCE = 1e-6
"""Limits that are closer together than this are left to the solver, which may take them for one."""
_ROOM, _MOST = 20_000, 512
"""How many columns and rows the programs that are remembered may have in all, and how many they may be."""
_BY_ROWS, _TRIANGULAR, _MINIMISE = 2, 1, 1
"""HiGHS's codes for the matrix, the squares and the sense."""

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
    columns, seen = list(program.lower), set()
    for least, most, route, pair in program.rows:
        if route[1:] or route in seen or least < most < math.inf:
            return None
        seen.add(route)
        columns[pair] = max(columns[pair], -most)
    for least, _, (link,), pair in program.rows:
        columns[link] = max(0.0, columns[pair] + least)
    is_near_a_tie = any(0 < gap < _TOLERANCE for gap in map(sub, columns, program.lower))
    return columns if all(map(le, columns, program.upper)) and not is_near_a_tie else None


def _by_highs(program: Program) -> list[float]:
    from ..highs import is_solved, new_solver, run

    if not hasattr(_own, "solver"):
        _own.solver = new_solver()  # Making one takes half as long as solving a small program.
    solver, (links, lower, upper, rows) = _own.solver, program
    count, index, values = len(lower), [], []
    for _, _, route, pair in rows:
        index += *route, pair
        values += *[1.0] * len(route), -1.0
    starts = [0, *accumulate(len(row[2]) + 1 for row in rows)]
    squares = [*range(links), *[links] * (count + 1 - links)]
    solver.setOptionValue("qp_iteration_limit", _ITERATIONS * count)
    solver.passModel(
        *(count, len(rows), len(index), links, _BY_ROWS, _TRIANGULAR, _MINIMISE, 0.0),
        *(np.zeros(count), np.array(lower), np.array(upper)),
        *(np.array([row[0] for row in rows]), np.array([row[1] for row in rows])),
        *(np.array(starts, np.int32), np.array(index, np.int32), np.array(values)),
        *(np.array(squares, np.int32), np.array(squares, np.int32), np.array([1.0] * links)),
        np.zeros(count, np.int32),
    )
    run(solver)
    return solver.getSolution().col_value if is_solved(solver) else []
