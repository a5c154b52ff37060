"""Defines what every importer returns: nodes, links and demands as given, before a scenario's rules apply."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..errors import listing
from ..text.document import Document
from ..text.rates import Rate
from ..text.times import in_time_order

NamedColumns = tuple[tuple[str, str], ...]
"""The table columns that a user picks, each as what it holds and its heading: ``("capacity", "Size")``."""


class RawLink(NamedTuple):
    """A raw link is a link as its file gave it, before units, defaults and the network's direction apply."""

    source: str
    target: str
    capacity: float | None
    """The link's capacity: a `Rate` if it has a unit, a plain number if not, and None if it is missing."""
    id: str | None = None
    line: int | None = None
    """The line of the file on which the link stands, for messages."""
    modules: tuple[float, ...] = ()
    """The capacities that could be installed on the link, in an SNDlib network."""
    metric: float | None = None
    """The link's routing metric, such as its OSPF cost."""
    circuit: str | None = None
    """The file's name for the two-way circuit of which this link may be one direction."""
    down: bool = False
    """Whether the file says that the link is out of service."""
    groups: tuple[str, ...] = ()
    """The names of the link's shared-risk groups, whose links fail together."""

    @property
    def ends(self) -> tuple[str, str]:
        return self.source, self.target


class RawDemand(NamedTuple):
    """A raw demand is the traffic from one node to another as its file gave it, before any units apply."""

    source: str
    target: str
    amount: float
    """The demand's size: a `Rate`, a plain volume, or a load if `erlangs` is set."""
    traffic_class: str | None = None
    line: int | None = None
    """The line of the file on which the demand stands, for messages."""
    erlangs: bool = False
    """Whether the demand's `amount` is a load in erlangs rather than a volume."""
    time: str = ""
    """The label of the traffic matrix that the demand belongs to, if its file holds a series of them."""


class ReadOptions(NamedTuple):
    """These options hold what a scenario says about how to read a file. Only tables need them."""

    role: Literal["links", "demands"]
    """What the file is read for, since a table could hold either links or demands."""
    sheet: str | None = None
    """The name of the workbook's sheet to read, or None to let the importer choose."""
    decimal: str | None = None
    """The file's decimal mark, or None to infer it from the numbers."""
    erlangs: bool = False
    """Whether the scenario says that plain numbers are loads in erlangs, whatever their heading says."""
    columns: NamedColumns = ()
    """The table columns that the user picked, as pairs such as ``("capacity", "Port Size")``."""
    has_default_capacity: bool = False
    """Whether the scenario has a `default_capacity`, so that a link can do without its own."""


