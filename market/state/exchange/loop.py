"""Runs the exchange's loop: agents wake at random, the compiled strategies quote, and quotes reach the book.

Nothing enters the ledger between trades. So the loop returns to Python only when quotes cross, when a plug-in
must be asked or told, or when its time is up. `posting.py` has the rules for a quote that reaches the book.

The inner kernels take the loop's book and strategy state as arguments, which are so read only once.
"""

import math

import numpy as np

from ....agents.arithmetic.random_streams import uniform
from ....agents.kernels.kernel import kernel, with_room
from ....agents.quotes import ASK, BID
from ....agents.strategies.compiled.dispatch import price_of
from ....agents.strategies.compiled.strategy_state import StrategyState
from ...solvers.routing.heap import sift_down, sift_up
from .book import DEAL_AGGREGATE, DEAL_HOPS, PublicBook, agent_at, slots_of, withdraw, withdraw_all
from .loop_state import (
    AGENT,
    DURATION,
    IN_FLIGHT,
    MEAN_GAP,
    NEXT_WAKING,
    NOTHING,
    NOW,
    ORDERS,
    PLUG_IN_WOKE,
    STORED,
    ExchangeLoop,
)
from .orders import size_link_orders, size_lsp_orders
from .posting import post
from .public_quotes import fill_sight

_SENDER, _EDITION, _FIRST_QUOTE = range(3)
"""The offsets within a message that carries an agent's quotes to the book after a delay.

The message holds the sender's number, the version number of its quotes when it sent them, and then the
quotes. They are void if that version number has changed when they arrive.
"""

_BUDGET_SLACK = 1 + 1e-13
"""A standing bid may exceed its owner's funds by this factor, which covers the rounding in its price."""


@kernel
def advance(loop: ExchangeLoop, until: float, burst: int) -> int:
    """Run an exchange's compiled loop until Python must step in, and return a code that says why.

    The code is PLUG_IN_WOKE, POSTED or CROSSED. It is NOTHING if the next event comes after the time `until`,
    or if `burst` wakings and arrivals have passed. The loop's clock then has at NOW the time at which to go
    on.
    """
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
            still_stands = _receive(loop)
            news = post(loop, book, strategy_state) if still_stands else NOTHING
        else:
            agent = int(uniform(loop.stream, 0) * len(loop.latency))
            counts[AGENT] = agent
            _draw_next_waking(loop)
            _ask_for_quotes(loop, book, strategy_state)
            if loop.is_plug_in[agent]:
                return PLUG_IN_WOKE
            news = _send(loop, book, strategy_state)
        if news != NOTHING:
            return news
    return NOTHING


@kernel
def _draw_next_waking(loop: ExchangeLoop) -> None:
    """Draw the time at which the next agent wakes.

    Agents wake independently and without memory, so their wakings together are one Poisson process.
    """
    loop.clock[NEXT_WAKING] = loop.clock[NOW] - loop.clock[MEAN_GAP] * math.log(uniform(loop.stream, 0))


@kernel
def _ask_for_quotes(loop: ExchangeLoop, book: PublicBook, strategy_state: StrategyState) -> None:
    """Fill `loop.quotes` with the bids and asks of the agent that has woken, or NaN where it cannot trade.

    For a plug-in, the true worths are left there instead, for Python to turn into prices.
    """
    agent = loop.counts[AGENT]
    first_slot, slots = slots_of(book, agent)
    loop.counts[ORDERS] = 0
    for slot in range(first_slot, first_slot + slots):
        for side in (BID, ASK):
            if not loop.sizes[side, slot]:
                loop.quotes[slot - first_slot, side] = np.nan
                continue
            loop.counts[ORDERS] += 1
            worth = strategy_state.cost[slot] if side == ASK else strategy_state.value[slot]
            if loop.is_plug_in[agent]:
                loop.quotes[slot - first_slot, side] = worth
                continue
            if strategy_state.reads_book[agent]:
                time_left = 1 - loop.clock[NOW] / loop.clock[DURATION]
                fill_sight(book, slot, side, time_left, strategy_state.sight)
            lot = book.lot[book.class_of[slot]]
            loop.quotes[slot - first_slot, side] = price_of(strategy_state, agent, side == ASK, worth, lot)


@kernel
def send(loop: ExchangeLoop) -> int:
    """Send to the book the quotes that a plug-in strategy has written into `loop.quotes`.

    Return CROSSED if they allow a deal, POSTED if Python must be told of them, and otherwise NOTHING.
    """
    return _send(loop, loop.book, loop.strategy_state)


