"""GraphML, with nested graphs and what yEd draws."""

from collections.abc import Iterator

from ..errors import InputError
from .graphs import Edge, Node, assemble, is_true
from .source import Source
from .xml_tree import Element


def read(root: Element) -> Source:
    graphs = list(root.all("graph"))
    if not graphs:
        raise InputError("this GraphML holds no <graph>", line=root.line)
    if len(graphs) > 1:
        raise InputError("a second graph starts here; keep one in a file", line=graphs[1].line)
    keys = {key.attributes.get("id"): key for key in root.all("key")}
    names = {id: key.attributes.get("attr.name", id or "") for id, key in keys.items()}
    defaults = {
        kind: {
            names[id]: default
            for id, key in keys.items()
            if key.attributes.get("for", "all") in (kind, "all") and (default := key.text_at("default"))
        }
        for kind in ("graph", "node", "edge")
    }

    def data(element: Element) -> dict[str, str]:
        given = {
            names.get(key := item.attributes.get("key"), key or ""): item.text for item in element.all("data")
        }
        return _drawn(element) | defaults[element.tag] | given

    nodes = []
    edges = []
    for element, directed in _members(graphs[0], False):
        if element.tag == "node":
            group = "yfiles.foldertype" in element.attributes or any(element.all("graph", "node"))
            nodes.append(Node(element.attributes.get("id"), data(element), element.line, group))
        else:
            edges.append(_edge(element, {"id": element.attributes.get("id", ""), **data(element)}, directed))
    return assemble("GraphML", nodes, edges, _is_directed(graphs[0], False), data(graphs[0]))


def _is_directed(graph: Element, outer: bool) -> bool:
    default = graph.attributes.get("edgedefault")
    return default.strip().lower() == "directed" if default else outer


def _members(graph: Element, outer: bool) -> Iterator[tuple[Element, bool]]:
    """The nodes and edges at any depth, each with whether its graph's edges are directed."""
    directed = _is_directed(graph, outer)
    for element in graph.children:
        if element.tag == "hyperedge":
            raise InputError("a <hyperedge> is no link; join its ends to a node instead", line=element.line)
        if element.tag in ("node", "edge"):
            yield element, directed
            for inner in element.all("graph"):
                yield from _members(inner, directed)


def _shapes(element: Element, tag: str) -> Iterator[Element]:
    return (shape for item in element.all("data") for shape in item.within(tag))


def _drawn(element: Element) -> dict[str, str]:
    """The label and the place that yEd gives a node or an edge."""
    labels = (" ".join(label.text.split()) for label in _shapes(element, f"{element.tag}label"))
    drawn = {"label": label} if (label := next(filter(None, labels), None)) else {}
    for box in _shapes(element, "geometry"):
        drawn |= {key: value for key, value in box.attributes.items() if key in ("x", "y")}
    return drawn


def _edge(element: Element, data: dict[str, str], directed: bool) -> Edge:
    """yEd calls every graph directed, and leaves it to the arrowheads to say which edges are."""
    a = element.attributes.get("source")
    b = element.attributes.get("target")
    if "directed" in element.attributes:
        directed = is_true(element.attributes["directed"])
    elif directed and (arrows := next(_shapes(element, "arrows"), None)):
        back, forth = (arrows.attributes.get(end, "none") != "none" for end in ("source", "target"))
        directed = back != forth
        a, b = (b, a) if back and not forth else (a, b)
    return Edge(a, b, data, element.line, directed)
