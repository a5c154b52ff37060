"""The one way to HiGHS: a builder of programs, whose solves leave the user's own alone and obey Ctrl-C."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from threading import Event
from typing import Any, NamedTuple, Self

import highspy
import numpy as np

from ...scenarios.topology import Floats, Ints
from .solving_thread import SolvingThread

_MOST_STEPS = 2.0**20
"""HiGHS's tolerances are absolute, so larger amounts are counted in larger units."""
_THREADS = 2
"""HiGHS would choose by the machine's cores, and which plan an integer search finds depends on the number.

Two is its choice on a machine of two cores, and one would change some results. Other solves use only one.
"""
_INTERRUPTS = [
    kind
    for name, kind in highspy.cb.HighsCallbackType.__members__.items()  # pyright: ignore[reportAttributeAccessIssue]
    if name.endswith("Interrupt")
]
"""Each of HiGHS's methods has its own callback to ask whether to stop."""

_ERROR = highspy.HighsStatus.kError
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_TRIANGULAR = int(highspy.HessianFormat.kTriangular)

Numbers = Floats | Sequence[float]
Indices = Ints | Sequence[int]


class Unsolved(RuntimeError):
    """A program has no optimum, or none was found within the work allowed."""


def unit_for(steps: int) -> int:
    """Return the least power of two in which the steps count as no more than `_MOST_STEPS`."""
    return 1 << max(0, math.ceil(math.log2(max(1, steps) / _MOST_STEPS)))


class Entries(NamedTuple):
    """The entries of some new rows, or of some new columns, are listed one line after another."""

    starts: Indices
    """Each line's entries start at this place in `indices` and `values`."""
    indices: Indices
    """A row's entry is in this column, and a column's entry is in this row."""
    values: Numbers

    @classmethod
    def of(cls, lines: Sequence[Mapping[int, float]]) -> Self:
        """List the entries of lines that each map an index to a value."""
        starts = [0, *accumulate(map(len, lines))][:-1]
        indices = [index for line in lines for index in line]
        values = [value for line in lines for value in line.values()]
        return cls(starts, indices, values)


