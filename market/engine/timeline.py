"""The one timeline on which every run takes place.

A run is a series of *periods* on the market's clock. Each period opens, lets learners choose their actions,
passes, and closes by telling the agents what they gained. `Sessions` are periods that each hold one auction
from the start. The periods of a live run (`live/simulation.py`) are intervals of time, in which calls come
and go. The rest of the engine knows only `Timeline`, and so need not ask which kind of run it serves.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from ...logs.results.result import Result
from ..mechanisms.mechanism import Mechanism
from ..state.clock import ProcessGenerator
from ..state.market_state import MarketState
from ..state.steering.steered import Stage
from .auctioneer import Auctioneer


class Timeline(ABC):
    """The course of one run. It is also the `Standings` from which agents learn the time and their earnings.

    Args:
        state: The market that is run.
        mechanism: The mechanism that conducts each auction.
    """

    pace: int
    """The market time that one unit of an auction's own time takes: 1, or 0 if auctions take no time."""
    periods: int
    """How many periods the run has."""

    def __init__(self, state: MarketState, mechanism: Mechanism) -> None:
        self.state = state
        self.clock = state.clock
        self.auctioneer = Auctioneer(state, mechanism, self.pace)
        self.steps = 0
        """How many times the run has begun, or called on its agents between auctions.

        Those steps record no event, so a copy of the market counts them to know how far to run.
        """
        state.traders.surroundings.standings = self

    def run(self) -> ProcessGenerator:
        """Do the whole run, as a SimPy process."""
        turns = self.state.turns
        self.steps += 1
        yield from self._begin()
        for period in range(1, self.periods + 1):
            self._open_period(period)
            turns.open_period(Stage(progress=(period - 1) / self.periods))
            yield from self._pass_period(period)
            self.state.traders.close(self._gain_in_period)
        turns.end(Stage(progress=1.0, is_over=True, is_cut_off=self._is_cut_off()))
        self._finish()

    # What each kind of run does in its periods.

    def _begin(self) -> ProcessGenerator:
        """Wait for whatever must happen before the first period."""
        yield from ()

    @abstractmethod
    def _open_period(self, period: int) -> None:
        """Bring the market to the start of a period, counting from 1. Nobody may be asked for a quote yet."""

    @abstractmethod
    def _pass_period(self, period: int) -> ProcessGenerator:
        """Let a period pass. An event must come before the first quote, so that learners can act."""

    @abstractmethod
    def _gain_in_period(self, number: int) -> float:
        """Return what an agent gained in the period that has just passed. This is asked at most once."""

    @abstractmethod
    def _is_cut_off(self) -> bool:
        """Return whether the run was ended by a limit, rather than by the market's own rules."""

    @abstractmethod
    def _finish(self) -> None:
        """Record what the log needs once the last period has closed."""

    # What agents may ask. `Standings` describes each method.

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def earned(self, number: int) -> float: ...

    def busy(self, number: int) -> int:
        return 0

    def time_of_day(self) -> float:
        return 0.0

    def occupancy(self, number: int) -> float:
        return 0.0

    def demand(self, number: int) -> float:
        return 0.0

    # What the `Market` may ask and do.

    def catch_up(self) -> None:  # noqa: B027 - only calls lag behind the clock.
        """Bring the market up to the clock's present time."""

    def prices(self) -> dict[str, float]:
        """Return the present price of a bandwidth unit on each link that has one, by the link's id."""
        return self.state.ledger.prices()

    @abstractmethod
    def intervene(self, action: str, argument: Any) -> None:
        """Apply a user's "fail", "repair" or "scale", or raise `InputError`."""

    def reseed(self, seed: int) -> None:
        """Draw all the random numbers that are still to come from another seed."""
        self.state.reseed(seed)

    @abstractmethod
    def progress(self) -> tuple[str, float | None]:
        """Return the words for a progress bar, and how full the bar is (None if that is not known yet)."""

    # What the result may ask of a finished run.

    def advice(self, efficiency: float) -> str | None:
        """Return a few sentences on why the final allocation has this efficiency, or None if none is due."""
        return None

    def closing_fields(self, result: Result) -> dict[str, Any]:
        """Return any figures of the result that the log's last event needs, beyond those of every run."""
        return {}

    def figures(self) -> dict[str, Any] | None:
        """Return what was measured over time in a finished run, which is the result's `live`, or None."""
        return None

    def timeseries(self) -> Iterator[list[float]] | None:
        """Return the rows of a finished run's timeseries.csv, or None if it has no such file."""
        return None
