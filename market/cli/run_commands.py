"""The command `xfg run`, which runs one scenario and writes its output into a folder."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .options import Changes, Force, Json, Plugins, Report, ScenarioName, parse_changes

app = typer.Typer()


@app.command()
def run(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under runs/.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Replace the scenario's seed.")] = None,
    changes: Changes = None,
    plugin: Plugins = None,
    report: Report = False,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run a scenario, and write its result and its transaction log."""
    from ...logs.files import discard_drafts
    from ...logs.journal.reader import LOG
    from ...logs.results.folder import new_folder
    from ...scenarios.loading import load

    market = None

    def aftermath() -> str:
        """Close the log of a run that was cut short, and return a message that says what output remains."""
        if market is None or out is None:
            return "the run had not started"
        with suppress(OSError, RuntimeError):
            market.close()
            discard_drafts(out)
        return f"{out / LOG} replays as far as the run got"

    with terminal.stopping_cleanly(aftermath), terminal.exiting_on_ctrl_c(aftermath):
        loaded = load(scenario, seed=seed, set=parse_changes(changes))
        terminal.warn_all(loaded.warnings)
        # The engine is imported only once the scenario has loaded, so that bad input is reported quickly.
        from ..engine.market import Market
        from .compile_workers import start_workers_on_first_compile

        start_workers_on_first_compile(loaded)

        is_new_folder = out is None
        out = out or new_folder(loaded.name)
        try:
            market = Market(loaded, out, force=force, plugins=plugin or ())
        except BaseException:
            if is_new_folder:
                with suppress(OSError):
                    out.rmdir()
            raise
        with terminal.progress_bar(market._progress):
            result = market.run()

    from ...logs.results.summary import summarise

    # A result's warnings start with the scenario's own, which have been printed.
    terminal.warn_all(result.warnings[len(loaded.warnings) :])
    ending = [f"\nWritten to {out}"]
    if report:
        from ...logs.report.outputs import write_report

        ending.append(f"Open {write_report(out).resolve()}")
    terminal.print_answer(json, result.to_dict(), [*summarise(result), *ending])
