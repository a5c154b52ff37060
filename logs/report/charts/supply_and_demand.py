"""Charts true supply and demand for bandwidth between the two nodes with the most valuable links.

The links between two nodes are valued at their equilibrium prices times their bandwidth in use.

This is a partial equilibrium: all other links are held at their equilibrium prices. An aggregate's demand for
the pair's links is then what bandwidth is worth to it, capped by the price of its cheapest route around the
pair, less what it pays for the rest of its cheapest route through the pair.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ....scenarios.aggregates import Aggregate
from ....scenarios.scenario import Scenario
from ...inspection.true_values import TrueValues
from ...results.queries import has_two_nodes
from ...results.result import Result
from ..chart import BLUE, VERMILION, Chart, Series, reference_line, rounded, series_of
from ..frames import Frames
from .sessions import shocks_by_session

_Block = tuple[float, int]
"""A part of a demand or supply curve: a price per unit, and the bandwidth that is wanted or offered at it."""

_MOST_SHOCKS = 4
"""The most scheduled changes in values or costs that each get a chart of supply and demand."""
_DEMAND_REACH = 3
"""How far a demand curve is drawn, in multiples of the capacity between the two charted nodes.

Further out it would dwarf the supply.
"""
_DEMAND_BLOCKS = 4000
"""About how many flat segments make up a charted demand curve. More are smoother, but take longer."""
_FEWEST_BLOCKS = 8
"""The least allowance of flat segments for one aggregate in a charted demand curve.

It holds however many aggregates share the curve.
"""
_EXTRA_STEPS = 4
"""How far an aggregate's demand curve is worked out beyond twice its mean bandwidth.

It counts in the least amount that the aggregate can trade. A small load can want more than twice its mean.
"""
_TIE_BREAK_PRICE = 1e-12
"""A tiny price added to each link's in choosing the two nodes whose supply and demand are charted.

It makes the busiest pair of nodes win if all prices are 0.
"""

_NETWORK_NOTE = "Other links are at their equilibrium prices, and nobody pays more than for a route around."
_REDRAW_NOTE = " Values and costs are drawn again for each session."


def supply_and_demand_charts(result: Result, frames: Frames) -> list[Chart]:
    """Return charts of supply and demand between two nodes, or none if a valuation is a user's own.

    If two nodes have the market to themselves, each of the first scheduled changes in values or costs gets a
    chart. Otherwise, or if there is no such change, there is one chart of the last session.
    """
    scenario = frames.ledger.scenario
    last_session = frames.ledger.session
    if not TrueValues(scenario).known:
        return []
    market = _PairMarket(result, frames.ledger.terms)
    source, target = market.pair
    title = f"Supply and demand, {source} to {target}"
    shocks = shocks_by_session(scenario)
    is_redrawn = scenario.market.redraw and scenario.ranges and last_session > 1
    redraw_note = _REDRAW_NOTE if is_redrawn else ""
    charts = []

    def add_chart(series: list[Series], note: str) -> None:
        name = f"supply_and_demand_{len(charts) + 1}" if charts else "supply_and_demand"
        charts.append(Chart(name, title, "Bandwidth units", "Price per unit", series, "steps", note=note))

    if market.is_whole_market and shocks:
        for session, change in list(shocks.items())[:_MOST_SHOCKS]:
            after = market.curves(session, frames.terms[session])
            before = market.curves(session - 1, frames.terms[session - 1])
            note = f"Session {session} against session {session - 1}: {change}.{redraw_note}"
            add_chart(after + _moved_curves(before, after), note)
    elif result.lsps or market.is_whole_market:
        notes = []
        if shocks or is_redrawn:
            notes.append(f"In session {last_session}, the last.{redraw_note}")
        if not market.is_whole_market:
            notes.append(_NETWORK_NOTE)
        add_chart(market.curves(last_session, frames.ledger.terms), " ".join(notes))
    return charts


def _moved_curves(before: list[Series], after: list[Series]) -> list[Series]:
    """Return dotted copies of the supply and demand chart's curves in `before` that differ in `after`."""
    # The last point of supply is only the top of the chart, so it is not compared.
    present = {(curve.name, *curve.y[:-1]) for curve in after}
    return [
        replace(curve, name=f"{curve.name} before", line="dot")
        for curve in before
        if (curve.name, *curve.y[:-1]) not in present
    ]


