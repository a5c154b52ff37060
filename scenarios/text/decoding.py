"""Reads an input file within the size limit, and decodes it to text with plain line ends."""

import codecs
import re
from pathlib import Path

from .. import limits
from ..errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""Each byte-order mark is paired with its encoding. UTF-32 comes first, as its mark starts with UTF-16's."""

_SAMPLE_BYTES = 200
"""UTF-16 is recognised from this many bytes at the start of a file, which is about a line of text."""

_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=.((?!utf)[\w-]+)", re.IGNORECASE)
"""This pattern captures the encoding in an XML declaration, unless that is one of the UTF encodings."""

_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    """Return a file's contents. Raise `InputError` if the file is unreadable or over the size limit."""
    try:
        with path.open("rb") as file:
            oversized = path.stat().st_size > limits.FILE_BYTES
            # A pipe does not report its size, so the read is limited too.
            data = b"" if oversized else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if oversized or len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MB", str(path))
    return data


def unreadable(path: Path, error: Exception) -> InputError:
    """Return the `InputError` that tells the user why a file could not be opened or read."""
    reason = getattr(error, "strerror", None) or str(error)
    return InputError(f"cannot read the file: {reason.lower()}", str(path))


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes reveal, or None if they reveal none.

    The evidence is a byte-order mark, or else the zero bytes that Latin letters have in UTF-16.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding

    # In UTF-16, most characters have a zero in the same one of their two bytes, and few in the other.
    sample = start[:_SAMPLE_BYTES]
    half_the_characters = len(sample) / 4
    zeros_first = sample[0::2].count(0)
    zeros_second = sample[1::2].count(0)
    if zeros_second > half_the_characters > zeros_first:
        return "utf-16-le"
    if zeros_first > half_the_characters > zeros_second:
        return "utf-16-be"
    return None


def decode(data: bytes, file: str, warnings: list[str]) -> str:
    """Return a file's bytes as text with plain line ends. `file` names the file in messages.

    Bytes that are not Unicode are read in the encoding that an XML declaration gives. Failing that, they
    are read as Windows-1252, and a warning is appended to `warnings`.
    """
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        declared = _XML_ENCODING.match(data)
        fallback = declared[1].decode() if declared else "cp1252"
        try:
            text = data.decode(encoding or fallback)
        except UnicodeError, LookupError:
            raise InputError("this is not text in a known encoding; save it as UTF-8", file, line) from None
        if not declared:
            cause = "not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8"
            warnings.append(f"{file}:{line}: {cause}")

    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a zero byte", file, line)

    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)


def read_text(path: Path, warnings: list[str]) -> str:
    """Read and decode a text file. If its encoding has to be guessed, append a warning to `warnings`."""
    return decode(read_bytes(path), str(path), warnings)
