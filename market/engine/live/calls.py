"""Calls arrive, take a path and leave, in compiled batches between the simulation's events."""

import math
from typing import NamedTuple

import numpy as np

from ....agents.arithmetic.random_streams import uniform
from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, NEXT, SIZE, START, LspTable, row_of
from ....agents.kernels.kernel import Struct, kernel, with_room
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.routing.heap import sift_down, sift_up
from ...solvers.routing.routes import RouteFinder, search, trace
from .spot.shopping import keep_rents, shop
from .spot.state import Spot, reprice

OFFERED, BLOCKED, DROPPED, COMPLETED = range(4)
EVER, COUNTED = 0, 1
EXPONENTIAL, FIXED, LOGNORMAL = range(3)
DONE, ARRIVED, REVIEW, PAUSED = range(4)
"""Why `advance` stopped."""
CALL = (1 << 32) - 1
"""The part of a call's entry in the heap that holds twice its path, plus 1 if it is counted."""


class Arrival(NamedTuple):
    """A call as it arrived."""

    time: float
    aggregate: int
    path: int
    """The row of its path, or -1 if it was blocked."""
    holding: float
    rent: int
    """The first cell of its chain of rents, on the spot market."""


_LAST_ARRIVAL = ("last_time", "last_aggregate", "last_path", "last_holding", "last_rent")


class Calls(Struct, growing=("departure_time", "departure_of", "ongoing", *_LAST_ARRIVAL)):
    finder: RouteFinder
    source: Ints
    target: Ints
    class_of: Ints
    width: Ints
    revenue: Floats
    holding_time: Floats
    """By class, as are `width` and `revenue`."""
    law: int
    sigma: float
    warmup: float
    pooled: bool
    """Whether calls find their own routes, rather than use LSPs."""
    priced: bool
    """Whether they buy those routes on the `spot` market."""
    spot: Spot
    paths: LspTable
    """The market's LSPs, or the routes that pooled calls have found."""
    spoken_for: Flags
    """The aggregates whose direct LSPs earn for their links."""
    stream: Ints
    """Each aggregate's random state."""
    rate: Floats
    arrival_time: Floats
    """With `arrival_of`, a heap of each aggregate's next arrival."""
    arrival_of: Ints
    arrivals: Ints
    departure_time: Floats
    """With `departure_of`, a heap of the calls in progress: the CALL, and above that its first rent."""
    departure_of: Ints
    ongoing: int
    capacity: Ints
    """What each link offers to pooled calls while it is up."""
    room: Ints
    """What each link has free, if calls are pooled."""
    counts: Ints
    """Calls EVER and COUNTED, by class and by what became of them."""
    active: Ints
    """Calls in progress by class, and `occupancy` by aggregate."""
    occupancy: Ints
    call_time: Floats
    """By class: the time that calls have spent in progress, up to `updated`."""
    updated: Floats
    earning: Floats
    """By aggregate, then by link: what its calls earn now, and each change in that times its lateness."""
    receiving: Floats
    """In the same way: spot rents received less those paid."""
    carrying: Floats
    """By link and class, in the same way: the bandwidth of the pooled calls on it."""
    last_time: float
    """With the next four, the latest `Arrival`."""
    last_aggregate: int
    last_path: int
    last_holding: float
    last_rent: int
    cost: Floats
    route: Ints


@kernel
def set_rates(calls: Calls, rate: Floats, now: float) -> None:
    """Arrivals have no memory, so an aggregate whose rate changes draws its next one afresh."""
    times = calls.arrival_time
    order = calls.arrival_of
    for slot in range(len(rate)):
        a = order[slot]
        time = times[slot]
        if rate[a] != calls.rate[a]:
            calls.rate[a] = rate[a]
            time = now - math.log(uniform(calls.stream, a)) / rate[a] if rate[a] > 0 else np.inf
        sift_up(times, order, slot, time, a)


