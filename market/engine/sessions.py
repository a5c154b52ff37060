"""The timeline of a run without a `live` section: the market is held a number of times, from the start."""

from functools import cached_property
from typing import Any

from ...scenarios.errors import InputError
from ..mechanisms.mechanism import Mechanism
from ..state.clock import ProcessGenerator
from ..state.market_state import MarketState
from .outcome.advice import advise
from .timeline import Timeline


class Sessions(Timeline):
    """Holds the auction `market.sessions` times, each time from the scenario's starting allocation.

    Time passes only in the auctions. Agents keep what they have learnt from one session to the next.
    """

    pace = 1

    def __init__(self, state: MarketState, mechanism: Mechanism) -> None:
        super().__init__(state, mechanism)
        self.periods = state.scenario.market.sessions
        self._opened_at = 0.0
        """The market's time when the present session opened."""
        state.turns.give_turns_in_auctions(mechanism.wakes_agents)

    def _open_period(self, period: int) -> None:
        self._opened_at = self.clock.now
        self.auctioneer.open_session(period)

    def _pass_period(self, period: int) -> ProcessGenerator:
        return self.auctioneer.conduct_session()

    def _gain_in_period(self, number: int) -> float:
        return self.state.account(number).surplus

    def _is_cut_off(self) -> bool:
        return self.auctioneer.auction.stop is not None

    def _finish(self) -> None:
        self.auctioneer.record_quotes()

    def now(self) -> float:
        # An exchange runs ahead of the market's clock until anything outside could tell.
        return max(self.clock.now, self._opened_at + self.state.traders.surroundings.session_time())

    def earned(self, number: int) -> float:
        state = self.state
        return state.ledger.earlier_payoffs[self._place_in_ledger[number]] + state.account(number).payoff

    @cached_property
    def _place_in_ledger(self) -> dict[int, int]:
        """Each agent's place in the ledger's lists by agent, by the agent's number."""
        scenario = self.state.scenario
        agents = (*scenario.links, *scenario.aggregates)
        return {self.state.topology.number(agent): place for place, agent in enumerate(agents)}

    def intervene(self, action: str, argument: Any) -> None:
        raise InputError(f"{action} changes a live run; give the scenario a `live` section")

    def advice(self, efficiency: float) -> str | None:
        auctioneer = self.auctioneer
        shadow_prices = self.state.bound_search.result().prices
        stop = auctioneer.session_rows[-1]["stop"]
        return advise(self.state, auctioneer.mechanism, stop, efficiency, shadow_prices)

    def progress(self) -> tuple[str, float | None]:
        ledger = self.state.ledger
        bound = self.state.bound_search.bound_so_far()
        words = f"round {ledger.rounds:,}, revenue {ledger.revenue:,.1f}"
        return words, ledger.revenue / bound if bound else None
