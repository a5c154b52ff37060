"""What a strategy that quotes for many agents at once may see of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..scenarios.scenario import Link
from .agent import Onlooker, Surroundings

if TYPE_CHECKING:
    from ..scenarios.topology import Flags, Floats, Ints


class Lots(NamedTuple):
    """Arrays with an item for each lot. A link has one for each class, narrowest first."""

    agent: "Ints"
    """Its agent's place in the group."""
    size: "Ints"
    """Its bandwidth."""
    value: "Floats"
    """What one more would add to the agent's revenue."""
    cost: "Floats"
    """What giving one up would lose it; inf if it has none to sell."""
    holdings: "Ints"
    """The bandwidth that the agent has."""


class Group(Onlooker):
    """Its lists and arrays have an item for each agent: LSP agents first, and then links."""

    names: list[str]
    ends: list[tuple[str, str]]
    is_link: "Flags"
    capacity: "Ints"
    """0 for an LSP agent."""
    direction: str
    links: list[Link]
    """All the network's links."""
    lots: "Callable[[Ints], Lots]"
    """The present lots of the agents at these places."""
    random: "Callable[[Ints], Floats]"
    """For each of these places, the next number from 0 to 1 in that agent's own random stream."""

    def __init__(self, numbers: "Ints", surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        self._numbers = numbers

    @property
    def best_bid(self) -> "Floats":
        """As each `Agent` would see it, with NaN for none. A link's is for its narrowest class."""
        return self._best("bid")

    @property
    def best_ask(self) -> "Floats":
        return self._best("ask")

    def _best(self, side: str) -> "Floats":
        board = self._surroundings.board
        return board.best_of(self._numbers, side) if board else np.full(len(self._numbers), np.nan)

    @property
    def top_rate(self) -> float:
        """The ceiling of one bandwidth unit."""
        return self._surroundings.top_rate
