"""Finds what a kernel takes from outside itself: constants, and the other kernels that it calls."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from types import FunctionType, ModuleType
from typing import Any


def _globals_used(function: Any) -> dict[str, Any]:
    """Return the globals that a function's code names, by name."""
    scope = function.__globals__
    return {name: scope[name] for name in function.__code__.co_names if name in scope}


def _callees(function: Any) -> dict[str, Any]:
    """Return the undecorated functions of the kernels that `function` calls, by their global names."""
    used = _globals_used(function).items()
    return {name: value.kernel_source for name, value in used if hasattr(value, "kernel_source")}


def linked(function: Any, version_of: Callable[[Any], Any]) -> Any:
    """Return a copy of a kernel that calls `version_of(callee)` in place of each kernel that it calls."""
    callees = {name: version_of(callee) for name, callee in _callees(function).items()}
    scope = {"__name__": function.__module__, **_globals_used(function), **callees}
    return FunctionType(function.__code__, scope)


def reachable(function: Any) -> set[Any]:
    """Return the source functions of a kernel and of all the kernels that it calls, directly or not."""
    return {function}.union(*map(reachable, _callees(function).values()))


def short_hash(*parts: object) -> str:
    """Return a hash of some values' `repr`, short enough for a folder's name."""
    return sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def code_hash(function: Any) -> str:
    """Return a hash of a kernel's code and constants, and those of all that it calls."""
    code = function.__code__
    parts = [code.co_code, code.co_consts, code.co_names, code.co_varnames]
    parts += map(code_hash, _callees(function).values())
    for value in _globals_used(function).values():
        if isinstance(value, ModuleType):
            # A constant that is read through its module is compiled in, as any other is.
            members = map(vars(value).get, code.co_names)
            parts.append(value.__name__)
            parts += [member for member in members if isinstance(member, int | float)]
        elif callable(value):
            # The `repr` of a function may hold its address. A named tuple's fields matter as well.
            parts += [getattr(value, name, "") for name in ("__module__", "__name__", "_fields")]
        else:
            parts.append(value)
    return short_hash(*parts)
