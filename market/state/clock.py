"""A market's time and its processes, in a SimPy environment that others may share."""

import gc
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from typing import Any

import simpy

ProcessGenerator = Generator[simpy.Event, Any, Any]

MEASURE, CHANGE, TAKE_EFFECT, USERS, AUCTION = -3, -2, -1, 1, 2
"""The order of things that happen at the same time, as SimPy priorities."""


def on_paper(time: float) -> float:
    """Without the rounding error that would part 3 × 0.1 from 0.3."""
    return float(f"{time:.12g}")


class Turn(simpy.Event):
    """A timeout with a place in the order of its instant."""

    def __init__(self, env: simpy.Environment, delay: float, order: Any) -> None:
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, order, delay)


def wait_until(env: simpy.Environment, target: float, order: int) -> ProcessGenerator:
    """SimPy adds a delay to the present, which hits the target exactly only from halfway there."""
    while env.now < target and env.now + (target - env.now) != target:
        yield Turn(env, (target - env.now) / 2, order)
    yield Turn(env, max(0, target - env.now), order)


class BriefEnvironment(simpy.Environment):
    """One for a single auction. It is freed as soon as it is dropped, with no wait for the garbage collector.

    SimPy ties its own class's instances into a circle with their methods, but not those of a subclass.
    """

    def end(self) -> None:
        """Forget the event by which its last process said that it had ended."""
        if not any(event.callbacks for *_, event in self._queue):
            self._queue.clear()


class _OwnProcess(simpy.Process):
    """One that a market started, and that a fork of it starts again."""


def _processes_in(env: simpy.Environment) -> list[simpy.Process]:
    """Find the living processes of an environment.

    SimPy keeps no list of them, and one that waits for a store or a resource is not in its queue. But every
    object refers to its class, so the garbage collector can find them.
    """
    kinds: list[type] = [simpy.Process]
    for kind in kinds:
        kinds += kind.__subclasses__()
    found = (one for one in gc.get_referrers(*kinds) if type(one) in kinds)
    return [one for one in found if getattr(one, "env", None) is env and one.is_alive]


class Clock:
    """Counts time from the market's creation. Each of its processes runs inside a `guard`."""

    def __init__(self, env: simpy.Environment, guard: Callable[[], AbstractContextManager[None]]) -> None:
        self.env = env
        self.start = env.now
        self.is_awaited: Callable[[], object] = bool
        """Whether whoever is stepping the market now wants it to stop."""
        self._guard = guard
        self._ended_at: float | None = None
        self._last_reached = env.now, 0
        self._processes: dict[simpy.Process, None] = {}

    @property
    def now(self) -> float:
        if self._ended_at is not None:
            return self._ended_at
        now = self.env.now
        reached, time = self._last_reached
        return time if now == reached else now - self.start

    def end(self) -> None:
        """Keep the market's time where it is, however long the environment runs on for others."""
        self._ended_at = self.now

    def until(self, time: float, order: int) -> ProcessGenerator:
        yield from wait_until(self.env, self.start + time, order)
        self._last_reached = self.env.now, time

    def process(self, steps: ProcessGenerator) -> simpy.Process:
        def guarded() -> ProcessGenerator:
            with self._guard():
                yield from steps
            self._processes.pop(process, None)

        self._processes[process := _OwnProcess(self.env, guarded())] = None
        return process

    def cancel(self, process: simpy.Process) -> None:
        """The process never wakes again."""
        if process in self._processes:
            del self._processes[process]
            if process.target is not None and process.target.callbacks:
                process.target.callbacks.clear()

    def stop(self) -> None:
        for process in list(self._processes):
            self.cancel(process)

    def stranger(self, awaited: simpy.Event | None) -> str | None:
        """The name of a process or callback that is not a market's, if one is running or waits to."""
        active = self.env.active_process
        waiting: list[Any] = [] if active is None else [active]
        waiting += _processes_in(self.env)
        for event in (*(entry[-1] for entry in self.env._queue), *([awaited] if awaited else ())):
            waiting += [getattr(callback, "__self__", callback) for callback in event.callbacks or ()]
        for waiter in waiting:
            if not isinstance(waiter, _OwnProcess | type):
                return getattr(waiter, "name", None) or getattr(waiter, "__name__", type(waiter).__name__)
        return None
