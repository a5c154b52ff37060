"""What groups of agents and their owners gained, as tables for the summary and the report."""

from typing import Any

from .formatting import TextTable, amount, optional_amount, rows_of
from .queries import has_several_sessions
from .result_fields import ResultFields, Rows

_MOST_OWNERS = 20
"""The most owners that a table shows, to keep it readable. owners.csv has them all."""


def group_of(row: dict[str, Any]) -> str:
    """Return the name of the group of agents in a row of a result's `strategies` table.

    Older results have no group names, so the strategy's name stands in.
    """
    return row.get("name", row["strategy"])


def has_named_groups(result: ResultFields) -> bool:
    """Return whether any group of agents has a name other than its strategy's."""
    return any(group_of(row) != row["strategy"] for row in result.strategies)


def money_headings(result: ResultFields) -> dict[str, str]:
    """Return the table heading of each money column worth showing for a run's agents, by the column's key."""
    stored_keys = result.agents[0].keys()  # Earlier releases stored fewer.
    if "live_payoff" in stored_keys:
        return {"payments": "Rent", "live_payoff": "Payoff"}

    headings = {"payments": "Payments", "surplus": "Surplus", "payoff": "Payoff"}
    if has_several_sessions(result):
        headings["session_payoff"] = "Session payoff"
        if all(row["surplus"] == row.get("payoff") for row in result.strategies):
            del headings["surplus"]
    return {key: heading for key, heading in headings.items() if key in stored_keys}


def group_table(result: ResultFields) -> TextTable:
    """Return the table of the trades and money of each group of agents, by strategy and role."""
    groups = result.strategies
    leading = {"Strategy": [row["strategy"] for row in groups], "Role": [row["role"] for row in groups]}
    if has_named_groups(result):
        leading = {"Group": [group_of(row) for row in groups], **leading}
    return _money_table(result, groups, leading, words=len(leading))


def owner_table(result: ResultFields) -> TextTable:
    """Return a table of each owner's budget and its agents' trades and money, cut short if there are many."""
    owners = result.owners[:_MOST_OWNERS]
    leading = {
        "Owner": [row["name"] for row in owners],
        "Budget": [optional_amount(row["budget"]) for row in owners],
    }
    return _money_table(result, owners, leading, words=1)


def _money_table(result: ResultFields, totals: Rows, leading: dict[str, list[Any]], words: int) -> TextTable:
    """Return a table of the agents, trades and money of each group or owner in `totals`.

    `totals` are rows of a result's `strategies` or `owners`. The table starts with the `leading` columns,
    given by heading, and its first `words` columns hold words.
    """
    columns = dict(leading)
    columns["Agents"] = [row["agents"] for row in totals]
    columns["Trades"] = [row["trades"] for row in totals]
    headings = money_headings(result)
    for key, heading in headings.items():
        columns[heading] = [amount(row[key]) for row in totals]
    if "session_payoff" in headings:
        columns["Per agent"] = [amount(row["session_payoff"] / row["agents"]) for row in totals]
    return TextTable(list(columns), rows_of(columns.values()), words)
