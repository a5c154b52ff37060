"""The forms of a kernel's arguments: all that its machine code depends on, apart from the kernel itself."""

from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

SCALARS: dict[str, tuple[type, ...]] = {
    "int": (int, np.int64, np.longlong, np.int32),
    "float": (float, np.float64),
    "bool": (bool, np.bool_),
}
"""A number's form is one of these words. Each stands for all of its types."""
_FORM_OF_SCALAR = {kind: form for form, kinds in SCALARS.items() for kind in kinds}

MARK, OWNER, FIRST_FIELD = range(3)
"""The 8-byte words of a struct's record: its form's `mark`, the address of its object, and its fields."""


class ArrayForm(NamedTuple):
    dtype: str
    """As numpy's character for it."""
    ndim: int
    is_contiguous: bool


class TupleForm(NamedTuple):
    kind: type
    names: tuple[str, ...]
    """Those of a named tuple's items."""
    items: tuple[Any, ...]


class Field(NamedTuple):
    name: str
    form: Any
    grows: bool
    """Whether kernels replace it, or count in it."""
    word: int
    """Where it starts in the record. An array takes a word for its address, and one for each dimension."""


class StructForm(NamedTuple):
    name: str
    fields: tuple[Field, ...]

    @property
    def mark(self) -> int:
        """A number by which machine code knows a record of this form."""
        return crc32(repr(self).encode())


Form = str | ArrayForm | TupleForm | StructForm
Forms = tuple[Form, ...]


def form_of(value: Any) -> Form:
    if isinstance(value, np.ndarray):
        return ArrayForm(value.dtype.char, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return TupleForm(type(value), getattr(value, "_fields", ()), tuple(map(form_of, value)))
    return _FORM_OF_SCALAR.get(type(value)) or value.form
