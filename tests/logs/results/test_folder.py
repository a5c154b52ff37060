"""Each run gets an output folder to itself, whatever other processes do."""

import multiprocessing
import os
import subprocess
from pathlib import Path

import pytest

from xfg.logs import read_result, replay
from xfg.market import Market, run, run_study
from xfg.scenarios import InputError
from xfg.scenarios.loading import starter


@pytest.mark.slow
def test_runs_started_together_each_get_a_folder(program):
    started = [subprocess.Popen([program, "run", "triangle", "--seed", str(seed)]) for seed in range(4)]
    assert [process.wait() for process in started] == [0] * 4
    assert sorted(read_result(folder).seed for folder in Path("runs").iterdir()) == [0, 1, 2, 3]


@pytest.mark.slow
def test_a_folder_in_use_is_refused(program):
    market = Market("triangle", "out")
    market.step()
    other = subprocess.run(
        [program, "run", "triangle", "--out", "out", "--force"], capture_output=True, text=True
    )
    assert (other.returncode, other.stderr[:37]) == (2, "out: another run or study is using th")
    with pytest.raises(InputError, match="is using this folder"):
        run_study({"scenario": "triangle"}, "out", force=True)
    assert market.run().lsps == replay("out").lsps
    Market("triangle", "out", force=True).step()
    run("triangle", "out", force=True)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_neither_keeps_nor_frees_a_folder():
    market = Market("triangle", "out")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(abs, [-1]) == 1
        with pytest.raises(InputError, match="is using this folder"):
            run("triangle", "out", force=True)
        market.run()
        run("triangle", "out", force=True)


def test_a_study_keeps_its_folder():
    def meddle(done, total):
        with pytest.raises(InputError, match="is using this folder"):
            run_study({"scenario": "triangle"}, "out")

    assert run_study({"scenario": "triangle"}, "out", progress=meddle).runs == 1


@pytest.mark.slow
@pytest.mark.skipif(os.uname().sysname != "Linux", reason="other systems allow no such name")
def test_a_file_name_that_is_not_utf_8(program):
    folder = Path(os.fsdecode(b"d\xe9j\xe0"))
    name = os.fsdecode(b"d\xe9j\xe0/caf\xe9.yaml")
    folder.mkdir()
    Path(name).write_text(starter().replace("name: triangle", "agents: [{strategy: zic}]"))
    (folder / "links.csv").write_text("from,to,capacity\nA,B,10\n")
    (folder / "study.yaml").write_text(
        "scenario: {network: {file: links.csv}, traffic: {all_pairs: {load: 0}}}"
    )
    for arguments, status in (
        (["run", name, "--out", folder / "out", "--report", "--json"], 0),
        (["check", name, "--json"], 0),
        (["study", folder / "study.yaml", "--out", folder / "study", "--json"], 0),
        (["new", "net.yaml", "--from", folder / "links.csv"], 2),
    ):
        done = subprocess.run([program, *arguments], capture_output=True)
        assert (done.returncode, b"Traceback" in done.stderr) == (status, False), done.stderr
