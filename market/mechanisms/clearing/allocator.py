"""Turns the fractional flows of an equilibrium into a plan in whole steps that gains nearly as much.

Three methods are tried, from the cheapest up. The allocator stops once a plan is close to the bound.

1. `rounding` rounds the flows so that the errors on each link cancel.
2. `balance` repeats the price search's method in whole steps.
3. `margin_program` has HiGHS reallocate the aggregates near the margin.

The second and third start from fresh roundings in other random orders. Every plan is tidied by `tidy_up`,
and the one that is worth the most by the quotes wins.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....agents.arithmetic.spans import spans
from ....scenarios.streams import stream
from ....scenarios.topology import Floats, Ints, ints
from ...auction.call import Call
from ...solvers.prices.search import Equilibrium
from ...solvers.routing.routes import link_lengths
from .allocation import Allocation, NumberedLsps, place
from .balance import balance
from .options import Options
from .rounding import round_to_steps, tight_links
from .tidy_up import fill_room, gather_steps

_MANY_AGGREGATES = 2000
"""The number of aggregates beyond which a plan's rounding to whole connections gets less polishing.

Rounding errors then cancel so well that retries and linear programs do not pay.
"""
_MANY_LINKS = 300
"""The number of links beyond which improving a rounded plan by linear programs is not worth the time."""
_CLOSE = 2e-7
"""How near a rounded plan must be to the upper bound on gain, as a share, to be improved no further.

The bound itself is no sharper.
"""
_CLOSE_IF_MANY = 2e-5
"""How near a rounded plan of many aggregates must be to the upper bound on gain, as a share, to be left.

It then skips the local search `balance`, which takes long at that size.
"""

_BALANCE_RETRIES = 3
"""The most repeats of `balance`, the local search that improves a rounded plan, in new random orders.

Each gains less than the last.
"""
_PROGRAM_RETRIES = 1
"""The most repeats of the linear program that reallocates a rounded plan's marginal aggregates.

It costs more than the local search `balance`, so it gets fewer.
"""
_BALANCE_SIZE = 1_000_000
"""The most hops, over all candidate routes, in one run of `balance`, which improves a rounded plan.

That is about a second's work.
"""
_PROGRAM_SIZE = 100_000
"""The most hops, over all candidate routes, in one linear program that improves a rounded plan.

That is about a second's work.
"""
_SIZE_OF_A_SCHEDULE = 10
"""The hops that an aggregate's demand schedule counts for, in limiting the work on a rounded plan."""

_SWEEP_VISITS = 200_000
"""About how many visits to aggregates `balance` makes in all its passes over a rounded plan.

So a larger market gets fewer passes.
"""
_FEWEST_SWEEPS = 24
"""The fewest passes over the aggregates that `balance` makes to improve a rounded plan."""
_MOST_SWEEPS = 100
"""The most passes over the aggregates that `balance` is given to improve a rounded plan."""
_FEW_AGGREGATES = 20
"""The number of aggregates under which `balance` gets only `_FEWEST_SWEEPS` passes over a rounded plan.

So small a market settles quickly.
"""

_HOP = 1e-6
"""A tiny cost for a unit on each hop, as a share of the market's price scale, so short routes win ties."""
_CHANGE = 1e-5
"""The cost of changing an LSP, as a share of the price scale. It breaks ties for leaving LSPs as they are."""
_NEARLY_ALL = 0.9995
"""The share of all steady (fixed-volume) traffic above which rounding aims to carry every unit of it.

The price search may stop this short of what fits.
"""
_MOVED = 0.05
"""How far rounding must shift an aggregate's flows, in connections, to put it first for reallocation."""


