"""Chooses the sheet of an Excel workbook that holds the links or the demands, and reads its table."""

import re
from collections.abc import Iterator

from ...errors import InputError, listing, suggestion
from ...text.rates import Rate
from ...text.unit_mentions import unit_mentions
from ..source import ReadOptions, Source
from .headers.finding import Header, find_header, find_rectangular_matrix
from .headers.joined_ends import with_ends_apart
from .headers.meanings import parse_heading
from .rows import TableRow
from .table import no_header_error, read_table
from .xlsx import Sheet, read_sheets

_SHEET_NAMES = {"links": "link|edge|network|topolog|capacit", "demands": "demand|traffic|matri|load"}
"""The patterns that suggest, when found in a sheet's name, that the sheet holds links or demands."""

_WEAKER_SHEET_NAMES = {"links": "trunk|circuit|span", "demands": "flow|lsp|tunnel"}
"""The fallback patterns, such as `trunk`, in a sheet's name that suggest that it holds links or demands.

They count only if no sheet has a clearer name, or column headings that suggest it.
"""

_BACKGROUND_NAME = re.compile(
    r"notes?|read ?me|cover|about|info|legend|contents|history|change ?log|nodes|sites|routers|devices",
    re.IGNORECASE,
)
"""This pattern matches sheet names such as `Notes` or `Sites`, which may go unread with no warning."""

_ROWS_SEARCHED_FOR_UNITS = 100
"""This many rows of a workbook's sheet of notes are searched for a mention of a unit, such as Gbit/s."""


def read(data: bytes, options: ReadOptions) -> Source:
    """Read links or demands from an Excel workbook's sheet: the one named, or the visible one that fits.

    When links are read, so are the demands on another sheet, if exactly one seems to hold them.
    """
    sheets = read_sheets(data)
    chosen = _choose_sheet(sheets, options) if options.sheet is None else _sheet_named(sheets, options.sheet)
    source = _read_sheet(chosen, options)

    others = [sheet for sheet in sheets if sheet.table and not sheet.hidden and sheet is not chosen]
    if others:
        names = listing(sheet.name for sheet in others)
        source.notes.append(f"the {options.role} come from the sheet {chosen.name}, not from {names}")

    # A sheet of demands is to be expected beside one of links, and the other way round.
    opposite = _for_other_role(options)
    counterparts = _sheets_for_role(others, opposite) or [
        sheet for sheet in others if _is_named_for_role(sheet, opposite) and with_ends_apart(sheet.table, ())
    ]

    if options.sheet is None:
        if hidden := _hidden_tables(sheets, options):
            source.warnings.append(f"its hidden sheets are not read: {hidden}")
        if unread := [sheet.name for sheet in others if sheet not in counterparts and _may_matter(sheet)]:
            source.warnings.append(
                f"the {options.role} come from the sheet {chosen.name} alone, and these sheets are not read: "
                f"{listing(unread, 40)}; {_how_to_choose(options)}"
            )
        _warn_of_units_elsewhere(source, others)

    if options.role == "links" and len(counterparts) == 1:
        _add_demands(source, counterparts[0], opposite)
    elif options.role == "links" and counterparts and options.sheet is None:
        names = ", ".join(sheet.name for sheet in counterparts)
        source.warnings.append(f"the sheets {names} may hold demands; name one as traffic.file and sheet")
    return source


def _for_other_role(options: ReadOptions) -> ReadOptions:
    """Return the options for reading demands instead of links, or links instead of demands."""
    return options._replace(role="demands" if options.role == "links" else "links", columns=())


def _sheet_named(sheets: list[Sheet], name: str) -> Sheet:
    """Return the sheet of this name, in any letter case, or raise `InputError` if there is none."""
    by_name = {sheet.name.casefold(): sheet for sheet in sheets}
    if name.casefold() not in by_name:
        raise InputError(f"there is no sheet `{name}`; {suggestion(name, (sheet.name for sheet in sheets))}")
    return by_name[name.casefold()]


def _choose_sheet(sheets: list[Sheet], options: ReadOptions) -> Sheet:
    """Return the visible sheet most likely to hold the links, or the demands, as `options.role` asks.

    Raise `InputError` if there is none, or if several are equally likely.
    """
    visible = [sheet for sheet in sheets if not sheet.hidden]
    candidates = next(filter(None, _candidates_by_evidence(visible, options)), [])
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        names = ", ".join(sheet.name for sheet in candidates)
        raise InputError(f"the sheets {names} could each be the {options.role}; {_how_to_choose(options)}")
    if hidden := _hidden_tables(sheets, options):
        raise InputError(f"only hidden sheets hold a table ({hidden}); {_how_to_choose(options)}")
    raise no_header_error((sheet.table for sheet in visible), options)


def _candidates_by_evidence(sheets: list[Sheet], options: ReadOptions) -> Iterator[list[Sheet]]:
    """Yield lists of the sheets that could hold the links or demands, from the surest evidence down."""
    yield _sheets_for_role(sheets, options)
    with_clear_header = [sheet for sheet in sheets if find_header(sheet.table, options.columns)]
    yield [sheet for sheet in with_clear_header if not _is_named_for_role(sheet, _for_other_role(options))]
    yield [sheet for sheet in sheets if _is_named_for_role(sheet, options) and _may_matter(sheet)]
    yield with_clear_header
    yield [sheet for sheet in sheets if _any_header(sheet.table, options)]
    yield [sheet for sheet in sheets if with_ends_apart(sheet.table, options.columns)]


