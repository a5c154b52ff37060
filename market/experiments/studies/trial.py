"""One run of an experiment, packed so that any worker can do it without the user's files."""

import gc
import pickle
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ....agents.faults import AgentError
from ....logs.results.result import Result, read_result
from ....scenarios.errors import InputError
from ....scenarios.restoring import restore
from ....scenarios.scenario import Scenario
from ...engine.plugins.catalogue import Plugin
from ...engine.plugins.pickle_by_value import pickle_with_plugins
from ...solvers.cores import limited_to
from .measures import Row


class Trial(NamedTuple):
    """One run of an experiment, in the form in which it is sent to a worker."""

    run: int
    """The run's number in its experiment, from 1."""
    seed: int
    work: Callable[..., Row]
    """The function that takes the seed, does the run and returns its measures. It must survive pickling.

    If the run is a market, the function also takes `out` and `force`, with which it writes the market's log.
    """


class BatchResult(NamedTuple):
    """What a worker sends back for a batch of trials."""

    rows: list[Row]
    """A row of results for each run of the batch that the worker had time for, in order. At least one."""
    seconds: float
    """The time that the worker spent on the batch."""


def pack(scenario: Scenario, plugins: Sequence[Plugin], *more: Any) -> bytes:
    """Pickle a resolved scenario, its plug-ins and any further objects that a worker needs."""
    return pickle_with_plugins(plugins, (scenario.to_dict(), plugins, *more))


def unpack(packed: bytes, seed: int) -> tuple[Any, ...]:
    """Return the arguments that `pack` was given, with the scenario's seed replaced by this one."""
    written, *rest = pickle.loads(packed)
    return restore({**written, "seed": seed}), *rest


def attempt(trial: Trial) -> Row:
    """Do one run of an experiment and return its row of results. An exception gives a `failed` row."""
    try:
        return {"status": "ok", **trial.work(trial.seed)}
    except (AgentError, InputError) as error:
        return failed_row(str(error))
    except Exception as error:
        return failed_row(f"{type(error).__name__}: {error}")


def attempt_batch(trials: Sequence[Trial], most_seconds: float, cores: int = 1) -> BatchResult:
    """Attempt trials in turn, each on up to `cores` cores, and start no more after `most_seconds`."""
    start = time.perf_counter()
    rows = []
    for trial in trials:
        with limited_to(cores):
            rows.append(attempt(trial))
        if time.perf_counter() - start >= most_seconds:
            break
    seconds = time.perf_counter() - start
    gc.collect(1)  # A finished market is full of cycles, and a large one should not wait for the next to end.
    return BatchResult(rows, seconds)


def failed_row(cause: str) -> Row:
    return {"status": "failed", "error": cause}


def run_with_log(trial: Trial, folder: Path, force: bool) -> Result:
    """Do one market run of an experiment in this process, log it to `run-N`, and return its result."""
    out = folder / f"run-{trial.run}"
    trial.work(trial.seed, out, force)
    return read_result(out)
