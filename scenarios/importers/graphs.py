"""Nodes and edges with attributes: what GML, GraphML, node-link JSON, topohub and networkx all hold."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from ..text.rates import Rate, parse_bundle
from ..text.unit_mentions import stated_unit
from .edge_attributes import read_attributes
from .source import PLANNED, RawDemand, RawLink, Source, amount, position, unique_names
from .tables.meanings import split_unit

_CAPACITIES = ("capacity", "bandwidth", "bw", "speed")
_REMARKS = ("linkstatus", "linknote", "linklabel", "linktype", "status", "state", "label", "note", "type")
_POSITIONS = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"))


class Node(NamedTuple):
    id: Any
    data: dict[str, Any]
    line: int | None = None
    group: bool = False
    """Whether it is a box drawn around other nodes."""


class Edge(NamedTuple):
    source: Any
    target: Any
    data: dict[str, Any]
    line: int | None = None
    directed: bool | None = None
    """None leaves it to the graph."""


def id_text(id: Any) -> str:
    """Ids are compared as text, because JSON turns a number into text when it is a key."""
    return str(int(id) if isinstance(id, float) and id.is_integer() else id)


def lowered(data: dict[Any, Any]) -> dict[str, Any]:
    """Without NaN, which is how pandas and networkx write a missing value."""
    return {
        str(key).lower(): value
        for key, value in data.items()
        if not (isinstance(value, float) and value != value)
    }


def is_true(value: Any) -> bool:
    return str(value).strip().lower() in ("1", "1.0", "true", "yes")


def assemble(
    format: str, nodes: Iterable[Node], edges: Iterable[Edge], directed: bool, graph: dict[Any, Any]
) -> Source:
    """`graph` holds the attributes of the whole."""
    source = Source(format, directed=directed)
    edges = list(edges)
    names = _add_nodes(source, nodes, {id_text(end) for edge in edges for end in edge[:2]})
    _add_links(source, edges, names, lowered(graph))
    _set_directions(source, [directed if edge.directed is None else edge.directed for edge in edges])
    return source


def _add_nodes(source: Source, nodes: Iterable[Node], ends: set[str]) -> dict[str, str]:
    found = {}
    groups = 0
    for id, data, line, group in nodes:
        if id is None or id_text(id) in found:
            raise InputError("a node has no id" if id is None else f"two nodes have the id {id}", line=line)
        if group and id_text(id) not in ends:
            groups += 1
            continue
        if group:
            source.warnings.append(
                f"an edge ends at the group {id}, which counts as a node apart from its members"
            )
        found[id_text(id)] = lowered(data)
    if groups:
        source.notes.append(f"its {groups:,} group(s) are not nodes, but their members are")
    labels = {id: data.get("label", data.get("name")) for id, data in found.items()}
    source.names_by_id = names = unique_names(labels)
    source.nodes = {names[id]: _position(data) for id, data in found.items()}
    source.junctions = {names[id] for id, data in found.items() if is_true(data.get("hyperedge"))}
    if repeated := sum(label is not None and names[id] != clean_name(label) for id, label in labels.items()):
        source.warnings.append(
            f"{repeated} nodes have a repeated or empty label, and are told apart by their ids"
        )
    return names


def _add_links(source: Source, edges: list[Edge], names: dict[str, str], graph: dict[str, Any]) -> None:
    planned = []
    labelled = 0
    vague = []
    for a, b, given, line, _ in edges:
        if id_text(a) not in names or id_text(b) not in names:
            raise InputError(f"the edge from {a} to {b} has an end that is not a node", line=line)
        a = names[id_text(a)]
        b = names[id_text(b)]
        data = lowered(given)
        capacity = _capacity(given, graph, f"link {a}-{b}", line)
        if capacity is None and (speed := data.get("linkspeed")):
            capacity = _rate_in(f"{speed} {data.get('linkspeedunits', '')}")
            vague += [f"{a}-{b} ({speed})"] if capacity is None else []
        if capacity is None and (capacity := _rate_in(str(data.get("label", "")))):
            labelled += 1
        if any(PLANNED.search(str(data[key])) for key in _REMARKS if key in data) or is_true(
            data.get("planned")
        ):
            planned.append(f"{a}-{b}")
        id = clean_name(data.get("id") or "")
        # Serial numbers such as e12, or yEd's n1::e0, say less than the default id does.
        source.links.append(
            RawLink(a, b, capacity, None if re.fullmatch(r"(n\d+::)*e?\d*", id) else id, line)
        )
    ids = [link.id for link in source.links]
    if None in ids or len(set(ids)) < len(ids):
        source.links = [link._replace(id=None) for link in source.links]
    source.warn_of_planned(planned)
    read_attributes(source, [edge.data for edge in edges])
    if labelled:
        source.notes.append(f"{labelled:,} link(s) take their capacity from their label")
    if vague:
        source.warnings.append(
            f"{len(vague):,} LinkSpeed(s) are not one bit rate, and are not used: {listing(vague)}"
        )


def _set_directions(source: Source, one_way: list[bool]) -> None:
    """A scenario's links are all of one kind, so among one-way edges a two-way edge becomes two."""
    source.directed = any(one_way) if one_way else source.directed
    if source.directed and not all(one_way):
        links = list(zip(source.links, one_way, strict=True))
        named = listing(f"{link.source} to {link.target}" for link, single in links if single)
        source.links += [
            link._replace(source=link.target, target=link.source, id=None)
            for link, single in links
            if not single
        ]
        source.warnings.append(
            f"only some edges are directed ({named}); each of the others is read as two one-way links"
        )


