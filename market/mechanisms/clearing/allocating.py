"""Allocates whole steps at the prices that clear every link."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....agents.valuations.link_costs import spans
from ....scenarios.streams import stream
from ....scenarios.topology import Flags, Floats, Ints, ints
from ...auction.call import Call
from ...prices.route_sets import RouteSets
from ...prices.search import Equilibrium
from .balancing import balance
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
_RESERVE_FIRST = 1e9
"""How much a route's reserve, as a share of the price scale, outweighs its hops when steps are gathered."""
_TIGHT_STEPS = 8
"""A link with room for fewer of the widest steps could be overfilled by rounding."""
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
        asks, load = call.link_prices, self.routes.load(equilibrium.flow, len(call.links))
        self.capacity = asks.offered_at(equilibrium.prices, call.capacity)
        self.capacity = np.maximum(self.capacity, ints(np.rint(load * asks.is_listed)))
        rise = np.minimum(asks.rise(self.capacity - 1), equilibrium.prices)
        self.reserve = call.reserve + rise
        self.prices = equilibrium.prices - rise
        self.bound = equilibrium.bound + float((call.capacity * call.reserve).sum())
        pair = equilibrium.pairs.of_aggregate
        self.backwards: list[bool] = (call.network.source != equilibrium.pairs.source[pair]).tolist()
        self.owner, self.route, shares = self._shares(equilibrium)
        self.target = shares / self.width[self.owner]
        self.kept = np.zeros(len(self.route), np.int64)

    def _shares(self, equilibrium: Equilibrium) -> tuple[Ints, Ints, Floats]:
        """Each option's aggregate, route and bandwidth.

        A pair's aggregates fill its routes in turn, so that few are split.
        """
        pairs, flow, taken = equilibrium.pairs, equilibrium.flow, equilibrium.taken
        pair = pairs.of_aggregate
        # In a large market classes keep their order by width, and only buyers draw.
        drawn = self.call.is_small | self.call.network.is_buyer
        queue = np.lexsort((self.call.lots * drawn, pair))
        by_route, by_aggregate = np.append(0, np.cumsum(flow)), np.append(0, np.cumsum(taken[queue]))
        first, end = self.routes.first[pair], self.routes.first[pair + 1]
        before = by_route[first]
        own_from = by_aggregate[np.argsort(queue)] - by_aggregate[pairs.first[pair]]
        own_to = own_from + np.minimum(taken, self.schedules.wanted)
        is_crowded = (np.minimum(end - first, np.diff(pairs.first)[pair]) > _MANY_ROUTES) & bool(
            self.call.listed
        )
        low = (np.searchsorted(by_route, before + own_from, "right") - 1).clip(first, end - 1)
        high = np.searchsorted(by_route, before + own_to).clip(low + 1, end)
        first, end = np.where(is_crowded, low, first), np.where(is_crowded, high, end)
        owner, route = np.repeat(np.arange(len(pair)), end - first), spans(first, end - first)
        route_from = by_route[route] - before[owner]
        route_to = route_from + flow[route]
        return (
            owner,
            route,
            (np.minimum(route_to, own_to[owner]) - np.maximum(route_from, own_from[owner])).clip(0),
        )

    def lsps(self, other_routes: bool) -> Numbered | None:
        """None if the present LSPs should stay. `other_routes` lets them keep routes that are not options."""
        strays = self.offer_present_routes(other_routes)
        allocation = self.allocate()
        if self.call.listed:
            self.top_up(allocation)
        if not (strays or self.is_worth_moving_to(allocation)):
            return None
        used, backwards = np.flatnonzero(allocation.steps), self.backwards
        sizes = (allocation.steps[used] * self.width[self.owner[used]]).tolist()
        options = zip(self.options(used), sizes, strict=True)
        return {(a, route[::-1] if backwards[a] else route): size for (a, route), size in options}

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
        self.owner, self.kept = owner[order], kept[order]
        self.route = np.append(self.route, len(start) - 1 + np.arange(len(new)))[order]
        self.target = np.append(self.target, np.zeros(len(new)))[order]
        return any(size and (a, route) not in known for a, route, size in held)

    def options(self, which: Ints) -> list[tuple[int, tuple[int, ...]]]:
        route = self.route[which]
        hops = np.diff(self.routes.start)[route]
        links = self.routes.links[spans(self.routes.start[route], hops)].tolist()
        rows = zip(self.owner[which].tolist(), np.cumsum(hops).tolist(), hops.tolist(), strict=True)
        return [(a, tuple(links[end - length : end])) for a, end, length in rows]

    def allocate(self) -> Allocation:
        """Round, balance the rounding errors, and settle the margin; each only while a gap is left."""
        call, count, rng = self.call, len(self.width), stream(self.call.network.seed, "call")
        first = ints(np.searchsorted(self.owner, np.arange(count + 1)))
        tight = self.tight_links()
        reserve = self.routes.along(self.reserve)[self.route]
        attempts = _MANY_AGGREGATES // (count + 1)

        def rounded() -> Allocation:
            plan = Allocation(first, self.route, np.zeros(len(self.route), np.int64), self.capacity.copy())
            order = np.lexsort((rng.random(count), -self.width))
            round_in_balance(plan, self.routes, order, self.width, self.target, tight)
            return plan

        def best_of(plans: Iterable[Allocation], nuisance: float = 0.0) -> Allocation:
            return max(
                (self.tidied(plan, reserve) for plan in plans), key=lambda plan: self.worth(plan, nuisance)
            )

        best = best_of([rounded()])
        order = self.marginal(best, rng.random(count), _BALANCED_SIZE)
        cost = reserve + _HOP * self.scale * np.diff(self.routes.start)[self.route]
        sweeps = _SWEEP_WORK // count if count >= _FEW_AGGREGATES else 0
        sweeps = min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS)
        for _ in range(1 + min(_MORE_BALANCINGS, attempts) if len(order) and self.prices.any() else 0):
            if not self.is_within(best, _CLOSE if count <= _MANY_AGGREGATES else _CLOSE_IF_MANY):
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
        if not self.kept.any() and (many or self.is_within(best, _CLOSE)):
            return best
        from ..highs import Unsolved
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
        call, options = self.call, np.arange(len(self.route))
        while len(options):
            route, owner = self.route[options], self.owner[options]
            hops, width = np.diff(self.routes.start)[route], self.width[owner]
            links, size = self.routes.links[spans(self.routes.start[route], hops)], np.repeat(width, hops)
            used, premium = (self.capacity - plan.room)[links], call.link_prices.premium
            asks = size * call.reserve[links] + premium(used + size, links) - premium(used, links)
            asks[used + size > call.capacity[links]] = np.inf
            gain = call.curves.gains(plan.totals())[owner] - np.add.reduceat(asks, np.cumsum(hops) - hops)
            pays = gain > call.min_profit * width
            if pays.any():
                best = np.lexsort((call.lots[owner], -gain / width, ~pays))[0]
                place(plan, self.routes, options.item(best), 1, width.item(best))
            options = options[pays]

    def is_within(self, plan: Allocation, share: float) -> bool:
        """Whether it misses the bound by less than this share. A huge bid counts only as an ordinary one."""
        ordinary = self.scale * float(self.call.capacity.sum()) + float(
            self.call.capacity @ self.call.reserve
        )
        return self.bound - self.worth(plan) <= share * min(self.bound, ordinary)

    def tidied(self, plan: Allocation, reserve: Floats) -> Allocation:
        """Steps gather on routes that are cheap, present, short and large, in that order.

        Then room is filled.
        """
        preference = (plan.steps + 0.5) / (plan.steps + 2) - np.diff(self.routes.start)[self.route]
        preference += np.where(self.kept > 0, len(self.prices), 0) - _RESERVE_FIRST * reserve / self.scale
        gather(plan, self.routes, self.width, preference, self.kept)
        refill(plan, self.routes, self.schedules, self.width, reserve)
        return plan

    def tight_links(self) -> Flags:
        flow = np.bincount(self.route, self.target * self.width[self.owner], len(self.routes.start) - 1)
        usage = self.routes.load(flow, len(self.prices))
        return (self.prices > 0) | (self.capacity - usage < _TIGHT_STEPS * self.width.max(initial=1))

    def marginal(self, plan: Allocation, luck: Floats, most: int) -> Ints:
        """The aggregates whose routes have at most so many links in all, first those that rounding moved."""
        count = len(luck)
        moved = np.bincount(self.owner, np.abs(plan.steps - self.target), count) > _MOVED
        priced = np.bincount(self.owner, self.routes.along(self.prices)[self.route], count) > 0
        able = np.flatnonzero((np.diff(plan.first) > 0) & (self.schedules.wanted > 0))
        ranked = able[np.argsort((luck - priced * (1 + moved))[able], kind="stable")]
        entries = np.bincount(self.owner, np.diff(self.routes.start)[self.route], count)
        return np.sort(ranked[np.cumsum(entries[ranked] + _ENTRIES_AN_AGGREGATE) <= most])

    def worth(self, plan: Allocation, nuisance: float = 0.0) -> float:
        """What the bids promise for a plan, less its links' asks and the fees for getting there."""
        call, moves = self.call, np.count_nonzero(plan.steps != self.kept)
        used = self.capacity - plan.room
        return (
            float(call.curves.revenues(plan.totals()).sum())
            + float(((call.capacity - used) * call.reserve - call.link_prices.premium(used)).sum())
            - (call.fee + nuisance) * moves
        )

    def is_worth_moving_to(self, plan: Allocation) -> bool:
        room = self.capacity.copy()
        for (_, route), size in self.call.held.items():
            room[list(route)] -= size
        present = plan._replace(steps=self.kept, room=room)
        return self.worth(plan, _NUISANCE * self.scale * self.kept.any()) > self.worth(present)
