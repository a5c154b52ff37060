import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import small
from scipy import stats

from xfg.agents import Strategy
from xfg.logs import read_study, replay
from xfg.market import rerun, run, run_study
from xfg.scenarios import InputError, examples
from xfg.scenarios.experiments.study import Study

pytestmark = [pytest.mark.compiled, pytest.mark.slow]

PLUGIN = """\
import os, time
from xfg.agents import Strategy

class Moody(Strategy):
    def __init__(self, margin=0.0, fate="live"):
        self.margin, self.fate = margin, fate

    def bid(self, value, agent):
        if self.fate == "raise":
            raise ValueError("no")
        if self.fate == "die":
            os._exit(1)
        return value * (1 - self.margin * agent.rng.random())

    def closed(self, surplus, agent):
        if agent.name == "Gdansk-Warsaw":
            time.sleep(0.05)
"""
STUDY = """\
scenario: net.yaml
vary: {agents.0.params.margin: [0.1, 0.5], traffic.scale: [0.02, 0.03]}
replications: 10
"""
NET = """\
network: {topohub: sndlib/polska, default_capacity: 30}
traffic: {from_network: true}
agents: [{strategy: Moody}]
market: {patience: 2}
"""


def write_inputs(folder):
    for name, text in (("mine.py", PLUGIN), ("study.yaml", STUDY), ("net.yaml", NET)):
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_inputs(folder)
    run_study(folder / "study.yaml", folder / "out", jobs=1, plugins=[folder / "mine.py"])
    return folder / "out"


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    write_inputs(Path())


def same_tables(folder, baseline):
    return all(
        Path(folder, name).read_bytes() == (baseline / name).read_bytes()
        for name in ("runs.csv", "summary.csv")
    )


def wait_for_runs(count):
    journal, deadline = Path("out/journal.jsonl"), time.monotonic() + 120
    while not (journal.exists() and journal.read_text().count("\n") >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_summary_agrees_with_scipy(baseline):
    runs, summary = pd.read_csv(baseline / "runs.csv"), pd.read_csv(baseline / "summary.csv")
    assert runs.groupby("cell").seed.apply(list).tolist() == [list(range(1, 11))] * 4
    first, last = (runs[runs.cell == cell].revenue.to_numpy() for cell in (1, 4))
    row = summary.iloc[3]
    assert (row["agents.0.params.margin"], row["traffic.scale"], row.revenue_mean) == pytest.approx(
        (0.5, 0.03, last.mean())
    )
    assert (row.revenue_low, row.revenue_high) == pytest.approx(
        stats.ttest_1samp(last, 0).confidence_interval()
    )
    assert (row.revenue_diff_low, row.revenue_diff_high) == pytest.approx(
        stats.ttest_rel(last, first).confidence_interval()
    )
    assert read_study(baseline).cells[3]["revenue_mean"] == pytest.approx(row.revenue_mean)


def test_two_jobs_give_the_same_tables(baseline, xfg):
    answer = xfg("study", "study.yaml", "--out", "out", "--jobs", 2, "--plugin", "mine.py")
    assert "±" in answer.out
    assert same_tables("out", baseline)


def test_a_killed_study_resumes(baseline, program):
    with subprocess.Popen([program, "study", "study.yaml", "--out", "out", "--plugin", "mine.py"]) as process:
        wait_for_runs(8)
        process.kill()
    journal = Path("out/journal.jsonl")
    before = journal.read_text()
    journal.write_text(before + '{"run": 3')
    counts = []
    run_study("study.yaml", "out", plugins=["mine.py"], progress=lambda done, total: counts.append(done))
    assert 0 < len(counts) == 40 - before.count("\n")
    assert same_tables("out", baseline)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("study.yaml", "0.5", "0.6"), ("net.yaml", "30", "31"), ("mine.py", "(1 - ", "(0.9 - ")],
)
def test_a_changed_study_is_refused(baseline, xfg, file, old, new):
    before = (baseline / "runs.csv").read_bytes()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    answer = xfg("study", "study.yaml", "--out", baseline, "--plugin", "mine.py")
    assert (answer.status, (baseline / "runs.csv").read_bytes()) == (2, before)
    assert "another study" in answer.err


