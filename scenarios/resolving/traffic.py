"""Resolves a scenario's `traffic` section to aggregates."""

import math
from dataclasses import replace

from .. import limits
from ..errors import listing, suggestion
from ..generators.traffic import Pair, choose_pairs, count_pairs, gravity, node_weights
from ..importers.source import RawDemand, Reading, Source
from ..scenario import Aggregate, Scenario, TrafficClass
from ..schema.demand_row import DemandRow
from ..schema.live_section import Matrices
from ..schema.scenario_file import Gravity, PairSample, TrafficSection
from ..text.document import Document
from ..text.rates import Rate
from . import reachability
from .demand_totals import DemandTotals, Loads, Matrix
from .network import Network, warn_of_guess

_WASTE = 0.01
"""Rounding up to whole units may add this share to the steady traffic before users are told."""


def resolve_traffic(
    spec: TrafficSection,
    later: Matrices | None,
    network: Network,
    classes: list[TrafficClass],
    document: Document,
) -> list[list[Aggregate]]:
    """The scenario's aggregates, and then those of each matrix in a live run's series."""
    totals = DemandTotals(spec, network, classes, document)
    _warn_of_idle_keys(spec, len(classes), later, document)
    if spec.demands:
        totals.add_source(_written(spec.demands), ("traffic", "demands"))
    own: list[Matrix] = []
    if spec.from_network:
        if not network.source.demands:
            cause = "the network brings no demands; give demands, a file, all_pairs or gravity instead"
            raise document.fault(("traffic", "from_network"), cause)
        source = replace(network.source, unit=spec.file_unit or network.source.unit)
        place = ("traffic", "from_network")
        if source.times:
            own = totals.matrices(source, place)
        else:
            totals.add_source(source, place)
    if spec.all_pairs:
        for a, b in _pairs(totals, spec.all_pairs, "all_pairs"):
            for name in totals.widths:
                totals.add(a, b, name, spec.all_pairs.load)
    if spec.gravity:
        _add_gravity(totals, spec.gravity)
    constant = totals.take()
    files = _read_files(totals)
    if own and files:
        document.assume(f"the mean of the network's own {len(own)} matrices is added to traffic.file")
        constant = _summed([constant, _mean(own)])
    files = files or own
    series = [_summed([constant, matrix.loads]) for matrix in files] if later and not later.series else []
    if later and not (later.series or files):
        raise document.fault(
            ("live", "matrices"),
            "live.matrices: give a `series`, or as traffic.file several files or one with a time column",
        )
    for index, rows in enumerate(later.series or () if later else ()):
        totals.add_source(_written(rows), ("live", "matrices", "series", index))
        series.append(totals.take())
    base = _summed([constant, _planned_for(files, totals, played=later is not None)])
    scale = spec.scale
    if spec.utilisation and (
        now := reachability.utilisation(network, classes, [Aggregate(*key, base[key]) for key in base])
    ):
        document.assume(
            f"loads are multiplied by {spec.utilisation / now:.6g}, for a utilisation of {spec.utilisation:g}"
        )
        scale *= spec.utilisation / now
    return [_aggregates(loads, scale, spec, classes, document) for loads in (base, *series)]


def _planned_for(matrices: list[Matrix], totals: DemandTotals, played: bool) -> Loads:
    """The loads that `traffic.period` picks from a series. Their mean is no surprise if all are `played`."""
    period = totals.spec.period
    document = totals.document
    place = ("traffic", "period")
    if len(matrices) < 2:
        if period:
            document.warn(place, "traffic.period has no effect: there is only one matrix")
        return _mean(matrices)
    names = [matrix.name for matrix in matrices]
    series = f"{len(matrices)} matrices{matrices[0].under} ({listing(names)})"
    if period is None or period.lower() == "mean":
        document.assume(f"the plan is for the mean of {len(matrices)} matrices")
        if not (period or played):
            cure = "set traffic.period to `largest`, to one of them, or to `mean`"
            document.warn(place, f"the plan is for the mean of {series}, so the largest may not fit; {cure}")
        return _mean(matrices)
    if period.lower() == "largest":
        chosen = max(
            reversed(matrices),
            key=lambda one: sum(load * totals.widths[key[2]] for key, load in one.loads.items()),
        )
        cure = "set traffic.period to plan for another"
        document.warn(place, f"the plan is for {chosen.name}, the largest of {series}; {cure}")
        return chosen.loads
    if not (named := [matrix for matrix in matrices if matrix.name.casefold() == period.casefold()]):
        cure = suggestion(period, ["largest", "mean", *names])
        raise document.fault(place, f"traffic.period: there is no period `{period}`; {cure}")
    document.assume(f"the plan is for {named[0].name}, out of {series}")
    return _mean(named)


