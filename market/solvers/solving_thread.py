"""Provides the worker threads on which HiGHS solves, apart from any thread of the user's."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Self

import highspy

_WAKE_SECONDS = 0.1
"""The seconds after which a waiting caller wakes to check for Ctrl-C.

A signal does not end a wait on every system. This delay is too short for a user to notice.
"""
_STOP_SECONDS = 0.5
"""The seconds that Ctrl-C waits for HiGHS to stop: ample for an iteration, too few to look like a hang."""


class SolvingThread:
    """A thread on which HiGHS solves while the caller waits.

    HiGHS keeps a scheduler for each thread that calls it, and refuses a solve that asks for another number of
    threads than the first did. So this package never solves on a thread of the user's. The caller is also
    free to handle Ctrl-C, which Python does not do inside HiGHS. Idle workers are kept in a pool, because
    starting one takes longer than solving a small program.
    """

    _idle: list[Self] = []
    """The pool of HiGHS worker threads that are waiting for another solve."""

    def __init__(self) -> None:
        self._tasks = SimpleQueue[Callable[[], object] | None]()
        """The tasks that the thread has yet to run. None tells the thread to end."""
        self._errors = SimpleQueue[BaseException | None]()
        """The outcome of each finished task: the exception that it raised, or None."""
        self._thread = Thread(target=self._serve, name="xfg-highs", daemon=True)
        self._thread.start()

    @classmethod
    def acquire(cls) -> Self:
        """Take a worker from the pool, or start a new one if none is idle."""
        while True:
            try:
                worker = cls._idle.pop()
            except IndexError:
                return cls()
            if worker.is_alive():  # A forked process inherits the pool, but none of its threads.
                return worker

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def _serve(self) -> None:
        """Run tasks on the worker's thread until it is told to end."""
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

    def run(self, task: Callable[[], object]) -> None:
        """Run a task on the worker's thread, wait for it, and raise whatever it raises."""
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
        """Put this worker back in the pool, for a later solve."""
        self._idle.append(self)

    def stop(self) -> None:
        """Tell the thread to end after its present task, and wait a moment for it to do so."""
        self._tasks.put(None)
        self._thread.join(_STOP_SECONDS)
