"""Holds a scenario, study or game file as it was written, so that a message can name any value's line."""

import copy
import os
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, located
from ..lru_cache import LruCache
from . import decoding, yaml_tree
from .input_files import InputFile, matching_files

Place = tuple[str | int, ...]
"""A place is the path of keys and list indices to a value in a document, as in ``("agents", 0, "name")``."""

_CACHED_CHARACTERS = 1_000_000
"""Parsed YAML files are cached up to this many characters in all, so that each seed needs no new parse.

A tree takes many times the memory of its text, so the cache holds no very large file.
"""
_parsed_trees = LruCache[Any](_CACHED_CHARACTERS)


def canonical_key(key: object) -> str:
    """Return a key in its standard spelling: lower case, with underscores, and `utilisation` with an s."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_").replace("utilization", "utilisation")


class FileReference(NamedTuple):
    """This record is a file name, folder or pattern that a scenario gives, and where in it that stands."""

    place: Place
    """The path of keys in the scenario to the file's name, or to the list that holds the name."""
    name: str
    item: int | None = None
    """The index of the file's name if it is in a list, where it may also be a folder or a pattern."""
    inside: str | None = None
    """The name of the file to take from a folder, if the reference turns out to name a folder."""

    def is_changed_by(self, changes: list[Place]) -> bool:
        """Return whether overriding the scenario's values at these key paths would replace this file name."""
        own_place = (*self.place, self.item)
        return any(own_place[: len(change)] == change for change in changes)


