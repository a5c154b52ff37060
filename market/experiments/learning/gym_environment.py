"""The Gymnasium environment."""

from typing import Any

from gymnasium import Env

from ....scenarios.chance.streams import checked_seed
from .episodes import Episodes
from .spaces import Spaces


class GymEnv(Spaces, Env[Any, Any]):
    """`MarketEnv` for one learner."""

    metadata = {"render_modes": []}

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        [(self._name, agents)] = self.members.items()
        self.observation_space = self._observations_of(len(agents))
        self.action_space = self._actions_of(len(agents))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        super().reset(seed=None if seed is None else checked_seed(seed))
        info = self._episodes.reset(seed, options)
        return self._episodes.shown()[self._name], info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observations, rewards, is_terminated, is_truncated, info = self._episodes.step({self._name: action})
        return observations[self._name], rewards[self._name], is_terminated, is_truncated, info

    def close(self) -> None:
        self._episodes.close()
