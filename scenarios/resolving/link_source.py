"""Reads a network's raw links from the one source that its section names: rows, a file, a graph and so on."""

from dataclasses import dataclass
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..importers.python_data import GraphSnapshot
from ..importers.source import RawLink, ReadOptions, Source
from ..schema.scenario_file import LinkRow, NetworkSection
from ..text.document import Document, Place
from ..text.rates import Rate

_SOURCE_KEYS = ("links", "file", "topohub", "generate", "graph")
"""The keys of `network` that can supply the links. The schema makes sure that exactly one is given."""


class WrittenLink(NamedTuple):
    """One link that a scenario file lists in `network.links`, with the row that it comes from.

    A row with a `count` creates that many parallel links, each with its own `WrittenLink`.
    """

    row_index: int
    row: LinkRow
    number: int | None
    """Which of a row's `count` parallel links this is, from 1, or None if the row has no `count`."""

    @property
    def id(self) -> str | None:
        """The link's id, or None if its row in the scenario file gives none.

        If the row creates several parallel links, each adds its number to the row's id, as in "s2".
        """
        return self.row.id and f"{self.row.id}{self.number or ''}"

    def raw(self) -> RawLink:
        """Return the link as a `RawLink`, the form in which links are read from network files.

        If its row gives no capacity but lists a cost for each unit, the list's length is the capacity.
        """
        row = self.row
        capacity = row.capacity
        if capacity is None and isinstance(row.costs, list):
            capacity = len(row.costs)
        return RawLink(row.source, row.target, capacity, self.id, metric=row.metric, circuit=row.circuit)


@dataclass(frozen=True)
class LinkSource:
    """A network's raw links, with all that is needed to point an error or a warning at them."""

    spec: NetworkSection
    source: Source
    written: list[WrittenLink]
    """The row of the scenario file's `network.links` that each link comes from, in the order of the links.

    It is empty if the links are imported or generated.
    """
    document: Document
    place: Place
    """Where the scenario names the source of its links, such as ("network", "file")."""

    def fault(self, index: int, cause: str) -> InputError:
        """Return an error that points at the line of the link with this index in `source.links`."""
        if self.source.file:
            return InputError(cause, self.source.file, self.source.links[index].line)
        row_index = self.written[index].row_index if self.written else index
        return self.document.fault((*self.place, row_index), cause)

    def warn(self, warning: str) -> None:
        """Add a warning to the scenario, at the line that lists the network's links or names their source."""
        self.document.warn(self.place, warning)


def read_links(spec: NetworkSection, document: Document) -> LinkSource:
    """Read the links that a `network` section lists or names, and pass on any notes and warnings."""
    key = next(key for key in _SOURCE_KEYS if getattr(spec, key) is not None)
    place = ("network", key)
    written = _written_links(spec, document)
    try:
        source = _read_source(spec, written, document)
    except InputError as error:
        raise (error if error.file else document.fault(place, error.cause)) from None

    source.unit = spec.file_unit or source.unit
    source.report_to(document, f"{len(source.links):,} links")
    if spec.file_unit:
        _check_file_unit(spec, source, document)
    return LinkSource(spec, source, written, document, place)


def warn_of_guess(document: Document, place: tuple[str, str], guess: str) -> None:
    """Warn the user to check a setting whose value `xfg new` guessed when it drafted the scenario file."""
    document.warn(place, f"{guess}; check {'.'.join(place)}, then take it out of `guessed`")


def _written_links(spec: NetworkSection, document: Document) -> list[WrittenLink]:
    """Return the links of `network.links`, with each row that has a `count` repeated that many times."""
    links: list[WrittenLink] = []
    for index, row in enumerate(spec.links or ()):
        if not row.count:
            links.append(WrittenLink(index, row, None))
            continue
        links += [WrittenLink(index, row, number) for number in range(1, row.count + 1)]
        if len(links) > limits.LINKS:
            cause = f"this makes {len(links):,} links; the limit is {limits.LINKS:,}"
            raise document.fault(("network", "links", index), cause)
    return links


def _read_source(spec: NetworkSection, written: list[WrittenLink], document: Document) -> Source:
    # The generator and the importers are slow to import, so only a scenario that needs them does so.
    if written:
        return Source(links=[link.raw() for link in written])
    if spec.generate:
        from ..generators.backbone import generate

        return generate(spec.generate)
    from ..importers import node_link
    from ..importers.recognition import read_file, require_columns

    if spec.file:
        file = document.input_file(("network", "file"), spec.file)
        columns = spec.columns.named() if spec.columns else ()
        has_default_capacity = spec.default_capacity is not None
        reading = ReadOptions(
            "links", spec.sheet, spec.decimal, columns=columns, has_default_capacity=has_default_capacity
        )
        source = read_file(file, reading)
        require_columns(columns, source)
        return source
    if spec.topohub:
        return node_link.from_topohub(spec.topohub)
    if not isinstance(spec.graph, GraphSnapshot):
        raise InputError("graph must be a networkx graph")
    return spec.graph.source()


def _check_file_unit(spec: NetworkSection, source: Source, document: Document) -> None:
    """Warn if `network.file_unit`, the bit rate assumed for a network file's bare numbers, is doubtful.

    It is if every number has its own unit, or if `xfg new` only guessed the setting.
    """
    place = ("network", "file_unit")
    capacities = [link.capacity for link in source.links if link.capacity]
    amounts = capacities + [demand.amount for demand in source.demands]
    if capacities and all(isinstance(amount, Rate) for amount in amounts):
        document.warn(place, "network.file_unit is not used: every capacity has a unit")
    elif "file_unit" in spec.guessed:
        guess = f"capacities{source.under('value')} have no unit, and are taken to count {spec.file_unit}"
        warn_of_guess(document, place, guess)
