"""Lists that have both ends in one cell, such as `LON-AMS` or `LON -> AMS`."""

import re

from ..source import Named
from .cells import Grid, cell_at, is_amount, is_total
from .headings import HEADER_WITHIN, columns_headed, columns_of
from .meanings import heading_of

_ARROW = re.compile(r"\s*(?:[-=]*>|→)\s*|\s+to\s+", re.IGNORECASE)
_JOINTS = (
    re.compile(r"\s*(?:<[-=]*>|[↔⇄])\s*"),
    _ARROW,
    re.compile(r"\s+[-–—/]\s+"),
    re.compile(r"(?<=\w)(?:--?|–)(?=[^\W\d])"),
)
"""What may stand between the ends, the surest first. `C-17` is a name."""


def with_ends_apart(grid: Grid, named: Named) -> Grid:
    """The grid with two columns for the one that holds pairs of nodes, if just one does, and else nothing."""
    for row, (line, texts) in enumerate(grid[:HEADER_WITHIN]):
        sizes = [columns_headed(heading, texts) for key, heading in named if key in ("capacity", "volume")]
        if not (any(sizes) or columns_of(texts).keys() & {"capacity", "amount", "volume", "load"}):
            continue
        body = [cells for _, cells in grid[row + 1 :] if len(cells) > 1 and not any(map(is_total, cells))]
        if body and not is_amount(texts[0]) and (found := _pair_column(texts, body)):
            column, joint = found
            ends = ("from", "to") if joint is _ARROW else ("A End", "Z End")
            rows = [(number, _parted(cells, column, joint)) for number, cells in grid[row + 1 :]]
            return [*grid[:row], (line, [*texts[:column], *ends, *texts[column + 1 :]]), *rows]
    return []


def _pair_column(texts: list[str], body: list[list[str]]) -> tuple[int, re.Pattern[str]] | None:
    """None if two other columns might be the ends, under headings that are not known."""
    unknown = {
        column
        for column, text in enumerate(texts)
        if heading_of(text).meaning in (None, "end") and not is_amount(cell_at(body[0], column))
    }
    for joint in _JOINTS:
        found = [
            column
            for column in range(len(texts))
            if all(len(ends := joint.split(cell_at(cells, column))) == 2 and all(ends) for cells in body)
        ]
        if len(found) == 1 and len(unknown - {*found}) < 2:
            return found[0], joint
    return None


def _parted(cells: list[str], column: int, joint: re.Pattern[str]) -> list[str]:
    if len(cells) <= max(column, 1):
        return cells
    return [*cells[:column], *(*joint.split(cells[column]), "")[:2], *cells[column + 1 :]]
