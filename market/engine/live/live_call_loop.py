"""The kernels in which a live run's calls arrive, occupy their paths and leave.

This is a discrete-event simulation of its own, since a SimPy event for each call would be far too slow. One
heap holds each aggregate's next Poisson arrival, and another the end of each call in progress. `advance`
takes the earliest event from either, until it reaches the time of SimPy's next event.
"""

import math

import numpy as np

from ....agents.arithmetic.random_streams import uniform
from ....agents.holdings.lsp_table import AGGREGATE, BUSY, HOPS, START
from ....agents.kernels.kernel import kernel, with_room
from ....scenarios.topology import Flags, Floats, Ints
from ...solvers.routing.heap import sift_down, sift_up
from .live_call_arrays import (
    AFTER_WARMUP,
    BLOCKED,
    COMPLETED,
    CURRENT,
    DROPPED,
    EVER,
    EXPONENTIAL,
    FIXED,
    OFFERED,
    PATH_MASK,
    SLOT_SHIFT,
    TIMED_CHANGES,
    LiveCallArrays,
)
from .live_call_routes import buy_route, free_lsp, free_route
from .spot.state import reprice
from .traffic import EXPONENTIAL_VALUE, FLOOR, OFFSET, SAME_VALUE, SPREAD

DONE, ARRIVED, REVIEW_DUE, PAUSED = range(4)
"""The reasons for which `advance`, the loop that simulates calls, returns.

In order: it reached its end time; a call arrived that must be reported; links must recompute their spot
prices; or it handled as many arrivals and departures as it may in one go.
"""


@kernel
def set_arrival_rates(calls: LiveCallArrays, rates: Floats, now: float) -> None:
    """Give each aggregate a new arrival rate, and rebuild the heap of arrivals.

    Poisson arrivals have no memory, so an aggregate whose rate changes simply draws its next one afresh.
    """
    times = calls.arrival_time
    aggregates = calls.arrival_aggregate
    for slot in range(len(rates)):
        aggregate = aggregates[slot]
        time = times[slot]
        rate = rates[aggregate]
        if rate != calls.arrival_rate[aggregate]:
            calls.arrival_rate[aggregate] = rate
            time = now - math.log(uniform(calls.stream, aggregate)) / rate if rate > 0 else np.inf
        sift_up(times, aggregates, slot, time, aggregate)


@kernel
def advance(calls: LiveCallArrays, until: float, one_by_one: bool, batch: int) -> int:
    """Simulate calls up to the time `until`, and return `DONE` or the reason for returning sooner.

    It returns `ARRIVED` after each arrival if `one_by_one` is set, `REVIEW_DUE` when spot prices must be
    reviewed, and `PAUSED` once `batch` calls have arrived or ended. Calling it again goes on from there.
    """
    arrival_time = calls.arrival_time
    arrival_aggregate = calls.arrival_aggregate
    departure_time = calls.departure_time
    departure_entry = calls.departure_entry
    call_value = calls.call_value
    call_rent = calls.call_rent
    free_slots = calls.free_slots
    stream = calls.stream
    counts = calls.counts
    aggregates = len(calls.arrival_rate)
    while batch > 0:
        if calls.is_priced and calls.spot.calls_seen == calls.spot.next_review:
            return REVIEW_DUE

        # End the calls that finish before the next one arrives.
        now = arrival_time[0]
        while calls.in_progress and departure_time[0] <= min(now, until):
            slot = departure_entry[0] >> SLOT_SHIFT
            _end_call(
                calls, departure_entry[0], call_value[slot], call_rent[slot], departure_time[0], COMPLETED
            )
            calls.in_progress -= 1
            free_slots[calls.in_progress] = slot
            sift_down(departure_time, departure_entry, calls.in_progress)
            batch -= 1
            if batch == 0:
                return PAUSED
        if now >= until:
            return DONE

        if calls.in_progress == len(departure_time):
            _make_room_for_calls(calls)
            departure_time = calls.departure_time
            departure_entry = calls.departure_entry
            call_value = calls.call_value
            call_rent = calls.call_rent
            free_slots = calls.free_slots

        # Draw this call's holding time and value, and its aggregate's next arrival. Every arrival draws the
        # same numbers whatever becomes of it, so that all policies face the same calls.
        aggregate = arrival_aggregate[0]
        class_index = calls.class_of[aggregate]
        relative_holding = _draw_relative_holding(calls.holding_law, calls.holding_sigma, stream, aggregate)
        holding = calls.holding_time[class_index] * relative_holding
        value = _draw_value(calls.value_law[class_index], calls.value_terms, stream, aggregate)
        arrival_time[aggregates] = now - math.log(uniform(stream, aggregate)) / calls.arrival_rate[aggregate]
        arrival_aggregate[aggregates] = aggregate
        sift_down(arrival_time, arrival_aggregate, aggregates)

        rent = 0
        if not calls.is_pooled:
            path = free_lsp(calls, aggregate)
        elif not calls.is_priced:
            path = free_route(calls, aggregate)
        else:
            path, rent = buy_route(calls, aggregate, value)

        is_after_warmup = now >= calls.warmup
        calls.arrivals[aggregate] += 1
        counts[EVER, class_index, OFFERED] += 1
        if is_after_warmup:
            counts[AFTER_WARMUP, class_index, OFFERED] += 1
        if path < 0:
            counts[EVER, class_index, BLOCKED] += 1
            if is_after_warmup:
                counts[AFTER_WARMUP, class_index, BLOCKED] += 1
        else:
            _change_occupancy(calls, path, value, rent, now, 1)
            slot = free_slots[calls.in_progress]
            call_value[slot] = value
            call_rent[slot] = rent
            entry = (slot << SLOT_SHIFT) | (2 * path + int(is_after_warmup))
            sift_up(departure_time, departure_entry, calls.in_progress, now + holding, entry)
            calls.in_progress += 1

        calls.last_time = now
        calls.last_aggregate = aggregate
        calls.last_path = path
        calls.last_holding = holding
        calls.last_value = value
        calls.last_rent = rent
        if one_by_one:
            return ARRIVED
        batch -= 1
    return PAUSED


