"""Parses bit rates as people write them, such as `10G` or `2x2,5 Gbit/s`, and converts them to units."""

import re
from functools import lru_cache

from .numerals import parse_number

_MULTIPLIERS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
"""The multiplier of each decimal prefix, by its first letter, in rising powers of 1000."""

PREFIX = r"kilo|m[eé]ga|giga|tera|[kmgt]i?"
"""This piece of a regular expression matches a unit's prefix, such as `mega`, `M` or the binary `Mi`."""

PER_SECOND = r"(?: ?/ ?|[ _-]?(?:per|pro|par|por)[ _-]?|[ _·p-])(?:se[ckg](?:[ou]nd[eo]?)?|s(?:-1)?)"
"""This piece of a regular expression matches `/s`, `ps` or `per second`, in several languages."""

_UNIT = re.compile(
    rf"(?P<prefix>{PREFIX}|gig)?[ _-]?(?P<word>bits?|bytes?|octets?|b?e|b|o|)(?P<per>{PER_SECOND})?",
    re.IGNORECASE,
)
"""This pattern matches a unit of data or of rate. Its `word` may also be Ethernet's, as in `GE` or `GbE`."""

_RATE = re.compile(r"(?P<number>[-+]?[\d.,][\d.,'’_\s]*+(?:e[-+]?\d+)?)\s*[a-z].{0,30}", re.IGNORECASE)
"""This pattern matches a number that is followed by a few letters, which may be a unit."""

_MULTIPLICATION_SIGN = re.compile(r"[x×*]", re.IGNORECASE)
_MEMBER_COUNT = re.compile(r"[1-9][0-9]{0,3}")


class Rate(float):
    """A rate is a number of bits a second. The type sets it apart from a plain number of bandwidth units."""

    def __str__(self) -> str:
        prefix = next((prefix for prefix in "tgmk" if abs(self) >= _MULTIPLIERS[prefix]), "")
        symbol = prefix if prefix == "k" else prefix.upper()
        return f"{self / _MULTIPLIERS[prefix]:.10g} {symbol}bit/s"


DEFAULT_UNIT = Rate(1e6)
"""One bandwidth unit stands for this bit rate, unless the scenario sets `network.unit`."""


def parse_unit(text: str) -> Rate | None:
    """Return the bit rate that a unit such as ``Gbit/s``, ``G`` or ``MByte/s`` stands for, or else None.

    People write ``MB/s`` for both bytes and bits, so it stands for neither.
    """
    match = _UNIT.fullmatch(text.strip())
    if not match:
        return None
    prefix = (match["prefix"] or "").lower()
    word = match["word"].lower()
    per_second = match["per"] is not None

    is_binary = prefix[1:] == "i"
    if is_binary:
        power = list(_MULTIPLIERS).index(prefix[0])
        multiplier = 1024.0**power
    else:
        multiplier = _MULTIPLIERS.get(prefix[:1])
    if multiplier is None:
        return None

    if means_bytes(text):
        surely_bytes = word != "b" or is_binary
        return Rate(8 * multiplier) if per_second and surely_bytes else None
    if prefix or word.startswith("bit") or (word == "b" and per_second):
        return Rate(multiplier)
    return None


def means_bytes(unit: str) -> bool:
    """Return whether a unit is written as bytes are. ``MBPS`` is not, being only ``Mbps`` in capitals."""
    match = _UNIT.fullmatch(unit.strip())
    if not match:
        return False
    is_byte_or_octet = match["word"].lower().startswith(("by", "o"))
    return is_byte_or_octet or (match["word"] == "B" and match["per"] != "PS")


def bytes_message(unit: str) -> str:
    """Return the message that refuses a unit of bytes, such as ``MB/s``, and says what to write instead."""
    return f"`{unit}` counts bytes, not bits; write a rate such as MByte/s if so, or else Mbit/s"


def split_rate(text: str) -> tuple[str, Rate | None]:
    """Split text such as ``2,5 Gbit/s`` into its number, still as text, and its unit.

    Text that does not end in a known unit comes back whole, with None.
    """
    if text[-1:].isalpha() and (match := _RATE.fullmatch(text)):
        unit = parse_unit(text[match.end("number") :])
        if unit:
            return match["number"].strip(), unit
    return text, None


def parse_amount(text: str, decimal: str | None = None) -> float:
    """Return the number in `text`, as a `Rate` if it has a unit. `decimal` is the decimal mark, if known."""
    number, unit = split_rate(text.strip())
    value = parse_number(number, decimal)
    return value if unit is None else Rate(value * unit)


def split_bundle(text: str) -> list[tuple[int, str]]:
    """Split a sum of port speeds, such as ``100G + 2x10G``, into pairs of a count and a speed's text."""
    is_plain_number = text[-1:].isdigit() and text.replace(".", "").replace(",", "").isdigit()
    if is_plain_number:
        return [(1, text)]

    terms = []
    formula = re.sub(r"\(?\b(lag|lacp|bundle)\b\)?", "", text, flags=re.IGNORECASE)
    for term in re.split(r"(?<![\d.][eE])\+", formula):  # The plus sign in 1e+9 separates nothing.
        match [factor.strip() for factor in _MULTIPLICATION_SIGN.split(term)]:
            case [count, size] if _MEMBER_COUNT.fullmatch(count):
                terms.append((int(count), size))
            case [size, count] if _MEMBER_COUNT.fullmatch(count) and size != "0":  # 0x10 is hexadecimal.
                terms.append((int(count), size))
            case _:
                terms.append((1, term.strip()))
    return terms


@lru_cache(maxsize=1024)
def parse_bundle(text: str, decimal: str | None = None) -> float:
    """Return the number or `Rate` in `text`, or the total of a bundle such as ``100G + 2x10G``.

    The terms of a sum must all have units, because ``1+1`` names a kind of protection.
    """
    try:
        return parse_amount(text, decimal)
    except ValueError:
        terms = [(count, parse_amount(size, decimal)) for count, size in split_bundle(text)]
        total = sum(count * size for count, size in terms)
        if all(isinstance(size, Rate) for _, size in terms):
            return Rate(total)
        if len(terms) > 1:
            raise
        return total


def without_float_noise(value: float) -> float:
    """Round to 14 significant digits, so that a result such as 2.9999999999999996 is not floored to 2."""
    return float(f"{value:.14g}")


class Units:
    """This converter turns bit rates into bandwidth units, and remembers whether it was ever needed."""

    def __init__(self, unit: float | None) -> None:
        self.unit = Rate(unit or DEFAULT_UNIT)
        """The bit rate that one bandwidth unit stands for."""
        self.used = False
        """Whether any bit rate has been converted to bandwidth units."""

    def convert(self, amount: float, file_unit: float | None = None) -> float:
        """Convert an amount, which is a `Rate` in bit/s or a bare number, to the scenario's bandwidth units.

        A plain number counts `file_unit` bit/s. With no `file_unit`, it is in bandwidth units already.
        """
        if not isinstance(amount, Rate) and file_unit is None:
            return amount
        self.used = True
        bits_a_second = amount if isinstance(amount, Rate) else amount * (file_unit or 1)
        return without_float_noise(bits_a_second / self.unit)
