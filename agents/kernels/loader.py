"""Makes Python functions of machine code, with llvmlite alone: importing numba takes ten times as long."""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .forms import SCALARS

Entry = Callable[..., Any]
"""A kernel's machine code. It returns NotImplemented for arguments of other forms than it was made for."""

OBJECTS: dict[str, object] = {
    "xfg_ndarray": np.ndarray,
    "xfg_empty": np.empty,
    "xfg_not_implemented": NotImplemented,
    "xfg_none": None,
    "xfg_address": sys.intern("address"),
    **{f"xfg_{form}_{index}": kind for form, kinds in SCALARS.items() for index, kind in enumerate(kinds)},
}
"""What machine code knows by name."""
_TAKES_A_TUPLE = 1
"""Python's METH_VARARGS."""


class Code(NamedTuple):
    symbol: str
    """The name of its one public function."""
    image: bytes
    """An object file."""


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)
_loaded: dict[str, _MethodDef] = {}
"""Python's functions refer to these for as long as the process lives."""


def is_started() -> bool:
    return bool(_loaded)


def load(code: Code) -> Entry:
    from llvmlite import binding

    if code.symbol not in _loaded:
        engine().add_object_file(binding.ObjectFileRef.from_data(code.image))
        engine().finalize_object()
        address = engine().get_function_address(code.symbol)
        _loaded[code.symbol] = _MethodDef(code.symbol.encode(), address, _TAKES_A_TUPLE, None)
        # A function reads it as it is freed, and at exit that may be after this module has gone.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(_loaded[code.symbol]))
    return _new_function(ctypes.addressof(_loaded[code.symbol]), None, None)


@cache
def processor() -> tuple[str, str, str]:
    """The system, and the name and the features of this processor."""
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def target_machine() -> Any:
    """With the settings of numba's own."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = processor()
    target = binding.Target.from_triple(triple)
    reloc = "static" if target.name.startswith("x86") else "pic" if "ppc" in target.name else "default"
    return target.create_target_machine(name, features, 3, reloc, "jitdefault", jit=True)


@cache
def engine() -> Any:
    """Making it defines all the symbols that machine code refers to."""
    from llvmlite import binding

    # Arrays are allocated, and errors raised, by two small C libraries that numba carries.
    runtime = _numba_extension("core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()
    for prefix, library in (("numba_", _numba_extension("_helperlib")), ("NRT_", runtime)):
        for name, address in library.c_helpers.items():
            binding.add_symbol(name if name.startswith("_") else prefix + name, address)
    for name, known in OBJECTS.items():
        binding.add_symbol(name, id(known))
    made = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    made._dispose = lambda: None  # A thread may still be running its code when the interpreter ends.
    return made


def numba_folder() -> Path:
    if not ((spec := find_spec("numba")) and spec.origin):
        raise ImportError("numba is not installed")
    return Path(spec.origin).parent


def _numba_extension(name: str) -> Any:
    """Load it without the packages that it lies in."""
    if module := sys.modules.get(f"numba.{name}"):
        return module
    spec = PathFinder.find_spec(f"numba.{name}", [str(numba_folder().joinpath(*name.split(".")[:-1]))])
    if not (spec and spec.loader):
        raise ImportError(f"numba has no {name}")
    spec.loader.exec_module(module := module_from_spec(spec))
    sys.modules.pop(spec.name, None)  # Or numba, if it is imported later, would not set its attribute.
    return module
