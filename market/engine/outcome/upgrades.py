"""Which links are worth enlarging, alone or only together.

It asks about the best plan for the true values, with traffic split freely, so no mechanism or strategy
changes the answer. A link's price alone would not do: full links in a row share one price in any parts.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from ....agents.valuations.curves import Curves
from ....agents.valuations.link_costs import LinkCosts
from ....agents.valuations.valuation import most_bandwidth
from ....logs.results.result_fields import Rows
from ....scenarios.resolving.reachability import Hops
from ....scenarios.scenario import Link, Scenario, circuits_of
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.prices.bound import BoundSearch

if TYPE_CHECKING:
    from .enlarging import Enlarging

_MOST_ROWS = 10
_WHOLE = 3000
"""A network of up to so many origins times arcs is solved as it is. A larger one is merged into regions."""
_MOST_FLOWS, _MOST_STEPS = 6000, 30_000
"""No program is solved that has more flows than this, or more steps of demand and cost."""
_WORK, _WORK_AN_AGGREGATE, _OVERTIME = 12_000_000, 500, 30_000_000
"""No new set of links is begun after the first two of these, which keep the work in step with the run's.
The third is for the set in hand, or for finding the first. A million take some 10 ms."""
_ROOMY, _ROOMY_UNITS = 0.01, 10
"""A link is no bottleneck if the best plan leaves this share of it spare, and this many units."""
_TRACE = 1e-5
"""Gains and prices under this share of the price scale are rounding."""

_UNKNOWN = {"links": [], "gain": None, "apart": None, "add": None, "total": None, "then": []}

Circuits = frozenset[int]


def find_upgrades(
    scenario: Scenario,
    topology: Topology,
    curves: Curves,
    costs: LinkCosts,
    bound_search: BoundSearch,
    earned: float,
) -> Rows | None:
    """The result's `upgrades`, of a plan that `earned` so much after costs.

    None if some revenue curve ends at today's capacity, so that the worth of more is not known.
    """
    reach = (curves.last + 1) * curves.step[topology.class_of]
    if (reach[curves.slope == 0] > most_bandwidth(scenario)).any():
        return None
    circuits = list(circuits_of(scenario).values())
    circuit_of = np.zeros(len(topology.links), np.int64)
    for number, ids in enumerate(circuits):
        circuit_of[[topology.link_index[id] for id in ids]] = number
    rows = _solved(scenario, topology, costs, bound_search, circuit_of)
    if rows is None:
        rows = _bounded(topology, curves, bound_search, circuit_of, earned)
    rate = _one_rate(topology, curves, costs)
    return [
        row
        | {key: [circuits[one][0] for one in row[key]] for key in ("links", "then")}
        | {"unit_revenue": rate}
        for row in rows[:_MOST_ROWS]
    ]


def _one_rate(topology: Topology, curves: Curves, costs: LinkCosts) -> float | None:
    """What a unit of traffic earns, if all earn alike and links cost nothing. Gain is then traffic."""
    rates = (curves.slope / curves.step[topology.class_of])[topology.load > 0]
    is_free = not (costs.rate.any() or costs.units.any())
    return float(rates[0]) if is_free and 0 < rates.max() <= rates.min() * (1 + 1e-9) else None


def _rounded(gain: float) -> float:
    return float(f"{gain:.9g}")


def _solved(
    scenario: Scenario, topology: Topology, costs: LinkCosts, bound_search: BoundSearch, circuit_of: Ints
) -> Rows | None:
    """None if the network is too large to find even one row.

    Merging a large one into regions changes no first unit's gain, as roomy links have no price. They may
    fill as more is added, so the total is then only a bound.
    """
    from ...solvers.highs import Unsolved
    from .enlarging import Enlarging, Regions

    region = np.arange(len(topology.nodes))
    if not (is_whole := len(np.unique(topology.source)) * len(topology.arcs()[1]) <= _WHOLE):
        region = _regions(scenario, topology, _roomy(topology, costs, bound_search))
    regions = Regions.of(topology, bound_search.schedules(), region)
    if not (len(regions.links) and len(regions.worth)):
        return []
    if regions.flows > _MOST_FLOWS or len(regions.worth) + len(costs.units) > _MOST_STEPS:
        return None
    work = _WORK + _WORK_AN_AGGREGATE * len(topology.aggregates)
    rows = []
    try:
        sets = _Sets(Enlarging(topology, regions, costs, work + _OVERTIME), topology, circuit_of)
        for circuits in sets.paying(work):
            rows.append(sets.row(circuits, is_whole))
    except Unsolved:
        if not rows:
            return None
    return sorted(rows, key=lambda row: (-row["total"], len(row["links"]), row["links"]))


def _roomy(topology: Topology, costs: LinkCosts, bound_search: BoundSearch) -> list[Link]:
    """The links that cost nothing and have room in the best plan."""
    best = bound_search.searched()
    spare = topology.capacity - best.routes.load(best.flow, len(topology.links))
    has_room = spare >= np.maximum(_ROOMY * topology.capacity, _ROOMY_UNITS)
    return list(compress(topology.links, has_room & (costs.rate + costs.top_rise == 0)))


def _regions(scenario: Scenario, topology: Topology, links: list[Link]) -> Ints:
    """A number for each node, the same for those that reach each other over these links."""
    reverses = [link._replace(source=link.target, target=link.source) for link in links]
    out, back = (Hops(replace(scenario, links=way), 1) for way in (links, reverses))
    region: dict[str, int] = {}
    for number, node in enumerate(node for node in topology.nodes if node not in region):
        region |= dict.fromkeys(out[node].keys() & back[node].keys(), number)
    return ints([region[node] for node in topology.nodes])


def _bounded(
    topology: Topology, curves: Curves, bound_search: BoundSearch, circuit_of: Ints, earned: float
) -> Rows:
    """The most that each priced link could gain if its capacity doubled: the bound's rise, and its slack."""
    bound, prices, _ = bound_search.result()
    rises = np.bincount(circuit_of, prices * (prices > _TRACE * topology.price_scale) * topology.capacity)
    totals = np.minimum(rises + max(bound, earned), curves.offered.sum()) - earned
    return [
        _UNKNOWN | {"links": [one], "total": totals.item(one)}
        for one in np.argsort(-rises, kind="stable").tolist()
        if rises[one]
    ]


