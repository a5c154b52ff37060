"""The exchange's loop: agents wake, the compiled ones quote, and quotes reach the book.

Nothing enters the ledger between trades, so it returns to Python only when that has something to do.
"""

import math
from typing import Self

import numpy as np

from ....agents.arithmetic.random_streams import uniform
from ....agents.holdings.positions import Positions
from ....agents.kernels.kernel import Struct, kernel, with_room
from ....agents.owner import afforded
from ....agents.quotes import ASK, BID
from ....agents.strategies.compiled.dispatch import hear_quote, hear_refusal, price_of
from ....agents.strategies.compiled.strategy_state import StrategyState
from ....agents.tape import RECENT
from ....agents.traders import Traders
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.routing.heap import sift_down, sift_up
from .book import AGGREGATE as TRADER
from .book import HOPS, KIND, NO_DEAL, Book, agent_at, put, rank_of, rival_of, slots_of, take_down, withdraw
from .deals import consider
from .orders import size_link_orders, size_lsp_orders
from .sight import look

NOTHING, PLUG_IN_WOKE, POSTED, CROSSED = range(4)
"""What the loop returns for."""
NOW, NEXT_WAKING, MEAN_GAP, DURATION = range(4)
AGENT, ORDERS, NOTICES, SHOUTS, IN_FLIGHT, STORED = range(6)
SLOT, SIDE, BANDWIDTH, PRICE = range(4)
_SENDER, _EDITION, _QUOTES = range(3)
"""The parts of a message in flight."""


class Loop(Struct, growing=("arrivals", "places", "messages")):
    book: Book
    strategy_state: StrategyState
    positions: Positions
    clock: Floats
    """NOW, the time of the NEXT_WAKING, the MEAN_GAP between anyone's wakings, and the session's DURATION."""
    counts: Ints
    """The last AGENT to act, its ORDERS and NOTICES; all SHOUTS; messages IN_FLIGHT, and the most STORED."""
    stream: Ints
    is_plug_in: Flags
    is_watched: Flags
    """By agent: whether Python is told of each quote that it posts."""
    latency: Floats
    edition: Ints
    """By agent. It counts up whenever its quotes lapse, also those that are still on their way."""
    must_improve: Flags
    """One flag: whether a quote must beat the best."""
    least_bid: float
    """A unit that is worth no more than this, and is bid no more, is not bid for."""
    capacity: Ints
    offered: Ints
    step_limits: Ints
    """By aggregate: the most that it is willing to hold."""
    most_steps: Ints
    """By aggregate: the largest order that it makes."""
    sizes: Ints
    """By side and slot: the bandwidth of its order."""
    quotes: Floats
    """By class and side: those of the AGENT, with NaN for none."""
    notices: Floats
    """The SLOT, SIDE, BANDWIDTH and PRICE of each quote that it posted, or with NaN withdrew."""
    shouts: Floats
    """The same for the latest quotes that found no taker, in a ring."""
    arrivals: Floats
    places: Ints
    """A heap of the messages in flight: when each arrives, and its place. After it come the free places."""
    messages: Floats

    @classmethod
    def among(cls, traders: Traders, least_bid: float) -> Self:
        holdings = traders.holdings
        classes = len(traders.holdings.lots)
        is_plug_in = traders.plug_ins()
        links = len(traders.topology.links)
        return cls.of(
            book=Book.over(holdings, holdings.curves.step, *traders.budgets),
            strategy_state=traders.population.state,
            positions=holdings.positions,
            clock=np.zeros(DURATION + 1),
            counts=np.zeros(STORED + 1, np.int64),
            stream=np.zeros(1, np.uint64),
            is_plug_in=is_plug_in,
            is_watched=np.zeros(len(is_plug_in), np.bool_),
            latency=np.zeros(len(is_plug_in)),
            edition=np.zeros(len(is_plug_in), np.int64),
            must_improve=np.zeros(1, np.bool_),
            least_bid=least_bid,
            capacity=np.zeros(links, np.int64),
            offered=np.zeros(links, np.int64),
            step_limits=traders.step_limits.copy(),
            most_steps=np.ones(traders.first_link, np.int64),
            sizes=np.zeros((2, len(holdings.quotes.bid)), np.int64),
            quotes=np.zeros((classes, 2)),
            notices=np.zeros((2 * classes, PRICE + 1)),
            # Python hears one agent's quotes in turn, and may look back from the first of them.
            shouts=np.zeros((RECENT + 2 * classes, PRICE + 1)),
            arrivals=np.zeros(1),
            places=np.zeros(1, np.int64),
            messages=np.zeros(1),
        )

    def open(self, duration: float, wake: float) -> None:
        self.clock[DURATION] = duration
        self.clock[MEAN_GAP] = wake / len(self.latency)

    def start_unit(self, capacity: Ints, offered: Ints, step_limits: Ints) -> None:
        """The quotes that are in flight lapse."""
        self.counts[IN_FLIGHT] = self.counts[STORED] = 0
        self.capacity[:] = capacity
        self.set_limits(offered, step_limits)

    def set_limits(self, offered: Ints, step_limits: Ints) -> None:
        self.offered[:] = offered
        self.step_limits[:] = step_limits


