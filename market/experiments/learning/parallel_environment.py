"""The PettingZoo environment, which `parallel_env` returns."""

from typing import Any

from pettingzoo import ParallelEnv

from .base_environment import BaseEnvironment
from .episode_stream import EpisodeStream


class MarketEnv(BaseEnvironment, ParallelEnv[str, Any, Any]):
    """A market as a PettingZoo parallel environment. Make one with `parallel_env`.

    Each of PettingZoo's "agents" is a learner: one of the market's agents, or an owner of several. An episode
    is a whole run, with all its sessions. The environment can be pickled or deep-copied at any step.
    """

    metadata = {"name": "xfg_market_v0", "render_modes": []}
    render_mode = None

    def __init__(self, episodes: EpisodeStream) -> None:
        self._episodes = episodes
        agent_counts = {name: len(agents) for name, agents in self.members.items()}
        self.possible_agents = list(agent_counts)
        """The names of all the learners."""
        self.agents = []
        """The names of all the learners while an episode is running, and otherwise empty."""
        self.observation_spaces = {name: self._observation_box(count) for name, count in agent_counts.items()}
        """The `Box` of each learner's observations, by its name."""
        self.action_spaces = {name: self._action_box(count) for name, count in agent_counts.items()}
        """The `Box` of each learner's actions, by its name."""
        self.state_space = self._observation_box(sum(agent_counts.values()))
        """The `Box` of the arrays that `state` returns."""

    def observation_space(self, agent: str) -> Any:
        """Return the `Box` of a learner's observations, which has the `observed` items of each of its agents.

        Args:
            agent: The learner's name.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        """Return the `Box` of a learner's actions, which has two or three items for each of its agents.

        Args:
            agent: The learner's name.
        """
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        """Start a new episode, and end any that is running.

        Args:
            seed: The episode's seed, which also starts a stream of seeds for later resets. With None, the
                episode takes the stream's next seed. The first stream starts from the scenario's seed.
            options: A dict whose `out`, if given, is the folder for this episode's log and result.

        Returns:
            The observations and the infos, each by learner's name. An info has the episode's own `seed`.

        Raises:
            InputError: If the seed is not valid, or changes the number of an owner's agents.
        """
        try:
            info = self._episodes.reset(seed, options)
        finally:
            self.agents = list(self.possible_agents) if self._episodes.is_running else []
        return self._episodes.observations(), {name: dict(info) for name in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """Give the learners their actions, and run the market until their quotes have been put to use.

        In a live run, the market runs for one interval.

        Args:
            actions: An action for each learner, by its name. A learner that is left out keeps its last
                action, and values outside the action space are clipped.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by learner's name. A reward
            is the change in the learner's payoff, and an info has the market's `round`. An episode is
            truncated at the end of a live run, or if its last session stops with `max_rounds` or `cycle`. It
            otherwise terminates.

        Raises:
            InputError: If an action holds NaN, has the wrong shape or is for no learner. Nothing changes.
            RuntimeError: If no episode is running.
        """
        try:
            observations, rewards, is_terminated, is_truncated, info = self._episodes.step(actions)
        finally:
            if not self._episodes.is_running:
                self.agents = []
        if is_truncated:
            info["TimeLimit.truncated"] = True  # Stable-Baselines3 reads this, and SuperSuit does not set it.

        names = self.possible_agents
        terminations = dict.fromkeys(names, is_terminated)
        truncations = dict.fromkeys(names, is_truncated)
        infos = {name: info.copy() for name in names}
        return observations, rewards, terminations, truncations, infos

    def state(self) -> Any:
        """Return all learners' latest observations joined in one array, as a central critic takes them."""
        return self._episodes.state.copy()

    def close(self) -> None:
        """End any running episode. If it is being logged, the log stays valid up to this point."""
        self._episodes.close()
        self.agents = []
