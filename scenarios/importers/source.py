"""A network or its traffic as some source gave it, before the scenario's rules apply."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..errors import InputError, listing
from ..schema.value_types import clean_name, number
from ..text.document import Document
from ..text.rates import Rate, bytes_cause, means_bytes, parse_bundle
from ..text.times import in_order

PLANNED = re.compile(
    r"\b(planned|planning|proposed|future|under (construction|development)|geplant|prévue?|previst[oa])\b",
    re.IGNORECASE,
)

Named = tuple[tuple[str, str], ...]
"""Headings that a user names, each after its key, as in ``("capacity", "Port Size")``."""


class RawLink(NamedTuple):
    source: str
    target: str
    capacity: float | None
    id: str | None = None
    line: int | None = None
    modules: tuple[float, ...] = ()
    """The capacities that could be installed, in an SNDlib network."""
    metric: float | None = None
    circuit: str | None = None
    """What the file calls the link of which this may be one direction."""
    down: bool = False
    groups: tuple[str, ...] = ()
    """The risks that it shares with other links."""


class RawDemand(NamedTuple):
    source: str
    target: str
    amount: float
    traffic_class: str | None = None
    line: int | None = None
    erlangs: bool = False
    """Whether `amount` is a load rather than a volume."""
    time: str = ""
    """Which matrix of a series it belongs to."""


class Reading(NamedTuple):
    """What a scenario says about a file. Only tables need it."""

    role: Literal["links", "demands"]
    sheet: str | None = None
    decimal: str | None = None
    erlangs: bool = False
    columns: Named = ()
    has_default: bool = False
    """Whether a link can do without a capacity."""


@dataclass
class Source:
    format: str = ""
    file: str | None = None
    nodes: dict[str, tuple[float, float] | None] = field(default_factory=dict)
    links: list[RawLink] = field(default_factory=list)
    demands: list[RawDemand] = field(default_factory=list)
    directed: bool = False
    twins: Literal["parallel", "if all", "if alike", "same link"] = "parallel"
    """Whether A-B and B-A are one link, in a source that is not directed. See `twins.same_links`."""
    unit: float | None = None
    """The bit rate that its plain numbers count, if it says."""
    by_index: bool = False
    """Whether its demands name nodes by their position in the network's file."""
    times: list[str] = field(default_factory=list)
    """The times of its matrices, in order, if its demands are a series."""
    names_by_id: dict[str, str] = field(default_factory=dict)
    """In a graph, whose demands name nodes by their ids."""
    junctions: set[str] = field(default_factory=set)
    """Nodes where lines only meet, and no traffic starts or ends."""
    headings: list[str] = field(default_factory=list)
    """Those of a list of links or demands."""
    named: dict[str, str] = field(default_factory=dict)
    """Those of the reading's `columns` that it has."""
    used: dict[str, str] = field(default_factory=dict)
    """For messages: the headings, in quotes, under which it has its `value`, `class`, `time` and `id`, and
    any `unordered ends`, such as A and Z."""
    optional_classes: bool = False
    """Whether its classes may be something else, and so count only if the scenario has them all."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def order_times(self) -> None:
        """Make a series of the demands, if they name several times."""
        labels = list(dict.fromkeys(row.time for row in self.demands))
        groups, known = in_order(labels) if len(labels) > 1 else ([labels], True)
        first = {label: group[0] if len(groups) > 1 else "" for group in groups for label in group}
        if any(label != name for label, name in first.items()):
            self.demands = [row._replace(time=first[row.time]) for row in self.demands]
        if len(groups) < 2:
            return
        self.times = [group[0] for group in groups]
        self.notes.append(f"its times make {len(groups):,} matrices of equal weight: {listing(self.times)}")
        if not known and not any(map(str.isdigit, "".join(labels))):
            self.notes.append("its times are taken in the order listed")
        elif not known:
            self.warnings.append(
                "the order of its times is not clear, so they are taken as listed; "
                "write them as 2026-03-02 18:00 to have them sorted"
            )
        if len({(*row[:2], row.traffic_class) for row in self.demands}) == len(self.demands):
            self.warnings.append(
                "no demand is given for more than one of its times, and each counts as 0 at the others; "
                "remove the times if this is one matrix"
            )

    def warn_of_planned(self, links: list[str]) -> None:
        if links:
            self.warnings.append(
                f"{len(links):,} link(s) are marked as planned, and are used as if built: {listing(links)}"
            )

    def under(self, meaning: str) -> str:
        """Where it holds something, as the end of a phrase."""
        return f" under {self.used[meaning]}" if self.used.get(meaning) else ""

    def report_to(self, document: Document, contents: str) -> None:
        """Pass on what reading this source had to say."""
        document.warnings += [warning for warning in self.warnings if warning not in document.warnings]
        if self.file:
            unit = f", in {Rate(self.unit)}" if self.unit else ""
            document.read_files.append(f"{self.file} as {self.format}: {contents}{unit}")
            for note in self.notes:
                document.assume(f"{self.file}: {note}")


def unique_names(labels: dict[Any, Any]) -> dict[Any, str]:
    """A name for each node id: its label, with ``#id`` added where labels repeat."""
    names = {id: clean_name("" if label is None else label) or clean_name(id) for id, label in labels.items()}
    counts = Counter(names.values())
    names = {
        id: f"{name}#{clean_name(id)}" if counts[name] > 1 or not name else name for id, name in names.items()
    }
    if len(set(names.values())) < len(names):
        raise InputError(f"two nodes are both named {Counter(names.values()).most_common(1)[0][0]}")
    return names


def position(x: Any, y: Any) -> tuple[float, float] | None:
    try:
        place = float(x), float(y)
    except TypeError, ValueError, OverflowError:
        return None
    return place if all(abs(value) < 1e15 for value in place) else None


def amount(value: Any, what: str, line: int | None, decimal: str | None = ".") -> float:
    """A capacity or a demand from a file. `what` names it in the error."""
    try:
        result = parse_bundle(value, decimal) if isinstance(value, str) else number(value)
    except ValueError:
        result = math.nan
    if not 0 <= result < math.inf:
        shown = "empty" if value in ("", None) else str(value)[:40]
        if means_bytes(unit := shown.lstrip("0123456789.,x× ")):
            raise InputError(f"{what} is {shown}: {bytes_cause(unit)}", line=line)
        raise InputError(
            f"{what} is {shown}; give a number of 0 or more, or a rate such as 10 Gbit/s", line=line
        )
    return result


def metric(text: str | None, link: str, line: int | None, decimal: str | None = None) -> float | None:
    """A link's routing metric, if it has one."""
    if not text or text in "-–":
        return None
    if not 0 <= (value := number(text, decimal)) < 1e15:
        raise InputError(f"link {link}: its metric is {text[:40]}; give a number of 0 or more", line=line)
    return value
