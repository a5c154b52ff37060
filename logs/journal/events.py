"""The log's version, its events and its failure."""

from typing import Any

from ...scenarios.errors import LocatedError

VERSION = 4

Event = dict[str, Any]
AggregateKey = tuple[str, str, str]
Route = tuple[str, ...]


class AuditError(LocatedError):
    """A log that is not a true record of a run."""


def aggregate_of(row: Event) -> AggregateKey:
    return row["from"], row["to"], row["class"]
