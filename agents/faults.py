"""Failures in users' own code, traced to a line of their file."""

import inspect
import sysconfig
import traceback
from collections.abc import Callable
from typing import Any, Self

from ..scenarios.errors import located


class AgentError(Exception):
    """A strategy, valuation or mechanism raised an exception or gave an answer that cannot be used."""

    @classmethod
    def at(cls, function: Callable[..., Any], cause: str, line: int | None = None) -> Self:
        code = getattr(function, "__code__", None)
        return cls(located(cause, code.co_filename, line or code.co_firstlineno) if code else cause)


def blame_function(error: BaseException, who: str) -> AgentError:
    """Report `error`, which a user's function raised to us, at its last line outside any library."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    libraries = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return _located(error, who, own or frames[:1])


def blame(error: BaseException, who: str, culprit: object) -> AgentError:
    """Report `error` at the last line that it passed in a file where `culprit`'s methods are written."""
    kind = culprit if isinstance(culprit, type) else type(culprit)
    files = {
        member.__code__.co_filename
        for base in kind.__mro__
        if base is kind or not base.__module__.startswith("xfg.")
        for member in vars(base).values()
        if inspect.isfunction(member)
    }
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    return _located(error, who, frames)


def _located(error: BaseException, who: str, frames: list[traceback.FrameSummary]) -> AgentError:
    cause = f"{who}: {type(error).__name__}: {error}"
    return AgentError(located(cause, frames[-1].filename, frames[-1].lineno) if frames else cause)
