"""The charts of what a run's agents gained, by group and by owner."""

import math

from ...results.payoff_tables import group_of, has_named_groups
from ...results.queries import has_several_sessions
from ...results.result import Result
from ...results.result_fields import Rows
from ..chart import Chart, Series, rounded, series_of

_MOST_OWNERS = 15
"""The most owners that a ranking shows, to keep it readable."""


def gain_charts(result: Result) -> list[Chart]:
    """Return the charts of the last session's total payoffs and surpluses by group, and payoffs by owner."""
    if not result.rounds:
        return [_owner_chart(result, "payoff")]
    surplus = _totals_chart(result, "surplus", "surplus", "Surplus", "Gain over the opening")
    return [*payoff_charts(result, "payoff"), surplus]


def payoff_charts(result: Result, key: str) -> list[Chart]:
    """Return the charts of the payoffs under `key` by group and by owner, if the result has them."""
    if key not in result.agents[0]:  # Results of the first release have no payoffs.
        return []
    return [_totals_chart(result, "payoff", key, "Payoffs", "Total payoff"), _owner_chart(result, key)]


def _totals_chart(result: Result, name: str, key: str, subject: str, y_label: str) -> Chart:
    """Return a bar chart of each group's total of the figure `key`."""
    grouping = "group" if has_named_groups(result) else "strategy"
    series = _series_by_group(result, key, per_agent=False)
    return Chart(name, f"{subject} by {grouping}", grouping.title(), y_label, series, "bars")


def session_payoff_charts(result: Result) -> list[Chart]:
    """Return the charts of the groups' and the owners' mean payoffs over all sessions.

    Groups differ in size, so a group's payoff is that of one agent. A result that is too old to hold these
    means gets the charts of its last session's totals.
    """
    if "session_payoff" not in result.agents[0]:
        return [chart for chart in gain_charts(result) if chart.name != "surplus"]
    note = f"The mean over {len(result.sessions):,} sessions." if has_several_sessions(result) else ""
    series = _series_by_group(result, "session_payoff", per_agent=True)
    return [
        Chart("payoff", "Payoffs by group", "Group", "Payoff per agent", series, "bars", note=note),
        _owner_chart(result, "session_payoff", note),
    ]


def _series_by_group(result: Result, key: str, per_agent: bool) -> list[Series]:
    """Return two chart series, for LSP agents and for link agents, of the figure `key` by group of agents.

    Each point is the group's total, or with `per_agent` its mean.
    """

    def group_figure(rows: Rows) -> float:
        figure = math.fsum(row[key] for row in rows)
        if per_agent:
            figure /= sum(row["agents"] for row in rows)
        return rounded(figure)

    series = []
    for role, name in (("lsp", "LSP agents"), ("link", "Link agents")):
        rows_of_group: dict[str, Rows] = {}
        for row in result.strategies:
            if row["role"] == role:
                rows_of_group.setdefault(group_of(row), []).append(row)
        points = [(group, group_figure(rows)) for group, rows in rows_of_group.items()]
        series.append(series_of(name, points))
    return series


def _owner_chart(result: Result, key: str, note: str = "") -> Chart:
    """Return a ranking of the owners by the payoff under `key`. The chart is empty if there are no owners."""
    owners = sorted(result.owners, key=lambda owner: -owner[key])[:_MOST_OWNERS]
    series = series_of("Payoff", [(owner["name"], rounded(owner[key])) for owner in owners])
    return Chart("owners", "Payoffs by owner", "Owner", "Total payoff", [series], "ranking", note=note)
