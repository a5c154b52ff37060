"""The inner loop of the price search: block coordinate ascent on an augmented Lagrangian.

A *sweep* visits each pair of nodes in turn, and improves its flow while all other flows stay fixed. It shifts
flow to the pair's cheapest route by a Newton step, as in gradient projection for traffic assignment. Then it
lets each of the pair's aggregates buy more or less, until its bid meets the price.

Capacities are not enforced. Instead each link has a *scarcity price* that rises with its load:

    max(0, multiplier + stiffness × (load − capacity))

The stiffness is the penalty parameter. Where the costs of a link's units rise, what it would sell at that
price takes the place of its capacity. After every second sweep the multipliers move towards these prices.

The links' figures are the rows of one table, so that a link's numbers lie together in memory. `rises` is
always the result of `rises_within`: where each link's units start, and what each costs over its first.
"""

import numpy as np

from ....agents.kernels.kernel import kernel
from ....scenarios.topology import Floats, Ints
from .route_sets import RouteSets
from .schedules import Schedules

LINK_COLUMNS = 6
LEVEL, STIFFNESS, FIXED, MULTIPLIER, PRICE, MARK = range(LINK_COLUMNS)
"""The columns of a link's row in the price search's table.

LEVEL: multiplier + stiffness × (load − capacity), which may be negative.
STIFFNESS: how much the level rises for each further unit of load.
FIXED: the part of the price that does not depend on the load: the reserve and the hop price.
MULTIPLIER: the Lagrange multiplier of the link's capacity.
PRICE: what a unit pays, which is the scarcity price plus the fixed part.
MARK: the last cheapest route that was seen to use the link, by which shared links are recognised.
"""


@kernel
def sweep(
    link_table: Floats,
    pair_order: Ints,
    members: tuple[Ints, Ints],
    routes: RouteSets,
    schedules: Schedules,
    rises: tuple[Ints, Floats],
    flow: Floats,
    taken: Floats,
    pieces: Ints,
    sweep_count: int,
    pace: float,
) -> None:
    """Make several passes of the price search over all node pairs, improving each pair's flow in turn.

    Flow shifts to the pair's cheapest route, and its aggregates buy until their bids meet the price.
    `link_table`, `flow`, `taken` and `pieces` are updated in place.

    This is the hottest loop of the price search, so its steps are not split into calls.

    Args:
        link_table: A row for each link, with the columns from LEVEL to MARK.
        pair_order: The pairs, in the order in which they are visited.
        members: Where each pair's aggregates start in a list, and that list, in the order of their turns.
        routes: The routes that each pair may use.
        schedules: What each aggregate bids.
        rises: Where each link's listed units start, and what each unit costs over its link's first.
        flow: The bandwidth on each route.
        taken: The bandwidth of each aggregate.
        pieces: The piece of its schedule that each aggregate has reached.
        sweep_count: How many sweeps to make.
        pace: The share of the way to its link's scarcity price that a multiplier moves.
    """
    first_route, start, links = routes
    gain, edge, _, first_piece, end_piece = schedules
    first_member, aggregate_order = members
    costs_rise = len(rises[1]) > 0

    for sweep_number in range(sweep_count):
        is_second = (sweep_number & 1) == 1
        for pair in pair_order:
            # 1. Choose the pair's cheapest route. The first one wins a tie.
            chosen = -1
            chosen_price = np.inf
            chosen_stiffness = 0.0
            for route in range(first_route[pair], first_route[pair + 1]):
                route_price = 0.0
                route_stiffness = 0.0
                for index in range(start[route], start[route + 1]):
                    route_price += link_table[links[index], PRICE]
                    route_stiffness += link_table[links[index], STIFFNESS]
                if route_price < chosen_price:
                    chosen = route
                    chosen_price = route_price
                    chosen_stiffness = route_stiffness
            if chosen < 0:
                continue

            # 2. Shift flow to it from each other route, until their prices meet. The Newton step is the
            # difference in price over the stiffness of the links that are on just one of the two routes.
            for route in range(first_route[pair], first_route[pair + 1]):
                if route != chosen and flow[route] > 0:
                    for index in range(start[chosen], start[chosen + 1]):
                        link_table[links[index], MARK] = chosen
                    saving = -chosen_price
                    curvature = chosen_stiffness
                    for index in range(start[route], start[route + 1]):
                        link = links[index]
                        saving += link_table[link, PRICE]
                        stiffness = link_table[link, STIFFNESS]
                        curvature += -stiffness if link_table[link, MARK] == chosen else stiffness
                    if saving > 0 and curvature > 0:
                        amount = min(flow[route], saving / curvature)
                        _add_flow(link_table, links, start, flow, route, -amount)
                        chosen_price = _add_flow(link_table, links, start, flow, chosen, amount)
                        if costs_rise:
                            _reprice(link_table, rises, links, start, route)
                            chosen_price = _reprice(link_table, rises, links, start, chosen)

            # 3. In every second sweep, choose the busiest route instead: only a route with flow can shrink.
            if is_second:
                for route in range(first_route[pair], first_route[pair + 1]):
                    if flow[route] > flow[chosen]:
                        chosen = route
                        chosen_price = 0.0
                        chosen_stiffness = 0.0
                        for index in range(start[route], start[route + 1]):
                            chosen_price += link_table[links[index], PRICE]
                            chosen_stiffness += link_table[links[index], STIFFNESS]

            # 4. Let each aggregate buy more or less on the chosen route, until its bid meets the price.
            change = 0.0
            for turn in range(first_member[pair], first_member[pair + 1]):
                aggregate = aggregate_order[turn]
                piece = pieces[aggregate]
                before = taken[aggregate]
                price = chosen_price + chosen_stiffness * change
                # It cannot give back more than the route carries.
                lower_limit = max(0.0, before - flow[chosen] - change)
                # Walk up the pieces that are worth buying whole, or down those that are not worth keeping.
                while piece < end_piece[aggregate] and (
                    gain[piece] > price + chosen_stiffness * (edge[piece + 1] - before)
                ):
                    piece += 1
                while (
                    piece > first_piece[aggregate]
                    and edge[piece] > lower_limit
                    and gain[piece - 1] < price + chosen_stiffness * (edge[piece] - before)
                ):
                    piece -= 1
                after = max(edge[piece], lower_limit)
                if piece < end_piece[aggregate]:
                    break_even = before + (gain[piece] - price) / chosen_stiffness
                    after = max(after, min(edge[piece + 1], break_even))
                pieces[aggregate] = piece
                taken[aggregate] = after
                change = change + after - before
            if change != 0:
                _add_flow(link_table, links, start, flow, chosen, change)
                if costs_rise:
                    _reprice(link_table, rises, links, start, chosen)

        if is_second:
            _move_multipliers(link_table, rises, pace)


