"""What the compiled strategies know and remember, and the class that wraps one."""

from collections.abc import Callable
from typing import Any

from ....scenarios.topology import Flags, Floats, Ints
from ...group import Group, Lots
from ...kernels.kernel import Struct
from ..strategy import GroupStrategy

STATE = 10
"""How many numbers an agent may keep."""
OWN, RIVAL, OFFER, TIME_LEFT = range(4)
"""For one side of one lot: the agent's standing quote, the best that stands on that side, the price at which
it would trade at once, and the share of the session that is left. Each is NaN if there is none."""
LOW, HIGH, MEAN, DEALS = range(4)


class StrategyState(Struct):
    """Agents are numbered as in `Traders`. Those between the same two nodes make a pair."""

    code: Ints
    """Which kernel each agent follows; 0 for none."""
    reads_book: Flags
    private: Floats
    """A row of STATE numbers for each agent, which only its own strategy touches."""
    streams: Ints
    ceiling: Floats
    """One number: that of a bandwidth unit."""
    is_public: Flags
    """One flag: whether quotes have stood in public in this run."""
    sight: Floats
    """The OWN, RIVAL, OFFER and TIME_LEFT of the agent that is being asked, if it `reads_book`."""
    first_link: int
    lot: Ints
    value: Floats
    cost: Floats
    """These three are the arrays of the agents' true values. Each agent looks only at its own `slot`."""
    slot: Ints
    kind: Ints
    """The class of that slot. A link's is the narrowest."""
    pair: Ints
    listener_start: Ints
    listeners: Ints
    """Pair by pair, the agents whose strategy `listens`."""
    prices: Floats
    """By pair: the LOW, HIGH and MEAN unit price of this session's DEALS; all NaN until there is one."""
    last_prices: Floats
    memory_start: Ints
    memory: Floats
    """Pair by pair, the rows for shouts that its agents' strategy `remembers`."""
    tallies: Ints
    """By pair: three counts that go with those."""


class CompiledStrategy(GroupStrategy):
    """Wraps a kernel that prices one side of one lot, given `Minds`, the agent, the side, its worth and size.

    `dispatch` lists the kernels. A subclass that has its own `quote` is asked in Python, as any plug-in is.
    """

    listens = False
    """Whether each of its agents learns from the shouts between its two nodes."""
    remembers = 0
    """How many of those shouts are to be kept for it."""

    def join(
        self, state: StrategyState, numbers: Ints, price_lots: Callable[[Lots], tuple[Floats, Floats]]
    ) -> None:
        """`numbers` are those of its agents, and `price_lots` asks their kernel."""
        self._state = state
        self._numbers = numbers
        self._price_lots = price_lots

    def first_state(self, draw: Callable[[], Floats]) -> list[Any]:
        """The first columns of its agents' state. `draw` gives a number from 0 to 1 for each agent."""
        return []

    def quote(self, lots: Lots, group: Group) -> tuple[Floats, Floats]:
        return self._price_lots(lots)
