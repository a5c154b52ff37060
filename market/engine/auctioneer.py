"""The auctioneer, which runs the scenario's mechanism once for each auction, in step with the market's clock.

Each auction has a SimPy environment of its own, in which the mechanism's `conduct` is a process. The
auctioneer steps that environment one event at a time, from a process in the market's environment. So the
user's processes can act between trades, and the auctions of a live run can take no time at all.
"""

import inspect
import math
import traceback
from functools import partial
from typing import Any

import simpy

from ...agents.faults import AgentError, blame
from ...agents.params import between
from ...agents.quotes import mark
from ...scenarios.errors import InputError
from ...scenarios.topology import ints
from ..auction.auction import Auction
from ..auction.corrections import Corrections
from ..auction.plan import InvalidPlan
from ..mechanisms.mechanism import Mechanism, has_plan, is_sealed
from ..state.clock import AUCTION, OrderedTimeout, ProcessGenerator, wait_until
from ..state.market_state import MarketState
from .session_totals import SessionTotals

CUT_SHORT = ("patience", "cycle", "max_rounds")
"""The reasons for an auction's stopping which mean that it hit a limit, so profitable trades may remain."""
_MAX_UNMEASURED_SESSIONS = 16
"""How many finished trading sessions may await their efficiency figures before trading pauses for them.

The figures need an upper bound on revenue, which is searched for while trading goes on. But each waiting
session keeps its arrays in memory.
"""


