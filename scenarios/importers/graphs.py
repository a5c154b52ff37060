"""Makes a network from nodes and edges with attributes, as GML, GraphML, JSON and networkx all hold them."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..errors import InputError, listing
from ..schema.value_types import clean_name
from .edge_attributes import add_metrics_statuses_and_groups, edge_capacity, lower_keys, rate_in
from .source import RawDemand, RawLink, Source
from .tables.lists.statuses import PLANNED
from .values import checked_amount, position, unique_names

_REMARK_KEYS = ("linkstatus", "linknote", "linklabel", "linktype", "status", "state", "label", "note", "type")
"""The edge attributes whose free text may say that a link is only planned."""

_POSITION_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"))
"""The pairs of node attributes that may hold a position, in order of preference."""

_SERIAL_ID = re.compile(r"(n\d+::)*e?\d*")
"""This pattern matches an edge id that is only a serial number, such as `e12` or yEd's `n1::e0`."""


class GraphNode(NamedTuple):
    """A graph node is a node as a graph format gives it, with an id and free-form attributes."""

    id: Any
    data: dict[str, Any]
    """The node's attributes, by name."""
    line: int | None = None
    is_group: bool = False
    """Whether the node is a box that is drawn around other nodes."""


class GraphEdge(NamedTuple):
    """A graph edge is an edge as a graph format gives it, with its ends' ids and free-form attributes."""

    source: Any
    target: Any
    data: dict[str, Any]
    """The edge's attributes, by name."""
    line: int | None = None
    directed: bool | None = None
    """Whether the edge is one-way, or None if it follows its graph's default."""


def id_text(node_id: Any) -> str:
    """Return a node's id as the text by which ids are compared, since JSON turns numeric keys into text."""
    if isinstance(node_id, float) and node_id.is_integer():
        return str(int(node_id))
    return str(node_id)


def is_true(value: Any) -> bool:
    """Return whether an attribute's value means yes, however its format writes that."""
    return str(value).strip().lower() in ("1", "1.0", "true", "yes")


def graph_source(
    format_name: str,
    nodes: Iterable[GraphNode],
    edges: Iterable[GraphEdge],
    directed: bool,
    graph_data: dict[Any, Any],
) -> Source:
    """Return the network that a graph describes. `graph_data` holds the attributes of the whole graph."""
    source = Source(format_name, directed=directed)
    edges = list(edges)
    end_ids = {id_text(end) for edge in edges for end in (edge.source, edge.target)}
    _add_nodes(source, nodes, end_ids)
    _add_links(source, edges, lower_keys(graph_data))
    _settle_directions(source, [directed if edge.directed is None else edge.directed for edge in edges])
    return source


def _add_nodes(source: Source, nodes: Iterable[GraphNode], end_ids: set[str]) -> None:
    """Add a graph's nodes to the imported network `source`, with distinct names.

    A box that is drawn around other nodes counts as a node only if its id is in `end_ids`, the edges' ends.
    """
    data_by_id = {}
    skipped_groups = 0
    for node in nodes:
        if node.id is None:
            raise InputError("a node has no id", line=node.line)
        node_id = id_text(node.id)
        if node_id in data_by_id:
            raise InputError(f"two nodes have the id {node.id}", line=node.line)
        if node.is_group and node_id not in end_ids:
            skipped_groups += 1
            continue
        if node.is_group:
            source.warnings.append(
                f"an edge ends at the group {node.id}, which counts as a node apart from its members"
            )
        data_by_id[node_id] = lower_keys(node.data)
    if skipped_groups:
        source.notes.append(f"its {skipped_groups:,} group(s) are not nodes, but their members are")

    labels = {node_id: data.get("label", data.get("name")) for node_id, data in data_by_id.items()}
    names = unique_names(labels)
    source.names_by_id = names
    for node_id, data in data_by_id.items():
        source.nodes[names[node_id]] = _position(data)
        if is_true(data.get("hyperedge")):  # The Topology Zoo marks junctions like this.
            source.junctions.add(names[node_id])

    renamed = sum(
        label is not None and names[node_id] != clean_name(label) for node_id, label in labels.items()
    )
    if renamed:
        source.warnings.append(
            f"{renamed} nodes have a repeated or empty label, and are told apart by their ids"
        )


def _position(data: dict[str, Any]) -> tuple[float, float] | None:
    """Return the first usable position among a node's attributes, or None."""
    candidates = [(data.get(x), data.get(y)) for x, y in _POSITION_KEYS]
    pos: Any = data.get("pos")
    if hasattr(pos, "__len__") and not isinstance(pos, str | dict) and len(pos) >= 2:
        candidates.append(tuple(pos[:2]))
    return next(filter(None, (position(*candidate) for candidate in candidates)), None)


