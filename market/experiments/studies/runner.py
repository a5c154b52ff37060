"""Has workers do the runs that an experiment's folder still lacks, and stores their results there."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ....logs.results.lock import FolderLock
from ....scenarios.errors import InputError
from .batches import Workers, run_in_batches
from .cluster import on_cluster
from .measures import Row
from .store import Store
from .trial import Trial
from .workers import on_processes

Progress = Callable[[int, int], None]
"""A function that is called after each run, with the numbers of finished runs and of all runs."""


class Options(NamedTuple):
    """Where and how an experiment's runs are done. These are arguments of `run_study`, which has details."""

    folder: Path
    force: bool
    jobs: int | None
    scheduler: str | None
    progress: Progress | None


class Runner:
    """Has workers do an experiment's runs, and saves the results in its `store`.

    The workers start when first needed, and stop when `cleanup` is closed.
    """

    def __init__(self, store: Store, options: Options, cleanup: ExitStack) -> None:
        self.store = store
        self._options = options
        self._cleanup = cleanup
        self._workers: Workers | None = None

    def complete(
        self, runs: range, trials: Callable[[Iterable[int]], Iterator[Trial]], labels: Callable[[Trial], Row]
    ) -> Iterator[Row]:
        """Do each of these runs that has no stored result, and yield its row of results once stored.

        `trials` yields a trial for each run number, and `labels` returns the columns that identify a trial.
        """
        store = self.store
        missing_count = sum(run not in store for run in runs)
        if not missing_count:
            return
        workers = self._started_workers()
        missing = trials(run for run in runs if run not in store)

        progress = self._options.progress
        total = runs[-1]  # Runs count from 1, so this includes any that earlier calls did.
        done = total - missing_count
        for finished in run_in_batches(missing, missing_count, workers):
            rows = [labels(trial) | row for trial, row in finished]
            store.add(rows)
            for row in rows:
                done += 1
                if progress:
                    progress(done, total)
                yield row

    def _started_workers(self) -> Workers:
        if self._workers is None:
            scheduler = self._options.scheduler
            workers = on_cluster(scheduler) if scheduler else on_processes(self._options.jobs)
            self._workers = self._cleanup.enter_context(workers)
        return self._workers


@contextmanager
def open_runner(options: Options, manifest: dict[str, Any], most_runs: int) -> Iterator[Runner]:
    """Lock an experiment's folder and provide a runner for it. No run may be numbered over `most_runs`."""
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"jobs is {options.jobs}; give 1 or more")
    with ExitStack() as cleanup:
        lock = FolderLock(options.folder)  # It lets go once nothing refers to it.
        cleanup.callback(lock.release)
        store = Store(options.folder, manifest, most_runs, options.force)
        yield Runner(store, options, cleanup)


class FixedDesign(Protocol):
    """An experiment whose runs are all known in advance, and numbered from 1."""

    manifest: dict[str, Any]
    """The content of study.json: the experiment's columns, and hashes that show if its inputs change."""
    run_count: int

    def trials(self, runs: Iterable[int]) -> Iterator[Trial]:
        """Yield a `Trial`, the job that a worker does, for each of these run numbers."""
        ...

    def labels(self, trial: Trial) -> Row:
        """Return the columns of runs.csv that identify a run, such as its number, varied values and seed."""
        ...


@contextmanager
def completed_store(design: FixedDesign, options: Options) -> Iterator[Store]:
    """Do the runs that an experiment's folder lacks, and provide all its results while it is locked.

    A run that fails is stored as a row too, and the rest go on.
    """
    with open_runner(options, design.manifest, design.run_count) as runner:
        for _ in runner.complete(range(1, design.run_count + 1), design.trials, design.labels):
            pass
        runner.store.write_runs()
        yield runner.store
