"""Runs a study, or one of its runs again."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from ....logs.files import write_csv
from ....logs.results.result import Result
from ....logs.results.study_result import MANIFEST, SUMMARY, VERSION, StudyResult, read_study
from ....scenarios.errors import InputError
from ....scenarios.experiments.experiment import ExperimentLike
from ....scenarios.experiments.study import Cell, Study
from ....scenarios.population import assign_rules
from ....scenarios.scenario import Scenario
from ....scenarios.text.document import Document
from ....scenarios.text.non_finite import tagged
from ...engine.plugins.catalogue import Plugin, read_plugins
from ...engine.plugins.lineup import Lineup
from .fingerprint import fingerprint
from .measures import Row, deviation_measures, measure_names, run_measures
from .runner import Options, completed_store
from .store import require_same_fingerprints
from .summary import summary_rows
from .trial import Trial, pack, run_with_log, unpack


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
    """Run a scenario over a grid of values and seeds, or resume such a study where it stopped.

    Every cell (combination of the varied values) is checked before the first run. A run that fails is
    recorded and the rest go on. Calling again tries the failed runs again, and skips the finished ones.

    Args:
        study: A study file, the name of a bundled study, or a dict with a study file's keys. Those are
            `scenario` (a file, an example or a dict), `set` (changes for every run, by dotted key), `vary`
            (a list of values for each dotted key), `replications` (the number of seeds), `seed` (the first
            of them), `deviation` (an agent rule whose gain is measured), `name` and `description`.
        out: The folder for runs.csv, summary.csv, and the files that resuming needs.
        jobs: The number of local processes. The default is one for each core that this process may use.
        scheduler: The address of a Dask scheduler, whose workers then do the runs instead.
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        force: Whether to discard any runs that `out` holds, and start afresh.
        progress: A function to call after each run, with the numbers of finished runs and of all runs.

    Returns:
        An `xfg.logs.StudyResult`. Its `cells` are the rows of summary.csv, with each measure's mean and
        interval, and its `summary()` is the text that `xfg study` prints. `runs` and `failed` count the runs.

    Raises:
        InputError: If the study is not valid, or `out` holds runs of another study and `force` is false.
        ConnectionError: If the cluster fails, or has no workers for two minutes.

    Example:
        >>> study = {"scenario": "triangle", "vary": {"traffic.scale": [1, 2]}, "replications": 2}
        >>> result = run_study(study, "loads")
        >>> len(result.cells), result.failed
        (2, 0)
    """
    design = _StudyDesign(study, plugins)
    with completed_store(design, Options(Path(out), force, jobs, scheduler, progress)) as store:
        summary = list(summary_rows(lambda cell: store.rows(design.runs_of(cell)), design.manifest))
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
    """Do one run of a study again in this process, and write its log and result, which a study does not keep.

    Args:
        study: The study, as it was given to `run_study`. It need not have been run yet.
        out: The study's folder. The run is written to `run-N` inside it.
        run: The run's number, from 1, as in the `run` column of runs.csv.
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        force: Whether to replace a run that is already in `run-N`.

    Returns:
        The run's result. If the study has a `deviation`, this is the run without it, and the run with it is
        written to `run-N/deviation`.

    Raises:
        InputError: If there is no such run, or `out` holds runs of another study.
        AgentError: If a plug-in fails during the run.

    Example:
        >>> result = rerun({"scenario": "triangle", "replications": 3}, "seeds", 2)
        >>> round(result.revenue, 3)
        3.797
    """
    design = _StudyDesign(study, plugins)
    folder = Path(out)
    if not 1 <= run <= design.run_count:
        raise InputError(f"there is no run {run}; this study has runs 1 to {design.run_count}")
    if (folder / MANIFEST).exists():
        require_same_fingerprints(folder, design.manifest, "give the study as it was run")
    [trial] = design.trials([run])
    return run_with_log(trial, folder, force)


class _PackedCell(NamedTuple):
    """One cell (combination of varied values) of a study, with its scenario pickled for the workers."""

    first_seed: int
    """The seed of the first run for one combination of a study's varied values. Each later run adds 1."""
    work: Callable[..., Row]
    """The function that takes a seed, runs one combination of a study's values, and returns measures."""


