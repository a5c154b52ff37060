"""Reads a link's capacity, metric, status and risk groups from the attributes of a graph's edge.

For all but the capacity, the edges are laid out as a table with a column for each attribute. So an attribute
means just what a column of the same name would.
"""

import math
import re
from typing import Any

from ..text.rates import Rate, parse_bundle
from ..text.unit_mentions import stated_unit
from .source import Source
from .tables.cells import NumericCell
from .tables.context import TableContext
from .tables.headers.columns import columns_by_meaning
from .tables.headers.finding import Header
from .tables.headers.meanings import Fit, parse_heading, split_unit
from .tables.lists.link_columns import LinkColumns
from .tables.lists.statuses import PLANNED
from .tables.messages import quoted
from .tables.rows import PairEntry, TableRow
from .values import checked_amount

_ZOO_RAW_SPEED = "speedraw"
"""The name of the Topology Zoo's edge attribute `LinkSpeedRaw`, a speed in bit/s, less its `Link`."""

_CAPACITY_NAMES = ("capacity", "bandwidth", "bw", "speed", _ZOO_RAW_SPEED)
"""The names of the attributes that may hold a capacity, in order of preference."""

_ZOO_STATUS = "linkstatus"
"""The Topology Zoo's `LinkStatus` holds free text from a map's legend, so it is not read as a status."""

_ABSURD_RATE = 1e30
"""Text on a graph's edge that reads as this many bit/s or more is not taken for the link's capacity."""


def lower_keys(data: dict[Any, Any]) -> dict[str, Any]:
    """Return attributes with their names in lower case, less any NaN, which marks a missing value."""
    return {
        str(key).lower(): value
        for key, value in data.items()
        if not (isinstance(value, float) and math.isnan(value))
    }


def edge_capacity(
    edge_data: dict[Any, Any], graph_data: dict[str, Any], link: str, line: int | None
) -> float | None:
    """Return the capacity among an edge's attributes, or None if it has none. `link` is for errors.

    The unit may stand in the value, in the attribute's name, or in an attribute of the edge or the graph.
    """
    keys = _possible_capacity_keys(edge_data)
    name = next((name for name in _CAPACITY_NAMES if name in keys), None)
    if name is None:
        return None
    key = keys[name]
    capacity = checked_amount(edge_data[key], f"{link}: {str(key).lower()}", line)
    if isinstance(capacity, Rate) or name == _ZOO_RAW_SPEED:
        return Rate(capacity)

    _, unit_in_key = split_unit(str(key))
    unit_text = unit_in_key or unit_attribute(lower_keys(edge_data), name) or unit_attribute(graph_data, name)
    unit = stated_unit(unit_text, line)
    return Rate(capacity * unit) if isinstance(unit, Rate) else capacity


def _possible_capacity_keys(edge_data: dict[Any, Any]) -> dict[str, Any]:
    """Return the keys of an edge's attributes that may hold a capacity, by name less prefix and unit.

    The bare name of `Link_Capacity_in_Gbps` is `capacity`.
    """
    keys = {}
    for key, value in edge_data.items():
        text = str(key)
        # The Topology Zoo's `LinkSpeed` needs its `LinkSpeedUnits`, and is read apart from the others.
        if not re.match(r"(?i)(link)?.?(cap|b|speed)", text) or text.lower() == "linkspeed":
            continue
        if str(value).lower() not in ("", "none", "nan"):
            without_unit, _ = split_unit(text)
            bare_name = re.sub(r"^link|[\W_]in[\W_]*$|[\W_]", "", without_unit.lower())
            keys[bare_name] = key
    return keys


def unit_attribute(data: dict[str, Any], measure: str) -> str:
    """Return the unit that attributes give for a measure such as `capacity`, or "" if they give none.

    The attribute may be named like `capacity_unit` or `units`, and may hold a dict of units by measure.
    """
    keys = (prefix + word for prefix in (f"{measure}_", measure, "") for word in ("unit", "units"))
    unit = next((data[key] for key in keys if data.get(key)), "")
    if isinstance(unit, dict):
        unit = lower_keys(unit).get(measure, "")
    return str(unit)


def rate_in(text: str) -> Rate | None:
    """Return the positive bit rate that the whole text spells, such as `10G` or `2x10G`, or else None."""
    try:
        rate = parse_bundle(text)
    except ValueError:
        return None
    return rate if isinstance(rate, Rate) and 0 < rate < _ABSURD_RATE else None


class _AttributeColumns(LinkColumns):
    """This class reads the attributes of a graph's edges as if they were the columns of a table of links."""

    def is_strict(self, column: int) -> bool:
        """Return False, so that an unreadable value of an edge's attribute gets a warning, not an error.

        A graph may use any name for purposes of its own.
        """
        return False

    def how_to_choose(self, key: str) -> str:
        return "remove the one that is not meant"


def add_metrics_statuses_and_groups(source: Source, edges: list[dict[Any, Any]]) -> None:
    """Set each imported link's metric, status and shared-risk groups from its graph edge's attributes.

    `edges` holds a dict of attributes for each of the source's links.
    """
    keys = _keys_to_read(source, edges)
    if not keys:
        return

    headings = ["from", "to", *keys]
    body = [
        [*link.ends, *(_as_cell(key, data.get(key)) for key in keys)]
        for link, data in zip(source.links, edges, strict=True)
    ]
    table = [TableRow(0, cells) for cells in (headings, *body)]
    # Only the warnings about this made-up table are passed on, so it gets a source of its own.
    context = TableContext(Source(), delimiter=None, unit_texts=[])
    columns = _AttributeColumns(table, Header(0, columns_by_meaning(headings)), context)
    entries = columns.complete([PairEntry(0, *link.ends, "") for link in source.links], body)

    source.links = [
        link._replace(
            metric=float(entry.metric) if entry.metric else None, down=entry.down, groups=entry.groups
        )
        for link, entry in zip(source.links, entries, strict=True)
    ]
    source.warnings += context.source.warnings
    unread = [
        column
        for column in columns.unused()
        if column not in columns.explained and columns.filled_cells(column)
    ]
    if unread:
        source.warnings.append(f"the edges' {columns.quoted(unread)} is not used, as it holds no numbers")


def _keys_to_read(source: Source, edges: list[dict[Any, Any]]) -> list[str]:
    """Return the names of the edge attributes that clearly hold a metric, a status or risk groups.

    A bare `weight` or `cost` could be anything, so it is left out, with a warning if it varies.
    """
    clear = []
    vague = []
    for key in dict.fromkeys(key for data in edges for key in data if isinstance(key, str)):
        heading = parse_heading(key)
        if heading.meaning not in ("metric", "status", "group") or key.lower() == _ZOO_STATUS:
            continue
        if heading.fit == Fit.DOUBTFUL or key.lower() == "weight":
            vague.append(key)
        else:
            clear.append(key)

    varying = [key for key in vague if len({str(data.get(key)) for data in edges}) > 1]
    if varying:
        source.warnings.append(
            f"the edges' {quoted(varying)} is not used; rename it `metric` or `capacity` if it is one"
        )
    return clear


def _as_cell(key: str, value: Any) -> str:
    """Return an attribute's value as the text of a table's cell.

    An edge without a status is up. So is a planned one, which has a warning of its own.
    """
    if isinstance(value, list | tuple | set | frozenset):
        return ";".join(sorted(map(str, value)))
    is_missing = value is None or str(value) == "nan"
    text = "" if is_missing else str(value).strip()
    if parse_heading(key).meaning == "status" and (not text or PLANNED.search(text)):
        return "up"
    return NumericCell(text)  # Graph formats always write decimals with a point.
