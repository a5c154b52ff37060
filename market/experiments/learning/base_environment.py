"""What both kinds of environment tell a trainer of their learners."""

import numpy as np
from gymnasium.spaces import Box

from ...state.steering.steered import Steered
from .episodes import Episodes
from .policy import Policies


class Spaces:
    _episodes: Episodes

    @property
    def observed(self) -> tuple[str, ...]:
        """The names of the items that are observed of one agent."""
        return self._episodes.observed

    @property
    def members(self) -> dict[str, list[str]]:
        """For each learner, the names of its agents in the order of its rows."""
        return self._episodes.members

    def strategy(self, policy: Policies, name: str = "Policy") -> type[Steered]:
        """A strategy for `plugins` that acts as `policy` would here.

        That is a function from an observation to an action, or a dict with one for each learner.
        """
        return self._episodes.strategy(policy, name)

    def _fingerprinted(self) -> list[object]:
        """What a study notices of an environment that a policy refers to. Its episodes may go on."""
        return [self.observed, [*self.members]]

    def _observations_of(self, agents: int) -> Box:
        return Box(self._episodes.lowest_observed, np.inf, (agents * len(self.observed),), np.float32)

    def _actions_of(self, agents: int) -> Box:
        lowest = np.array(self._episodes.task.acting.lowest * agents, np.float32)
        return Box(lowest, np.ones_like(lowest))
