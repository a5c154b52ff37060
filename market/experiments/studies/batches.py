"""Shares a study's runs among workers, in batches whose size follows how long the runs take."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Protocol

from .measures import Row
from .trial import BatchResult, Trial, failed_row

Batch = list[Trial]
"""Runs of an experiment (trials) that are sent to one worker process together."""
ReturnedBatches = list[tuple[Batch, BatchResult | None]]
"""Batches of runs that workers have returned, each with its result, or None if its worker died."""
FinishedTrials = Generator[list[tuple[Trial, Row]]]
"""A stream of finished runs, each with its row of results, a batch at a time as workers return them."""

DIED = "the worker died during this run"
"""The error that is recorded for a run that kills its worker even when it is tried alone."""

BATCH_SECONDS = 0.2
"""A batch of runs is sized to take a worker this long, which dwarfs the cost of sending it.

It is also short enough that progress is reported often.
"""
HAND_BACK_SECONDS = 2 * BATCH_SECONDS
"""After this long on a batch of runs, a worker starts no more of them, and returns what it has done.

That limits the finished work that is lost if it is killed.
"""
_MOST_RUNS = 1000
"""No batch has more runs than this, however quick they are, which bounds the size of one message."""
_GROWTH = 2
"""The number of runs in a worker's batch grows by at most this factor each time a batch comes back.

So one quick run among slow ones misleads little.
"""
_BATCHES_PER_WORKER = 2
"""The number of batches of runs kept pending for each worker: one under way, and one so it never idles."""


class Workers(Protocol):
    """Processes, on this machine or a cluster, that do batches of trials with `attempt_batch`."""

    def expect(self, runs: int) -> None:
        """Get ready to do this number of runs. No batch is pending when this is called."""
        ...

    def count(self) -> int:
        """Return how many batches can be under way at once, which is at least one."""
        ...

    def send(self, batch: Batch) -> None:
        """Queue a batch for the next worker that is free."""
        ...

    def receive(self) -> ReturnedBatches:
        """Wait for some of the batches that were sent, and return each with its result."""
        ...

    def try_alone(self, trial: Trial) -> BatchResult | None:
        """Do one trial with no other under way, and return None if it kills its worker.

        No batch is pending when this is called.
        """
        ...


def run_in_batches(trials: Iterator[Trial], count: int, workers: Workers) -> FinishedTrials:
    """Have the workers do these `count` trials, and yield them with their rows as they finish.

    Only a few batches are pending at once, so memory does not grow. The trials of a batch that is lost with
    its worker are sent again singly. One that is lost singly is a suspect, and counts as failed if it also
    kills a worker when nothing else is running.
    """
    workers.expect(count)
    backlog = _Backlog(trials, count)
    suspects: list[Trial] = []
    pending = 0
    while backlog.count or pending:
        window = _BATCHES_PER_WORKER * workers.count()
        while backlog.count and pending < window:
            workers.send(backlog.take(window))
            pending += 1
        for batch, result in workers.receive():
            pending -= 1
            if result is not None:
                backlog.note_result(batch, result)
                yield list(zip(batch, result.rows, strict=False))
            elif len(batch) > 1:
                backlog.note_loss(batch)
            else:
                suspects += batch

        while suspects and not pending:
            suspect = suspects.pop(0)
            result = workers.try_alone(suspect)
            row = failed_row(DIED) if result is None else result.rows[0]
            yield [(suspect, row)]


class _Backlog:
    """An experiment's runs that wait to be sent to workers, and how many of them to send in one batch."""

    def __init__(self, trials: Iterator[Trial], count: int) -> None:
        self.count = count
        """The number of trials that wait to be sent, for the first time or again."""
        self._unsent = trials
        self._handed_back: deque[Trial] = deque()
        """The trials that a worker did not reach before its time for the batch ran out."""
        self._lost: deque[Trial] = deque()
        """The trials whose worker died. Each is sent again as a batch by itself."""
        self._batch_size = 1

    def take(self, window: int) -> Batch:
        """Remove and return the next batch of runs for a worker.

        Batches shrink toward the end, so that `window` of them can be pending.
        """
        if self._lost:
            batch = [self._lost.popleft()]
        else:
            size = min(self._batch_size, math.ceil(self.count / window))
            resent = min(size, len(self._handed_back))
            batch = [self._handed_back.popleft() for _ in range(resent)]
            batch += islice(self._unsent, size - len(batch))
        assert batch, "there are fewer trials than were counted"
        self.count -= len(batch)
        return batch

    def note_result(self, batch: Batch, result: BatchResult) -> None:
        """Take back the runs that the worker did not reach, and size later batches by its pace."""
        unreached = batch[len(result.rows) :]
        self._handed_back += unreached
        self.count += len(unreached)

        runs_that_fit = len(result.rows) * BATCH_SECONDS / result.seconds if result.seconds else math.inf
        self._batch_size = max(1, int(min(runs_that_fit, _GROWTH * self._batch_size, _MOST_RUNS)))

    def note_loss(self, batch: Batch) -> None:
        """Take back the runs of a batch whose worker died. Each will make a batch by itself."""
        self._lost += batch
        self.count += len(batch)
