"""What an action is, and how it turns into quotes."""

import math
from operator import le
from typing import Any

from ....agents.agent import Agent
from ...state.steering.seat import Action
from ...state.steering.steered import Steered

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
    items = _numbers_in(given)
    width = len(lowest)
    least = lowest * agents
    if not (len(items) == len(least) and all(map(le, least, items, strict=True)) and max(items) <= 1):
        if len(items) != len(least) or any(map(math.isnan, items)):
            wanted = {2: "two", 3: "three"}[width] + " numbers"
            if agents > 1:
                wanted = f"{len(least)} numbers in a row, {wanted} for each of its {agents} agents"
            raise ValueError(f"is not {wanted}{_what_is_wrong(given, items)}")
        items = [min(1.0, item) for item in map(max, least, items, strict=True)]
    if agents == 1:
        return [tuple(items)]
    return [tuple(items[start : start + width]) for start in range(0, len(items), width)]


def _what_is_wrong(given: Any, items: list[float]) -> str:
    if any(map(math.isnan, items)):
        return ": it holds NaN"
    if isinstance(given, tuple) and len(given) == 2 and given[1] is None:
        return ": give only the first item of what `predict` returns"
    if (shape := getattr(given, "shape", None)) is not None:
        return f": its shape is {tuple(shape)}"
    return f": it has {len(items)}" if items else ""


def _numbers_in(given: Any) -> list[float]:
    """None at all, unless it is a flat sequence of them."""
    try:
        if hasattr(given, "tolist"):
            return [*map(float, given.tolist())]
        items = [] if isinstance(given, str | bytes | dict | set) else [*given]
        return [] if any(getattr(item, "ndim", 0) for item in items) else [*map(float, items)]
    except TypeError, ValueError, OverflowError:
        return []
