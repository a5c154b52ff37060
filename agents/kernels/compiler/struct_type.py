"""Teaches numba the forms of arguments. A `Struct` is a pointer to its record."""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from ..forms import OWNER, ArrayForm, Field, Form, StructForm, TupleForm
from .python_api import INT, POINTER, WORD, PythonApi

_SCALARS = {"int": types.int64, "float": types.float64, "bool": types.boolean}


class StructType(types.Type):
    def __init__(self, form: StructForm) -> None:
        super().__init__(f"{form.name}_{form.mark}")
        self.fields = {field.name: field for field in form.fields}


register_model(StructType)(models.OpaqueModel)


@cache
def type_of(form: Form) -> Any:
    match form:
        case ArrayForm():
            return types.Array(
                from_dtype(np.dtype(form.dtype)), form.ndim, "C" if form.is_contiguous else "A"
            )
        case TupleForm():
            return types.BaseTuple.from_types([*map(type_of, form.items)], form.kind if form.names else None)
        case StructForm():
            return StructType(form)
    return _SCALARS[form]


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return type_of(struct.fields[name].form) if name in struct.fields else None


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, record: Any, name: str) -> Any:
    api, field = PythonApi(context, builder), struct.fields[name]

    def word(index: int, kind: Any) -> Any:
        value = api.read(record, 8 * (field.word + index), kind)
        if not field.grows:
            # No kernel can change it, so it may be read once for a whole loop.
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field.form, ArrayForm):
        shape = [word(1 + axis, WORD) for axis in range(field.form.ndim)]
        return api.borrowed_array(type_of(field.form), word(0, POINTER), shape)
    if field.form == "bool":
        return builder.icmp_signed("!=", word(0, WORD), WORD(0))
    return word(0, context.get_value_type(type_of(field.form)))


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, given), (record, value) = signature.args, arguments
    api, field = PythonApi(context, builder), struct.fields[name]
    if not field.grows:
        raise TypeError(f"a kernel changes {name}, so its struct must name it as growing")
    value = context.cast(builder, value, given, type_of(field.form))
    if isinstance(field.form, ArrayForm):
        _replace_array(api, record, field, value)
    else:
        builder.store(value, api.place(record, 8 * field.word, value.type))


def _replace_array(api: PythonApi, record: Any, field: Field, value: Any) -> None:
    """Python owns all of a struct's arrays. So it is handed a copy of a new one, and rewrites the record."""
    context, builder, kind = api.context, api.builder, type_of(field.form)
    data = builder.bitcast(context.make_array(kind)(context, builder, value).data, POINTER)
    with builder.if_then(builder.icmp_unsigned("!=", data, api.read(record, 8 * field.word)), likely=False):
        state = api.call("PyGILState_Ensure", INT)
        copy, status = api.new_object(kind, value), cgutils.alloca_once_value(builder, INT(-1))
        with builder.if_then(cgutils.is_not_null(builder, copy)):
            owner = api.read(record, 8 * OWNER)
            builder.store(api.call("PyObject_SetAttrString", INT, owner, api.text(field.name), copy), status)
            api.call("Py_DecRef", ir.VoidType(), copy)
        api.call("PyGILState_Release", ir.VoidType(), state)
        with builder.if_then(builder.icmp_signed("<", builder.load(status), INT(0))):
            context.call_conv.return_exc(builder)
