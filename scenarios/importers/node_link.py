"""Node-link JSON, as networkx, d3 and TopoHub write it, with any demands that it holds."""

import json
import re
from collections import Counter
from typing import Any

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from ..text.rates import Rate
from ..text.unit_mentions import stated_unit
from .graphs import (
    Edge,
    Node,
    add_nested_demands,
    assemble,
    id_text,
    is_true,
    lowered,
    node_name,
    unit_attribute,
)
from .source import RawDemand, Source, amount
from .tables.headings import columns_of, unit_of
from .tables.meanings import Fit, heading_of

_DEMANDS = re.compile(r"(traffic|demands?|flows|commodities)[ _-]?(matrix|demands)?|matrix")
_TELLING = ("class", "volume", "amount", "time", "unit", "status")
_ZOO_CAUTION = "TopoHub's copies of the Topology Zoo leave out nodes without coordinates, and their links"


def read(text: str) -> Source:
    """Python's parser takes the NaN that Python writes, which stricter ones refuse."""
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", line=error.lineno) from None
    except RecursionError, ValueError:
        raise InputError("not valid JSON: it is nested too deep, or a number is too long", line=1) from None
    source = _node_link(data, "node-link JSON")
    graph = data.get("graph")
    if isinstance(graph, dict) and "stats" in graph and (missing := _gaps(source)):
        source.warnings.append(f"its node ids have {missing:,} gap(s): {_ZOO_CAUTION}")
    return source


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(data := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"`{clean_name(key)}` is given twice in one object; keep one")
    return data


def from_topohub(key: str) -> Source:
    import topohub

    try:
        if not re.fullmatch(r"[\w-]+(/[\w-][\w.-]*)+", key):
            raise KeyError(key)
        data = topohub.get(key)
    except KeyError:
        cure = "keys look like sndlib/germany50, topozoo/Abilene or gabriel/100/0"
        raise InputError(f"topohub has no network {key}; {cure}") from None
    source = _node_link(data, "topohub")
    if key.lower().startswith("topozoo/"):
        lost = f"lacks at least {missing:,}" if (missing := _gaps(source)) else "may lack some"
        source.warnings.append(f"{_ZOO_CAUTION}: {key} {lost}; the Zoo's own file, as network.file, has all")
    return source


def _gaps(source: Source) -> int:
    """The Zoo numbers its nodes from 0, and TopoHub keeps the numbers."""
    ids = [int(id) for id in source.names_by_id if re.fullmatch(r"[0-9]{1,6}", id)]
    return max(ids) + 1 - len(ids) if ids and len(ids) == len(source.names_by_id) else 0


def _objects(rows: Any) -> list[dict[str, Any]]:
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        raise InputError(
            "node-link JSON needs lists of objects under `nodes`, and `edges` or `links`", line=1
        )
    return rows


def _node_link(data: dict[str, Any], format: str) -> Source:
    data = lowered(data)
    graph = lowered(data["graph"]) if isinstance(data.get("graph"), dict) else {}
    given = [(key, value) for part in (data, graph) for key, value in part.items() if value]
    demands = [
        (key, value) for key, value in given if _DEMANDS.fullmatch(key) and isinstance(value, list | dict)
    ]
    edge_key = "edges" if data.get("edges") or "links" not in data else "links"
    absent = [] if demands else None
    nodes = [lowered(row) for row in _objects(data.get("nodes", absent))]
    edges = _objects(data.get(edge_key, absent))
    ids = [row.get("id", row.get("name")) for row in nodes]
    source = assemble(
        format,
        map(Node, ids, nodes, strict=True),
        (
            Edge(
                a,
                b,
                row,
                directed=is_true(row["directed"]) if isinstance(row.get("directed"), bool) else None,
            )
            for (a, b), row in zip(_ends(edges, ids), edges, strict=True)
        ),
        is_true(data.get("directed")),
        graph | data,
    )
    if len(demands) > 1:
        raise InputError(f"it has demands twice, under `{demands[0][0]}` and `{demands[1][0]}`; keep one")
    for key, rows in demands:
        _add_demands(source, key, rows, graph | data)
    used = ("nodes", edge_key, "graph", "stats", "unit", "units", *(key for key, _ in demands))
    if unused := [
        clean_name(key) for key, value in given if isinstance(value, list | dict) and key not in used
    ]:
        source.warnings.append(f"these parts are not used: {listing(unused)}")
    return source


