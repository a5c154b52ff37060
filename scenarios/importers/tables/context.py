"""Deals with the lines of a table that are not ordinary rows: notes, and rows with another separator."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass

from ...errors import InputError
from ...text.times import names_a_month
from ...text.unit_mentions import Unit
from ..source import Source
from .cells import DELIMITERS, is_amount, is_total

_LONGEST_NOTE = 500
"""Only this many characters of a table's apparent footnote are checked for being a misread data row."""


@dataclass
class TableContext:
    """This record holds what the code that reads one table shares: its delimiter, warnings and unit clues."""

    source: Source
    """The record of imported links and demands that the table is read into, which collects the warnings."""
    delimiter: str | None
    """The character that separates the table's cells, or None if the table is not from a text file."""
    unit_texts: list[tuple[int | None, str]]
    """The titles, notes and other texts around the table that may name its unit, as (line number, text)."""
    implied_unit: Unit = None
    """What the table's plain numbers count if nothing names a unit, such as erlangs under `Load`."""

    def leave_out(self, line: int, cells: list[str], what: str) -> None:
        """Warn that a table's line is skipped as being `what`, such as "a total".

        The line's text is kept, since it may name the unit of the table's numbers.
        """
        self.unit_texts.append((line, " ".join(filter(None, cells))))
        self.source.warnings.append(f"left out line {line}, which is {what}")

    def leave_out_note(self, line: int, cells: list[str], nodes: Container[str], width: int) -> None:
        """Skip a table's line as a footnote, or raise `InputError` if it could be a badly separated row.

        `nodes` holds the known nodes' names in lower case, and `width` is the number of cells in a row.
        """
        text = " ".join(filter(None, cells))
        if _could_be_a_row(text, nodes, width):
            raise InputError(
                f"`{text[:60]}` could be a row, but does not fit the header; "
                "separate its cells as in the other rows, or start it with # if it is a note",
                line=line,
            )
        self.leave_out(line, cells, "a note")

    def other_splits(self, cells: list[str], width: int) -> Iterator[tuple[str, list[str]]]:
        """Yield each delimiter but the table's own that splits a line into `width` cells, with the cells.

        Last comes a split at any mixture of separators, which is reported as one at spaces.
        """
        text = (self.delimiter or " ").join(cells)
        for delimiter in DELIMITERS:
            if delimiter == self.delimiter:
                continue
            parts = text.split(maxsplit=width - 1) if delimiter == " " else text.split(delimiter)
            if len(parts) == width:
                yield delimiter, [part.strip().strip('"') for part in parts]

        parts = re.split(r"[\s,;|]+", text, maxsplit=width - 1)
        if len(parts) == width:
            yield " ", parts

    def warn_of_other_separator(self, line: int) -> None:
        self.source.warnings.append(
            f"line {line} has another separator than the header, and is read as a row"
        )


def _could_be_a_row(text: str, nodes: Container[str], width: int) -> bool:
    """Return whether a table's line that looks like a footnote might be a data row of `width` cells."""
    pieces = re.split(r"""[\s,;|:"'>→]+""", text.casefold()[:_LONGEST_NOTE])
    words = [piece for piece in pieces if piece] or [""]
    ends_in_amount = is_amount(words[-1]) or is_amount(" ".join(words[-2:]))
    if _names_a_node_early(words, nodes) and (ends_in_amount or len(words) <= 2):
        return True

    # A list's row has one amount. A matrix's row is all amounts, apart from its node.
    has_shape_of_row = len(words) == width and sum(map(is_amount, words)) in (1, width - 1, width)
    is_date_or_total = ":" in text or names_a_month(text) or is_total(words[0])
    return ends_in_amount and has_shape_of_row and not is_date_or_total


def _names_a_node_early(words: list[str], nodes: Container[str]) -> bool:
    """Return whether a known node is named within a line's first three words, as in `New York` or `A-B`."""
    openings = [" ".join(words[:count]) for count in (1, 2, 3)]
    before_dash = re.split("[-–/]", words[0])[0]
    later_words = [word for word in words[1:3] if not word.isdecimal()]
    return any(name in nodes for name in (*openings, before_dash, *later_words))
