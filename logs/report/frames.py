"""Cuts a run's log into the steps (frames) of the report's animated replay, and gathers data for charts."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...scenarios.scenario import Scenario
from ..inspection.replaying import Playback
from ..journal.events import AggregateKey, Event, Route, aggregate_of
from .chart import rounded

MOST_FRAMES = 25_000
"""The most trades that each get a step (frame) in a report's animated replay.

A longer log is thinned, to keep the page small enough to open.
"""
_MOST_SAMPLES = 2000
"""The most periodic measurements of a live run that each get a step in a report's animated replay.

That is about as many as a chart can show.
"""
_RARE_KEYS = ("fail", "repair", "session", "spot")
"""The fields that few steps of a report's replay have, such as link failures.

The page gets each as a mapping by step number, rather than as a list with an item for every step.
"""

Frame = dict[str, Any]
"""One step of a report's animated replay of a run.

It has its `round` and `time`, the `revenue` and `cost` at its end, and its `changes`: the index of an LSP and
the change in its bandwidth, for each LSP in turn. It may have a `trade`, the indices of the links that `fail`
or come back by `repair`, the number of the `session` that opens, or the links' `spot` prices.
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

    A frame starts with a trade, or with a sample, failure, repair or new session, and lasts to the next. It
    holds the changes in LSPs since the frame before, so the state at any frame is exactly the log's. Of many
    trades only every `stride`-th gets a frame; the others' changes go into the next frame.

    Args:
        playback: A playback of the log that has not started.
        rounds: The number of trades in the log.
        samples: About how many samples the log holds, if the run was live.
    """

    def __init__(self, playback: Playback, rounds: int, samples: int) -> None:
        self.ledger = playback.ledger
        scenario = self.ledger.scenario
        self.stride = _stride(rounds, MOST_FRAMES)
        """The n for which every n-th trade gets a step in the report's replay; 1 unless the log is long."""
        self.lsp_index: dict[tuple[AggregateKey, Route], int] = {}
        """The index of each LSP that ever held bandwidth, by aggregate and route, in order of appearance."""
        self.frames: list[Frame] = []
        self.samples: list[Event] = []
        """The periodic measurements (`sample` events) of a live run that the report's replay shows."""
        self.trade_prices: list[tuple[int, float, float]] = []
        """The session, time and unit price of each trade; in a live run, only of the opening trades."""
        self.session_edges = [0.0]
        """The time at which each session began, and last the time at which the run ended."""
        self.has_takers = False
        """Whether agents took each other's standing quotes, as in a double auction."""
        self.terms: dict[int, Scenario] = {1: self.ledger.terms}
        """The scenario as it stood in some sessions, with their values and costs, by session number.

        It has the first session, and those just before and at each scheduled change in values or costs.
        """

        self._link_index = {link.id: index for index, link in enumerate(scenario.links)}
        self._shocked_sessions = {shock["session"] for shock in scenario.market.shocks}
        self._unframed: Counter[int] = Counter()
        """The change in each LSP's bandwidth since the last stored step of the replay, by the LSP's index."""
        self._held: Counter[int] = Counter()
        """The bandwidth that each LSP now holds, by the LSP's index."""
        self._play(playback, rounds, _stride(samples, _MOST_SAMPLES))

    def _play(self, playback: Playback, rounds: int, sample_stride: int) -> None:
        """Play the whole log, and store the steps (frames) of the report's replay.

        Of a live run's periodic measurements, one in `sample_stride` gets a step.
        """
        ledger = self.ledger
        frame: Frame | None = {"round": 0, "time": 0}
        # The ledger has applied an event by the time it is seen, so a frame ends on the figures from before.
        revenue = 0.0
        cost = 0.0
        sample_count = 0
        for event in playback:
            name = event["event"]
            self._follow_sessions(event)
            if name == "sample":
                sample_count += 1
                ends_frame = sample_count % sample_stride == 0
            else:
                ends_frame = name in ("trade", "fail", "repair", "session")

            if ends_frame:
                self._finish_frame(frame, revenue, cost)
                is_thinned_out = name == "trade" and ledger.rounds % self.stride and ledger.rounds < rounds
                frame = None if is_thinned_out else self._start_frame(event)
            for lsp, change in self._changes(event):
                self._unframed[lsp] += change
                self._held[lsp] += change
            revenue = ledger.revenue
            cost = ledger.cost
        self._finish_frame(frame, revenue, cost)

    def _follow_sessions(self, event: Event) -> None:
        """Record what the charts by session need from an event: a trade's price, or a session's start or end.

        It also keeps the values and costs of sessions next to a scheduled change in them, and notes whether a
        trade took a standing quote.
        """
        ledger = self.ledger
        is_live = ledger.scenario.live
        # The sessions that open a live run take no time, so their trades are counted instead.
        now = len(self.trade_prices) if is_live else event["time"]
        match event["event"]:
            case "trade" if not (is_live and event["time"]):
                price = abs(event["payments"]["lsp"]) / event["bandwidth"]
                self.trade_prices.append((ledger.session, now, price))
                self.has_takers |= "taker" in event
            case "session":
                self.session_edges.append(now)
                if not self._shocked_sessions.isdisjoint((ledger.session, ledger.session + 1)):
                    self.terms[ledger.session] = ledger.terms
            case "close":
                self.session_edges.append(now)

    def _start_frame(self, event: Event) -> Frame:
        """Return a new step of the replay for a trade, failure, repair, session or periodic measurement."""
        frame: Frame = {
            "round": self.ledger.rounds,
            "time": event["time"] if self.ledger.scenario.live else 0,
        }
        match event["event"]:
            case "trade":
                frame["trade"] = self._frame_trade(event)
            case "fail" | "repair":
                frame[event["event"]] = [self._link_index[link] for link in event["links"]]
            case "session":
                frame["session"] = event["session"]
            case "sample":
                self.samples.append(event)
                if "prices" in event:
                    frame["spot"] = event["prices"]
        return frame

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
        """Store a step of the replay, with its revenue, its cost and the LSPs' changes since the last step.

        If `frame` is None, nothing is stored, and the changes go into the next step.
        """
        if frame is None:
            return
        changes = []
        for lsp, change in self._unframed.items():
            if change:
                changes += (lsp, change)
        self._unframed.clear()
        self.frames.append({**frame, "revenue": float(f"{revenue:.12g}"), "cost": cost, "changes": changes})

    def _index_of(self, key: AggregateKey, route: list[str]) -> int:
        """Return the number by which the replay refers to an LSP. A new LSP gets the next free number."""
        return self.lsp_index.setdefault((key, tuple(route)), len(self.lsp_index))

    def _changes(self, event: Event) -> Iterator[tuple[int, int]]:
        """Yield the index of each LSP that an event resizes, and the change in its bandwidth."""
        match event["event"]:
            case "trade":
                yield self._index_of(aggregate_of(event), event["route"]), _signed_bandwidth(event)
            case "start" | "fail" | "repair":
                sign = -1 if event["event"] == "fail" else 1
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
        for key in ("round", "time", "revenue", "changes"):
            columns[key] = [frame[key] for frame in self.frames]
        columns["trade"] = [list(frame["trade"]) if "trade" in frame else None for frame in self.frames]
        for key in _RARE_KEYS:
            columns[key] = {str(index): frame[key] for index, frame in enumerate(self.frames) if key in frame}
        return columns


def _stride(count: int, most: int) -> int:
    """Return the least n for which taking every n-th of `count` items leaves no more than `most`."""
    return max(1, (count + most - 1) // most)


def _signed_bandwidth(trade: Event) -> int:
    """Return the bandwidth that a trade's LSP gains, which is negative for a sale."""
    return trade["bandwidth"] if trade["kind"] == "buy" else -trade["bandwidth"]
