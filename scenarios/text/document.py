"""A scenario or study as it was written, able to say on which line each value stands."""

import copy
import os
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, located
from ..recent import Recent
from . import decoding, yaml_tree
from .input_files import InputFile, matches

Place = tuple[str | int, ...]

_ROOM = 1_000_000
"""How many characters of text may be kept along with their parsed trees, which are never changed."""
_parsed = Recent[Any](_ROOM)


def canonical_key(key: object) -> str:
    """Keys are read without regard to case, and with spaces and hyphens for underscores."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_").replace("utilization", "utilisation")


class Lookup(NamedTuple):
    """A name that stands for files, and its place in a document."""

    place: Place
    name: str
    item: int | None = None
    """Its number, if it is in a list of names. Such a name may also be a folder or a pattern."""
    inside: str | None = None
    """The file to take if the name is that of a folder."""

    def is_changed_by(self, changes: list[Place]) -> bool:
        return any((*self.place, self.item)[: len(change)] == change for change in changes)


@dataclass
class Document:
    """Nothing changes its `data`, so documents share that. Resolving adds its notes to the other fields.

    Copies and keys are made from all the fields, so a new field needs no mention in them.
    """

    data: Any
    file: str | None = None
    origin: Path | None = None
    """The absolute path of its file."""
    signature: tuple[str | bytes, ...] = ()
    """What stands for `data` in a key: the file's text or a snapshot's signature, then any changes since."""
    changed: list[Place] = field(default_factory=list)
    files: dict[Lookup, tuple[InputFile, ...]] = field(default_factory=dict)
    """The other files that it names, as they were when they were first read."""
    warnings: list[str] = field(default_factory=list)
    read_files: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Document":
        warnings: list[str] = []
        text = decoding.read_text(path, warnings)
        data = _parsed.get(text) or _parsed.keep(text, yaml_tree.parse(text, str(path)), len(text))
        if data is None:
            raise InputError("the file is empty; `xfg new` writes a scenario to start from", str(path), 1)
        return cls(data, str(path), path.absolute(), (text,), warnings=warnings)

    @property
    def folder(self) -> Path:
        """The folder of its file: as that was named, unless the working folder has changed since."""
        if self.file is None or self.origin is None:
            return Path()
        with suppress(OSError):
            if (named := Path(self.file)).absolute() == self.origin:
                return named.parent
        return self.origin.parent

    @property
    def inputs(self) -> list[Path]:
        """The absolute paths of its own file and of those that it names."""
        named = [file.origin for files in self.files.values() for file in files]
        return [self.origin, *named] if self.origin else named

    def trail(self, place: Place) -> tuple[list[Any], int | None]:
        """The values met on the way to `place`, as far as they exist, and the line of the last."""
        values = [self.data]
        line = 1 if isinstance(self.data, yaml_tree.Mapping) else None
        for step in place:
            key = _find(values[-1], step)
            if key is None:
                break
            line = getattr(values[-1], "lines", {}).get(key, line)
            values.append(values[-1][key])
        return values, line

    def fault(self, place: Place, cause: str) -> InputError:
        for change in reversed(self.changed):
            if place[: len(change)] == change[: len(place)] and len(place) >= len(change) - 1:
                return InputError(f"with {'.'.join(map(str, change))} changed: {cause}", self.file)
        return InputError(cause, self.file, self.trail(place)[1])

    def warn(self, place: Place, cause: str) -> None:
        self.warnings.append(self.remark(place, cause))

    def remark(self, place: Place, cause: str) -> str:
        return located(cause, self.file, self.trail(place)[1])

    def assume(self, assumption: str) -> None:
        if assumption not in self.assumed:
            self.assumed.append(assumption)

    def input_files(self, place: Place, names: list[str]) -> list[InputFile]:
        """The files that these names stand for. A folder or a pattern gives its files in natural order."""
        return [file for item, name in enumerate(names) for file in self._files(Lookup(place, name, item))]

    def input_file(self, place: Place, name: str, inside: str | None = None) -> InputFile:
        """A file that the document names, relative to itself; or `inside` a folder that it names.

        A name given with --set may also be relative to the current folder.
        """
        return self._files(Lookup(place, name, inside=inside))[0]

    def _files(self, lookup: Lookup) -> tuple[InputFile, ...]:
        if lookup not in self.files:
            folder = self.folder
            names = [lookup.name] if lookup.item is None else self._matches(lookup, folder)
            self.files[lookup] = tuple(InputFile.read(self._path(lookup, folder, name)) for name in names)
        return self.files[lookup]

    def _matches(self, lookup: Lookup, folder: Path) -> list[str]:
        for root in (folder, Path()) if self._is_changed(lookup.place) else (folder,):
            if found := matches(lookup.name, root):
                return found
        raise self.fault(lookup.place, f"there is no file {folder / lookup.name}")

    def _path(self, lookup: Lookup, folder: Path, name: str) -> Path:
        path = folder / name
        if not os.path.exists(path) and self._is_changed(lookup.place):
            path = Path(name)
        if lookup.inside and os.path.isdir(path):
            path /= lookup.inside
        if not os.path.isfile(path):
            raise self.fault(lookup.place, f"there is no file {path}")
        return path

    def _is_changed(self, place: Place) -> bool:
        return any(place[: len(change)] == change for change in self.changed)

    def key(self) -> Hashable:
        """Return all that it holds, but for the other files, which `finds` compares. It needs a signature."""
        assert self.signature
        counted = (value for name, value in vars(self).items() if name not in ("data", "files"))
        return tuple(tuple(value) if isinstance(value, list) else value for value in counted)

    def notes(self) -> "Document":
        """Return a copy that is small enough to keep: it has no data, and only the digests of its files."""
        return self._copy(data=None, files={key: _digests(files) for key, files in self.files.items()})

    def finds(self, notes: "Document") -> bool:
        """Whether its names stand for just the same files as they did when those notes were made."""
        try:
            return all(_digests(self._files(lookup)) == files for lookup, files in notes.files.items())
        except InputError:
            return False

    def with_notes(self, notes: "Document") -> "Document":
        """Return it as resolving would leave it, given the notes that resolving the same document made."""
        return notes._copy(data=self.data, files=self.files)

    def with_changes(self, changes: Mapping[str, Any]) -> "Document":
        """A copy in which each dotted key, such as ``agents.0.params.margin``, has a new value.

        A file that a change names is read afresh. All others stay as they were read. It has no signature.
        """
        data = self.data
        places: list[Place] = []
        for dotted, value in changes.items():
            steps = dotted.split(".")
            try:
                data = _replaced(data, steps, value)
            except LookupError as error:
                raise InputError(f"cannot set {dotted}: {error.args[0]}", self.file) from None
            places.append(tuple(int(step) if step.isdecimal() else canonical_key(step) for step in steps))
        return self._copy(
            data=data,
            signature=(),
            changed=self.changed + places,
            files={lookup: files for lookup, files in self.files.items() if not lookup.is_changed_by(places)},
        )

    def _copy(self, **others: Any) -> "Document":
        """Return a copy with lists and dicts of its own, and with other values for some fields."""
        own = {
            name: value.copy() if isinstance(value, list | dict) else value
            for name, value in vars(self).items()
            if name not in others
        }
        return Document(**own, **others)


def _digests(files: tuple[InputFile, ...]) -> tuple[InputFile, ...]:
    return tuple(file._replace(contents=b"") for file in files)


def _find(parent: Any, step: str | int) -> Any:
    """The key or index under which `parent` holds `step`, or None."""
    if isinstance(parent, dict):
        if step in parent:
            return step
        return next((key for key in parent if canonical_key(key) == canonical_key(step)), None)
    if isinstance(parent, list) and str(step).isdecimal() and int(step) < len(parent):
        return int(step)
    return None


def _replaced(parent: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    step = steps[0]
    key = _find(parent, steps[0])
    if key is None and (isinstance(parent, list) or (parent is None and step.isdecimal())):
        raise LookupError(f"there is no item {step} in a list of {len(parent or [])}; items count from 0")
    if not step or not isinstance(parent, dict | list | None):
        raise LookupError(f"there is nothing named `{step}` inside a plain value")
    result: Any = {} if parent is None else copy.copy(parent)
    result[step if key is None else key] = _replaced(None if key is None else result[key], steps[1:], value)
    return result
