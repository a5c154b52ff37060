"""What a table's cell may hold: a name, an amount, nothing, or a value that a spreadsheet failed to give."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError
from ...schema.value_types import clean_name
from ...text.rates import Rate, parse_bundle
from ...text.unit_mentions import Unit

Grid = list[tuple[int, list[str]]]
"""Rows of cells, each with its line."""

SEPARATORS = ",;\t| "
BLANKS = ("", "-", "–", "—")
UNKNOWNS = ("n/a", "na", "nan", "null", "none", "x", "unknown", "auto", "tbd")
EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark may part decimals or thousands."""

_TOTAL = re.compile(
    r"([^\W\d]+ ){0,2}((sub-?|zwischen|sous-)?(totals?|totale|totaux|totaal|totalt"
    r"|sum|summe|summa|suma|somme|soma)"
    r"|gesamt(summe|ergebnis)?|insgesamt|razem|итого|всего|合計|合计|σ|∑)( [^\W\d]+){0,3}( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ¡¿]{3,}(/0)?[!?])")
_SYNCHRONOUS = {"stm": 155_520_000, "oc": 51_840_000}
"""The line rates of STM-1 and OC-1, in bit/s."""


class Exact(str):
    """A spreadsheet's numeric cell, which no country's conventions can make ambiguous."""


class Unread(str):
    """A spreadsheet's cell that has no value. It is a fault only where the value is needed."""

    cause: str


class Entry(NamedTuple):
    """A pair of nodes, with a value that is still text."""

    line: int
    source: str
    target: str
    value: str
    unit: Unit = None
    label: str = ""
    """A link's id, or a demand's class."""
    time: str = ""
    metric: str = ""
    members: int = 1
    """How many times a link has its value."""
    circuit: str = ""
    down: bool = False
    groups: tuple[str, ...] = ()


def cell_at(cells: list[str], column: int | None) -> str:
    return "" if column is None or column >= len(cells) else cells[column]


def without_point(cell: str) -> str:
    """pandas writes 2 as 2.0 in a column that has gaps."""
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", cell)


def as_rate(cell: str) -> str:
    """The bit rate of a kind of port, such as `STM-64`, `OC-192c` or `10GBASE-LR`. Other text is kept."""
    if match := re.fullmatch(r"(stm|oc)[ -]?([0-9]{1,4})c?", cell, re.IGNORECASE):
        return f"{_SYNCHRONOUS[match[1].lower()] * int(match[2])} bit/s"
    if match := re.fullmatch(r"([0-9.]+)(g?)base-?[a-z].*", cell, re.IGNORECASE):
        return f"{match[1]} {match[2] or 'M'}bit/s"
    return cell


@lru_cache(maxsize=8192)
def name_in(cell: str) -> str:
    """Undoes the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return clean_name(cell[1:] if cell[:1] == "'" and cell[1:2] in "=+-@" else cell)


def is_unread(cell: str) -> bool:
    return type(cell) is Unread or (cell[:1] == "#" and _ERROR.fullmatch(cell) is not None)


def require_read(cells: Iterable[str], line: int) -> None:
    for cell in filter(is_unread, cells):
        cause = cell.cause if isinstance(cell, Unread) else f"a cell holds the error {cell}; mend its formula"
        raise InputError(cause, line=line)


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS + UNKNOWNS


def is_total(cell: str) -> bool:
    """Whether it reads like the label of a total. Only the numbers can tell whether it is one."""
    return len(cell) < 80 and _TOTAL.fullmatch(cell) is not None


def size_of(cell: str, decimal: str) -> float:
    """The amount in a cell, or NaN."""
    try:
        return float(cell) if type(cell) is Exact else parse_bundle(cell, decimal)
    except ValueError:
        return math.nan


def is_amount(cell: str) -> bool:
    return cell.isdecimal() or not math.isnan(size_of(cell, "."))


def adds_up(total: str, parts: list[str]) -> bool:
    """Whether the parts come to the total, but for rounding, with either decimal mark."""
    for decimal in ".,":
        whole = size_of(total, decimal)
        sizes = [size_of(part, decimal) for part in parts]
        sizes = [size for size in sizes if not math.isnan(size)]
        found = sum(sizes)
        # A unit on one side only may be what the heading gives the other.
        alike = all(isinstance(size, Rate) == isinstance(whole, Rate) for size in sizes)
        for power in (0,) if alike else range(-12, 13, 3):
            if math.isclose(
                found * 10.0**power, whole, rel_tol=1e-3, abs_tol=0.5 if found % 1 and not whole % 1 else 0
            ):
                return True
    return False
