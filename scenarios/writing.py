"""Writes the parts of a scenario as the rows of a scenario file, for `Scenario.to_dict`.

A value that was drawn is written as its range, so that it follows the seed. `restore` reads the rows back.
"""

from dataclasses import asdict
from typing import Any

from .aggregates import Aggregate, Buyer, TrafficClass
from .draws import Draws
from .links import Link
from .text.non_finite import tagged

Row = dict[str, Any]


def link_rows(
    links: list[Link],
    draws: Draws,
    *,
    costs: dict[str, float],
    unit_costs: dict[str, tuple[float, ...]],
    metrics: dict[str, float],
    circuits: dict[str, str],
) -> list[Row]:
    """Return links as the rows of a scenario file's `network.links`, with any costs, metric and circuit.

    The four dicts are by link id, and may leave links out.
    """
    rows = []
    for link in links:
        row: Row = {"id": link.id, "from": link.source, "to": link.target, "capacity": link.capacity}
        if link.id in unit_costs:
            row["costs"] = draws.as_written(list(unit_costs[link.id]), "costs", link.id)
        elif link.id in costs:
            row["cost"] = draws.as_written(costs[link.id], "cost", link.id)
        if link.id in metrics:
            row["metric"] = metrics[link.id]
        if link.id in circuits:
            row["circuit"] = circuits[link.id]
        rows.append(row)
    return rows


def class_rows(classes: list[TrafficClass], draws: Draws) -> list[Row]:
    """Return the rows of a scenario file's `classes` section."""
    rows = []
    for traffic_class in classes:
        row = asdict(traffic_class)
        row["revenue"] = draws.as_written(traffic_class.revenue, "revenue", traffic_class.name)
        del row["revenue" if traffic_class.call_value else "call_value"]  # A file gives one or the other.
        rows.append(row)
    return tagged(rows)


def demand_rows(aggregates: list[Aggregate]) -> list[Row]:
    """Return aggregates as rows of demands, such as those of `traffic.demands`."""
    return [
        {"from": source, "to": target, "class": class_name, "load": load}
        for source, target, class_name, load in aggregates
    ]


def traffic_section(aggregates: list[Aggregate], buyers: dict[str, Buyer], draws: Draws) -> Row:
    """Return a scenario file's `traffic` section. The buyers' aggregates must be the last in the list."""
    first_buyer = len(aggregates) - len(buyers)
    traffic = {"demands": demand_rows(aggregates[:first_buyer])}
    if buyers:
        traffic["buyers"] = [
            {"name": name, "from": source, "to": target, **buyers[name].written(name, draws)}
            for source, target, name, _ in aggregates[first_buyer:]
        ]
    return traffic
