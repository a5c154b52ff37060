"""Writes output files whole or not at all."""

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
"""In JSON: text that may be a formula, an escaped character, or a missing value."""


@contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is complete."""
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
    """Remove what this process was still writing."""
    for draft in folder.glob(f".*.{os.getpid()}.part"):
        draft.unlink(missing_ok=True)


def to_json(data: Any, option: int = 0) -> bytes:
    """A file's name that is not UTF-8 gets escapes for its odd bytes."""
    try:
        return orjson.dumps(data, option=option)
    except TypeError:
        text = re.sub(
            r"\\udc([89a-f].)",
            r"\\\\x\1",
            json.dumps(data, ensure_ascii=False).encode(errors="backslashreplace").decode(),
        )
        return orjson.dumps(json.loads(text), option=option)


def inert(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as file:
        write_rows(file, [columns])
        rows = iter(rows)
        while batch := list(islice(rows, 512)):
            write_rows(file, batch)


def write_rows(file: IO[str], rows: Sequence[Sequence[Any]]) -> None:
    text = orjson.dumps(rows).decode()
    careful = any(
        sign[-1] in text and sign in text for sign in _NEEDS_CARE
    )  # One letter is found far sooner.
    careful = careful or (not text.isascii() and re.search(r'"\s', text))
    if careful or text.count(",") != sum(map(len, rows)) - 1:
        cells = ([inert(cell) if type(cell) is str else cell for cell in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows(cells)
    else:
        # With nothing to quote, JSON's rows are CSV's, and its numbers are formatted many times as fast.
        file.write(text[2:-2].replace("],[", "\n").replace('"', "") + "\n")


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
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError, NotADirectoryError:
        raise InputError("a file is in the way; give a folder for the output", str(folder)) from None
    except PermissionError:
        raise InputError("this folder cannot be created; give another for the output", str(folder)) from None


def read_versioned(path: Path, what: str, version: int, required: Iterable[str] = ()) -> dict[str, Any]:
    """Read a JSON file that xfg wrote, of at most this version."""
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
