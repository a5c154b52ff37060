"""Gives numba a folder for each compiled variant of a kernel, and checks what it has stored there.

By itself, numba misses an edit to a kernel that is called from another file, and a change of its own
settings. It would also run damaged code. So a folder's path holds hashes of all that the code depends on,
and a folder is used only if it is intact: it has an empty `.seal` file named by its contents' checksum.

A variant's folder is ROOT/KERNEL/SOURCE/VARIANT. SOURCE is a hash of the kernel's code, and VARIANT is a hash
of its arguments' types, the processor, and numba's version and settings.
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
"""The first choice of folder for cached machine code, unless NUMBA_CACHE_DIR names one."""


@cache
def _root() -> Path:
    """Return this installation's folder for cached machine code, in the first place that is writable.

    A place that can only be read is no use, as numba reads only from folders that it can write to.
    """
    from platformdirs import user_cache_path

    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [chosen] if chosen else [_BESIDE_THE_SOURCE, user_cache_path("xfg-market", appauthor=False)]
    for place in places:
        root = Path(place, f"xfg-{short_hash(_HERE, sys.version)}").absolute()
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=root).close()
            return root
    raise OSError("no folder for it can be written; name one in NUMBA_CACHE_DIR")


def home_of(function: Any) -> Path:
    """Return the cache folder for all machine code compiled from a kernel's present source."""
    sources = function.__code__.co_filename, _HERE / "compiler.py", _HERE / "numba_types.py"
    edit_times = [os.stat(source).st_mtime_ns for source in sources]
    kernel_folder = _root() / f"{function.__module__}.{function.__name__}"
    return kernel_folder / short_hash(code_hash(function), edit_times)


def has_any_code(function: Any) -> bool:
    """Return whether the disk cache holds machine code for a kernel, for any types of arguments."""
    with suppress(OSError):
        return any(home_of(function).glob("*/*.seal"))
    return False


def _checksum_file(folder: Path) -> Path:
    """Return the path of the marker file that a folder of cached machine code has if it is undamaged.

    The file is named by the checksum of what the folder now holds.
    """
    contents = b"".join(file.read_bytes() for file in sorted(folder.glob("*/*")))
    return folder / f"{crc32(contents)}.seal"


def is_intact(folder: Path) -> bool:
    """Return whether a cache folder holds machine code that is unchanged since it was stored."""
    with suppress(OSError):
        return _checksum_file(folder).exists()
    return False


@contextmanager
def checked(folder: Path) -> Iterator[None]:
    """Guard a `with` block in which numba loads machine code from a cache folder, or stores it there.

    Damaged and outdated code is deleted beforehand, and the folder's checksum is recorded afterwards. The
    caller holds the folder's lock. The folder is checked here even if `is_intact` has just passed it, since
    that was without the lock, and another process may have changed it meanwhile.
    """
    home = folder.parent
    unfit = [other_source for other_source in home.parent.iterdir() if other_source != home]
    if not is_intact(folder):
        unfit.append(folder)
    for path in unfit:
        shutil.rmtree(path, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    yield
    _checksum_file(folder).touch()
