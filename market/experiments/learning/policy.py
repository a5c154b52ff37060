"""Turns a trained policy into a strategy. It needs no learning library, so any worker can run it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from reprlib import repr as short_repr
from typing import Any, ClassVar

from ....agents.faults import AgentError, blame_function
from ....scenarios.errors import InputError, listing
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats
from ...engine.plugins.pickle_by_value import users_module_of
from ...state.steering.seat import Action, Seat
from ...state.steering.steered import Steered, Team
from .acting import read_action
from .observing import Observe, View, view_of
from .task import AgentByLearner, Task, seats_by_learner
from .team import LearnerTeam, SeatsByLearner

Policy = Callable[[Floats], Any]
"""A function from a learner's observation to its action."""
Policies = Policy | Mapping[str, Policy]
"""One policy for all learners, or a policy for each learner's name."""


class _PolicyTeam(LearnerTeam):
    """Learners that get their actions by calling their trained policies whenever they must act."""

    def __init__(self, seats_of: SeatsByLearner, view: View, policies: Policies, lowest: Action) -> None:
        super().__init__(seats_of, view)
        self._policies = {name: policies if callable(policies) else policies[name] for name in seats_of}
        self._lowest = lowest
        self._slices = self.observation_slices()

    def decide(self) -> None:
        if self.stage.is_over:
            return
        observations = self.observe()
        for name, policy in self._policies.items():
            try:
                action = policy(observations[self._slices[name]])
            except (Exception, SystemExit) as error:
                raise blame_function(error, f"the policy of {name}") from error
            try:
                self.steer(name, read_action(action, self._lowest, len(self.seats_of[name])))
            except ValueError as error:
                raise AgentError.at(policy, f"the policy of {name}: {short_repr(action)} {error}") from None


class _Trained(Steered):
    """The base of the strategy classes whose agents act by a trained reinforcement-learning policy.

    `policy_strategy` makes the subclasses.

    A subclass holds all that it needs as plain class attributes, where a study's fingerprint finds them.
    Stored fingerprints depend on this class's name, and on the order of those attributes.
    """

    lowest: ClassVar[Action]
    """The lowest value of each number, such as a bid margin, in a policy's action for one agent."""
    policies: ClassVar[Any]
    """The trained policy, or a dict with one for each learner's name."""
    observe: ClassVar[Observe]
    observed: ClassVar[tuple[str, ...]]
    """The names of the items that the environment observed of one agent."""
    learners: ClassVar[AgentByLearner]
    """The learners that the policy was trained as: by name, each one's agent, or None for an owner."""
    sizes: ClassVar[dict[str, int]]
    """The number of market agents that each learner controlled in training, by the learner's name."""

    @classmethod
    def teams(cls, seats: list[Seat], scenario: Scenario) -> list[Team]:
        """Group the agents that follow this trained policy into teams, each of which acts at one moment.

        The agents and owners that learnt in the training environment form one team, as they did there. Every
        other agent or owner is a team by itself.
        """
        own_learners = seats_by_learner(cls.learners, seats)
        for name, own_seats in own_learners.items():
            if len(own_seats) != cls.sizes[name]:
                raise cls._cannot_play_for(scenario, f"owner {name} with {len(own_seats)} agent(s)")

        taken = {seat for own_seats in own_learners.values() for seat in own_seats}
        others = cls._other_learners([seat for seat in seats if seat not in taken], scenario)
        view = view_of(cls.observe, scenario, cls.observed)
        return [
            _PolicyTeam(seats_of, view, cls.policies, cls.lowest)
            for seats_of in (own_learners, *others)
            if seats_of
        ]

    @classmethod
    def _other_learners(cls, seats: list[Seat], scenario: Scenario) -> list[SeatsByLearner]:
        """Group the agents that follow the policy, but did not learn in training, into one-learner teams.

        An owner's agents make one learner if training had an owner with as many agents. Otherwise each agent
        is a learner, if training had a learner with a single agent. Failing that, or if each learner has its
        own policy, this raises `InputError`.
        """
        if seats and not callable(cls.policies):
            raise cls._cannot_play_for(scenario, seats[0].name)
        owner_sizes = [size for name, size in cls.sizes.items() if not cls.learners[name]]
        seats_of_owner = defaultdict[str | None, list[Seat]](list)
        for seat in seats:
            seats_of_owner[seat.owner].append(seat)

        teams: list[SeatsByLearner] = []
        for owner, owned in seats_of_owner.items():
            if owner and len(owned) in owner_sizes:
                teams.append({owner: owned})
            elif 1 in cls.sizes.values():
                teams += [{seat.name: [seat]} for seat in owned]
            else:
                who = f"owner {owner} with {len(owned)} agent(s)" if owner else owned[0].name
                raise cls._cannot_play_for(scenario, who)
        return teams

    @classmethod
    def _cannot_play_for(cls, scenario: Scenario, who: str) -> InputError:
        """Return the error for an agent or owner whose observations the policy was not trained on."""
        made_for = listing(
            name if cls.learners[name] else f"owner {name} with {size} agent(s)"
            for name, size in cls.sizes.items()
        )
        cause = f"strategy {cls.__name__} cannot play for {who}: it was made for {made_for}"
        return scenario.fault(("agents",), cause)


def policy_strategy(
    name: str, policies: Policies, task: Task, agent_counts: dict[str, int], observed: tuple[str, ...]
) -> type[Steered]:
    """Make a strategy class of this name, whose agents act by trained reinforcement-learning policies.

    They observe and act as the learners do in the environment whose settings are `task`.

    `agent_counts` has each learner's number of agents, and `observed` names the items of an observation.
    """
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"name is {name!r}; give one that a class could have, such as Policy")
    functions = [policies]
    if isinstance(policies, Mapping):
        if policies.keys() != agent_counts.keys():
            raise InputError(f"give one policy, or a dict with one for each of {listing(agent_counts)}")
        policies = dict(policies)
        functions = [*policies.values()]
    for given in functions:
        if not callable(given):
            raise InputError(
                f"a policy is a function from an observation to an action, not {short_repr(given)}"
            )

    attributes = {
        # The class must count as the user's own, so that it is fingerprinted, and goes to workers by value.
        "__module__": users_module_of([*functions, task.observe]) or "policy",
        "policies": policies,
        "observe": task.observe,
        "observed": observed,
        "learners": task.learners,
        "sizes": agent_counts,
        "reads_book": view_of(task.observe, task.scenario).reads_book,
    }
    return type(name, (_Trained, task.acting), attributes)
