"""Writes a first scenario for a user's own files, with each assumption spelt out."""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

from .errors import InputError, suggestion
from .importers.recognition import read_file, require_columns
from .importers.source import Named, Reading, Source
from .importers.tables.meanings import names_periods
from .importers.twins import twins_in
from .resolving import reachability
from .resolving.network import Network
from .resolving.resolve import resolve
from .schema.scenario_file import NetworkColumns, TrafficColumns
from .schema.value_types import clean_name
from .text.document import Document
from .text.input_files import InputFile
from .text.rates import DEFAULT_UNIT, Rate, Units
from .text.times import are_periods, is_time

_UTILISATION = 0.7
_MOST_PAIRS = 5000
_LIKELY, _POSSIBLE = (0.001, 10), (0, 300)
"""The utilisations beyond which plain numbers are taken to count another unit: if the other file has
units, and if it has none."""
_BITS_FROM = 1e9
"""Plain capacities of this size are taken to count bit/s."""
_KEYS = {"network": NetworkColumns.known_keys(), "traffic": TrafficColumns.known_keys()}
_UNCLASSED = "other"


class Hints(NamedTuple):
    """What a user says about files that could be read in several ways."""

    decimal: str | None = None
    sheet: str | None = None
    traffic_sheet: str | None = None
    calls: bool = False
    """Whether volumes stand for random calls, rather than for steady traffic."""
    columns: Named = ()
    """A key may start with `network.` or `traffic.`. If not, it goes to the files that have its heading."""


def draft(network_file: Path, traffic: list[Path], folder: Path | None, hints: Hints) -> str:
    """The scenario's text. Its paths are relative to `folder`, where it will be saved."""
    if hints.decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {hints.decimal}; give . or ,")
    keys = [name for part in _KEYS for key in _KEYS[part] for name in (key, f"{part}.{key}")]
    for key, _ in hints.columns:
        if key not in keys:
            cure = suggestion(key, (name for name in keys if ("." in name) == ("." in key)))
            raise InputError(f"--column: there is no key `{key}`; {cure}")
    if not traffic and (
        hints.traffic_sheet or set(_columns(hints, "traffic")) - set(_columns(hints, "network"))
    ):
        traffic = [network_file]
    return _Draft(network_file, traffic, folder, hints).text()


def _columns(hints: Hints, part: str) -> Named:
    """The headings that may be meant for the network's file, or for the traffic's."""
    named = ((key.removeprefix(f"{part}."), heading) for key, heading in hints.columns)
    return tuple((key, heading) for key, heading in named if key in _KEYS[part])


def _is_plain(source: Source, amounts: Iterable[float | None]) -> bool:
    """Whether some of these numbers have no unit."""
    return not source.unit and any(amount and not isinstance(amount, Rate) for amount in amounts)


def _quoted(text: object) -> str:
    return json.dumps(text, ensure_ascii=False)


def _noted(setting: str, comment: str) -> str:
    return f"{setting:<34}  # {clean_name(comment)}"


def _direction(source: Source, demands: Source) -> tuple[str, str]:
    """How the links carry traffic, and why."""
    rows = {number: link for number, link in enumerate(source.links) if link.source != link.target}
    if source.directed:
        return "one-way", "the file's links are directed"
    twins = [(a, b) for a, b in twins_in(rows) if rows[a].circuit == rows[b].circuit]
    if source.twins != "parallel" and 2 * len(twins) == len(rows):
        alike = all(
            (rows[a].capacity, rows[a].metric) == (rows[b].capacity, rows[b].metric) for a, b in twins
        )
        return "duplex" if alike else "one-way", "each link is listed both ways, so has a capacity each way"
    if any(isinstance(row[2], Rate) for row in (*source.links, *demands.demands)):
        return "duplex", "ASSUMED: a link carries its rate each way; or shared"
    if any(link.metric is not None for link in source.links):
        return "duplex", "ASSUMED: a link between routers carries its capacity each way; or shared"
    return "shared", "ASSUMED: both directions share a link's capacity; or duplex"


