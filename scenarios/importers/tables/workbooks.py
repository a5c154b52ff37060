"""Tables in the sheets of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError, listing, suggestion
from ...text.rates import Rate, parse_unit
from ...text.unit_mentions import mentions
from ..source import Reading, Source
from .cells import Exact, Grid, Unread
from .headings import Header, find_header, find_oblong
from .meanings import heading_of
from .pairs import with_ends_apart
from .table import read_table, unrecognised

_SHEET_NAMES = {"links": "link|edge|network|topolog|capacit", "demands": "demand|traffic|matri|load"}
_RARER_NAMES = {"links": "trunk|circuit|span", "demands": "flow|lsp|tunnel"}
_BACKGROUND = re.compile(
    r"notes?|read ?me|cover|about|info|legend|contents|history|change ?log|nodes|sites|routers|devices",
    re.IGNORECASE,
)


class _Sheet(NamedTuple):
    name: str
    grid: Grid
    hidden: bool


def read(data: bytes, reading: Reading) -> Source:
    """Takes the sheet that is named, or else the only visible one that holds what is wanted."""
    sheets = _sheets(data)
    chosen = _fitting(sheets, reading) if reading.sheet is None else _named(sheets, reading.sheet)
    source = _read_sheet(chosen, reading)
    rest = [sheet for sheet in sheets if sheet.grid and not sheet.hidden and sheet is not chosen]
    other = _other_role(reading)
    others = _sheets_for(rest, other) or [
        sheet for sheet in rest if _is_named_for(sheet, other) and with_ends_apart(sheet.grid, ())
    ]
    if rest:
        names = listing(sheet.name for sheet in rest)
        source.notes.append(f"the {reading.role} come from the sheet {chosen.name}, not from {names}")
    if reading.sheet is None:
        if hidden := _hidden_tables(sheets, reading):
            source.warnings.append(f"its hidden sheets are not read: {hidden}")
        if unread := [sheet.name for sheet in rest if sheet not in others and _may_matter(sheet)]:
            source.warnings.append(
                f"the {reading.role} come from the sheet {chosen.name} alone, and these sheets are not read: "
                f"{listing(unread, 40)}; {_how_to_choose(reading)}"
            )
        _warn_of_units_elsewhere(source, rest)
    if reading.role == "links" and (reading.sheet is None or len(others) == 1):
        _add_demands(source, others, other)
    return source


def _other_role(reading: Reading) -> Reading:
    return reading._replace(role="demands" if reading.role == "links" else "links", columns=())


def _named(sheets: list[_Sheet], name: str) -> _Sheet:
    if named := {sheet.name.casefold(): sheet for sheet in sheets}.get(name.casefold()):
        return named
    raise InputError(f"there is no sheet `{name}`; {suggestion(name, (sheet.name for sheet in sheets))}")


def _fitting(sheets: list[_Sheet], reading: Reading) -> _Sheet:
    visible = [sheet for sheet in sheets if not sheet.hidden]
    lists = [sheet for sheet in visible if find_header(sheet.grid, reading.columns)]
    fitting = (
        _sheets_for(visible, reading)
        or [sheet for sheet in lists if not _is_named_for(sheet, _other_role(reading))]
        or [sheet for sheet in visible if _is_named_for(sheet, reading) and _may_matter(sheet)]
        or lists
        or [sheet for sheet in visible if _header(sheet, reading)]
        or [sheet for sheet in visible if with_ends_apart(sheet.grid, reading.columns)]
    )
    if len(fitting) > 1:
        names = ", ".join(sheet.name for sheet in fitting)
        raise InputError(f"the sheets {names} could each be the {reading.role}; {_how_to_choose(reading)}")
    if not fitting and (hidden := _hidden_tables(sheets, reading)):
        raise InputError(f"only hidden sheets hold a table ({hidden}); {_how_to_choose(reading)}")
    if not fitting:
        raise unrecognised((sheet.grid for sheet in visible), reading)
    return fitting[0]


def _how_to_choose(reading: Reading) -> str:
    return f"choose one with `sheet`, or `xfg new --{'traffic-' * (reading.role == 'demands')}sheet`"


def _hidden_tables(sheets: list[_Sheet], reading: Reading) -> str:
    return listing(sheet.name for sheet in sheets if sheet.hidden and _header(sheet, reading))


def _may_matter(sheet: _Sheet) -> bool:
    """Whether it holds a table of anything but prose or places."""
    wide = sum(sum(map(bool, cells)) > 1 for _, cells in sheet.grid)
    return wide > 1 and not (_BACKGROUND.fullmatch(sheet.name) and not find_header(sheet.grid))


def _add_demands(source: Source, sheets: list[_Sheet], reading: Reading) -> None:
    if len(sheets) > 1:
        names = ", ".join(sheet.name for sheet in sheets)
        source.warnings.append(f"the sheets {names} may hold demands; name one as traffic.file and sheet")
    elif sheets:
        try:
            found = _read_sheet(sheets[0], reading)
        except InputError as error:
            source.warnings.append(f"no demands were read from it: {error.cause} (row {error.line})")
            return
        source.demands = found.demands
        source.times = found.times
        source.used |= {key: found.used[key] for key in found.used.keys() & {"class", "time"}}
        source.warnings += found.warnings
        source.notes += [f"its own demands are {found.format}", *found.notes]


def _warn_of_units_elsewhere(source: Source, sheets: list[_Sheet]) -> None:
    if all(isinstance(row[2], Rate) for row in (*source.links, *source.demands) if row[2]):
        return
    for sheet in (sheet for sheet in sheets if not _header(sheet, Reading("demands"))):
        if unit := next((unit for _, cells in sheet.grid[:100] for unit in mentions(" ".join(cells))), None):
            source.warnings.append(
                f"the sheet {sheet.name} mentions {unit}; set `file_unit` if the table counts that"
            )


def _header(sheet: _Sheet, reading: Reading) -> Header | None:
    return find_header(sheet.grid, reading.columns) or find_oblong(sheet.grid, reading.role)


def _is_named_for(sheet: _Sheet, reading: Reading) -> bool:
    return re.search(_SHEET_NAMES[reading.role], sheet.name, re.IGNORECASE) is not None


def _sheets_for(sheets: list[_Sheet], reading: Reading) -> list[_Sheet]:
    """Those whose names suggest the role, or else whose columns do."""
    tables = [(sheet, header) for sheet in sheets if (header := _header(sheet, reading))]
    telling = {"capacity"} if reading.role == "links" else {"load", "volume"}
    barred = set() if reading.role == "links" else {"capacity"}
    if named := [sheet for sheet, _ in tables if _is_named_for(sheet, reading)]:
        return named
    meanings = [
        (sheet, {heading_of(text).meaning for text in sheet.grid[header.row][1] if heading_of(text).usual})
        for sheet, header in tables
        if header.columns
    ]
    guesses = [(sheet, set(header.columns)) for sheet, header in tables]
    for found in (meanings, guesses):
        if fitting := [sheet for sheet, columns in found if telling & columns and not barred & columns]:
            return fitting
    return [sheet for sheet, _ in tables if re.search(_RARER_NAMES[reading.role], sheet.name, re.IGNORECASE)]


def _read_sheet(sheet: _Sheet, reading: Reading) -> Source:
    try:
        grid = sheet.grid if _header(sheet, reading) else with_ends_apart(sheet.grid, reading.columns)
        if not (header := _header(sheet._replace(grid=grid), reading)):
            raise unrecognised([sheet.grid], reading)
        source = read_table(grid, header, reading, None, sheet.name)
    except InputError as error:
        raise InputError(f"sheet {sheet.name}: {error.cause}", line=error.line) from None
    source.format += f", in the sheet {sheet.name}"
    return source


def _sheets(data: bytes) -> list[_Sheet]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")
        parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        marks = {mark for part in parts for mark in re.findall(rb'[<:]f(?=[ >])|fullCalcOnLoad="[1t]', part)}
        uncalculated = any(mark.startswith(b"full") for mark in marks)
        with warnings.catch_warnings(action="ignore"):
            formulas: dict[str, set[str]] = {}
            if marks & {b"<f", b":f"}:
                for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets:
                    formulas[sheet.title] = {
                        cell.coordinate for row in _rows(sheet) for cell in row if cell.data_type == "f"
                    }
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [
                _Sheet(
                    sheet.title,
                    _grid(sheet, formulas.get(sheet.title, set()), uncalculated),
                    sheet.sheet_state != "visible",
                )
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"this is not a readable .xlsx workbook ({type(error).__name__})") from None


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()
    return islice(sheet.iter_rows(), 2**20)


def _grid(sheet: Any, formulas: set[str], uncalculated: bool) -> Grid:
    """Some writers store 0 for every formula, and mark the workbook as `uncalculated`."""

    def is_formula(cell: Any) -> bool:
        return getattr(cell, "coordinate", None) in formulas

    zeroed = (
        uncalculated
        and bool(formulas)
        and not any(cell.value for row in _rows(sheet) for cell in row if is_formula(cell))
    )
    grid = []
    for line, row in enumerate(_rows(sheet), 1):
        cells = [
            _unread(
                cell, "is a formula with no stored value; open and save the workbook in a spreadsheet program"
            )
            if formulas and is_formula(cell) and (zeroed or (cell.value is None and cell.data_type != "str"))
            else _text(cell)
            for cell in row
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            grid.append((line, cells))
    return grid


def _unread(cell: Any, cause: str) -> Unread:
    unread = Unread(f"={cell.coordinate}")
    unread.cause = f"cell {cell.coordinate} {cause}"
    return unread


def _text(cell: Any) -> str:
    """A number keeps the unit that its format shows, as in `0 "Gbit/s"`."""
    value = cell.value
    if cell.data_type == "e":
        return _unread(cell, f"holds the error {value}; mend its formula")
    if not isinstance(value, int | float) or isinstance(value, bool):
        return "" if value is None else str(value).strip()
    shown = re.fullmatch(r'(?:[#0,.]*[#0]|General)[\\ ]*"([^"]+)"', cell.number_format or "")
    if shown and (unit := parse_unit(shown[1])):
        return f"{round(value * unit)} bit/s"
    return Exact(int(value) if value % 1 == 0 else value)
