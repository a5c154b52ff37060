"""Rebuilds and audits a run from its log alone, without running any agent or plug-in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...scenarios.errors import InputError
from ...scenarios.restoring import restore
from ..journal.events import AuditError, Event
from ..journal.reader import LogLike, LogReader
from ..ledger import Ledger
from ..results.measures import agent_rows, live_payoffs, owner_rows
from .audit import Auditor
from .history import history_frames

_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError)
"""The errors that Python raises where an event lacks a field or has one of the wrong type."""


@dataclass(frozen=True)
class Replay:
    """The state of a market that `replay` has rebuilt from a log, at the end or after a chosen round."""

    revenue: float
    """What all LSPs earn per unit of time, by their true valuations."""
    rounds: int
    """The number of trades that were replayed, in all sessions."""
    complete: bool
    """Whether the replay reached the run's closing line."""
    stop: str | None
    """Why the run ended, as in `Result.stop`, or None if the replay is not complete."""
    links: list[dict[str, Any]] = field(repr=False)
    """A row for each link: `id`, `from`, `to`, `capacity`, `spare`, and any `cost` and `costs`."""
    lsps: list[dict[str, Any]] = field(repr=False)
    """A row for each LSP that is held: `from`, `to`, `class`, `links` and `bandwidth`."""
    agents: list[dict[str, Any]] = field(repr=False)
    """A row for each agent with its trades, payments and gains so far, as in `Result.agents`.

    In the middle of a live run with a user's own valuation, the gains may be None.
    """
    warnings: list[str]
    """Any warning that the log is cut short, or that the run failed or ended before the chosen round."""
    auctioneer: float = field(default=0.0, repr=False)
    """The money that the auctioneer has received in the present session, less the money that it has paid."""
    gains_share: float | None = field(default=None, repr=False)
    """The run's gain over its opening allocation, as a share of the most that it could have gained.

    It is None unless the replay reached a closing line that states it.
    """
    live: dict[str, Any] | None = field(default=None, repr=False)
    """The money per unit of time of a complete live run (one that simulates calls), or else None.

    It has the agents' `payoffs`, what the `auctioneer` kept, and the links' total `cost_rate`.
    """
    cost: float = field(default=0.0, repr=False)
    """What the bandwidth in use costs its links."""
    owners: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """A row for each owner with its budget and the sums of its agents' figures, as in `Result.owners`."""
    _source: tuple[LogLike, int | None] = field(default=("", None), repr=False, compare=False)
    """The log and the last round that were replayed, so that `to_frames` can read the log again."""

    def to_dict(self) -> dict[str, Any]:
        """Return the replay's fields by name, as `xfg replay --json` prints them."""
        return {key: value for key, value in vars(self).items() if key != "_source"}

    def to_frames(self) -> dict[str, Any]:
        """Read the log again, and return what agents did in the replayed rounds as pandas data frames.

        Returns:
            Three data frames by name. `trades` has a row for each trade, and `prices` one for each link of
            each trade. `quotes` has one for each quote if the run had `market.log_quotes`, and otherwise for
            each quote that won. All start with `session`, `round` and `time`, and have a `price` per
            bandwidth unit.

        Raises:
            ImportError: If pandas is not installed.
        """
        log, until = self._source
        playback = Playback(log, until)
        return history_frames(playback, playback.ledger.scenario.market.log_quotes)


