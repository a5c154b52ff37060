"""One session of an exchange: runs its compiled loop in step with the auction's clock."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import simpy

from ...scenarios.scenario import Aggregate, Link
from ..state.clock import USERS, ProcessGenerator, wait_until
from ..state.exchange import loop as kernels
from ..state.exchange.book import FEE, PURCHASE, SALE
from ..state.exchange.latency import too_many_in_flight
from ..state.exchange.loop import (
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
from .matching import deal_in

Agent = Aggregate | Link

_FIRST_BURST, _LONGEST_BURST = 100, 20_000
"""After so many wakings Python gets a turn, to feel Ctrl-C or to move over to machine code. It doubles."""


class Exchange:
    """Agents wake at random and quote, and a quote that meets standing ones trades at their prices.

    `trade` makes a deal for its taker. `horizon` gives the time at which anything outside the auction next
    happens, past which the loop must not run ahead.
    """

    def __init__(
        self,
        state: MarketState,
        env: simpy.Environment,
        set_unit: Callable[[int], None],
        trade: Callable[[Deal, Agent], simpy.Event],
        horizon: Callable[[], float],
    ) -> None:
        self._state = state
        self._env = env
        self._set_unit = set_unit
        self._trade = trade
        self._horizon = horizon
        self._loop, self._sight = state.exchange_loop()
        self._agents: list[Agent] = [*state.topology.aggregates, *state.topology.links]
        self._time = 0.0
        """That of the last waking that Python had a part in."""
        self._rng: np.random.Generator | None = None

    def open(
        self, duration: float, wake: float, latency: float | Mapping[str, float], improve: bool, fee: float
    ) -> None:
        state = self._state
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
        loop.is_watched[:] = state.scenario.market.log_quotes or state.traders.has_listeners
        for number in state.turns.team_of:
            loop.is_watched[number] = True
        state.turns.awaits_wakings = True
        # The default least profit is there to end trading, which only sales back could keep up for ever.
        loop.book.margins[PURCHASE] = state.scenario.market.min_profit or 0.0
        loop.book.margins[SALE] = state.min_profit
        loop.book.margins[FEE] = fee
        state.traders.show(self._sight)
        state.traders.around.now = lambda: max(self._time, self._env.now)

    def run(self, unit: int, end: float) -> ProcessGenerator:
        """Trade in lots of this size until this time, starting from an empty book."""
        state = self._state
        loop = self._loop
        env = self._env
        tape = state.traders.around.tape
        is_logged = state.scenario.market.log_quotes
        turns = state.turns
        loop.book.clear()
        self._set_unit(unit)
        loop.start_unit(state.working_capacity(), state.traders.offered, state.traders.step_limits)
        state.traders.count_funds()
        self._rng = None
        burst = _FIRST_BURST
        while True:
            if self._rng is not state.rng:
                self._take_up_seed()
            horizon = self._horizon()
            news = kernels.advance(loop, min(end, max(env.now, horizon)), burst)
            time = loop.clock.item(NOW)
            if news == NOTHING:
                burst = min(2 * burst, _LONGEST_BURST)
                tape.posted = loop.counts.item(SHOUTS)
                yield from wait_until(env, min(time, end), USERS)
                if time > end:
                    return
                continue
            self._time = time
            # SimPy is brought up to this time only if anything there could tell, as that takes most of it.
            if is_logged or horizon < math.inf:
                yield from wait_until(env, time, USERS)
            agent = loop.counts.item(AGENT)
            if news == PLUG_IN_WOKE:
                tape.posted = loop.counts.item(SHOUTS)
                if agent in turns.team_of:
                    yield from self._steer(agent)
                state.traders.ask_for(agent, loop.quotes)
                news = kernels.send(loop)
            elif news == POSTED and agent in turns.team_of and self._has_shouted():
                turns.note_use(agent)
            if is_logged and news != NOTHING:
                self._log_notices()
            if news == CROSSED:
                yield from wait_until(env, time, USERS)
                yield self._make_deal()
                continue
            state.traders.announce(loop.counts.item(SHOUTS))
            turns.rest()
            if state.clock.is_awaited():
                yield from wait_until(env, time, USERS)

    def _steer(self, agent: int) -> ProcessGenerator:
        """A steered agent has woken. Its team decides now, with the book as it is about to quote into it."""
        state = self._state
        loop = self._loop
        has_limit = agent in state.turns.with_limits
        if not (has_limit or loop.counts.item(ORDERS)):
            return
        state.turns.wake(agent)
        if state.clock.is_awaited():
            yield from wait_until(self._env, self._time, USERS)
        if has_limit and state.traders.ask_limit_again(agent):
            yield from wait_until(self._env, self._time, USERS)
            state.record_supply()
            loop.set_limits(state.traders.offered, state.traders.step_limits)
            kernels.follow_limit(loop)
        state.turns.note_use(agent)

    def _has_shouted(self) -> bool:
        """Whether the last agent to act posted a quote, and did not only withdraw."""
        return not np.isnan(self._loop.notices[: self._loop.counts.item(NOTICES), PRICE]).all()

    def _take_up_seed(self) -> None:
        """A fork's new seed comes with a new generator, and has all agents work out their values again."""
        self._rng = self._state.rng
        self._loop.stream[0] = self._rng.integers(2**64, dtype=np.uint64)
        kernels.restart(self._loop, float(self._env.now))

    def _log_notices(self) -> None:
        loop = self._loop
        for shout in self._sight.shouts(loop.notices, 0, loop.counts.item(NOTICES)):
            price = None if math.isnan(shout.price) else shout.price
            row = [shout.role, shout.name, shout.traffic_class, shout.side, shout.bandwidth, price]
            self._state.record.add("quoted", quotes=[row])

    def _make_deal(self) -> simpy.Event:
        state = self._state
        loop = self._loop
        state.traders.around.tape.posted = loop.counts.item(SHOUTS)
        deal = deal_in(state, loop.book)
        taker = self._agents[loop.counts.item(AGENT)]
        # A link's quote can reveal a deal that does without it, if rounding or a fee had hidden that.
        made = self._trade(
            deal, taker if isinstance(taker, Link) and taker.id in deal.route else deal.aggregate
        )
        state.traders.count_funds()
        kernels.follow_deal(loop)
        return made
