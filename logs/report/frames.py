"""Cuts a run's log into the steps (frames) of the report's animated replay, and gathers data for charts."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...scenarios.scenario import Scenario
from ..inspection.replaying import Playback
from ..journal.events import AggregateKey, AuditError, Event, Route, aggregate_of
from ..results.result import RESULT, Result
from .chart import rounded

MOST_FRAMES = 25_000
"""The most trades that each get a step (frame) in a report's animated replay.

A longer log is thinned, to keep the page small enough to open.
"""

Frame = dict[str, Any]
"""One step of a report's animated replay of a run.

It has its `round`, the `revenue` and `cost` at its end, and its `changes`: the index of an LSP and the change
in its bandwidth, for each LSP in turn. It may have a `trade`, the number of the `session` that opens, or the
indices of the links that `fail` or come back by `repair`.
"""


class FrameTrade(NamedTuple):
    """The trade shown at one step of a report's animated replay. The page gets the fields as a list."""

    lsp: int
    """The index of the trading LSP in `Frames.lsp_index`."""
    change: int
    """The bandwidth that the LSP gains, which is negative for a sale."""
    lsp_quote: float
    profit: float
    link_quotes: list[float]
    unit_prices: list[float]
    """The price per bandwidth unit on each link of the route."""


class Frames:
    """A run's whole log, cut into the steps (frames) of a report's animated replay.

    A frame starts with a trade, a failure, a repair or a new session, and lasts to the next. It holds the
    changes in LSPs and links since the frame before, so the state at any frame is exactly the log's. Of many
    trades only every `stride`-th gets a frame; the others' changes go into the next frame.

    Args:
        playback: A playback of the log that has not started.
        result: The result that lies beside the log.

    Raises:
        AuditError: If the log is incomplete, or does not lead to the LSPs of `result`.
    """

    def __init__(self, playback: Playback, result: Result) -> None:
        self.ledger = playback.ledger
        scenario = self.ledger.scenario
        self.stride = max(1, math.ceil(result.rounds / MOST_FRAMES))
        """The n for which every n-th trade gets a step in the report's replay; 1 unless the log is long."""
        self.lsp_index: dict[tuple[AggregateKey, Route], int] = {}
        """The index of each LSP that ever held bandwidth, by aggregate and route, in order of appearance."""
        self.frames: list[Frame] = []
        self.trade_prices: list[tuple[int, float, float]] = []
        """For each trade: its session's number, its time, and the price that it paid for one unit."""
        self.session_edges = [0.0]
        """The time at which each session began, and last the time at which the run ended."""
        self.has_takers = False
        """Whether agents took each other's standing quotes, as in a double auction."""
        self.terms: dict[int, Scenario] = {1: self.ledger.terms}
        """The scenario as it stood in some sessions, with their values and costs, by session number.

        It has the first session, and those just before and at each scheduled change in values or costs.
        """

        self._link_index = {link.id: index for index, link in enumerate(scenario.links)}
        self._shocked_sessions = {shock.get("session") for shock in scenario.market.shocks}
        self._rounds = result.rounds
        self._unframed: Counter[int] = Counter()
        """The change in each LSP's bandwidth since the last stored step of the replay, by the LSP's index."""
        self._unframed_down: Counter[int] = Counter()
        """Each link's failures less its repairs since the last stored step of the replay, by its index."""
        self._held: Counter[int] = Counter()
        """The bandwidth that each LSP now holds, by the LSP's index."""

        self._play(playback)
        if playback.last_event["event"] != "close" or self.ledger.lsp_rows() != result.lsps:
            cause = f"this is not the whole log of the {RESULT} beside it"
            raise AuditError(cause, str(playback.reader.path))

    def _play(self, playback: Playback) -> None:
        """Play the whole log, and store the steps (frames) of the report's replay."""
        ledger = self.ledger
        frame: Frame | None = self._start_frame(playback.last_event)
        # The ledger has applied an event by the time it is seen, so a frame ends on the figures from before.
        revenue = 0.0
        cost = 0.0
        for event in playback:
            self._follow(event)
            if self._ends_frame(event):
                self._finish_frame(frame, revenue, cost)
                frame = None if self._is_thinned_out(event) else self._start_frame(event)
            self._note_changes(event)
            revenue = ledger.revenue
            cost = ledger.cost
        self._finish_frame(frame, revenue, cost)

    def _follow(self, event: Event) -> None:
        """Record what the report's charts need from an event."""
        self._follow_sessions(event, event["time"])

    def _follow_sessions(self, event: Event, now: float) -> None:
        """Record what the charts by session need from an event: a trade's price, or a session's start or end.

        It also keeps the values and costs of sessions next to a scheduled change in them, and notes whether a
        trade took a standing quote. `now` is the event's place along those charts.
        """
        ledger = self.ledger
        match event["event"]:
            case "trade":
                price = abs(event["payments"]["lsp"]) / event["bandwidth"]
                self.trade_prices.append((ledger.session, now, price))
                self.has_takers |= "taker" in event
            case "session":
                self.session_edges.append(now)
                if not self._shocked_sessions.isdisjoint((ledger.session, ledger.session + 1)):
                    self.terms[ledger.session] = ledger.terms
            case "close":
                self.session_edges.append(now)

    def _ends_frame(self, event: Event) -> bool:
        """Return whether an event comes after the end of the replay's present step, and is not part of it."""
        return event["event"] in ("trade", "fail", "repair", "session")

    def _is_thinned_out(self, event: Event) -> bool:
        """Return whether an event is a trade that gets no step in the replay, because the log is long."""
        rounds = self.ledger.rounds
        return event["event"] == "trade" and rounds % self.stride > 0 and rounds < self._rounds

    def _start_frame(self, event: Event) -> Frame:
        """Return a new step of the replay, which starts with this event."""
        frame: Frame = {"round": self.ledger.rounds}
        match event["event"]:
            case "trade":
                frame["trade"] = self._frame_trade(event)
            case "session":
                frame["session"] = event["session"]
        return frame

    def _note_changes(self, event: Event) -> None:
        """Add what an event does to LSPs and links to the changes for the replay's next stored step."""
        for lsp, change in self._changes(event):
            self._unframed[lsp] += change
            self._held[lsp] += change
        if event["event"] in ("fail", "repair"):
            for link in event["links"]:
                self._unframed_down[self._link_index[link]] += 1 if event["event"] == "fail" else -1

    def _frame_trade(self, trade: Event) -> FrameTrade:
        return FrameTrade(
            lsp=self._index_of(aggregate_of(trade), trade["route"]),
            change=_signed_bandwidth(trade),
            lsp_quote=rounded(trade["quotes"]["lsp"]),
            profit=rounded(trade["profit"]),
            link_quotes=[rounded(quote) for quote in trade["quotes"]["links"]],
            unit_prices=[
                rounded(abs(payment) / trade["bandwidth"]) for payment in trade["payments"]["links"]
            ],
        )

    def _finish_frame(self, frame: Frame | None, revenue: float, cost: float) -> None:
        """Store a step of the replay, with its revenue, its cost and the changes since the last step.

        If `frame` is None, nothing is stored, and the changes go into the next step.
        """
        if frame is None:
            return
        changes = []
        for lsp, change in self._unframed.items():
            if change:
                changes += (lsp, change)
        self._unframed.clear()

        for link, change in self._unframed_down.items():
            if change:
                frame.setdefault("fail" if change > 0 else "repair", []).append(link)
        self._unframed_down.clear()
        self.frames.append({**frame, "revenue": float(f"{revenue:.12g}"), "cost": cost, "changes": changes})

    def _index_of(self, key: AggregateKey, route: list[str]) -> int:
        """Return the number by which the replay refers to an LSP. A new LSP gets the next free number."""
        return self.lsp_index.setdefault((key, tuple(route)), len(self.lsp_index))

    def _changes(self, event: Event) -> Iterator[tuple[int, int]]:
        """Yield the index of each LSP that an event resizes, and the change in its bandwidth."""
        match event["event"]:
            case "trade":
                yield self._index_of(aggregate_of(event), event["route"]), _signed_bandwidth(event)
            case "start" | "fail" | "repair" | "renewal":
                sign = -1 if event["event"] in ("fail", "renewal") else 1
                for row in event["lsps"]:
                    yield self._index_of(aggregate_of(row), row["links"]), sign * row["bandwidth"]
            case "session":
                # The list is made first, as the caller updates `_held` after each change.
                yield from [(lsp, -bandwidth) for lsp, bandwidth in self._held.items()]
        for change in event.get("direct", ()):
            key = self.ledger.direct_on(change["link"], change["class"])
            yield self._index_of(key, [change["link"]]), change["bandwidth"]

    def for_page(self) -> dict[str, Any]:
        """Return the replay's steps for the report's page, as a list for each field, which halves their size.

        Each of the `lsps` is the index of its aggregate, followed by the indices of its links.
        """
        aggregate_index = {key: index for index, key in enumerate(self.ledger.lsps)}
        lsps = [
            [aggregate_index[key], *(self._link_index[link] for link in route)]
            for key, route in self.lsp_index
        ]
        columns: dict[str, Any] = {"stride": self.stride, "lsps": lsps}
        for key in ("round", "revenue", "changes"):
            columns[key] = [frame[key] for frame in self.frames]
        columns["trade"] = [list(frame["trade"]) if "trade" in frame else None for frame in self.frames]
        for key in ("fail", "repair", "session"):
            columns[key] = self._rare_column(key)
        return columns

    def _rare_column(self, key: str) -> dict[str, Any]:
        """Return a field that few of the replay's steps have, as a mapping by the step's number."""
        return {str(index): frame[key] for index, frame in enumerate(self.frames) if key in frame}


def _signed_bandwidth(trade: Event) -> int:
    """Return the bandwidth that a trade's LSP gains, which is negative for a sale."""
    return trade["bandwidth"] if trade["kind"] == "buy" else -trade["bandwidth"]
