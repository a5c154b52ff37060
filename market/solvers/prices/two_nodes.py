"""Where all links join the same two nodes, supply and demand simply cross."""

from typing import NamedTuple

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import costing, kernel
from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Floats, Ints, Topology
from .route_sets import Pairs, RouteSets
from .schedules import Schedules
from .search import Equilibrium


def joins_two_nodes(topology: Topology) -> bool:
    return topology.derive(_has_two_ends)


def _has_two_ends(topology: Topology) -> bool:
    return len({*topology.tail.tolist(), *topology.head.tolist()}) == 2


class _Side(NamedTuple):
    """The quotes of one side, in runs of one price."""

    price: Floats
    size: Floats
    agent: Ints
    """Its aggregate, or its link."""


def cross(
    topology: Topology, schedules: Schedules, capacity: Ints, costs: LinkCosts, lots: Floats | None = None
) -> tuple[Equilibrium, Floats]:
    """The exact equilibrium at the lowest prices that clear, and by pair the middle of all that do.

    Among equal bids, or equal asks, the agent with the lowest of the `lots` comes first.
    """
    return cross_links(Pairs.of(topology), pair_of_links(topology), schedules, capacity, costs, lots)


def pair_of_links(topology: Topology) -> Ints:
    """The pair that has each link's ends, or -1."""
    return topology.derive(_pair_of_links)


def _pair_of_links(topology: Topology) -> Ints:
    pairs = {key: pair for pair, key in enumerate(dict.fromkeys(topology.pair_keys.tolist()))}
    return np.array([pairs.get(key, -1) for key in topology.link_pairs.tolist()], np.int64)


def cross_links(
    pairs: Pairs,
    pair_of: Ints,
    schedules: Schedules,
    capacity: Ints,
    costs: LinkCosts,
    lots: Floats | None = None,
) -> tuple[Equilibrium, Floats]:
    """The same for links that each serve one pair alone, which `pair_of` gives."""
    bids = _Side(*_bids(schedules))
    asks = _Side(*_asks(costs.rate, costs.start, costs.units, capacity))
    turn = np.zeros(len(schedules.start) + len(capacity)) if lots is None else lots
    by_bid = np.lexsort((turn[bids.agent], -bids.price))
    by_ask = np.lexsort((turn[len(schedules.start) :][asks.agent], asks.price))
    bound, prices, lowest, middle, first, used, flow, taken = _cross(
        pairs, pair_of, costs.rate, bids, asks, by_bid, by_ask
    )
    routes = RouteSets(first, np.arange(len(used) + 1), used)
    return Equilibrium(prices, bound, pairs, lowest, routes, flow, taken), middle


@costing(lambda schedules: 3 * len(schedules.gain))
@kernel
def _bids(schedules: Schedules) -> tuple[Floats, Floats, Ints]:
    count = 0
    for a in range(len(schedules.start)):
        count += schedules.end[a] - schedules.start[a]
    price = np.zeros(count)
    size = np.zeros(count)
    agent = np.zeros(count, np.int64)
    run = 0
    for a in range(len(schedules.start)):
        for piece in range(schedules.start[a], schedules.end[a]):
            price[run] = schedules.gain[piece]
            agent[run] = a
            size[run] = schedules.edge[piece + 1] - schedules.edge[piece]
            run += 1
    return price, size, agent


@kernel
def _asks(rate: Floats, start: Ints, units: Floats, capacity: Ints) -> tuple[Floats, Floats, Ints]:
    """The listed units come first."""
    most = len(units) + len(rate)
    run = len(units)
    price = np.zeros(most)
    size = np.zeros(most)
    agent = np.zeros(most, np.int64)
    for link in range(len(rate)):
        for unit in range(start[link], start[link + 1]):
            price[unit] = units[unit]
            size[unit] = 1.0
            agent[unit] = link
        if start[link] == start[link + 1]:
            price[run], size[run], agent[run] = rate[link], capacity[link], link
            run += 1
    return price[:run], size[:run], agent[:run]


