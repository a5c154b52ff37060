"""Resolves a scenario's `traffic` section to aggregates.

Sources come in two kinds. Written demands and made-up traffic are *constant*. Files give *matrices*: one for
each file, or for each time within a file. The market plans for the constant loads plus the matrix that
`traffic.period` picks, and a live run may then play all the matrices in turn.
"""

from dataclasses import replace

from .. import limits
from ..aggregates import Aggregate, TrafficClass
from ..errors import listing, suggestion
from ..generators.traffic import Pair, choose_pairs, count_pairs, gravity, node_weights
from ..importers.source import RawDemand, ReadOptions, Source
from ..schema.demand_row import DemandRow
from ..schema.live_section import Matrices
from ..schema.scenario_file import AllPairs, Gravity, PairSample, TrafficSection
from ..text.document import Document, Place
from ..text.rates import Rate
from . import reachability
from .demand_totals import DemandTotals, Loads, Matrix
from .link_source import warn_of_guess
from .network import Network


def resolve_traffic(
    spec: TrafficSection,
    live_matrices: Matrices | None,
    network: Network,
    classes: list[TrafficClass],
    document: Document,
) -> tuple[list[Aggregate], list[list[Aggregate]]]:
    """Read a scenario's `traffic` section, and return the aggregates for which the market is held.

    Also return a list of aggregates for each traffic matrix that a simulation over time plays in turn.
    """
    totals = DemandTotals(spec, network, classes, document)
    _warn_of_idle_keys(spec, len(classes), live_matrices, document)

    constant, matrices = _read_sources(totals)
    series = _live_series(live_matrices, constant, matrices, totals) if live_matrices else []
    period_loads = _loads_of_period(matrices, totals, plays_all=live_matrices is not None)
    planned = _summed([constant, period_loads])

    scale = _scale_factor(planned, totals)
    return _aggregates(planned, scale, totals), [_aggregates(loads, scale, totals) for loads in series]


def _warn_of_idle_keys(
    spec: TrafficSection, class_count: int, live_matrices: Matrices | None, document: Document
) -> None:
    """Warn of each key of `traffic` that is given but has no effect."""
    why_idle: dict[str, str] = {}
    if class_count == 1:
        why_idle["mix"] = "there is only one class"
    if not (spec.file or spec.from_network):
        for key in ("file_unit", "sheet", "decimal", "values"):
            why_idle[key] = "no demands are read from a file"
        rows = list(spec.demands or ())
        if live_matrices and live_matrices.series:
            rows += [row for matrix in live_matrices.series for row in matrix]
        if not spec.gravity and all(row.traffic_class for row in rows):
            why_idle["mix"] = "every demand has its class"
    if not spec.file:
        why_idle["columns"] = "it goes with traffic.file"

    for key, cause in why_idle.items():
        if getattr(spec, key):
            document.warn(("traffic", key), f"traffic.{key} has no effect: {cause}")


def _read_sources(totals: DemandTotals) -> tuple[Loads, list[Matrix]]:
    """Read all of a scenario's demands, and return the constant loads and a list of traffic matrices.

    The first are from listed and generated demands. The matrices are one for each file, or for each time in
    one.
    """
    spec = totals.spec
    if spec.demands:
        totals.add_source(_source_of(spec.demands), ("traffic", "demands"))
    network_matrices = _read_network_demands(totals) if spec.from_network else []
    if spec.all_pairs:
        _add_all_pairs(totals, spec.all_pairs)
    if spec.gravity:
        _add_gravity(totals, spec.gravity)
    constant = totals.take()

    file_matrices = _read_files(totals)
    if network_matrices and file_matrices:  # There can be only one series.
        count = len(network_matrices)
        totals.document.assume(f"the mean of the network's own {count} matrices is added to traffic.file")
        constant = _summed([constant, _mean(network_matrices)])
    return constant, file_matrices or network_matrices


def _source_of(rows: list[DemandRow]) -> Source:
    """Convert the demand rows of a scenario file to a `Source`, the form in which data files are read.

    A `load` that is written as a bit rate counts as a volume of bandwidth, not as erlangs.
    """
    demands = []
    for row in rows:
        amount = row.volume if row.load is None else row.load
        in_erlangs = row.load is not None and not isinstance(amount, Rate)
        demands.append(
            RawDemand(row.source, row.target, amount or 0.0, row.traffic_class, erlangs=in_erlangs)
        )
    return Source(demands=demands)