@kernel
def advance(loop: Loop, until: float, burst: int) -> int:
    """Run up to a time, for at most a `burst` of wakings. With NOTHING to report, NOW is when to go on."""
    book = loop.book
    strategy_state = loop.strategy_state
    clock = loop.clock
    counts = loop.counts
    for _ in range(burst):
        is_arrival = counts[IN_FLIGHT] > 0 and loop.arrivals[0] <= clock[NEXT_WAKING]
        clock[NOW] = loop.arrivals[0] if is_arrival else clock[NEXT_WAKING]
        if clock[NOW] > until:
            break
        if is_arrival:
            news = _post(loop, book, strategy_state) if _receive(loop) else NOTHING
        else:
            agent = counts[AGENT] = int(uniform(loop.stream, 0) * len(loop.latency))
            _draw_next_waking(loop)
            _ask(loop, book, strategy_state)
            if loop.is_plug_in[agent]:
                return PLUG_IN_WOKE
            news = _send(loop, book, strategy_state)
        if news != NOTHING:
            return news
    return NOTHING


@kernel
def _draw_next_waking(loop: Loop) -> None:
    """Agents wake independently and without memory, so their wakings together are one Poisson process."""
    loop.clock[NEXT_WAKING] = loop.clock[NOW] - loop.clock[MEAN_GAP] * math.log(uniform(loop.stream, 0))


@kernel
def _ask(loop: Loop, book: Book, strategy_state: StrategyState) -> None:
    """The agent quotes on each side where it has an order. A plug-in's true worths are left for Python."""
    agent = loop.counts[AGENT]
    first, count = slots_of(book, agent)
    loop.counts[ORDERS] = 0
    for slot in range(first, first + count):
        for side in (BID, ASK):
            price = np.nan
            if loop.sizes[side, slot]:
                loop.counts[ORDERS] += 1
                price = strategy_state.cost[slot] if side == ASK else strategy_state.value[slot]
                if not loop.is_plug_in[agent]:
                    if strategy_state.reads_book[agent]:
                        look(
                            book, slot, side, 1 - loop.clock[NOW] / loop.clock[DURATION], strategy_state.sight
                        )
                    price = price_of(strategy_state, agent, side == ASK, price, book.lot[book.kind[slot]])
            loop.quotes[slot - first, side] = price


@kernel
def send(loop: Loop) -> int:
    """Send the quotes that a plug-in gave."""
    return _send(loop, loop.book, loop.strategy_state)


