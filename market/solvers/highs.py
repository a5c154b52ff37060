"""Builds linear, integer and quadratic programs, and solves them with HiGHS.

All of this package's programs go through `Solver`. It solves on a worker thread, so that a user's own highspy
or scipy solves are not affected and Ctrl-C is obeyed. Work is limited by counts of iterations and nodes,
never by the clock, so that a result does not depend on the machine.
"""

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
"""The largest number that a linear or integer program should hold as an amount of bandwidth.

HiGHS's tolerances are absolute, so larger amounts are counted in larger units: see `unit_for`.
"""
_THREADS = 2
"""The number of threads that HiGHS is given, on any machine.

HiGHS would choose by the machine's cores, and which of several tied plans branch and bound finds depends on
the number. Two is its choice on a machine of two cores. Programs without integers use only one in any case.
"""
_INTERRUPTS = [
    callback
    for name, callback in highspy.cb.HighsCallbackType.__members__.items()  # pyright: ignore[reportAttributeAccessIssue]
    if name.endswith("Interrupt")
]
"""The types of callback by which HiGHS asks whether to stop. Each of its methods has its own."""

_ERROR = highspy.HighsStatus.kError
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_TRIANGULAR = int(highspy.HessianFormat.kTriangular)

Numbers = Floats | Sequence[float]
Indices = Ints | Sequence[int]


class Unsolved(RuntimeError):
    """Raised when a program has no optimum, or none was found within the work allowed."""


def unit_for(steps: int) -> int:
    """Return the unit in which a program should count amounts of up to `steps`.

    It is the least power of two that brings them down to a size that suits HiGHS's tolerances.
    """
    return 1 << max(0, math.ceil(math.log2(max(1, steps) / _MOST_STEPS)))


class Entries(NamedTuple):
    """The nonzero coefficients of some new rows or columns, as a compressed sparse matrix (CSR or CSC)."""

    starts: Indices
    """The place in `indices` and `values` at which the entries of each row or column start."""
    indices: Indices
    """The column of each entry if rows are being added, or its row if columns are."""
    values: Numbers
    """The coefficient of each entry."""

    @classmethod
    def of(cls, lines: Sequence[Mapping[int, float]]) -> Self:
        """Build the matrix from rows or columns that each map an index to a coefficient."""
        starts = [0, *accumulate(map(len, lines))][:-1]
        indices = [index for line in lines for index in line]
        values = [value for line in lines for value in line.values()]
        return cls(starts, indices, values)


