"""GML. networkx's reader refuses repeated labels and unflagged parallel edges, which the Topology Zoo has."""

import html
import re
from html.entities import html5
from typing import Any

from .. import limits
from ..errors import InputError
from .graphs import Edge, Node, assemble, is_true
from .source import Source
from .tables.meanings import heading_of

_TOKEN = re.compile(r'"[^"]*"|#.*|\n|[\[\]"]|[^\s\[\]"]+')

_ENTITY = re.compile(r"&(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|\w+;)")

Entries = list[tuple[str, Any, int]]


def _character(entity: re.Match[str]) -> str:
    """Only a whole entity counts. HTML's lenient rules would find `&reg` in "Metro&regional"."""
    return html.unescape(entity[0]) if entity[1][0] == "#" else html5.get(entity[1], entity[0])


def _parse(text: str) -> Entries:
    """Keys, values and lines. A value is text, or a further list of entries."""
    stack: list[Entries] = [[]]
    key = None
    line = 1
    for token in _TOKEN.findall(text):
        if token == "\n" or token[0] == "#":
            pass
        elif token == '"':
            raise InputError("not valid GML: a quotation mark is not closed", line=line)
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and token[0] not in '[]"':
            key = token if "_" in token else token.lower()  # Case tells `speed_MBps` from `speed_Mbps`.
        elif key is None or token == "]":
            raise InputError(
                f"not valid GML: {token[:20]} where a {'value' if key else 'key'} is due", line=line
            )
        else:
            value = [] if token == "[" else _ENTITY.sub(_character, token.strip('"'))
            stack[-1].append((key, value, line))
            key = None
            if isinstance(value, list):
                stack.append(value)
            if len(stack) > limits.NESTING:
                raise InputError(f"nested deeper than the limit of {limits.NESTING} levels", line=line)
        line += token.count("\n")
    if key or len(stack) > 1:
        raise InputError(
            "not valid GML: the file ends before its brackets close", line=line - text.endswith("\n")
        )
    return stack[0]


def _attributes(entries: Entries) -> dict[str, Any]:
    """networkx writes a tuple as a repeated key, and drawing programs put positions under `graphics`."""
    data = {key: value for key, value, _ in entries if isinstance(value, str)}
    drawn = [_attributes(value) for key, value, _ in entries if key == "graphics" and isinstance(value, list)]
    pos = [value for key, value, _ in entries if key == "pos" and value != "_networkx_list_start"]
    for name in [key for key in data if heading_of(key).meaning == "group"]:
        listed = (value for key, value, _ in entries if key == name and value != "_networkx_list_start")
        data[name] = ";".join(value for value in listed if isinstance(value, str))
    return {
        **{key: value for shape in drawn for key, value in shape.items() if key in "xy"},
        **data,
        "pos": pos,
    }


def read(text: str) -> Source:
    graphs = [
        (value, line) for key, value, line in _parse(text) if key == "graph" and isinstance(value, list)
    ]
    if not graphs:
        raise InputError("not valid GML: it has no graph", line=1)
    if len(graphs) > 1:
        raise InputError("a second graph starts here; keep one in a file", line=graphs[1][1])
    graph = graphs[0][0]
    items = [(key, _attributes(value), line) for key, value, line in graph if isinstance(value, list)]
    nodes = (
        Node(data.get("id"), data, line, group=data.get("isgroup") == "1")
        for key, data, line in items
        if key == "node"
    )
    edges = (
        Edge(data.get("source"), data.get("target"), data, line) for key, data, line in items if key == "edge"
    )
    whole = _attributes(graph)
    return assemble("GML", nodes, edges, is_true(whole.get("directed")), whole)
