"""The failures, repairs and shocks of a live run, which its report marks on its charts and lists."""

from dataclasses import dataclass, field
from heapq import nlargest
from typing import Literal

from ..journal.events import Event
from ..results.result_fields import Rows

MOST_LISTED_FAILURES = 500
"""The most failures that a report lists. Each takes a row and a step of the replay, as does its repair."""


@dataclass
class Incident:
    """One failure, repair or shock in a live run."""

    kind: Literal["fail", "repair", "shock"]
    """The name of its event in the log."""
    time: float
    frame: int = 0
    """The index of the step of the report's replay that starts with it."""
    links: list[str] = field(default_factory=list)
    """The ids of the links that failed or were repaired."""
    shock: int = 0
    """A shock's index among the scenario's `market.shocks`."""
    dropped: int = 0
    """The number of calls that a failure dropped."""
    recovery_time: float | None = None
    """How long earnings took to recover from a failure, or None if they were not seen to."""
    repaired_at: float | None = None
    """The time at which the last of a failure's links came back, or None if one never did."""


class Incidents:
    """Gathers a live run's failures, repairs and shocks from its log's events.

    Of very many failures it lists those that dropped the most calls, with their repairs.

    Args:
        failures: The `failures` of the run's result, which has a row for each `fail` event.
    """

    def __init__(self, failures: Rows) -> None:
        self.listed: list[Incident] = []
        """The incidents that the report lists, in order of time."""
        self.failure_count = len(failures)
        worst = nlargest(MOST_LISTED_FAILURES, failures, key=lambda row: row["dropped"])
        self._listed_failures = {(row["time"], *row["links"]): row for row in worst}
        """The result's row for each failure that is to be listed, by its time and its links."""
        self._failure_of: dict[str, Incident] = {}
        """The listed failure that holds each link down now, by the link's id."""

    def follow(self, event: Event) -> Incident | None:
        """List an event if it is an incident that the report lists, and return that, or else None."""
        match event["event"]:
            case "fail":
                incident = self._fail(event["time"], event["links"])
            case "repair":
                incident = self._repair(event["time"], event["links"])
            case "shock":
                incident = Incident("shock", event["time"], shock=event["shock"])
            case _:
                return None
        if incident:
            self.listed.append(incident)
        return incident

    def _fail(self, time: float, links: list[str]) -> Incident | None:
        """Return the incident of some links' failure, or None if it is not to be listed."""
        row = self._listed_failures.get((time, *links))
        if row is None:
            return None
        failure = Incident(
            "fail", time, links=links, dropped=row["dropped"], recovery_time=row["recovery_time"]
        )
        self._failure_of |= dict.fromkeys(links, failure)
        return failure

    def _repair(self, time: float, links: list[str]) -> Incident | None:
        """Return the incident of some links' repair, or None if no listed failure had taken one down."""
        failures = [self._failure_of.pop(link) for link in links if link in self._failure_of]
        for failure in failures:
            if not any(self._failure_of.get(link) is failure for link in failure.links):
                failure.repaired_at = time
        return Incident("repair", time, links=links) if failures else None
