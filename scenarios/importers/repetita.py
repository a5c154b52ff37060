"""Reads REPETITA's graph and demand files. Links are one-way, rates are in kbit/s, and nodes are numbered."""

from ..errors import InputError
from .source import RawDemand, RawLink, Source
from .tables.rows import TableRow
from .values import checked_amount, checked_metric, position, unique_names

_HEADERS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}
"""The header line of each section of a REPETITA file, by the section's name."""


def read(text: str) -> Source:
    """Read a REPETITA file of nodes and edges, or one of demands."""
    sections = _split_sections(text)
    source = Source("REPETITA", directed=True, unit=1e3, by_index=True)

    nodes = {str(index): row.cells for index, row in enumerate(sections.get("NODES", []))}
    names = unique_names({index: label for index, (label, _, _) in nodes.items()})
    source.nodes = {names[index]: position(x, y) for index, (_, x, y) in nodes.items()}

    for line, (label, start, end, weight, rate, _delay) in sections.get("EDGES", []):
        if start not in names or end not in names:
            cause = f"edge {label}: its ends must be node numbers from 0 to {len(names) - 1}"
            raise InputError(cause, line=line)
        capacity = checked_amount(rate, f"edge {label}: bw", line)
        metric = checked_metric(weight, label, line, decimal=".")
        source.links.append(RawLink(names[start], names[end], capacity, line=line, metric=metric))

    for line, (label, start, end, rate) in sections.get("DEMANDS", []):
        volume = checked_amount(rate, f"demand {label}: bw", line)
        source.demands.append(RawDemand(start, end, volume, line=line))
    return source


def _split_sections(text: str) -> dict[str, list[TableRow]]:
    """Return the rows of each section, by name. A section opens with its name and size, as in `NODES 4`."""
    sections: dict[str, list[TableRow]] = {}
    announcements: dict[str, tuple[str, int]] = {}
    name = ""
    for line, line_text in enumerate(text.split("\n"), 1):
        words = line_text.split()
        if len(words) == 2 and words[0].upper() in _HEADERS:
            name = words[0].upper()
            sections[name] = []
            announcements[name] = words[1], line
        elif words and " ".join(words).lower() != _HEADERS[name]:
            if len(words) != len(_HEADERS[name].split()):
                raise InputError(f"a row of {name} has the form `{_HEADERS[name]}`", line=line)
            sections[name].append(TableRow(line, words))

    for name, (announced, line) in announcements.items():
        found = len(sections[name])
        if announced != str(found):
            raise InputError(f"{announced} {name.lower()} are announced, but {found} follow", line=line)
    return sections
