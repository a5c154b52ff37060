"""Works out "today's routing", the baseline with which a plan for steady traffic is compared.

Today's routing is what routers do without a market (IGP routing with equal-cost multipath): each splits its
traffic equally over all links that start a route of least metric.
"""

import math
from typing import Any

import numpy as np

from ....logs.results.result_fields import Rows
from ....logs.results.traffic import reports_traffic
from ....scenarios.errors import listing
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats, Topology
from ...solvers.routing.splits import Splits
from .admission_program import most_admitted


def has_baseline(scenario: Scenario) -> bool:
    """Return whether a run's result will be compared with plain shortest-path (IGP) routing of its traffic.

    That needs a plan with some steady traffic, and a routing metric on every link with capacity.
    """
    return _wants_baseline(scenario) and not _links_without_metric(scenario)


def metric_warnings(scenario: Scenario) -> list[str]:
    """Return a warning if the comparison with IGP routing is left out because some links have no metric."""
    if not _wants_baseline(scenario):
        return []
    missing = _links_without_metric(scenario)
    if not missing:
        return []
    cause = f"{len(missing):,} link(s) have no `metric`: {listing(missing, 3)}"
    return [f"today's routing is not worked out, as {cause}; `clearing` gives them the median metric"]


def _wants_baseline(scenario: Scenario) -> bool:
    """Return whether a scenario calls for a comparison with shortest-path (IGP) routing.

    It does if its result reports traffic, some of which is steady, and any link has a routing metric.
    """
    if not (scenario.metrics and reports_traffic(scenario)):
        return False
    steady = {traffic_class.name for traffic_class in scenario.classes if traffic_class.is_steady}
    return bool(steady) and any(aggregate.traffic_class in steady for aggregate in scenario.aggregates)


def _links_without_metric(scenario: Scenario) -> list[str]:
    return [link.id for link in scenario.links if link.capacity and link.id not in scenario.metrics]


def add_baseline(topology: Topology, links: Rows, traffic: dict[str, Any] | None) -> None:
    """Add to a result what shortest-path (IGP) routing would achieve without a market, for comparison.

    Each row of `links` gets `igp_utilisation`, and `traffic`, if there is one, gets `igp_carried`.
    """
    mean_bandwidths = tuple(traffic_class.mean_bandwidth for traffic_class in topology.classes)
    utilisation, refused = topology.derive(_route_by_metric, mean_bandwidths)
    for row in links:
        row["igp_utilisation"] = utilisation.item(topology.link_index[row["id"]])
    if traffic:
        unit = traffic["unit"] or 1
        traffic["igp_carried"] = max(0.0, traffic["offered"] - refused * unit)


def _route_by_metric(topology: Topology, mean_bandwidths: tuple[float, ...]) -> tuple[Floats, float]:
    """Route all traffic as routers would, given the mean bandwidth of a connection of each class.

    Returns each link's utilisation if no traffic is refused, and the least traffic, in bandwidth units, that
    must be refused for the rest to fit.
    """
    splits = Splits.over(topology)
    capacity = topology.capacity
    volume = topology.load * np.array(mean_bandwidths, float)[topology.class_of]
    refused = volume - splits.routed * most_admitted(splits, volume, capacity)
    utilisation = splits.load(volume) / np.maximum(capacity, 1)
    return utilisation, max(0.0, math.fsum(refused.tolist()))
