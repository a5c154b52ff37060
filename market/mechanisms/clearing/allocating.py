"""Allocates whole steps at the prices that clear every link."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....agents.valuations.link_costs import spans
from ....scenarios.chance.streams import stream
from ....scenarios.topology import Floats, Ints, ints
from ...auction.call import Call
from ...solvers.prices.route_sets import RouteSets, runs_backwards
from ...solvers.prices.search import Equilibrium
from ...solvers.routing.routes import lengths
from .balancing import balance
from .options import shares, tight_links
from .polishing import Numbered
from .rounding import Allocation, gather, place, refill, round_in_balance

_MANY_AGGREGATES, _MANY_LINKS = 2000, 300
"""Beyond these, rounding errors cancel so well that further attempts, and HiGHS, cost more than they gain."""
_MANY_ROUTES = 200
"""Where a pair has more routes and more aggregates, each of those gets only the routes that it fills."""
_CLOSE, _CLOSE_IF_MANY = 2e-7, 2e-5
"""A plan within this share of the bound is not worked on further. The bound is no sharper than the first."""
_MORE_BALANCINGS, _MORE_PROGRAMS = 3, 1
"""Attempts after the first, from other random orders. Each gains less than the one before."""
_BALANCED_SIZE, _PROGRAM_SIZE = 1_000_000, 100_000
"""About how many links of routes are balanced, and given to HiGHS: a second's work for each."""
_ENTRIES_AN_AGGREGATE = 10
"""What its schedule adds to either size."""
_SWEEP_WORK, _FEWEST_SWEEPS, _MOST_SWEEPS = 200_000, 24, 100
"""Balancing visits about so many aggregates, within limits between which more sweeps still gain."""
_FEW_AGGREGATES = 20
"""So few settle within the fewest sweeps."""
_HOP, _NUISANCE = 1e-6, 1e-5
"""Shares of the price scale that only break ties: the cost of a unit on each hop, and of each changed LSP."""
_NEARLY = 0.9995
"""The price search may carry only this share of traffic that fits."""
_MOVED = 0.05
"""An aggregate that rounding moved by more steps than this is among the first to be looked at again."""


