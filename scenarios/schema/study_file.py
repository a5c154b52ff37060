"""The schema of a study file, and the keys that a game file shares with it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from .. import limits
from .agent_rows import AgentRow
from .value_types import Name, OrFile, Section, Seed, whole

VERSION = 1
"""The newest version of the study format that this release reads."""


def listed_values(value: Any) -> Any:
    """Return a list, tuple, range or numpy array of values as a list. Refuse all else, or an empty one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range) or not value:
        raise ValueError("give a list of values, such as [0.8, 1.2]")
    return list(value)


class ExperimentFile(Section):
    """The settings that study files and game files share: a scenario, changes to it, a name and a seed."""

    name: Name | None = None
    description: Name | None = None
    scenario: Annotated[dict[str, Any], OrFile]
    """The scenario to run: written out in full, or given as the name of a file or of a bundled example."""
    changes: dict[str, Any] = Field({}, alias="set")
    """The values to replace in the scenario for every run, by dotted key."""
    seed: Seed | None = None
    """The seed of the first replication, or None for the scenario's own."""


class StudyFile(ExperimentFile):
    """An xfg-market study: a scenario that is run over a grid of changes and many seeds."""

    version: Annotated[int, whole(1, VERSION)] = VERSION
    vary: dict[str, Annotated[list[Any], BeforeValidator(listed_values)]] = {}
    """The values that a study tries for each scenario setting, by dotted key. Every combination is run."""
    replications: Annotated[int, whole(1, limits.RUNS)] = 1
    """The number of seeds on which each combination of the study's varied values is run."""
    deviation: AgentRow | None = None
    """A rule by which some agents change strategy, to measure what they would gain by doing so."""
