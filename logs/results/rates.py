"""A plan in a planner's terms: traffic in bit/s, the worst-served demands and the fullest links."""

import math
from typing import Any

from ...scenarios.scenario import Scenario
from .result_fields import ResultFields, Rows

Table = tuple[list[str], list[list[str]]]


def rate(bits: float) -> str:
    size, prefix = next(
        ((size, p) for size, p in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")) if bits >= size), (1, "")
    )
    return f"{bits / size:.4g} {prefix}bit/s"


def with_traffic(scenario: Scenario, aggregates: Rows) -> dict[str, Any] | None:
    """Give each aggregate its `offered` and `carried` traffic, and return the sums.

    In bit/s if there is a `unit`.
    """
    steady = any(kind.valuation == "fixed" for kind in scenario.classes)
    if scenario.live or not (scenario.unit or steady) or any(row["blocking"] is None for row in aggregates):
        return None
    for row in aggregates:
        kind = scenario.class_of[row["class"]]
        size = kind.mean_bandwidth * (scenario.unit or 1)
        row["offered"] = offered = row["load"] * size
        whole = kind.valuation == "fixed" or row["class"] in scenario.buyers
        row["carried"] = (
            min(offered, row["bandwidth"] * (scenario.unit or 1.0))
            if whole
            else offered * (1 - row["blocking"])
        )
    offered, carried = (math.fsum([row[key] for row in aggregates]) for key in ("offered", "carried"))
    return {
        "unit": scenario.unit,
        "offered": offered,
        "carried": carried,
        "not_carried": max(0.0, offered - carried),
    }


def shown(traffic: dict[str, Any], amount: float) -> str:
    return rate(amount) if traffic["unit"] else f"{amount:,.6g} units"


def traffic_warnings(traffic: dict[str, Any] | None) -> list[str]:
    if not traffic or traffic["not_carried"] <= 1e-6 * traffic["offered"]:
        return []
    lost = f"{shown(traffic, traffic['not_carried'])} ({traffic['not_carried'] / traffic['offered']:.2%})"
    return [
        f"{lost} of the traffic is not carried. "
        "Efficiency is measured against what the network allows, not what is offered"
    ]


def worst_served(result: ResultFields, traffic: dict[str, Any], most: int = 5) -> Table:
    short = [row for row in result.aggregates if row["offered"] - row["carried"] > 1e-6 * row["offered"]]
    rows = [
        [
            f"{row['from']} to {row['to']}" + (f" ({row['class']})" if result.classes[1:] else ""),
            shown(traffic, row["offered"]),
            shown(traffic, row["offered"] - row["carried"]),
            f"{row['carried'] / row['offered']:.1%}",
        ]
        for row in sorted(short, key=lambda row: row["carried"] - row["offered"])[:most]
    ]
    return ["Worst-served demands", "Offered", "Not carried", "Share carried"], rows


def fullest_links(result: ResultFields, traffic: dict[str, Any], most: int = 5) -> Table:
    """More capacity is worth its shadow price only until some other link fills."""
    links = [row for row in result.links if row["capacity"]]
    links.sort(key=lambda row: (round(row["spare"] / row["capacity"], 3), -row["shadow_price"]))
    unit, more = traffic["unit"] or 1, 1e9 / (traffic["unit"] or 1e9)
    # If every unit earns alike, revenue is only another name for traffic.
    worth = [
        row["revenue"] / row["carried"] for row in result.aggregates if row["carried"] > 1e-3 * row["offered"]
    ]
    alike = bool(worth) and 0 < max(worth) <= min(worth) * (1 + 1e-6)

    def gain(row: dict[str, Any]) -> str:
        revenue = row["shadow_price"] * more
        return (
            f"{shown(traffic, round(revenue / worth[0] / (more * unit), 2) * more * unit)} carried"
            if alike
            else f"{revenue:,.4g}"
        )

    rows = [
        [
            row["id"],
            shown(traffic, row["capacity"] * unit),
            f"{1 - row['spare'] / row['capacity']:.1%}",
            gain(row),
        ]
        for row in links[:most]
    ]
    return [
        "Fullest links",
        "Capacity",
        "In use",
        f"One more {'Gbit/s' if traffic['unit'] else 'unit'} is worth",
    ], rows
