"""A Dask cluster that goes wrong, on this machine's loopback."""

import importlib.metadata
import itertools
import os
import time

import dask.config
import pandas as pd
import pytest
from distributed import Client, Future, KilledWorker, LocalCluster

from xfg.agents import Strategy
from xfg.market import run_study
from xfg.market.experiments.studies import batches, cluster
from xfg.scenarios import InputError

pytestmark = pytest.mark.slow

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}


@pytest.fixture(autouse=True)
def patient_cluster():
    """Keep a LocalCluster from closing a worker for good while it restarts.

    The cluster looks for a dead worker once, after this timeout. If the worker has by then come back and
    died again, it counts as never having returned, and its nanny is closed.
    """
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}):
        yield


def test_only_the_run_that_kills_its_worker_is_blamed():
    class Fatal(Strategy):
        def __init__(self, fatal):
            self.fatal = fatal

        def bid(self, value, agent):
            time.sleep(0.1)
            return os._exit(1) if self.fatal else value

    study = {
        "scenario": "triangle",
        "set": {"agents": [{"role": "lsp", "strategy": "Fatal"}]},
        "vary": {"agents.0.params.fatal": [False, True, False, False]},
    }
    with LocalCluster(
        n_workers=1, threads_per_worker=2, scheduler_kwargs={"allowed_failures": 1}, **LOCAL
    ) as workers:
        run_study(study, "out", scheduler=workers.scheduler_address, plugins=[Fatal])
    assert pd.read_csv("out/runs.csv").status.tolist() == ["ok", "failed", "ok", "ok"]


@pytest.mark.parametrize("mishap", [TimeoutError(), KilledWorker("batch", None, 3)], ids=["late", "lost"])
def test_an_answer_that_goes_missing_on_its_way_is_had_again(monkeypatch, mishap):
    """A worker can die between finishing a batch and handing over its answer."""
    result = Future.result
    fetches = itertools.count()

    def unlucky(future, timeout):
        if next(fetches) in (0, 6):
            raise mishap
        return result(future, timeout)

    monkeypatch.setattr(Future, "result", unlucky)
    monkeypatch.setattr(batches, "BATCH_SECONDS", 1e6)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as workers:
        run_study({"scenario": "triangle", "replications": 30}, "out", scheduler=workers.scheduler_address)
    assert pd.read_csv("out/runs.csv").status.tolist() == ["ok"] * 30


def test_a_cluster_with_no_workers_says_so_and_gives_up(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS", 1)
    with (
        LocalCluster(n_workers=0, **LOCAL) as empty,
        pytest.raises(ConnectionError, match="no workers for 1 s"),
    ):
        run_study({"scenario": "triangle"}, "out", scheduler=empty.scheduler_address)
    assert "no workers; waiting" in caplog.text


def test_a_worker_with_another_release_is_refused():
    with LocalCluster(n_workers=1, **LOCAL) as workers, Client(workers, set_as_default=False) as client:
        client.run(lambda: setattr(importlib.metadata, "version", lambda name: "0.0.1"))
        with pytest.raises(InputError, match=r"a worker has xfg-market 0\.0\.1"):
            run_study({"scenario": "triangle"}, "out", scheduler=workers.scheduler_address)
