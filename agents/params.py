"""Checks the params of built-in strategies, valuations and mechanisms.

Each function takes a param's name and the value given, and returns the value in the type that is needed. For
a bad value it raises a `ValueError` that tells the user what to give.
"""

from numbers import Real

_TRUTH_WORDS = {"yes": True, "on": True, "no": False, "off": False}
"""The words besides "true" and "false" that a scenario may use for a flag."""


def between(name: str, value: object, least: float = 0, most: float = 1) -> float:
    """Return a param's value as a float, or raise `ValueError` unless it is from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} is {value}; give a number from {least:g} to {most:g}")
    return float(value)


def whole(name: str, value: object, most: int) -> int:
    """Return a param's value as an int, or raise `ValueError` unless it is whole and from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or float(value) % 1 != 0:
        raise ValueError(f"{name} is {value}; give a whole number")
    return int(between(name, value, 0, most))


def one_of(name: str, value: object, *words: str) -> str:
    """Return a param's value in lower case, or raise `ValueError` unless that is one of `words`."""
    word = str(value).strip().lower()
    if word not in words:
        raise ValueError(f"{name} is {value}; give {' or '.join(words)}")
    return word


def flag(name: str, value: object) -> bool:
    """Return a param's value as a bool. It may be true, false, yes, no, on or off, in any letter case."""
    word = str(value).strip().lower()
    meant = _TRUTH_WORDS.get(word, value)
    return one_of(name, meant, "true", "false") == "true"
