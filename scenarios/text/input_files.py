"""Finds and reads the other files that a scenario names, such as its network and its traffic matrices."""

import glob
import os
import re
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self

from . import decoding

_PADDED_DIGITS = 20
"""Numbers in file names are padded to this many digits for sorting, which is more than a timestamp has."""


class InputFile(NamedTuple):
    """An input file is held as it was when first read, so that no importer goes back to the disk."""

    path: Path
    """The path by which messages call the file, which may be relative."""
    origin: Path
    """The file's absolute path, which stays true if the working folder changes."""
    digest: bytes
    """The SHA-256 hash of the file's contents, which tells whether a later read finds the same file."""
    contents: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the file at `path` from the disk. Raise `InputError` if it is unreadable or too large."""
        contents = decoding.read_bytes(path)
        return cls(path, path.absolute(), sha256(contents).digest(), contents)


def matching_files(name: str, root: Path) -> list[str]:
    """Return the files that a file name, a folder name or a glob pattern stands for, relative to `root`.

    The files come in natural order, with `9h.csv` before `10h.csv`.
    """
    if os.path.isfile(root / name):
        candidates = [name]
    elif os.path.isdir(root / name):
        candidates = glob.glob(os.path.join(glob.escape(name), "*"), root_dir=root)
    else:
        candidates = glob.glob(name, root_dir=root)
    files = [candidate for candidate in candidates if os.path.isfile(root / candidate)]
    return sorted(files, key=_with_padded_numbers)


def _with_padded_numbers(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), name)
