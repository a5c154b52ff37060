"""Makes the result's `upgrades` table: which links are worth enlarging, alone or only together.

The table is about the best plan for the true values, with traffic split freely, so no mechanism or strategy
changes it. A link's shadow price alone would not do, as full links in a row can share one price in any parts.

A small network is solved as a linear program (`upgrade_program`), which a search asks about sets of links
(`upgrade_search`). A larger one is first shrunk, by merging nodes that are joined by links with room to
spare. If it is still too large, each link gets only an upper bound, from its shadow price.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from ....agents.valuations.curves import Curves
from ....agents.valuations.link_costs import LinkCosts
from ....agents.valuations.valuation import most_bandwidth
from ....logs.results.result_fields import Rows
from ....scenarios.links import Link
from ....scenarios.resolving.reachability import Hops
from ....scenarios.scenario import Scenario, circuits_of
from ....scenarios.topology import Ints, Topology, ints
from ...solvers.prices.bound import BoundSearch
from .upgrade_search import NEGLIGIBLE, Upgrade, UpgradeSearch

_MAX_ROWS = 10
"""The most suggested capacity upgrades that a result lists, which is about as many as a reader will compare.
"""
_WHOLE = 3000
"""The largest network, in traffic sources × directed arcs, whose link upgrades are sought at full detail.

A larger one first has nodes merged, which is faster but does not say how much capacity to add.
"""
_MOST_FLOWS = 6000
"""The most flow variables (traffic sources × directed arcs) for which the LP for link upgrades is solved.

A larger one would take too long.
"""
_MAX_PIECES = 30_000
"""The most demands plus entries in links' lists of unit costs for which the LP for link upgrades is solved.

Each may need a variable of its own. A demand is the traffic between two places at one worth per unit.
"""
_BASE_WORK = 12_000_000
"""The LP solver's basic budget, in simplex iterations × columns, for seeking links that are worth enlarging.

A million of these take some 10 ms.
"""
_WORK_PER_AGGREGATE = 500
"""What each aggregate adds to the LP solver's budget for seeking link upgrades, in iterations × columns.

This keeps the search's time in proportion to the run's.
"""
_OVERTIME_WORK = 30_000_000
"""How far the LP solver may overrun its budget, to finish working out a link upgrade or find a first one.

It is counted in simplex iterations × columns.
"""
_ROOMY_SHARE = 0.01
"""The least share of a link's capacity that the best allocation leaves spare, if it is no bottleneck."""
_ROOMY_UNITS = 10
"""The fewest units that must be spare on a link in the best allocation, for it to count as no bottleneck."""


def find_upgrades(
    scenario: Scenario,
    topology: Topology,
    curves: Curves,
    costs: LinkCosts,
    bound_search: BoundSearch,
    earned: float,
) -> Rows | None:
    """Return the result's `upgrades` table: the links on which more capacity would gain most, best first.

    `earned` is the run's revenue less its cost. Returns None if some aggregate's revenue curve is cut off at
    today's capacity, so that the worth of more is not known.
    """
    curve_ends = (curves.last + 1) * curves.step[topology.class_of]
    is_tabulated = curves.slope == 0
    if (curve_ends[is_tabulated] > most_bandwidth(scenario)).any():
        return None

    circuits = circuits_of(scenario)
    circuit_of = np.zeros(len(topology.links), np.int64)
    for number, link_ids in enumerate(circuits.values()):
        circuit_of[[topology.link_index[link_id] for link_id in link_ids]] = number

    upgrades = _solve_for_upgrades(scenario, topology, costs, bound_search, circuit_of)
    if upgrades is None:
        upgrades = _bounds_from_prices(topology, curves, bound_search, circuit_of, earned)

    names = list(circuits)
    unit_revenue = _common_unit_revenue(topology, curves, costs)
    return [
        {
            "links": [names[circuit] for circuit in upgrade.circuits],
            "gain": upgrade.gain,
            "apart": upgrade.apart,
            "add": upgrade.add,
            "total": upgrade.total,
            "then": [names[circuit] for circuit in upgrade.then_full],
            "unit_revenue": unit_revenue,
        }
        for upgrade in upgrades[:_MAX_ROWS]
    ]


