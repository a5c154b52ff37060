"""Today's routing: what the traffic would do to a network whose routers follow the links' metrics."""

import math
from typing import Any

import numpy as np

from ....logs.results.result_fields import Rows
from ....scenarios.errors import listing
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats, Topology
from ...solvers.routing.splits import Splits
from .fitting import admitted


def has_baseline(scenario: Scenario) -> bool:
    """Whether it is a plan in which steady traffic meets metrics."""
    return _wants_baseline(scenario) and not _without_metric(scenario)


def metric_warnings(scenario: Scenario) -> list[str]:
    """Where only some links have a metric there is no baseline."""
    if not (_wants_baseline(scenario) and (missing := _without_metric(scenario))):
        return []
    cause = f"{len(missing):,} link(s) have no `metric`: {listing(missing, 3)}"
    return [f"today's routing is not worked out, as {cause}; `clearing` gives them the median metric"]


def _wants_baseline(scenario: Scenario) -> bool:
    if not scenario.metrics or scenario.live:
        return False
    steady = {kind.name for kind in scenario.classes if kind.is_steady}
    return bool(steady) and any(row.traffic_class in steady for row in scenario.aggregates)


def _without_metric(scenario: Scenario) -> list[str]:
    return [link.id for link in scenario.links if link.capacity and link.id not in scenario.metrics]


def add_baseline(topology: Topology, links: Rows, traffic: dict[str, Any] | None) -> None:
    """Give a result's links their `igp_utilisation`, and its traffic `igp_carried`."""
    utilisation, lost = topology.derive(_routed, tuple(kind.mean_bandwidth for kind in topology.classes))
    for row in links:
        row["igp_utilisation"] = utilisation.item(topology.link_index[row["id"]])
    if traffic:
        traffic["igp_carried"] = max(0.0, traffic["offered"] - lost * (traffic["unit"] or 1))


def _routed(topology: Topology, sizes: tuple[float, ...]) -> tuple[Floats, float]:
    """Each link's utilisation if nothing is refused, and the least traffic that must be refused."""
    splits = Splits.over(topology)
    capacity = topology.capacity
    volume = topology.load * np.array(sizes, float)[topology.class_of]
    refused = volume - splits.routed * admitted(splits, volume, capacity)
    return splits.load(volume) / np.maximum(capacity, 1), max(0.0, math.fsum(refused.tolist()))
