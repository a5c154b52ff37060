"""When kernels run as machine code, and what happens if they cannot. Each case is a process of its own.

The tests check what a user feels, and not the thresholds that bring it about.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from xfg.market import run

KERNELS = """
import numpy as np
from xfg.agents.kernels import switch
from xfg.agents.kernels.kernel import kernel

now = np.zeros(1)
switch.thread_time = now.item

@kernel
def work(clock, seconds, more):
    clock[0] += seconds

def plain_seconds(calls, seconds, size=0):
    "Return how long the calls ran plain, on a clock that the kernel itself moves."
    before = switch.switch.plain_seconds
    for _ in range(calls):
        work(now, seconds, np.zeros(size))
    return switch.switch.plain_seconds - before
"""


@pytest.fixture(autouse=True)
def kernels():
    Path("kernels.py").write_text(KERNELS)


def python(code, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "cache", "XFG_KERNELS": "", **variables}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done


def plain_seconds(*calls, **variables):
    return float(python(f"from kernels import *\nprint(plain_seconds{calls})", **variables).stdout)


@pytest.mark.slow
def test_a_long_run_does_not_stay_plain_and_the_next_moves_over_sooner():
    first = plain_seconds(10_000, 0.01)
    assert 0 < plain_seconds(10_000, 0.01) < first / 2 < 5


@pytest.mark.slow
def test_a_large_call_is_not_tried_plain():
    assert plain_seconds(1, 1.0, 10_000_000) == 0


@pytest.mark.slow
def test_the_choice_can_be_forced():
    assert plain_seconds(3, 9.0, 10_000_000, XFG_KERNELS="plain") == 27
    assert plain_seconds(1, 0.001, XFG_KERNELS="Compiled") == 0
    done = python("from kernels import *; plain_seconds(1, 0)", XFG_KERNELS="fast")
    assert "XFG_KERNELS=fast has no effect" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        {"traffic": {"all_pairs": {"load": 1e6}}},
        {
            "classes": [{"name": f"c{width}", "bandwidth": width} for width in (1, 250)],
            "traffic": {"all_pairs": {"load": 8}},
            "live": {"policy": "spot", "duration": 2},
        },
    ],
)
def test_a_tiny_market_makes_no_long_plain_call(scenario):
    scenario = {"network": {"links": [{"from": "A", "to": "B", "capacity": 500}]}, **scenario}
    code = f"""
from xfg.agents.kernels import switch
from xfg.market import run
switch.switch.before_compiling.append(lambda: exit(print("compiles")))
switch.thread_time = float
run({scenario})
"""
    assert python(code).stdout == "compiles\n"


@pytest.mark.parametrize(
    "change", ["seed=1", "market.mechanism=clearing", "market.mechanism=dealer", "live={duration: 200}"]
)
def test_a_small_scenario_needs_no_compiler(change):
    arguments = ["run", "triangle", "--set", change]
    done = python(
        f"import sys; from xfg.market.cli import execute; print(execute({arguments}), 'numba' in sys.modules)"
    )
    assert (done.stdout.splitlines()[-1], done.stderr) == ("0 False", "")


DENY_EXECUTABLE_MEMORY = """
import ctypes
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
prctl = getattr(ctypes.CDLL(None), "prctl", None)
if not prctl or prctl(PR_SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0):
    exit(print("unsupported"))
"""
MISHAPS = {
    "executable memory is denied": DENY_EXECUTABLE_MEMORY,
    "it is denied once numba is imported": "import numba" + DENY_EXECUTABLE_MEMORY,
    "llvmlite cannot load": "import sys; sys.modules['llvmlite.binding'] = None",
    "compiling raises": "import numba; numba.njit = lambda *_, **__: 1 / 0",
}


def triangle_in(folder, setup="", **variables):
    arguments = ["run", "triangle", "--out", folder]
    code = f"{setup}\nfrom xfg.market.cli import execute\nexit(execute({arguments}))"
    done = python(code, **{"XFG_KERNELS": "compiled", **variables})
    if done.stdout == "unsupported\n":
        pytest.skip("this system cannot deny executable memory")
    run("triangle", "plain", force=True)
    assert Path(folder, "transactions.jsonl").read_bytes() == Path("plain/transactions.jsonl").read_bytes()
    return [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]


@pytest.mark.slow
@pytest.mark.parametrize("mishap", MISHAPS)
def test_whatever_goes_wrong_the_run_goes_on_plain_with_one_warning(mishap):
    (warning,) = triangle_in("out", MISHAPS[mishap])
    assert warning.startswith("warning: machine code cannot be made or loaded")


@pytest.mark.slow
def test_switching_numba_off_is_no_fault():
    done = python("from kernels import *\nprint(plain_seconds(3, 9.0, 10_000_000))", NUMBA_DISABLE_JIT="1")
    assert (done.stdout, done.stderr) == ("27.0\n", "")
    (warning,) = triangle_in("out", NUMBA_DISABLE_JIT="1")
    assert "XFG_KERNELS=compiled has no effect" in warning


@pytest.mark.slow
def test_a_run_goes_on_if_the_compiler_fails_once_structs_are_in_machine_code():
    code = """
import numba, numpy as np
from xfg.agents.holdings.lsp_table import LspTable, row_of
table = LspTable.empty(80)
rows = [row_of(table, a, np.array([a]), 0, 1, False) for a in range(40)]
numba.njit = None
rows += [row_of(table, a, np.array([a, a])[::-1], 0, 1, False) for a in range(40, 80)]
print(rows == table.links[:80].tolist() == [*range(80)])
"""
    done = python(code, XFG_KERNELS="compiled")
    assert (done.stdout, len(done.stderr.splitlines())) == ("True\n", 1)
