"""A study: one scenario, run over a grid of changes and many seeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from . import limits
from .experiment import Experiment, ExperimentLike
from .importers.python_data import snapshot
from .resolving.agent_rules import resolve_agents
from .scenario import Scenario
from .schema.study_file import VERSION, StudyFile
from .schema.validation import validate
from .text import yaml_tree
from .text.document import canonical_key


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


class Study(Experiment[StudyFile]):
    def __init__(self, source: ExperimentLike) -> None:
        super().__init__(source, "study", StudyFile, VERSION)
        spec = self.spec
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
        self._changing = {"vary": self.keys, **self._changing}

    def cells(self) -> Iterator[Cell]:
        """The last key varies fastest."""
        labels = product(*(map(_label, values) for values in self.spec.vary.values()))
        for label, values in zip(labels, product(*snapshot(self.spec.vary).data.values()), strict=True):
            scenarios = self._scenarios(dict(zip(self.keys, values, strict=True)))
            yield Cell(dict(zip(self.keys, label, strict=True)), *scenarios)

    def _scenarios(self, values: dict[str, Any]) -> tuple[Scenario, Scenario | None]:
        """Return the scenario with these values, and the same with the deviation if there is one."""
        own = {key: value for key, value in values.items() if canonical_key(key).split(".")[0] == "deviation"}
        scenario = self.scenario_with({key: value for key, value in values.items() if key not in own})
        study = self.document.with_changes(own)
        deviation = validate(study, StudyFile, VERSION).deviation
        deviant = None
        if deviation and deviation.name:
            cause = "`name` selects nobody; repeat the group's selectors, such as `agent` or `role`"
            raise study.fault(("deviation", "name"), f"deviation: {cause}")
        if deviation:
            rule = resolve_agents([deviation], scenario, study, ("deviation",))[0]
            deviant = replace(scenario, agents=[*scenario.agents, {**rule, "override": True}])
        return scenario, deviant
