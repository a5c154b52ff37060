"""Link lists, demand lists and matrices, as people keep them in spreadsheets."""

import re

from ...errors import InputError
from ...text.rates import Rate, split_bundle, split_rate
from ...text.unit_mentions import unit_in
from ..source import RawDemand, RawLink, Reading, Source, amount, metric
from .cells import BLANKS, UNKNOWNS, Entry, Exact, Grid
from .headings import Header
from .lists import ListTable
from .matrices import matrix_entries
from .remarks import Remarks

_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def unrecognised(reading: Reading) -> InputError:
    header = "from, to, capacity" if reading.role == "links" else "from, to, load"
    return InputError(
        "this is no format that xfg reads (SNDlib, GML, GraphML, node-link JSON, REPETITA, pyNTM "
        f"or a table); a table needs a header such as `{header}`, "
        "or node names along its top and side",
        line=1,
    )


def read_table(
    grid: Grid, header: Header, reading: Reading, delimiter: str | None, sheet: str = ""
) -> Source:
    source = Source(f"a {reading.role[:-1]} list" if header.columns else "a matrix", twins="same link")
    remarks = Remarks(source, delimiter, [(None, sheet)])
    remarks.texts += [(line, " ".join(cells)) for line, cells in grid[: header.row]]
    entries = (
        ListTable(grid, header, reading.role, remarks).entries()
        if header.columns
        else matrix_entries(grid, header, reading.role, remarks)
    )
    metrics = [entry._replace(value=entry.metric) for entry in entries if entry.metric]
    decimal = reading.decimal or _decimal_mark(entries + metrics, delimiter, source)
    unitless = any(entry.value and not entry.unit and not entry.value[-1].isalpha() for entry in entries)
    unit = unit_in(remarks.texts) if unitless else None
    if unit:
        source.notes.append(f"its title, corner, footer or sheet name says that its numbers count {unit}")
    for entry in entries:
        if not entry.unit:
            entry = entry._replace(unit=unit or remarks.implied_unit)
        value = _value(entry, reading, decimal)
        if reading.role == "demands":
            erlangs = entry.unit == "erlangs" and not isinstance(value, Rate)
            source.demands.append(
                RawDemand(
                    entry.source,
                    entry.target,
                    value or 0.0,
                    entry.label or None,
                    entry.line,
                    erlangs,
                    entry.time,
                )
            )
        elif header.columns or value:
            mark = "." if type(entry.metric) is Exact else decimal
            weight = metric(entry.metric, f"{entry.source}-{entry.target}", entry.line, mark)
            source.links.append(
                RawLink(entry.source, entry.target, value, entry.label or None, entry.line, (), weight)
            )
    source.order_times()
    if len({isinstance(row[2], Rate) for row in (*source.links, *source.demands) if row[2]}) > 1:
        source.warnings.append(
            "only some numbers have a unit; the others count bandwidth units, or `file_unit`"
        )
    ids = [link.id for link in source.links if link.id]
    if len(set(ids)) < len(ids):
        source.links = [link._replace(id=None, circuit=link.id) for link in source.links]
        source.warnings.append("its link ids repeat, so links are named by their ends instead")
    elif ids:
        source.twins = "if all"
    return source


def _value(entry: Entry, reading: Reading, decimal: str) -> float | None:
    line, a, b, text, unit, *_ = entry
    if text.lower() in (BLANKS + UNKNOWNS if reading.role == "links" else BLANKS[1:]):
        return None
    what = f"link {a}-{b}: capacity" if reading.role == "links" else f"demand {a}-{b}"
    value = amount(float(text) if type(text) is Exact else text, what, line, decimal)
    return (
        Rate(value * unit)
        if isinstance(unit, Rate) and not (isinstance(value, Rate) or reading.erlangs)
        else value
    )


def _decimal_mark(entries: list[Entry], delimiter: str | None, source: Source) -> str:
    """Decides between point and comma from the numbers that can be read only one way."""
    evidence: dict[str, Entry] = {}
    doubtful: dict[str, Entry] = {}
    marked = (entry for entry in entries if "." in entry.value or "," in entry.value)
    for entry, size in ((entry, size) for entry in marked for _, size in split_bundle(entry.value)):
        number = split_rate(size)[0]
        mark = max(".,", key=number.rfind)
        if mark not in number or type(entry.value) is Exact or not number[-1:].isdigit():
            continue
        if _EITHER.fullmatch(number):
            doubtful.setdefault(mark, entry)
        else:
            evidence.setdefault(mark if number.count(mark) == 1 else ".,".replace(mark, ""), entry)
    cure = 'say which is the decimal mark with `decimal: ","` beside `file`, or `xfg new --decimal ,`'
    if len(evidence) == 2 and doubtful:
        entry = next(iter(doubtful.values()))
        raise InputError(
            f"{entry.value} can be read two ways, as the file mixes styles; {cure}", line=entry.line
        )
    if evidence:
        return next(iter(evidence)) if len(evidence) == 1 else "."
    for mark, entry in doubtful.items():
        if delimiter == ";" or (mark == "," and delimiter != ","):
            raise InputError(
                f"{entry.value} could hold a decimal mark or a thousands separator; {cure}", line=entry.line
            )
        if mark == "," or delimiter != ",":
            role = "a thousands separator" if mark == "," else "a decimal mark"
            source.warnings.append(
                f"`{mark}` in numbers such as {entry.value} is read as {role}; or set `decimal`"
            )
    return "."
