"""Resolves a scenario's `network` section to nodes and links."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from .. import limits
from ..chance.draws import for_member
from ..errors import InputError, listing
from ..importers.python_data import GraphSnapshot
from ..importers.source import RawLink, Reading, Source, position
from ..importers.twins import same_links, twins_in
from ..scenario import Direction, Link, LinkIds, with_reverses
from ..schema.scenario_file import LinkRow, NetworkSection
from ..text.document import Document, Place
from ..text.rates import Rate, Units


class Network(NamedTuple):
    direction: Direction
    nodes: dict[str, tuple[float, float] | None]
    links: list[Link]
    source: Source
    units: Units
    costs: dict[str, Any]
    """By listed link, as written."""
    metrics: dict[str, float]
    unit_costs: dict[str, Any] = {}
    crowds: dict[str, list[str]] = {}
    """The ids of the links that each row with an `id` and a `count` stands for."""
    circuits: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    """The risk groups that its file lists."""


class _Member(NamedTuple):
    """One of the links that a row stands for."""

    place: int
    row: LinkRow
    number: int | None

    @property
    def id(self) -> str | None:
        return self.row.id and f"{self.row.id}{self.number or ''}"


def resolve_network(spec: NetworkSection, document: Document) -> Network:
    key = next(
        key for key in ("links", "file", "topohub", "generate", "graph") if getattr(spec, key) is not None
    )
    place = ("network", key)
    members = _members(spec, document)
    try:
        source = _read(spec, members, document)
    except InputError as error:
        raise (error if error.file else document.fault(place, error.cause)) from None
    source.unit = spec.file_unit or source.unit
    source.report_to(document, f"{len(source.links):,} links")
    amounts = [link.capacity for link in source.links if link.capacity]
    if (
        spec.file_unit
        and amounts
        and all(isinstance(x, Rate) for x in (*amounts, *(row.amount for row in source.demands)))
    ):
        document.warn(("network", "file_unit"), "network.file_unit is not used: every capacity has a unit")
    elif spec.file_unit and "file_unit" in spec.guessed:
        guess = f"capacities{source.under('value')} have no unit, and are taken to count {spec.file_unit}"
        warn_of_guess(document, ("network", "file_unit"), guess)
    nodes = dict(source.nodes)
    for row in spec.nodes:
        nodes[row.name] = position(row.x, row.y) or nodes.get(row.name)
    for link in source.links:
        nodes.setdefault(link.source, None)
        nodes.setdefault(link.target, None)
    direction = spec.direction or ("one-way" if source.directed else "shared")
    if source.file and not spec.direction:
        document.assume(f"network.direction is {direction}")
    for what, count, most in (
        ("nodes", len(nodes), limits.NODES),
        ("links", len(source.links), limits.LINKS),
    ):
        if count > most:
            raise document.fault(place, f"the network has {count:,} {what}; the limit is {most:,}")
    bare = Counter(
        re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).rstrip(".") for name in nodes
    )
    if alike := [name for name, count in bare.items() if count > 1]:
        document.warn(
            place, f"nodes that differ only in letter case or punctuation are kept apart: {listing(alike)}"
        )
    builder = _LinkBuilder(spec, members, source, document, place)
    links = builder.links(direction)
    _warn_of_idle_keys(spec, source, document)
    links = with_reverses(links) if direction == "duplex" else links
    crowds = defaultdict[str, list[str]](list)
    for member in members:
        if member.row.id and member.id and member.number:
            crowds[member.row.id].append(member.id)
    return Network(
        direction,
        nodes,
        links,
        source,
        builder.units,
        builder.costs,
        builder.metrics,
        builder.unit_costs,
        dict(crowds),
        builder.circuits,
        builder.groups,
    )


def warn_of_guess(document: Document, place: tuple[str, str], guess: str) -> None:
    """For a key that its section lists as `guessed`."""
    document.warn(place, f"{guess}; check {'.'.join(place)}, then take it out of `guessed`")


def _members(spec: NetworkSection, document: Document) -> list[_Member]:
    members: list[_Member] = []
    for place, row in enumerate(spec.links or ()):
        members += [_Member(place, row, row.count and number) for number in range(1, (row.count or 1) + 1)]
        if row.count and len(members) > limits.LINKS:
            cause = f"this makes {len(members):,} links; the limit is {limits.LINKS:,}"
            raise document.fault(("network", "links", place), cause)
    return members


def _warn_of_idle_keys(spec: NetworkSection, source: Source, document: Document) -> None:
    idle: dict[str, str] = {}
    if not spec.file:
        idle["sheet"] = idle["decimal"] = idle["columns"] = "the links are not read from a file"
    if not any(link.capacity is None and link.modules for link in source.links):
        idle["module"] = "no link has modules in place of a capacity"
    if all(link.capacity is not None or (spec.module and link.modules) for link in source.links):
        idle["default_capacity"] = "every link has a capacity"
    if spec.links and all(link.cost is not None or link.costs for link in spec.links):
        idle["default_cost"] = "every link has a cost"
    for key, cause in idle.items():
        if getattr(spec, key) is not None:
            document.warn(("network", key), f"network.{key} has no effect: {cause}")


def _raw(member: _Member) -> RawLink:
    row = member.row
    capacity = len(row.costs) if row.capacity is None and isinstance(row.costs, list) else row.capacity
    return RawLink(row.source, row.target, capacity, member.id, metric=row.metric, circuit=row.circuit)


def _read(spec: NetworkSection, members: list[_Member], document: Document) -> Source:
    if members:
        return Source(links=[*map(_raw, members)])
    if spec.generate:
        from ..generators.backbone import generate

        return generate(spec.generate)
    from ..importers import node_link
    from ..importers.recognition import read_file, require_columns

    if spec.file:
        file = document.input_file(("network", "file"), spec.file)
        named = spec.columns.named() if spec.columns else ()
        reading = Reading("links", spec.sheet, spec.decimal, columns=named)
        source = read_file(file, reading._replace(has_default=spec.default_capacity is not None))
        require_columns(named, source)
        return source
    if spec.topohub:
        return node_link.from_topohub(spec.topohub)
    if not isinstance(spec.graph, GraphSnapshot):
        raise InputError("graph must be a networkx graph")
    return spec.graph.source()


class _LinkBuilder:
    def __init__(
        self, spec: NetworkSection, members: list[_Member], source: Source, document: Document, place: Place
    ) -> None:
        self.members = members
        self.spec = spec
        self.source = source
        self.document = document
        self.place = place
        self.units = Units(spec.unit)
        self.costs: dict[str, Any] = {}
        self.unit_costs: dict[str, Any] = {}
        self.costed_units = 0
        self.metrics: dict[str, float] = {}
        self.circuits: dict[str, str] = {}
        self.groups: dict[str, list[str]] = {}

    def fault(self, index: int, cause: str) -> InputError:
        if self.source.file:
            return InputError(cause, self.source.file, self.source.links[index].line)
        return self.document.fault((*self.place, self.members[index].place if self.members else index), cause)

    def links(self, direction: Direction) -> list[Link]:
        rows = {index: row for index, row in enumerate(self.source.links) if row.source != row.target}
        if loops := [row.source for row in self.source.links if row.source == row.target]:
            self.document.warn(
                self.place, f"left out {len(loops)} self-loop(s), at {listing(dict.fromkeys(loops))}"
            )
        if not rows:
            hint = "; it holds demands, so give it as traffic.file" if self.source.demands else ""
            raise self.document.fault(self.place, f"the network has no links between different nodes{hint}")
        sizes = self.capacities(rows)
        twins = twins_in(rows) if self.source.file or self.source.directed else []
        if direction != "one-way":
            self.merge_twins(rows, sizes, twins, direction)
        else:
            sizes |= {index: 0 for a, b in twins if rows[a].down or rows[b].down for index in (a, b)}
        ids = LinkIds(row.id for row in rows.values() if row.id)
        links = {}
        for index, row in rows.items():
            id = row.id or ids.new(row.source, row.target)
            if id in links:
                raise self.fault(index, f"link {id}: another link has this id; give each its own")
            links[id] = Link(id, row.source, row.target, sizes[index])
            if row.metric is not None:
                self.metrics[id] = row.metric
            for group in dict.fromkeys(row.groups):
                self.groups.setdefault(group, []).append(id)
            self.take_costs(index, links[id])
        listed = dict(zip(rows, links, strict=True))
        if self.members:
            self.circuits = {listed[index]: row.circuit for index, row in rows.items() if row.circuit}
        elif self.source.file and direction == "one-way":
            self.circuits = {listed[index]: listed[pair[0]] for pair in twins for index in pair}
        return list(links.values())

    def take_costs(self, index: int, link: Link) -> None:
        cost = costs = None
        if self.members:
            _, row, number = self.members[index]
            cost = for_member(row.cost, number)
            costs = for_member(row.costs, number)
        if costs is None:
            if cost := self.spec.default_cost if cost is None else cost:
                self.costs[link.id] = cost
            return
        self.costed_units += link.capacity
        if isinstance(costs, list) and len(costs) != link.capacity:
            cause = (
                f"it has {len(costs):,} `costs` and a capacity of {link.capacity:,}; give one for each unit"
            )
        elif self.spec.utilisation:
            cause = (
                "network.utilisation would change its capacity, for which it has `costs`; keep one of them"
            )
        elif link.capacity > limits.LISTED_UNITS or self.costed_units > limits.DRAWN_UNITS:
            most = f"{limits.LISTED_UNITS:,} units of a link, and {limits.DRAWN_UNITS:,} in all"
            cause = f"`costs` are for at most {most}; give one `cost`, or count in larger units"
        else:
            self.unit_costs |= {link.id: costs} if link.capacity else {}
            return
        raise self.fault(index, f"link {link.id}: {cause}")

    def capacities(self, rows: dict[int, RawLink]) -> dict[int, int]:
        spec = self.spec
        sizes = {}
        filled = Counter[str]()
        rounded = []
        emptied = 0
        for index, row in rows.items():
            name = row.id or f"{row.source}-{row.target}"
            if row.down:
                size = 0
            elif row.capacity is not None:
                size = self.units.of(row.capacity, self.source.unit)
            elif spec.module and row.modules:
                size = self.units.of(
                    {"smallest": min, "largest": max}[spec.module](row.modules), self.source.unit
                )
                filled[f"their {spec.module} module"] += 1
            elif spec.default_capacity is not None:
                size = self.units.of(spec.default_capacity)
                filled["network.default_capacity"] += 1
            else:
                missing = sum(row.capacity is None for row in rows.values())
                cure = (
                    "give it one, or " * bool(self.members)
                    + "set network.default_capacity"
                    + (", or network.module to smallest or largest" if row.modules else "")
                )
                raise self.fault(
                    index, f"link {name}: it has no capacity ({missing} of {len(rows)} have none); {cure}"
                )
            if size > limits.CAPACITY:
                cause = f"capacity is {size:.4g} units; the limit is {limits.CAPACITY:,}"
                raise self.fault(index, f"link {name}: {cause}")
            sizes[index] = math.floor(size)
            rounded += [name] if size % 1 else []
            emptied += 0 < size < 1
        for how, count in filled.items():
            self.document.assume(f"{count:,} link(s) without a capacity take {how}")
        if "default_capacity" in spec.guessed and (count := filled["network.default_capacity"]):
            size = Rate(self.units.of(spec.default_capacity or 0) * self.units.unit)
            warn_of_guess(
                self.document,
                ("network", "default_capacity"),
                f"{count:,} link(s) have no capacity{self.source.under('value')}, "
                f"and are given a made-up {size}",
            )
        if rounded:
            unit = f" of {Rate(self.units.unit)}" if self.units.used else ""
            self.document.warn(
                self.place,
                f"rounded {len(rounded):,} capacities down to whole units{unit}: {listing(rounded)}",
            )
        if emptied:
            self.document.warn(
                self.place, f"{emptied:,} link(s) are left with no capacity; set a smaller network.unit"
            )
        return sizes

    def merge_twins(
        self,
        rows: dict[int, RawLink],
        sizes: dict[int, int],
        opposite: list[tuple[int, int]],
        direction: Direction,
    ) -> None:
        """Count a link that is listed in both directions once."""
        twins = same_links(self.source, rows, opposite)
        if self.source.twins == "if alike" and (apart := sorted(set(opposite) - set(twins))):
            self.document.warn(
                self.place,
                f"opposite rows that differ{self.source.under('id')} count as parallel links; keep one row "
                f"if they are one link: {listing('-'.join(rows[a][:2]) for a, _ in apart)}",
            )
        uneven = sum(sizes[a] != sizes[b] and not (rows[a].down or rows[b].down) for a, b in twins)
        paired = {index for pair in twins for index in pair}
        lone = [f"{row.source}-{row.target}" for index, row in rows.items() if index not in paired]
        if self.source.directed and lone:
            self.document.warn(
                self.place,
                f"{len(lone):,} one-way link(s) run both ways (or set direction: one-way): {listing(lone)}",
            )
        if differing := sum(rows[a].metric != rows[b].metric for a, b in twins):
            self.document.warn(
                self.place, f"{differing:,} link(s) take the first of two metrics (or set direction: one-way)"
            )
        unsure = [
            "-".join(rows[a][:2])
            for a, b in twins
            if rows[a].circuit != rows[b].circuit or (lone and not (rows[a].circuit or self.source.directed))
        ]
        for a, b in twins:
            sizes[a] = min(sizes[a], sizes[b])
            rows[a] = rows[a]._replace(groups=rows[a].groups + rows.pop(b).groups)
        if not twins:
            return
        listed = f"{len(twins):,} link(s) are listed in both directions"
        if direction == "duplex" and not (uneven or unsure):
            self.document.assume(f"{listed}, and have their capacity each way")
            return
        warning = f"{listed}, and count once"
        if uneven:
            warning += f", {uneven} of them at the smaller of two capacities (or set direction: one-way)"
        if unsure:
            warning += f"; if these rows{self.source.under('id')} are parallel links, "
            warning += f"write their ends in the same order: {listing(unsure)}"
        self.document.warn(self.place, warning)
