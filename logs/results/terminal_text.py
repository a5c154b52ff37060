"""Builds a summary's tables and paragraphs with the rich library, and renders a summary as plain text."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

_WIDTH = 100
"""The number of characters to which a summary's paragraphs, and all of its plain text, are wrapped."""


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1) -> Table:
    """Return a plain table with a blank line above it. No cell is read as markup.

    The first `words` columns hold words, and are aligned left. The others are aligned right.
    """
    result = Table(box=None, padding=(0, 2, 0, 0), pad_edge=False)
    for index, column in enumerate(columns):
        heading = Text(f"\n{column}" if index == 0 else column)
        result.add_column(heading, justify="left" if index < words else "right", overflow="fold")
    for row in rows:
        cells = [f"{cell:,}" if type(cell) is int else str(cell) for cell in row]
        result.add_row(*map(Text, cells))
    return result


def wrapped(text: str) -> str:
    """Return text broken into lines of a summary's width, but never at a hyphen, as in a link's id."""
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def paragraph(text: str) -> Text:
    """Return text wrapped to a summary's width, with a blank line above it."""
    return Text("\n" + wrapped(text))


def as_text(parts: Iterable[RenderableType]) -> str:
    """Return the parts of a summary as plain text, with no colours and no trailing spaces."""
    output = io.StringIO()
    console = Console(file=output, width=_WIDTH, color_system=None, force_jupyter=False)
    for part in parts:
        console.print(part)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