class _StudyDesign:
    """A checked study, which numbers its runs from 1 and makes the workers' job for each.

    The runs go cell by cell. A cell is one combination of the varied values.
    """

    def __init__(self, source: ExperimentLike, plugins: Iterable[Plugin]) -> None:
        self._study = Study(source)
        self._plugins = read_plugins(plugins)
        self._replications = self._study.spec.replications
        self.run_count = self._study.size * self._replications

        # The rest is gathered cell by cell. A dict of None serves as a set that keeps its order.
        self._cell_values: list[Row] = []
        """Each combination of the study's varied settings, as the value of each key in the tables."""
        self._packed_cells: list[_PackedCell] = []
        self._own_classes: dict[str, type] = {}
        """The user's plug-in classes that any of the study's scenarios uses, by name."""
        self._measures: dict[str, None] = {}
        self._warnings = dict.fromkeys(self._study.document.warnings)
        self._scenarios_hash = sha256()
        self._groups_of_key: dict[str, set[str | None]] = {key: set() for key in self._study.keys}
        """For each setting that the study varies, the names of the agent groups whose rule it changes.

        None stands for a cell in which the setting belongs to no named group.
        """
        for cell in self._study.cells():
            self._add_cell(cell)
        self.manifest = self._make_manifest()

    def _add_cell(self, written: Cell) -> None:
        """Check one combination of the study's varied values, and pickle its scenario for the workers.

        Also record its values, measures and hash for study.json.
        """
        cell = self._checked(written)
        self._cell_values.append({key: _table_value(value) for key, value in cell.values.items()})
        deviant_rules = cell.deviant.agents if cell.deviant else None
        packed = pack(cell.scenario, self._plugins, deviant_rules)
        self._packed_cells.append(_PackedCell(cell.scenario.seed, partial(_run_cell, packed)))

        try:
            self._measures |= dict.fromkeys(measure_names(cell))
        except InputError as error:
            raise self._study.blame(error) from None
        for key, groups in self._groups_of_key.items():
            groups.add(written.group_at(key))
        hashed_rules = None if deviant_rules is None else tagged(deviant_rules)
        self._scenarios_hash.update(orjson.dumps([cell.scenario.to_dict(), hashed_rules]))

    def _checked(self, cell: Cell) -> Cell:
        """Check the scenario for one combination of varied values, and return it with plug-ins resolved.

        Its warnings are recorded. Raises `InputError` at a fault.
        """
        try:
            lineup = Lineup(cell.scenario, self._plugins)
            lineup.require_room()
            scenario = lineup.scenario
        except InputError as error:
            raise self._study.blame(error) from None
        self._warnings |= dict.fromkeys([*scenario.warnings, *lineup.warnings])
        self._own_classes = lineup.own_classes | self._own_classes
        if cell.deviant is None:
            return replace(cell, scenario=scenario)
        return replace(cell, scenario=scenario, deviant=self._checked_deviant(cell.deviant))

    def _checked_deviant(self, deviant: Scenario) -> Scenario:
        """Check the scenario in which a study's `deviation` switches some agents to another strategy.

        Return it with its plug-ins resolved. The switch is its last agent rule, which must match some agent.
        """
        document = self._study.document
        try:
            lineup = Lineup(replace(deviant, document=Document(None)), self._plugins)
            deviant = lineup.scenario
            deviation_rule = len(deviant.agents) - 1
            if deviation_rule not in assign_rules(deviant).values():
                raise InputError("it matches no agent")
        except InputError as error:
            raise document.fault(("deviation",), f"deviation: {error.cause}") from None
        self._own_classes = lineup.own_classes | self._own_classes
        if cause := lineup.muted.get(deviation_rule):
            self._warnings[document.message_at(("deviation",), f"deviation: {cause}")] = None
        return deviant

    def _make_manifest(self) -> dict[str, Any]:
        """Return the content of study.json: the varied values, columns, warnings and hashes of inputs."""
        # A key is labelled with a group only if it changes that group's rule in every cell.
        key_groups = {
            key: group
            for key, (group, *others) in self._groups_of_key.items()
            if group is not None and not others
        }
        return {
            "version": VERSION,
            "name": self._study.name,
            "keys": self._study.keys,
            "key_groups": key_groups,
            "cells": self._cell_values,
            "replications": self._replications,
            "measures": list(self._measures),
            "warnings": list(self._warnings),
            "fingerprints": {
                "scenario": self._scenarios_hash.hexdigest(),
                "vary": sha256(orjson.dumps(self._cell_values)).hexdigest(),
                "replications": self._replications,
                "plug-ins": fingerprint(self._plugins, self._own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def runs_of(self, cell: int) -> range:
        """Return the run numbers of one cell (combination of varied values). Both count from 1."""
        first = (cell - 1) * self._replications + 1
        return range(first, first + self._replications)

    def trials(self, runs: Iterable[int]) -> Iterator[Trial]:
        for run in runs:
            cell_index, replication = divmod(run - 1, self._replications)
            first_seed, work = self._packed_cells[cell_index]
            yield Trial(run, first_seed + replication, work)

    def labels(self, trial: Trial) -> Row:
        cell_index, replication = divmod(trial.run - 1, self._replications)
        return {
            "run": trial.run,
            "cell": cell_index + 1,
            **self._cell_values[cell_index],
            "replication": replication + 1,
            "seed": trial.seed,
        }


def _run_cell(packed: bytes, seed: int, out: Path | None = None, force: bool = False) -> Row:
    """Run one of a study's pickled scenarios with one seed, and return its measures.

    If the study has a `deviation`, which switches some agents' strategy, the scenario is also run with that.
    """
    from ...engine.market import Market

    scenario, plugins, deviant_rules = unpack(packed, seed)
    result = Market(scenario, out, force=force, plugins=plugins).run()
    row = run_measures(scenario, result)
    if deviant_rules:
        deviant = replace(scenario, agents=deviant_rules)
        deviant_out = out / "deviation" if out else None
        deviant_result = Market(deviant, deviant_out, force=force, plugins=plugins).run()
        row |= deviation_measures(deviant, result, deviant_result)
    return row


def _table_value(value: Any) -> Any:
    """Return a varied value in a form that both CSV and JSON hold: a list, dict or infinity becomes text."""
    if isinstance(value, list | dict):
        return orjson.dumps(tagged(value)).decode()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value