@kernel
def drop_broken_calls(calls: LiveCallArrays, down: Flags, now: float) -> int:
    """End the calls that cross a link that is down, and return how many they are.

    The heap of departures is rebuilt in place from the calls that survive.
    """
    times = calls.departure_time
    entries = calls.departure_entry
    rows = calls.paths.rows
    survivors = 0
    dropped = 0
    for place in range(calls.in_progress):
        time = times[place]
        entry = entries[place]
        path = (entry & PATH_MASK) >> 1
        is_broken = False
        for index in range(rows[path, START], rows[path, START] + rows[path, HOPS]):
            is_broken = is_broken or down[calls.paths.links[index]]
        if is_broken:
            slot = entry >> SLOT_SHIFT
            _end_call(calls, entry, calls.call_value[slot], calls.call_rent[slot], now, DROPPED)
            dropped += 1
            calls.free_slots[calls.in_progress - dropped] = slot
        else:
            sift_up(times, entries, survivors, time, entry)
            survivors += 1
    calls.in_progress = survivors
    return dropped


@kernel
def count_busy(calls: LiveCallArrays, own: Ints, carried: Ints) -> None:
    """Add up the bandwidth that calls are using into two arrays of zeros.

    `own` gets, by agent, what they use of the agent's own bandwidth: an aggregate's LSPs, or what a link has
    not sold. `carried` gets all that they use of each link.
    """
    rows = calls.paths.rows
    links = calls.paths.links
    first_link = len(calls.arrival_rate)
    for path in range(calls.paths.count):
        busy = rows[path, BUSY]
        aggregate = rows[path, AGGREGATE]
        is_unsold = calls.is_pooled or (rows[path, HOPS] == 1 and calls.spoken_for[aggregate])
        if not calls.is_pooled:
            own[aggregate] += busy
        for index in range(rows[path, START], rows[path, START] + rows[path, HOPS]):
            carried[links[index]] += busy
            if is_unsold:
                own[first_link + links[index]] += busy


@kernel
def _make_room_for_calls(calls: LiveCallArrays) -> None:
    """Lengthen the arrays that have an item for each call in progress, which are full."""
    size = calls.in_progress
    calls.departure_time = with_room(calls.departure_time, size + 1)
    calls.departure_entry = with_room(calls.departure_entry, size + 1)
    calls.call_value = with_room(calls.call_value, size + 1)
    calls.call_rent = with_room(calls.call_rent, size + 1)
    calls.free_slots = np.arange(len(calls.call_value))


@kernel
def _draw_value(law: int, terms: Floats, stream: Ints, aggregate: int) -> float:
    """Draw what a call is worth for a unit of time, from its aggregate's random stream. See `CallValue`."""
    if law == SAME_VALUE:
        return terms[aggregate, FLOOR]
    draw = uniform(stream, aggregate)
    if law == EXPONENTIAL_VALUE:
        draw = -math.log(draw)
    return max(terms[aggregate, FLOOR], terms[aggregate, OFFSET] + terms[aggregate, SPREAD] * draw)


