"""What an environment is made from."""

import os
import pickle
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ....scenarios.errors import InputError, suggestion
from ....scenarios.loading import ScenarioLike, load
from ....scenarios.resolving.agent_rules import agent_names
from ....scenarios.scenario import Scenario
from ...engine.plugins.catalogue import Plugin, as_shipped
from ...engine.plugins.shipping import dumps_with
from ...engine.running import check
from ...state.steering.seat import Seat
from .acting import ACTS, Pricing
from .learners import Rows
from .observing import Observe

STRATEGY = "Learner"


@dataclass(frozen=True)
class Task:
    """It never changes, so the copies of an environment share it."""

    scenario: Scenario
    """With rules that give the learners' agents the STRATEGY."""
    learners: dict[str, str | None]
    """By the name that was given: its agent's proper name, or None for an owner."""
    plugins: Sequence[Plugin]
    observe: Observe
    acting: type[Pricing]
    out: Path | None

    @classmethod
    def of(
        cls,
        source: ScenarioLike,
        names: Sequence[str],
        out: str | os.PathLike[str] | None,
        plugins: Iterable[Plugin],
        observe: Observe,
        act: str,
    ) -> Self:
        scenario = load(source)
        require_sessions(scenario, "an environment")
        known = {row["name"]: None for row in scenario.owners} | agent_names(scenario)
        for name in (name for name in names if not isinstance(name, str) or name not in known):
            if any(rule.get("name") == name for rule in scenario.agents if "name" in rule):
                raise InputError(f"`{name}` is a group; name its agents, or make them an owner's")
            what = "agent or owner" if scenario.owners else "agent"
            raise InputError(f"there is no {what} `{name}`; {suggestion(str(name), known)}")
        learners = {name: known[name] for name in names}
        agents = [agent for agent in learners.values() if agent]
        if not names or len(learners) < len(names) or len(set(agents)) < len(agents):
            raise InputError("name at least one agent, and each only once")
        if (acting := ACTS.get(str(act).strip().lower())) is None:
            raise InputError(f"act is {act!r}; give {' or '.join(ACTS)}")
        selectors = {"agent": agents, "owner": [name for name, agent in learners.items() if not agent]}
        rules = [{"strategy": STRATEGY, key: who, "override": True} for key, who in selectors.items() if who]
        steered = replace(scenario, agents=[*scenario.agents, *rules])
        folder = None if out is None else Path(out)
        return cls(steered, learners, as_shipped(plugins), observe, acting, folder)

    def warnings(self, plugins: list[Plugin]) -> list[str]:
        """The settings that have no effect. `plugins` include the STRATEGY."""
        scenario = self.scenario
        owners = [row["name"] for row in self.scenario.owners]
        found = check(scenario, plugins=plugins)["warnings"]
        for number, rule in enumerate(scenario.agents, 1):
            if rule["strategy"] == STRATEGY:  # The user did not write this rule.
                item = f"agent rule {number}: "
                found = [one.replace(f"{item}{STRATEGY} reads", 'observe="book" reads') for one in found]
                found = [one.replace(item, "a learner: ") for one in found]
        return found + [
            f"`{name}` names an agent and an owner, and the agent learns; rename one to train the owner"
            for name, agent in self.learners.items()
            if agent and name in owners
        ]

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Any pickler can then take a lambda, or a plug-in that was defined in a function."""
        return _unpickle, (dumps_with(self.plugins, vars(self)),)


def _unpickle(data: bytes) -> Task:
    return Task(**pickle.loads(data))


def require_sessions(scenario: Scenario, what: str) -> None:
    if scenario.live:
        raise scenario.fault(("live",), f"{what} is for markets without a `live` section")


def rows_of(learners: dict[str, str | None], seats: list[Seat]) -> Rows:
    """For those of the learners that have any of these seats. One that is named goes before its owner."""
    learner_of = {agent: name for name, agent in learners.items() if agent}
    rows: Rows = {name: [] for name in learners}
    for seat in seats:
        if seat.name in learner_of:
            rows[learner_of[seat.name]].append(seat)
        elif seat.owner in learners and not learners[seat.owner]:
            rows[seat.owner].append(seat)
    return {name: row for name, row in rows.items() if row}
