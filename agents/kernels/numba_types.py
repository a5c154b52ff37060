"""The numba types by which machine code sees a `Struct`, through a copy (a *twin*) that is a `structref`.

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
    """The numba type of the memory for machine code's copy of a `Struct`. It lives while Python holds it."""


class Reference(types.StructRef):
    """The numba type of a `Struct` in machine code: a pointer to its fields, with no reference count.

    Python passes it as the number that `address_of` gave.
    """

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        """Tell numba that an integer, which is an address, may be passed where a struct is expected."""
        return Conversion.safe if other == types.intp else None


class Lent(types.Array):
    """The numba type of an array that machine code borrows from a `Struct`, with no reference count.

    It is used for the array fields that no kernel replaces.
    """

    def __init__(self, dtype: Any, ndim: int, layout: Any) -> None:
        # numba tells the types that it derives from this one, such as its iterator, apart by name alone.
        super().__init__(dtype, ndim, layout, name=f"lent({dtype}, {ndim}d, {layout})")

    def __repr__(self) -> str:
        return self.name


structref.define_boxing(TwinMemory, structref.StructRefProxy)
structref.define_attributes(Reference)


@register_model(Reference)
class _ReferenceModel(models.StructModel):
    """numba's data layout for a `Reference` to a struct: a `structref` with no reference count."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, [("meminfo", types.voidptr)])


@register_model(Lent)
class _LentModel(models.ArrayModel):
    """numba's data layout for a `Lent` (borrowed) array: that of any array, with no reference count."""

    def traverse(self, builder: Any) -> list[Any]:
        return []


@lower_cast(Lent, types.Array)
@lower_cast(types.Array, Lent)
def _unchanged(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Tell numba that a cast between a borrowed (`Lent`) array and an ordinary one changes nothing."""
    return value


@unbox(Reference)
def _unbox(reference: Reference, address: Any, c: Any) -> Any:
    """Generate the code that turns the address which Python passes into a `Reference`."""
    number = c.unbox(types.intp, address).value
    pointer = c.builder.inttoptr(number, c.context.get_value_type(types.voidptr))
    return NativeValue(c.builder.insert_value(c.context.get_value_type(reference)(None), pointer, 0))


@intrinsic
def address_of(_: Any, memory: Any) -> Any:
    """In compiled code, return the address of numba's copy of a struct (a `TwinMemory`) as an integer."""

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
