"""The spot market's arrays, and the kernels that turn a link's table of asks into its price for a call.

A link's ask for a unit depends on how much bandwidth it has free. To keep its table small, it counts free
bandwidth in *levels* of one *grain* each, where a grain is a whole number of units.
"""

import math
from typing import Self

import numpy as np

from .....agents.kernels.kernel import Struct, kernel
from .....scenarios.topology import Floats, Ints, Topology, ints
from ....solvers.routing.routes import RouteFinder

OFFER_BINS = 32
"""The number of bins in a link's histogram of what calls would have paid it. More are finer, but slower."""
HOLDING, WORTH = range(2)
"""The last index of `SpotState.offers`: the sum of calls' holding times, and of holding time × offer."""
_MAX_LEVELS = 512
"""The most levels of free bandwidth that a link tells apart, which bounds the work of a price review."""
_DEVIATIONS = 8
"""A link's table covers this many standard deviations of its occupancy. With more free, it seldom fills."""
_HOP_CHARGE = 1e-6
"""The share of the price scale that is added to each link's price in a search: too small to do more than
break ties."""


class SpotState(
    Struct, assignable=("rent", "next_rent", "free_rent", "calls_seen", "next_review", "sample_every")
):
    """The state of the spot market as kernels see it: links' prices, the offers seen, and calls' rents."""

    # The traffic and the network, which never change.
    width: Ints
    """The bandwidth of one call of each class, in units."""
    revenue: Floats
    """What one call of each class earns per unit of time."""
    holding_time: Floats
    """The mean time that a call of each class lasts."""
    tail: Ints
    """The node at which each link starts."""
    head: Ints
    """The node at which each link ends."""
    shared: bool
    """Whether a link can be used in both directions."""

    # The prices.
    grain: Ints
    """The number of bandwidth units in one level of each link's table of asks."""
    levels: Ints
    """The number of levels of free bandwidth in each link's table of asks."""
    cumulative_ask: Floats
    """The sum of a link's asks for all its free units, by link and by the level of bandwidth that is free."""
    price: Floats
    """The rent for one more call now, plus `hop_charge`, by class and link; infinite if it has no room."""
    hop_charge: float
    """A tiny amount in each link's `price`, so that shorter routes win ties. Calls do not pay it."""

    # What links learn from.
    offers: Floats
    """A histogram of what calls would have paid since the last review, by link, class, bin, and `HOLDING` or
    `WORTH`."""
    calls_seen: int
    """The number of calls that have arrived on the spot market so far."""
    next_review: int
    """The value of `calls_seen` at which the links next review their prices."""
    sample_every: int
    """The links note the offers of one call in this many, as noting them takes longer than routing a call."""

    # The rents of the calls in progress, as linked lists with one cell for each link of a call's route.
    rent: Floats
    """The rent that each cell holds: what one call in progress pays one of its links per unit of time."""
    next_rent: Ints
    """The index of the cell after each cell of `rent`, in its call's list or the free list; -1 at the end."""
    free_rent: int
    """The index of the first unused cell of `rent`, or -1 if all are in use."""

    # Working space for one call's search.
    from_source: RouteFinder
    """The tree of cheapest routes from the present call's source."""
    to_target: RouteFinder
    """The tree of cheapest routes to the present call's target."""
    branch: Ints
    """For each node, how many hops its cheapest route shares with the call's own; -1 if it has no route."""
    detour: Floats
    """For each hop of the call's route, the price of avoiding that link, or the call's revenue if less."""

    @classmethod
    def over(cls, topology: Topology, supply: Ints) -> Self:
        """Make the arrays for links that each offer their `supply` of units, with no prices yet."""
        classes = topology.classes
        width = ints([traffic_class.bandwidth for traffic_class in classes])
        links = len(topology.links)
        nodes = len(topology.nodes)

        # A nearly full link's occupancy varies as a Poisson number of calls does.
        deviation = np.sqrt(supply * float(width.max()))
        priced_units = np.minimum(supply, _DEVIATIONS * deviation + width.max())
        finest_grain = math.gcd(*width.tolist())
        grain = finest_grain * ints(np.ceil(priced_units / (finest_grain * _MAX_LEVELS)).clip(1))
        levels = ints(np.maximum(1, priced_units // grain))

        return cls.of(
            width=width,
            revenue=np.array([traffic_class.revenue for traffic_class in classes], np.float64),
            holding_time=np.array([traffic_class.holding_time for traffic_class in classes], np.float64),
            tail=topology.tail,
            head=topology.head,
            shared=topology.shared,
            grain=grain,
            levels=levels,
            cumulative_ask=np.zeros((links, levels.max() + 1)),
            price=np.zeros((len(width), links)),
            hop_charge=_HOP_CHARGE * topology.price_scale,
            offers=np.zeros((links, len(width), OFFER_BINS, 2)),
            calls_seen=0,
            next_review=0,
            sample_every=1,
            rent=np.zeros(0),
            next_rent=ints([]),
            free_rent=-1,
            from_source=RouteFinder.over(topology),
            to_target=RouteFinder.over(topology, backward=True),
            branch=np.zeros(nodes, np.int64),
            detour=np.zeros(nodes),
        )


@kernel
def _ask_for_all(spot: SpotState, link: int, free: int) -> float:
    """Return the sum of a link's asks for `free` units, if that is all that it has free.

    The sum is interpolated between the levels of the link's table, and extrapolated past the last.
    """
    grain = spot.grain[link]
    cumulative = spot.cumulative_ask
    if grain == 1 and free <= spot.levels[link]:
        return cumulative[link, free]
    level = min(free // grain, spot.levels[link] - 1)
    rise = cumulative[link, level + 1] - cumulative[link, level]
    return cumulative[link, level] + rise * (free / grain - level)


@kernel
def reprice(spot: SpotState, link: int, free: int) -> None:
    """Set a link's price for one more call of each class, given that it has `free` units free."""
    ask_for_all = _ask_for_all(spot, link, free)
    for class_index in range(len(spot.width)):
        left = free - spot.width[class_index]
        if left < 0:
            spot.price[class_index, link] = np.inf
        else:
            rent = max(0.0, ask_for_all - _ask_for_all(spot, link, left))
            spot.price[class_index, link] = rent + spot.hop_charge


@kernel
def reprice_all(spot: SpotState, room: Ints) -> None:
    """Set every link's prices, given the units that each has free."""
    for link in range(len(room)):
        reprice(spot, link, room[link])


def unit_asks(spot: SpotState, room: Ints) -> Floats:
    """Return what each link asks for its next unit, or for its last if none is free."""
    links = np.arange(len(room))
    level = ((room - 1) // spot.grain).clip(0, spot.levels - 1)
    return (spot.cumulative_ask[links, level + 1] - spot.cumulative_ask[links, level]) / spot.grain
