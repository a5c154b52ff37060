"""Breaks ties between parallel links with the same metric that ask the same in a call auction.

Such links sell equal amounts, and what cannot be shared goes by the session's draws.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....agents.holdings.equal_shares import share_in_proportion
from ....logs.journal.events import Route
from ....scenarios.topology import Ints, Topology, ints
from ..call import Call
from .purchases import Purchases


def equal_links(call: Call) -> list[Ints]:
    """Return the sets of two or more links that have the same ends, asks and metric, as link numbers.

    A link with no bandwidth on offer is left out, as is one with rising asks whose bandwidth is up for
    resale.
    """
    if call.known_equals is None:
        call.known_equals = _find_equal_links(call)
    return call.known_equals


def _find_equal_links(call: Call) -> list[Ints]:
    links_by_key: dict[object, list[int]] = {}
    for link in call.network.derive(_parallel_links):
        if not call.capacity.item(link):
            continue
        key = _link_key(call, link, call.reserve.item(link))
        has_rising_asks = call.listed and call.link_prices.top_rise[link]
        if has_rising_asks and call.sold[link]:
            key += (link,)  # What its holders sell moves the link along its list, so it is equal to no other.
        elif has_rising_asks:
            key += tuple(call.link_prices.by_unit(link).tolist())
        links_by_key.setdefault(key, []).append(link)
    return [ints(links) for links in links_by_key.values() if len(links) > 1]


def _parallel_links(network: Topology) -> list[int]:
    """Return the numbers of the links that join the same two nodes as another link."""
    pairs = network.link_pairs.tolist()
    links_between = Counter(pairs)
    return [link for link, pair in enumerate(pairs) if links_between[pair] > 1]


def _link_key(call: Call, link: int, ask: float) -> tuple[object, ...]:
    """Return a key that is equal for links with the same ends and metric, and the same ask to ten digits."""
    return call.network.link_pairs.item(link), f"{ask:.9e} {call.network.metric.item(link)}"


class LinkTie(NamedTuple):
    """A tie between parallel links that ask one price for some of their units."""

    links: Ints
    """The numbers of the tied links."""
    can_give_up: Ints
    """For each tied link, the most bandwidth units of its planned sales that may be moved to the other tied
    links."""
    can_take: Ints
    """For each tied link, the most bandwidth units that it may sell at the tied price on top of its planned
    sales."""


def ties_at_the_margin(purchases: Purchases) -> Iterator[LinkTie]:
    """Yield the ties between parallel links that ask the same for their last unit sold or their next.

    At least one link in each tie prices its units separately.

    Each tie is worked out only when it is asked for, so it allows for the sharing of those before it.
    """
    call = purchases.call
    prices = call.link_prices
    link_pairs = call.network.link_pairs
    candidates = np.flatnonzero(np.isin(link_pairs, link_pairs[prices.is_listed]))
    used = purchases.fillable[candidates] - purchases.room_on(candidates)

    # A rise is what a link asks for a unit over its reserve.
    rises_by_key = defaultdict[object, dict[int, float]](dict)
    for unit in (used - 1, used):
        for link, rise in zip(candidates.tolist(), prices.rise(unit, candidates).tolist(), strict=True):
            rises_by_key[_link_key(call, link, call.reserve[link] + rise)][link] = rise

    for rise_of in rises_by_key.values():
        links = ints(list(rise_of))
        if len(links) > 1 and prices.is_listed[links].any():
            yield _tie_at_rises(purchases, links, rise_of)


def _tie_at_rises(purchases: Purchases, links: Ints, rise_of: dict[int, float]) -> LinkTie:
    """Return the tie among parallel `links` at one price, with the units that each can give up or take.

    `rise_of` gives that price for each link, as an amount above its reserve price. A link is left out if
    neither its last unit sold nor its next has that price any longer.
    """
    prices = purchases.call.link_prices

    # A link with one price has it for all its units.
    first_unit = np.zeros_like(links)
    end_unit = purchases.fillable[links]
    for place in np.flatnonzero(prices.is_listed[links]).tolist():
        link = links.item(place)
        own_rises = prices.rises[prices.start[link] : prices.start[link + 1]]
        first_unit[place] = np.searchsorted(own_rises, rise_of[link], "left")
        end_unit[place] = np.searchsorted(own_rises, rise_of[link], "right")

    used = purchases.fillable[links] - purchases.room_on(links)
    is_tied = (first_unit <= used) & (used <= end_unit)
    return LinkTie(links[is_tied], (used - first_unit)[is_tied], (end_unit - used)[is_tied])


class _Crossing(NamedTuple):
    """A planned purchase whose route crosses one of several parallel links that ask the same price.

    These tuples sort in the order in which purchases are moved between such links to even out their sales.
    """

    minus_width: int
    """The bandwidth of the buyer's step, negated as a sort key. Purchases in the largest steps are moved
    between parallel links first, and those in small steps even out the rest."""
    draw: float
    """The buyer's lottery number. Among buyers whose steps of bandwidth are the same size, the lowest number
    has its purchase moved to a parallel link first."""
    sorted_route: list[str]
    """The route's link ids in sorted order, which is the same whichever way the route runs."""
    aggregate: int
    """The buyer's number."""
    route: Route
    """The ids of the purchase's links, from the buyer's source."""
    link: str
    """The id of the link that the purchase's route crosses, out of the parallel links that ask the same."""


