"""How hot loops are written: `kernel` for functions, and `Struct` for the arrays that they share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from .structs import Struct
from .switch import Kernel

__all__ = ["Struct", "costing", "kernel", "with_room"]


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Make a function run as plain Python or as machine code, whichever `switch` expects to be sooner.

    A kernel takes numbers, arrays, named tuples and structs. It returns numbers and arrays, but never an
    array of a struct. It takes functions of one number from `math`, not numpy, so that both ways give the
    same bytes. A plain call cannot be cut short. So if a kernel's work is not bounded by the size of its
    arrays, it must work in bursts, or declare its `costing`.
    """
    return wraps(function)(Kernel(function))  # pyright: ignore[reportReturnType]


def costing[F](steps: Callable[..., float]) -> Callable[[F], F]:
    """Declare how many plain statements a kernel runs, as a function of its arguments."""

    def declare(declared: Any) -> Any:
        declared.steps = steps
        return declared

    return declare


@kernel
def with_room(store: Any, size: int) -> Any:
    """Return a flat array as it is, or a longer copy of it if it has fewer than `size` items."""
    if size <= len(store):
        return store
    longer = np.zeros(2 * size, store.dtype)
    for index in range(len(store)):
        longer[index] = store[index]
    return longer
