"""Tests the builder of HiGHS programs, and how its solves behave in a user's process."""

import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import numpy as np
import pytest
from samples import INPUTS

from xfg.market.solvers import highs
from xfg.market.solvers.highs import Entries, Solver, Unsolved


def knapsack(room=3.0):
    """Return a program that packs up to one each of two things, which are worth 3 and 2 and take up 2."""
    solver = Solver(presolve=False)
    solver.add_columns([-3, -2], 0, 1)
    solver.add_rows(-np.inf, [room], Entries.of([{0: 2, 1: 2}]))
    return solver


def test_a_program_is_solved_changed_and_solved_again():
    solver = knapsack()
    assert solver.solve().tolist() == [1, 0.5]
    assert (solver.cost(), solver.duals().tolist()) == (-4, [-1])
    solver.add_column(0.5, 0, np.inf, np.array([0]), -1)
    assert solver.solve().tolist() == [1, 1, 1]
    solver.remove_column(2)
    solver.change_bounds(np.array([0]), 0, 0.25)
    assert solver.solve().tolist() == [0.25, 1]


def test_arrays_of_any_type_and_stride_are_taken():
    solver = Solver(presolve=False)
    solver.add_rows(-np.inf, np.array([4, 9, 6, 9])[::2])
    entries = Entries(np.array([0, 9, 1])[::2], np.array([0, 1])[::-1], np.array([2.0, 9.0, 1.0])[::2])
    solver.add_columns(np.array([-1.0, 9.0, -1.0])[::2], 0, np.array([8.0, 0.0, 8.0])[::2], entries)
    assert solver.solve().tolist() == [3, 4]


def test_columns_are_integers_for_one_solve_only():
    solver = knapsack()
    found = solver.solve_in_integers(np.arange(2), gap=0.0, most_nodes=100)
    assert (found.values.tolist(), found.is_best, found.least_cost) == ([1, 0], True, -3)
    assert solver.solve().tolist() == [1, 0.5]


def test_only_the_first_columns_are_squared():
    solver = Solver(presolve=True)
    solver.add_columns([0, 0, 0], 0, [9, 9, 1])
    solver.add_rows(5, [5], Entries.of([{0: 1, 1: 1, 2: 1}]))
    solver.add_squares(2, most_iterations=100)
    assert solver.solve() == pytest.approx([2, 2, 1])


def test_a_program_without_an_optimum_is_unsolved():
    with pytest.raises(Unsolved, match="Infeasible"):
        knapsack(room=-1).solve()
    solver = knapsack()
    solver.limit_iterations(0)
    assert not solver.try_to_solve()


def test_a_program_is_not_solved_without_a_row_that_highs_refused():
    solver = knapsack()
    solver.add_rows(0, [1], Entries.of([{7: 1}]))
    with pytest.raises(Unsolved, match="Model error"):
        solver.solve()
    solver.clear()
    solver.add_columns([1], 2, 3)
    assert solver.solve().tolist() == [2]


def test_an_error_inside_a_solve_reaches_the_caller(monkeypatch):
    def run_out(_):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(highspy.Highs, "run", run_out)
        knapsack().solve()
    assert knapsack().solve().tolist() == [1, 0.5]


def test_threads_that_solve_at_once_get_their_own_answers():
    rooms = np.linspace(0, 2, 200)
    with ThreadPoolExecutor(4) as pool:
        firsts = list(pool.map(lambda room: knapsack(room).solve()[0], rooms))
    assert firsts == pytest.approx(rooms / 2)


def test_no_other_file_imports_highspy():
    market = Path(highs.__file__).parents[1]
    importing = re.compile(r"^\s*(import|from) highspy", re.MULTILINE)
    files = [file.name for file in market.rglob("*.py") if importing.search(file.read_text("utf-8"))]
    assert sorted(files) == ["highs.py", "solving_thread.py"]


NEIGHBOURS = """
import os, signal, highspy
from scipy.optimize import linprog, milp
from xfg.market import run

def ours():
    assert run("triangle", set={"market.mechanism": "vcg"}).efficiency > 0.999

def theirs():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 4)
    solver.maximize(solver.addVariable(ub=2))
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal

def scipys():
    assert linprog([-1], bounds=(0, 2.5)).fun == -2.5
    assert milp([-1], integrality=[1], bounds=(0, 2.5)).fun == -2
"""


