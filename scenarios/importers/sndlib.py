"""SNDlib networks and measured matrices, in the native and the XML format."""

import re
from collections import Counter

from ..errors import InputError
from ..schema.value_types import clean_name, number
from ..text.rates import bytes_cause, means_bytes, parse_unit
from .source import RawDemand, RawLink, Source, amount, position
from .xml_tree import Element


def _link(
    id: str | None, source: str, target: str, installed: str | None, modules: list[str], line: int
) -> RawLink:
    """An installed capacity of 0 means that none is installed."""
    what = f"link {id}: capacity"
    capacity = None if installed is None else amount(installed, what, line)
    sizes = tuple(amount(size, what, line) for size in modules)
    return RawLink(
        clean_name(source), clean_name(target), capacity or None, id and clean_name(id), line, sizes
    )


def _add_demand(source: Source, a: str, b: str, unit: str | None, value: str | None, line: int) -> None:
    """Its value counts routing units, each of which takes `unit` of a link's capacity."""
    what = f"demand {a}-{b}"
    size = amount(value, what, line)
    each = number(unit or "1", ".")
    if not each > 0:
        source.warnings.append(f"{what} on line {line}: its routing unit is {unit!s:.40}, and counts as 1")
    elif each != 1:
        size = amount(size * each, what, line)
    source.demands.append(RawDemand(clean_name(a), clean_name(b), size, None, line))


def _add_node(source: Source, name: str, x: str | None, y: str | None, line: int) -> None:
    if not (name := clean_name(name)):
        raise InputError("a <node> needs an id", line=line)
    if name in source.nodes:
        source.warnings.append(f"the node {name} is listed again on line {line}, and counts once")
    source.nodes[name] = position(x, y)


class _Unused(Counter[str]):
    """Counts what a file says of routes, and a market does not heed."""

    def add_link(self, routing_cost: str | None) -> None:
        self["link(s) with a routing cost"] += number(routing_cost, ".") > 0

    def add_demand(self, most_hops: str | None, nodes: int) -> None:
        self["demand(s) with a hop limit"] += number(most_hops, ".") < nodes - 1

    def add_paths(self, count: int) -> None:
        self["admissible path(s)"] += count


def _is_directed(source: Source, model: str | None) -> bool:
    """SNDlib keeps the link model apart from the network, whose directed links come in opposite pairs."""
    if model:
        return model.strip().upper() == "DIRECTED"
    ways = Counter(link[:2] for link in source.links)
    paired = bool(ways) and all(count == ways[b, a] for (a, b), count in ways.items())
    if paired:
        source.notes.append("every link is listed both ways, as SNDlib lists directed links")
    return paired


def _finished(source: Source, meta: dict[str, str], unused: _Unused) -> Source:
    if counts := [f"{count:,} {what}" for what, count in unused.items() if count]:
        source.warnings.append(f"any route may be taken at no cost, though it has {', '.join(counts)}")
    unit = meta.get("unit") or meta.get("units")
    source.twins = "if all"
    source.unit = parse_unit(unit or "")
    source.directed = _is_directed(source, meta.get("linkmodel"))
    if unit and not source.unit:
        cause = bytes_cause(unit) if means_bytes(unit) else f"its unit {unit} is not a bit rate"
        source.warnings.append(f"{cause}; its numbers count bandwidth units, or `file_unit`")
    for link in source.links:
        for end in (link.source, link.target):
            if end not in source.nodes:
                raise InputError(f"link {link.id}: there is no node `{end}`", line=link.line)
    return source


