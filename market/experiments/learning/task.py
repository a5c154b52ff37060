"""The checked settings of a learning environment: its scenario, its learners, and what they see and do."""

import os
import pickle
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ....scenarios.errors import InputError, suggestion
from ....scenarios.loading import ScenarioLike, load
from ....scenarios.resolving.agent_rules import agent_names
from ....scenarios.scenario import Scenario, policy_of
from ...engine.plugins.catalogue import Plugin, read_plugins
from ...engine.plugins.pickle_by_value import pickle_with_plugins
from ...engine.running import check
from ...state.steering.seat import Seat
from .acting import ACTS, Pricing
from .observing import Observe
from .team import SeatsByLearner

LEARNER_STRATEGY = "Learner"
"""The name of the strategy that the learners' agents follow. Each episode makes a class of this name."""

AgentByLearner = dict[str, str | None]
"""Maps each learner's name, as the user gave it, to the market's name for that agent.

A learner that is an owner of agents maps to None.
"""


@dataclass(frozen=True)
class Task:
    """The checked arguments of `gym_env` or `parallel_env`. The copies of an environment share one task."""

    scenario: Scenario
    """The user's scenario, with added rules that give the learners' agents the `LEARNER_STRATEGY`."""
    learners: AgentByLearner
    plugins: Sequence[Plugin]
    observe: Observe
    acting: type[Pricing]
    """The strategy class that turns the learners' actions into quotes."""
    out: Path | None
    """The folder under which each episode is written, or None if episodes are not written."""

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
        """Check the arguments of `gym_env` or `parallel_env` into a `Task`, or raise `InputError`."""
        scenario = load(source)
        learners = _resolve_learners(scenario, names)
        acting = ACTS.get(str(act).strip().lower())
        if acting is None:
            raise InputError(f"act is {act!r}; give {' or '.join(ACTS)}")
        folder = None if out is None else Path(out)
        steered = _with_learner_rules(scenario, learners)
        return cls(steered, learners, read_plugins(plugins), observe, acting, folder)

    def warnings(self, plugins: list[Plugin]) -> list[str]:
        """Return a warning for each setting that has no effect, and for each learner with an ambiguous name.

        `plugins` must include a class for the `LEARNER_STRATEGY`.
        """
        found = check(self.scenario, plugins=plugins)["warnings"]
        warnings = [self._in_users_terms(warning) for warning in found]
        policy = policy_of(self.scenario)
        if policy.restores_plan:
            warnings.append(f"the {policy.name} policy holds one auction, so only the first action counts")
        owners = [owner["name"] for owner in self.scenario.owners]
        for name, agent in self.learners.items():
            if agent and name in owners:
                warnings.append(
                    f"`{name}` names an agent and an owner, and the agent learns; "
                    "rename one to train the owner"
                )
        return warnings

    def _in_users_terms(self, warning: str) -> str:
        """Reword a warning that cites one of the learners' agent rules, which the user did not write."""
        for number, rule in enumerate(self.scenario.agents, 1):
            if rule["strategy"] == LEARNER_STRATEGY:
                citation = f"agent rule {number}: "
                warning = warning.replace(f"{citation}{LEARNER_STRATEGY} reads", 'observe="book" reads')
                warning = warning.replace(citation, "a learner: ")
        return warning

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the environment's settings so that even a lambda or a local class among them survives."""
        return _unpickle_task, (pickle_with_plugins(self.plugins, vars(self)),)


def _unpickle_task(data: bytes) -> Task:
    return Task(**pickle.loads(data))


def _resolve_learners(scenario: Scenario, names: Sequence[str]) -> AgentByLearner:
    """Find the agent or owner that each name stands for. If a name could be either, it is the agent."""
    known = {owner["name"]: None for owner in scenario.owners} | agent_names(scenario)
    for name in names:
        if isinstance(name, str) and name in known:
            continue
        if any(rule["name"] == name for rule in scenario.agents if "name" in rule):
            raise InputError(f"`{name}` is a group; name its agents, or make them an owner's")
        what = "agent or owner" if scenario.owners else "agent"
        raise InputError(f"there is no {what} `{name}`; {suggestion(str(name), known)}")

    learners = {name: known[name] for name in names}
    agents = [agent for agent in learners.values() if agent]
    if not names or len(learners) < len(names) or len(set(agents)) < len(agents):
        raise InputError("name at least one agent, and each only once")
    return learners


def _with_learner_rules(scenario: Scenario, learners: AgentByLearner) -> Scenario:
    """Return the scenario with agent rules appended that give the learners' agents the `LEARNER_STRATEGY`."""
    agents = [agent for agent in learners.values() if agent]
    owners = [name for name, agent in learners.items() if not agent]
    rules = list(scenario.agents)
    if agents:
        rules.append({"strategy": LEARNER_STRATEGY, "agent": agents, "override": True})
    if owners:
        rules.append({"strategy": LEARNER_STRATEGY, "owner": owners, "override": True})
    return replace(scenario, agents=rules)


def seats_by_learner(learners: AgentByLearner, seats: list[Seat]) -> SeatsByLearner:
    """Group agents (`seats`) by the learner that controls each, and omit learners that have none.

    An agent that is itself a learner does not also count among its owner's agents.
    """
    learner_of_agent = {agent: name for name, agent in learners.items() if agent}
    shared_out: SeatsByLearner = {name: [] for name in learners}
    for seat in seats:
        if seat.name in learner_of_agent:
            shared_out[learner_of_agent[seat.name]].append(seat)
        elif seat.owner in learners and not learners[seat.owner]:
            shared_out[seat.owner].append(seat)
    return {name: own for name, own in shared_out.items() if own}
