"""The spot market's arrays, and the prices that follow from them."""

import math
from typing import Self

import numpy as np

from .....agents.kernels.kernel import Struct, kernel
from .....scenarios.topology import Floats, Ints, Topology, ints
from ....solvers.routing.routes import RouteFinder

BINS = 32
"""What a call would have paid a link is counted in this many ranges."""
_LEVELS = 512
"""A link tells apart at most this many levels of free bandwidth, which bounds the work of a review."""
_DEVIATIONS = 8
"""Prices matter only within this many standard deviations of a full link."""


class Spot(Struct, growing=("rent", "next_rent", "free_rent", "calls_seen", "next_review", "look_every")):
    width: Ints
    revenue: Floats
    holding_time: Floats
    """By class, as are `width` and `revenue`."""
    grain: Ints
    levels: Ints
    """A link tells apart this many levels of free bandwidth, each of `grain` units."""
    total: Floats
    """By link and level: the sum of its asks for all the free units up to there."""
    price: Floats
    """By class and link: the rent for a call now, with a trace added so that shorter routes win ties."""
    trace: float
    onward: RouteFinder
    backward: RouteFinder
    tail: Ints
    head: Ints
    shared: bool
    offers: Floats
    """By link, class and bin: how long the sampled calls would have held it, and their worth."""
    branch: Ints
    detour: Floats
    calls_seen: int
    next_review: int
    """The number of calls after which prices are next worked out."""
    look_every: int
    """Links learn from one call in this many."""
    rent: Floats
    next_rent: Ints
    """Each call's rents, one for each link, make a chain in these two. So do the free cells."""
    free_rent: int

    @classmethod
    def over(cls, topology: Topology, supply: Ints) -> Self:
        """Makes the arrays for links that offer this `supply`, with no prices yet."""
        width = ints([kind.bandwidth for kind in topology.classes])
        links = len(topology.links)
        nodes = len(topology.nodes)
        span = np.minimum(supply, _DEVIATIONS * np.sqrt(supply * float(width.max())) + width.max())
        least = math.gcd(*width.tolist())
        grain = least * ints(np.ceil(span / (least * _LEVELS)).clip(1))
        levels = ints(np.maximum(1, span // grain))
        return cls.of(
            width=width,
            revenue=np.array([kind.revenue for kind in topology.classes], np.float64),
            holding_time=np.array([kind.holding_time for kind in topology.classes], np.float64),
            grain=grain,
            levels=levels,
            total=np.zeros((links, levels.max() + 1)),
            price=np.zeros((len(width), links)),
            trace=1e-6 * topology.price_scale,
            onward=RouteFinder.over(topology),
            backward=RouteFinder.over(topology, backward=True),
            tail=topology.tail,
            head=topology.head,
            shared=topology.shared,
            offers=np.zeros((links, len(width), BINS, 2)),
            branch=np.zeros(nodes, np.int64),
            detour=np.zeros(nodes),
            calls_seen=0,
            next_review=0,
            look_every=1,
            rent=np.zeros(0),
            next_rent=ints([]),
            free_rent=-1,
        )


@kernel
def _total(spot: Spot, link: int, free: int) -> float:
    """Straight between levels, and on past the last."""
    grain = spot.grain[link]
    total = spot.total
    if grain == 1 and free <= spot.levels[link]:
        return total[link, free]
    level = min(free // grain, spot.levels[link] - 1)
    return total[link, level] + (total[link, level + 1] - total[link, level]) * (free / grain - level)


@kernel
def reprice(spot: Spot, link: int, free: int) -> None:
    now = _total(spot, link, free)
    for kind in range(len(spot.width)):
        rest = free - spot.width[kind]
        spot.price[kind, link] = np.inf if rest < 0 else max(0.0, now - _total(spot, link, rest)) + spot.trace


@kernel
def reprice_all(spot: Spot, room: Ints) -> None:
    for link in range(len(room)):
        reprice(spot, link, room[link])


def unit_asks(spot: Spot, room: Ints) -> Floats:
    """Returns what each link asks for its next unit, or for its last if none is free."""
    links = np.arange(len(room))
    level = ((room - 1) // spot.grain).clip(0, spot.levels - 1)
    return (spot.total[links, level + 1] - spot.total[links, level]) / spot.grain
