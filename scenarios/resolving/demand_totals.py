"""Adds demands up into aggregates, turning volumes into erlangs."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .. import limits
from ..errors import InputError, listing, suggestion
from ..importers.source import RawDemand, Source
from ..scenario import TrafficClass
from ..schema.scenario_file import TrafficSection
from ..text.document import Document, Place
from ..text.rates import Rate
from .network import Network

Loads = dict[tuple[str, str, str], float]


class Matrix(NamedTuple):
    name: str
    """Its time, or else its file's name."""
    under: str
    """Where its file has the times, as the end of a phrase."""
    loads: Loads


class DemandTotals:
    """On shared links a pair keeps the direction in which it was first given."""

    def __init__(
        self, spec: TrafficSection, network: Network, classes: list[TrafficClass], document: Document
    ) -> None:
        self.spec = spec
        self.network = network
        self.document = document
        self.classes = classes
        self.widths = {kind.name: kind.bandwidth for kind in classes}
        self.loads: Loads = {}
        self._pairs: set[tuple[str, str]] = set()
        for name in spec.mix:
            if name not in self.widths:
                cause = f"traffic.mix: there is no class `{name}`; {suggestion(name, self.widths)}"
                raise document.fault(("traffic", "mix", name), cause)
        if spec.mix and not sum(spec.mix.values()):
            raise document.fault(("traffic", "mix"), "traffic.mix: give some class a share above 0")
        mix = spec.mix or (dict.fromkeys(self.widths, 1.0) if len(classes) == 1 else {})
        self.mix = {name: share / sum(mix.values()) for name, share in mix.items() if share}

    def add(self, source: str, target: str, traffic_class: str, load: float) -> None:
        if self.network.direction == "shared" and (target, source) in self._pairs:
            source, target = target, source
        self._pairs.add((source, target))
        key = source, target, traffic_class
        self.loads[key] = self.loads.get(key, 0.0) + load

    def take(self) -> Loads:
        """The loads added since the last call."""
        loads = self.loads
        self.loads = {}
        return loads

    def matrices(self, source: Source, place: Place) -> list[Matrix]:
        """The loads of this source alone: one matrix, or one for each of its times."""
        before = self.take()
        series = {time: {} for time in source.times or [""]}
        self._add_rows(source, place, series)
        self.loads = before
        name = Path(source.file or "").stem
        return [Matrix(time or name, source.under("time"), loads) for time, loads in series.items()]

    def add_source(self, source: Source, place: Place) -> None:
        """Add a source that has no times."""
        self._add_rows(source, place, {"": self.loads})

    def _add_rows(self, source: Source, place: Place, series: dict[str, Loads]) -> None:
        nodes = _Names(self.network.nodes, source)
        classes = _Names(self.widths, source)
        if source.by_index:
            nodes.update((str(index), name) for index, name in enumerate(self.network.nodes))
        by_class = self._uses_classes(source, place)
        looped = zeros = volumes = 0
        seen: set[tuple[str, str, str | None, str]] = set()
        for index, row in enumerate(source.demands):
            try:
                a = nodes.find(row.source, "node")
                b = nodes.find(row.target, "node")
                shares = (
                    {classes.find(row.traffic_class, "class"): 1.0}
                    if row.traffic_class and by_class
                    else self.mix
                )
                if isinstance(row.amount, Rate) and self._counts_erlangs(row, source):
                    raise InputError(f"it is {row.amount}, but traffic.values says erlangs")
                if not shares:
                    raise InputError(
                        f"it names no class; give one of {listing(self.widths, 12)}, or set traffic.mix"
                    )
            except InputError as error:
                cause = f"demand {row.source}-{row.target}: {error.cause}"
                raise (
                    InputError(cause, source.file, row.line)
                    if source.file
                    else self.document.fault((*place, index), cause)
                ) from None
            if a == b or row.amount == 0:
                looped = looped + (a == b)
                zeros = zeros + (a != b)
                continue
            seen.add((a, b, row.traffic_class, row.time))
            self.loads = series[row.time]
            erlangs = self._counts_erlangs(row, source)
            volumes += not erlangs
            amount = row.amount if erlangs else self.network.units.of(row.amount, source.unit)
            for name, share in shares.items():
                self.add(a, b, name, amount * share / (1 if erlangs else self.widths[name]))
        where = f" in {source.file}" if source.file else ""
        for what, count in (("self-demand(s)", looped), ("zero demand(s)", zeros)):
            if count:
                self.document.warn(place, f"left out {count:,} {what}{where}")
        if source.file and (repeated := len(source.demands) - looped - zeros - len(seen)):
            self.document.assume(f"{repeated:,} repeated demand(s){where} add up")
        both_ways = source.file and any((b, a, *rest) in seen for a, b, *rest in seen)
        if both_ways and self.network.direction == "shared":
            self.document.assume("links are shared, so the demands from A to B and from B to A add up")
        elif (
            not both_ways
            and self.network.direction != "shared"
            and len(seen) > 1
            and (under := source.under("unordered ends"))
        ):
            cure = "if they run both ways, add rows for the way back"
            self.document.warn(place, f"the demands{under} run from the first end to the second only; {cure}")
        if volumes:
            self.document.assume(
                "demands are volumes: a class's load is its share of the volume ÷ its bandwidth"
            )
        self.limit(max(map(len, series.values())), place)

    def _uses_classes(self, source: Source, place: Place) -> bool:
        """Not if the scenario lacks a table's classes. Warns if they change nothing."""
        if not source.under("class"):
            return True
        names = dict.fromkeys(row.traffic_class for row in source.demands if row.traffic_class)
        listed = f"the classes{source.under('class')} ({listing(names)})"
        folded = {name.casefold() for name in names}
        kinds = [kind for kind in self.classes if kind.name.casefold() in folded]
        mixed = () if all(row.traffic_class for row in source.demands) else self.mix
        rates = [
            kind.revenue / kind.bandwidth for kind in self.classes if kind in kinds or kind.name in mixed
        ]
        used = not self.mix or len(kinds) >= (len(folded) if source.optional_classes else 1)
        warning = ""
        if names and not used:
            lacks = "lacks some" if kinds else "has none"
            warning = f"{listed} are not used, as the scenario {lacks} of them; list them under `classes`"
        elif kinds and len(rates) > 1 and len(set(rates)) == 1:
            warning = (
                f"{listed} rank alike, so none has priority; to rank them, give those that come first "
                "a higher `revenue` under `classes`, such as 100, 10 and 1"
            )
        if warning and self.document.remark(place, warning) not in self.document.warnings:
            self.document.warn(place, warning)
        return used

    def _counts_erlangs(self, row: RawDemand, source: Source) -> bool:
        return self.spec.values == "erlangs" if self.spec.values and source.format else row.erlangs

    def limit(self, count: int, place: Place) -> None:
        if count > limits.AGGREGATES:
            raise self.document.fault(
                place, f"this makes {count:,} aggregates; the limit is {limits.AGGREGATES:,}"
            )


class _Names(dict[str, str]):
    """Names as a source writes them. Another file may write them in another letter case."""

    def __init__(self, known: Iterable[str], source: Source) -> None:
        super().__init__((name, name) for name in known)
        self.known = list(known)
        self.lenient = bool(source.file)

    def find(self, name: str, kind: str) -> str:
        if name not in self:
            alike = [known for known in self.known if known.casefold() == name.casefold()]
            if not self.lenient or len(alike) != 1:
                raise InputError(f"there is no {kind} `{name}`; {suggestion(name, self.known)}")
            self[name] = alike[0]
        return self[name]
