"""The numba types by which machine code sees a `Struct`: as a *twin*, which is a numba `structref`.

Counting references to a `structref` and its arrays would halve the speed of the exchange. Python holds a
struct for as long as any kernel uses it, so kernels get a `Reference` with `Lent` arrays, uncounted.
"""

from typing import Any

import numba
from numba import types
from numba.core.typeconv.castgraph import Conversion
from numba.experimental import structref
from numba.extending import NativeValue, intrinsic, lower_cast, models, register_model, unbox


@structref.register
class TwinMemory(types.StructRef):
    """The numba type of the memory behind a struct's twin, which lives for as long as Python holds it."""


class Reference(types.StructRef):
    """The numba type of a struct as a kernel sees it: an uncounted pointer to its twin's memory.

    Python passes it as the number that `address_of` gave.
    """

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        """Tell numba that an integer, which is an address, may be passed where a struct is expected."""
        return Conversion.safe if other == types.intp else None


class Lent(types.Array):
    """The numba type of a struct's array that no kernel replaces. It holds no counted reference."""

    def __init__(self, dtype: Any, ndim: int, layout: Any) -> None:
        # numba tells the types that it derives from this one, such as its iterator, apart by name alone.
        super().__init__(dtype, ndim, layout, name=f"lent({dtype}, {ndim}d, {layout})")

    def __repr__(self) -> str:
        return self.name


structref.define_boxing(TwinMemory, structref.StructRefProxy)
structref.define_attributes(Reference)


@register_model(Reference)
class _ReferenceModel(models.StructModel):
    """The layout of a `Reference`: that of a `structref`, but with a pointer that numba does not count."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, [("meminfo", types.voidptr)])


@register_model(Lent)
class _LentModel(models.ArrayModel):
    """The layout of a `Lent` array: that of any array, but with no part whose references numba counts."""

    def traverse(self, builder: Any) -> list[Any]:
        return []


@lower_cast(Lent, types.Array)
@lower_cast(types.Array, Lent)
def _unchanged(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Convert between a `Lent` array and an ordinary one, which have the same layout."""
    return value


@unbox(Reference)
def _unbox(reference: Reference, address: Any, c: Any) -> Any:
    """Generate the code that turns the address which Python passes into a `Reference`."""
    number = c.unbox(types.intp, address).value
    pointer = c.builder.inttoptr(number, c.context.get_value_type(types.voidptr))
    return NativeValue(c.builder.insert_value(c.context.get_value_type(reference)(None), pointer, 0))


@intrinsic
def address_of(_: Any, memory: Any) -> Any:
    """In compiled code, return the address of a `TwinMemory` as an integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(builder.extract_value(arguments[0], 0), context.get_value_type(types.intp))

    return types.intp(memory), generate


@intrinsic
def _as_pointer(_: Any, address: Any) -> Any:
    """In compiled code, turn an integer address into a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


def borrowed(array: Any) -> Any:
    """In compiled code, return a view of a contiguous array that does not keep it alive."""
    return numba.carray(_as_pointer(array.ctypes.data), array.shape, array.dtype)  # pyright: ignore
