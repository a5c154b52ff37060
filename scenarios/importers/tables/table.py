"""Link lists, demand lists and matrices, as people keep them in spreadsheets."""

from collections import Counter
from collections.abc import Iterable

from ...errors import InputError, listing
from ...text.rates import Rate, split_bundle, split_rate
from ...text.unit_mentions import unit_in
from ..source import RawDemand, RawLink, Reading, Source, amount, metric
from .cells import BLANKS, EITHER, UNKNOWNS, Entry, Exact, Grid
from .headings import HEADER_WITHIN, Header, how_to_name, quoted
from .lists import ListTable
from .matrices import matrix_entries
from .remarks import Remarks


def unrecognised(grids: Iterable[Grid], reading: Reading) -> InputError:
    """For a file that has no header in any of these ways of splitting it into cells."""
    rows = [row for grid in grids for row in grid[:-1][:HEADER_WITHIN]]
    line, cells = max(rows, key=lambda row: sum(map(bool, row[1])), default=(1, []))
    if len(cells) > 1:
        keys = "from", "to", "capacity" if reading.role == "links" else "volume"
        return InputError(
            f"it is not clear which columns hold the two ends of the {reading.role}; "
            f"the headings are {quoted(cells)}; name them with {how_to_name(*keys)}",
            line=line,
        )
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
    if header.texts:
        grid = [*grid[: header.row], (grid[header.row][0], header.texts), *grid[header.row + 2 :]]
    remarks = Remarks(source, delimiter, [(None, sheet)])
    remarks.texts += [(line, " ".join(cells)) for line, cells in grid[: header.row]]
    entries = (
        ListTable(grid, header, reading, remarks).entries()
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
            source.links.append(_link(entry, value, decimal))
    source.order_times()
    if len({isinstance(row[2], Rate) for row in (*source.links, *source.demands) if row[2]}) > 1:
        source.warnings.append(
            "only some numbers have a unit; the others count bandwidth units, or `file_unit`"
        )
    _settle_ids(source)
    return source


def _link(entry: Entry, size: float | None, decimal: str) -> RawLink:
    mark = "." if type(entry.metric) is Exact else decimal
    return RawLink(
        entry.source,
        entry.target,
        size and type(size)(size * entry.members),
        entry.label or None,
        entry.line,
        metric=metric(entry.metric, f"{entry.source}-{entry.target}", entry.line, mark),
        circuit=entry.circuit or None,
        down=entry.down,
        groups=entry.groups,
    )


def _settle_ids(source: Source) -> None:
    """An id on two opposite rows names their circuit. Rows that are told apart may be parallel links."""
    ids = Counter(link.id for link in source.links if link.id)
    if max(ids.values(), default=0) > 1:
        source.links = [link._replace(id=None, circuit=link.circuit or link.id) for link in source.links]
        source.notes.append("its link ids repeat, so links are named by their ends instead")
    elif ids:
        source.twins = "if alike"
    ways = Counter((link.source, link.target, link.circuit) for link in source.links if link.circuit)
    if twice := [f"{a}-{b}" for (a, b, _), count in ways.items() if count > 1]:
        source.warnings.append(
            f"rows with the same ends and the same entry{source.under('id')} count as parallel links; "
            f"keep one row if they are one link: {listing(twice)}"
        )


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
        if EITHER.fullmatch(number):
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
