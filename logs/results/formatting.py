"""How figures and tables are shown to a person, alike in the terminal and in the report."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class TextTable(NamedTuple):
    """A table whose cells are ready to be shown, in the terminal or on the report's page."""

    columns: list[str]
    """The heading of each column."""
    rows: list[list[Any]]
    """The cells of each row: texts, or whole numbers."""
    words: int
    """How many of the first columns hold words, and are aligned left. The others hold figures."""


def percent(share: float | None) -> str:
    """Return a share as a percentage with two decimals, or "-" for None."""
    return "-" if share is None else f"{share:.2%}"


def amount(value: float) -> str:
    """Return a number with two decimals, or with four significant digits if it is under 10 in size."""
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"


def optional_amount(value: float | None) -> str:
    """Return a number as text with two decimals (four significant digits if under 10), or "-" for None."""
    return "-" if value is None else amount(value)


def rows_of(columns: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Return a table's rows, given the cells of each of its columns."""
    return [list(row) for row in zip(*columns, strict=True)]


def lower_first(text: str) -> str:
    """Return a label with its first letter in lower case, for use inside a sentence."""
    return text[:1].lower() + text[1:]