@dataclass
class Document:
    """This class holds a scenario, study or game file as written, with the warnings from interpreting it.

    Nothing changes `data`, so documents share it. Resolving adds to `files`, `warnings`, `read_files` and
    `assumed`. Copies and cache keys are made from all the fields, so a new field needs no mention in them.
    """

    data: Any
    """The document's contents as nested dicts and lists, parsed from YAML or copied from a caller's dict."""
    file: str | None = None
    """The name by which messages call the document's file, or None if it was given as a dict."""
    origin: Path | None = None
    """The absolute path of the document's file, if it has one."""
    signature: tuple[str | bytes, ...] = ()
    """The part of a cache key that identifies the contents: the file's text or the dict's pickle.

    Any overrides of its values follow.
    """
    changed: list[Place] = field(default_factory=list)
    """The key paths of the values that were overridden after the file was read, as by `--set`."""
    files: dict[FileReference, tuple[InputFile, ...]] = field(default_factory=dict)
    """The contents of the other files that the scenario names, as first read, by where it names them."""
    warnings: list[str] = field(default_factory=list)
    """The warnings for the user about this document, each starting with its file and line if known."""
    read_files: list[str] = field(default_factory=list)
    """A line for each network or traffic file that says how it was read, for `xfg check` to show."""
    assumed: list[str] = field(default_factory=list)
    """The assumptions that were made where the input was silent, for `xfg check` to show."""

    @classmethod
    def read(cls, path: Path) -> "Document":
        """Read a YAML or JSON file. Raise `InputError` if it is unreadable, not valid or empty."""
        warnings: list[str] = []
        text = decoding.read_text(path, warnings)
        data = _parsed_trees.get(text)
        if not data:
            data = _parsed_trees.keep(text, yaml_tree.parse(text, str(path)), len(text))
        if data is None:
            raise InputError("the file is empty; `xfg new` writes a scenario to start from", str(path), 1)
        return cls(data, str(path), path.absolute(), (text,), warnings=warnings)

    @property
    def folder(self) -> Path:
        """The folder of the document's own file, to which the names of other files are relative.

        It is written as the user wrote it, unless the working folder has changed since the file was read.
        """
        if self.file is None or self.origin is None:
            return Path()
        as_named = Path(self.file)
        with suppress(OSError):
            if as_named.absolute() == self.origin:
                return as_named.parent
        return self.origin.parent

    @property
    def inputs(self) -> list[Path]:
        """The absolute paths of the document's own file, and of the files read for it so far."""
        others = [file.origin for files in self.files.values() for file in files]
        return [self.origin, *others] if self.origin else others

    def walk_to(self, place: Place) -> tuple[list[Any], int | None]:
        """Follow the path of keys `place` into the document's nested data, as far as the keys exist.

        Return the values met, with the root first, and the line of the last one if that is known.
        """
        values = [self.data]
        line = 1 if isinstance(self.data, yaml_tree.Mapping) else None
        for part in place:
            parent = values[-1]
            key = _key_in(parent, part)
            if key is None:
                break
            line = getattr(parent, "lines", {}).get(key, line)
            values.append(parent[key])
        return values, line

    def fault(self, place: Place, cause: str) -> InputError:
        """Return an `InputError` about the value at the key path `place`.

        It names the value's line in the file, or else the override, such as a `--set`, that is to blame.
        """
        for change in reversed(self.changed):
            # A change is to blame for its own place, for all within that, and for the parent of that.
            on_same_path = place[: len(change)] == change[: len(place)]
            if on_same_path and len(place) >= len(change) - 1:
                dotted_key = ".".join(map(str, change))
                return InputError(f"with {dotted_key} changed: {cause}", self.file)
        return InputError(cause, self.file, self._line_of(place))

    def warn(self, place: Place, cause: str) -> None:
        """Record a warning, with file and line, about the value at the key path `place`."""
        self.warnings.append(self.message_at(place, cause))

    def message_at(self, place: Place, cause: str) -> str:
        """Return ``file:line: cause`` for the value at the key path `place`, without recording it."""
        return located(cause, self.file, self._line_of(place))

    def _line_of(self, place: Place) -> int | None:
        _, line = self.walk_to(place)
        return line

    def assume(self, assumption: str) -> None:
        """Record an assumption for `xfg check` to show, unless it is recorded already."""
        if assumption not in self.assumed:
            self.assumed.append(assumption)

    def input_files(self, place: Place, names: list[str]) -> list[InputFile]:
        """Read the files, folders or patterns `names`, which the scenario lists at the key path `place`."""
        files: list[InputFile] = []
        for item, name in enumerate(names):
            files += self._files_for(FileReference(place, name, item))
        return files

    def input_file(self, place: Place, name: str, inside: str | None = None) -> InputFile:
        """Read the file `name`, which the scenario gives at the key path `place`.

        If `name` is a folder, the file called `inside` is read from it.

        The name is relative to the document. One given with --set may also be relative to the working folder.
        """
        return self._files_for(FileReference(place, name, inside=inside))[0]

    def _files_for(self, reference: FileReference) -> tuple[InputFile, ...]:
        """Return the files that a name or pattern in the scenario stands for, reading each only once."""
        if reference not in self.files:
            folder = self.folder
            names = [reference.name] if reference.item is None else self._expand(reference, folder)
            paths = (self._existing_path(reference, folder, name) for name in names)
            self.files[reference] = tuple(map(InputFile.read, paths))
        return self.files[reference]

    def _expand(self, reference: FileReference, folder: Path) -> list[str]:
        """Return the names of the files that a file, folder or pattern stands for. Refuse it if none."""
        names = matching_files(reference.name, folder)
        if not names and self._is_changed(reference.place):
            names = matching_files(reference.name, Path())
        if not names:
            raise self.fault(reference.place, f"there is no file {folder / reference.name}")
        return names

    def _existing_path(self, reference: FileReference, folder: Path, name: str) -> Path:
        """Return the path of the file `name` that a scenario refers to, or raise `InputError` if missing."""
        path = folder / name
        if not os.path.exists(path) and self._is_changed(reference.place):
            path = Path(name)
        if reference.inside and os.path.isdir(path):
            path /= reference.inside
        if not os.path.isfile(path):
            raise self.fault(reference.place, f"there is no file {path}")
        return path

    def _is_changed(self, place: Place) -> bool:
        """Return whether an override such as `--set` replaced the value at a key path, or one around it."""
        return any(place[: len(change)] == change for change in self.changed)

    def key(self) -> Hashable:
        """Return a cache key that covers the whole document, except for the other files that it names.

        The document must have a signature, which stands in for its data.
        """
        assert self.signature
        values = (value for name, value in vars(self).items() if name not in ("data", "files"))
        return tuple(tuple(value) if isinstance(value, list) else value for value in values)

    def cacheable_copy(self) -> "Document":
        """Return a copy of the document that is small enough to cache: it lacks data and file contents."""
        files = {reference: _without_contents(files) for reference, files in self.files.items()}
        return self._copy(data=None, files=files)

    def has_same_files_as(self, notes: "Document") -> bool:
        """Return whether the input files that `notes`, a cached copy of this document, read are unchanged."""
        try:
            return all(
                _without_contents(self._files_for(reference)) == files
                for reference, files in notes.files.items()
            )
        except InputError:
            return False

    def with_messages_from(self, notes: "Document") -> "Document":
        """Return a copy of this document with the warnings and assumptions of `notes`, its cached copy.

        That spares resolving the document again only to get its messages.
        """
        return notes._copy(data=self.data, files=self.files)

    def with_changes(self, changes: Mapping[str, Any]) -> "Document":
        """Return a copy in which each dotted key, such as ``agents.0.params.margin``, has a new value.

        A file that a change names is read afresh, and all others stay as they were read. The copy has no
        signature.
        """
        data = self.data
        places: list[Place] = []
        for dotted_key, value in changes.items():
            parts = dotted_key.split(".")
            try:
                data = _replaced(data, parts, value)
            except LookupError as error:
                raise InputError(f"cannot set {dotted_key}: {error.args[0]}", self.file) from None
            places.append(tuple(int(part) if part.isdecimal() else canonical_key(part) for part in parts))

        unchanged_files = {
            reference: files for reference, files in self.files.items() if not reference.is_changed_by(places)
        }
        return self._copy(data=data, signature=(), changed=self.changed + places, files=unchanged_files)

    def _copy(self, **new_values: Any) -> "Document":
        """Return a copy of the document with lists and dicts of its own, and new values for some fields."""
        copied = {
            name: value.copy() if isinstance(value, list | dict) else value
            for name, value in vars(self).items()
            if name not in new_values
        }
        return Document(**copied, **new_values)


