"""The trades that lead from the present LSPs to a plan's, in packages that stand or fall together."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....agents.holdings.equal_shares import EQUAL
from ....logs.journal.events import Route
from ..call import Call, Lsps
from ..corrections import NO_DEAL, UNDER_ASK, Corrections

Changes = list[tuple[Route, int]]
"""The bandwidth that one aggregate gains or gives up on each route."""


def changes_to(call: Call, lsps: Lsps) -> dict[int, Changes]:
    """By aggregate, in the order of their numbers."""
    change = dict(lsps)
    changes = defaultdict(list)
    for lsp, size in call.named(call.held).items():
        change[lsp] = change.get(lsp, 0) - size
    for (a, route), size in change.items():
        if size:
            changes[a].append((route, size))
    return dict(sorted(changes.items()))


def without_idle_sales(call: Call, lsps: Lsps, notes: Corrections) -> Lsps:
    """Holders keep the steps that nobody else is to get, unless their links bid what they ask."""
    if not call.held:
        return lsps
    lsps, room, steps = dict(lsps), call.room(lsps), call.steps(lsps)
    for (a, route), size in sorted(call.named(call.held).items(), key=lambda row: call.draws[row[0][0]]):
        width = call.width.item(a)
        free = min(size - lsps.get((a, route), 0), *map(room.__getitem__, route)) // width
        if (most := min(free, call.holds.item(a) - steps.item(a))) > 0:
            sizes, asks = call.curves.runs(a)
            ends = np.cumsum(sizes)
            bid = width * sum(map(call.buy_backs.__getitem__, route))
            if listed := [call.listed[link] for link in route if link in call.listed]:
                used = call.capacity[listed] - [room[link] for link in route if link in call.listed]
                more = np.arange(most + 1)
                bids = bid + np.diff(
                    call.link_prices.premium(used + width * more[:, None], listed).sum(axis=1)
                )
                is_met = np.diff(call.curves.at(a, steps[a] + more)) <= bids * (1 + EQUAL)
                most = int(np.flatnonzero(is_met).min(initial=most))
            cheap = (ends > steps[a]) & (asks <= bid)
            limit = (ends - sizes)[cheap].min(initial=ends.max(initial=0))
            if (kept := min(most, int(limit) - steps.item(a))) > 0:
                notes.note(UNDER_ASK, f"{call.aggregates[a].name} on {', '.join(route)}")
                lsps[a, route] = lsps.get((a, route), 0) + kept * width
                steps[a] += kept
                for link in route:
                    room[link] -= kept * width
    return lsps


def without_losing_steps(call: Call, lsps: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    """Buyers do without their last steps, as far as the bids do not cover the asks and `min_profit`."""
    lsps = _covering_reserves(call, lsps, min_profit, notes)
    return _covering_last_units(call, lsps, min_profit, notes) if call.listed else lsps


def _covering_reserves(call: Call, lsps: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    if not (min_profit or any(call.reserves.values())):
        return lsps
    lsps, steps, held, spends = dict(lsps), call.steps(lsps), call.named(call.held), call.spends
    last_bids = call.curves.margins(steps)[0].tolist()
    is_buying = (steps > call.holds).tolist()
    asks = {lsp: sum(map(call.reserves.__getitem__, lsp[1])) for lsp in lsps if is_buying[lsp[0]]}
    for a, route in sorted(asks, key=asks.__getitem__, reverse=True):
        width = call.width.item(a)
        least = (asks[a, route] + min_profit) * width * (1 - EQUAL)
        if last_bids[a] < least and a not in spends:
            sizes, bids = call.curves.runs(a)
            ends = np.cumsum(sizes)
            enough = max(call.holds[a], ends[(bids >= least) & (ends - sizes < steps[a])].max(initial=0))
            bought = (lsps[a, route] - held.get((a, route), 0)) // width
            if (cut := min(bought, int(steps[a] - enough))) > 0:
                if last_bids[a] < least - min_profit * width:
                    notes.note(NO_DEAL, f"{call.aggregates[a].name} on {', '.join(route)}")
                lsps[a, route] -= cut * width
                steps[a] -= cut
    return {lsp: size for lsp, size in lsps.items() if size}


def _covering_last_units(call: Call, planned: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    """Where asks rise, each step that is given up makes the others cheaper. So the lowest bid goes first."""
    lsps = dict(planned)
    held = call.named(call.held)
    steps = call.steps(lsps).tolist()
    room = call.room(lsps)
    quoted = call.curves.reader()
    spends = call.spends
    routes = defaultdict[int, list[Route]](list)
    for a, route in lsps:
        if a not in spends and not call.listed.keys().isdisjoint(route):
            routes[a].append(route)

    def turn(a: int) -> tuple[float, int, float, int]:
        bid = quoted(a, max(0, steps[a] - 1), steps[a]) / call.width.item(a)
        return float(f"{bid:.9e}"), -steps[a], -call.draws.item(a), a

    queue = sorted(map(turn, routes))
    while queue:
        a = heapq.heappop(queue)[-1]
        width = call.width.item(a)
        asks = {
            route: width * sum(map(call.reserves.__getitem__, route)) + call.premium(route, room, -width)
            for route in routes[a]
            if steps[a] > call.holds[a] and lsps[a, route] > held.get((a, route), 0)
        }
        if not asks:
            continue
        route = max(asks, key=asks.__getitem__)
        bid = quoted(a, steps[a] - 1, steps[a])
        if bid < (asks[route] + min_profit * width) * (1 - EQUAL):
            if bid < asks[route] * (1 - EQUAL) and lsps[a, route] == planned[a, route]:
                notes.note(NO_DEAL, f"{call.aggregates[a].name} on {', '.join(route)}")
            lsps[a, route] -= width
            steps[a] -= 1
            for link in route:
                room[link] += width
            heapq.heappush(queue, turn(a))
    return {lsp: size for lsp, size in lsps.items() if size}


def packages(changes: dict[int, Changes]) -> Iterator[tuple[list[int], bool]]:
    """The aggregates of each package, and whether any of them sells.

    An aggregate's trades go together, and with all others on the links on which it sells.
    """
    traders: dict[str, list[int]] = {
        link: [] for rows in changes.values() for route, size in rows if size < 0 for link in route
    }
    joined: dict[int, list[str]] = {}
    for a, rows in changes.items() if traders else ():
        for link in (link for route, _ in rows for link in route if link in traders):
            traders[link].append(a)
            joined.setdefault(a, []).append(link)
    taken: set[int] = set()
    for first in changes:
        if first not in joined:
            yield [first], False
        elif first not in taken:
            package = [first]
            taken.add(first)
            for a in package:
                for other in (other for link in joined[a] for other in traders.pop(link, ())):
                    if other not in taken:
                        package.append(other)
                        taken.add(other)
            yield sorted(package), True
