"""One reinforcement-learning episode: a run of a market that stops whenever its learners must act."""

from collections import deque
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....logs.results.folder import first_free
from ....scenarios.errors import InputError
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats
from ...engine.market import Market
from ...state.steering.seat import Action, Seat
from ...state.steering.steered import Stage, Team
from .observing import View, view_of
from .task import LEARNER_STRATEGY, Task, seats_by_learner
from .team import LearnerTeam, SeatsByLearner

Actions = dict[str, list[Action]]
"""The actions of one step: for each learner's name, an action for each of its agents."""


class LearnerTurn(NamedTuple):
    """What the learners are shown when the market stops for their next actions."""

    observations: Floats
    """The observations of all learners, joined in one array."""
    earned: dict[str, float]
    """The sum of each learner's payoffs in the episode so far, by its name."""
    round: int
    stage: Stage


class _QueueingTeam(LearnerTeam):
    """Learners whose actions come from an environment's `step`. What they observe is queued for it."""

    def __init__(self, seats_of: SeatsByLearner, view: View, turns: deque[LearnerTurn]) -> None:
        super().__init__(seats_of, view)
        self._turns = turns
        self._earned: dict[str, float] = {}
        self._round = 0

    def review(self, stage: Stage) -> None:
        super().review(stage)
        self._round = self.seats[0].round
        earned = dict.fromkeys(self.seats_of, 0.0)
        for name, seats in self.seats_of.items():
            for seat in seats:
                earned[name] += seat.earned if stage.is_in_period else seat.earned_at_close
        self._earned = earned

    def decide(self) -> None:
        self._turns.append(LearnerTurn(self.observe(), self._earned, self._round, self.stage))


class Episode:
    """One reinforcement-learning episode: a market run that stops whenever its learners must act.

    `turn` holds what they are shown at the present stop.

    `observed` names the items of an observation, if they are known. The episode is written to `folder`, or
    else to the next free folder under the task's `out`, if it has one. A running market cannot be copied, so
    pickling or copying an episode gives a `SavedEpisode`.
    """

    team: LearnerTeam
    """The episode's reinforcement learners and their agents. It is set while the market is being built."""

    def __init__(self, task: Task, seed: int, observed: tuple[str, ...], folder: Path | None = None) -> None:
        self._task = task
        self._seed = seed
        self._observed = observed
        self._history: list[Actions] = []
        """The learners' actions at every step so far, from which a copy of the episode replays it."""
        self._queued_turns: deque[LearnerTurn] = deque()

        scenario = task.scenario.reseeded(seed)
        self._view = view_of(task.observe, scenario, observed)
        self._plugins = [*task.plugins, self._learner_strategy()]
        if folder is None and task.out is not None:
            folder = first_free(task.out, (f"episode-{number}" for number in count(1)))
        self._folder = folder
        self._market = Market(scenario, folder, plugins=self._plugins)
        self.turn = self._next_turn()

    def _learner_strategy(self) -> type:
        """Make the strategy class of the learners' agents, which hands this episode what they observe."""
        task = self._task

        def teams(seats: list[Seat], scenario: Scenario) -> list[Team]:
            seats_of = seats_by_learner(task.learners, seats)
            for name in task.learners:
                if name not in seats_of:
                    raise InputError(f"owner {name} has no agent that is not itself named as a learner")
            self.team = _QueueingTeam(seats_of, self._view, self._queued_turns)
            return [self.team]

        attributes = {"teams": staticmethod(teams), "reads_book": self._view.reads_book}
        return type(LEARNER_STRATEGY, (task.acting,), attributes)

    def warnings(self) -> list[str]:
        """Return the warnings about the scenario and the arguments of the learning environment."""
        return self._task.warnings(self._plugins)

    def advance(self, actions: Actions) -> None:
        """Apply the learners' actions, and run the market until they must act again or it ends.

        At the end, the result is written if the episode has a folder.
        """
        self._history.append(actions)
        for name, own_actions in actions.items():
            self.team.steer(name, own_actions)
        self.turn = self._next_turn()
        if self.turn.stage.is_over and self._folder:
            self._market.run()

    def _next_turn(self) -> LearnerTurn:
        """Return what the learners are shown next, running the market until they must act or it ends."""
        if not self._queued_turns:
            self._market.run_until(self._queued_turns.__len__)
        return self._queued_turns.popleft()

    def close(self) -> None:
        self._market.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return SavedEpisode, (self._task, self._seed, self._observed, list(self._history), self.turn)


class SavedEpisode(NamedTuple):
    """A copy of a reinforcement-learning episode: its settings, seed, actions and latest observations.

    It holds no market, so it costs next to nothing until it is resumed.
    """

    task: Task
    seed: int
    observed: tuple[str, ...]
    history: list[Actions]
    turn: LearnerTurn

    def resume(self) -> Episode:
        """Replay the saved actions in a new episode, and check that it reaches the saved state."""
        episode = Episode(self.task, self.seed, self.observed)
        for actions in self.history:
            if not episode.turn.stage.is_over:
                episode.advance(actions)
        if not _are_same(episode.turn, self.turn):
            episode.close()
            raise RuntimeError(
                "the copy did not reach the same state as its original; plug-ins and `observe` must keep no "
                "state from one episode to the next, and draw only on the agent's own random stream"
            )
        return episode


def _are_same(turn: LearnerTurn, other: LearnerTurn) -> bool:
    if (turn.earned, turn.round, turn.stage) != (other.earned, other.round, other.stage):
        return False
    return np.array_equal(turn.observations, other.observations)
