"""Does the runs that a folder still lacks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ....logs.results.lock import FolderLock
from ....scenarios.errors import InputError
from .batches import Workers, in_batches
from .cluster import on_cluster
from .measures import Row
from .store import Store
from .trial import Trial
from .workers import on_processes

Progress = Callable[[int, int], None]


class Options(NamedTuple):
    """Where and how to run, as `run_study` is told."""

    folder: Path
    force: bool
    jobs: int | None
    scheduler: str | None
    progress: Progress | None


class Runner:
    """Does runs into a store. Its workers start when they are first needed, and serve all later calls."""

    def __init__(self, store: Store, options: Options, held: ExitStack) -> None:
        self.store = store
        self._options = options
        self._held = held
        self._workers: Workers | None = None

    def complete(
        self, runs: range, trials: Callable[[Iterable[int]], Iterator[Trial]], labels: Callable[[Trial], Row]
    ) -> Iterator[Row]:
        """Do those of these runs that are not done, and yield each one's row once it is stored.

        `trials` yields a trial for each of the numbers, and `labels` the columns that say which run it is.
        """
        store = self.store
        (_, _, jobs, scheduler, progress) = self._options
        left = sum(run not in store for run in runs)
        if not left:
            return
        if self._workers is None:
            self._workers = self._held.enter_context(
                on_cluster(scheduler) if scheduler else on_processes(jobs)
            )
        done = runs[-1] - left
        for finished in in_batches(trials(run for run in runs if run not in store), left, self._workers):
            rows = [labels(trial) | row for trial, row in finished]
            store.add(rows)
            for row in rows:
                done += 1
                if progress:
                    progress(done, runs[-1])
                yield row


@contextmanager
def opened(options: Options, manifest: dict[str, Any], most_runs: int) -> Iterator[Runner]:
    """The folder stays locked meanwhile."""
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"jobs is {options.jobs}; give 1 or more")
    with ExitStack() as held:
        lock = FolderLock(options.folder)  # It lets go once nothing refers to it.
        held.callback(lock.release)
        yield Runner(Store(options.folder, manifest, most_runs, options.force), options, held)


class Design(Protocol):
    """Runs that are all known in advance, numbered from 1."""

    manifest: dict[str, Any]
    runs: int

    def trials(self, numbers: Iterable[int]) -> Iterator[Trial]: ...

    def labels(self, trial: Trial) -> Row: ...


@contextmanager
def completed(design: Design, options: Options) -> Iterator[Store]:
    """A run that fails is a row too, so the rest go on."""
    with opened(options, design.manifest, design.runs) as runner:
        for _ in runner.complete(range(1, design.runs + 1), design.trials, design.labels):
            pass
        runner.store.write_runs()
        yield runner.store
