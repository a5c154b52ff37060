"""Hands a kernel to numba, and makes an object file of what comes back."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import event

from .. import loader, progress
from ..forms import Forms
from ..linking import linked, stamp
from .entry import entry_module
from .intrinsics import NATIVE
from .struct_type import type_of

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def translate(function: Callable[..., Any], forms: Forms) -> loader.Code:
    loader.engine()  # numba links what it compiles, and needs the same symbols.
    dispatcher, signature = _dispatcher(function), tuple(map(type_of, forms))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    symbol = "xfg_" + sha256(stamp(function) + repr(forms).encode()).hexdigest()[:32]
    module = binding.parse_assembly(dispatcher.inspect_llvm(signature))
    module.link_in(binding.parse_assembly(str(entry_module(compiled, forms, symbol))))
    for part in (*module.functions, *module.global_variables):
        if not (part.is_declaration or part.name == symbol or part.name.startswith("llvm.")):
            part.linkage = "internal"
    return loader.Code(symbol, loader.target_machine().emit_object(module))


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    if native := NATIVE.get(function.__name__):
        return native
    dispatcher: Any = numba.njit(**_OPTIONS)(linked(function, _dispatcher))
    with suppress(AttributeError):
        # Numba would compile a kernel once more for each constant that another kernel passes to it.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, names: template(tuple(map(types.unliteral, args)), names)
    return dispatcher


class _Progress(event.Listener):
    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        with suppress(AttributeError, KeyError):
            progress.compiled.add(event.data["dispatcher"].py_func.__code__)


event.register("numba:compile", _Progress())
