"""Chooses among a list's columns, and says which were passed over."""

from collections.abc import Iterable

from ....errors import InputError, listing
from ....text.rates import Rate
from ....text.unit_mentions import Unit, as_unit, unit_in
from .. import vocabulary as known
from ..cells import Entry, Grid, as_rate, cell_at, is_blank, size_of
from ..headings import Header, how_to_name, quoted, unit_of
from ..meanings import Fit, heading_of
from ..remarks import Remarks

_SAMPLE = 200
"""How many rows are enough to tell what a column holds."""


class Columns:
    """What lists of links and of demands have in common."""

    keys: tuple[str, ...]
    """What a user may name a column as, besides an end."""

    def __init__(self, grid: Grid, header: Header, remarks: Remarks) -> None:
        self.top, self.texts = grid[header.row]
        self.rows = [cells for _, cells in grid[header.row + 1 :] if cells != self.texts]
        self.headings = [heading_of(text) for text in self.texts]
        self.found = header.columns
        self.named = header.named
        self.remarks = remarks
        self.source = remarks.source
        self.source.headings, self.source.named = self.texts, header.named
        self.used: list[int] = []
        self.needed: list[int] = []
        """The used columns without which a row is of no use."""
        self.settled = {*self.having("harmless", "id", "port")}
        """The columns that are not used, and need no further warning."""
        self.settled -= {column for column in self.settled if self._is_router(column)}
        self.sites: list[int] = []
        self.ends = self.use([self._end("from"), self._end("to")])
        self.values: list[int] = []
        """The columns of capacities or of demands."""
        self.units: dict[int, Unit] = {}
        """What the plain numbers in each of those count."""
        self.label: int | None = None
        """That of a link's id, or a demand's class."""
        self.own_unit = self.use_first([*filter(self._holds_units, self.having("unit"))])

    def completed(self, entries: list[Entry], rows: list[list[str]]) -> list[Entry]:
        """The entries of these rows, with what their other cells say."""
        raise NotImplementedError

    def read_units(self) -> None:
        self.units = {column: unit_of(self.texts[column], self.top) for column in self.values}

    def take_units(self, line: int, cells: list[str]) -> bool:
        """Whether this row, just under the header, gives units. They replace those of the headings."""
        found = False
        for column in self.values:
            if unit := unit_in([(line, cell_at(cells, column))]):
                self.units[column] = unit
                found = True
        return found

    def is_strict(self, column: int) -> bool:
        """Whether a bad cell in it is an error, as it is if the column is usual, needed or named."""
        return self.headings[column].usual or column in self.needed + self.having(*self.named)

    def _holds_units(self, column: int) -> bool:
        return self.is_strict(column) or all(map(as_unit, set(self.filled(column))))

    def having(self, *meanings: str) -> list[int]:
        return [column for meaning in meanings for column in self.found.get(meaning, ())]

    def use(self, columns: list[int]) -> list[int]:
        self.used += columns
        return columns

    def use_first(self, columns: list[int]) -> int | None:
        return next(iter(self.use(columns[:1])), None)

    def quoted(self, columns: Iterable[int | None]) -> str:
        return quoted(self.texts[column] for column in columns if column is not None)

    def warn(self, warning: str) -> None:
        self.source.warnings.append(warning)

    def filled(self, column: int, most: int | None = None) -> list[str]:
        return [cell for cells in self.rows[:most] if not is_blank(cell := cell_at(cells, column))]

    def sizes(self, column: int) -> list[float | None]:
        """Its amounts, in bit/s if they have a unit. They serve to compare columns, not to plan."""
        unit = as_unit(self.headings[column].unit)
        sizes = (size_of(as_rate(cell_at(cells, column)), ".") for cells in self.rows)
        scale = unit if isinstance(unit, Rate) else 1
        return [None if size != size else size * (1 if isinstance(size, Rate) else scale) for size in sizes]

    def figures(self, *meanings: str) -> list[int]:
        """The columns with these meanings that hold numbers. Failing those, any column of bit rates."""
        columns = self.having(*meanings)
        if self.named.keys() & meanings:
            return columns
        numeric = [
            column
            for column in columns
            if self._has_known_unit(column)
            and any(size_of(as_rate(cell), ".") >= 0 for cell in self.filled(column, _SAMPLE))
        ]
        if any(self.headings[column].fit != Fit.DOUBTFUL for column in numeric):
            return numeric
        plain = [column for column in columns if self.is_strict(column)]
        every = range(len(self.texts)) if "amount" in meanings else ()
        return plain or numeric or [*filter(self._holds_rates, every)]

    def _has_known_unit(self, column: int) -> bool:
        return not (unit := self.headings[column].unit) or as_unit(unit) is not None

    def _holds_rates(self, column: int) -> bool:
        if column in self.used or self.headings[column].meaning not in (None, "harmless", "port"):
            return False
        cells = self.filled(column, _SAMPLE)
        return bool(cells) and all(isinstance(size_of(as_rate(cell), "."), Rate) for cell in cells)

    def require_one(self, rivals: list[int], key: str) -> None:
        if len(rivals) > 1:
            both = " and ".join(self.quoted([column]) for column in rivals[:2])
            raise InputError(
                f"the columns {both} mean the same; the headings are {quoted(self.texts)}; "
                f"rename one, or name the one to use with {how_to_name(key)}",
                line=self.top,
            )

    def report_choice(self, key: str, chosen: list[int], rivals: list[int]) -> None:
        """Warn of a doubtful heading, and of rivals that hold something else."""
        rivals = [column for column in rivals if column not in chosen]
        self.settled.update(rivals)
        for column in chosen:
            same = [
                other for other in rivals if self.texts[other].casefold() == self.texts[column].casefold()
            ]
            self.require_one([column, *same], key)
        differing = [
            column for column in rivals if key == "class" or self.sizes(column) not in map(self.sizes, chosen)
        ]
        doubtful = any(
            self.headings[column].meaning in ("harmless", "port") or self.headings[column].fit == Fit.DOUBTFUL
            for column in chosen
        )
        if differing or (doubtful and key not in self.named):
            others = f", not from {self.quoted(differing)}" if differing else ""
            self.warn(f"the {key} is read from {self.quoted(chosen)}{others}; {self.how_to_choose(key)}")

    def how_to_choose(self, key: str) -> str:
        return f"choose with {how_to_name(key)}"

    def _end(self, side: str) -> int:
        """A router is a finer end than one of no stated kind, and that than a site. A name beats a number."""

        def fineness(column: int) -> int:
            heading = self.headings[column]
            return 0 if heading.has(known.SITES) else 2 if heading.has(known.ROUTERS) else 1

        rivals = self.found[side]
        self.settled.update(rivals)
        finest = max(map(fineness, rivals))
        self.sites += [column for column in rivals if fineness(column) < finest][:1]
        rivals = [column for column in rivals if fineness(column) == finest]
        rivals = [column for column in rivals if "id" not in self.headings[column].words] or rivals
        rivals = [column for column in rivals if self.headings[column].usual] or rivals
        self.require_one(rivals, side)
        return rivals[0]

    def _is_router(self, column: int) -> bool:
        """Whether it may hold finer ends than the sites that are read."""
        heading = self.headings[column]
        sites = self.having("from", "to")
        return (
            heading.meaning == "end"
            and heading.has(known.ROUTERS)
            and all(self.headings[end].has(known.SITES) for end in sites)
        )

    def spare(self) -> list[int]:
        return [column for column in range(len(self.texts)) if column not in self.used]

    def report(self, rows: list[list[str]], clocks: list[int]) -> None:
        """Say which columns were used, and warn of the others that could change the answer."""
        self.use(clocks)
        self.source.used.setdefault("value", self.quoted(self.values))
        self.source.used["time"] = self.quoted(clocks) or self.source.used.get("time", "")
        self.source.format += f" with the columns {listing((self.texts[column] for column in self.used), 12)}"
        if unused := [self.texts[column] for column in self.spare() if self.texts[column]]:
            self.source.notes.append(f"these columns are not used: {listing(unused, 12)}")
        unknown = [
            f"`{self.texts[column]}`" if self.texts[column] else f"column {column + 1}, which has no heading"
            for column in self.spare()
            if column not in self.settled
            and (self.texts[column] or column > min(self.ends))
            and not all(is_blank(cell_at(cells, column)) for cells in rows)
        ]
        if unknown:
            self.warn(
                f"these columns are not used, and might change the answer: {listing(unknown, 40)}; "
                f"if one holds the {', '.join(self.keys[:-1])} or {self.keys[-1]}, "
                f"name it with {how_to_name('KEY')}"
            )
