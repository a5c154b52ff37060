"""Finds a table's header, and what its columns mean."""

import re
from collections.abc import Iterable
from itertools import accumulate, pairwise, zip_longest
from typing import NamedTuple

from ...errors import InputError, listing
from ...text.rates import bytes_cause, means_bytes
from ...text.unit_mentions import Unit, as_unit, trailing_unit
from ..source import Named
from . import vocabulary as known
from .cells import Grid, is_amount, is_blank, is_total
from .meanings import Fit, Heading, heading_of, split_unit

HEADER_WITHIN = 30
NO_COLUMN = "none"
"""Given as a heading, it says that no column has that meaning."""


class Header(NamedTuple):
    row: int
    columns: dict[str, list[int]]
    """The columns that could have each meaning. A matrix has none."""
    named: dict[str, str] = {}
    """The headings that the user named and that it has, by key."""
    texts: list[str] | None = None
    """Its headings, if they are joined from this row and the next."""


def quoted(headings: Iterable[str]) -> str:
    return listing((f"`{' '.join(heading[:60].split())}`" for heading in headings if heading), 40)


def how_to_name(*keys: str) -> str:
    written = ", ".join(f"{key}: HEADING" for key in keys)
    flags = " ".join(f"--column {key}=HEADING" for key in keys)
    return f"`columns: {{{written}}}` beside `file`, or `xfg new {flags}`"


def unit_of(heading: str, line: int | None) -> Unit:
    unit = heading_of(heading).unit
    if unit and unit.lower() not in ("unit", "units") and not as_unit(unit):
        cure = bytes_cause(unit) if means_bytes(unit) else "use erlangs or one such as Mbit/s"
        raise InputError(f"the column `{heading}` is not in a known unit; {cure}", line=line)
    return as_unit(unit)


