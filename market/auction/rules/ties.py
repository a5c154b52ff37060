"""Equal quotes get equal shares, and what cannot be shared goes by the session's lots.

No move changes what a plan is worth by the quotes, or what it uses of any link but for an equal one.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ....agents.holdings.equal_shares import EQUAL, level, weights
from ....agents.kernels.kernel import kernel
from ....logs.journal.events import Route
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ..call import Call, Lsps
from .holders import share_sales


def equal_links(call: Call) -> list[Ints]:
    """The sets of links that have the same ends, asks and metric."""
    if call.known_equals is None:
        call.known_equals = _equal_links(call)
    return call.known_equals


def _equal_links(call: Call) -> list[Ints]:
    sets: dict[object, list[int]] = {}
    for link in filter(call.capacity.item, call.network.derive(_parallel_links)):
        key = _link_key(call, link, call.reserve.item(link))
        if call.listed and call.link_prices.top_rise[link]:
            # What its holders sell moves a link along its list, so then it is equal to no other.
            key += (link,) if call.sold[link] else tuple(call.link_prices.by_unit(link).tolist())
        sets.setdefault(key, []).append(link)
    return [ints(links) for links in sets.values() if len(links) > 1]


def _parallel_links(network: Topology) -> list[int]:
    """Those that join the same nodes as another."""
    counts = Counter(pairs := network.link_pairs.tolist())
    return [link for link, pair in enumerate(pairs) if counts[pair] > 1]


def _link_key(call: Call, link: int, ask: float) -> tuple[object, ...]:
    return call.network.link_pairs.item(link), f"{ask:.9e} {call.network.metric.item(link)}"


class Tie(NamedTuple):
    """Aggregates that bid one price for some steps: how many of those each has bought, and would buy."""

    members: Ints
    has: Ints
    wants: Ints
    weight: Floats


class Purchases:
    """What a plan newly sells, in a form that can be moved about.

    An aggregate that also sells is left as it is planned.
    """

    def __init__(self, call: Call, lsps: Lsps) -> None:
        self.call = call
        self.lsps = dict(lsps)
        self.steps = call.steps(lsps)
        self.width: list[int] = call.width.tolist()
        self._held = call.named(call.held)
        self.only_buys: Flags = ~np.zeros(len(call.aggregates), np.bool_)
        for lsp, size in self._held.items():
            self.only_buys[lsp[0]] &= lsps.get(lsp, 0) >= size

    @cached_property
    def room(self) -> dict[str, int]:
        """By link. This and `bought` are worked out only if there is a tie to share."""
        room = self.call.room(self.lsps)
        if self.call.headroom is not None:
            for link, free in zip(room, self.call.headroom.tolist(), strict=True):
                room[link] -= free
        return room

    def rooms(self, links: Ints) -> Ints:
        """The same for links by their numbers."""
        return ints([self.room[self.call.network.link_ids[link]] for link in links.tolist()])

    @cached_property
    def bought(self) -> dict[int, dict[Route, int]]:
        """Steps by aggregate and route."""
        bought = defaultdict[int, dict[Route, int]](dict)
        only_buys = self.only_buys.tolist()
        for (a, route), size in self.lsps.items():
            if only_buys[a] and (more := size - self._held.get((a, route), 0)):
                bought[a][route] = more // self.width[a]
        return bought

    def move(self, a: int, route: Route, steps: int) -> None:
        """Add steps to a purchase, or take them away."""
        for link in route:
            self.room[link] -= steps * self.width[a]
        bought = self.bought[a]
        lsp = (a, route)
        bought[route] = bought.get(route, 0) + steps
        self.lsps[lsp] = self.lsps.get(lsp, 0) + steps * self.width[a]
        if not bought[route]:
            del bought[route]
        if not self.lsps[lsp]:
            del self.lsps[lsp]
        self.steps[a] += steps

    def ties(self, groups: Ints) -> Iterator[tuple[Ints, float]]:
        """Within each group, the aggregates whose last or next step has the same bid; and that bid.

        Only sets in which one has such a step and one lacks it are given, highest bid first.
        """
        call = self.call
        count = len(self.steps)
        price = np.concatenate(call.curves.margins(self.steps))
        order = np.lexsort((-price, np.concatenate((call.width,) * 2), np.concatenate((groups,) * 2)))
        rows, starts, ends = _tied(order, price, groups, call.width, self.steps, call.holds, self.only_buys)
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            yield np.unique(rows[start:end] % count), price.item(rows[start])

    def tie(self, members: Ints, price: float) -> Tie:
        """Those of these aggregates whose margin is still at that price."""
        call = self.call
        rows = []
        for a in members.tolist():
            steps = self.steps.item(a)
            low, high = call.steps_at(a, steps, price)
            if high > (low := max(low, call.holds.item(a))):
                rows.append((a, steps - low, high - low))
        members, has, wants = ints(rows).reshape(-1, 3).T.copy()
        return Tie(members, has, wants, weights(wants, call.are_steady(members)))


@kernel
def _tied(
    order: Ints, price: Floats, groups: Ints, width: Ints, steps: Ints, holds: Ints, only_buys: Flags
) -> tuple[Ints, Ints, Ints]:
    """The rows of `price` that can be moved, in that order; and where the sets of equal ones start and end.

    The rows are each aggregate's last step, and then each one's next.
    """
    rows = order.copy()
    count = len(steps)
    size = 0
    for row in order:
        a = row % count
        if price[row] > 0 and only_buys[a] and groups[a] >= 0 and (row >= count or steps[a] > holds[a]):
            rows[size] = row
            size += 1
    starts = order.copy()
    ends = order.copy()
    found = 0
    start = 0
    while start < size:
        first = rows[start] % count
        end = start + 1
        having = int(rows[start] < count)
        are_several = False
        while end < size:
            row = rows[end]
            a = rows[end] % count
            is_lower = price[rows[end - 1]] - price[row] > EQUAL * price[row]
            if is_lower or groups[a] != groups[first] or width[a] != width[first]:
                break
            having += row < count
            are_several = are_several or a != first
            end += 1
        if are_several and 0 < having < end - start:
            starts[found] = start
            ends[found] = end
            found += 1
        start = end
    return rows[:size], starts[:found], ends[:found]


def share(call: Call, lsps: Lsps) -> Lsps:
    """The plan, shared among equal holders of a route, equal bids between the same nodes, and equal links."""
    if lsps == call.known_fair:
        return lsps
    if (shared := _shared(call, lsps)) is lsps or list(shared.items()) == list(lsps.items()):
        call.known_fair = dict(lsps)
    return shared


def _shared(call: Call, lsps: Lsps) -> Lsps:
    network = call.network
    sellers = equal_links(call)
    lsps = share_sales(call, lsps, {})
    if sellers and call.held:
        lsps = _among_holders_of_equal_links(call, lsps, sellers)
    steps = call.curves.step.tolist()
    if not (sellers or call.listed or len(set(steps)) < len(steps) or network.derive(_has_rivals)):
        return lsps
    purchases = Purchases(call, lsps)
    for members, price in purchases.ties(network.pair_keys):
        _among_buyers(purchases, purchases.tie(members, price))
    for links in sellers:
        _among_links(purchases, links, call.capacity[links], purchases.rooms(links))
    for links, sold, room in _equal_units(purchases) if call.listed else ():
        _among_links(purchases, links, sold, room)
    return purchases.lsps


def _has_rivals(network: Topology) -> bool:
    """Whether any aggregates of one class are between the same nodes."""
    return bool(((np.diff(network.pair_keys) == 0) & (np.diff(network.class_of) == 0)).any())


def _equal_units(purchases: Purchases) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Parallel links whose last or next units have one ask, and how many such each has sold and has left."""
    call = purchases.call
    sets = defaultdict[object, dict[int, float]](dict)
    prices = call.link_prices
    every = np.flatnonzero(np.isin(call.network.link_pairs, call.network.link_pairs[prices.is_listed]))
    most = call.capacity if call.headroom is None else call.capacity - call.headroom
    used = most[every] - purchases.rooms(every)
    for unit in (used - 1, used):
        for link, rise in zip(every.tolist(), prices.rise(unit, every).tolist(), strict=True):
            sets[_link_key(call, link, call.reserve[link] + rise)][link] = rise
    for rises in sets.values():
        links = ints(list(rises))
        if len(links) > 1 and prices.is_listed[links].any():
            low = 0 * links
            high = most[links]
            for place in np.flatnonzero(prices.is_listed[links]).tolist():
                link = links.item(place)
                own = prices.rises[prices.start[link] : prices.start[link + 1]]
                low[place], high[place] = (
                    np.searchsorted(own, rises[link], side) for side in ("left", "right")
                )
            used = most[links] - purchases.rooms(links)
            is_at = (low <= used) & (used <= high)
            yield links[is_at], (used - low)[is_at], (high - used)[is_at]


