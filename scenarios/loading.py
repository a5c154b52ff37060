"""Finds a scenario: a file, a bundled example or Python data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .importers.python_data import snapshot
from .scenario import Scenario
from .text.document import Document

EXAMPLES = Path(__file__).parent / "examples"
BUNDLED = {"run": EXAMPLES, "study": EXAMPLES / "studies", "game": EXAMPLES / "games"}
"""The folders of examples, by the command that runs them."""

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load(source: ScenarioLike, *, seed: int | None = None, set: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from a path, an example's name, or a dict with the file's keys.

    In a dict, `network` may be a networkx graph. `set` replaces values by dotted key, such as
    ``{"traffic.scale": 1.2}``. Raises `InputError`.

    The scenario is a value: it stays as it was loaded, whatever then happens to the dict, to `set` or to any
    file. Loading it again with another `seed` or `set` reads only the files that this `set` names.
    """
    if isinstance(source, Scenario) and not set and seed is None:
        return source
    from .resolving.remembering import resolved

    return resolved(as_document(source), set or {}, seed)


def as_document(source: ScenarioLike) -> Document:
    """Return the source as it was written, with a signature, and sharing nothing with the caller."""
    if isinstance(source, Scenario):
        loaded = source.document
        if loaded.data is None:
            return as_document(source.to_dict())
        signature = loaded.signature or (snapshot(loaded.data).signature,)
        return Document(loaded.data, loaded.file, loaded.origin, signature, loaded.changed, loaded.files)
    if isinstance(source, Mapping):
        if hasattr(source.get("network"), "is_directed"):
            source = {**source, "network": {"graph": source["network"]}}
        given = snapshot(source if isinstance(source, dict) else dict(source))
        return Document(given.data, signature=(given.signature,))
    return Document.read(find(source))


def _bundled(*folders: Path) -> dict[str, Path]:
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def find(name: str | os.PathLike[str], folder: Path = Path(), bundled_in: Path = EXAMPLES) -> Path:
    """The file of that name, or else the bundled example."""
    path = folder / name
    key = str(name).lower()
    if not os.path.isfile(path) and key in _bundled(bundled_in):
        return _bundled(bundled_in)[key]
    if not os.path.exists(path):
        if command := command_for(key):
            raise InputError(f"{name} is for `xfg {command}`")
        hint = "" if path.suffix else f", and no such example; {suggestion(str(name), _bundled(bundled_in))}"
        raise InputError(f"there is no such file{hint}", str(path))
    return path


def command_for(example: str) -> str | None:
    """The command that runs a bundled example."""
    return next((command for command, folder in BUNDLED.items() if example.lower() in _bundled(folder)), None)


def descriptions(command: str) -> dict[str, str]:
    """Those of the examples that a command runs, by name."""
    found = _bundled(BUNDLED[command])
    return {name: str(Document.read(path).data["description"]) for name, path in found.items()}


def examples(studies: bool = False) -> dict[str, str]:
    """The names and descriptions of the bundled scenarios, or of the bundled studies."""
    return descriptions("study" if studies else "run")


def starter(example: str = "triangle") -> str:
    """The text of a bundled scenario, study or game, as the start of a new one."""
    if example.lower() not in (found := _bundled(*BUNDLED.values())):
        raise InputError(f"there is no example `{example}`; {suggestion(example, found)}")
    return found[example.lower()].read_text(encoding="utf-8")


def json_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, for editors and validators."""
    from .schema.scenario_file import ScenarioFile

    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **ScenarioFile.model_json_schema()}
