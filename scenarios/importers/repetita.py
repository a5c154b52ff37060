"""REPETITA graphs and demands. Links are one-way, rates are in kbit/s, and ends are node numbers."""

from ..errors import InputError
from .source import RawDemand, RawLink, Source, amount, metric, position, unique_names

_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}


def _sections(text: str) -> dict[str, list[tuple[int, list[str]]]]:
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    promised = {}
    name = ""
    for line, raw in enumerate(text.split("\n"), 1):
        words = raw.split()
        if len(words) == 2 and words[0].upper() in _COLUMNS:
            name = words[0].upper()
            sections[name], promised[name] = [], (words[1], line)
        elif words and " ".join(words).lower() != _COLUMNS[name]:
            if len(words) != len(_COLUMNS[name].split()):
                raise InputError(f"a row of {name} has the form `{_COLUMNS[name]}`", line=line)
            sections[name].append((line, words))
    for name, (count, line) in promised.items():
        if count != str(len(sections[name])):
            raise InputError(
                f"{count} {name.lower()} are announced, but {len(sections[name])} follow", line=line
            )
    return sections


def read(text: str) -> Source:
    sections = _sections(text)
    source = Source("REPETITA", directed=True, unit=1e3, by_index=True)
    nodes = {str(index): words for index, (_, words) in enumerate(sections.get("NODES", []))}
    names = unique_names({index: words[0] for index, words in nodes.items()})
    source.nodes = {names[index]: position(*words[1:]) for index, words in nodes.items()}
    for line, (label, a, b, weight, rate, _) in sections.get("EDGES", []):
        if a not in names or b not in names:
            raise InputError(
                f"edge {label}: its ends must be node numbers from 0 to {len(names) - 1}", line=line
            )
        source.links.append(
            RawLink(
                names[a],
                names[b],
                amount(rate, f"edge {label}: bw", line),
                None,
                line,
                (),
                metric(weight, label, line, "."),
            )
        )
    for line, (label, a, b, rate) in sections.get("DEMANDS", []):
        source.demands.append(RawDemand(a, b, amount(rate, f"demand {label}: bw", line), None, line))
    return source
