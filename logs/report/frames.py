"""A log as the frames that the viewer steps through."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...scenarios.scenario import Scenario
from ..inspection.replaying import Playback
from ..journal.events import AggregateKey, Event, Route
from .chart import short

MOST_FRAMES = 25_000


class Frames:
    """A frame starts with a trade, or with a sample, failure, repair or new session, and lasts to the next.

    It holds the changes in LSPs since the frame before, so the state at any frame is exactly the log's.
    Of many trades only every `stride`-th gets a frame; the others' changes go into the next frame.
    """

    def __init__(self, playback: Playback, rounds: int, samples: int) -> None:
        self.ledger = ledger = playback.ledger
        self.stride = max(1, -(-rounds // MOST_FRAMES))
        self.link_index = {link.id: index for index, link in enumerate(ledger.scenario.links)}
        self.lsps: dict[tuple[AggregateKey, Route], int] = {}
        self.frames: list[dict[str, Any]] = []
        self.samples: list[Event] = []
        self.prices: list[tuple[int, float, float]] = []
        """The session, time and unit price of every trade in a session."""
        self.openings = [0.0]
        """When each session began, and last when the run ended."""
        self.has_takers = False
        """Whether agents took each other's standing quotes, as in a double auction."""
        self.terms: dict[int, Scenario] = {1: ledger.terms}
        """The values and costs of the sessions on either side of a shock."""
        self._shocked = {shock["session"] for shock in ledger.scenario.market.shocks}
        self._pending: Counter[int] = Counter()
        self._held: Counter[int] = Counter()
        frame: dict[str, Any] | None = {"round": 0, "time": 0}
        revenue = 0.0
        cost = 0.0
        sampled = 0
        sample_stride = max(1, -(-samples // 2000))
        for event in playback:
            kind = event["event"]
            sampled += kind == "sample"
            self._follow_session(event)
            if kind in ("trade", "fail", "repair", "session") or (
                kind == "sample" and sampled % sample_stride == 0
            ):
                self._finish(frame, revenue, cost)
                skipped = kind == "trade" and ledger.rounds % self.stride and ledger.rounds < rounds
                frame = None if skipped else self._start(event)
            for lsp, change in self._changes(event):
                self._pending[lsp] += change
                self._held[lsp] += change
            revenue = ledger.revenue
            cost = ledger.cost
        self._finish(frame, revenue, cost)

    def _follow_session(self, event: Event) -> None:
        """The sessions that open a live run take no time, so their trades are counted instead."""
        ledger = self.ledger
        now = len(self.prices) if ledger.scenario.live else event["time"]
        match event["event"]:
            case "trade" if not (ledger.scenario.live and event["time"]):
                price = abs(event["payments"]["lsp"]) / event["bandwidth"]
                self.prices.append((ledger.session, now, price))
                self.has_takers |= "taker" in event
            case "session":
                self.openings.append(now)
                if not self._shocked.isdisjoint((ledger.session, ledger.session + 1)):
                    self.terms[ledger.session] = ledger.terms
            case "close":
                self.openings.append(now)

    def _start(self, event: Event) -> dict[str, Any]:
        frame = {"round": self.ledger.rounds, "time": event["time"] if self.ledger.scenario.live else 0}
        match event["event"]:
            case "trade":
                quotes = event["quotes"]
                side = 1 if event["kind"] == "buy" else -1
                prices = [short(abs(payment) / event["bandwidth"]) for payment in event["payments"]["links"]]
                amounts = side * event["bandwidth"], short(quotes["lsp"]), short(event["profit"])
                frame["trade"] = [
                    self._lsp(event, event["route"]),
                    *amounts,
                    list(map(short, quotes["links"])),
                    prices,
                ]
            case "fail" | "repair":
                frame[event["event"]] = [self.link_index[link] for link in event["links"]]
            case "session":
                frame["session"] = event["session"]
            case _:
                self.samples.append(event)
                frame |= {"spot": event["prices"]} if "prices" in event else {}
        return frame

    def _finish(self, frame: dict[str, Any] | None, revenue: float, cost: float) -> None:
        if frame is not None:
            changes = [number for pair in self._pending.items() if pair[1] for number in pair]
            self.frames.append(
                {**frame, "revenue": float(f"{revenue:.12g}"), "cost": cost, "changes": changes}
            )
            self._pending.clear()

    def _lsp(self, row: Event, route: list[str]) -> int:
        return self.lsps.setdefault(((row["from"], row["to"], row["class"]), tuple(route)), len(self.lsps))

    def _changes(self, event: Event) -> Iterator[tuple[int, int]]:
        match event["event"]:
            case "trade":
                yield (
                    self._lsp(event, event["route"]),
                    event["bandwidth"] * (1 if event["kind"] == "buy" else -1),
                )
            case "start" | "fail" | "repair":
                for row in event["lsps"]:
                    yield (
                        self._lsp(row, row["links"]),
                        row["bandwidth"] * (-1 if event["event"] == "fail" else 1),
                    )
            case "session":
                yield from [(lsp, -bandwidth) for lsp, bandwidth in self._held.items()]
        for change in event.get("direct", ()):
            key = self.ledger.direct_on(change["link"], change["class"]), (change["link"],)
            yield self.lsps.setdefault(key, len(self.lsps)), change["bandwidth"]

    def for_page(self) -> dict[str, Any]:
        """Frames by column, which is half the size."""
        number = {key: index for index, key in enumerate(self.ledger.lsps)}
        rare = ("fail", "repair", "session", "spot")
        return {
            "stride": self.stride,
            "lsps": [[number[key], *map(self.link_index.__getitem__, route)] for key, route in self.lsps],
            **{
                key: [frame.get(key) for frame in self.frames]
                for key in ("round", "time", "revenue", "changes", "trade")
            },
            **{
                key: {str(index): frame[key] for index, frame in enumerate(self.frames) if key in frame}
                for key in rare
            },
        }
