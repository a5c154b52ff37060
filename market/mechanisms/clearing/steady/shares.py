"""Shares what is scarce among the steady demands that bid just its price.

Their bids are given a slight slope, so that a unit counts for more the less of its volume a demand has.
Programs see that curve as short straight pieces around the present shares, and shorter ones each time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .....agents.valuations.link_costs import spans
from .....scenarios.topology import Flags, Floats, Ints, ints
from .flows import DUST, Flows
from .moves import Amounts, improve

_PIECES, _FEWEST_PIECES, _MOST_PIECES = 500, 1, 32
"""How many pieces a program has on either side of the shares, in all and for one demand."""
_SHARP, _SHARPEST, _SHARP_IF_LARGE = 0.02, 1e-6, 0.006
"""The shortest piece: in units; as a share of a volume, for the solver's sake; and that in a large market."""
_MANY_PIECES, _SHRINKING, _MOST_ROUNDS = 4, 1.7, 40
"""Many pieces shrink once no demand needs them all. Fewer shrink by this factor each time."""
_FINE, _MOVERS = 0.2, 2000
"""Once shares move by less than `_FINE`, only the largest demands are rerouted: a quarter, or this many."""
_OFFSET, _HELD = 0.1, 100
"""A unit is worth 1 ÷ (`_OFFSET` + its demand's share), and `_HELD` more if it restores what that held."""
_LENGTH = 0.02
"""What a hop counts for, times the length of a piece. It only keeps routes from wandering."""
_HALF, _UNDER = 0.5, 0.025
"""A squeezed demand has less than the first share, and is under its rivals by the second."""
_LOT = 0.3
"""How many units a demand's lot is worth when it is decided whose share is rounded up."""


class Tied(NamedTuple):
    """Demands whose amounts are open. Each may rise to `high`, and fall no lower than what it `holds`."""

    demand: Ints
    holds: Floats
    high: Floats
    volume: Floats
    bid: Floats

    def only(self, chosen: Flags) -> "Tied":
        return Tied(*(column[chosen] for column in self))


def share_out(flows: Flows, tied: Tied, prices: Floats) -> None:
    """Even out the shares, starting from these link prices, and make the flows whole again."""
    prices = _level(flows, tied, prices, tied.volume)
    if not flows.has_moved:
        return
    squeezed = tied.only(_are_squeezed(flows, tied))
    if len(squeezed.demand) > 1 and np.ptp(squeezed.volume):
        halves = squeezed._replace(high=np.minimum(squeezed.high, _HALF * squeezed.volume))
        _level(flows, halves, prices, np.full(len(halves.volume), halves.volume.mean()))
    _round(flows, tied)


def _has(flows: Flows, tied: Tied) -> Floats:
    return (flows.kept + flows.carried)[tied.demand]


def _level(flows: Flows, tied: Tied, prices: Floats, measure: Floats) -> Floats:
    """Make what the demands have as equal as it can be, each counted in its own `measure`."""
    call = flows.call
    reach = 0.5
    pieces = min(max(_PIECES // len(tied.demand), _FEWEST_PIECES), _MOST_PIECES)
    shortest = max(_SHARP / tied.volume.max(), _SHARPEST) if call.is_small else _SHARP_IF_LARGE

    def worth(row: Ints, has: Floats) -> Floats:
        return 1 / (_OFFSET + has / measure[row]) + _HELD * (has < tied.holds[row])

    for _ in range(_MOST_ROUNDS):
        length = flows.length * _LENGTH * reach / pieces
        flows.look_for_routes(length + prices)
        before = _has(flows, tied)
        cuts = before[:, None] + np.linspace(-reach, reach, 2 * pieces + 1) * tied.volume[:, None]
        amounts = _pieces(flows, tied, cuts, worth)
        if (found := improve(flows, length, amounts)) is None:
            break
        prices = found
        if reach < _FINE and len(flows.members) > _MOVERS:
            flows.least_moved = np.sort(flows.carried)[-max(_MOVERS, len(flows.members) // 4)]
        at_the_end = np.abs(_has(flows, tied) - before) > 0.99 * reach * tied.volume
        if pieces < _MANY_PIECES or not at_the_end.any():
            if reach / pieces <= shortest:
                break
            reach /= max(_SHRINKING, pieces / 2)
    return prices


def _pieces(flows: Flows, tied: Tied, cuts: Floats, worth: Callable[[Ints, Floats], Floats]) -> Amounts:
    """A row of `cuts` has a demand's present amount in its middle. A piece is `worth` what its middle is."""
    now = cuts[:, cuts.shape[1] // 2, None]
    cuts = cuts.clip(np.minimum(tied.holds[:, None], now), np.maximum(tied.high[:, None], now))
    sizes = np.diff(cuts)
    has_route = np.diff(flows.routes.first)[tied.demand] > 0
    row, piece = np.nonzero((sizes > DUST / 100) & has_route[:, None])
    size = sizes[row, piece]
    is_more = 2 * piece >= sizes.shape[1]
    value = worth(row, cuts[row, piece] + size / 2)
    return Amounts(tied.demand[row], np.where(is_more, size, -size), value, tied.bid[row])


def _are_squeezed(flows: Flows, tied: Tied) -> Flags:
    """Whether each has under half, and under the mean share of equal bids on every full link that it crosses.

    Only the call for the most revenue does that to a demand, as when it crosses two links that others need.
    """
    call = flows.call
    owner = flows.owner
    (_, start, links) = flows.routes
    share = (flows.kept + flows.carried) / call.curves.last[flows.members].clip(1)
    is_low = share[tied.demand] < _HALF - _SHARP_IF_LARGE
    if not is_low.any():
        return is_low
    used = np.flatnonzero(flows.flow)
    route = np.repeat(used, np.diff(start)[used])
    link = links[spans(start[used], np.diff(start)[used])]
    is_full = (flows.room - flows.load)[link] <= 1e-6 * flows.room[link] + DUST
    demand = owner[route[is_full]]
    link = link[is_full]
    flow = flows.flow[route[is_full]]
    bids = np.unique(call.curves.slope[flows.members].astype(np.float32), return_inverse=True)[1]
    rivals = np.unique(bids[demand] * len(flows.room) + link, return_inverse=True)[1]
    flow = flow * (call.holds[flows.members[demand]] == 0)  # Holders have more because they came first.
    mean = np.bincount(rivals, flow) / np.bincount(rivals, flow / share[demand]).clip(DUST)
    has_its_due = np.bincount(demand, share[demand] > mean[rivals] - _UNDER, len(share)) > 0
    return is_low & ~has_its_due[tied.demand]


def _round(flows: Flows, tied: Tied) -> None:
    """The largest remainders and the lowest lots are rounded up, by a program if there is work left."""
    has = _has(flows, tied)
    lots = flows.call.draws[flows.members[tied.demand]]
    down = np.floor(has + DUST)
    claim = 1 + has - down - _LOT * lots
    if (has - down > DUST).any() and flows.work > 0:
        cuts = np.column_stack((np.minimum(down, has), has, np.ceil(has - DUST).clip(has)))
        amounts = _pieces(flows, tied, cuts, lambda row, _: claim[row])
        improve(flows, flows.length * _LENGTH * _SHARP_IF_LARGE, amounts)
    others = flows.at_first[0].copy()
    turn = np.full(len(flows.members), -np.inf)
    others[tied.demand] = 0
    turn[tied.demand] = -claim
    flows.make_whole(np.maximum(others, ints(np.ceil(flows.carried - DUST))), turn)
    flows.top_up(others)
