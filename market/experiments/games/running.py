"""Runs a game through all its stages, or does one of its runs again."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import orjson

from ....logs.files import replacing, to_json
from ....logs.report.outputs import write_report
from ....logs.results.folder import REPORT, require_no_input
from ....logs.results.game_result import GAME, GAME_OUTPUTS, VERSION
from ....logs.results.result import Result
from ....logs.results.study_result import JOURNAL, MANIFEST
from ....scenarios import limits
from ....scenarios.errors import InputError
from ....scenarios.experiments.experiment import ExperimentLike
from ....scenarios.scenario import policy_of
from ...engine.plugins.catalogue import Plugin
from ..studies.runner import Options, Progress, open_runner
from ..studies.store import find_stored_row, require_same_fingerprints
from ..studies.trial import run_with_log
from . import diagnostics, outputs
from .design import GameDesign
from .findings import Findings
from .learning_stage import run_learners
from .refinement import fill_table, refine_table
from .run_sequence import RunSequence
from .samples import Samples
from .theory.equilibria import SolvedGame

_MOST_RUNS = 50 * limits.RUNS
"""A generous bound on a game's runs in all its stages. A journal with a higher run number is damaged."""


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
    """Find which strategies selfish players would choose in a market, and what the market then loses.

    The market is run for every way in which the players can choose. The equilibria of that payoff table are
    found, and their regret is measured on fresh seeds. A stopped call resumes, as with `run_study`.

    Args:
        game: A game file, the name of a bundled game, or a dict with a game file's keys.
        out: The folder for game.json, report.html, the tables, and the files that resuming needs.
        jobs: The number of local processes. The default is one for each core that this process may use.
        scheduler: The address of a Dask scheduler, whose workers then do the runs instead.
        plugins: The classes and Python files that define what the game names, such as strategies.
        force: Whether to discard any runs that `out` holds, and start afresh.
        progress: A function to call after each run, with the numbers of finished runs and of all runs that
            are known to be needed so far.

    Returns:
        The content of game.json. Its `equilibria` each have a `mix`, `payoffs`, `efficiency` and `regret`,
        and `truthful` and `cartel` give outcomes to compare them with.

    Raises:
        InputError: If the game is not valid or is too large, or `out` holds other runs and `force` is false.
        AgentError: If any run fails, since a game needs them all.

    Example:
        Two carriers each choose how much of their capacity to offer.

        >>> scenario = {
        ...     "network": {"links": [{"id": "link", "from": "A", "to": "B", "capacity": 3, "count": 2}]},
        ...     "traffic": {"buyers": [{"name": "b", "from": "A", "to": "B", "values": [9, 8, 7, 2, 1]}]},
        ...     "market": {"mechanism": "clearing"},
        ... }
        >>> carriers = {"name": "carrier", "role": "link", "strategy": "linear", "vary": {"quantity": [1, 3]}}
        >>> found = run_game({"scenario": scenario, "players": [carriers], "replications": 1}, "duopoly")
        >>> found["equilibria"][0]["mix"]
        {'carrier': [{'choice': {'quantity': 1}, 'share': 1.0, 'players': 2}]}
    """
    return run_design(GameDesign(game, plugins), Options(Path(out), force, jobs, scheduler, progress))


def run_design(design: GameDesign, options: Options) -> dict[str, Any]:
    """Do all the runs of a checked game, write its tables and report, and return game.json's content."""
    folder = options.folder
    inputs = [*design.game.document.inputs, *design.game.scenario.document.inputs]
    require_no_input([folder / name for name in (*GAME_OUTPUTS, MANIFEST, REPORT)], inputs)
    may_replace_report = options.force or (folder / MANIFEST).exists()
    if (folder / REPORT).exists() and not may_replace_report:
        raise InputError(
            f"it already holds {REPORT}; give another folder, or --force to replace it", str(folder)
        )

    with open_runner(options, design.manifest, _MOST_RUNS) as runner:
        content = _run_stages(design, RunSequence(runner))
        text = to_json(content, orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
        runner.store.write_runs()
        with replacing(folder / GAME, "wb") as file:
            file.write(text)
        write_report(folder, force=options.force)
    return orjson.loads(text)


def _run_stages(design: GameDesign, sequence: RunSequence) -> dict[str, Any]:
    """Do all of a game's runs, write its tables, and return the content of game.json.

    Runs are numbered in the order in which they are asked for, so stored games depend on this order.
    """
    samples = Samples(design, sequence, "table", design.seed, design.replications)
    first_table = fill_table(design, samples)
    table, has_settled = refine_table(design, samples, first_table)
    solved = SolvedGame(table, design.seed)

    first_fresh_seed = design.seed + design.replications
    fresh = Samples(design, sequence, "regret", first_fresh_seed, design.fresh_seed_count)
    findings = Findings(design, table, samples, fresh)
    if solved.equilibria:
        equilibria = findings.with_regret(solved.equilibria)
        least_regret = None
    else:
        equilibria = []
        [least_regret] = findings.with_regret([solved.foremost])
    warnings = [
        *design.warnings,
        *diagnostics.idle_choices(design, (first_table, table)),
        *diagnostics.unlike_players(design, table, solved.foremost, (samples, fresh)),
    ]

    learn = design.game.spec.learn
    learning = run_learners(design, sequence, samples, first_table, learn) if learn else None

    outputs.write_payoffs(sequence.folder, design, table, samples)
    outputs.write_equilibria(sequence.folder, equilibria)
    has_nfg = outputs.write_nfg(sequence.folder, design, table)
    return {
        "version": VERSION,
        "name": design.game.name,
        "seed": design.seed,
        "replications": design.replications,
        "fresh_seeds": design.fresh_seed_count,
        "profiles": len(table.mean_payoffs),
        "runs": sequence.run_count,
        "policy": policy_of(design.game.scenario).name,
        "has_settled": has_settled,
        "has_nfg": has_nfg,
        "warnings": warnings,
        "players": outputs.entry_rows(design, table, solved),
        "equilibria": equilibria,
        "least_regret": least_regret,
        "truthful": findings.truthful(),
        "cartel": findings.cartel(),
        "learning": learning,
        "responses": findings.responses(solved.foremost),
        "matrices": outputs.payoff_matrices(design, first_table, samples),
        "dynamics": outputs.dynamics_paths(solved),
    }


def rerun(design: GameDesign, folder: Path, run: int, force: bool) -> Result:
    """Do one row of a game's runs.csv again, and write its log and result to `run-N` in the folder."""
    if not (folder / JOURNAL).exists():
        raise InputError("no game has been run here; a run's number is in its runs.csv", str(folder))
    require_same_fingerprints(folder, design.manifest, "give the game as it was run")
    row = find_stored_row(folder, run)
    if row is None:
        raise InputError(f"there is no run {run}; runs.csv lists those that were done", str(folder))
    if "splits" not in row:
        raise InputError(f"run {run} is one of learners, who play the table and hold no market", str(folder))

    # JSON has turned the profile's tuples into lists.
    profile = tuple(tuple((tuple(key), count) for key, count in split) for split in row["splits"])
    trial = design.trial(run, profile, row["replication"] - 1, row["seed"])
    return run_with_log(trial, folder, force)
