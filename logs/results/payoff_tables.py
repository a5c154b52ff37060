"""What groups and owners gained, as tables for the summary and the report."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .labels import amount
from .result_fields import ResultFields, Rows

_MOST_OWNERS = 20


class TextTable(NamedTuple):
    columns: list[str]
    rows: list[list[Any]]
    words: int
    """How many of the first columns hold text."""


def group_of(row: dict[str, Any]) -> str:
    """The group of a row of `strategies`. In results of earlier releases, that is its strategy."""
    return row.get("name", row["strategy"])


def is_named(result: ResultFields) -> bool:
    """Whether any group has a name other than its strategy's."""
    return any(group_of(row) != row["strategy"] for row in result.strategies)


def money_columns(result: ResultFields) -> dict[str, str]:
    """The labels of the agents' figures that are worth showing, by key. Earlier releases stored fewer."""
    if "live_payoff" in result.agents[0]:
        return {"payments": "Rent", "live_payoff": "Payoff"}
    labels = {"payments": "Payments", "surplus": "Surplus", "payoff": "Payoff"}
    if result.sessions[1:]:
        labels["session_payoff"] = "Session payoff"
        if all(row["surplus"] == row.get("payoff") for row in result.strategies):
            del labels["surplus"]
    return {key: label for key, label in labels.items() if key in result.agents[0]}


def group_table(result: ResultFields) -> TextTable:
    labels = ["Group", "Strategy", "Role"] if is_named(result) else ["Strategy", "Role"]

    def cells(row: dict[str, Any]) -> list[str]:
        return [group_of(row), row["strategy"], row["role"]][-len(labels) :]

    return _money_table(result, result.strategies, labels, cells, words=len(labels))


def owner_table(result: ResultFields) -> TextTable:
    def cells(row: dict[str, Any]) -> list[str]:
        return [row["name"], "-" if row["budget"] is None else amount(row["budget"])]

    return _money_table(result, result.owners[:_MOST_OWNERS], ["Owner", "Budget"], cells, words=1)


def _money_table(
    result: ResultFields, rows: Rows, labels: list[str], cells: Callable[[Any], list[str]], words: int
) -> TextTable:
    money = money_columns(result)
    columns = [*labels, "Agents", "Trades", *money.values()]
    body = [[*cells(row), row["agents"], row["trades"], *(amount(row[key]) for key in money)] for row in rows]
    if "session_payoff" in money:
        columns.append("Per agent")
        for line, row in zip(body, rows, strict=True):
            line.append(amount(row["session_payoff"] / row["agents"]))
    return TextTable(columns, body, words)
