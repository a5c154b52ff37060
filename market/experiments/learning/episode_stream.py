"""The `reset` and `step` logic that the Gymnasium and PettingZoo environments share, using neither."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from reprlib import repr as short_repr
from typing import Any, NamedTuple

from ....scenarios.errors import InputError, listing
from ....scenarios.streams import checked_seed, derive_seed
from ....scenarios.topology import Floats
from ...state.steering.seat import Action
from ...state.steering.steered import Steered
from .acting import read_action
from .episode import Episode, SavedEpisode
from .policy import Policies, policy_strategy
from .task import Task

_SEED_LIMIT = 2**63
"""The seeds derived for episodes are below this, so that a vector environment can store them as int64."""
_USERS_FRAME = 3
"""The stack level at which a warning points to the user's call of `gym_env` or `parallel_env`."""


class StepResult(NamedTuple):
    """What one step of an environment gives. Observations and rewards are by learner's name."""

    observations: dict[str, Floats]
    rewards: dict[str, float]
    is_terminated: bool
    """Whether the episode has ended by the market's own rules."""
    is_truncated: bool
    """Whether the episode has ended at a limit: a live run's duration, `max_rounds` or a cycle."""
    info: dict[str, Any]


class EpisodeStream:
    """Runs a learning environment's episodes one after another, with seeds derived from the first one.

    Making one opens a market briefly, to check the task and to see how large its observations are.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self._first_seed = task.scenario.seed
        """The seed of an environment's first episode, from which those of later episodes are derived."""
        self._episodes_started = 0
        self._episode: Episode | SavedEpisode | None = None
        """The running episode, or None. A copied environment holds a `SavedEpisode` until its next step."""

        sample = Episode(replace(task, out=None), self._first_seed, ())
        sample.close()
        self.observed = sample.team.view.names
        """The names of the items that are observed of one agent."""
        self.lowest_observed = sample.team.view.lowest
        """The lower limit of every item in the observation space."""
        self.members = _agent_names(sample)
        """The names of the market agents that each learner controls, by the learner's name."""
        self.state = sample.turn.observations
        """The latest observations of all learners, joined in one array."""
        self._slices = sample.team.observation_slices()
        for warning in sample.warnings():
            warnings.warn(warning, stacklevel=_USERS_FRAME)

    @property
    def is_running(self) -> bool:
        return self._episode is not None

    def observations(self) -> dict[str, Floats]:
        """Return each learner's latest observation, as a copy that a wrapper may change."""
        state = self.state.copy()
        return {name: state[part] for name, part in self._slices.items()}

    def reset(self, seed: Any, options: Mapping[str, Any] | None) -> dict[str, Any]:
        """Start a new episode, and return an info dict with its `seed`.

        A given seed starts a new sequence of episode seeds. With None, the episode takes the next in the
        sequence.
        """
        if seed is not None:
            self._first_seed = checked_seed(seed)
            self._episodes_started = 0
        self.close()
        episode_seed = self._take_seed()
        out = (options or {}).get("out")
        episode = Episode(self.task, episode_seed, self.observed, None if out is None else Path(out))

        # The spaces are fixed, so no learner may have more or fewer agents than before.
        members = _agent_names(episode)
        for name, agents in members.items():
            if len(agents) != len(self.members[name]):
                episode.close()
                counts = (
                    f"{len(agents)} agents with seed {episode_seed}, and {len(self.members[name])} before"
                )
                raise InputError(f"owner {name} has {counts}; select a learner's agents without `share`")

        self._episode = episode
        self.members = members
        self.state = episode.turn.observations
        return {"seed": episode_seed}

    def _take_seed(self) -> int:
        """Return the seed of the next episode, and count that episode as started."""
        number = self._episodes_started
        self._episodes_started += 1
        if number == 0:
            return self._first_seed
        return derive_seed(self._first_seed, "episode", number) % _SEED_LIMIT

    def step(self, actions: Mapping[str, Any]) -> StepResult:
        """Give the learners these actions, and run the market until they must act again or it ends.

        A learner that is left out keeps its last action. A bad action raises `InputError` and changes
        nothing, but any error in the market ends the episode.
        """
        episode = self._episode
        if episode is None:
            raise RuntimeError("no episode is running; call reset")
        if not isinstance(actions, dict | Mapping):  # A dict is much quicker to test for.
            raise InputError(f"give a dict with an action for each of {listing(self.members)}")
        checked = {name: self._checked_action(name, action) for name, action in actions.items()}

        earned_before = episode.turn.earned
        try:
            if isinstance(episode, SavedEpisode):
                episode = episode.resume()
                self._episode = episode
            episode.advance(checked)
        except BaseException:
            self.close()
            raise

        self.state, earned, round_number, stage = episode.turn
        rewards = {name: total - earned_before[name] for name, total in earned.items()}
        if stage.is_over:
            self.close()
        is_terminated = stage.is_over and not stage.is_cut_off
        info = {"round": round_number}
        return StepResult(self.observations(), rewards, is_terminated, stage.is_cut_off, info)

    def _checked_action(self, name: str, action: Any) -> list[Action]:
        """Split a learner's action into one for each agent that it controls. Raise `InputError` if bad."""
        if name not in self.members:
            raise InputError(f"there is an action for {name!r}, but the learners are {listing(self.members)}")
        try:
            return read_action(action, self.task.acting.lowest, len(self.members[name]))
        except ValueError as error:
            raise InputError(f"the action {short_repr(action)} for {name!r} {error}") from None

    def strategy(self, policy: Policies, name: str) -> type[Steered]:
        """Return a strategy class of this name, whose agents act by the trained `policy`.

        They observe and act just as this environment's learners do.
        """
        agent_counts = {learner: len(agents) for learner, agents in self.members.items()}
        return policy_strategy(name, policy, self.task, agent_counts, self.observed)

    def close(self) -> None:
        """End the running episode, if there is one."""
        episode = self._episode
        self._episode = None
        if isinstance(episode, Episode):
            episode.close()


def _agent_names(episode: Episode) -> dict[str, list[str]]:
    """Return the names of each learner's agents in an episode."""
    return {name: [seat.name for seat in seats] for name, seats in episode.team.seats_of.items()}