def _position(data: dict[str, Any]) -> tuple[float, float] | None:
    places = [(data.get(x), data.get(y)) for x, y in _POSITIONS]
    if (
        hasattr(data.get("pos"), "__len__")
        and not isinstance(data["pos"], str | dict)
        and len(data["pos"]) >= 2
    ):
        places.append(tuple(data["pos"][:2]))
    return next(filter(None, (position(*place) for place in places)), None)


def _capacity(given: dict[Any, Any], graph: dict[str, Any], link: str, line: int | None) -> float | None:
    """Its unit may stand in the value, in the attribute's name, or in an attribute of the edge or graph."""
    found = {
        re.sub(r"^link|[\W_]in[\W_]*$|[\W_]", "", split_unit(str(key))[0].lower()): key
        for key, value in given.items()
        if re.match(r"(?i)(link)?.?(cap|b|speed)", str(key))
        and str(key).lower() != "linkspeed"
        and str(value).lower() not in ("", "none", "nan")
    }
    name = next((name for name in (*_CAPACITIES, "speedraw") if name in found), None)
    if name is None:
        return None
    key = str(found[name])
    capacity = amount(given[found[name]], f"{link}: {key.lower()}", line)
    if isinstance(capacity, Rate) or name == "speedraw":
        return Rate(capacity)
    unit = split_unit(key)[1] or unit_attribute(lowered(given), name) or unit_attribute(graph, name)
    return Rate(capacity * rate) if isinstance(rate := stated_unit(unit, line), Rate) else capacity


def unit_attribute(data: dict[str, Any], measure: str) -> str:
    """The unit that an attribute such as `capacity_unit` or `units` gives."""
    keys = (f"{start}unit{end}" for start in (f"{measure}_", measure, "") for end in ("", "s"))
    unit = next((data[key] for key in keys if data.get(key)), "")
    return str(lowered(unit).get(measure, "") if isinstance(unit, dict) else unit)


def _rate_in(text: str) -> Rate | None:
    try:
        rate = parse_bundle(text)
    except ValueError:
        return None
    return rate if isinstance(rate, Rate) and 0 < rate < 1e30 else None


def add_nested_demands(source: Source, demands: Any) -> None:
    """Demands as TopoHub keeps them: a volume for each target of each source."""
    if not (isinstance(demands, dict) and all(isinstance(row, dict) for row in demands.values())):
        raise InputError("the graph's `demands` must map each source to its targets and their volumes")
    for a, row in demands.items():
        for b, value in row.items():
            volume = amount(value, f"demand {a}-{b}", None)
            source.demands.append(RawDemand(node_name(source, a), node_name(source, b), volume))


def node_name(source: Source, id: Any) -> str:
    return source.names_by_id.get(id_text(id), clean_name(id))


def from_networkx(graph: Any) -> Source:
    nodes = (Node(id, {**data, "label": id}) for id, data in graph.nodes(data=True))
    edges = (Edge(*edge) for edge in graph.edges(data=True))
    source = assemble("networkx", nodes, edges, graph.is_directed(), graph.graph)
    add_nested_demands(source, graph.graph.get("demands") or {})
    return source