class Playback:
    """Iterates over a log's events after the opening line, auditing each and applying it to `ledger`.

    With `until`, it stops before the first trade or new session that follows that round.
    """

    def __init__(self, log: LogLike, until: int | None = None) -> None:
        self.reader = LogReader(log)
        self._until = until
        self._is_paused = False
        """Whether the playback stopped at round `until` with more of the run still to come."""
        self._events = iter(self.reader)

        opening = next(self._events)
        if not self.reader.checksum_matches:
            next(self._events)  # This makes the reader raise its error for the edited line.
        self.last_event = opening
        """The latest event that was played."""
        try:
            scenario = restore(opening["scenario"])
            self.ledger = Ledger(scenario, opening.get("direct_lsps", "link"), opening["version"])
            self._auditor = Auditor(self.ledger, opening)
        except _MALFORMED as error:
            raise self.reader.fault(f"the scenario is malformed ({error})") from None

    def __iter__(self) -> Iterator[Event]:
        for event in self._events:
            try:
                is_past_until = self.ledger.rounds == self._until and event["event"] in ("trade", "session")
                if is_past_until and self.reader.checksum_matches:
                    self._is_paused = True
                    return
                self._auditor.apply(event)
            except AuditError as error:
                raise self.reader.fault(error.cause) from None
            except _MALFORMED as error:
                raise self.reader.fault(f"the event is malformed ({type(error).__name__}: {error})") from None
            self.last_event = event
            yield event

    def state(self) -> Replay:
        """Play the rest of the log, or up to round `until`, and return the state that is reached."""
        if not self._is_paused:
            for _ in self:
                pass
        try:
            return self._snapshot()
        except _MALFORMED as error:
            # Parts of the opening and closing lines are first used here.
            cause = f"the scenario or this event is malformed ({type(error).__name__}: {error})"
            raise self.reader.fault(cause) from None

    def _snapshot(self) -> Replay:
        """Return the ledger's present state as a `Replay`."""
        ledger = self.ledger
        complete = self.last_event["event"] == "close"
        warnings = self._warnings(complete)
        stop = self.last_event["stop"] if complete else None
        agents = self._agent_rows(complete)
        return Replay(
            revenue=ledger.revenue,
            rounds=ledger.rounds,
            complete=complete,
            stop=stop,
            links=ledger.link_rows(),
            lsps=ledger.lsp_rows(),
            agents=agents,
            warnings=warnings,
            auctioneer=ledger.accounts.auctioneer.payments,
            gains_share=self.last_event.get("gains_share"),
            live=live_payoffs(ledger) if complete else None,
            cost=ledger.exact_cost(),
            owners=owner_rows(ledger, agents),
            _source=(self.reader.path.absolute(), self._until),
        )

    def _warnings(self, complete: bool) -> list[str]:
        """Return a warning if the log ended before its closing line, or before round `until`."""
        path = self.reader.path
        rounds = self.ledger.rounds
        if not complete and not self._is_paused:
            if "cause" in self.last_event:
                why = f"the run failed ({self.last_event['cause']})"
            else:
                why = "the log is cut short"
            return [f"{path}:{self.reader.line}: {why}; replayed to round {rounds}"]
        if self._until is not None and self._until > rounds:
            return [f"{path}: the run ended at round {rounds}, before {self._until}"]
        return []

    def _agent_rows(self, complete: bool) -> list[dict[str, Any]]:
        """Return a row for each agent, with its trades, payments and gains at this point of the replay.

        In the middle of a live run, LSPs are valued at the scenario's loads, as they are at its end.
        """
        ledger = self.ledger
        values = self._auditor.values
        if complete or not ledger.accounts.values_are_stale:
            return agent_rows(ledger, ended=complete)
        if values.known:
            ledger.accounts.restate(ledger.appraise(values.revenue))
            return agent_rows(ledger, ended=False)

        rows = agent_rows(ledger, ended=False)
        unknown_gains = dict.fromkeys(rows[0].keys() & {"surplus", "payoff", "session_payoff"})
        return [row | unknown_gains for row in rows]


def replay(log: LogLike, until: int | None = None) -> Replay:
    """Audit a transaction log, and return the state of the market that it leads to.

    No agent or plug-in is run. A log that was cut short replays to its last whole line, with a warning.

    Args:
        log: A transaction log, gzipped or not, or its run's folder.
        until: The round after which to stop, or None to replay the whole log. Round 0 gives the state just
            before the first trade.

    Returns:
        The links, LSPs, accounts and revenue at that point.

    Raises:
        AuditError: At the first line that is damaged, was edited, or breaks the market's rules.
        InputError: If the file cannot be read, is no transaction log or has a newer version, or if `until` is
            negative.

    Example:
        >>> from xfg.market import run
        >>> result = run("triangle", "replayed")
        >>> replay("replayed").lsps == result.lsps
        True
        >>> state = replay("replayed", until=1)
        >>> state.rounds, round(state.revenue, 2), state.complete
        (1, 3.41, False)
    """
    if until is not None and until < 0:
        raise InputError(f"until is {until}; give a round of 0 or more")
    return Playback(log, until).state()
