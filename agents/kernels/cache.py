"""Gives numba a folder for each compiled variant of a kernel, and checks what it has stored there.

By itself, numba misses an edit to a kernel that is called from another file, and a change of its own
settings. It would also run damaged code. So a folder's path holds hashes of all that the code depends on,
and a folder is used only if it has a seal: a file that is named by the checksum of its contents.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from zlib import crc32

from .linking import code_hash, short_hash

_HERE = Path(__file__).parent
_BESIDE_THE_SOURCE = _HERE / "__pycache__"


@cache
def _root() -> Path:
    """Return this installation's part of the cache. numba reads only from folders that it can write to."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for place in [chosen] if chosen else [_BESIDE_THE_SOURCE, user_cache_path("xfg-market", appauthor=False)]:
        root = Path(place, f"xfg-{short_hash(_HERE, sys.version)}").absolute()
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=root).close()
            return root
    raise OSError("no folder for it can be written; name one in NUMBA_CACHE_DIR")


def home_of(function: Any) -> Path:
    """Return the folder that holds all variants compiled from a kernel's present source."""
    sources = function.__code__.co_filename, _HERE / "compiler.py", _HERE / "numba_types.py"
    edited = [os.stat(source).st_mtime_ns for source in sources]
    return _root() / f"{function.__module__}.{function.__name__}" / short_hash(code_hash(function), edited)


def has_any_code(function: Any) -> bool:
    """Return whether any variant of a kernel is stored. Only numba can tell which one is needed."""
    with suppress(OSError):
        return any(home_of(function).glob("*/*.seal"))
    return False


def _seal(folder: Path) -> Path:
    contents = b"".join(file.read_bytes() for file in sorted(folder.glob("*/*")))
    return folder / f"{crc32(contents)}.seal"


def is_sealed(folder: Path) -> bool:
    with suppress(OSError):
        return _seal(folder).exists()
    return False


@contextmanager
def sealing(folder: Path) -> Iterator[None]:
    """Clear away damaged and outdated code, let numba load from the folder or fill it, and then seal it."""
    home = folder.parent
    outdated = [other for other in home.parent.iterdir() if other != home]
    for unfit in outdated if is_sealed(folder) else [*outdated, folder]:
        shutil.rmtree(unfit, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    yield
    _seal(folder).touch()
