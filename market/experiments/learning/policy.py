"""A trained policy as a strategy. It needs no learning library, so any worker can run it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from reprlib import repr as briefly
from typing import Any, ClassVar

from ....agents.faults import AgentError, blame_function
from ....scenarios.errors import InputError, listing
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats
from ...engine.plugins.shipping import home_of
from ...state.steering.seat import Action, Seat
from ...state.steering.steered import Steered, Team
from .acting import read_action
from .learners import Learners, Rows
from .observing import Observe, View, view_of
from .task import Task, require_sessions, rows_of

Policy = Callable[[Floats], Any]
Policies = Policy | Mapping[str, Policy]
"""One for all learners, or one for each by name."""


class _Players(Learners):
    """They ask their policies at each turn."""

    def __init__(self, rows: Rows, view: View, policies: Policies, lowest: Action) -> None:
        super().__init__(rows, view)
        self._policies = {name: policies if callable(policies) else policies[name] for name in rows}
        self._lowest = lowest
        self._spans = self.spans()

    def decide(self) -> None:
        if self.stage.is_over:
            return
        observations = self.observe()
        for name, policy in self._policies.items():
            try:
                action = policy(observations[self._spans[name]])
            except (Exception, SystemExit) as error:
                raise blame_function(error, f"the policy of {name}") from error
            try:
                self.steer(name, read_action(action, self._lowest, len(self.rows[name])))
            except ValueError as error:
                raise AgentError.at(policy, f"the policy of {name}: {briefly(action)} {error}") from None


class _Trained(Steered):
    """A subclass holds all that it needs as plain members, where a study's fingerprint finds them."""

    lowest: ClassVar[Action]
    policies: ClassVar[Any]
    observe: ClassVar[Observe]
    observed: ClassVar[tuple[str, ...]]
    learners: ClassVar[dict[str, str | None]]
    sizes: ClassVar[dict[str, int]]
    """How many agents each of the environment's learners had."""

    @classmethod
    def teams(cls, seats: list[Seat], scenario: Scenario) -> list[Team]:
        """The environment's own learners take their turns together, as they did there. Others do so alone."""
        require_sessions(scenario, f"strategy {cls.__name__}")
        own = rows_of(cls.learners, seats)
        for name in (name for name, row in own.items() if len(row) != cls.sizes[name]):
            raise cls._misfit(scenario, f"owner {name} with {len(own[name])} agent(s)")
        taken = {seat for row in own.values() for seat in row}
        others = cls._stand_ins([seat for seat in seats if seat not in taken], scenario)
        view = view_of(cls.observe, scenario, cls.observed)
        return [_Players(rows, view, cls.policies, cls.lowest) for rows in (own, *others) if rows]

    @classmethod
    def _stand_ins(cls, seats: list[Seat], scenario: Scenario) -> list[Rows]:
        """An owner's seats make one learner if the environment had such an owner. Otherwise each is one."""
        if seats and not callable(cls.policies):
            raise cls._misfit(scenario, seats[0].name)
        owner_sizes = [size for name, size in cls.sizes.items() if not cls.learners[name]]
        by_owner = defaultdict[str | None, list[Seat]](list)
        for seat in seats:
            by_owner[seat.owner].append(seat)
        found: list[Rows] = []
        for owner, row in by_owner.items():
            if owner and len(row) in owner_sizes:
                found.append({owner: row})
            elif 1 in cls.sizes.values():
                found += [{seat.name: [seat]} for seat in row]
            else:
                raise cls._misfit(
                    scenario, f"owner {owner} with {len(row)} agent(s)" if owner else row[0].name
                )
        return found

    @classmethod
    def _misfit(cls, scenario: Scenario, who: str) -> InputError:
        made_for = listing(
            name if cls.learners[name] else f"owner {name} with {size} agent(s)"
            for name, size in cls.sizes.items()
        )
        cause = f"strategy {cls.__name__} cannot play for {who}: it was made for {made_for}"
        return scenario.fault(("agents",), cause)


def policy_strategy(
    name: str, policies: Policies, task: Task, sizes: dict[str, int], observed: tuple[str, ...]
) -> type[Steered]:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"name is {name!r}; give one that a class could have, such as Policy")
    functions = [policies]
    if isinstance(policies, Mapping):
        if policies.keys() != sizes.keys():
            raise InputError(f"give one policy, or a dict with one for each of {listing(sizes)}")
        policies = dict(policies)
        functions = [*policies.values()]
    for given in (given for given in functions if not callable(given)):
        raise InputError(f"a policy is a function from an observation to an action, not {briefly(given)}")
    members = {
        "__module__": home_of([*functions, task.observe]) or "policy",
        "policies": policies,
        "observe": task.observe,
        "observed": observed,
        "learners": task.learners,
        "sizes": sizes,
        "reads_book": view_of(task.observe, task.scenario).reads_book,
    }
    return type(name, (_Trained, task.acting), members)
