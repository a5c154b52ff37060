"""The auctioneer: holds each auction, in step with the market's clock."""

import inspect
import math
import traceback
from functools import partial
from typing import Any

import numpy as np

from ...agents.faults import AgentError, blame
from ...agents.params import between
from ...agents.quotes import mark
from ...scenarios.errors import InputError
from ...scenarios.topology import Floats, ints
from ..auction.auction import Auction
from ..auction.corrections import Corrections
from ..auction.plan import InvalidPlan
from ..mechanisms.mechanism import Mechanism, has_plan, is_sealed
from ..state.clock import AUCTION, ProcessGenerator, Turn, wait_until
from ..state.market_state import MarketState
from .session_totals import SessionTotals

_UNMEASURED = 16
"""So many sessions may await their bound, which is searched for meanwhile. Each keeps its own arrays."""


class Auctioneer:
    """`pace` is the market time that one unit of an auction's time takes: 1, or 0 in a live run."""

    def __init__(self, state: MarketState, mechanism: Mechanism, pace: int) -> None:
        self.state = state
        self.mechanism = mechanism
        self.pace = pace
        self.held = 0
        """How many auctions have ended."""
        self.history: list[dict[str, Any]] = []
        """How each session ended. `complete_history` adds the figures that need its bound."""
        self._unmeasured: list[tuple[dict[str, Any], SessionTotals]] = []
        self.corrections = Corrections()
        self.latest: Auction | None = None

    def sessions(self) -> ProcessGenerator:
        """Hold each of the scenario's sessions from its starting allocation. Agents keep their memory."""
        state = self.state
        rules = self.state.scenario.market
        ledger = self.state.ledger
        for session in range(1, rules.sessions + 1):
            rounds = ledger.rounds
            if session > 1:
                state.open_session(session)
            if rules.start:
                values = ledger.appraise(state.revenue_at_own_loads(), rules.start)
                state.record.add(
                    "start", lsps=rules.start, values=values, revenue=state.revenue_with(rules.start)
                )
            stop = yield from self.auction(state.units)
            ending = {"stop": stop, "rounds": ledger.rounds - rounds, "revenue": ledger.revenue}
            self.history.append({"session": session, **ending})
            self._unmeasured.append((self.history[-1], SessionTotals.of(state)))
            if len(self._unmeasured) > _UNMEASURED:
                self.complete_history()
        state.turns.end(self.held, is_cut_off=bool(self.latest and self.latest.stop))

    def complete_history(self) -> None:
        for row, takings in self._unmeasured:
            row |= takings.figures(row["revenue"], self.state.topology.price_scale)
        self._unmeasured.clear()

    def record_quotes(self) -> None:
        """Put the quotes that stood at the end of the last auction on record, if it asked for any."""
        if self.latest and self.latest.in_rounds:
            self.state.traders.post()
            self.state.record.add_for_readers("quotes", self.state.traders.standing_quotes)

    def auction(self, units: list[int], fee: float = 0.0) -> ProcessGenerator:
        """Let the mechanism trade from the present allocation. Returns why it stopped."""
        state = self.state
        before = self._surpluses()
        if self.mechanism.keeps_trading:
            state.book  # noqa: B018 - built now, while the bound is searched for on its own thread.
        mechanism = self.mechanism
        outer = state.clock.env
        start = outer.now

        def horizon() -> float:
            return outer.peek() - start if self.pace else math.inf

        self.latest = auction = Auction(
            state, units, fee, mechanism.may_pay, partial(is_sealed, mechanism), self.corrections, horizon
        )
        state.traders.open(self.held + 1, state.ceiling, lambda: auction.env.now, self._duration(auction))
        if state.turns.team_of:
            state.turns.open_session(self.held, mechanism.wakes_agents)
        stop = yield from self._conduct(auction)
        state.traders.close(self._surpluses() - before)
        self.held += 1
        return stop

    def _duration(self, auction: Auction) -> float | None:
        try:
            # A plug-in may have a param of this name.
            method = self.mechanism.session_duration
            duration = method(auction) if callable(method) else None
            return None if duration is None else between("its session_duration", duration, 1e-300, 1e300)
        except (Exception, SystemExit) as error:
            raise self._explained(error) from error

    def _surpluses(self) -> Floats:
        return np.array(
            [self.state.account(number).surplus for number in self.state.traders.strategic.tolist()]
        )

    def _conduct(self, auction: Auction) -> ProcessGenerator:
        """Take the auction's events one at a time, giving the market's other processes a turn before each."""
        outer = self.state.clock.env
        inner = auction.env
        start = outer.now
        ledger = self.state.ledger
        turns = self.state.turns
        conduct = self.mechanism.conduct
        try:
            steps = conduct(auction)
        except (Exception, SystemExit) as error:
            raise self._explained(error) from error
        if not inspect.isgenerator(steps):
            raise AgentError.at(conduct, f"{self._who()}: conduct must yield events, as a SimPy process does")
        process = inner.process(steps)
        process.defused = True
        while process.is_alive and not auction.stop:
            if (time := inner.peek()) == math.inf:
                raise AgentError.at(conduct, f"{self._who()}: it waits for an event that never comes")
            # Times count from the start, so that they are the same however often the auction has been woken.
            yield from wait_until(outer, start + time * self.pace, AUCTION)
            rounds = ledger.rounds
            if turns.team_of and (changed := turns.take_changed()):
                self._follow_actions(changed, auction)
            try:
                inner.step()
            except (Exception, SystemExit) as error:
                raise self._explained(error.__cause__ or error) from error
            if ledger.rounds > rounds + 1:
                raise AgentError.at(conduct, f"{self._who()}: yield each trade before making the next")
            if turns.team_of and auction.unit is not None:  # A plan leaves nothing to decide.
                turns.rest()
        if process.triggered and not process.ok:
            raise self._explained(process.value)
        inner.end()
        yield Turn(outer, 0, AUCTION)
        stop = auction.stop or process.value or "finished"
        if not isinstance(stop, str):
            raise AgentError.at(conduct, f"{self._who()}: conduct returned {stop!r}; return a word, or None")
        return stop

    def _follow_actions(self, changed: list[int], auction: Auction) -> None:
        """These steered agents have new actions, which apply at once to an auction that is under way."""
        if auction.unit is None:
            return
        state = self.state
        with_limits = filter(state.turns.with_limits.__contains__, changed)
        if limited := [*filter(state.traders.ask_limit_again, with_limits)]:
            state.record_supply()
        mark(state.holdings.quotes, ints(changed if auction.in_rounds else limited))

    def _who(self) -> str:
        return f"mechanism {self.state.scenario.market.mechanism}"

    def _explained(self, error: Any) -> BaseException:
        """Blame the mechanism, unless the fault is a strategy's, the disk's or the user's Ctrl-C."""
        mechanism = self.mechanism
        if isinstance(error, InvalidPlan):
            method = mechanism.plan if has_plan(mechanism) else mechanism.conduct
            return AgentError.at(method, f"{self._who()}: its plan is not valid: {error}")
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        in_our_code = bool(frames) and frames[-1].f_globals.get("__name__", "").startswith("xfg.")
        if isinstance(error, InputError) and error.file is None:
            return self.state.scenario.fault(("market", "mechanism"), error.cause)
        if isinstance(error, AgentError | InputError | MemoryError | KeyboardInterrupt) or (
            isinstance(error, OSError) and in_our_code
        ):
            return error
        explained = blame(error, self._who(), mechanism)
        explained.__cause__ = error
        return explained
