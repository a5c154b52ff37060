"""Writes output files whole or not at all, and reads back the JSON files that carry a version."""

import csv
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

import orjson

from ..scenarios.errors import InputError, too_new
from ..scenarios.text import decoding

_NEEDS_CARE = ('"-', '"=', '"+', '"@', '" ', "\\", "null")
"""Substrings of a table's JSON which show that the JSON cannot simply be trimmed into CSV.

They are the signs of text that may be a spreadsheet formula, of an escaped character, and of a missing value.
Rows with any of them are written by the slower `csv` module.
"""
_FORMULA_STARTS = ("=", "+", "-", "@")
"""The characters with which a cell must start for a spreadsheet to take it for a formula."""
_BATCH_ROWS = 512
"""How many rows of a CSV file are formatted at once.

A batch spreads the cost of a call over many rows, and bounds both the memory used and the number of rows that
one awkward cell sends the slow way.
"""


@contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Open a draft file that takes the place of `path` only if the `with` block ends without an error."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open(mode) if "b" in mode else draft.open(mode, encoding="utf-8", newline="") as file:
            yield file
        try:
            draft.replace(path)
        except PermissionError as error:
            raise PermissionError(
                error.errno, f"{path} cannot be replaced; close any program that has it open"
            ) from None
    finally:
        draft.unlink(missing_ok=True)


def discard_drafts(folder: Path) -> None:
    """Remove the unfinished files that this process was still writing in a folder."""
    for draft in folder.glob(f".*.{os.getpid()}.part"):
        draft.unlink(missing_ok=True)


def to_json(data: Any, option: int = 0) -> bytes:
    """Return `data` as JSON, written with orjson's `option` flags.

    If the data holds a file's name that is not UTF-8, each odd byte of the name is written as an escape.
    """
    try:
        return orjson.dumps(data, option=option)
    except TypeError:
        # Python holds each odd byte as a lone surrogate, which orjson refuses.
        text = json.dumps(data, ensure_ascii=False)
        text = text.encode(errors="backslashreplace").decode()
        text = re.sub(r"\\udc([89a-f].)", r"\\\\x\1", text)
        return orjson.dumps(json.loads(text), option=option)


def inert(text: str) -> str:
    """Return `text`, with an apostrophe in front if a spreadsheet would take it for a formula."""
    if text.lstrip()[:1] in _FORMULA_STARTS or text[:1] in ("\t", "\r"):
        return "'" + text
    return text


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file with `columns` as its heading, whole or not at all."""
    with replacing(path) as file:
        write_rows(file, [columns])
        rows = iter(rows)
        while batch := list(islice(rows, _BATCH_ROWS)):
            write_rows(file, batch)


def write_rows(file: IO[str], rows: Sequence[Sequence[Any]]) -> None:
    """Append rows to an open CSV file, so that a spreadsheet takes no cell for a formula."""
    text = orjson.dumps(rows).decode()
    if _needs_csv_module(text, rows):
        cells = ([inert(cell) if type(cell) is str else cell for cell in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows(cells)
    else:
        # With nothing to quote, JSON's rows are CSV's, and its numbers are formatted many times as fast.
        file.write(text[2:-2].replace("],[", "\n").replace('"', "") + "\n")


def _needs_csv_module(text: str, rows: Sequence[Sequence[Any]]) -> bool:
    """Return whether `rows` need the `csv` module, because their JSON `text` cannot be trimmed into CSV.

    That is so if a cell is missing, needs quoting or escaping, or may look like a spreadsheet formula.
    """
    # One character is found far sooner than two, so each sign's last character is looked for first.
    if any(sign[-1] in text and sign in text for sign in _NEEDS_CARE):
        return True
    # A formula can hide behind a space that is not ASCII.
    if not text.isascii() and re.search(r'"\s', text):
        return True
    separator_count = sum(map(len, rows)) - 1
    return text.count(",") != separator_count


def write_new(path: Path, text: str, force: bool) -> None:
    """Write a file that the user named, replacing one that exists only with `force`."""
    if path.exists() and not force:
        raise InputError("it already exists; give another name, or --force to replace it", str(path))
    if re.search(r"[\udc80-\udcff]", text):
        raise InputError("it would have to hold a file's name that is not UTF-8; rename that file", str(path))
    make_folder(path.parent)
    with replacing(path) as file:
        file.write(text)


def make_folder(folder: Path) -> None:
    """Create an output folder and its parents if need be, or raise `InputError` if that cannot be done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError, NotADirectoryError:
        raise InputError("a file is in the way; give a folder for the output", str(folder)) from None
    except PermissionError:
        raise InputError("this folder cannot be created; give another for the output", str(folder)) from None


def read_versioned(path: Path, what: str, version: int, required: Iterable[str] = ()) -> dict[str, Any]:
    """Return the object in a JSON file that xfg wrote, or raise `InputError` if it cannot be used.

    Args:
        path: The file.
        what: What error messages call the file's content, such as "result".
        version: The newest version of the format that this release reads.
        required: The keys that the object must have.
    """
    try:
        data = orjson.loads(decoding.read_text(path, []))
    except orjson.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", str(path), error.lineno) from None
    if not isinstance(data, dict) or not isinstance(data.get("version"), int):
        raise InputError(f"this is not a stored {what}", str(path), 1)
    if data["version"] > version:
        raise InputError(too_new(what, data["version"], version), str(path), 1)
    if missing := [key for key in required if key not in data]:
        raise InputError(f"this is not a whole {what}: `{missing[0]}` is missing", str(path), 1)
    return data
