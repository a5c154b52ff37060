"""The stream of episodes behind an environment, in no library's terms."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from reprlib import repr as briefly
from typing import Any, NamedTuple

from ....scenarios.chance.streams import checked_seed, derive
from ....scenarios.errors import InputError, listing
from ....scenarios.topology import Floats
from ...state.steering.steered import Steered
from .acting import read_action
from .episode import Episode, Saved
from .policy import Policies, policy_strategy
from .task import Task

_SEEDS = 2**63
"""So that a vector of environments can keep its episodes' seeds in an array."""
_USERS_FRAME = 3


class Step(NamedTuple):
    observations: dict[str, Floats]
    rewards: dict[str, float]
    is_terminated: bool
    is_truncated: bool
    info: dict[str, Any]


class Episodes:
    """Making one opens a market, to check the task and to see how large its observations are."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._stream = task.scenario.seed
        self._started = 0
        """How many episodes of this stream have been started."""
        self._episode: Episode | Saved | None = None
        trial = Episode(replace(task, out=None), self._stream, ())
        trial.close()
        self.observed = trial.learners.view.names
        self.lowest_observed = trial.learners.view.lowest
        self.members = _members(trial)
        """The names of each learner's agents."""
        self.state = trial.turn.observations
        """The latest observations in one row."""
        self._spans = trial.learners.spans()
        for warning in trial.warnings():
            warnings.warn(warning, stacklevel=_USERS_FRAME)

    @property
    def is_running(self) -> bool:
        return self._episode is not None

    def shown(self) -> dict[str, Floats]:
        """The latest observations, as copies that a wrapper may change."""
        state = self.state.copy()
        return {name: state[span] for name, span in self._spans.items()}

    def reset(self, seed: Any, options: Mapping[str, Any] | None) -> dict[str, Any]:
        """Start the first episode of a seed's stream, or with None the next. Returns what to tell of it."""
        if seed is not None:
            self._stream = checked_seed(seed)
            self._started = 0
        self.close()
        seed = derive(self._stream, "episode", self._started) % _SEEDS if self._started else self._stream
        self._started += 1
        out = (options or {}).get("out")
        episode = Episode(self.task, seed, self.observed, None if out is None else Path(out))
        members = _members(episode)
        for name in (name for name, row in members.items() if len(row) != len(self.members[name])):
            episode.close()
            counts = f"{len(members[name])} agents with seed {seed}, and {len(self.members[name])} before"
            raise InputError(f"owner {name} has {counts}; select a learner's agents without `share`")
        self._episode = episode
        self.members = members
        self.state = episode.turn.observations
        return {"seed": seed}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """A learner that is left out keeps its last action. A bad action changes nothing."""
        if (episode := self._episode) is None:
            raise RuntimeError("no episode is running; call reset")
        if not isinstance(actions, dict | Mapping):
            raise InputError(f"give a dict with an action for each of {listing(self.members)}")
        checked = {name: self._checked(name, action) for name, action in actions.items()}
        before = episode.turn.earned
        try:
            if isinstance(episode, Saved):
                episode = self._episode = episode.resume()
            episode.advance(checked)
        except BaseException:
            self.close()
            raise
        self.state, earned, round, stage = episode.turn
        rewards = {name: total - before[name] for name, total in earned.items()}
        if stage.is_over:
            self.close()
        is_terminated = stage.is_over and not stage.is_cut_off
        return Step(self.shown(), rewards, is_terminated, stage.is_cut_off, {"round": round})

    def _checked(self, name: str, action: Any) -> Any:
        if name not in self.members:
            raise InputError(f"there is an action for {name!r}, but the learners are {listing(self.members)}")
        try:
            return read_action(action, self.task.acting.lowest, len(self.members[name]))
        except ValueError as error:
            raise InputError(f"the action {briefly(action)} for {name!r} {error}") from None

    def strategy(self, policy: Policies, name: str) -> type[Steered]:
        sizes = {learner: len(row) for learner, row in self.members.items()}
        return policy_strategy(name, policy, self.task, sizes, self.observed)

    def close(self) -> None:
        episode = self._episode
        self._episode = None
        if isinstance(episode, Episode):
            episode.close()


def _members(episode: Episode) -> dict[str, list[str]]:
    return {name: [seat.name for seat in row] for name, row in episode.learners.rows.items()}
