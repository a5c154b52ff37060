"""The arrays that hold all the calls of a live run, and the indices into them.

Kernels share these arrays: `live_call_loop` moves the calls forward, and `live_call_routes` finds their
paths. A *path* is a row of the table `paths`: an LSP, or a route that pooled calls have found.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from ....agents.holdings.holdings import Holdings
from ....agents.holdings.lsp_table import LspTable
from ....agents.kernels.kernel import Struct
from ....scenarios.policies import Policy
from ....scenarios.streams import derive_seed
from ....scenarios.topology import Flags, Floats, Ints, Topology, ints
from ...solvers.routing.routes import RouteFinder
from .spot.state import SpotState
from .traffic import value_law_of

EVER, AFTER_WARMUP = range(2)
"""The first index of `LiveCallArrays.counts`: all calls, or only those that arrived after the warm-up."""
OFFERED, BLOCKED, DROPPED, COMPLETED = range(4)
"""The last index of `LiveCallArrays.counts`: the calls that arrived, and those that met each fate."""
EXPONENTIAL, FIXED, LOGNORMAL = range(3)
"""The codes of the distributions from which calls' holding times can be drawn."""
CURRENT, TIMED_CHANGES = range(2)
"""Indices of the two numbers from which a changing quantity's total over time is worked out.

They are its present value, and the sum of each change × the time of that change.

At the time T, the total since time 0 is CURRENT × T − TIMED_CHANGES. Only a change costs work.
"""
SLOT_SHIFT = 32
"""The bit position at which a call's packed record in the heap of departures holds the call's *slot*.

The slot is the call's index in `LiveCallArrays.call_value` and `call_rent`, for as long as it lasts.
"""
PATH_MASK = (1 << SLOT_SHIFT) - 1
"""The mask for the low bits of the integer that describes a call in the heap of departures.

They hold twice the row number of the call's route, plus 1 if the call arrived after the warm-up.
"""

_HOLDING_LAWS = {"exponential": EXPONENTIAL, "fixed": FIXED, "lognormal": LOGNORMAL}
_FIRST_HEAP_SIZE = 64
"""How many calls in progress the heap of departures has room for at first. It grows as needed."""
_GROWING = (
    "departure_time",
    "departure_entry",
    "in_progress",
    "call_value",
    "call_rent",
    "free_slots",
    "last_time",
    "last_aggregate",
    "last_path",
    "last_holding",
    "last_value",
    "last_rent",
)
"""The fields of `LiveCallArrays` that compiled code may replace, rather than only change in place."""


class Arrival(NamedTuple):
    """The arrival of one call in a live run, and what it was given."""

    time: float
    aggregate: int
    path: int
    """The row of the call's path in `LiveCallArrays.paths`, or -1 if the call was blocked."""
    holding: float
    """How long the call lasts, unless it is blocked or dropped."""
    value: float
    """What the call is worth for each unit of time."""
    rent: int
    """Where the list of rents that this call pays its links starts in `SpotState.rent`, on the spot market.
    """


