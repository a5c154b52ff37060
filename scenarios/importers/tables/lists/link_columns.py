"""Chooses and reads the columns of a list of links: capacity, bundle, metric, status, risk groups and id."""

import re
from typing import NamedTuple

from ....errors import listing
from ..cells import (
    AMBIGUOUS_NUMBER,
    NumericCell,
    amount_in,
    cell_at,
    is_blank,
    is_error,
    name_in,
    port_type_as_rate,
    without_point_zero,
)
from ..context import TableContext
from ..headers import vocabulary as known
from ..headers.finding import Header
from ..headers.meanings import Fit, words_in
from ..messages import how_to_name, quoted
from ..rows import PairEntry, TableRow
from .columns import ListColumns
from .statuses import PLANNED, RETIRED, is_down

_METRIC = re.compile(r"[0-9]{1,14}([.,][0-9]+)?")
"""This pattern matches a routing metric: a plain number of 0 or more, with either decimal mark."""

_PORT_SPEED = re.compile(r"(?<![\w.])([0-9.]+) ?([MGT])(?:E|bE|igE|bps|b/s|bit/s)?(?![a-z])", re.IGNORECASE)
"""This pattern finds the speed in a heading such as `100G Ports`, and captures its number and its prefix."""

_ABSURD_CAPACITY = 1e18
"""A cell that reads as this much or more, even in bit/s, holds something other than a capacity."""

_WORDS_BY_PREFERENCE = (known.CAPACITY.keywords - known.SPEEDS, known.BANDWIDTHS, known.SPEEDS)
"""The sets of heading words for a link's capacity column, best first: capacity, bandwidth, then speed."""
_CAPACITY_WORD, _BANDWIDTH_WORD = range(2)

_MEMBER_WORDS = known.BUNDLES - {"lag", "bundle"}
"""The heading words that say that a column is about one of a link's parallel ports, as in `Port Speed`."""

_WHOLE_BUNDLE_WORDS = known.words("total lag bundle if")
"""The heading words that say that a speed covers all of a link's parallel ports, as in `LAG Speed`.

The word `if` is there for SNMP's `ifHighSpeed`.
"""


class _Rank(NamedTuple):
    """A rank orders the columns that could give a link's capacity or metric. The lowest is the best."""

    is_doubtful: bool
    has_gaps: bool
    """Whether the column has fewer readable cells than another candidate with a standard heading.

    It is never set for a column that is plainly headed `Capacity`.
    """
    is_for_one_member: bool
    """Whether the column describes one of a link's parallel ports, rather than the whole link."""
    is_not_plain: bool
    """Whether the column lacks a standard heading such as `Capacity`, `Bandwidth` or `Metric`."""
    word_rank: int
    """The preference for a column by its heading: 0 for capacity, 1 for bandwidth, 2 for speed, else 3."""
    is_second_best: bool
    """Whether the column is a usual second choice: a TE metric beside the IGP's, or SNMP's `ifSpeed`.

    `ifSpeed` cannot show more than 4.3 Gbit/s.
    """
    fit: Fit


