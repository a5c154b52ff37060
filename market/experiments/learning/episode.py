"""One run of a market, which stops for each of its learners' turns."""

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
from .learners import Learners, Rows
from .observing import View, view_of
from .task import STRATEGY, Task, rows_of

Actions = dict[str, list[Action]]
"""By learner, one for each of its agents."""


class Turn(NamedTuple):
    observations: Floats
    """All learners' in one row."""
    earned: dict[str, float]
    """Each learner's payoffs so far."""
    round: int
    stage: Stage


class _Outsiders(Learners):
    """They leave each turn for whoever runs the market."""

    def __init__(self, rows: Rows, view: View, turns: deque[Turn]) -> None:
        super().__init__(rows, view)
        self._turns = turns
        self._earned: dict[str, float] = {}
        self._round = 0

    def review(self, stage: Stage) -> None:
        super().review(stage)
        self._round = self.seats[0].round
        earned = self._earned = dict.fromkeys(self.rows, 0.0)
        for name, row in self.rows.items():
            for seat in row:
                earned[name] += seat.earned(stage.is_in_session)

    def decide(self) -> None:
        self._turns.append(Turn(self.observe(), self._earned, self._round, self.stage))


class Episode:
    """It writes to `folder`, or else to the next that is free under the task's `out`.

    `observed` has the names of the items of an observation, if they are known. Its copy is `Saved`.
    """

    learners: Learners

    def __init__(self, task: Task, seed: int, observed: tuple[str, ...], folder: Path | None = None) -> None:
        self._origin = task, seed, observed
        self._history: list[Actions] = []
        self._turns: deque[Turn] = deque()
        scenario = task.scenario.reseeded(seed)
        self._view = view_of(task.observe, scenario, observed)
        self._plugins = [*task.plugins, self._strategy(task)]
        self._folder = folder or (task.out and first_free(task.out, map("episode-{}".format, count(1))))
        self._market = Market(scenario, self._folder, plugins=self._plugins)
        self.turn = self._next_turn()

    def _strategy(self, task: Task) -> type:
        def teams(seats: list[Seat], scenario: Scenario) -> list[Team]:
            rows = rows_of(task.learners, seats)
            for name in (name for name in task.learners if name not in rows):
                raise InputError(f"owner {name} has no agent that is not itself named as a learner")
            self.learners = _Outsiders(rows, self._view, self._turns)
            return [self.learners]

        members = {"teams": staticmethod(teams), "reads_book": self._view.reads_book}
        return type(STRATEGY, (task.acting,), members)

    def warnings(self) -> list[str]:
        return self._origin[0].warnings(self._plugins)

    def advance(self, actions: Actions) -> None:
        """Go on to the next `turn`. After the last, the result is written."""
        self._history.append(actions)
        for name, row in actions.items():
            self.learners.steer(name, row)
        self.turn = self._next_turn()
        if self.turn.stage.is_over and self._folder:
            self._market.run()

    def _next_turn(self) -> Turn:
        if not self._turns:
            self._market.run_until(self._turns.__len__)
        return self._turns.popleft()

    def close(self) -> None:
        self._market.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Saved, (self._origin, list(self._history), self.turn)


class Saved(NamedTuple):
    """An episode's start, its actions and the turn that they led to. It costs nothing until it goes on."""

    origin: tuple[Task, int, tuple[str, ...]]
    history: list[Actions]
    turn: Turn

    def resume(self) -> Episode:
        episode = Episode(*self.origin)
        for actions in self.history:
            if not episode.turn.stage.is_over:
                episode.advance(actions)
        found = episode.turn
        if found[1:] != self.turn[1:] or not np.array_equal(found.observations, self.turn.observations):
            episode.close()
            raise RuntimeError(
                "the copy did not reach the same state as its original; plug-ins and `observe` must keep no "
                "state from one episode to the next, and draw only on the agent's own random stream"
            )
        return episode
