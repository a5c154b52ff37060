"""Dates and times as people write them, read far enough to be recognised and put in order."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime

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
_MONTH_OF = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTHS, 1)))  # So `mar` is March, not marraskuu.
    for name in names.split()
    for length in (3, 4, None)
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)(?:(?::|h(?=\d))(\d\d)(?::(\d\d(?:\.\d+)?))?|h\b|(?= ?[ap]\.?m\b)) ?(?:([ap])\.?m\b)?"
)
_NUMBERED = re.compile(r"([a-z]*)[ _#-]?(\d{1,18}(?:\.\d+)?)")
_PERIOD = re.compile(
    r"(?<![a-z0-9])(?<![0-9]{8}[-_])(?:"
    r"(?:[fc]y ?)?20[1-9][0-9](?:[-/.][0-9]{1,2}(?![0-9])|[ -]?[qh][1-4]|[efp])?|[0-9]{1,2}[/.]20[1-9][0-9]"
    r"|[fc]y ?[0-9]{2}|q[1-4]|h[12](?= ?20)|(?:year|yr|y|quarter|month)[ _+]*[0-9]{1,2}"
    r")(?![a-z0-9])",
    re.IGNORECASE,
)

Moment = tuple[float, ...]
"""Year, month, day and second. What is not given is 0."""


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text[:80].casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


def _month_in(text: str) -> int | None:
    """The last month named, because Tuesday is `mar` in several languages."""
    words = reversed(re.findall(r"[^\W\d_]+", text))
    return next((_MONTH_OF[word] for word in words if word in _MONTH_OF), None)


def names_a_month(text: str) -> bool:
    return _month_in(_plain(text)) is not None


def split_period(text: str) -> tuple[str, str]:
    """The text without the years and quarters that it names, and those."""
    return _PERIOD.sub(" ", text), " ".join(_PERIOD.findall(text))


def are_periods(labels: list[str]) -> bool:
    """Whether they differ only in their year, quarter or month, as those of a forecast do."""

    def rest(label: str) -> tuple[str, ...]:
        words = re.findall(r"[^\W_]+", _PERIOD.sub(" ", _plain(label)))
        return tuple(word for word in words if word not in _MONTH_OF)

    return len(set(labels)) > 1 and len(set(map(rest, labels))) == 1


def _moment(label: str, day_first: bool) -> Moment | None:
    if re.match(r"\d{4}-\d\d-\d\d|\d{8}T", label):
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(label)
            time = time.astimezone(UTC) if time.tzinfo else time
            return *time.timetuple()[
                :3
            ], time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    text = _plain(label)
    second = 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        second = hour * 3600 + int(clock[2] or 0) * 60 + float(clock[3] or 0)
        # What follows may be the end of a span.
        text = text[: clock.start()] + _CLOCK.sub("", text[clock.end() :])
    numbers = [int(digits) for digits in re.findall(r"[0-9]+", text)]
    month = _month_in(text)
    words = re.findall(r"[^\W\d_]+", text)
    weekday = next((n for n, name in enumerate(_WEEKDAYS, 1) if name in words or name[:3] in words), 0)
    match numbers:
        case [] if month or weekday or clock:
            date = 0, month or 0, weekday
        case [year] if month and year > 31:
            date = year, month, 0
        case [day] if month:
            date = 0, month, day
        case [a, b] if month:
            date = (a, month, b) if a > 31 else (b, month, a)
        case [a, b] if max(a, b) > 1900 and not words:
            date = max(a, b), min(a, b), 0
        case [a, b, c] if not month:
            date = (a, b, c) if a > 31 else (c, b, a) if day_first else (c, a, b)
        case _:
            return None
    return (*date, second) if date[0] < 3000 and date[1] <= 12 and date[2] <= 31 else None


def is_time(text: str) -> bool:
    """Whether it is a date or a time on the face of it. A plain number is not."""
    return any(_moment(text, day_first) for day_first in (True, False))


def _grouped(labels: list[str], keys: list[Moment]) -> list[list[str]]:
    groups: dict[Moment, list[str]] = {}
    for label, key in zip(labels, keys, strict=True):
        groups.setdefault(key, []).append(label)
    listed = list(groups)
    ordered = sorted(groups)
    start = ordered.index(listed[0])
    # Hours without a day, or months without a year, may run through midnight or the new year.
    wraps = not listed[0][0] and len(listed[0]) > 1 and listed == ordered[start:] + ordered[:start]
    wraps = wraps and (
        ordered[-1][1] - ordered[0][1] > 6
        or ordered[-1][2] - ordered[0][2] > 3
        or ordered[-1][3] - ordered[0][3] > 12 * 3600
    )
    return [groups[key] for key in (listed if wraps else ordered)]


def in_order(labels: list[str]) -> tuple[list[list[str]], bool]:
    """The labels in order of time, each with its other spellings, and whether that order is certain.

    If it is not, they stay as listed.
    """
    orders = []
    numbered = [match for label in labels if (match := _NUMBERED.fullmatch(_plain(label)))]
    if len(numbered) == len(labels) and len({match[1] for match in numbered}) == 1:
        orders.append(_grouped(labels, [(float(match[2]),) for match in numbered]))
    for day_first in () if orders else (True, False):
        moments = [moment for label in labels if (moment := _moment(label, day_first))]
        if len(moments) == len(labels):
            orders.append(_grouped(labels, moments))
    # Labels may differ in something that was not understood, such as a weekday in another language.
    words = {label: re.findall(r"[^\W\d_]{2,}", _plain(label)) for label in labels}
    if (
        orders
        and orders[0] == orders[-1]
        and all(words[label] == words[group[0]] for group in orders[0] for label in group)
    ):
        return orders[0], True
    return [[label] for label in labels], False