class Allocator:
    """Rounds an equilibrium's fractional flows to whole steps (connections), losing little gain.

    Args:
        call: The network and the quotes.
        equilibrium: The link prices and flows that clear the market if connections may be split.
        any_route: Whether a present LSP may stay on a route that is not among the equilibrium's.
    """

    def __init__(self, call: Call, equilibrium: Equilibrium, any_route: bool) -> None:
        self._call = call
        self._schedules = call.schedules.above(call.min_profit)
        self._aggregate_count = len(call.width)
        self._rng = stream(call.network.seed, "call")
        self._capacity, link_reserve, self._prices = _flattened_supply(call, equilibrium)

        all_reserves = float((call.capacity * call.reserve).sum())
        self._most_gain = equilibrium.bound
        self._most_worth = equilibrium.bound + all_reserves
        """The upper bound on any plan's gain, plus the worth of all links' bandwidth at their reserve prices.

        No plan's `_worth` exceeds it.
        """
        self._worth_cap = call.network.price_scale * float(sum(call.capacity.tolist())) + all_reserves
        """A cap on the worth from which tolerances are taken, so that one huge bid hides no ordinary one."""
        self.missed = math.inf
        """The most by which any plan could beat the rounded one, if known to be tiny; else infinity."""

        self._options = options = Options(call, equilibrium, self._schedules)
        self._rank = np.zeros(self._aggregate_count)
        """Each aggregate's place in the order of rounding, among those whose connections are equally wide.

        The lowest goes first, and ties are broken at random.
        """
        if not call.is_small:
            self._aim_for_all_steady_traffic(equilibrium.taken)
        self._must_move = options.include_present_lsps(any_route)
        """Whether some existing LSP is on a route that the mechanism does not allow it to keep."""

        self._first_option = options.aggregate.searchsorted(np.arange(self._aggregate_count + 1))
        self._option_reserve = options.along(link_reserve)
        """The sum of the links' reserve prices for a unit, on each candidate route of each aggregate."""
        self._route_length = options.routes.along(link_lengths(call.network))
        self._is_tight = tight_links(
            options.routes,
            options.aggregate,
            options.route,
            options.target,
            call.width,
            self._prices,
            self._capacity,
        )

    def _aim_for_all_steady_traffic(self, taken: Floats) -> None:
        """If nearly all steady (fixed-volume) traffic is carried, have rounding aim for its whole volumes.

        The price search cuts back every flow on an overfull link, so each would need a tiny LSP around that
        link. Instead the highest bids and the smallest demands are placed first and in full, and a few large
        demands take the detour.
        """
        call = self._call
        wanted = self._schedules.wanted
        is_carried = call.is_steady & (taken > 0)
        if taken[is_carried].sum() > _NEARLY_ALL * wanted[call.is_steady].sum():
            factor = np.divide(wanted, taken, out=np.ones(len(taken)), where=is_carried)
            self._options.target *= factor[self._options.aggregate]
            rank = np.argsort(np.lexsort((wanted, -call.curves.slope)))
            self._rank = np.where(is_carried, rank, 0)

    def lsps(self) -> NumberedLsps | None:
        """Return the LSPs of the best plan found, or None if it is no better than the present LSPs."""
        plan = self._best_allocation()
        if self._call.listed:
            self._buy_dearer_units(plan)
        if self._must_move or self._beats_present_lsps(plan):
            return self._options.to_lsps(plan.steps)
        return None

    def _best_allocation(self) -> Allocation:
        """Round the flows to whole connections, improve the result, and return the best plan found.

        Local search (`balance`) and then a linear program are tried while the plan falls short of the upper
        bound on gain. The program is always tried if LSPs exist already, and otherwise never in a large
        market.
        """
        best = self._tidied(self._rounded())
        if not self._call.held:
            missed = self._missed_by(best)
            if self._is_negligible(missed, _CLOSE):
                self.missed = missed
                return best

        best = self._improved_by_balancing(best)
        # Only the margin program prefers to leave LSPs where they are, so it is always used if there are any.
        if not self._options.present.any():
            is_large = self._aggregate_count > _MANY_AGGREGATES or len(self._prices) > _MANY_LINKS
            if is_large or self._is_negligible(self._missed_by(best), _CLOSE):
                return best
        plans = self._plans_by_margin_program()
        return self._best_of([*plans, best], _CHANGE * self._call.network.price_scale)

    def _rounded(self) -> Allocation:
        """Return a fresh rounding of the equilibrium's flows to whole steps (connections).

        Aggregates with the widest steps go first, then those of the lowest `_rank`, and ties in a random
        order.
        """
        options = self._options
        widths = self._call.width
        steps = np.zeros(len(options.route), np.int64)
        plan = Allocation(self._first_option, options.route, steps, self._capacity.copy())
        order = np.lexsort((self._rng.random(self._aggregate_count), self._rank, -widths))
        round_to_steps(plan, options.routes, order, widths, options.target, self._is_tight)
        return plan

    def _tidied(self, plan: Allocation) -> Allocation:
        """Move a plan's connections to each aggregate's cheaper or shorter routes, and sell the room left.

        The plan is changed in place, and returned.
        """
        call = self._call
        options = self._options
        reserve = self._option_reserve
        scale = call.network.price_scale
        gather_steps(plan, options.routes, call.width, self._route_length, reserve, options.present, scale)
        fill_room(plan, options.routes, self._schedules, call.width, reserve)
        return plan

    def _best_of(self, plans: Iterable[Allocation], change_cost: float = 0.0) -> Allocation:
        """Tidy each plan, and return the one that is worth the most. The first wins a tie."""
        return max(map(self._tidied, plans), key=lambda plan: self._worth(plan, change_cost))

    def _attempts(self, most_retries: int) -> int:
        """Return how often to try a randomised way of improving a plan: more if aggregates are few."""
        return 1 + min(most_retries, _MANY_AGGREGATES // (self._aggregate_count + 1))

    def _improved_by_balancing(self, best: Allocation) -> Allocation:
        """Improve fresh roundings of the flows by local search, and return the best of those and `best`."""
        call = self._call
        options = self._options
        count = self._aggregate_count
        movers = self._near_the_margin(best, _BALANCE_SIZE)
        if not (len(movers) and self._prices.any()):
            return best

        cost = self._option_reserve + _HOP * call.network.price_scale * options.hops
        sweeps = _FEWEST_SWEEPS
        if count >= _FEW_AGGREGATES:
            sweeps = min(max(_SWEEP_VISITS // count, _FEWEST_SWEEPS), _MOST_SWEEPS)
        close = _CLOSE if count <= _MANY_AGGREGATES else _CLOSE_IF_MANY

        for _ in range(self._attempts(_BALANCE_RETRIES)):
            if self._is_negligible(self._missed_by(best), close):
                break
            plan = self._rounded()
            order = self._rng.permutation(movers)
            balance(plan, options.routes, self._schedules, call.width, order, self._prices, cost, sweeps)
            best = self._best_of([best, plan])
        return best

    def _plans_by_margin_program(self) -> list[Allocation]:
        """Return fresh roundings of the flows, with their marginal aggregates reallocated by an LP.

        Any that HiGHS fails on is left out.
        """
        from ...solvers.highs import Unsolved
        from .margin_program import reallocate_margin

        call = self._call
        options = self._options
        attempts = 1 if options.present.any() else self._attempts(_PROGRAM_RETRIES)
        plans = []
        for _ in range(attempts):
            plan = self._rounded()
            movers = self._near_the_margin(plan, _PROGRAM_SIZE)
            if not len(movers):
                continue
            if call.is_small:
                movers = self._rng.permutation(movers)  # HiGHS breaks ties by the order of its columns.
            with suppress(Unsolved):
                reallocate_margin(
                    plan,
                    options.routes,
                    self._schedules,
                    call.width,
                    movers,
                    self._option_reserve,
                    options.present,
                    call.network.price_scale,
                    self._rng,
                )
                plans.append(plan)
        return plans

    def _near_the_margin(self, plan: Allocation, most_size: int) -> Ints:
        """Return the aggregates most worth reallocating, up to `most_size` hops of candidate routes in all.

        Those with a priced route come first, and among them those that rounding moved. A tie goes by a draw.
        """
        options = self._options
        draws = self._rng.random(self._aggregate_count)
        was_moved = options.sum_by_aggregate(np.abs(plan.steps - options.target)) > _MOVED
        is_priced = options.sum_by_aggregate(options.along(self._prices)) > 0
        priority = np.where(is_priced, np.where(was_moved, 2, 1), 0)

        candidates = np.flatnonzero((np.diff(plan.first) > 0) & (self._schedules.wanted > 0))
        ranked = candidates[np.argsort((draws - priority)[candidates], kind="stable")]
        sizes = options.sum_by_aggregate(options.hops)[ranked] + _SIZE_OF_A_SCHEDULE
        return np.sort(ranked[np.cumsum(sizes) <= most_size])

    def _buy_dearer_units(self, plan: Allocation) -> None:
        """Add connections to a plan, most profitable first, while bids cover the links' rising asks.

        Rounding saw only the units that each link sells at its price. A wide step may be worth a dearer one.
        """
        call = self._call
        options = self._options
        candidates = np.arange(len(options.route))
        while len(candidates):
            aggregates = options.aggregate[candidates]
            widths = call.width[aggregates]
            asks = self._asks_for_a_step(plan, candidates, widths)
            profit = call.curves.gains(plan.totals())[aggregates] - asks
            pays = profit > call.min_profit * widths
            if pays.any():
                best = np.lexsort((call.draws[aggregates], -profit / widths, ~pays))[0]  # Draws break ties.
                place(plan, options.routes, candidates.item(best), 1, widths.item(best))
            candidates = candidates[pays]

    def _asks_for_a_step(self, plan: Allocation, candidates: Ints, widths: Ints) -> Floats:
        """Return what links ask for one more connection on each candidate route; infinity if it is full."""
        call = self._call
        routes = self._options.routes
        route = self._options.route[candidates]
        hops = np.diff(routes.start)[route]

        # These arrays have an item for each link of each candidate.
        links = routes.links[spans(routes.start[route], hops)]
        width = np.repeat(widths, hops)
        used = (self._capacity - plan.room)[links]
        premium = call.link_prices.premium
        asks = width * call.reserve[links] + premium(used + width, links) - premium(used, links)
        asks[used + width > call.capacity[links]] = np.inf
        return np.add.reduceat(asks, np.cumsum(hops) - hops)

    def _worth(self, plan: Allocation, change_cost: float = 0.0) -> float:
        """Return a plan's bids less its links' asks, plus all the offered bandwidth valued at reserve prices.

        Each LSP that the plan changes costs the call's fee, and `change_cost` besides.
        """
        call = self._call
        used = self._capacity - plan.room
        to_links = (call.capacity - used) * call.reserve
        if call.listed:
            to_links -= call.link_prices.premium(used)
        bids = float(call.curves.revenues(plan.totals()).sum())
        changes = np.count_nonzero(plan.steps != self._options.present)
        return bids + float(to_links.sum()) - (call.fee + change_cost) * changes

    def _missed_by(self, plan: Allocation) -> float:
        """Return how far a plan's worth falls short of the upper bound on any plan's worth."""
        return self._most_worth - self._worth(plan)

    def _is_negligible(self, missed: float, share: float) -> bool:
        """Return whether a plan's shortfall, `missed`, is within this `share` of the most possible worth."""
        return missed <= share * min(self._most_worth, self._worth_cap)

    def _beats_present_lsps(self, plan: Allocation) -> bool:
        """Return whether a plan is worth more than leaving the LSPs as they are."""
        if self.missed < self._most_gain / 2:
            return True  # There are no present LSPs, and the plan surely gains something.
        room = self._capacity.copy()
        for (_, route), bandwidth in self._call.held.items():
            room[list(route)] -= bandwidth
        present = plan._replace(steps=self._options.present, room=room)
        change_cost = _CHANGE * self._call.network.price_scale if present.steps.any() else 0.0
        return self._worth(plan, change_cost) > self._worth(present)


def _flattened_supply(call: Call, equilibrium: Equilibrium) -> tuple[Ints, Floats, Floats]:
    """Return each link's capacity, reserve price and price over that, as if it had one ask for all its units.

    Rounding knows only one ask for each link. So a link whose asks rise counts as having just the units that
    it sells at its equilibrium price, with the ask for the last of them as its reserve.
    """
    if not call.listed:
        return call.capacity, call.reserve, equilibrium.prices
    asks = call.link_prices
    load = equilibrium.routes.load(equilibrium.flow, len(call.links))
    listed_load = ints(np.rint(np.where(asks.is_listed, load, 0.0)))
    capacity = np.maximum(asks.offered_at(equilibrium.prices, call.capacity), listed_load)
    rise = np.minimum(asks.rise(capacity - 1), equilibrium.prices)
    return capacity, call.reserve + rise, equilibrium.prices - rise
