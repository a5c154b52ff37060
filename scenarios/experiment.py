"""What studies and games share: a file that names a scenario, and changes it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .errors import InputError
from .importers.python_data import snapshot
from .loading import BUNDLED, as_document, find
from .resolving.resolve import resolve
from .scenario import Scenario
from .schema.study_file import ExperimentFile
from .schema.validation import validate
from .schema.value_types import clean_name
from .text.document import Document

ExperimentLike = Mapping[str, Any] | str | os.PathLike[str]


class Experiment[F: ExperimentFile]:
    """`command` is the one that runs this kind of file."""

    def __init__(self, source: ExperimentLike, command: str, schema: type[F], version: int) -> None:
        if isinstance(source, Mapping):
            data = dict(source)
            if isinstance(data.get("scenario"), Scenario):
                data["scenario"] = data["scenario"].to_dict()
            self.document = Document(data)
        else:
            self.document = Document.read(find(source, bundled_in=BUNDLED[command]))
        self.spec = validate(self.document, schema, version)
        self.name = self.spec.name or clean_name(Path(self.document.file or "").stem) or command
        self._base = self._base_document()
        self._changes: dict[str, Any] = snapshot(self.spec.changes).data
        self._changing: dict[str, list[str]] = {"set": list(self.spec.changes)}
        """The dotted keys by which each of its sections changes the scenario."""

    def _base_document(self) -> Document:
        written = self.spec.scenario
        document = self.document
        if not isinstance(written, str):
            inline = as_document(document.trail(("scenario",))[0][-1])
            return replace(inline, file=document.file, origin=document.origin)
        try:
            return Document.read(find(written, document.folder))
        except InputError as error:
            raise (error if error.line else document.fault(("scenario",), str(error))) from None

    def scenario_with(self, values: Mapping[str, Any]) -> Scenario:
        """The scenario with the file's `set` and `seed`, and these values by dotted key."""
        changes = {key: value for key, value in self._changes.items() if key not in values} | dict(values)
        if self.spec.seed is not None:
            changes["seed"] = self.spec.seed
        try:
            return resolve(self._base.with_changes(changes))
        except InputError as error:
            raise self.blame(error) from None

    def blame(self, error: InputError) -> InputError:
        """Point an error in the scenario at the line of this file that caused it, if one did."""
        for section, keys in self._changing.items():
            for key in keys if error.line is None else ():
                if key.lower() in error.cause.lower():
                    return self.document.fault((section, key), error.cause)
        return error
