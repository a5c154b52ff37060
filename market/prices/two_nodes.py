"""Where all links join the same two nodes, supply and demand simply cross."""

import numpy as np

from ...agents.valuations.link_costs import LinkCosts, spans
from ...scenarios.topology import Floats, Ints, Topology, ints
from .route_sets import Pairs, RouteSets
from .schedules import Schedules
from .search import Equilibrium


def joins_two_nodes(topology: Topology) -> bool:
    return topology.derive(_has_two_ends)


def _has_two_ends(topology: Topology) -> bool:
    return len({*topology.tail.tolist(), *topology.head.tolist()}) == 2


def cross(
    topology: Topology, schedules: Schedules, capacity: Ints, costs: LinkCosts, lots: Floats | None = None
) -> tuple[Equilibrium, Floats]:
    """The exact equilibrium at the lowest prices that clear, and by pair the middle of all that do.

    Among equal bids, or equal asks, the agent with the lowest of the `lots` comes first.
    """
    pairs = Pairs.of(topology)
    aggregates, links = len(schedules.start), len(capacity)
    turn: Floats = np.zeros(aggregates + links) if lots is None else lots

    counts = schedules.end - schedules.start
    piece = spans(schedules.start, counts)
    buyer = np.repeat(np.arange(aggregates), counts)
    bid, wanted = schedules.gain[piece], schedules.edge[piece + 1] - schedules.edge[piece]
    flat = np.flatnonzero(~costs.is_listed)
    seller = np.concatenate((costs.link_of, flat))
    ask = np.concatenate((costs.units, costs.rate[flat]))
    offered = np.concatenate((np.ones(len(costs.units)), capacity[flat]))
    by_bid, by_ask = np.lexsort((turn[buyer], -bid)), np.lexsort((turn[aggregates + seller], ask))

    bought, sold, prices = np.zeros(len(bid)), np.zeros(len(ask)), np.zeros(links)
    lowest, middle = np.full((2, len(pairs.source)), np.inf)
    first, routes = np.zeros(len(pairs.source) + 1, np.int64), [ints([])]
    keys = topology.pair_keys[pairs.first[:-1]]
    for pair in np.flatnonzero((keys == topology.link_pairs[0]) | (keys == topology.link_pairs[-1])).tolist():
        own = np.flatnonzero(topology.link_pairs == keys[pair])
        bids = by_bid[pairs.of_aggregate[buyer[by_bid]] == pair]
        asks = by_ask[topology.link_pairs[seller[by_ask]] == keys[pair]]
        bought[bids], sold[asks], low, high = _meet(bid[bids], wanted[bids], ask[asks], offered[asks])
        rate = costs.rate[own]
        prices[own] = np.maximum(0.0, low - rate)
        lowest[pair] = max(low, rate.min())
        middle[pair] = (low + high) / 2 if bought[bids].any() else lowest[pair]
        routes.append(own[rate <= lowest[pair]])
        first[pair + 1 :] += len(routes[-1])
    used = np.concatenate(routes)
    found = Equilibrium(
        prices,
        max(0.0, float((bid * bought).sum() - (ask * sold).sum())),
        pairs,
        lowest,
        RouteSets(first, np.arange(len(used) + 1), used),
        np.bincount(seller, sold, links)[used],
        np.bincount(buyer, bought, aggregates).astype(np.float64),
    )
    return found, middle


def _meet(bid: Floats, wanted: Floats, ask: Floats, offered: Floats) -> tuple[Floats, Floats, float, float]:
    """For falling bids and rising asks: how much of each trades, and the range of prices that clear."""
    demand, supply = np.concatenate(([0.0], wanted)).cumsum(), np.concatenate(([0.0], offered)).cumsum()
    volume = np.minimum(supply[1:], demand[np.searchsorted(-bid, -ask)]).max()
    bought = np.minimum(wanted, np.maximum(0.0, volume - demand[:-1]))
    sold = np.minimum(offered, np.maximum(0.0, volume - supply[:-1]))
    low = max(bid[bought < wanted].max(initial=0.0), ask[sold > 0].max(initial=0.0))
    high = min(bid[bought > 0].min(initial=np.inf), ask[sold < offered].min(initial=np.inf))
    return bought, sold, float(low), float(high)
