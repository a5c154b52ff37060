"""Rebuilds and audits a run from its log alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.scenario import restore
from ..journal.events import AuditError, Event
from ..journal.reader import LogLike, LogReader
from ..ledger import Ledger
from ..money.leases import LeaseAccounts
from ..results.measures import agent_rows, live_payoffs, owner_rows
from .audit import Auditor
from .history import history_frames

_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError)


@dataclass(frozen=True)
class Replay:
    """The state that a log leads to. `complete` says whether the run's closing line was reached."""

    revenue: float
    rounds: int
    complete: bool
    stop: str | None
    links: list[dict[str, Any]] = field(repr=False)
    lsps: list[dict[str, Any]] = field(repr=False)
    agents: list[dict[str, Any]] = field(repr=False)
    warnings: list[str]
    auctioneer: float = field(default=0.0, repr=False)
    gains_share: float | None = field(default=None, repr=False)
    live: dict[str, Any] | None = field(default=None, repr=False)
    """The `payoffs`, the `auctioneer` and the `cost_rate` of a complete live run."""
    cost: float = field(default=0.0, repr=False)
    owners: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _source: tuple[LogLike, int | None] = field(default=("", None), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_source"}

    def to_frames(self) -> dict[str, Any]:
        """pandas data frames of the `trades`, `quotes` and `prices` up to here. It reads the log again."""
        playback = Playback(*self._source)
        return history_frames(playback, playback.ledger.scenario.market.log_quotes)


class Playback:
    """Yields a log's events, each audited and applied to `ledger`, up to round `until`."""

    def __init__(self, log: LogLike, until: int | None = None) -> None:
        self.reader = LogReader(log)
        self.until = until
        self.paused = False
        """Whether it stopped at `until` with trades still to come."""
        self._events = iter(self.reader)
        self.last = opening = next(self._events)
        if not self.reader.sealed:
            next(self._events)
        try:
            self.ledger = Ledger(
                restore(opening["scenario"]), opening.get("direct_lsps", "link"), opening["version"]
            )
            self._auditor = Auditor(self.ledger, opening)
        except _MALFORMED as error:
            raise self.reader.fault(f"the scenario is malformed ({error})") from None

    def __iter__(self) -> Iterator[Event]:
        for event in self._events:
            try:
                if self.ledger.rounds == self.until and self._is_later(event) and self.reader.sealed:
                    self.paused = True
                    return
                self._auditor.apply(event)
            except AuditError as error:
                raise self.reader.fault(error.cause) from None
            except _MALFORMED as error:
                raise self.reader.fault(f"the event is malformed ({type(error).__name__}: {error})") from None
            self.last = event
            yield event

    @staticmethod
    def _is_later(event: Event) -> bool:
        return event["event"] in ("trade", "session")

    def state(self) -> Replay:
        """Play to the end, and return what stands there."""
        for _ in self if not self.paused else ():
            pass
        try:
            return self._standing()
        except _MALFORMED as error:
            # Parts of the opening and closing lines are first used here.
            cause = f"the scenario or this event is malformed ({type(error).__name__}: {error})"
            raise self.reader.fault(cause) from None

    def _standing(self) -> Replay:
        ledger = self.ledger
        complete = self.last["event"] == "close"
        warnings = []
        if not complete and not self.paused:
            why = f"the run failed ({self.last['cause']})" if "cause" in self.last else "the log is cut short"
            warnings.append(
                f"{self.reader.path}:{self.reader.line}: {why}; replayed to round {ledger.rounds}"
            )
        elif self.until is not None and self.until > ledger.rounds:
            warnings.append(
                f"{self.reader.path}: the run ended at round {ledger.rounds}, before {self.until}"
            )
        stop = self.last["stop"] if complete else None
        agents = self._agents(complete)
        return Replay(
            ledger.revenue,
            ledger.rounds,
            complete,
            stop,
            ledger.link_rows(),
            ledger.lsp_rows(),
            agents,
            warnings,
            ledger.accounts.auctioneer.payments,
            self.last.get("gains_share"),
            live_payoffs(ledger) if complete else None,
            ledger.exact_cost(),
            owner_rows(ledger, agents),
            (self.reader.path.absolute(), self.until),
        )

    def _agents(self, complete: bool) -> list[dict[str, Any]]:
        """In the middle of a live run, LSPs are valued at the scenario's loads, as they are at its end."""
        ledger = self.ledger
        values = self._auditor.values
        if complete or not isinstance(ledger.accounts, LeaseAccounts) or not ledger.accounts.disturbed:
            return agent_rows(ledger, complete)
        if not values.known:
            rows = agent_rows(ledger, False)
            unknown = dict.fromkeys(rows[0].keys() & {"surplus", "payoff", "session_payoff"})
            return [row | unknown for row in rows]
        ledger.accounts.restate(ledger.appraise(values.revenue))
        return agent_rows(ledger, False)


def replay(log: LogLike, until: int | None = None) -> Replay:
    """Audit a log (a file, gzipped or not, or a run's folder) and return its state after round `until`.

    Raises `AuditError` at the first line that is wrong, and `InputError` if this is no log.
    """
    if until is not None and until < 0:
        raise InputError(f"until is {until}; give a round of 0 or more")
    return Playback(log, until).state()