class LinkColumns(ListColumns):
    """This class chooses and reads the columns of a table that has a row for each link."""

    nameable_keys = "capacity", "metric", "status", "group"

    def __init__(self, table: list[TableRow], header: Header, context: TableContext) -> None:
        super().__init__(table, header, context)
        # How full a link is today cannot change a plan.
        self.explained.update(
            column for column, heading in enumerate(self.headings) if heading.has(known.UTILISATION)
        )

        self.value_columns = self._choose_best("capacity", self.numeric_columns("capacity", "amount"))
        self.port_speeds = {} if self.value_columns else self._choose_port_counts()
        """The speed of the ports that each column such as `100G Ports` counts, by column."""
        self.read_heading_units()
        self.label_column = self.use_first(self.with_meaning("id"))
        self.metric_column = next(iter(self._choose_best("metric", self.numeric_columns("metric"))), None)
        self.members_column = self._choose_members_column()
        """The column that counts each link's parallel ports, if the capacity is to be multiplied by that."""
        self.status_columns = self.use(self.with_meaning("status"))
        self.group_columns = self.use(self.with_meaning("group"))

        # Links that share a cable may fail together, so such a column is not harmless after all.
        self.explained.difference_update(filter(self._names_shared_cables, self.with_meaning("harmless")))

        self.circuit_columns = self._choose_circuit_columns()
        """The columns, of ports or circuit ids, that show whether rows A-B and B-A are the same link."""
        self.source.quoted_headings["id"] = self.quoted(self.circuit_columns or [self.label_column])
        if self.circuit_columns:
            self.source.opposite_rows = "if alike"

    # Choosing the columns.

    def _choose_best(self, key: str, candidates: list[int]) -> list[int]:
        """Choose the best column for the `capacity` or the `metric`. Return it in a list, if there is one.

        A column with gaps gives way to a basic one that has fewer, unless it is plainly headed capacity.
        """
        readable_cells = dict.fromkeys(candidates, 0)
        if len(candidates) > 1:
            for column in candidates:
                readable_cells[column] = sum(
                    bool(_if_readable(key, cell)) for cell in self.filled_cells(column)
                )
        basic = [column for column in candidates if self.headings[column].is_basic]
        most_readable = max((readable_cells[column] for column in basic), default=0)

        def rank(column: int) -> _Rank:
            heading = self.headings[column]
            matching_ranks = (index for index, words in enumerate(_WORDS_BY_PREFERENCE) if heading.has(words))
            word_rank = next(matching_ranks, len(_WORDS_BY_PREFERENCE))
            is_plain = heading.is_basic and (key == "metric" or word_rank <= _BANDWIDTH_WORD)
            is_plain_capacity = is_plain and word_rank == _CAPACITY_WORD
            return _Rank(
                is_doubtful=heading.fit == Fit.DOUBTFUL,
                has_gaps=not is_plain_capacity and readable_cells[column] < most_readable,
                is_for_one_member=heading.has(_MEMBER_WORDS),
                is_not_plain=not is_plain,
                word_rank=word_rank,
                is_second_best="te" in heading.words or heading.words[-2:] == ("if", "speed"),
                fit=heading.fit,
            )

        chosen = self.use(sorted(candidates, key=rank)[:1])
        self.report_choice(key, chosen, candidates)
        return chosen

    def _choose_port_counts(self) -> dict[int, str]:
        """Choose the columns that count ports of one speed, such as `100G Ports`. Return each one's speed."""
        speeds = {}
        for column in self.unused():
            text = self.texts[column].replace("_", " ")
            speed = _PORT_SPEED.search(text)
            if not speed:
                continue
            other_words = words_in(text.replace(speed[0], " "))
            if known.COUNTING.issuperset(other_words) and all(map(_is_count, self.filled_cells(column))):
                speeds[column] = f"{speed[1]} {speed[2].upper()}bit/s"
        if speeds:
            self.source.notes.append(f"each capacity is the sum of the ports under {self.quoted(speeds)}")
        self.use(list(speeds))
        return speeds

    def _choose_members_column(self) -> int | None:
        """Choose the column that counts a link's parallel ports, if it is to multiply the capacity.

        A count multiplies the speed of a port, but not a capacity, which may be the whole bundle's already.
        """
        candidates = self.with_meaning("members")
        self.explained.update(candidates)
        counts = [column for column in candidates if set(self.filled_cells(column)) - {"1", "1.0"}]
        if not (counts and self.value_columns):
            return None

        heading = self.headings[self.value_columns[0]]
        is_port_speed = heading.has(known.SPEEDS) and not heading.has(_WHOLE_BUNDLE_WORDS)
        is_for_one_member = heading.has(_MEMBER_WORDS) or is_port_speed
        is_clear_count = len(counts) == 1 and all(map(_is_count, self.filled_cells(counts[0])))
        count = self.quoted(counts)
        size = self.quoted(self.value_columns)
        if is_for_one_member and is_clear_count and "capacity" not in self.header.named:
            self.warn(
                f"each capacity is {count} times {size}; "
                f"if {size} is that of the whole bundle, name it with {how_to_name('capacity')}"
            )
            return self.use_first(counts)
        self.warn(f"{count} does not multiply the capacity under {size}; write a bundle as 2x10G")
        return None

    def _names_shared_cables(self, column: int) -> bool:
        """Return whether a column such as `Cable ID` has the same name in several rows."""
        heading = self.headings[column]
        if not (heading.has(known.CABLES) and heading.has(known.NAMES)):
            return False
        names = self.filled_cells(column)
        return len(set(names)) < len(names)

    def _choose_circuit_columns(self) -> list[int]:
        """Return the columns that identify a two-way circuit: the ports at both ends, or else its id."""
        port_by_side: dict[int, int] = {}
        for column in self.with_meaning("port"):
            end = self.headings[column].end
            port_by_side.setdefault(end.side if end else 0, column)
        if len(port_by_side) == 2:
            return [port_by_side[0], port_by_side[1]]
        circuit_ids = [
            column for column in self.with_meaning("id") if "circuit" in self.headings[column].words
        ]
        return circuit_ids[:1]

    # Reading the rows.

    def complete(self, entries: list[PairEntry], rows: list[list[str]]) -> list[PairEntry]:
        """Return the links in `entries`, with capacity, metric, status and so on filled in from `rows`.

        The other details are the count of parallel ports, the circuit and the shared-risk groups.
        """
        names = [f"{entry.source}-{entry.target}" for entry in entries]
        rows = self._without_bad_cells(names, rows)
        down = self._find_down_rows(names, rows)
        self._warn_of_remarks(names, rows, down)

        column_unit = next(iter(self.units.values()), None)
        first_spellings = dict[str, str]()  # A group's name may differ in letter case from row to row.
        completed = []
        for index, (entry, cells) in enumerate(zip(entries, rows, strict=True)):
            metric = cell_at(cells, self.metric_column)
            members = cell_at(cells, self.members_column)
            groups = [first_spellings.setdefault(name.casefold(), name) for name in self._groups_in(cells)]
            completed.append(
                entry._replace(
                    value=self._capacity_in(cells),
                    unit=entry.unit or column_unit,
                    metric="" if is_blank(metric) else metric,
                    members=1 if is_blank(members) else int(without_point_zero(members)),
                    circuit=self._circuit_key(entry, cells),
                    down=index in down,
                    groups=tuple(groups),
                )
            )
        return completed

    def _without_bad_cells(self, names: list[str], rows: list[list[str]]) -> list[list[str]]:
        """Return a copy of the rows in which unreadable cells are emptied, with a warning.

        Strict columns are left as they are, to be refused later. `names` holds the name of each row's link.
        """
        rows = [list(cells) for cells in rows]
        keys = {self.metric_column: "metric", **dict.fromkeys(self.value_columns, "capacity")}
        for column in self.used:
            if self.is_strict(column):
                continue
            has_thousands = column == self.metric_column and _are_whole_numbers(self.filled_cells(column))
            bad = []
            for name, cells in zip(names, rows, strict=True):
                cell = cell_at(cells, column)
                if is_blank(cell):
                    continue
                if has_thousands:
                    cell = re.sub(r"[,\s]", "", cell)
                cells[column] = _if_readable(keys.get(column), cell)
                if not cells[column]:
                    bad.append(f"{cell[:40]} ({name})")
            if bad:
                self.warn(
                    f"under {self.quoted([column])}, these cannot be read and count as empty: {listing(bad)}"
                )
        return rows

    def _find_down_rows(self, names: list[str], rows: list[list[str]]) -> set[int]:
        """Return the indices of the rows whose status is down, and warn of them and of unclear statuses."""
        down = set[int]()
        for column in self.status_columns:
            heading = self.quoted([column])
            statuses = [cell_at(cells, column) for cells in rows]
            verdicts = {status: is_down(status, self.headings[column]) for status in statuses}

            down_here = [index for index, status in enumerate(statuses) if verdicts[status]]
            down.update(down_here)
            if down_here:
                down_statuses = listing(status for status, verdict in verdicts.items() if verdict)
                links = [names[index] for index in down_here]
                self.warn(
                    f"{len(links):,} link(s) carry nothing, as their {heading} is {down_statuses}: "
                    f"{listing(links)}"
                )

            unclear = [status or "an empty cell" for status, verdict in verdicts.items() if verdict is None]
            if unclear:
                self.warn(
                    f"under {heading}, these count as up: {listing(unclear, 12)}; "
                    "write `down` for a link that carries nothing"
                )
        return down

    def _warn_of_remarks(self, names: list[str], rows: list[list[str]], down: set[int]) -> None:
        """Warn of links that are used, though a column that is not read calls them planned or retired."""
        for column in self.unused():
            marked_links = []
            remarks = dict[str, None]()
            for index, cells in enumerate(rows):
                cell = cell_at(cells, column)
                if index not in down and (match := PLANNED.search(cell) or RETIRED.search(cell)):
                    marked_links.append(names[index])
                    remarks[match[0].lower()] = None
            if marked_links:
                self.warn(
                    f"{len(marked_links):,} link(s) are marked as {listing(remarks)} under "
                    f"`{self.texts[column]}`, but are used: {listing(marked_links)}"
                )

    def _capacity_in(self, cells: list[str]) -> str:
        """Return the text of a row's capacity. Counts of ports give a bundle such as `2x100 Gbit/s`."""
        if self.value_columns:
            return port_type_as_rate(cell_at(cells, self.value_columns[0]))
        ports = []
        for column, speed in self.port_speeds.items():
            count = without_point_zero(cell_at(cells, column))
            if not is_blank(count):
                ports.append((int(count), speed))
        if not ports:
            return ""
        return " + ".join(f"{count}x{speed}" for count, speed in ports if count) or "0"

    def _circuit_key(self, entry: PairEntry, cells: list[str]) -> str:
        """Return a key that a link's rows A-B and B-A share, made of its ports or circuit id, or else ""."""
        identifiers = [cell_at(cells, column) for column in self.circuit_columns]
        if not identifiers or any(map(is_blank, identifiers)):
            return ""
        if len(identifiers) == 1:
            return identifiers[0].casefold()
        # Ports go by their numbers alone, as a neighbour may write `GigabitEthernet0/1` for `Gi0/1`.
        ports = [re.findall("[0-9]+", port) or [port.casefold()] for port in identifiers]
        return repr(sorted(zip((entry.source, entry.target), ports, strict=True)))

    def _groups_in(self, cells: list[str]) -> list[str]:
        """Return the names of the shared-risk link groups that a link's row lists.

        If the columns are for different risks, each name starts with its heading: duct 1 is not conduit 1.
        """
        risks = {tuple(filter(str.isalpha, self.headings[column].words)) for column in self.group_columns}
        groups = []
        for column in self.group_columns:
            prefix = f"{self.texts[column]} " if len(risks) > 1 else ""
            groups += [prefix + name for name in _split_group_names(cell_at(cells, column))]
        return groups

    def report(self, rows: list[list[str]], time_columns: list[int]) -> None:
        """Warn if no column is read as the capacity, then report the used and the unused columns."""
        has_capacities = self.value_columns or self.port_speeds
        if not has_capacities and any(self.texts[column] for column in self.unused()):
            self.warn(
                f"no column is read as the capacity; the headings are {quoted(self.texts)}; "
                f"name one with {how_to_name('capacity')}"
            )
        super().report(rows, time_columns)


