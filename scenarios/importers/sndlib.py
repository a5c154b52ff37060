"""Reads SNDlib's networks and measured traffic matrices, in both its native and its XML format."""

import re
from collections import Counter

from ..errors import InputError
from ..schema.value_types import clean_name, number
from ..text.rates import bytes_message, means_bytes, parse_unit
from .source import RawDemand, RawLink, Source
from .values import checked_amount, position
from .xml_tree import Element

_KNOWN_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")

_ROW_FORMS = {
    "NODES": "name ( x y )",
    "LINKS": "id ( source target ) capacity cost cost cost ( modules )",
    "DEMANDS": "id ( source target ) unit value hops",
}
"""The layout of a row in each section of SNDlib's native format, as error messages show it."""


class _SndlibBuilder:
    """This builder gathers the nodes, links and demands of either SNDlib format into a source."""

    def __init__(self, format_name: str) -> None:
        self.source = Source(format_name)
        self.meta: dict[str, str] = {}
        """The values in the file's meta section, such as its `unit`, by key in lower case."""
        self.ignored_rules = Counter[str]()
        """How many routing restrictions of each kind, such as hop limits, the file has. All are ignored."""

    def add_node(self, name: str, x: str | None, y: str | None, line: int) -> None:
        name = clean_name(name)
        if not name:
            raise InputError("a <node> needs an id", line=line)
        if name in self.source.nodes:
            self.source.warnings.append(f"the node {name} is listed again on line {line}, and counts once")
        self.source.nodes[name] = position(x, y)

    def add_link(
        self,
        link_id: str | None,
        ends: tuple[str, str],
        installed: str | None,
        modules: list[str],
        routing_cost: str | None,
        line: int,
    ) -> None:
        """Add an SNDlib link, with its installed capacity (0 for none) and the sizes that could be added."""
        what = f"link {link_id}: capacity"
        capacity = None if installed is None else checked_amount(installed, what, line)
        module_sizes = tuple(checked_amount(size, what, line) for size in modules)
        start, end = map(clean_name, ends)
        link_id = link_id and clean_name(link_id)
        self.source.links.append(RawLink(start, end, capacity or None, link_id, line, module_sizes))

        has_routing_cost = number(routing_cost, ".") > 0
        self.ignored_rules["link(s) with a routing cost"] += int(has_routing_cost)

    def add_demand(
        self,
        ends: tuple[str, str],
        routing_unit: str | None,
        value: str | None,
        hop_limit: str | None,
        line: int,
    ) -> None:
        """Add a demand for `value` routing units, each of which takes `routing_unit` of a link's capacity."""
        start, end = ends
        what = f"demand {start}-{end}"
        volume = checked_amount(value, what, line)
        unit_size = number(routing_unit or "1", ".")
        if not unit_size > 0:  # It may be NaN.
            self.source.warnings.append(
                f"{what} on line {line}: its routing unit is {routing_unit!s:.40}, and counts as 1"
            )
        elif unit_size != 1:
            volume = checked_amount(volume * unit_size, what, line)
        self.source.demands.append(RawDemand(clean_name(start), clean_name(end), volume, line=line))

        longest_route = len(self.source.nodes) - 1
        has_hop_limit = number(hop_limit, ".") < longest_route
        self.ignored_rules["demand(s) with a hop limit"] += int(has_hop_limit)

    def count_admissible_paths(self, count: int) -> None:
        self.ignored_rules["admissible path(s)"] += count

    def finish(self) -> Source:
        """Return the network read, with its unit and direction set. Refuse a link to an unknown node."""
        source = self.source
        if counts := [f"{count:,} {what}" for what, count in self.ignored_rules.items() if count]:
            source.warnings.append(f"any route may be taken at no cost, though it has {', '.join(counts)}")

        unit = self.meta.get("unit") or self.meta.get("units")
        source.unit = parse_unit(unit or "")
        if unit and not source.unit:
            cause = bytes_message(unit) if means_bytes(unit) else f"its unit {unit} is not a bit rate"
            source.warnings.append(f"{cause}; its numbers count bandwidth units, or `file_unit`")

        source.opposite_rows = "if all"
        self._settle_direction()
        for link in source.links:
            for end in link.ends:
                if end not in source.nodes:
                    raise InputError(f"link {link.id}: there is no node `{end}`", line=link.line)
        return source

    def _settle_direction(self) -> None:
        """Mark the network as directed if the SNDlib file's `linkmodel` says so.

        If the file states no model, the network is directed if every link is listed both ways.

        SNDlib usually keeps the link model in a file of its own, and lists directed links in opposite pairs.
        """
        if link_model := self.meta.get("linkmodel"):
            self.source.directed = link_model.strip().upper() == "DIRECTED"
            return
        counts = Counter(link.ends for link in self.source.links)
        if counts and all(count == counts[end, start] for (start, end), count in counts.items()):
            self.source.directed = True
            self.source.notes.append("every link is listed both ways, as SNDlib lists directed links")


