"""An experiment's folder: its manifest (study.json), its journal of finished runs, and runs.csv."""

from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

import orjson

from ....logs.files import replacing, to_json, write_csv, write_rows
from ....logs.results.failure_result import BEFORE, FAILURES, WORST_LINKS
from ....logs.results.folder import OUTPUTS, REPORT
from ....logs.results.game_result import GAME_OUTPUTS, holds_game
from ....logs.results.study_result import JOURNAL, MANIFEST, RUNS, SUMMARY, read_manifest, run_columns
from ....scenarios.errors import InputError
from .measures import Row

_ABSENT = -1
"""Stands for a run's byte offset in the file of finished runs (the journal) when the run is not there."""


class Store:
    """The runs in an experiment's folder. `run in store` says whether the run with that number is done.

    Each run is appended to a journal as it finishes, as a line of JSON, and the tables can always be made
    again from that. Only the lines' offsets stay in memory.

    Opening a store writes to the folder. With `force` it deletes an earlier experiment's files, and otherwise
    it raises `InputError` unless they have the fingerprints of this `manifest`.
    """

    def __init__(self, folder: Path, manifest: dict[str, Any], most_runs: int, force: bool) -> None:
        self.folder = folder
        self._columns = run_columns(manifest)
        self._journal = folder / JOURNAL
        self._required_values = itemgetter("run", "cell", "replication", "status", *manifest["keys"])
        """Picks the required columns out of a stored run's row, and raises `KeyError` if one is missing."""
        self._valid_runs = range(1, most_runs + 1)
        self._offsets = array("q")
        """The byte at which each run's latest row starts in the file of finished runs, by run number."""
        self._is_done = bytearray()
        """Whether each run is done, by run number. One that failed in an earlier call is not."""

        if earlier_files := _experiment_files(folder, manifest):
            if force:
                _delete_experiment(folder, earlier_files)
            else:
                cure = "give another folder, or --force to start afresh"
                require_same_fingerprints(folder, manifest, cure)
        with replacing(folder / MANIFEST, "wb") as file:
            file.write(to_json(manifest, orjson.OPT_INDENT_2))
        self._index_journal()
        self.write_runs()

    def __contains__(self, run: int) -> bool:
        return run < len(self._is_done) and bool(self._is_done[run])

    def _index_run(self, run: int, offset: int, is_done: bool) -> None:
        """Note where a run's row starts in a study's journal, and whether the run needs no further try."""
        shortfall = run + 1 - len(self._offsets)
        if shortfall > 0:
            self._offsets += array("q", [_ABSENT]) * shortfall
            self._is_done += bytes(shortfall)
        self._offsets[run] = offset
        self._is_done[run] = is_done

    def _index_journal(self) -> None:
        """Read the file of finished runs (the journal), and note where each run's row starts.

        The file is created if there is none. A half-written last line is cut off, and any other damaged line
        raises `InputError`.
        """
        with self._journal.open("a+b") as file:
            offset = file.seek(0)
            for line_number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    file.truncate(offset)  # A kill left half a line; that run is done again.
                    break
                try:
                    run, _, _, status, *_ = self._required_values(orjson.loads(line))
                    if type(run) is not int or run not in self._valid_runs:
                        raise KeyError(run)
                    self._index_run(run, offset, is_done=status == "ok")
                except orjson.JSONDecodeError, KeyError, TypeError:
                    cause = "this line is damaged; delete it to have that run done again"
                    raise InputError(cause, str(self._journal), line_number) from None
                offset += len(line)

    def add(self, rows: list[Row]) -> None:
        """Append newly finished runs' rows to the JSON-lines journal and to runs.csv, in one write each."""
        lines = [to_json(row, orjson.OPT_APPEND_NEWLINE) for row in rows]
        with self._journal.open("ab") as file:
            offset = file.tell()
            file.write(b"".join(lines))
        for row, line in zip(rows, lines, strict=True):
            self._index_run(row["run"], offset, is_done=True)
            offset += len(line)

        # On Windows, a spreadsheet that has the table open locks it. It is written whole at the end.
        with suppress(PermissionError), (self.folder / RUNS).open("a", encoding="utf-8", newline="") as file:
            write_rows(file, [self._in_column_order(row) for row in rows])

    def rows(self, runs: Iterable[int]) -> Iterator[Row]:
        """Yield the stored row of results of each of these runs, in the order given. Skip any not stored."""
        with self._journal.open("rb") as file:
            for run in runs:
                if run < len(self._offsets) and self._offsets[run] != _ABSENT:
                    file.seek(self._offsets[run])
                    yield orjson.loads(file.readline())

    def write_runs(self) -> None:
        """Write runs.csv afresh, in the order of the run numbers."""
        rows = self.rows(range(len(self._offsets)))
        write_csv(self.folder / RUNS, self._columns, map(self._in_column_order, rows))

    def _in_column_order(self, row: Row) -> list[Any]:
        return list(map(row.get, self._columns))


def _experiment_files(folder: Path, manifest: dict[str, Any]) -> list[Path]:
    """Return the files in a folder that an earlier study, set of failures or game has written."""
    names = [MANIFEST, JOURNAL, RUNS, SUMMARY, FAILURES, WORST_LINKS]
    if "game" in manifest or holds_game(folder):
        names += GAME_OUTPUTS
    return [folder / name for name in names if (folder / name).exists()]


def _delete_experiment(folder: Path, files: list[Path]) -> None:
    """Delete these files of an experiment, its report, and the outputs of the single runs in its folder."""
    run_folders = [*folder.glob("run-[0-9]*"), *folder.glob("run-[0-9]*/deviation"), folder / BEFORE]
    run_outputs = [run_folder / name for run_folder in run_folders for name in OUTPUTS]
    for path in (*files, folder / REPORT, *run_outputs):
        path.unlink(missing_ok=True)


def find_stored_row(folder: Path, run: int) -> Row | None:
    """Return a run's first stored row of results in an experiment's folder, or None if it has no whole one.

    Unlike opening a `Store`, this writes nothing, so it needs no lock and is safe while runs are being added.
    """
    start = b'{"run":%d,' % run  # The run number is the first column of every row.
    with (folder / JOURNAL).open("rb") as journal:
        for line in journal:
            if line.startswith(start):
                return orjson.loads(line) if line.endswith(b"\n") else None
    return None


def require_same_fingerprints(folder: Path, manifest: dict[str, Any], cure: str) -> None:
    """Raise `InputError` unless the runs in a folder were made from the inputs hashed in `manifest`.

    `cure` is the advice that ends the message.
    """
    if not (folder / MANIFEST).exists():
        raise InputError(f"it holds tables of a study or a game, but no {MANIFEST}; {cure}", str(folder))
    stored = read_manifest(folder)
    changed = [
        part for part, value in manifest["fingerprints"].items() if stored["fingerprints"].get(part) != value
    ]
    if changed:
        experiment = "game" if "game" in stored else "study"
        raise InputError(
            f"it holds runs of another {experiment} (changed: {', '.join(changed)}); {cure}", str(folder)
        )
