"""Learners that take their turns together, each with its agents' observations and actions in a row."""

from itertools import accumulate, chain

import numpy as np

from ....scenarios.topology import Floats
from ...state.steering.seat import Action, Seat
from ...state.steering.steered import Stage, Team
from .observing import Items, View

Rows = dict[str, list[Seat]]
"""The seats of each learner, by its name."""


class Learners(Team):
    def __init__(self, rows: Rows, view: View) -> None:
        super().__init__([seat for row in rows.values() for seat in row])
        self.rows = rows
        self.view = view
        self.stage = Stage()
        self._taken: Items = ()

    def review(self, stage: Stage) -> None:
        self.stage = stage
        self._taken = self.view.after_use(self.seats, stage)

    def observe(self) -> Floats:
        """All their observations in one row."""
        items = self.view.before_quoting(self.seats, self._taken)
        return np.fromiter(chain.from_iterable(items), np.float32, len(items) * len(self.view.names))

    def spans(self) -> dict[str, slice]:
        """Where each learner's lie in that row."""
        ends = [0, *accumulate(len(row) * len(self.view.names) for row in self.rows.values())]
        return dict(zip(self.rows, map(slice, ends, ends[1:], strict=False), strict=True))

    def steer(self, name: str, actions: list[Action]) -> None:
        for place, seat in enumerate(self.rows[name]):
            seat.action = actions[place]
