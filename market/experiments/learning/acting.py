"""What a reinforcement learner's action is, how it is checked, and how it turns into bids and asks.

The fingerprint of a trained policy holds the names of the classes here. Renaming one would stop stored
studies from resuming.
"""

import math
from operator import le
from typing import Any

from ....agents.agent import Agent
from ....scenarios.topology import Floats, Ints
from ...state.steering.seat import Action
from ...state.steering.steered import Steered

_BID_MARGIN, _ASK_MARGIN, _OFFERED_SHARE = range(3)
_SHARE_SCALE = 10**6
"""The share of its bandwidth that a learner brings to market is rounded to one part in this many.

So 0.7 of 10 units is 7 in single precision too.
"""


def _marked_up(cost: float, margin: float, ceiling: float) -> float:
    """Return the ask that lies a share `margin` of the way from a cost up to the ceiling, or down to 0."""
    if margin > 0:
        return cost + margin * max(0.0, ceiling - cost)
    return cost + margin * cost


class Pricing(Steered):
    """The strategy that turns a reinforcement learner's action, two margins, into its bid and ask.

    It serves `act="price"`. Margins of 0 quote the truth. A bid margin of 1 bids nothing, and an ask margin
    of 1 asks the ceiling. Negative margins bid over the value, and ask under the cost.
    """

    first_action = (0.0, 0.0)
    lowest: Action = (-1.0, -1.0)
    """The lowest value of each number in a learner's action, such as a margin. The highest is always 1."""

    def bid(self, value: float, agent: Agent) -> float:
        return value * (1 - self.action_of(agent)[_BID_MARGIN])

    def ask(self, cost: float, agent: Agent) -> float:
        return _marked_up(cost, self.action_of(agent)[_ASK_MARGIN], agent.ceiling)

    def spot(self, costs: Floats, free: Ints, agent: Agent) -> Floats:
        margin = self.action_of(agent)[_ASK_MARGIN]
        ceiling = agent.ceiling
        return [_marked_up(cost, margin, ceiling) for cost in costs.tolist()]


class Offering(Pricing):
    """The strategy by which a reinforcement learner sets its prices, and also how much it trades.

    It serves `act="offer"`. An action is a bid margin, an ask margin, and the share of its capacity or demand
    that the agent brings to market.
    """

    first_action = (0.0, 0.0, 1.0)
    lowest = (-1.0, -1.0, 0.0)

    def supply(self, capacity: int, agent: Agent) -> int:
        return self._offered_part(capacity, agent)

    def demand_limit(self, demand: int, agent: Agent) -> int:
        return self._offered_part(demand, agent)

    def _offered_part(self, bandwidth: int, agent: Agent) -> int:
        """Return the share of `bandwidth` that the agent's action brings to market, rounded down."""
        seat = self.places[agent.name][0]  # `action_of` would count this as a use of the agent's quotes.
        millionths = round(seat.action[_OFFERED_SHARE] * _SHARE_SCALE)
        return bandwidth * millionths // _SHARE_SCALE


ACTS: dict[str, type[Pricing]] = {"price": Pricing, "offer": Offering}
"""The strategy class for each value of an environment's `act` argument."""


def read_action(given: Any, lowest: Action, agent_count: int) -> list[Action]:
    """Split a learner's action into one for each of its agents, with each item clipped to its range.

    `lowest` has the lower limits of one agent's action. If `given` is not a flat sequence of the right number
    of numbers, this raises a `ValueError` whose text continues a sentence about the action.
    """
    items = _flat_numbers(given)
    width = len(lowest)
    lower_limits = lowest * agent_count
    has_right_length = len(items) == len(lower_limits)

    # Most actions pass this one quick test. NaN fails it, as it fails every comparison.
    is_in_range = has_right_length and all(map(le, lower_limits, items, strict=True)) and max(items) <= 1
    if not is_in_range:
        if not has_right_length or any(map(math.isnan, items)):
            raise ValueError(f"is not {_what_is_wanted(width, agent_count)}{_what_is_wrong(given, items)}")
        items = [min(1.0, item) for item in map(max, lower_limits, items, strict=True)]

    if agent_count == 1:
        return [tuple(items)]
    return [tuple(items[start : start + width]) for start in range(0, len(items), width)]


def _what_is_wanted(width: int, agent_count: int) -> str:
    """Describe a valid action for an error message, given the number of items for one agent."""
    for_one = {2: "two numbers", 3: "three numbers"}[width]
    if agent_count > 1:
        return f"{width * agent_count} numbers in a row, {for_one} for each of its {agent_count} agents"
    return for_one


def _what_is_wrong(given: Any, items: list[float]) -> str:
    """Return the end of the error message for a bad action, or "" if there is nothing to add."""
    if any(map(math.isnan, items)):
        return ": it holds NaN"
    if isinstance(given, tuple) and len(given) == 2 and given[1] is None:
        return ": give only the first item of what `predict` returns"  # A slip with Stable-Baselines3.
    shape = getattr(given, "shape", None)
    if shape is not None:
        return f": its shape is {tuple(shape)}"
    return f": it has {len(items)}" if items else ""


def _flat_numbers(given: Any) -> list[float]:
    """Return the items of a flat sequence or array of numbers, or an empty list for anything else."""
    try:
        if hasattr(given, "tolist"):
            return [*map(float, given.tolist())]
        if isinstance(given, str | bytes | dict | set):
            return []
        items = [*given]
        if any(getattr(item, "ndim", 0) for item in items):
            return []
        return [*map(float, items)]
    except TypeError, ValueError, OverflowError:
        return []
