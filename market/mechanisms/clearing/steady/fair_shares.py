"""Shares scarce bandwidth fairly among the steady demands that tie, because each bids just its route's price.

A demand's *share* is the part of its volume that it gets. While the plan's gain is held fixed, the shares are
chosen to maximise a sum of logarithms, as in proportional fairness: a unit counts for 1 ÷ (0.1 + share).

That concave problem is solved by successive linear programs with a trust region. Each sees the curve as a few
straight pieces around the present shares. The region's radius, its *reach*, shrinks as the shares settle, and
new routes are generated on the way.

Demands that are *squeezed* by the call for the most revenue then share in equal amounts rather than equal
parts, so that small ones are not lost beside large ones. Last, the amounts are rounded to whole units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .....agents.arithmetic.spans import spans
from .....scenarios.topology import Flags, Floats, Ints, ints
from .flows import DUST, NEGLIGIBLE, Flows
from .move_program import Amounts, improve_flows

# The objective.
_OFFSET = 0.1
"""The offset in the fairness objective, where a unit is worth 1 ÷ (this + the share of a demand met).

It keeps the worth of a demand's first unit finite.
"""
_RESTORING_BONUS = 100
"""The extra worth, in fair sharing, of a unit that gives a demand back what it held before the auction.

It puts such a unit ahead of any new one.
"""
_HOP = 0.02
"""A hop's cost in the LPs that even out demands' shares, as a multiple of the shares' present precision.

It only breaks ties, for short routes.
"""

# The trust region. Lengths are shares of a demand's volume, unless they are said to be in units.
_FIRST_REACH = 0.5
"""The most that the first LP of fair sharing may change a demand's bandwidth, as a share of its volume.

This is the trust region's first radius. Two such moves reach any amount.
"""
_PIECES_IN_ALL = 500
"""About how many straight segments, over all demands, approximate the fairness objective in one LP.

There are this many for increases, and as many for decreases. More are slower but sharper.
"""
_FEWEST_PIECES = 1
"""The fewest straight segments that model a demand's utility on each side of its present bandwidth."""
_MOST_PIECES = 32
"""The most straight segments that model a demand's utility on each side of its present bandwidth."""
_MANY_PIECES = 4
"""The segments on each side of a demand's utility from which fair sharing narrows its moves cautiously.

With this many, the limit on an LP's moves (the trust region) shrinks only once no demand reaches it. With
fewer, it shrinks after every LP.
"""
_AT_THE_END = 0.99
"""The part of the most that one LP may move a demand, beyond which it counts as stopped by that limit."""
_LEAST_SHRINKING = 1.7
"""The least factor by which fair sharing shrinks its trust region, the limit on a demand's move in one LP.

It is under 2, so that later moves can undo earlier ones.
"""
_MOST_PROGRAMS = 40
"""The most linear programs solved to even out the demands' shares of bandwidth, should they not settle."""
_SHORTEST_UNITS = 0.02
"""The precision, in bandwidth units, to which a small market's fair shares are found before rounding."""
_SHORTEST = 1e-6
"""The finest precision to which fair shares are found, as a part of a demand's volume.

The solver's tolerances hide anything finer.
"""
_SHORTEST_IF_LARGE = 0.006
"""The precision to which a large market's fair shares are found, as a part of a demand's volume.

The shares are then equal to about a percentage point.
"""
_FINE_REACH = 0.2
"""Once fair sharing may move demands by less than this share of their volumes, only large ones are rerouted.

That keeps the linear programs small.
"""
_REROUTED_DEMANDS = 2000
"""How many of the largest demands may still get new routes in the last, fine stages of fair sharing.

A quarter of all demands may, if that is more.
"""

# Squeezed demands, and rounding.
_SQUEEZED_SHARE = 0.5
"""The share of its volume under which a demand that trails equal bidders counts as squeezed out.

Such demands then share bandwidth in equal amounts, up to this share, rather than in proportion to volume.
"""
_UNDER_RIVALS = 0.025
"""How far a demand's share of its volume must trail that of equal bidders on its links, to be squeezed.

It is more than the error in the shares. Squeezed demands share bandwidth in equal amounts.
"""
_FULL_MARGIN = 1e-6
"""The share of a link's room that may be free, through the solver's error, while the link counts as full."""
_DRAW_WEIGHT = 0.3
"""The weight of a demand's lottery number against its fraction of a unit, in choosing which to round up."""


