"""The charts of how prices and efficiency moved from session to session."""

from typing import Any

from ....scenarios.scenario import Scenario
from ...results.queries import has_several_sessions, has_two_nodes
from ...results.result import Result
from ..chart import GREEN, Chart, Level, reference_line, rounded, sample_of, series_of
from ..frames import Frames

_MOST_LINES = 40
"""The most session boundaries, or changes in values and costs, that a chart marks with vertical lines.

If there are more, none is marked, as the lines would be too close together.
"""
_MARGIN = 0.04
"""The share of each session's stretch of a price chart's x axis that is left blank at either end.

It keeps trades off the lines that divide the sessions.
"""


def session_price_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return the chart of each trade's price against its session's equilibrium, or none if that is not known.

    With several sessions, session n runs from n - 0.5 to n + 0.5 on the x axis. With one, the axis is time.
    """
    sessions = result.sessions
    if all(session.get("equilibrium_price") is None for session in sessions):
        return []
    is_by_session = has_several_sessions(result)
    edges = frames.session_edges

    def x_of(session: int, time: float) -> float:
        start, end = edges[session - 1 : session + 1]
        if not is_by_session:
            return rounded(time - start)
        share_passed = (time - start) / (end - start) if end > start else 0.5
        return round(session - 0.5 + _MARGIN + (1 - 2 * _MARGIN) * share_passed, 4)

    def levels(key: str) -> list[Level]:
        if not is_by_session:
            return [(0.0, edges[1] - edges[0], sessions[0][key])]
        return [(row["session"] - 0.5, row["session"] + 0.5, row[key]) for row in sessions]

    trades = sample_of(frames.trade_prices)
    points = [(x_of(session, time), rounded(price)) for session, time, price in trades]
    series = [series_of("Trades", points), reference_line("Equilibrium", levels("equilibrium_price"))]
    notes = []
    if is_by_session:
        notes.append("Time runs from left to right within each session.")
    if not has_two_nodes(result):
        series.append(reference_line("Mean price", levels("mean_price"), "solid", GREEN))
        notes.append("Each pair of nodes has its own equilibrium price; the lines are means over the trades.")
    if len(trades) < len(frames.trade_prices):
        notes.append(f"It shows {len(trades):,} of {len(frames.trade_prices):,} trades.")

    chart = Chart(
        name="session_prices",
        title="Trade prices against the equilibrium",
        x_label="Session" if is_by_session else "Time",
        y_label="Price per unit",
        series=series,
        kind="points",
        dividers=[row["session"] - 0.5 for row in sessions[1:]] if len(sessions) <= _MOST_LINES else [],
        marks=_shock_marks(frames.ledger.scenario),
        note=" ".join(notes),
        wide=True,
    )
    return [chart]


def convergence_charts(result: Result, scenario: Scenario) -> list[Chart]:
    """Return charts by session of efficiency and of prices' distance from equilibrium (Smith's alpha).

    A run of a single session gets none.
    """
    if not has_several_sessions(result):
        return []

    def by_session(key: str, title: str, y_label: str, **options: Any) -> Chart:
        points = [(row["session"], rounded(row[key])) for row in result.sessions if row.get(key) is not None]
        series = [series_of(y_label, points)]
        return Chart(
            f"session_{key}", title, "Session", y_label, series, marks=_shock_marks(scenario), **options
        )

    return [
        by_session("alpha", "Distance from the equilibrium", "Smith's alpha, %", from_zero=True),
        by_session("efficiency", "Efficiency by session", "Efficiency", percent=True),
    ]


def shocks_by_session(scenario: Scenario) -> dict[int, str]:
    """Return a short label for the scheduled changes in values or costs (shocks), by session number.

    Shocks to the first session are left out, as are those that come at a time and not with a session.
    """
    shocks = [shock for shock in scenario.market.shocks if "session" in shock]
    changes: dict[int, list[str]] = {}
    for shock in sorted(shocks, key=lambda shock: shock["session"]):
        if 1 < shock["session"] <= scenario.market.sessions:
            changes.setdefault(shock["session"], []).append(shock_text(shock))
    return {
        session: f"{len(texts)} changes" if len(texts) > 2 else ", ".join(texts)
        for session, texts in changes.items()
    }


def shock_text(shock: dict[str, Any]) -> str:
    """Return a label for a scheduled change in values or costs, such as "values +50" or "some costs ×0.5"."""
    if "link" in shock:
        role = "link"
    elif "class" in shock:
        role = "lsp"
    else:
        role = shock.get("role", "")
    subject = {"lsp": "values", "link": "costs"}.get(role, "values and costs")

    selects_agents = shock.keys() - {"session", "at", "role", "shift", "scale"}
    if selects_agents:
        subject = f"some {subject}"
    size = f"{shock['shift']:+g}" if "shift" in shock else f"×{shock['scale']:g}"
    return f"{subject} {size}"


def _shock_marks(scenario: Scenario) -> list[tuple[float, str]]:
    """Return the x and legend text of a chart's marker for each session in which values or costs are shocked.

    A mark says what changes only if it is the only one. The charts of supply and demand describe the others.
    """
    shocks = shocks_by_session(scenario)
    if len(shocks) > _MOST_LINES:
        return []
    return [
        (session - 0.5, "Shocks" if len(shocks) > 1 else f"Shock: {text}") for session, text in shocks.items()
    ]
