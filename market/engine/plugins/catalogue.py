"""Finds valuations, strategies and mechanisms by name: built in, plugged in, or installed."""

import inspect
import os
import sys
import traceback
from collections.abc import Iterable
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from ....agents.strategies.built_in import STRATEGIES
from ....agents.strategies.strategy import GroupStrategy, Strategy
from ....agents.valuations.built_in import VALUATIONS
from ....agents.valuations.valuation import Valuation
from ....scenarios.errors import InputError, listing, suggestion
from ....scenarios.text import decoding
from ....scenarios.text.document import canonical_key
from ...mechanisms.built_in import MECHANISMS
from ...mechanisms.mechanism import Mechanism


class PluginFile(NamedTuple):
    """A Python file's name and contents, which is all that a worker on another machine needs."""

    path: str
    source: bytes


Plugin = type | PluginFile | str | os.PathLike[str]


def as_shipped(plugins: Iterable[Plugin]) -> list[type | PluginFile]:
    """With each file read. One plug-in may stand for a list of it."""
    is_lone = isinstance(plugins, type | PluginFile | str | os.PathLike)
    return [_shipped(plugin) for plugin in ([plugins] if is_lone else plugins)]


def _shipped(plugin: Any) -> type | PluginFile:
    if isinstance(plugin, type | PluginFile):
        return plugin
    if not isinstance(plugin, str | os.PathLike):
        raise InputError(f"a plug-in is a class or a file's name, not {plugin!r}")
    return PluginFile(os.fspath(plugin), decoding.read_bytes(Path(plugin)))


_KINDS: dict[str, tuple[Any, dict[str, type], str]] = {
    "valuation": (Valuation, dict(VALUATIONS), "xfg.valuations"),
    "strategy": ((Strategy, GroupStrategy), dict(STRATEGIES), "xfg.strategies"),
    "mechanism": (Mechanism, dict(MECHANISMS), "xfg.mechanisms"),
}
"""Each kind's base class, its built-in members and its entry-point group."""
_BASES = tuple(base for base, _, _ in _KINDS.values())


class Catalogue:
    used_own_code = False
    """Whether any code of a user's has been loaded in this process."""

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self._plugged: dict[str, type] = {}
        for plugin in dict.fromkeys(as_shipped(plugins)):
            Catalogue.used_own_code = True
            for found in [plugin] if isinstance(plugin, type) else _classes_in(*plugin):
                if not issubclass(found, _BASES):
                    raise InputError(
                        f"{found.__name__} is not a subclass of Strategy, Valuation or Mechanism"
                    )
                if self._plugged.setdefault(found.__name__, found) is not found:
                    raise InputError(f"two plug-ins are named {found.__name__}; rename one")

    def find(self, kind: str, name: str) -> tuple[str, type]:
        """The proper name and the class. A plug-in wins over a built-in only by its exact name."""
        base, built_in, group = _KINDS[kind]
        known = {
            **built_in,
            **{key: found for key, found in self._plugged.items() if issubclass(found, base)},
        }
        if name in known:
            return name, known[name]
        for key in known:
            if canonical_key(key) == canonical_key(name):
                return key, known[key]
        from importlib.metadata import entry_points

        installed = entry_points(group=group)
        for entry in installed:
            if canonical_key(entry.name) == canonical_key(name):
                Catalogue.used_own_code = True
                try:
                    found = entry.load()
                except Exception as error:
                    raise InputError(f"the installed {kind} {entry.value} does not load: {error}") from error
                if not (isinstance(found, type) and issubclass(found, base)):
                    raise InputError(
                        f"the installed {kind} {entry.value} is not a subclass of {kind.title()}"
                    )
                return entry.name, found
        hint = suggestion(name, [*known, *sorted(installed.names)])
        own = [key for key in known if key in self._plugged]
        loading = f"your own are named {listing(own)}" if own else "load your own with --plugin"
        raise InputError(f"there is no {kind} `{name}` ({loading}); {hint}")


@lru_cache(maxsize=16)
def _compiled(path: str, source: bytes) -> CodeType:
    return compile(decoding.decode(source, path, []), path, "exec")


def _classes_in(path: str, source: bytes) -> list[type]:
    """Run a Python file afresh, under a name of its own, so that one called agents.py hides nothing."""
    name = "xfg_plugin_" + sha256(source).hexdigest()[:16]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    try:
        exec(_compiled(path, source), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        line, cause = (error.lineno, error.msg) if isinstance(error, SyntaxError) else (None, error)
        raise InputError(f"{type(error).__name__}: {cause}", path, lines[-1] if lines else line) from None
    classes = [
        found
        for _, found in inspect.getmembers(module, inspect.isclass)
        if issubclass(found, _BASES) and not found.__module__.startswith("xfg.")
    ]
    if not classes:
        raise InputError("it defines no subclass of Strategy, Valuation or Mechanism", path)
    return classes