def read_xml(root: Element) -> Source:
    """Read SNDlib's XML format, given its <network> element."""
    builder = _SndlibBuilder("SNDlib XML")
    for node in root.find_all("networkstructure", "nodes", "node"):
        x = node.text_at("coordinates", "x")
        y = node.text_at("coordinates", "y")
        builder.add_node(node.attributes.get("id", ""), x, y, node.line)

    for link in root.find_all("networkstructure", "links", "link"):
        builder.add_link(
            link.attributes.get("id"),
            _xml_ends(link),
            installed=link.text_at("preinstalledmodule", "capacity"),
            modules=[size.text for size in link.find_all("additionalmodules", "addmodule", "capacity")],
            routing_cost=link.text_at("routingcost"),
            line=link.line,
        )

    for demand in root.find_all("demands", "demand"):
        builder.add_demand(
            _xml_ends(demand),
            routing_unit=demand.text_at("routingunit"),
            value=demand.text_at("demandvalue"),
            hop_limit=demand.text_at("maxpathlength"),
            line=demand.line,
        )
        paths = list(demand.find_all("admissiblepaths", "admissiblepath"))
        builder.count_admissible_paths(len(paths))

    builder.meta = {item.tag: item.text for meta in root.find_all("meta") for item in meta.children}
    return builder.finish()


def _xml_ends(element: Element) -> tuple[str, str]:
    """Return the source and the target of a <link> or a <demand>, which must have both."""
    start = element.text_at("source")
    end = element.text_at("target")
    if not (start and end):
        raise InputError(f"a <{element.tag}> needs a <source> and a <target>", line=element.line)
    return start, end


def read_native(text: str) -> Source:
    """Read SNDlib's native format, whose sections, such as `LINKS ( ... )`, have a row on each line."""
    if other_type := re.match(r"\s*\?SNDlib.*type: *(model|solution)", text, re.IGNORECASE):
        cause = f"this is an SNDlib {other_type[1]} file; give the network file that goes with it"
        raise InputError(cause, line=1)

    builder = _SndlibBuilder("SNDlib native")
    section = ""
    section_line = 0
    open_brackets = 0
    for line, line_text in enumerate(text.split("\n"), 1):
        content, _, _comment = line_text.partition("#")
        words = re.findall(r"[()]|[^\s()]+", content)
        if not words or words[0].startswith("?"):
            continue

        if open_brackets == 0:
            section = _section_name(words, line_text, line)
            section_line = line
            if section not in _KNOWN_SECTIONS:
                builder.source.warnings.append(f"its section {section} is not used")
        elif section == "META":
            key, _, value = content.partition("=")
            builder.meta[re.sub(r"[\W_]", "", key).lower()] = value.strip()
            if words != [")"]:
                continue  # A value is free text, whose brackets need not match.
        elif words != [")"]:
            _read_row(builder, section, words, line)
        open_brackets += words.count("(") - words.count(")")

    if open_brackets:
        raise InputError(f"the section {section} is not closed; is the file cut short?", line=section_line)
    return builder.finish()


def _section_name(words: list[str], line_text: str, line: int) -> str:
    """Return the name of the section that a line such as `LINKS (` opens. Refuse any other line."""
    if words[1:2] != ["("]:
        raise InputError(f"a section such as `LINKS (` is due, not `{line_text.strip()[:40]}`", line=line)
    section = words[0].upper()
    if words[2:] not in ([], [")"]):
        raise InputError(f"the rows of {section} must start on a line of their own", line=line)
    return section


def _read_row(builder: _SndlibBuilder, section: str, words: list[str], line: int) -> None:
    """Add the node, link or demand on one line of SNDlib's native format to the network being built.

    Admissible paths are only counted, and a row of an unknown section is skipped.
    """
    match section, words:
        case "NODES", [name, *rest] if _are_empty_brackets(rest):
            builder.add_node(name, None, None, line)
        case "NODES", [name, "(", x, y, ")", *rest] if _are_empty_brackets(rest):
            builder.add_node(name, x.rstrip(","), y, line)
        case "LINKS", [link_id, "(", start, end, ")", installed, _, routing_cost, _, "(", *modules, ")"]:
            module_sizes = modules[::2]  # Each module has a capacity and then a cost.
            builder.add_link(link_id, (start, end), installed, module_sizes, routing_cost, line)
        case "DEMANDS", [_, "(", start, end, ")", routing_unit, value, hop_limit]:
            builder.add_demand((start, end), routing_unit, value, hop_limit, line)
        case "ADMISSIBLE_PATHS", _:
            paths = re.findall(r"\( [^()]+ \)", " ".join(words))
            builder.count_admissible_paths(len(paths))
        case _ if section in _ROW_FORMS:
            raise InputError(f"a row of {section} has the form `{_ROW_FORMS[section]}`", line=line)


def _are_empty_brackets(words: list[str]) -> bool:
    """Return whether the words are nothing but empty pairs of brackets, or there are none."""
    return words == ["(", ")"] * (len(words) // 2)