@dataclass
class Source:
    """A source holds the nodes, links and demands of one file, graph or generator, with any warnings."""

    format: str = ""
    """The name of the format for messages, such as "GML" or "a link list with the columns ..."."""
    file: str | None = None
    """The name of the file that was read, or None if the source is not a file."""
    nodes: dict[str, tuple[float, float] | None] = field(default_factory=dict)
    """Each listed node's x and y position, or None, by name. Links may end at further nodes."""
    links: list[RawLink] = field(default_factory=list)
    demands: list[RawDemand] = field(default_factory=list)
    directed: bool = False
    """Whether the source says that its links are one-way."""
    opposite_rows: Literal["parallel", "if all", "if alike", "same link"] = "parallel"
    """The rule for whether an undirected file's rows A-B and B-A are one link or two parallel links.

    They are never one link under "parallel", and always under "same link". Under "if all" they are if every
    row has an opposite of the same capacity. Under "if alike" they also are if they name the same circuit,
    or if either names none and their capacities are equal.
    """
    unit: float | None = None
    """The bit rate, in bit/s, that 1 stands for in the file's bare numbers, if the file states one."""
    by_index: bool = False
    """Whether the demands name nodes by their position in the network's file, as REPETITA's do."""
    times: list[str] = field(default_factory=list)
    """The labels of the traffic matrices in order of time, if the demands are a series of several."""
    names_by_id: dict[str, str] = field(default_factory=dict)
    """The name of each node of a graph, by the id with which the graph's edges and demands refer to it."""
    junctions: set[str] = field(default_factory=set)
    """The names of the nodes where lines only meet, and no traffic starts or ends."""
    headings: list[str] = field(default_factory=list)
    """The headings of all columns, if the source is a table with a row for each link or demand."""
    named_columns: dict[str, str] = field(default_factory=dict)
    """The column headings that the user picked and the table has, by what they hold, such as `capacity`."""
    quoted_headings: dict[str, str] = field(default_factory=dict)
    """The headings of the columns that were read, quoted for messages, by what the columns hold.

    The keys are `value`, `class`, `time`, `id`, and `unordered ends` for ends such as A and Z.
    """
    optional_classes: bool = False
    """Whether the table's labels that were read as traffic classes might be something else.

    If so, they are used only if the scenario defines a class for every one of them.
    """
    notes: list[str] = field(default_factory=list)
    """The assumptions that the importer made, which `xfg check` shows."""
    warnings: list[str] = field(default_factory=list)
    """The importer's warnings, which every run shows."""

    def amounts(self) -> list[float]:
        """Return all the capacities and demands that are given and are not 0."""
        capacities = [link.capacity for link in self.links if link.capacity]
        return capacities + [demand.amount for demand in self.demands if demand.amount]

    def order_times(self) -> None:
        """Sort the time labels of the imported demands into `times`, if they form several traffic matrices.

        Each demand's time becomes the first spelling of that time, or is cleared if there is only one.
        """
        labels = list(dict.fromkeys(demand.time for demand in self.demands))
        spellings, is_certain = in_time_order(labels) if len(labels) > 1 else ([labels], True)
        is_series = len(spellings) > 1
        new_labels = {label: group[0] if is_series else "" for group in spellings for label in group}
        if any(label != new_label for label, new_label in new_labels.items()):
            self.demands = [demand._replace(time=new_labels[demand.time]) for demand in self.demands]
        if not is_series:
            return

        self.times = [group[0] for group in spellings]
        self.notes.append(
            f"its times make {len(spellings):,} matrices of equal weight: {listing(self.times)}"
        )
        if not is_certain:
            self._report_unsorted_times(labels)
        aggregates = {(demand.source, demand.target, demand.traffic_class) for demand in self.demands}
        if len(aggregates) == len(self.demands):
            self.warnings.append(
                "no demand is given for more than one of its times, and each counts as 0 at the others; "
                "remove the times if this is one matrix"
            )

    def _report_unsorted_times(self, labels: list[str]) -> None:
        """Tell the user that the traffic matrices' time labels could not be sorted, and stay as listed.

        This is a warning if any label has a digit. Labels in words, such as `Busy hour`, get only a note.
        """
        if any(map(str.isdigit, "".join(labels))):
            self.warnings.append(
                "the order of its times is not clear, so they are taken as listed; "
                "write them as 2026-03-02 18:00 to have them sorted"
            )
        else:
            self.notes.append("its times are taken in the order listed")

    def under(self, meaning: str) -> str:
        """Return a phrase for a message, such as " under `Speed`", naming the columns read as `meaning`.

        The phrase is empty if there are no such columns.

        `meaning` is one of the keys of `quoted_headings`.
        """
        headings = self.quoted_headings.get(meaning)
        return f" under {headings}" if headings else ""

    def report_to(self, document: Document, contents: str) -> None:
        """Add the warnings and assumptions from importing a file to the scenario's `document`.

        `contents` sums up what was read, as in "12 links".
        """
        document.warnings += [warning for warning in self.warnings if warning not in document.warnings]
        if self.file:
            unit = f", in {Rate(self.unit)}" if self.unit else ""
            document.read_files.append(f"{self.file} as {self.format}: {contents}{unit}")
            for note in self.notes:
                document.assume(f"{self.file}: {note}")
