"""Decides whether a call of a kernel runs as plain Python or as machine code.

Machine code that is loaded is used. Otherwise the kernel runs plain, until that has cost about what loading
or compiling would. Both work on the same arrays, so a run can move over between any two calls.
"""

import math
import os
from collections.abc import Callable
from functools import cache, cached_property
from threading import RLock
from time import thread_time
from typing import Any

import numpy as np

from . import cache as disk
from . import loader, progress
from .forms import Forms, form_of
from .linking import linked, reachable
from .loader import Entry

_LOADER_SECONDS = 0.02
"""Half of what it takes to start the loader. After that, loading one kernel takes a millisecond or two."""
_COMPILER_SECONDS = 0.5
_SECONDS_A_BYTE = 1e-4
"""About a quarter of what it takes to start the compiler, and to compile each byte of a kernel's code."""
_SECONDS_A_STEP, _STEPS_A_NUMBER = 1e-6, 10
"""A plain call cannot be cut short, so its time is forecast: by default, from the size of its arguments."""
_NOTICEABLE = 0.1
"""A market that has had to wait for the compiler also has every kernel compiled that has cost it this share
of the kernel's price, or that it gives large arrays, so that the next one of its kind does not wait again."""
_INSTALMENT = 0.25
"""Plain time is noted in the cache in amounts of this many seconds, so that repeated short runs add up."""
_EARLIER = 0.25
"""Such time counts for this share, since an unexpected wait is worse than a run that is a little slow."""


class _Account:
    """What plain calls have cost, for all kernels. It is the processor's time, so a pause does not count."""

    def __init__(self) -> None:
        self.forced = os.environ.get("XFG_KERNELS", "").strip().lower()
        """With "plain" or "compiled", there is no choice."""
        if self.forced not in ("", "plain", "compiled"):
            progress.say(f"XFG_KERNELS={self.forced} has no effect; give plain or compiled.")
        self.seconds = 0.0
        """In this process."""
        self.of_market: dict[Choice, float] = {}
        """By kernel, since the latest market opened."""
        self.noticed: dict[Choice, Forms] = {}
        """Those of them that have cost a noticeable time."""
        self.has_compiled = False
        """Whether the latest market has waited for the compiler."""
        self.lock = RLock()
        """Held while machine code is loaded or compiled."""


account = _Account()
if hasattr(os, "register_at_fork"):
    # A child must not start with a kernel half loaded by a thread that it lacks.
    os.register_at_fork(
        before=account.lock.acquire, after_in_parent=account.lock.release, after_in_child=account.lock.release
    )


def open_market() -> None:
    """What one market has needed says nothing of the next."""
    account.of_market = {}
    account.noticed = {}
    account.has_compiled = False


def _nothing_loaded(*_: Any) -> Any:
    return NotImplemented


class Choice:
    """For one kernel."""

    def __init__(self, function: Any) -> None:
        self.latest: Entry = _nothing_loaded
        """The machine code that was used last."""
        self.steps: Callable[..., float] = _usual_steps
        """Given the arguments, about how many plain statements a call runs."""
        self._function = function
        self._entries: dict[Forms, Entry | None] = {}
        """With None where compiling has failed."""
        self._has_missed = False
        """Whether it has looked in the cache in vain."""
        self._seconds = 0.0
        """Of its plain calls, and of those that earlier processes have noted."""
        self._unnoted = 0.0

    def call(self, arguments: tuple[Any, ...]) -> Any:
        """For arguments that the `latest` machine code does not take."""
        forecast = math.inf if account.forced else _SECONDS_A_STEP * self.steps(*arguments)
        if account.forced != "plain" and (entry := self._machine_code(arguments, forecast)):
            self.latest = entry
            return entry(*arguments)
        start = thread_time()
        answer = _as_python(self._plain(*arguments))
        self._charge(thread_time() - start, arguments, forecast)
        return answer

    def _machine_code(self, arguments: tuple[Any, ...], forecast: float) -> Entry | None:
        is_worth_loading = account.seconds + forecast >= _LOADER_SECONDS or loader.is_started()
        if not (self._entries or self._is_due(forecast) or (is_worth_loading and not self._has_missed)):
            return None
        forms = tuple(map(form_of, arguments))
        if not self._has_missed:
            self._load(forms)
        if forms not in self._entries and self._is_due(forecast):
            account.noticed[self] = forms
            _compile_what_was_noticed()
        return self._entries.get(forms)

    def _is_due(self, forecast: float) -> bool:
        """Whether to compile it, before a call that may take so long."""
        return self._seconds + forecast >= self._price or (
            account.has_compiled and forecast >= _LOADER_SECONDS
        )

    @cached_property
    def _plain(self) -> Entry:
        """As in machine code, an overflow or a division by zero is no error."""
        return np.errstate(all="ignore")(_interpreted(self._function))

    @cached_property
    def _price(self) -> float:
        """The seconds of plain calls after which it is compiled."""
        size = sum(len(one.__code__.co_code) for one in reachable(self._function))
        return _COMPILER_SECONDS + _SECONDS_A_BYTE * size

    def _load(self, forms: Forms) -> None:
        with account.lock:
            if forms in self._entries:
                return
            if code := disk.read(self._function, forms):
                self._entries[forms] = loader.load(code)
            elif not self._has_missed:
                self._has_missed = True
                self._seconds += _EARLIER * _INSTALMENT * disk.instalments(self._function)

    def compile(self, forms: Forms) -> None:
        """Unless another thread or process has done so meanwhile, or is doing so."""
        self._load(forms)
        if forms in self._entries:
            return
        account.has_compiled = True
        progress.wait_for_delegate(self._function)
        with account.lock:
            self._load(forms)
            if forms not in self._entries:
                with progress.compiling(self._function):
                    code = _translated(self._function, forms)
                self._entries[forms] = code and loader.load(code)
                if code:
                    disk.write(self._function, forms, code)

    def _charge(self, seconds: float, arguments: tuple[Any, ...], forecast: float) -> None:
        if account.forced:
            return
        account.seconds += seconds
        self._seconds += seconds
        self._unnoted += seconds
        if self._unnoted >= _INSTALMENT:
            count, self._unnoted = divmod(self._unnoted, _INSTALMENT)
            disk.note_instalments(self._function, int(count))
        own = account.of_market[self] = account.of_market.get(self, 0.0) + seconds
        if (own >= _NOTICEABLE * self._price or forecast >= _LOADER_SECONDS) and self not in account.noticed:
            account.noticed[self] = tuple(map(form_of, arguments))
            if account.has_compiled:
                _compile_what_was_noticed()


def _compile_what_was_noticed() -> None:
    for choice, forms in list(account.noticed.items()):
        choice.compile(forms)


def _translated(function: Any, forms: Forms) -> loader.Code | None:
    try:
        from .compiler.translation import translate

        return translate(function, forms)
    except (ImportError, AttributeError) as error:
        progress.say(f"The compiler does not work here ({error}), so this runs as plain Python, far slower.")
        return None


def _usual_steps(*arguments: Any) -> float:
    return _STEPS_A_NUMBER * _size(arguments)


def _size(values: tuple[Any, ...]) -> int:
    size = 0
    for value in values:
        size += _size(value) if isinstance(value, tuple) else getattr(value, "size", 1)
    return size


@cache
def _interpreted(function: Any) -> Any:
    return linked(function, _interpreted)


def _as_python(result: Any) -> Any:
    """Machine code returns Python's own numbers."""
    if isinstance(result, tuple):
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result
