"""Keeps machine code on disk: one file for each kernel and form of its arguments, which vouches for itself.

A file that is stale or damaged is a miss, and is written again.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from . import loader, progress
from .forms import Forms
from .linking import stamp

_CHECKSUM = 4
"""A file starts with this many bytes of one."""
_OF_THE_CALLS = ("forms.py", "loader.py", "structs.py")
"""The files beside the compiler that machine code must agree with."""


def folders() -> Iterator[Path]:
    """Where to look, and then where to write: the first that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "xfg-market")
        return
    yield Path(__file__).parent / "__pycache__"
    from platformdirs import user_cache_path

    yield user_cache_path("xfg-market", appauthor=False)


@cache
def _toolchain() -> bytes:
    """All else that machine code depends on, but for the processor."""
    here = Path(__file__).parent
    sources = [
        *sorted(here.glob("compiler/*.py")),
        *(here / name for name in _OF_THE_CALLS),
        loader.numba_folder() / "_version.py",
    ]
    versions = f"{np.__version__} {sys.version} {os.environ.get('NUMBA_BOUNDSCHECK')}"
    return sha256(b"".join(path.read_bytes() for path in sources) + versions.encode()).digest()


def _name(function: Any, *details: object) -> str:
    which = sha256(repr((function.__module__, sys.version_info[:2], *details)).encode())
    return f"{function.__name__}-{which.hexdigest()[:16]}"


def _name_and_stamp(function: Any, forms: Forms) -> tuple[str, bytes]:
    return f"{_name(function, forms, loader.processor())}.code", stamp(function) + _toolchain()


def read(function: Any, forms: Forms) -> loader.Code | None:
    with suppress(OSError, ImportError):
        name, expected = _name_and_stamp(function, forms)
        for folder in folders():
            with suppress(OSError):
                data = (folder / name).read_bytes()
                check, rest = int.from_bytes(data[:_CHECKSUM]), data[_CHECKSUM:]
                if rest.startswith(expected) and check == crc32(rest):
                    symbol, _, image = rest[len(expected) :].partition(b"\n")
                    return loader.Code(symbol.decode(), image)
    return None


def write(function: Any, forms: Forms, code: loader.Code) -> None:
    with suppress(OSError):
        name, data = _name_and_stamp(function, forms)
        data += code.symbol.encode() + b"\n" + code.image
        for folder in folders():
            draft = folder / f"{name}.{os.getpid()}.part"
            with suppress(OSError):
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    draft.write_bytes(crc32(data).to_bytes(_CHECKSUM) + data)
                    draft.replace(folder / name)
                    _tally(folder, function).unlink(missing_ok=True)
                    return
                finally:
                    draft.unlink(missing_ok=True)
    progress.say("The compiled code could not be stored, so the next run will compile it again.")


def _tally(folder: Path, function: Any) -> Path:
    """A file with a byte for each instalment of time that a kernel has run as plain Python."""
    return folder / f"{_name(function)}.plain"


def instalments(function: Any) -> int:
    for folder in folders():
        with suppress(OSError):
            return _tally(folder, function).stat().st_size
    return 0


def note_instalments(function: Any, count: int) -> None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with _tally(folder, function).open("ab") as file:
                file.write(b"." * count)
            return
