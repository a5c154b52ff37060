"""Shares a study's runs among workers, in batches whose size follows how long the runs take."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Protocol

from .measures import Row
from .trial import Answer, Trial, failure

Batch = list[Trial]
Answers = list[tuple[Batch, Answer | None]]
"""Batches that have come back. An answer of None says that the batch was lost with a worker that died."""
Finished = Generator[list[tuple[Trial, Row]]]
"""Runs with their rows, a batch at a time, in the order in which they finish."""

DIED = "the worker died during this run"

BATCH_SECONDS = 0.2
"""A batch is sized to take this long, which dwarfs the cost of sending it and keeps progress lively."""
HAND_BACK_SECONDS = 2 * BATCH_SECONDS
"""A worker starts no further run of a batch after this long, so a kill loses no more of its finished work."""
_MOST_RUNS = 1000
"""No batch has more runs than this, however quick they are."""
_GROWTH = 2
"""Each answer multiplies the size by at most this, so that one quick run among slow ones misleads little."""
_BATCHES_PER_WORKER = 2
"""Each worker has one batch under way and one waiting, so it never waits for the study's own process."""


class Workers(Protocol):
    """Processes that do batches by `attempt_batch`."""

    def expect(self, runs: int) -> None:
        """Get ready for so many runs. No batch is out when this is called."""
        ...

    def count(self) -> int:
        """Return how many batches can be under way at once, which is at least one."""
        ...

    def send(self, batch: Batch) -> None:
        """Queue a batch for the next worker that is free."""
        ...

    def receive(self) -> Answers:
        """Wait for some of the batches that were sent, and return each with its answer."""
        ...

    def try_alone(self, trial: Trial) -> Answer | None:
        """Do one run where no other can be the cause of a death. No batch is out when this is called."""
        ...


def in_batches(trials: Iterator[Trial], count: int, workers: Workers) -> Finished:
    """Have the workers do these `count` runs. Only a few batches are out at once, so memory does not grow.

    The runs of a batch that is lost with its worker are sent again singly. One that is lost singly is a
    suspect, and is blamed if it also kills a worker when alone.
    """
    workers.expect(count)
    backlog = _Backlog(trials, count)
    suspects: list[Trial] = []
    out = 0
    while backlog.count or out:
        window = _BATCHES_PER_WORKER * workers.count()
        while backlog.count and out < window:
            workers.send(backlog.take(window))
            out += 1
        for batch, answer in workers.receive():
            out -= 1
            if answer is not None:
                backlog.answered(batch, answer)
                yield list(zip(batch, answer.rows, strict=False))
            elif len(batch) > 1:
                backlog.lost(batch)
            else:
                suspects += batch
        while suspects and not out:
            suspect = suspects.pop(0)
            answer = workers.try_alone(suspect)
            yield [(suspect, failure(DIED) if answer is None else answer.rows[0])]


class _Backlog:
    """The runs that wait to be sent, and how many of them make a batch."""

    def __init__(self, trials: Iterator[Trial], count: int) -> None:
        self.count = count
        self._unsent = trials
        self._handed_back: deque[Trial] = deque()
        self._lost: deque[Trial] = deque()
        self._size = 1

    def take(self, window: int) -> Batch:
        """Return the next batch. Batches shrink toward the end, so that there are `window` to go round."""
        if self._lost:
            batch = [self._lost.popleft()]
        else:
            size = min(self._size, math.ceil(self.count / window))
            batch = [self._handed_back.popleft() for _ in range(min(size, len(self._handed_back)))]
            batch += islice(self._unsent, size - len(batch))
        assert batch, "there are fewer trials than were counted"
        self.count -= len(batch)
        return batch

    def answered(self, batch: Batch, answer: Answer) -> None:
        """Take back the runs that the worker did not reach, and size later batches by its pace."""
        rest = batch[len(answer.rows) :]
        self._handed_back += rest
        self.count += len(rest)
        fitting = len(answer.rows) * BATCH_SECONDS / answer.seconds if answer.seconds else math.inf
        self._size = max(1, int(min(fitting, _GROWTH * self._size, _MOST_RUNS)))

    def lost(self, batch: Batch) -> None:
        """Take back the runs of a batch whose worker died. Each will make a batch by itself."""
        self._lost += batch
        self.count += len(batch)
