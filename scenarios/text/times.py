"""Reads dates and times as people write them, far enough to recognise them and to put them in order.

A *label* is the text that names one matrix of a traffic series, such as `2026-03-02 18:00`, `März` or `t9`.
A *period* is a step of a forecast, such as `2027`, `FY28` or `Q1`.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia tammikuu январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego helmikuu февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca maaliskuu март марта",
    "april avril abril aprile kwiecien kwietnia huhtikuu апрель апреля",
    "may mai mayo maggio maio mei maj maja toukokuu маи мая",
    "june juni juin junio giugno junho czerwiec czerwca kesakuu июнь июня",
    "july juli juillet julio luglio julho lipiec lipca heinakuu июль июля",
    "august aout agosto augustus augusti sierpien sierpnia elokuu август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia syyskuu сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika lokakuu октябрь октября",
    "november novembre noviembre novembro listopad listopada marraskuu ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia joulukuu "
    "декабрь декабря",
)
"""The names of each month in several languages, in lower case and without accents."""

_MONTH_OF = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTHS, 1)))  # So `mar` is March, not marraskuu.
    for name in names.split()
    for length in (3, 4, None)
}
"""The number of each month, from 1, by any of its names, whole or cut to three or four letters."""

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?)"
    r"(?:(?::|h(?=\d))(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|h\b|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.?m\b)?"
)
"""This pattern matches a time of day in lower case, such as `18:00:30`, `18h30`, `18h` or `6 pm`."""

_NUMBERED = re.compile(r"(?P<stem>[a-z]*)[ _#-]?(?P<number>\d{1,18}(?:\.\d+)?)")
"""This pattern matches a time label that is only a serial number, such as `9`, `t9` or `week 9`."""

_PERIOD = re.compile(
    r"(?<![a-z0-9])(?<![0-9]{8}[-_])(?:"
    r"(?:[fc]y ?)?20[1-9][0-9](?:[-/.][0-9]{1,2}(?![0-9])|[ -]?[qh][1-4]|[efp])?|[0-9]{1,2}[/.]20[1-9][0-9]"
    r"|[fc]y ?[0-9]{2}|q[1-4]|h[12](?= ?20)|(?:year|yr|y|quarter|month)[ _+]*[0-9]{1,2}"
    r")(?![a-z0-9])",
    re.IGNORECASE,
)
"""This pattern matches a step of a forecast, such as `2027`, `2027-03`, `FY28`, `Q1` or `Year 2`."""

_WORD = re.compile(r"[^\W\d_]+")

_LONGEST_LABEL = 80
"""Only this many characters of a text are parsed as a date or time, which keeps a huge cell cheap."""

_LAST_DAY = 31
"""No month has more days than this, so a larger number in a date must be the year."""

_EARLIEST_YEAR = 1901
"""Two bare numbers, as in `03/2026`, are a month and a year only if one of them is at least this."""

_LATEST_YEAR = 2999
"""Numbers that would make a later year than this are taken for something other than a date."""


class _Moment(NamedTuple):
    """This tuple is a date and time parsed from text, for sorting. Any part that the text omits is 0."""

    year: int
    month: int
    day: int
    """The day of the month, or else the day of the week, from Monday as 1, if the label gives no more."""
    second: float
    """The time of day, in seconds since midnight."""


def _normalised(text: str) -> str:
    """Return the first characters of a possible date or time, in lower case, trimmed and without accents."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST_LABEL].casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


def _month_in(text: str) -> int | None:
    """Return the number, from 1, of the last month named in the text, or None.

    The last one counts because an earlier `mar` may mean Tuesday, as it does in French and Spanish.
    """
    for word in reversed(_WORD.findall(text)):
        if word in _MONTH_OF:
            return _MONTH_OF[word]
    return None


def names_a_month(text: str) -> bool:
    """Return whether a word near the start of the text is a month's name, in any known language."""
    return _month_in(_normalised(text)) is not None


def split_period(text: str) -> tuple[str, str]:
    """Split text such as `Traffic 2027 Q1` into its other words, and the years or quarters that it names."""
    return _PERIOD.sub(" ", text), " ".join(_PERIOD.findall(text))


def are_periods(labels: list[str]) -> bool:
    """Return whether the labels differ, but only in their year, quarter or month, as a forecast's do."""

    def other_words(label: str) -> tuple[str, ...]:
        words = re.findall(r"[^\W_]+", _PERIOD.sub(" ", _normalised(label)))
        return tuple(word for word in words if word not in _MONTH_OF)

    return len(set(labels)) > 1 and len(set(map(other_words, labels))) == 1


def is_time(text: str) -> bool:
    """Return whether the text plainly is a date or a time. A bare number is neither."""
    return any(_parse_moment(text, day_first) for day_first in (True, False))


