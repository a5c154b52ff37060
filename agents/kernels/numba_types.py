"""numba's types for a struct's twin, which is a `structref`.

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
class Owner(types.StructRef):
    """The memory of a twin, which lives for as long as Python holds it."""


class Reference(types.StructRef):
    """A twin as a kernel sees it. Python passes it as the number that `address_of` gave."""

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if other == types.intp else None


class Lent(types.Array):
    """A struct's array that no kernel replaces. It holds no reference, since the twin keeps it alive."""

    def __init__(self, dtype: Any, ndim: int, layout: Any) -> None:
        # numba tells the types that it derives from this one, such as its iterator, apart by name alone.
        super().__init__(dtype, ndim, layout, name=f"lent({dtype}, {ndim}d, {layout})")

    def __repr__(self) -> str:
        return self.name


structref.define_boxing(Owner, structref.StructRefProxy)
structref.define_attributes(Reference)


@register_model(Reference)
class _ReferenceModel(models.StructModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, [("meminfo", types.voidptr)])


@register_model(Lent)
class _LentModel(models.ArrayModel):
    def traverse(self, builder: Any) -> list[Any]:
        return []  # It has no part that is counted.


@lower_cast(Lent, types.Array)
@lower_cast(types.Array, Lent)
def _unchanged(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return value


@unbox(Reference)
def _unbox(kind: Reference, address: Any, c: Any) -> Any:
    number = c.unbox(types.intp, address).value
    pointer = c.builder.inttoptr(number, c.context.get_value_type(types.voidptr))
    return NativeValue(c.builder.insert_value(c.context.get_value_type(kind)(None), pointer, 0))


@intrinsic
def address_of(_: Any, owner: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(builder.extract_value(arguments[0], 0), context.get_value_type(types.intp))

    return types.intp(owner), generate


@intrinsic
def _as_pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


def borrowed(array: Any) -> Any:
    """In compiled code, return a view of a contiguous array that does not keep it alive."""
    return numba.carray(_as_pointer(array.ctypes.data), array.shape, array.dtype)  # pyright: ignore