def _common_unit_revenue(topology: Topology, curves: Curves, costs: LinkCosts) -> float | None:
    """Return what a unit of traffic earns, if all traffic earns alike and links cost nothing; else None.

    A gain in revenue can then be shown as a gain in traffic.
    """
    rates = (curves.slope / curves.step[topology.class_of])[topology.load > 0]
    is_free = not (costs.rate.any() or costs.units.any())
    if is_free and 0 < rates.max() <= rates.min() * (1 + 1e-9):
        return float(rates[0])
    return None


def _solve_for_upgrades(
    scenario: Scenario, topology: Topology, costs: LinkCosts, bound_search: BoundSearch, circuit_of: Ints
) -> list[Upgrade] | None:
    """Use an LP to find the sets of links that are worth enlarging, the best first.

    Returns None if the LP is too large to find even one. In a large network, nodes that are joined by links
    with capacity to spare are merged first. That changes no first unit's gain, as such links have no price.
    They may fill as more is added, so an upgrade's total is then only a bound.
    """
    from ...solvers.highs import Unsolved
    from .upgrade_program import Regions, UpgradeProgram

    origin_count = len(np.unique(topology.source))
    arc_count = len(topology.arcs()[1])
    is_whole = origin_count * arc_count <= _WHOLE
    if is_whole:
        region_of = np.arange(len(topology.nodes))
    else:
        region_of = _connected_regions(scenario, topology, _roomy_links(topology, costs, bound_search))
    regions = Regions.of(topology, bound_search.schedules(), region_of)
    if not (len(regions.links) and len(regions.worth)):
        return []
    if regions.flows > _MOST_FLOWS or len(regions.worth) + len(costs.units) > _MAX_PIECES:
        return None

    work = _BASE_WORK + _WORK_PER_AGGREGATE * len(topology.aggregates)
    upgrades: list[Upgrade] = []
    try:
        program = UpgradeProgram(topology, regions, costs, work + _OVERTIME_WORK)
        search = UpgradeSearch(program, topology, circuit_of)
        for circuits in search.paying_sets(work):
            upgrades.append(search.describe(circuits, is_whole))
    except Unsolved:
        if not upgrades:
            return None
    return sorted(upgrades, key=lambda upgrade: (-upgrade.total, len(upgrade.circuits), upgrade.circuits))


def _roomy_links(topology: Topology, costs: LinkCosts, bound_search: BoundSearch) -> list[Link]:
    """Return the links that cost nothing and have capacity to spare in the best plan."""
    best_plan = bound_search.equilibrium()
    spare = topology.capacity - best_plan.routes.load(best_plan.flow, len(topology.links))
    has_room = spare >= np.maximum(_ROOMY_SHARE * topology.capacity, _ROOMY_UNITS)
    is_free = costs.rate + costs.top_rise == 0
    return list(compress(topology.links, has_room & is_free))


def _connected_regions(scenario: Scenario, topology: Topology, links: list[Link]) -> Ints:
    """Number each node's region: the nodes that it can reach, and be reached from, over the given links."""
    reversed_links = [link._replace(source=link.target, target=link.source) for link in links]
    reachable_from = Hops(replace(scenario, links=links), 1)
    able_to_reach = Hops(replace(scenario, links=reversed_links), 1)
    region_of: dict[str, int] = {}
    region_count = 0
    for node in topology.nodes:
        if node not in region_of:
            members = reachable_from[node].keys() & able_to_reach[node].keys()
            region_of |= dict.fromkeys(members, region_count)
            region_count += 1
    return ints([region_of[node] for node in topology.nodes])


def _bounds_from_prices(
    topology: Topology, curves: Curves, bound_search: BoundSearch, circuit_of: Ints, earned: float
) -> list[Upgrade]:
    """Return the most that doubling each circuit (links enlarged as one) with a shadow price could gain.

    Doubling its capacity raises the upper bound on revenue by at most price × capacity, and no plan earns
    more than is offered. The gain is counted from what the run `earned`, so it includes any gap between that
    and the bound.
    """
    bound, prices, _ = bound_search.result()
    has_price = prices > NEGLIGIBLE * topology.price_scale
    rises = np.bincount(circuit_of, prices * has_price * topology.capacity)
    totals = np.minimum(rises + max(bound, earned), curves.offered.sum()) - earned
    return [
        Upgrade([circuit], gain=None, apart=None, add=None, total=totals.item(circuit), then_full=[])
        for circuit in np.argsort(-rises, kind="stable").tolist()
        if rises[circuit]
    ]