def _parse_moment(label: str, day_first: bool) -> _Moment | None:
    """Return the date and time that a label names, or None. With `day_first`, 01/02/2026 is in February."""
    if re.match(r"\d{4}-\d\d-\d\d|\d{8}T", label):
        with suppress(ValueError, OverflowError):
            return _parse_iso(label)

    text = _normalised(label)
    second = 0.0
    clock = _CLOCK.search(text)
    if clock:
        second = _seconds_since_midnight(clock)
        # Any later time of day is dropped too, as it may be the end of a span.
        text = text[: clock.start()] + _CLOCK.sub("", text[clock.end() :])

    date = _parse_date(text, day_first, has_clock=clock is not None)
    if date is None:
        return None
    year, month, day = date
    if year > _LATEST_YEAR or month > 12 or day > _LAST_DAY:
        return None
    return _Moment(year, month, day, second)


def _parse_iso(label: str) -> _Moment:
    """Parse an ISO 8601 date and time, and convert it to UTC if it has a time zone."""
    time = datetime.fromisoformat(label)
    if time.tzinfo:
        time = time.astimezone(UTC)
    second = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    return _Moment(time.year, time.month, time.day, second)


def _seconds_since_midnight(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"] == "a":
        hour = hour % 12
    elif clock["half"] == "p":
        hour = hour % 12 + 12
    return hour * 3600 + int(clock["minute"] or 0) * 60 + float(clock["second"] or 0)


def _parse_date(text: str, day_first: bool, has_clock: bool) -> tuple[int, int, int] | None:
    """Return the year, month and day in a label whose time of day has been cut out, or None if no date."""
    numbers = [int(digits) for digits in re.findall(r"[0-9]+", text)]
    words = _WORD.findall(text)
    month = _month_in(text)
    weekday = _weekday_among(words)
    match numbers:
        case [] if month or weekday or has_clock:
            return 0, month or 0, weekday
        case [year] if month and year > _LAST_DAY:
            return year, month, 0
        case [day] if month:
            return 0, month, day
        case [year, day] if month and year > _LAST_DAY:
            return year, month, day
        case [day, year] if month:
            return year, month, day
        case [_, _] if max(numbers) >= _EARLIEST_YEAR and not words:
            return max(numbers), min(numbers), 0
        case [first, middle, last] if not month:
            if first > _LAST_DAY:
                return first, middle, last
            return (last, middle, first) if day_first else (last, first, middle)
        case _:
            return None


def _weekday_among(words: list[str]) -> int:
    """Return the number of the weekday that one of the words names in English, from 1, or else 0."""
    for number, name in enumerate(_WEEKDAYS, 1):
        if name in words or name[:3] in words:
            return number
    return 0


def in_time_order(labels: list[str]) -> tuple[list[list[str]], bool]:
    """Sort traffic matrices' time labels. Return them grouped by time, and whether the order is certain.

    A group holds the spellings of one time, such as `9:00` and `09:00`. If the order is not certain, each
    label is a group by itself, and they stay as listed.
    """
    orders = _possible_orders(labels)
    if orders and orders[0] == orders[-1] and all(map(_have_same_words, orders[0])):
        return orders[0], True
    return [[label] for label in labels], False


def _possible_orders(labels: list[str]) -> list[list[list[str]]]:
    """Return time labels in order, with equal times grouped, once for each date format that fits them all.

    Labels that only count have one reading. Dates may have two: with the day or with the month first.
    """
    numbered = [match for label in labels if (match := _NUMBERED.fullmatch(_normalised(label)))]
    if len(numbered) == len(labels) and len({match["stem"] for match in numbered}) == 1:
        groups = _grouped(labels, [float(match["number"]) for match in numbered])
        return [[groups[number] for number in sorted(groups)]]

    orders = []
    for day_first in (True, False):
        moments = [moment for label in labels if (moment := _parse_moment(label, day_first))]
        if len(moments) == len(labels):
            by_moment = _grouped(labels, moments)
            listed = list(by_moment)
            ordered = listed if _wraps_around(listed) else sorted(listed)
            orders.append([by_moment[moment] for moment in ordered])
    return orders


def _grouped[Key](labels: list[str], keys: list[Key]) -> dict[Key, list[str]]:
    """Group the labels by their keys, which are given in the same order as the labels."""
    groups: dict[Key, list[str]] = {}
    for label, key in zip(labels, keys, strict=True):
        groups.setdefault(key, []).append(label)
    return groups


def _wraps_around(listed: list[_Moment]) -> bool:
    """Return whether times with no year are in order but wrap past midnight, a week's end or New Year.

    The list must be a rotation of the sorted one, and span over half a year, half a week or half a day.
    """
    ordered = sorted(listed)
    start = ordered.index(listed[0])
    if listed[0].year or listed != ordered[start:] + ordered[:start]:
        return False
    first = ordered[0]
    last = ordered[-1]
    return last.month - first.month > 6 or last.day - first.day > 3 or last.second - first.second > 12 * 3600


def _have_same_words(spellings: list[str]) -> bool:
    """Return whether time labels that parse to the same time also have the same words, numbers aside.

    If not, they may differ in something that was not understood, such as a weekday in another language.
    """
    words = [re.findall(r"[^\W\d_]{2,}", _normalised(label)) for label in spellings]
    return all(others == words[0] for others in words)
