"""Tables with origins down the side and destinations along the top."""

import re
from typing import NamedTuple

from ...errors import InputError, listing
from .cells import (
    BLANKS,
    Entry,
    Grid,
    adds_up,
    is_amount,
    is_blank,
    is_total,
    is_unread,
    name_in,
    require_read,
    size_of,
)
from .headings import Header, margin_of
from .remarks import Remarks

_REMARKS = re.compile(
    r"remarks?|remarques?|notes?|notas?|comments?|commentaires?|kommentare?|(be|an)merkung(en)?"
    r"|average|avg|mean|max|maximum|peak",
    re.IGNORECASE,
)


class _Row(NamedTuple):
    line: int
    name: str
    values: list[str]
    """One for each column."""


def matrix_entries(grid: Grid, header: Header, role: str, remarks: Remarks) -> list[Entry]:
    """R and pandas leave out the corner cell. Columns of times on the left make a series."""
    margin, (top, whole), body = margin_of(grid, header.row), grid[header.row], grid[header.row + 1 :]
    headings = whole[margin:]
    require_read(headings, top)
    if headings[0] and any(cells[margin : margin + 1] == headings[:1] for _, cells in body if cells != whole):
        headings = ["", *headings]
    remarks.texts.append((top, headings[0]))
    targets = [name_in(cell) for cell in headings[1:]]
    series: dict[str, list[_Row]] = {}
    time = ""
    known = {name.casefold() for name in targets}
    for line, cells in body:
        if cells != whole and (row := _row(line, cells, margin, known, len(targets), remarks)):
            time = " ".join(cells[:margin]).strip() or time if any(whole[:margin]) else ""
            series.setdefault(time, []).append(row)
    if len(series) > 1 and role == "links":
        raise InputError("it holds a matrix for each of several times; keep one as the network", line=top)
    entries = [
        entry._replace(time=time) if time else entry
        for time, rows in series.items()
        for entry in _entries(top, targets, rows, remarks)
    ]
    remarks.source.warnings = list(dict.fromkeys(remarks.source.warnings))
    return entries


def _row(
    line: int, cells: list[str], margin: int, known: set[str], width: int, remarks: Remarks
) -> _Row | None:
    """None for a comment or a note."""
    name, *values = cells[margin:] or [""]
    if name_in(name).casefold() not in known:
        if cells[0][:1] == "#" and not is_unread(cells[0]):
            return remarks.leave_out(line, cells, "a comment")
        for _, parts in remarks.other_splits(cells[margin:], width + 1) if len(values) < width else ():
            if all(is_amount(part) or is_blank(part) for part in parts[1:]):
                remarks.note_resplit(line)
                name, *values = parts
                break
        dated = ": " in name and not all(map(is_amount, values))
        if dated or not (any(map(is_amount, values)) or any(map(is_unread, values))):
            return remarks.leave_out_note(line, cells, known, width + 1)
    require_read([name], line)
    if len(values) > width:
        raise InputError(f"the row `{name}` has more cells than the header", line=line)
    return _Row(line, name_in(name), values + [""] * (width - len(values)))


def _entries(top: int, targets: list[str], rows: list[_Row], remarks: Remarks) -> list[Entry]:
    source = remarks.source
    origins = {row.name.casefold() for row in rows}
    columns = [
        column
        for column, name in enumerate(targets)
        if name.casefold() in origins or not _is_remark(name, [row.values[column] for row in rows])
    ]
    if unused := [
        targets[column] for column in sorted({*range(len(targets))} - {*columns}) if targets[column]
    ]:
        source.notes.append(f"these columns are not used: {listing(unused, 12)}")
    rows, columns = _without_totals(top, targets, rows, columns, remarks)
    known = {targets[column].casefold(): targets[column] for column in columns}
    if "" in known or len(known) < len(columns):
        raise InputError("a node along the top of the matrix is missing or repeated", line=top)
    entries = []
    seen = dict[str, None]()
    unknown = 0
    for line, name, values in rows:
        origin = known.get(name.casefold(), name)
        if not origin or origin in seen:
            raise InputError(f"the row `{name}` is repeated" if name else "this row has no node", line=line)
        seen[origin] = None
        require_read((values[column] for column in columns), line)
        for column in columns:
            target = targets[column]
            value = values[column]
            if not is_blank(value) or (value.lower() == "x" and origin != target):
                entries.append(Entry(line, origin, target, value))
            elif origin != target and value not in BLANKS:
                unknown += 1
    source.nodes |= dict.fromkeys([*known.values(), *seen])
    if unknown:
        source.warnings.append(f"{unknown:,} cell(s) such as NaN or n/a count as 0")
    lacking = [f"{name} has no row" for name in known.values() if name not in seen]
    if lacking := lacking + [f"{name} has no column" for name in seen if name.casefold() not in known]:
        source.warnings.append(f"the matrix is not square, and what it lacks counts as 0: {listing(lacking)}")
    return entries


def _is_remark(heading: str, cells: list[str]) -> bool:
    if _REMARKS.fullmatch(heading):
        return True
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled or not heading) and not any(
        is_amount(cell) or is_unread(cell) or (cell[0].isdigit() and " " not in cell) for cell in filled
    )


def _without_totals(
    top: int, targets: list[str], rows: list[_Row], columns: list[int], remarks: Remarks
) -> tuple[list[_Row], list[int]]:
    """A row or column is a total only if it is the sum of the others."""
    across = {row.name.casefold(): row for row in rows}
    down = {targets[column].casefold(): column for column in columns}

    def is_sum(name: str, line: int, cells: list[str], others: list[list[str]]) -> bool:
        sums = [(cell, parts) for cell, parts in zip(cells, others, strict=True) if is_amount(cell)]
        paired = name.casefold() in across and name.casefold() in down
        corner = across[name.casefold()].values[down[name.casefold()]] if paired else ""
        # A node has a row and a column, and sends nothing to itself.
        node = paired and not size_of(corner, ".") > 0
        if node and (is_amount(corner) or not is_total(name)):
            return False
        if all(adds_up(*pair) for pair in sums):
            return (
                is_total(name)
                or sum(sum(size_of(part, ".") > 0 for part in parts) > 1 for _, parts in sums) > 1
            )
        if is_total(name) and not node:
            raise InputError(
                f"`{name}` reads like a total, but does not add up; mend it or remove it", line=line
            )
        return False

    for column in [column for column in columns if is_total(targets[column]) or column == columns[-1]]:
        rest = [other for other in columns if other != column]
        cells = [row.values[column] for row in rows]
        others = [[row.values[other] for other in rest] for row in rows]
        if is_sum(targets[column], top, cells, others):
            columns = [other for other in columns if other != column]
            remarks.texts.append((top, targets[column]))
            remarks.source.warnings.append(f"left out the column `{targets[column]}`, which is a total")
    for row in [row for row in rows if is_total(row.name) or row is rows[-1]]:
        others = [[other.values[column] for other in rows if other is not row] for column in columns]
        if is_sum(row.name, row.line, [row.values[column] for column in columns], others):
            rows = [other for other in rows if other is not row]
            remarks.leave_out(row.line, [row.name], "a total")
    return rows, columns
