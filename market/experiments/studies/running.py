"""Runs a study, or one row of it."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import orjson

from ....logs.files import write_csv
from ....logs.results.result import Result, read_result
from ....logs.results.study_result import MANIFEST, SUMMARY, VERSION, StudyResult, read_study
from ....scenarios.errors import InputError
from ....scenarios.experiment import ExperimentLike
from ....scenarios.population import assign
from ....scenarios.study import Cell, Study
from ....scenarios.text.document import Document
from ....scenarios.text.non_finite import tagged
from ...engine.plugins.catalogue import Plugin, as_shipped
from ...engine.plugins.lineup import Lineup
from .completing import Options, completed
from .fingerprint import fingerprint
from .measures import Row, deviation_measures, measure_names, run_measures
from .store import require_same
from .tally import tally
from .trial import Trial, pack, unpack


def run_study(
    study: ExperimentLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Plugin] = (),
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run a study into the folder `out`, or go on with one that was stopped there.

    It uses `jobs` local processes (default: one for each core that it may use), or the Dask `scheduler` at
    that address. `progress` is called with the numbers of finished runs and of all runs.
    """
    design = _Design(study, plugins)
    with completed(design, Options(Path(out), force, jobs, scheduler, progress)) as store:
        summary = list(tally(lambda cell: store.rows(design.runs_of(cell)), design.manifest))
        write_csv(store.folder / SUMMARY, list(summary[0]), (list(row.values()) for row in summary))
    return read_study(out)


def rerun(
    study: ExperimentLike,
    out: str | os.PathLike[str],
    run: int,
    *,
    plugins: Iterable[Plugin] = (),
    force: bool = False,
) -> Result:
    """Do one row of a study again, writing its log and result to ``out/run-N``."""
    design = _Design(study, plugins)
    folder = Path(out)
    if not 1 <= run <= design.runs:
        raise InputError(f"there is no run {run}; this study has runs 1 to {design.runs}")
    if (folder / MANIFEST).exists():
        require_same(folder, design.manifest, "give the study as it was run")
    [trial] = design.trials([run])
    trial.work(trial.seed, folder / f"run-{run}", force)
    return read_result(folder / f"run-{run}")


class _Design:
    """A study with every cell checked. Runs are numbered from 1, replication fastest."""

    def __init__(self, source: ExperimentLike, plugins: Iterable[Plugin]) -> None:
        self.study = study = Study(source)
        self.plugins = as_shipped(plugins)
        self.replications = study.spec.replications
        self.runs = study.size * self.replications
        self.own_classes: dict[str, type] = {}
        self.cells: list[dict[str, Any]] = []
        self.works: list[tuple[int, Callable[..., Row]]] = []
        measures: dict[str, None] = {}
        self.warnings = warnings = dict.fromkeys(study.document.warnings)
        scenarios = sha256()
        key_groups: dict[str, set[str | None]] = {key: set() for key in study.keys}
        for written in study.cells():
            cell = self._checked(written)
            self.cells.append({key: _plain(value) for key, value in cell.values.items()})
            packed = pack(cell.scenario, self.plugins, cell.deviant and cell.deviant.agents)
            self.works.append((cell.scenario.seed, partial(_run_cell, packed)))
            try:
                measures |= dict.fromkeys(measure_names(cell))
            except InputError as error:
                raise study.blame(error) from None
            for key, names in key_groups.items():
                names.add(written.group_at(key))
            scenarios.update(
                orjson.dumps([cell.scenario.to_dict(), cell.deviant and tagged(cell.deviant.agents)])
            )
        self.manifest = {
            "version": VERSION,
            "name": study.name,
            "keys": study.keys,
            "key_groups": {
                key: name for key, (name, *others) in key_groups.items() if name is not None and not others
            },
            "cells": self.cells,
            "replications": self.replications,
            "measures": list(measures),
            "warnings": list(warnings),
            "fingerprints": {
                "scenario": scenarios.hexdigest(),
                "vary": sha256(orjson.dumps(self.cells)).hexdigest(),
                "replications": self.replications,
                "plug-ins": fingerprint(self.plugins, self.own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def _checked(self, cell: Cell) -> Cell:
        try:
            (lineup := Lineup(cell.scenario, self.plugins)).require_room()
            scenario = lineup.scenario
        except InputError as error:
            raise self.study.blame(error) from None
        self.warnings |= dict.fromkeys([*scenario.warnings, *lineup.warnings])
        self.own_classes = lineup.own_classes | self.own_classes
        if cell.deviant is None:
            return replace(cell, scenario=scenario)
        try:
            lineup = Lineup(replace(cell.deviant, document=Document(None)), self.plugins)
            deviant = lineup.scenario
            if len(deviant.agents) - 1 not in assign(deviant).values():
                raise InputError("it matches no agent")
        except InputError as error:
            raise self.study.document.fault(("deviation",), f"deviation: {error.cause}") from None
        self.own_classes = lineup.own_classes | self.own_classes
        if cause := lineup.muted.get(len(deviant.agents) - 1):
            self.warnings[self.study.document.remark(("deviation",), f"deviation: {cause}")] = None
        return replace(cell, scenario=scenario, deviant=deviant)

    def runs_of(self, cell: int) -> range:
        """Return the numbers of a cell's runs. Cells are numbered from 1 too."""
        first = (cell - 1) * self.replications + 1
        return range(first, first + self.replications)

    def trials(self, numbers: Iterable[int]) -> Iterator[Trial]:
        for run in numbers:
            cell, replication = divmod(run - 1, self.replications)
            seed, work = self.works[cell]
            yield Trial(run, seed + replication, work)

    def labels(self, trial: Trial) -> dict[str, Any]:
        cell, replication = divmod(trial.run - 1, self.replications)
        return {
            "run": trial.run,
            "cell": cell + 1,
            **self.cells[cell],
            "replication": replication + 1,
            "seed": trial.seed,
        }


def _run_cell(packed: bytes, seed: int, out: Path | None = None, force: bool = False) -> Row:
    from ...engine.market import Market

    scenario, plugins, deviation = unpack(packed, seed)
    result = Market(scenario, out, force=force, plugins=plugins).run()
    row = run_measures(scenario, result)
    if deviation:
        deviant = replace(scenario, agents=deviation)
        changed = Market(deviant, out and out / "deviation", force=force, plugins=plugins).run()
        row |= deviation_measures(deviant, result, changed)
    return row


def _plain(value: Any) -> Any:
    """A varied value as one cell of a table."""
    if isinstance(value, list | dict):
        return orjson.dumps(tagged(value)).decode()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
