"""Pickles plug-in classes by value, so that another process can use them without the user's files.

Plain pickle stores a class as its module and name, which a worker on another machine could not import. So the
user's modules are registered with cloudpickle, which then stores their code itself.
"""

import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ....scenarios.errors import InputError


def is_outside_code(class_or_function: Any) -> bool:
    """Return whether a class or a function comes from neither xfg nor Python's standard library."""
    package = (class_or_function.__module__ or "").split(".")[0]
    return _is_outside_package(package)


def _is_outside_package(package: str) -> bool:
    return package != "xfg" and package not in sys.stdlib_module_names


@cache
def is_library(package: str) -> bool:
    """Return whether a top-level package is installed in site-packages, rather than being the user's own."""
    with suppress(ImportError, ValueError):
        if package and (spec := find_spec(package)):
            paths = [spec.origin or "", *(spec.submodule_search_locations or ())]
            return any(part.endswith("-packages") for path in paths for part in Path(path).parts)
    return False


def pickle_with_plugins(plugins: Sequence[object], contents: object) -> bytes:
    """Pickle `contents`, with the code of the classes among `plugins` included rather than referred to.

    Raises `InputError` if a plug-in class refers to something that cannot be pickled.
    """
    defining_modules = {
        sys.modules.get(base.__module__)
        for plugin in plugins
        if isinstance(plugin, type)
        for base in plugin.__mro__
        if is_outside_code(base)
    }
    plugin_modules = [module for module in defining_modules if module]

    # The user's modules that these import go by value too, if they can be pickled. Otherwise a worker would
    # not see a value that was set in one of them since its import.
    imported_modules = {
        member
        for module in plugin_modules
        for member in vars(module).values()
        if isinstance(member, ModuleType) and member not in plugin_modules and _is_users_module(member)
    }
    with suppress(InputError):
        return _pickle_by_value(contents, [*plugin_modules, *imported_modules])
    return _pickle_by_value(contents, plugin_modules)


def users_module_of(definitions: Sequence[object]) -> str | None:
    """Return the module's name for the first of these classes or functions that is the user's own."""
    for definition in definitions:
        module = sys.modules.get(getattr(definition, "__module__", None) or "")
        if module and _is_users_module(module):
            return module.__name__
    return None


def _is_users_module(module: ModuleType) -> bool:
    """Return whether a module is imported, and is part of neither xfg, Python nor an installed library."""
    package = module.__name__.partition(".")[0]
    is_imported = sys.modules.get(module.__name__) is module
    return is_imported and _is_outside_package(package) and not is_library(package)


def _pickle_by_value(contents: object, modules: list[ModuleType]) -> bytes:
    """Pickle `contents`, including the code of whatever it uses from the given modules."""
    import cloudpickle

    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(contents)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        cure = "have it refer to less, or give its file instead"
        raise InputError(f"a plug-in class cannot be pickled ({error}); {cure}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
