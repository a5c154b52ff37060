"""The folder that a run writes to."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, filterfalse
from pathlib import Path

from ...scenarios.errors import InputError
from ..files import make_folder
from ..journal.reader import LOG
from .result import RESULT, TABLES

REPORT = "report.html"
OUTPUTS = (
    RESULT,
    *(f"{name}.csv" for name in TABLES),
    "owners.csv",
    "timeseries.csv",
    REPORT,
    LOG,
    f"{LOG}.gz",
)


def require_no_input(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for path in outputs:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                "the run would overwrite its own input; give another folder for the output", str(path)
            )


def claim(folder: Path, force: bool, inputs: Sequence[Path]) -> list[str]:
    """Make a locked `folder` ready for a run, and return any warnings.

    Without `force`, nothing in it is lost.
    """
    present = [folder / name for name in OUTPUTS if (folder / name).exists()]
    require_no_input(present, inputs)
    if force:
        for path in present:
            path.unlink()
    elif present == [folder / LOG]:
        kept = next(path for n in count(1) if not (path := folder / f"unfinished-{n}.jsonl").exists())
        present[0].rename(kept)
        return [f"{folder}: the log of an unfinished run was here; it is kept as {kept.name}"]
    elif present:
        what = "a finished run" if present[0].name == RESULT else present[0].name
        raise InputError(
            f"it already holds {what}; give another folder, or --force to replace it", str(folder)
        )
    return []


def new_folder(name: str) -> Path:
    """Create a folder under runs/ that no other run has."""
    stem = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)[:50]
    stem += "_" * bool(
        re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem)
    )  # Windows keeps these for devices.
    return first_free(Path("runs"), (stem if number == 1 else f"{stem}-{number}" for number in count(1)))


def first_free(parent: Path, names: Iterator[str]) -> Path:
    """Create the folder with the first of these endless names that nothing has, in any process."""
    make_folder(parent)
    taken = set(os.listdir(parent))
    for name in filterfalse(taken.__contains__, names):
        with suppress(FileExistsError):
            (parent / name).mkdir()
            return parent / name
    raise AssertionError