def _is_forecast(times: list[str], demands: Source) -> bool:
    """Whether the matrices are cases to plan for, such as years or `Busy hour`, rather than samples."""
    worded = bool(demands.times) and not any(is_time(time) or any(map(str.isdigit, time)) for time in times)
    return worded or are_periods(times) or names_periods(demands.used.get("time", ""))


def _class_names(demands: Source) -> list[str]:
    """In the first of their spellings."""
    names: dict[str, str] = {}
    for name in dict.fromkeys(row.traffic_class or _UNCLASSED for row in demands.demands):
        names.setdefault(name.casefold(), name)
    return list(names.values()) if any(row.traffic_class for row in demands.demands) else []


class _Draft:
    def __init__(self, network_file: Path, traffic: list[Path], folder: Path | None, hints: Hints) -> None:
        self.file = network_file
        self.folder = folder
        self.given = traffic
        self.matrices = Document(None).input_files((), [str(path) for path in traffic])
        times = self._read(hints)
        source = self.source
        demands = self.demands
        self.forecast = len(times) > 1 and _is_forecast(times, demands)
        self.periods = 1 if self.forecast else len(times)
        self.in_erlangs = any(row.erlangs for row in demands.demands)
        self.class_names = _class_names(demands)
        unclassed = self.class_names and not all(row.traffic_class for row in demands.demands)
        self.options: dict[str, dict[str, Any]] = {
            "network": {"sheet": hints.sheet, "decimal": hints.decimal, "columns": source.named},
            "traffic": {
                "sheet": hints.traffic_sheet,
                "decimal": hints.decimal,
                "columns": demands.named if traffic else None,
                "mix": {name: 1 for name in self.class_names if unclassed and name.casefold() == _UNCLASSED},
            },
        }
        self.steady = bool(demands.demands) and not (self.in_erlangs or hints.calls or self.periods > 1)
        self.direction, self.why_direction = _direction(source, demands)
        self.missing = sum(link.capacity is None and not link.down for link in source.links)
        self.capacities = [link.capacity for link in source.links if link.capacity]
        self.sized_to_traffic = not self.capacities and bool(demands.demands)
        self.file_units: dict[str, Rate] = {}
        """What plain numbers are taken to count, in the files that have some."""
        self._guess_units()
        if self.sized_to_traffic:
            self.typical = max(1, int(float(f"{self.typical * self.utilisation / _UTILISATION:.2g}")))
        if self.steady:
            self._count_finely(max(self._rates(), default=self.typical * self.unit))
        self.width = (
            1
            if self.steady
            else int(DEFAULT_UNIT / self.unit)
            if self.in_erlangs
            else 10 ** max(0, int(math.log10(self.typical) - 2.3))
        )

    def _read(self, hints: Hints) -> list[str]:
        """Reads the files, and returns a name for each matrix."""
        reading = Reading("links", hints.sheet, hints.decimal, columns=_columns(hints, "network"))
        network = InputFile.read(self.file)
        self.source = self.demands = read_file(network, reading)
        if not self.source.links:
            raise InputError("it lists no links; give a traffic matrix with --traffic", str(self.file))
        reading = Reading("demands", hints.traffic_sheet, hints.decimal, columns=_columns(hints, "traffic"))
        times = []
        for number, file in enumerate(self.matrices or [network]):
            matrix = read_file(file, reading) if self.matrices else self.source
            self.demands = self.demands if number else matrix
            times += matrix.times or [file.path.stem]
        files = {"network": self.source, "traffic": self.demands}
        for key, heading in hints.columns:
            part, _, key = key.rpartition(".")
            meant = (files[name] for name in files if part in ("", name) and key in _KEYS[name])
            require_columns(((key, heading),), *meant)
        return times

    def _guess_units(self) -> None:
        """Plain numbers count Mbit/s, unless that makes the network absurdly full or empty."""
        units = self.file_units
        if _is_plain(self.source, self.capacities):
            units["network"] = Rate(1) if median_low(self.capacities) >= _BITS_FROM else DEFAULT_UNIT
        if not self.in_erlangs and _is_plain(self.demands, (row.amount for row in self.demands.demands)):
            units["traffic"] = DEFAULT_UNIT
        self._size_up()
        if not (units and self.capacities and self.demands.demands) or self.in_erlangs:
            return
        part = "traffic" if "traffic" in units else "network"
        least, most = _POSSIBLE if len(units) == 2 else _LIKELY
        while self.utilisation and not least <= self.utilisation <= most:
            step = 1e-3 if self.utilisation > most else 1e3
            if not 1 <= (unit := units[part] * step if part == "traffic" else units[part] / step) <= 1e9:
                break
            units[part] = Rate(round(unit))
            self.utilisation = self.utilisation * step
        if part == "network":
            self._size_up()

    def _rates(self) -> list[float]:
        plain = self.file_units.get("network") or self.source.unit or DEFAULT_UNIT
        return [Units(1).of(capacity, plain) for capacity in self.capacities]

    def _size_up(self) -> None:
        rates = self._rates()
        self.unit = Rate(1e3 if any(rate % DEFAULT_UNIT for rate in rates) else DEFAULT_UNIT)
        self.typical = max(1, int(median_low(rates) / self.unit)) if rates else 1000
        self.utilisation = self._measure() if self.demands.demands else _UTILISATION

    def _count_finely(self, widest: float) -> None:
        """An LSP holds whole units, so they must be small enough that rounding demands up wastes next
        to nothing."""
        plain = self.file_units.get("traffic") or self.demands.unit or DEFAULT_UNIT
        rates = [Units(1).of(row.amount, plain) for row in self.demands.demands]
        while (
            self.unit > 1
            and widest / self.unit < 1e8
            and sum(-rate % self.unit for rate in rates) > 1e-5 * sum(rates)
        ):
            self.unit, self.typical = Rate(self.unit / 1000), self.typical * 1000

    def _measure(self) -> float:
        """The utilisation as the files stand. A wide class keeps large volumes within the load limit."""
        width = int(DEFAULT_UNIT / self.unit) if self.in_erlangs else 10**11
        said = {
            part: {key: value for key, value in self.options[part].items() if value} for part in self.options
        }
        for part, unit in self.file_units.items():
            said[part]["file_unit"] = str(unit)
        if self.forecast:
            said["traffic"]["period"] = "largest"
        origin = {"file": [file.path for file in self.matrices]} if self.matrices else {"from_network": True}
        data: dict[str, Any] = {
            "network": {
                "file": self.file,
                "unit": str(self.unit),
                "direction": self.direction,
                "default_capacity": self.typical,
                **said["network"],
            },
            "classes": [{"name": name, "bandwidth": width} for name in self.class_names or ["trial"]],
            "traffic": {**origin, **said["traffic"]},
        }
        found = resolve(Document(data))
        network = Network(found.direction, found.nodes, found.links, self.source, Units(None), {}, {})
        return reachability.utilisation(network, found.classes, found.aggregates)

    def _options(self, part: str, guessed: list[str]) -> list[str]:
        """One unit for both files does not change what fits, so it is in doubt only if the load is odd."""
        lines = [f"  {key}: {_quoted(value)}" for key, value in self.options[part].items() if value]
        if part == "traffic" and self.forecast:
            lines.append(_noted("  period: largest", "ASSUMED: plan for the most traffic; or name a period"))
        if unit := self.file_units.get(part):
            lines.append(_noted(f"  file_unit: {unit}", "ASSUMED: what the file's plain numbers count"))
            compared = self.capacities and self.demands.demands and not self.in_erlangs
            alike = self.file_units.get("network") == self.file_units.get("traffic")
            if compared and not (alike and _LIKELY[0] <= self.utilisation <= _LIKELY[1]):
                guessed = ["file_unit", *guessed]
        if guessed:
            lines.append(_noted(f"  guessed: [{', '.join(guessed)}]", "every run warns of these"))
        return lines

    def _path(self, path: Path) -> str:
        """Relative if the file is near the scenario, so that the two can be moved together."""
        whole = path.resolve()
        if self.folder and whole.is_relative_to(self.folder.resolve().parent):
            return _quoted(Path(os.path.relpath(whole, self.folder.resolve())).as_posix())
        return _quoted(whole.as_posix())

    def text(self) -> str:
        head = ["# Each line marked ASSUMED is a choice that your files did not make. Check them"]
        head += [
            "# before you rely on the result; `xfg check` shows what is read.",
            "version: 1",
            f"name: {_quoted(self.file.stem)}",
            "seed: 1",
        ]
        market = [
            "market:",
            _noted("  mechanism: clearing", "finds the best plan; xfg trades one lot a round"),
        ]
        sections = head, self._network(), self._classes(), self._traffic(), market, self._live()
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _network(self) -> list[str]:
        source = self.source
        lines = [
            "network:",
            _noted(
                f"  file: {self._path(self.file)}", f"read as {source.format}, {len(source.links):,} links"
            ),
            _noted(f"  direction: {self.direction}", self.why_direction),
            _noted(f"  unit: {self.unit}", "what bandwidth is counted in below"),
        ]
        if self.missing:
            how = "the median of the others" if self.missing < len(source.links) else "a round number"
            how = f"about {_UTILISATION:.0%} full with this traffic" if self.sized_to_traffic else how
            lines.append(
                _noted(
                    f"  default_capacity: {self.typical}",
                    f"ASSUMED for {self.missing:,} link(s) that have none: {how}",
                )
            )
            if any(link.modules for link in source.links):
                lines.append(
                    _noted("  # module: smallest", "or give them their smallest or largest SNDlib module")
                )
        return lines + self._options("network", ["default_capacity"] if self.missing else [])

    def _classes(self) -> list[str]:
        if self.steady:
            rows = [
                f"  - {{name: {_quoted(name)}, valuation: fixed, revenue: 1}}"
                for name in self.class_names or ["traffic"]
            ]
            return [
                _noted("classes:", "ASSUMED: steady traffic, earning 1 a unit; --calls drafts random calls"),
                *rows,
            ]
        lines = [
            _noted("classes:", f"ASSUMED: a connection takes {self.width:,} unit(s), and earns 1 for each")
        ]
        holding = ", holding_time: 0.05" if self.periods > 1 else ""
        for name in self.class_names or ["connections"]:
            lines.append(
                f"  - {{name: {_quoted(name)}, bandwidth: {self.width}, revenue: {self.width}{holding}}}"
            )
        return lines

    def _traffic(self) -> list[str]:
        target = f"utilisation: {_UTILISATION}"
        if not (self.matrices or self.demands.demands):
            many = len(self.source.nodes or self.source.links) ** 2 / 2 > 2 * _MOST_PAIRS
            sample = [
                _noted(f"    sample: {_MOST_PAIRS}", "ASSUMED: only this many pairs, to keep the run short")
            ]
            return [
                "traffic:",
                _noted("  gravity:", "ASSUMED: the file has no demands, so they are made up"),
                _noted("    weights: capacity", "in proportion to the capacity at both ends"),
                *(sample if many else ()),
                _noted(f"  {target}", "ASSUMED: the share of all capacity that they would fill"),
                _noted("  guessed: [gravity]", "every run warns of these"),
            ]
        names = [self._path(path) for path in self.given]
        origin = (
            "from_network: true"
            if not names
            else f"file: {names[0] if len(names) == 1 else '[' + ', '.join(names) + ']'}"
        )
        meaning = (
            "loads in erlangs"
            if self.in_erlangs
            else "measured volumes"
            if self.steady
            else "ASSUMED to be volumes: load = volume ÷ class bandwidth"
        )
        filled = _UTILISATION if self.sized_to_traffic else self.utilisation
        return [
            "traffic:",
            _noted(f"  {origin}", meaning),
            *self._options("traffic", []),
            _noted(f"  # {target}", f"would scale them; as they are they need {filled:.0%} of all capacity"),
        ]

    def _live(self) -> list[str]:
        if self.periods < 2:
            return []
        return [
            "live:",
            _noted("  policy: periodic", "ASSUMED: the market reopens; or static, continuous, shared"),
            _noted(
                "  matrices: {every: 1}", "ASSUMED: each matrix lasts 1 unit of time, or 20 holding times"
            ),
            f"  duration: {self.periods}",
        ]
