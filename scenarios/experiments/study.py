"""A study: one scenario, run over a grid of changes and many seeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from .. import limits
from ..importers.python_data import snapshot
from ..resolving.agent_rules import resolve_agents
from ..scenario import Scenario
from ..schema.study_file import VERSION, StudyFile
from ..schema.validation import validate
from ..text import yaml_tree
from ..text.document import canonical_key
from .experiment import Experiment, ExperimentLike


@dataclass(frozen=True)
class Cell:
    """One point of a study's grid: a combination of the varied values, and the scenario that results."""

    values: dict[str, Any]
    """The value of each varied setting at this point of a study's grid, by dotted key, for result tables."""
    scenario: Scenario
    deviant: Scenario | None
    """The same scenario but with some agents switched to another strategy, to measure what they gain.

    The study's `deviation` rule says which. It is None if the study has no such rule.
    """

    def group_at(self, key: str) -> str | None:
        """Return the name of the group of agents that a setting such as "agents.0.params.margin" applies to.

        It is the `name` of that row of `agents`, or None if the row has none or the key is for something
        else.
        """
        match canonical_key(key).split("."):
            case ["agents", index, _, *_] if index.isdecimal() and int(index) < len(self.scenario.agents):
                return self.scenario.agents[int(index)].get("name")
        return None


class Study(Experiment[StudyFile]):
    """A study file that has been read and checked: a scenario, and a grid of values to run it with."""

    def __init__(self, source: ExperimentLike) -> None:
        super().__init__(source, "study", StudyFile, VERSION)
        self.keys = list(self.spec.vary)
        """The dotted keys that the study varies."""
        self.size = math.prod(map(len, self.spec.vary.values()))
        """The number of combinations of the values that the study varies."""

        runs = self.size * self.spec.replications
        if runs > limits.RUNS:
            raise self.document.fault(("vary",), f"this makes {runs:,} runs; the limit is {limits.RUNS:,}")
        for key in self.keys:
            self._check_varied_key(key)
        self._changed_keys = {"vary": self.keys, **self._changed_keys}

    def _check_varied_key(self, key: str) -> None:
        """Refuse to vary the seed, or a key that contains another varied key."""
        place = ("vary", key)
        if canonical_key(key) == "seed":
            raise self.document.fault(place, "seeds vary by themselves; give replications instead")
        for other in self.keys:
            if other.lower().startswith(key.lower() + "."):
                raise self.document.fault(place, f"{other} lies inside {key}; vary one of them")

    def cells(self) -> Iterator[Cell]:
        """Yield each combination of the study's varied values, with its scenario.

        The last of the varied keys changes fastest.
        """
        label_grid = product(*(map(_label, values) for values in self.spec.vary.values()))
        value_grid = product(*snapshot(self.spec.vary).data.values())
        for labels, values in zip(label_grid, value_grid, strict=True):
            scenario, deviant = self._scenarios(dict(zip(self.keys, values, strict=True)))
            yield Cell(dict(zip(self.keys, labels, strict=True)), scenario, deviant)

    def _scenarios(self, values: dict[str, Any]) -> tuple[Scenario, Scenario | None]:
        """Return the scenario for one combination of a study's varied values, and its deviating variant.

        In the variant, the study's `deviation` rule switches some agents' strategy. Without that rule it is
        None.
        """
        # A key under `deviation` changes the study's own file. Any other key changes the scenario.
        study_changes = {}
        scenario_changes = {}
        for key, value in values.items():
            if canonical_key(key).split(".")[0] == "deviation":
                study_changes[key] = value
            else:
                scenario_changes[key] = value
        scenario = self.scenario_with(scenario_changes)
        document = self.document.with_changes(study_changes)

        deviation = validate(document, StudyFile, VERSION).deviation
        if not deviation:
            return scenario, None
        if deviation.name:
            cause = "`name` selects nobody; repeat the group's selectors, such as `agent` or `role`"
            raise document.fault(("deviation", "name"), f"deviation: {cause}")
        [rule] = resolve_agents([deviation], scenario, document, ("deviation",))
        return scenario, replace(scenario, agents=[*scenario.agents, {**rule, "override": True}])


def _label(value: Any) -> Any:
    """Return a varied value as a study's tables show it.

    Text becomes a number or a boolean only if that keeps its spelling, as text such as 010 may be a name.
    """
    typed = yaml_tree.typed(value)
    if isinstance(value, str) and str(typed).lower() != value.lower():
        return str(value)
    return typed
