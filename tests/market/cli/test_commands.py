"""The `xfg` command from end to end: its output folders, its messages, and how it stops."""

import csv
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import polska, small

from xfg.logs import replay
from xfg.logs.files import inert, write_csv
from xfg.market import run

pytestmark = pytest.mark.compiled


def snapshot(folder):
    """Return the contents of each file in a folder, by its name."""
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_new_check_run_replay(xfg):
    assert xfg("new", "net.yaml").status == 0
    assert xfg("new", "net.yaml").status == 2
    assert xfg("check", "net.yaml", "--json").json["capacity"] == 9
    result = xfg("run", "net.yaml", "--out", "out", "--seed", 4, "--set", "traffic.scale=2", "--json").json
    assert result == json.loads(Path("out/result.json").read_text())
    assert (result["seed"], result["offered_revenue"]) == (4, 12)
    assert xfg("replay", "out/transactions.jsonl", "--json").json["lsps"] == result["lsps"]
    for name in ("lsps", "links", "aggregates"):
        assert len(Path(f"out/{name}.csv").read_text().splitlines()) == len(result[name]) + 1


@pytest.mark.slow
def test_summary(xfg):
    out = xfg("run", "germany50").out
    for words in (
        "Revenue",
        "Efficiency  99.",
        "Blocking",
        "Dearest links",
        "Route length",
        "Hops over shortest",
    ):
        assert words in out
    assert "runs/triangle-2" in xfg("run", "triangle").out + xfg("run", "triangle").out


def test_a_finished_run_is_kept_without_force(xfg):
    xfg("run", "triangle", "--out", "out")
    before = snapshot("out")
    answer = xfg("run", "triangle", "--out", "out", "--seed", 2)
    assert (answer.status, snapshot("out")) == (2, before)
    assert "--force" in answer.err
    assert xfg("run", "missing.yaml", "--out", "out", "--force").status == 2
    assert snapshot("out") == before
    assert xfg("run", "triangle", "--out", "out", "--seed", 2, "--force").status == 0
    assert snapshot("out") != before


def test_an_unfinished_log_is_kept(xfg):
    Path("out").mkdir()
    Path("out/transactions.jsonl").write_text("old")
    assert "unfinished-1.jsonl" in xfg("run", "triangle", "--out", "out").err
    assert Path("out/unfinished-1.jsonl").read_text() == "old"


@pytest.mark.parametrize(
    "change", ["traffic.scale", "traffic.scael=2", "classes.5.revenue=1", "name.x=1", "seed=["]
)
def test_bad_changes(xfg, change):
    answer = xfg("check", "triangle", "--set", change)
    assert answer.status == 2
    assert change.split("=")[0] in answer.err


def test_names_stay_text_in_tables_and_the_summary():
    result = run(small({"=1+1-[red]x": 1}, {"=1+1-[red]x": 2}), "out")
    assert "=1+1-[red]x" in result.summary()
    (row,) = csv.DictReader(Path("out/lsps.csv").read_text().splitlines())
    assert (row["from"], row["to"], row["links"]) == ("'=1+1", "[red]x", "'=1+1-[red]x")


@pytest.fixture
def long_run(program):
    """The command line of a run that lasts long enough to be interrupted."""
    run("polska")  # This compiles what the command needs.
    Path("net.yaml").write_text(json.dumps(polska(1000, market={"units": [1]})))
    return [program, "run", "net.yaml", "--out", "out"]


def interrupt(process):
    """Send Ctrl-C to a run once it has logged many trades."""
    log = Path("out/transactions.jsonl")
    deadline = time.monotonic() + 120
    while not (log.exists() and log.stat().st_size > 5_000_000) and time.monotonic() < deadline:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)


@pytest.mark.slow
def test_ctrl_c_leaves_a_log_that_replays(long_run):
    with subprocess.Popen(long_run, stderr=subprocess.PIPE, text=True) as process:
        interrupt(process)
        err = process.communicate()[1]
    assert (process.returncode, err) == (
        130,
        "interrupted; out/transactions.jsonl replays as far as the run got\n",
    )
    assert replay("out").rounds > 100
    assert list(snapshot("out")) == ["transactions.jsonl"]


@pytest.mark.slow
def test_a_failed_write_leaves_a_log_that_replays(long_run):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    done = subprocess.run(long_run, capture_output=True, text=True, preexec_fn=limit_files)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert done.stderr.startswith("cannot write the output")
    assert replay("out").rounds > 100


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(long_run):
    ours, theirs = pty.openpty()
    with subprocess.Popen(long_run, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while b"revenue" not in shown:
            shown += os.read(ours, 4096)
        process.kill()
    os.close(ours)
    assert b"round " in shown


@pytest.mark.parametrize("arguments", [["--help"], ["check", "backbone55"], ["replay", "out"]])
def test_light_commands_import_no_compiler_or_solver(arguments):
    run("triangle", "out")
    code = f"import sys; from xfg.market.cli import execute; print(execute({arguments}), *sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    status, *modules = words.splitlines()[-1].split()
    assert status == "0"
    assert not {"numba", "llvmlite", "highspy", "scipy.optimize"} & set(modules)


@given(
    st.lists(
        st.tuples(st.text(' ab,"[]=-\n\\é'), st.floats(allow_nan=False, allow_infinity=False) | st.none()),
        min_size=1,
    )
)
def test_tables_read_back_as_written(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    write_csv(path, ["name", "number"], rows)
    with path.open(encoding="utf-8", newline="") as file:
        found = [(name, float(number) if number else None) for name, number in list(csv.reader(file))[1:]]
    assert found == [(inert(name), number) for name, number in rows]
