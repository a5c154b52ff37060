"""Charts of how prices and efficiency moved from session to session."""

from collections.abc import Iterator
from typing import Any

from ...scenarios.scenario import Scenario
from ..results.result import Result
from ..results.summary import has_two_nodes
from .chart import Chart, reference, sample_of, series_of, short
from .frames import Frames

_MOST_LINES = 40
"""More sessions or shocks than these are too close together to mark."""
_MARGIN = 0.04
"""The share of a session's width that is left free at each end."""


def price_chart(result: Result, frames: Frames) -> list[Chart]:
    """Each trade's price against its session's equilibrium. Session n runs from n - 0.5 to n + 0.5."""
    sessions = result.sessions
    is_alone = not result.sessions[1:]
    if not any(row.get("equilibrium_price") is not None for row in sessions):
        return []
    times = frames.openings

    def place(session: int, time: float) -> float:
        start, end = times[session - 1 : session + 1]
        if is_alone:
            return short(time - start)
        passed = (time - start) / (end - start) if end > start else 0.5
        return round(session - 0.5 + _MARGIN + (1 - 2 * _MARGIN) * passed, 4)

    def by_session(key: str) -> list[tuple[float, float, float | None]]:
        if is_alone:
            return [(0.0, times[1] - times[0], sessions[0][key])]
        return [(row["session"] - 0.5, row["session"] + 0.5, row[key]) for row in sessions]

    trades = sample_of(frames.prices)
    points = [(place(session, time), short(price)) for session, time, price in trades]
    series = [series_of("Trades", points), reference("Equilibrium", by_session("equilibrium_price"))]
    notes = [] if is_alone else ["Time runs from left to right within each session."]
    if not has_two_nodes(result):
        series.append(reference("Mean price", by_session("mean_price"), "solid", colour=2))
        notes.append("Each pair of nodes has its own equilibrium price; the lines are means over the trades.")
    if len(trades) < len(frames.prices):
        notes.append(f"It shows {len(trades):,} of {len(frames.prices):,} trades.")
    return [
        Chart(
            "session_prices",
            "Trade prices against the equilibrium",
            "Time" if is_alone else "Session",
            "Price per unit",
            series,
            "points",
            dividers=[row["session"] - 0.5 for row in sessions[1:]] if len(sessions) <= _MOST_LINES else [],
            marks=_shock_marks(frames.ledger.scenario),
            note=" ".join(notes),
            wide=True,
        )
    ]


def convergence_charts(result: Result, scenario: Scenario) -> Iterator[Chart]:
    def by_session(key: str, title: str, label: str, **more: Any) -> Chart:
        figures = [(row["session"], short(row[key])) for row in result.sessions if row.get(key) is not None]
        series = [series_of(label, figures)]
        return Chart(f"session_{key}", title, "Session", label, series, marks=_shock_marks(scenario), **more)

    if result.sessions[1:]:
        yield by_session("alpha", "Distance from the equilibrium", "Smith's alpha, %", from_zero=True)
        yield by_session("efficiency", "Efficiency by session", "Efficiency", percent=True)


def shocks_by_session(scenario: Scenario) -> dict[int, str]:
    """What changes in each session that opens with a shock, other than the first, in a few words."""
    changes: dict[int, list[str]] = {}
    for shock in sorted(scenario.market.shocks, key=lambda shock: shock["session"]):
        role = "link" if "link" in shock else "lsp" if "class" in shock else shock.get("role", "")
        what = {"lsp": "values", "link": "costs"}.get(role, "values and costs")
        some = "some " if shock.keys() - {"session", "role", "shift", "scale"} else ""
        size = f"{shock['shift']:+g}" if "shift" in shock else f"×{shock['scale']:g}"
        if 1 < shock["session"] <= scenario.market.sessions:
            changes.setdefault(shock["session"], []).append(f"{some}{what} {size}")
    return {
        session: f"{len(words)} changes" if words[2:] else ", ".join(words)
        for session, words in changes.items()
    }


def _shock_marks(scenario: Scenario) -> list[tuple[float, str]]:
    """A shock's mark has words only if it is the only one; the charts of supply and demand have the rest."""
    shocks = shocks_by_session(scenario)
    if len(shocks) > _MOST_LINES:
        return []
    return [
        (session - 0.5, "Shocks" if len(shocks) > 1 else f"Shock: {words}")
        for session, words in shocks.items()
    ]
