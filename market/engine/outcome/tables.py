"""Makes the rows of a result's tables of links, aggregates, classes and route lengths.

A row is a dict whose keys are the table's columns. This package's docstring says where the other tables are
made, and what else a new column needs.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ....logs.journal.events import AggregateKey
from ....logs.ledger import Lsps
from ....logs.results.result_fields import Rows
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats, Topology
from ...solvers.prices.route_sets import Searcher
from ...state.market_state import MarketState


def link_rows(state: MarketState, shadow_prices: Floats) -> Rows:
    """Return the rows of the result's `links` table, in the scenario's order.

    The ledger gives `id`, `from`, `to`, `capacity`, `spare` and any costs, which a replay knows too. Where
    today's routing is worked out, `add_baseline` adds `igp_utilisation` afterwards.

    Args:
        state: The market at the end of the run.
        shadow_prices: Each link's shadow price, in the topology's order.
    """
    ledger = state.ledger
    price_of = dict(zip(state.topology.link_ids, shadow_prices.tolist(), strict=True))
    return [
        {
            **row,
            "shadow_price": price_of[row["id"]],
            "utilisation": _utilisation(row, ledger.down),
        }
        for row in ledger.link_rows()
    ]


def _utilisation(link: dict[str, Any], down: set[str]) -> float:
    """Return the share of a link's capacity that LSPs hold, or 0 if it is down or has no capacity."""
    capacity = link["capacity"]
    if not capacity or link["id"] in down:
        return 0.0
    return (capacity - link["spare"]) / capacity


def aggregate_rows(state: MarketState, revenues: Floats) -> Rows:
    """Return the rows of the result's `aggregates` table, in the scenario's order.

    In a plan with rates or steady traffic, `add_traffic` adds `offered` and `carried` afterwards.

    Args:
        state: The market at the end of the run.
        revenues: What each aggregate's LSPs earn, in the topology's order.
    """
    scenario = state.scenario
    topology = state.topology
    steps_held = state.holdings.positions.held
    bandwidths = steps_held * state.curves.step[topology.class_of]

    # The topology sorts the aggregates, so its arrays must be put back in the scenario's order.
    scenario_order = np.argsort(topology.listed)
    columns = zip(
        scenario.aggregates,
        bandwidths[scenario_order].tolist(),
        _blocking(state, revenues)[scenario_order].tolist(),
        revenues[scenario_order].tolist(),
        strict=True,
    )
    rows: Rows = [
        {
            "from": source,
            "to": target,
            "class": traffic_class,
            "load": load,
            "bandwidth": bandwidth,
            "blocking": None if math.isnan(blocking) else blocking,
            "revenue": revenue,
        }
        for (source, target, traffic_class, load), bandwidth, blocking, revenue in columns
    ]

    # Buyers are the last of the aggregates, and each has a class of its own name.
    first_buyer = len(rows) - len(scenario.buyers)
    for row in rows[first_buyer:]:
        row["values"] = list(state.terms.buyers[row["class"]].values)
    return rows


def _blocking(state: MarketState, revenues: Floats) -> Floats:
    """Return the share of its offered revenue that each aggregate loses, in the topology's order.

    The share is 0 for an aggregate with no load, 1 for one whose class pays nothing, and NaN where the
    valuation has no offered revenue.
    """
    offered = state.curves.offered
    has_no_load = state.topology.load == 0
    earned_share = np.divide(revenues, offered, out=has_no_load.astype(float), where=offered != 0)
    return np.clip(1 - earned_share, 0, 1)


def class_rows(scenario: Scenario, aggregates: Rows) -> Rows:
    """Return the rows of the result's `classes` table, which sum up the rows of its `aggregates` table.

    All buyers count as one class.
    """
    members: dict[str, Rows] = {traffic_class.name: [] for traffic_class in scenario.traded_classes}
    class_of = scenario.class_of
    for row in aggregates:
        members[class_of[row["class"]].name].append(row)
    return [_class_row(name, rows) for name, rows in members.items()]


def _class_row(name: str, aggregates: Rows) -> dict[str, Any]:
    """Sum up the rows of one class's aggregates. The class's blocking is their mean, weighted by load."""
    load = math.fsum([row["load"] for row in aggregates])
    blocking = None
    if load > 0 and aggregates[0]["blocking"] is not None:
        blocking = math.fsum([row["load"] * row["blocking"] for row in aggregates]) / load
    return {
        "name": name,
        "load": load,
        "bandwidth": sum([row["bandwidth"] for row in aggregates]),
        "blocking": blocking,
        "revenue": math.fsum([row["revenue"] for row in aggregates]),
    }


def route_length_rows(lsps: Lsps) -> Rows:
    """Return the rows of `by_route_length`: the number of LSPs and their bandwidth, by their hops."""
    return _rows_by_hops(lsps, {})


def extra_hops_rows(lsps: Lsps, topology: Topology) -> Rows:
    """Return a table of the number of LSPs and their bandwidth, by their hops beyond the shortest route."""
    return _rows_by_hops(lsps, topology.derive(_fewest_hops))


def _rows_by_hops(lsps: Lsps, uncounted_hops: dict[AggregateKey, int]) -> Rows:
    """Count LSPs and sum their bandwidth by their hops, less any `uncounted_hops` of their aggregate."""
    bandwidths_by_hops = defaultdict[int, list[int]](list)
    for key, routes in lsps.items():
        for route, bandwidth in routes.items():
            hops = len(route) - uncounted_hops.get(key, 0)
            bandwidths_by_hops[hops].append(bandwidth)
    return [
        {"hops": hops, "lsps": len(bandwidths), "bandwidth": sum(bandwidths)}
        for hops, bandwidths in sorted(bandwidths_by_hops.items())
    ]


def _fewest_hops(topology: Topology) -> dict[AggregateKey, int]:
    """Return the hops of each aggregate's shortest route over links with any capacity, if it has one."""
    searcher = Searcher(topology)
    link_lengths = np.where(topology.capacity > 0, 1.0, np.inf)
    hops_by_pair = searcher.cheapest(link_lengths)[1]
    hops_by_aggregate = hops_by_pair[searcher.pairs.of_aggregate].tolist()
    return {
        key: int(hops)
        for key, hops in zip(topology.aggregate_index, hops_by_aggregate, strict=True)
        if hops < math.inf
    }
