"""Judges what one column heading means, from the words in it.

A heading's unit and its year are set aside. The rest is split into words, whose order does not matter, so
`NodeA` and `a_node` mean the same. The words are then looked up in `vocabulary`.
"""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ....errors import InputError
from ....text.rates import bytes_message, means_bytes
from ....text.times import is_time, split_period
from ....text.unit_mentions import Unit, as_unit, search_unit
from ..cells import is_amount
from . import vocabulary as known

LONGEST_HEADING = 100
"""Only this many characters of a heading are read, which holds any real one and keeps prose cheap."""

_BRACKETS = re.compile(r"[(\[](?:in )?(.*?)[)\]]")
"""This pattern captures the text in round or square brackets, less any opening `in`, as in `(in Gbit/s)`."""

_OPEN_MULTIPLE = re.compile(r"[(\[][^)\]]*(\d ?|s of )$")
"""This pattern matches a multiplier before a unit in a column heading, as in `(thousands of Mbit/s)`.

It is tried on the text before the unit, and matches from the opening bracket.
"""

_SNMP_UNITS = {"ifhighspeed": "Mbit/s", "ifspeed": "bit/s"}
"""The units that SNMP's IF-MIB fixes for its columns, by heading with the words run together."""

_PERCENTILES = known.words("90 95 98 99")
"""The numbers that stand for a percentile of measured traffic, as in `P95`."""

_NOT_IN_A_DATE = known.WORDS - known.VOLUME.keywords - known.MEASURES - known.words("th to of")
"""A column heading with one of these words is not read as a date, even if it parses as one.

For example, `Out` and `List` are short for months in some languages.
"""

_MEMBER_COUNT_WORDS = (
    known.COUNTS | known.MEMBERS | known.NUMBERS | known.BUNDLES | known.words("active lit equipped")
)
"""The words allowed in the heading of a column that counts a link's parallel ports, as in `Lit Channels`."""

_FLOW_WORDS = (
    known.FORWARD | known.BACKWARD | known.EXTREMES | known.CLASSES | _PERCENTILES | known.words("load")
)
"""The words that suggest a volume of traffic without naming one, as in `Tx`, `Max` or `Voice`."""

_PLACE_WORDS = frozenset(known.SIDES) | known.PORTS | known.SITES | known.ROUTERS
"""The words in a column heading that refer to a link's end, a port, a site or a router."""

_GENERAL_TRAFFIC_WORDS = known.VOLUME.keywords | known.VOLUME.qualifiers | known.FILLER | known.RATIOS
"""The generic words in a traffic column's heading, such as `peak` or `volume`, which name no class."""


class Fit(IntEnum):
    """This enum grades how surely a table column's heading was understood. A lower value is surer."""

    PLAIN = 0
    """A column's heading is understood for sure: it has a keyword and no qualifier, as `Capacity` has."""
    QUALIFIED = 1
    """A column's heading has a keyword with known qualifiers or a year, as `Total Capacity` has."""
    DOUBTFUL = 2
    """A column's heading has unexpected words, as `Design Capacity` has, or is vague, as `Cost` is."""


class Heading(NamedTuple):
    """A heading is the title of a table's column, split into its parts and given a meaning."""

    words: tuple[str, ...]
    """The column heading's words in lower case, without any unit, year or date."""
    unit: str
    """The heading's unit as it is written, which need not be a known one, or ""."""
    period: str
    """The year, quarter or date that the heading names, or ""."""
    meaning: str | None
    """What the heading's column holds, or None if that is not known.

    The meanings of numbers are `capacity`, `load`, `volume`, and `amount`, which may be a capacity or a
    volume. Those of places are `end`, `port`, and `place`, a node on no stated side. The others are `id`,
    `class`, `time`, `unit`, `metric`, `status`, `group`, `members`, and `harmless` for what cannot matter.
    """
    fit: Fit
    """How sure it is that the column holds what its heading was taken to mean."""

    def has(self, words: frozenset[str]) -> bool:
        """Return whether the heading has any of the given words."""
        return not words.isdisjoint(self.words)

    @property
    def is_basic(self) -> bool:
        """Whether the heading is a basic one, such as `Capacity` or `Source`, whose meaning is certain."""
        if self.meaning == "time":
            return self.fit == Fit.PLAIN
        if self.fit == Fit.DOUBTFUL or self.period:
            return False
        words = self.words
        if self.unit and words[-1:] == ("in",):  # The heading is such as `Capacity in Gbps`.
            words = words[:-1]
        name = "".join(word for word in words if word not in known.BASIC_FILLER)
        return not name or name in known.BASIC

    @property
    def end(self) -> known.End | None:
        """The end of a link or demand that the heading names, if it names one."""
        side_words = [word for word in self.words if word in known.SIDES]
        if not side_words:
            return None
        # `End` is the opposite of `Start`, but in `End A` it is the other word that counts.
        return known.SIDES[next((word for word in side_words if word != "end"), "end")]