def _among_holders_of_equal_links(call: Call, lsps: Lsps, sellers: list[Ints]) -> Lsps:
    """Buyers follow the sales from link to link. If they do not fit, the plan stays as it is."""
    sets = [[call.network.link_ids[link] for link in links.tolist()] for links in sellers]
    equals = {id: ids for ids in sets for id in ids}
    shared = share_sales(call, lsps, {id: ids[0] for id, ids in equals.items()})
    if shared == lsps:
        return lsps
    purchases = Purchases(call, shared)
    room = purchases.room
    drawn = [call.network.link_ids[link] for link in np.argsort(call.link_draws).tolist()]
    for link in [id for id in drawn if room[id] < 0]:
        others = [id for id in drawn if room[id] > 0 and equals.get(id) is equals[link]]
        for a in sorted(purchases.bought, key=lambda a: (-purchases.width[a], call.draws[a])):
            width = purchases.width[a]
            bought = purchases.bought[a]
            for route, other in product([route for route in bought if link in route], others):
                if (steps := min(bought.get(route, 0), -(room[link] // width), room[other] // width)) > 0:
                    purchases.move(a, route, -steps)
                    purchases.move(a, tuple(other if id == link else id for id in route), steps)
    return purchases.lsps if min(room.values()) >= 0 else lsps


def _among_buyers(purchases: Purchases, tie: Tie) -> None:
    if len(tie.members) < 2:
        return
    call = purchases.call
    source = purchases.call.network.source
    due = level(int(tie.has.sum()), 0 * tie.has, tie.wants, tie.weight, call.draws[tie.members])
    changes = sorted(
        zip((due - tie.has).tolist(), call.draws[tie.members].tolist(), tie.members.tolist(), strict=True)
    )
    freed: list[tuple[int, Route, int]] = []
    for change, _, a in changes:
        while change < 0:
            route, steps = next(iter(purchases.bought[a].items()))
            steps = min(steps, -change)
            purchases.move(a, route, -steps)
            freed.append((source[a], route, steps))
            change += steps
        while change > 0:
            origin, route, steps = freed.pop()
            if steps > change:
                freed.append((origin, route, steps - change))
            purchases.move(a, route if origin == source[a] else route[::-1], min(steps, change))
            change -= min(steps, change)


def _among_links(purchases: Purchases, links: Ints, tied: Ints, room: Ints) -> None:
    """Level the sales of links that may each give up so many `tied` units, or fill so much `room`."""
    call = purchases.call
    ids = [call.network.link_ids[link] for link in links.tolist()]
    sold = dict.fromkeys(ids, 0)
    crossing = []
    for a, routes in purchases.bought.items():
        for route, steps in routes.items():
            if link := next(filter(sold.__contains__, route), None):
                sold[link] += steps * purchases.width[a]
                crossing.append((-purchases.width[a], call.draws.item(a), sorted(route), a, route, link))
    if not crossing:
        return
    unit = math.gcd(*(row[0] for row in crossing))
    has = np.minimum(ints(list(sold.values())), tied) // unit
    most = has + room // unit
    left = dict(zip(ids, room.tolist(), strict=True))
    spare = dict(zip(ids, tied.tolist(), strict=True))
    due = level(int(has.sum()), 0 * has, most, np.ones(len(ids)), call.link_draws[links])
    short = dict(zip(ids, ((due - has) * unit).tolist(), strict=True))
    takers = deque(
        ids[place] for place in np.argsort(call.link_draws[links]).tolist() if short[ids[place]] > 0
    )
    for *_, a, route, link in sorted(crossing):  # The widest first, so that narrow ones even out the rest.
        width = purchases.width[a]
        for other in takers:
            if short[link] >= 0 or route not in purchases.bought[a]:
                break
            nearest = (2 * min(short[other], -short[link]) + width - 1) // (2 * width)
            if (
                steps := min(purchases.bought[a][route], nearest, min(left[other], spare[link]) // width)
            ) > 0:
                purchases.move(a, route, -steps)
                purchases.move(a, tuple(other if id == link else id for id in route), steps)
                short[link] += steps * width
                short[other] -= steps * width
                spare[link] -= steps * width
                spare[other] += steps * width
                left[link] += steps * width
                left[other] -= steps * width
        while takers and short[takers[0]] <= 0:
            takers.popleft()
