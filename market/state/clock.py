"""Keeps a market's time and runs its processes, in a SimPy environment that others may share."""

import gc
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from typing import Any

import simpy

ProcessGenerator = Generator[simpy.Event, Any, Any]
"""The type of a SimPy process's body: a generator that yields the events that it waits for."""

# These SimPy priorities order the things that happen at the same time, lowest first.
MEASURE = -3
"""The SimPy priority of the measurements in a run with live traffic. They come before all other events at the
same time."""
CHANGE = -2
"""The SimPy priority of the scheduled changes in a run with live traffic, such as failures and new loads."""
TAKE_EFFECT = -1
"""The SimPy priority at which all the changes scheduled for one instant, such as failures and new loads, take
effect together."""
USERS = 1
"""SimPy's normal priority, at which a user's own processes run."""
TICK = 2
"""The priority at which one interval of a live run ends and the next begins, after any changes then."""
AUCTION = 3
"""The priority of an auction's events, which come after all else at the same time."""


class OrderedTimeout(simpy.Event):
    """A SimPy timeout with a priority, `order`, that places it among the other events of its instant."""

    def __init__(self, env: simpy.Environment, delay: float, order: Any) -> None:
        # Like SimPy's own Timeout, this sets the event's fields without calling the base class.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, order, delay)


def wait_until(env: simpy.Environment, target: float, order: int) -> ProcessGenerator:
    """Wait until the environment's time is exactly `target`, and resume with the priority `order`.

    SimPy adds a delay to the present time, and the rounded sum may miss the target. From halfway there it
    cannot miss, so the wait is then made in stages.
    """
    while env.now < target and env.now + (target - env.now) != target:
        yield OrderedTimeout(env, (target - env.now) / 2, order)
    yield OrderedTimeout(env, max(0, target - env.now), order)


class AuctionEnvironment(simpy.Environment):
    """The SimPy environment of a single auction, which is freed without a wait for the garbage collector.

    SimPy ties its own class's instances into a reference cycle with their methods, but not a subclass's.
    """

    def end(self) -> None:
        """Drop the queued events if nobody waits for any, since they refer back to the environment.

        There is usually one, by which the last process said that it had ended.
        """
        if not any(event.callbacks for *_, event in self._queue):
            self._queue.clear()


class _MarketProcess(simpy.Process):
    """A SimPy process that a market started itself, so that a copy of the market can start it again."""


def _living_processes(env: simpy.Environment) -> list[simpy.Process]:
    """Find the living processes of an environment.

    SimPy keeps no list of them, and one that waits for a store or a resource is not in its queue. But every
    object refers to its class, so the garbage collector can find them.
    """
    process_classes: list[type] = [simpy.Process]
    for process_class in process_classes:  # The list grows as it is read, to take in all descendants.
        process_classes += process_class.__subclasses__()
    processes = (found for found in gc.get_referrers(*process_classes) if type(found) in process_classes)
    return [process for process in processes if getattr(process, "env", None) is env and process.is_alive]


class Clock:
    """A market's clock, which counts time from the market's creation and keeps track of its processes.

    Each process runs inside the context manager that `guard` returns.
    """

    def __init__(self, env: simpy.Environment, guard: Callable[[], AbstractContextManager[None]]) -> None:
        self.env = env
        """The SimPy environment in which the market runs."""
        self.start = env.now
        """The environment's time when the market was created."""
        self.should_stop: Callable[[], object] = bool
        """A function that says whether the caller who is stepping the market wants it to stop now. The
        default, `bool`, always says no."""
        self._guard = guard
        self._ended_at: float | None = None
        """The market's time when it ended, or None while it runs."""
        self._last_reached = env.now, 0
        """The last time that `until` waited for, as a pair of the SimPy environment's time and the market's.
        At that instant `now` returns the second, to avoid the rounding error of subtracting `start`."""
        self._processes: dict[simpy.Process, None] = {}
        """The market's living processes, as an ordered set."""

    @property
    def now(self) -> float:
        """The time since the market was created."""
        if self._ended_at is not None:
            return self._ended_at
        env_now = self.env.now
        env_time, market_time = self._last_reached
        return market_time if env_now == env_time else env_now - self.start

    def end(self) -> None:
        """Keep the market's time where it is, however long the environment runs on for others."""
        self._ended_at = self.now

    def until(self, time: float, order: int) -> ProcessGenerator:
        """Wait until the market's time is `time`, and resume with the priority `order`."""
        yield from wait_until(self.env, self.start + time, order)
        self._last_reached = self.env.now, time

    def process(self, body: ProcessGenerator) -> simpy.Process:
        """Start a generator as one of the market's own processes."""

        def guarded() -> ProcessGenerator:
            with self._guard():
                yield from body
            self._processes.pop(process, None)

        process = _MarketProcess(self.env, guarded())
        self._processes[process] = None
        return process

    def cancel(self, process: simpy.Process) -> None:
        """Make sure that one of the market's processes never wakes again."""
        if process in self._processes:
            del self._processes[process]
            if process.target is not None and process.target.callbacks:
                process.target.callbacks.clear()

    def stop(self) -> None:
        """Cancel all the market's processes."""
        for process in list(self._processes):
            self.cancel(process)

    def find_foreign_process(self, awaited: simpy.Event | None) -> str | None:
        """Return the name of a running or waiting process or callback that no market started, or None.

        A fork could not copy such a process. `awaited` is an event outside SimPy's queue whose callbacks
        count too.
        """
        active = self.env.active_process
        waiters: list[Any] = [] if active is None else [active]
        waiters += _living_processes(self.env)

        events = [event for *_, event in self.env._queue]
        if awaited:
            events.append(awaited)
        for event in events:
            waiters += [getattr(callback, "__self__", callback) for callback in event.callbacks or ()]

        for waiter in waiters:
            # A class stands here for one of its class methods, such as the callback that ends `env.run`.
            if not isinstance(waiter, _MarketProcess | type):
                return getattr(waiter, "name", None) or getattr(waiter, "__name__", type(waiter).__name__)
        return None
