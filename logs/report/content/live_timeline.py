"""The failures, repairs and shocks of a live run, as its page marks and lists them."""

from typing import Any

from ....scenarios.errors import listing
from ....scenarios.shocks import Shock
from ...results.formatting import amount
from ..charts.live import marked_incidents
from ..charts.sessions import shock_text
from ..incidents import Incident
from ..live_frames import LiveFrames
from .parts import Content

_MOST_NAMES = 4
"""The most links or agents that a row names. A node or a group may take many more links down with it."""


def timeline_data(live: dict[str, Any], frames: LiveFrames) -> Content:
    """Return what assets/live.js needs to mark and list a live run's incidents, and to go to each.

    Each of the `incidents` is a list of its kind, its time, its step of the replay, whether the charts mark
    it, and what it affects. A failure's list goes on with how long it lasted, the calls that it dropped and
    the time to recover.
    """
    incidents = frames.incidents.listed
    marked = marked_incidents(incidents)
    marked_frames = {incident.frame for incident in marked}
    rows = []
    for incident in incidents:
        is_marked = incident.frame in marked_frames
        row = [incident.kind, incident.time, incident.frame, is_marked, _subject(incident, frames)]
        if incident.kind == "fail":
            row += [_outage_text(incident), incident.dropped, _recovery_text(incident)]
        rows.append(row)

    totals = {"fail": frames.incidents.failure_count, "shock": _count(incidents, "shock")}
    return {
        "duration": live["duration"],
        "warmup": live["warmup"],
        "incidents": rows,
        "marks_note": _selection_note("The charts mark", marked, totals),
        "list_note": _selection_note("This table has", incidents, totals),
    }


def _count(incidents: list[Incident], kind: str) -> int:
    return sum(incident.kind == kind for incident in incidents)


def _selection_note(opening: str, shown: list[Incident], totals: dict[str, int]) -> str:
    """Return sentences that say which failures and shocks are `shown`, or "" if all of them are."""
    failures = _count(shown, "fail")
    shocks = _count(shown, "shock")
    sentences = []
    if failures < totals["fail"]:
        share = f"{failures:,} of {totals['fail']:,} failures"
        has_drops = any(incident.dropped for incident in shown)
        which = f"the {share} that dropped most calls" if has_drops else f"the first {share}"
        sentences.append(f"{opening} {which}.")
    if shocks < totals["shock"]:
        sentences.append(f"{opening} {shocks:,} of {totals['shock']:,} shocks.")
    return " ".join(sentences)


def _subject(incident: Incident, frames: LiveFrames) -> str:
    """Return what a shock changes, or the names of the links that failed or were repaired."""
    if incident.kind == "shock":
        return _shock_subject(frames.ledger.scenario.market.shocks[incident.shock])
    return listing(incident.links, _MOST_NAMES)


def _shock_subject(shock: Shock) -> str:
    """Return what a shock changes and which agents it selects, such as "some costs +2 (link A-B)"."""
    selectors = [
        f"{key} {listing(names, _MOST_NAMES)}" for key, names in shock.items() if isinstance(names, list)
    ]
    return f"{shock_text(shock)} ({'; '.join(selectors)})" if selectors else shock_text(shock)


def _outage_text(failure: Incident) -> str:
    """Return for how long a failure kept links down, as a cell of the table."""
    if failure.repaired_at is None:
        return "to the end"
    return _time_text(failure.repaired_at - failure.time)


def _recovery_text(failure: Incident) -> str:
    """Return how long earnings took to recover from a failure, as a cell of the table."""
    return "not seen" if failure.recovery_time is None else _time_text(failure.recovery_time)


def _time_text(time: float) -> str:
    return amount(time).removesuffix(".00")
