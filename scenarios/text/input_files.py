"""The files that a scenario names: how they are found, and what they held when they were read."""

import glob
import os
import re
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self

from . import decoding


class InputFile(NamedTuple):
    """A file as it was when it was read. Readers are given this, so that none goes back to the disk."""

    path: Path
    """The name by which messages call the file."""
    origin: Path
    """The absolute path, which stays true if the working folder changes."""
    digest: bytes
    contents: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        contents = decoding.read_bytes(path)
        return cls(path, path.absolute(), sha256(contents).digest(), contents)


def matches(name: str, root: Path) -> list[str]:
    """Return the names of the files that a file, folder or pattern under `root` gives, in natural order."""
    pattern = os.path.join(glob.escape(name), "*") if os.path.isdir(root / name) else name
    found = [name] if os.path.isfile(root / name) else glob.glob(pattern, root_dir=root)
    files = [match for match in found if os.path.isfile(root / match)]
    return sorted(files, key=lambda match: re.sub(r"\d+", lambda digits: digits[0].zfill(20), match))
