"""True supply and demand between the two nodes whose links are worth the most."""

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

from ...scenarios.scenario import Aggregate, Scenario
from ..inspection.closing_audit import TrueValues
from ..results.result import Result
from ..results.summary import has_two_nodes
from .chart import Chart, Series, reference, series_of, short
from .frames import Frames
from .session_charts import shocks_by_session

Step = tuple[float, int]
"""A price per unit, and a bandwidth."""

_MOST_SHOCKS = 4
"""The first of these get a chart each."""
_ELSEWHERE = "Other links are at their equilibrium prices, and nobody pays more than for a route around."
_REACH = 3
"""Demand is drawn up to this many times the capacity."""
_STEPS = 4000
"""About how many steps the demand of traffic is worked out in."""


def supply_and_demand(result: Result, frames: Frames) -> list[Chart]:
    """A chart for each shock, if two nodes have the market to themselves; or else for the last session."""
    scenario = frames.ledger.scenario
    last = frames.ledger.session
    if not TrueValues(scenario).known:
        return []
    market = _PairMarket(result, frames.ledger.terms)
    title = f"Supply and demand, {market.pair[0]} to {market.pair[1]}"
    charts = []
    shocks = shocks_by_session(scenario)
    redrawn = " Values and costs are drawn again for each session." * (
        scenario.market.redraw and bool(scenario.ranges) and last > 1
    )

    def add(series: list[Series], note: str) -> None:
        name = f"supply_and_demand_{len(charts) + 1}" if charts else "supply_and_demand"
        charts.append(Chart(name, title, "Bandwidth units", "Price per unit", series, "steps", note=note))

    for session, words in list(shocks.items())[:_MOST_SHOCKS] if market.is_alone else ():
        after, before = (market.curves(number, frames.terms[number]) for number in (session, session - 1))
        # The last point of supply is only the top of the chart.
        same = {(new.name, *new.y[:-1]) for new in after}
        moved = [
            replace(old, name=f"{old.name} before", line="dot")
            for old in before
            if (old.name, *old.y[:-1]) not in same
        ]
        add([*after, *moved], f"Session {session} against session {session - 1}: {words}.{redrawn}")
    if not charts and (result.lsps or market.is_alone):
        note = f"In session {last}, the last.{redrawn} " if shocks or redrawn else ""
        note += "" if market.is_alone else _ELSEWHERE
        add(market.curves(last, frames.ledger.terms), note.strip())
    return charts


class _Need(NamedTuple):
    """What an aggregate that may want the pair's links pays for other links, per unit."""

    aggregate: Aggregate
    through: float
    """On its cheapest route through the pair."""
    around: float
    """On its cheapest route that avoids the pair."""


