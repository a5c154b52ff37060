"""Runs a game, or one of its runs again."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import orjson

from ....logs.files import replacing, to_json
from ....logs.report.outputs import write_report
from ....logs.results.folder import REPORT, require_no_input
from ....logs.results.games.files import GAME, GAME_OUTPUTS, VERSION
from ....logs.results.result import Result, read_result
from ....logs.results.study_result import JOURNAL, MANIFEST
from ....scenarios import limits
from ....scenarios.errors import InputError
from ....scenarios.experiment import ExperimentLike
from ...engine.plugins.catalogue import Plugin
from ..studies.completing import Options, Progress, opened
from ..studies.store import require_same
from . import cautions, exhibits
from .design import Design
from .findings import Findings
from .learned import learned
from .samples import Roster, Samples
from .tabling import refined, table_of
from .theory.equilibria import Solution

_MOST_RUNS = 50 * limits.RUNS
"""In all stages. A journal that has a higher number is damaged."""


def run_game(
    game: ExperimentLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Plugin] = (),
    force: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find a game's equilibria and their regret, write them into the folder `out`, and return game.json.

    It runs and resumes as `run_study` does, but stops with an `AgentError` at a run that fails. `progress` is
    called with the numbers of finished runs and of all runs that are known to be needed so far.
    """
    return carry_out(Design(game, plugins), Options(Path(out), force, jobs, scheduler, progress))


def carry_out(design: Design, options: Options) -> dict[str, Any]:
    folder = options.folder
    inputs = [*design.game.document.inputs, *design.game.scenario.document.inputs]
    require_no_input([folder / name for name in (*GAME_OUTPUTS, MANIFEST, REPORT)], inputs)
    if (folder / REPORT).exists() and not (options.force or (folder / MANIFEST).exists()):
        raise InputError(
            f"it already holds {REPORT}; give another folder, or --force to replace it", str(folder)
        )
    with opened(options, design.manifest, _MOST_RUNS) as runner:
        text = to_json(_played(design, Roster(runner)), orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
        runner.store.write_runs()
        with replacing(folder / GAME, "wb") as file:
            file.write(text)
        write_report(folder, force=options.force)
    return orjson.loads(text)


def _played(design: Design, roster: Roster) -> dict[str, Any]:
    """Do all the runs, write the tables, and return the content of game.json."""
    samples = Samples(design, roster, "table", design.seed, design.seeds)
    first = table_of(design, samples)
    table, has_settled = refined(design, samples, first)
    solution = Solution(table, design.seed)
    fresh = Samples(design, roster, "regret", design.seed + design.seeds, design.fresh_seeds)
    findings = Findings(design, table, samples, fresh)
    checked = findings.checked(solution.equilibria or [solution.foremost])
    equilibria = checked if solution.equilibria else []
    warnings = [
        *design.warnings,
        *cautions.idle_choices(design, (first, table)),
        *cautions.unlike_players(design, table, solution.foremost, (samples, fresh)),
    ]
    section = design.game.spec.learn
    learning = section and learned(design, roster, samples, first, section)
    exhibits.write_payoffs(roster.folder, design, table, samples)
    exhibits.write_equilibria(roster.folder, equilibria)
    return {
        "version": VERSION,
        "name": design.game.name,
        "seed": design.seed,
        "replications": design.seeds,
        "fresh_seeds": design.fresh_seeds,
        "profiles": len(table.mean_payoffs),
        "runs": roster.runs,
        "has_settled": has_settled,
        "has_nfg": exhibits.write_nfg(roster.folder, design, table),
        "warnings": warnings,
        "players": exhibits.entry_rows(design, table, solution),
        "equilibria": equilibria,
        "least_regret": None if equilibria else checked[0],
        "truthful": findings.truthful(),
        "cartel": findings.cartel(),
        "learning": learning,
        "responses": findings.responses(solution.foremost),
        "matrices": exhibits.matrices(design, first, samples),
        "dynamics": exhibits.dynamics(solution),
    }


def rerun(design: Design, folder: Path, run: int, force: bool) -> Result:
    """Do one row of a game's runs.csv again, writing its log and result to ``folder/run-N``."""
    if not (folder / JOURNAL).exists():
        raise InputError("no game has been run here; a run's number is in its runs.csv", str(folder))
    require_same(folder, design.manifest, "give the game as it was run")
    with (folder / JOURNAL).open("rb") as journal:
        line = next((line for line in journal if line.startswith(b'{"run":%d,' % run)), None)
    if not (line and line.endswith(b"\n")):
        raise InputError(f"there is no run {run}; runs.csv lists those that were done", str(folder))
    if "splits" not in (row := orjson.loads(line)):
        raise InputError(f"run {run} is one of learners, who play the table and hold no market", str(folder))
    profile = tuple(tuple((tuple(key), count) for key, count in split) for split in row["splits"])
    trial = design.trial(run, profile, row["replication"] - 1, row["seed"])
    trial.work(trial.seed, folder / f"run-{run}", force)
    return read_result(folder / f"run-{run}")
