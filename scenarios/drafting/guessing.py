"""Guesses the settings that a user's files leave open, so that a drafted scenario runs as it stands.

The direction, the classes and the kind of traffic follow from what the files hold. The units are then
checked by resolving a trial scenario: if its network would be absurdly full or empty, the plain numbers
in one file are taken to count another unit.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any, NamedTuple

from ..importers.opposite_links import opposite_pairs
from ..importers.source import Source
from ..importers.tables.headers.meanings import names_periods
from ..resolving import reachability
from ..resolving.network import Network
from ..resolving.resolve import resolve
from ..text.document import Document
from ..text.rates import DEFAULT_UNIT, Rate, Units
from ..text.times import are_periods, is_time
from .inputs import DraftInputs

TARGET_UTILISATION = 0.7
"""A drafted scenario's made-up traffic or capacities are sized to fill this share of the network.

At this utilisation the bottlenecks are well contested.
"""


class _Range(NamedTuple):
    """This range of utilisations runs from `least` to `most`, and includes both."""

    least: float
    most: float

    def includes(self, utilisation: float) -> bool:
        return self.least <= utilisation <= self.most


_LIKELY_UTILISATION = _Range(0.001, 10)
"""A guess at the unit of a file's bare numbers is kept if the network's utilisation is in this range.

This applies if only one of the network file and the traffic file lacks units.

The range is wider than the factor of 1000 between units, so that some unit always falls within it.
"""

_POSSIBLE_UTILISATION = _Range(0, 300)
"""If capacities and demands both lack units, the guessed ones are kept if utilisation is in this range."""

_PLAIN_BITS_FROM = 1e9
"""Capacities with no unit are taken as bit/s, not Mbit/s, if their median is at least this.

As Mbit/s they would be petabits a second.
"""

_LARGEST_FILE_UNIT = 1e9
"""The largest unit, in bit/s, that is guessed for a file's bare numbers, as hardly any file counts Tbit/s."""

_ROUND_CAPACITY = 1000
"""A drafted scenario's links get this many bandwidth units if its files give no capacity and no demand."""

_MOST_ROUNDING_WASTE = 1e-5
"""A drafted scenario's bandwidth unit is fine enough once rounding demands up adds at most this share."""

_MOST_UNITS_TO_REFINE = 1e8
"""A drafted scenario's bandwidth unit is made no smaller once the widest link has this many units.

That keeps the capacities within the size limits.
"""

_TRIAL_CLASS_BANDWIDTH = 10**11
"""The bandwidth of one call, in units, in the throwaway scenario that measures how full a network is.

It is huge so that no volume, when divided by it, exceeds the limit on loads in erlangs.
"""

_LOG_CALLS_ON_A_LINK = 2.3
"""Calls in a drafted scenario are sized so that a typical link holds at least 10 to this power: about 200."""

_UNCLASSED = "other"
"""The name of the class for demands that name none, in a file whose other demands do."""


@dataclass
class DraftSettings:
    """These are the settings, such as units and link direction, guessed for a scenario drafted from files."""

    direction: str
    """How links carry traffic: `one-way`, `duplex` or `shared`."""
    direction_reason: str
    """The YAML comment that says why the drafted links are one-way, duplex or shared."""
    class_names: list[str]
    """The traffic classes that the demands name, or none if they name none."""
    is_forecast: bool
    """Whether the traffic matrices are cases to plan for, such as years, rather than samples through time."""
    live_periods: int
    """The number of traffic matrices to play in turn. With several, calls are simulated over time."""
    is_steady: bool
    """Whether the demands are steady traffic, rather than random calls."""
    is_sized_to_traffic: bool
    """Whether no link has a capacity, so that the default capacity is chosen to suit the demands."""
    file_options: dict[str, dict[str, Any]]
    """The options for reading each input file, such as `sheet`, by section: `network` or `traffic`."""
    file_units: dict[str, Rate] = field(default_factory=dict)
    """The bit rate guessed for numbers that have no unit, for the `network` and the `traffic` file."""
    unit: Rate = DEFAULT_UNIT
    """The bit rate of one bandwidth unit in the scenario."""
    default_capacity: int = _ROUND_CAPACITY
    """The capacity of a typical link, in bandwidth units, which is given to the links that have none."""
    utilisation: float = TARGET_UTILISATION
    """The share of all capacity that the demands would fill, before any sizing of links to the traffic."""
    class_bandwidth: int = 1
    """The bandwidth of one connection, in units."""

    @property
    def units_are_plausible(self) -> bool:
        """Whether the network and traffic files have the same guessed unit, and a likely utilisation."""
        same_unit = self.file_units.get("network") == self.file_units.get("traffic")
        return same_unit and _LIKELY_UTILISATION.includes(self.utilisation)