_NO_ENTRIES = Entries(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class Search(NamedTuple):
    """A search for whole numbers ends with these findings."""

    values: Floats | None
    """These are the columns of the best solution found, or None if none was."""
    is_best: bool
    least_cost: float
    """No solution costs less than this."""
    iterations: int


class Solver:
    """A program that minimises its cost. It can be changed and solved again from where it stopped.

    Rows and columns are numbered in the order in which they are added, and HiGHS settles ties by that order.
    Where a bound or a cost may be one number, that number holds for all the lines.
    """

    def __init__(self, *, presolve: bool, simplex_only: bool = False, scale: bool = True) -> None:
        """Start an empty program. The flags say how HiGHS may reduce, solve and scale it."""
        self._options: dict[str, Any] = {"output_flag": False, "threads": _THREADS}
        if not presolve:
            self._options["presolve"] = "off"
        if simplex_only:
            self._options["solver"] = "simplex"
        if not scale:
            self._options["simplex_scale_strategy"] = 0
        self._start_anew()

    def _start_anew(self) -> None:
        self._highs: Any = highspy.Highs()
        """It converts any sequence or array to the types that it needs, though its stubs allow only a few."""
        self._is_refused = False
        self._given_up = Event()
        for name, value in self._options.items():
            self._highs.setOptionValue(name, value)
        self._highs.setCallback(_stop_if(self._given_up), None)
        for kind in _INTERRUPTS:
            self._highs.startCallback(kind)

    def _note(self, status: highspy.HighsStatus) -> None:
        """Remember if HiGHS refused a part of the program, since the optimum of the rest is no answer."""
        self._is_refused |= status == _ERROR

    def clear(self) -> None:
        """Remove all rows and columns, which is quicker than making a new solver."""
        self._highs.clearModel()
        self._is_refused = False

    def add_rows(self, lower: Numbers | float, upper: Numbers, entries: Entries = _NO_ENTRIES) -> None:
        """Add a row for each `upper` limit. Its entries are in columns that are there already."""
        count = len(upper)
        self._note(self._highs.addRows(count, _each(lower, count), upper, len(entries.values), *entries))

    def add_columns(
        self, cost: Numbers, lower: Numbers | float, upper: Numbers | float, entries: Entries = _NO_ENTRIES
    ) -> None:
        """Add a column for each `cost`. Its entries are in rows that are there already."""
        count = len(cost)
        bounds = _each(lower, count), _each(upper, count)
        self._note(self._highs.addCols(count, cost, *bounds, len(entries.values), *entries))

    def add_column(self, cost: float, lower: float, upper: float, rows: Ints, values: Floats | float) -> None:
        """Add one column, with these values in these rows."""
        self.add_columns([cost], lower, upper, Entries([0], rows, _each(values, len(rows))))

    def remove_column(self, column: int) -> None:
        self._note(self._highs.deleteCols(1, [column]))

    def change_bounds(self, columns: Ints, lower: Numbers | float, upper: Numbers | float) -> None:
        count = len(columns)
        bounds = _each(lower, count), _each(upper, count)
        self._note(self._highs.changeColsBounds(count, columns, *bounds))

    def add_squares(self, count: int, most_iterations: int) -> None:
        """Add half the squares of the first `count` columns to the cost, once all the columns are there."""
        columns = self._highs.getNumCol()
        starts = [*range(count), *[count] * (columns - count)]
        self._note(
            self._highs.passHessian(columns, count, _TRIANGULAR, starts, starts[:count], [1.0] * count)
        )
        self._highs.setOptionValue("qp_iteration_limit", most_iterations)

    def limit_iterations(self, most: int) -> None:
        """Let each later solve of a linear program take no more than so many simplex iterations."""
        self._highs.setOptionValue("simplex_iteration_limit", most)

    def try_to_solve(self) -> bool:
        """Solve, and return whether an optimum was found. After Ctrl-C the program is empty."""
        if self._is_refused:
            return False
        worker = SolvingThread.hire()
        try:
            worker.do(self._highs.run)
        except BaseException:
            self._given_up.set()
            self._start_anew()  # HiGHS may go on using the old program until it next asks whether to stop.
            worker.dismiss()
            raise
        worker.release()
        return self._highs.getModelStatus() == _OPTIMAL

    def solve(self) -> Floats:
        """Return the optimal columns, or raise `Unsolved`."""
        if self.try_to_solve():
            return self.values()
        status = highspy.HighsModelStatus.kModelError if self._is_refused else self._highs.getModelStatus()
        raise Unsolved(f"HiGHS found no optimum: {self._highs.modelStatusToString(status)}")

    def search(self, whole: Ints, gap: float, most_nodes: int) -> Search:
        """Solve to within `gap` of the least cost, with whole numbers in these columns for this once."""
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_abs_gap", gap)
        self._highs.setOptionValue("mip_max_nodes", most_nodes)
        self._change_kind(whole, highspy.HighsVarType.kInteger)
        is_best = self.try_to_solve()
        values = self.values() if self._highs.getSolution().value_valid else None
        found = Search(values, is_best, self._highs.getInfo().mip_dual_bound, max(0, self.iterations()))
        self._change_kind(whole, highspy.HighsVarType.kContinuous)
        return found

    def _change_kind(self, columns: Ints, kind: highspy.HighsVarType) -> None:
        kinds = np.full(len(columns), int(kind), np.uint8)
        self._note(self._highs.changeColsIntegrality(len(columns), columns, kinds))

    def values(self) -> Floats:
        """Return the columns of the last solution."""
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        """Return, by row, how much the last solution's cost rises if the row's limit is a unit higher."""
        return np.array(self._highs.getSolution().row_dual)

    def cost(self) -> float:
        """Return the cost of the last solution."""
        return self._highs.getObjectiveValue()

    def iterations(self) -> int:
        """Return how many simplex iterations the last solve took."""
        return self._highs.getInfo().simplex_iteration_count


def _each(numbers: Numbers | float, count: int) -> Numbers:
    """Return a number for each of `count` lines, given either those or one for all."""
    return np.full(count, numbers) if isinstance(numbers, (float, int)) else numbers


def _stop_if(given_up: Event) -> Callable[..., None]:
    """Return a callback that tells HiGHS to stop once the event is set."""

    def callback(_kind: int, _message: str, _progress: object, reply: Any, _data: object) -> None:
        if given_up.is_set():
            reply.user_interrupt = True

    return callback
