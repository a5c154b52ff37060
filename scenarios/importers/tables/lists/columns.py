"""Chooses the columns to read from a table of links or demands, and warns of unread ones that may matter."""

import math
from collections.abc import Iterable

from ....errors import InputError, listing
from ....text.rates import Rate
from ....text.unit_mentions import Unit, as_unit, mentioned_unit
from ..cells import amount_in, cell_at, is_blank, port_type_as_rate
from ..context import TableContext
from ..headers import vocabulary as known
from ..headers.finding import Header
from ..headers.meanings import Fit, heading_unit, parse_heading
from ..messages import how_to_name, quoted
from ..rows import PairEntry, TableRow

_SAMPLE_ROWS = 200
"""This many rows are looked at to tell what a column holds: enough to pass some gaps, yet quick to parse."""


class ListColumns:
    """This base class chooses which columns to read from a table with a row for each link or demand.

    A column is known by its index. Making an instance chooses the columns, and `complete` then reads them.
    Each column that is neither `used` nor `explained` by the end gets a warning from `report`.
    """

    nameable_keys: tuple[str, ...]
    """What a user may pick a column for in this kind of table, such as `capacity`, besides the ends."""

    def __init__(self, table: list[TableRow], header: Header, context: TableContext) -> None:
        self.header = header
        self.header_line = table[header.row].line
        self.texts = table[header.row].cells
        """The text of each column's heading, as it is written."""
        self.headings = [parse_heading(text) for text in self.texts]
        """Each column's heading, split into words and given a meaning."""
        self.body = [row.cells for row in table[header.row + 1 :] if row.cells != self.texts]
        """The cells of every row below the header, including any notes and totals."""
        self.context = context
        self.source = context.source
        self.source.headings = self.texts
        self.source.named_columns = header.named

        self.used: list[int] = []
        """The columns that are read, in the order in which they were chosen."""
        self.required: list[int] = []
        """The indices of the columns that every row must fill, such as those of its two nodes."""
        self.explained = {
            column for column in self.with_meaning("harmless", "id", "port") if not self._is_finer_end(column)
        }
        """The columns that need no warning if they go unread, being irrelevant or warned of already."""

        self.site_columns: list[int] = []
        """The columns that name the site, such as a city, of each of the two routers in a table's row."""
        self.end_columns = self.use([self._choose_end("from"), self._choose_end("to")])
        """The two columns that give where a link or demand starts and where it ends."""
        self.value_columns: list[int] = []
        """The column of capacities, or the columns of demands."""
        self.units: dict[int, Unit] = {}
        """The unit of the bare numbers in each column of capacities or demands, by column index."""
        self.label_column: int | None = None
        """The column of the links' ids, or of the demands' classes."""
        self.unit_column = self.use_first([*filter(self._holds_units, self.with_meaning("unit"))])
        """The column that gives each row its own unit, if there is one."""

    def complete(self, entries: list[PairEntry], rows: list[list[str]]) -> list[PairEntry]:
        """Return the links or demands in `entries`, with details such as metric or class filled in.

        `rows` holds the cells of the table row that each entry came from.
        """
        raise NotImplementedError

    # What the columns hold.

    def with_meaning(self, *meanings: str) -> list[int]:
        """Return the indices of the columns whose headings suggest any of `meanings`, such as `capacity`."""
        return [column for meaning in meanings for column in self.header.columns.get(meaning, ())]

    def filled_cells(self, column: int, rows: int | None = None) -> list[str]:
        """Return the cells of a column that are not blank, from all its rows or from the first `rows`."""
        return [cell for cells in self.body[:rows] if not is_blank(cell := cell_at(cells, column))]

    def amounts(self, column: int) -> list[float | None]:
        """Return a column's amount in each row, in bit/s where it has a unit, or None where there is none.

        The amounts serve only to compare columns, since they are all read with a decimal point.
        """
        unit = as_unit(self.headings[column].unit)
        amounts: list[float | None] = []
        for cells in self.body:
            amount = _rough_amount(cell_at(cells, column))
            if math.isnan(amount):
                amounts.append(None)
            elif isinstance(unit, Rate) and not isinstance(amount, Rate):
                amounts.append(amount * unit)
            else:
                amounts.append(amount)
        return amounts

    def is_strict(self, column: int) -> bool:
        """Return whether a bad cell in a column is an error, rather than a cause for a warning.

        It is if the column has a basic heading, if every row needs it, or if the user named it.
        """
        if self.headings[column].is_basic or column in self.required:
            return True
        return column in self.with_meaning(*self.header.named)

    def numeric_columns(self, *meanings: str) -> list[int]:
        """Return the candidate columns for a number such as the `capacity`, which `meanings` name.

        A column that the user named comes first, then those that hold numbers. The last resort for an
        `amount` is any column of bit rates, whatever its heading.
        """
        columns = self.with_meaning(*meanings)
        if self.header.named.keys() & meanings:
            return columns
        numeric = [column for column in columns if self._holds_numbers(column)]
        if any(self.headings[column].fit != Fit.DOUBTFUL for column in numeric):
            return numeric
        if strict := [column for column in columns if self.is_strict(column)]:
            return strict
        if numeric or "amount" not in meanings:
            return numeric
        return [column for column in self.unused() if self._holds_only_rates(column)]

    def _holds_numbers(self, column: int) -> bool:
        """Return whether a column holds some amounts, and its heading names no unknown unit such as EUR."""
        unit = self.headings[column].unit
        if unit and as_unit(unit) is None:
            return False
        return any(_rough_amount(cell) >= 0 for cell in self.filled_cells(column, _SAMPLE_ROWS))

    def _holds_only_rates(self, column: int) -> bool:
        """Return whether a column with no other use holds nothing but bit rates, such as `10GE`."""
        if self.headings[column].meaning not in (None, "harmless", "port"):
            return False
        cells = self.filled_cells(column, _SAMPLE_ROWS)
        return bool(cells) and all(isinstance(_rough_amount(cell), Rate) for cell in cells)

    def _holds_units(self, column: int) -> bool:
        return self.is_strict(column) or all(map(as_unit, set(self.filled_cells(column))))

    # Choosing columns.

    def use(self, columns: list[int]) -> list[int]:
        """Mark the columns as read, and return them."""
        self.used += columns
        return columns

    def use_first(self, columns: list[int]) -> int | None:
        """Mark the first of the columns as read and return it, or return None if there are none."""
        if not columns:
            return None
        self.used.append(columns[0])
        return columns[0]

    def unused(self) -> list[int]:
        """Return the columns that have not been chosen to be read."""
        return [column for column in range(len(self.texts)) if column not in self.used]

    def _choose_end(self, key: str) -> int:
        """Return the index of the column that names each row's `from` or `to` node, as `key` says.

        If a coarser column names that end too, such as a city beside a router, it is kept in `site_columns`.

        A router is a finer end than one of no stated kind, which is finer than a site. Among equally fine
        ends, a name beats an id, and a basic heading beats any other.
        """

        def fineness(column: int) -> int:
            if self.headings[column].has(known.SITES):
                return 0
            return 2 if self.headings[column].has(known.ROUTERS) else 1

        rivals = self.header.columns[key]
        self.explained.update(rivals)
        finest = max(map(fineness, rivals))
        coarser = [column for column in rivals if fineness(column) < finest]
        self.site_columns += coarser[:1]

        rivals = [column for column in rivals if fineness(column) == finest]
        rivals = [column for column in rivals if "id" not in self.headings[column].words] or rivals
        rivals = [column for column in rivals if self.headings[column].is_basic] or rivals
        self._refuse_tie(rivals, key)
        return rivals[0]

    def _is_finer_end(self, column: int) -> bool:
        """Return whether a column names the router at a link's end, while `from` and `to` name only sites."""
        heading = self.headings[column]
        return (
            heading.meaning == "end"
            and heading.has(known.ROUTERS)
            and all(self.headings[end].has(known.SITES) for end in self.with_meaning("from", "to"))
        )

    def _refuse_tie(self, rivals: list[int], key: str) -> None:
        """Raise `InputError` if `rivals` has several columns, all equally fit to be read as `key`.

        The key is what the column would hold, such as `from` or `capacity`.
        """
        if len(rivals) > 1:
            raise InputError(
                f"the columns {self.quoted([rivals[0]])} and {self.quoted([rivals[1]])} mean the same; "
                f"the headings are {quoted(self.texts)}; "
                f"rename one, or name the one to use with {how_to_name(key)}",
                line=self.header_line,
            )

    # Units.

    def read_heading_units(self) -> None:
        """Take the unit of each column of capacities or demands from its heading."""
        self.units = {
            column: heading_unit(self.texts[column], self.header_line) for column in self.value_columns
        }

    def read_row_of_units(self, line: int, cells: list[str]) -> bool:
        """Take units from the row under the header, in place of the headings'. Return whether it had any."""
        has_units = False
        for column in self.value_columns:
            if unit := mentioned_unit([(line, cell_at(cells, column))]):
                self.units[column] = unit
                has_units = True
        return has_units

    # Messages.

    def quoted(self, columns: Iterable[int | None]) -> str:
        """Return the headings of these columns as a list for a message, skipping any that is None."""
        return quoted(self.texts[column] for column in columns if column is not None)

    def warn(self, warning: str) -> None:
        self.source.warnings.append(warning)

    def how_to_choose(self, key: str) -> str:
        """Return advice on how a user can pick the column that holds `key`, such as `capacity`."""
        return f"choose with {how_to_name(key)}"

    def report_choice(self, key: str, chosen: list[int], candidates: list[int]) -> None:
        """Warn if the choice of columns to read as `key`, such as `capacity`, might be wrong.

        It might be if a chosen heading is unclear, or if another candidate column has different values.

        Raise `InputError` if another candidate has the very same heading as a chosen column.
        """
        rivals = [column for column in candidates if column not in chosen]
        self.explained.update(rivals)
        for column in chosen:
            text = self.texts[column].casefold()
            namesakes = [rival for rival in rivals if self.texts[rival].casefold() == text]
            self._refuse_tie([column, *namesakes], key)

        differing = [
            rival
            for rival in rivals
            if key == "class" or self.amounts(rival) not in map(self.amounts, chosen)
        ]
        is_doubtful = key not in self.header.named and any(
            self.headings[column].meaning in ("harmless", "port") or self.headings[column].fit == Fit.DOUBTFUL
            for column in chosen
        )
        if differing or is_doubtful:
            others = f", not from {self.quoted(differing)}" if differing else ""
            self.warn(f"the {key} is read from {self.quoted(chosen)}{others}; {self.how_to_choose(key)}")

    def report(self, rows: list[list[str]], time_columns: list[int]) -> None:
        """Record which of a table's columns were read, and warn of unread ones that could change results."""
        self.use(time_columns)
        source = self.source
        source.quoted_headings["value"] = self.quoted(self.value_columns)
        source.quoted_headings["time"] = self.quoted(time_columns) or source.quoted_headings.get("time", "")
        source.format += f" with the columns {listing((self.texts[column] for column in self.used), 12)}"
        if unused := [self.texts[column] for column in self.unused() if self.texts[column]]:
            source.notes.append(f"these columns are not used: {listing(unused, 12)}")

        unexplained = []
        for column in self.unused():
            if column in self.explained or all(is_blank(cell_at(cells, column)) for cells in rows):
                continue
            if self.texts[column]:
                unexplained.append(f"`{self.texts[column]}`")
            elif column > min(self.end_columns):  # One to the left of the ends only numbers the rows.
                unexplained.append(f"column {column + 1}, which has no heading")
        if unexplained:
            *keys, last_key = self.nameable_keys
            self.warn(
                f"these columns are not used, and might change the answer: {listing(unexplained, 40)}; "
                f"if one holds the {', '.join(keys)} or {last_key}, name it with {how_to_name('KEY')}"
            )


def _rough_amount(cell: str) -> float:
    """Return the amount or the port's speed in a cell, or NaN, before the table's decimal mark is known."""
    return amount_in(port_type_as_rate(cell), ".")