def read_xml(root: Element) -> Source:
    source = Source("SNDlib XML")
    unused = _Unused()

    def ends(element: Element) -> tuple[str, str]:
        a = element.text_at("source")
        b = element.text_at("target")
        if not (a and b):
            raise InputError(f"a <{element.tag}> needs a <source> and a <target>", line=element.line)
        return a, b

    for node in root.all("networkstructure", "nodes", "node"):
        x = node.text_at("coordinates", "x")
        y = node.text_at("coordinates", "y")
        _add_node(source, node.attributes.get("id", ""), x, y, node.line)
    for link in root.all("networkstructure", "links", "link"):
        modules = [size.text for size in link.all("additionalmodules", "addmodule", "capacity")]
        installed = link.text_at("preinstalledmodule", "capacity")
        source.links.append(_link(link.attributes.get("id"), *ends(link), installed, modules, link.line))
        unused.add_link(link.text_at("routingcost"))
    for demand in root.all("demands", "demand"):
        unit = demand.text_at("routingunit")
        value = demand.text_at("demandvalue")
        _add_demand(source, *ends(demand), unit, value, demand.line)
        unused.add_demand(demand.text_at("maxpathlength"), len(source.nodes))
        unused.add_paths(sum(1 for _ in demand.all("admissiblepaths", "admissiblepath")))
    meta = {item.tag: item.text for meta in root.all("meta") for item in meta.children}
    return _finished(source, meta, unused)


def read_native(text: str) -> Source:
    source = Source("SNDlib native")
    meta = {}
    section = ""
    depth = 0
    opened = 0
    unused = _Unused()
    if kind := re.match(r"\s*\?SNDlib.*type: *(model|solution)", text, re.IGNORECASE):
        raise InputError(f"this is an SNDlib {kind[1]} file; give the network file that goes with it", line=1)
    for line, raw in enumerate(text.split("\n"), 1):
        words = re.findall(r"[()]|[^\s()]+", raw.partition("#")[0])
        if not words or words[0].startswith("?"):
            continue
        if depth == 0:
            if words[1:2] != ["("]:
                raise InputError(f"a section such as `LINKS (` is due, not `{raw.strip()[:40]}`", line=line)
            section = words[0].upper()
            opened = line
            if words[2:] not in ([], [")"]):
                raise InputError(f"the rows of {section} must start on a line of their own", line=line)
            if section not in ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS"):
                source.warnings.append(f"its section {section} is not used")
        elif section == "META":
            key, _, value = raw.partition("#")[0].partition("=")
            meta[re.sub(r"[\W_]", "", key).lower()] = value.strip()
            depth -= words == [")"]
            continue
        elif words != [")"]:
            _read_row(source, unused, section, words, line)
        depth += words.count("(") - words.count(")")
    if depth:
        raise InputError(f"the section {section} is not closed; is the file cut short?", line=opened)
    return _finished(source, meta, unused)


def _read_row(source: Source, unused: _Unused, section: str, words: list[str], line: int) -> None:
    match section, words:
        case "NODES", [name, *rest] if rest == ["(", ")"] * (len(rest) // 2):
            _add_node(source, name, None, None, line)
        case "NODES", [name, "(", x, y, ")", *rest] if rest == ["(", ")"] * (len(rest) // 2):
            _add_node(source, name, x.rstrip(","), y, line)
        case "LINKS", [id, "(", a, b, ")", installed, _, routing_cost, _, "(", *modules, ")"]:
            source.links.append(_link(id, a, b, installed, modules[::2], line))
            unused.add_link(routing_cost)
        case "DEMANDS", [_, "(", a, b, ")", unit, value, most_hops]:
            _add_demand(source, a, b, unit, value, line)
            unused.add_demand(most_hops, len(source.nodes))
        case "ADMISSIBLE_PATHS", _:
            unused.add_paths(len(re.findall(r"\( [^()]+ \)", " ".join(words))))
        case (("NODES" | "LINKS" | "DEMANDS"), _):
            shapes = {
                "NODES": "name ( x y )",
                "LINKS": "id ( source target ) capacity cost cost cost ( modules )",
                "DEMANDS": "id ( source target ) unit value hops",
            }
            raise InputError(f"a row of {section} has the form `{shapes[section]}`", line=line)
