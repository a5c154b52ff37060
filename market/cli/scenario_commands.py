"""The commands that help to write a scenario: `xfg check`, `examples`, `new` and `schema`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .options import Changes, Force, Json, Plugins, ScenarioName, parse_changes

_ASSUMED_LINE = r"^ *(\S.*?) +# ASSUMED:? (.*)"
"""A regular expression for a line that `xfg new` marked `# ASSUMED` in the scenario file it drafted.

Its two groups are the setting, and the comment that says what was assumed.
"""

app = typer.Typer()


@app.command()
def check(
    scenario: ScenarioName, changes: Changes = None, plugin: Plugins = None, json: Json = False
) -> None:
    """Validate a scenario, and say what was understood."""
    from ...scenarios.loading import load
    from ..engine import running

    loaded = load(scenario, set=parse_changes(changes))
    facts = running.check(loaded, plugins=plugin or ())
    terminal.warn_all(facts["warnings"])
    if json:
        terminal.print_json(facts)
        return

    for key, value in facts.items():
        if isinstance(value, str):
            print(f"{key:<12}{value}")
        elif not isinstance(value, list):
            print(f"{key:<12}{value:,.12g}")
        elif key != "warnings":
            for item in value:
                print(f"{key:<12}{item}")


@app.command()
def examples(json: Json = False) -> None:
    """List the bundled examples."""
    from ...scenarios import loading

    rows = [
        {"name": name, "command": command, "description": description}
        for command in loading.BUNDLED
        for name, description in loading.descriptions(command).items()
    ]
    lines = []
    for row in rows:
        command_line = f"xfg {row['command']} {row['name']}"
        lines.append(f"{command_line:<32}{row['description']}")
    terminal.print_answer(json, {"examples": rows}, lines)


@app.command()
def new(
    file: Annotated[Path | None, typer.Argument(help="Where to write it. Default: standard output.")] = None,
    example: Annotated[str, typer.Option(help="The bundled example to start from.")] = "triangle",
    network: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Your own network file.")
    ] = None,
    traffic: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Its traffic. A folder of matrices makes a live run."),
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The tables' decimal mark, if it is in doubt.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The network's sheet in a workbook.")] = None,
    traffic_sheet: Annotated[str | None, typer.Option(help="The traffic's sheet.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=HEADING",
            help="Which heading is from, to, capacity, metric, status, group, class or volume.",
        ),
    ] = None,
    calls: Annotated[
        bool, typer.Option("--calls", help="Take volumes for random calls, not steady traffic.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as FILE.")] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Start a scenario file, from an example or from your own network."""
    from ...logs.files import write_new
    from ...scenarios.errors import InputError
    from ...scenarios.loading import command_for, load, starter
    from ...scenarios.text import yaml_tree

    file = file or out
    if network:
        from ...scenarios.drafting import Hints, draft

        _refuse_to_overwrite_input(file, [network, *(traffic or ())])
        columns = tuple(map(_parse_column, column or ()))
        hints = Hints(decimal, sheet, traffic_sheet, calls, columns)
        text = draft(network, traffic or [], file and file.parent, hints)
    else:
        for flag, value in (("traffic", traffic), ("calls", calls), ("column", column)):
            if value:
                raise InputError(f"--{flag} goes with --from, which names the network")
        text = starter(example)

    if file:
        write_new(file, text, force)
    # A draft is loaded, to show at once what is doubtful or wrong in the user's files.
    warnings = load(file or yaml_tree.parse(text, "the draft")).warnings if network else []
    terminal.warn_all(warnings)

    if json:
        terminal.print_json({"file": file and str(file), "text": text, "warnings": warnings})
    elif file:
        for setting, assumption in re.findall(_ASSUMED_LINE, text, re.MULTILINE):
            print(f"assumed: {setting.rstrip(':')} ({assumption})")
        next_command = "run" if network else command_for(example)
        print(f"Wrote {file}. Next: xfg {next_command} {file}")
    else:
        print(text.rstrip("\n"))


def _refuse_to_overwrite_input(file: Path | None, inputs: list[Path]) -> None:
    """Raise `InputError` if the scenario would be written over one of the files that it is drafted from."""
    from ...scenarios.errors import InputError

    if file and any(file.resolve() == path.resolve() for path in inputs):
        raise InputError("this is one of the files to read; give another name for the scenario", str(file))


def _parse_column(given: str) -> tuple[str, str]:
    """Split the KEY=HEADING text of `--column` into its key, in lower case, and its heading."""
    from ...scenarios.errors import InputError

    key, _, heading = given.partition("=")
    if not (key.strip() and heading.strip()):
        raise InputError(f'--column {given}: give KEY=HEADING, such as capacity="Port Size"')
    return key.strip().lower(), heading.strip()


@app.command()
def schema(json: Json = False) -> None:
    """Print the JSON Schema of scenario files."""
    from ...scenarios.loading import json_schema

    terminal.print_json(json_schema(), indent=not json)