def _warn_of_idle_keys(
    spec: TrafficSection, classes: int, later: Matrices | None, document: Document
) -> None:
    idle = {"mix": "there is only one class"} if classes == 1 else {}
    if not (spec.file or spec.from_network):
        idle |= dict.fromkeys(("file_unit", "sheet", "decimal", "values"), "no demands are read from a file")
        rows = [*(spec.demands or ()), *(row for matrix in (later and later.series) or () for row in matrix)]
        if not spec.gravity and all(row.traffic_class for row in rows):
            idle["mix"] = "every demand has its class"
    if not spec.file:
        idle["columns"] = "it goes with traffic.file"
    for key, cause in idle.items():
        if getattr(spec, key):
            document.warn(("traffic", key), f"traffic.{key} has no effect: {cause}")


def _pairs(totals: DemandTotals, spec: PairSample, key: str) -> list[Pair]:
    network = totals.network
    junctions = network.source.junctions
    shared = network.direction == "shared"
    nodes = [name for name in network.nodes if name not in junctions]
    if junctions:
        totals.document.assume(
            f"{len(junctions):,} junction(s) get no made-up traffic: {listing(sorted(junctions))}"
        )
    count = count_pairs(len(nodes), shared)
    totals.limit(min(count, spec.sample or count) * len(totals.widths), ("traffic", key))
    return choose_pairs(nodes, shared, spec)


def _add_gravity(totals: DemandTotals, spec: Gravity) -> None:
    network = totals.network
    place = ("traffic", "gravity")
    if "gravity" in totals.spec.guessed:
        warn_of_guess(totals.document, place, "no demands were read, so the traffic is made up")
    for name in spec.weights if isinstance(spec.weights, dict) else ():
        if name not in network.nodes:
            cause = f"traffic.gravity: there is no node `{name}`; {suggestion(name, network.nodes)}"
            raise totals.document.fault((*place, "weights", name), cause)
        if name in network.source.junctions:
            cause = f"traffic.gravity: {name} is a junction, so its weight is not used"
            totals.document.warn((*place, "weights", name), cause)
    weights = node_weights(list(network.nodes), network.links, spec)
    total = network.units.of(spec.total or 1.0)
    totals.add_source(Source(demands=gravity(_pairs(totals, spec, "gravity"), weights, total)), place)


def _written(rows: list[DemandRow]) -> Source:
    demands = []
    for row in rows:
        amount = row.volume if row.load is None else row.load
        erlangs = row.load is not None and not isinstance(amount, Rate)
        demands.append(RawDemand(row.source, row.target, amount or 0.0, row.traffic_class, None, erlangs))
    return Source(demands=demands)


