"""`Struct`, a bundle of named arrays and numbers that kernels share with each other and with Python."""

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np


def as_python(value: Any) -> Any:
    """Turn a numpy number, or those in a tuple, into Python's own, which is what machine code returns."""
    if isinstance(value, tuple):
        return tuple(map(as_python, value))
    return value.item() if isinstance(value, np.generic) else value


class Struct:
    """The base class of a bundle of numbers, contiguous arrays and other structs that a kernel takes as one.

    A subclass annotates its fields, and is made with `of`. An array field must have the same dtype and number
    of dimensions in all instances.

    A kernel may write to the items of any array. But it may assign to a field itself, to change a number or
    replace an array, only if the class lists that field in its keyword `assignable`. Python would not see
    what machine code assigned to any other. Machine code counts references to the arrays so listed, so a hot
    loop should read such a field once beforehand.

    Machine code works on a `twin` of the struct, which shares its arrays and holds the listed fields. So
    plain and compiled kernels can take turns on one struct.
    """

    assignable: ClassVar[tuple[str, ...]]
    """The names of the fields that kernels may assign to: numbers to change, and arrays to replace."""
    twin: Any = None
    """The copy of this struct that machine code works on (a `compiler.Twin`), or None until it is needed."""

    def __init_subclass__(cls, assignable: tuple[str, ...] = ()) -> None:
        cls.assignable = assignable
        for name in assignable:
            # Machine code may have assigned the field, so each read goes by way of `fields`.
            setattr(cls, name, property(lambda struct, name=name: as_python(struct.fields()[name])))

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Make a struct from a value for each of its annotated fields."""
        struct = cls()
        vars(struct).update(fields)
        return struct

    def fields(self) -> dict[str, Any]:
        """Return the struct's own dictionary, brought up to date with what machine code has changed."""
        if self.twin and self.assignable:
            vars(self).update(zip(self.assignable, self.twin.read(), strict=True))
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
        """How many numbers the struct held when this was first read, for forecasting a kernel's work."""
        return sum(getattr(vars(self)[name], "size", 1) for name in type(self).__annotations__)
