"""Finds and loads a scenario, which may be a file, a bundled example or Python data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .importers.python_data import snapshot
from .scenario import Scenario
from .text.document import Document

EXAMPLES = Path(__file__).parent / "examples"
"""The folder of the bundled example scenarios."""
BUNDLED = {"run": EXAMPLES, "study": EXAMPLES / "studies", "game": EXAMPLES / "games"}
"""The folders of bundled examples, by the `xfg` command that runs them."""

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]
"""All that `load` accepts: a scenario, a dict with a file's keys, a path, or the name of an example."""


def load(source: ScenarioLike, *, seed: int | None = None, set: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario, check it, and fill in its defaults.

    The scenario is a value: it stays as it was loaded, whatever then happens to the dict, to `set` or to any
    file. Loading it again with another `seed` or `set` reads only the files that this `set` names.

    Args:
        source: The path of a YAML or JSON file, the name of a bundled example, a dict with a file's keys, or
            a `Scenario`. In a dict, `network` may be a networkx graph.
        seed: A master seed to use in place of the scenario's own.
        set: Values to replace, by dotted key, such as ``{"traffic.scale": 1.2}``. List items count from 0,
            as in ``"agents.0.params.margin"``.

    Returns:
        The scenario. Input that is usable but doubtful is reported in its `warnings`.

    Raises:
        InputError: If the source, or a file that it names, is missing or cannot be used.

    Example:
        >>> load("triangle")
        <Scenario triangle: 3 nodes, 3 links, 3 aggregates>
        >>> [aggregate.load for aggregate in load("triangle", set={"traffic.scale": 2}).aggregates]
        [2.0, 2.0, 8.0]
    """
    if isinstance(source, Scenario) and not set and seed is None:
        return source
    from .resolving.caching import resolve_cached

    return resolve_cached(as_document(source), set or {}, seed)


def as_document(source: ScenarioLike) -> Document:
    """Return a scenario's raw, unchecked contents as a `Document`, from a file, example, dict or `Scenario`.

    Later changes to the caller's dict do not reach the document. Its signature identifies the contents for
    caching.
    """
    if isinstance(source, Scenario):
        loaded = source.document
        if loaded.data is None:  # The scenario was restored from a dict, so it has no written form.
            return as_document(source.to_dict())
        signature = loaded.signature or (snapshot(loaded.data).signature,)
        return Document(loaded.data, loaded.file, loaded.origin, signature, loaded.changed, loaded.files)
    if isinstance(source, Mapping):
        is_graph = hasattr(source.get("network"), "is_directed")  # This test needs no import of networkx.
        if is_graph:
            source = {**source, "network": {"graph": source["network"]}}
        copied = snapshot(source if isinstance(source, dict) else dict(source))
        return Document(copied.data, signature=(copied.signature,))
    return Document.read(find(source))


def _examples_in(*folders: Path) -> dict[str, Path]:
    """Return the path of each example in some folders, by the example's name."""
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def find(name: str | os.PathLike[str], folder: Path = Path(), bundled_in: Path = EXAMPLES) -> Path:
    """Return the path of the file `name` in `folder`, or else of the example of that name in `bundled_in`."""
    path = folder / name
    example = str(name).lower()
    if not os.path.isfile(path) and example in _examples_in(bundled_in):
        return _examples_in(bundled_in)[example]
    if os.path.exists(path):
        return path

    if command := command_for(example):
        raise InputError(f"{name} is for `xfg {command}`")
    cause = "there is no such file"
    if not path.suffix:
        cause += f", and no such example; {suggestion(str(name), _examples_in(bundled_in))}"
    raise InputError(cause, str(path))


def command_for(example: str) -> str | None:
    """Return the `xfg` command that runs a bundled example, or None if no example has that name."""
    for command, folder in BUNDLED.items():
        if example.lower() in _examples_in(folder):
            return command
    return None


def descriptions(command: str) -> dict[str, str]:
    """Return the description of each bundled example that an `xfg` command runs, by the example's name."""
    paths = _examples_in(BUNDLED[command])
    return {name: str(Document.read(path).data["description"]) for name, path in paths.items()}


def examples(studies: bool = False) -> dict[str, str]:
    """List the bundled scenarios, whose names `load` accepts in place of a path.

    Args:
        studies: Whether to list the bundled studies instead.

    Returns:
        A one-line description of each example, by its name.

    Example:
        >>> examples()["triangle"]
        'Three nodes and a few trades, to follow by hand'
    """
    return descriptions("study" if studies else "run")


def starter(example: str = "triangle") -> str:
    """Return the text of a bundled scenario, study or game, for a user to start a new file from."""
    paths = _examples_in(*BUNDLED.values())
    if example.lower() not in paths:
        raise InputError(f"there is no example `{example}`; {suggestion(example, paths)}")
    return paths[example.lower()].read_text(encoding="utf-8")


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of scenario files, for editors and validators. `xfg schema` prints the same.

    Example:
        >>> json_schema()["required"]
        ['network', 'traffic']
    """
    from .schema.scenario_file import ScenarioFile

    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **ScenarioFile.model_json_schema()}
