"""The columns of a list of demands: one volume, or one for each time, class or direction."""

import re
from typing import NamedTuple

from .... import limits
from ....errors import InputError
from .. import vocabulary as known
from ..cells import Entry, Grid, cell_at
from ..headings import Header, how_to_name, quoted
from ..meanings import Fit, Heading, own_words, split_unit, words_in
from ..remarks import Remarks
from .choosing import Columns
from .statuses import is_down


class _Share(NamedTuple):
    """Which part of a pair's traffic a column holds."""

    time: str = ""
    traffic_class: str = ""
    backward: bool = False


def _way(heading: Heading) -> int:
    """1 for `Out` or `A to Z`, -1 for `In` or `Z to A`, and else 0."""
    sides = [known.SIDES[word][0] for word in heading.words if word in known.SIDES and word != "to"]
    if len(sides) == 2:
        return sides[1] - sides[0]
    return 1 if heading.has(known.FORWARD) else -heading.has(known.BACKWARD)


class DemandColumns(Columns):
    keys = "volume", "class"

    def __init__(self, grid: Grid, header: Header, remarks: Remarks) -> None:
        super().__init__(grid, header, remarks)
        rivals = self.figures("load", "volume", "amount")
        if not rivals:
            raise InputError(
                f"no column holds the demands; the headings are {quoted(self.texts)}; "
                f"name one with {how_to_name('volume')}",
                line=self.top,
            )
        self.label = self._class_column()
        self.shares = self._shares(rivals)
        self.values = self.use(list(self.shares))
        self.read_units()
        if set(self.values) & set(self.having("load")):
            remarks.implied_unit = "erlangs"
        self._report_values(rivals)
        if self.headings[self.ends[0]].side == known.SIDES["a"]:
            self.source.used["unordered ends"] = self.quoted(self.ends)
        for column in self.having("status"):
            if all(is_down(cell, self.headings[column]) is False for cell in set(self.filled(column))):
                self.settled.add(column)

    def _class_column(self) -> int | None:
        """A column with more names than there may be classes holds something else."""
        rivals = [
            column
            for column in self.having("class")
            if "class" in self.named or len(set(self.filled(column))) <= limits.CLASSES
        ]
        # A `Service` or a `Priority` may be something else.
        sure = known.CLASS.keys - {"service", "priority"}
        rivals.sort(key=lambda column: (not self.is_strict(column), not self.headings[column].has(sure)))
        self.source.optional_classes = not any(map(self.is_strict, rivals))
        self.report_choice("class", rivals[:1], rivals)
        self.source.used["class"] = self.quoted(rivals[:1])
        return self.use_first(rivals)

    def _shares(self, rivals: list[int]) -> dict[int, _Share]:
        """A plain heading such as `traffic` stands alone. Of others for one share, the largest counts."""
        ways = {column: _way(self.headings[column]) for column in rivals}
        two_way = {1, -1} <= set(ways.values())
        whole = [column for column in rivals if not (two_way and ways[column])]
        plain = [*filter(self.is_strict, whole)] or [
            column for column in whole if self.headings[column].fit == Fit.PLAIN
        ]
        if plain or len(rivals) == 1:
            return {(plain or rivals)[0]: _Share()}
        by_class = self.label is None and any(self.headings[column].has(known.CLASSES) for column in rivals)
        shares = {
            column: _Share(
                self.headings[column].period,
                self._class_in(column) if by_class else "",
                two_way and ways[column] < 0,
            )
            for column in rivals
            if ways[column] or not two_way
        }
        for part in ("time", "traffic_class"):
            having = {column: share for column, share in shares.items() if getattr(share, part)}
            several = len({getattr(share, part) for share in having.values()}) > 1
            shares = (
                having
                if several
                else {column: share._replace(**{part: ""}) for column, share in shares.items()}
            )
        by_size = sorted(
            shares,
            key=lambda column: (
                self.headings[column].fit != Fit.DOUBTFUL,
                sum(filter(None, self.sizes(column))),
                -column,
            ),
        )
        largest = {shares[column]: column for column in by_size}
        return {column: shares[column] for column in sorted(largest.values())}

    def _class_in(self, column: int) -> str:
        name = split_unit(self.texts[column])[0].replace(self.headings[column].period, "")
        return " ".join(word for word in re.findall(r"[^\W_]+", name) if own_words(words_in(word)))

    def _report_values(self, rivals: list[int]) -> None:
        shares = self.shares.values()
        every = self.quoted(self.values)
        if any(share.time for share in shares):
            self.source.used["time"] = every
        if any(share.traffic_class for share in shares):
            self.source.used["class"] = every
            self.source.optional_classes = True
        self.report_choice("volume", self.values, rivals)
        if backward := [column for column, share in self.shares.items() if share.backward]:
            self.warn(
                f"{self.quoted(backward)} is read as the traffic from {self.quoted(self.ends[1:])} back to "
                f"{self.quoted(self.ends[:1])}, unless that way has a row of its own; "
                f"choose one column with {how_to_name('volume')}"
            )

    def completed(self, entries: list[Entry], rows: list[list[str]]) -> list[Entry]:
        if len(self.values) == 1:
            unit = self.units[self.values[0]]
            return [entry._replace(unit=entry.unit or unit) for entry in entries] if unit else entries
        listed = {(entry.source, entry.target, entry.label, entry.time) for entry in entries}
        return [
            Entry(
                line,
                *((b, a) if share.backward else (a, b)),
                cell_at(cells, column) or "0",
                unit or self.units[column],
                label or share.traffic_class,
                f"{time} {share.time}".strip(),
            )
            for (line, a, b, _, unit, label, time, *_), cells in zip(entries, rows, strict=True)
            for column, share in self.shares.items()
            if not (share.backward and (b, a, label, time) in listed)
        ]
