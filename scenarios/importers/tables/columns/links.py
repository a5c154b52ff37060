"""The columns of a list of links: capacity, bundle, metric, status, risk groups and identity."""

import re
from itertools import filterfalse

from ....errors import listing
from ...source import PLANNED
from .. import vocabulary as known
from ..cells import (
    EITHER,
    Entry,
    Exact,
    Grid,
    as_rate,
    cell_at,
    is_blank,
    is_unread,
    name_in,
    size_of,
    without_point,
)
from ..headings import Header, how_to_name, quoted
from ..meanings import Fit, words_in
from ..remarks import Remarks
from .choosing import Columns
from .statuses import RETIRED, is_down

_NUMBER = re.compile(r"[0-9]{1,14}([.,][0-9]+)?")
_PER_SPEED = re.compile(r"(?<![\w.])([0-9.]+) ?([MGT])(?:E|bE|igE|bps|b/s|bit/s)?(?![a-z])", re.IGNORECASE)


def _is_count(cell: str) -> bool:
    return re.fullmatch("[0-9]{1,4}", without_point(cell)) is not None


def _are_grouped(cells: list[str]) -> bool:
    """Whether they are whole numbers, some of which may part their thousands, as in `10` and `65,535`."""
    return any(map(str.isdecimal, cells)) and all(
        re.fullmatch(r"[0-9]+|[1-9][0-9]{0,2}([,\s][0-9]{3})+", cell) for cell in cells
    )


def _readable(key: str, cell: str) -> str:
    """The cell if it can be read as that, and else nothing. A metric must not depend on the decimal mark."""
    if key == "capacity":
        return cell if any(0 <= size_of(as_rate(cell), mark) < 1e18 for mark in ".,") else ""
    if key == "metric":
        is_clear = _NUMBER.fullmatch(cell) and (type(cell) is Exact or not EITHER.fullmatch(cell))
        return Exact(cell.replace(",", ".")) if is_clear else ""
    return "" if is_unread(cell) else cell


