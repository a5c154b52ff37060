"""pyNTM model files: several tables in one, with an interface for each direction of a link."""

from collections import defaultdict

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from ..text.document import canonical_key
from ..text.rates import Rate
from .source import RawDemand, RawLink, Source, amount, metric, position
from .tables.delimited import split_rows

_TABLES = ("INTERFACES_TABLE", "NODES_TABLE", "DEMANDS_TABLE", "RSVP_LSP_TABLE")
_RSVP = ("rsvp_enabled", "percent_reservable_bandwidth")
_TRUTHS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False}


def _tables(text: str) -> dict[str, list[tuple[int, dict[str, str]]]]:
    header = text[max(0, text.upper().find("INTERFACES")) :].split("\n", 1)[-1].lstrip().split("\n")[0]
    tables: dict[str, list[tuple[int, dict[str, str]]]] = {}
    rows = []
    columns = None
    for line, cells in split_rows(text, next((mark for mark in "\t;," if mark in header), " ")):
        if (title := canonical_key(cells[0].rstrip(",;")).upper()).endswith("_TABLE"):
            rows = tables.setdefault(title, [])
            columns = None
        elif columns is None:
            columns = [canonical_key(cell) for cell in cells]
        else:
            # pyNTM goes by position, so a row may give the last two values without their headings.
            flagged = _RSVP[0] in columns or "".join(cells[len(columns) :][:1]).lower() in _TRUTHS
            unnamed = [name for name in _RSVP if flagged and name not in columns]
            rows.append((line, dict(zip(columns + unnamed, cells, strict=False))))
    return tables


def _ends(row: dict[str, str], first: str, second: str, line: int) -> tuple[str, str]:
    a = clean_name(row.get(first, ""))
    b = clean_name(row.get(second, ""))
    if not (a and b):
        raise InputError(f"this row needs a {first} and a {second}", line=line)
    return a, b


def _reservable(row: dict[str, str], link: str, line: int) -> float:
    """The share of an interface that LSPs may reserve."""
    flag, percent = (row.get(name) for name in _RSVP)
    enabled = {**_TRUTHS, "1": True, "0": False}.get((flag or "true").lower())
    if enabled is None:
        raise InputError(f"link {link}: {_RSVP[0]} is {flag}; give True or False", line=line)
    share = amount((percent or "100").rstrip("% "), f"link {link}: {_RSVP[1]}", line, None) / 100
    return share if enabled else 0.0


def _warn_of_broken_circuits(source: Source) -> None:
    ways = defaultdict(list)
    for link in source.links:
        ways[link.circuit].append(link[:2])
    if broken := [id for id, (first, *rest) in ways.items() if id and rest != [first[::-1]]]:
        source.warnings.append(
            f"a `circuit_id` should join one interface each way, and these do not: {listing(broken)}; "
            "their interfaces are paired by their ends and capacities"
        )


def read(text: str) -> Source:
    tables = _tables(text)
    source = Source("pyNTM", directed=True)
    if "INTERFACES_TABLE" not in tables:
        raise InputError("the title INTERFACES_TABLE must stand alone in its cell", line=1)
    for _, row in tables.get("NODES_TABLE", []):
        if name := clean_name(row.get("name", "")):
            source.nodes[name] = position(row.get("lon"), row.get("lat"))
    closed = []
    partial = []
    for line, row in tables.get("INTERFACES_TABLE", []):
        a, b = _ends(row, "node_object_name", "remote_node_object_name", line)
        capacity = (
            amount(row["capacity"], f"link {a}-{b}: capacity", line, None) if row.get("capacity") else None
        )
        share = _reservable(row, f"{a}-{b}", line)
        if not share:
            capacity = 0.0
            closed.append(f"{a}-{b}")
        elif share != 1 and capacity is None:
            raise InputError(f"link {a}-{b}: it has a reservable share, but no capacity", line=line)
        elif share != 1 and capacity:
            reservable = float(f"{capacity * share:.14g}")
            capacity = Rate(reservable) if isinstance(capacity, Rate) else reservable
            partial.append(f"{a}-{b}")
        cost = metric(row.get("cost"), f"{a}-{b}", line)
        circuit = row.get("circuit_id") or None
        source.links.append(RawLink(a, b, capacity, line=line, metric=cost, circuit=circuit))
    _warn_of_broken_circuits(source)
    if partial:
        source.notes.append(f"{len(partial):,} interface(s) count their reservable share: {listing(partial)}")
    if closed:
        source.warnings.append(
            f"{len(closed):,} interface(s) allow no RSVP reservation, and carry no LSPs: {listing(closed)}"
        )
    if unknown := [name for name in tables if name not in _TABLES]:
        source.warnings.append(f"these tables are not used: {listing(unknown)}")
    for line, row in tables.get("DEMANDS_TABLE", []):
        a, b = _ends(row, "source", "dest", line)
        source.demands.append(
            RawDemand(a, b, amount(row.get("traffic"), f"demand {a}-{b}", line, None), None, line)
        )
    if lsps := tables.get("RSVP_LSP_TABLE"):
        source.notes.append(f"its {len(lsps)} RSVP LSP(s) are not used; the market makes its own")
    return source
