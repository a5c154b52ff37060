"""Tells whether a plug-in has changed since a study began."""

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
from ...engine.plugins.shipping import is_library, is_users


def fingerprint(plugins: list[type | PluginFile], classes: Iterable[type]) -> str:
    """A file counts with the user's modules that it imports, and a class with all that its methods
    can read."""
    classes = sorted(classes, key=lambda found: found.__qualname__)
    walk = _Walk(
        {base.__module__.partition(".")[0] for found in classes for base in found.__mro__ if is_users(base)}
    )
    parts = [part for thing in (*plugins, *classes) for part in walk.parts(thing)]
    return sha256("\0".join(parts).encode(errors="replace")).hexdigest()


class _Walk:
    """`packages` are followed even if they are installed. Any other installed one counts by its name."""

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen = dict[int, Any]()
        self._modules = set[str]()

    def _is_followed(self, module: str | None) -> bool:
        top = (module or "").partition(".")[0]
        return top in self._packages or not (top in ("xfg", *sys.stdlib_module_names) or is_library(top))

    def parts(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, PluginFile):
            yield from self._source(thing.source, "")
        elif isinstance(thing, str | bytes | int | float | complex | None):
            yield repr(thing)
        elif isinstance(thing, ModuleType):
            yield from self._module(thing.__name__)
        elif isinstance(thing, set | frozenset):
            yield from sorted(
                "".join(self.parts(item)) if isinstance(item, tuple) else _text(item) for item in thing
            )
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            yield getattr(thing, "__name__", None) or type(thing).__name__
            for member in self._members(thing):
                yield from self.parts(member)

    def _members(self, thing: Any) -> list[Any]:
        if isinstance(thing, list | tuple):
            return list(thing)
        if isinstance(thing, dict):
            return [*thing, *thing.values()]
        if isinstance(thing, CodeType):
            return [thing.co_code, *thing.co_names, *thing.co_consts]
        if isinstance(thing, FunctionType):
            return self._used_by(thing) if self._is_followed(thing.__module__) else []
        if isinstance(thing, type):
            own = [
                value
                for name, value in vars(thing).items()
                if callable(value) or not name.startswith(("__", "_abc"))
            ]
            return [*thing.__bases__, *own] if self._is_followed(thing.__module__) else []
        if isinstance(thing, staticmethod | classmethod | MethodType):
            return [thing.__func__, getattr(thing, "__self__", None)]
        if isinstance(thing, property | functools.cached_property | functools.partial):
            return [getattr(thing, name, None) for name in ("fget", "func", "args", "keywords")]
        if hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]
        if hasattr(type(thing), "_fingerprinted"):
            return thing._fingerprinted()
        if _is_network(thing):
            settings = [one for name, one in getattr(thing, "__dict__", {}).items() if name != "training"]
            plain = (one for one in settings if isinstance(one, str | int | float))
            return [type(thing), _weights_of(thing), *plain]
        if self._is_followed(type(thing).__module__):
            slots = [getattr(thing, name, None) for name in getattr(thing, "__slots__", ())]
            return [type(thing), getattr(thing, "__dict__", None), *slots]
        with suppress(Exception):
            _ByWeights(pickled := BytesIO()).dump(thing)
            return [sha256(pickled.getvalue()).hexdigest()]
        return [_text(thing), *filter(_is_network, getattr(thing, "__dict__", {}).values())]

    def _used_by(self, function: FunctionType) -> list[Any]:
        names, imported = _names_in(function.__code__)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                used.append(cell.cell_contents)
        modules = [one for one in used if isinstance(one, ModuleType) and self._is_followed(one.__name__)]
        used += [vars(module)[name] for module in modules for name in names if name in vars(module)]
        used += [part for name in imported for part in self._module(name)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]

    def _module(self, name: str) -> Iterator[str]:
        if name in self._modules or name.startswith("xfg_plugin_") or name == "__main__":
            return
        self._modules.add(name)
        with suppress(ImportError, ValueError, AttributeError, OSError):
            if not self._is_followed(name):
                yield name
            elif (spec := find_spec(name)) and spec.origin:
                yield from self._source(Path(spec.origin).read_bytes(), spec.parent or "")

    def _source(self, source: bytes, package: str) -> Iterator[str]:
        yield sha256(source).hexdigest()
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(source)):
                names = (
                    [alias.name for alias in node.names]
                    if isinstance(node, ast.Import | ast.ImportFrom)
                    else []
                )
                if isinstance(node, ast.ImportFrom):
                    with suppress(ImportError):
                        home = resolve_name("." * node.level + (node.module or ""), package)
                        names = [home, *(f"{home}.{name}" for name in names)]
                for name in names:
                    for end in range(name.count(".") + 1):
                        yield from self._module(".".join(name.split(".")[: end + 1]))


def _is_network(thing: Any) -> bool:
    """Whether it is a tensor or a network of PyTorch's, whose pickles differ from process to process."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(thing, torch.Tensor | torch.nn.Module)


def _weights_of(network: Any) -> str:
    tensors = network.state_dict().values() if hasattr(network, "state_dict") else [network]
    digest = sha256(_text(network).encode())
    for tensor in filter(_is_network, tensors):
        digest.update(tensor.detach().cpu().double().numpy().tobytes())
    return digest.hexdigest()


class _ByWeights(pickle.Pickler):
    def persistent_id(self, obj: Any) -> str | None:
        return _weights_of(obj) if _is_network(obj) else None


def _names_in(code: CodeType) -> tuple[list[str], list[str]]:
    """Those that it and its inner functions mention, and the modules that they import."""
    names = list(code.co_names)
    imported = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    for inner in (constant for constant in code.co_consts if isinstance(constant, CodeType)):
        more = _names_in(inner)
        names = names + more[0]
        imported = imported + more[1]
    return names, imported


def _text(thing: Any) -> str:
    """Without its address."""
    return re.sub(" at 0x[0-9a-fA-F]+", "", repr(thing))
