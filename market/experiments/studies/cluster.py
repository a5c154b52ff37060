"""Does a study's runs on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from ....scenarios.errors import InputError
from ....scenarios.notices import notify
from .batches import HAND_BACK_SECONDS, Answers, Batch, Workers
from .trial import Answer, Trial, attempt_batch

WAIT_FOR_WORKERS = 120
"""A study gives up once its cluster has had no workers for this many seconds."""
_CONNECT_SECONDS = 10
"""The scheduler has this long to accept a connection."""
_FETCH_SECONDS = 30
"""A finished batch's answer has this long to arrive, before the study looks again at the whole cluster."""
_POLL_SECONDS = 1
"""While no batch finishes, the workers are counted this often."""


@contextmanager
def on_cluster(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at that address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install xfg-market with its `cluster` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"there is no Dask scheduler at {address}: {error}") from None
    with client:
        yield _Cluster(client, address)


class _Cluster:
    """`Workers` behind a Dask client.

    Dask itself gives a dead worker's batches to another. A batch is lost only when more workers than
    `distributed.scheduler.allowed-failures` have died with it, whether or not it was the cause.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._address = address
        self._client = client
        self._task = _task()
        self._release = version("xfg-market")
        self._out: dict[Any, Batch] = {}
        self._empty_since: float | None = None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Whatever goes wrong in Dask is put down to the cluster."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self._fault(f"failed ({type(error).__name__}: {error})") from None

    def _fault(self, cause: str) -> ConnectionError:
        return ConnectionError(f"the cluster at {self._address} {cause}")

    def expect(self, runs: int) -> None:
        """The cluster's size is not ours to set."""

    def count(self) -> int:
        """Return the number of the workers' threads. With none, a batch or two wait for the first."""
        with self._explained():
            threads = sum(self._client.nthreads().values())
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            notice = f"the cluster has no workers; waiting up to {WAIT_FOR_WORKERS} s for one"
            notify(logging.WARNING, "studies", notice, address=self._address)
        elif time.monotonic() - self._empty_since > WAIT_FOR_WORKERS:
            raise self._fault(f"has had no workers for {WAIT_FOR_WORKERS} s; start some with `dask worker`")
        return max(1, threads)

    def send(self, batch: Batch) -> None:
        packed = pickle.dumps((attempt_batch, (batch, HAND_BACK_SECONDS)))
        with self._explained():
            future = self._client.submit(self._task, self._release, packed, pure=False)
        self._out[future] = batch

    def receive(self) -> Answers:
        """Return nothing if no batch finishes soon, so that new workers, or the lack of any, are noticed."""
        from distributed import wait

        with self._explained(), suppress(TimeoutError), self._client.as_current():
            wait(list(self._out), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
        answers = []
        for future in list(self._out):
            with self._explained(), suppress(_NotYet):
                answer = self._fetch(future)
                answers.append((self._out.pop(future), answer))
        return answers

    def try_alone(self, trial: Trial) -> Answer | None:
        self.send([trial])
        while not (answers := self.receive()):
            self.count()
        [(_, answer)] = answers
        return answer

    def _fetch(self, future: Any) -> Answer | None:
        """Fetch an answer from the worker that holds it.

        If that worker has just died, Dask does the batch again. So even a future that was done may keep
        its caller waiting, and may still be lost.
        """
        from distributed import KilledWorker

        if not future.done():
            raise _NotYet
        try:
            answer = future.result(timeout=_FETCH_SECONDS)
        except KilledWorker:
            return None
        except TimeoutError:
            if future.status == "error":
                raise
            raise _NotYet from None
        if isinstance(answer, str):
            raise InputError(
                f"a worker has {answer}, and this is xfg-market {self._release}; "
                "install the same release on all"
            )
        return answer


class _NotYet(Exception):
    """A batch has no answer so far."""


def _task() -> Callable[[str, bytes], Any]:
    """An inner function travels by value, so it runs whatever a worker has installed."""

    def run(release: str, packed: bytes) -> Any:
        import importlib.metadata
        import pickle

        try:
            if (own := importlib.metadata.version("xfg-market")) != release:
                return f"xfg-market {own}"
        except importlib.metadata.PackageNotFoundError:
            return "no xfg-market"
        function, arguments = pickle.loads(packed)
        return function(*arguments)

    return run