@kernel
def _send(loop: Loop, book: Book, strategy_state: StrategyState) -> int:
    agent = loop.counts[AGENT]
    counts = loop.counts
    if loop.latency[agent] == 0:
        return _post(loop, book, strategy_state)
    arrival = loop.clock[NOW] + loop.latency[agent]
    width = _QUOTES + loop.quotes.size
    if arrival > loop.clock[DURATION]:
        return NOTHING
    if counts[IN_FLIGHT] == counts[STORED]:
        counts[STORED] += 1
        loop.arrivals = with_room(loop.arrivals, counts[STORED])
        loop.places = with_room(loop.places, counts[STORED])
        loop.messages = with_room(loop.messages, counts[STORED] * width)
        loop.places[counts[IN_FLIGHT]] = counts[IN_FLIGHT]
    place = loop.places[counts[IN_FLIGHT]]
    messages = loop.messages
    messages[place * width + _SENDER] = agent
    messages[place * width + _EDITION] = loop.edition[agent]
    for item in range(loop.quotes.size):
        messages[place * width + _QUOTES + item] = loop.quotes[item // 2, item % 2]
    sift_up(loop.arrivals, loop.places, counts[IN_FLIGHT], arrival, place)
    counts[IN_FLIGHT] += 1
    return NOTHING


@kernel
def _receive(loop: Loop) -> bool:
    """Take the first message in flight. False if its quotes have lapsed on the way."""
    counts = loop.counts
    messages = loop.messages
    place = loop.places[0]
    start = place * (_QUOTES + loop.quotes.size)
    counts[IN_FLIGHT] -= 1
    sift_down(loop.arrivals, loop.places, counts[IN_FLIGHT])
    loop.places[counts[IN_FLIGHT]] = place
    counts[AGENT] = int(messages[start + _SENDER])
    for item in range(loop.quotes.size):
        loop.quotes[item // 2, item % 2] = messages[start + _QUOTES + item]
    return messages[start + _EDITION] == loop.edition[counts[AGENT]]


@kernel
def _post(loop: Loop, book: Book, strategy_state: StrategyState) -> int:
    """All the agent's quotes reach the book. If they allow no deal they are heard.

    If they do, the quotes of those in the best one lapse.
    """
    agent = loop.counts[AGENT]
    counts = loop.counts
    notices = loop.notices
    first, count = slots_of(book, agent)
    counts[NOTICES] = 0
    book.deal[KIND] = NO_DEAL
    for slot in range(first, first + count):
        lot = book.lot[book.kind[slot]]
        for side in (BID, ASK):
            price = loop.quotes[slot - first, side]
            size = loop.sizes[side, slot]
            if side == BID and price == price:
                price, size = _standing_bid(loop, book, strategy_state, slot, price, size)
            if price != price:
                if book.rank[side, slot] < np.inf:
                    withdraw(book, slot, side)
                    _note(loop, slot, side, lot, price)
                continue
            rival = rival_of(book, slot, side) if loop.must_improve[0] else -1
            if rival >= 0 and rank_of(book, slot, side, price) >= book.rank[side, rival]:
                hear_refusal(strategy_state, agent, side == ASK, book.price[side, rival] / lot)
                continue
            _note(loop, slot, side, size, price * (size / lot))
            if put(book, slot, side, price, size):
                consider(book, slot, side)
    if book.deal[KIND] != NO_DEAL:
        for hop in range(-1, book.deal[HOPS]):
            take_down(book, _party(book, hop))
            loop.edition[_party(book, hop)] += 1
        return CROSSED
    for row in range(counts[NOTICES]):
        if notices[row, PRICE] == notices[row, PRICE]:
            place = counts[SHOUTS] % len(loop.shouts)
            for column in range(PRICE + 1):
                loop.shouts[place, column] = notices[row, column]
            counts[SHOUTS] += 1
            hear_quote(
                strategy_state,
                agent,
                notices[row, SIDE] == ASK,
                notices[row, PRICE] / notices[row, BANDWIDTH],
            )
    return POSTED if loop.is_watched[agent] and counts[NOTICES] else NOTHING


@kernel
def _party(book: Book, hop: int) -> int:
    """The deal's link at this hop, or with -1 its LSP agent."""
    return book.deal[TRADER] if hop < 0 else book.first_link + book.route[hop]


@kernel
def _standing_bid(
    loop: Loop, book: Book, strategy_state: StrategyState, slot: int, price: float, size: int
) -> tuple[float, int]:
    """The price and bandwidth of a bid, within its owner's budget. NaN if it is a bid for nothing."""
    kind = book.kind[slot]
    payer = book.payer[loop.counts[AGENT]]
    lot = book.lot[kind]
    step = book.least_fill[kind]
    if max(price, strategy_state.value[slot]) <= loop.least_bid * lot:
        return np.nan, size
    if payer < 0 or price * (size / lot) <= book.funds[payer]:
        return price, size
    size = max(1, int(book.funds[payer] / (price * (step / lot)))) * step
    price = afforded(price * (size / lot), book.funds[payer], 1) * (lot / size)
    return (price if price > loop.least_bid * lot else np.nan), size


@kernel
def _note(loop: Loop, slot: int, side: int, bandwidth: int, price: float) -> None:
    row = loop.counts[NOTICES]
    loop.notices[row, SLOT] = slot
    loop.notices[row, SIDE] = side
    loop.notices[row, BANDWIDTH] = bandwidth
    loop.notices[row, PRICE] = price
    loop.counts[NOTICES] += 1


@kernel
def _size_orders(loop: Loop, agent: int) -> None:
    positions = loop.positions
    link = agent - loop.book.first_link
    if link < 0:
        size_lsp_orders(positions, agent, loop.most_steps[agent], loop.step_limits[agent], loop.sizes)
        return
    # A link that is down has no spare, and has sold nothing that it could buy back.
    sold = loop.capacity[link] - positions.spare[link] if loop.capacity[link] else 0
    size_link_orders(positions, link, sold, max(0, loop.offered[link] - sold), loop.sizes)


@kernel
def restart(loop: Loop, now: float) -> None:
    """Take up a new stream of wakings, and all agents' present values."""
    loop.clock[NOW] = now
    _draw_next_waking(loop)
    for agent in range(len(loop.latency)):
        _size_orders(loop, agent)


@kernel
def follow_limit(loop: Loop) -> None:
    """The agent that has just woken has another limit. Its earlier quotes lapse if it has a smaller order."""
    book = loop.book
    agent = loop.counts[AGENT]
    first, count = slots_of(book, agent)
    before = loop.sizes[:, first : first + count].sum()
    _size_orders(loop, agent)
    if loop.sizes[:, first : first + count].sum() < before:
        loop.edition[agent] += 1
        if loop.latency[agent] > 0 or loop.must_improve[0]:  # Otherwise its new quotes replace them at once.
            take_down(book, agent)
    _ask(loop, book, loop.strategy_state)


@kernel
def follow_deal(loop: Loop) -> None:
    """Those who traded have other orders, and any bids that a budget no longer covers lapse."""
    book = loop.book
    for hop in range(-1, book.deal[HOPS]):
        _size_orders(loop, _party(book, hop))
    for slot in range(len(book.kind) if len(book.funds) else 0):
        payer = book.payer[agent_at(book, slot)]
        owed = book.price[BID, slot] * (book.depth[BID, slot] / book.lot[book.kind[slot]])
        if payer >= 0 and owed > book.funds[payer] * (1 + 1e-13):
            withdraw(book, slot, BID)