class Auctioneer:
    """Holds a market's auctions with its mechanism, and keeps a row of figures for each session.

    Args:
        state: The market in which the auctions are held.
        mechanism: The mechanism that conducts each auction.
        pace: The market time that one unit of an auction's own time takes: 1, or 0 in a live run.
    """

    def __init__(self, state: MarketState, mechanism: Mechanism, pace: int) -> None:
        self.state = state
        self.mechanism = mechanism
        self.pace = pace
        self.auctions_ended = 0
        self.session_rows: list[dict[str, Any]] = []
        """A row of figures for each finished trading session, which make the result's `sessions` table.

        `measure_sessions` adds each one's upper bound on revenue, its efficiency and its prices.
        """
        self._unmeasured: list[tuple[dict[str, Any], SessionTotals]] = []
        """The result rows of trading sessions that still lack their efficiency and price figures.

        Each comes with the sums over its session's trades from which those are worked out.
        """
        self.corrections = Corrections()
        """A tally of the fixes made to allocations that the mechanism proposed, such as a price above a bid.

        The result reports them as warnings.
        """
        self.auction: Auction
        """The auction that was opened last."""

    def open_session(self, session: int) -> None:
        """Open a session's auction, counting from 1. It starts from the scenario's starting allocation."""
        state = self.state
        if session > 1:
            state.open_session(session)
        if state.scenario.market.start:
            self._record_starting_lsps()
        self.open_auction(state.units)

    def conduct_session(self) -> ProcessGenerator:
        """Conduct the auction of the session that was opened last, and keep a row of figures for it."""
        ledger = self.state.ledger
        rounds_before = ledger.rounds
        stop = yield from self.conduct_auction()

        rounds = ledger.rounds - rounds_before
        row = {"session": ledger.session, "stop": stop, "rounds": rounds, "revenue": ledger.revenue}
        self.session_rows.append(row)
        self._unmeasured.append((row, SessionTotals.of(self.state)))
        if len(self._unmeasured) > _MAX_UNMEASURED_SESSIONS:
            self.measure_sessions()

    def _record_starting_lsps(self) -> None:
        """Give the aggregates the LSPs that the scenario lists under `market.start`."""
        state = self.state
        lsps = state.scenario.market.start
        values = state.ledger.appraise(state.revenue_at_own_loads(), lsps)
        state.record.add("start", lsps=lsps, values=values, revenue=state.revenue_with(lsps))

    def measure_sessions(self) -> None:
        """Add the revenue bound, efficiency and mean prices to each session's result row that lacks them."""
        for row, totals in self._unmeasured:
            row |= totals.figures(row["revenue"], self.state.topology.price_scale)
        self._unmeasured.clear()

    def record_quotes(self) -> None:
        """Log the bids and asks that stood when the last auction ended, if it traded in rounds of quoting."""
        if self.auction.in_rounds:
            self.state.traders.post()
            self.state.record.add_for_readers("quotes", self.state.traders.standing_quotes)

    def open_auction(self, units: list[int], fee: float = 0.0) -> None:
        """Open an auction that starts from the present allocation, and tell the agents.

        Args:
            units: The trading units to go through, from coarse to fine.
            fee: The cost of one trade per unit of time, which a trade's profit must exceed.
        """
        state = self.state
        mechanism = self.mechanism
        if mechanism.keeps_trading:
            state.book  # noqa: B018 - built now, while the bound is searched for on its own thread.
        market_env = state.clock.env
        start = market_env.now

        def horizon() -> float:
            """Return when the next event outside the auction is due, on the auction's own clock.

            It is infinite in a live run, where an auction takes no time and is never interrupted.
            """
            return market_env.peek() - start if self.pace else math.inf

        auction = Auction(
            state, units, fee, mechanism.may_pay, partial(is_sealed, mechanism), self.corrections, horizon
        )
        self.auction = auction
        state.traders.open(self.auctions_ended + 1, lambda: auction.env.now, self._session_duration(auction))

    def _session_duration(self, auction: Auction) -> float | None:
        """Ask the mechanism how long the auction will last. None means that this is not set in advance."""
        try:
            method = self.mechanism.session_duration
            # A plug-in may keep a param under this name, which then hides the method.
            duration = method(auction) if callable(method) else None
            if duration is None:
                return None
            return between("its session_duration", duration, 1e-300, 1e300)
        except (Exception, SystemExit) as error:
            raise self._error_to_report(error) from error

    def conduct_auction(self) -> ProcessGenerator:
        """Run the open auction one SimPy event at a time, letting other processes act before each.

        Returns the word for why the auction stopped.
        """
        auction = self.auction
        market_env = self.state.clock.env
        auction_env = auction.env
        start = market_env.now
        ledger = self.state.ledger
        turns = self.state.turns
        process = self._start_mechanism(auction)

        while process.is_alive and not auction.stop:
            time = auction_env.peek()
            if time == math.inf:
                raise self._conduct_error("it waits for an event that never comes")
            # Times count from the start, so that they are the same however often the auction has been woken.
            yield from wait_until(market_env, start + time * self.pace, AUCTION)

            rounds_before = ledger.rounds
            if turns.team_of and (changed := turns.take_changed()):
                self._apply_learners_actions(changed, auction)
            try:
                auction_env.step()
            except (Exception, SystemExit) as error:
                # SimPy raises a copy of a process's exception, with the original as its cause.
                raise self._error_to_report(error.__cause__ or error) from error
            if ledger.rounds > rounds_before + 1:
                raise self._conduct_error("yield each trade before making the next")
            if turns.team_of and auction.unit is not None:  # A plan leaves learners nothing to decide.
                turns.give_due_turns()

        if process.triggered and not process.ok:
            raise self._error_to_report(process.value)
        auction_env.end()
        yield OrderedTimeout(market_env, 0, AUCTION)

        stop = auction.stop or process.value or "finished"
        if not isinstance(stop, str):
            raise self._conduct_error(f"conduct returned {stop!r}; return a word, or None")
        self.auctions_ended += 1
        return stop

    def _start_mechanism(self, auction: Auction) -> simpy.Process:
        """Start the mechanism's `conduct` as a process in the auction's own environment."""
        conduct = self.mechanism.conduct
        try:
            generator = conduct(auction)
        except (Exception, SystemExit) as error:
            raise self._error_to_report(error) from error
        if not inspect.isgenerator(generator):
            raise self._conduct_error("conduct must yield events, as a SimPy process does")
        process = auction.env.process(generator)
        process.defused = True  # If the process fails, the auctioneer reports that, not SimPy.
        return process

    def _apply_learners_actions(self, changed: list[int], auction: Auction) -> None:
        """Put into effect, in mid-auction, the actions that learners just chose for the `changed` agents.

        An agent that limits how much it trades is asked for its limit again. It is marked to quote afresh if
        that limit changed, or in any case if the auction is trading in rounds.
        """
        if auction.unit is None:
            return
        state = self.state
        with_new_limits = [
            agent
            for agent in changed
            if agent in state.turns.with_limits and state.traders.ask_limit_again(agent)
        ]
        if with_new_limits:
            state.record_supply()
        must_quote_again = changed if auction.in_rounds else with_new_limits
        mark(state.holdings.quotes, ints(must_quote_again))

    def _mechanism_label(self) -> str:
        """Return the words by which error messages name the mechanism."""
        return f"mechanism {self.state.scenario.market.mechanism}"

    def _conduct_error(self, cause: str) -> AgentError:
        """Return the error that blames a mechanism whose `conduct` method, a SimPy process, misbehaves."""
        return AgentError.at(self.mechanism.conduct, f"{self._mechanism_label()}: {cause}")

    def _error_to_report(self, error: Any) -> BaseException:
        """Turn an exception that came out of the mechanism into the one that the user should see.

        The mechanism is blamed, unless the fault lies with a strategy, the input, the machine or a Ctrl-C.
        """
        mechanism = self.mechanism
        if isinstance(error, InvalidPlan):
            method = mechanism.plan if has_plan(mechanism) else mechanism.conduct
            return AgentError.at(method, f"{self._mechanism_label()}: its plan is not valid: {error}")
        if isinstance(error, InputError) and error.file is None:
            return self.state.scenario.fault(("market", "mechanism"), error.cause)
        if isinstance(error, AgentError | InputError | MemoryError | KeyboardInterrupt):
            return error
        if isinstance(error, OSError) and _was_raised_by_xfg(error):
            return error  # Such as a log that cannot be written.
        blamed = blame(error, self._mechanism_label(), mechanism)
        blamed.__cause__ = error
        return blamed


def _was_raised_by_xfg(error: BaseException) -> bool:
    """Return whether the innermost frame of the error's traceback is in this package, not in a plug-in."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return bool(frames) and frames[-1].f_globals.get("__name__", "").startswith("xfg.")
