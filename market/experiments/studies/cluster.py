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
from .batches import HAND_BACK_SECONDS, Batch, ReturnedBatches, Workers
from .trial import BatchResult, Trial, attempt_batch

WAIT_FOR_WORKERS = 120
"""A study gives up once its cluster has had no workers for this many seconds.

That is long enough for new workers to start.
"""
_CONNECT_SECONDS = 10
"""The scheduler has this long to accept a connection, so that a wrong address is soon reported."""
_FETCH_SECONDS = 30
"""A study waits this long to fetch a finished result from a Dask worker, and then tries again later."""
_POLL_SECONDS = 1
"""While a study waits for results, it checks this often how many workers its Dask cluster has."""


@contextmanager
def on_cluster(address: str) -> Iterator[Workers]:
    """Connect to the Dask scheduler at an address, and provide its workers."""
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
    """The `Workers` of a Dask cluster, which are reached through a client.

    Dask itself gives a dead worker's batches to another. A batch is lost only when more workers than
    `distributed.scheduler.allowed-failures` have died with it, whether or not it was the cause.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._address = address
        self._client = client
        self._task = _make_task()
        self._release = version("xfg-market")
        self._pending: dict[Any, Batch] = {}
        """The batches that have been sent and have not come back, by their Dask future."""
        self._empty_since: float | None = None
        """The monotonic time since which the cluster has had no workers, or None while it has some."""

    @contextmanager
    def _blaming_cluster(self) -> Iterator[None]:
        """Turn any error that Dask raises into a `ConnectionError` that names the cluster."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self._fault(f"failed ({type(error).__name__}: {error})") from None

    def _fault(self, cause: str) -> ConnectionError:
        return ConnectionError(f"the cluster at {self._address} {cause}")

    def expect(self, runs: int) -> None:
        """Do nothing, as a study does not set the size of its cluster."""

    def count(self) -> int:
        """Return the number of the workers' threads, or 1 if there are none, so that work awaits the first.

        Raises `ConnectionError` once there have been none for too long.
        """
        with self._blaming_cluster():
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
        with self._blaming_cluster():
            future = self._client.submit(self._task, self._release, packed, pure=False)
        self._pending[future] = batch

    def receive(self) -> ReturnedBatches:
        """Return the batches of runs that the Dask workers have finished or lost, each with any result.

        It returns none if none finishes soon, so that new workers, or the lack of any, are noticed.
        """
        from distributed import wait

        with self._blaming_cluster(), suppress(TimeoutError), self._client.as_current():
            wait(list(self._pending), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
        returned = []
        for future in list(self._pending):
            with self._blaming_cluster(), suppress(_NotYet):
                result = self._fetch(future)
                returned.append((self._pending.pop(future), result))
        return returned

    def try_alone(self, trial: Trial) -> BatchResult | None:
        self.send([trial])
        while not (returned := self.receive()):
            self.count()  # This gives up if the cluster stays without workers.
        [(_, result)] = returned
        return result

    def _fetch(self, future: Any) -> BatchResult | None:
        """Fetch a batch's result from the worker that holds it, or return None if the batch was lost.

        Raises `_NotYet` if there is no result so far. If the worker has just died, Dask does the batch again.
        So even a future that was done may keep its caller waiting, and may still be lost.
        """
        from distributed import KilledWorker

        if not future.done():
            raise _NotYet
        try:
            result = future.result(timeout=_FETCH_SECONDS)
        except KilledWorker:
            return None
        except TimeoutError:
            if future.status == "error":  # The task itself raised this.
                raise
            raise _NotYet from None
        if isinstance(result, str):
            raise InputError(
                f"a worker has {result}, and this is xfg-market {self._release}; "
                "install the same release on all"
            )
        return result


class _NotYet(Exception):
    """Raised when a batch that is being fetched has no result so far."""


def _make_task() -> Callable[[str, bytes], Any]:
    """Return the function that a Dask worker runs: it checks xfg-market's version, then does a pickled call.

    If the release differs, the function returns a text that says what the worker has instead. It is an inner
    function because those are pickled by value, so that it runs even on a worker without xfg-market.
    """

    def run(release: str, packed: bytes) -> Any:
        import importlib.metadata
        import pickle

        try:
            installed = importlib.metadata.version("xfg-market")
        except importlib.metadata.PackageNotFoundError:
            return "no xfg-market"
        if installed != release:
            return f"xfg-market {installed}"
        function, arguments = pickle.loads(packed)
        return function(*arguments)

    return run
