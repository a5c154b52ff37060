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

_WORTH_LOADING = 0.1
"""Cached code is loaded after so many seconds of plain calls. More would add to the wait for numba itself."""
_LEAST_THRESHOLD, _THRESHOLD_A_BYTE = 0.5, 1e-4
"""A threshold is so many seconds, and so many for each byte of code: a quarter of what compiling takes."""
_AFTER_COMPILING = 0.1
"""A market that has had to compile is a long one, so its thresholds fall to this share."""
_SECONDS_A_STEP, _STEPS_A_NUMBER = 1e-6, 10
"""A forecast takes a statement to last so long, and a kernel to run so many for each number that it gets."""


class Switch:
    """What all kernels of a process share."""

    def __init__(self) -> None:
        self.mode = os.environ.get("XFG_KERNELS", "").strip().lower()
        """If this is "plain" or "compiled", all kernels run that way."""
        self.plain_seconds = 0.0
        """The processor's time that all plain calls have taken."""
        self.compiler: Any = None
        """The module `compiler`, once it has been imported along with numba."""
        self.has_given_up = False
        """Whether numba has failed or is switched off, so that it is not asked again."""
        self.market_has_compiled = False
        """Whether any kernel has been compiled since the latest market was made."""
        self.compiling: str | None = None
        """The name of the kernel that is being compiled."""
        self.before_compiling: list[Callable[[], object]] = []
        """Each of these is called once, when any kernel is next compiled."""


def _warn(message: str) -> None:
    notify_once(logging.WARNING, "kernels", message)


switch = Switch()


class Kernel:
    """A function that is called as plain Python or as machine code."""

    def __init__(self, source: Any) -> None:
        self.kernel_source = source
        self.steps: Callable[..., float] = lambda *arguments: _STEPS_A_NUMBER * _size(arguments)
        self._plain_seconds = 0.0
        self._code: dict[tuple[type, ...], Any] = {}
        """Its latest machine code for each mix of classes among the arguments."""
        self._may_be_stored = True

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
        """Return machine code if the time spent plain and this call's forecast warrant it, or else None."""
        if switch.mode not in ("", "plain", "compiled"):
            _warn(f"XFG_KERNELS={switch.mode} has no effect; give plain or compiled")
        forecast = _SECONDS_A_STEP * self.steps(*arguments)
        threshold = self.threshold * (_AFTER_COMPILING if switch.market_has_compiled else 1)
        may_compile = switch.mode == "compiled" or self._plain_seconds + forecast >= threshold
        may_load = switch.compiler or switch.plain_seconds + forecast >= _WORTH_LOADING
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
        """The kernel as Python. As in machine code, an overflow or a division by zero is no error."""
        return np.errstate(all="ignore")(_interpreted(self.kernel_source))

    @cached_property
    def threshold(self) -> float:
        """The seconds of plain calls after which this kernel is compiled."""
        size = sum(len(function.__code__.co_code) for function in reachable(self.kernel_source))
        return _LEAST_THRESHOLD + _THRESHOLD_A_BYTE * size


def _machine_code(function: Any, arguments: tuple[Any, ...], may_compile: bool) -> Any:
    """Return a kernel's machine code from the cache, or else compile it if that is allowed."""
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


def _size(values: tuple[Any, ...]) -> int:
    size = 0
    for value in values:
        size += _size(value) if isinstance(value, tuple) else getattr(value, "size", 1)
    return size


@cache
def _interpreted(function: Any) -> Any:
    return linked(function, _interpreted)
