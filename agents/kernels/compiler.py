"""Has numba compile, cache and call kernels. Only this file and `numba_types` import numba."""

import logging
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from threading import RLock
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from llvmlite import binding
from numba import types
from numba.experimental import structref
from numba.extending import overload

from ...scenarios.notices import notify_once
from . import cache as disk
from .linking import code_hash, linked, short_hash
from .numba_types import Lent, Owner, Reference, address_of, borrowed
from .structs import Struct

binding.check_jit_execution()  # Where executable memory is denied, this raises instead of a later crash.

config: Any = numba.config  # pyright: ignore[reportPrivateImportUsage]  # The manual uses this name.
_OPTIONS: Any = {"error_model": "numpy"}
"""As in numpy, a division by zero is no error."""
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
_NOT_OF_CODE = ("CACHE", "THREAD", "CUDA")
"""A setting of numba's with one of these in its name does not change a kernel's code."""

_accessors_by_class: dict[type, tuple[Any, Any, Any]] = {}
_lock = RLock()
if hasattr(os, "register_at_fork"):
    # A child must not start with a kernel half compiled by a thread that it lacks. filelock is imported
    # first, so that its own hook runs after this one and does not hold up that thread.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


@cache
def _settings() -> str:
    """Return a hash of all that machine code depends on, besides the source and the signature."""
    names = [name for name in dir(config) if name.isupper() and not any(map(name.count, _NOT_OF_CODE))]
    chosen = {name: getattr(config, name) for name in names}
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return short_hash(numba.__version__, np.__version__, binding.llvm_version_info, processor, chosen)


def is_stored(function: Any, arguments: tuple[Any, ...]) -> bool:
    return disk.has_any_code(function) and disk.is_sealed(_folder(function, *types_of(arguments)))


def machine_code(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Load or compile a kernel for arguments of these types, and all that their structs need."""
    with _lock:
        as_arguments(arguments)  # This makes the twins.
        return _cached(function, *types_of(arguments))


def types_of(values: tuple[Any, ...]) -> tuple[tuple[Any, ...], str]:
    """Return the values' numba types, and the names in their named tuples, which those types do not show."""
    signature = [_type_of(one) if isinstance(one, Struct) else numba.typeof(_adapted(one)) for one in values]
    names = [
        (type(one), getattr(one, "_fields", ()), types_of(one)[1]) for one in values if isinstance(one, tuple)
    ]
    return tuple(signature), repr(names)


def _type_of(struct: Struct) -> Reference:
    """Return numba's type for a struct. A number gets the type of its annotation, not that of its value."""
    fields = []
    for name, annotation in type(struct).__annotations__.items():
        value = vars(struct)[name]
        if isinstance(value, np.ndarray):
            array = types.Array if name in struct.growing else Lent
            fields.append((name, array(numba.from_dtype(value.dtype), value.ndim, "C")))
        else:
            fields.append((name, _type_of(value) if isinstance(value, Struct) else _NUMBERS[annotation]))
    return Reference(fields)


def _folder(function: Any, *details: object) -> Path:
    return disk.home_of(function) / short_hash(_settings(), *details)


@cache
def _cached(function: Any, signature: tuple[Any, ...], *details: object) -> Any:
    """Return machine code by way of the cache. The `details` tell apart functions of one name and code."""
    try:
        folder = _folder(function, signature, *details)
        with FileLock(folder.with_suffix(".lock")), disk.sealing(folder):
            return _jit(function, signature, str(folder))
    except OSError as error:
        cause = error.strerror or error
        notify_once(logging.WARNING, "kernels", f"machine code cannot be stored for later runs: {cause}")
        return _jit(function, signature, "")


def _jit(function: Any, signature: tuple[Any, ...], folder: str) -> Any:
    """Given a signature, numba loads or compiles at once, so that no later call can fail in doing so."""
    copy = linked(function, _callee)
    copy.__qualname__ += f"_{code_hash(function)}"  # numba names its files so, wherever it puts them.
    usual_folder = config.CACHE_DIR
    config.CACHE_DIR = folder
    try:
        return numba.njit(signature, cache=bool(folder), nogil=True, **_OPTIONS)(copy)
    finally:
        config.CACHE_DIR = usual_folder


@cache
def _callee(function: Any) -> Any:
    """Return a kernel as others call it. `njit` would compile it again for each literal argument."""
    copy = linked(function, _callee)
    overload(copy, jit_options=_OPTIONS, strict=False)(lambda *_: copy)
    return copy


def _accessors(struct: Struct) -> tuple[Any, Any, Any]:
    """Return machine code that makes an empty twin, that sets all its fields, and that reads growing ones."""
    name = type(struct).__name__
    reference = _type_of(struct)
    given = dict(reference.field_dict)
    assignments = []
    for field, kind in reference.field_dict.items():
        if isinstance(kind, Lent):
            given[field] = kind.copy(readonly=True)
        assignments.append(f"twin.{field} = {'borrowed' if isinstance(kind, Lent) else ''}({field})")
    source = (
        f"def new_{name}(): twin = new(owner); return twin, address_of(twin)\n"
        f"def fill_{name}(twin, {', '.join(given)}): {'; '.join(assignments)}\n"
        f"def read_{name}(twin): return ({''.join(f'twin.{field}, ' for field in struct.growing)})\n"
    )
    owner = Owner([*reference.field_dict.items()])
    scope = {"__name__": __name__, "new": structref.new, "owner": owner, "address_of": address_of}
    scope["borrowed"] = _callee(borrowed)
    exec(compile(source, __file__, "exec"), scope)
    new = _cached(scope[f"new_{name}"], (), owner)
    fill = _cached(scope[f"fill_{name}"], (reference, *given.values()))
    read = _cached(scope[f"read_{name}"], (reference,)) if struct.growing else None
    return new, fill, read


class Twin:
    """A struct as machine code sees it. It keeps alive the arrays that it has borrowed."""

    def __init__(self, struct: Struct) -> None:
        if type(struct) not in _accessors_by_class:
            _accessors_by_class[type(struct)] = _accessors(struct)
        new, self._fill, self._read = _accessors_by_class[type(struct)]
        self._memory, self.address = new()
        self.fill(struct)

    def fill(self, struct: Struct) -> None:
        values = [*map(vars(struct).__getitem__, type(struct).__annotations__)]
        self._fill(self.address, *[_adapted(one) if isinstance(one, Struct) else one for one in values])
        self._borrowed = values

    def read(self) -> tuple[Any, ...]:
        return self._read(self.address)


def as_arguments(values: Iterable[Any]) -> list[Any]:
    """Return values as machine code takes them. Most are taken as they are."""
    return [
        one if type(one) in _NUMBERS or (type(one) is np.ndarray and one.flags.writeable) else _adapted(one)
        for one in values
    ]


def _adapted(value: Any) -> Any:
    if isinstance(value, Struct):
        return (value.twin or vars(value).setdefault("twin", Twin(value))).address
    if isinstance(value, tuple):
        return tuple.__new__(type(value), as_arguments(value))
    if isinstance(value, np.ndarray):
        # It gets a writable view, or numba would compile again for each mix of read-only arguments.
        interface = value.__array_interface__
        interface["data"] = interface["data"][0], False
        return np.asarray(SimpleNamespace(__array_interface__=interface, owner=value))
    return value
