"""A scenario or study as it was written, able to say on which line each value stands."""

import copy
import glob
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..errors import InputError, located
from ..recent import Recent
from . import decoding, yaml_tree

Place = tuple[str | int, ...]

_ROOM = 1_000_000
"""How many characters of text may be kept along with their parsed trees, which are never changed."""
_parsed = Recent[Any](_ROOM)
_NOTES = ("warnings", "inputs", "read_files", "assumed", "lookups", "digests")
"""The fields that resolving adds to."""


def canonical_key(key: object) -> str:
    """Keys are read without regard to case, and with spaces and hyphens for underscores."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_").replace("utilization", "utilisation")


@dataclass
class Document:
    data: Any
    file: str | None = None
    folder: Path = Path()
    warnings: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    changed: list[Place] = field(default_factory=list)
    read_files: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    text: str | None = None
    """That of its file, while `data` is just what that says."""
    lookups: list[tuple[str, tuple[Any, ...], list[Path]]] = field(default_factory=list)
    """Each time that it was asked for other files: the method, its arguments, and the answer."""
    digests: list[object] = field(default_factory=list)
    """What those files held then."""

    @classmethod
    def read(cls, path: Path) -> "Document":
        warnings: list[str] = []
        text = decoding.read_text(path, warnings)
        data = _parsed.get(text) or _parsed.keep(text, yaml_tree.parse(text, str(path)), len(text))
        if data is None:
            raise InputError("the file is empty; `xfg new` writes a scenario to start from", str(path), 1)
        return cls(data, str(path), path.parent, warnings, [path], text=text)

    def trail(self, place: Place) -> tuple[list[Any], int | None]:
        """The values met on the way to `place`, as far as they exist, and the line of the last."""
        values, line = [self.data], 1 if isinstance(self.data, yaml_tree.Mapping) else None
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

    def input_files(self, place: Place, names: list[str]) -> list[Path]:
        """The files that these names stand for. A folder or a pattern gives its files in natural order."""
        return self._looked_up("_matches", place, names)

    def _matches(self, place: Place, names: list[str]) -> list[Path]:
        paths = []
        for name in names:
            roots = (self.folder, Path()) if self._is_changed(place) else (self.folder,)
            for root in roots:
                pattern = os.path.join(glob.escape(name), "*") if os.path.isdir(root / name) else name
                found = [name] if os.path.isfile(root / name) else glob.glob(pattern, root_dir=root)
                if found := [match for match in found if os.path.isfile(root / match)]:
                    break
            else:
                raise self.fault(place, f"there is no file {self.folder / name}")
            found.sort(key=lambda match: re.sub(r"\d+", lambda digits: digits[0].zfill(20), match))
            paths += [path for match in found for path in self._named(place, match, None)]
        return paths

    def _is_changed(self, place: Place) -> bool:
        return any(place[: len(change)] == change for change in self.changed)

    def input_file(self, place: Place, name: str, inside: str | None = None) -> Path:
        """A file that the document names, relative to itself; or `inside` a folder that it names.

        A name given with --set may also be relative to the current folder.
        """
        return self._looked_up("_named", place, name, inside)[0]

    def _named(self, place: Place, name: str, inside: str | None) -> list[Path]:
        path = self.folder / name
        if not os.path.exists(path) and self._is_changed(place):
            path = Path(name)
        if inside and os.path.isdir(path):
            path /= inside
        if not os.path.isfile(path):
            raise self.fault(place, f"there is no file {path}")
        return [path]

    def _looked_up(self, method: str, *arguments: Any) -> list[Path]:
        paths = getattr(self, method)(*arguments)
        self.lookups.append((method, arguments, paths))
        self.inputs += paths
        self.digests += map(_digest, paths)
        return paths

    def notes(self) -> "Document":
        """A copy of what resolving has noted in it, without its data."""
        return replace(self, data=None, **{name: list(getattr(self, name)) for name in _NOTES})

    def repeats(self, notes: "Document") -> bool:
        """Whether the files that an earlier reading of this document found are still just the same.

        If so, it takes over that one's notes.
        """
        try:
            if any(getattr(self, method)(*arguments) != paths for method, arguments, paths in notes.lookups):
                return False
        except InputError:
            return False
        if [_digest(path) for *_, paths in notes.lookups for path in paths] != notes.digests:
            return False
        for name in _NOTES:
            setattr(self, name, list(getattr(notes, name)))
        return True

    def with_changes(self, changes: Mapping[str, Any]) -> "Document":
        """A copy in which each dotted key, such as ``agents.0.params.margin``, has a new value."""
        data, changed = self.data, list(self.changed)
        for dotted, value in changes.items():
            steps = dotted.split(".")
            try:
                data = _replaced(data, steps, value)
            except LookupError as error:
                raise InputError(f"cannot set {dotted}: {error.args[0]}", self.file) from None
            changed.append(tuple(int(step) if step.isdecimal() else canonical_key(step) for step in steps))
        text = None if changes else self.text
        return Document(
            data, self.file, self.folder, list(self.warnings), list(self.inputs), changed, text=text
        )


def _digest(path: Path) -> object:
    """For a file that cannot be read, one that equals no other. Its reader says why."""
    try:
        return sha256(decoding.read_bytes(path)).digest()
    except InputError:
        return object()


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
    step, key = steps[0], _find(parent, steps[0])
    if key is None and (isinstance(parent, list) or (parent is None and step.isdecimal())):
        raise LookupError(f"there is no item {step} in a list of {len(parent or [])}; items count from 0")
    if not step or not isinstance(parent, dict | list | None):
        raise LookupError(f"there is nothing named `{step}` inside a plain value")
    result: Any = {} if parent is None else copy.copy(parent)
    result[step if key is None else key] = _replaced(None if key is None else result[key], steps[1:], value)
    return result
