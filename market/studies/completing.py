"""Does the runs that a study's folder still lacks."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Protocol

from ...logs.results.lock import FolderLock
from ...scenarios.errors import InputError
from .cluster import on_cluster
from .store import Store
from .trial import Trial
from .workers import on_processes

Progress = Callable[[int, int], None]


class Design(Protocol):
    manifest: dict[str, Any]
    runs: int

    def trials(self, wanted: Callable[[int], bool]) -> Iterator[Trial]:
        """Yield a trial for each number from 1 to `runs` that is wanted."""
        ...

    def labels(self, trial: Trial) -> dict[str, Any]:
        """Return the columns that say which run a row is of."""
        ...


@contextmanager
def completed(
    design: Design,
    folder: Path,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Iterator[Store]:
    """The folder stays locked while its store is in use."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}; give 1 or more")
    lock = FolderLock(folder)
    try:
        store = Store(folder, design.manifest, design.runs, force)
        if left := design.runs - len(store):
            trials = design.trials(lambda run: run not in store)
            batches = on_cluster(trials, left, scheduler) if scheduler else on_processes(trials, left, jobs)
            with closing(batches):
                for finished in batches:
                    before = len(store)
                    store.add([design.labels(trial) | row for trial, row in finished])
                    if progress:
                        for done in range(before + 1, len(store) + 1):
                            progress(done, design.runs)
        store.write_runs()
        yield store
    finally:
        lock.release()
