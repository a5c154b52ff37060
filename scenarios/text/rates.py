"""Bit rates as people write them, and their conversion to bandwidth units."""

import re
from functools import lru_cache

from .numerals import parse_number

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
PREFIX = r"kilo|m[eé]ga|giga|tera|[kmgt]i?"
PER_SECOND = r"(?: ?/ ?|[ _-]?(?:per|pro|par|por)[ _-]?|[ _·p-])(?:se[ckg](?:[ou]nd[eo]?)?|s(?:-1)?)"
_UNIT = re.compile(
    rf"(?P<prefix>{PREFIX}|gig)?[ _-]?(?P<word>bits?|bytes?|octets?|b?e|b|o|)(?P<per>{PER_SECOND})?",
    re.IGNORECASE,
)
_RATE = re.compile(r"(?P<number>[-+]?[\d.,][\d.,'’_\s]*+(?:e[-+]?\d+)?)\s*[a-z].{0,30}", re.IGNORECASE)
_TIMES = re.compile(r"[x×*]", re.IGNORECASE)
_COUNT = re.compile(r"[1-9][0-9]{0,3}")


class Rate(float):
    """Bits a second, as opposed to a plain number of bandwidth units."""

    def __str__(self) -> str:
        prefix = next((prefix for prefix in "tgmk" if abs(self) >= _PREFIXES[prefix]), "")
        return f"{self / _PREFIXES[prefix]:.10g} {prefix.upper().replace('K', 'k')}bit/s"


DEFAULT_UNIT = Rate(1e6)


def parse_unit(text: str) -> Rate | None:
    """What ``Gbit/s``, ``G``, ``Mbps`` or ``MByte/s`` stands for.

    People write ``MB/s`` for both bytes and bits, so it stands for neither.
    """
    if not (match := _UNIT.fullmatch(text.strip())):
        return None
    prefix = (match["prefix"] or "").lower()
    word = match["word"].lower()
    binary = prefix[1:] == "i"
    size = 1024.0 ** list(_PREFIXES).index(prefix[0]) if binary else _PREFIXES.get(prefix[:1])
    if size is None:
        return None
    if means_bytes(text):
        return Rate(8 * size) if match["per"] and (word != "b" or binary) else None
    return Rate(size) if prefix or word.startswith("bit") or (word == "b" and match["per"]) else None


def means_bytes(unit: str) -> bool:
    """Whether the unit is written as bytes are. ``MBPS`` is only ``Mbps`` in capitals."""
    if not (match := _UNIT.fullmatch(unit.strip())):
        return False
    return match["word"].lower().startswith(("by", "o")) or (match["word"] == "B" and match["per"] != "PS")


def bytes_cause(unit: str) -> str:
    return f"`{unit}` counts bytes, not bits; write a rate such as MByte/s if so, or else Mbit/s"


def split_rate(text: str) -> tuple[str, Rate | None]:
    """The number in `text`, still as text, and the unit behind it if there is one."""
    if (
        text[-1:].isalpha()
        and (match := _RATE.fullmatch(text))
        and (unit := parse_unit(text[match.end("number") :]))
    ):
        return match["number"].strip(), unit
    return text, None


def parse_amount(text: str, decimal: str | None = None) -> float:
    """A plain number, or a `Rate` if it has a unit."""
    number, unit = split_rate(text.strip())
    value = parse_number(number, decimal)
    return value if unit is None else Rate(value * unit)


def split_bundle(text: str) -> list[tuple[int, str]]:
    """The members of ``2x10G``, ``10G x 2`` or ``100G + 2x10G``, each as a count and a size."""
    if text[-1:].isdigit() and text.replace(".", "").replace(",", "").isdigit():
        return [(1, text)]
    members = []
    plain = re.sub(r"\(?\b(lag|lacp|bundle)\b\)?", "", text, flags=re.IGNORECASE)
    for term in re.split(r"(?<![\d.][eE])\+", plain):
        match [part.strip() for part in _TIMES.split(term)]:
            case [count, size] if _COUNT.fullmatch(count):
                members.append((int(count), size))
            case [size, count] if _COUNT.fullmatch(count) and size != "0":
                members.append((int(count), size))
            case _:
                members.append((1, term.strip()))
    return members


@lru_cache(maxsize=1024)
def parse_bundle(text: str, decimal: str | None = None) -> float:
    """An amount, or the whole of a bundle. A sum needs units, as ``1+1`` names a kind of protection."""
    try:
        return parse_amount(text, decimal)
    except ValueError:
        members = [(count, parse_amount(size, decimal)) for count, size in split_bundle(text)]
        total = sum(count * size for count, size in members)
        if all(isinstance(size, Rate) for _, size in members):
            return Rate(total)
        if len(members) > 1:
            raise
        return total


class Units:
    """Converts rates to bandwidth units, and remembers whether it had to."""

    def __init__(self, unit: float | None) -> None:
        self.unit = Rate(unit or DEFAULT_UNIT)
        self.used = False

    def of(self, amount: float, file_unit: float | None = None) -> float:
        """`file_unit` is what a plain number counts, if not bandwidth units."""
        if not isinstance(amount, Rate) and file_unit is None:
            return amount
        self.used = True
        bits = amount if isinstance(amount, Rate) else amount * (file_unit or 1)
        return float(f"{bits / self.unit:.14g}")
