"""How hot loops are written: `kernel` for functions, `Struct` for the arrays that they share.

Importing this loads no compiler. A kernel is compiled, or loaded from the cache, when it is first called; or
for a small scenario, it runs as the Python that it is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from .linking import linked

F = TypeVar("F", bound=Callable[..., Any])


_plain = ContextVar("plain", default=False)


@contextmanager
def plainly(wanted: bool) -> Iterator[None]:
    """Within this, kernels and new structs are plain Python if that is `wanted`, and compiled if not."""
    token = _plain.set(wanted)
    try:
        yield
    finally:
        _plain.reset(token)


def is_plain() -> bool:
    """Whether kernels now run as plain Python."""
    return _plain.get()


def kernel(function: F) -> F:
    """Compiled, it runs without the GIL. From Python, only its first argument may be a `Struct`."""
    entry: Any = None

    @wraps(function)
    def call(first: Any, *rest: Any) -> Any:
        nonlocal entry
        if (packed := getattr(first, "packed", None)) is None and (isinstance(first, Struct) or _plain.get()):
            with np.errstate(all="ignore"):
                return _as_python(_interpreted(function)(first, *rest))
        if entry is None:
            from .machine import entry_to

            entry = entry_to(function)
        return entry(first if packed is None else packed, *rest)

    vars(call)["kernel_source"] = function
    return call  # pyright: ignore[reportReturnType]


@cache
def _interpreted(function: Any) -> Any:
    return linked(function, _interpreted)


def _as_python(result: Any) -> Any:
    """Compiled code returns Python's own numbers."""
    if isinstance(result, tuple):
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result


class Struct:
    """Named arrays that reach a kernel as one pointer. Python sees the same arrays as attributes.

    A subclass annotates its fields, and is made with `of`. It names as `growing` those that kernels replace
    or count in; Python has no attributes for these, which would go stale.
    """

    growing: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls, growing: tuple[str, ...] = ()) -> None:
        cls.growing = growing

    @classmethod
    def of(cls, **fields: Any) -> Self:
        if _plain.get():
            vars(struct := cls()).update(fields, _lent=fields)
            return struct
        from .machine import pack

        struct, values = (
            cls(),
            {name: getattr(fields[name], "packed", fields[name]) for name in cls.__annotations__},
        )
        vars(struct).update({name: value for name, value in fields.items() if name not in cls.growing})
        # Compiled code only borrows the arrays that do not grow, so they must outlive it whatever Python
        # does.
        vars(struct).update(packed=pack(cls.__name__, values, cls.growing), _lent=fields)
        return struct

    def replace(self, **changes: Any) -> Self:
        return self.of(**{**vars(self)["_lent"], **changes})


@kernel
def with_room(store: Any, size: int) -> Any:
    """A flat array, or a longer copy of it if it has fewer than `size` items."""
    if size <= len(store):
        return store
    longer = np.zeros(2 * size, store.dtype)
    for index in range(len(store)):
        longer[index] = store[index]
    return longer
