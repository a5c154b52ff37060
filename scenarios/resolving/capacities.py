"""Gives each of a network's raw links a capacity in whole bandwidth units, filling in any that is missing."""

import math
from collections import Counter

from .. import limits
from ..errors import listing
from ..importers.source import RawLink
from ..text.rates import Rate, Units
from .link_source import LinkSource, warn_of_guess

_DEFAULT_CAPACITY = "network.default_capacity"


def resolve_capacities(rows: dict[int, RawLink], origin: LinkSource, units: Units) -> dict[int, int]:
    """Return each link's capacity, rounded down to whole bandwidth units, with defaults for any missing.

    `rows` and the result are both keyed by the link's position in the list that was read.
    """
    capacities = {}
    fallbacks_used = Counter[str]()
    rounded_names = []
    emptied_count = 0
    for index, row in rows.items():
        name = row.id or f"{row.source}-{row.target}"
        capacity, fallback = _unrounded_capacity(row, origin, units)
        if capacity is None:
            raise origin.fault(index, f"link {name}: {_why_no_capacity(row, rows, origin)}")
        if capacity > limits.CAPACITY:
            cause = f"capacity is {capacity:.4g} units; the limit is {limits.CAPACITY:,}"
            raise origin.fault(index, f"link {name}: {cause}")

        capacities[index] = math.floor(capacity)
        if fallback:
            fallbacks_used[fallback] += 1
        if capacity % 1:
            rounded_names.append(name)
        if 0 < capacity < 1:
            emptied_count += 1

    _report_fallbacks(fallbacks_used, origin, units)
    if rounded_names:
        of_unit = f" of {Rate(units.unit)}" if units.used else ""
        names = listing(rounded_names)
        origin.warn(f"rounded {len(rounded_names):,} capacities down to whole units{of_unit}: {names}")
    if emptied_count:
        origin.warn(f"{emptied_count:,} link(s) are left with no capacity; set a smaller network.unit")
    return capacities


def _unrounded_capacity(row: RawLink, origin: LinkSource, units: Units) -> tuple[float | None, str | None]:
    """Return a link's capacity in bandwidth units, and words for the default that supplied it, if one did.

    A link that is down has 0. The capacity is None if the link gives none and no default applies.
    """
    spec = origin.spec
    if row.down:
        return 0, None
    if row.capacity is not None:
        return units.convert(row.capacity, origin.source.unit), None
    if spec.module and row.modules:
        module = min(row.modules) if spec.module == "smallest" else max(row.modules)
        return units.convert(module, origin.source.unit), f"their {spec.module} module"
    if spec.default_capacity is not None:
        return units.convert(spec.default_capacity), _DEFAULT_CAPACITY
    return None, None


def _why_no_capacity(row: RawLink, rows: dict[int, RawLink], origin: LinkSource) -> str:
    """Return the cause and the cure for the error about a link that has no capacity."""
    missing = sum(other.capacity is None for other in rows.values())
    cure = "set network.default_capacity"
    if origin.written:
        cure = f"give it one, or {cure}"
    if row.modules:
        cure += ", or network.module to smallest or largest"
    return f"it has no capacity ({missing} of {len(rows)} have none); {cure}"


def _report_fallbacks(fallbacks_used: Counter[str], origin: LinkSource, units: Units) -> None:
    """Tell the user how many links without a capacity took each kind of default.

    Also warn if some took a `network.default_capacity` that `xfg new` only guessed.
    """
    for fallback, count in fallbacks_used.items():
        origin.document.assume(f"{count:,} link(s) without a capacity take {fallback}")

    defaulted = fallbacks_used[_DEFAULT_CAPACITY]
    if defaulted and "default_capacity" in origin.spec.guessed:
        rate = Rate(units.convert(origin.spec.default_capacity or 0) * units.unit)
        under = origin.source.under("value")
        guess = f"{defaulted:,} link(s) have no capacity{under}, and are given a made-up {rate}"
        warn_of_guess(origin.document, ("network", "default_capacity"), guess)
