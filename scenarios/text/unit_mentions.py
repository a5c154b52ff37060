"""Finds the unit of a table's numbers where free text mentions it: in a heading, a title or a footnote."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

from ..errors import InputError
from .rates import PER_SECOND, PREFIX, Rate, bytes_message, means_bytes, parse_amount, parse_unit

Unit = Rate | Literal["erlangs"] | None
"""This type is the unit of a table's bare numbers: a bit rate, erlangs, or None if it is not known."""

_PER_TIME = (
    rf"(?:{PER_SECOND}(?![a-z])|(?: ?/ ?| per )(?:h|hr|hour|min|minute|d|day|week|month|year|\d+ ?min))"
)
"""This piece of a pattern matches `per second`, and also longer times, so that `Gbit/day` can be refused."""

_CLEAR_UNIT = (
    rf"(?:(?:(?<![a-z])|(?-i:(?=[KMGT])))(?:{PREFIX})[ -]?(?:bits?|bytes?|octets?){_PER_TIME}?"
    rf"|(?<![a-z])(?:bits?|b|(?:{PREFIX})[bo]){_PER_TIME}|[kmgt](?:bps|bit/s|b/s|bit)"
    rf"|(?<![a-z])(?:(?:bytes?|octets?){_PER_TIME}?|erl(?:angs?)?|(?-i:[kKMGT]b|[KMGT]iB)))(?![a-z])"
)
"""This piece of a regular expression matches an unmistakable unit, such as `Gbit/s`, `Mbps` or `erl`."""

_SHORT_UNIT = r"(?<![a-z])(?:[kmgt][bo]|gigs?|(?-i:[kKMGT]))(?![a-z])"
"""This piece of a regular expression matches a short unit such as `G` or `GB`.

It is used only where a unit is expected, as in brackets, since GB is a country too.
"""

_NUMBER = r"(?<![\w.,])(?!(?:19|20)\d\d\b)\d[\d.,]{0,20}"
"""This piece of a pattern matches a number that does not look like a year."""

_MENTION = re.compile(
    # A multiple of a unit, as in "in units of 100 Mbit/s" or "in thousands of Mbit/s".
    rf"(?:(?:units?|multiples|steps) of|unit ?[:=]|\bin|\([x×]) ?"
    rf"(?P<multiple>{_NUMBER} ?{_CLEAR_UNIT}|(?:thousands?|millions?|hundreds?) (?:of )?{_CLEAR_UNIT})"
    rf"(?= units| ?[).,;]|$)"
    # Any other rate is matched only to be skipped: "10 Gbps core" names no unit.
    rf"|(?:{_NUMBER}[x×])?(?:{_NUMBER}|(?<=[x×])\d+)[ -]?(?:{_CLEAR_UNIT})"
    # A unit by itself, as in "Gbit/s", "[G]" or "in GB".
    rf"|(?P<clear>{_CLEAR_UNIT})"
    rf"|(?:[(\[]|\b(?:in|en|em) |units? ?[:=] ?)(?P<short>{_SHORT_UNIT})(?= ?[)\].,;]|$| per (?!s))",
    re.IGNORECASE,
)
_UNIT_IN_HEADING = re.compile(rf"{_CLEAR_UNIT}|(?<=[ _/,-])(?:{_SHORT_UNIT})$", re.IGNORECASE)

_LONGEST_TEXT = 2000
"""Only this many characters of a text are searched for units, which holds a footnote and bounds the time."""


def as_unit(text: str) -> Unit:
    """Return the unit that the whole text spells, such as ``Gbps``, ``erl`` or ``64 kbit/s``, or None."""
    if text.lower() in ("e", "erl", "erlang", "erlangs"):
        return "erlangs"
    try:
        multiple = parse_amount(text.lstrip("x× "))
    except ValueError:
        return parse_unit(text)
    return multiple if isinstance(multiple, Rate) and multiple > 0 else None


def search_unit(heading: str) -> re.Match[str] | None:
    """Search a heading such as ``capacity_gbps`` for a unit. A short one such as ``G`` must come last."""
    return _UNIT_IN_HEADING.search(heading)


def unit_mentions(text: str) -> Iterator[str]:
    """Yield each unit that free text mentions, as it is written there."""
    for match in _MENTION.finditer(text[:_LONGEST_TEXT]):
        if mention := match["multiple"] or match["clear"] or match["short"]:
            yield mention


def mentions_a_unit(text: str) -> bool:
    return any(unit_mentions(text))


def stated_unit(text: str, line: int | None) -> Unit:
    """Return the unit in a cell or an attribute whose purpose is to give one. Refuse an unknown unit."""
    if text.strip().lower() in ("", "unit", "units"):
        return None
    if unit := as_unit(text) or mentioned_unit([(line, text)]):
        return unit
    if means_bytes(text):
        raise InputError(bytes_message(text), line=line)
    raise InputError(f"`{text[:40]}` is not a known unit; use erlangs or one such as Mbit/s", line=line)


def mentioned_unit(texts: Iterable[tuple[int | None, str]]) -> Unit:
    """Return the one unit, such as Gbit/s, that some pairs of a line number and a text mention, or None.

    Raise `InputError` if the texts mention several units, or one that is neither a bit rate nor erlangs.
    """
    spellings: dict[Unit, str] = {}
    for line, text in texts:
        for mention in unit_mentions(text):
            unit = as_unit(mention)
            spellings.setdefault(unit, mention)
            if unit is None and means_bytes(mention):
                raise InputError(bytes_message(mention), line=line)
            if unit is None or len(spellings) > 1:
                cause = f"it is not clear what the numbers count ({', '.join(spellings.values())})"
                raise InputError(f"{cause}; name one bit rate, best in the heading", line=line)
    return next(iter(spellings), None)
