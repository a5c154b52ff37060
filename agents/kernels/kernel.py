"""All that is needed to write a hot loop: `kernel` for functions, and `Struct` for the arrays they share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from .structs import Struct
from .switch import Kernel

__all__ = ["Struct", "kernel", "with_room", "work_estimate"]


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Make a function run as plain Python or as machine code, whichever is expected to finish sooner.

    A kernel takes numbers, arrays, named tuples and structs, by position. It returns numbers and arrays, but
    never an array that belongs to a struct. It may call other kernels, but not itself. It takes functions of
    one number from `math`, not numpy, so that both ways give the same bytes.

    A plain call cannot be cut short. So if a kernel's work is not bounded by the size of its arrays, it must
    work in bursts, or declare a `work_estimate`.
    """
    return wraps(function)(Kernel(function))  # pyright: ignore[reportReturnType]


def work_estimate[F](statements: Callable[..., float]) -> Callable[[F], F]:
    """Declare about how many Python statements a call of a kernel runs, as a function of its arguments.

    Put this decorator above `kernel`. A call that would take long as plain Python is then compiled first.
    """

    def declare(decorated: Any) -> Any:
        decorated.estimate_statements = statements
        return decorated

    return declare


@kernel
def with_room(store: Any, size: int) -> Any:
    """Return a flat array as it is if it has room for `size` items, or else a copy with twice that room."""
    if size <= len(store):
        return store
    longer = np.zeros(2 * size, store.dtype)
    for index in range(len(store)):
        longer[index] = store[index]
    return longer
