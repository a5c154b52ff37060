"""Chooses the folder that a run writes to, and makes it ready without losing what it holds."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, filterfalse
from pathlib import Path

from ...scenarios.errors import InputError
from ..files import make_folder
from ..journal.reader import LOG
from .result import RESULT
from .tables import TABLE_NAMES, TIMESERIES_FILE

REPORT = "report.html"
"""The name of the report in the folder of a run, a study or a game."""
OUTPUTS = (RESULT, *(f"{name}.csv" for name in TABLE_NAMES), TIMESERIES_FILE, REPORT, LOG, f"{LOG}.gz")
"""The names of all the files that can belong to a run. Any other file in its folder is left alone."""

_LONGEST_NAME = 50
"""The most characters of a scenario's name that go into its folder's name, to keep paths short."""
_DEVICE_NAME = r"(?i)con|prn|aux|nul|(com|lpt)\d"
"""The pattern of the names that Windows keeps for devices, and refuses for a folder."""


def require_no_input(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Raise `InputError` if any file that is about to be written is one of the run's input files."""
    for path in outputs:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            cause = "the run would overwrite its own input; give another folder for the output"
            raise InputError(cause, str(path))


def claim(folder: Path, force: bool, inputs: Sequence[Path]) -> list[str]:
    """Make a folder that this process has locked ready for a run, and return any warnings.

    With `force`, an earlier run's files are deleted. Without it nothing is lost: the log of an unfinished run
    is set aside, and any other output raises `InputError`. So does an output that is among the `inputs`.
    """
    present = [folder / name for name in OUTPUTS if (folder / name).exists()]
    require_no_input(present, inputs)
    if force:
        for path in present:
            path.unlink()
    elif present == [folder / LOG]:
        candidates = (folder / f"unfinished-{number}.jsonl" for number in count(1))
        set_aside = next(path for path in candidates if not path.exists())
        (folder / LOG).rename(set_aside)
        return [f"{folder}: the log of an unfinished run was here; it is kept as {set_aside.name}"]
    elif present:
        what = "a finished run" if present[0].name == RESULT else present[0].name
        cause = f"it already holds {what}; give another folder, or --force to replace it"
        raise InputError(cause, str(folder))
    return []


def new_folder(name: str) -> Path:
    """Create and return a folder under runs/ that is named after a scenario, and that no other run has."""
    stem = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)
    stem = stem[:_LONGEST_NAME]
    if re.fullmatch(_DEVICE_NAME, stem):
        stem += "_"
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return first_free(Path("runs"), names)


def first_free(parent: Path, names: Iterator[str]) -> Path:
    """Create and return a folder in `parent` with the first free name from an endless series.

    Processes that do this at the same time each get a folder of their own.
    """
    make_folder(parent)
    taken = set(os.listdir(parent))
    for name in filterfalse(taken.__contains__, names):
        with suppress(FileExistsError):
            (parent / name).mkdir()
            return parent / name
    raise AssertionError
