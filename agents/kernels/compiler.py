"""Has numba compile, cache and call kernels. Only this file and `numba_types` import numba.

Machine code cannot read a Python object, so each `Struct` that is passed to it gets a `Twin`: a numba
`structref` with the same fields, which shares the struct's arrays. A kernel is given the twin's address.
"""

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
from .numba_types import Lent, Reference, TwinMemory, address_of, borrowed
from .structs import Struct

binding.check_jit_execution()  # Where executable memory is denied, this raises instead of a later crash.

config: Any = numba.config  # pyright: ignore[reportPrivateImportUsage]  # The manual uses this name.
_OPTIONS: Any = {"error_model": "numpy"}
"""The options with which numba compiles every kernel. As in numpy, a division by zero is no error."""
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
"""The numba type of each of Python's number classes."""
_NOT_OF_CODE = ("CACHE", "THREAD", "CUDA")
"""Words in the names of those numba settings that do not affect machine code, or its cache key."""

_accessors_by_class: dict[type, tuple[Any, Any, Any]] = {}
"""The compiled functions that make, fill and read numba's copy of a `Struct`, by the struct's class."""
_lock = RLock()
"""The lock that lets one thread at a time load or compile, since that changes numba's global settings."""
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
    """Return whether the cache holds a kernel's code for arguments of these types, so that none is compiled.

    This takes no lock, so it only forecasts. `machine_code` checks the folder again under its lock.
    """
    return disk.has_any_code(function) and disk.is_intact(_folder(function, *types_of(arguments)))


