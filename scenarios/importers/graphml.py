"""Reads GraphML, including nested graphs, and the labels, positions and arrowheads that yEd draws."""

from collections.abc import Iterator

from ..errors import InputError
from .graphs import GraphEdge, GraphNode, graph_source, is_true
from .source import Source
from .xml_tree import Element


def read(root: Element) -> Source:
    """Read the one graph under a <graphml> element as a network."""
    graphs = list(root.find_all("graph"))
    if not graphs:
        raise InputError("this GraphML holds no <graph>", line=root.line)
    if len(graphs) > 1:
        raise InputError("a second graph starts here; keep one in a file", line=graphs[1].line)
    graph = graphs[0]

    keys = _AttributeKeys(root)
    nodes = []
    edges = []
    for element, directed in _nodes_and_edges(graph, outer_directed=False):
        data = keys.attributes_of(element)
        if element.tag == "node":
            is_group = "yfiles.foldertype" in element.attributes or any(element.find_all("graph", "node"))
            nodes.append(GraphNode(element.attributes.get("id"), data, element.line, is_group))
        else:
            edges.append(_edge(element, {"id": element.attributes.get("id", ""), **data}, directed))
    directed = _is_directed(graph, outer_directed=False)
    return graph_source("GraphML", nodes, edges, directed, keys.attributes_of(graph))


class _AttributeKeys:
    """This class holds the attributes' names and defaults, as a GraphML file's <key> elements give them."""

    def __init__(self, root: Element) -> None:
        keys = {key.attributes.get("id"): key for key in root.find_all("key")}
        self.names = {key_id: key.attributes.get("attr.name", key_id or "") for key_id, key in keys.items()}
        """The name of each attribute, by the id of its <key>."""
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        """The attributes' default values, by the tag that they apply to and then by name."""
        for key_id, key in keys.items():
            default = key.text_at("default")
            applies_to = key.attributes.get("for", "all")
            for tag, defaults in self.defaults.items():
                if default and applies_to in (tag, "all"):
                    defaults[self.names[key_id]] = default

    def attributes_of(self, element: Element) -> dict[str, str]:
        """Return the attributes of a GraphML graph, node or edge, by name.

        Its own <data> overrides the file's defaults, which override the label and position drawn in yEd.
        """
        own = {}
        for item in element.find_all("data"):
            key_id = item.attributes.get("key")
            own[self.names.get(key_id, key_id or "")] = item.text
        return _drawn_attributes(element) | self.defaults[element.tag] | own


def _is_directed(graph: Element, outer_directed: bool) -> bool:
    """Return whether a graph's edges are directed by default. One that does not say follows its parent."""
    default = graph.attributes.get("edgedefault")
    return default.strip().lower() == "directed" if default else outer_directed


def _nodes_and_edges(graph: Element, outer_directed: bool) -> Iterator[tuple[Element, bool]]:
    """Yield a graph's nodes and edges at any depth, each with whether its own graph's edges are directed."""
    directed = _is_directed(graph, outer_directed)
    for element in graph.children:
        if element.tag == "hyperedge":
            raise InputError("a <hyperedge> is no link; join its ends to a node instead", line=element.line)
        if element.tag in ("node", "edge"):
            yield element, directed
            for nested_graph in element.find_all("graph"):
                yield from _nodes_and_edges(nested_graph, directed)


def _yed_elements(element: Element, tag: str) -> Iterator[Element]:
    """Yield the elements with this tag in the drawing that yEd keeps in a node's or an edge's <data>."""
    for item in element.find_all("data"):
        yield from item.descendants(tag)


def _drawn_attributes(element: Element) -> dict[str, str]:
    """Return the `label`, `x` and `y` that yEd draws for a node or an edge, where it has them."""
    drawn = {}
    for label in _yed_elements(element, f"{element.tag}label"):
        if words := label.text.split():
            drawn["label"] = " ".join(words)
            break
    for geometry in _yed_elements(element, "geometry"):
        drawn |= {key: value for key, value in geometry.attributes.items() if key in ("x", "y")}
    return drawn


def _edge(element: Element, data: dict[str, str], directed: bool) -> GraphEdge:
    """Convert a GraphML <edge> to a `GraphEdge`, deciding whether it is one-way, and which way.

    `directed` is the default of the edge's graph.

    yEd calls every graph directed, and leaves it to the arrowheads to say which edges are, and which way.
    """
    source = element.attributes.get("source")
    target = element.attributes.get("target")
    if "directed" in element.attributes:
        directed = is_true(element.attributes["directed"])
    elif directed and (arrows := next(_yed_elements(element, "arrows"), None)):
        points_at_source = arrows.attributes.get("source", "none") != "none"
        points_at_target = arrows.attributes.get("target", "none") != "none"
        directed = points_at_source != points_at_target
        if points_at_source and not points_at_target:
            source, target = target, source
    return GraphEdge(source, target, data, element.line, directed)
