"""A study's folder: what it is, the runs finished so far, and its tables."""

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
from ....logs.results.games.files import GAME_OUTPUTS, holds_game
from ....logs.results.study_result import JOURNAL, MANIFEST, RUNS, SUMMARY, read_manifest, run_columns
from ....scenarios.errors import InputError
from .measures import Row

_ABSENT = -1
"""The offset of a run that the journal does not hold."""


class Store:
    """Runs are appended to a journal as they finish. The tables can always be made again from that."""

    def __init__(self, folder: Path, manifest: dict[str, Any], most_runs: int, force: bool) -> None:
        self.folder = folder
        self.columns = run_columns(manifest)
        self._journal = folder / JOURNAL
        self._labels = itemgetter("run", "cell", "replication", "status", *manifest["keys"])
        self._numbers = range(1, most_runs + 1)
        self._offsets = array("q")
        """By a run's number, where its latest row starts in the journal."""
        self._finished = bytearray()
        """By a run's number, whether it is done. One that failed before this store was opened is not."""
        has_game = "game" in manifest or holds_game(folder)
        names = MANIFEST, JOURNAL, RUNS, SUMMARY, FAILURES, WORST_LINKS, *(GAME_OUTPUTS if has_game else ())
        present = [folder / name for name in names if (folder / name).exists()]
        if force:
            reruns = [
                run / name
                for run in (*folder.glob("run-[0-9]*"), *folder.glob("run-[0-9]*/deviation"), folder / BEFORE)
                for name in OUTPUTS
            ]
            for path in (*present, folder / REPORT, *reruns) if present else ():
                path.unlink(missing_ok=True)
        elif present:
            require_same(folder, manifest, "give another folder, or --force to start afresh")
        with replacing(folder / MANIFEST, "wb") as file:
            file.write(to_json(manifest, orjson.OPT_INDENT_2))
        self._read_journal()
        self.write_runs()

    def __contains__(self, run: int) -> bool:
        return run < len(self._finished) and bool(self._finished[run])

    def _note(self, run: int, offset: int, is_finished: bool) -> None:
        if (more := run + 1 - len(self._offsets)) > 0:
            self._offsets += array("q", [_ABSENT]) * more
            self._finished += bytes(more)
        self._offsets[run] = offset
        self._finished[run] = is_finished

    def _read_journal(self) -> None:
        with self._journal.open("a+b") as file:
            offset = file.seek(0)
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    file.truncate(offset)  # A kill left half a line; that run is done again.
                    break
                try:
                    run, _, _, status, *_ = self._labels(orjson.loads(line))
                    if type(run) is not int or run not in self._numbers:
                        raise KeyError(run)
                    self._note(run, offset, status == "ok")
                except orjson.JSONDecodeError, KeyError, TypeError:
                    cause = "this line is damaged; delete it to have that run done again"
                    raise InputError(cause, str(self._journal), number) from None
                offset += len(line)

    def add(self, rows: list[Row]) -> None:
        """Append the rows of runs that were not yet done, with one write to each file."""
        lines = [to_json(row, orjson.OPT_APPEND_NEWLINE) for row in rows]
        with self._journal.open("ab") as file:
            offset = file.tell()
            file.write(b"".join(lines))
        for row, line in zip(rows, lines, strict=True):
            self._note(row["run"], offset, True)
            offset += len(line)
        # On Windows, a spreadsheet that has the table open locks it. It is written whole at the end.
        with suppress(PermissionError), (self.folder / RUNS).open("a", encoding="utf-8", newline="") as file:
            write_rows(file, [self._in_columns(row) for row in rows])

    def rows(self, runs: Iterable[int]) -> Iterator[Row]:
        """Yield the rows of those of these runs that the journal holds, whatever order they finished in."""
        with self._journal.open("rb") as file:
            for run in runs:
                if run < len(self._offsets) and self._offsets[run] != _ABSENT:
                    file.seek(self._offsets[run])
                    yield orjson.loads(file.readline())

    def write_runs(self) -> None:
        """Write runs.csv afresh, in the order of the study."""
        rows = self.rows(range(len(self._offsets)))
        write_csv(self.folder / RUNS, self.columns, map(self._in_columns, rows))

    def _in_columns(self, row: Row) -> list[Any]:
        return list(map(row.get, self.columns))


def require_same(folder: Path, manifest: dict[str, Any], cure: str) -> None:
    if not (folder / MANIFEST).exists():
        raise InputError(f"it holds tables of a study or a game, but no {MANIFEST}; {cure}", str(folder))
    stored = read_manifest(folder)
    changed = [
        part for part, mark in manifest["fingerprints"].items() if stored["fingerprints"].get(part) != mark
    ]
    if changed:
        kind = "game" if "game" in stored else "study"
        raise InputError(
            f"it holds runs of another {kind} (changed: {', '.join(changed)}); {cure}", str(folder)
        )