_NO_ENTRIES = Entries(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class IntegerResult(NamedTuple):
    """The outcome of solving an integer program by branch and bound."""

    values: Floats | None
    """The value of each column in the best solution found, or None if none was found."""
    is_best: bool
    """Whether the solution is proven to be optimal, to within the gap that was asked for."""
    least_cost: float
    """The dual bound: a cost that no integer solution is below."""
    iterations: int
    """The number of simplex iterations that branch and bound took."""


class Solver:
    """An optimisation program for HiGHS to minimise. It can be changed and re-solved from where it stopped.

    Rows and columns are numbered in the order in which they are added, and HiGHS settles ties by that order.
    A bound that is given as one number holds for all the rows or columns in that call.
    """

    def __init__(self, *, presolve: bool, simplex_only: bool = False, scale: bool = True) -> None:
        """Start an empty program.

        Args:
            presolve: Whether HiGHS may reduce the program before solving it.
            simplex_only: Whether HiGHS must use the simplex method.
            scale: Whether the simplex method may rescale rows and columns.
        """
        self._options: dict[str, Any] = {"output_flag": False, "threads": _THREADS}
        if not presolve:
            self._options["presolve"] = "off"
        if simplex_only:
            self._options["solver"] = "simplex"
        if not scale:
            self._options["simplex_scale_strategy"] = 0
        self._start_anew()

    def _start_anew(self) -> None:
        """Make a fresh instance of HiGHS, with this solver's options and an empty program."""
        # Its type is Any because it converts any sequence or array, though its stubs allow only a few.
        self._highs: Any = highspy.Highs()
        self._is_refused = False
        """Whether HiGHS has rejected a row, a column or a change since the program was last empty."""
        self._given_up = Event()
        """The event that, once set, makes HiGHS abandon the solve that is under way."""
        for name, value in self._options.items():
            self._highs.setOptionValue(name, value)
        self._highs.setCallback(_stop_if(self._given_up), None)
        for callback in _INTERRUPTS:
            self._highs.startCallback(callback)

    def _check(self, status: highspy.HighsStatus) -> None:
        """Remember if HiGHS refused a part of the program, since the optimum of the rest is no answer."""
        self._is_refused |= status == _ERROR

    def clear(self) -> None:
        """Remove all rows and columns, which is quicker than making a new solver."""
        self._highs.clearModel()
        self._is_refused = False

    def add_rows(self, lower: Numbers | float, upper: Numbers, entries: Entries = _NO_ENTRIES) -> None:
        """Add a row for each `upper` limit. The `entries` must lie in columns that already exist."""
        count = len(upper)
        self._check(self._highs.addRows(count, _each(lower, count), upper, len(entries.values), *entries))

    def add_columns(
        self, cost: Numbers, lower: Numbers | float, upper: Numbers | float, entries: Entries = _NO_ENTRIES
    ) -> None:
        """Add a column for each `cost`. The `entries` must lie in rows that already exist."""
        count = len(cost)
        bounds = _each(lower, count), _each(upper, count)
        self._check(self._highs.addCols(count, cost, *bounds, len(entries.values), *entries))

    def add_column(self, cost: float, lower: float, upper: float, rows: Ints, values: Floats | float) -> None:
        """Add one column, whose coefficients are the `values` in the given `rows`."""
        self.add_columns([cost], lower, upper, Entries([0], rows, _each(values, len(rows))))

    def remove_column(self, column: int) -> None:
        self._check(self._highs.deleteCols(1, [column]))

    def change_bounds(self, columns: Ints, lower: Numbers | float, upper: Numbers | float) -> None:
        count = len(columns)
        bounds = _each(lower, count), _each(upper, count)
        self._check(self._highs.changeColsBounds(count, columns, *bounds))

    def add_squares(self, count: int, most_iterations: int) -> None:
        """Add half the squares of the first `count` columns to the cost, making the program quadratic.

        Call this after adding all the columns. A solve then takes at most `most_iterations` iterations.
        """
        columns = self._highs.getNumCol()
        # The Hessian has ones on the first part of its diagonal, and its other columns are empty.
        diagonal = list(range(count))
        starts = diagonal + [count] * (columns - count)
        self._check(self._highs.passHessian(columns, count, _TRIANGULAR, starts, diagonal, [1.0] * count))
        self._highs.setOptionValue("qp_iteration_limit", most_iterations)

    def limit_iterations(self, most: int) -> None:
        """Let each later solve of a linear program take no more than `most` simplex iterations."""
        self._highs.setOptionValue("simplex_iteration_limit", most)

    def try_to_solve(self) -> bool:
        """Solve, and return whether an optimum was found. After Ctrl-C the program is empty."""
        if self._is_refused:
            return False
        worker = SolvingThread.acquire()
        try:
            worker.run(self._highs.run)
        except BaseException:
            self._given_up.set()
            self._start_anew()  # HiGHS may go on using the old program until it next asks whether to stop.
            worker.stop()
            raise
        worker.release()
        return self._highs.getModelStatus() == _OPTIMAL

    def solve(self) -> Floats:
        """Return the optimal value of each column, or raise `Unsolved`."""
        if self.try_to_solve():
            return self.values()
        status = highspy.HighsModelStatus.kModelError if self._is_refused else self._highs.getModelStatus()
        raise Unsolved(f"HiGHS found no optimum: {self._highs.modelStatusToString(status)}")

    def solve_in_integers(self, whole: Ints, gap: float, most_nodes: int) -> IntegerResult:
        """Solve by branch and bound, with the columns in `whole` as integers for this solve only.

        The solve ends within an absolute `gap` of the least cost, or after `most_nodes` nodes.
        """
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_abs_gap", gap)
        self._highs.setOptionValue("mip_max_nodes", most_nodes)
        self._set_integrality(whole, highspy.HighsVarType.kInteger)

        is_best = self.try_to_solve()
        values = self.values() if self._highs.getSolution().value_valid else None
        least_cost = self._highs.getInfo().mip_dual_bound
        result = IntegerResult(values, is_best, least_cost, max(0, self.iterations()))

        self._set_integrality(whole, highspy.HighsVarType.kContinuous)
        return result

    def _set_integrality(self, columns: Ints, variable_type: highspy.HighsVarType) -> None:
        types = np.full(len(columns), int(variable_type), np.uint8)
        self._check(self._highs.changeColsIntegrality(len(columns), columns, types))

    def values(self) -> Floats:
        """Return the value of each column in the last solution."""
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
    """Return `numbers` as they are, or a single number repeated `count` times."""
    return np.full(count, numbers) if isinstance(numbers, (float, int)) else numbers


def _stop_if(given_up: Event) -> Callable[..., None]:
    """Return a callback that tells HiGHS to stop once the event is set."""

    def callback(_type: int, _message: str, _progress: object, reply: Any, _data: object) -> None:
        if given_up.is_set():
            reply.user_interrupt = True

    return callback
