"""Splits each sheet of an Excel .xlsx workbook into rows of text cells, using openpyxl.

A formula counts as the value that was last stored for it. One with no stored value becomes an `ErrorCell`.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError
from ...text.rates import parse_unit
from .cells import ErrorCell, NumericCell
from .rows import TableRow

_MOST_ROWS = 2**20
"""Excel allows a sheet this many rows. A damaged file may claim far more, so reading stops here."""

_FORMULA_SIGNS = re.compile(rb'[<:]f(?=[ >])|fullCalcOnLoad="[1t]')
"""This pattern finds, in a workbook's XML, a formula's tag or the flag that asks for recalculation."""

_FORMAT_WITH_TEXT = re.compile(r'(?:[#0,.]*[#0]|General)[\\ ]*"([^"]+)"')
"""This pattern captures the text that a number format shows after the number, as in `0 "Gbit/s"`."""


class Sheet(NamedTuple):
    """A sheet is one tab of a workbook, read as a table of text."""

    name: str
    table: list[TableRow]
    """The sheet's rows that are not empty."""
    hidden: bool


def read_sheets(data: bytes) -> list[Sheet]:
    """Return all the sheets of an .xlsx file. Raise `InputError` if it is damaged or unpacks too large."""
    import openpyxl

    try:
        has_formulas, needs_recalculation = _scan_archive(data)
        with warnings.catch_warnings(action="ignore"):
            # openpyxl gives either the formulas or their stored values, so it takes two passes to get both.
            formulas: dict[str, set[str]] = {}
            if has_formulas:
                for worksheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets:
                    formulas[worksheet.title] = _formula_coordinates(worksheet)

            sheets = []
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for worksheet in workbook.worksheets:
                table = _read_rows(worksheet, formulas.get(worksheet.title, set()), needs_recalculation)
                sheets.append(Sheet(worksheet.title, table, hidden=worksheet.sheet_state != "visible"))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"this is not a readable .xlsx workbook ({type(error).__name__})") from None


def _scan_archive(data: bytes) -> tuple[bool, bool]:
    """Check a workbook's unpacked size. Return whether it has formulas, and whether they may be stale."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {limits.FILE_BYTES >> 20} MB")
    parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    signs = {sign for part in parts for sign in _FORMULA_SIGNS.findall(part)}
    has_formulas = b"<f" in signs or b":f" in signs
    needs_recalculation = any(sign.startswith(b"fullCalcOnLoad") for sign in signs)
    return has_formulas, needs_recalculation


def _raw_rows(worksheet: Any) -> Iterator[Any]:
    """Yield a worksheet's rows of openpyxl cells, whatever size the worksheet claims to have."""
    worksheet.reset_dimensions()
    return islice(worksheet.iter_rows(), _MOST_ROWS)


def _formula_coordinates(worksheet: Any) -> set[str]:
    """Return the coordinates, such as `C2`, of a worksheet's cells that hold formulas."""
    return {cell.coordinate for row in _raw_rows(worksheet) for cell in row if cell.data_type == "f"}


def _read_rows(worksheet: Any, formulas: set[str], needs_recalculation: bool) -> list[TableRow]:
    """Return a worksheet's rows as text. `formulas` holds the coordinates of the cells that have one."""

    def is_formula(cell: Any) -> bool:
        return getattr(cell, "coordinate", None) in formulas

    # Some programs store 0 for every formula, and ask for the workbook to be recalculated when it is opened.
    values_are_placeholders = (
        needs_recalculation
        and bool(formulas)
        and not any(cell.value for row in _raw_rows(worksheet) for cell in row if is_formula(cell))
    )

    def lacks_stored_value(cell: Any) -> bool:
        # A formula whose result is empty text also has no value, but has the type "str".
        return values_are_placeholders or (cell.value is None and cell.data_type != "str")

    table = []
    for line, row in enumerate(_raw_rows(worksheet), 1):
        cells = []
        for cell in row:
            if formulas and is_formula(cell) and lacks_stored_value(cell):
                cause = (
                    "is a formula with no stored value; open and save the workbook in a spreadsheet program"
                )
                cells.append(_error_cell(cell, cause))
            else:
                cells.append(_cell_text(cell))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            table.append(TableRow(line, cells))
    return table


def _error_cell(cell: Any, cause: str) -> ErrorCell:
    error_cell = ErrorCell(f"={cell.coordinate}")
    error_cell.cause = f"cell {cell.coordinate} {cause}"
    return error_cell


def _cell_text(cell: Any) -> str:
    """Return an openpyxl cell's value as text. A number keeps any unit that its number format shows."""
    value = cell.value
    if cell.data_type == "e":
        return _error_cell(cell, f"holds the error {value}; mend its formula")
    if value is None:
        return ""
    if not isinstance(value, int | float) or isinstance(value, bool):
        return str(value).strip()

    shown = _FORMAT_WITH_TEXT.fullmatch(cell.number_format or "")
    if shown and (unit := parse_unit(shown[1])):
        return f"{round(value * unit)} bit/s"
    return NumericCell(int(value) if value % 1 == 0 else value)
