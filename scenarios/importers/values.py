"""Reads and checks the single values that all formats hold: amounts, metrics, positions and node names."""

import math
from collections import Counter
from typing import Any

from ..errors import InputError
from ..schema.value_types import clean_name, number
from ..text.rates import bytes_message, means_bytes, parse_bundle

_TOO_LARGE = 1e15
"""Metrics and coordinates must stay under this size, up to which a float holds whole numbers exactly."""


def checked_amount(value: Any, what: str, line: int | None, decimal: str | None = ".") -> float:
    """Return a file's capacity or demand as a number, or as a `Rate` if it has a unit.

    Raise `InputError` unless it is finite and at least 0. `what` names the value in that error.
    """
    try:
        amount = parse_bundle(value, decimal) if isinstance(value, str) else number(value)
    except ValueError:
        amount = math.nan
    if 0 <= amount < math.inf:
        return amount

    shown = "empty" if value in ("", None) else str(value)[:40]
    unit = shown.lstrip("0123456789.,x× ")
    if means_bytes(unit):
        raise InputError(f"{what} is {shown}: {bytes_message(unit)}", line=line)
    raise InputError(f"{what} is {shown}; give a number of 0 or more, or a rate such as 10 Gbit/s", line=line)


def checked_metric(text: str | None, link: str, line: int | None, decimal: str | None = None) -> float | None:
    """Return a link's routing metric, or None if the text is empty or a dash. `link` is for the error."""
    if not text or text in "-–":
        return None
    metric = number(text, decimal)
    if not 0 <= metric < _TOO_LARGE:
        raise InputError(f"link {link}: its metric is {text[:40]}; give a number of 0 or more", line=line)
    return metric


def position(x: Any, y: Any) -> tuple[float, float] | None:
    """Return a node's coordinates as floats, or None unless both are finite numbers of a sensible size."""
    try:
        coordinates = float(x), float(y)
    except TypeError, ValueError, OverflowError:
        return None
    return coordinates if all(abs(value) < _TOO_LARGE for value in coordinates) else None


def unique_names(labels: dict[Any, Any]) -> dict[Any, str]:
    """Return a distinct name for each node, by id, given the nodes' labels by id.

    A node is named by its label, or by its id if it has none. Names that repeat get ``#id`` added.
    """
    names = {}
    for node_id, label in labels.items():
        name = "" if label is None else clean_name(label)
        names[node_id] = name or clean_name(node_id)

    counts = Counter(names.values())
    for node_id, name in names.items():
        if counts[name] > 1 or not name:
            names[node_id] = f"{name}#{clean_name(node_id)}"

    if len(set(names.values())) < len(names):
        repeated_name, _ = Counter(names.values()).most_common(1)[0]
        raise InputError(f"two nodes are both named {repeated_name}")
    return names
