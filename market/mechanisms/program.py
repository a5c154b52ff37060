"""The best plan in whole steps, as an integer program: one flow for each origin and width."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...scenarios.chance.streams import stream
from ...scenarios.topology import Floats, ints
from ..auction.call import Call, Lsps
from ..solvers.highs import Entries, Solver, unit_for
from ..solvers.prices.route_sets import Pairs

_MONEY = 2.0**-10
"""Money is counted in this share of the price scale, so that `_HOP` exceeds those tolerances."""
_HOP, _DRAW, _STAYING = 1e-9, 1e-8, 1e-7
"""Shares of the price scale that only break ties: a hop's cost, the most that an aggregate's draw takes off
its bids, and the worth of staying put."""


class Solution(NamedTuple):
    columns: Floats
    is_best: bool
    """False if the search was cut short."""
    most_gain: float
    """No plan gains more, by the quotes."""


class _Flow(NamedTuple):
    origin: int
    width: int


class Program:
    """Columns count steps: on an arc of a flow, on a present LSP, or within one run of an aggregate's quotes.

    They are added in an order drawn from the seed, since the solver settles ties by their order. The last
    ones count the units that a link sells at an ask over its reserve. Amounts that are counted in larger
    units are not made whole.
    """

    def __init__(self, call: Call, charge: float = 0.0) -> None:
        """Each bandwidth unit that is bought counts for `charge` less than its bid."""
        self._call = call
        network = call.network
        self._charge = charge
        self.work = 0
        """That of its searches so far: their simplex iterations, times the program's columns."""
        pairs = Pairs.of(network)
        origins, self._targets = (ends[pairs.of_aggregate].tolist() for ends in (pairs.source, pairs.target))
        self._flow_of = [*map(_Flow, origins, call.width.tolist(), strict=True)]
        self._order: list[int] = np.argsort(call.draws).tolist()
        runs = [self._runs(a) for a in range(len(origins))]
        wanted = Counter[_Flow]()
        for a in self._order:
            wanted[self._flow_of[a]] += sum(size for size, _ in runs[a])
        self._bulk = {flow: unit_for(steps) for flow, steps in wanted.items()}
        """How many steps count as 1 in each flow's columns."""
        room = call.capacity.clip(max=min(1 << 62, sum(flow.width * steps for flow, steps in wanted.items())))
        common = math.gcd(*(flow.width for flow in wanted)) or 1
        self._bandwidth = common * unit_for(int(room.max()) // common)
        self._money = _MONEY * network.price_scale * self._bandwidth
        dropped = sum(map(self._dropped, range(len(origins))))
        self._tolerance = dropped + float(room.sum()) * (_HOP + _DRAW) * network.price_scale
        """The most that dropping small bids, and breaking ties, can hide."""

        self._gain: list[float] = []
        self._column_rows: list[tuple[float, float, float]] = []
        self._rows: dict[Any, tuple[float, float, dict[int, float]]] = {
            link: (-np.inf, size // common * common / self._bandwidth, {})
            for link, size in enumerate(room.tolist())
        }
        self._arcs = defaultdict[_Flow, list[tuple[int, int, int, int]]](list)
        """Rows of column, tail, head and link."""
        self._add_arcs([flow for flow, steps in wanted.items() if steps])
        self._present = {lsp: self._add_present(*lsp, size) for lsp, size in call.held.items() if size}
        self._quotes = {a: self._add_quotes(a, runs[a]) for a in self._order}
        for link in call.listed.values():
            self._add_asks(link, room.item(link) // common * common)
        self.gain = np.array(self._gain)
        """By column: the price of a step, or the negative of what links ask for it."""
        self._scale, self._upper, preference = np.array(self._column_rows).reshape(-1, 3).T
        self._solver = Solver(presolve=False)  # Presolving costs more than it saves here.
        if len(self.gain):
            cost = -(self.gain + preference * network.price_scale) * self._scale / self._money
            self._solver.add_columns(cost, 0.0, self._upper / self._scale)
            lower, upper, entries = zip(*self._rows.values(), strict=True)
            self._solver.add_rows(lower, upper, Entries.of(entries))

    def _runs(self, a: int) -> list[tuple[int, float]]:
        """Its steps and their prices, as far as it could use them.

        Those that it holds have runs of their own.
        """
        call = self._call
        width = self._flow_of[a].width
        holds = self._call.holds.item(a)
        sizes, prices = call.curves.runs(a)
        ends = np.cumsum(sizes)
        wanted = ends[prices > call.min_profit * width].max(initial=0)
        origin = self._flow_of[a].origin
        at_origin = (call.network.tail == origin) | (call.network.head == origin)
        most = max(holds, min(wanted, int((call.capacity[at_origin] // width).sum())))
        cuts = np.unique(np.append(ends, (0, holds, most)).clip(max=most))
        prices = np.append(prices, 0.0)[np.searchsorted(ends, cuts[:-1], "right")]
        return list(zip(np.diff(cuts).tolist(), prices.tolist(), strict=True))

    def _dropped(self, a: int) -> float:
        """The sum of its bids that are too small to trade."""
        sizes, prices = self._call.curves.runs(a)
        return float(sizes @ np.where(prices > self._call.min_profit * self._flow_of[a].width, 0.0, prices))

    def _column(
        self, flow: _Flow, gain: float, upper: float, preference: float, entries: Mapping[Any, float]
    ) -> int:
        """`entries` are for one step: bandwidth in a link's row, and steps in any other."""
        column = len(self._gain)
        bulk = self._bulk[flow]
        self._gain.append(gain)
        self._column_rows.append((bulk, upper, preference * flow.width))
        for key, value in entries.items():
            row = self._rows.setdefault(key, (0.0, 0.0, {}))[2]
            row[column] = value * bulk / self._bandwidth if isinstance(key, int) else value
        return column

    def _add_arcs(self, flows: list[_Flow]) -> None:
        call = self._call
        (starts, heads, links) = self._call.network.arcs()
        tails = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        arcs = np.column_stack((tails, heads, links))[
            stream(call.network.seed, "arcs").permutation(len(links))
        ]
        for flow in flows:
            for tail, head, link in arcs.tolist():
                if head != flow.origin and call.capacity[link] >= flow.width:
                    entries = {link: flow.width, (flow, head): 1} | (
                        {} if tail == flow.origin else {(flow, tail): -1}
                    )
                    column = self._column(flow, -flow.width * call.reserve.item(link), np.inf, -_HOP, entries)
                    self._arcs[flow].append((column, tail, head, link))

    def _add_asks(self, link: int, room: int) -> None:
        """The link's row is left with the units at its reserve. The others must be bought."""
        if runs := self._call.link_prices.runs(link, room):
            (free, reserve), entries = runs[0], self._rows[link][2]
            self._rows[link] = -np.inf, free / self._bandwidth, entries
            for size, ask in runs[1:]:
                entries[len(self._gain)] = -1 / self._bandwidth
                self._gain.append(reserve - ask)
                self._column_rows.append((1, size, 0.0))

    def _add_present(self, a: int, route: tuple[int, ...], size: int) -> int:
        flow = self._flow_of[a]
        entries: dict[Any, float] = {**dict.fromkeys(route, flow.width), (flow, self._targets[a]): 1}
        self._rows.setdefault((a, "own"), (-np.inf, 0.0, {}))  # It carries no more than its holder gets.
        entries[a, "own"] = 1
        cost = flow.width * float(self._call.reserve[list(route)].sum())
        return self._column(flow, -cost, size // flow.width, _STAYING, entries)

    def _add_quotes(self, a: int, runs: list[tuple[int, float]]) -> dict[int, bool]:
        """Its columns, and whether each is for steps that it holds."""
        flow = self._flow_of[a]
        columns = {}
        steps = 0
        entries = {(flow, self._targets[a]): -1.0} | ({(a, "own"): -1.0} if self._call.holds[a] else {})
        for size, price in runs:
            holds = (steps := steps + size) <= self._call.holds[a]
            gain = price if holds else price - self._charge * flow.width
            preference = _STAYING if holds else -_DRAW * self._call.draws.item(a)
            columns[self._column(flow, gain, size, preference, entries)] = holds
        prices = [price for _, price in runs]
        if prices != sorted(prices, reverse=True):
            # Where prices rise, a switch lets a run start only once the one before it is full.
            for place, column in list(enumerate(columns))[1:]:
                before, size = (runs[at][0] / self._bulk[flow] for at in (place - 1, place))
                switch = len(self._gain)
                self._gain.append(0.0)
                self._column_rows.append((1, 1, 0.0))
                self._rows[column, "full"] = 0.0, np.inf, {column - 1: 1, switch: -before}
                self._rows[column, "open"] = 0.0, np.inf, {column: -1, switch: size}
        return columns

    def solve(self, gap: float, most_nodes: int, absent: Iterable[int] = ()) -> Solution | None:
        """The best plan to within `gap`, or the best that so many nodes find; None if they find none.

        The `absent` aggregates keep what they have.
        """
        if not len(self.gain):
            return Solution(np.zeros(0), True, self._tolerance)
        absent = set(absent)
        holding = {column: holds for a in sorted(absent) for column, holds in self._quotes[a].items()}
        holding |= {column: True for (a, _), column in self._present.items() if a in absent}
        columns = ints(list(holding))
        upper = self._upper[columns] / self._scale[columns]
        fixed = upper * list(holding.values())
        self._solver.change_bounds(columns, fixed, fixed)
        solution = self._solve_whole(gap, most_nodes)
        self._solver.change_bounds(columns, 0.0, upper)
        return solution

    def _solve_whole(self, gap: float, most_nodes: int) -> Solution | None:
        """In fractions the solver starts where it stopped, and often finds whole numbers anyway."""
        whole = np.flatnonzero(self._scale == 1)
        found = self._solver.solve()
        is_best = True
        least_cost = self._solver.cost()
        if np.abs(found - np.rint(found))[whole].max(initial=0) > 1e-7:
            found, is_best, least_cost, iterations = self._solver.search(whole, gap / self._money, most_nodes)
            self.work += iterations * len(self.gain)
        if found is None:
            return None
        found[whole] = np.rint(found[whole])
        return Solution(found * self._scale, is_best, self._tolerance - least_cost * self._money)

    def lsps(self, solution: Solution) -> Lsps:
        """Its flows split into routes: the present ones first, and then the shortest."""
        call = self._call
        left = solution.columns.tolist()
        wanted = {a: round(sum(left[column] for column in columns)) for a, columns in self._quotes.items()}
        lsps = Counter[tuple[int, tuple[int, ...]]]()
        room = call.capacity.tolist()
        backwards = (call.network.source != ints([flow.origin for flow in self._flow_of])).tolist()

        def take(a: int, route: tuple[int, ...], columns: list[int]) -> None:
            width = self._flow_of[a].width
            flowing = min(left[column] for column in columns)
            steps = min(wanted[a], int(flowing + 1e-3), *(room[link] // width for link in route))
            for column in columns:
                left[column] -= steps if steps == wanted[a] else flowing  # What does not fit is dropped.
            for link in route:
                room[link] -= steps * width
            lsps[a, route] += steps * width
            wanted[a] -= steps

        for (a, route), column in self._present.items():
            take(a, route, [column])
        for a in self._order:
            while wanted[a] and (path := self._shortest(a, left)):
                take(
                    a,
                    tuple(link for _, link in (path if backwards[a] else path[::-1])),
                    [arc for arc, _ in path],
                )
        return call.named(lsps)

    def _shortest(self, a: int, left: list[float]) -> list[tuple[int, int]]:
        """The columns and links of a path on which its flow has a step left, from the far end."""
        flow = self._flow_of[a]
        paths: dict[int, list[tuple[int, int]]] = {flow.origin: []}
        arcs = [arc for arc in self._arcs[flow] if left[arc[0]] > 0.999]
        queue = [flow.origin]
        for node in queue:
            for column, tail, head, link in arcs:
                if tail == node and head not in paths:
                    paths[head] = [(column, link), *paths[node]]
                    queue.append(head)
        return paths.get(self._targets[a], [])
