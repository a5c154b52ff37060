"""Turns a table whose header has been found into links or demands, settling its decimal mark and its unit."""

from collections import Counter
from collections.abc import Iterable

from ...errors import InputError, listing
from ...text.rates import Rate
from ...text.unit_mentions import Unit, mentioned_unit
from ..source import RawDemand, RawLink, ReadOptions, Source
from ..values import checked_amount, checked_metric
from .cells import DASHES, NumericCell, is_blank
from .context import TableContext
from .decimal_mark import infer_decimal_mark
from .headers.finding import HEADER_WITHIN, Header
from .lists.entries import list_entries
from .matrices import matrix_entries
from .messages import how_to_name, quoted
from .rows import PairEntry, TableRow


def read_table(
    table: list[TableRow], header: Header, options: ReadOptions, delimiter: str | None, sheet: str = ""
) -> Source:
    """Read a table's rows, or a node-by-node matrix, as links or as demands, as `options.role` says.

    A table from a text file has a `delimiter`. One from a workbook has the name of its `sheet` instead.
    """
    list_format = "a link list" if options.role == "links" else "a demand list"
    source = Source(list_format if header.is_list else "a matrix", opposite_rows="same link")
    titles = table[: header.row]
    if header.joined_headings:
        one_header_row = TableRow(table[header.row].line, header.joined_headings)
        table = [*titles, one_header_row, *table[header.row + 2 :]]

    context = TableContext(source, delimiter, unit_texts=[(None, sheet)])
    context.unit_texts += [(title.line, " ".join(title.cells)) for title in titles]
    read_entries = list_entries if header.is_list else matrix_entries
    entries = read_entries(table, header, options, context)

    decimal = options.decimal or infer_decimal_mark(entries, context)
    table_unit = _table_unit(entries, context)
    for entry in entries:
        unit = entry.unit or table_unit
        value = _parse_value(entry, unit, options, decimal)
        if options.role == "demands":
            source.demands.append(_demand(entry, value, unit))
        elif header.is_list or value:  # In a matrix of capacities, 0 means that there is no link.
            source.links.append(_link(entry, value, decimal))

    source.order_times()
    if len({isinstance(amount, Rate) for amount in source.amounts()}) > 1:
        source.warnings.append(
            "only some numbers have a unit; the others count bandwidth units, or `file_unit`"
        )
    _settle_link_ids(source)
    return source


def _table_unit(entries: list[PairEntry], context: TableContext) -> Unit:
    """Return the unit of the numbers that have none in their own cell, row or column, if any is known."""
    has_plain_numbers = any(
        entry.value and not entry.unit and not entry.value[-1].isalpha() for entry in entries
    )
    if has_plain_numbers and (unit := mentioned_unit(context.unit_texts)):
        context.source.notes.append(
            f"its title, corner, footer or sheet name says that its numbers count {unit}"
        )
        return unit
    return context.implied_unit


def _parse_value(entry: PairEntry, unit: Unit, options: ReadOptions, decimal: str) -> float | None:
    """Return an entry's capacity or demand, as a `Rate` if it has a unit, or None if its cell gives none."""
    text = entry.value
    if options.role == "links":
        if is_blank(text):
            return None
        what = f"link {entry.source}-{entry.target}: capacity"
    else:
        if text in DASHES:  # A demand that is empty or `n/a` is refused below.
            return None
        what = f"demand {entry.source}-{entry.target}"

    value = checked_amount(float(text) if type(text) is NumericCell else text, what, entry.line, decimal)
    if isinstance(unit, Rate) and not isinstance(value, Rate) and not options.erlangs:
        return Rate(value * unit)
    return value


def _demand(entry: PairEntry, value: float | None, unit: Unit) -> RawDemand:
    in_erlangs = unit == "erlangs" and not isinstance(value, Rate)
    traffic_class = entry.label or None
    return RawDemand(
        entry.source, entry.target, value or 0.0, traffic_class, entry.line, in_erlangs, entry.time
    )


def _link(entry: PairEntry, value: float | None, decimal: str) -> RawLink:
    """Convert a link read from a table to a `RawLink`, with `value` times its count of ports as capacity."""
    capacity = value
    if value:
        total = value * entry.members
        capacity = Rate(total) if isinstance(value, Rate) else total
    metric_decimal = "." if type(entry.metric) is NumericCell else decimal
    return RawLink(
        entry.source,
        entry.target,
        capacity,
        entry.label or None,
        entry.line,
        metric=checked_metric(entry.metric, f"{entry.source}-{entry.target}", entry.line, metric_decimal),
        circuit=entry.circuit or None,
        down=entry.down,
        groups=entry.groups,
    )


def _settle_link_ids(source: Source) -> None:
    """Decide whether a table's ids name single links, or circuits that are listed once in each direction.

    Also warn of rows that seem repeated.

    If an id repeats, the ids name circuits. If none does, opposite rows may be different, parallel links.
    """
    id_counts = Counter(link.id for link in source.links if link.id)
    if any(count > 1 for count in id_counts.values()):
        source.links = [link._replace(id=None, circuit=link.circuit or link.id) for link in source.links]
        source.notes.append("its link ids repeat, so links are named by their ends instead")
    elif id_counts:
        source.opposite_rows = "if alike"

    row_counts = Counter((link.source, link.target, link.circuit) for link in source.links if link.circuit)
    repeated = [f"{start}-{end}" for (start, end, _), count in row_counts.items() if count > 1]
    if repeated:
        source.warnings.append(
            f"rows with the same ends and the same entry{source.under('id')} count as parallel links; "
            f"keep one row if they are one link: {listing(repeated)}"
        )


def no_header_error(tables: Iterable[list[TableRow]], options: ReadOptions) -> InputError:
    """Return the `InputError` for a file in which no table header was recognised.

    `tables` holds the rows of each sheet, or the rows as split by each delimiter that was tried.

    The fullest early row that has another below it is shown as the likely header.
    """
    candidates = [row for table in tables for row in table[:-1][:HEADER_WITHIN]]
    fullest = max(candidates, key=lambda row: sum(map(bool, row.cells)), default=None)
    if fullest and len(fullest.cells) > 1:
        value_key = "capacity" if options.role == "links" else "volume"
        return InputError(
            f"it is not clear which columns hold the two ends of the {options.role}; "
            f"the headings are {quoted(fullest.cells)}; "
            f"name them with {how_to_name('from', 'to', value_key)}",
            line=fullest.line,
        )
    example = "from, to, capacity" if options.role == "links" else "from, to, load"
    return InputError(
        "this is no format that xfg reads (SNDlib, GML, GraphML, node-link JSON, REPETITA, pyNTM "
        f"or a table); a table needs a header such as `{example}`, "
        "or node names along its top and side",
        line=1,
    )
