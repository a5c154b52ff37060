"""Hands kernels to numba.

Three savings rest on numba's private names, here and in `cache`. Each is skipped if those change.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.experimental import structref

from . import progress
from .cache import Cache
from .intrinsics import NATIVE, borrowed
from .linking import linked

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(linked(function, _inner))
    with suppress(AttributeError):
        # Numba would compile a kernel once more for each constant that another kernel passes to it.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, names: template(tuple(map(types.unliteral, args)), names)
    return dispatcher


@cache
def _inner(function: Callable[..., Any]) -> Any:
    """For other kernels to call. It is stored only as a part of them."""
    return NATIVE.get(function.__name__) or _dispatcher(function, no_cpython_wrapper=True)


@cache
def entry_to(function: Callable[..., Any]) -> Any:
    """For Python to call."""
    dispatcher = _dispatcher(function)
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = Cache(function)
    return dispatcher


class _Progress(event.Listener):
    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        with suppress(AttributeError, KeyError):
            progress.compiled.add(event.data["dispatcher"].py_func.__code__)


event.register("numba:compile", _Progress())


@structref.register
class _StructType(types.StructRef):
    pass


class _Packed(structref.StructRefProxy):
    _numba_type_: Any = None  # In place of a property, which every call of a kernel would run twice.


structref.define_boxing(_StructType, _Packed)


def pack(name: str, fields: dict[str, Any], growing: tuple[str, ...]) -> Any:
    layout = name, *map(_layout, fields.values())
    if layout not in _packers:
        _packers[layout] = _packer(
            name, tuple((key, numba.typeof(one)) for key, one in fields.items()), growing
        )
    kind, make = _packers[layout]
    packed = make(*fields.values())
    packed._numba_type_ = kind
    return packed


_packers: dict[tuple[Any, ...], tuple[Any, Any]] = {}


def _layout(value: Any) -> Any:
    """All that a value's numba type depends on, which is far quicker to find than that type."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return id(value._numba_type_) if isinstance(value, _Packed) else type(value)


@cache
def _packer(name: str, fields: tuple[tuple[str, Any], ...], growing: tuple[str, ...]) -> tuple[Any, Any]:
    kind, keys = _StructType(fields), [key for key, _ in fields]
    lent = [key for key, of in fields if isinstance(of, types.Array) and key not in growing]
    lines = [f"struct.{key} = {f'borrowed({key})' if key in lent else key}" for key in keys]
    scope: dict[str, Any] = {"__name__": __name__, "new": structref.new, "_kind": kind, "borrowed": borrowed}
    exec(
        "\n    ".join([f"def {name}({', '.join(keys)}):", "struct = new(_kind)", *lines, "return struct"]),
        scope,
    )
    assert isinstance(scope[name], FunctionType)
    return kind, entry_to(scope[name])