def _is_count(cell: str) -> bool:
    """Return whether a cell holds a whole number that is small enough to count ports."""
    return re.fullmatch("[0-9]{1,4}", without_point_zero(cell)) is not None


def _are_whole_numbers(cells: list[str]) -> bool:
    """Return whether all cells are whole numbers like `10` or `65,535`, and some have no separator."""
    return any(map(str.isdecimal, cells)) and all(
        re.fullmatch(r"[0-9]+|[1-9][0-9]{0,2}([,\s][0-9]{3})+", cell) for cell in cells
    )


def _if_readable(key: str | None, cell: str) -> str:
    """Return a table's cell if it is a valid value for `key`, or else "".

    `key` is `capacity`, `metric`, or None for any text. A metric comes back with a decimal point.
    """
    if key == "capacity":
        rate = port_type_as_rate(cell)
        is_readable = any(0 <= amount_in(rate, decimal) < _ABSURD_CAPACITY for decimal in ".,")
        return cell if is_readable else ""
    if key == "metric":
        # The metric must not depend on the table's decimal mark, and is returned so that it cannot sway that.
        is_ambiguous = type(cell) is not NumericCell and AMBIGUOUS_NUMBER.fullmatch(cell)
        if _METRIC.fullmatch(cell) and not is_ambiguous:
            return NumericCell(cell.replace(",", "."))
        return ""
    return "" if is_error(cell) else cell


def _split_group_names(cell: str) -> list[str]:
    """Return the risk groups that a cell lists, as in `101, 102` or `['a', 'b']`.

    Spaces and slashes separate names only if each piece has a number, so `Channel Tunnel` is one name.
    """
    text = name_in(without_point_zero(cell).replace("\n", ";")).strip("[]{}")
    names = []
    for item in re.split(r"[,;|\n]", text):
        pieces = re.split(r"[\s/+&:]+", item.strip())
        all_numbered = all(re.search("[0-9]", piece) for piece in pieces)
        names += pieces if all_numbered else [item]
    unquoted = (name.strip(" '\"") for name in names)
    return [name for name in unquoted if not is_blank(name)]
