"""Builds a network's links from its raw rows, along with their costs, metrics, circuits and risk groups."""

from typing import Any

from .. import limits
from ..draws import for_member
from ..errors import listing
from ..importers.opposite_links import opposite_pairs
from ..importers.source import RawLink
from ..links import Direction, Link, LinkIds
from ..text.rates import Units
from .capacities import resolve_capacities
from .link_source import LinkSource
from .opposite_links import RowPair, merge_opposite_rows


class LinkBuilder:
    """Turns the link rows read from a scenario or a network file into `Link`s with ids and capacities.

    Call `build` once. The builder's attributes then hold the links' costs, metrics and failure groups. Each
    table becomes the field of the same name in `Network`.
    """

    def __init__(self, origin: LinkSource) -> None:
        self._origin = origin
        self._costed_units = 0
        """The total capacity so far of links with a separate cost for each unit, which has a limit."""
        self.units = Units(origin.spec.unit)
        self.costs: dict[str, Any] = {}
        self.unit_costs: dict[str, Any] = {}
        self.metrics: dict[str, float] = {}
        self.circuits: dict[str, str] = {}
        self.groups: dict[str, list[str]] = {}

    def build(self, direction: Direction) -> list[Link]:
        """Return the links in the order listed, without the reverses that a duplex network adds."""
        origin = self._origin
        source = origin.source
        rows = self._rows_without_loops()
        capacities = resolve_capacities(rows, origin, self.units)

        opposite = opposite_pairs(rows) if source.file or source.directed else []
        if direction == "one-way":
            # Opposite links stay apart, but if either is down then both are.
            for first, second in opposite:
                if rows[first].down or rows[second].down:
                    capacities[first] = capacities[second] = 0
        else:
            merge_opposite_rows(rows, capacities, opposite, origin, direction)

        links = self._make_links(rows, capacities)
        self._record_circuits(rows, links, opposite, direction)
        return list(links.values())

    def _rows_without_loops(self) -> dict[int, RawLink]:
        """Return the raw links that join two different nodes, by their index in the source."""
        origin = self._origin
        raw_links = origin.source.links
        if looped_nodes := [row.source for row in raw_links if row.source == row.target]:
            names = listing(dict.fromkeys(looped_nodes))
            origin.warn(f"left out {len(looped_nodes)} self-loop(s), at {names}")
        rows = {index: row for index, row in enumerate(raw_links) if row.source != row.target}
        if not rows:
            hint = "; it holds demands, so give it as traffic.file" if origin.source.demands else ""
            raise origin.document.fault(
                origin.place, f"the network has no links between different nodes{hint}"
            )
        return rows

    def _make_links(self, rows: dict[int, RawLink], capacities: dict[int, int]) -> dict[int, Link]:
        """Return a link with a unique id for each row, and record its metric, risk groups and costs."""
        default_ids = LinkIds(row.id for row in rows.values() if row.id)
        used_ids = set()
        links = {}
        for index, row in rows.items():
            link_id = row.id or default_ids.new(row.source, row.target)
            if link_id in used_ids:
                raise self._origin.fault(
                    index, f"link {link_id}: another link has this id; give each its own"
                )
            used_ids.add(link_id)
            links[index] = Link(link_id, row.source, row.target, capacities[index])

            if row.metric is not None:
                self.metrics[link_id] = row.metric
            for group in dict.fromkeys(row.groups):
                self.groups.setdefault(group, []).append(link_id)
            self._record_costs(index, links[index])
        return links

    def _record_circuits(
        self, rows: dict[int, RawLink], links: dict[int, Link], opposite: list[RowPair], direction: Direction
    ) -> None:
        """Record in `circuits` which links fail together.

        They are the links to which the scenario gives the same `circuit` name, or, in a one-way network that
        is read from a file, each pair of opposite links.
        """
        if self._origin.written:
            self.circuits = {links[index].id: row.circuit for index, row in rows.items() if row.circuit}
        elif self._origin.source.file and direction == "one-way":
            for first, second in opposite:
                circuit = links[first].id
                self.circuits[links[first].id] = circuit
                self.circuits[links[second].id] = circuit

    def _record_costs(self, index: int, link: Link) -> None:
        """Record what a link's bandwidth costs: a separate cost for each unit, or one cost for all units.

        A link that gives neither `costs` nor `cost` takes `network.default_cost`.
        """
        cost = None
        unit_costs = None
        if self._origin.written:
            written = self._origin.written[index]
            cost = for_member(written.row.cost, written.number)
            unit_costs = for_member(written.row.costs, written.number)

        if unit_costs is not None:
            self._costed_units += link.capacity
            if cause := self._why_unit_costs_fail(unit_costs, link):
                raise self._origin.fault(index, f"link {link.id}: {cause}")
            if link.capacity:
                self.unit_costs[link.id] = unit_costs
            return
        if cost is None:
            cost = self._origin.spec.default_cost
        if cost:
            self.costs[link.id] = cost

    def _why_unit_costs_fail(self, unit_costs: Any, link: Link) -> str | None:
        """Return an error message if a link cannot have these separate costs for its units, else None."""
        if isinstance(unit_costs, list) and len(unit_costs) != link.capacity:
            counts = f"{len(unit_costs):,} `costs` and a capacity of {link.capacity:,}"
            return f"it has {counts}; give one for each unit"
        if self._origin.spec.utilisation:
            return "network.utilisation would change its capacity, for which it has `costs`; keep one of them"
        if link.capacity > limits.LISTED_UNITS or self._costed_units > limits.DRAWN_UNITS:
            most = f"{limits.LISTED_UNITS:,} units of a link, and {limits.DRAWN_UNITS:,} in all"
            return f"`costs` are for at most {most}; give one `cost`, or count in larger units"
        return None
