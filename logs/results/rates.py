"""A plan's traffic, in bit/s."""

import math
from typing import Any

from ...scenarios.scenario import Scenario
from .result_fields import Rows


def rate(bits: float) -> str:
    size, prefix = next(
        ((size, p) for size, p in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")) if bits >= size), (1, "")
    )
    return f"{bits / size:.4g} {prefix}bit/s"


def with_traffic(scenario: Scenario, aggregates: Rows) -> dict[str, Any] | None:
    """Give each aggregate its `offered` and `carried` traffic, and return the sums.

    In bit/s if there is a `unit`.
    """
    steady = any(kind.is_steady for kind in scenario.classes)
    if scenario.live or not (scenario.unit or steady) or any(row["blocking"] is None for row in aggregates):
        return None
    for row in aggregates:
        kind = scenario.class_of[row["class"]]
        size = kind.mean_bandwidth * (scenario.unit or 1)
        row["offered"] = offered = row["load"] * size
        whole = kind.is_steady or row["class"] in scenario.buyers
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


def goes_short(traffic: dict[str, Any] | None) -> bool:
    return traffic is not None and traffic["not_carried"] > 1e-9 * traffic["offered"]


def traffic_warnings(traffic: dict[str, Any] | None) -> list[str]:
    if not traffic or traffic["not_carried"] <= 1e-6 * traffic["offered"]:
        return []
    lost = f"{shown(traffic, traffic['not_carried'])} ({traffic['not_carried'] / traffic['offered']:.2%})"
    return [
        f"{lost} of the traffic is not carried. "
        "Efficiency is measured against what the network allows, not what is offered"
    ]