class LiveCallArrays(Struct, assignable=_GROWING):
    """The state of all the calls in a live (call-by-call) simulation, as arrays that compiled code can use.

    Arrays by *agent* have a row for each aggregate, followed by a row for each link.
    """

    # The traffic.
    source: Ints
    """The node at which each aggregate's calls start."""
    target: Ints
    """The node at which each aggregate's calls end."""
    class_of: Ints
    """The index of each aggregate's traffic class."""
    width: Ints
    """The bandwidth of one call of each class, in units."""
    value_law: Ints
    """How each class's calls draw their values: `SAME_VALUE`, `UNIFORM_VALUE` or `EXPONENTIAL_VALUE`."""
    value_terms: Floats
    """The `OFFSET`, `SPREAD` and `FLOOR` of each aggregate's `CallValue`. A shock changes them."""
    holding_time: Floats
    """The mean time that a call of each class lasts."""
    holding_law: int
    """The distribution of holding times: `EXPONENTIAL`, `FIXED` or `LOGNORMAL`."""
    holding_sigma: float
    """The standard deviation of the logarithm of a lognormal holding time."""
    warmup: float
    """The time at which the warm-up ends, and the run's totals start."""

    # How calls get their bandwidth.
    is_pooled: bool
    """Whether calls share the links and find their own routes, rather than use their aggregates' LSPs."""
    is_priced: bool
    """Whether each call must buy its route on the spot market."""
    spot: SpotState
    """The spot market's prices and rents, which are used only if `is_priced`."""
    paths: LspTable
    """The table of routes that calls use: the market's LSPs, or without LSPs the routes that calls found."""
    spoken_for: Flags
    """For each aggregate, whether calls on its one-hop LSPs earn revenue for the link's agent, not its own.

    That is so under `market.direct: link`, where a link trades on behalf of those LSPs.
    """
    capacity: Ints
    """The units that each link offers, while it is up, to calls that find their own routes without LSPs."""
    room: Ints
    """The units that each link now has free for calls that find their own routes without LSPs."""

    # The calls to come, and those in progress.
    stream: Ints
    """The state of each aggregate's own stream of random numbers."""
    arrival_rate: Floats
    """The mean number of calls that arrive for each aggregate per unit of time."""
    arrival_time: Floats
    """The time of each aggregate's next call, kept as a min-heap. The array's last item is working space."""
    arrival_aggregate: Ints
    """The aggregate to which each time in `arrival_time`, the heap of next call arrivals, belongs."""
    departure_time: Floats
    """The keys of a min-heap of the calls in progress: the time at which each call will end."""
    departure_entry: Ints
    """An integer that describes each call in progress, in the order of the heap `departure_time`.

    It packs the row of the call's route, whether the call came after the warm-up, and its slot. See
    `PATH_MASK` and `SLOT_SHIFT`.
    """
    in_progress: int
    """The number of calls in progress, which is the size of the heap of departures."""
    call_value: Floats
    """What each call in progress is worth for a unit of time, by its slot."""
    call_rent: Ints
    """Where the rents of each call in progress start in `SpotState.rent`, by its slot, on the spot market."""
    free_slots: Ints
    """A stack of the slots that no call has. They are the items from the index `in_progress` on."""

    # The measurements.
    arrivals: Ints
    """How many calls have arrived for each aggregate so far."""
    counts: Ints
    """Numbers of calls, by period (`EVER` or `AFTER_WARMUP`), by traffic class, and by what happened to them.

    The last index is `OFFERED`, `BLOCKED`, `DROPPED` or `COMPLETED`.
    """
    class_occupancy: Ints
    """The number of calls of each class that are in progress."""
    occupancy: Ints
    """The number of calls of each aggregate that are in progress."""
    class_rate: Floats
    """What each class's calls in progress are worth together, per unit of time."""
    class_earned: Floats
    """What each class's calls have earned from time 0 until its `class_updated`."""
    class_updated: Floats
    """The time at which each class's `class_earned` was last brought up to date."""
    earning: Floats
    """A running total (see `CURRENT`) of the revenue that calls earn for each agent, per unit of time."""
    receiving: Floats
    """A running total (see `CURRENT`) of the spot rents that each agent receives, less those that it pays."""
    carrying: Floats
    """The units in use by calls that route themselves without LSPs, by link and class.

    Each is kept as two numbers that give its total over time (see `CURRENT`).
    """

    # The fields of the latest `Arrival`.
    last_time: float
    last_aggregate: int
    last_path: int
    last_holding: float
    last_value: float
    last_rent: int

    # Working space for finding routes.
    finder: RouteFinder
    link_cost: Floats
    """The cost of each link in the present search for a route: 1 if it has room, or else infinity."""
    route: Ints
    """The links of the route that was found last."""

    @classmethod
    def empty(cls, topology: Topology, holdings: Holdings, policy: Policy, settings: dict[str, Any]) -> Self:
        """Make the arrays for a network with no traffic yet. `settings` is the `live` section."""
        aggregates = len(topology.aggregates)
        links = len(topology.links)
        classes = len(topology.classes)
        is_pooled = not policy.has_lsps
        return cls.of(
            source=topology.source,
            target=topology.target,
            class_of=topology.class_of,
            width=ints([traffic_class.bandwidth for traffic_class in topology.classes]),
            value_law=ints([value_law_of(traffic_class) for traffic_class in topology.classes]),
            value_terms=np.zeros((aggregates, 3)),
            holding_time=np.array([traffic_class.holding_time for traffic_class in topology.classes]),
            holding_law=_HOLDING_LAWS[settings["holding"]],
            holding_sigma=math.sqrt(math.log1p(settings["holding_cv"] ** 2)),
            warmup=float(settings["warmup"]),
            is_pooled=is_pooled,
            is_priced=policy.prices_calls,
            spot=SpotState.over(topology),
            paths=LspTable.empty(aggregates) if is_pooled else holdings.positions.lsps,
            spoken_for=holdings.positions.home >= 0,
            capacity=topology.capacity.copy(),
            room=topology.capacity.copy(),
            stream=call_streams(topology, topology.seed),
            arrival_rate=np.zeros(aggregates),
            arrival_time=np.full(aggregates + 1, np.inf),
            arrival_aggregate=np.arange(aggregates + 1),
            departure_time=np.zeros(_FIRST_HEAP_SIZE),
            departure_entry=np.zeros(_FIRST_HEAP_SIZE, np.int64),
            in_progress=0,
            call_value=np.zeros(_FIRST_HEAP_SIZE),
            call_rent=np.zeros(_FIRST_HEAP_SIZE, np.int64),
            free_slots=np.arange(_FIRST_HEAP_SIZE),
            arrivals=np.zeros(aggregates, np.int64),
            counts=np.zeros((2, classes, 4), np.int64),
            class_occupancy=np.zeros(classes, np.int64),
            occupancy=np.zeros(aggregates, np.int64),
            class_rate=np.zeros(classes),
            class_earned=np.zeros(classes),
            class_updated=np.zeros(classes),
            earning=np.zeros((aggregates + links, 2)),
            receiving=np.zeros((aggregates + links, 2)),
            carrying=np.zeros((links, classes, 2)),
            last_time=0.0,
            last_aggregate=0,
            last_path=-1,
            last_holding=0.0,
            last_value=0.0,
            last_rent=0,
            finder=RouteFinder.over(topology),
            link_cost=np.zeros(links),
            route=np.zeros(len(topology.nodes), np.int64),
        )


def call_streams(topology: Topology, seed: int) -> Ints:
    """Return the first state of each aggregate's random stream, which follows from the seed and its name."""
    states = [
        derive_seed(seed, "calls", *topology.ends(source, target), traffic_class)
        for source, target, traffic_class, _ in topology.aggregates
    ]
    return np.array(states, np.uint64)


def last_arrival(calls: LiveCallArrays) -> Arrival:
    return Arrival(
        calls.last_time,
        calls.last_aggregate,
        calls.last_path,
        calls.last_holding,
        calls.last_value,
        calls.last_rent,
    )
