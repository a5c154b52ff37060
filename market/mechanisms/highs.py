"""The HiGHS solver, with its answer checked, and stoppable by Ctrl-C."""

import math
from collections.abc import Mapping
from threading import Event, Thread
from typing import Any

import highspy
import numpy as np

from ...scenarios.topology import Floats

_BRIEF = 50_000
"""A program in fractions with fewer entries than this is solved within about a second."""
_MOST_STEPS = 2.0**20
"""HiGHS's tolerances are absolute, so larger amounts are counted in larger units."""


class Unsolved(RuntimeError):
    pass


def new_solver(**options: Any) -> highspy.Highs:
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def unit_for(steps: int) -> int:
    """The least power of two in which they count as no more than `_MOST_STEPS`."""
    return 1 << max(0, math.ceil(math.log2(max(1, steps) / _MOST_STEPS)))


def add_rows(solver: highspy.Highs, rows: list[tuple[float, float, Mapping[int, float]]]) -> None:
    """Each is a lower limit, an upper limit, and the entries by column."""
    low, high, entries = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, entries)], dtype=np.int32)
    index = np.array([column for row in entries for column in row], np.int32)
    values = np.array([value for row in entries for value in row.values()], np.float64)
    solver.addRows(
        len(rows), np.array(low, float), np.array(high, float), len(index), starts[:-1], index, values
    )


def run(solver: highspy.Highs, whole: bool = False) -> None:
    """Solve. Python handles no signal while HiGHS works, so longer work is left to a thread."""
    if not whole and solver.getNumNz() < _BRIEF:
        solver.run()
        return
    given_up, done = Event(), Event()

    def work() -> None:
        try:
            solver.run()
            highspy.Highs.resetGlobalScheduler(False)  # It belongs to this thread, and must end before it.
        finally:
            done.set()

    def stop_if_given_up(event: Any) -> None:
        event.interrupt(given_up.is_set())

    solver.cbMipInterrupt.subscribe(stop_if_given_up)
    try:
        Thread(target=work).start()
        while not done.wait(0.1):
            pass
    except BaseException:
        given_up.set()
        raise
    solver.cbMipInterrupt.unsubscribe(stop_if_given_up)


def is_solved(solver: highspy.Highs) -> bool:
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def solve(solver: highspy.Highs, again: bool = False) -> Floats:
    """The optimal columns of a program in fractions. Solving `again` after a few new bounds is brief."""
    if again:
        solver.run()
    else:
        run(solver)
    if not is_solved(solver):
        raise Unsolved(f"HiGHS found no optimum: {solver.modelStatusToString(solver.getModelStatus())}")
    return np.array(solver.getSolution().col_value)
