"""The commands that do many runs, on several cores or a cluster: `xfg study`, `game` and `failures`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from . import terminal
from .options import Changes, Force, Json, Plugins, Report, ScenarioName, parse_changes

app = typer.Typer()

Jobs = Annotated[int | None, typer.Option(help="Local processes. Default: one for each core it may use.")]
Rerun = Annotated[int | None, typer.Option(metavar="RUN", help="Do one row again, with its log.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar for many runs, and yield `progress(done, total)`, which updates the bar."""
    status: tuple[str, float | None] = "starting", None

    def progress(done: int, total: int) -> None:
        nonlocal status
        status = f"{done:,} of {total:,} runs", done / total

    with (
        terminal.stopping_cleanly(lambda: "the same command goes on from the runs that have finished"),
        terminal.progress_bar(lambda: status),
    ):
        yield progress


def _rerun_and_print(rerun: Callable[[], Any], where: str, json: bool) -> None:
    """Do one run again by calling `rerun`, and print its summary and `where` its output was written."""
    from ...logs.results.summary import summarise

    untouched = "the other runs are untouched"
    with terminal.stopping_cleanly(lambda: untouched), terminal.exiting_on_ctrl_c(lambda: untouched):
        result = rerun()
    terminal.print_answer(json, result.to_dict(), [*summarise(result), f"\nWritten to {where}"])


def _exit_if_failed(count: int, out: Path) -> None:
    """If the count of failed runs is not 0, say where their errors are and exit with status 1."""
    from ...logs.results.study_result import RUNS

    if count:
        terminal.warn(f"{count:,} run(s) failed; the `error` column of {out / RUNS} says why")
        raise typer.Exit(1)


@app.command()
def study(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file or a bundled study.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: runs/ and the study's name.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    rerun: Rerun = None,
    plugin: Plugins = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run a scenario over a grid of values and seeds. A stopped study goes on where it was."""
    from ...logs.results.study_result import summarise_study
    from ..experiments.studies import running

    folder = out or Path("runs", Path(study).stem)
    options = dict[str, Any](plugins=plugin or (), force=force)
    if rerun is not None:
        where = str(folder / f"run-{rerun}")
        _rerun_and_print(lambda: running.rerun(study, folder, rerun, **options), where, json)
        return

    with _showing_progress() as progress:
        done = running.run_study(study, folder, jobs=jobs, scheduler=scheduler, progress=progress, **options)
    terminal.warn_all(done.warnings)
    terminal.print_answer(json, done.to_dict(), [*summarise_study(done), f"\nWritten to {folder}"])
    _exit_if_failed(done.failed, folder)


@app.command()
def game(
    game: Annotated[str, typer.Argument(metavar="GAME", help="A game file or a bundled game.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: runs/ and the game's name.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    rerun: Rerun = None,
    plugin: Plugins = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Find the strategies that selfish or learning agents would choose, and what the market then loses."""
    from ...logs.results.folder import REPORT
    from ...logs.results.game_summary import summarise_game
    from ..experiments.games import running
    from ..experiments.games.design import GameDesign
    from ..experiments.studies.runner import Options

    folder = out or Path("runs", Path(game).stem)
    design = GameDesign(game, plugin or ())
    if rerun is not None:
        where = str(folder / f"run-{rerun}")
        _rerun_and_print(lambda: running.rerun(design, folder, rerun, force), where, json)
        return

    terminal.warn_all(design.warnings)
    terminal.warn(design.forecast())
    with _showing_progress() as progress:
        answer = running.run_design(design, Options(folder, force, jobs, scheduler, progress))
    terminal.warn_all(warning for warning in answer["warnings"] if warning not in design.warnings)
    ending = f"\nWritten to {folder}\nOpen {(folder / REPORT).resolve()}"
    terminal.print_answer(json, answer, [*summarise_game(answer), ending])


@app.command()
def failures(
    scenario: ScenarioName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: runs/NAME-failures.")] = None,
    of: Annotated[str, typer.Option(metavar="links|nodes|groups", help="What fails in turn.")] = "links",
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    rerun: Annotated[
        str | None, typer.Option(metavar="NAME", help="Do one failure again, with its log.")
    ] = None,
    plugin: Plugins = None,
    report: Report = False,
    force: Force = False,
    json: Json = False,
) -> None:
    """Fail each link, node or group in turn, and see what the market can save."""
    from ...logs.report.outputs import write_report
    from ...logs.results.failure_result import FAILURES, WORST_LINKS, read_worst_links, summarise_failures
    from ...logs.results.study_result import read_manifest
    from ...scenarios.loading import load
    from ..experiments.failures.running import rerun_failure, run_failures

    loaded = load(scenario, set=parse_changes(changes))
    folder = out or Path("runs", f"{Path(scenario).stem}-failures")
    options = dict[str, Any](of=of, plugins=plugin or (), force=force)
    if rerun is not None:
        where = f"its run's folder in {folder}"
        _rerun_and_print(lambda: rerun_failure(loaded, folder, rerun, **options), where, json)
        return

    with _showing_progress() as progress:
        rows = run_failures(loaded, folder, jobs=jobs, scheduler=scheduler, progress=progress, **options)
    manifest = read_manifest(folder)
    terminal.warn_all(manifest["warnings"])

    worst = read_worst_links(folder)
    written = f"\nWritten to {folder / FAILURES}"
    if worst:
        written += f" and {WORST_LINKS}"
    parts = [*summarise_failures(loaded.name, rows, worst), written]
    if report:
        parts.append(f"Open {write_report(folder).resolve()}")
    terminal.print_answer(json, {"folder": str(folder), "failures": rows, "worst_links": worst}, parts)
    failed_runs = len(manifest["cells"]) - len(rows)  # A run that raised an error has no row.
    _exit_if_failed(failed_runs, folder)
