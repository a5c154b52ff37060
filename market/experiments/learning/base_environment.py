"""The members that the Gymnasium and the PettingZoo environment have in common."""

import numpy as np
from gymnasium.spaces import Box

from ...state.steering.steered import Steered
from .episode_stream import EpisodeStream
from .policy import Policies


class BaseEnvironment:
    """The base of the Gymnasium and PettingZoo environments. It also makes strategies of trained policies."""

    _episodes: EpisodeStream

    @property
    def observed(self) -> tuple[str, ...]:
        """The names of the items that are observed of one agent, in their order in an observation."""
        return self._episodes.observed

    @property
    def members(self) -> dict[str, list[str]]:
        """The market agents that each learner controls, in the order of its observation and action."""
        return self._episodes.members

    def strategy(self, policy: Policies, name: str = "Policy") -> type[Steered]:
        """Turn a trained policy into a strategy, for use in any run, study or game.

        The strategy is asked at the same moments, and is shown the same observations, as the learners in this
        environment. It knows nothing of any wrappers around the environment.

        Args:
            policy: A function from an observation to an action, or a dict with one for each learner's name.
            name: The name by which a scenario's agent rules call the strategy.

        Returns:
            A strategy class, to be passed in `plugins`.

        Raises:
            InputError: If `name` is no identifier, a policy is not callable, or a dict's keys are not just
                the learners.

        Example:
            >>> from xfg.market import gym_env, run
            >>> Honest = gym_env("triangle", "A-B").strategy(lambda observation: [0, 0], "Honest")
            >>> rules = [{"agent": "A-B", "strategy": "Honest"}]
            >>> round(run("triangle", set={"agents": rules}, plugins=[Honest]).revenue, 3)
            3.797
        """
        return self._episodes.strategy(policy, name)

    def _fingerprinted(self) -> list[object]:
        """Return the parts of this environment that are hashed when a study's plug-in refers to it.

        They are the names of the observed items and of the learners. A study resumes only if its hash is
        unchanged, so the state of the episode is left out.
        """
        return [self.observed, [*self.members]]

    def _observation_box(self, agent_count: int) -> Box:
        """Return the space of the joined observations of this number of agents."""
        shape = (agent_count * len(self.observed),)
        return Box(self._episodes.lowest_observed, np.inf, shape, np.float32)

    def _action_box(self, agent_count: int) -> Box:
        """Return the space of the joined actions of this number of agents."""
        lowest = np.array(self._episodes.task.acting.lowest * agent_count, np.float32)
        return Box(lowest, np.ones_like(lowest))