@kernel
def advance(calls: Calls, until: float, one_by_one: bool, batch: int) -> int:
    """Simulate up to `until`, or to a review of spot prices. With `one_by_one` it stops at each arrival.

    It pauses once `batch` calls have arrived or ended, and the next call of it goes on from there.
    """
    arrival_time = calls.arrival_time
    arrival_of = calls.arrival_of
    departure_time = calls.departure_time
    departure_of = calls.departure_of
    stream = calls.stream
    counts = calls.counts
    aggregates = len(calls.rate)
    while batch > 0:
        if calls.priced and calls.spot.calls_seen == calls.spot.next_review:
            return REVIEW
        now = arrival_time[0]
        while calls.ongoing and departure_time[0] <= min(now, until):
            _end(calls, departure_of[0], departure_time[0], COMPLETED)
            calls.ongoing -= 1
            sift_down(departure_time, departure_of, calls.ongoing)
            batch -= 1
            if batch == 0:
                return PAUSED
        if now >= until:
            return DONE
        if calls.ongoing == len(departure_time):
            calls.departure_time = with_room(departure_time, calls.ongoing + 1)
            calls.departure_of = with_room(departure_of, calls.ongoing + 1)
            departure_time = calls.departure_time
            departure_of = calls.departure_of
        a = arrival_of[0]
        kind = calls.class_of[a]
        # Every arrival draws the same numbers whatever becomes of it, so all policies face the same calls.
        holding = calls.holding_time[kind] * _relative_holding(calls.law, calls.sigma, stream, a)
        arrival_time[aggregates] = now - math.log(uniform(stream, a)) / calls.rate[a]
        arrival_of[aggregates] = a
        sift_down(arrival_time, arrival_of, aggregates)
        calls.arrivals[a] += 1
        counted = now >= calls.warmup
        rent = 0
        if not calls.pooled:
            path = _free_lsp(calls, a)
        elif not calls.priced:
            path = _free_route(calls, a)
        else:
            path, rent = _buy_route(calls, a)
        for tally in range(1 + counted):
            counts[tally, kind, OFFERED] += 1
            counts[tally, kind, BLOCKED] += path < 0
        if path >= 0:
            _occupy(calls, path, rent, now, 1)
            sift_up(
                departure_time, departure_of, calls.ongoing, now + holding, rent << 32 | 2 * path + counted
            )
            calls.ongoing += 1
        calls.last_time = now
        calls.last_aggregate = a
        calls.last_path = path
        calls.last_holding = holding
        calls.last_rent = rent
        if one_by_one:
            return ARRIVED
        batch -= 1
    return PAUSED


def last_arrival(calls: Calls) -> Arrival:
    return Arrival(*(getattr(calls, name) for name in _LAST_ARRIVAL))


@kernel
def _relative_holding(law: int, sigma: float, stream: Ints, aggregate: int) -> float:
    if law == FIXED:
        return 1.0
    exponential = -math.log(uniform(stream, aggregate))
    if law == EXPONENTIAL:
        return exponential
    normal = math.sqrt(2 * exponential) * math.cos(2 * math.pi * uniform(stream, aggregate))
    return math.exp(sigma * (normal - sigma / 2))


@kernel
def _free_lsp(calls: Calls, aggregate: int) -> int:
    """The shortest LSP that has room, or -1. Parallel links draw for the call, which may earn for them."""
    rows = calls.paths.rows
    path = calls.paths.first[aggregate]
    width = calls.width[calls.class_of[aggregate]]
    direct = 0
    while path >= 0 and rows[path, HOPS] == 1:
        direct += int(rows[path, BUSY] + width <= rows[path, SIZE])
        path = rows[path, NEXT]
    passed = 0
    if direct:
        path = calls.paths.first[aggregate]
        passed = int(calls.stream[aggregate] >> np.uint64(32)) % direct if direct > 1 else 0
    while path >= 0:
        if rows[path, BUSY] + width <= rows[path, SIZE]:
            if passed == 0:
                break
            passed -= 1
        path = rows[path, NEXT]
    return path


@kernel
def _free_route(calls: Calls, aggregate: int) -> int:
    """A route of fewest hops on which every link has room for the call, or -1."""
    paths = calls.paths
    width = calls.width[calls.class_of[aggregate]]
    if paths.first[aggregate] < 0:
        path = _shortest(calls, aggregate, calls.capacity, width)
        if path < 0:
            return -1
        paths.rows[path, SIZE] = 1  # Keeps this path, the aggregate's usual one, from being recycled.
    rows = paths.rows
    links = paths.links
    path = paths.first[aggregate]
    fits = True
    for index in range(rows[path, START], rows[path, START] + rows[path, HOPS]):
        fits = fits and calls.room[links[index]] >= width
    return path if fits else _shortest(calls, aggregate, calls.room, width)


