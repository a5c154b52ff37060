"""`xfg run`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .terminal import Changes, Force, Json, Plugins, ScenarioName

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
    report: Annotated[bool, typer.Option("--report", help="Also write report.html.")] = False,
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
        if market is None or out is None:
            return "the run had not started"
        with suppress(OSError, RuntimeError):
            market.close()
            discard_drafts(out)
        return f"{out / LOG} replays as far as the run got"

    with terminal.stopping_cleanly(aftermath), terminal.exiting_on_ctrl_c(aftermath):
        loaded = load(scenario, seed=seed, set=terminal.parse_changes(changes))
        terminal.warn_all(loaded.warnings)
        from ..engine.market import Market
        from .warming import share_any_compiling

        share_any_compiling(loaded)

        out, named = out or new_folder(loaded.name), out is not None
        try:
            market = Market(loaded, out, force=force, plugins=plugin or ())
        except BaseException:
            with suppress(OSError):
                if not named:
                    out.rmdir()
            raise
        with terminal.progress_bar(market._progress):
            result = market.run()
    from ...logs.results.summary import summarise

    terminal.warn_all(result.warnings[len(loaded.warnings) :])
    ending = [f"\nWritten to {out}"]
    if report:
        from ...logs.report.outputs import write_report

        ending.append(f"Open {write_report(out).resolve()}")
    terminal.answer(json, result.to_dict(), [*summarise(result), *ending])
