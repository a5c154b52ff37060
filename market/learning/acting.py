"""What an action is, and how it turns into quotes."""

from typing import Any

import numpy as np

from ...agents.agent import Agent
from ..steering.seat import Action
from ..steering.steered import Steered

_SHARE_DIGITS = 6
"""A share is read to so many decimals, so that 0.7 of 10 is 7 in single precision too."""


class Pricing(Steered):
    """Quotes by a margin for the bid and one for the ask. Both 0 is the truth."""

    first_action = (0.0, 0.0)
    lowest: Action = (-1.0, -1.0)
    """Of each item of an action. The highest is 1."""

    def bid(self, value: float, agent: Agent) -> float:
        return value * (1 - self.action_of(agent)[0])

    def ask(self, cost: float, agent: Agent) -> float:
        margin = self.action_of(agent)[1]
        return cost + margin * (max(0.0, agent.ceiling - cost) if margin > 0 else cost)


class Offering(Pricing):
    """A third item is the share of its capacity or its demand that an agent brings to market."""

    first_action = (0.0, 0.0, 1.0)
    lowest = (-1.0, -1.0, 0.0)

    def supply(self, capacity: int, agent: Agent) -> int:
        return self._share_of(capacity, agent)

    def demand_limit(self, demand: int, agent: Agent) -> int:
        return self._share_of(demand, agent)

    def _share_of(self, bandwidth: int, agent: Agent) -> int:
        scale = 10**_SHARE_DIGITS
        return bandwidth * round(self.places[agent.name][0].action[2] * scale) // scale


ACTS: dict[str, type[Pricing]] = {"price": Pricing, "offer": Offering}


def read_action(given: Any, lowest: Action, agents: int) -> list[Action]:
    """A learner's action as one for each of its agents, clipped. Raises `ValueError` with what is wrong."""
    width = len(lowest)
    try:
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, str | bytes | dict | set):
            raise TypeError
        items = [*map(_number, given)]
    except (TypeError, ValueError, OverflowError):
        items = []
    if len(items) != width * agents or any(item != item for item in items):
        wanted = {2: "two", 3: "three"}[width] + " numbers"
        if agents > 1:
            wanted = f"{width * agents} numbers in a row, {wanted} for each of its {agents} agents,"
        raise ValueError(f"is not {wanted} other than NaN")
    clipped = [
        1.0 if item > 1 else least if item < least else item
        for item, least in zip(items, lowest * agents, strict=True)
    ]
    return [tuple(clipped[start : start + width]) for start in range(0, len(clipped), width)]


def _number(item: Any) -> float:
    if getattr(item, "ndim", 0):
        raise TypeError
    return float(item)
