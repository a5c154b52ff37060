"""Keeps trade voluntary, by leaving out of a plan any bandwidth for which the bids do not cover the asks."""

import heapq
from collections import defaultdict

import numpy as np

from ....agents.holdings.equal_shares import EQUAL
from ....logs.journal.events import Route
from ..call import Call, Lsps
from ..corrections import BID_UNDER_RESERVES, UNDER_ASK, Corrections


def without_idle_sales(call: Call, lsps: Lsps, notes: Corrections) -> Lsps:
    """Return a plan's LSPs without the sales of bandwidth that nobody takes over or pays the ask for.

    A holder keeps the steps that nobody else is to get, unless its links bid what it asks for them. In a tie
    for the room to do so, the holder with the lowest draw goes first.
    """
    if not call.held:
        return lsps
    room = call.room(lsps)
    steps = call.steps(lsps)
    lsps = dict(lsps)
    held = call.named(call.held)
    for lsp in sorted(held, key=lambda lsp: call.draws[lsp[0]]):
        aggregate, route = lsp
        width = call.width.item(aggregate)
        sold = held[lsp] - lsps.get(lsp, 0)
        unwanted_steps = min(sold, *(room[link] for link in route)) // width
        most = min(unwanted_steps, call.holds.item(aggregate) - steps.item(aggregate))
        if most <= 0:
            continue

        kept = _steps_not_paid_for(call, aggregate, route, steps.item(aggregate), most, room)
        if kept > 0:
            notes.note(UNDER_ASK, f"{call.aggregates[aggregate].name} on {', '.join(route)}")
            lsps[lsp] = lsps.get(lsp, 0) + kept * width
            steps[aggregate] += kept
            for link in route:
                room[link] -= kept * width
    return lsps


def _steps_not_paid_for(
    call: Call, aggregate: int, route: Route, steps: int, most: int, room: dict[str, int]
) -> int:
    """Count the steps of bandwidth that a plan has an LSP sell, and that its links bid too little for.

    The plan leaves the aggregate `steps`, and the count runs from there to the first step whose ask the
    links' bids meet, up to `most`. The result may be negative, which means none.
    """
    width = call.width.item(aggregate)
    route_bid = width * sum(call.buy_backs[link] for link in route)

    # A link that lists its prices bids more for each further unit that it would have sold.
    if listed := [call.listed[link] for link in route if link in call.listed]:
        used = call.capacity[listed] - [room[link] for link in route if link in call.listed]
        more_steps = np.arange(most + 1)
        premiums = call.link_prices.premium(used + width * more_steps[:, None], listed).sum(axis=1)
        step_bids = route_bid + np.diff(premiums)
        step_asks = np.diff(call.curves.at(aggregate, steps + more_steps))
        is_met = step_asks <= step_bids * (1 + EQUAL)
        most = int(np.flatnonzero(is_met).min(initial=most))

    run_sizes, run_asks = call.curves.runs(aggregate)
    run_ends = np.cumsum(run_sizes)
    is_run_met = (run_ends > steps) & (run_asks <= route_bid)
    first_met = (run_ends - run_sizes)[is_run_met].min(initial=run_ends.max(initial=0))
    return min(most, int(first_met) - steps)


