"""Finds the class of a valuation, a strategy or a mechanism by its name.

A class may be built in, be given as a plug-in (a class, or a Python file), or be installed by another package
through an entry point.
"""

import inspect
import os
import sys
import traceback
from collections.abc import Iterable
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from ....agents.strategies.built_in import STRATEGIES
from ....agents.strategies.strategy import GroupStrategy, Strategy
from ....agents.valuations.built_in import VALUATIONS
from ....agents.valuations.valuation import Valuation
from ....scenarios.errors import InputError, listing, suggestion
from ....scenarios.text import decoding
from ....scenarios.text.document import canonical_key
from ...mechanisms.built_in import MECHANISMS
from ...mechanisms.mechanism import Mechanism

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


class PluginFile(NamedTuple):
    """A plug-in file's path and contents, which is all that a worker on another machine needs to load it."""

    path: str
    source: bytes


Plugin = type | PluginFile | str | os.PathLike[str]
"""A user's strategy, valuation or mechanism: its class, or a Python file that defines one or more."""


def read_plugins(plugins: Iterable[Plugin]) -> list[type | PluginFile]:
    """Return the plug-ins with each path replaced by a `PluginFile`, so that they need no file any more.

    A single plug-in is accepted in place of a list.
    """
    is_single = isinstance(plugins, type | PluginFile | str | os.PathLike)
    return [_read_plugin(plugin) for plugin in ([plugins] if is_single else plugins)]


def _read_plugin(plugin: Any) -> type | PluginFile:
    if isinstance(plugin, type | PluginFile):
        return plugin
    if not isinstance(plugin, str | os.PathLike):
        raise InputError(f"a plug-in is a class or a file's name, not {plugin!r}")
    return PluginFile(os.fspath(plugin), decoding.read_bytes(Path(plugin)))


class _Category(NamedTuple):
    """Where the classes of one category of plug-in (valuations, strategies or mechanisms) come from."""

    base: Any
    """The class, or the tuple of classes, from which every member of the category derives."""
    built_in: dict[str, type]
    entry_point_group: str


_CATEGORIES = {
    "valuation": _Category(Valuation, dict(VALUATIONS), "xfg.valuations"),
    "strategy": _Category((Strategy, GroupStrategy), dict(STRATEGIES), "xfg.strategies"),
    "mechanism": _Category(Mechanism, dict(MECHANISMS), "xfg.mechanisms"),
}
_BASES = tuple(category.base for category in _CATEGORIES.values())


class Catalogue:
    """The valuations, strategies and mechanisms that a scenario can name, given the user's plug-ins.

    Making a catalogue runs each plug-in file afresh, and raises `InputError` if a plug-in is not valid.
    """

    has_loaded_user_code = False
    """Whether any catalogue in this process has loaded a plug-in, whether given or installed."""

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self._plugged_in: dict[str, type] = {}
        for plugin in dict.fromkeys(read_plugins(plugins)):
            Catalogue.has_loaded_user_code = True
            classes = [plugin] if isinstance(plugin, type) else _load_classes(plugin)
            for plugin_class in classes:
                self._add(plugin_class)

    def _add(self, plugin_class: type) -> None:
        name = plugin_class.__name__
        if not issubclass(plugin_class, _BASES):
            raise InputError(f"{name} is not a subclass of Strategy, Valuation or Mechanism")
        if self._plugged_in.setdefault(name, plugin_class) is not plugin_class:
            raise InputError(f"two plug-ins are named {name}; rename one")

    def find(self, category: str, name: str) -> tuple[str, type]:
        """Return the proper spelling of a name and its class, or raise `InputError` if there is none.

        `category` is "valuation", "strategy" or "mechanism". An exact name is tried first, and then any
        spelling of it. So a plug-in wins over a built-in only by its exact name. Installed ones come last.
        """
        base, built_in, entry_point_group = _CATEGORIES[category]
        plugged_in = {key: found for key, found in self._plugged_in.items() if issubclass(found, base)}
        known = built_in | plugged_in
        if name in known:
            return name, known[name]
        for key in known:
            if canonical_key(key) == canonical_key(name):
                return key, known[key]

        from importlib.metadata import entry_points

        installed = entry_points(group=entry_point_group)
        for entry in installed:
            if canonical_key(entry.name) == canonical_key(name):
                Catalogue.has_loaded_user_code = True
                return entry.name, _load_installed(entry, category)

        hint = suggestion(name, [*known, *sorted(installed.names)])
        own_names = [key for key in known if key in self._plugged_in]
        loading = f"your own are named {listing(own_names)}" if own_names else "load your own with --plugin"
        raise InputError(f"there is no {category} `{name}` ({loading}); {hint}")


def _load_installed(entry: "EntryPoint", category: str) -> type:
    """Import the class that an installed package's entry point names, and check its base class."""
    try:
        found = entry.load()
    except Exception as error:
        raise InputError(f"the installed {category} {entry.value} does not load: {error}") from error
    if not (isinstance(found, type) and issubclass(found, _CATEGORIES[category].base)):
        raise InputError(f"the installed {category} {entry.value} is not a subclass of {category.title()}")
    return found


@lru_cache(maxsize=16)
def _compile(path: str, source: bytes) -> CodeType:
    """Compile a plug-in file. The code is cached, as each of a study's runs loads the same few files."""
    return compile(decoding.decode(source, path, []), path, "exec")


def _load_classes(file: PluginFile) -> list[type]:
    """Run a plug-in file afresh, and return the user's strategies, valuations and mechanisms in it."""
    # The module is named by a hash of its source, so that a file called agents.py hides no other module.
    name = "xfg_plugin_" + sha256(file.source).hexdigest()[:16]
    module = ModuleType(name)
    module.__file__ = file.path
    sys.modules[name] = module
    try:
        exec(_compile(file.path, file.source), vars(module))
    except (Exception, SystemExit) as error:
        raise _loading_error(error, file.path) from None

    classes = [
        found
        for _, found in inspect.getmembers(module, inspect.isclass)
        if issubclass(found, _BASES) and not found.__module__.startswith("xfg.")
    ]
    if not classes:
        raise InputError("it defines no subclass of Strategy, Valuation or Mechanism", file.path)
    return classes


def _loading_error(error: BaseException, path: str) -> InputError:
    """Report an exception that a plug-in file raised as it was run, at the line of that file that failed."""
    line = None
    cause: object = error
    if isinstance(error, SyntaxError):
        line = error.lineno
        cause = error.msg
    own_frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    if own_frames:
        line = own_frames[-1].lineno
    return InputError(f"{type(error).__name__}: {cause}", path, line)
