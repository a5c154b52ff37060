"""Reads the network and traffic files from which a scenario is drafted, following the user's hints."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, suggestion
from ..importers.recognition import read_file, require_columns
from ..importers.source import NamedColumns, ReadOptions, Source
from ..schema.scenario_file import NetworkColumns, TrafficColumns
from ..text.document import Document
from ..text.input_files import InputFile

_COLUMN_KEYS = {"network": NetworkColumns.known_keys(), "traffic": TrafficColumns.known_keys()}
"""What a user may say that a table's column holds, such as `capacity`, for `network` and `traffic` files."""


class Hints(NamedTuple):
    """Hints are what a user tells `xfg new` about files that could be read in several ways."""

    decimal: str | None = None
    """The files' decimal mark, "." or ",", or None to infer it."""
    sheet: str | None = None
    """The name of the workbook's sheet that holds the links."""
    traffic_sheet: str | None = None
    """The name of the workbook's sheet that holds the demands."""
    calls: bool = False
    """Whether volumes stand for random calls, rather than for steady traffic."""
    columns: NamedColumns = ()
    """The table columns that the user picks, as pairs such as ``("capacity", "Port Size")``.

    A key may start with `network.` or `traffic.`. If it does not, it applies to each file with that heading.
    """


@dataclass
class DraftInputs:
    """These are the user's network and traffic files, from which `xfg new` drafts a scenario."""

    hints: Hints
    network_file: Path
    traffic_paths: list[Path]
    """The traffic's files, folders or patterns, as the user gave them. It is empty if there are none."""
    traffic_files: list[Path]
    """Every traffic file, with folders and patterns expanded."""
    network: Source
    """The contents of the network file."""
    traffic: Source
    """The contents of the first traffic file, or of the network file if there is no traffic file."""
    matrix_names: list[str]
    """The name of each traffic matrix in all the files: its time, or else its file's name."""

    @cached_property
    def capacities(self) -> list[float]:
        """The capacities of the links that have one above 0, as the network file gives them."""
        return [link.capacity for link in self.network.links if link.capacity]

    @cached_property
    def in_erlangs(self) -> bool:
        """Whether any demand is a load in erlangs, rather than a volume."""
        return any(demand.erlangs for demand in self.traffic.demands)

    @property
    def has_demands(self) -> bool:
        return bool(self.traffic.demands)

    @property
    def can_compare_units(self) -> bool:
        """Whether the files give capacities and traffic volumes, whose ratio would expose a wrong unit."""
        return bool(self.capacities) and self.has_demands and not self.in_erlangs


def read_inputs(network_file: Path, traffic_paths: list[Path], hints: Hints) -> DraftInputs:
    """Check the user's hints, and read the network and all the traffic. Raise `InputError` for any fault."""
    _check_hints(hints)
    network_columns = _columns_for("network", hints)
    traffic_columns = _columns_for("traffic", hints)
    has_traffic_hints = hints.traffic_sheet or set(traffic_columns) - set(network_columns)
    if has_traffic_hints and not traffic_paths:
        traffic_paths = [network_file]

    traffic_files = Document(None).input_files((), [str(path) for path in traffic_paths])
    network_options = ReadOptions("links", hints.sheet, hints.decimal, columns=network_columns)
    network = read_file(InputFile.read(network_file), network_options)
    if not network.links:
        raise InputError("it lists no links; give a traffic matrix with --traffic", str(network_file))

    # Every traffic file is read, so that a fault shows now, but only the first is kept.
    traffic = network
    matrix_names = []
    traffic_options = ReadOptions("demands", hints.traffic_sheet, hints.decimal, columns=traffic_columns)
    for index, file in enumerate(traffic_files):
        source = read_file(file, traffic_options)
        matrix_names += source.times or [file.path.stem]
        if index == 0:
            traffic = source
    if not traffic_files:
        matrix_names += network.times or [network_file.stem]

    _require_named_columns(hints, {"network": network, "traffic": traffic})
    paths = [file.path for file in traffic_files]
    return DraftInputs(hints, network_file, traffic_paths, paths, network, traffic, matrix_names)


def _check_hints(hints: Hints) -> None:
    """Raise `InputError` if the `--decimal` or a `--column` option of `xfg new` is not valid."""
    if hints.decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {hints.decimal}; give . or ,")
    bare_keys = [key for keys in _COLUMN_KEYS.values() for key in keys]
    dotted_keys = [f"{section}.{key}" for section, keys in _COLUMN_KEYS.items() for key in keys]
    for key, _ in hints.columns:
        known_keys = dotted_keys if "." in key else bare_keys
        if key not in known_keys:
            raise InputError(f"--column: there is no key `{key}`; {suggestion(key, known_keys)}")


def _columns_for(section: str, hints: Hints) -> NamedColumns:
    """Return the user's `--column` choices that may apply to the `network` or to the `traffic` file."""
    columns = ((key.removeprefix(f"{section}."), heading) for key, heading in hints.columns)
    return tuple((key, heading) for key, heading in columns if key in _COLUMN_KEYS[section])


def _require_named_columns(hints: Hints, sources: dict[str, Source]) -> None:
    """Raise `InputError` unless each heading given with `--column` is in a file that it may apply to.

    `sources` holds the contents of the `network` and the `traffic` file.
    """
    for full_key, heading in hints.columns:
        prefix, _, key = full_key.rpartition(".")
        meant_for = [
            source
            for section, source in sources.items()
            if prefix in ("", section) and key in _COLUMN_KEYS[section]
        ]
        require_columns(((key, heading),), *meant_for)
