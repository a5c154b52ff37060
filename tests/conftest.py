"""What all tests share.

A test runs its kernels as plain Python, unless it is marked `compiled`. So do the processes that it starts.
A quick run compiles nothing.
"""

import os

# The tests share out the cores themselves. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import json
import pickle
import random
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from xfg.agents.kernels.switch import Switch, switch
from xfg.market.cli import execute
from xfg.market.experiments.studies.batches import HAND_BACK_SECONDS
from xfg.market.experiments.studies.trial import attempt_batch
from xfg.market.experiments.studies.workers import on_processes
from xfg.scenarios.lru_cache import LruCache

gc.set_threshold(100_000)  # Runs and the compiler make many objects, and frequent collections only cost time.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

QUICK_CASES = 2
"""A quick run takes so many cases of each test."""


def pytest_addoption(parser):
    words = "run the first cases of each test that is not marked slow, all as plain Python"
    parser.addoption("--quick", action="store_true", help=words)


def is_compiled(item):
    return item.get_closest_marker("compiled") is not None and not item.config.getoption("quick")


def pytest_collection_modifyitems(config, items):
    # Workers start at different places in the list, so one compiles while another runs plain tests.
    items.sort(key=is_compiled)
    if not config.getoption("quick"):
        return
    cases, chosen = Counter(), []
    for item in items:
        cases[item.function] += 1
        if cases[item.function] <= QUICK_CASES and not item.get_closest_marker("slow"):
            chosen.append(item)
    left_out = {item.path.parent for item in items} - {item.path.parent for item in chosen}
    if left_out and config.args_source == config.ArgsSource.TESTPATHS:
        raise pytest.UsageError(f"a quick run would have no test in {sorted(map(str, left_out))}")
    items[:] = chosen


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    switch.mode = os.environ["XFG_KERNELS"] = "compiled" if is_compiled(item) else "plain"


@pytest.fixture(autouse=True)
def compiler_works():
    """A kernel that numba refuses would otherwise go on as plain Python, and pass."""
    yield
    has_given_up, switch.has_given_up = switch.has_given_up, False
    assert not has_given_up, "a kernel could not be compiled; the warning in the log says why"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def xfg(capsys):
    """Runs a command line in this process."""

    def command(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        answer = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=answer)

    return command


@pytest.fixture
def forget():
    """Empties all that runs share."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("xfg.")]
    stores = [one for module in modules for one in vars(module).values() if isinstance(one, LruCache)]
    assert stores
    return lambda: [store.clear() for store in stores]


@pytest.fixture
def kernels_run(request, monkeypatch, forget):
    """From a call of this on, kernels run "plain", "compiled", or "mixed" at random."""

    def choose(way):
        assert request.node.get_closest_marker("compiled"), "mark the test as compiled"
        forget()
        rng, modes = random.Random(0), ["plain", "compiled"] if way == "mixed" else [way]
        if request.config.getoption("quick") and way != "plain":
            pytest.skip("a quick run compiles nothing")
        monkeypatch.setattr(Switch, "mode", property(lambda _: rng.choice(modes)), raising=False)

    return choose


@pytest.fixture(scope="session")
def program():
    """The installed command, for tests that need a process of its own."""
    return str(Path(sys.executable).with_name("xfg"))


class OwnProcess:
    """A study's `Workers`, whose one worker is this process. Batches are still pickled."""

    def __init__(self):
        self.out = []

    def expect(self, runs):
        pass

    def count(self):
        return 1

    def send(self, batch):
        self.out.append(batch)

    def receive(self):
        batch = self.out.pop(0)
        return [(batch, attempt_batch(pickle.loads(pickle.dumps(batch)), HAND_BACK_SECONDS))]


@pytest.fixture
def no_workers(monkeypatch):
    """Has studies run in this process, unless they ask for several jobs. A worker takes seconds to start."""

    def workers(jobs):
        return on_processes(jobs) if jobs and jobs > 1 else nullcontext(OwnProcess())

    monkeypatch.setattr("xfg.market.experiments.studies.runner.on_processes", workers)
