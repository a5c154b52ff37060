"""The prices with the least sum of squares that meet some conditions."""

import threading
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ....scenarios.recent import Recent

_ITERATIONS = 20
"""For each price. The solver needs about two, and could otherwise cycle."""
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
    if program.links == 1 and len(program.rows) == 1 and program.rows[0][0] == program.rows[0][1]:
        return _of_one_link(program)
    if (columns := _solved.get(program)) is None:
        columns = _solved.keep(program, _by_highs(program), len(program.lower) + len(program.rows))
    return columns


def _of_one_link(program: Program) -> list[float]:
    """Its price is the least that lets its pair's be high enough."""
    ((gap, _, _, pair),), columns = program.rows, list(program.lower)
    columns[0] = max(0.0, columns[pair] + gap)
    columns[pair] = max(columns[pair], -gap)
    return columns if all(map(float.__le__, columns, program.upper)) else _by_highs(program)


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
