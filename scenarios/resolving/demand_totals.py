"""Adds up rows of demands into a load for each aggregate, turning volumes into erlangs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..aggregates import TrafficClass
from ..errors import InputError, listing, suggestion
from ..importers.source import RawDemand, Source
from ..schema.scenario_file import TrafficSection
from ..text.document import Document, Place
from ..text.rates import Rate
from .network import Network

Loads = dict[tuple[str, str, str], float]
"""Offered loads in erlangs, by source node, target node and class name."""


class Matrix(NamedTuple):
    """One traffic matrix out of a file, or out of a series of them."""

    name: str
    """The matrix's time, or the name of its file if that has no times."""
    time_heading: str
    """A phrase for messages that names the file's column of times, or "" if it has no such column.

    It starts with " under", and goes on with the column's heading.
    """
    loads: Loads


@dataclass
class _Tally:
    """Counts of the demand rows that were skipped or used from one file or list, for warnings to the user."""

    self_demands: int = 0
    zero_demands: int = 0
    has_volumes: bool = False
    distinct: set[tuple[str, str, str | None, str]] = field(default_factory=set)
    """The source node, target node, class and time of each row that was used."""


class _NameLookup(dict[str, str]):
    """Maps node or class names, as a list or file of demands spells them, to the scenario's own names.

    A source that is a file may write a name in another letter case, as long as only one name then fits.
    """

    def __init__(self, known: Iterable[str], source: Source) -> None:
        super().__init__((name, name) for name in known)
        self.known = list(known)
        self.ignores_case = bool(source.file)

    def find(self, name: str, noun: str) -> str:
        """Return the scenario's spelling of a node or class name that a demand gives, or raise `InputError`.

        `noun` is the error's word for the thing, such as "node".
        """
        if name not in self:
            alike = [known for known in self.known if known.casefold() == name.casefold()]
            if not self.ignores_case or len(alike) != 1:
                raise InputError(f"there is no {noun} `{name}`; {suggestion(name, self.known)}")
            self[name] = alike[0]
        return self[name]


