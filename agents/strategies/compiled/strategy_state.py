"""What the compiled strategies know and remember, and the base class that wraps one as a `GroupStrategy`."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Flags, Floats, Ints
from ...group import Group, Lots
from ...kernels.kernel import Struct
from ..strategy import GroupStrategy

PRIVATE_COLUMNS = 10
"""How many numbers each agent may keep in `StrategyState.private`. `zip` needs the most: five a side."""

# The items of `StrategyState.sight`, for one side of one lot. Each is NaN if there is no such thing.
#   OWN        the agent's own standing quote
#   RIVAL      the best quote that stands on the same side, which may be the agent's own
#   OFFER      the price at which the agent would trade at once
#   TIME_LEFT  the share of the session that is left
OWN, RIVAL, OFFER, TIME_LEFT = range(4)
SIGHT_ITEMS = 4

# The columns of `StrategyState.prices`: the lowest, highest and mean unit price, and the number of trades.
LOW, HIGH, MEAN, TRADES = range(4)
PRICE_COLUMNS = 4


class StrategyState(Struct):
    """All that the compiled strategies' kernels read and write, for all agents of a run.

    Agents are numbered as in `Traders`. The agents between the same two nodes make a *pair*, and hear each
    other's shouts.
    """

    code: Ints
    """Which strategy's kernel each agent follows, as a code from `dispatch`, or 0 for none."""
    reads_book: Flags
    """Whether each agent's strategy needs `sight` to be filled in before it is asked."""
    private: Floats
    """A row of numbers for each agent, which only its own strategy reads and writes."""
    streams: Ints
    """The state of each agent's random stream, for `uniform`."""
    ceiling: Floats
    """An array of one number: the session's price ceiling for one bandwidth unit."""
    is_public: Flags
    """An array of one flag: whether any quotes have stood in public in this run."""
    sight: Floats
    """What the agent that is being asked sees of the book, at the indices OWN, RIVAL, OFFER and TIME_LEFT."""
    first_link: int
    """The agent number of the first link. Lower numbers are LSP agents."""
    lot: Ints
    """The bandwidth of a lot in units, by class."""
    value: Floats
    """The true value of one more lot, by slot. Each agent may look only at its own."""
    cost: Floats
    """The true cost of giving up a lot, by slot. Each agent may look only at its own."""
    slot: Ints
    """Each agent's index in `value` and `cost`. A link's is the one for its narrowest class."""
    class_index: Ints
    """The index of the traffic class that each agent's `slot` is for."""
    pair: Ints
    """The index of each agent's pair of nodes."""
    listener_start: Ints
    """Where each pair's agents start in `listeners`, with one more item for the end."""
    listeners: Ints
    """The numbers of the agents whose strategy `listens` to shouts, in the order of their pairs."""
    prices: Floats
    """This session's LOW, HIGH and MEAN unit price and count of TRADES, by pair. NaN until it trades."""
    last_prices: Floats
    """The previous session's LOW, HIGH and MEAN unit price and count of TRADES, by pair. NaN for no trade."""
    memory_start: Ints
    """Where each pair's rows start in `memory`, with one more item for the end."""
    memory: Floats
    """The recent shouts that `gd` remembers, a row for each, in the order of their pairs."""
    memory_counts: Ints
    """For each pair, how many rows of `memory` are in use, and how many shouts and trades `gd` has heard."""


class CompiledStrategy(GroupStrategy):
    """The base class of a strategy whose prices come from a kernel, which `dispatch.price_of` calls.

    An exchange calls the kernel directly. This class lets rounds and call auctions ask it too. A subclass
    that has its own `quote` is asked in Python everywhere, as any plug-in is.
    """

    listens = False
    """Whether each agent learns from the shouts between its two nodes by `zip_learn`. Only `zip` sets it."""
    remembers = 0
    """The most shouts that `gd_remember` keeps for each pair of nodes where the strategy has an agent."""

    def join(
        self, state: StrategyState, numbers: Ints, price_lots: Callable[[Lots], tuple[Floats, Floats]]
    ) -> None:
        """Take the run's state, the numbers of the strategy's agents, and a function that asks its kernel."""
        self._state = state
        self._numbers = numbers
        self._price_lots = price_lots

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        """Return the opening values of the first columns of the agents' rows in `StrategyState.private`.

        Each is one number for all the agents, or an array with one for each. Each call of `draw` gives a
        random number between 0 and 1 for each agent.
        """
        return []

    def quote(self, lots: Lots, group: Group) -> tuple[Floats, Floats]:
        return self._price_lots(lots)