@kernel
def _move_multipliers(link_table: Floats, rises: tuple[Ints, Floats], pace: float) -> None:
    """Move each link's Lagrange multiplier a share `pace` of the way to the load-dependent part of its price.

    The link's price is then worked out anew.
    """
    costs_rise = len(rises[1]) > 0
    for link in range(len(link_table)):
        price = _scarcity_price(link_table, rises, link) if costs_rise else max(0.0, link_table[link, LEVEL])
        move = pace * (price - link_table[link, MULTIPLIER])
        link_table[link, MULTIPLIER] += move
        link_table[link, LEVEL] += move
        price = _scarcity_price(link_table, rises, link) if costs_rise else max(0.0, link_table[link, LEVEL])
        link_table[link, PRICE] = price + link_table[link, FIXED]


@kernel
def _add_flow(link_table: Floats, links: Ints, start: Ints, flow: Floats, route: int, amount: float) -> float:
    """Add to a route's flow, reprice its links for their new loads, and return the route's new price.

    This ignores that a link's further units may cost more than its first.
    """
    flow[route] = max(0.0, flow[route] + amount)
    route_price = 0.0
    for index in range(start[route], start[route + 1]):
        link = links[index]
        link_table[link, LEVEL] += link_table[link, STIFFNESS] * amount
        link_table[link, PRICE] = max(0.0, link_table[link, LEVEL]) + link_table[link, FIXED]
        route_price += link_table[link, PRICE]
    return route_price


@kernel
def _reprice(link_table: Floats, rises: tuple[Ints, Floats], links: Ints, start: Ints, route: int) -> float:
    """Reprice a route's links, allowing for further units that cost more, and return the route's price.

    This is not a part of `_add_flow`, which is much faster without it.
    """
    route_price = 0.0
    for index in range(start[route], start[route + 1]):
        link = links[index]
        link_table[link, PRICE] = _scarcity_price(link_table, rises, link) + link_table[link, FIXED]
        route_price += link_table[link, PRICE]
    return route_price


@kernel
def _scarcity_price(link_table: Floats, rises: tuple[Ints, Floats], link: int) -> float:
    """Return the part of a link's price that depends on its load, where its further units may cost more.

    A link withholds the units that cost more than the price, and each of those counts as load. So the price
    is the p at which p = level + stiffness × (the number of units dearer than p), and at least 0.
    """
    first_unit, unit_rises = rises
    level = link_table[link, LEVEL]
    stiffness = link_table[link, STIFFNESS]
    end = first_unit[link + 1]

    # Bisect for the first unit that costs at least the price which results if all later units are withheld.
    low = first_unit[link]
    high = end
    while low < high:
        middle = (low + high) >> 1
        if unit_rises[middle] >= level + stiffness * (end - middle - 1):
            high = middle
        else:
            low = middle + 1
    if low < end:
        level = min(unit_rises[low], level + stiffness * (end - low))
    return max(0.0, level)


@kernel
def fill_scarcity_prices(link_table: Floats, rises: tuple[Ints, Floats], prices: Floats) -> None:
    """Write into `prices` the part of each link's price that depends on its load."""
    for link in range(len(link_table)):
        prices[link] = _scarcity_price(link_table, rises, link)
