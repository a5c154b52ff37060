"""Finds what a kernel takes from outside itself: constants, and the other kernels that it calls."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from types import FunctionType, ModuleType
from typing import Any


def _outside(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in function.__code__.co_names if name in scope}


def _callees(function: Any) -> dict[str, Any]:
    """Return the source functions of the kernels that this one calls, by the names it knows them by."""
    outside = _outside(function).items()
    return {name: value.kernel_source for name, value in outside if hasattr(value, "kernel_source")}


def linked(function: Any, version_of: Callable[[Any], Any]) -> Any:
    """Return a copy of a kernel in which each kernel that it calls is replaced by `version_of` it."""
    callees = {name: version_of(callee) for name, callee in _callees(function).items()}
    return FunctionType(function.__code__, {"__name__": function.__module__, **_outside(function), **callees})


def reachable(function: Any) -> set[Any]:
    """Return a kernel and all that it calls, directly or not."""
    return {function}.union(*map(reachable, _callees(function).values()))


def short_hash(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def code_hash(function: Any) -> str:
    """Return a hash of a kernel's code and constants, and those of all that it calls."""
    code = function.__code__
    parts = [code.co_code, code.co_consts, code.co_names, code.co_varnames]
    parts += map(code_hash, _callees(function).values())
    for value in _outside(function).values():
        if isinstance(value, ModuleType):
            members = map(vars(value).get, code.co_names)
            parts += value.__name__, *(one for one in members if isinstance(one, int | float))
        elif callable(value):
            parts += [getattr(value, name, "") for name in ("__module__", "__name__", "_fields")]
        else:
            parts.append(value)
    return short_hash(*parts)
