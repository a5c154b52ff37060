"""A run is a good neighbour: its notices can be filtered, and its threads and memory are bounded."""

import logging
import os
import threading

import pandas as pd
import pytest
import structlog
from samples import INPUTS, random_scenario

from xfg.agents import Strategy
from xfg.market import check, run, run_study
from xfg.market.experiments.studies import workers
from xfg.market.solvers.cores import cores, limited_to
from xfg.scenarios import InputError, limits
from xfg.scenarios.notices import notify, notify_once


def test_a_notice_is_a_standard_record_that_a_program_can_filter(caplog, capsys):
    notify(logging.WARNING, "studies", "100% of workers are away", address="here")
    (record,) = caplog.records
    assert (record.name, record.getMessage()) == ("xfg.studies", "100% of workers are away")
    assert record.address == "here"
    with caplog.at_level(logging.ERROR, "xfg"):
        notify(logging.WARNING, "studies", "hidden")
    assert len(caplog.records) == 1
    assert capsys.readouterr() == ("", "")
    assert not structlog.is_configured()


@pytest.mark.slow
def test_the_workers_notices_reach_the_studys_own_process_once(caplog, capfd, monkeypatch):
    notify_once.cache_clear()
    monkeypatch.setenv("XFG_KERNELS", "fast")
    run_study({"scenario": "triangle", "replications": 4}, "out", jobs=2)
    assert [(record.name, record.levelname) for record in caplog.records] == [("xfg.kernels", "WARNING")]
    assert "XFG_KERNELS=fast has no effect" in caplog.text
    assert capfd.readouterr().err == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("machine", "jobs", "runs", "share"), [(16, None, 2, 8), (16, 2, 2, 1), (2, 8, 2, 1), (4, 8, 1, 4)]
)
def test_workers_share_out_the_jobs_or_the_cores(machine, jobs, runs, share, monkeypatch):
    class Counting(Strategy):
        def bid(self, value, agent):
            raise ValueError(f"{cores()} and {os.environ['OPENBLAS_NUM_THREADS']}.")

    monkeypatch.setattr(workers, "cores", lambda: machine)
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    study = {"scenario": "triangle", "set": {"agents": [{"strategy": "Counting"}]}, "replications": runs}
    run_study(study, "out", jobs=jobs, plugins=[Counting])
    errors = pd.read_csv("out/runs.csv").error
    assert len(errors) == runs
    assert all(f"{share} and {share}." in error for error in errors)


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize("share", [1, 2])
def test_a_large_network_keeps_to_its_share_of_the_cores(share, monkeypatch, forget):
    ours = set(threading.enumerate())
    most = [0]
    start = threading.Thread.start

    def counted(thread):
        start(thread)
        busy = [one for one in threading.enumerate() if one not in ours and one.name != "xfg-highs"]
        most[0] = max(most[0], len(busy))

    monkeypatch.setattr(threading.Thread, "start", counted)
    forget()
    with limited_to(share):
        run(random_scenario(1, nodes=300, links=600, demands=900, market={"max_rounds": 1}))
    # Beside the threads that look for routes, there is the one that waits for them.
    assert most[0] == 0 if share == 1 else 0 < most[0] <= share + 1


def test_a_latency_that_would_fill_the_memory_is_refused_by_name():
    file = INPUTS / "running/long-latency.yaml"
    for action in (check, run):
        with pytest.raises(InputError, match=r"long-latency.yaml:4: .* latency about 10,000,000 quotes"):
            action(file)
    # Quotes that could only arrive after the session are never sent.
    assert run(file, set={"market.params": {"duration": 100, "latency": 1e15}}).rounds == 0


def test_the_latency_is_checked_against_a_default_duration_too(monkeypatch):
    monkeypatch.setattr(limits, "QUOTES_IN_FLIGHT", 100)
    with pytest.raises(InputError, match="with this latency about 200 quotes"):
        run(INPUTS / "running/long-latency.yaml", set={"market.params": {"latency": 10}})