class DemandTotals:
    """The running totals of a scenario's demands, in erlangs for each aggregate.

    In a shared network, A to B and B to A add up, under the direction in which the pair was first given.
    """

    def __init__(
        self, spec: TrafficSection, network: Network, classes: list[TrafficClass], document: Document
    ) -> None:
        self.spec = spec
        self.network = network
        self.document = document
        self.classes = classes
        self.bandwidths = {traffic_class.name: traffic_class.bandwidth for traffic_class in classes}
        """The bandwidth of one connection in units, by class name."""
        self._mix = self._resolve_mix()
        """Each class's share of a demand that names no class, by class name."""
        self._loads: Loads = {}
        self._pairs: set[tuple[str, str]] = set()
        """The source and target of every demand so far, in any matrix."""

    def _resolve_mix(self) -> dict[str, float]:
        """Return each class's share of the demands that name no class: `traffic.mix`, scaled to add up to 1.

        A scenario with only one class needs no mix.
        """
        mix = self.spec.mix
        for name in mix:
            if name not in self.bandwidths:
                cause = f"traffic.mix: there is no class `{name}`; {suggestion(name, self.bandwidths)}"
                raise self.document.fault(("traffic", "mix", name), cause)
        if mix and not sum(mix.values()):
            raise self.document.fault(("traffic", "mix"), "traffic.mix: give some class a share above 0")
        if not mix and len(self.classes) == 1:
            mix = dict.fromkeys(self.bandwidths, 1.0)
        total = sum(mix.values())
        return {name: share / total for name, share in mix.items() if share}

    def add(self, source: str, target: str, class_name: str, load: float) -> None:
        """Add a load in erlangs to the running total of the aggregate with this source, target and class."""
        self._add_to(self._loads, source, target, class_name, load)

    def add_source(self, source: Source, place: Place) -> None:
        """Add the demands of one file or list, which has no time column, to the aggregates' total loads."""
        self._add_rows(source, place, {"": self._loads})

    def take(self) -> Loads:
        """Return the load summed so far for each aggregate, and reset the sums to empty."""
        loads = self._loads
        self._loads = {}
        return loads

    def matrices(self, source: Source, place: Place) -> list[Matrix]:
        """Return the demands of one file as traffic matrices: one for each time that it names, or just one.

        The running totals are not changed.
        """
        loads_by_time: dict[str, Loads] = {time: {} for time in source.times or [""]}
        self._add_rows(source, place, loads_by_time)
        file_name = Path(source.file or "").stem
        return [
            Matrix(time or file_name, source.under("time"), loads) for time, loads in loads_by_time.items()
        ]

    def require_within_limit(self, aggregate_count: int, place: Place) -> None:
        if aggregate_count > limits.AGGREGATES:
            cause = f"this makes {aggregate_count:,} aggregates; the limit is {limits.AGGREGATES:,}"
            raise self.document.fault(place, cause)

    def _add_to(self, loads: Loads, source: str, target: str, class_name: str, load: float) -> None:
        if self.network.direction == "shared" and (target, source) in self._pairs:
            source, target = target, source
        self._pairs.add((source, target))
        key = source, target, class_name
        loads[key] = loads.get(key, 0.0) + load

    def _add_rows(self, source: Source, place: Place, loads_by_time: dict[str, Loads]) -> None:
        """Convert each demand of a file or list to erlangs, and add it to the matrix for its time.

        The matrices are in `loads_by_time`. The user is told of rows that were skipped, and of any
        assumptions.
        """
        nodes = _NameLookup(self.network.nodes, source)
        if source.by_index:
            nodes.update((str(index), name) for index, name in enumerate(self.network.nodes))
        classes = _NameLookup(self.bandwidths, source) if self._uses_classes(source, place) else None

        tally = _Tally()
        for index, row in enumerate(source.demands):
            in_erlangs = self._is_in_erlangs(row, source)
            try:
                start = nodes.find(row.source, "node")
                end = nodes.find(row.target, "node")
                shares = self._class_shares(row, classes, in_erlangs)
            except InputError as error:
                raise self._row_fault(source, place, index, error.cause) from None

            if start == end:
                tally.self_demands += 1
            elif row.amount == 0:
                tally.zero_demands += 1
            else:
                tally.distinct.add((start, end, row.traffic_class, row.time))
                tally.has_volumes = tally.has_volumes or not in_erlangs
                amount = row.amount if in_erlangs else self.network.units.convert(row.amount, source.unit)
                for name, share in shares.items():
                    amount_per_erlang = 1 if in_erlangs else self.bandwidths[name]
                    self._add_to(
                        loads_by_time[row.time], start, end, name, amount * share / amount_per_erlang
                    )

        self._report(tally, source, place)
        self.require_within_limit(max(map(len, loads_by_time.values())), place)

    def _is_in_erlangs(self, row: RawDemand, source: Source) -> bool:
        """Return whether a demand's number is a load in erlangs, rather than a volume of bandwidth.

        For demands read from a file, the setting `traffic.values` decides if it is given.
        """
        if self.spec.values and source.format:
            return self.spec.values == "erlangs"
        return row.erlangs

    def _class_shares(
        self, row: RawDemand, classes: _NameLookup | None, in_erlangs: bool
    ) -> dict[str, float]:
        """Return the fraction of a demand that goes to each traffic class, by class name.

        All goes to the class that the row names, or else it is split by `traffic.mix`. It is an error if
        neither applies, or if the row is a bit rate where erlangs are expected. If `classes` is None, the
        class that the row names is ignored.
        """
        shares = self._mix
        if row.traffic_class and classes is not None:
            shares = {classes.find(row.traffic_class, "class"): 1.0}
        if in_erlangs and isinstance(row.amount, Rate):
            raise InputError(f"it is {row.amount}, but traffic.values says erlangs")
        if not shares:
            choices = listing(self.bandwidths, most=12)
            raise InputError(f"it names no class; give one of {choices}, or set traffic.mix")
        return shares

    def _row_fault(self, source: Source, place: Place, index: int, cause: str) -> InputError:
        """Return an error that points at one of a source's demands, in its own file or in the scenario's."""
        row = source.demands[index]
        cause = f"demand {row.source}-{row.target}: {cause}"
        if source.file:
            return InputError(cause, source.file, row.line)
        return self.document.fault((*place, index), cause)

    def _report(self, tally: _Tally, source: Source, place: Place) -> None:
        """Tell the user which demands of a file or list were left out, and how the others were understood."""
        where = f" in {source.file}" if source.file else ""
        if tally.self_demands:
            self.document.warn(place, f"left out {tally.self_demands:,} self-demand(s){where}")
        if tally.zero_demands:
            self.document.warn(place, f"left out {tally.zero_demands:,} zero demand(s){where}")
        repeated = len(source.demands) - tally.self_demands - tally.zero_demands - len(tally.distinct)
        if source.file and repeated:
            self.document.assume(f"{repeated:,} repeated demand(s){where} add up")

        self._report_directions(tally, source, place)
        if tally.has_volumes:
            self.document.assume(
                "demands are volumes: a class's load is its share of the volume ÷ its bandwidth"
            )

    def _report_directions(self, tally: _Tally, source: Source, place: Place) -> None:
        """Tell the user how the directions of a file's demands were understood.

        On undirected links, note that A to B and B to A add up. On directed links, warn if the headings give
        no direction and no demand has a row for the way back.
        """
        rows = tally.distinct
        has_both_ways = bool(source.file) and any((end, start, *rest) in rows for start, end, *rest in rows)
        if self.network.direction == "shared":
            if has_both_ways:
                self.document.assume("links are shared, so the demands from A to B and from B to A add up")
            return
        # Headings such as "A end" and "Z end" do not say which way the traffic runs.
        under = source.under("unordered ends")
        if under and not has_both_ways and len(rows) > 1:
            cure = "if they run both ways, add rows for the way back"
            self.document.warn(place, f"the demands{under} run from the first end to the second only; {cure}")

    def _uses_classes(self, source: Source, place: Place) -> bool:
        """Return whether to use the traffic classes that a file's demands name.

        If not, each demand is split among the scenario's classes in the shares of `traffic.mix`. A table's
        column of classes is ignored if the scenario lacks those classes and has a mix to use instead. That
        gets a warning, and so do classes that all earn the same for each bandwidth unit.
        """
        if not source.under("class"):
            return True
        written_names = dict.fromkeys(row.traffic_class for row in source.demands if row.traffic_class)
        folded_names = {name.casefold() for name in written_names}
        matched = [one for one in self.classes if one.name.casefold() in folded_names]
        matches_needed = len(folded_names) if source.optional_classes else 1
        is_used = not self._mix or len(matched) >= matches_needed

        subject = f"the classes{source.under('class')} ({listing(written_names)})"
        if written_names and not is_used:
            lacks = "lacks some" if matched else "has none"
            cause = f"the scenario {lacks} of them; list them under `classes`"
            self._warn_once(place, f"{subject} are not used, as {cause}")
        elif matched and self._rank_alike(matched, source):
            cure = "give those that come first a higher `revenue` under `classes`, such as 100, 10 and 1"
            self._warn_once(place, f"{subject} rank alike, so none has priority; to rank them, {cure}")
        return is_used

    def _rank_alike(self, matched: list[TrafficClass], source: Source) -> bool:
        """Return whether a file's demands fall into several classes with equal revenue per bandwidth unit.

        The market then gives none of those classes priority.
        """
        all_name_a_class = all(row.traffic_class for row in source.demands)
        unit_revenues = [
            traffic_class.revenue / traffic_class.bandwidth
            for traffic_class in self.classes
            if traffic_class in matched or (not all_name_a_class and traffic_class.name in self._mix)
        ]
        return len(unit_revenues) > 1 and len(set(unit_revenues)) == 1

    def _warn_once(self, place: Place, warning: str) -> None:
        """Add a warning to the scenario, unless an earlier traffic file has brought the same one."""
        if self.document.message_at(place, warning) not in self.document.warnings:
            self.document.warn(place, warning)
