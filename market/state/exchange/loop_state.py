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
"""The codes that say why an exchange's compiled loop has returned to Python: there is nothing to handle; an
agent woke whose strategy runs in Python; an agent whose quotes Python follows has changed them; or quotes
allow a deal."""

NOW, NEXT_WAKING, MEAN_GAP, DURATION = range(4)
"""The places in `ExchangeLoop.clock` of the present time, the time at which an agent next wakes, the mean
time between any two agents' wakings, and the length of the session."""

AGENT, ORDERS, NOTICES, SHOUTS, IN_FLIGHT, STORED = range(6)
"""Indices into `ExchangeLoop.counts`. AGENT has the number of the agent that acted last. ORDERS counts the
bids and asks that it could make, and NOTICES those that it posted or withdrew. SHOUTS counts all quotes
announced so far, IN_FLIGHT the messages on their way to the book, and STORED the messages that there is room
for."""

SLOT, SIDE, BANDWIDTH, PRICE = range(4)
"""The columns of the exchange's tables of posted quotes, `ExchangeLoop.notices` and `ExchangeLoop.shouts`:
the quote's index in the book, whether it is a bid or an ask, its bandwidth, and its price for all that
bandwidth."""


class ExchangeLoop(Struct, assignable=("arrivals", "places", "messages")):
    """The state of the exchange's loop: its book, its clock, the agents' orders and the quotes in flight.

    Agents are numbered with the aggregates first and then the links.
    """

    book: PublicBook
    """The public book of the bids and asks that now stand on the exchange."""
    strategy_state: StrategyState
    """The memory of the compiled strategies, and all agents' true values."""
    positions: Positions
    """What each agent holds."""
    clock: Floats
    """The loop's times, at the places NOW, NEXT_WAKING, MEAN_GAP and DURATION."""
    counts: Ints
    """The exchange's running numbers, such as the agent that acted last and how many messages are on their
    way to the book, at the indices AGENT, ORDERS, NOTICES, SHOUTS, IN_FLIGHT and STORED."""
    stream: Ints
    """The state of the random stream that draws who wakes and when, as an array of one element."""

    is_plug_in: Flags
    """Whether each agent's strategy runs in Python, so that the compiled loop must return to get its
    quotes."""
    is_watched: Flags
    """Whether the compiled loop must return to Python when each agent's quotes reach the book, so that they
    can be logged or passed to strategies and learners."""
    latency: Floats
    """The time that each agent's quotes take to reach the book."""
    edition: Ints
    """A count for each agent that rises whenever its quotes lapse, so that those in flight lapse too."""
    must_improve: Flags
    """Whether a quote must beat the best that stands for the same goods, as an array of one element."""
    least_bid: float
    """The price per unit at or below which a bid is too small to post. Such a bid is still posted if the
    bandwidth is truly worth more than this to the bidder."""

    capacity: Ints
    """Each link's capacity in units, or 0 if it is down."""
    offered: Ints
    """The most bandwidth that each link is willing to have sold, in units."""
    step_limits: Ints
    """The most steps of bandwidth that each aggregate is willing to hold."""
    most_steps: Ints
    """The most steps of bandwidth that each aggregate offers to buy or sell in one order."""
    sizes: Ints
    """The bandwidth that each agent would now buy or sell in one order, in units, or 0 if none. It is indexed
    by side (bid or ask) and slot, of which each LSP agent has one, and each link one per traffic class."""

    quotes: Floats
    """The bid and the ask for a lot of the agent that is now quoting, or NaN for no quote. A link has a row
    for each traffic class, and an LSP agent uses only the first row."""
    notices: Floats
    """A row for each quote that the last agent to act posted, or withdrew, which is shown by a NaN price."""
    shouts: Floats
    """A ring buffer of the latest quotes that were posted and led to no trade, and so were announced to all
    agents. Each has a row."""

    arrivals: Floats
    """The times at which the delayed messages that carry agents' quotes will reach the book, as the keys of a
    heap."""
    places: Ints
    """The index in `messages` of each delayed message of quotes, in the order of the heap `arrivals`. The
    indices that are free for new messages follow."""
    messages: Floats
    """The messages that carry agents' quotes to the book after a delay, stored end to end. Each holds its
    sender, the sender's `edition` (count of lapses) when it was sent, and its quotes."""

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
            step_limits=traders.limits.step_limits.copy(),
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
        """Prepare for a new lot size: drop quotes on their way to the book, and set capacities and limits."""
        self.counts[IN_FLIGHT] = 0
        self.counts[STORED] = 0
        self.capacity[:] = capacity
        self.set_limits(offered, step_limits)

    def set_limits(self, offered: Ints, step_limits: Ints) -> None:
        """Set the most bandwidth that each link is willing to sell, and each aggregate to hold.

        `offered` is in units, and `step_limits` is in each aggregate's steps.
        """
        self.offered[:] = offered
        self.step_limits[:] = step_limits
