"""Reports a failure in a user's plug-in as an `AgentError` that names the file and line at fault."""

import inspect
import sysconfig
import traceback
from collections.abc import Callable
from typing import Any, Self

from ..scenarios.errors import located


class AgentError(Exception):
    """A strategy, valuation or mechanism raised an exception, or gave an answer that cannot be used.

    The message starts with the file and line at fault, where those are known. If the plug-in raised, its
    exception is this one's `__cause__`. The run stops, and its log replays up to that point.
    """

    @classmethod
    def at(cls, function: Callable[..., Any], cause: str, line: int | None = None) -> Self:
        """Make an error whose message points to a function in a plug-in's file.

        Args:
            function: The function or method at fault. If it has no Python code, the message names no file.
            cause: What went wrong.
            line: The line to name. The default is the function's first.

        Returns:
            The error, for the caller to raise.
        """
        code = getattr(function, "__code__", None)
        if not code:
            return cls(cause)
        return cls(located(cause, code.co_filename, line or code.co_firstlineno))


def blame_function(error: BaseException, who: str) -> AgentError:
    """Return an `AgentError` for an exception that a user's function raised, which is described as `who`.

    It names the last line of the traceback that is outside any library.
    """
    frames = traceback.extract_tb(error.__traceback__)[1:]  # The first frame is the caller that caught it.
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    users_frames = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return _error_at_last_frame(error, who, users_frames or frames[:1])


def blame(error: BaseException, who: str, culprit: object) -> AgentError:
    """Return an `AgentError` for an exception that the plug-in `culprit` raised, which is described as `who`.

    It names the last line of the traceback that is in a file where the plug-in's methods are written.
    """
    files = _files_of(culprit if isinstance(culprit, type) else type(culprit))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    return _error_at_last_frame(error, who, frames)


def _files_of(plug_in: type) -> set[str]:
    """Return the files that hold a class's methods, leaving out those that it inherits from xfg."""
    files = set()
    for base in plug_in.__mro__:
        if base is plug_in or not base.__module__.startswith("xfg."):
            methods = filter(inspect.isfunction, vars(base).values())
            files.update(method.__code__.co_filename for method in methods)
    return files


def _error_at_last_frame(error: BaseException, who: str, frames: list[traceback.FrameSummary]) -> AgentError:
    cause = f"{who}: {type(error).__name__}: {error}"
    if not frames:
        return AgentError(cause)
    return AgentError(located(cause, frames[-1].filename, frames[-1].lineno))