def _read_network_demands(totals: DemandTotals) -> list[Matrix]:
    """Read the demands that come with an imported network, and return a traffic matrix for each time.

    If they have no times, they are added to `totals` instead, and the list is empty.
    """
    place = ("traffic", "from_network")
    source = totals.network.source
    if not source.demands:
        cause = "the network brings no demands; give demands, a file, all_pairs or gravity instead"
        raise totals.document.fault(place, cause)
    source = replace(source, unit=totals.spec.file_unit or source.unit)
    if source.times:
        return totals.matrices(source, place)
    totals.add_source(source, place)
    return []


def _add_all_pairs(totals: DemandTotals, spec: AllPairs) -> None:
    for source, target in _pairs_for_made_up_traffic(totals, spec, ("traffic", "all_pairs")):
        for traffic_class in totals.classes:
            totals.add(source, target, traffic_class.name, spec.load)


def _add_gravity(totals: DemandTotals, spec: Gravity) -> None:
    network = totals.network
    document = totals.document
    place = ("traffic", "gravity")
    if "gravity" in totals.spec.guessed:
        warn_of_guess(document, place, "no demands were read, so the traffic is made up")
    if isinstance(spec.weights, dict):
        for name in spec.weights:
            if name not in network.nodes:
                cause = f"traffic.gravity: there is no node `{name}`; {suggestion(name, network.nodes)}"
                raise document.fault((*place, "weights", name), cause)
            if name in network.source.junctions:
                cause = f"traffic.gravity: {name} is a junction, so its weight is not used"
                document.warn((*place, "weights", name), cause)

    weights = node_weights(list(network.nodes), network.links, spec)
    total = network.units.convert(spec.total or 1.0)  # Without a total, `traffic.utilisation` sets the scale.
    pairs = _pairs_for_made_up_traffic(totals, spec, place)
    totals.add_source(Source(demands=gravity(pairs, weights, total)), place)


def _pairs_for_made_up_traffic(totals: DemandTotals, spec: PairSample, place: Place) -> list[Pair]:
    """Return all pairs of nodes or a sample of them, leaving out junctions (where lines only meet)."""
    network = totals.network
    junctions = network.source.junctions
    if junctions:
        names = listing(sorted(junctions))
        totals.document.assume(f"{len(junctions):,} junction(s) get no made-up traffic: {names}")
    nodes = [name for name in network.nodes if name not in junctions]
    shared = network.direction == "shared"

    pair_count = count_pairs(len(nodes), shared)
    if spec.sample:
        pair_count = min(pair_count, spec.sample)
    totals.require_within_limit(pair_count * len(totals.classes), place)
    return choose_pairs(nodes, shared, spec)


def _read_files(totals: DemandTotals) -> list[Matrix]:
    """Return the matrices of all the files under `traffic.file`, in order."""
    spec = totals.spec
    document = totals.document
    place = ("traffic", "file")
    columns = spec.columns.named() if spec.columns else ()
    reading = ReadOptions(
        "demands", spec.sheet, spec.decimal, erlangs=spec.values == "erlangs", columns=columns
    )

    matrices = []
    needs_file_unit = spec.from_network
    value_heading = ""
    for file in document.input_files(place, spec.file):
        from ..importers.recognition import read_file, require_columns  # These are slow to import.

        source = read_file(file, reading)
        require_columns(columns, source)
        source.unit = spec.file_unit or source.unit
        source.report_to(document, f"{len(source.demands):,} demands")
        if not source.demands:
            document.warn(place, f"{file.path} holds no demands")
        needs_file_unit = needs_file_unit or _has_volumes_without_unit(source)
        value_heading = source.under("value")
        matrices += totals.matrices(source, place)

    if spec.file_unit and matrices and not (needs_file_unit or spec.values):
        document.warn(("traffic", "file_unit"), "traffic.file_unit is not used: every demand has a unit")
    elif spec.file_unit and "file_unit" in spec.guessed:
        guess = f"demands{value_heading} have no unit, and are taken to count {spec.file_unit}"
        warn_of_guess(document, ("traffic", "file_unit"), guess)
    return matrices


def _has_volumes_without_unit(source: Source) -> bool:
    return any(not (isinstance(row.amount, Rate) or row.erlangs) for row in source.demands if row.amount)


def _live_series(
    spec: Matrices, constant: Loads, matrices: list[Matrix], totals: DemandTotals
) -> list[Loads]:
    """Return the sequence of traffic matrices that a simulation of calls steps through over time.

    It is `live.matrices.series` if that is given, or else each of `matrices` plus the `constant` loads.
    """
    if spec.series:
        series = []
        for index, rows in enumerate(spec.series):
            totals.add_source(_source_of(rows), ("live", "matrices", "series", index))
            series.append(totals.take())
        return series
    if not matrices:
        cause = "live.matrices: give a `series`, or as traffic.file several files or one with a time column"
        raise totals.document.fault(("live", "matrices"), cause)
    return [_summed([constant, matrix.loads]) for matrix in matrices]


