"""Fails each link, node or group in turn, as a study."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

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
from ....scenarios.scenario import Scenario
from ...engine.outages import Parts
from ...engine.outcome.baseline import metric_warnings
from ...engine.plugins.catalogue import Plugin, as_shipped
from ...engine.plugins.lineup import Lineup
from ...engine.running import run
from .completing import Options, Progress, completed
from .fingerprint import fingerprint
from .outage import Before, run_outage
from .store import require_same
from .trial import Trial, pack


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
    """Fail each of the links, nodes or groups in turn, and return the rows of failures.csv, worst first.

    It also writes worst_links.csv, and runs and resumes as `run_study` does. A failure whose run failed
    has no row.
    """
    folder = Path(out)
    design = _Failures(load(scenario), of, plugins, folder)
    with completed(design, Options(folder, force, jobs, scheduler, progress)):
        rows = read_failures(folder)
        write_csv(folder / FAILURES, list(rows[0] if rows else COLUMNS), ([*row.values()] for row in rows))
        if not (folder / BEFORE / RESULT).exists():
            design.before()
        if worst := read_worst_links(folder):
            write_csv(folder / WORST_LINKS, list(worst[0]), ([*row.values()] for row in worst))
    return rows


def rerun_failure(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    which: int | str,
    *,
    of: str = "links",
    plugins: Iterable[Plugin] = (),
    force: bool = False,
) -> Result:
    """Do one failure again, by its name or its `run` number, writing its log and result to ``out/run-N``."""
    folder = Path(out)
    design = _Failures(load(scenario), of, plugins, folder)
    numbers = {name: number for number, name in enumerate(design.names, 1)}
    number = numbers.get(which) if isinstance(which, str) else None
    if number is None:
        number = int(which) if str(which).isdecimal() else 0
    if not 1 <= number <= design.runs:
        raise InputError(f"there is no failure `{which}`; {suggestion(str(which), numbers)}")
    if (folder / MANIFEST).exists():
        require_same(folder, design.manifest, "give the scenario and --of as they were run")
    [trial] = design.trials([number])
    trial.work(trial.seed, folder / f"run-{number}", force)
    return read_result(folder / f"run-{number}")


def _outages(scenario: Scenario, of: str) -> dict[str, list[str]]:
    """Returns the links that each failure of this kind takes, by its name."""
    parts = Parts(scenario)
    kinds = {
        "links": {part.name: [part] for part in parts.links},
        "nodes": {part.name: [part] for part in parts.nodes},
        "groups": {name: parts.named(name) for name in parts.groups},
    }
    if of.lower() not in kinds:
        raise InputError(f"of is {of}; give links, nodes or groups")
    if not kinds[of.lower()]:
        raise scenario.fault((), "the scenario has no `groups`; name some, as in groups: {duct: [A-B, A-C]}")
    return {name: parts.links_down(failed) for name, failed in kinds[of.lower()].items()}


class _Failures:
    def __init__(self, scenario: Scenario, of: str, plugins: Iterable[Plugin], folder: Path) -> None:
        self.outages = _outages(scenario, of)
        self.plugins = as_shipped(plugins)
        self.folder = folder
        self.names = list(self.outages)
        self.runs = len(self.outages)
        unused = ["live: failures are worked out for the plan alone, so this section is not used"] * bool(
            scenario.live
        )
        (lineup := Lineup(replace(scenario, live=None), self.plugins)).require_room()
        self.scenario = lineup.scenario
        self.manifest = {
            "version": VERSION,
            "name": scenario.name,
            "keys": ["failed"],
            "cells": [{"failed": name} for name in self.names],
            "replications": 1,
            "measures": list(MEASURES),
            "warnings": [*scenario.warnings, *lineup.warnings, *metric_warnings(self.scenario), *unused],
            "failures": self.outages,
            "fingerprints": {
                "scenario": sha256(orjson.dumps(self.scenario.to_dict())).hexdigest(),
                "failures": sha256(orjson.dumps(self.outages)).hexdigest(),
                "plug-ins": fingerprint(self.plugins, lineup.own_classes.values()),
                "release": version("xfg-market"),
            },
        }

    def before(self) -> Before:
        """From the run with no failure, which is done now unless it is stored."""
        home = self.folder / BEFORE
        home = home if (self.folder / MANIFEST).exists() else None
        result = (
            read_result(home)
            if home and (home / RESULT).exists()
            else run(self.scenario, home, plugins=self.plugins)
        )
        return Before(result.lsps, [row["revenue"] for row in result.aggregates], result.cost, result.links)

    def trials(self, numbers: Iterable[int]) -> Iterator[Trial]:
        packed = pack(self.scenario, self.plugins, self.before())
        for number in numbers:
            links = self.outages[self.names[number - 1]]
            yield Trial(number, self.scenario.seed, partial(run_outage, packed, links))

    def labels(self, trial: Trial) -> dict[str, Any]:
        failed = self.names[trial.run - 1]
        return {"run": trial.run, "cell": trial.run, "failed": failed, "replication": 1, "seed": trial.seed}
