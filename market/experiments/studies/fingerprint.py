"""Hashes the user's plug-ins, so that a study can refuse to resume once they have changed.

The hash is taken over a depth-first walk of all that a plug-in can reach: its bytecode, constants, defaults,
closures and the globals that it names, and the source of the user's modules that it imports. The walk does
not enter xfg, the standard library or installed libraries, whose code counts by name alone.

Stored studies hold these hashes. Any change to what the walk yields, or to its order, stops them resuming.
"""

import ast
import dis
import functools
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from importlib.util import find_spec, resolve_name
from io import BytesIO
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from ...engine.plugins.catalogue import PluginFile
from ...engine.plugins.pickle_by_value import is_library, is_outside_code


def fingerprint(plugins: list[type | PluginFile], classes: Iterable[type]) -> str:
    """Return a hash of these plug-ins, and of the user's classes that the scenario uses.

    A file counts with the user's modules that it imports, and a class with all that its methods can read.
    """
    classes = sorted(classes, key=lambda found: found.__qualname__)
    users_bases = [base for found in classes for base in found.__mro__ if is_outside_code(base)]
    walk = _Walk({base.__module__.partition(".")[0] for base in users_bases})
    tokens = [token for thing in (*plugins, *classes) for token in walk.tokens(thing)]
    return sha256("\0".join(tokens).encode(errors="replace")).hexdigest()


class _Walk:
    """A traversal of the user's plug-ins and all they refer to, which yields strings (tokens) to hash.

    It enters the top-level `packages` even if they are installed. Other installed ones count by name.
    """

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen_objects: dict[int, Any] = {}
        """The objects visited so far, by id. Holding them stops Python from giving an id to another."""
        self._seen_modules: set[str] = set()

    def _is_followed(self, module: str | None) -> bool:
        """Return whether this module's code is hashed with the plug-ins, rather than just its name."""
        package = (module or "").partition(".")[0]
        if package in self._packages:
            return True
        return not (package == "xfg" or package in sys.stdlib_module_names or is_library(package))

    def tokens(self, thing: Any) -> Iterator[str]:
        """Yield the strings to hash for an object, and for all it refers to that is not yet visited."""
        if isinstance(thing, PluginFile):
            yield from self._source_tokens(thing.source, "")
        elif isinstance(thing, str | bytes | int | float | complex | None):
            yield repr(thing)
        elif isinstance(thing, ModuleType):
            yield from self._module_tokens(thing.__name__)
        elif isinstance(thing, set | frozenset):
            yield from sorted(map(self._set_item_token, thing))  # A set's order differs between processes.
        elif id(thing) not in self._seen_objects:
            self._seen_objects[id(thing)] = thing
            yield getattr(thing, "__name__", None) or type(thing).__name__
            for member in self._members(thing):
                yield from self.tokens(member)

    def _set_item_token(self, item: Any) -> str:
        return "".join(self.tokens(item)) if isinstance(item, tuple) else _repr_without_address(item)

    def _members(self, thing: Any) -> list[Any]:
        """Return the objects to hash as the contents of a container, a piece of code or an instance."""
        if isinstance(thing, list | tuple):
            return list(thing)
        if isinstance(thing, dict):
            return [*thing, *thing.values()]
        if isinstance(thing, CodeType):
            return [thing.co_code, *thing.co_names, *thing.co_consts]
        if isinstance(thing, FunctionType):
            return self._function_members(thing) if self._is_followed(thing.__module__) else []
        if isinstance(thing, type):
            return _class_members(thing) if self._is_followed(thing.__module__) else []
        if isinstance(thing, staticmethod | classmethod | MethodType):
            return [thing.__func__, getattr(thing, "__self__", None)]
        if isinstance(thing, property | functools.cached_property | functools.partial):
            return [getattr(thing, name, None) for name in ("fget", "func", "args", "keywords")]
        if hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]
        return self._instance_members(thing)

    def _instance_members(self, instance: Any) -> list[Any]:
        """Return the values to hash for the state of an object that is not code or a built-in container."""
        if hasattr(type(instance), "_fingerprinted"):  # A learning environment chooses for itself.
            return instance._fingerprinted()
        if _is_torch_object(instance):
            attributes = getattr(instance, "__dict__", {})
            settings = [
                value
                for name, value in attributes.items()
                if name != "training" and isinstance(value, str | int | float)
            ]
            return [type(instance), _hash_of_weights(instance), *settings]
        if self._is_followed(type(instance).__module__):
            slots = [getattr(instance, name, None) for name in getattr(instance, "__slots__", ())]
            return [type(instance), getattr(instance, "__dict__", None), *slots]

        # A library's object counts by its pickle, or if it has none, by its repr and any networks in it.
        with suppress(Exception):
            pickled = BytesIO()
            _WeightsPickler(pickled).dump(instance)
            return [sha256(pickled.getvalue()).hexdigest()]
        text = _repr_without_address(instance)
        return [text, *filter(_is_torch_object, getattr(instance, "__dict__", {}).values())]

    def _function_members(self, function: FunctionType) -> list[Any]:
        """Return a function's code and defaults, and the globals, closures and modules that it can read."""
        names, imported = _names_and_imports(function.__code__)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The cell is empty.
                used.append(cell.cell_contents)

        # A name may be an attribute of one of the user's modules, and have been set since the import.
        modules = [one for one in used if isinstance(one, ModuleType) and self._is_followed(one.__name__)]
        for module in modules:
            used += [vars(module)[name] for name in names if name in vars(module)]
        for name in imported:
            used += self._module_tokens(name)
        return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]

    def _module_tokens(self, name: str) -> Iterator[str]:
        """Yield the strings to hash for a module: from its source if it is the user's, or else its name."""
        if name in self._seen_modules or name.startswith("xfg_plugin_") or name == "__main__":
            return
        self._seen_modules.add(name)
        with suppress(ImportError, ValueError, AttributeError, OSError):
            if not self._is_followed(name):
                yield name
                return
            spec = find_spec(name)
            if spec and spec.origin:
                yield from self._source_tokens(Path(spec.origin).read_bytes(), spec.parent or "")

    def _source_tokens(self, source: bytes, package: str) -> Iterator[str]:
        """Yield the hash of a source file in `package`, and the strings to hash for each of its imports."""
        yield sha256(source).hexdigest()
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(source)):
                for name in _modules_named_by(node, package):
                    parts = name.split(".")
                    for length in range(1, len(parts) + 1):  # Importing a.b also imports a.
                        yield from self._module_tokens(".".join(parts[:length]))