class TiedDemands(NamedTuple):
    """The demands that bid just their route's price, so that fairness decides how much each gets.

    Each field has an item for each of them.
    """

    demand: Ints
    """The index in `Flows` of each demand that is tied, because it bids just its route's price."""
    least: Floats
    """The bandwidth that each demand held before the auction, under which sharing may not push it."""
    most: Floats
    """The most bandwidth that fair sharing may give each demand."""
    volume: Floats
    """The bandwidth that each demand wants."""
    bid: Floats
    """What each demand bids for a unit, less the least profit that a trade must make."""

    def only(self, is_chosen: Flags) -> "TiedDemands":
        """Return just the demands that are flagged."""
        return TiedDemands(*(field[is_chosen] for field in self))


def share_fairly(flows: Flows, tied: TiedDemands, prices: Floats) -> None:
    """Even out the parts of their volumes that demands with tied bids get, and round to whole units.

    `prices` are the links' prices as shares of the price scale, by which the first new routes are found.
    """
    prices = _level(flows, tied, prices, tied.volume)
    if not flows.has_moved:
        return

    squeezed = tied.only(_are_squeezed(flows, tied))
    if len(squeezed.demand) > 1 and np.ptp(squeezed.volume):
        up_to_half = squeezed._replace(most=np.minimum(squeezed.most, _SQUEEZED_SHARE * squeezed.volume))
        same_for_all = np.full(len(squeezed.volume), squeezed.volume.mean())
        _level(flows, up_to_half, prices, same_for_all)

    _round_to_units(flows, tied)


def _bandwidth_of(flows: Flows, tied: TiedDemands) -> Floats:
    """Return the bandwidth that each of the `tied` demands now has, on movable flows and on kept LSPs."""
    return (flows.unmovable + flows.carried)[tied.demand]


