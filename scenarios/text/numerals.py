"""Parses numbers as people write them, with decimal commas and with thousands separators."""

import re
import unicodedata

_PLAIN = re.compile(r"[-+]?(\d+(?:\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
"""This pattern matches a number as a program writes one, such as ``1234.5`` or ``1e6``."""
_SPACED = re.compile(r"[-+]?\d{1,3}([ _'’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?", re.ASCII)
"""This pattern matches thousands that are set off by spaces, underscores or apostrophes: ``1 234,5``."""
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)
"""This pattern matches thousands that are set off by commas, as in ``1,234.5``."""
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII)
"""This pattern matches thousands that are set off by points, as in ``1.234,5``."""


class AmbiguousNumber(ValueError):
    """This error is raised for text such as ``1,234``, which is a different number in different countries."""


def parse_number(text: str, decimal: str | None = None) -> float:
    """Return the number that `text` spells, or raise `ValueError` if it spells none.

    `decimal` is the file's decimal mark, if that is known. Without it, ``1.234`` has a decimal point, and
    ``1,234`` raises `AmbiguousNumber`.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = text.strip()

    if decimal != "," and _PLAIN.fullmatch(text):
        return float(text)
    if _SPACED.fullmatch(text):
        return float(re.sub(r"[^-\d.,]", "", text).replace(",", "."))
    if _POINT_GROUPS.fullmatch(text):
        return float(text.replace(".", "").replace(",", "."))

    with_decimal_point = text.replace(",", ".")
    if _COMMA_GROUPS.fullmatch(text):
        without_commas = text.replace(",", "")
        could_be_decimal_comma = text.count(",") == 1 and "." not in text
        if could_be_decimal_comma and decimal is None:
            raise AmbiguousNumber(f"write {without_commas} or {with_decimal_point}, as you mean it")
        if not could_be_decimal_comma or decimal == ".":
            return float(without_commas)
    if _PLAIN.fullmatch(with_decimal_point):
        return float(with_decimal_point)
    raise ValueError(f"{text!r} is not a number")
