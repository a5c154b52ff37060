"""Infers whether a table writes decimals with a point or with a comma.

A number such as `2,5` or `1.234.567` can be read only one way, and settles the mark for the whole table.
If there are only numbers such as `1.234`, the table's delimiter decides between a guess and an error.
"""

from collections.abc import Iterator

from ...errors import InputError
from ...text.rates import split_bundle, split_rate
from .cells import AMBIGUOUS_NUMBER, NumericCell
from .context import TableContext
from .rows import PairEntry

_HOW_TO_SET = 'say which is the decimal mark with `decimal: ","` beside `file`, or `xfg new --decimal ,`'


def infer_decimal_mark(entries: list[PairEntry], context: TableContext) -> str:
    """Return "." or "," as the decimal mark of a table's values and metrics, or refuse if it is in doubt."""
    proven_marks = set[str]()
    ambiguous: dict[str, tuple[int, str]] = {}  # The line and text of the first such cell with each mark.
    for line, cell, number in _numbers_with_marks(entries):
        last_mark = max(".,", key=number.rfind)
        if AMBIGUOUS_NUMBER.fullmatch(number):
            ambiguous.setdefault(last_mark, (line, cell))
        elif number.count(last_mark) == 1:
            proven_marks.add(last_mark)
        else:  # A mark that repeats sets off thousands, which leaves the other for decimals.
            proven_marks.add("," if last_mark == "." else ".")

    if len(proven_marks) == 2 and ambiguous:
        line, cell = next(iter(ambiguous.values()))
        raise InputError(f"{cell} can be read two ways, as the file mixes styles; {_HOW_TO_SET}", line=line)
    if proven_marks:
        return "," if proven_marks == {","} else "."
    for mark, (line, cell) in ambiguous.items():
        _report_ambiguous_number(mark, line, cell, context)
    return "."


def _numbers_with_marks(entries: list[PairEntry]) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the cell and the text of each number that was typed with a point or a comma."""
    values = [(entry.line, entry.value) for entry in entries if "." in entry.value or "," in entry.value]
    metrics = [(entry.line, entry.metric) for entry in entries if "." in entry.metric or "," in entry.metric]
    for line, cell in values + metrics:
        if type(cell) is NumericCell:
            continue
        for _, size in split_bundle(cell):
            number, _ = split_rate(size)
            if ("." in number or "," in number) and number[-1].isdigit():
                yield line, cell, number


def _report_ambiguous_number(mark: str, line: int, cell: str, context: TableContext) -> None:
    """Handle a number such as `1,234`, whose `mark` could set off either decimals or thousands.

    Depending on the table's delimiter, raise `InputError` or accept the English reading. That reading gets a
    warning, except for a point in a comma-separated file.

    Semicolons are common where decimals have commas. Commas as delimiters suggest decimal points.
    """
    is_comma_separated = context.delimiter == ","
    if context.delimiter == ";" or (mark == "," and not is_comma_separated):
        raise InputError(
            f"{cell} could hold a decimal mark or a thousands separator; {_HOW_TO_SET}", line=line
        )
    if mark == "," or not is_comma_separated:
        reading = "a thousands separator" if mark == "," else "a decimal mark"
        context.source.warnings.append(
            f"`{mark}` in numbers such as {cell} is read as {reading}; or set `decimal`"
        )