def _loads_of_period(matrices: list[Matrix], totals: DemandTotals, plays_all: bool) -> Loads:
    """Return the loads that `traffic.period` picks from some matrices: the mean, the largest, or a named one.

    The default is the mean, which gets a warning unless a live run `plays_all` its matrices anyway.
    """
    period = totals.spec.period
    document = totals.document
    place = ("traffic", "period")
    if len(matrices) < 2:
        if period:
            document.warn(place, "traffic.period has no effect: there is only one matrix")
        return _mean(matrices)

    names = [matrix.name for matrix in matrices]
    series = f"{len(matrices)} matrices{matrices[0].time_heading} ({listing(names)})"
    if period is None or period.lower() == "mean":
        document.assume(f"the plan is for the mean of {len(matrices)} matrices")
        if not (period or plays_all):
            cure = "set traffic.period to `largest`, to one of them, or to `mean`"
            document.warn(place, f"the plan is for the mean of {series}, so the largest may not fit; {cure}")
        return _mean(matrices)

    if period.lower() == "largest":
        # Of equally large matrices, the last is taken.
        largest = max(reversed(matrices), key=lambda matrix: _volume(matrix.loads, totals.bandwidths))
        cure = "set traffic.period to plan for another"
        document.warn(place, f"the plan is for {largest.name}, the largest of {series}; {cure}")
        return largest.loads

    named = [matrix for matrix in matrices if matrix.name.casefold() == period.casefold()]
    if not named:
        cure = suggestion(period, ["largest", "mean", *names])
        raise document.fault(place, f"traffic.period: there is no period `{period}`; {cure}")
    document.assume(f"the plan is for {named[0].name}, out of {series}")
    return _mean(named)


def _volume(loads: Loads, bandwidths: dict[str, int]) -> float:
    """Return the total bandwidth that some loads offer, in units."""
    return sum(load * bandwidths[class_name] for (_, _, class_name), load in loads.items())


def _summed(parts: list[Loads]) -> Loads:
    total = dict(parts[0]) if parts else {}
    for part in parts[1:]:
        for key, load in part.items():
            total[key] = total.get(key, 0.0) + load
    return total


def _mean(matrices: list[Matrix]) -> Loads:
    """Return each aggregate's mean load over some matrices. A matrix that lacks the aggregate counts as 0."""
    total = _summed([matrix.loads for matrix in matrices])
    return {key: load / len(matrices) for key, load in total.items()}


def _scale_factor(planned: Loads, totals: DemandTotals) -> float:
    """Return the factor by which all of a scenario's loads are multiplied.

    It is `traffic.scale`, times the factor that makes the traffic fill the share `traffic.utilisation` of all
    capacity, if that is set.
    """
    spec = totals.spec
    if not spec.utilisation:
        return spec.scale
    aggregates = [Aggregate(*key, load) for key, load in planned.items()]
    present = reachability.utilisation(totals.network, totals.classes, aggregates)
    if not present:
        return spec.scale
    factor = spec.utilisation / present
    totals.document.assume(f"loads are multiplied by {factor:.6g}, for a utilisation of {spec.utilisation:g}")
    return spec.scale * factor


def _aggregates(loads: Loads, scale: float, totals: DemandTotals) -> list[Aggregate]:
    """Return an aggregate for each load that is not 0 once scaled, and refuse any load over its limit."""
    load_limits = {
        traffic_class.name: limits.CAPACITY / traffic_class.bandwidth
        if traffic_class.is_steady
        else limits.LOAD
        for traffic_class in totals.classes
    }
    aggregates = [Aggregate(*key, load * scale) for key, load in loads.items() if load * scale]
    for aggregate in aggregates:
        limit = load_limits[aggregate.traffic_class]
        if not aggregate.load <= limit:  # Written this way round, it refuses NaN too.
            cause = f"its load is {aggregate.load:.4g} erlangs; the limit is {limit:,.0f}"
            place = _place_of(aggregate, totals.spec)
            raise totals.document.fault(place, f"demand {aggregate.name}: {cause}; use a wider class")
    return aggregates


def _place_of(aggregate: Aggregate, spec: TrafficSection) -> Place:
    """Return where in the scenario file an error about an aggregate should point, as a path of keys.

    It is the first row of `traffic.demands` with the aggregate's ends and class (or no class), or else the
    `traffic` section.
    """
    ends = {aggregate.source, aggregate.target}
    for index, row in enumerate(spec.demands or ()):
        if {row.source, row.target} == ends and row.traffic_class in (None, aggregate.traffic_class):
            return ("traffic", "demands", index)
    return ("traffic",)