class _Guess(NamedTuple):
    """This pair is what a table's column may hold, judging by its heading, and how sure that is."""

    meaning: str
    fit: Fit


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split a column's heading into its words, unit and period, and judge what the column holds."""
    name, unit = split_unit(text[:LONGEST_HEADING])
    is_date = is_time(name) and _NOT_IN_A_DATE.isdisjoint(re.findall("[a-z]{2,}", name.lower()))
    undated, period = ("", name.strip()) if is_date else split_period(name)
    words = words_in(undated)
    unit = unit or _SNMP_UNITS.get("".join(words[-3:])) or _SNMP_UNITS.get("".join(words[-2:]), "")

    heading = Heading(words, unit, period, meaning=None, fit=Fit.DOUBTFUL)
    if is_amount(text) and not period:
        return heading
    guess = _guess_attribute(heading) or _guess_amount(heading) or _guess_place(heading)
    if guess is None:
        return heading
    fit = max(guess.fit, Fit.QUALIFIED) if period else guess.fit
    return heading._replace(meaning=guess.meaning, fit=fit)


def heading_unit(heading: str, line: int | None) -> Unit:
    """Return the unit that a column's heading names, if any. Raise `InputError` if that unit is not known."""
    text = parse_heading(heading).unit
    unit = as_unit(text)
    if text and not unit and text.lower() not in ("unit", "units"):
        hint = bytes_message(text) if means_bytes(text) else "use erlangs or one such as Mbit/s"
        raise InputError(f"the column `{heading}` is not in a known unit; {hint}", line=line)
    return unit


def names_periods(headings: str) -> bool:
    """Return whether time columns' headings name long steps, such as `Year`, and none such as `Hour`."""
    words = set(words_in(headings))
    shorter_times = known.TIMES - known.PERIODS
    return not words.isdisjoint(known.PERIODS) and words.isdisjoint(shorter_times)


def has_specific_words(words: tuple[str, ...]) -> bool:
    """Return whether a column heading has a word such as `voice`, beyond generic ones like `peak traffic`."""
    return any(word not in _GENERAL_TRAFFIC_WORDS and not word.isdecimal() for word in words)


def words_in(text: str) -> tuple[str, ...]:
    """Split a heading into words in lower case, so that `NodeA`, `node_a` and `NODEA` all give the same."""
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    run_together = re.sub(r"[\W_]", "", unaccented.lower())
    if run_together in known.WORDS:
        return (run_together,)

    words: list[str] = []
    for run in re.findall(r"[A-Za-z]+|[0-9]+|[#%{]", unaccented):
        words += _split_into_known_words(run.lower()) or _split_camel_case(run)
    return tuple(words)


@lru_cache(maxsize=4096)
def _split_into_known_words(run: str) -> tuple[str, ...] | None:
    """Split a run of letters wholly into known words, taking the longest first, or return None."""
    if run in known.WORDS:
        return (run,)
    for cut in range(len(run) - 1, 0, -1):
        if run[:cut] in known.WORDS and (rest := _split_into_known_words(run[cut:])):
            return run[:cut], *rest
    return None