def without_losing_steps(call: Call, lsps: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    """Return a plan's LSPs with each purchase cut back to the bandwidth that its buyer bids enough for.

    The bid for a step of bandwidth must cover the links' asks plus `min_profit` per unit.
    """
    lsps = _covering_reserves(call, lsps, min_profit, notes)
    if call.listed:
        lsps = _covering_listed_asks(call, lsps, min_profit, notes)
    return lsps


def _covering_reserves(call: Call, lsps: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    """Return a plan's LSPs with purchases cut back until bids cover the links' reserves plus `min_profit`.

    An aggregate gives up steps of bandwidth on its dearest route first. One that offered a sum to spend in
    place of bids is left as it is.
    """
    if not (min_profit or any(call.reserves.values())):
        return lsps
    steps = call.steps(lsps)
    lsps = dict(lsps)
    held = call.named(call.held)
    spends = call.spends
    last_bids = call.curves.margins(steps)[0].tolist()
    is_buying = (steps > call.holds).tolist()
    route_reserves = {
        (aggregate, route): sum(map(call.reserves.__getitem__, route))
        for aggregate, route in lsps
        if is_buying[aggregate]
    }

    for lsp in sorted(route_reserves, key=route_reserves.__getitem__, reverse=True):
        aggregate, route = lsp
        width = call.width.item(aggregate)
        least_bid = (route_reserves[lsp] + min_profit) * width * (1 - EQUAL)
        if last_bids[aggregate] >= least_bid or aggregate in spends:
            continue

        run_sizes, run_bids = call.curves.runs(aggregate)
        run_ends = np.cumsum(run_sizes)
        is_covered = (run_bids >= least_bid) & (run_ends - run_sizes < steps[aggregate])
        covered_steps = max(call.holds[aggregate], run_ends[is_covered].max(initial=0))
        bought = (lsps[lsp] - held.get(lsp, 0)) // width
        cut = min(bought, int(steps[aggregate] - covered_steps))
        if cut > 0:
            # To miss only `min_profit` is no fault of the mechanism's, and gets no warning.
            if last_bids[aggregate] < least_bid - min_profit * width:
                notes.note(BID_UNDER_RESERVES, f"{call.aggregates[aggregate].name} on {', '.join(route)}")
            lsps[lsp] -= cut * width
            steps[aggregate] -= cut
    return {lsp: size for lsp, size in lsps.items() if size}


def _covering_listed_asks(call: Call, planned: Lsps, min_profit: float, notes: Corrections) -> Lsps:
    """Return a plan's LSPs with purchases cut back until bids cover the asks of links that price each unit.

    A buyer's bid for its last step of bandwidth must cover the dearest units sold on its route, plus
    `min_profit` per unit.

    Where asks rise, each step that is given up makes the others cheaper. So steps go one at a time, the
    lowest bid first. In a tie the aggregate with more steps gives way, and then the one with the higher draw.
    """
    lsps = dict(planned)
    held = call.named(call.held)
    steps = call.steps(lsps).tolist()
    room = call.room(lsps)
    quoted_gain = call.curves.reader()
    spends = call.spends
    listed_routes = defaultdict[int, list[Route]](list)
    for aggregate, route in lsps:
        if aggregate not in spends and not call.listed.keys().isdisjoint(route):
            listed_routes[aggregate].append(route)

    def queue_entry(aggregate: int) -> tuple[float, int, float, int]:
        """Return the heap key that decides which aggregate's purchase is cut back first.

        The lowest bid per unit goes first, then the most steps held, and then the highest lottery number. The
        key ends with the aggregate's number.
        """
        own_steps = steps[aggregate]
        unit_bid = quoted_gain(aggregate, max(0, own_steps - 1), own_steps) / call.width.item(aggregate)
        rounded_bid = float(f"{unit_bid:.9e}")  # So that rounding error parts no tie.
        return rounded_bid, -own_steps, -call.draws.item(aggregate), aggregate

    queue = sorted(map(queue_entry, listed_routes))
    while queue:
        aggregate = heapq.heappop(queue)[-1]
        if steps[aggregate] <= call.holds[aggregate]:
            continue
        width = call.width.item(aggregate)
        last_step_asks = {
            route: width * sum(map(call.reserves.__getitem__, route)) + call.premium(route, room, -width)
            for route in listed_routes[aggregate]
            if lsps[aggregate, route] > held.get((aggregate, route), 0)
        }
        if not last_step_asks:
            continue

        route = max(last_step_asks, key=last_step_asks.__getitem__)
        ask = last_step_asks[route]
        bid = quoted_gain(aggregate, steps[aggregate] - 1, steps[aggregate])
        if bid < (ask + min_profit * width) * (1 - EQUAL):
            is_first_cut = lsps[aggregate, route] == planned[aggregate, route]
            if is_first_cut and bid < ask * (1 - EQUAL):
                notes.note(BID_UNDER_RESERVES, f"{call.aggregates[aggregate].name} on {', '.join(route)}")
            lsps[aggregate, route] -= width
            steps[aggregate] -= 1
            for link in route:
                room[link] += width
            heapq.heappush(queue, queue_entry(aggregate))
    return {lsp: size for lsp, size in lsps.items() if size}