def test_a_cluster_survives_losing_a_worker(baseline, program, tmp_path_factory):
    """The workers run in a folder that holds none of the study's files."""
    elsewhere, dask = tmp_path_factory.mktemp("cluster"), [sys.executable, "-m"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared = [*loopback, "--scheduler-file", "scheduler.json"]
    processes = [
        subprocess.Popen([*dask, "distributed.cli.dask_scheduler", "--port", "0", *shared], cwd=elsewhere)
    ]
    try:
        worker = [*dask, "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *shared]
        processes += [subprocess.Popen(worker, cwd=elsewhere) for _ in range(2)]
        file, deadline = elsewhere / "scheduler.json", time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        command = [
            program,
            "study",
            "study.yaml",
            "--out",
            "out",
            "--plugin",
            "mine.py",
            "--scheduler",
            address,
        ]
        processes.append(study := subprocess.Popen(command))
        wait_for_runs(12)
        processes[1].kill()
        assert study.poll() is None
        assert study.wait(120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert same_tables("out", baseline)


def test_failed_runs_are_recorded_and_the_rest_go_on(xfg):
    Path("study.yaml").write_text(
        "scenario: net.yaml\nset: {traffic.scale: 0.02}\n"
        "vary: {agents.0.params.fate: [live, raise, die, live]}"
    )
    assert xfg("study", "study.yaml", "--out", "out", "--plugin", "mine.py").status == 1
    runs = pd.read_csv("out/runs.csv")
    assert runs.status.tolist() == ["ok", "failed", "failed", "ok"]
    assert runs.error[1].startswith("mine.py:10: ")
    assert "died" in runs.error[2]


def test_any_row_reruns_to_its_log(baseline):
    result = rerun("study.yaml", "out", 27, plugins=["mine.py"])
    row = pd.read_csv(baseline / "runs.csv").iloc[26]
    assert (replay("out/run-27").revenue, result.seed) == pytest.approx((row.revenue, row.seed), rel=1e-14)


def test_the_gain_from_lying_by_hand():
    class Cheap(Strategy):
        def __init__(self, share):
            self.share = share

        def bid(self, value, agent):
            return value * self.share

    study = {
        "scenario": small({"A-B": 1, "B-C": 1}, {"A-C": 1}),
        "deviation": {"strategy": "Cheap", "role": "lsp", "from": "A", "to": "C"},
        "vary": {"deviation.params.share": [1, 0.2, 0]},
    }
    cells = run_study(study, "out", plugins=[Cheap], jobs=1).cells
    assert [cell["deviation_gain_mean"] for cell in cells] == pytest.approx([0, 0.2, -0.25])
    assert [cell["deviation_efficiency_change_mean"] for cell in cells] == pytest.approx([0, 0, -1])


def test_a_deviation_leaves_other_agents_as_they_were():
    rules = [{"strategy": "shade", "share": 0.5}]
    study = {
        "scenario": "polska",
        "set": {"agents": rules},
        "deviation": {"strategy": "hoarder", "node": "Lodz"},
    }
    (cell,) = Study(study).cells()
    for before, after in zip(run(cell.scenario).agents, run(cell.deviant).agents, strict=True):
        assert after["strategy"] == ("hoarder" if "Lodz" in after["name"] else before["strategy"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("traffic.scale", "traffic.scael", r"study.yaml:2: .*did you mean `scale`"),
        ("0.03", "-1", r"study.yaml:2: .*scale is -1"),
        ("[0.1, 0.5]", "0.1", "study.yaml:2: .*give a list"),
        ("replications", "replicas", "study.yaml:3: unknown key"),
        ("net.yaml", "gone.yaml", "study.yaml:1: .*no such file"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(old, new, message):
    Path("study.yaml").write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=message):
        run_study("study.yaml", "out", plugins=["mine.py"])
    assert not Path("out").exists()


@pytest.mark.parametrize("name", examples(studies=True))
def test_bundled_studies_resolve(name):
    assert len(list(Study(name).cells())) >= 3


def test_a_class_that_changed_through_its_closure_is_refused():
    def shading(margin):
        class Mine(Strategy):
            def bid(self, value, agent):
                return value * (1 - margin)

        return Mine

    study = {
        "scenario": "triangle",
        "set": {"agents": [{"strategy": "Mine"}]},
        "vary": {"traffic.scale": np.linspace(1, 2, 2)},
    }
    assert run_study(study, "out", plugins=[shading(0)], jobs=1).cells[1]["traffic.scale"] == 2
    assert run_study(study, "out", plugins=[shading(0)]).runs == 2
    with pytest.raises(InputError, match="changed: plug-ins"):
        run_study(study, "out", plugins=[shading(0.9)])
