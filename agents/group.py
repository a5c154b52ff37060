"""What a `GroupStrategy`, which quotes for many agents at once, may see of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..scenarios.links import Link
from .agent import MarketView, Surroundings

if TYPE_CHECKING:
    from ..scenarios.topology import Flags, Floats, Ints


class Lots(NamedTuple):
    """The lots that a `GroupStrategy` is asked to price, as numpy arrays with an item for each lot.

    In rounds and on an exchange, an LSP agent has one lot, and a link has one for each class, narrowest
    first. In a call auction an LSP agent has a lot for each step.
    """

    agent: "Ints"
    """The agent that each lot belongs to, as its index in the strategy's group of agents."""
    size: "Ints"
    """The bandwidth of each lot, in units."""
    value: "Floats"
    """What buying each lot would truly be worth to its agent."""
    cost: "Floats"
    """What selling each lot would truly lose its agent, or inf if the agent has no such lot to sell."""
    holdings: "Ints"
    """The bandwidth that each lot's agent has, in units. For a link, that is what it has not sold."""


class Group(MarketView):
    """The agents of one `GroupStrategy`, and the market around them, as the strategy sees them.

    The market makes this object and passes it to each of the strategy's methods. An agent's *place* is its
    index in the group's lists and arrays. LSP agents come first, and then links.
    """

    names: list[str]
    """Each agent's name, in group order: a link's id, an aggregate's ``FROM>TO/CLASS``, or a buyer's."""
    ends: list[tuple[str, str]]
    """The source and target nodes of each agent in the group."""
    is_link: "Flags"
    """Whether each agent in the group is a link rather than an LSP agent."""
    capacity: "Ints"
    """The capacity in units of each agent in the group, with 0 for an LSP agent."""
    direction: str
    """How the network's links carry traffic: "shared", "duplex" or "one-way"."""
    links: list[Link]
    """All the network's links, whether or not they are in the group."""
    lots: "Callable[[Ints], Lots]"
    """A function that takes indices of agents in the group, and returns those agents' present `Lots`."""
    random: "Callable[[Ints], Floats]"
    """A function that takes indices of agents in the group, and draws a number between 0 and 1 for each.

    Each number comes from that agent's own random stream. Use no other source, or runs will not repeat.
    """

    _bandwidth_of: Callable[[int], int]
    """A function that gives an agent's bandwidth in units, from its index among all agents."""

    def __init__(self, numbers: "Ints", surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        self._numbers = numbers

    @property
    def free(self) -> "Ints":
        """The bandwidth of each agent in the group that no call is using, in units. See `Agent.free`."""
        busy = self._surroundings.standings.busy
        return np.array([self._bandwidth_of(number) - busy(number) for number in self._numbers.tolist()])

    @property
    def earned(self) -> "Floats":
        """The payoff of each agent in the group since time 0. See `Agent.earned`."""
        earned = self._surroundings.standings.earned
        return np.array([earned(number) for number in self._numbers.tolist()], np.float64)

    @property
    def best_bid(self) -> "Floats":
        """The best public bid for one unit that each agent in the group sees, or NaN for none.

        See `Agent.best_bid`. A link's is for the traffic class with the least bandwidth.
        """
        return self._best("bid")

    @property
    def best_ask(self) -> "Floats":
        """The best public ask for one unit that each agent in the group sees, or NaN for none.

        See `Agent.best_ask`. A link's is for the traffic class with the least bandwidth.
        """
        return self._best("ask")

    def _best(self, side: str) -> "Floats":
        board = self._surroundings.board
        return board.best_of(self._numbers, side) if board else np.full(len(self._numbers), np.nan)

    @property
    def top_rate(self) -> float:
        """The top of the price range for one bandwidth unit: `market.ceiling`, or its default."""
        return self._surroundings.top_rate
