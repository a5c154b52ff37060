"""Takes a snapshot of a caller's dict, so that later edits of it, or of a graph in it, change no scenario."""

import copy
import os
import pickle
from collections.abc import Iterator, Mapping, MappingView
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import limits
from ..errors import InputError
from ..lru_cache import LruCache
from ..text import yaml_tree

if TYPE_CHECKING:
    from .source import Source

_CACHED_PICKLE_BYTES = 4_000_000
"""Copies of callers' scenario dicts are cached until their pickles total this many bytes.

The copies themselves take about 8 times as much.
"""

_SCALARS = frozenset({str, int, float, bool, type(None)})
"""The types whose values need no copying. Testing for them first spares a call for most items."""


class Snapshot(NamedTuple):
    """A snapshot is a private copy of a caller's data, with a signature that can key a cache."""

    data: Any
    """The copy of the caller's data. Nothing changes it, so scenarios may share it."""
    signature: bytes
    """The data's pickle, or random bytes if it has none. Equal signatures mean equal data."""


_snapshots = LruCache[Snapshot](_CACHED_PICKLE_BYTES)


def snapshot(data: Any) -> Snapshot:
    """Return a deep copy of the data, reusing an earlier copy of equal data, as in a loop over seeds."""
    try:
        signature = pickle.dumps(data)
    except Exception:  # Nothing tells whether such data is the same as before, so it counts as new.
        return Snapshot(_checked_copy(data), os.urandom(16))
    if cached := _snapshots.get(signature):
        return cached
    return _snapshots.keep(signature, Snapshot(_checked_copy(data), signature), len(signature))


@dataclass(frozen=True, repr=False)
class GraphSnapshot:
    """This record holds the nodes, links and demands copied from a networkx graph, safe from later edits."""

    source_or_error: "Source | str"
    """The network read from a networkx graph, or else the message that says why it could not be read.

    The error is raised later, once it is known where in a scenario the graph stands.
    """

    @classmethod
    def of(cls, graph: Any) -> "GraphSnapshot":
        """Read a networkx graph at once, and keep any `InputError` for later."""
        from .graphs import from_networkx

        try:
            return cls(from_networkx(graph))
        except InputError as error:
            return cls(error.cause)

    def source(self) -> "Source":
        """Return a copy of the network read from a networkx graph, or raise `InputError` if that failed."""
        kept = self.source_or_error
        if isinstance(kept, str):
            raise InputError(kept)
        fields = {name: copy.copy(value) for name, value in vars(kept).items()}
        return type(kept)(**fields)

    def __repr__(self) -> str:
        return "a graph"


def _checked_copy(data: Any) -> Any:
    """Return a deep copy of a caller's data, or raise `InputError` if the data contains itself."""
    try:
        return _copy(data)
    except RecursionError:
        raise InputError("a list or a mapping holds itself, or is nested too deeply") from None


def _copy(value: Any) -> Any:
    """Deep-copy a value, making mappings dicts, iterators lists, and networkx graphs `GraphSnapshot`s."""
    if isinstance(value, dict | Mapping):
        entries = {key: item if type(item) in _SCALARS else _copy(item) for key, item in value.items()}
        return _with_lines(entries, value) if type(value) is yaml_tree.Mapping else entries
    if isinstance(value, list):
        items = [item if type(item) in _SCALARS else _copy(item) for item in value]
        return _with_lines(items, value) if type(value) is yaml_tree.Sequence else items
    if isinstance(value, str | int | float | GraphSnapshot | None):
        return value
    if isinstance(value, tuple):
        return tuple(map(_copy, value))
    if hasattr(value, "is_directed") and hasattr(value, "edges"):  # This test needs no import of networkx.
        return GraphSnapshot.of(value)
    if isinstance(value, Iterator | MappingView):
        return _as_list(value)
    try:
        return copy.deepcopy(value)
    except Exception:  # The schema will refuse such an object, and can then say where it stands.
        return value


def _with_lines(contents: Any, parsed: yaml_tree.Mapping | yaml_tree.Sequence) -> Any:
    """Return `contents` in a YAML collection of `parsed`'s type, with `parsed`'s source line numbers."""
    copied = type(parsed)(contents)
    copied.lines = parsed.lines
    return copied


def _as_list(items: Any) -> list[Any]:
    """Copy an iterator's items into a list, since it gives them only once. Refuse one that seems endless."""
    copies = list(map(_copy, islice(items, limits.AGGREGATES + 1)))
    if len(copies) > limits.AGGREGATES:
        raise InputError(f"an iterator gives more than {limits.AGGREGATES:,} items; give a list")
    return copies
