"""Finds a demand table's columns of dates or times, which divide it into a series of traffic matrices.

A column counts if it tells apart rows that have the same ends and class. The less its heading and its cells
look like times, the more such rows it must tell apart.
"""

import re

from ....text.times import is_time, split_period
from ..cells import cell_at
from .columns import ListColumns
from .list_row import ListRow

_TIMELIKE_HEADING = re.compile(
    r"(?!.*(hold|setup|delay)).*(time|date|stamp|sample|snapshot|period|hour)", re.IGNORECASE
)
"""This pattern matches a heading such as `Sample Time`, but not a duration such as `Holding Time`."""

_FORECAST_REPEATS = 1.5
"""A column of years splits a demand table into forecasts only if node pairs average this many years each.

A forecast lists most pairs at least twice, while a column such as `Year Built` differs only now and then.
"""


def find_time_columns(rows: list[ListRow], columns: ListColumns, role: str) -> list[int]:
    """Return the columns of dates or times that divide a table of demands into several traffic matrices.

    For a table of links, return none, and warn if links are listed for several times.
    """

    def count_distinct(column: int | None) -> int:
        """Count a table's distinct combinations of two nodes, class or id, and the cell in `column`."""
        label = columns.label_column
        return len(
            {(row.start, row.end, cell_at(row.cells, label), cell_at(row.cells, column)) for row in rows}
        )

    pairs = count_distinct(None)
    time_columns = []
    for column in columns.unused():
        is_headed_as_time = column in columns.with_meaning("time")
        if column in columns.site_columns or not (is_headed_as_time or pairs < len(rows)):
            continue
        labels = {cell_at(row.cells, column) for row in rows} - {""}
        if not labels:
            continue

        could_be_periods = is_headed_as_time or (column not in columns.explained and _are_years(labels))
        if is_headed_as_time and columns.is_strict(column):
            # Demands always go by such a column. Links get a warning only if some are listed again.
            distinct_needed = pairs if role == "demands" else pairs + 1
        elif _TIMELIKE_HEADING.match(columns.texts[column]) or all(map(is_time, labels)):
            distinct_needed = pairs + 1
        elif could_be_periods and cell_at(rows[0].cells, column):
            distinct_needed = pairs * _FORECAST_REPEATS
        else:
            continue

        if count_distinct(column) < distinct_needed:
            if is_headed_as_time and len(labels) == 1:
                columns.explained.add(column)  # One time for all rows changes nothing.
        elif role == "demands":
            time_columns.append(column)
        else:
            columns.warn(
                f"some links are listed for more than one `{columns.texts[column]}`, "
                "and count as parallel links; keep one row if they are the same link"
            )
    return time_columns


def _are_years(labels: set[str]) -> bool:
    """Return whether every label is nothing but a year, a quarter or a like step of a forecast."""
    return not any(split_period(label)[0].strip() for label in labels)
