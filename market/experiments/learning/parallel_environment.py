"""The PettingZoo environment."""

from typing import Any

from pettingzoo import ParallelEnv

from .episodes import Episodes
from .spaces import Spaces


class MarketEnv(Spaces, ParallelEnv[str, Any, Any]):
    """docs/reference/learning.md describes the spaces, and what a step is."""

    metadata = {"name": "xfg_market_v0", "render_modes": []}
    render_mode = None

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self.possible_agents = list(self.members)
        self.agents = []
        self.observation_spaces = {
            name: self._observations_of(len(row)) for name, row in self.members.items()
        }
        self.action_spaces = {name: self._actions_of(len(row)) for name, row in self.members.items()}
        self.state_space = self._observations_of(sum(map(len, self.members.values())))

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        """Without a seed, the stream of episodes goes on. The option `out` names this one's folder."""
        try:
            info = self._episodes.reset(seed, options)
        finally:
            self.agents = list(self.possible_agents) if self._episodes.is_running else []
        return self._episodes.shown(), {name: dict(info) for name in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """An agent that is left out keeps its last action."""
        try:
            observations, rewards, is_terminated, is_truncated, info = self._episodes.step(actions)
        finally:
            if not self._episodes.is_running:
                self.agents = []
        if is_truncated:
            info["TimeLimit.truncated"] = True  # Stable-Baselines3 reads this, and SuperSuit does not set it.
        names = self.possible_agents
        infos = {name: info.copy() for name in names}
        return (
            observations,
            rewards,
            dict.fromkeys(names, is_terminated),
            dict.fromkeys(names, is_truncated),
            infos,
        )

    def state(self) -> Any:
        """All learners' latest observations in a row, as a central critic takes them."""
        return self._episodes.state.copy()

    def close(self) -> None:
        """An episode that is cut short leaves a log that replays as far as it got."""
        self._episodes.close()
        self.agents = []