def printed_by(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("order", ["ours theirs scipys ours theirs", "scipys theirs ours theirs scipys"])
def test_a_users_own_solves_work_beside_ours(order):
    calls = "".join(f"{name}()\n" for name in order.split())
    assert printed_by(f"{NEIGHBOURS}{calls}print('solved')") == "solved"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system cannot fork.")
def test_a_forked_process_can_solve():
    script = """
ours()
if os.fork() == 0:
    signal.alarm(60)
    ours()
    os._exit(0)
print(os.wait()[1])
"""
    assert printed_by(NEIGHBOURS + script) == "0"


def test_highs_is_asked_for_two_threads_on_any_machine(monkeypatch):
    """The option is checked, since on a machine of two cores HiGHS would choose no more anyway."""
    usual = highspy.Highs.run
    threads = []

    def run(solver):
        threads.append(solver.getOptions().threads)
        return usual(solver)

    monkeypatch.setattr(highspy.Highs, "run", run)
    solver = knapsack()
    solver.solve()
    solver.solve_in_integers(np.arange(2), gap=0.0, most_nodes=100)
    assert threads == [2, 2]


LONG_SOLVES = """
import signal, sys, threading, highspy, numpy as np
from xfg.market.solvers.highs import Entries, Solver

signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background starts out ignoring it.
usual_run = highspy.Highs.run
ended = threading.Event()

def announced_run(solver):
    print("solving", flush=True)
    usual_run(solver)
    print(solver.modelStatusToString(solver.getModelStatus()), flush=True)
    ended.set()

def packing(size, upper):
    rng = np.random.default_rng(0)
    rows = np.concatenate([rng.choice(size, 10, replace=False) for _ in range(2 * size)])
    entries = Entries(10 * np.arange(2 * size), rows, rng.uniform(1, 2, len(rows)))
    solver = Solver(presolve=False)
    solver.add_rows(-np.inf, np.full(size, 10.0))
    solver.add_columns(-rng.uniform(1, 2, 2 * size), 0.0, upper, entries)
    return solver

def linear():
    solver = packing(5000, 1.0)
    highspy.Highs.run = announced_run
    solver.solve()

def again():
    solver = packing(5000, 0.0)
    solver.solve()
    solver.change_bounds(np.arange(10_000), 0.0, 1.0)
    highspy.Highs.run = announced_run
    solver.solve()

def quadratic():
    solver = packing(2000, 1.0)
    solver.add_squares(4000, 10**9)
    highspy.Highs.run = announced_run
    solver.solve()

def integer():
    from xfg.market import run
    from xfg.market.mechanisms import vcg

    def announced_search(*given):
        highspy.Highs.run = announced_run
        return usual_search(*given)

    usual_search = Solver.solve_in_integers
    Solver.solve_in_integers = announced_search
    vcg.MOST_WORK = vcg.MOST_NODES = 10**9
    run(sys.argv[1])
"""


def after_ctrl_c(script):
    """Return the lines of output and of errors from a script that gets Ctrl-C well into a long solve."""
    command = [sys.executable, "-c", LONG_SOLVES + script, INPUTS / "rules" / "vcg-slow.yaml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=20)
        finally:
            process.kill()
    return out.splitlines(), err.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("solve", ["linear", "again", "integer", "quadratic"])
def test_ctrl_c_ends_a_script(solve):
    out, err = after_ctrl_c(f"{solve}()")
    assert "Optimal" not in out
    assert err[-1] == "KeyboardInterrupt"


@pytest.mark.slow
@pytest.mark.parametrize("solve", ["linear", "again", "integer", "quadratic"])
def test_a_caught_ctrl_c_stops_highs_and_later_solves_work(solve):
    script = f"""
try:
    {solve}()
except KeyboardInterrupt:
    ended.wait()
    packing(10, 1.0).solve()
"""
    assert after_ctrl_c(script)[0] == ["Interrupted by user", "solving", "Optimal"]


@pytest.mark.slow
def test_a_solver_can_be_used_while_its_interrupted_solve_has_yet_to_stop():
    script = """
def deaf_run(solver):
    print("solving", flush=True)
    threading.Event().wait()

solver = packing(10, 1.0)
highspy.Highs.run = deaf_run
try:
    solver.solve()
except KeyboardInterrupt:
    highspy.Highs.run = usual_run
    solver.add_columns([1.0], 2.0, 3.0)
    print(solver.solve())
"""
    assert after_ctrl_c(script) == (["[2.]"], [])
