"""Runs a failure study, which fails each link, node or group of links in turn, or repeats one failure."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import orjson

from ....logs.files import write_csv
from ....logs.results.failure_result import (
    BEFORE,
    COLUMNS,
    FAILURES,
    MEASURES,
    WORST_LINKS,
    read_failures,
    read_worst_links,
)
from ....logs.results.result import RESULT, Result, read_result
from ....logs.results.result_fields import Rows
from ....logs.results.study_result import MANIFEST, VERSION
from ....scenarios.errors import InputError, suggestion
from ....scenarios.loading import ScenarioLike, load
from ....scenarios.resolving.live import plan_alone
from ....scenarios.scenario import Scenario
from ...engine.outages import Parts
from ...engine.outcome.baseline import metric_warnings
from ...engine.plugins.catalogue import Plugin, read_plugins
from ...engine.plugins.lineup import Lineup
from ...engine.running import run
from ..studies.fingerprint import fingerprint
from ..studies.measures import Row
from ..studies.runner import Options, Progress, completed_store
from ..studies.store import require_same_fingerprints
from ..studies.trial import Trial, pack, run_with_log
from .outage import IntactPlan, run_outage


def run_failures(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    of: str = "links",
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Plugin] = (),
    force: bool = False,
    progress: Progress | None = None,
) -> Rows:
    """Fail each link, node or group in turn, and find how much revenue the market saves by trading again.

    The scenario is first run with nothing failed. Each failure then starts from the LSPs of that plan that
    survive it. Any `live` section is not used. A stopped call resumes, as with `run_study`.

    Args:
        scenario: A scenario file, the name of a bundled example, a dict or a loaded `Scenario`.
        out: The folder for failures.csv, worst_links.csv, and under `before` the run with nothing failed.
        of: What fails in turn: "links", "nodes", or the scenario's "groups".
        jobs: The number of local processes. The default is one for each core that this process may use.
        scheduler: The address of a Dask scheduler, whose workers then do the runs instead.
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        force: Whether to discard any runs that `out` holds, and start afresh.
        progress: A function to call after each failure, with the numbers of finished ones and of all.

    Returns:
        The rows of failures.csv, worst first. Each names what `failed`, and has the revenue before the
        failure (`revenue_before`), just after it (`revenue_broken`) and after trading again
        (`revenue_after`). A failure whose run raised an error has no row.

    Raises:
        InputError: If the scenario or `of` is not valid, or `out` holds other runs and `force` is false.

    Example:
        >>> rows = run_failures("triangle", "cuts")
        >>> sorted(row["failed"] for row in rows)
        ['A-B', 'A-C', 'B-C']
    """
    folder = Path(out)
    design = _FailureDesign(load(scenario), of, plugins, folder)
    with completed_store(design, Options(folder, force, jobs, scheduler, progress)):
        rows = read_failures(folder)
        _write_table(folder / FAILURES, list(rows[0] if rows else COLUMNS), rows)
        design.store_intact_run()  # The worst links are found by comparing with that run.
        if worst_links := read_worst_links(folder):
            _write_table(folder / WORST_LINKS, list(worst_links[0]), worst_links)
    return rows


def _write_table(path: Path, columns: Sequence[str], rows: Rows) -> None:
    write_csv(path, list(columns), (list(row.values()) for row in rows))


def rerun_failure(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    which: int | str,
    *,
    of: str = "links",
    plugins: Iterable[Plugin] = (),
    force: bool = False,
) -> Result:
    """Do one failure again in this process, and write the log and result of the trading that follows it.

    Args:
        scenario: The scenario, as it was given to `run_failures`. That need not have been called yet.
        out: The failure study's folder. The run is written to `run-N` inside it.
        which: The name of what fails, or the failure's number in the `run` column of failures.csv.
        of: What fails in turn: "links", "nodes", or the scenario's "groups".
        plugins: The classes and Python files that define what the scenario names, such as strategies.
        force: Whether to replace a run that is already in `run-N`.

    Returns:
        The result of the market that trades again after the failure.

    Raises:
        InputError: If there is no such failure, or `out` holds runs of another scenario or `of`.
        AgentError: If a plug-in fails during the run.

    Example:
        >>> result = rerun_failure("triangle", "one-cut", "A-C")
        >>> [link["id"] for link in result.links if link["capacity"] == 0]
        ['A-C']
    """
    folder = Path(out)
    design = _FailureDesign(load(scenario), of, plugins, folder)
    number = design.run_number(which)
    if (folder / MANIFEST).exists():
        require_same_fingerprints(folder, design.manifest, "give the scenario and --of as they were run")
    [trial] = design.trials([number])
    return run_with_log(trial, folder, force)


def _links_down_by_failure(scenario: Scenario, of: str) -> dict[str, list[str]]:
    """Return the ids of the links that go down with each link, node or group, by the name of what fails."""
    parts = Parts(scenario)
    failures_of = {
        "links": {part.name: [part] for part in parts.links},
        "nodes": {part.name: [part] for part in parts.nodes},
        "groups": {name: parts.named(name) for name in parts.groups},
    }
    failures = failures_of.get(of.lower())
    if failures is None:
        raise InputError(f"of is {of}; give links, nodes or groups")
    if not failures:
        raise scenario.fault((), "the scenario has no `groups`; name some, as in groups: {duct: [A-B, A-C]}")
    return {name: parts.links_down(failed) for name, failed in failures.items()}


class _FailureDesign:
    """The runs of a failure study, one for each failure, numbered from 1."""

    def __init__(self, scenario: Scenario, of: str, plugins: Iterable[Plugin], folder: Path) -> None:
        self._links_down = _links_down_by_failure(scenario, of)
        self._plugins = read_plugins(plugins)
        self._folder = folder
        self._names = list(self._links_down)
        self.run_count = len(self._names)

        plan, left_out = plan_alone(scenario)
        lineup = Lineup(plan, self._plugins)
        lineup.require_room()
        self._scenario = lineup.scenario
        warnings = [*scenario.warnings, *lineup.warnings, *metric_warnings(self._scenario)]
        for key in left_out:
            warnings.append(f"{key}: failures are worked out for the plan alone, so this section is not used")

        self.manifest = {
            "version": VERSION,
            "name": scenario.name,
            "keys": ["failed"],
            "cells": [{"failed": name} for name in self._names],
            "replications": 1,
            "measures": list(MEASURES),
            "warnings": warnings,
            "failures": self._links_down,
            "fingerprints": {
                "scenario": sha256(orjson.dumps(self._scenario.to_dict())).hexdigest(),
                "failures": sha256(orjson.dumps(self._links_down)).hexdigest(),
                "plug-ins": fingerprint(self._plugins, lineup.own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def run_number(self, which: int | str) -> int:
        """Return the run number of the failure that `which` gives by name or number. Names match first."""
        numbers = {name: number for number, name in enumerate(self._names, 1)}
        if isinstance(which, str) and which in numbers:
            return numbers[which]
        if str(which).isdecimal() and 1 <= int(which) <= self.run_count:
            return int(which)
        raise InputError(f"there is no failure `{which}`; {suggestion(str(which), numbers)}")

    def store_intact_run(self) -> None:
        """Run the scenario with nothing failed, into the subfolder `before`, unless that is done already."""
        if not (self._folder / BEFORE / RESULT).exists():
            self._intact_result()

    def _intact_result(self) -> Result:
        """Return the result of the scenario with nothing failed, from the folder if it is stored there."""
        if not (self._folder / MANIFEST).exists():
            # With no manifest, nothing ties the folder's `before` to this scenario.
            return run(self._scenario, plugins=self._plugins)
        stored = self._folder / BEFORE
        if (stored / RESULT).exists():
            return read_result(stored)
        return run(self._scenario, stored, plugins=self._plugins)

    def trials(self, runs: Iterable[int]) -> Iterator[Trial]:
        packed = pack(self._scenario, self._plugins, IntactPlan.of(self._intact_result()))
        for number in runs:
            links = self._links_down[self._names[number - 1]]
            yield Trial(number, self._scenario.seed, partial(run_outage, packed, links))

    def labels(self, trial: Trial) -> Row:
        failed = self._names[trial.run - 1]
        return {"run": trial.run, "cell": trial.run, "failed": failed, "replication": 1, "seed": trial.seed}