def _add_links(source: Source, edges: list[GraphEdge], graph_data: dict[str, Any]) -> None:
    """Add a link for each graph edge to the imported network `source`, which must have its nodes already."""
    planned = []
    unclear_speeds = []
    sized_by_label = 0
    for edge in edges:
        start, end = _end_names(source, edge)
        name = f"{start}-{end}"
        data = lower_keys(edge.data)

        capacity = edge_capacity(edge.data, graph_data, f"link {name}", edge.line)
        if capacity is None and (speed := data.get("linkspeed")):  # This is the Topology Zoo's attribute.
            capacity = rate_in(f"{speed} {data.get('linkspeedunits', '')}")
            if capacity is None:
                unclear_speeds.append(f"{name} ({speed})")
        if capacity is None:
            capacity = rate_in(str(data.get("label", "")))
            if capacity is not None:
                sized_by_label += 1

        if _is_planned(data):
            planned.append(name)
        source.links.append(RawLink(start, end, capacity, _link_id(data), edge.line))

    # The edges' own ids are used only if every edge has a different one.
    ids = [link.id for link in source.links]
    if None in ids or len(set(ids)) < len(ids):
        source.links = [link._replace(id=None) for link in source.links]

    if planned:
        source.warnings.append(
            f"{len(planned):,} link(s) are marked as planned, and are used as if built: {listing(planned)}"
        )
    add_metrics_statuses_and_groups(source, [edge.data for edge in edges])
    if sized_by_label:
        source.notes.append(f"{sized_by_label:,} link(s) take their capacity from their label")
    if unclear_speeds:
        source.warnings.append(
            f"{len(unclear_speeds):,} LinkSpeed(s) are not one bit rate, and are not used: "
            f"{listing(unclear_speeds)}"
        )


def _end_names(source: Source, edge: GraphEdge) -> tuple[str, str]:
    """Return the names of the two nodes that an edge joins, or raise `InputError` if either is unknown."""
    names = source.names_by_id
    if id_text(edge.source) not in names or id_text(edge.target) not in names:
        cause = f"the edge from {edge.source} to {edge.target} has an end that is not a node"
        raise InputError(cause, line=edge.line)
    return names[id_text(edge.source)], names[id_text(edge.target)]


def _is_planned(data: dict[str, Any]) -> bool:
    """Return whether an edge's attributes say that the link is not built yet."""
    remarks = (str(data[key]) for key in _REMARK_KEYS if key in data)
    return any(map(PLANNED.search, remarks)) or is_true(data.get("planned"))


def _link_id(data: dict[str, Any]) -> str | None:
    """Return the id among an edge's attributes, or None if that is missing or only a serial number."""
    link_id = clean_name(data.get("id") or "")
    return None if _SERIAL_ID.fullmatch(link_id) else link_id


def _settle_directions(source: Source, one_way: list[bool]) -> None:
    """Make an imported network directed if any link is one-way, and then split each two-way link in two.

    `one_way` has a flag for each link. A scenario cannot mix one-way and two-way links.
    """
    if one_way:
        source.directed = any(one_way)
    if not source.directed or all(one_way):
        return

    directed_names = []
    reverse_links = []
    for link, is_one_way in zip(source.links, one_way, strict=True):
        if is_one_way:
            directed_names.append(f"{link.source} to {link.target}")
        else:
            reverse_links.append(link._replace(source=link.target, target=link.source, id=None))
    source.links += reverse_links
    source.warnings.append(
        f"only some edges are directed ({listing(directed_names)}); "
        "each of the others is read as two one-way links"
    )


def add_nested_demands(source: Source, demands: Any) -> None:
    """Add demands to the source from nested dicts, as TopoHub keeps them: ``{from: {to: volume}}``."""
    if not (isinstance(demands, dict) and all(isinstance(volumes, dict) for volumes in demands.values())):
        raise InputError("the graph's `demands` must map each source to its targets and their volumes")
    for start, volumes in demands.items():
        for end, value in volumes.items():
            volume = checked_amount(value, f"demand {start}-{end}", None)
            source.demands.append(RawDemand(node_name(source, start), node_name(source, end), volume))


def node_name(source: Source, node_id: Any) -> str:
    """Return the name of a graph's node, given its id. An unknown id is taken to be a name itself."""
    return source.names_by_id.get(id_text(node_id), clean_name(node_id))


def from_networkx(graph: Any) -> Source:
    """Read a networkx graph as a network, with any demands in its `demands` attribute."""
    nodes = (GraphNode(node, {**data, "label": node}) for node, data in graph.nodes(data=True))
    edges = (GraphEdge(*edge) for edge in graph.edges(data=True))
    source = graph_source("networkx", nodes, edges, graph.is_directed(), graph.graph)
    add_nested_demands(source, graph.graph.get("demands") or {})
    return source
