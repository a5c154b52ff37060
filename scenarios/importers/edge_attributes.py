"""An edge's metric, status and risk groups, which are read as a table's columns are."""

from typing import Any

from .source import PLANNED, Source
from .tables.cells import Entry, Exact
from .tables.columns.links import LinkColumns
from .tables.headings import Header, columns_of, quoted
from .tables.meanings import Fit, heading_of
from .tables.remarks import Remarks

_MEANINGS = ("metric", "status", "group")
_ZOO_STATUS = "linkstatus"
"""It holds a map's legend, in free text."""


class _Attributes(LinkColumns):
    """A graph may use any name for its own ends, so no attribute's value is an error."""

    def is_strict(self, column: int) -> bool:
        return False

    def how_to_choose(self, key: str) -> str:
        return "remove the one that is not meant"


def read_attributes(source: Source, edges: list[dict[Any, Any]]) -> None:
    """Completes the source's links, of which `edges` has the attributes."""
    keys = dict.fromkeys(key for data in edges for key in data if isinstance(key, str))
    keys = [key for key in keys if heading_of(key).meaning in _MEANINGS and key.lower() != _ZOO_STATUS]
    vague = [key for key in keys if heading_of(key).fit == Fit.DOUBTFUL or key.lower() == "weight"]
    if varied := [key for key in vague if len({str(data.get(key)) for data in edges}) > 1]:
        source.warnings.append(
            f"the edges' {quoted(varied)} is not used; rename it `metric` or `capacity` if it is one"
        )
    if not (keys := [key for key in keys if key not in vague]):
        return
    texts = ["from", "to", *keys]
    table = Source()
    rows = [
        [*link[:2], *(_cell(key, data.get(key)) for key in keys)]
        for link, data in zip(source.links, edges, strict=True)
    ]
    columns = _Attributes(
        [(0, cells) for cells in (texts, *rows)], Header(0, columns_of(texts)), Remarks(table, None, [])
    )
    entries = columns.completed([Entry(0, *link[:2], "") for link in source.links], rows)
    source.links = [
        link._replace(
            metric=float(entry.metric) if entry.metric else None, down=entry.down, groups=entry.groups
        )
        for link, entry in zip(source.links, entries, strict=True)
    ]
    source.warnings += table.warnings
    if unread := [
        column for column in columns.spare() if column not in columns.settled and columns.filled(column)
    ]:
        source.warnings.append(f"the edges' {columns.quoted(unread)} is not used, as it holds no numbers")


def _cell(key: str, value: Any) -> str:
    """An edge without a status is up. So is a planned one, which has a warning of its own."""
    if isinstance(value, list | tuple | set | frozenset):
        return ";".join(sorted(map(str, value)))
    text = "" if value is None or str(value) == "nan" else str(value).strip()
    if heading_of(key).meaning == "status" and (not text or PLANNED.search(text)):
        return "up"
    return Exact(text)
