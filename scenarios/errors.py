"""The error for bad input in any file that xfg reads, and the phrases that error messages share."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_SUGGESTED = 12
"""The most known names that an error offers as choices. A longer list would bury the cause."""


class LocatedError(Exception):
    """An error at a place in a file. It prints as ``file:line: cause``, without any unknown part."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        """What is wrong, and often how to mend it, without the file and the line."""
        self.file = file
        """The name of the file that holds the error, or None if that is not known."""
        self.line = line
        """The number of the line that holds the error, counting from 1, or None if that is not known."""

    def __str__(self) -> str:
        return located(self.cause, self.file, self.line)


class InputError(LocatedError):
    """The error for input that cannot be used, such as a bad scenario, data file or argument.

    Its text is ``file:line: cause``, less whatever is not known.

    Args:
        cause: What is wrong, and if possible how to mend it.
        file: The name of the file that holds the bad input.
        line: The number of the line that holds the bad input, counting from 1.

    Example:
        >>> print(InputError("there is no node `D`", "net.yaml", 7))
        net.yaml:7: there is no node `D`
    """


def located(cause: str, file: str | None, line: int | None) -> str:
    """Format an error or a warning as the one line ``file:line: cause``, omitting any part that is None."""
    text = " ".join(cause.splitlines())
    if file is not None:
        text = f"{file}: {text}" if line is None else f"{file}:{line}: {text}"
    if text.isascii():
        return text
    # A file name that is not UTF-8 brings lone surrogates, which cannot be printed.
    return re.sub(r"[\ud800-\udfff]", "\ufffd", text)


def too_new(what: str, found: int, known: int) -> str:
    """Return the message that refuses a file or a log whose format is newer than this release reads."""
    return f"this {what} has version {found}, and this xfg reads up to {known}; upgrade xfg-market"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the advice for an error about an unknown name: the nearest known name, or the first few."""
    names = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), names, n=1):
        return f"did you mean `{names[close[0]]}`?"
    if not names:
        return "there are none"
    return f"choose from {listing(names.values(), most=_MOST_SUGGESTED)}"


def listing(names: Iterable[str], most: int = 5) -> str:
    """Join the first `most` names for a message and count the rest, as in "A, B and 7 more"."""
    all_names = list(names)
    text = ", ".join(all_names[:most])
    if len(all_names) > most:
        text += f" and {len(all_names) - most:,} more"
    return text