class LinkColumns(Columns):
    keys = "capacity", "metric", "status", "group"

    def __init__(self, grid: Grid, header: Header, remarks: Remarks) -> None:
        super().__init__(grid, header, remarks)
        self.settled.update(column for column, one in enumerate(self.headings) if one.has(known.USAGE))
        self.values = self._best("capacity", self.figures("capacity", "amount"))
        self.speeds = {} if self.values else self._speed_columns()
        self.read_units()
        self.label = self.use_first(self.having("id"))
        self.metric = next(iter(self._best("metric", self.figures("metric"))), None)
        self.members = self._member_column()
        self.statuses, self.groups = self.use(self.having("status")), self.use(self.having("group"))
        self.settled.difference_update(filter(self._may_hold_risks, self.having("harmless")))
        self.identity = self._identity_columns()
        self.source.used["id"] = self.quoted(self.identity or [self.label])
        if self.identity:
            self.source.twins = "if alike"

    def _best(self, key: str, rivals: list[int]) -> list[int]:
        """A link's capacity or bandwidth comes before a port's speed, and the IGP's metric before TE's.

        A column with gaps gives way to a usual one that has none, unless it is plainly headed capacity.
        """
        readable = {
            column: len(rivals) > 1 and sum(bool(_readable(key, cell)) for cell in self.filled(column))
            for column in rivals
        }
        fullest = max((readable[column] for column in rivals if self.headings[column].usual), default=0)

        def rank(column: int) -> tuple[bool | int, ...]:
            heading = self.headings[column]
            sizes = known.CAPACITY.keys - known.SPEEDS, known.RATES, known.SPEEDS
            kind = next((place for place, words in enumerate(sizes) if heading.has(words)), len(sizes))
            # SNMP's ifSpeed stops at 4.3 Gbit/s.
            second_best = "te" in heading.words or heading.words[-2:] == ("if", "speed")
            plain = heading.usual and (key == "metric" or kind < 2)
            has_gaps = not (plain and kind == 0) and readable[column] < fullest
            doubts = heading.fit == Fit.DOUBTFUL, has_gaps, self._is_of_a_member(column), not plain
            return *doubts, kind, second_best, heading.fit

        chosen = self.use(sorted(rivals, key=rank)[:1])
        self.report_choice(key, chosen, rivals)
        return chosen

    def _speed_columns(self) -> dict[int, str]:
        """Those that count ports of one speed, such as `100G Ports`, with that speed."""
        speeds = {
            column: f"{match[1]} {match[2].upper()}bit/s"
            for column in self.spare()
            if (match := _PER_SPEED.search(text := self.texts[column].replace("_", " ")))
            and known.COUNTING.issuperset(words_in(text.replace(match[0], " ")))
            and all(map(_is_count, self.filled(column)))
        }
        if speeds:
            self.source.notes.append(f"each capacity is the sum of the ports under {self.quoted(speeds)}")
        return {column: speeds[column] for column in self.use(list(speeds))}

    def _capacity(self, cells: list[str]) -> str:
        if self.values:
            return as_rate(cell_at(cells, self.values[0]))
        counts = [(without_point(cell_at(cells, column)), speed) for column, speed in self.speeds.items()]
        counts = [(int(count), speed) for count, speed in counts if not is_blank(count)]
        return " + ".join(f"{count}x{speed}" for count, speed in counts if count) or ("0" if counts else "")

    def _without_bad_cells(self, names: list[str], rows: list[list[str]]) -> list[list[str]]:
        """A copy of the rows in which those cells are empty that cannot be read, and need not be."""
        rows = [list(cells) for cells in rows]
        keys = {self.metric: "metric", **dict.fromkeys(self.values, "capacity")}
        for column in filterfalse(self.is_strict, self.used):
            bad = []
            is_grouped = column == self.metric and _are_grouped(self.filled(column))
            for name, cells in zip(names, rows, strict=True):
                if not is_blank(cell := cell_at(cells, column)):
                    cell = re.sub(r"[,\s]", "", cell) if is_grouped else cell
                    cells[column] = _readable(keys.get(column, ""), cell)
                    bad += [] if cells[column] else [f"{cell[:40]} ({name})"]
            if bad:
                self.warn(
                    f"under {self.quoted([column])}, these cannot be read and count as empty: {listing(bad)}"
                )
        return rows

    def _may_hold_risks(self, column: int) -> bool:
        if not (self.headings[column].has(known.CABLES) and self.headings[column].has(known.NAMES)):
            return False
        return len(set(names := self.filled(column))) < len(names)

    def _is_of_a_member(self, column: int) -> bool:
        return self.headings[column].has(known.BUNDLES - {"lag", "bundle"})

    def _member_column(self) -> int | None:
        """A count multiplies the speed of a port, but not a capacity, which may be the whole bundle's."""
        counts = [column for column in self.having("members") if set(self.filled(column)) - {"1", "1.0"}]
        self.settled.update(self.having("members"))
        if not (counts and self.values):
            return None
        size = self.quoted(self.values)
        heading = self.headings[self.values[0]]
        of_one = self._is_of_a_member(self.values[0]) or (
            heading.has(known.SPEEDS) and not heading.has(known.words("total lag bundle if"))
        )
        whole = all(map(_is_count, self.filled(counts[0])))
        if of_one and whole and len(counts) == 1 and "capacity" not in self.named:
            self.warn(
                f"each capacity is {self.quoted(counts)} times {size}; "
                f"if {size} is that of the whole bundle, name it with {how_to_name('capacity')}"
            )
            return self.use_first(counts)
        self.warn(
            f"{self.quoted(counts)} does not multiply the capacity under {size}; write a bundle as 2x10G"
        )
        return None

    def _identity_columns(self) -> list[int]:
        """The ports at both ends, or else a circuit's id: what two rows share if they are one link."""
        ports = {(self.headings[column].side or (0,))[0]: column for column in reversed(self.having("port"))}
        if len(ports) == 2:
            return [ports[0], ports[1]]
        return [column for column in self.having("id") if "circuit" in self.headings[column].words][:1]

    def completed(self, entries: list[Entry], rows: list[list[str]]) -> list[Entry]:
        names = [f"{entry.source}-{entry.target}" for entry in entries]
        rows = self._without_bad_cells(names, rows)
        down = self._down_rows(names, rows)
        spellings = dict[str, str]()
        self._warn_of_remarks(names, rows, down)
        completed = []
        for number, (entry, cells) in enumerate(zip(entries, rows, strict=True)):
            metric = cell_at(cells, self.metric)
            members = cell_at(cells, self.members)
            groups = (spellings.setdefault(name.casefold(), name) for name in self._groups_in(cells))
            completed.append(
                entry._replace(
                    value=self._capacity(cells),
                    unit=entry.unit or next(iter(self.units.values()), None),
                    metric="" if is_blank(metric) else metric,
                    members=1 if is_blank(members) else int(without_point(members)),
                    circuit=self._circuit(entry, cells),
                    down=number in down,
                    groups=tuple(groups),
                )
            )
        return completed

    def report(self, rows: list[list[str]], clocks: list[int]) -> None:
        if not (self.values or self.speeds) and any(self.texts[column] for column in self.spare()):
            self.warn(
                f"no column is read as the capacity; the headings are {quoted(self.texts)}; "
                f"name one with {how_to_name('capacity')}"
            )
        super().report(rows, clocks)

    def _circuit(self, entry: Entry, cells: list[str]) -> str:
        """Ports go by their numbers, as a neighbour may spell `Gi0/1` out."""
        marks = [cell_at(cells, column) for column in self.identity]
        if any(map(is_blank, marks)):
            return ""
        if len(marks) < 2:
            return "".join(marks).casefold()
        ports = (re.findall("[0-9]+", mark) or [mark.casefold()] for mark in marks)
        return repr(sorted(zip((entry.source, entry.target), ports, strict=True)))

    def _down_rows(self, names: list[str], rows: list[list[str]]) -> set[int]:
        down = set[int]()
        for column in self.statuses:
            cells = [cell_at(cells, column) for cells in rows]
            verdicts = {cell: is_down(cell, self.headings[column]) for cell in cells}
            if numbers := [number for number, cell in enumerate(cells) if verdicts[cell]]:
                said = listing(cell for cell, verdict in verdicts.items() if verdict)
                self.warn(
                    f"{len(numbers):,} link(s) carry nothing, as their {self.quoted([column])} is {said}: "
                    + listing(names[number] for number in numbers)
                )
            if unclear := [cell or "an empty cell" for cell, verdict in verdicts.items() if verdict is None]:
                self.warn(
                    f"under {self.quoted([column])}, these count as up: {listing(unclear, 12)}; "
                    "write `down` for a link that carries nothing"
                )
            down.update(numbers)
        return down

    def _warn_of_remarks(self, names: list[str], rows: list[list[str]], down: set[int]) -> None:
        for column in self.spare():
            marked = {
                number: match[0].lower()
                for number, cells in enumerate(rows)
                if number not in down
                and (match := PLANNED.search(cell := cell_at(cells, column)) or RETIRED.search(cell))
            }
            if marked:
                self.warn(
                    f"{len(marked):,} link(s) are marked as {listing(dict.fromkeys(marked.values()))} under "
                    f"`{self.texts[column]}`, but are used: {listing(names[number] for number in marked)}"
                )

    def _groups_in(self, cells: list[str]) -> list[str]:
        """Spaces and slashes part names only if each has a number. Duct 1 and conduit 1 are two groups."""
        kinds = {tuple(filter(str.isalpha, self.headings[column].words)) for column in self.groups}
        groups = []
        for column in self.groups:
            for part in re.split(
                r"[,;|\n]", name_in(without_point(cell_at(cells, column)).replace("\n", ";")).strip("[]{}")
            ):
                pieces = re.split(r"[\s/+&:]+", part.strip())
                listed = all(re.search("[0-9]", piece) for piece in pieces)
                for name in pieces if listed else [part]:
                    if not is_blank(name := name.strip(" '\"")):
                        groups.append(f"{self.texts[column]} {name}" if len(kinds) > 1 else name)
        return groups
