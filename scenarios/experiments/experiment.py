"""What studies and games share: a file that names or holds a scenario, and changes some of its values."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..importers.python_data import snapshot
from ..loading import BUNDLED, as_document, find
from ..resolving.resolve import resolve
from ..scenario import Scenario
from ..schema.study_file import ExperimentFile
from ..schema.validation import validate
from ..schema.value_types import clean_name
from ..text.document import Document

ExperimentLike = Mapping[str, Any] | str | os.PathLike[str]
"""The ways to give a study or a game: a dict with its file's keys, a path, or the name of an example."""


class Experiment[F: ExperimentFile]:
    """A study or game file that has been read and checked, from which variants of its scenario are made.

    Args:
        source: The study or the game.
        command: The `xfg` command that runs this kind of file, which decides where examples are looked for.
        schema: The model of the file's keys.
        version: The newest version of the file's format that can be read.
    """

    def __init__(self, source: ExperimentLike, command: str, schema: type[F], version: int) -> None:
        if isinstance(source, Mapping):
            data = dict(source)
            if isinstance(data.get("scenario"), Scenario):
                data["scenario"] = data["scenario"].to_dict()
            self.document = Document(data)
        else:
            self.document = Document.read(find(source, bundled_in=BUNDLED[command]))
        self.spec = validate(self.document, schema, version)
        """The checked contents of the study's or game's file."""
        self.name = self.spec.name or clean_name(Path(self.document.file or "").stem) or command

        self._base_scenario = self._read_base_scenario()
        self._changes: dict[str, Any] = snapshot(self.spec.changes).data
        self._changed_keys: dict[str, list[str]] = {"set": list(self.spec.changes)}
        """The scenario's dotted keys that the experiment changes, by the section of the file that does so."""

    def _read_base_scenario(self) -> Document:
        """Return the scenario that the file names or holds, as it was written and before any change."""
        written = self.spec.scenario
        document = self.document
        if not isinstance(written, str):
            # The document's own copy of the scenario still knows its line numbers.
            values, _ = document.walk_to(("scenario",))
            return replace(as_document(values[-1]), file=document.file, origin=document.origin)
        try:
            return Document.read(find(written, document.folder))
        except InputError as error:
            raise (error if error.line else document.fault(("scenario",), str(error))) from None

    def scenario_with(self, values: Mapping[str, Any]) -> Scenario:
        """Return the study's or game's scenario, with `values` replacing its settings by dotted key.

        The changes under the file's `set` apply too, unless `values` has the same key, and so does its
        `seed`.
        """
        changes = {key: value for key, value in self._changes.items() if key not in values}
        changes.update(values)
        if self.spec.seed is not None:
            changes["seed"] = self.spec.seed
        try:
            return resolve(self._base_scenario.with_changes(changes))
        except InputError as error:
            raise self.blame(error) from None

    def blame(self, error: InputError) -> InputError:
        """Return a scenario's error relocated to the line of the study or game file that set the bad value.

        The error is returned as it is if it already has a line, or mentions no key that the file changes.
        """
        if error.line is not None:
            return error
        for section, keys in self._changed_keys.items():
            for key in keys:
                if key.lower() in error.cause.lower():
                    return self.document.fault((section, key), error.cause)
        return error
