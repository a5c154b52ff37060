"""The commands that read a finished run's files: `xfg replay`, `diff`, `explain`, `export` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .options import Force, Json

app = typer.Typer()

Log = Annotated[Path, typer.Argument(metavar="LOG", help="A transaction log, or a run's folder.")]


@app.command()
def replay(
    log: Log,
    until: Annotated[int | None, typer.Option(metavar="ROUND", help="Stop after this round.")] = None,
    json: Json = False,
) -> None:
    """Rebuild a run from its log alone, auditing every trade."""
    from ...logs.inspection import replaying

    state = replaying.replay(log, until)
    terminal.warn_all(state.warnings)
    if json:
        terminal.print_json(state.to_dict())
        return

    spare = sum(link["spare"] for link in state.links)
    print("The audit found no fault.")
    print(f"revenue   {state.revenue:,.4f}")
    print(f"rounds    {state.rounds:,}")
    print(f"complete  {str(state.complete).lower()}")
    print(f"links     {len(state.links):,}, with {spare:,} units spare")
    print(f"lsps      {len(state.lsps):,}")
    if state.live:
        payoffs = sum(state.live["payoffs"].values())
        kept = state.live["auctioneer"]
        print(
            f"payoffs   {payoffs:,.4f} for the agents, and {kept:,.4f} for the auctioneer, per unit of time"
        )
    elif all(row.get("payoff") is not None for row in state.agents):
        payoffs = sum(row["payoff"] for row in state.agents)
        print(f"payoffs   {payoffs:,.4f} for the agents, and {state.auctioneer:,.4f} for the auctioneer")


@app.command()
def diff(log_a: Log, log_b: Log, json: Json = False) -> None:
    """Find the first trade at which two runs part, and compare their outcomes."""
    from ...logs.inspection import comparing
    from ...logs.inspection.narration import tell_diff

    difference = comparing.diff(log_a, log_b)
    terminal.warn_all(difference["warnings"])
    terminal.print_answer(json, difference, tell_diff(difference))


@app.command()
def explain(
    log: Log,
    source: Annotated[
        str | None, typer.Option("--from", metavar="NODE", help="An aggregate's origin.")
    ] = None,
    target: Annotated[str | None, typer.Option("--to", metavar="NODE", help="Its destination.")] = None,
    traffic_class: Annotated[
        str | None, typer.Option("--class", help="Its class, if there are several.")
    ] = None,
    link: Annotated[str | None, typer.Option(metavar="ID", help="A link, instead of an aggregate.")] = None,
    json: Json = False,
) -> None:
    """Show an aggregate's or a link's trades and final quotes, and which links priced it out."""
    from ...logs.inspection import explaining
    from ...logs.inspection.narration import tell_explanation

    explanation = explaining.explain(log, source, target, traffic_class, link=link)
    terminal.warn_all(explanation["warnings"])
    terminal.print_answer(json, explanation, tell_explanation(explanation))


@app.command()
def export(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its result.json.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: result.graphml beside it.")
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a run's network as GraphML, with each link's use and shadow price."""
    from ...logs.results.result import read_result

    if out is None:
        folder = run if run.is_dir() else run.parent
        out = folder / "result.graphml"
    read_result(run).write_graphml(out, force=force)
    terminal.print_answer(json, {"file": str(out)}, [f"Wrote {out}"])


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run, study, game or failures.")
    ],
    force: Force = False,
    json: Json = False,
) -> None:
    """Write DIR/report.html: one page with the outcome, a replay and charts."""
    from ...logs.report.outputs import write_report

    path = write_report(folder, force=force)
    terminal.print_answer(json, {"file": str(path)}, [f"Open {path.resolve()}"])
