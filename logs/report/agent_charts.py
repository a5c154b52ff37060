"""Charts of what agents gained."""

import math

from ..results.payoff_tables import group_of, is_named
from ..results.result import Result
from ..results.result_fields import Rows
from .chart import Chart, Series, series_of, short


def gain_charts(result: Result) -> list[Chart]:
    """The totals of the last session, or of a live run."""
    kind = "group" if is_named(result) else "strategy"

    def totals(name: str, key: str, title: str, label: str) -> Chart:
        series = _by_group(result, key, per_agent=False) if result.rounds else []
        return Chart(name, f"{title} by {kind}", kind.title(), label, series, "bars")

    charts = [totals("surplus", "surplus", "Surplus", "Gain over the opening")]
    for key in [key for key in ("live_payoff", "payoff") if key in result.agents[0]][:1]:
        charts[:0] = totals("payoff", key, "Payoffs", "Total payoff"), _owner_chart(result, key)
    return charts


def session_payoff_charts(result: Result) -> list[Chart]:
    """Means over all sessions. Groups differ in size, so theirs are for one agent."""
    if "session_payoff" not in result.agents[0]:
        return [chart for chart in gain_charts(result) if chart.name != "surplus"]
    series = _by_group(result, "session_payoff", per_agent=True)
    count = len(result.sessions)
    note = f"The mean over {count:,} sessions." if count > 1 else ""
    owners = _owner_chart(result, "session_payoff")
    owners.note = note
    return [
        Chart("payoff", "Payoffs by group", "Group", "Payoff per agent", series, "bars", note=note),
        owners,
    ]


def _by_group(result: Result, key: str, per_agent: bool) -> list[Series]:
    def figure(rows: Rows) -> float:
        total = math.fsum(row[key] for row in rows)
        return short(total / sum(row["agents"] for row in rows) if per_agent else total)

    series = []
    for role, who in (("lsp", "LSP agents"), ("link", "Link agents")):
        groups: dict[str, Rows] = {}
        for row in (row for row in result.strategies if row["role"] == role):
            groups.setdefault(group_of(row), []).append(row)
        series.append(series_of(who, [(name, figure(rows)) for name, rows in groups.items()]))
    return series


def _owner_chart(result: Result, key: str) -> Chart:
    owners = sorted(result.owners, key=lambda row: -row[key])[:15]
    series = series_of("Payoff", [(row["name"], short(row[key])) for row in owners])
    return Chart("owners", "Payoffs by owner", "Owner", "Total payoff", [series], "ranking")
