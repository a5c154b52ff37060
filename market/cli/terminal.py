"""Options and output that several commands share."""

import logging
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print the answer as one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output.")]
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


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn_all(warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(f"warning: {warning}")


class _Notices(logging.Handler):
    """Prints notices as the command's other messages are printed, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        warn(label + record.getMessage())


@contextmanager
def showing_notices() -> Iterator[None]:
    """Show all notices on the terminal while a command runs."""
    from ...scenarios.notices import LOGGER

    logger = logging.getLogger(LOGGER)
    handler = _Notices()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def print_json(answer: Any, indent: bool = False) -> None:
    import orjson

    from ...logs.files import to_json

    sys.stdout.buffer.write(to_json(answer, orjson.OPT_INDENT_2 if indent else 0) + b"\n")


def answer(as_json: bool, data: Any, parts: Iterable[Any]) -> None:
    """Print a command's answer: `data` as JSON, or else `parts` for a person."""
    if as_json:
        print_json(data)
        return
    from rich.console import Console

    console = Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 120)
    for part in parts:
        console.print(part, soft_wrap=not hasattr(part, "columns"))


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    from ...scenarios.errors import InputError
    from ...scenarios.text import yaml_tree

    parsed = {}
    for change in changes or []:
        key, equals, value = change.partition("=")
        if not (key and equals):
            raise InputError(f"--set {change}: give KEY=VALUE, such as traffic.scale=1.2")
        parsed[key.strip()] = yaml_tree.parse(value, f"--set {key}")
    return parsed


@contextmanager
def progress_bar(status: Callable[[], tuple[str, float | None]]) -> Iterator[None]:
    """On a terminal, show what `status` returns: some words, and the share that is done if it is known."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def render() -> Table:
        words, share = status()
        row = Table.grid(padding=(0, 1))
        row.add_row(
            ProgressBar(total=None if share is None else 1, completed=share or 0, width=30), Text(words)
        )
        return row

    with Live(console=Console(stderr=True), get_renderable=render, transient=True, redirect_stdout=False):
        yield


@contextmanager
def stopping_cleanly(aftermath: Callable[[], str]) -> Iterator[None]:
    """Turn Ctrl-C and a failed write into one line that says what is left."""
    try:
        yield
    except KeyboardInterrupt:
        warn(f"interrupted; {aftermath()}")
        raise typer.Exit(130) from None
    except ConnectionError as error:
        warn(f"{error}; {aftermath()}")
        raise typer.Exit(1) from None
    except OSError as error:
        cause = error.strerror or str(error)
        warn(f"cannot write the output: {cause[:1].lower() + cause[1:]}; {aftermath()}")
        raise typer.Exit(1) from None


@contextmanager
def exiting_on_ctrl_c(rescue: Callable[[], str]) -> Iterator[None]:
    """On Ctrl-C, call `rescue`, say what it returns, and end the process.

    A KeyboardInterrupt would not do: raised while compiled code loads, it can be lost and leave a lock held.
    """

    def leave(*_: object) -> None:
        clear_bar = "\r\x1b[K\x1b[?25h" if sys.stderr.isatty() else ""
        os.write(2, f"{clear_bar}interrupted; {rescue()}\n".encode(errors="replace"))
        os._exit(130)

    previous = signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