@kernel
def _send(loop: ExchangeLoop, book: PublicBook, strategy_state: StrategyState) -> int:
    """Post the quotes of the agent that has woken, or queue them to arrive later if it has a latency.

    Return CROSSED if they allow a deal, POSTED if Python must be told of them, and otherwise NOTHING. Quotes
    that would arrive after the session are dropped.
    """
    counts = loop.counts
    agent = counts[AGENT]
    if loop.latency[agent] == 0:
        return post(loop, book, strategy_state)
    arrival = loop.clock[NOW] + loop.latency[agent]
    if arrival > loop.clock[DURATION]:
        return NOTHING

    message_size = _FIRST_QUOTE + loop.quotes.size
    if counts[IN_FLIGHT] == counts[STORED]:  # No place is free, so make one more.
        counts[STORED] += 1
        loop.arrivals = with_room(loop.arrivals, counts[STORED])
        loop.places = with_room(loop.places, counts[STORED])
        loop.messages = with_room(loop.messages, counts[STORED] * message_size)
        loop.places[counts[IN_FLIGHT]] = counts[IN_FLIGHT]

    place = loop.places[counts[IN_FLIGHT]]
    start = place * message_size
    messages = loop.messages
    messages[start + _SENDER] = agent
    messages[start + _EDITION] = loop.edition[agent]
    for item in range(loop.quotes.size):
        messages[start + _FIRST_QUOTE + item] = loop.quotes[item // 2, item % 2]
    sift_up(loop.arrivals, loop.places, counts[IN_FLIGHT], arrival, place)
    counts[IN_FLIGHT] += 1
    return NOTHING


@kernel
def _receive(loop: ExchangeLoop) -> bool:
    """Load the next delayed quotes to reach the book into `loop.quotes`, and note their sender as acting.

    Return False if the message's quotes have lapsed on the way.
    """
    counts = loop.counts
    messages = loop.messages
    place = loop.places[0]
    counts[IN_FLIGHT] -= 1
    sift_down(loop.arrivals, loop.places, counts[IN_FLIGHT])
    loop.places[counts[IN_FLIGHT]] = place  # The place is free again.

    start = place * (_FIRST_QUOTE + loop.quotes.size)
    counts[AGENT] = int(messages[start + _SENDER])
    for item in range(loop.quotes.size):
        loop.quotes[item // 2, item % 2] = messages[start + _FIRST_QUOTE + item]
    return messages[start + _EDITION] == loop.edition[counts[AGENT]]


@kernel
def _size_orders(loop: ExchangeLoop, agent: int) -> None:
    """Work out how much an agent would now buy and sell, and what that is truly worth to it."""
    positions = loop.positions
    if agent < loop.book.first_link:
        size_lsp_orders(positions, agent, loop.most_steps[agent], loop.step_limits[agent], loop.sizes)
        return

    # A link that is down has no spare, and has sold nothing that it could buy back.
    link = agent - loop.book.first_link
    sold = loop.capacity[link] - positions.spare[link] if loop.capacity[link] else 0
    unsold = max(0, loop.offered[link] - sold)
    size_link_orders(positions, link, sold, unsold, loop.sizes)


@kernel
def restart(loop: ExchangeLoop, now: float) -> None:
    """Set an exchange's clock to `now`, draw when an agent next wakes, and recompute all order sizes."""
    loop.clock[NOW] = now
    _draw_next_waking(loop)
    for agent in range(len(loop.latency)):
        _size_orders(loop, agent)


@kernel
def follow_limit(loop: ExchangeLoop) -> None:
    """Size the acting agent's orders again after its supply or demand limit has changed, and ask it again.

    If its orders have shrunk, its earlier quotes lapse.
    """
    book = loop.book
    agent = loop.counts[AGENT]
    first_slot, slots = slots_of(book, agent)
    size_before = loop.sizes[:, first_slot : first_slot + slots].sum()
    _size_orders(loop, agent)
    size_after = loop.sizes[:, first_slot : first_slot + slots].sum()
    if size_after < size_before:
        loop.edition[agent] += 1
        if loop.latency[agent] > 0 or loop.must_improve[0]:  # Otherwise its new quotes replace them at once.
            withdraw_all(book, agent)
    _ask_for_quotes(loop, book, loop.strategy_state)


@kernel
def follow_deal(loop: ExchangeLoop) -> None:
    """After a trade, size its parties' orders again, and withdraw the bids that budgets no longer cover."""
    book = loop.book
    _size_orders(loop, book.deal[DEAL_AGGREGATE])
    for hop in range(book.deal[DEAL_HOPS]):
        _size_orders(loop, book.first_link + book.deal_links[hop])

    if len(book.funds) == 0:
        return
    for slot in range(len(book.class_of)):
        payer = book.payer[agent_at(book, slot)]
        owed = book.price[BID, slot] * (book.depth[BID, slot] / book.lot[book.class_of[slot]])
        if payer >= 0 and owed > book.funds[payer] * _BUDGET_SLACK:
            withdraw(book, slot, BID)
