"""A study notices what has changed, and its workers survive their surroundings."""

import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from xfg.agents import Strategy
from xfg.logs import replay
from xfg.market import run, run_study
from xfg.scenarios import InputError, load

pytestmark = pytest.mark.slow

STUDY = {"scenario": "triangle", "set": {"agents": [{"role": "lsp", "strategy": "Mine"}]}, "replications": 2}


def plug_in(head, price):
    body = f"class Mine(Strategy):\n    def bid(self, value, agent):\n        {price}\n"
    Path("mine.py").write_text(f"from xfg.agents import Strategy\n{head}\n{body}")
    Path("study.yaml").write_text(json.dumps(STUDY))


def study(program):
    command = [program, "study", "study.yaml", "--out", "out", "--plugin", "mine.py", "--jobs", "1"]
    environment = {**os.environ, "PYTHONPATH": "lib", "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("head", "price"),
    [
        ("from rules import shaded", "return shaded(value)"),
        ("", "import rules; return rules.shaded(value)"),
        ("SHARE = float(open('lib/deep.py').read()[8:])", "return value * SHARE"),
    ],
)
def test_a_change_to_what_a_plug_in_imports_is_noticed(program, head, price):
    Path("lib").mkdir()
    Path("lib/rules.py").write_text(
        "def shaded(value):\n    from deep import SHARE\n    return value * SHARE\n"
    )
    Path("lib/deep.py").write_text("SHARE = 0.9")
    plug_in(head, price)
    assert [study(program).returncode, study(program).returncode] == [0, 0]
    Path("lib/deep.py").write_text("SHARE = 0.1")
    assert "changed: plug-ins" in study(program).stderr


@dataclass
class Settings:
    share: float


@pytest.mark.parametrize(
    "wrap", [Settings, lambda share: partial(max, share), lambda share: pd.Series([share])]
)
def test_a_change_to_a_value_that_a_class_reads_is_noticed(wrap):
    def reading(value):
        return type("Mine", (Strategy,), {"traded": lambda self, trade, agent: [value for _ in "a"]})

    run_study(STUDY, "out", plugins=[reading(wrap(0.9))], jobs=1)
    assert run_study(STUDY, "out", plugins=[reading(wrap(0.9))]).runs == 2
    with pytest.raises(InputError, match="changed: plug-ins"):
        run_study(STUDY, "out", plugins=[reading(wrap(0.1))])


def test_failed_rows_are_tried_again_and_users_files_hide_no_standard_module(program):
    for name in ("random", "queue", "signal"):
        Path(f"{name}.py").write_text("raise SystemExit('not this one')")
    plug_in("", "return value * float(open('share').read())")
    assert study(program).returncode == 1
    Path("share").write_text("1")
    assert (study(program).returncode, pd.read_csv("out/runs.csv").status.tolist()) == (0, ["ok", "ok"])
    assert subprocess.run([sys.executable, "-m", "xfg.market", "check", "triangle"]).returncode == 0


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity")
def test_the_default_jobs_heed_affinity():
    plug_in("import os", "open(f'worker-{os.getpid()}', 'w').close()")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        run_study({**STUDY, "replications": 60}, "out", plugins=["mine.py"])
    finally:
        os.sched_setaffinity(0, cores)
    assert len(list(Path().glob("worker-*"))) == 1


def test_inf_and_nan_reach_a_plug_in():
    class Mine(Strategy):
        def __init__(self, most, unset):
            assert math.isnan(unset[0])
            self.most = most

        def bid(self, value, agent):
            return min(value, self.most)

    changes = {
        "agents": [{"strategy": "Mine", "role": "lsp", "params": {"most": math.inf, "unset": [math.nan]}}]
    }
    assert run("triangle", "out", set=changes, plugins=[Mine]).revenue == replay("out").revenue > 3.7
    written = json.loads(Path("out/transactions.jsonl").read_text().splitlines()[0])["scenario"]
    assert load(written).agents[0]["params"]["most"] == math.inf
    varied = {"scenario": "triangle", "set": changes, "vary": {"agents.0.params.most": [0, math.inf]}}
    cells = run_study(varied, "study", plugins=[Mine], jobs=1).cells
    assert [(cell["agents.0.params.most"], cell["rounds_mean"]) for cell in cells] == [(0, 0), ("inf", 2)]
