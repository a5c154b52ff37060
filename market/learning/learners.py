"""Learners that take their turns together, each with its agents' observations and actions in a row."""

import numpy as np

from ...scenarios.topology import Floats
from ..steering.seat import Action, Seat
from ..steering.steered import Stage, Team
from .observing import View

Rows = dict[str, list[Seat]]
"""The seats of each learner, by its name."""


class Learners(Team):
    def __init__(self, rows: Rows, view: View) -> None:
        super().__init__([seat for row in rows.values() for seat in row])
        self.rows = rows
        self.view = view
        self.stage = Stage()
        self._reviewed: dict[Seat, list[float]] = {}

    def review(self, stage: Stage) -> None:
        self.stage = stage
        after_use = self.view.after_use
        self._reviewed = {seat: after_use(seat, stage) for seat in self.seats}

    def observe(self, name: str) -> Floats:
        items: list[float] = []
        for seat in self.rows[name]:
            items += self._reviewed[seat]
            items += self.view.before_quoting(seat)
        return np.array(items, np.float32)

    def steer(self, name: str, actions: list[Action]) -> None:
        for seat, action in zip(self.rows[name], actions, strict=True):
            seat.action = action