def machine_code(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Load or compile a kernel for arguments of these types, and all that their structs need."""
    with _lock:
        as_arguments(arguments)  # This makes the twins.
        return _cached(function, *types_of(arguments))


def types_of(values: tuple[Any, ...]) -> tuple[tuple[Any, ...], str]:
    """Return the numba types of a kernel's arguments, and a text of their named tuples' field names.

    The types do not show those names, which the cache key needs.
    """
    signature = []
    names = []
    for value in values:
        signature.append(_type_of(value) if isinstance(value, Struct) else numba.typeof(_adapted(value)))
        if isinstance(value, tuple):
            _, inner_names = types_of(value)
            names.append((type(value), getattr(value, "_fields", ()), inner_names))
    return tuple(signature), repr(names)


def _type_of(struct: Struct) -> Reference:
    """Return numba's type for a struct. A number gets the type of its annotation, not that of its value."""
    fields = []
    for name, annotation in type(struct).__annotations__.items():
        value = vars(struct)[name]
        if isinstance(value, np.ndarray):
            array = types.Array if name in struct.assignable else Lent
            fields.append((name, array(numba.from_dtype(value.dtype), value.ndim, "C")))
        elif isinstance(value, Struct):
            fields.append((name, _type_of(value)))
        else:
            fields.append((name, _NUMBERS[annotation]))
    return Reference(fields)


def _folder(function: Any, *details: object) -> Path:
    """Return the cache folder for a kernel's machine code, as compiled for `details` like its signature."""
    return disk.home_of(function) / short_hash(_settings(), *details)


@cache
def _cached(function: Any, signature: tuple[Any, ...], *details: object) -> Any:
    """Return a function's machine code for a signature, from the disk cache or else by compiling it.

    The `details` go into the cache key, to tell apart functions with the same name and code.
    """
    try:
        folder = _folder(function, signature, *details)
        with FileLock(folder.with_suffix(".lock")), disk.checked(folder):
            return _jit(function, signature, str(folder))
    except OSError as error:
        cause = error.strerror or error
        notify_once(logging.WARNING, "kernels", f"machine code cannot be stored for later runs: {cause}")
        return _jit(function, signature, "")


def _jit(function: Any, signature: tuple[Any, ...], folder: str) -> Any:
    """Have numba load or compile a kernel, with `folder` as its cache, or with none if that is empty.

    Given a signature, numba does so at once, so that no later call can fail in doing so.
    """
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
    """Return a copy of a kernel that other kernels' machine code can call.

    It is registered with `overload`, because `njit` would compile it again for each literal argument.
    """
    copy = linked(function, _callee)
    overload(copy, jit_options=_OPTIONS, strict=False)(lambda *_: copy)
    return copy


def _accessors(struct: Struct) -> tuple[Any, Any, Any]:
    """Return compiled functions that make, fill and read numba's copy (the twin) of a class of `Struct`.

    The first makes an empty twin, and returns its memory and address. The second sets all a twin's fields.
    The third reads the fields that kernels may assign to, and is None if there are none. numba needs each
    field's name spelt out, so the functions are written as source text.
    """
    name = type(struct).__name__
    reference = _type_of(struct)
    argument_types = dict(reference.field_dict)
    assignments = []
    for field, field_type in reference.field_dict.items():
        if isinstance(field_type, Lent):
            argument_types[field] = field_type.copy(readonly=True)
            assignments.append(f"twin.{field} = borrowed({field})")
        else:
            assignments.append(f"twin.{field} = {field}")
    source = (
        f"def new_{name}(): twin = new(memory_type); return twin, address_of(twin)\n"
        f"def fill_{name}(twin, {', '.join(argument_types)}): {'; '.join(assignments)}\n"
        f"def read_{name}(twin): return ({''.join(f'twin.{field}, ' for field in struct.assignable)})\n"
    )

    memory_type = TwinMemory([*reference.field_dict.items()])
    scope = {"__name__": __name__, "new": structref.new, "memory_type": memory_type, "address_of": address_of}
    scope["borrowed"] = _callee(borrowed)
    exec(compile(source, __file__, "exec"), scope)
    new = _cached(scope[f"new_{name}"], (), memory_type)
    fill = _cached(scope[f"fill_{name}"], (reference, *argument_types.values()))
    read = _cached(scope[f"read_{name}"], (reference,)) if struct.assignable else None
    return new, fill, read


class Twin:
    """The copy of a `Struct` that machine code works on. It shares its arrays, and keeps them alive."""

    def __init__(self, struct: Struct) -> None:
        if type(struct) not in _accessors_by_class:
            _accessors_by_class[type(struct)] = _accessors(struct)
        new, self._fill, self._read = _accessors_by_class[type(struct)]
        self._memory, self.address = new()
        self.fill(struct)

    def fill(self, struct: Struct) -> None:
        """Copy all of a `Struct`'s fields into this twin, which is the copy that machine code works on."""
        values = [*map(vars(struct).__getitem__, type(struct).__annotations__)]
        self._fill(self.address, *[_adapted(one) if isinstance(one, Struct) else one for one in values])
        self._borrowed = values

    def read(self) -> tuple[Any, ...]:
        """Return the values that machine code now has for the struct's `assignable` fields."""
        return self._read(self.address)


def as_arguments(values: Iterable[Any]) -> list[Any]:
    """Return a kernel's arguments as machine code takes them. Numbers and writable arrays need no change."""
    return [
        one if type(one) in _NUMBERS or (type(one) is np.ndarray and one.flags.writeable) else _adapted(one)
        for one in values
    ]


def _adapted(value: Any) -> Any:
    """Convert one argument of a kernel to the form that its machine code takes.

    A struct becomes the address of its twin, which is made if need be. A tuple has its items adapted, and an
    array becomes a writable view.
    """
    if isinstance(value, Struct):
        return (value.twin or vars(value).setdefault("twin", Twin(value))).address
    if isinstance(value, tuple):
        return tuple.__new__(type(value), as_arguments(value))
    if isinstance(value, np.ndarray):
        # Without a writable view, numba would compile again for each mix of read-only arguments.
        interface = value.__array_interface__
        interface["data"] = interface["data"][0], False
        return np.asarray(SimpleNamespace(__array_interface__=interface, owner=value))
    return value