def _split_camel_case(run: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|.+", run)]


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its other text and its unit, which is "" if it has none.

    An unknown word in brackets is taken for a unit, so that `Cost (EUR)` is not read as a plain `Cost`.
    """

    def without(match: re.Match[str]) -> str:
        return f"{heading[: match.start()]} {heading[match.end() :]}"

    brackets = list(_BRACKETS.finditer(heading, 1))
    for bracket in brackets:
        if as_unit(bracket[1].strip()):
            return without(bracket), bracket[1].strip()

    match = search_unit(heading)
    if match and not _OPEN_MULTIPLE.search(heading[: match.start()]):
        return without(match), match[0]

    for bracket in brackets:
        undated, _ = split_period(bracket[1])
        if _could_be_a_unit(undated):
            return without(bracket), bracket[1].strip()
    return heading, ""


def _could_be_a_unit(text: str) -> bool:
    """Return whether text from a heading's brackets may be a unit, rather than prose or known words."""
    if text.strip().lower() in known.UNIT.keywords:
        return True
    is_prose = " " in text.strip() and not re.search("[0-9/]", text) and not search_unit(text)
    if is_prose:
        return False
    return any(word not in known.WORDS and word not in _PERCENTILES for word in words_in(text))


def _first_match(words: set[str], *meanings: known.MeaningWords) -> _Guess | None:
    """Return the first of `meanings` that a column heading's `words` match, and how surely; or None."""
    for meaning in meanings:
        if words.isdisjoint(meaning.keywords):
            continue
        other_words = words - meaning.keywords - known.FILLER
        if not other_words:
            return _Guess(meaning.meaning, Fit.PLAIN)
        if all(word in meaning.qualifiers or word.isdecimal() for word in other_words):
            return _Guess(meaning.meaning, Fit.QUALIFIED)
        if meaning.allows_unknown_words:
            return _Guess(meaning.meaning, Fit.DOUBTFUL)
    return None


def _guess_attribute(heading: Heading) -> _Guess | None:
    """Guess from a heading whether its column holds times, ids, statuses, metrics or the like; else None."""
    if guess := _guess_set_phrase(heading):
        return guess
    if as_unit(heading.unit):  # A column in Mbit/s or erlangs holds amounts.
        return None
    words = set(heading.words) - known.NAMES
    guess = _first_match(words, known.UNIT, known.GROUP, known.STATUS, known.METRIC, known.CLASS)
    if guess and "priority" in words:  # A priority may be a traffic class, or an LSP's setup priority.
        return guess._replace(fit=Fit.DOUBTFUL)
    return guess


def _guess_set_phrase(heading: Heading) -> _Guess | None:
    """Guess what a column holds if its heading is a fixed phrase, such as `In Service`; else return None."""
    words = set(heading.words) - known.NAMES
    main_words = words - known.FILLER
    run_together = "".join(word for word in heading.words if word not in known.NAMES)

    if run_together in known.TIMES:
        return _Guess("time", Fit.PLAIN)
    if words & known.CASES and words <= known.CASES | known.PLANS and not heading.unit:
        return _Guess("time", Fit.QUALIFIED)
    if run_together == "inservice":
        return _Guess("status", Fit.PLAIN)
    if heading.words == ("#",):
        return _Guess("harmless", Fit.PLAIN)
    if heading.has(known.LINKS | known.NAMES) and not (main_words or heading.unit or heading.period):
        return _Guess("id", Fit.PLAIN)
    if _counts_members(main_words):
        return _Guess("members", Fit.PLAIN)
    if main_words in ({"group"}, {"groups"}, {"cable", "system"}):
        return _Guess("group", Fit.QUALIFIED)
    if main_words == {"traffic", "type"}:
        return _Guess("class", Fit.QUALIFIED)

    is_routing_cost = main_words & known.COSTS and main_words <= known.METRIC.qualifiers and not heading.unit
    if is_routing_cost or main_words == {"igp"}:
        is_bare_cost = main_words <= known.COSTS  # It may be money.
        return _Guess("metric", Fit.DOUBTFUL if is_bare_cost else Fit.QUALIFIED)
    return None


def _counts_members(words: set[str]) -> bool:
    """Return whether a heading says that its column counts a link's parallel ports, as `LAG Size` does."""
    if words in ({"lag", "size"}, {"bundle", "size"}):
        return True
    return not words.isdisjoint(known.COUNTS | known.MEMBERS) and words <= _MEMBER_COUNT_WORDS


def _guess_amount(heading: Heading) -> _Guess | None:
    """Guess from a heading whether its column holds capacities, erlang loads or volumes; else return None.

    The guess `amount` stands for numbers that could be either capacities or volumes.
    """
    words = set(heading.words)
    unit = as_unit(heading.unit)
    is_ratio = words & known.RATIOS and not (unit or words & _PERCENTILES)
    if is_ratio or words & (known.NAMES | known.OTHER_RATES):
        return None

    # The heading may be little more than a unit, as `Gbps` is. But `In (Gbps)` names a direction.
    if unit and words <= known.FILLER - known.BACKWARD:
        return _Guess("load" if unit == "erlangs" else "amount", Fit.PLAIN)
    if unit and words == {"total"}:
        return _Guess("amount", Fit.QUALIFIED)

    is_measured = heading.has(known.MEASURES | known.RATIOS)  # `Used Capacity` is traffic.
    if is_measured:
        guess = _first_match(words, known.LOAD, known.VOLUME)
    else:
        guess = _first_match(words, known.CAPACITY, known.LOAD, known.VOLUME, known.AMOUNT)
    if guess:
        return guess

    # With no keyword, a heading such as `Peak`, `2027` or `Voice` still suggests traffic.
    if not unit and heading.has(known.HARMLESS | _PLACE_WORDS):
        return None
    if is_measured or heading.period or heading.has(_FLOW_WORDS):
        return _Guess("volume", Fit.DOUBTFUL if has_specific_words(heading.words) else Fit.QUALIFIED)
    return _Guess("amount", Fit.DOUBTFUL) if unit else None


def _guess_place(heading: Heading) -> _Guess | None:
    """Guess from a heading whether its column names nodes or ports, or can be ignored; else return None.

    The guess is `end` for the node at a stated end, `place` for any other node, `port`, or `harmless`.
    """
    words = set(heading.words) - known.FILLER - known.NAMES
    side_words = words & known.SIDES.keys()
    other_words = words - side_words - known.SITES - known.ROUTERS - known.ENDS

    names_both_ends = len(side_words - {"end"}) > 1
    if words and not other_words and not names_both_ends:
        return _Guess("end" if side_words else "place", Fit.PLAIN)
    if other_words and other_words <= known.PORTS:
        return _Guess("port", Fit.PLAIN)

    is_serial_number = other_words and other_words <= known.NUMBERS | known.PORTS
    if is_serial_number or heading.has(known.HARMLESS | known.NAMES):
        return None if words & known.NOT_HARMLESS else _Guess("harmless", Fit.PLAIN)

    # An end may go with an unknown word for a node, as in `From Exchange`.
    others_are_unknown = other_words.isdisjoint(known.TIMES | known.WORDS)
    if side_words and others_are_unknown and not any(map(str.isdecimal, side_words)):
        return _Guess("end", Fit.DOUBTFUL)
    return None