def share_among_links(purchases: Purchases, tie: LinkTie) -> None:
    """Share a tie between parallel links, by moving purchases until the links' sales are nearly level."""
    call = purchases.call
    link_ids = [call.network.link_ids[link] for link in tie.links.tolist()]
    crossings, sold = _crossings(purchases, link_ids)
    if not crossings:
        return

    # Work out each link's fair sales, counted in the largest unit that divides every buyer's step.
    draws = call.link_draws[tie.links]
    grain = math.gcd(*(crossing.minus_width for crossing in crossings))
    has = np.minimum(sold, tie.can_give_up) // grain
    most = has + tie.can_take // grain
    fair = share_in_proportion(int(has.sum()), np.zeros_like(has), most, np.ones(len(link_ids)), draws)

    shortfall = dict(zip(link_ids, ((fair - has) * grain).tolist(), strict=True))
    can_take = dict(zip(link_ids, tie.can_take.tolist(), strict=True))
    can_give_up = dict(zip(link_ids, tie.can_give_up.tolist(), strict=True))
    in_draw_order = [link_ids[place] for place in np.argsort(draws).tolist()]
    takers = deque(link for link in in_draw_order if shortfall[link] > 0)

    for *_, aggregate, route, giver in sorted(crossings):
        width = purchases.width[aggregate]
        for taker in takers:
            if shortfall[giver] >= 0 or route not in purchases.bought[aggregate]:
                break
            gap = min(shortfall[taker], -shortfall[giver])
            nearest_steps = (2 * gap + width - 1) // (
                2 * width
            )  # This is gap ÷ width, with a half rounded down.
            fitting_steps = min(can_take[taker], can_give_up[giver]) // width
            steps = min(purchases.bought[aggregate][route], nearest_steps, fitting_steps)
            if steps > 0:
                purchases.switch_link(aggregate, route, giver, taker, steps)
                moved = steps * width
                shortfall[giver] += moved
                shortfall[taker] -= moved
                can_give_up[giver] -= moved
                can_give_up[taker] += moved
                can_take[giver] += moved
                can_take[taker] -= moved
        while takers and shortfall[takers[0]] <= 0:
            takers.popleft()


def _crossings(purchases: Purchases, link_ids: list[str]) -> tuple[list[_Crossing], Ints]:
    """Return a plan's movable purchases that cross any of the parallel links in `link_ids`.

    Also return the bandwidth units that those purchases take of each of the links.
    """
    draws = purchases.call.draws
    crossings = []
    sold = dict.fromkeys(link_ids, 0)
    for aggregate, steps_by_route in purchases.bought.items():
        width = purchases.width[aggregate]
        for route, steps in steps_by_route.items():
            if link := next(filter(sold.__contains__, route), None):
                sold[link] += steps * width
                crossings.append(
                    _Crossing(-width, draws.item(aggregate), sorted(route), aggregate, route, link)
                )
    return crossings, ints(list(sold.values()))
