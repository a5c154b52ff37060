"""Cuts a live run's log into the steps of the report's replay, and gathers its course over time."""

from typing import Any, NamedTuple, override

from ..inspection.replaying import Playback
from ..journal.events import Event
from ..results.result import Result
from .frames import Frame, Frames
from .incidents import Incident, Incidents

MOST_MOMENTS = 1024
"""Into how many parts a report divides a live run's duration, which is about as many as a chart can show.

Samples that are closer together are averaged, and routine events that are closer share a step of the replay.
"""
_ROUTINE_EVENTS = ("revalue", "fail", "repair")
"""The events that get a step of the replay if time has passed since the last, or if they are listed."""


class Period(NamedTuple):
    """A stretch of a live run that is one point on its charts: one sample, or several if they are many."""

    time: float
    """The time at which the period ends."""
    revenue_rate: float
    blocking: float
    load: float
    """The mean offered load."""
    links_down: float
    """The mean number of links that were down as the period's samples were taken."""
    rents: list[float | None]
    """Each link's mean rent per unit at the period's end, or None where it has none."""
    mean_rent: float | None
    """The mean rent per unit over all links at the period's end, or None if no link has one."""


class LiveFrames(Frames):
    """The steps (frames) of a live run's replay, with the run's periods and incidents.

    Each frame also has the `time` at which it starts. One that starts with a sample may have the links'
    `spot` prices.

    Args:
        playback: A playback of the log that has not started.
        result: The result that lies beside the log.
        live: The result's `live` figures.
    """

    def __init__(self, playback: Playback, result: Result, live: dict[str, Any]) -> None:
        self.periods: list[Period] = []
        self.incidents = Incidents(live["failures"])
        self._duration: float = live["duration"]
        self._resolution = self._duration / MOST_MOMENTS
        """The least time that a report tells apart."""
        self._samples: list[Event] = []
        """The `sample` events since the end of the last period."""
        self._incident: Incident | None = None
        """The listed incident that the latest event is, if it is one."""
        self._shared_until = 0.0
        """The time until which routine events become part of the latest frame."""
        super().__init__(playback, result)

    @override
    def _follow(self, event: Event) -> None:
        # The sessions that open a live run take no time, so their trades are counted instead.
        if event["time"] == 0 or event["event"] == "close":
            self._follow_sessions(event, len(self.trade_prices))
        self._incident = self.incidents.follow(event)
        if event["event"] == "sample":
            self._add_sample(event)

    def _add_sample(self, sample: Event) -> None:
        """Add a sample to the present period, and end the period if it is long enough or the run is over."""
        self._samples.append(sample)
        start = self.periods[-1].time if self.periods else 0.0
        if sample["time"] - start >= self._resolution or sample["time"] >= self._duration:
            self.periods.append(self._period(start))
            self._samples.clear()

    def _period(self, start: float) -> Period:
        """Return the period that began at `start` and ends with the latest sample."""
        samples = self._samples
        ends = [sample["time"] for sample in samples]
        spans = [end - before for before, end in zip([start, *ends], ends, strict=False)]
        calls = [sample["offered"] for sample in samples]

        def mean(key: str, weights: list[float]) -> float:
            total = sum(sample[key] * weight for sample, weight in zip(samples, weights, strict=True))
            return total / sum(weights)

        rents, mean_rent = self._spot_rents(samples[-1]) if "prices" in samples[-1] else self._lease_rents()
        return Period(
            time=ends[-1],
            revenue_rate=mean("revenue_rate", spans),
            blocking=mean("blocking", calls if any(calls) else spans),
            load=mean("load", spans),
            links_down=mean("links_down", spans),
            rents=rents,
            mean_rent=mean_rent,
        )

    def _spot_rents(self, sample: Event) -> tuple[list[float | None], float | None]:
        """Return each link's mean spot rent, or None if it is down, and the mean of those that are up."""
        prices = zip(self.ledger.links, sample["prices"], strict=True)
        rents = [None if link in self.ledger.down else price for link, price in prices]
        known = [rent for rent in rents if rent is not None]
        return rents, sum(known) / len(known) if known else None

    def _lease_rents(self) -> tuple[list[float | None], float | None]:
        """Return what each link now receives per unit that it has leased, and the same for all together."""
        ledger = self.ledger
        rents: list[float | None] = []
        total_rent = 0.0
        total_leased = 0
        for link, account in ledger.accounts.links.items():
            leased = 0 if link in ledger.down else ledger.sold(link)
            rents.append(account.payments / leased if leased else None)
            if leased:
                total_rent += account.payments
                total_leased += leased
        return rents, total_rent / total_leased if total_leased else None

    @override
    def _ends_frame(self, event: Event) -> bool:
        name = event["event"]
        if name == "sample":
            return not self._samples  # The sample has ended a period.
        if self._incident:
            return True
        if name in _ROUTINE_EVENTS:
            return event["time"] >= self._shared_until
        return super()._ends_frame(event)

    @override
    def _start_frame(self, event: Event) -> Frame:
        frame = super()._start_frame(event) | {"time": event["time"]}
        if event["event"] == "sample" and "prices" in event:
            frame["spot"] = event["prices"]
        if self._incident:
            self._incident.frame = len(self.frames)
        # A listed incident keeps its frame to itself, so that a click on it shows just what it did.
        self._shared_until = event["time"] + (0 if self._incident else self._resolution)
        return frame

    @override
    def for_page(self) -> dict[str, Any]:
        times = [frame["time"] for frame in self.frames]
        return super().for_page() | {"time": times, "spot": self._rare_column("spot")}
