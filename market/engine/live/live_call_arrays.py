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

EVER, AFTER_WARMUP = range(2)
"""The first index of `LiveCallArrays.counts`: all calls, or only those that arrived after the warm-up."""
OFFERED, BLOCKED, DROPPED, COMPLETED = range(4)
"""The last index of `LiveCallArrays.counts`: the calls that arrived, and those that met each fate."""
EXPONENTIAL, FIXED, LOGNORMAL = range(3)
"""The codes of the distributions from which calls' holding times can be drawn."""
CURRENT, TIMED_CHANGES = range(2)
"""The last index of a running mean: the present value, and the sum of each change × its time after warm-up.

At a time T after the warm-up, the mean since then is CURRENT − TIMED_CHANGES ÷ T. Only a change costs work.
"""
RENT_SHIFT = 32
"""How far the index of a call's first spot rent is shifted left in its entry in the heap of departures."""
PATH_MASK = (1 << RENT_SHIFT) - 1
"""The mask of a departure entry's low bits: twice the call's path, plus 1 if it came after the warm-up."""

_HOLDING_LAWS = {"exponential": EXPONENTIAL, "fixed": FIXED, "lognormal": LOGNORMAL}
_FIRST_HEAP_SIZE = 64
"""How many calls in progress the heap of departures has room for at first. It grows as needed."""
_GROWING = (
    "departure_time",
    "departure_entry",
    "in_progress",
    "last_time",
    "last_aggregate",
    "last_path",
    "last_holding",
    "last_rent",
)
"""The fields of `LiveCallArrays` to which kernels assign."""


class Arrival(NamedTuple):
    """The arrival of one call in a live run, and what it was given."""

    time: float
    aggregate: int
    path: int
    """The row of the call's path in `LiveCallArrays.paths`, or -1 if the call was blocked."""
    holding: float
    """How long the call lasts, unless it is blocked or dropped."""
    rent: int
    """The index of the first of the call's rents in `SpotState.rent`, on the spot market."""


class LiveCallArrays(Struct, assignable=_GROWING):
    """The state of all the calls in a live run, as kernels see it.

    Arrays by *agent* have a row for each aggregate, followed by a row for each link.
    """

    # The traffic, which never changes.
    source: Ints
    """The node at which each aggregate's calls start."""
    target: Ints
    """The node at which each aggregate's calls end."""
    class_of: Ints
    """The index of each aggregate's traffic class."""
    width: Ints
    """The bandwidth of one call of each class, in units."""
    revenue: Floats
    """What one call of each class earns per unit of time."""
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
    """The market's own table of LSPs, or if calls are pooled a table of the routes that they have found."""
    spoken_for: Flags
    """Whether each aggregate's direct LSPs earn for their links, as under `market.direct: link`."""
    capacity: Ints
    """The bandwidth that each link offers to pooled calls while it is up, in units."""
    room: Ints
    """The bandwidth that each link has free for pooled calls now, in units."""

    # The calls to come, and those in progress.
    stream: Ints
    """The state of each aggregate's own stream of random numbers."""
    arrival_rate: Floats
    """The mean number of calls that arrive for each aggregate per unit of time."""
    arrival_time: Floats
    """The keys of a min-heap of each aggregate's next arrival: its time. One more slot is working space."""
    arrival_aggregate: Ints
    """The items of the heap of arrivals: the aggregate whose time is in the same slot of `arrival_time`."""
    departure_time: Floats
    """The keys of a min-heap of the calls in progress: the time at which each call will end."""
    departure_entry: Ints
    """The items of the heap of departures: each call's path and rent (see `PATH_MASK`, `RENT_SHIFT`)."""
    in_progress: int
    """The number of calls in progress, which is the size of the heap of departures."""

    # The measurements.
    arrivals: Ints
    """How many calls have arrived for each aggregate so far."""
    counts: Ints
    """Numbers of calls, indexed by `EVER` or `AFTER_WARMUP`, by class, and by `OFFERED` or a call's fate."""
    class_occupancy: Ints
    """The number of calls of each class that are in progress."""
    occupancy: Ints
    """The number of calls of each aggregate that are in progress."""
    call_time: Floats
    """The total time that each class's calls have spent in progress, up to its `call_time_updated`."""
    call_time_updated: Floats
    """The time at which each class's `call_time` was last brought up to date."""
    earning: Floats
    """A running mean (see `CURRENT`) of the revenue that calls earn for each agent, per unit of time."""
    receiving: Floats
    """A running mean (see `CURRENT`) of the spot rents that each agent receives, less those that it pays."""
    carrying: Floats
    """A running mean (see `CURRENT`) of the bandwidth that pooled calls use, by link and class, in units."""

    # The fields of the latest `Arrival`.
    last_time: float
    last_aggregate: int
    last_path: int
    last_holding: float
    last_rent: int

    # Working space for finding routes.
    finder: RouteFinder
    link_cost: Floats
    """The cost of each link in the present search for a route: 1 if it has room, or else infinity."""
    route: Ints
    """The links of the route that was found last."""

    @classmethod
    def empty(cls, topology: Topology, holdings: Holdings, policy: Policy, settings: dict[str, Any]) -> Self:
        """Make the arrays for a network with no calls and no load yet. `settings` is the `live` section."""
        aggregates = len(topology.aggregates)
        links = len(topology.links)
        classes = len(topology.classes)
        is_pooled = not policy.has_lsps
        return cls.of(
            source=topology.source,
            target=topology.target,
            class_of=topology.class_of,
            width=ints([traffic_class.bandwidth for traffic_class in topology.classes]),
            revenue=np.array([traffic_class.revenue for traffic_class in topology.classes]),
            holding_time=np.array([traffic_class.holding_time for traffic_class in topology.classes]),
            holding_law=_HOLDING_LAWS[settings["holding"]],
            holding_sigma=math.sqrt(math.log1p(settings["holding_cv"] ** 2)),
            warmup=float(settings["warmup"]),
            is_pooled=is_pooled,
            is_priced=policy.prices_calls,
            spot=SpotState.over(topology, topology.capacity),
            paths=LspTable.empty(aggregates) if is_pooled else holdings.positions.lsps,
            spoken_for=holdings.positions.home >= 0,
            capacity=topology.capacity,
            room=topology.capacity.copy(),
            stream=call_streams(topology, topology.seed),
            arrival_rate=np.zeros(aggregates),
            arrival_time=np.full(aggregates + 1, np.inf),
            arrival_aggregate=np.arange(aggregates + 1),
            departure_time=np.zeros(_FIRST_HEAP_SIZE),
            departure_entry=np.zeros(_FIRST_HEAP_SIZE, np.int64),
            in_progress=0,
            arrivals=np.zeros(aggregates, np.int64),
            counts=np.zeros((2, classes, 4), np.int64),
            class_occupancy=np.zeros(classes, np.int64),
            occupancy=np.zeros(aggregates, np.int64),
            call_time=np.zeros(classes),
            call_time_updated=np.zeros(classes),
            earning=np.zeros((aggregates + links, 2)),
            receiving=np.zeros((aggregates + links, 2)),
            carrying=np.zeros((links, classes, 2)),
            last_time=0.0,
            last_aggregate=0,
            last_path=-1,
            last_holding=0.0,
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
        calls.last_time, calls.last_aggregate, calls.last_path, calls.last_holding, calls.last_rent
    )