def _level(flows: Flows, tied: TiedDemands, prices: Floats, yardstick: Floats) -> Floats:
    """Make each tied demand's bandwidth ÷ its `yardstick` as equal as the links allow.

    Starts from these link `prices`, and returns the last program's.
    """
    piece_count = min(max(_PIECES_IN_ALL // len(tied.demand), _FEWEST_PIECES), _MOST_PIECES)
    shortest = _SHORTEST_IF_LARGE
    if flows.call.is_small:
        shortest = max(_SHORTEST_UNITS / tied.volume.max(), _SHORTEST)

    def unit_worth(rows: Ints, bandwidth: Floats) -> Floats:
        """Return what a unit adds to the fairness objective, for the demands in `rows` at `bandwidth`."""
        bonus = np.where(bandwidth < tied.least[rows], _RESTORING_BONUS, 0)
        return 1 / (_OFFSET + bandwidth / yardstick[rows]) + bonus

    reach = _FIRST_REACH
    for _ in range(_MOST_PROGRAMS):
        length = flows.link_length * _HOP * reach / piece_count
        flows.renew_routes(length + prices)
        before = _bandwidth_of(flows, tied)
        cuts = before[:, None] + np.linspace(-reach, reach, 2 * piece_count + 1) * tied.volume[:, None]
        new_prices = improve_flows(flows, length, _pieces_between(flows, tied, cuts, unit_worth))
        if new_prices is None:
            break
        prices = new_prices

        demand_count = len(flows.aggregates)
        if reach < _FINE_REACH and demand_count > _REROUTED_DEMANDS:
            rerouted = max(_REROUTED_DEMANDS, demand_count // 4)
            flows.reroute_threshold = np.sort(flows.carried)[-rerouted]

        was_stopped = np.abs(_bandwidth_of(flows, tied) - before) > _AT_THE_END * reach * tied.volume
        if piece_count < _MANY_PIECES or not was_stopped.any():
            if reach / piece_count <= shortest:
                break
            reach /= max(
                _LEAST_SHRINKING, piece_count / 2
            )  # With many pieces, two of them are the new reach.
    return prices


def _pieces_between(
    flows: Flows, tied: TiedDemands, cuts: Floats, unit_worth: Callable[[Ints, Floats], Floats]
) -> Amounts:
    """Return the slices of bandwidth that an LP may add to or take from each of the `tied` demands.

    Each slice lies between two neighbouring `cuts`.

    `cuts` has a row for each tied demand, with its present bandwidth in the middle. Each piece is valued at
    its midpoint by `unit_worth`, which is given the pieces' rows and those midpoints.
    """
    present = cuts[:, cuts.shape[1] // 2, None]
    cuts = cuts.clip(np.minimum(tied.least[:, None], present), np.maximum(tied.most[:, None], present))
    sizes = np.diff(cuts)
    has_route = np.diff(flows.routes.first)[tied.demand] > 0
    rows, pieces = np.nonzero((sizes > NEGLIGIBLE) & has_route[:, None])

    size = sizes[rows, pieces]
    is_above_present = 2 * pieces >= sizes.shape[1]
    worth = unit_worth(rows, cuts[rows, pieces] + size / 2)
    return Amounts(tied.demand[rows], np.where(is_above_present, size, -size), worth, tied.bid[rows])


def _are_squeezed(flows: Flows, tied: TiedDemands) -> Flags:
    """Return whether each tied demand gets under half its volume, and a smaller share than its rivals do.

    It must trail them on every full link that it crosses.

    A demand's rivals on a link are the demands with the same bid that cross it. Only the call for the most
    revenue squeezes a demand, as when it crosses two full links and so displaces two others.
    """
    call = flows.call
    share = (flows.unmovable + flows.carried) / call.curves.last[flows.aggregates].clip(1)
    is_low = share[tied.demand] < _SQUEEZED_SHARE - _SHORTEST_IF_LARGE
    if not is_low.any():
        return is_low

    demand, link, flow = _crossings_of_full_links(flows)
    # Single precision makes bids equal that differ by rounding alone.
    _, bid_rank = np.unique(call.curves.slope[flows.aggregates].astype(np.float32), return_inverse=True)
    _, group = np.unique(bid_rank[demand] * len(flows.room) + link, return_inverse=True)

    # A group's mean share is what it carries over what it wants. Holders came first, so they are left out.
    flow = np.where(call.holds[flows.aggregates[demand]] == 0, flow, 0.0)
    wanted = flow / share[demand]
    mean_share = np.bincount(group, flow) / np.bincount(group, wanted).clip(DUST)
    keeps_up = share[demand] > mean_share[group] - _UNDER_RIVALS
    keeps_up_somewhere = np.bincount(demand, keeps_up, len(share)) > 0
    return is_low & ~keeps_up_somewhere[tied.demand]


def _crossings_of_full_links(flows: Flows) -> tuple[Ints, Ints, Floats]:
    """Return the demand, the link and the route's flow, wherever a used route crosses a full link."""
    _, start, links = flows.routes
    used = np.flatnonzero(flows.flow)
    hops = np.diff(start)[used]
    route = np.repeat(used, hops)
    link = links[spans(start[used], hops)]
    is_full = (flows.room - flows.load)[link] <= _FULL_MARGIN * flows.room[link] + DUST
    return flows.demand_of[route[is_full]], link[is_full], flows.flow[route[is_full]]


def _round_to_units(flows: Flows, tied: TiedDemands) -> None:
    """Round the flows to whole units. The largest remainders are rounded up, and near ties go by lottery."""
    bandwidth = _bandwidth_of(flows, tied)
    draws = flows.call.draws[flows.aggregates[tied.demand]]
    rounded_down = np.floor(bandwidth + DUST)
    claim = 1 + bandwidth - rounded_down - _DRAW_WEIGHT * draws  # The 1 keeps every claim positive.

    # A linear program that lets each amount go to either neighbouring whole number leaves most of them whole.
    if (bandwidth - rounded_down > DUST).any() and flows.work_left > 0:
        below = np.minimum(rounded_down, bandwidth)
        above = np.ceil(bandwidth - DUST).clip(bandwidth)
        cuts = np.column_stack((below, bandwidth, above))
        amounts = _pieces_between(flows, tied, cuts, lambda rows, _: claim[rows])
        improve_flows(flows, flows.link_length * _HOP * _SHORTEST_IF_LARGE, amounts)

    # The demands that are not tied go first, and must get back all that they had.
    due = flows.initial_carried.copy()
    due[tied.demand] = 0
    rank = np.full(len(flows.aggregates), -np.inf)
    rank[tied.demand] = -claim
    rounded_up = ints(np.ceil(flows.carried - DUST))
    flows.make_whole(np.maximum(due, rounded_up), rank)
    flows.top_up(due)
