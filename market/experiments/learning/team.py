"""The base class for learners that act together, so that a policy observes alike in training and in use."""

from itertools import chain

import numpy as np

from ....scenarios.topology import Floats
from ...state.steering.seat import Action, Seat
from ...state.steering.steered import Stage, Team
from .observing import Items, View

SeatsByLearner = dict[str, list[Seat]]
"""The agents that each learner controls, by its name. A `Seat` is an agent's state and present action."""


class LearnerTeam(Team):
    """Reinforcement learners that observe and act at the same moments. A subclass's `decide` gets actions."""

    def __init__(self, seats_of: SeatsByLearner, view: View) -> None:
        super().__init__([seat for seats in seats_of.values() for seat in seats])
        self.seats_of = seats_of
        self.view = view
        self.stage = Stage()
        """How far the run had come when the learners last saw their results."""
        self._items_after_use: Items = ()
        """The part of each agent's observation that was read just after its quotes were last used."""

    def review(self, stage: Stage) -> None:
        self.stage = stage
        self._items_after_use = self.view.after_use(self.seats, stage)

    def observe(self) -> Floats:
        """Return the observations of all the learners' agents, joined in one array."""
        items = self.view.before_quoting(self.seats, self._items_after_use)
        return np.fromiter(chain.from_iterable(items), np.float32, len(items) * len(self.view.names))

    def observation_slices(self) -> dict[str, slice]:
        """Return where each learner's observation lies in the array that `observe` returns."""
        slices = {}
        start = 0
        for name, seats in self.seats_of.items():
            stop = start + len(seats) * len(self.view.names)
            slices[name] = slice(start, stop)
            start = stop
        return slices

    def steer(self, name: str, actions: list[Action]) -> None:
        """Set the next action of each agent that the named learner controls."""
        for index, seat in enumerate(self.seats_of[name]):
            seat.action = actions[index]
