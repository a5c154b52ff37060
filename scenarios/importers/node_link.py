"""Reads node-link JSON, as networkx, d3 and TopoHub write it, with any demands that it holds."""

import json
import re
from collections import Counter
from typing import Any

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from .edge_attributes import lower_keys
from .graphs import GraphEdge, GraphNode, graph_source, id_text, is_true
from .json_demands import add_demands
from .source import Source

_DEMANDS_KEY = re.compile(r"(traffic|demands?|flows|commodities)[ _-]?(matrix|demands)?|matrix")
"""This pattern matches the JSON keys, such as `traffic`, under which a list or an object holds demands."""

_ZOO_CAUTION = "TopoHub's copies of the Topology Zoo leave out nodes without coordinates, and their links"


def read(text: str) -> Source:
    """Read a node-link JSON text as a network, as demands, or as both."""
    try:
        # The standard parser is used because it takes the NaN that Python writes, which stricter ones refuse.
        data = json.loads(text, object_pairs_hook=_dict_with_unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", line=error.lineno) from None
    except RecursionError, ValueError:
        raise InputError("not valid JSON: it is nested too deep, or a number is too long", line=1) from None
    source = _read_data(data, "node-link JSON")

    graph_data = data.get("graph")
    is_from_topohub = isinstance(graph_data, dict) and "stats" in graph_data
    if is_from_topohub and (missing := _count_missing_ids(source)):
        source.warnings.append(f"its node ids have {missing:,} gap(s): {_ZOO_CAUTION}")
    return source


def _dict_with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dict from the members of a JSON object, and raise `InputError` if a key repeats."""
    data = dict(pairs)
    if len(data) < len(pairs):
        repeated_key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"`{clean_name(repeated_key)}` is given twice in one object; keep one")
    return data


def from_topohub(key: str) -> Source:
    """Read a network and its demands from the topohub package, by a key such as `sndlib/germany50`."""
    import topohub

    try:
        # topohub makes a path from the key, so one that could lead out of its folder is refused.
        if not re.fullmatch(r"[\w-]+(/[\w-][\w.-]*)+", key):
            raise KeyError(key)
        data = topohub.get(key)
    except KeyError:
        hint = "keys look like sndlib/germany50, topozoo/Abilene or gabriel/100/0"
        raise InputError(f"topohub has no network {key}; {hint}") from None

    source = _read_data(data, "topohub")
    if key.lower().startswith("topozoo/"):
        missing = _count_missing_ids(source)
        loss = f"lacks at least {missing:,}" if missing else "may lack some"
        source.warnings.append(f"{_ZOO_CAUTION}: {key} {loss}; the Zoo's own file, as network.file, has all")
    return source


def _count_missing_ids(source: Source) -> int:
    """Count the gaps in a graph's node ids, if those are all numbers.

    The Topology Zoo numbers its nodes from 0 and TopoHub keeps the numbers, so each gap is a dropped node.
    """
    numbers = [int(node_id) for node_id in source.names_by_id if re.fullmatch(r"[0-9]{1,6}", node_id)]
    if not numbers or len(numbers) < len(source.names_by_id):
        return 0
    return max(numbers) + 1 - len(numbers)


def _read_data(data: dict[str, Any], format_name: str) -> Source:
    """Read parsed node-link data. Demands and units may stand at its top level or under `graph`."""
    data = lower_keys(data)
    graph_data = lower_keys(data["graph"]) if isinstance(data.get("graph"), dict) else {}
    attributes = graph_data | data
    collections = [
        (key, value)
        for key, value in (*data.items(), *graph_data.items())
        if value and isinstance(value, list | dict)
    ]
    demands = [(key, value) for key, value in collections if _DEMANDS_KEY.fullmatch(key)]
    demand_keys = [key for key, _ in demands]

    edge_key = "edges" if data.get("edges") or "links" not in data else "links"
    if_absent = [] if demands else None  # A file of demands needs no nodes or edges.
    node_rows = [lower_keys(row) for row in _checked_objects(data.get("nodes", if_absent))]
    edge_rows = _checked_objects(data.get(edge_key, if_absent))
    nodes = [GraphNode(row.get("id", row.get("name")), row) for row in node_rows]
    edges = _edges(edge_rows, [node.id for node in nodes])
    source = graph_source(format_name, nodes, edges, is_true(data.get("directed")), attributes)

    if len(demands) > 1:
        raise InputError(f"it has demands twice, under `{demand_keys[0]}` and `{demand_keys[1]}`; keep one")
    for key, rows in demands:
        add_demands(source, key, rows, attributes)

    known_keys = ("nodes", edge_key, "graph", "stats", "unit", "units", *demand_keys)
    unused = [clean_name(key) for key, _ in collections if key not in known_keys]
    if unused:
        source.warnings.append(f"these parts are not used: {listing(unused)}")
    return source


def _checked_objects(rows: Any) -> list[dict[str, Any]]:
    """Return the nodes or the edges as they are, or raise `InputError` unless they are a list of objects."""
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        raise InputError(
            "node-link JSON needs lists of objects under `nodes`, and `edges` or `links`", line=1
        )
    return rows


def _edges(rows: list[dict[str, Any]], node_ids: list[Any]) -> list[GraphEdge]:
    """Return an edge for each JSON object in `rows`, with the ids of the nodes at its ends."""
    ends: list[tuple[Any, Any]] = [
        (row.get("source", row.get("from")), row.get("target", row.get("to")))
        for row in map(lower_keys, rows)
    ]
    if _are_node_indices([end for pair in ends for end in pair], node_ids):
        ends = [(node_ids[start], node_ids[end]) for start, end in ends]

    edges = []
    for (start, end), row in zip(ends, rows, strict=True):
        directed = row.get("directed")
        edges.append(GraphEdge(start, end, row, directed=directed if isinstance(directed, bool) else None))
    return edges


def _are_node_indices(ends: list[Any], node_ids: list[Any]) -> bool:
    """Return whether the edges' ends are positions in the list of nodes, as networkx 1 wrote them."""
    if any(type(node_id) is int for node_id in node_ids):
        return False
    if not all(type(end) is int and 0 <= end < len(node_ids) for end in ends):
        return False
    known_ids = set(map(id_text, node_ids))
    return not all(id_text(end) in known_ids for end in ends)
