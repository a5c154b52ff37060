"""One run of a study, packed so that any worker can do it without the user's files."""

import gc
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ....agents.faults import AgentError
from ....scenarios.errors import InputError
from ....scenarios.scenario import Scenario, restore
from ...engine.plugins.catalogue import Plugin
from ...engine.plugins.shipping import dumps_with
from ...solvers.cores import limited_to
from .measures import Row


class Trial(NamedTuple):
    run: int
    seed: int
    work: Callable[..., Row]
    """Given the seed, it does the run and returns its measures. It is pickled, with all that it needs.

    One that holds a market also takes `out` and `force`, to write its log.
    """


def pack(scenario: Scenario, plugins: Sequence[Plugin], *more: Any) -> bytes:
    return dumps_with(plugins, (scenario.to_dict(), plugins, *more))


def unpack(packed: bytes, seed: int) -> tuple[Any, ...]:
    """What `pack` was given, with this seed for the scenario."""
    written, *rest = pickle.loads(packed)
    return restore({**written, "seed": seed}), *rest


def attempt(trial: Trial) -> Row:
    """What a worker does. A run that fails is a row too."""
    try:
        row = {"status": "ok", **trial.work(trial.seed)}
    except (AgentError, InputError) as error:
        row = failure(str(error))
    except Exception as error:
        row = failure(f"{type(error).__name__}: {error}")
    return row


class Answer(NamedTuple):
    """The rows of a batch's first runs, of which there is at least one, and the time that they took."""

    rows: list[Row]
    seconds: float


def attempt_batch(trials: Sequence[Trial], most_seconds: float, cores: int = 1) -> Answer:
    """Attempt the runs in turn on so many cores, and leave the rest once `most_seconds` have passed."""
    start = time.perf_counter()
    rows = []
    for trial in trials:
        with limited_to(cores):
            rows.append(attempt(trial))
        if time.perf_counter() - start >= most_seconds:
            break
    seconds = time.perf_counter() - start
    gc.collect(1)  # A finished market is full of cycles, and a large one should not wait for the next to end.
    return Answer(rows, seconds)


def failure(cause: str) -> Row:
    return {"status": "failed", "error": cause}
