"""Where every input file enters: size limit, encoding and line ends."""

import codecs
import re
from pathlib import Path

from .. import limits
from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            oversized = path.stat().st_size > limits.FILE_BYTES
            data = b"" if oversized else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if oversized or len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MB", str(path))
    return data


def unreadable(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or str(error)
    return InputError(f"cannot read the file: {reason.lower()}", str(path))


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, by a byte-order mark or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:200]
    if sample[1::2].count(0) > len(sample) / 4 > sample[0::2].count(0):
        return "utf-16-le"
    if sample[0::2].count(0) > len(sample) / 4 > sample[1::2].count(0):
        return "utf-16-be"
    return None


def decode(data: bytes, file: str, warnings: list[str]) -> str:
    """The file's text with plain line ends. A guess at a code page is added to `warnings`."""
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        declared = re.match(rb"\s*<\?xml[^>]*encoding=.((?!utf)[\w-]+)", data, re.IGNORECASE)
        try:
            text = data.decode(encoding or (declared[1].decode() if declared else "cp1252"))
        except UnicodeError, LookupError:
            raise InputError("this is not text in a known encoding; save it as UTF-8", file, line) from None
        if not declared:
            cause = "not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8"
            warnings.append(f"{file}:{line}: {cause}")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a zero byte", file, line)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, warnings: list[str]) -> str:
    return decode(read_bytes(path), str(path), warnings)