@kernel
def _cross(
    pairs: Pairs, pair_of: Ints, rate: Floats, bids: _Side, asks: _Side, by_bid: Ints, by_ask: Ints
) -> tuple[float, Floats, Floats, Floats, Ints, Ints, Floats, Floats]:
    count = len(pairs.source)
    links = len(rate)
    bought = np.zeros(len(by_bid))
    sold = np.zeros(len(by_ask))
    prices = np.zeros(links)
    lowest = np.zeros(count)
    middle = np.zeros(count)
    first = np.zeros(count + 1, np.int64)
    used = np.zeros(links, np.int64)
    for pair in range(count):
        lowest[pair] = middle[pair] = np.inf
        first[pair + 1] = first[pair]
        own_asks = _of_pair(by_ask, asks.agent, pair_of, pair)
        if not len(own_asks):
            continue
        own_bids = _of_pair(by_bid, bids.agent, pairs.of_aggregate, pair)
        volume = _volume(bids, own_bids, asks, own_asks)
        losing, winning = _fill(bids, own_bids, volume, bought, 1.0)
        unsold, dearest = _fill(asks, own_asks, volume, sold, -1.0)
        low = max(0.0, losing, dearest)
        high = min(winning, unsold)
        lowest[pair] = max(low, asks.price[own_asks[0]])
        middle[pair] = (low + high) / 2 if volume > 0 else lowest[pair]
        for link in range(links):
            if pair_of[link] == pair:
                prices[link] = max(0.0, low - rate[link])
                used[first[pair + 1]] = link
                first[pair + 1] += rate[link] <= lowest[pair]
    by_link = _by_agent(asks, sold, links)
    taken = _by_agent(bids, bought, len(pairs.of_aggregate))
    flow = np.zeros(first[count])
    for route in range(len(flow)):
        flow[route] = by_link[used[route]]
    bound = max(0.0, _worth(bids, bought) - _worth(asks, sold))
    return bound, prices, lowest, middle, first, used[: len(flow)], flow, taken


@kernel
def _of_pair(order: Ints, agent: Ints, pair_of: Ints, pair: int) -> Ints:
    own = np.zeros(len(order), np.int64)
    count = 0
    for run in order:
        own[count] = run
        count += pair_of[agent[run]] == pair
    return own[:count]


@kernel
def _volume(bids: _Side, by_bid: Ints, asks: _Side, by_ask: Ints) -> float:
    """The most that is both offered at some ask and wanted at higher bids."""
    demand = np.zeros(len(by_bid) + 1)
    for place in range(len(by_bid)):
        demand[place + 1] = demand[place] + bids.size[by_bid[place]]
    volume = 0.0
    supply = 0.0
    higher = len(by_bid)
    for run in by_ask:
        supply += asks.size[run]
        while higher and bids.price[by_bid[higher - 1]] <= asks.price[run]:
            higher -= 1
        volume = max(volume, min(supply, demand[higher]))
    return volume


@kernel
def _fill(side: _Side, order: Ints, volume: float, traded: Floats, sign: float) -> tuple[float, float]:
    """Trade so much in this order. Returns the keenest price that is left, and the least keen that trades.

    Bids have a `sign` of 1 and asks of -1.
    """
    before = 0.0
    left = -sign * np.inf
    last = sign * np.inf
    for run in order:
        traded[run] = min(side.size[run], max(0.0, volume - before))
        before += side.size[run]
        if traded[run] < side.size[run] and sign * side.price[run] > sign * left:
            left = side.price[run]
        if traded[run] > 0:
            last = side.price[run]
    return left, last


@kernel
def _by_agent(side: _Side, traded: Floats, agents: int) -> Floats:
    sums = np.zeros(agents)
    for run in range(len(traded)):
        sums[side.agent[run]] += traded[run]
    return sums


@kernel
def _worth(side: _Side, traded: Floats) -> float:
    amounts = np.zeros(len(traded))
    for run in range(len(traded)):
        amounts[run] = side.price[run] * traded[run]
    return total(amounts)
