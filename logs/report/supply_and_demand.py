"""True supply and demand between the two nodes whose links are worth the most."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from ...scenarios.scenario import Scenario
from ..inspection.closing_audit import TrueValues
from ..journal.events import AggregateKey, aggregate_of
from ..results.result import Result
from .chart import Chart, Series, reference, series_of, short
from .frames import Frames
from .session_charts import shocks_by_session

Step = tuple[float, int]
"""A price per unit, and a bandwidth."""

_MOST_SHOCKS = 4
"""The first of these get a chart each."""


def supply_and_demand(result: Result, frames: Frames) -> list[Chart]:
    """A chart for each shock, if two nodes have the market to themselves; or else for the last session."""
    scenario, last = frames.ledger.scenario, frames.ledger.session
    if not TrueValues(scenario).known:
        return []
    market = _PairMarket(result, frames.ledger.terms)
    title, charts = f"Supply and demand, {market.pair[0]} to {market.pair[1]}", []
    shocks = shocks_by_session(scenario)
    redrawn = " Values and costs are drawn again for each session." * (
        scenario.market.redraw and bool(scenario.ranges) and last > 1
    )

    def add(series: list[Series], note: str) -> None:
        name = f"supply_and_demand_{len(charts) + 1}" if charts else "supply_and_demand"
        charts.append(Chart(name, title, "Bandwidth units", "Price per unit", series, "steps", note=note))

    for session, words in list(shocks.items())[:_MOST_SHOCKS] if market.is_alone else ():
        after, before = (market.curves(number, frames.terms[number]) for number in (session, session - 1))
        moved = [
            Series(f"{old.name} before", old.x, old.y, line="dot", colour=old.colour)
            for old in before
            if old not in after and not any(old.line and {*old.y} == {*new.y} for new in after)
        ]
        add([*after, *moved], f"Session {session} against session {session - 1}: {words}.{redrawn}")
    if not charts and (result.lsps or market.is_alone):
        note = f"In session {last}, the last.{redrawn}" if shocks or redrawn else ""
        add(market.curves(last, frames.ledger.terms), note)
    return charts


class _PairMarket:
    """Traffic that only passes through is valued net of the last equilibrium prices of its other links."""

    def __init__(self, result: Result, terms: Scenario) -> None:
        def ends(source: str, target: str) -> tuple[str, str]:
            return (target, source) if terms.direction == "shared" and target < source else (source, target)

        self._result = result
        self._price = price = {}
        worth = Counter[tuple[str, str]]()
        for row in result.links:
            used = row["capacity"] - row["spare"]
            margin = max(1, used)
            price[row["id"]] = row["shadow_price"] + terms.cost_of(row["id"], margin - 1, margin)
            worth[ends(row["from"], row["to"])] += (price[row["id"]] + 1e-12) * used
        self.pair = pair = worth.most_common(1)[0][0]
        self._capacities = links = {
            row["id"]: row["capacity"]
            for row in result.links
            if ends(row["from"], row["to"]) == pair and row["capacity"]
        }
        self._held = {aggregate_of(row): row["bandwidth"] for row in result.aggregates}
        self._elsewhere = others = {key: 0.0 for key in self._held if ends(*key[:2]) == pair}
        """What each aggregate that wants these links must pay for its others."""
        self.is_alone = len(others) == len(self._held) and len({*sum(worth, ())}) == 2
        self._here = Counter[AggregateKey]()
        for lsp in (lsp for lsp in result.lsps if not links.keys().isdisjoint(lsp["links"])):
            key, rest = aggregate_of(lsp), sum(price[link] for link in lsp["links"] if link not in links)
            others[key] = min(rest, others.get(key, rest))
            self._here[key] += lsp["bandwidth"]

    def curves(self, session: int, terms: Scenario) -> list[Series]:
        """Demand, supply and the equilibrium price under a session's values and costs."""
        values, capacity = TrueValues(terms), sum(self._capacities.values())
        wanted = [
            (worth - rest, bandwidth)
            for key, rest in self._elsewhere.items()
            for worth, bandwidth in self._demand(key, values)
            if worth > rest
        ]
        wanted.sort(reverse=True)
        offered = sorted(self._supply(terms))
        if not (wanted and offered):
            return []
        demand, supply = _staircase(wanted, 3 * capacity), _staircase(offered, capacity)
        supply.append((capacity, short(max(wanted[0][0], offered[-1][0]))))
        price = self._result.sessions[session - 1].get("equilibrium_price") if self.is_alone else None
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

    def _demand(self, key: AggregateKey, values: TrueValues) -> Iterator[Step]:
        """What more bandwidth is worth to an aggregate, beyond what it holds on other routes."""
        start, step = self._held[key] - self._here[key], values.steps[key[2]]
        if buyer := values.scenario.buyers.get(key[2]):
            for place, value in enumerate(buyer.values, 1):
                if (left := place * buyer.quantity - start) > 0:
                    yield value, min(left, buyer.quantity)
            return
        # Alone, it is drawn as far in a session that ends with nothing as in any other.
        loads = (row.load for row in values.scenario.aggregates if row.key == key) if self.is_alone else ()
        steps = 2 * max([self._here[key] // step, *map(math.ceil, loads)]) + 4
        stride = -(-steps // max(4, 2000 // len(self._elsewhere)))
        for low, high in pairwise(range(start, start + (steps + stride) * step, stride * step)):
            yield (values.revenue(key, high) - values.revenue(key, low)) / (high - low), high - low


def _lowest_clearing_price(wanted: list[Step], offered: list[Step]) -> float:
    """The lowest price at which no more is wanted than is offered."""
    excess = sum(bandwidth for _, bandwidth in wanted)
    steps = sorted([*wanted, *offered])
    return next(price for price, bandwidth in steps if (excess := excess - bandwidth) <= 0)


def _staircase(steps: list[Step], most: int) -> list[tuple[int, float]]:
    points, total = [], 0
    for price, level in groupby(steps, lambda step: short(step[0])):
        if total < most:
            end = min(most, total + sum(bandwidth for _, bandwidth in level))
            points += (total, price), (end, price)
            total = end
    return points
