"""Today's routing: what the traffic would do to a network whose routers follow the links' metrics."""

import math
from typing import Any

import numpy as np

from ...logs.results.result_fields import Rows
from ...scenarios.errors import listing
from ...scenarios.scenario import Scenario
from ...scenarios.topology import Flags, Floats, Topology
from ..routing.splits import Splits

_ROUNDING = 1e-12
"""A link is overloaded if its load passes its capacity by more than this share."""


def add_baseline(scenario: Scenario, topology: Topology, links: Rows, traffic: dict[str, Any]) -> list[str]:
    """If any traffic is steady, add each link's `igp_utilisation`, and `igp_carried`. Returns warnings."""
    if not _is_steady(scenario):
        return []
    if missing := _without_metric(scenario):
        return [
            f"today's routing is not worked out, as {len(missing):,} link(s) have no `metric`: "
            + listing(missing, 3)
        ]
    sizes = tuple(kind.mean_bandwidth for kind in topology.classes)
    utilisation, lost = topology.derive(_routed, sizes)
    for row in links:
        row["igp_utilisation"] = utilisation.item(topology.link_index[row["id"]])
    traffic["igp_carried"] = max(0.0, traffic["offered"] - lost * (traffic["unit"] or 1))
    return []


def _is_steady(scenario: Scenario) -> bool:
    steady = {kind.name for kind in scenario.classes if kind.valuation == "fixed"}
    return any(row.traffic_class in steady for row in scenario.aggregates)


def _without_metric(scenario: Scenario) -> list[str]:
    return [link.id for link in scenario.links if link.capacity and link.id not in scenario.metrics]


def _routed(topology: Topology, sizes: tuple[float, ...]) -> tuple[Floats, float]:
    """Each link's utilisation if nothing is refused, and the least that must be for the rest to fit."""
    splits, capacity = Splits.over(topology), topology.capacity
    volume = topology.load * np.array(sizes, float)[topology.class_of]
    utilisation = splits.load(volume) / np.maximum(capacity, 1)
    lost = math.fsum(volume[~splits.routed].tolist())
    if (overloaded := utilisation > 1 + _ROUNDING).any():
        lost += _least_refused(splits, volume, capacity, overloaded)
    return utilisation, lost


def _least_refused(splits: Splits, volume: Floats, capacity: Floats, overloaded: Flags) -> float:
    """By a linear program with a row for each overloaded link, and a column for each way of crossing them."""
    from ..mechanisms.highs import new_solver, solve

    # At prices with no pattern, aggregates pay the same only if they cross those links alike.
    marks = splits.cost(overloaded * np.random.default_rng(0).uniform(1, 2, len(capacity)))
    crossing = np.flatnonzero(marks)
    _, first, column = np.unique(marks[crossing], return_index=True, return_inverse=True)
    offered = np.bincount(column, volume[crossing])
    start, links, shares = splits.crossings(crossing[first], overloaded)
    rows, room = (np.cumsum(overloaded) - 1)[links], capacity[overloaded].astype(float)

    solver, nothing = new_solver(presolve="off"), np.zeros(0, np.int32)
    solver.addRows(len(room), np.full(len(room), -np.inf), room, 0, nothing, nothing, np.zeros(0))
    entries = len(rows), start[:-1].astype(np.int32), rows.astype(np.int32), shares
    solver.addCols(len(offered), -np.ones(len(offered)), np.zeros(len(offered)), offered, *entries)
    return math.fsum((offered - solve(solver)).tolist())