def guess_settings(inputs: DraftInputs) -> DraftSettings:
    """Return the settings with which a scenario runs on the user's files."""
    is_forecast = len(inputs.matrix_names) > 1 and _is_forecast(inputs.matrix_names, inputs.traffic)
    live_periods = 1 if is_forecast else len(inputs.matrix_names)
    are_calls = inputs.in_erlangs or inputs.hints.calls or live_periods > 1
    class_names = _class_names(inputs.traffic)
    direction, direction_reason = _direction(inputs.network, inputs.traffic)
    settings = DraftSettings(
        direction=direction,
        direction_reason=direction_reason,
        class_names=class_names,
        is_forecast=is_forecast,
        live_periods=live_periods,
        is_steady=inputs.has_demands and not are_calls,
        is_sized_to_traffic=inputs.has_demands and not inputs.capacities,
        file_options=_file_options(inputs, class_names),
        file_units=_usual_file_units(inputs),
    )

    _measure_network(inputs, settings)
    if settings.file_units and inputs.can_compare_units:
        _correct_file_units(inputs, settings)
    if settings.is_sized_to_traffic:
        needed = settings.default_capacity * settings.utilisation / TARGET_UTILISATION
        to_two_digits = float(f"{needed:.2g}")
        settings.default_capacity = max(1, int(to_two_digits))
    if settings.is_steady:
        _refine_unit(inputs, settings)
    else:
        settings.class_bandwidth = _call_bandwidth(inputs, settings)
    return settings


def _direction(network: Source, traffic: Source) -> tuple[str, str]:
    """Return how the network's links carry traffic, and a comment that says why."""
    if network.directed:
        return "one-way", "the file's links are directed"

    links = {index: link for index, link in enumerate(network.links) if link.source != link.target}
    opposites = [(links[one], links[other]) for one, other in opposite_pairs(links)]
    circuits = [(one, other) for one, other in opposites if one.circuit == other.circuit]
    if network.opposite_rows != "parallel" and 2 * len(circuits) == len(links):
        symmetric = all(
            one.capacity == other.capacity and one.metric == other.metric for one, other in circuits
        )
        direction = "duplex" if symmetric else "one-way"
        return direction, "each link is listed both ways, so has a capacity each way"

    has_rates = any(isinstance(link.capacity, Rate) for link in network.links)
    if has_rates or any(isinstance(demand.amount, Rate) for demand in traffic.demands):
        return "duplex", "ASSUMED: a link carries its rate each way; or shared"
    if any(link.metric is not None for link in network.links):
        return "duplex", "ASSUMED: a link between routers carries its capacity each way; or shared"
    return "shared", "ASSUMED: both directions share a link's capacity; or duplex"


def _is_forecast(matrix_names: list[str], traffic: Source) -> bool:
    """Return whether traffic matrices are planning cases, such as years, and not measurements over time."""
    has_dates_or_numbers = any(is_time(name) or any(map(str.isdigit, name)) for name in matrix_names)
    if traffic.times and not has_dates_or_numbers:
        return True
    return are_periods(matrix_names) or names_periods(traffic.quoted_headings.get("time", ""))


def _class_names(traffic: Source) -> list[str]:
    """Return the classes that the demands name, as first spelt, and `other` if some name none."""
    if not any(demand.traffic_class for demand in traffic.demands):
        return []
    first_spellings: dict[str, str] = {}
    for name in dict.fromkeys(demand.traffic_class or _UNCLASSED for demand in traffic.demands):
        first_spellings.setdefault(name.casefold(), name)
    return list(first_spellings.values())


def _file_options(inputs: DraftInputs, class_names: list[str]) -> dict[str, dict[str, Any]]:
    """Return the options, such as `sheet`, that a drafted scenario needs to read the user's files.

    They are keyed by the scenario's section: `network` or `traffic`.
    """
    hints = inputs.hints
    mix = {}
    if not all(demand.traffic_class for demand in inputs.traffic.demands):
        mix = {name: 1 for name in class_names if name.casefold() == _UNCLASSED}
    sections = {
        "network": {"sheet": hints.sheet, "decimal": hints.decimal, "columns": inputs.network.named_columns},
        "traffic": {
            "sheet": hints.traffic_sheet,
            "decimal": hints.decimal,
            "columns": inputs.traffic.named_columns if inputs.traffic_paths else None,
            "mix": mix,
        },
    }
    return {
        section: {key: value for key, value in options.items() if value}
        for section, options in sections.items()
    }


def _usual_file_units(inputs: DraftInputs) -> dict[str, Rate]:
    """Return a first guess at the unit of bare numbers, for the `network` and the `traffic` file.

    It is Mbit/s, or bit/s for huge capacities. A file that needs no guess is left out.
    """
    units = {}
    if _has_plain_numbers(inputs.network, inputs.capacities):
        units["network"] = Rate(1) if median_low(inputs.capacities) >= _PLAIN_BITS_FROM else DEFAULT_UNIT
    volumes = (demand.amount for demand in inputs.traffic.demands)
    if not inputs.in_erlangs and _has_plain_numbers(inputs.traffic, volumes):
        units["traffic"] = DEFAULT_UNIT
    return units


