"""Reads GML, the format of the Topology Zoo.

networkx's own reader will not do: it refuses repeated labels and unflagged parallel edges, which the Zoo has.
"""

import html
import re
from html.entities import html5
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError
from .graphs import GraphEdge, GraphNode, graph_source, is_true
from .source import Source
from .tables.headers.meanings import parse_heading

_TOKEN = re.compile(r'"[^"]*"|#.*|\n|[\[\]"]|[^\s\[\]"]+')
"""A GML token is a string, a comment, a line end, a bracket, a stray quotation mark or a bare word."""

_ENTITY = re.compile(r"&(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|\w+;)")

_LIST_MARKER = "_networkx_list_start"
"""networkx writes this value before the item of a list of one, to tell it from a single value."""


class _KeyValue(NamedTuple):
    """This record is one key of a GML file, with its value and its line. Keys may repeat."""

    key: str
    value: "str | list[_KeyValue]"
    line: int


def read(text: str) -> Source:
    """Read the one graph in a GML text as a network."""
    graphs = [
        (value, line) for key, value, line in _parse(text) if key == "graph" and isinstance(value, list)
    ]
    if not graphs:
        raise InputError("not valid GML: it has no graph", line=1)
    if len(graphs) > 1:
        _, line = graphs[1]
        raise InputError("a second graph starts here; keep one in a file", line=line)
    graph, _ = graphs[0]

    nodes = []
    edges = []
    for key, value, line in graph:
        if key == "node" and isinstance(value, list):
            data = _attributes(value)
            nodes.append(GraphNode(data.get("id"), data, line, is_group=data.get("isgroup") == "1"))
        elif key == "edge" and isinstance(value, list):
            data = _attributes(value)
            edges.append(GraphEdge(data.get("source"), data.get("target"), data, line))
    graph_data = _attributes(graph)
    return graph_source("GML", nodes, edges, is_true(graph_data.get("directed")), graph_data)


def _parse(text: str) -> list[_KeyValue]:
    """Parse GML into its top-level keys and values. A value in brackets is a further such list."""
    open_lists: list[list[_KeyValue]] = [[]]
    key = None
    line = 1
    for token in _TOKEN.findall(text):
        if token == "\n" or token[0] == "#":
            pass
        elif token == '"':
            raise InputError("not valid GML: a quotation mark is not closed", line=line)
        elif key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and token[0] not in '[]"':
            key = token if "_" in token else token.lower()  # Case tells `speed_MBps` from `speed_Mbps`.
        elif key is None or token == "]":
            expected = "value" if key else "key"
            raise InputError(f"not valid GML: {token[:20]} where a {expected} is due", line=line)
        else:
            value = [] if token == "[" else _ENTITY.sub(_unescape, token.strip('"'))
            open_lists[-1].append(_KeyValue(key, value, line))
            key = None
            if isinstance(value, list):
                open_lists.append(value)
            if len(open_lists) > limits.NESTING:
                raise InputError(f"nested deeper than the limit of {limits.NESTING} levels", line=line)
        line += token.count("\n")

    if key or len(open_lists) > 1:
        last_line = line - 1 if text.endswith("\n") else line
        raise InputError("not valid GML: the file ends before its brackets close", line=last_line)
    return open_lists[0]


def _unescape(entity: re.Match[str]) -> str:
    """Return the character that a whole entity stands for, or an unknown entity as it is.

    `html.unescape` alone is too lenient with names: it would find `&reg` in "Metro&regional".
    """
    if entity[1].startswith("#"):
        return html.unescape(entity[0])
    return html5.get(entity[1], entity[0])


def _attributes(items: list[_KeyValue]) -> dict[str, Any]:
    """Return the attributes of a GML node, edge or graph as a dict.

    networkx writes a list as a repeated key, which is gathered for `pos` and for risk groups. For any other
    key the last value counts. Drawing programs put a node's `x` and `y` under `graphics`.
    """

    def repeated(wanted: str) -> list[Any]:
        return [value for key, value, _ in items if key == wanted and value != _LIST_MARKER]

    data = {key: value for key, value, _ in items if isinstance(value, str)}
    for key in data:
        if parse_heading(key).meaning == "group":
            data[key] = ";".join(value for value in repeated(key) if isinstance(value, str))

    drawn_position = {}
    for graphics in repeated("graphics"):
        if isinstance(graphics, list):
            drawn_position |= {key: value for key, value in _attributes(graphics).items() if key in "xy"}
    return {**drawn_position, **data, "pos": repeated("pos")}