@kernel
def _buy_route(calls: Calls, aggregate: int) -> tuple[int, int]:
    """The path that the call buys, or -1, and its first rent."""
    kind = calls.class_of[aggregate]
    hops = shop(calls.spot, calls.source[aggregate], calls.target[aggregate], kind, calls.route)
    if hops == 0:
        return -1, 0
    return row_of(calls.paths, aggregate, calls.route, 0, hops, True), keep_rents(
        calls.spot, kind, calls.route, hops
    )


@kernel
def _shortest(calls: Calls, aggregate: int, room: Ints, width: int) -> int:
    cost = calls.cost
    target = calls.target[aggregate]
    for link in range(len(cost)):
        cost[link] = 1.0 if room[link] >= width else np.inf
    search(calls.finder, cost, calls.source[aggregate], target, False)
    if calls.finder.distance[target] == np.inf:
        return -1
    return row_of(calls.paths, aggregate, calls.route, 0, trace(calls.finder, target, calls.route, 0), True)


@kernel
def _occupy(calls: Calls, path: int, rent: int, now: float, change: int) -> None:
    rows = calls.paths.rows
    aggregate = earner = rows[path, AGGREGATE]
    kind = calls.class_of[aggregate]
    rows[path, BUSY] += change * calls.width[kind]
    calls.call_time[kind] += calls.active[kind] * (now - calls.updated[kind])
    calls.updated[kind] = now
    calls.active[kind] += change
    calls.occupancy[aggregate] += change
    late = max(0.0, now - calls.warmup)
    if calls.pooled:
        links = calls.paths.links
        start = rows[path, START]
        stop = start + rows[path, HOPS]
        bandwidth = change * calls.width[kind]
        for index in range(start, stop):
            calls.room[links[index]] -= bandwidth
            calls.carrying[links[index], kind, 0] += bandwidth
            calls.carrying[links[index], kind, 1] += bandwidth * late
        if calls.priced:
            _pay_rents(calls, aggregate, links[start:stop], rent, late, change)
    elif rows[path, HOPS] == 1 and calls.spoken_for[aggregate]:
        earner = len(calls.rate) + calls.paths.links[rows[path, START]]
    calls.earning[earner, 0] += change * calls.revenue[kind]
    calls.earning[earner, 1] += change * calls.revenue[kind] * late


@kernel
def _pay_rents(calls: Calls, aggregate: int, route: Ints, cell: int, late: float, change: int) -> None:
    """Start or stop the chain of rents that a call pays its links, and have those links post new prices."""
    spot = calls.spot
    rents = spot.rent
    next_rent = spot.next_rent
    receiving = calls.receiving
    for hop in range(len(route)):
        link = route[hop]
        reprice(spot, link, calls.room[link])
        amount = change * rents[cell]
        following = next_rent[cell]
        receiving[len(calls.rate) + link, 0] += amount
        receiving[len(calls.rate) + link, 1] += amount * late
        receiving[aggregate, 0] -= amount
        receiving[aggregate, 1] -= amount * late
        if change < 0:
            next_rent[cell] = spot.free_rent
            spot.free_rent = cell
        cell = following


@kernel
def _end(calls: Calls, call: int, now: float, how: int) -> None:
    rent = call >> 32
    call = call & CALL
    _occupy(calls, call >> 1, rent, now, -1)
    for tally in range(1 + (call & 1)):
        calls.counts[tally, calls.class_of[calls.paths.rows[call >> 1, AGGREGATE]], how] += 1


@kernel
def drop(calls: Calls, down: Flags, now: float) -> int:
    """End the calls that cross a link that is down, and return how many they are."""
    times = calls.departure_time
    order = calls.departure_of
    rows = calls.paths.rows
    kept = 0
    for slot in range(calls.ongoing):
        time = times[slot]
        call = order[slot]
        broken = False
        path = (call & CALL) >> 1
        for index in range(rows[path, START], rows[path, START] + rows[path, HOPS]):
            broken = broken or down[calls.paths.links[index]]
        if broken:
            _end(calls, call, now, DROPPED)
        else:
            sift_up(times, order, kept, time, call)
            kept += 1
    dropped = calls.ongoing - kept
    calls.ongoing = kept
    return dropped
