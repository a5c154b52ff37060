"""When kernels are compiled. Each case is a process of its own, on a clock that the kernel itself moves."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

KERNELS = """
import numpy as np
from xfg.agents.kernels import choice, progress
from xfg.agents.kernels.compiled import kernel

now = np.zeros(1)
choice.thread_time = lambda: now.item()

@kernel
def work(clock, seconds, more):
    clock[0] += seconds

@kernel
def other(clock, seconds):
    clock[0] += seconds

def plain_calls(seconds, most, size=0):
    before = choice.account.seconds
    for _ in range(most):
        work(now, seconds, np.zeros(size))
    return round((choice.account.seconds - before) / seconds)

def compiled():
    return sorted(code.co_name for code in progress.compiled)
"""


def python(code, **variables):
    Path("kernels.py").write_text(KERNELS)
    environment = {**os.environ, "NUMBA_CACHE_DIR": "cache", "XFG_KERNELS": "", **variables}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done


def shown(code, **variables):
    return python(f"from kernels import *\n{code}", **variables).stdout.strip()


def test_a_kernel_moves_over_once_it_has_cost_about_what_compiling_or_loading_would():
    assert shown("print(plain_calls(0.125, 50), compiled())") == "5 ['work']"
    assert shown("print(plain_calls(0.015, 50), compiled())") == "2 []"


def test_short_runs_add_up():
    runs = [shown("print(plain_calls(0.25, 2), compiled())") for _ in range(3)]
    assert runs == ["2 []", "2 []", "1 ['work']"]
    assert not list(Path("cache").rglob("*.plain"))


def test_a_large_call_is_not_tried_plain():
    assert shown("print(plain_calls(0.001, 1, size=30_000), compiled())") == "1 []"
    assert shown("print(plain_calls(0.001, 1, size=100_000), compiled())") == "0 ['work']"
    assert shown("print(plain_calls(0.001, 1, size=30_000), compiled())") == "0 []"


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
from xfg.agents.kernels import choice
from xfg.market import run
choice._compile_what_was_noticed = lambda: exit(print("compiles"))
choice.thread_time = float
run({scenario})
"""
    assert python(code).stdout == "compiles\n"


@pytest.mark.parametrize(
    ("between", "expected"), [("", ["other", "work"]), ("choice.open_market()", ["work"])]
)
def test_a_market_that_waits_for_the_compiler_has_all_that_it_needs_compiled(between, expected):
    assert shown(f"plain_calls(1.0, 2)\n{between}\nother(now, 0.06)\nprint(compiled())") == str(expected)


def test_the_choice_can_be_forced():
    assert shown("plain_calls(9.0, 3, size=100_000); print(compiled())", XFG_KERNELS="plain") == "[]"
    assert shown("other(now, 0.0); print(compiled())", XFG_KERNELS="Compiled") == "['other']"
    assert "XFG_KERNELS=fast has no effect" in python("import kernels", XFG_KERNELS="fast").stderr


@pytest.mark.parametrize(
    "change", ["seed=1", "market.mechanism=clearing", "market.mechanism=dealer", "live={duration: 200}"]
)
def test_a_small_scenario_needs_no_compiler(change):
    arguments = ["run", "triangle", "--set", change]
    done = python(
        f"import sys; from xfg.market.cli import execute; print(execute({arguments}), 'numba' in sys.modules)"
    )
    assert (done.stdout.splitlines()[-1], done.stderr) == ("0 False", "")
    assert not list(Path().rglob("*.code"))


def test_the_first_kernel_to_be_compiled_may_grow_a_struct():
    code = """
from xfg.agents.holdings.lsp_table import LspTable, row_of
table = LspTable.empty(40)
print([row_of(table, a, np.array([a]), 0, 1, False) for a in range(40)] == table.links[:40].tolist())
"""
    assert shown(code, XFG_KERNELS="compiled") == "True"
