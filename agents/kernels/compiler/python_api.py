"""Writes the machine code that reads and makes Python's objects."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

POINTER: Any = ir.IntType(8).as_pointer()
WORD: Any = ir.IntType(64)
INT: Any = ir.IntType(32)

_HEAD = object.__basicsize__
TYPE = _HEAD - 8
DATA, NDIM, SHAPE, STRIDES, _, DESCRIPTOR, FLAGS = range(_HEAD, _HEAD + 56, 8)
"""Where an array's object keeps these, by numpy's C interface."""
TYPE_CHARACTER = _HEAD + 9
"""The same for the descriptor of its items."""
IS_CONTIGUOUS = 1


class PythonApi:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context = context
        self.builder = builder

    def call(self, name: str, returns: Any, *arguments: Any, fixed: int | None = None) -> Any:
        """Call a C function. One that takes any number of arguments has so many `fixed` ones."""
        kinds = [argument.type for argument in arguments[:fixed]]
        kind = ir.FunctionType(returns, kinds, var_arg=fixed is not None)
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), arguments)

    def text(self, text: str) -> Any:
        return self.context.insert_const_string(self.builder.module, text)

    def known(self, name: str) -> Any:
        """One of the loader's OBJECTS."""
        module = self.builder.module
        return module.globals.get(name) or ir.GlobalVariable(module, POINTER.pointee, name)

    def place(self, pointer: Any, offset: int, kind: Any) -> Any:
        """The address of a value of this kind, so many bytes on."""
        return self.builder.bitcast(self.builder.gep(pointer, [WORD(offset)]), kind.as_pointer())

    def read(self, pointer: Any, offset: int, kind: Any = POINTER) -> Any:
        return self.builder.load(self.place(pointer, offset, kind))

    def borrowed_array(self, kind: Any, data: Any, shape: list[Any], strides: list[Any] | None = None) -> Any:
        """An array with no owner, which spares each use of it two atomic changes of a reference count."""
        size = WORD(as_dtype(kind.dtype).itemsize)
        if strides is None:
            strides = [size]
            for length in shape[:0:-1]:
                strides.insert(0, self.builder.mul(strides[0], length))
        array = self.context.make_array(kind)(self.context, self.builder)
        data = self.builder.bitcast(data, array.data.type)
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    def new_object(self, kind: Any, value: Any) -> Any:
        """Python's own copy of a value, or a null pointer with an exception set."""
        builder = self.builder
        if isinstance(kind, types.Array) and kind.layout == "C":
            return self._new_array(kind, value)
        if isinstance(kind, types.Tuple | types.UniTuple):
            items = [self.new_object(of, builder.extract_value(value, at)) for at, of in enumerate(kind)]
            return self.call("Py_BuildValue", POINTER, self.text(f"({'N' * len(items)})"), *items, fixed=1)
        if kind == types.none:
            return self.new_reference("xfg_none")
        if isinstance(kind, types.Boolean):
            return self.call("PyBool_FromLong", POINTER, builder.zext(value, _C_LONG))
        if isinstance(kind, types.Integer):
            return self.call(
                "PyLong_FromLongLong", POINTER, self.context.cast(builder, value, kind, types.int64)
            )
        if kind == types.float64:
            return self.call("PyFloat_FromDouble", POINTER, value)
        raise TypeError(f"a kernel cannot return {kind}")

    def new_reference(self, name: str) -> Any:
        self.call("Py_IncRef", ir.VoidType(), known := self.known(name))
        return known

    def _new_array(self, kind: Any, value: Any) -> Any:
        builder, array = self.builder, self.context.make_array(kind)(self.context, self.builder, value)
        shape, dtype = cgutils.unpack_tuple(builder, array.shape), as_dtype(kind.dtype)
        arguments = self.text(f"({'L' * kind.ndim})s"), *shape, self.text(dtype.name)
        made = self.call("PyObject_CallFunction", POINTER, self.known("xfg_empty"), *arguments, fixed=2)
        with builder.if_then(cgutils.is_not_null(builder, made), likely=True):
            source = builder.bitcast(array.data, POINTER)
            cgutils.raw_memcpy(builder, self.read(made, DATA), source, array.nitems, dtype.itemsize)
        return made


_C_LONG: Any = ir.IntType(8 * np.dtype("l").itemsize)