def _without_contents(files: tuple[InputFile, ...]) -> tuple[InputFile, ...]:
    return tuple(file._replace(contents=b"") for file in files)


def _key_in(parent: Any, wanted: str | int) -> Any:
    """Return the key or index under which a dict or list holds `wanted`, or None if it has none.

    Keys match whatever their letter case, and with hyphens or spaces for underscores.
    """
    if isinstance(parent, dict):
        if wanted in parent:
            return wanted
        return next((key for key in parent if canonical_key(key) == canonical_key(wanted)), None)
    if isinstance(parent, list) and str(wanted).isdecimal() and int(wanted) < len(parent):
        return int(wanted)
    return None


def _replaced(parent: Any, path: list[str], value: Any) -> Any:
    """Return nested data with `value` at the end of a path of keys, copying only what lies on that path.

    A missing key is added. A missing list item, or a key inside a scalar, raises `LookupError`.
    """
    if not path:
        return value
    name, *rest = path
    key = _key_in(parent, name)
    wants_list_item = isinstance(parent, list) or (parent is None and name.isdecimal())
    if key is None and wants_list_item:
        raise LookupError(f"there is no item {name} in a list of {len(parent or [])}; items count from 0")
    if not name or not isinstance(parent, dict | list | None):
        raise LookupError(f"there is nothing named `{name}` inside a plain value")

    result: Any = {} if parent is None else copy.copy(parent)
    if key is None:
        result[name] = _replaced(None, rest, value)
    else:
        result[key] = _replaced(result[key], rest, value)
    return result
