"""Takes a snapshot of a caller's dict, so that no later edit of it, or of a graph in it, is seen."""

import copy
import os
import pickle
from collections.abc import Iterator, Mapping, MappingView
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import limits
from ..errors import InputError
from ..recent import Recent
from ..text import yaml_tree

if TYPE_CHECKING:
    from .source import Source

_ROOM = 4_000_000
"""How many bytes the pickles of the snapshots that are kept may take. Their data takes some 8 times that."""
_SCALARS = frozenset({str, int, float, bool, type(None)})


class Snapshot(NamedTuple):
    data: Any
    """A copy of what was given. It is never changed, so scenarios may share it."""
    signature: bytes
    """Snapshots with the same signature have the same data."""


_snapshots = Recent[Snapshot](_ROOM)


def snapshot(data: Any) -> Snapshot:
    """Copy the data, unless the same was copied before, as it is in a loop over seeds."""
    try:
        signature = pickle.dumps(data)
    except Exception:  # Nothing tells whether such data is the same as before, so it counts as new.
        return Snapshot(_whole_copy(data), os.urandom(16))
    known = _snapshots.get(signature)
    return known or _snapshots.keep(signature, Snapshot(_whole_copy(data), signature), len(signature))


@dataclass(frozen=True, repr=False)
class GraphSnapshot:
    """What a networkx graph said, in names and numbers. It holds none of the objects that a graph may."""

    found: "Source | str"
    """The network, or else why it is refused. That is raised once the graph's place is known."""

    @classmethod
    def of(cls, graph: Any) -> "GraphSnapshot":
        from .graphs import from_networkx

        try:
            return cls(from_networkx(graph))
        except InputError as error:
            return cls(error.cause)

    def source(self) -> "Source":
        """Return the network as a source that the caller may change."""
        if isinstance(self.found, str):
            raise InputError(self.found)
        return type(self.found)(**{name: copy.copy(value) for name, value in vars(self.found).items()})

    def __repr__(self) -> str:
        return "a graph"


def _whole_copy(data: Any) -> Any:
    try:
        return _copy(data)
    except RecursionError:
        raise InputError("a list or a mapping holds itself, or is nested too deeply") from None


def _copy(value: Any) -> Any:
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
    if hasattr(value, "is_directed") and hasattr(value, "edges"):
        return GraphSnapshot.of(value)
    if isinstance(value, Iterator | MappingView):
        return _listed(value)
    try:
        return copy.deepcopy(value)
    except Exception:  # A scenario has no use for such an object, and its schema says where it stands.
        return value


def _with_lines(contents: Any, parsed: yaml_tree.Mapping | yaml_tree.Sequence) -> Any:
    """Return the contents as a part of a YAML tree that knows the same lines as `parsed`."""
    copied = type(parsed)(contents)
    copied.lines = parsed.lines
    return copied


def _listed(items: Any) -> list[Any]:
    """A generator gives its items only once, so they are kept as a list. It may also never end."""
    listed = [*map(_copy, islice(items, limits.AGGREGATES + 1))]
    if len(listed) > limits.AGGREGATES:
        raise InputError(f"an iterator gives more than {limits.AGGREGATES:,} items; give a list")
    return listed
