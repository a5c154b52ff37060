"""How commands use the terminal: answers, warnings, progress bars, and what is said after Ctrl-C.

Answers go to standard output, and all else to standard error.
"""

import logging
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

_INTERRUPTED = 130
"""The exit status after Ctrl-C, which by the shells' convention is 128 plus the number of SIGINT."""
_PIPED_WIDTH = 120
"""The width of tables, in characters, when the output is not a terminal. It keeps their rows on one line."""
_CLEAR_PROGRESS_BAR = "\r\x1b[K\x1b[?25h"
"""The terminal codes that erase the present line, and show the cursor that a progress bar hides."""


def warn(message: str) -> None:
    """Print a message on standard error, as it is."""
    print(message, file=sys.stderr, flush=True)


def warn_all(warnings: Iterable[str]) -> None:
    """Print each warning on standard error, after the word "warning"."""
    for warning in warnings:
        warn(f"warning: {warning}")


class _NoticeHandler(logging.Handler):
    """Prints xfg's logging records as the command's other messages are printed, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        warn(label + record.getMessage())


@contextmanager
def showing_notices() -> Iterator[None]:
    """Print xfg's notices, such as that it is compiling, on standard error while the enclosed code runs."""
    from ...scenarios.notices import LOGGER

    logger = logging.getLogger(LOGGER)
    handler = _NoticeHandler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def print_json(data: Any, indent: bool = False) -> None:
    """Print data as JSON on standard output, on one line unless `indent` is set."""
    import orjson

    from ...logs.files import to_json

    sys.stdout.buffer.write(to_json(data, orjson.OPT_INDENT_2 if indent else 0) + b"\n")


def print_answer(as_json: bool, data: Any, parts: Iterable[Any]) -> None:
    """Print a command's answer: `data` as JSON, or else `parts`, which are texts and rich's tables."""
    if as_json:
        print_json(data)
        return
    from rich.console import Console

    width = None if sys.stdout.isatty() else _PIPED_WIDTH
    console = Console(highlight=False, markup=False, emoji=False, width=width)
    for part in parts:
        is_table = hasattr(part, "columns")
        console.print(part, soft_wrap=not is_table)


@contextmanager
def progress_bar(status: Callable[[], tuple[str, float | None]]) -> Iterator[None]:
    """Show a progress bar while the enclosed code runs, if standard error is a terminal.

    `status` is called from another thread at each redrawing. It returns the words to show, and the share of
    the work that is done, or None if that is not known.
    """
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
        bar = ProgressBar(total=None if share is None else 1, completed=share or 0, width=30)
        row = Table.grid(padding=(0, 1))
        row.add_row(bar, Text(words))
        return row

    with Live(console=Console(stderr=True), get_renderable=render, transient=True, redirect_stdout=False):
        yield


@contextmanager
def stopping_cleanly(aftermath: Callable[[], str]) -> Iterator[None]:
    """Turn Ctrl-C, a lost connection or a failed write into a one-line message and an exit status.

    `aftermath` is then called to tidy up, and returns the words that tell the user what is left of the work.
    """
    try:
        yield
    except KeyboardInterrupt:
        warn(f"interrupted; {aftermath()}")
        raise typer.Exit(_INTERRUPTED) from None
    except ConnectionError as error:
        warn(f"{error}; {aftermath()}")
        raise typer.Exit(1) from None
    except OSError as error:
        cause = error.strerror or str(error)
        warn(f"cannot write the output: {cause[:1].lower() + cause[1:]}; {aftermath()}")
        raise typer.Exit(1) from None


@contextmanager
def exiting_on_ctrl_c(aftermath: Callable[[], str]) -> Iterator[None]:
    """On Ctrl-C in the enclosed code, call `aftermath`, print what it returns, and end the process at once.

    A KeyboardInterrupt would not do: raised while compiled code loads, it can be lost and leave a lock held.
    """

    def leave(*_: object) -> None:
        clear_bar = _CLEAR_PROGRESS_BAR if sys.stderr.isatty() else ""
        os.write(2, f"{clear_bar}interrupted; {aftermath()}\n".encode(errors="replace"))
        os._exit(_INTERRUPTED)

    previous = signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