def _sheets_for_role(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    """Return the sheets whose names, or else column headings, suggest the wanted links or demands.

    `options.role` says which are wanted. Only sheets that hold a table count.
    """
    tables = [(sheet, header) for sheet in sheets if (header := _any_header(sheet.table, options))]
    if by_name := [sheet for sheet, _ in tables if _is_named_for_role(sheet, options)]:
        return by_name
    if by_basic_headings := [
        sheet for sheet, header in tables if _suggest_role(_basic_meanings(sheet, header), options)
    ]:
        return by_basic_headings
    if by_any_headings := [sheet for sheet, header in tables if _suggest_role(set(header.columns), options)]:
        return by_any_headings
    weaker_name = re.compile(_WEAKER_SHEET_NAMES[options.role], re.IGNORECASE)
    return [sheet for sheet, _ in tables if weaker_name.search(sheet.name)]


def _basic_meanings(sheet: Sheet, header: Header) -> set[str]:
    """Return what a sheet's columns with standard headings hold, such as `capacity`. A matrix gives none."""
    if not header.is_list:
        return set()
    headings = map(parse_heading, sheet.table[header.row].cells)
    return {heading.meaning for heading in headings if heading.meaning and heading.is_basic}


def _suggest_role(meanings: set[str], options: ReadOptions) -> bool:
    """Return whether a table with these kinds of column seems to hold `options.role`: links or demands."""
    if options.role == "links":
        return "capacity" in meanings
    return ("load" in meanings or "volume" in meanings) and "capacity" not in meanings


def _is_named_for_role(sheet: Sheet, options: ReadOptions) -> bool:
    return re.search(_SHEET_NAMES[options.role], sheet.name, re.IGNORECASE) is not None


def _any_header(table: list[TableRow], options: ReadOptions) -> Header | None:
    """Return the header of a table of links or demands, in rows or as a matrix, or None if it has none."""
    return find_header(table, options.columns) or find_rectangular_matrix(table, options.role)


def _may_matter(sheet: Sheet) -> bool:
    """Return whether a workbook's sheet may hold links or demands, rather than notes or a list of sites."""
    rows_with_several_cells = [row for row in sheet.table if sum(map(bool, row.cells)) > 1]
    if len(rows_with_several_cells) < 2:
        return False
    return not _BACKGROUND_NAME.fullmatch(sheet.name) or find_header(sheet.table) is not None


def _hidden_tables(sheets: list[Sheet], options: ReadOptions) -> str:
    """Return the names of the hidden sheets that hold a table, listed for a message, or ""."""
    return listing(sheet.name for sheet in sheets if sheet.hidden and _any_header(sheet.table, options))


def _how_to_choose(options: ReadOptions) -> str:
    flag = "--traffic-sheet" if options.role == "demands" else "--sheet"
    return f"choose one with `sheet`, or `xfg new {flag}`"


def _read_sheet(sheet: Sheet, options: ReadOptions) -> Source:
    """Read one sheet's table. Errors start with the sheet's name."""
    try:
        table = sheet.table
        header = _any_header(table, options)
        if not header:
            table = with_ends_apart(table, options.columns)
            header = _any_header(table, options)
        if not header:
            raise no_header_error([sheet.table], options)
        source = read_table(table, header, options, delimiter=None, sheet=sheet.name)
    except InputError as error:
        raise InputError(f"sheet {sheet.name}: {error.cause}", line=error.line) from None
    source.format += f", in the sheet {sheet.name}"
    return source


def _add_demands(source: Source, sheet: Sheet, options: ReadOptions) -> None:
    """Add the demands on a workbook's sheet to the network `source`, which was read from another sheet.

    An error in the sheet gives only a warning, as the demands may not be wanted.
    """
    try:
        traffic = _read_sheet(sheet, options)
    except InputError as error:
        source.warnings.append(f"no demands were read from it: {error.cause} (row {error.line})")
        return
    source.demands = traffic.demands
    source.times = traffic.times
    for meaning in ("class", "time"):
        if meaning in traffic.quoted_headings:
            source.quoted_headings[meaning] = traffic.quoted_headings[meaning]
    source.warnings += traffic.warnings
    source.notes += [f"its own demands are {traffic.format}", *traffic.notes]


def _warn_of_units_elsewhere(source: Source, sheets: list[Sheet]) -> None:
    """If an imported table has numbers with no unit, warn of each sheet of notes that mentions a unit."""
    if all(isinstance(amount, Rate) for amount in source.amounts()):
        return
    for sheet in sheets:
        if _any_header(sheet.table, ReadOptions("demands")):
            continue
        lines = (" ".join(row.cells) for row in sheet.table[:_ROWS_SEARCHED_FOR_UNITS])
        if unit := next((unit for line in lines for unit in unit_mentions(line)), None):
            source.warnings.append(
                f"the sheet {sheet.name} mentions {unit}; set `file_unit` if the table counts that"
            )
