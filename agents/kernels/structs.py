"""Named arrays that kernels share."""

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np


def as_python(value: Any) -> Any:
    """Turn numpy's numbers into Python's own, which are what machine code gives."""
    if isinstance(value, tuple):
        return tuple(map(as_python, value))
    return value.item() if isinstance(value, np.generic) else value


class Struct:
    """Numbers, contiguous arrays and other structs, which reach a kernel as one argument.

    A subclass annotates its fields, and is made with `of`. It names as `growing` the numbers that kernels
    change and the arrays that they replace. An array has the same dtype and dimensions in all its instances.
    Machine code counts references to a growing array, so a hot loop should read it once beforehand.

    Machine code works on a `twin` of the struct, which shares its arrays and holds its growing fields. So
    plain and compiled kernels can take turns on one struct.
    """

    growing: ClassVar[tuple[str, ...]]
    twin: Any = None

    def __init_subclass__(cls, growing: tuple[str, ...] = ()) -> None:
        cls.growing = growing
        for name in growing:
            setattr(cls, name, property(lambda struct, name=name: as_python(struct.fields()[name])))

    @classmethod
    def of(cls, **fields: Any) -> Self:
        struct = cls()
        vars(struct).update(fields)
        return struct

    def fields(self) -> dict[str, Any]:
        """Return the struct's own dictionary, brought up to date with what machine code has changed."""
        if self.twin and self.growing:
            vars(self).update(zip(self.growing, self.twin.read(), strict=True))
        return vars(self)

    def update(self, **changes: Any) -> None:
        """Give some fields new values. This is quicker than assigning them one by one."""
        self.fields().update(changes)
        if self.twin:
            self.twin.fill(self)

    def __setattr__(self, name: str, value: Any) -> None:
        self.update(**{name: value})

    @cached_property
    def size(self) -> int:
        """How many numbers the struct held when this was first asked."""
        return sum(getattr(vars(self)[name], "size", 1) for name in type(self).__annotations__)
