"""The threads on which HiGHS solves our programs."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Self

import highspy

_WAKE_SECONDS = 0.1
"""A signal does not end a wait on every system, so a caller wakes this often: too soon to notice."""
_STOP_SECONDS = 0.5
"""Ctrl-C waits this long for HiGHS to stop: ample for an iteration, and too short to look like a hang."""


class SolvingThread:
    """A thread on which HiGHS solves while the caller waits.

    HiGHS keeps a scheduler for each thread that calls it, and refuses a solve that asks for another number of
    threads than the first did. So ours never run on a thread of the user's. The caller is also free to handle
    Ctrl-C, which Python does not do inside HiGHS. Workers are kept, because starting one takes longer than
    solving a small program.
    """

    _idle: list[Self] = []

    def __init__(self) -> None:
        self._tasks = SimpleQueue[Callable[[], object] | None]()
        self._errors = SimpleQueue[BaseException | None]()
        self._thread = Thread(target=self._serve, name="xfg-highs", daemon=True)
        self._thread.start()

    @classmethod
    def hire(cls) -> Self:
        """Return an idle worker, or a new one. A forked process has none of its parent's threads."""
        while True:
            try:
                worker = cls._idle.pop()
            except IndexError:
                return cls()
            if worker.is_alive():
                return worker

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def _serve(self) -> None:
        while task := self._tasks.get():
            error = None
            try:
                task()
            except BaseException as raised:
                error = raised
            del task  # An idle worker must not keep a large program in memory.
            self._errors.put(error)
        # This ends only this thread's scheduler. On Windows, leaving that to the thread's exit can deadlock.
        highspy.Highs.resetGlobalScheduler(False)

    def do(self, task: Callable[[], object]) -> None:
        """Wait for the thread to do the task, and raise what the task raises."""
        self._tasks.put(task)
        while True:
            try:
                error = self._errors.get(timeout=_WAKE_SECONDS)
            except Empty:
                continue
            if error:
                raise error
            return

    def release(self) -> None:
        """Keep this worker for a later solve."""
        self._idle.append(self)

    def dismiss(self) -> None:
        """Have the thread end after its task, and wait a moment for that."""
        self._tasks.put(None)
        self._thread.join(_STOP_SECONDS)
