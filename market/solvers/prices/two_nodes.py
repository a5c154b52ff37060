"""Finds the exact equilibrium where all links join the same two nodes, by crossing supply and demand.

Bandwidth is then a single good, or one for each direction, so no search is needed. Bids are sorted downward
and asks upward, and units trade for as long as the bid is above the ask.
"""

from typing import NamedTuple

import numpy as np

from ....agents.arithmetic.sums import total
from ....agents.kernels.kernel import kernel, work_estimate
from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Floats, Ints, Topology
from .route_sets import Pairs, RouteSets
from .schedules import Schedules
from .search import Equilibrium

_BIDS = 1.0
"""The sign that stands for the buying side. A bid times this is higher for a better bid."""
_ASKS = -1.0
"""The sign that stands for the selling side. An ask times this is higher for a better, lower ask."""


def joins_two_nodes(topology: Topology) -> bool:
    """Return whether all the links of a network join the same two nodes."""
    return topology.derive(_joins_two_nodes)


def _joins_two_nodes(topology: Topology) -> bool:
    return len({*topology.tail.tolist(), *topology.head.tolist()}) == 2


def pair_of_links(topology: Topology) -> Ints:
    """Return, for each link, the pair of nodes with traffic that it joins directly, or -1 if none."""
    return topology.derive(_pair_of_links)


def _pair_of_links(topology: Topology) -> Ints:
    distinct_keys = dict.fromkeys(topology.pair_keys.tolist())
    pair_of_key = {key: pair for pair, key in enumerate(distinct_keys)}
    return np.array([pair_of_key.get(key, -1) for key in topology.link_pairs.tolist()], np.int64)


class _Side(NamedTuple):
    """All the bids or all the asks, in runs. A run is some units that one agent quotes at one price."""

    price: Floats
    """The price of a bandwidth unit in each run, which is some units that one agent quotes at one price."""
    size: Floats
    """The bandwidth units in each run, which is some units that one agent quotes at one price."""
    agent: Ints
    """The aggregate or link that quotes each run, which is some bandwidth units bid or asked at one price."""


def cross(
    topology: Topology, schedules: Schedules, capacity: Ints, costs: LinkCosts, draws: Floats | None = None
) -> tuple[Equilibrium, Floats]:
    """Cross supply and demand in a network whose links all join the same two nodes.

    `draws` has a lottery number for each aggregate and then for each link. The lowest wins a tie between
    equal bids, or between equal asks. Without `draws`, the first agent does.

    Returns the equilibrium at the lowest prices that clear, and the middle of each pair's clearing prices.
    """
    return cross_links(Pairs.of(topology), pair_of_links(topology), schedules, capacity, costs, draws)


def cross_links(
    pairs: Pairs,
    pair_of_link: Ints,
    schedules: Schedules,
    capacity: Ints,
    costs: LinkCosts,
    draws: Floats | None = None,
) -> tuple[Equilibrium, Floats]:
    """Find where supply meets demand, if each link is by itself a whole route for one pair of nodes.

    `pair_of_link` gives that pair.

    The other arguments and the result are as for `cross`.
    """
    bids = _Side(*_bid_runs(schedules))
    asks = _Side(*_ask_runs(costs.rate, costs.start, costs.units, capacity))
    aggregate_count = len(schedules.start)
    if draws is None:
        draws = np.zeros(aggregate_count + len(capacity))
    link_draws = draws[aggregate_count:]
    bid_order = np.lexsort((draws[bids.agent], -bids.price))
    ask_order = np.lexsort((link_draws[asks.agent], asks.price))

    bound, prices, lowest, middle, first_route, route_links, flow, taken = _cross_each_pair(
        pairs, pair_of_link, costs.rate, bids, asks, bid_order, ask_order
    )
    routes = RouteSets(first_route, np.arange(len(route_links) + 1), route_links)
    return Equilibrium(prices, bound, pairs, lowest, routes, flow, taken), middle


@work_estimate(lambda schedules: 3 * len(schedules.gain))
@kernel
def _bid_runs(schedules: Schedules) -> tuple[Floats, Floats, Ints]:
    """Return the unit price, the bandwidth and the aggregate of each segment of all the demand schedules."""
    count = 0
    for aggregate in range(len(schedules.start)):
        count += schedules.end[aggregate] - schedules.start[aggregate]
    price = np.zeros(count)
    size = np.zeros(count)
    agent = np.zeros(count, np.int64)

    run = 0
    for aggregate in range(len(schedules.start)):
        for piece in range(schedules.start[aggregate], schedules.end[aggregate]):
            price[run] = schedules.gain[piece]
            size[run] = schedules.edge[piece + 1] - schedules.edge[piece]
            agent[run] = aggregate
            run += 1
    return price, size, agent