class Allocator:
    """Each aggregate's options are the routes that are about the cheapest at the clearing prices.

    While steps are rounded, a link whose asks rise counts as one with just the units that it sells at its
    price, and with the last one's ask as its reserve.
    """

    def __init__(self, call: Call, equilibrium: Equilibrium) -> None:
        self.call = call
        self.scale = call.network.price_scale
        self.schedules = call.schedules.above(call.min_profit)
        self.width = call.width
        self.routes = equilibrium.routes
        self.capacity = call.capacity
        self.reserve = call.reserve
        self.prices = equilibrium.prices
        if call.listed:
            asks = call.link_prices
            load = self.routes.load(equilibrium.flow, len(call.links))
            offered = asks.offered_at(equilibrium.prices, call.capacity)
            self.capacity = np.maximum(offered, ints(np.rint(load * asks.is_listed)))
            rise = np.minimum(asks.rise(self.capacity - 1), equilibrium.prices)
            self.reserve = call.reserve + rise
            self.prices = equilibrium.prices - rise
        reserves = float((call.capacity * call.reserve).sum())
        self.gain = equilibrium.bound
        self.bound = self.gain + reserves
        """As `worth` counts, with the links' reserves for all that they offer."""
        self.ordinary = self.scale * float(sum(call.capacity.tolist())) + reserves
        """The most that the bound counts for in a tolerance, so that a huge bid is as an ordinary one."""
        self.missed = math.inf
        """How much more than the plan any other could gain, if that is known to be little."""
        pairs = equilibrium.pairs
        self.backwards = call.network.derive(runs_backwards)
        # In a large market classes keep their order by width, and only buyers draw.
        queue = np.lexsort(
            (call.draws if call.is_small else call.draws * call.network.is_buyer, pairs.of_aggregate)
        )
        market = pairs, self.routes, self.schedules, equilibrium.flow, equilibrium.taken
        many = _MANY_ROUTES if call.listed else len(queue)
        self.owner, self.route, self.target = shares(*market, queue, self.width, many)
        self.kept = np.zeros(len(self.route), np.int64)
        self.turn = np.zeros(len(self.width))
        """Among aggregates of one width, the lowest is rounded first."""
        if not call.is_small:
            self.complete(equilibrium.taken)

    def complete(self, taken: Floats) -> None:
        """Where all steady traffic nearly fits, aim for all of it: the highest bids and the smallest first.

        The search cuts back every flow on an overfull link. Each would need a tiny LSP around that link,
        where now a few large demands take the detour.
        """
        wanted = self.schedules.wanted
        is_steady = self.call.is_steady & (taken > 0)
        if taken[is_steady].sum() > _NEARLY * wanted[self.call.is_steady].sum():
            self.target *= np.divide(wanted, taken, out=np.ones(len(taken)), where=is_steady)[self.owner]
            self.turn = np.argsort(np.lexsort((wanted, -self.call.curves.slope))) * is_steady

    def lsps(self, other_routes: bool) -> Numbered | None:
        """None if the present LSPs should stay. `other_routes` lets them keep routes that are not options."""
        strays = self.offer_present_routes(other_routes)
        allocation = self.allocate()
        if self.call.listed:
            self.top_up(allocation)
        if not (strays or self.is_worth_moving_to(allocation)):
            return None
        used = allocation.steps.nonzero()[0]
        backwards = self.backwards
        width = self.width.tolist()
        options = zip(self.options(used), allocation.steps[used].tolist(), strict=True)
        return {
            (a, route[::-1] if backwards[a] else route): steps * width[a] for (a, route), steps in options
        }

    def offer_present_routes(self, others_too: bool) -> bool:
        """Prefer the LSPs that exist, so that they move only for a gain. Returns whether any is no option."""
        held = [
            (a, route[::-1] if self.backwards[a] else route, size)
            for (a, route), size in self.call.held.items()
        ]
        if not held:
            return False
        known = {
            (a, route): option for option, (a, route) in enumerate(self.options(np.arange(len(self.route))))
        }
        new = [(a, route) for a, route, _ in held if others_too and (a, route) not in known]
        known.update((key, option) for option, key in enumerate(new, len(self.route)))
        kept = np.zeros(len(known), np.int64)
        for a, route, size in held:
            if (a, route) in known:
                kept[known[a, route]] = size // self.width[a]
        first, start, links = self.routes
        self.routes = RouteSets(
            first,
            np.append(start, start[-1] + np.cumsum(ints([len(route) for _, route in new]))),
            np.append(links, ints([link for _, route in new for link in route])),
        )
        owner = np.append(self.owner, ints([a for a, _ in new]))
        order = np.argsort(owner, kind="stable")
        self.owner = owner[order]
        self.kept = kept[order]
        self.route = np.append(self.route, len(start) - 1 + np.arange(len(new)))[order]
        self.target = np.append(self.target, np.zeros(len(new)))[order]
        return any(size and (a, route) not in known for a, route, size in held)

    def options(self, which: Ints) -> list[tuple[int, tuple[int, ...]]]:
        start = self.routes.start.tolist()
        links = self.routes.links.tolist()
        rows = zip(self.owner[which].tolist(), self.route[which].tolist(), strict=True)
        return [(a, tuple(links[start[route] : start[route + 1]])) for a, route in rows]

    def allocate(self) -> Allocation:
        """Round, balance the rounding errors, and settle the margin; each only while a gap is left."""
        call = self.call
        count = len(self.width)
        rng = stream(self.call.network.seed, "call")
        first = self.owner.searchsorted(np.arange(count + 1))
        tight = tight_links(
            self.routes, self.owner, self.route, self.target, self.width, self.prices, self.capacity
        )
        reserve = self.routes.along(self.reserve)[self.route]
        attempts = _MANY_AGGREGATES // (count + 1)

        def rounded() -> Allocation:
            plan = Allocation(first, self.route, np.zeros(len(self.route), np.int64), self.capacity.copy())
            order = np.lexsort((rng.random(count), self.turn, -self.width))
            round_in_balance(plan, self.routes, order, self.width, self.target, tight)
            return plan

        def best_of(plans: Iterable[Allocation], nuisance: float = 0.0) -> Allocation:
            return max(
                (self.tidied(plan, reserve) for plan in plans), key=lambda plan: self.worth(plan, nuisance)
            )

        best = self.tidied(rounded(), reserve)
        if not call.held and self.is_within(missed := self.bound - self.worth(best), _CLOSE):
            self.missed = missed
            return best
        order = self.marginal(best, rng.random(count), _BALANCED_SIZE)
        cost = reserve + _HOP * self.scale * np.diff(self.routes.start)[self.route]
        sweeps = _SWEEP_WORK // count if count >= _FEW_AGGREGATES else 0
        sweeps = min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS)
        for _ in range(1 + min(_MORE_BALANCINGS, attempts) if len(order) and self.prices.any() else 0):
            if not self.is_within(
                self.bound - self.worth(best), _CLOSE if count <= _MANY_AGGREGATES else _CLOSE_IF_MANY
            ):
                plan = rounded()
                balance(
                    plan,
                    self.routes,
                    self.schedules,
                    self.width,
                    rng.permutation(order),
                    self.prices,
                    cost,
                    sweeps,
                )
                best = best_of([best, plan])
        many = count > _MANY_AGGREGATES or len(self.prices) > _MANY_LINKS
        if not self.kept.any() and (many or self.is_within(self.bound - self.worth(best), _CLOSE)):
            return best
        from ...solvers.highs import Unsolved
        from .margin import settle_margin

        plans = []
        for _ in range(1 if self.kept.any() else 1 + min(_MORE_PROGRAMS, attempts)):
            with suppress(Unsolved):
                if len(free := self.marginal(plan := rounded(), rng.random(count), _PROGRAM_SIZE)):
                    free = rng.permutation(free) if call.is_small else free  # HiGHS settles ties by order.
                    settle_margin(
                        plan,
                        self.routes,
                        self.schedules,
                        self.width,
                        free,
                        reserve,
                        self.kept,
                        self.scale,
                        rng,
                    )
                    plans.append(plan)
        return best_of([*plans, best], _NUISANCE * self.scale)

    def top_up(self, plan: Allocation) -> None:
        """Add the steps that gain by the links' own asks, such as a wide one that needs a dearer unit."""
        call = self.call
        options = np.arange(len(self.route))
        while len(options):
            route = self.route[options]
            owner = self.owner[options]
            hops = np.diff(self.routes.start)[route]
            width = self.width[owner]
            links = self.routes.links[spans(self.routes.start[route], hops)]
            size = np.repeat(width, hops)
            used = (self.capacity - plan.room)[links]
            premium = call.link_prices.premium
            asks = size * call.reserve[links] + premium(used + size, links) - premium(used, links)
            asks[used + size > call.capacity[links]] = np.inf
            gain = call.curves.gains(plan.totals())[owner] - np.add.reduceat(asks, np.cumsum(hops) - hops)
            pays = gain > call.min_profit * width
            if pays.any():
                best = np.lexsort((call.draws[owner], -gain / width, ~pays))[0]
                place(plan, self.routes, options.item(best), 1, width.item(best))
            options = options[pays]

    def is_within(self, missed: float, share: float) -> bool:
        """Whether a plan that misses the bound by so much does so by less than this share."""
        return missed <= share * min(self.bound, self.ordinary)

    def tidied(self, plan: Allocation, reserve: Floats) -> Allocation:
        """Steps gather on the better routes, and then room is filled."""
        length = self.routes.along(lengths(self.call.network))
        gather(plan, self.routes, self.width, length, reserve, self.kept, self.scale)
        refill(plan, self.routes, self.schedules, self.width, reserve)
        return plan

    def marginal(self, plan: Allocation, draws: Floats, most: int) -> Ints:
        """The aggregates whose routes have at most so many links in all, first those that rounding moved."""
        count = len(draws)
        moved = np.bincount(self.owner, np.abs(plan.steps - self.target), count) > _MOVED
        priced = np.bincount(self.owner, self.routes.along(self.prices)[self.route], count) > 0
        able = np.flatnonzero((np.diff(plan.first) > 0) & (self.schedules.wanted > 0))
        ranked = able[np.argsort((draws - priced * (1 + moved))[able], kind="stable")]
        entries = np.bincount(self.owner, np.diff(self.routes.start)[self.route], count)
        return np.sort(ranked[np.cumsum(entries[ranked] + _ENTRIES_AN_AGGREGATE) <= most])

    def worth(self, plan: Allocation, nuisance: float = 0.0) -> float:
        """What the bids promise for a plan, less its links' asks and the fees for getting there."""
        call = self.call
        moves = np.count_nonzero(plan.steps != self.kept)
        used = self.capacity - plan.room
        unsold = (call.capacity - used) * call.reserve
        if call.listed:
            unsold -= call.link_prices.premium(used)
        revenue = float(call.curves.revenues(plan.totals()).sum())
        return revenue + float(unsold.sum()) - (call.fee + nuisance) * moves

    def is_worth_moving_to(self, plan: Allocation) -> bool:
        if self.missed < self.gain / 2:
            return True
        room = self.capacity.copy()
        for (_, route), size in self.call.held.items():
            room[list(route)] -= size
        present = plan._replace(steps=self.kept, room=room)
        return self.worth(plan, _NUISANCE * self.scale * self.kept.any()) > self.worth(present)