class _PairMarket:
    """The links between two nodes, with all other links at the last session's equilibrium prices."""

    def __init__(self, result: Result, terms: Scenario) -> None:
        def ends(source: str, target: str) -> tuple[str, str]:
            return (target, source) if terms.direction == "shared" and target < source else (source, target)

        self._sessions = result.sessions
        self._price: dict[str, float] = {}
        worth = Counter[tuple[str, str]]()
        for row in result.links:
            used = row["capacity"] - row["spare"]
            margin = terms.cost_of(row["id"], max(0, used - 1), max(1, used))
            self._price[row["id"]] = price = row["shadow_price"] + margin
            worth[ends(row["from"], row["to"])] += (price + 1e-12) * used
        self.pair = pair = worth.most_common(1)[0][0]
        self._capacities = {
            id: capacity for id, a, b, capacity in terms.links if ends(a, b) == pair and capacity
        }
        self.is_alone = has_two_nodes(result) and all(ends(*row[:2]) == pair for row in terms.aggregates)
        self._needs = [need for need in self._all_needs(terms) if need.through < need.around]

    def _all_needs(self, terms: Scenario) -> Iterator[_Need]:
        node = {name: index for index, name in enumerate(terms.nodes)}
        is_shared = terms.direction == "shared"
        cheapest: dict[tuple[int, int], float] = {}
        for id, source, target, capacity in terms.links:
            if capacity and id not in self._capacities:
                hop = node[source], node[target]
                cheapest[hop] = min(self._price[id], cheapest.get(hop, math.inf))
        hops = np.array(list(cheapest), np.int32).reshape(-1, 2).T
        graph = csr_array((list(cheapest.values()), tuple(hops)), (len(node), len(node)), float)
        a = node[self.pair[0]]
        b = node[self.pair[1]]
        ways = [(a, b), (b, a)] if is_shared else [(a, b)]

        @cache
        def prices_from(source: int) -> np.ndarray:
            return dijkstra(graph, directed=not is_shared, indices=source)

        for row in terms.aggregates:
            prices = prices_from(node[row.source])
            target = node[row.target]
            through = min(prices[start] + prices_from(end)[target] for start, end in ways)
            yield _Need(row, float(through), float(prices[target]))

    def curves(self, session: int, terms: Scenario) -> list[Series]:
        """Demand, supply and the equilibrium price under a session's values and costs."""
        values = TrueValues(terms)
        capacity = sum(self._capacities.values())
        wanted = [
            (min(worth, around) - through, bandwidth)
            for aggregate, through, around in self._needs
            for worth, bandwidth in self._demand(aggregate, values, _REACH * capacity)
            if worth > through
        ]
        wanted.sort(reverse=True)
        offered = sorted(self._supply(terms))
        if not (wanted and offered):
            return []
        demand = _staircase(wanted, _REACH * capacity)
        supply = _staircase(offered, capacity)
        supply.append((capacity, short(max(wanted[0][0], offered[-1][0]))))
        price = self._sessions[session - 1].get("equilibrium_price") if self.is_alone else None
        if price is None and (self.is_alone or terms.unit_costs):
            price = _lowest_clearing_price(wanted, offered)
        elif price is None:
            price = min(self._price[link] for link in self._capacities)
        return [
            series_of("Demand", demand, colour=0),
            series_of("Supply", supply, colour=1),
            reference("Equilibrium", [(0, max(capacity, demand[-1][0]), price)]),
        ]

    def _supply(self, terms: Scenario) -> Iterator[Step]:
        for link, capacity in self._capacities.items():
            if costs := terms.unit_costs.get(link):
                yield from ((cost, 1) for cost in costs)
            else:
                yield terms.costs.get(link, 0.0), capacity

    def _demand(self, aggregate: Aggregate, values: TrueValues, most: int) -> Iterator[Step]:
        """What successive amounts of bandwidth are worth to an aggregate."""
        key = aggregate.key
        name = aggregate.traffic_class
        if buyer := values.scenario.buyers.get(name):
            yield from ((value, buyer.quantity) for value in buyer.values)
            return
        step = values.steps[name]
        load = aggregate.load * values.scenario.class_of[name].bandwidth
        steps = math.ceil(min(2 * load, most) / step) + 4
        stride = -(-steps // max(8, _STEPS // len(self._needs)))
        for low, high in pairwise(range(0, (steps + stride) * step, stride * step)):
            yield (values.revenue(key, high) - values.revenue(key, low)) / (high - low), high - low


def _lowest_clearing_price(wanted: list[Step], offered: list[Step]) -> float:
    """The lowest price at which no more is wanted than is offered."""
    excess = sum(bandwidth for _, bandwidth in wanted)
    steps = sorted([*wanted, *offered])
    return next(price for price, bandwidth in steps if (excess := excess - bandwidth) <= 0)


def _staircase(steps: list[Step], most: int) -> list[tuple[int, float]]:
    points = []
    total = 0
    for price, level in groupby(steps, lambda step: short(step[0])):
        if total < most:
            end = min(most, total + sum(bandwidth for _, bandwidth in level))
            points += (total, price), (end, price)
            total = end
    return points
