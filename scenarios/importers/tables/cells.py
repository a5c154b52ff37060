"""Tells what a table's cell holds: a name, an amount, nothing, a total's label or a spreadsheet's error."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from ...errors import InputError
from ...schema.value_types import clean_name
from ...text.rates import Rate, parse_bundle

DELIMITERS = ",;\t| "
"""The characters that may separate the cells of a text file, in the order in which they are tried."""

DASHES = ("-", "–", "—")
BLANKS = ("", *DASHES)
"""The texts of a cell that stand for no value: an empty one, or a dash."""

UNKNOWNS = ("n/a", "na", "nan", "null", "none", "x", "unknown", "auto", "tbd")
"""The texts of a cell, in lower case, that say that its value is not known."""

AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""This pattern matches a number such as `1.234`, whose mark could set off either decimals or thousands."""

_TOTAL = re.compile(
    r"([^\W\d]+ ){0,2}((sub-?|zwischen|sous-)?(totals?|totale|totaux|totaal|totalt"
    r"|sum|summe|summa|suma|somme|soma)"
    r"|gesamt(summe|ergebnis)?|insgesamt|razem|итого|всего|合計|合计|σ|∑)( [^\W\d]+){0,3}( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
"""This pattern matches the label of a total in several languages, such as `Grand total` or `Summe:`."""

_LONGEST_TOTAL = 79
"""A table cell of more characters than this is never taken for a label such as `Grand total`."""

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ¡¿]{3,}(/0)?[!?])")
"""This pattern matches what a spreadsheet exports for a failed formula, such as `#REF!` or `#DIV/0!`."""

_BASE_LINE_RATES = {"stm": 155_520_000, "oc": 51_840_000}
"""The line rates of SDH's STM-1 and SONET's OC-1, in bit/s. STM-n and OC-n are n times as fast."""

_TOTAL_TOLERANCE = 1e-3
"""A table's total may differ from the sum of its parts by this share, since both are often shown rounded."""


class NumericCell(str):
    """This string is a table cell that was stored as a number, so any point in it is a decimal point."""


class ErrorCell(str):
    """This string stands for a spreadsheet cell whose formula failed or was never calculated.

    It is refused only where its value is needed.
    """

    cause: str
    """The message that says why the cell has no value."""


def cell_at(cells: list[str], column: int | None) -> str:
    """Return a row's cell in a column, or "" if the column is None or the row is too short."""
    return "" if column is None or column >= len(cells) else cells[column]


def without_point_zero(cell: str) -> str:
    """Return `2` for a cell such as `2.0`, as pandas writes whole numbers in a column that has gaps."""
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", cell)


def port_type_as_rate(cell: str) -> str:
    """Rewrite a type of port, such as `STM-64` or `10GBASE-LR`, as its bit rate. Keep any other text."""
    if match := re.fullmatch(r"(stm|oc)[ -]?([0-9]{1,4})c?", cell, re.IGNORECASE):
        family, level = match.groups()
        return f"{_BASE_LINE_RATES[family.lower()] * int(level)} bit/s"
    if match := re.fullmatch(r"([0-9.]+)(g?)base-?[a-z].*", cell, re.IGNORECASE):
        speed, prefix = match.groups()
        return f"{speed} {prefix or 'M'}bit/s"
    return cell


@lru_cache(maxsize=8192)
def name_in(cell: str) -> str:
    """Return the name in a cell, less any apostrophe that kept a spreadsheet from taking it for a formula."""
    is_escaped = cell[:1] == "'" and cell[1:2] in "=+-@"
    return clean_name(cell[1:] if is_escaped else cell)


def is_error(cell: str) -> bool:
    """Return whether a cell has no value because its formula failed or was never calculated."""
    return type(cell) is ErrorCell or (cell[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(cell) is not None)


def refuse_errors(cells: Iterable[str], line: int) -> None:
    """Raise `InputError` if any of the cells has a formula that failed or was never calculated."""
    for cell in filter(is_error, cells):
        if isinstance(cell, ErrorCell):
            raise InputError(cell.cause, line=line)
        raise InputError(f"a cell holds the error {cell}; mend its formula", line=line)


def is_blank(cell: str) -> bool:
    """Return whether a cell gives no value: it is empty, a dash, or a word such as `n/a`."""
    return cell.lower() in BLANKS + UNKNOWNS


def is_total(cell: str) -> bool:
    """Return whether a cell reads like the label of a total. Only the numbers can tell whether it is one."""
    return len(cell) <= _LONGEST_TOTAL and _TOTAL.fullmatch(cell) is not None


def amount_in(cell: str, decimal: str) -> float:
    """Return the number or `Rate` in a cell, read with the given decimal mark, or NaN if there is none."""
    try:
        return float(cell) if type(cell) is NumericCell else parse_bundle(cell, decimal)
    except ValueError:
        return math.nan


def is_amount(cell: str) -> bool:
    """Return whether a cell holds a number, a bit rate, or a bundle such as `2x10G`."""
    return cell.isdecimal() or not math.isnan(amount_in(cell, "."))


def adds_up(total: str, parts: list[str]) -> bool:
    """Return whether the cells `parts` sum to the cell `total`, but for rounding, by either decimal mark."""
    for decimal in ".,":
        stated = amount_in(total, decimal)
        amounts = [amount_in(part, decimal) for part in parts]
        amounts = [amount for amount in amounts if not math.isnan(amount)]
        summed = sum(amounts)

        # A whole total of fractional parts may have been rounded to the nearest whole number.
        rounding = 0.5 if summed % 1 and not stated % 1 else 0
        # If only one side has units, the other may count anything from bit/s to Tbit/s.
        same_type = all(isinstance(amount, Rate) == isinstance(stated, Rate) for amount in amounts)
        powers = (0,) if same_type else range(-12, 13, 3)
        for power in powers:
            if math.isclose(summed * 10.0**power, stated, rel_tol=_TOTAL_TOLERANCE, abs_tol=rounding):
                return True
    return False
