"""Holds the arrays that the exchange's loop works on, and names the places in them."""

from typing import Self

import numpy as np

from ....agents.holdings.positions import Positions
from ....agents.kernels.kernel import Struct
from ....agents.strategies.compiled.strategy_state import StrategyState
from ....agents.tape import RECENT
from ....agents.traders import Traders
from ....scenarios.topology import Flags, Floats, Ints
from .book import PublicBook

NOTHING, PLUG_IN_WOKE, POSTED, CROSSED = range(4)
"""The news with which the exchange's loop returns to Python: none; an agent woke that only Python can ask; a
watched agent changed its quotes; or quotes allow a deal."""

NOW, NEXT_WAKING, MEAN_GAP, DURATION = range(4)
"""The places in `ExchangeLoop.clock` of the present time, the time at which an agent next wakes, the mean
time between any two agents' wakings, and the length of the session."""

AGENT, ORDERS, NOTICES, SHOUTS, IN_FLIGHT, STORED = range(6)
"""The places in `ExchangeLoop.counts` of the number of the agent that acted last, and of how many there are
of its orders, its notices, all shouts so far, the messages in flight, and the places made for messages."""

SLOT, SIDE, BANDWIDTH, PRICE = range(4)
"""The columns of `ExchangeLoop.notices` and `ExchangeLoop.shouts`. The price is for the whole bandwidth."""


class ExchangeLoop(Struct, assignable=("arrivals", "places", "messages")):
    """The state of the exchange's loop: its book, its clock, the agents' orders and the quotes in flight.

    Agents are numbered with the aggregates first and then the links.
    """

    book: PublicBook
    """The quotes that stand."""
    strategy_state: StrategyState
    """The memory of the compiled strategies, and all agents' true values."""
    positions: Positions
    """What each agent holds."""
    clock: Floats
    """The loop's times, at the places NOW, NEXT_WAKING, MEAN_GAP and DURATION."""
    counts: Ints
    """The loop's counters, at the places AGENT, ORDERS, NOTICES, SHOUTS, IN_FLIGHT and STORED."""
    stream: Ints
    """The state of the random stream that draws who wakes and when, as an array of one element."""

    is_plug_in: Flags
    """Whether each agent's quotes can only be had from Python."""
    is_watched: Flags
    """Whether Python must be told of each agent's quotes as they reach the book."""
    latency: Floats
    """The time that each agent's quotes take to reach the book."""
    edition: Ints
    """A count for each agent that rises whenever its quotes lapse, so that those in flight lapse too."""
    must_improve: Flags
    """Whether a quote must beat the best that stands for the same goods, as an array of one element."""
    least_bid: float
    """The price per unit up to which a bid is dropped, unless the bandwidth is truly worth more."""

    capacity: Ints
    """Each link's capacity in units, or 0 if it is down."""
    offered: Ints
    """The most bandwidth that each link is willing to have sold, in units."""
    step_limits: Ints
    """The most steps that each aggregate is willing to hold."""
    most_steps: Ints
    """The most steps in one order of each aggregate."""
    sizes: Ints
    """The bandwidth of each order in units, by side and slot. It is 0 where there is nothing to trade."""

    quotes: Floats
    """The prices for a lot of the agent that is acting, by side in a row for each of its slots. NaN is for no
    quote."""
    notices: Floats
    """A row for each quote that the last agent to act posted, or withdrew, which is shown by a NaN price."""
    shouts: Floats
    """A row for each of the latest quotes that found no taker, in a ring buffer."""

    arrivals: Floats
    """The arrival times of the messages in flight, as the keys of a heap."""
    places: Ints
    """The place in `messages` of each message in the heap of arrivals, followed by the free places."""
    messages: Floats
    """The messages in flight, end to end. Each holds its sender, the sender's edition, and its quotes."""

    @classmethod
    def among(cls, traders: Traders, least_bid: float) -> Self:
        """Return a loop for the given agents, with an empty book."""
        holdings = traders.holdings
        is_plug_in = traders.is_asked_in_python()
        agents = len(is_plug_in)
        classes = len(holdings.lots)
        links = len(traders.topology.links)
        most_notices = 2 * classes  # A link has a bid and an ask for each class.
        return cls.of(
            book=PublicBook.over(holdings, holdings.curves.step, *traders.budgets),
            strategy_state=traders.population.state,
            positions=holdings.positions,
            clock=np.zeros(DURATION + 1),
            counts=np.zeros(STORED + 1, np.int64),
            stream=np.zeros(1, np.uint64),
            is_plug_in=is_plug_in,
            is_watched=np.zeros(agents, np.bool_),
            latency=np.zeros(agents),
            edition=np.zeros(agents, np.int64),
            must_improve=np.zeros(1, np.bool_),
            least_bid=least_bid,
            capacity=np.zeros(links, np.int64),
            offered=np.zeros(links, np.int64),
            step_limits=traders.step_limits.copy(),
            most_steps=np.ones(traders.first_link, np.int64),
            sizes=np.zeros((2, len(holdings.quotes.bid)), np.int64),
            quotes=np.zeros((classes, 2)),
            notices=np.zeros((most_notices, PRICE + 1)),
            # Python hears one agent's quotes in turn, and may look back from the first of them.
            shouts=np.zeros((RECENT + most_notices, PRICE + 1)),
            arrivals=np.zeros(1),
            places=np.zeros(1, np.int64),
            messages=np.zeros(1),
        )

    def open(self, duration: float, wake: float) -> None:
        """Set a session's length, and the mean time between one agent's wakings."""
        self.clock[DURATION] = duration
        self.clock[MEAN_GAP] = wake / len(self.latency)

    def start_unit(self, capacity: Ints, offered: Ints, step_limits: Ints) -> None:
        """Prepare for a new trading unit: drop the quotes in flight, and take up capacities and limits."""
        self.counts[IN_FLIGHT] = 0
        self.counts[STORED] = 0
        self.capacity[:] = capacity
        self.set_limits(offered, step_limits)

    def set_limits(self, offered: Ints, step_limits: Ints) -> None:
        """Take up the most that each link will have sold, and the most steps that each aggregate holds."""
        self.offered[:] = offered
        self.step_limits[:] = step_limits
