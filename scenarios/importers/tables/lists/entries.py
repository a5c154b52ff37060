"""Reads a table with a row for each link or demand into `PairEntry` records, whose numbers are still text."""

from collections import defaultdict

from ....errors import InputError, listing
from ....text.unit_mentions import stated_unit
from ...source import ReadOptions
from ..cells import cell_at, name_in, refuse_errors
from ..context import TableContext
from ..headers.finding import Header
from ..rows import PairEntry, TableRow
from .columns import ListColumns
from .demand_columns import DemandColumns
from .link_columns import LinkColumns
from .list_row import ListRow
from .notes import rows_without_notes
from .time_columns import find_time_columns
from .totals import without_totals


def list_entries(
    table: list[TableRow], header: Header, options: ReadOptions, context: TableContext
) -> list[PairEntry]:
    """Return a record of each link or demand in a table that lists them by row, less notes and totals."""
    columns = _choose_columns(table, header, options, context)
    rows = without_totals(rows_without_notes(table, columns), context)
    strict_columns = [column for column in columns.used if columns.is_strict(column)]
    for row in rows:
        _check_row(row, len(columns.texts), strict_columns)

    time_columns = find_time_columns(rows, columns, options.role)
    entries = _basic_entries(rows, columns, time_columns)
    cells = [row.cells for row in rows]
    entries = columns.complete(entries, cells)
    columns.report(cells, time_columns)
    return entries


def _choose_columns(
    table: list[TableRow], header: Header, options: ReadOptions, context: TableContext
) -> ListColumns:
    """Choose the columns to read from a list of links or of demands, and say which every row must fill."""
    line, headings = table[header.row]
    refuse_errors((heading for heading in headings if not heading.startswith("#")), line)

    is_links = options.role == "links"
    columns = LinkColumns(table, header, context) if is_links else DemandColumns(table, header, context)
    columns.required = list(columns.end_columns)
    if not (is_links and options.has_default_capacity):
        columns.required += columns.value_columns
    return columns


def _check_row(row: ListRow, width: int, strict_columns: list[int]) -> None:
    """Raise `InputError` if a table's row has over `width` cells, has a broken cell, or lacks a node.

    A broken cell is a failed formula in one of `strict_columns`, or one that runs over several lines.
    """
    line, cells, start, end, value = row
    if len(cells) > width:
        raise InputError(
            f"this row has {len(cells)} cells under {width} headings; "
            "quote any value that holds the separator, such as a decimal comma",
            line=line,
        )
    refuse_errors([cell_at(cells, column) for column in strict_columns], line)
    if "\n" in start + end + value or cells[-1].count("\n") > 1:
        raise InputError("a cell runs over several lines; is a quotation mark left open?", line=line)
    if not name_in(start):
        raise InputError("this row has no source node", line=line)
    if not name_in(end):
        raise InputError("this row has no target node", line=line)


def _basic_entries(rows: list[ListRow], columns: ListColumns, time_columns: list[int]) -> list[PairEntry]:
    """Return a record of each table row's two nodes, capacity or demand, unit, id or class, and time."""
    entries = []
    time_cells = [""] * len(time_columns)
    for row, (start, end) in zip(rows, _node_names(rows, columns), strict=True):
        unit_cell = cell_at(row.cells, columns.unit_column)
        unit = stated_unit(unit_cell, row.line) if unit_cell else None
        label = name_in(cell_at(row.cells, columns.label_column))
        if time_columns:
            own_cells = [cell_at(row.cells, column) for column in time_columns]
            refuse_errors(own_cells, row.line)
            # A time that is written once holds for the rows below it, as in merged cells.
            time_cells = [own or above for own, above in zip(own_cells, time_cells, strict=True)]
            if not any(time_cells):
                raise InputError(f"this row has no `{columns.texts[time_columns[0]]}`", line=row.line)
        entries.append(PairEntry(row.line, start, end, row.value, unit, label, " ".join(time_cells)))
    return entries


def _node_names(rows: list[ListRow], columns: ListColumns) -> list[tuple[str, str]]:
    """Return the names of each row's two nodes. A router found at several sites is named `site/router`."""
    routers = [(name_in(row.start), name_in(row.end)) for row in rows]
    if len(columns.site_columns) < 2:
        return routers

    sites = [[name_in(cell_at(row.cells, column)) for column in columns.site_columns] for row in rows]
    sites_by_router = defaultdict[str, set[str]](set)
    for row_sites, row_routers in zip(sites, routers, strict=True):
        for site, router in zip(row_sites, row_routers, strict=True):
            if site:
                sites_by_router[router].add(site.casefold())
    ambiguous = dict.fromkeys(router for router, found_at in sites_by_router.items() if len(found_at) > 1)
    if ambiguous:
        columns.warn(f"routers found at several sites are named site/router: {listing(ambiguous)}")

    def node_name(site: str, router: str) -> str:
        return f"{site}/{router}" if router in ambiguous else router

    return [
        (node_name(start_site, start), node_name(end_site, end))
        for (start_site, end_site), (start, end) in zip(sites, routers, strict=True)
    ]
