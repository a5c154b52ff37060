"""The Gymnasium environment, which `gym_env` returns."""

from typing import Any

from gymnasium import Env

from ....scenarios.streams import checked_seed
from .base_environment import BaseEnvironment
from .episode_stream import EpisodeStream


class GymEnv(BaseEnvironment, Env[Any, Any]):
    """A market as a Gymnasium environment, in which one agent or owner learns. Make one with `gym_env`.

    An episode is a whole run, with all its sessions. The environment can be pickled or deep-copied at any
    step.
    """

    metadata = {"render_modes": []}

    def __init__(self, episodes: EpisodeStream) -> None:
        self._episodes = episodes
        [(self._name, agents)] = self.members.items()
        self.observation_space = self._observation_box(len(agents))
        """The `Box` of the learner's observations, which has the `observed` items of each of its agents."""
        self.action_space = self._action_box(len(agents))
        """The `Box` of the learner's actions, which has two or three items for each of its agents."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        """Start a new episode, and end any that is running.

        Args:
            seed: The episode's seed, which also starts a stream of seeds for later resets. With None, the
                episode takes the stream's next seed. The first stream starts from the scenario's seed.
            options: A dict whose `out`, if given, is the folder for this episode's log and result.

        Returns:
            The first observation, and an info dict with the episode's own `seed`.

        Raises:
            InputError: If the seed is not valid, or changes the number of an owner's agents.
        """
        super().reset(seed=None if seed is None else checked_seed(seed))
        info = self._episodes.reset(seed, options)
        return self._episodes.observations()[self._name], info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Give the learner an action, and run the market until its quotes have been put to use.

        In a live run, the market runs for one interval.

        Args:
            action: A flat sequence of numbers. Values outside the action space are clipped.

        Returns:
            The observation, the reward, whether the episode has terminated, whether it was truncated, and an
            info dict with the market's `round`. The reward is the change in the learner's payoff. An episode
            is truncated at the end of a live run, or if its last session stops with `max_rounds` or `cycle`.

        Raises:
            InputError: If the action holds NaN or has the wrong shape. Nothing changes.
            RuntimeError: If no episode is running.
        """
        observations, rewards, is_terminated, is_truncated, info = self._episodes.step({self._name: action})
        return observations[self._name], rewards[self._name], is_terminated, is_truncated, info

    def close(self) -> None:
        """End any running episode. If it is being logged, the log stays valid up to this point."""
        self._episodes.close()