@kernel
def _draw_relative_holding(law: int, sigma: float, stream: Ints, aggregate: int) -> float:
    """Draw a call's holding time as a multiple of its class's mean, from its aggregate's random stream."""
    if law == FIXED:
        return 1.0
    exponential = -math.log(uniform(stream, aggregate))
    if law == EXPONENTIAL:
        return exponential
    # The Box-Muller transform gives a normal number. Taking off sigma ÷ 2 makes the lognormal's mean 1.
    normal = math.sqrt(2 * exponential) * math.cos(2 * math.pi * uniform(stream, aggregate))
    return math.exp(sigma * (normal - sigma / 2))


@kernel
def _end_call(calls: LiveCallArrays, entry: int, value: float, rent: int, now: float, fate: int) -> None:
    """End a call: free its bandwidth, and count it under `fate`, which is `COMPLETED` or `DROPPED`.

    `entry` is the packed integer that describes the call in the heap of departures.
    """
    path = (entry & PATH_MASK) >> 1
    came_after_warmup = entry & 1
    _change_occupancy(calls, path, value, rent, now, -1)

    class_index = calls.class_of[calls.paths.rows[path, AGGREGATE]]
    calls.counts[EVER, class_index, fate] += 1
    if came_after_warmup:
        calls.counts[AFTER_WARMUP, class_index, fate] += 1


@kernel
def _change_occupancy(
    calls: LiveCallArrays, path: int, value: float, rent: int, now: float, change: int
) -> None:
    """Put one call on the route in row `path` of `calls.paths` (`change` is 1), or take one off (-1).

    This updates the bandwidth in use, the counts of calls in progress, the earnings and any spot rents.
    """
    rows = calls.paths.rows
    aggregate = rows[path, AGGREGATE]
    class_index = calls.class_of[aggregate]
    bandwidth = change * calls.width[class_index]
    rows[path, BUSY] += bandwidth

    revenue = change * value
    calls.class_earned[class_index] += calls.class_rate[class_index] * (
        now - calls.class_updated[class_index]
    )
    calls.class_updated[class_index] = now
    calls.class_rate[class_index] += revenue
    calls.class_occupancy[class_index] += change
    if calls.class_occupancy[class_index] == 0:
        calls.class_rate[class_index] = 0.0  # Rounding errors would leave a little.
    calls.occupancy[aggregate] += change

    earner = aggregate
    if calls.is_pooled:
        links = calls.paths.links
        start = rows[path, START]
        stop = start + rows[path, HOPS]
        for index in range(start, stop):
            link = links[index]
            calls.room[link] -= bandwidth
            calls.carrying[link, class_index, CURRENT] += bandwidth
            calls.carrying[link, class_index, TIMED_CHANGES] += bandwidth * now
        if calls.is_priced:
            _change_rents(calls, aggregate, links[start:stop], rent, now, change)
    elif rows[path, HOPS] == 1 and calls.spoken_for[aggregate]:
        # The call earns for the link that speaks for its direct LSP. Links' rows follow the aggregates'.
        earner = len(calls.arrival_rate) + calls.paths.links[rows[path, START]]

    calls.earning[earner, CURRENT] += revenue
    calls.earning[earner, TIMED_CHANGES] += revenue * now


@kernel
def _change_rents(
    calls: LiveCallArrays, aggregate: int, route: Ints, cell: int, now: float, change: int
) -> None:
    """Start (`change` is 1) or stop (-1) the rents that a call pays its links, and reprice those links.

    The call's rents are a linked list in `calls.spot.rent`, which starts at the index `cell`. When the call
    stops, the list's items are freed for other calls.
    """
    spot = calls.spot
    rents = spot.rent
    next_rent = spot.next_rent
    receiving = calls.receiving
    for hop in range(len(route)):
        link = route[hop]
        reprice(spot, link, calls.room[link])

        amount = change * rents[cell]
        link_row = len(calls.arrival_rate) + link
        receiving[link_row, CURRENT] += amount
        receiving[link_row, TIMED_CHANGES] += amount * now
        receiving[aggregate, CURRENT] -= amount
        receiving[aggregate, TIMED_CHANGES] -= amount * now

        following = next_rent[cell]
        if change < 0:
            next_rent[cell] = spot.free_rent
            spot.free_rent = cell
        cell = following
