"""The arguments and options that several commands take, as annotations for typer."""

from pathlib import Path
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print the answer as one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output.")]
Report = Annotated[bool, typer.Option("--report", help="Also write report.html.")]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file or a bundled example.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, as in traffic.scale=1.2."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own strategies, valuations or mechanisms."),
]


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    """Turn the KEY=VALUE texts of `--set` into the `set` argument of `load`. Each value is read as YAML."""
    from ...scenarios.errors import InputError
    from ...scenarios.text import yaml_tree

    parsed = {}
    for change in changes or []:
        key, equals, value = change.partition("=")
        if not (key and equals):
            raise InputError(f"--set {change}: give KEY=VALUE, such as traffic.scale=1.2")
        parsed[key.strip()] = yaml_tree.parse(value, f"--set {key}")
    return parsed
