"""Tables with a row for each link or demand."""

import re
from collections import defaultdict
from typing import NamedTuple

from ...errors import InputError, listing
from ...text.times import is_time, names_a_month, split_period
from ...text.unit_mentions import mentions, stated_unit
from ..source import Reading
from .cells import (
    BLANKS,
    Entry,
    Grid,
    adds_up,
    cell_at,
    is_amount,
    is_blank,
    is_total,
    is_unread,
    name_in,
    require_read,
)
from .columns.demands import DemandColumns
from .columns.links import LinkColumns
from .headings import Header
from .remarks import Remarks

_TIMELIKE = re.compile(
    r"(?!.*(hold|setup|delay)).*(time|date|stamp|sample|snapshot|period|hour)", re.IGNORECASE
)
_REPEATS = 1.5
"""A column that may hold years is a forecast's if it lists the average pair this often."""
_RULE = re.compile(r"[-=:+]{6,}")
"""The line that Markdown and databases draw under a header."""


class _Row(NamedTuple):
    line: int
    cells: list[str]
    a: str
    b: str
    value: str


class ListTable:
    def __init__(self, grid: Grid, header: Header, reading: Reading, remarks: Remarks) -> None:
        role = reading.role
        (self.top, self.headings), self.body = grid[header.row], grid[header.row + 1 :]
        self.titles = grid[: header.row]
        self.role = role
        self.remarks = remarks
        self.source = remarks.source
        require_read(filter(lambda cell: cell[:1] != "#", self.headings), self.top)
        self.columns = columns = (LinkColumns if role == "links" else DemandColumns)(grid, header, remarks)
        self.ends = columns.ends
        self.sites = columns.sites
        self.values = columns.values
        self.label = columns.label
        self.own_unit = columns.own_unit
        columns.needed = self.ends + ([] if role == "links" and reading.has_default else self.values)
        self.strict = [*filter(columns.is_strict, columns.used)]

    def _row(self, line: int, cells: list[str]) -> _Row:
        value = next((cell for column in self.values if (cell := cell_at(cells, column))), "")
        return _Row(line, cells, cell_at(cells, self.ends[0]), cell_at(cells, self.ends[1]), value)

    def entries(self) -> list[Entry]:
        rows = self._without_totals(self._without_notes())
        for row in rows:
            self._require_whole(row)
        clocks = self._time_columns(rows)
        entries = []
        time = [""] * len(clocks)
        for row, (a, b) in zip(rows, self._node_names(rows), strict=True):
            own = cell_at(row.cells, self.own_unit)
            label = name_in(cell_at(row.cells, self.label))
            unit = stated_unit(own, row.line) if own else None
            if clocks:
                # A time that is written once holds for the rows below it, as in merged cells.
                require_read((cell_at(row.cells, column) for column in clocks), row.line)
                time = [cell_at(row.cells, column) or last for column, last in zip(clocks, time, strict=True)]
                if not any(time):
                    raise InputError(f"this row has no `{self.headings[clocks[0]]}`", line=row.line)
            entries.append(Entry(row.line, a, b, row.value, unit, label, " ".join(time)))
        cells = [row.cells for row in rows]
        entries = self.columns.completed(entries, cells)
        self.columns.report(cells, clocks)
        return entries

    def _without_notes(self) -> list[_Row]:
        rows = [self._row(line, cells) for line, cells in self.body if cells != self.headings]
        rows = [row for row in rows if not (_RULE.fullmatch(row.a + row.b) or set(row.cells) <= {*BLANKS})]
        sure = [row for row in rows if row.a and row.b and not self._is_prose(row)]
        nodes = {row.b.casefold() for row in sure if row.cells[0][:1] != "#"}
        nodes |= {row.a.casefold() for row in sure if row.cells[0][:1] != "#"}
        for title in (self._row(*row) for row in self.titles if row[1][0][:1] != "#"):
            if is_amount(title.value) and {title.a.casefold(), title.b.casefold()} & nodes:
                raise InputError("this row stands above the header; move it below", line=title.line)
        kept = []
        last = sure[-1].line if sure else self.top
        for row in rows:
            line, cells, a, b, value = row
            if (
                cells[0][:1] == "#"
                and not is_unread(cells[0])
                and cells[0].casefold() not in nodes
                and (0 in self.ends + self.sites or not (a and b))
            ):
                self.remarks.leave_out(line, cells, "a comment")
            elif not (a or b) and row is rows[0] and self.columns.take_units(line, cells):
                continue
            elif (
                not (a and b) and not is_amount(value) and a.casefold() not in nodes and any(mentions(value))
            ):
                self.remarks.leave_out(line, cells, "a note")
            elif not value and (split := self._resplit(row, nodes)):
                kept.append(split)
            elif (
                (line > last or sum(map(bool, cells)) == 1)
                and self._is_prose(row)
                and not (b and (a.casefold() in nodes or b.casefold() in nodes))
            ):
                self.remarks.leave_out_note(line, cells, nodes, len(self.headings))
            else:
                kept.append(row)
        return kept

    def _is_prose(self, row: _Row) -> bool:
        """Whether it reads like a sentence, rather than like a row with or without its value."""
        if is_amount(row.value):
            return ": " in row.cells[0] and names_a_month(" ".join(row.cells))
        if any(map(is_unread, (row.a, row.b, row.value))):
            return False
        filled = [cell for cell in row.cells if cell]
        return (
            len(filled) == 1
            or len(row.cells) > len(self.headings)
            or (filled[0] + " ").find(": ") > 0
            or not (row.a or row.b or any(map(is_amount, filled)))
            or any(len(cell.split()) > 3 or any(mentions(cell)) for cell in (row.a, row.b))
            or (
                self.remarks.delimiter == " "
                and any(mentions(" ".join(filled)))
                and not row.value[:1].isdigit()
            )
        )

    def _resplit(self, row: _Row, nodes: set[str]) -> _Row | None:
        """The row that a short line is under another separator. Spaces count only beside a known node."""
        if len(row.cells) >= len(self.headings):
            return None
        for mark, cells in self.remarks.other_splits(row.cells, len(self.headings)):
            split = self._row(row.line, cells)
            known = sum(end.casefold() in nodes for end in (split.a, split.b))
            due = 2 if len(row.cells) > 1 or not self.values else 1
            fits = is_amount(split.value) if self.values else known > 0
            if (
                fits
                and split.a
                and split.b
                and not is_total(split.a)
                and (known >= due or (mark != " " and ":" not in split.a))
            ):
                self.remarks.note_resplit(row.line)
                return split
        return None

    def _without_totals(self, rows: list[_Row]) -> list[_Row]:
        """A total has no node at one end, and is the sum of all rows or of a run of them next to it."""
        labels = {name for name in {end for row in rows for end in (row.a, row.b)} if is_total(name)} | {""}
        suspects = [index for index, row in enumerate(rows) if row.a in labels or row.b in labels]
        if not suspects:
            return rows
        plain = ["" if row.a in labels or row.b in labels else row.value for row in rows]
        nodes = {end for row in rows if not (row.a in labels or row.b in labels) for end in (row.a, row.b)}
        totals = set()
        bounds = [-1, *suspects, len(rows)]
        for place, index in enumerate(suspects):
            _, cells, a, b, value = row = rows[index]
            worded = any(map(is_total, cells))
            if worded and not value and is_amount(b) and b not in nodes:
                b, value = "", b
            starts = [*reversed(bounds[max(0, place - 30) : place + 1]), -1]
            runs = [*((start + 1, index) for start in starts), (0, len(rows)), (index, bounds[place + 2])]
            if not worded and (a in nodes or b in nodes):
                continue
            if (worded and not (a and b) and (is_blank(value) or is_unread(value))) or any(
                adds_up(value, plain[start:end]) for start, end in runs
            ):
                totals.add(index)
            elif worded and not (a and b and (a in nodes or b in nodes)):
                require_read((a, b, value), row.line)
                cause = f"this row reads like a total, but the other rows do not add up to {value}"
                raise InputError(f"{cause}; mend it or remove it", line=row.line)
        # A name that is a node in one row is a node in all.
        named = {end for index in suspects if index not in totals for end in rows[index][2:4]} & labels
        totals = {
            index for index in totals if not (rows[index].a and rows[index].b and named & {*rows[index][2:4]})
        }
        for index in sorted(totals):
            self.remarks.leave_out(rows[index].line, rows[index].cells, "a total")
        return [row for index, row in enumerate(rows) if index not in totals]

    def _require_whole(self, row: _Row) -> None:
        line, cells, a, b, value = row
        if len(cells) > len(self.headings):
            cause = f"this row has {len(cells)} cells under {len(self.headings)} headings"
            raise InputError(
                f"{cause}; quote any value that holds the separator, such as a decimal comma", line=line
            )
        require_read([cell_at(cells, column) for column in self.strict], line)
        if "\n" in a + b + value or cells[-1].count("\n") > 1:
            raise InputError("a cell runs over several lines; is a quotation mark left open?", line=line)
        if not (name_in(a) and name_in(b)):
            raise InputError(f"this row has no {'target' if name_in(a) else 'source'} node", line=line)

    def _node_names(self, rows: list[_Row]) -> list[tuple[str, ...]]:
        """Routers that have one name at several sites are told apart as `site/router`."""
        names = [(name_in(row.a), name_in(row.b)) for row in rows]
        if len(self.sites) < 2:
            return list(names)
        places = [[name_in(cell_at(row.cells, column)) for column in self.sites] for row in rows]
        pairs = [list(zip(*row, strict=True)) for row in zip(places, names, strict=True)]
        homes = defaultdict(set)
        for site, router in (end for pair in pairs for end in pair if end[0]):
            homes[router].add(site.casefold())
        if shared := dict.fromkeys(router for router, sites in homes.items() if len(sites) > 1):
            self.source.warnings.append(
                f"routers found at several sites are named site/router: {listing(shared)}"
            )
        return [
            tuple(f"{site}/{router}" if router in shared else router for site, router in pair)
            for pair in pairs
        ]

    def _time_columns(self, rows: list[_Row]) -> list[int]:
        """Those headed as times, and those that look like times and tell a pair's rows apart."""

        def distinct(column: int | None) -> int:
            return len(
                {(row.a, row.b, cell_at(row.cells, self.label), cell_at(row.cells, column)) for row in rows}
            )

        columns = self.columns
        pairs = distinct(None)
        clocks = []
        for column in (column for column in columns.spare() if column not in self.sites):
            headed = column in columns.having("time")
            if not (headed or pairs < len(rows)):
                continue
            if not (texts := {cell_at(row.cells, column) for row in rows} - {""}):
                continue
            if headed and columns.is_strict(column):
                least = pairs + (self.role == "links")
            elif _TIMELIKE.match(self.headings[column]) or all(map(is_time, texts)):
                least = pairs + 1
            elif cell_at(rows[0].cells, column) and (
                headed or (column not in columns.settled and _are_years(texts))
            ):
                least = pairs * _REPEATS
            else:
                continue
            if distinct(column) < least:
                if headed and len(texts) == 1:
                    columns.settled.add(column)
            elif self.role == "demands":
                clocks.append(column)
            else:
                self.source.warnings.append(
                    f"some links are listed for more than one `{self.headings[column]}`, "
                    "and count as parallel links; keep one row if they are the same link"
                )
        return clocks


def _are_years(texts: set[str]) -> bool:
    return not any(split_period(text)[0].strip() for text in texts)