def _read_files(totals: DemandTotals) -> list[Matrix]:
    spec = totals.spec
    document = totals.document
    place = ("traffic", "file")
    loads = []
    plain = spec.from_network
    under = ""
    named = spec.columns.named() if spec.columns else ()
    for file in document.input_files(place, spec.file):
        from ..importers.recognition import read_file, require_columns

        source = read_file(
            file, Reading("demands", spec.sheet, spec.decimal, spec.values == "erlangs", named)
        )
        require_columns(named, source)
        source.unit = spec.file_unit or source.unit
        source.report_to(document, f"{len(source.demands):,} demands")
        if not source.demands:
            document.warn(place, f"{file.path} holds no demands")
        plain = plain or any(
            not (isinstance(row.amount, Rate) or row.erlangs) for row in source.demands if row.amount
        )
        under = source.under("value")
        loads += totals.matrices(source, place)
    if spec.file_unit and loads and not (plain or spec.values):
        document.warn(("traffic", "file_unit"), "traffic.file_unit is not used: every demand has a unit")
    elif spec.file_unit and "file_unit" in spec.guessed:
        guess = f"demands{under} have no unit, and are taken to count {spec.file_unit}"
        warn_of_guess(document, ("traffic", "file_unit"), guess)
    return loads


def _summed(parts: list[Loads]) -> Loads:
    total = dict(parts[0]) if parts else {}
    for part in parts[1:]:
        for key, load in part.items():
            total[key] = total.get(key, 0.0) + load
    return total


def _mean(matrices: list[Matrix]) -> Loads:
    return {key: load / len(matrices) for key, load in _summed([one.loads for one in matrices]).items()}


def _aggregates(
    loads: Loads, scale: float, spec: TrafficSection, classes: list[TrafficClass], document: Document
) -> list[Aggregate]:
    most = {
        kind.name: limits.CAPACITY / kind.bandwidth if kind.is_steady else limits.LOAD for kind in classes
    }
    aggregates = [Aggregate(*key, load * scale) for key, load in loads.items() if load * scale]
    for aggregate in aggregates:
        if not aggregate.load <= (limit := most[aggregate.traffic_class]):
            cause = f"its load is {aggregate.load:.4g} erlangs; the limit is {limit:,.0f}"
            rows = (
                ("traffic", "demands", index)
                for index, row in enumerate(spec.demands or ())
                if {row.source, row.target} == {*aggregate[:2]} and row.traffic_class in (None, aggregate[2])
            )
            raise document.fault(
                next(rows, ("traffic",)),
                f"demand {aggregate.name}: {cause}; use a wider class",
            )
    return aggregates


def _warn_of_coarse_units(scenario: Scenario) -> None:
    """Steady traffic takes whole units, so small volumes can fill a link that has room for them all."""
    steady = {kind.name: kind.bandwidth for kind in scenario.classes if kind.is_steady}
    volumes = [
        row.load * steady[row.traffic_class] for row in scenario.aggregates if row.traffic_class in steady
    ]
    total = math.fsum(volumes)
    taken = sum(math.ceil(volume * (1 - 1e-13)) for volume in volumes)
    if taken > total * (1 + _WASTE):
        unit = f" of {Rate(scenario.unit)}" if scenario.unit else ""
        cause = (
            f"steady demands take whole units{unit}, which is {taken / total - 1:.0%} more than their volumes"
        )
        cure = "set a smaller network.unit" + ("" if scenario.unit else ", and write amounts as rates")
        scenario.document.warn(("traffic",), f"{cause}; {cure}")


def warn_of_shared_rates(network: Network, document: Document) -> None:
    """For a scenario that leaves the direction open: a router's link of 100G carries that much each way."""
    if (
        network.source.file
        and network.direction == "shared"
        and any(isinstance(link.capacity, Rate) for link in network.source.links)
    ):
        document.warn(
            ("network",),
            "both directions share each link's capacity, though a link given as a rate usually carries "
            "that much each way; set network.direction to duplex, or to shared if that is meant",
        )


def warn_of_unserved(network: Network, scenario: Scenario) -> None:
    classes = scenario.class_of
    aggregates = scenario.aggregates
    document = scenario.document
    if not aggregates:
        document.warn(("traffic",), "no traffic is offered")
    _warn_of_coarse_units(scenario)
    if rows := reachability.blocked(network, classes, aggregates):
        names = (f"{a}-{b}" + (f" ({name})" if len(classes) > 1 else "") for a, b, name, _ in rows)
        cause = f"{len(rows):,} demand(s) wholly blocked, as no route has room for a connection"
        document.warn(("traffic",), f"{cause}: {listing(names)}")