class _Sets:
    """Looks for the smallest sets of circuits that gain, by following prices.

    A set gains no more than its prices in any best plan. If enlarging one moves its price to another circuit,
    that one is the next bottleneck, and joins the set.
    """

    def __init__(self, program: "Enlarging", topology: Topology, circuit_of: Ints) -> None:
        self._program = program
        self._circuit_of = circuit_of
        self._capacity = topology.capacity
        self._trace = _TRACE * topology.price_scale
        self._known: dict[Circuits, tuple[float, Floats]] = {}
        """The gain of each set that has been enlarged, and the circuits' prices then."""
        self._seeds: dict[int, Floats] = {}
        """Each circuit that has had a price, with all the prices when it first did."""
        self._known[Circuits()] = 0.0, self._note_prices()

    def paying(self, work: int) -> Iterator[Circuits]:
        """Those that gain alone, then those that gain more together. The first is sought regardless."""
        found: list[Circuits] = []
        for find in (self._alone, self._together):
            for seed in self._each_seed():
                if found and self._program.work >= work:
                    return
                if (circuits := find(seed)) and circuits not in found:
                    found.append(circuits)
                    yield circuits

    def row(self, circuits: Circuits, is_whole: bool) -> dict[str, Any]:
        """Only the whole network can say how much to add. The prices then show what holds the gain back."""
        program = self._program
        links = self.links(circuits)
        gain = self.gain(circuits)
        apart = self.apart(circuits) if len(circuits) > 1 else None
        if is_whole:
            add = program.enough(links, gain)
            prices = program.prices
            total = program.total(links, add)
        else:
            add = None
            total = program.total(links, None)
            prices = program.prices
        rise = np.bincount(self._circuit_of, prices) - self._known[circuits][1]
        is_next = (rise > self._trace) & (np.bincount(self._circuit_of, self._capacity) > 0)
        then = [one for one in np.flatnonzero(is_next).tolist() if one not in circuits]
        figures = {"gain": gain, "apart": apart, "total": total}
        rounded = {key: figure and _rounded(figure) for key, figure in figures.items()}
        return _UNKNOWN | rounded | {"links": sorted(circuits), "add": add, "then": then}

    def links(self, circuits: Circuits) -> Flags:
        return np.isin(self._circuit_of, list(circuits))

    def gain(self, circuits: Circuits) -> float:
        if circuits not in self._known:
            gain = self._program.gain(self.links(circuits))
            self._known[circuits] = gain if gain > self._trace else 0.0, self._note_prices()
        return self._known[circuits][0]

    def apart(self, circuits: Circuits) -> float:
        """The sum of what each gains alone."""
        return sum(self.gain(Circuits([one])) for one in sorted(circuits))

    def _note_prices(self) -> Floats:
        prices = np.bincount(self._circuit_of, self._program.prices)
        for circuit in np.argsort(-prices, kind="stable")[: (prices > self._trace).sum()].tolist():
            self._seeds.setdefault(circuit, prices)
        return prices

    def _each_seed(self) -> Iterator[int]:
        """With those that turn up meanwhile."""
        done = 0
        while seeds := list(self._seeds)[done:]:
            done += len(seeds)
            yield from seeds

    def _alone(self, seed: int) -> Circuits | None:
        return Circuits([seed]) if self.gain(Circuits([seed])) else None

    def _together(self, seed: int) -> Circuits | None:
        circuits = Circuits([seed])
        while not self._gains_more(circuits):
            prices = self._known[circuits][1]
            rise = prices - self._seeds[seed]
            others = [
                other
                for other in np.flatnonzero(prices > self._trace).tolist()
                if other not in circuits and (rise[other] > self._trace or not self._alone(other))
            ]
            if not others:
                return None
            circuits |= {max(others, key=rise.__getitem__)}
        while smaller := next(filter(None, (self._without(circuits, one) for one in sorted(circuits))), None):
            circuits = smaller
        return circuits if len(circuits) > 1 else None

    def _gains_more(self, circuits: Circuits) -> bool:
        return self.gain(circuits) > self.apart(circuits) + self._trace

    def _without(self, circuits: Circuits, one: int) -> Circuits | None:
        """The rest, if they do not need this one."""
        rest = circuits - {one}
        return rest if self._gains_more(rest) or self.gain(rest) > self.gain(circuits) - self._trace else None
