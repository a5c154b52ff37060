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
from .batches import HAND_BACK_SECONDS, Answers, Batch, Workers
from .trial import Answer, Trial, attempt_batch

_WATCH_SECONDS = 0.5
"""A worker looks this often whether its parent is still there, and the parent for the workers' notices."""
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""Without these, numpy's linear algebra would start a thread for each core in every worker."""


@contextmanager
def on_processes(jobs: int | None) -> Iterator[Workers]:
    """Provide so many processes, or by default one for each core. Together they use no more cores."""
    with _safe_path(), closing(_Processes(jobs or cores())) as processes:
        yield processes


class _Processes:
    """`Workers` on this machine. One death loses every batch that is out, and the next starts a new pool."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool = None
        self._size = 1
        """That of the pool, which is no larger than its work has needed."""
        self._out: dict[Future[Answer], Batch] = {}
        self._notices, self._notices_inlet = Pipe(duplex=False)

    def expect(self, runs: int) -> None:
        if (size := min(runs, self._jobs)) > self._size:
            self.close()
            self._size = size

    def count(self) -> int:
        return self._size

    def send(self, batch: Batch) -> None:
        from loky import ProcessPoolExecutor

        share = max(1, min(self._jobs, cores()) // self._size)
        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self._size,
                initializer=_follow_parent,
                initargs=(os.getpid(), self._notices_inlet),
                env={name: os.environ.get(name, str(share)) for name in _THREAD_SETTINGS},
            )
        try:
            future = self._pool.submit(attempt_batch, batch, HAND_BACK_SECONDS, share)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._out[future] = batch

    def receive(self) -> Answers:
        done = set()
        while self._out and not done:
            done = wait(self._out, _WATCH_SECONDS, FIRST_COMPLETED).done
            while self._notices.poll():
                notify_once(*self._notices.recv())
        answered = [future for future in done if not isinstance(future.exception(), BrokenExecutor)]
        answers: Answers = [(self._out.pop(future), future.result()) for future in answered]
        if len(answered) < len(done):
            answers += [(batch, None) for batch in self._out.values()]
            self.close()
        return answers

    def try_alone(self, trial: Trial) -> Answer | None:
        with closing(_Processes(1)) as fresh:
            fresh.send([trial])
            [(_, answer)] = fresh.receive()
        return answer

    def close(self) -> None:
        """End the processes, by force if any batch is still out."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=bool(self._out))
        self._pool = None
        self._out.clear()


@contextmanager
def _safe_path() -> Iterator[None]:
    """Or a new Python would take a user's random.py in the working folder for the standard one."""
    added = "PYTHONSAFEPATH" not in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if added:
            os.environ.pop("PYTHONSAFEPATH", None)


class _ToParent(logging.Handler):
    """Sends a worker's notices to the study's own process, whose settings decide which are shown."""

    def __init__(self, inlet: Any) -> None:
        super().__init__()
        self._inlet = inlet

    def emit(self, record: logging.LogRecord) -> None:
        self._inlet.send((record.levelno, record.name.removeprefix(f"{LOGGER}."), record.getMessage()))


def _follow_parent(parent: int, notices: Any) -> None:
    """Leave Ctrl-C and notices to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    logger = logging.getLogger(LOGGER)
    logger.setLevel(logging.INFO)
    logger.addHandler(_ToParent(notices))
    logger.propagate = False
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