def find_header(grid: Grid, named: Named = ()) -> Header | None:
    """The header of a list, or of a matrix whose top and side name mostly the same nodes."""
    for row, (_, cells) in enumerate(grid[:HEADER_WITHIN]):
        names, below = _top_and_side(grid, row)
        if len(names & below) > max(1, len(names) / 2):
            return Header(row, {})
        joined = _joined(cells, grid[row + 1][1]) if row + 1 < len(grid) else None
        for texts in filter(None, (joined, cells)):
            header = _list_header(row, texts, named)
            if {"from", "to"} <= header.columns.keys() and not _could_be_data(texts, header):
                return header._replace(texts=joined if texts is joined else None)
    return None


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """The headings of two rows, if the upper one spans columns that the lower one tells apart."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if sum(map(bool, upper)) < 2 or not any(
        left and below and beside and above in ("", left)
        for (left, beside), (above, below) in pairwise(pairs)
    ):
        return None
    parts = [heading_of(cell) for cell in lower if cell]
    if (
        any(is_amount(cell) and not heading_of(cell).period for cell in lower)
        or any(part.meaning == "end" and part.fit == Fit.PLAIN for part in parts)
        or 3 * sum(bool(part.meaning) for part in parts) < 2 * len(parts)
    ):
        return None
    spans = accumulate((above for above, _ in pairs), lambda last, above: above or last)
    return [
        f"{span} {below}".strip() if below else above
        for span, (above, below) in zip(spans, pairs, strict=True)
    ]


def _could_be_data(cells: list[str], header: Header) -> bool:
    """Nodes may be named `A` or `Core B`, so such ends need a third heading beside them, and no number."""
    first = cells[header.columns["from"][0]]
    if {"from", "to"} <= header.named.keys() or (heading_of(first).fit == Fit.PLAIN and len(first) > 2):
        return False
    if any(one.usual and one.meaning not in ("end", "place") for one in map(heading_of, cells)):
        return False
    numbered = any(is_amount(cell) and not heading_of(cell).period for cell in cells)
    return numbered or not header.columns.keys() - {"from", "to", "end", "harmless"}


def _list_header(row: int, cells: list[str], named: Named) -> Header:
    """A column that the user names has that meaning alone, and no other column has it."""
    chosen = dict[str, list[int]]()
    found = {}
    for key, heading in named:
        if (columns := columns_headed(heading, cells)) or heading.lower() == NO_COLUMN:
            chosen[key] = columns[:1]
            found[key] = heading
    taken = {column for columns in chosen.values() for column in columns}
    columns = columns_of(["" if column in taken else cell for column, cell in enumerate(cells)])
    replaced = chosen.keys() | ({"amount", "load"} if chosen.keys() & {"capacity", "volume"} else set())
    if settled := [column for meaning in sorted(replaced) for column in columns.pop(meaning, ())]:
        columns.setdefault("harmless", []).extend(settled)
    return Header(row, columns | {key: columns for key, columns in chosen.items() if columns}, found)


def columns_headed(heading: str, cells: list[str]) -> list[int]:
    """Letter case and spacing do not count, and the unit may be left out."""
    wanted = heading.casefold().split()
    return [column for column, cell in enumerate(cells) if cell.casefold().split() == wanted] or [
        column for column, cell in enumerate(cells) if split_unit(cell[:100])[0].casefold().split() == wanted
    ]


def find_oblong(grid: Grid, role: str) -> Header | None:
    """The header of any other matrix: names above numbers, with names beside them.

    If top and side share no name, it could be any table of figures. It is then taken only for demands,
    whose nodes the network must know, and only if its corner is no ordinary heading.
    """
    for row, (_, cells) in enumerate(grid[: min(HEADER_WITHIN, len(grid) - 1)]):
        margin = margin_of(grid, row)
        (names, below) = _top_and_side(grid, row)
        corner = "".join(cells[margin : margin + 1])
        first = grid[row + 1][1][margin + 1 :]
        if not names or is_amount(corner) or len(first) >= len(cells) - margin:
            continue
        if 0 < sum(map(is_amount, names)) < len(names) and not any(
            not (is_amount(name) or is_blank(name)) for name in names & below
        ):
            continue  # This is a row of data.
        # In a list, the second column holds nodes.
        if not any(map(is_amount, first)) or not (
            (not corner and names & below) or is_amount(first[0]) or is_blank(first[0])
        ):
            continue
        open_corner = not corner or trailing_unit(corner) or re.match(r"(?i)from|source|src|origin", corner)
        if names & below or (role == "demands" and open_corner):
            return Header(row, {})
    return None


def _top_and_side(grid: Grid, row: int) -> tuple[set[str], set[str]]:
    margin = margin_of(grid, row)
    names = {cell.casefold() for cell in grid[row][1][margin + 1 :] if cell and not is_total(cell)}
    rows = grid[row + 1 : row + 3 + len(names)]
    return names, {cells[margin].casefold() for _, cells in rows if len(cells) > margin}


def columns_of(cells: list[str]) -> dict[str, list[int]]:
    """The columns by meaning. A place that is not one of the two ends is harmless."""
    headings = [heading_of(cell) for cell in cells]
    sides = _sides(headings)
    columns = dict[str, list[int]]()
    if {"1", "2"} <= set(cells) and len({sides[column] for column in sides if headings[column].usual}) < 2:
        sides = {cells.index("1"): 0, cells.index("2"): 1}
    for column, heading in enumerate(headings):
        if column in sides:
            columns.setdefault(("from", "to")[sides[column]], []).append(column)
        elif heading.meaning:
            idle = heading.meaning in ("end", "place") and heading.fit == Fit.PLAIN
            columns.setdefault("harmless" if idle else heading.meaning, []).append(column)
    return columns


def _sides(headings: list[Heading]) -> dict[int, int]:
    """Which end each column holds. Where some pair up, such as A and Z, a lone `source` is no end."""
    ends = {column: one.side for column, one in enumerate(headings) if one.meaning == "end" and one.side}
    sure = {column: end for column, end in ends.items() if headings[column].fit == Fit.PLAIN}

    def paired(ends: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
        present = set(ends.values())
        return {column: end for column, end in ends.items() if (1 - end[0], end[1]) in present}

    usual = {column: end for column, end in sure.items() if headings[column].usual}
    if set(usual.values()) == {known.SIDES["start"], known.SIDES["end"]}:
        usual = {}  # They may be dates.
    sites = {column: end for column, end in paired(sure).items() if headings[column].has(known.SITES)}
    placed = {
        column: end for column, end in ends.items() if headings[column].has(known.SITES | known.ROUTERS)
    }
    near = {column: (0, 0) for column, one in enumerate(headings) if one.meaning == "place"}
    choices = (
        paired(usual) and paired(usual) | sites,
        usual,
        paired(sure),
        paired(ends),
        sure,
        sure | placed,
        sure | near,  # As in `Device` and `Neighbor`.
    )
    chosen = next((one for one in choices if len({side for side, _ in one.values()}) == 2), sure)
    return {column: side for column, (side, _) in chosen.items()}


def margin_of(grid: Grid, row: int) -> int:
    """The number of columns, empty or of times, left of the matrix whose header is at `row`."""
    top = grid[row][1]
    following = grid[row + 1][1] if row + 1 < len(grid) else [" "]
    # A row of units under the header has nothing in the column of names.
    below = [following, *(cells for _, cells in grid[row + 2 : row + 3] if len(cells) > 1)]
    margin = min(next(column for column, cell in enumerate(cells) if cell) for cells in below)
    while margin + 1 < min(len(top), len(following)) and heading_of(top[margin]).meaning == "time":
        if is_amount(following[margin + 1]) and following[margin + 1] not in top:
            break
        if following[margin] in top or is_blank(following[margin + 1]):
            break
        margin += 1
    return margin
