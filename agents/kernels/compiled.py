"""How hot loops are written: `kernel` for functions, `Struct` for the arrays that they share.

Importing this loads no compiler. Each call of a kernel runs as the Python that it is or as machine code,
whichever `choice` expects to be sooner. Both give the same bytes.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from .choice import Choice
from .structs import Struct

__all__ = ["Struct", "costing", "kernel", "with_room"]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """It takes numbers, arrays, tuples and structs, and returns numbers and arrays of its own making.

    As machine code it runs without the GIL. A plain call cannot be cut short, so a kernel whose work is not
    bounded by the size of its arrays must do it in bursts, or declare its `costing`. For the same bytes both
    ways, it takes functions of one number from `math`, not numpy.
    """
    choice = Choice(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        answer = choice.latest(*arguments)
        return choice.call(arguments) if answer is NotImplemented else answer

    vars(call).update(kernel_source=function, choice=choice)
    return call  # pyright: ignore[reportReturnType]


def costing(steps: Callable[..., float]) -> Callable[[F], F]:
    """For a kernel whose work is not in proportion to its arrays: how many `steps` its arguments make."""

    def declare(declared: F) -> F:
        vars(declared)["choice"].steps = steps
        return declared

    return declare


@kernel
def with_room(store: Any, size: int) -> Any:
    """A flat array, or a longer copy of it if it has fewer than `size` items."""
    if size <= len(store):
        return store
    longer = np.zeros(2 * size, store.dtype)
    for index in range(len(store)):
        longer[index] = store[index]
    return longer
