"""The types that describe a transaction log's events, and the error that a wrong log raises."""

from typing import Any

from ...scenarios.errors import LocatedError

VERSION = 5
"""The version of the log format that this release writes. Logs of all earlier versions can still be read."""

Event = dict[str, Any]
"""One line of the transaction log, or a part of one. docs/reference/formats.md lists each event's fields."""
AggregateKey = tuple[str, str, str]
"""An aggregate's source node, target node and class name, which together identify it."""
Party = AggregateKey | str
"""An agent that has an account: an LSP agent by its aggregate's key, or a link agent by its link's id."""
Route = tuple[str, ...]
"""The ids of the links that an LSP or a call crosses, in order from its source."""


class AuditError(LocatedError):
    """Raised for a transaction log that is not a true record of a run.

    The log may be damaged or edited, or hold an event that breaks the market's rules. The error's text is
    `file:line: cause`.

    Attributes:
        cause: What is wrong, in words.
        file: The path of the log, or None if it is not known.
        line: The number of the first wrong line, counting from 1, or None if no one line is at fault.
    """


def aggregate_of(row: Event) -> AggregateKey:
    """Return the key of the aggregate that an event or a row names with its `from`, `to` and `class`."""
    return row["from"], row["to"], row["class"]