def _has_plain_numbers(source: Source, amounts: Iterable[float]) -> bool:
    """Return whether an imported file states no unit, and some nonzero amount in it has none either."""
    return not source.unit and any(amount and not isinstance(amount, Rate) for amount in amounts)


def _correct_file_units(inputs: DraftInputs, settings: DraftSettings) -> None:
    """Change the unit guessed for one file by factors of 1000, until the network's utilisation is sane.

    The traffic file's unit is changed if it was guessed, and otherwise the network file's.
    """
    units = settings.file_units
    section = "traffic" if "traffic" in units else "network"
    accepted = _POSSIBLE_UTILISATION if len(units) == 2 else _LIKELY_UTILISATION
    while settings.utilisation and not accepted.includes(settings.utilisation):
        factor = 1e-3 if settings.utilisation > accepted.most else 1e3
        # The utilisation grows with the traffic's unit, and shrinks with the network's.
        unit = units[section] * factor if section == "traffic" else units[section] / factor
        if not 1 <= unit <= _LARGEST_FILE_UNIT:
            break
        units[section] = Rate(round(unit))
        settings.utilisation *= factor
    if section == "network":
        _measure_network(inputs, settings)


def _in_bits(amounts: Iterable[float], source: Source, guessed_unit: Rate | None) -> list[float]:
    """Return a file's capacities or demands in bit/s.

    A number with no unit counts `guessed_unit`, or else the unit that the file states, or else Mbit/s.
    """
    file_unit = guessed_unit or source.unit or DEFAULT_UNIT
    bits = Units(1)
    return [bits.convert(amount, file_unit) for amount in amounts]


def _measure_network(inputs: DraftInputs, settings: DraftSettings) -> None:
    """Set a drafted scenario's bandwidth unit, default capacity and utilisation from the user's files.

    The files' bare numbers count the units that have been guessed so far.
    """
    capacities = _in_bits(inputs.capacities, inputs.network, settings.file_units.get("network"))
    has_fractional_mbits = any(capacity % DEFAULT_UNIT for capacity in capacities)
    settings.unit = Rate(1e3) if has_fractional_mbits else DEFAULT_UNIT
    if capacities:
        settings.default_capacity = max(1, int(median_low(capacities) / settings.unit))
    if inputs.has_demands:
        settings.utilisation = _trial_utilisation(inputs, settings)


def _trial_utilisation(inputs: DraftInputs, settings: DraftSettings) -> float:
    """Return the share of all capacity that the user's demands fill, under the settings guessed so far.

    It is measured by resolving a throwaway scenario.
    """
    options = {section: dict(keys) for section, keys in settings.file_options.items()}
    for section, unit in settings.file_units.items():
        options[section]["file_unit"] = str(unit)
    if settings.is_forecast:
        options["traffic"]["period"] = "largest"
    origin = {"file": list(inputs.traffic_files)} if inputs.traffic_files else {"from_network": True}
    bandwidth = _call_bandwidth(inputs, settings) if inputs.in_erlangs else _TRIAL_CLASS_BANDWIDTH

    data: dict[str, Any] = {
        "network": {
            "file": inputs.network_file,
            "unit": str(settings.unit),
            "direction": settings.direction,
            "default_capacity": settings.default_capacity,
            **options["network"],
        },
        "classes": [{"name": name, "bandwidth": bandwidth} for name in settings.class_names or ["trial"]],
        "traffic": {**origin, **options["traffic"]},
    }
    trial = resolve(Document(data))
    network = Network(trial.direction, trial.nodes, trial.links, inputs.network, Units(None), {}, {})
    return reachability.utilisation(network, trial.classes, trial.aggregates)


def _refine_unit(inputs: DraftInputs, settings: DraftSettings) -> None:
    """Make the bandwidth unit finer until rounding steady demands up to whole units wastes very little."""
    capacities = _in_bits(inputs.capacities, inputs.network, settings.file_units.get("network"))
    widest_link = max(capacities, default=settings.default_capacity * settings.unit)
    amounts = (demand.amount for demand in inputs.traffic.demands)
    volumes = _in_bits(amounts, inputs.traffic, settings.file_units.get("traffic"))

    while settings.unit > 1 and widest_link / settings.unit < _MOST_UNITS_TO_REFINE:
        waste = sum(-volume % settings.unit for volume in volumes)
        if not waste > _MOST_ROUNDING_WASTE * sum(volumes):
            break
        settings.unit = Rate(settings.unit / 1000)
        settings.default_capacity *= 1000


def _call_bandwidth(inputs: DraftInputs, settings: DraftSettings) -> int:
    """Return the bandwidth of one call, in units.

    For loads in erlangs that is 1 Mbit/s. For volumes it is the largest power of ten, but at least 1, that
    leaves a typical link room for about 200 calls.
    """
    if inputs.in_erlangs:
        return int(DEFAULT_UNIT / settings.unit)
    return 10 ** max(0, int(math.log10(settings.default_capacity) - _LOG_CALLS_ON_A_LINK))
