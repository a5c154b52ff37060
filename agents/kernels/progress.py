"""Tells the user what is being compiled, and how far that has got."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from .linking import reachable

_SUBJECTS = {
    "book": "the order book",
    "prices": "the price search",
    "routing": "the route search",
    "clearing": "the call auction",
    "live": "live calls",
    "spot": "the spot market",
    "holdings": "the agents",
    "exchange": "the exchange",
    "compiled": "the strategies",
}
_current: Any = None
_delegates: dict[str, Callable[[], Any]] = {}
_started: dict[str, Any] = {}
compiled: set[Any] = set()
"""The code of the kernels that are ready."""


@cache
def say(message: str) -> None:
    """Once in each process."""
    print(message, file=sys.stderr, flush=True)


def _folder(function: Any) -> str:
    return function.__module__.rpartition(".")[0].rpartition(".")[2]


def _subject(function: Any) -> str | None:
    return _SUBJECTS.get(_folder(function))


def delegate(folder: str, launch: Callable[[], Any]) -> None:
    """When anything is first compiled, `launch` a process that compiles this folder's kernels."""
    _delegates[folder] = launch


def wait_for_delegate(function: Any) -> None:
    """Call before compiling a kernel, which another process may then have stored."""
    while _delegates:
        with suppress(KeyError, OSError):
            folder, launch = _delegates.popitem()
            _started[folder] = launch()
    if (process := _started.get(_folder(function))) and process.returncode is None:
        with compiling(function):
            process.wait()


@contextmanager
def compiling(function: Any) -> Iterator[None]:
    global _current
    _current = function
    if subject := _subject(function):
        say(f"Compiling {subject}; later runs that use it will load it from the cache.")
    try:
        yield
    finally:
        _current = None


def status() -> tuple[str, float | None] | None:
    """While something is being compiled: some words, and the share of its code that is done."""
    if (function := _current) is None or not (subject := _subject(function)):
        return None
    if _folder(function) in _started and _started[_folder(function)].returncode is None:
        return f"waiting for {subject}, which another core is compiling", None
    sizes = {one.__code__: len(one.__code__.co_code) for one in reachable(function)}
    done = [size for code, size in sizes.items() if code in compiled]
    return f"compiling {subject}: {len(done)} of {len(sizes)} functions", sum(done) / sum(sizes.values())
