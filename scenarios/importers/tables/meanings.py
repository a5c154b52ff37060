"""What one heading means, judged by the kinds of word in it."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ...text.times import is_time, split_period
from ...text.unit_mentions import as_unit, trailing_unit
from . import vocabulary as known
from .cells import is_amount

_BRACKETS = re.compile(r"[(\[](?:in )?(.*?)[)\]]")
_SNMP_UNITS = {"ifhighspeed": "Mbit/s", "ifspeed": "bit/s"}
"""The units that IF-MIB fixes."""
_PERCENTILES = known.words("90 95 98 99")
_UNDATED = known.KNOWN - known.VOLUME.keys - known.MEASURES - known.words("th to of")
"""A heading with one of these is more than a time. `Out` and `List` are months in some languages."""


class Fit(IntEnum):
    """How surely a heading has its meaning."""

    PLAIN = 0
    QUALIFIED = 1
    DOUBTFUL = 2


class Heading(NamedTuple):
    words: tuple[str, ...]
    """Without its unit and its period."""
    unit: str
    period: str
    """The year or other time that it names."""
    meaning: str | None
    fit: Fit

    def has(self, words: frozenset[str]) -> bool:
        return not words.isdisjoint(self.words)

    @property
    def usual(self) -> bool:
        """Whether its meaning is beyond doubt. See `vocabulary.USUAL`."""
        if self.meaning == "time":
            return self.fit == Fit.PLAIN
        words = self.words[:-1] if self.unit and self.words[-1:] == ("in",) else self.words
        name = "".join(word for word in words if word not in known.USUAL_FILLER)
        return self.fit != Fit.DOUBTFUL and not self.period and (not name or name in known.USUAL)

    @property
    def side(self) -> tuple[int, int] | None:
        """Which end it names, and by which pair of opposites. In `A End`, `end` names none."""
        named = sorted((word for word in self.words if word in known.SIDES), key=lambda word: word == "end")
        return known.SIDES[named[0]] if named else None


@lru_cache(maxsize=4096)
def _parts(run: str) -> tuple[str, ...] | None:
    """The known words that are run together in these letters, if they are nothing else."""
    if run in known.KNOWN:
        return (run,)
    for cut in range(len(run) - 1, 0, -1):
        if run[:cut] in known.KNOWN and (rest := _parts(run[cut:])):
            return run[:cut], *rest
    return None


def words_in(text: str) -> tuple[str, ...]:
    """`NodeA`, `node_a` and `NODEA` have the same words."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if (whole := re.sub(r"[\W_]", "", letters.lower())) in known.KNOWN:
        return (whole,)
    return tuple(
        word.lower()
        for run in re.findall(r"[A-Za-z]+|[0-9]+|[#%{]", letters)
        for word in _parts(run.lower()) or re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|.+", run)
    )


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without its unit, and that unit. An unknown word in brackets is taken for one."""
    brackets = list(_BRACKETS.finditer(heading, 1))
    strange = (match for match in brackets if _could_be_a_unit(split_period(match[1])[0]))
    if match := next((match for match in brackets if as_unit(match[1].strip())), None):
        unit = match[1].strip()
    elif (match := trailing_unit(heading)) and not re.search(
        r"[(\[][^)\]]*(\d ?|s of )$", heading[: match.start()]
    ):
        unit = match[0]
    elif match := next(strange, None):
        unit = match[1].strip()
    else:
        return heading, ""
    return f"{heading[: match.start()]} {heading[match.end() :]}", unit


def _could_be_a_unit(text: str) -> bool:
    if text.strip().lower() in known.UNIT.keys:
        return True
    is_prose = " " in text.strip() and not re.search("[0-9/]", text) and not trailing_unit(text)
    return not (is_prose or all(word in known.KNOWN or word in _PERCENTILES for word in words_in(text)))


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    name, unit = split_unit(text[:100])
    dated = is_time(name) and _UNDATED.isdisjoint(re.findall("[a-z]{2,}", name.lower()))
    rest, period = ("", name.strip()) if dated else split_period(name)
    words = words_in(rest)
    unit = unit or _SNMP_UNITS.get("".join(words[-3:])) or _SNMP_UNITS.get("".join(words[-2:]), "")
    heading = Heading(words, unit, period, None, Fit.DOUBTFUL)
    if is_amount(text) and not period:
        return heading
    meaning, fit = _label(heading) or _figure(heading) or _place(heading) or (None, Fit.DOUBTFUL)
    return heading._replace(meaning=meaning, fit=max(fit, Fit.QUALIFIED) if period else fit)


def _fit(words: set[str], kind: known.Kind) -> Fit | None:
    if words.isdisjoint(kind.keys):
        return None
    rest = words - kind.keys - known.FILLER
    if all(word in kind.qualifiers or word.isdecimal() for word in rest):
        return Fit.QUALIFIED if rest else Fit.PLAIN
    return Fit.DOUBTFUL if kind.open else None


def _label(heading: Heading) -> tuple[str, Fit] | None:
    """The meanings other than ends and amounts."""
    words = set(heading.words) - known.NAMES
    core = words - known.FILLER
    joined = "".join(word for word in heading.words if word not in known.NAMES)
    if joined in known.TIMES:
        return "time", Fit.PLAIN
    if words & known.CASES and words <= known.CASES | known.PLANS and not heading.unit:
        return "time", Fit.QUALIFIED
    if joined == "inservice":
        return "status", Fit.PLAIN
    if heading.words == ("#",):
        return "harmless", Fit.PLAIN
    if heading.has(known.LINKS | known.NAMES) and not (core or heading.unit or heading.period):
        return "id", Fit.PLAIN
    counting = known.COUNTS | known.MEMBERS
    if (core & counting or core in ({"lag", "size"}, {"bundle", "size"})) and (
        core <= counting | known.NUMBERS | known.BUNDLES | {"active", "lit", "equipped"}
    ):
        return "members", Fit.PLAIN
    if core in ({"group"}, {"groups"}, {"cable", "system"}):
        return "group", Fit.QUALIFIED
    if core == {"igp"} or (core & known.COSTS and core <= known.METRIC.qualifiers and not heading.unit):
        return "metric", Fit.DOUBTFUL if core <= known.COSTS else Fit.QUALIFIED
    if core == {"traffic", "type"}:
        return "class", Fit.QUALIFIED
    for kind in (known.UNIT, known.GROUP, known.STATUS, known.METRIC, known.CLASS):
        if (fit := _fit(words, kind)) is not None and not as_unit(heading.unit):
            return kind.meaning, Fit.DOUBTFUL if "priority" in words else fit
    return None


def _figure(heading: Heading) -> tuple[str, Fit] | None:
    """A capacity, a load or a volume; or an amount, which may be either."""
    words = set(heading.words)
    unit = as_unit(heading.unit)
    if words & (known.NAMES | known.OTHER_RATES) or (
        words & known.RATIOS and not (unit or words & _PERCENTILES)
    ):
        return None
    if words <= known.FILLER - known.BACKWARD and unit:
        return "load" if unit == "erlangs" else "amount", Fit.PLAIN
    if words == {"total"} and unit:
        return "amount", Fit.QUALIFIED
    measured = bool(words & (known.MEASURES | known.RATIOS))
    for kind in (
        (known.LOAD, known.VOLUME) if measured else (known.CAPACITY, known.LOAD, known.VOLUME, known.AMOUNT)
    ):
        if (fit := _fit(words, kind)) is not None:
            return kind.meaning, fit
    if words & known.HARMLESS and not unit:
        return None
    flowing = known.FORWARD | known.BACKWARD | known.EXTREMES | known.CLASSES
    is_place = not unit and words & (known.SIDES.keys() | known.PORTS | known.SITES | known.ROUTERS)
    if not is_place and (measured or heading.period or words & flowing or words & (_PERCENTILES | {"load"})):
        return "volume", Fit.DOUBTFUL if own_words(heading.words) else Fit.QUALIFIED
    return ("amount", Fit.DOUBTFUL) if unit else None


def names_periods(headings: str) -> bool:
    """Whether these headings of times speak of years, quarters or months, and of nothing shorter."""
    words = set(words_in(headings))
    return bool(words & known.PERIODS) and not words & (known.TIMES - known.PERIODS)


def own_words(words: tuple[str, ...]) -> list[str]:
    """Those that say more than that a column holds traffic."""
    usual = known.VOLUME.keys | known.VOLUME.qualifiers | known.FILLER | known.RATIOS
    return [word for word in words if word not in usual and not word.isdecimal()]


def _place(heading: Heading) -> tuple[str, Fit] | None:
    """An end, a port, or something that cannot bear on a plan."""
    words = set(heading.words) - known.FILLER - known.NAMES
    sides = words & known.SIDES.keys()
    rest = words - sides - known.SITES - known.ROUTERS - known.ENDS
    if words and not rest and len(sides - {"end"}) < 2:
        return "end" if sides else "place", Fit.PLAIN
    if rest and rest <= known.PORTS:
        return "port", Fit.PLAIN
    if heading.has(known.HARMLESS | known.NAMES) or (rest and rest <= known.NUMBERS | known.PORTS):
        return None if words & known.TELLING else ("harmless", Fit.PLAIN)
    if sides and not rest & (known.TIMES | known.KNOWN) and not any(map(str.isdecimal, sides)):
        return "end", Fit.DOUBTFUL
    return None