def _ends(edges: list[dict[str, Any]], ids: list[Any]) -> list[tuple[Any, Any]]:
    ends: list[Any] = [
        (row.get("source", row.get("from")), row.get("target", row.get("to"))) for row in map(lowered, edges)
    ]
    # networkx 1 named an edge's ends by their positions in the list of nodes.
    if not any(type(id) is int for id in ids) and all(
        type(end) is int and 0 <= end < len(ids) for pair in ends for end in pair
    ):
        known = set(map(id_text, ids))
        if not all(id_text(end) in known for pair in ends for end in pair):
            return [(ids[a], ids[b]) for a, b in ends]
    return ends


def _add_demands(source: Source, key: str, rows: Any, graph: dict[str, Any]) -> None:
    """They may be nested objects, a matrix in the order of the nodes, or a list of objects or triples."""
    ids = list(source.names_by_id)
    square = len(rows) == len(ids) and all(
        isinstance(row, list) and len(row) == len(ids) and not any(isinstance(cell, str) for cell in row)
        for row in rows
    )
    if square and len(ids) == 3 and "matrix" not in key and any(rows[n][n] for n in range(3)):
        square = False
    if square:
        rows = {
            a: {b: cell for b, cell in zip(ids, row, strict=True) if cell}
            for a, row in zip(ids, rows, strict=True)
        }
    if isinstance(rows, dict):
        add_nested_demands(source, rows)
    else:
        source.demands = [_demand(source, row, number) for number, row in enumerate(rows, 1)]
        source.order_times()
    unit = stated_unit(unit_attribute(graph, "demand") or unit_attribute(graph, "traffic"), None)
    for index, row in enumerate(source.demands if unit else ()):
        if not (isinstance(row.amount, Rate) or row.erlangs):
            source.demands[index] = (
                row._replace(amount=Rate(row.amount * unit))
                if isinstance(unit, Rate)
                else row._replace(erlangs=True)
            )


def _demand(source: Source, row: Any, number: int) -> RawDemand:
    """Its keys are read as a table's headings are."""
    if isinstance(row, list) and len(row) == 3:
        row = dict(zip(("from", "to", "volume"), row, strict=True))
    headings = {key: heading_of(key) for key in (row if isinstance(row, dict) else ())}
    usual = [key for key, heading in headings.items() if heading.usual]
    for keys in (usual, [key for key, heading in headings.items() if heading.fit != Fit.DOUBTFUL]):
        found = {meaning: [keys[at] for at in columns] for meaning, columns in columns_of(keys).items()}
        values = found.get("load", []) + found.get("volume", []) or found.get("amount", [])
        if [len(found.get("from", ())), len(found.get("to", ())), len(values)] == [1, 1, 1]:
            break
    else:
        raise InputError(f"demand {number} needs one each of `source`, `target`, and `volume` or `load`")
    for key in (key for key in headings if key not in keys and headings[key].meaning in _TELLING):
        if (warning := f"the demands' `{clean_name(key)}` is not used") not in source.warnings:
            source.warnings.append(warning)

    def text(meaning: str) -> str:
        return " ".join(clean_name(row[key]) for key in found.get(meaning, ()) if row[key] is not None)

    a, b = (node_name(source, row[found[end][0]]) for end in ("from", "to"))
    value = amount(row[values[0]], f"demand {a}-{b}", None)
    unit = (
        stated_unit(text("unit"), None)
        or unit_of(values[0], None)
        or ("erlangs" if "load" in found else None)
    )
    if isinstance(unit, Rate) and not isinstance(value, Rate):
        value = Rate(value * unit)
    erlangs = unit == "erlangs" and not isinstance(value, Rate)
    return RawDemand(a, b, value, text("class") or None, None, erlangs, text("time"))
