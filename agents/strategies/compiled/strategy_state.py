"""What the compiled strategies know and remember, and the base class that wraps one as a `GroupStrategy`."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Flags, Floats, Ints
from ...group import Group, Lots
from ...kernels.kernel import Struct
from ..strategy import GroupStrategy

PRIVATE_COLUMNS = 10
"""How many numbers of its own each agent with a compiled strategy may keep in `StrategyState.private`.

`zip` needs the most: five for its bids and five for its asks.
"""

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
    """Whether each agent's strategy needs its view of the order book (`sight`) filled in before it quotes."""
    private: Floats
    """A row of numbers for each agent, such as params and learnt margins, that only its own strategy uses."""
    streams: Ints
    """The state of each agent's random stream, for `uniform`."""
    ceiling: Floats
    """An array of one number: the session's price ceiling for one bandwidth unit."""
    is_public: Flags
    """An array of one flag: whether any quotes have stood in public in this run."""
    can_requote: Flags
    """An array of one flag: whether the present or last auction lets agents answer the prices that they hear.

    It is false for a sealed auction, and in a run with no auctions, as on the spot market.
    """
    sight: Floats
    """What the agent that is now quoting sees of the order book, as four numbers.

    They are its OWN quote, the best on its side (RIVAL), the price at which it would trade at once (OFFER),
    and the share of the session that is left (TIME_LEFT).
    """
    first_link: int
    """The agent number of the first link. Lower numbers are LSP agents."""
    lot: Ints
    """The bandwidth of a lot in units, by class."""
    value: Floats
    """The true value of one more lot to each agent, laid out as `Quotes.bid`. Each may read only its own."""
    cost: Floats
    """Each agent's true cost of giving up a lot, laid out as `Quotes.ask`. Each may read only its own."""
    link_cost: Floats
    """What a unit in use costs each link, apart from any other use for it. Each may read only its own."""
    slot: Ints
    """Each agent's index in the arrays of true worths, `value` and `cost`.

    A link has an item there for each traffic class, and this is the one for the class with the least
    bandwidth.
    """
    class_index: Ints
    """The index of each LSP agent's traffic class, or for a link, of the class with the least bandwidth."""
    pair: Ints
    """For each agent, the index of the pair of nodes that its link or aggregate joins."""
    listener_start: Ints
    """Where each node pair's learning agents start in `listeners`, with one more item for the end."""
    listeners: Ints
    """The indices of the agents that learn from public quotes and trades, sorted by pair of end nodes."""
    prices: Floats
    """This session's lowest, highest and mean unit price and count of trades, for each pair of nodes.

    The columns are LOW, HIGH, MEAN and TRADES. A pair's row is NaN until it trades.
    """
    last_prices: Floats
    """The last session's lowest, highest and mean unit price and count of trades, for each pair of nodes.

    The columns are those of `prices`. A pair that did not trade has NaN.
    """
    memory_start: Ints
    """Where each node pair's remembered quotes and trades start in `memory`, with one more for the end."""
    memory: Floats
    """The recent quotes and trades that the `gd` strategy remembers, a row each, sorted by pair of nodes."""
    memory_counts: Ints
    """For each node pair, its rows in use in `gd`'s `memory`, and the shouts and trades heard so far.

    A shout is a public quote or a trade.
    """


class CompiledStrategy(GroupStrategy):
    """The base class of a strategy whose prices come from a kernel, which `dispatch.price_of` calls.

    An exchange calls the kernel directly. This class lets rounds and call auctions ask it too. A subclass
    that has its own `quote` is asked in Python everywhere, as any plug-in is.
    """

    listens = False
    """Whether the strategy's agents learn from the quotes and trades between their own two end nodes.

    They do so by `zip_learn`, so only `zip` sets it.
    """
    remembers = 0
    """How many recent quotes and trades at most are kept for each node pair where the strategy has an agent.

    `gd_remember` keeps them.
    """

    def join(
        self, state: StrategyState, numbers: Ints, price_lots: Callable[[Lots], tuple[Floats, Floats]]
    ) -> None:
        """Join a run: store the shared state, its agents' indices and a pricing function."""
        self._state = state
        self._numbers = numbers
        self._price_lots = price_lots

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        """Return the starting values of the numbers that each agent keeps, such as its params.

        The items fill the first columns of `StrategyState.private`. Each is one number for all the agents, or
        an array with one for each. Each call of `draw` gives a random number between 0 and 1 for each agent.
        """
        return []

    def quote(self, lots: Lots, group: Group) -> tuple[Floats, Floats]:
        return self._price_lots(lots)
