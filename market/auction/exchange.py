"""Runs one session of an exchange, by keeping its compiled loop in step with the auction's SimPy clock."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import simpy

from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link
from ..state.clock import USERS, ProcessGenerator, wait_until
from ..state.exchange.book import FEE, PURCHASE, SALE
from ..state.exchange.latency import too_many_in_flight
from ..state.exchange.loop import advance, follow_deal, follow_limit, restart, send
from ..state.exchange.loop_state import (
    AGENT,
    CROSSED,
    NOTHING,
    NOTICES,
    NOW,
    ORDERS,
    PLUG_IN_WOKE,
    POSTED,
    PRICE,
    SHOUTS,
)
from ..state.market_state import MarketState
from .deal import Deal
from .matching import public_deal

_FIRST_BURST = 100
"""An exchange's compiled loop first returns to Python after this many events, each an agent waking or its
quotes reaching the book, and then after twice as many each time. It starts low because the loop can switch
from plain Python to machine code only between calls."""
_LONGEST_BURST = 20_000
"""An exchange's compiled loop returns to Python after at most this many events, each an agent waking or its
quotes reaching the book. That is soon enough for Ctrl-C to be felt, and seldom enough to cost next to
nothing."""


class Exchange:
    """One session of a continuous double auction, as `Auction.exchange` returns it.

    Agents wake at random and post quotes in a public book. A quote that meets standing ones trades at once,
    at their prices. The best price trades first, and a tie goes to the earlier quote.

    Example:
        >>> from xfg.market import Mechanism, run
        >>> class ShortExchange(Mechanism):
        ...     def conduct(self, auction):
        ...         exchange = auction.exchange(duration=10, wake=1, latency=0, improve=False)
        ...         yield from exchange.run(unit=1, end=10)
        ...         return "time_up"
        >>> run("triangle", set={"market.mechanism": "ShortExchange"}, plugins=[ShortExchange]).stop
        'time_up'
    """

    def __init__(
        self,
        state: MarketState,
        env: simpy.Environment,
        set_unit: Callable[[int], None],
        trade: Callable[[Deal, Aggregate | Link], simpy.Event],
        horizon: Callable[[], float],
    ) -> None:
        self._state = state
        self._env = env
        self._set_unit = set_unit
        self._trade = trade
        """The function that makes a deal, given the deal and the agent that accepts the others' standing
        quotes. It returns the SimPy event to wait for."""
        self._horizon = horizon
        """The function that gives the time of the next event outside the auction. The exchange's loop runs no
        further than that time in one go."""
        self._loop, self._public_quotes = state.exchange_loop()
        self._agents: list[Aggregate | Link] = [*state.topology.aggregates, *state.topology.links]
        """Every agent, by its number."""
        self._news_time = 0.0
        """The simulated time at which the compiled loop last returned with something for Python to handle,
        such as a deal. SimPy's clock may lag behind it."""
        self._rng: np.random.Generator | None = None
        """The random generator that seeded the draws of which agent wakes to quote and when, or None if those
        draws have yet to be seeded."""

    def open(
        self, duration: float, wake: float, latency: float | Mapping[str, float], improve: bool, fee: float
    ) -> None:
        """Set the session's rules, and show its book to the agents. `Auction.exchange` has done this already.

        Args:
            duration: The length of the session.
            wake: The mean time between one agent's wakings.
            latency: The time that quotes take to reach the book, or such times by agent name. An agent that
                is left out has none.
            improve: Whether a quote is refused unless it beats the best that stands for the same goods.
            fee: What each trade must gain in all, besides any least profit per bandwidth unit.

        Raises:
            InputError: If the latency would keep too many quotes in flight at once.
        """
        state = self._state
        rules = state.scenario.market
        loop = self._loop
        loop.open(duration, wake)
        loop.most_steps[:] = state.workload().most_steps

        if isinstance(latency, Mapping):
            loop.latency[:] = [latency.get(name, 0.0) for _, name in state.traders.names()]
        else:
            loop.latency[:] = latency
        if cause := too_many_in_flight(loop.latency, duration, wake, len(loop.quotes)):
            raise state.scenario.fault(("market", "params", "latency"), cause)

        loop.must_improve[0] = improve
        loop.is_watched[:] = rules.log_quotes or state.traders.has_listeners
        for number in state.turns.team_of:
            loop.is_watched[number] = True
        state.turns.awaits_wakings = True

        # The default least profit is there to end trading, which only sales back could keep up for ever.
        loop.book.margins[PURCHASE] = rules.min_profit or 0.0
        loop.book.margins[SALE] = state.min_profit
        loop.book.margins[FEE] = fee

        state.traders.show(self._public_quotes)
        state.traders.surroundings.session_time = lambda: max(self._news_time, self._env.now)

    def run(self, unit: int, end: float) -> ProcessGenerator:
        """Let the agents trade in one size of lot, starting from an empty book. Use ``yield from``.

        Args:
            unit: The trading unit, as for `Auction.set_unit`.
            end: The time at which to stop, counted from the start of the auction.

        Returns:
            A generator of the SimPy events that the mechanism must wait for.
        """
        state = self._state
        loop = self._loop
        env = self._env
        tape = state.traders.surroundings.tape
        is_logged = state.scenario.market.log_quotes
        turns = state.turns
        self._start_unit(unit)

        burst = _FIRST_BURST
        while True:
            if self._rng is not state.rng:
                self._seed_wakings()
            horizon = self._horizon()
            news = advance(loop, min(end, max(env.now, horizon)), burst)
            time = loop.clock.item(NOW)

            if news == NOTHING:
                burst = min(2 * burst, _LONGEST_BURST)
                tape.posted = loop.counts.item(SHOUTS)
                yield from wait_until(env, min(time, end), USERS)
                if time > end:
                    return
                continue

            # Bringing SimPy up to this time is slow, so it is done only if anything there could tell.
            self._news_time = time
            if is_logged or horizon < math.inf:
                yield from wait_until(env, time, USERS)

            agent = loop.counts.item(AGENT)
            if news == PLUG_IN_WOKE:
                tape.posted = loop.counts.item(SHOUTS)
                if agent in turns.team_of:
                    yield from self._steer(agent)
                state.traders.fill_in_quotes(agent, loop.quotes)
                news = send(loop)
            elif news == POSTED and agent in turns.team_of and self._has_shouted():
                turns.note_use(agent)
            if is_logged and news != NOTHING:
                self._log_notices()

            if news == CROSSED:
                yield from wait_until(env, time, USERS)
                yield self._make_deal()
                continue

            # Plug-ins hear the new quotes, and learners have their turn, which may stop the market here.
            state.traders.announce(loop.counts.item(SHOUTS))
            turns.give_due_turns()
            if state.clock.should_stop():
                yield from wait_until(env, time, USERS)

    def _start_unit(self, unit: int) -> None:
        """Empty the book, and set the agents up to trade lots of a new size."""
        state = self._state
        self._loop.book.clear()
        self._set_unit(unit)
        self._loop.start_unit(
            state.working_capacity(), state.traders.limits.offered, state.traders.limits.step_limits
        )
        state.traders.count_funds()
        self._rng = None

    def _seed_wakings(self) -> None:
        """Seed the draws of which agent wakes to quote and when, and work out all order sizes afresh.

        The seed comes from the mechanism's random stream. This is needed for each new lot size, and again
        when a fork of the market replaces that stream.
        """
        self._rng = self._state.rng
        self._loop.stream[0] = self._rng.integers(2**64, dtype=np.uint64)
        restart(self._loop, float(self._env.now))

    def _steer(self, agent: int) -> ProcessGenerator:
        """Have the learner or policy that controls a newly woken agent choose an action, if it is due to.

        It sees the present book. If the agent chooses its own supply or demand limit, the limit is asked for
        again. Nothing is done for an agent that has no such limit and nothing to trade.
        """
        state = self._state
        loop = self._loop
        has_limit = agent in state.turns.with_limits
        if not (has_limit or loop.counts.item(ORDERS)):
            return

        state.turns.wake(agent)
        if state.clock.should_stop():
            yield from wait_until(self._env, self._news_time, USERS)

        if has_limit and state.traders.ask_limit_again(agent):
            yield from wait_until(self._env, self._news_time, USERS)
            state.record_supply()
            loop.set_limits(state.traders.limits.offered, state.traders.limits.step_limits)
            follow_limit(loop)
        state.turns.note_use(agent)

    def _has_shouted(self) -> bool:
        """Return whether the last agent to act posted a quote, and did not only withdraw."""
        prices = self._loop.notices[: self._loop.counts.item(NOTICES), PRICE]
        return not np.isnan(prices).all()

    def _log_notices(self) -> None:
        """Record each quote that the last agent to act posted or withdrew."""
        loop = self._loop
        for shout in self._public_quotes.shouts(loop.notices, 0, loop.counts.item(NOTICES)):
            price = None if math.isnan(shout.price) else shout.price
            row = [shout.role, shout.name, shout.traffic_class, shout.side, shout.bandwidth, price]
            self._state.record.add("quoted", quotes=[row])

    def _make_deal(self) -> simpy.Event:
        """Make the deal that the loop has found, and return the event to wait for."""
        state = self._state
        loop = self._loop
        state.traders.surroundings.tape.posted = loop.counts.item(SHOUTS)
        deal = public_deal(state, loop.book)

        # A link's quote can reveal a deal that does without that link, if rounding or a fee had hidden it.
        taker = self._agents[loop.counts.item(AGENT)]
        if not (isinstance(taker, Link) and taker.id in deal.route):
            taker = deal.aggregate
        traded = self._trade(deal, taker)

        state.traders.count_funds()
        follow_deal(loop)
        return traded
