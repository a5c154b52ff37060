"""A linear program that improves flows on the routes that they have.

Each demand has a main route, which takes all that the others do not. So a column is a move away from that
route, and most demands need no row: the program has little more than one for each link. Making no move is
always allowed, so the flows fit after every solve, and the work can stop at any time.
"""

import math
from typing import NamedTuple

import numpy as np

from .....agents.valuations.link_costs import spans
from .....scenarios.topology import Flags, Floats, Ints, ints
from ....solvers.highs import Entries, Solver, unit_for
from .flows import DUST, Flows

_START, _ENTRIES = 20, 1000
"""To set a program up takes as long as `_START` iterations, and one more for every `_ENTRIES` entries."""
_LARGE = 400_000
"""With this many entries an iteration counts twice."""


class Amounts(NamedTuple):
    """How much more demands may carry, or with a negative `size` less, and a unit's `worth` and `bid`."""

    demand: Ints
    size: Floats
    worth: Floats
    bid: Floats


class Peak(NamedTuple):
    """The highest utilisation of the `counted` links. From empty to full, it costs `weight`."""

    counted: Flags
    weight: float


_NO_AMOUNTS = Amounts(ints([]), *np.zeros((3, 0)))


def utilisation(flows: Flows) -> Floats:
    """By link: the share of what it offers that is in use, if its `room` is all that it has left."""
    return 1 - (flows.room - flows.load) / np.maximum(flows.call.offered, 1)


def improve(
    flows: Flows, length: Floats, amounts: Amounts = _NO_AMOUNTS, peak: Peak | None = None
) -> Floats | None:
    """Lower the flows' total `length`, less the worth of the `amounts`, plus the cost of the `peak`.

    The plan gains no less by the quotes. Returns what a unit on each link costs besides its length, or None
    if nothing could move or the work ran out.
    """
    program = _Program(flows, length, amounts)
    return program.solve(peak) if len(program.cost) or peak else None


class _Program:
    """The columns are the routes besides the main ones, and then the amounts."""

    def __init__(self, flows: Flows, length: Floats, amounts: Amounts) -> None:
        self._flows = flows
        call = flows.call
        flow = flows.flow
        owner = flows.owner
        count = len(flows.members)
        order = np.lexsort((flows.routes.along(length), -flow, owner))
        self._main = main = np.append(order, len(order))[flows.routes.first[:-1]]
        """By demand. It means nothing for one that has no route."""
        self._on_main = np.append(flow, 0.0)[main]
        may_move = (flow > 0) | (self._on_main[owner] >= flows.least_moved)
        self._others = others = np.flatnonzero(may_move & (main[owner] != np.arange(len(owner))))
        self._demand = np.append(owner[others], amounts.demand)
        self._route = np.append(others, main[amounts.demand])
        self._from_main = np.append(np.ones(len(others)), -np.ones(len(amounts.demand)))
        """What each column takes off its demand's main route."""
        most = self._on_main + np.bincount(amounts.demand, amounts.size.clip(0), count)
        self._lower = np.append(-flow[others], amounts.size.clip(max=0))
        self._upper = np.append(most[owner[others]], amounts.size.clip(0))
        self.cost = self._by_column(length, amounts.worth)
        self._loss = self._by_column(call.reserve, amounts.bid) / call.network.price_scale

    def _by_column(self, cost: Floats, worth: Floats) -> Floats:
        """The change in the links' costs, less the worth of what is carried."""
        along = self._flows.routes.along(cost)
        return along[self._route] - np.append(along[self._main[self._demand[: len(self._others)]]], worth)

    def _link_entries(self) -> Entries:
        """Return the columns' entries in the links' rows. Links that two routes share cancel out."""
        (_, start, links), count = self._flows.routes, len(self._flows.room)
        columns = np.arange(len(self._route))
        moves = len(self._others)
        routes = np.append(self._route, self._main[self._demand[:moves]])
        hops = np.diff(start)[routes]
        keys = np.repeat(2 * count * np.append(columns, columns[:moves]), hops)
        keys += 2 * links[spans(start[routes], hops)]
        keys[hops[: len(columns)].sum() :] += 1
        keys.sort()
        differs = np.diff(keys >> 1, prepend=-1, append=-1) != 0
        keys = keys[differs[:-1] & differs[1:]]
        return Entries(keys.searchsorted(2 * count * columns), (keys >> 1) % count, 1.0 - 2 * (keys & 1))

    def _other_rows(self) -> tuple[Floats, Entries]:
        """Return the limits and the entries of a row for the gain, and of those for main routes."""
        on_main = self._on_main
        taken = np.where(self._from_main > 0, self._upper, -self._lower)
        may_run_out = np.bincount(self._demand, taken, len(on_main)) > on_main + DUST / 100
        columns = np.flatnonzero(may_run_out[self._demand])
        columns = columns[np.argsort(self._demand[columns], kind="stable")]
        losing = np.flatnonzero(np.abs(self._loss) > 1e-9)
        starts = len(losing) + self._demand[columns].searchsorted(np.flatnonzero(may_run_out))
        values = np.append(self._loss[losing], self._from_main[columns])
        entries = Entries(np.append(0, starts), np.append(losing, columns), values)
        return np.append(0.0, on_main[may_run_out]), entries

    def solve(self, peak: Peak | None) -> Floats | None:
        flows = self._flows
        links = len(self._flows.room)
        entries = self._link_entries()
        size = len(entries.values)
        flows.work -= _START + (size + len(flows.routes.links) / 4) / _ENTRIES
        if flows.work <= 0:
            return None
        unit = unit_for(math.ceil(max(self._upper.max(initial=0), flows.load.max())))
        iteration = 1 + (size / _LARGE) ** 2
        solver = self._solver(entries, unit, peak)
        solver.limit_iterations(math.ceil(flows.work / iteration))
        is_solved = solver.try_to_solve()
        flows.work -= solver.iterations() * iteration
        if not is_solved:
            return None
        if solver.cost() > -DUST:
            flows.keep_routes()
        self._move(solver.values()[: len(self.cost)] * unit)
        prices = -solver.duals()[: links + 1].clip(max=0)
        return prices[:links] + prices[links] * flows.call.reserve / flows.call.network.price_scale

    def _solver(self, link_entries: Entries, unit: int, peak: Peak | None) -> Solver:
        flows = self._flows
        spare = (flows.room - flows.load).clip(0)
        offered = flows.call.offered
        if peak:
            use = utilisation(flows)
            spare = np.where(peak.counted, (use[peak.counted].max() - use) * offered, spare)
        solver = Solver(presolve=False, simplex_only=True, scale=False)
        solver.add_rows(-np.inf, spare / unit)
        solver.add_columns(self.cost, self._lower / unit, self._upper / unit, link_entries)
        most, entries = self._other_rows()
        solver.add_rows(-np.inf, most / unit, entries)
        if peak:  # Its column counts how much less the widest link may carry.
            rows = np.flatnonzero(peak.counted)
            widest = offered[peak.counted].max()
            solver.add_column(-peak.weight / widest, 0.0, widest / unit, rows, offered[rows] / widest)
        return solver

    def _move(self, columns: Floats) -> None:
        flow = self._flows.flow
        self._flows.has_moved = True
        flow[self._others] += columns[: len(self._others)]
        np.subtract.at(flow, self._main[self._demand], self._from_main * columns)
        flow[flow < DUST] = 0.0
