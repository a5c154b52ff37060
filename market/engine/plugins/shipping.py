"""Pickles plug-ins so that another process can use them without the user's files."""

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


def is_users(thing: Any) -> bool:
    return (thing.__module__ or "").split(".")[0] not in ("xfg", *sys.stdlib_module_names)


@cache
def is_library(package: str) -> bool:
    """Whether a top-level package is installed, rather than the user's own."""
    with suppress(ImportError, ValueError):
        if package and (spec := find_spec(package)):
            places = [spec.origin or "", *(spec.submodule_search_locations or ())]
            return any(part.endswith("-packages") for place in places for part in Path(place).parts)
    return False


def dumps_with(plugins: Sequence[object], contents: object) -> bytes:
    """Classes among `plugins` go by value, as their modules may not be there to import."""
    homes = {
        sys.modules.get(base.__module__)
        for found in plugins
        if isinstance(found, type)
        for base in found.__mro__
        if is_users(base)
    }
    ours = [home for home in homes if home]
    # So do the user's modules beside them, or a worker would not see a value that was set since their import.
    beside = {
        module
        for home in ours
        for module in vars(home).values()
        if isinstance(module, ModuleType) and module not in ours and _is_own_module(module)
    }
    with suppress(InputError):
        return _dumps(contents, [*ours, *beside])
    return _dumps(contents, ours)


def home_of(things: Sequence[object]) -> str | None:
    """The name of the first of the user's own modules in which any of these was written."""
    homes = (sys.modules.get(getattr(thing, "__module__", None) or "") for thing in things)
    return next((home.__name__ for home in homes if home and _is_own_module(home)), None)


def _is_own_module(module: ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    known = sys.modules.get(module.__name__) is module
    return known and top not in ("xfg", *sys.stdlib_module_names) and not is_library(top)


def _dumps(contents: object, ours: list[ModuleType]) -> bytes:
    import cloudpickle

    for home in ours:
        cloudpickle.register_pickle_by_value(home)
    try:
        return cloudpickle.dumps(contents)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        cure = "have it refer to less, or give its file instead"
        raise InputError(f"a plug-in class cannot be pickled ({error}); {cure}") from None
    finally:
        for home in ours:
            cloudpickle.unregister_pickle_by_value(home)