@kernel
def _ask_runs(rate: Floats, start: Ints, units: Floats, capacity: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the unit price, the bandwidth and the link of each run of units that a link offers at one ask.

    The first three arguments are fields of `LinkCosts`.

    There is a run for each unit whose cost is listed, and then one for each link that has a single cost.
    """
    most_runs = len(units) + len(rate)
    price = np.zeros(most_runs)
    size = np.zeros(most_runs)
    agent = np.zeros(most_runs, np.int64)

    run = len(units)
    for link in range(len(rate)):
        for unit in range(start[link], start[link + 1]):
            price[unit] = units[unit]
            size[unit] = 1.0
            agent[unit] = link
        if start[link] == start[link + 1]:
            price[run] = rate[link]
            size[run] = capacity[link]
            agent[run] = link
            run += 1
    return price[:run], size[:run], agent[:run]


@kernel
def _cross_each_pair(
    pairs: Pairs,
    pair_of_link: Ints,
    reserve: Floats,
    bids: _Side,
    asks: _Side,
    bid_order: Ints,
    ask_order: Ints,
) -> tuple[float, Floats, Floats, Floats, Ints, Ints, Floats, Floats]:
    """Find the prices and trades at which supply meets demand, for each pair of nodes and its direct links.

    The two orders list the bids and the asks from the best to the worst.

    A kernel returns only numbers and arrays, so the result is a plain tuple of:

    - the gain from trade, and each link's price over its reserve;
    - each pair's lowest clearing price, and the middle of its range of clearing prices;
    - each pair's first route, and the one link of each route;
    - the flow on each route, and the bandwidth of each aggregate.
    """
    pair_count = len(pairs.source)
    link_count = len(reserve)
    bought = np.zeros(len(bid_order))
    sold = np.zeros(len(ask_order))
    prices = np.zeros(link_count)
    lowest = np.zeros(pair_count)
    middle = np.zeros(pair_count)
    first_route = np.zeros(pair_count + 1, np.int64)
    route_links = np.zeros(link_count, np.int64)

    for pair in range(pair_count):
        lowest[pair] = np.inf
        middle[pair] = np.inf
        first_route[pair + 1] = first_route[pair]
        own_asks = _runs_of_pair(ask_order, asks.agent, pair_of_link, pair)
        if not len(own_asks):
            continue
        own_bids = _runs_of_pair(bid_order, bids.agent, pairs.of_aggregate, pair)

        volume = _traded_volume(bids, own_bids, asks, own_asks)
        best_losing_bid, last_winning_bid = _fill_runs(bids, own_bids, volume, bought, _BIDS)
        best_unsold_ask, last_sold_ask = _fill_runs(asks, own_asks, volume, sold, _ASKS)
        low = max(0.0, best_losing_bid, last_sold_ask)
        high = min(last_winning_bid, best_unsold_ask)
        lowest[pair] = max(low, asks.price[own_asks[0]])
        middle[pair] = (low + high) / 2 if volume > 0 else lowest[pair]

        for link in range(link_count):
            if pair_of_link[link] == pair:
                prices[link] = max(0.0, low - reserve[link])
                if reserve[link] <= lowest[pair]:
                    route_links[first_route[pair + 1]] = link
                    first_route[pair + 1] += 1

    sold_by_link = _sum_by_agent(asks, sold, link_count)
    taken = _sum_by_agent(bids, bought, len(pairs.of_aggregate))
    flow = np.zeros(first_route[pair_count])
    for route in range(len(flow)):
        flow[route] = sold_by_link[route_links[route]]
    bound = max(0.0, _value_at_quotes(bids, bought) - _value_at_quotes(asks, sold))
    return bound, prices, lowest, middle, first_route, route_links[: len(flow)], flow, taken


@kernel
def _runs_of_pair(order: Ints, agent_of_run: Ints, pair_of_agent: Ints, pair: int) -> Ints:
    """Return the quotes in `order` whose agents belong to one pair of nodes, still in that order."""
    runs = np.zeros(len(order), np.int64)
    count = 0
    for run in order:
        if pair_of_agent[agent_of_run[run]] == pair:
            runs[count] = run
            count += 1
    return runs[:count]


@kernel
def _traded_volume(bids: _Side, bid_order: Ints, asks: _Side, ask_order: Ints) -> float:
    """Return the bandwidth that trades when bids are matched with asks, best first, while bid exceeds ask."""
    demand = np.zeros(len(bid_order) + 1)
    for rank in range(len(bid_order)):
        demand[rank + 1] = demand[rank] + bids.size[bid_order[rank]]

    volume = 0.0
    supply = 0.0
    higher_bids = len(bid_order)
    for run in ask_order:
        supply += asks.size[run]
        while higher_bids and bids.price[bid_order[higher_bids - 1]] <= asks.price[run]:
            higher_bids -= 1
        volume = max(volume, min(supply, demand[higher_bids]))
    return volume


@kernel
def _fill_runs(side: _Side, order: Ints, volume: float, traded: Floats, sign: float) -> tuple[float, float]:
    """Accept bids, or asks, in `order` up to a total `volume`, and write each one's amount into `traded`.

    `sign` is `_BIDS` or `_ASKS`. Returns the best price that is left unfilled and the worst that trades. If
    there is no such price, an infinity that limits nothing takes its place.
    """
    ahead = 0.0
    best_unfilled = -sign * np.inf
    worst_filled = sign * np.inf
    for run in order:
        traded[run] = min(side.size[run], max(0.0, volume - ahead))
        ahead += side.size[run]
        if traded[run] < side.size[run] and sign * side.price[run] > sign * best_unfilled:
            best_unfilled = side.price[run]
        if traded[run] > 0:
            worst_filled = side.price[run]
    return best_unfilled, worst_filled


@kernel
def _sum_by_agent(side: _Side, traded: Floats, agent_count: int) -> Floats:
    """Return the bandwidth that each agent trades, given how much is `traded` of each of its quotes."""
    sums = np.zeros(agent_count)
    for run in range(len(traded)):
        sums[side.agent[run]] += traded[run]
    return sums


@kernel
def _value_at_quotes(side: _Side, traded: Floats) -> float:
    """Return the sum, over all bids or all asks, of the quoted price times the bandwidth that is `traded`."""
    amounts = np.zeros(len(traded))
    for run in range(len(traded)):
        amounts[run] = side.price[run] * traded[run]
    return total(amounts)