class _RoutePrices(NamedTuple):
    """An aggregate's cheapest prices per unit for routes through and around the charted pair of nodes.

    The pair is the one whose supply and demand are drawn. Neither price counts the links that join it.
    """

    aggregate: Aggregate
    through: float
    """The price per unit of the cheapest route via the two charted nodes, without the link between them."""
    around: float
    """The price per unit of the cheapest route that uses no link between the two charted nodes.

    It is infinite if there is no such route.
    """


class _PairMarket:
    """The market for the links between two nodes, with all other links at their equilibrium prices.

    `terms` is the scenario with the values and costs of the run's last session.
    """

    def __init__(self, result: Result, terms: Scenario) -> None:
        def node_pair(source: str, target: str) -> tuple[str, str]:
            return (target, source) if terms.direction == "shared" and target < source else (source, target)

        self._sessions = result.sessions
        self._prices: dict[str, float] = {}
        """Each link's equilibrium price per unit, by id: its shadow price plus its marginal cost."""
        worth = Counter[tuple[str, str]]()
        for link in result.links:
            used = link["capacity"] - link["spare"]
            marginal_cost = terms.cost_of(link["id"], max(0, used - 1), max(1, used))
            price = link["shadow_price"] + marginal_cost
            self._prices[link["id"]] = price
            worth[node_pair(link["from"], link["to"])] += (price + _TIE_BREAK_PRICE) * used

        ((pair, _),) = worth.most_common(1)
        self.pair = pair
        """The two nodes to chart: those whose joining links have the greatest price × bandwidth in use."""
        self._capacities = {
            link.id: link.capacity
            for link in terms.links
            if node_pair(link.source, link.target) == pair and link.capacity
        }
        """The capacity of each link that joins the two charted nodes, by id, leaving out links with none."""
        self.is_whole_market = has_two_nodes(result) and all(
            node_pair(aggregate.source, aggregate.target) == pair for aggregate in terms.aggregates
        )
        """Whether every link joins the two charted nodes, and all traffic goes between them."""
        self._customers = [prices for prices in self._route_prices(terms) if prices.through < prices.around]
        """The aggregates whose route could be cheaper over a link between the two charted nodes.

        Each comes with the prices of its cheapest routes through and around such links.
        """

    def _route_prices(self, terms: Scenario) -> Iterator[_RoutePrices]:
        """Yield each aggregate's cheapest prices for routes through and around the two charted nodes.

        Neither price counts the links that join those nodes.
        """
        node_index = {name: index for index, name in enumerate(terms.nodes)}
        is_shared = terms.direction == "shared"
        graph = self._other_links(terms, node_index)
        first, second = (node_index[name] for name in self.pair)
        crossings = [(first, second), (second, first)] if is_shared else [(first, second)]

        @cache
        def prices_from(node: int) -> np.ndarray:
            return dijkstra(graph, directed=not is_shared, indices=node)

        for aggregate in terms.aggregates:
            from_source = prices_from(node_index[aggregate.source])
            target = node_index[aggregate.target]
            through = min(from_source[near] + prices_from(far)[target] for near, far in crossings)
            yield _RoutePrices(aggregate, float(through), float(from_source[target]))

    def _other_links(self, terms: Scenario, node_index: dict[str, int]) -> csr_array:
        """Return a sparse matrix of each hop's least price, without the links between the charted nodes."""
        cheapest: dict[tuple[int, int], float] = {}
        for link in terms.links:
            if link.capacity and link.id not in self._capacities:
                hop = (node_index[link.source], node_index[link.target])
                cheapest[hop] = min(self._prices[link.id], cheapest.get(hop, math.inf))
        sources, targets = np.array(list(cheapest), np.int32).reshape(-1, 2).T
        size = len(node_index)
        return csr_array((list(cheapest.values()), (sources, targets)), (size, size), float)

    def curves(self, session: int, terms: Scenario) -> list[Series]:
        """Return chart series of demand, supply and the equilibrium price between the two charted nodes.

        `terms` is the scenario with the session's values and costs. The list is empty if no bandwidth is
        wanted, or none is offered.
        """
        values = TrueValues(terms)
        capacity = sum(self._capacities.values())
        reach = _DEMAND_REACH * capacity
        wanted = []
        for aggregate, through, around in self._customers:
            for worth, bandwidth in self._demand_blocks(aggregate, values, reach):
                if worth > through:
                    wanted.append((min(worth, around) - through, bandwidth))
        wanted.sort(reverse=True)
        offered = sorted(self._supply_blocks(terms))
        if not (wanted and offered):
            return []

        demand = _staircase(wanted, reach)
        supply = _staircase(offered, capacity)
        # At the capacity, supply rises straight to the top of the chart.
        highest_value, _ = wanted[0]
        highest_cost, _ = offered[-1]
        supply.append((capacity, rounded(max(highest_value, highest_cost))))

        price = self._equilibrium_price(session, terms, wanted, offered)
        demand_end, _ = demand[-1]
        return [
            series_of("Demand", demand, BLUE),
            series_of("Supply", supply, VERMILION),
            reference_line("Equilibrium", [(0, max(capacity, demand_end), price)]),
        ]

    def _equilibrium_price(
        self, session: int, terms: Scenario, wanted: list[_Block], offered: list[_Block]
    ) -> float:
        """Return the price at which a chart of supply and demand draws a session's equilibrium line.

        If the two charted nodes are the whole market, it is the price in the run's result, or failing that
        where the curves cross. Otherwise it is where they cross if any link lists its costs unit by unit, or
        else the lowest equilibrium price of the links between the nodes.
        """
        if self.is_whole_market:
            recorded = self._sessions[session - 1].get("equilibrium_price")
            if recorded is not None:
                return recorded
        if self.is_whole_market or terms.unit_costs:
            return _lowest_clearing_price(wanted, offered)
        return min(self._prices[link] for link in self._capacities)

    def _supply_blocks(self, terms: Scenario) -> Iterator[_Block]:
        """Yield the supply curve's segments for the two charted nodes, as (cost per unit, bandwidth)."""
        for link, capacity in self._capacities.items():
            if unit_costs := terms.unit_costs.get(link):
                yield from ((cost, 1) for cost in unit_costs)
            else:
                yield terms.costs.get(link, 0.0), capacity

    def _demand_blocks(self, aggregate: Aggregate, values: TrueValues, reach: int) -> Iterator[_Block]:
        """Yield an aggregate's demand curve as (unit value, bandwidth) segments, to about `reach` units."""
        class_name = aggregate.traffic_class
        if buyer := values.scenario.buyers.get(class_name):
            yield from ((value, buyer.quantity) for value in buyer.values)
            return

        step = values.steps[class_name]
        mean_bandwidth = aggregate.load * values.scenario.class_of[class_name].bandwidth
        step_count = math.ceil(min(2 * mean_bandwidth, reach) / step) + _EXTRA_STEPS
        block_count = max(_FEWEST_BLOCKS, _DEMAND_BLOCKS // len(self._customers))
        steps_per_block = (step_count + block_count - 1) // block_count
        block = steps_per_block * step
        for low, high in pairwise(range(0, step_count * step + block, block)):
            gain = values.revenue(aggregate.key, high) - values.revenue(aggregate.key, low)
            yield gain / block, block


def _lowest_clearing_price(wanted: list[_Block], offered: list[_Block]) -> float:
    """Return the lowest price at which no more bandwidth is wanted than is offered."""
    excess_demand = sum(bandwidth for _, bandwidth in wanted)
    # As the price passes a block, either some demand drops out or some supply comes in.
    for price, bandwidth in sorted([*wanted, *offered]):
        excess_demand -= bandwidth
        if excess_demand <= 0:
            return price
    raise AssertionError("no demand is left above the highest value")


def _staircase(blocks: list[_Block], most: int) -> list[tuple[int, float]]:
    """Return the (bandwidth, price) corners of a stepped supply or demand curve, up to `most` units.

    `blocks` are the curve's segments, each a price and a bandwidth, sorted by price.
    """
    points = []
    start = 0
    for price, same_price in groupby(blocks, lambda block: rounded(block[0])):
        if start < most:
            end = min(most, start + sum(bandwidth for _, bandwidth in same_price))
            points += [(start, price), (end, price)]
            start = end
    return points
