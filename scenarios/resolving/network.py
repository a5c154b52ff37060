"""Resolves a scenario's `network` section to nodes and links."""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

from .. import limits
from ..errors import listing
from ..importers.source import Source
from ..importers.values import position
from ..links import Direction, Link, with_reverses
from ..schema.scenario_file import NetworkSection
from ..text.document import Document
from ..text.rates import Units
from .link_builder import LinkBuilder
from .link_source import LinkSource, WrittenLink, read_links

Nodes = dict[str, tuple[float, float] | None]
"""Each node's (x, y) position on the map, or None if it has none, by node name."""


class Network(NamedTuple):
    """A scenario's nodes and links after reading and checking, with the links' costs, metrics and groups.

    Its dicts by link id leave out the reverses of duplex links.
    """

    direction: Direction
    nodes: Nodes
    links: list[Link]
    source: Source
    """The raw network as it was read, which may also hold demands."""
    units: Units
    """The converter from bit rates to the network's bandwidth units."""
    costs: dict[str, Any]
    """The cost per bandwidth unit of each link whose units all cost the same, by link id.

    Each is a number, or a range from which the number is yet to be drawn at random.
    """
    metrics: dict[str, float]
    """The routing metric of each link that has one, by link id."""
    unit_costs: dict[str, Any] = {}
    """The costs of a link's successive units, by link id. Each is a list, or a range not yet drawn from."""
    crowds: dict[str, list[str]] = {}
    """The ids of the parallel links that each row of `network.links` with a `count` creates, by its `id`."""
    circuits: dict[str, str] = {}
    """The name of the circuit (a set of links that fail together) of each link in one, by link id."""
    groups: dict[str, list[str]] = {}
    """The ids of the links in each shared-risk group that an imported network file defines, by group name."""


def resolve_network(spec: NetworkSection, document: Document) -> Network:
    """Read and check the network that a `network` section describes, and fill in its defaults."""
    origin = read_links(spec, document)
    source = origin.source
    nodes = _collect_nodes(spec, source)
    direction = spec.direction or ("one-way" if source.directed else "shared")
    if source.file and not spec.direction:
        document.assume(f"network.direction is {direction}")
    _check_size(nodes, origin)
    _warn_of_similar_names(nodes, origin)

    builder = LinkBuilder(origin)
    links = builder.build(direction)
    _warn_of_idle_keys(spec, source, document)
    return Network(
        direction=direction,
        nodes=nodes,
        links=with_reverses(links) if direction == "duplex" else links,
        source=source,
        units=builder.units,
        costs=builder.costs,
        metrics=builder.metrics,
        unit_costs=builder.unit_costs,
        crowds=_members_of_counted_rows(origin.written),
        circuits=builder.circuits,
        groups=builder.groups,
    )


def _collect_nodes(spec: NetworkSection, source: Source) -> Nodes:
    """Return all of a network's nodes, each with its map position or None.

    First come those that the imported or generated network lists, then those under `network.nodes`, and then
    any that appear only as a link's end.
    """
    nodes = dict(source.nodes)
    for row in spec.nodes:
        nodes[row.name] = position(row.x, row.y) or nodes.get(row.name)
    for link in source.links:
        nodes.setdefault(link.source, None)
        nodes.setdefault(link.target, None)
    return nodes


def _check_size(nodes: Nodes, origin: LinkSource) -> None:
    for what, count, limit in (
        ("nodes", len(nodes), limits.NODES),
        ("links", len(origin.source.links), limits.LINKS),
    ):
        if count > limit:
            cause = f"the network has {count:,} {what}; the limit is {limit:,}"
            raise origin.document.fault(origin.place, cause)


def _warn_of_similar_names(nodes: Nodes, origin: LinkSource) -> None:
    """Warn of nodes that may be one node spelt in two ways, such as "New York" and "new_york"."""
    counts = Counter(map(_simplified_name, nodes))
    if alike := [name for name, count in counts.items() if count > 1]:
        origin.warn(f"nodes that differ only in letter case or punctuation are kept apart: {listing(alike)}")


def _simplified_name(name: str) -> str:
    """Return a name in lower case, with one space for each run of separators, and with no final full stop."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_-]+", " ", folded).rstrip(".")


def _members_of_counted_rows(written: list[WrittenLink]) -> dict[str, list[str]]:
    """Return the ids of the parallel links that each row of `network.links` with a `count` creates.

    The result is keyed by the row's `id`, as in {"s": ["s1", "s2"]}. Rows without an id are left out.
    """
    members: dict[str, list[str]] = {}
    for link in written:
        if link.row.id and link.id and link.number:
            members.setdefault(link.row.id, []).append(link.id)
    return members


def _warn_of_idle_keys(spec: NetworkSection, source: Source, document: Document) -> None:
    """Warn of each key of `network` that is given but has no effect."""
    why_idle: dict[str, str] = {}
    if not spec.file:
        why_idle |= dict.fromkeys(("sheet", "decimal", "columns"), "the links are not read from a file")
    if not any(link.capacity is None and link.modules for link in source.links):
        why_idle["module"] = "no link has modules in place of a capacity"
    if all(link.capacity is not None or (spec.module and link.modules) for link in source.links):
        why_idle["default_capacity"] = "every link has a capacity"
    if spec.links and all(link.cost is not None or link.costs for link in spec.links):
        why_idle["default_cost"] = "every link has a cost"

    for key, cause in why_idle.items():
        if getattr(spec, key) is not None:
            document.warn(("network", key), f"network.{key} has no effect: {cause}")
