"""Works out how much traffic a plan is offered and carries, and puts amounts of traffic into words."""

import math
from typing import Any

from ...scenarios.scenario import Scenario
from .result_fields import Rows

Traffic = dict[str, Any]
"""A result's `traffic`: the totals `offered`, `carried` and `not_carried`, and any `unit` in bit/s."""

ROUNDING = 1e-9
"""The share of some traffic that may go missing by rounding alone, and still count as carried."""
_WORTH_A_WARNING = 1e-6
"""The share of the offered traffic that must go uncarried before a plan gets a warning about it."""
_RATE_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


def reports_traffic(scenario: Scenario) -> bool:
    """Return whether a result says how much traffic its plan carries: it has rates or steady traffic.

    A live run's does not, as it measures what is really carried.
    """
    has_steady_traffic = any(traffic_class.is_steady for traffic_class in scenario.classes)
    return not scenario.live and bool(scenario.unit or has_steady_traffic)


def add_traffic(scenario: Scenario, aggregates: Rows) -> Traffic | None:
    """Add `offered` and `carried` traffic to each aggregate's row, and return the result's `traffic`.

    Amounts are in bit/s if the scenario has rates, or else in bandwidth units. The rows are left alone and
    None is returned unless the scenario `reports_traffic`, and if any blocking is unknown.
    """
    if not reports_traffic(scenario) or any(row["blocking"] is None for row in aggregates):
        return None

    for row in aggregates:
        traffic_class = scenario.class_of[row["class"]]
        per_connection = traffic_class.mean_bandwidth * (scenario.unit or 1)
        row["offered"] = row["load"] * per_connection
        if traffic_class.is_steady or row["class"] in scenario.buyers:
            # Nothing is blocked by chance, so the traffic fills whatever bandwidth it has.
            row["carried"] = min(row["offered"], row["bandwidth"] * (scenario.unit or 1.0))
        else:
            row["carried"] = row["offered"] * (1 - row["blocking"])

    offered = math.fsum([row["offered"] for row in aggregates])
    carried = math.fsum([row["carried"] for row in aggregates])
    return {
        "unit": scenario.unit,
        "offered": offered,
        "carried": carried,
        "not_carried": max(0.0, offered - carried),
    }


def unit_size(traffic: Traffic) -> float:
    """Return the size of one bandwidth unit in bit/s, or 1 if the traffic is counted in plain units."""
    return traffic["unit"] or 1


def traffic_text(traffic: Traffic, amount: float) -> str:
    """Return an amount of traffic as text, such as "2.5 Gbit/s", or "40 units" if units have no bit rate."""
    if not traffic["unit"]:
        return f"{amount:,.6g} units"
    for size, prefix in _RATE_PREFIXES:
        if amount >= size:
            return f"{amount / size:.4g} {prefix}bit/s"
    return f"{amount:.4g} bit/s"


def bandwidth_text(traffic: Traffic, units: float) -> str:
    """Return a number of bandwidth units as text: a bit rate if a unit has one, or else like "40 units"."""
    return traffic_text(traffic, units * unit_size(traffic))


def goes_short(traffic: Traffic | None) -> bool:
    """Return whether a plan fails to carry some of its offered traffic, beyond rounding; False for None."""
    return traffic is not None and traffic["not_carried"] > ROUNDING * traffic["offered"]


def traffic_warnings(traffic: Traffic | None) -> list[str]:
    """Return a warning if a plan leaves some traffic uncarried, which its efficiency would not show."""
    if not traffic or traffic["not_carried"] <= _WORTH_A_WARNING * traffic["offered"]:
        return []
    lost = traffic_text(traffic, traffic["not_carried"])
    share = traffic["not_carried"] / traffic["offered"]
    return [
        f"{lost} ({share:.2%}) of the traffic is not carried. "
        "Efficiency is measured against what the network allows, not what is offered"
    ]
