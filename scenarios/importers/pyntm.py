"""Reads pyNTM model files, which hold several tables and list an interface for each direction of a link."""

from collections import defaultdict
from typing import NamedTuple

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from ..text.document import canonical_key
from ..text.rates import Rate, without_float_noise
from .source import RawDemand, RawLink, Source
from .tables.delimited import split_rows
from .values import checked_amount, checked_metric, position

_KNOWN_TABLES = ("INTERFACES_TABLE", "NODES_TABLE", "DEMANDS_TABLE", "RSVP_LSP_TABLE")
_RSVP_ENABLED = "rsvp_enabled"
_PERCENT_RESERVABLE = "percent_reservable_bandwidth"
_BOOLEAN_WORDS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False}
_BOOLEANS = {**_BOOLEAN_WORDS, "1": True, "0": False}


class _ModelRow(NamedTuple):
    """A model row is one line of one of the tables in a pyNTM file."""

    line: int
    cells: dict[str, str]
    """The row's cells, by their columns' headings in lower case."""


def read(text: str) -> Source:
    """Read a pyNTM model as a one-way network with its demands. Its RSVP LSPs are not used."""
    tables = _split_tables(text)
    if "INTERFACES_TABLE" not in tables:
        raise InputError("the title INTERFACES_TABLE must stand alone in its cell", line=1)

    source = Source("pyNTM", directed=True)
    _add_nodes(source, tables.get("NODES_TABLE", []))
    _add_interfaces(source, tables["INTERFACES_TABLE"])
    _add_demands(source, tables.get("DEMANDS_TABLE", []))

    if unknown := [title for title in tables if title not in _KNOWN_TABLES]:
        source.warnings.append(f"these tables are not used: {listing(unknown)}")
    if lsps := tables.get("RSVP_LSP_TABLE"):
        source.notes.append(f"its {len(lsps)} RSVP LSP(s) are not used; the market makes its own")
    return source


def _split_tables(text: str) -> dict[str, list[_ModelRow]]:
    """Return the rows of each table in a pyNTM file, by title. A table is a title, a header and its rows."""
    tables: dict[str, list[_ModelRow]] = {}
    rows: list[_ModelRow] = []
    headings = None
    for line, cells in split_rows(text, _delimiter(text)):
        title = canonical_key(cells[0].rstrip(",;")).upper()
        if title.endswith("_TABLE"):
            rows = tables.setdefault(title, [])
            headings = None
        elif headings is None:
            headings = [canonical_key(cell) for cell in cells]
        else:
            all_headings = headings + _omitted_headings(headings, cells)
            rows.append(_ModelRow(line, dict(zip(all_headings, cells, strict=False))))
    return tables


def _delimiter(text: str) -> str:
    """Return the character that separates a pyNTM file's cells, judging by the header of its interfaces."""
    title_start = max(0, text.upper().find("INTERFACES"))
    below_title = text[title_start:].split("\n", 1)[-1]
    header = below_title.lstrip().split("\n")[0]
    return next((delimiter for delimiter in "\t;," if delimiter in header), " ")


def _omitted_headings(headings: list[str], cells: list[str]) -> list[str]:
    """Return the RSVP headings that a pyNTM table's header omits, if a row may still have cells for them.

    pyNTM itself goes by position, so a row may hold its last two values under no heading.
    """
    first_extra_cell = cells[len(headings)] if len(cells) > len(headings) else ""
    if _RSVP_ENABLED in headings or first_extra_cell.lower() in _BOOLEAN_WORDS:
        return [heading for heading in (_RSVP_ENABLED, _PERCENT_RESERVABLE) if heading not in headings]
    return []


def _add_nodes(source: Source, rows: list[_ModelRow]) -> None:
    for _, cells in rows:
        if name := clean_name(cells.get("name", "")):
            source.nodes[name] = position(cells.get("lon"), cells.get("lat"))


def _add_interfaces(source: Source, rows: list[_ModelRow]) -> None:
    """Add a one-way link for each interface, with only the capacity that RSVP may reserve on it."""
    closed = []
    partly_reservable = []
    for row in rows:
        start, end = _ends(row, "node_object_name", "remote_node_object_name")
        name = f"{start}-{end}"
        capacity = None
        if text := row.cells.get("capacity"):
            capacity = checked_amount(text, f"link {name}: capacity", row.line, decimal=None)

        share = _reservable_share(row, name)
        if share == 0:
            capacity = 0.0
            closed.append(name)
        elif share != 1 and capacity is None:
            raise InputError(f"link {name}: it has a reservable share, but no capacity", line=row.line)
        elif share != 1 and capacity:
            reservable = without_float_noise(capacity * share)
            capacity = Rate(reservable) if isinstance(capacity, Rate) else reservable
            partly_reservable.append(name)

        metric = checked_metric(row.cells.get("cost"), name, row.line)
        circuit = row.cells.get("circuit_id") or None
        source.links.append(RawLink(start, end, capacity, line=row.line, metric=metric, circuit=circuit))

    _warn_of_broken_circuits(source)
    if partly_reservable:
        source.notes.append(
            f"{len(partly_reservable):,} interface(s) count their reservable share: "
            f"{listing(partly_reservable)}"
        )
    if closed:
        source.warnings.append(
            f"{len(closed):,} interface(s) allow no RSVP reservation, and carry no LSPs: {listing(closed)}"
        )


def _add_demands(source: Source, rows: list[_ModelRow]) -> None:
    for row in rows:
        start, end = _ends(row, "source", "dest")
        volume = checked_amount(row.cells.get("traffic"), f"demand {start}-{end}", row.line, decimal=None)
        source.demands.append(RawDemand(start, end, volume, line=row.line))


def _ends(row: _ModelRow, start_heading: str, end_heading: str) -> tuple[str, str]:
    """Return the node names under two headings of a row, or raise `InputError` if either is missing."""
    start = clean_name(row.cells.get(start_heading, ""))
    end = clean_name(row.cells.get(end_heading, ""))
    if not (start and end):
        raise InputError(f"this row needs a {start_heading} and a {end_heading}", line=row.line)
    return start, end


def _reservable_share(row: _ModelRow, link: str) -> float:
    """Return the share of an interface's capacity that LSPs may reserve, which is 1 by default."""
    flag = row.cells.get(_RSVP_ENABLED) or "true"
    enabled = _BOOLEANS.get(flag.lower())
    if enabled is None:
        raise InputError(f"link {link}: {_RSVP_ENABLED} is {flag}; give True or False", line=row.line)
    text = (row.cells.get(_PERCENT_RESERVABLE) or "100").rstrip("% ")
    percent = checked_amount(text, f"link {link}: {_PERCENT_RESERVABLE}", row.line, decimal=None)
    return percent / 100 if enabled else 0.0


def _warn_of_broken_circuits(source: Source) -> None:
    """Warn of each `circuit_id` that does not join exactly two interfaces in opposite directions."""
    ends_by_circuit = defaultdict(list)
    for link in source.links:
        if link.circuit:
            ends_by_circuit[link.circuit].append(link.ends)
    broken = [
        circuit for circuit, ((start, end), *others) in ends_by_circuit.items() if others != [(end, start)]
    ]
    if broken:
        source.warnings.append(
            f"a `circuit_id` should join one interface each way, and these do not: {listing(broken)}; "
            "their interfaces are paired by their ends and capacities"
        )