def _class_members(plugin: type) -> list[Any]:
    """Return a class's bases, methods and attributes, without Python's own, such as its docstring."""
    own = [
        value
        for name, value in vars(plugin).items()
        if callable(value) or not name.startswith(("__", "_abc"))
    ]
    return [*plugin.__bases__, *own]


def _modules_named_by(node: ast.AST, package: str) -> list[str]:
    """Return the full names of all that a syntax node may import. `from a import b` gives a and a.b."""
    if not isinstance(node, ast.Import | ast.ImportFrom):
        return []
    names = [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        with suppress(ImportError):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            return [parent, *(f"{parent}.{name}" for name in names)]
    return names


def _names_and_imports(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the global and attribute names in some code and its inner functions, and their imports."""
    names = list(code.co_names)
    imported = [one.argval for one in dis.get_instructions(code) if one.opname == "IMPORT_NAME"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_names, inner_imported = _names_and_imports(constant)
            names += inner_names
            imported += inner_imported
    return names, imported


def _is_torch_object(thing: Any) -> bool:
    """Return whether an object is a PyTorch tensor or network, whose pickles differ between processes."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(thing, torch.Tensor | torch.nn.Module)


def _hash_of_weights(network: Any) -> str:
    """Return a hash of the repr and the numbers of a PyTorch network or tensor."""
    tensors = network.state_dict().values() if hasattr(network, "state_dict") else [network]
    digest = sha256(_repr_without_address(network).encode())
    for tensor in filter(_is_torch_object, tensors):
        digest.update(tensor.detach().cpu().double().numpy().tobytes())
    return digest.hexdigest()


class _WeightsPickler(pickle.Pickler):
    """A pickler that writes each PyTorch network or tensor as the hash of its weights."""

    def persistent_id(self, obj: Any) -> str | None:
        return _hash_of_weights(obj) if _is_torch_object(obj) else None


def _repr_without_address(thing: Any) -> str:
    return re.sub(" at 0x[0-9a-fA-F]+", "", repr(thing))
