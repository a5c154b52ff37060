"""A study: one scenario, run over a grid of changes and many seeds."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from . import limits
from .errors import InputError
from .loading import STUDIES, as_document, find
from .resolving.agent_rules import resolve_agents
from .resolving.resolve import resolve
from .scenario import Scenario
from .schema.study_file import VERSION, StudyFile
from .schema.validation import validate
from .schema.value_types import clean_name
from .text import yaml_tree
from .text.document import Document, canonical_key

StudyLike = Mapping[str, Any] | str | os.PathLike[str]


def _label(value: Any) -> Any:
    """A varied value for the tables. Text such as 010 may be a name, so it stays as it was written."""
    plain = yaml_tree.typed(value)
    return str(value) if isinstance(value, str) and str(plain).lower() != value.lower() else plain


@dataclass(frozen=True)
class Cell:
    """One combination of the varied values. `deviant` is its scenario with the deviation added."""

    values: dict[str, Any]
    scenario: Scenario
    deviant: Scenario | None

    def group_at(self, key: str) -> str | None:
        """The name of the rule under `agents` that a dotted key lies in, if it has one."""
        match canonical_key(key).split("."):
            case ["agents", index, _, *_] if index.isdecimal() and int(index) < len(self.scenario.agents):
                return self.scenario.agents[int(index)].get("name")
        return None


class Study:
    def __init__(self, source: StudyLike) -> None:
        if isinstance(source, Mapping):
            data = dict(source)
            if isinstance(data.get("scenario"), Scenario):
                data["scenario"] = data["scenario"].to_dict()
            self.document = Document(data)
        else:
            self.document = Document.read(find(source, bundled_in=STUDIES))
        self.spec = spec = validate(self.document, StudyFile, VERSION)
        self.name = spec.name or clean_name(Path(self.document.file or "").stem) or "study"
        self.keys = list(spec.vary)
        self.size = math.prod(map(len, spec.vary.values()))
        if self.size * spec.replications > limits.RUNS:
            cause = f"this makes {self.size * spec.replications:,} runs; the limit is {limits.RUNS:,}"
            raise self.document.fault(("vary",), cause)
        for key in self.keys:
            if canonical_key(key) == "seed":
                raise self.document.fault(
                    ("vary", key), "seeds vary by themselves; give replications instead"
                )
            if inner := next(
                (other for other in self.keys if other.lower().startswith(key.lower() + ".")), None
            ):
                raise self.document.fault(("vary", key), f"{inner} lies inside {key}; vary one of them")
        self._base = self._base_document()

    def _base_document(self) -> Document:
        written, document = self.spec.scenario, self.document
        if not isinstance(written, str):
            inline = as_document(document.trail(("scenario",))[0][-1])
            return replace(inline, file=document.file, folder=document.folder)
        try:
            return Document.read(find(written, document.folder))
        except InputError as error:
            raise (error if error.line else document.fault(("scenario",), str(error))) from None

    def cells(self) -> Iterator[Cell]:
        """The last key varies fastest."""
        for values in product(*self.spec.vary.values()):
            yield self._cell(dict(zip(self.keys, values, strict=True)))

    def _cell(self, values: dict[str, Any]) -> Cell:
        own = {key: value for key, value in values.items() if canonical_key(key).split(".")[0] == "deviation"}
        changes = {key: value for key, value in self.spec.changes.items() if key not in values}
        changes |= {key: value for key, value in values.items() if key not in own}
        if self.spec.seed is not None:
            changes["seed"] = self.spec.seed
        try:
            scenario = resolve(self._base.with_changes(changes))
        except InputError as error:
            raise self.blame(error) from None
        study = self.document.with_changes(own)
        deviation, deviant = validate(study, StudyFile, VERSION).deviation, None
        if deviation and deviation.name:
            cause = "`name` selects nobody; repeat the group's selectors, such as `agent` or `role`"
            raise study.fault(("deviation", "name"), f"deviation: {cause}")
        if deviation:
            rule = resolve_agents([deviation], scenario, study, ("deviation",))[0]
            deviant = replace(scenario, agents=[*scenario.agents, {**rule, "override": True}])
        return Cell({key: _label(value) for key, value in values.items()}, scenario, deviant)

    def blame(self, error: InputError) -> InputError:
        """Point an error in a cell's scenario at the line of the study that caused it, if one did."""
        for section, keys in (("vary", self.keys), ("set", self.spec.changes)):
            for key in keys if error.line is None else ():
                if key.lower() in error.cause.lower():
                    return self.document.fault((section, key), error.cause)
        return error
