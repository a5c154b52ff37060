"""Decides whether a call of a kernel runs as plain Python or as machine code.

A kernel runs plain until that has cost about as much as waiting for its machine code would. Both work on the
same arrays, so a run can move over between any two calls. numba is imported only when it is needed.
"""

import logging
import os
from collections.abc import Callable
from functools import cache, cached_property
from time import thread_time
from typing import Any

import numpy as np

from ...scenarios.notices import notify_once
from . import cache as disk
from .linking import linked, reachable
from .structs import as_python

_SECONDS_BEFORE_LOADING = 0.1
"""Cached machine code is loaded once all kernels together have run this many seconds as plain Python.

A run with less work than this finishes without importing numba. Waiting longer would only add to the time
that the import takes.
"""
_LEAST_THRESHOLD = 0.5
"""The seconds that even the smallest kernel runs as plain Python before it is compiled."""
_THRESHOLD_PER_BYTE = 1e-4
"""The extra seconds that a kernel runs as plain Python before it is compiled, per byte of bytecode.

With _LEAST_THRESHOLD, this makes a kernel's threshold about a quarter of the time that compiling it takes.
"""
_SHARE_AFTER_COMPILING = 0.1
"""The factor that shortens each kernel's wait to be compiled, once a market has compiled any kernel.

That first compilation shows that the run is a long one.
"""
_SECONDS_PER_STATEMENT = 1e-6
"""The time that one statement of a kernel is taken to last as plain Python, in forecasting a call."""
_STATEMENTS_PER_NUMBER = 10
"""The statements that a kernel with no `work_estimate` is taken to run for each number in its arguments."""


class Switch:
    """The state that all kernels of a process share in deciding whether to run as machine code."""

    def __init__(self) -> None:
        self.mode = os.environ.get("XFG_KERNELS", "").strip().lower()
        """How all kernels run: "plain", "compiled", or "" to decide by time. It starts as XFG_KERNELS."""
        self.plain_seconds = 0.0
        """The processor time that all kernels have spent running as plain Python, in seconds."""
        self.compiler: Any = None
        """The module `compiler` once it has been imported, along with numba, and until then None."""
        self.has_given_up = False
        """Whether numba has failed or is switched off, so that it is not asked again."""
        self.market_has_compiled = False
        """Whether any kernel has been compiled since the latest market was made."""
        self.compiling: str | None = None
        """The name of the kernel that is being compiled at this moment, or None."""
        self.before_compiling: list[Callable[[], object]] = []
        """Functions to call once, just before any kernel is next compiled."""


def _warn(message: str) -> None:
    notify_once(logging.WARNING, "kernels", message)


switch = Switch()
"""The process's one `Switch`: the shared state by which kernels choose plain Python or machine code."""


class Kernel:
    """What the decorator `kernel` makes of a function. Each call runs as plain Python or as machine code."""

    def __init__(self, source: Any) -> None:
        self.kernel_source = source
        """The undecorated function. The module `linking` recognises a kernel by this attribute."""
        self.estimate_statements: Callable[..., float] = _statements_by_size
        """A function that forecasts how many statements a call runs, from the call's arguments."""
        self._plain_seconds = 0.0
        """The processor time that this kernel has spent running as plain Python, in seconds."""
        self._code: dict[tuple[type, ...], Any] = {}
        """The kernel's latest machine code, by the Python classes of the arguments."""
        self._may_be_stored = True
        """Whether the disk cache may hold this kernel's machine code. It is false once a search fails."""

    def __call__(self, *arguments: Any) -> Any:
        if switch.mode != "plain":
            classes = tuple(map(type, arguments))
            if code := self._code.get(classes):
                try:
                    return code(*switch.compiler.as_arguments(arguments))
                except TypeError:
                    pass  # The code was made for other kinds of array.
            if code := self._machine_code_if_due(arguments):
                self._code[classes] = code
                return code(*switch.compiler.as_arguments(arguments))

        start = thread_time()
        answer = as_python(self._plain(*arguments))
        seconds = thread_time() - start
        self._plain_seconds += seconds
        switch.plain_seconds += seconds
        return answer

    def _machine_code_if_due(self, arguments: tuple[Any, ...]) -> Any:
        """Return the kernel's machine code if it is now worth loading or compiling, or else None.

        That depends on the time spent so far as plain Python, plus a forecast for this call.
        """
        if switch.mode not in ("", "plain", "compiled"):
            _warn(f"XFG_KERNELS={switch.mode} has no effect; give plain or compiled")

        forecast = _SECONDS_PER_STATEMENT * self.estimate_statements(*arguments)
        threshold = self.threshold * (_SHARE_AFTER_COMPILING if switch.market_has_compiled else 1)
        may_compile = switch.mode == "compiled" or self._plain_seconds + forecast >= threshold
        may_load = switch.compiler or switch.plain_seconds + forecast >= _SECONDS_BEFORE_LOADING
        if switch.has_given_up or not (may_compile or (may_load and self._may_be_stored)):
            return None

        try:
            code = _machine_code(self.kernel_source, arguments, may_compile)
        except Exception as error:
            if not switch.has_given_up:
                switch.has_given_up = True
                cause = f"{type(error).__name__}: {error}".splitlines()[0]
                _warn(f"machine code cannot be made or loaded ({cause}), so runs go on as slower Python")
            return None
        self._may_be_stored = code is not None
        return code

    @cached_property
    def _plain(self) -> Callable[..., Any]:
        """The kernel as plain Python. As in machine code, numpy's overflows and divisions by 0 are silent."""
        return np.errstate(all="ignore")(_interpreted(self.kernel_source))

    @cached_property
    def threshold(self) -> float:
        """The seconds that this kernel may run as plain Python before it is compiled."""
        code_bytes = sum(len(function.__code__.co_code) for function in reachable(self.kernel_source))
        return _LEAST_THRESHOLD + _THRESHOLD_PER_BYTE * code_bytes


def _machine_code(function: Any, arguments: tuple[Any, ...], may_compile: bool) -> Any:
    """Return a kernel's machine code from the cache, or compile it if that is allowed, or return None."""
    if not (may_compile or disk.has_any_code(function)):
        return None

    from . import compiler

    switch.compiler = compiler
    if compiler.config.DISABLE_JIT:
        switch.has_given_up = True
        if switch.mode == "compiled":
            _warn("XFG_KERNELS=compiled has no effect while NUMBA_DISABLE_JIT is set")
        return None
    if compiler.is_stored(function, arguments):
        return compiler.machine_code(function, arguments)
    if not may_compile:
        return None

    notify_once(logging.INFO, "kernels", "Compiling what this run needs; later runs load it from a cache.")
    switch.market_has_compiled = True
    while switch.before_compiling:
        switch.before_compiling.pop()()
    switch.compiling = f"{function.__module__}.{function.__name__}"
    try:
        return compiler.machine_code(function, arguments)
    finally:
        switch.compiling = None


def _statements_by_size(*arguments: Any) -> float:
    """Forecast the statements that a call of a kernel runs, from the size of its arguments alone."""
    return _STATEMENTS_PER_NUMBER * _size(arguments)


def _size(values: tuple[Any, ...]) -> int:
    """Return how many numbers some arguments hold, counting those within arrays, structs and tuples."""
    size = 0
    for value in values:
        size += _size(value) if isinstance(value, tuple) else getattr(value, "size", 1)
    return size


@cache
def _interpreted(function: Any) -> Any:
    """Return a kernel as plain Python that calls other kernels as plain Python too, bypassing the switch."""
    return linked(function, _interpreted)
