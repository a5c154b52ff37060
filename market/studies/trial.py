"""One run of a study, packed so that any worker can do it without the user's files."""

import gc
import pickle
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...agents.faults import AgentError
from ...scenarios.errors import InputError
from ...scenarios.scenario import restore
from ...scenarios.study import Cell
from ..plugins.catalogue import Plugin
from ..plugins.shipping import dumps_with
from .measures import Row, deviation_measures, run_measures
from .outage import outage_measures, without


class Trial(NamedTuple):
    run: int
    seed: int
    cell: bytes
    """The resolved scenario, its deviation and the plug-ins, pickled."""
    outage: tuple[list[str], bytes] | None = None
    """Links that fail, and the pickled allocation `Before` that."""


def pack(cell: Cell, plugins: Sequence[Plugin]) -> bytes:
    return dumps_with(plugins, (cell.scenario.to_dict(), cell.deviant and cell.deviant.agents, plugins))


def attempt(trial: Trial) -> Row:
    """What a worker does. A run that fails is a row too."""
    try:
        row = {"status": "ok", **carry_out(trial)}
    except (AgentError, InputError) as error:
        row = failure(str(error))
    except Exception as error:
        row = failure(f"{type(error).__name__}: {error}")
    return row


class Answer(NamedTuple):
    """The rows of a batch's first runs, of which there is at least one, and the time that they took."""

    rows: list[Row]
    seconds: float


def attempt_batch(trials: Sequence[Trial], most_seconds: float) -> Answer:
    """Attempt the runs in turn, and leave the rest undone once `most_seconds` have passed."""
    start = time.perf_counter()
    rows = []
    for trial in trials:
        rows.append(attempt(trial))
        if time.perf_counter() - start >= most_seconds:
            break
    seconds = time.perf_counter() - start
    gc.collect(1)  # A finished market is full of cycles, and a large one should not wait for the next to end.
    return Answer(rows, seconds)


def failure(cause: str) -> Row:
    return {"status": "failed", "error": cause}


def carry_out(trial: Trial, out: Path | None = None, force: bool = False) -> Row:
    from ..market import Market

    written, deviation, plugins = pickle.loads(trial.cell)
    scenario = restore({**written, "seed": trial.seed})
    if trial.outage:
        before = pickle.loads(trial.outage[1])
        market = Market(
            scenario := without(scenario, trial.outage[0], before), out, force=force, plugins=plugins
        )
        broken, after = market._revenue_at_start(), market.run()
        return {"stop": after.stop, **outage_measures(scenario, before, broken, after)}
    result = Market(scenario, out, force=force, plugins=plugins).run()
    row = run_measures(scenario, result)
    if deviation:
        deviant = replace(scenario, agents=deviation)
        changed = Market(deviant, out and out / "deviation", force=force, plugins=plugins).run()
        row |= deviation_measures(deviant, result, changed)
    return row
