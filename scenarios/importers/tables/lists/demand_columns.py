"""Chooses and reads a demand list's columns: one volume, or one for each time, class or direction."""

import re
from typing import NamedTuple

from .... import limits
from ....errors import InputError
from ..cells import cell_at
from ..context import TableContext
from ..headers import vocabulary as known
from ..headers.finding import Header
from ..headers.meanings import Fit, Heading, has_specific_words, split_unit, words_in
from ..messages import how_to_name, quoted
from ..rows import PairEntry, TableRow
from .columns import ListColumns
from .statuses import is_down

_FORWARD = 1
_BACKWARD = -1

_SURE_CLASS_WORDS = known.CLASS.keywords - {"service", "priority"}
"""The heading words that surely mark a column of traffic classes, unlike `Service` or `Priority`."""


class _TrafficPart(NamedTuple):
    """This record says which period, traffic class and direction one column of a demand table is for."""

    time: str = ""
    """The period that the column is for, such as `2027`, or "" if the columns do not differ by period."""
    traffic_class: str = ""
    """The class that the column is for, such as `Voice`, or "" if the columns do not differ by class."""
    backward: bool = False
    """Whether the column holds the traffic from each row's `to` node back to its `from` node."""


class DemandColumns(ListColumns):
    """This class chooses and reads the columns of a table that has a row for each demand."""

    nameable_keys = "volume", "class"

    def __init__(self, table: list[TableRow], header: Header, context: TableContext) -> None:
        super().__init__(table, header, context)
        candidates = self.numeric_columns("load", "volume", "amount")
        if not candidates:
            raise InputError(
                f"no column holds the demands; the headings are {quoted(self.texts)}; "
                f"name one with {how_to_name('volume')}",
                line=self.header_line,
            )
        self.label_column = self._choose_class_column()
        self.parts = self._choose_value_columns(candidates)
        """The period, traffic class and direction that each column of demands is for, by column index."""
        self.value_columns = self.use(list(self.parts))
        self.read_heading_units()
        if set(self.value_columns) & set(self.with_meaning("load")):
            context.implied_unit = "erlangs"
        self._report_value_columns(candidates)

        # A service between an A end and a Z end may be meant to run both ways, which is warned of later.
        if self.headings[self.end_columns[0]].end == known.SIDES["a"]:
            self.source.quoted_headings["unordered ends"] = self.quoted(self.end_columns)
        # A demand's status is not read, which needs no warning if all demands are active.
        for column in self.with_meaning("status"):
            statuses = set(self.filled_cells(column))
            if all(is_down(status, self.headings[column]) is False for status in statuses):
                self.explained.add(column)

    def _choose_class_column(self) -> int | None:
        """Return the column of traffic classes, if any. A column with too many names holds no classes."""
        candidates = [
            column
            for column in self.with_meaning("class")
            if "class" in self.header.named or len(set(self.filled_cells(column))) <= limits.CLASSES
        ]
        candidates.sort(
            key=lambda column: (not self.is_strict(column), not self.headings[column].has(_SURE_CLASS_WORDS))
        )
        best = candidates[:1]
        self.source.optional_classes = not any(map(self.is_strict, candidates))
        self.report_choice("class", best, candidates)
        self.source.quoted_headings["class"] = self.quoted(best)
        return self.use_first(best)

    def _choose_value_columns(self, candidates: list[int]) -> dict[int, _TrafficPart]:
        """Return the columns of demands to read, each with the period, class and direction it is for.

        A column with a plain heading such as `Traffic` is read alone. Otherwise the columns may differ by
        period, class or direction, and the largest one for each such part is read.
        """
        directions = {column: _direction(self.headings[column]) for column in candidates}
        is_two_way = {_FORWARD, _BACKWARD} <= set(directions.values())
        one_way_columns = [column for column in candidates if is_two_way and directions[column]]
        other_columns = [column for column in candidates if column not in one_way_columns]

        strict = [column for column in other_columns if self.is_strict(column)]
        plain = strict or [column for column in other_columns if self.headings[column].fit == Fit.PLAIN]
        if plain:
            return {plain[0]: _TrafficPart()}
        if len(candidates) == 1:
            return {candidates[0]: _TrafficPart()}

        names_classes = any(self.headings[column].has(known.CLASSES) for column in candidates)
        by_class = names_classes and self.label_column is None
        parts = {
            column: _TrafficPart(
                time=self.headings[column].period,
                traffic_class=self._class_in_heading(column) if by_class else "",
                backward=is_two_way and directions[column] == _BACKWARD,
            )
            for column in one_way_columns or other_columns
        }
        parts = _split_by(parts, "time")
        parts = _split_by(parts, "traffic_class")
        return self._largest_for_each_part(parts)

    def _largest_for_each_part(self, parts: dict[int, _TrafficPart]) -> dict[int, _TrafficPart]:
        """Keep one column of demands for each period, class and direction, as `Peak` over `Average`.

        A clear heading beats a doubtful one, then the larger total wins, and then the column further left.
        """

        def preference(column: int) -> tuple[bool, float, int]:
            is_clear = self.headings[column].fit != Fit.DOUBTFUL
            total = sum(filter(None, self.amounts(column)))
            return is_clear, total, -column

        best_columns = {}
        for column in sorted(parts, key=preference):
            best_columns[parts[column]] = column  # Each replaces any worse one before it.
        return {column: parts[column] for column in sorted(best_columns.values())}

    def _class_in_heading(self, column: int) -> str:
        """Return the class that a column's heading names, such as `Voice` for `Voice Traffic 2027 (Gbps)`."""
        without_unit, _ = split_unit(self.texts[column])
        undated = without_unit.replace(self.headings[column].period, "")
        words = re.findall(r"[^\W_]+", undated)
        return " ".join(word for word in words if has_specific_words(words_in(word)))

    def _report_value_columns(self, candidates: list[int]) -> None:
        """Record which headings gave times and classes, and warn of doubts about the columns of demands."""
        headings = self.quoted(self.value_columns)
        if any(part.time for part in self.parts.values()):
            self.source.quoted_headings["time"] = headings
        if any(part.traffic_class for part in self.parts.values()):
            self.source.quoted_headings["class"] = headings
            self.source.optional_classes = True

        self.report_choice("volume", self.value_columns, candidates)
        if backward := [column for column, part in self.parts.items() if part.backward]:
            start, end = self.end_columns
            self.warn(
                f"{self.quoted(backward)} is read as the traffic from {self.quoted([end])} back to "
                f"{self.quoted([start])}, unless that way has a row of its own; "
                f"choose one column with {how_to_name('volume')}"
            )

    def complete(self, entries: list[PairEntry], rows: list[list[str]]) -> list[PairEntry]:
        """Return a demand for each row and each column of volumes, with its unit, class and time."""
        if len(self.value_columns) == 1:
            unit = self.units[self.value_columns[0]]
            return [entry._replace(unit=entry.unit or unit) for entry in entries] if unit else entries

        listed = {(entry.source, entry.target, entry.label, entry.time) for entry in entries}
        completed = []
        for entry, cells in zip(entries, rows, strict=True):
            for column, part in self.parts.items():
                start = entry.source
                end = entry.target
                if part.backward:
                    start, end = end, start
                    if (start, end, entry.label, entry.time) in listed:
                        continue  # The way back has a row of its own.
                value = cell_at(cells, column) or "0"
                unit = entry.unit or self.units[column]
                traffic_class = entry.label or part.traffic_class
                time = f"{entry.time} {part.time}".strip()
                completed.append(PairEntry(entry.line, start, end, value, unit, traffic_class, time))
        return completed


def _direction(heading: Heading) -> int:
    """Return the direction of the traffic under a column heading: 1 for forward, -1 for back, else 0.

    `Out` and `A to Z` are forward, and `In` and `Z to A` are back.
    """
    sides = [known.SIDES[word].side for word in heading.words if word in known.SIDES and word != "to"]
    if len(sides) == 2:
        return sides[1] - sides[0]
    if heading.has(known.FORWARD):
        return _FORWARD
    return _BACKWARD if heading.has(known.BACKWARD) else 0


def _split_by(parts: dict[int, _TrafficPart], field: str) -> dict[int, _TrafficPart]:
    """Return the demand columns that are told apart by `field`, which is `time` or `traffic_class`.

    If the columns have several values of the field, those with none are dropped. Otherwise all are kept, with
    the field cleared.

    So `Total` is dropped beside `Voice` and `Data`, and a year that all the headings share is cleared.
    """
    with_field = {column: part for column, part in parts.items() if getattr(part, field)}
    if len({getattr(part, field) for part in with_field.values()}) > 1:
        return with_field
    return {column: part._replace(**{field: ""}) for column, part in parts.items()}
