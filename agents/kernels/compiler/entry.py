"""The function by which Python calls a kernel's machine code. It needs nothing of numba's Python side."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from ..forms import MARK, SCALARS, ArrayForm, Form, Forms, StructForm, TupleForm
from . import python_api as python
from .python_api import INT, POINTER, WORD, PythonApi
from .struct_type import type_of

_VOID = ir.VoidType()


def entry_module(compiled: Any, forms: Forms, symbol: str) -> Any:
    """With a function of that name, which takes a tuple of arguments as Python's built-in functions do."""
    context, description = compiled.target_context, compiled.fndesc
    module = context.create_module(symbol)
    function = ir.Function(module, ir.FunctionType(POINTER, [POINTER, POINTER]), symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    api = PythonApi(context, builder)
    values = _Reader(api).items(function.args[1], forms)

    thread = api.call("PyEval_SaveThread", POINTER)
    kernel = context.declare_function(module, description)
    status, answer = context.call_conv.call_function(
        builder, kernel, description.restype, description.argtypes, values
    )
    api.call("PyEval_RestoreThread", _VOID, thread)

    with builder.if_then(status.is_error, likely=False):
        context.call_conv.raise_error(builder, context.get_python_api(builder), status)
        builder.ret(POINTER(None))
    made = api.new_object(description.restype, answer)
    context.nrt.decref(builder, description.restype, answer)
    builder.ret(made)
    return module


class _Reader:
    """Reads arguments, and has the function return NotImplemented if any has another form."""

    def __init__(self, api: PythonApi) -> None:
        self._api = api
        self._builder = builder = api.builder
        self._misfit = builder.append_basic_block()
        with builder.goto_block(self._misfit):
            api.call("PyErr_Clear", _VOID)
            builder.ret(api.new_reference("xfg_not_implemented"))

    def _require(self, value: Any, *allowed: Any) -> None:
        builder, onward = self._builder, self._builder.append_basic_block()
        fits = reduce(builder.or_, [builder.icmp_unsigned("==", value, one) for one in allowed])
        builder.cbranch(fits, onward, self._misfit)
        builder.position_at_end(onward)

    def items(self, given: Any, forms: Forms) -> list[Any]:
        api = self._api
        self._require(api.call("PyTuple_Size", WORD, given), WORD(len(forms)))
        return [
            self._value(api.call("PyTuple_GetItem", POINTER, given, WORD(index)), form)
            for index, form in enumerate(forms)
        ]

    def _value(self, given: Any, form: Form) -> Any:
        match form:
            case ArrayForm():
                return self._array(given, form)
            case TupleForm():
                return self._api.context.make_tuple(
                    self._builder, type_of(form), self.items(given, form.items)
                )
            case StructForm():
                return self._record(given, form)
        return self._number(given, form)

    def _number(self, given: Any, form: str) -> Any:
        api = self._api
        kinds = [api.known(f"xfg_{form}_{index}") for index in range(len(SCALARS[form]))]
        self._require(api.read(given, python.TYPE), *kinds)
        if form == "float":
            return api.call("PyFloat_AsDouble", ir.DoubleType(), given)
        if form == "bool":
            return self._builder.icmp_signed("!=", api.call("PyObject_IsTrue", INT, given), INT(0))
        number = api.call("PyLong_AsLongLong", WORD, given)
        self._fail_if(cgutils.is_not_null(self._builder, api.call("PyErr_Occurred", POINTER)))
        return number

    def _array(self, given: Any, form: ArrayForm) -> Any:
        api, byte = self._api, POINTER.pointee
        self._require(api.read(given, python.TYPE), api.known("xfg_ndarray"))
        self._require(api.read(given, python.NDIM, INT), INT(form.ndim))
        descriptor = api.read(given, python.DESCRIPTOR)
        self._require(api.read(descriptor, python.TYPE_CHARACTER, byte), byte(ord(form.dtype)))
        flag = self._builder.and_(api.read(given, python.FLAGS, INT), INT(python.IS_CONTIGUOUS))
        self._require(flag, INT(python.IS_CONTIGUOUS * form.is_contiguous))
        shape, strides = (
            [api.read(api.read(given, offset), 8 * axis, WORD) for axis in range(form.ndim)]
            for offset in (python.SHAPE, python.STRIDES)
        )
        data = api.read(given, python.DATA)
        return api.borrowed_array(type_of(form), data, shape, None if form.is_contiguous else strides)

    def _record(self, given: Any, form: StructForm) -> Any:
        api = self._api
        address = api.call("PyObject_GetAttr", POINTER, given, api.known("xfg_address"))
        self._fail_if(cgutils.is_null(self._builder, address))
        record = api.call("PyLong_AsVoidPtr", POINTER, address)
        api.call("Py_DecRef", _VOID, address)
        self._require(api.read(record, 8 * MARK, WORD), WORD(form.mark))
        return record

    def _fail_if(self, has_raised: Any) -> None:
        with self._builder.if_then(has_raised, likely=False):
            self._builder.ret(POINTER(None))
