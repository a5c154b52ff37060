"""The spot market's arrays, and the kernels that turn a link's table of asks into its price for a call.

A link's ask for a unit depends on how much bandwidth it has free. To keep its table small, it counts free
bandwidth in *levels* of one *grain* each, where a grain is a whole number of units. The levels cover the
amounts at which a link's true cost varies. A strategy's ask may vary at any amount, so its table goes on in a
*tail* of coarser steps, until the link is empty.
"""

import math
from typing import Any, Self

import numpy as np

from .....agents.kernels.kernel import Struct, kernel
from .....scenarios.topology import Floats, Ints, Topology, ints
from ....solvers.routing.routes import RouteFinder

OFFER_BINS = 32
"""The number of bins in a link's histogram of what calls would have paid it. More are finer, but slower."""
HOLDING, WORTH = range(2)
"""Indices of the two sums in each bin of `SpotState.offers`, the histogram of what calls would pay a link.

One sums the calls' mean holding times, and the other each holding time × the rent that the call would pay.
"""
_MAX_LEVELS = 512
"""The most levels in a link's table of spot asks, and steps in its tail. It bounds the work of repricing.

A larger link counts its free bandwidth in coarser steps.
"""
_DEVIATIONS = 8
"""How much free bandwidth a link's table of spot asks covers, in standard deviations of its occupancy.

A link with more than that free seldom fills.
"""
_HOP_CHARGE = 1e-6
"""A tiny charge per link in a call's search for its cheapest route, so that shorter routes win ties.

It is a share of `Topology.price_scale`, the scenario's typical price of a unit.
"""


class SpotState(
    Struct, assignable=("rent", "next_rent", "free_rent", "calls_seen", "next_review", "sample_every")
):
    """The arrays of the spot market, on which each call rents its own route, in a form for compiled code.

    They hold the links' prices, what recent calls would have paid each link, and the rents that calls pay.
    """

    # The traffic and the network.
    width: Ints
    """The bandwidth of one call of each class, in units."""
    top_value: Floats
    """About the most that one call of each class is worth per unit of time. A shock changes it."""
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
    """The step, in bandwidth units, between the entries of each link's table of asks by free bandwidth."""
    levels: Ints
    """How many steps of free bandwidth, of `grain` units each, each link's table of asks covers."""
    tail_grain: Ints
    """The step, in bandwidth units, between the entries of each link's table that follow its `levels`."""
    entries: Ints
    """How many steps each link's table has in all: its `levels`, and then any of `tail_grain` units."""
    cumulative_ask: Floats
    """A link's total ask for all its free bandwidth, by link and by the number of steps that are free."""
    price: Floats
    """The rent that each link now asks of one more call, by class and link; infinite if it has no room.

    It includes `hop_charge`, a tiny amount that breaks ties between routes.
    """
    hop_charge: float
    """A tiny amount in each link's `price`, so that shorter routes win ties. Calls do not pay it."""

    # What links learn from.
    offers: Floats
    """A histogram of the most that calls would have paid each link, since links last revised their prices.

    It is indexed by link, class, bin of the amount, and which sum is wanted: `HOLDING` or `WORTH`.
    """
    calls_seen: int
    """The number of calls that have arrived on the spot market so far."""
    next_review: int
    """The count of arrived calls, `calls_seen`, at which the links next recompute their asks."""
    sample_every: int
    """Links note the most that a call would have paid them for only one call in this many.

    Working that out takes longer than routing the call.
    """

    # The rents of the calls in progress, as linked lists with one cell for each link of a call's route.
    rent: Floats
    """A pool of rents, each being what one call in progress pays one link of its route per unit of time.

    `next_rent` chains each call's rents into a linked list.
    """
    next_rent: Ints
    """For each item of the array `rent`, the index of the next in its linked list, or -1 at the end.

    There is one list for each call's rents along its route, and one of the unused items.
    """
    free_rent: int
    """The index of the first unused item in `rent`, the pool of calls' rents, or -1 if all are in use."""

    # Working space for one call's search.
    from_source: RouteFinder
    """The tree of cheapest routes from the present call's source."""
    to_target: RouteFinder
    """The tree of cheapest routes to the present call's target."""
    branch: Ints
    """For each node, how many hops the cheapest route to it shares with the arriving call's cheapest route.

    Both start at the call's source. It is -1 for a node that cannot be reached.
    """
    detour: Floats
    """For each link of the arriving call's route, the price of the cheapest route that avoids that link.

    It is capped at the call's value.
    """

    @classmethod
    def over(cls, topology: Topology) -> Self:
        """Make the arrays for links that each offer all their capacity, with no prices or values yet."""
        classes = topology.classes
        width = ints([traffic_class.bandwidth for traffic_class in classes])
        links = len(topology.links)
        nodes = len(topology.nodes)
        return cls.of(
            width=width,
            top_value=np.zeros(len(classes)),
            holding_time=np.array([traffic_class.holding_time for traffic_class in classes], np.float64),
            tail=topology.tail,
            head=topology.head,
            shared=topology.shared,
            **empty_tables(width, topology.capacity, with_tails=False),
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


def empty_tables(width: Ints, supply: Ints, with_tails: bool) -> dict[str, Any]:
    """Return the fields of `SpotState` that hold the tables of asks, for links that offer `supply` units."""
    # A nearly full link's occupancy varies as a Poisson number of calls does.
    deviation = np.sqrt(supply * float(width.max()))
    priced_units = np.minimum(supply, _DEVIATIONS * deviation + width.max())
    finest_grain = math.gcd(*width.tolist())
    grain = finest_grain * ints(np.ceil(priced_units / (finest_grain * _MAX_LEVELS)).clip(1))
    levels = ints(np.maximum(1, priced_units // grain))

    in_tail = (supply - levels * grain).clip(0) if with_tails else np.zeros_like(supply)
    tail_grain = finest_grain * ints(np.ceil(in_tail / (finest_grain * _MAX_LEVELS)).clip(1))
    entries = levels + in_tail // tail_grain
    return {
        "grain": grain,
        "levels": levels,
        "tail_grain": tail_grain,
        "entries": entries,
        "cumulative_ask": np.zeros((len(supply), entries.max() + 1)),
    }


@kernel
def _ask_for_all(spot: SpotState, link: int, free: int) -> float:
    """Return a link's total ask on the spot market for all its free bandwidth, if `free` units are free.

    The sum is interpolated between the entries of the link's table of asks, and extrapolated past the last.
    """
    grain = spot.grain[link]
    levels = spot.levels[link]
    cumulative = spot.cumulative_ask
    if grain == 1 and free <= levels:
        return cumulative[link, free]

    steps = free / grain
    if steps > levels and spot.entries[link] > levels:
        steps = levels + (free - levels * grain) / spot.tail_grain[link]
    entry = min(int(steps), spot.entries[link] - 1)
    rise = cumulative[link, entry + 1] - cumulative[link, entry]
    return cumulative[link, entry] + rise * (steps - entry)


@kernel
def reprice(spot: SpotState, link: int, free: int) -> None:
    """Set a link's price for one more call of each class, given that it has `free` units free."""
    # A link that has cut its supply may carry more than it now offers.
    ask_for_all = _ask_for_all(spot, link, max(0, free))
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


@kernel
def unit_asks(spot: SpotState, room: Ints) -> Floats:
    """Return what each link asks for its next unit, or for its last if none is free."""
    asks = np.zeros(len(room))
    for link in range(len(room)):
        free = max(1, room[link])
        asks[link] = _ask_for_all(spot, link, free) - _ask_for_all(spot, link, free - 1)
    return asks
