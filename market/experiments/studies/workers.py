"""Does a study's runs on local processes."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from multiprocessing import Pipe
from typing import Any

from ....scenarios.notices import LOGGER, notify_once
from ...solvers.cores import cores
from .batches import HAND_BACK_SECONDS, Batch, ReturnedBatches, Workers
from .trial import BatchResult, Trial, attempt_batch

_WATCH_SECONDS = 0.5
"""Each worker checks this often that its parent is alive, and the parent reads their log messages."""
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""The environment variables that limit numpy's linear algebra, which would use all cores in every worker."""


@contextmanager
def on_processes(jobs: int | None) -> Iterator[Workers]:
    """Provide up to `jobs` worker processes, or one for each core. Together they use at most `jobs` cores."""
    with _safe_path(), closing(_Processes(jobs or cores())) as processes:
        yield processes


class _Processes:
    """The `Workers` on this machine, as a pool of processes.

    If one process dies, every pending batch is lost, and the next batch starts a new pool.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool = None
        self._pool_size = 1
        """The number of processes in the pool, which is no more than its work has needed."""
        self._pending: dict[Future[BatchResult], Batch] = {}
        """The batches that have been sent and have not come back, by their future."""
        self._notice_reader, self._notice_writer = Pipe(duplex=False)

    def expect(self, runs: int) -> None:
        size = min(runs, self._jobs)
        if size > self._pool_size:
            self.close()
            self._pool_size = size

    def count(self) -> int:
        return self._pool_size

    def send(self, batch: Batch) -> None:
        from loky import ProcessPoolExecutor

        # With fewer processes than jobs, each may use the spare cores for threads.
        cores_each = max(1, min(self._jobs, cores()) // self._pool_size)
        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self._pool_size,
                initializer=_set_up_worker,
                initargs=(os.getpid(), self._notice_writer),
                env={name: os.environ.get(name, str(cores_each)) for name in _THREAD_SETTINGS},
            )
        try:
            future = self._pool.submit(attempt_batch, batch, HAND_BACK_SECONDS, cores_each)
        except BrokenExecutor as error:  # `receive` then finds this batch lost, like the others.
            future = Future()
            future.set_exception(error)
        self._pending[future] = batch

    def receive(self) -> ReturnedBatches:
        done = set()
        while self._pending and not done:
            done = wait(self._pending, _WATCH_SECONDS, FIRST_COMPLETED).done
            while self._notice_reader.poll():
                notify_once(*self._notice_reader.recv())

        survived = [future for future in done if not isinstance(future.exception(), BrokenExecutor)]
        returned: ReturnedBatches = [(self._pending.pop(future), future.result()) for future in survived]
        if len(survived) < len(done):
            returned += [(batch, None) for batch in self._pending.values()]
            self.close()
        return returned

    def try_alone(self, trial: Trial) -> BatchResult | None:
        with closing(_Processes(1)) as fresh:
            fresh.send([trial])
            [(_, result)] = fresh.receive()
        return result

    def close(self) -> None:
        """End the processes, by force if any batch is still pending."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=bool(self._pending))
        self._pool = None
        self._pending.clear()


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep the working folder off the import path of the processes that start meanwhile.

    Otherwise a worker would take a user's random.py there for the standard module.
    """
    added = "PYTHONSAFEPATH" not in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if added:
            os.environ.pop("PYTHONSAFEPATH", None)


class _NoticeForwarder(logging.Handler):
    """Sends a worker's log messages to the study's own process, whose settings decide which are shown."""

    def __init__(self, writer: Any) -> None:
        super().__init__()
        self._writer = writer

    def emit(self, record: logging.LogRecord) -> None:
        topic = record.name.removeprefix(f"{LOGGER}.")
        self._writer.send((record.levelno, topic, record.getMessage()))


def _set_up_worker(parent: int, notice_writer: Any) -> None:
    """Set up a new worker: it ignores Ctrl-C, sends log messages to its parent, and exits if that dies."""

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    logger = logging.getLogger(LOGGER)
    logger.setLevel(logging.INFO)
    logger.addHandler(_NoticeForwarder(notice_writer))
    logger.propagate = False

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()
