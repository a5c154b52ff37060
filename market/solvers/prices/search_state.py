"""The state of a search for clearing link prices, which its compiled functions share between calls."""

from typing import Self

import numpy as np

from ....agents.kernels.kernel import Struct
from ....scenarios.topology import Floats, Ints, Topology
from ..routing.routes import RouteFinder, link_lengths
from .route_sets import Searcher
from .schedules import Schedules
from .sweeps import LINK_COLUMNS

OPENING, STARTING, ITERATING, CHECKING, ENDED = range(5)
"""The stages of a price search.

OPENING sets the scales, and STARTING finds the first routes. ITERATING makes rounds. When the prices seem
good enough, CHECKING evaluates their bound over all routes, and the search then iterates again or has ENDED.
"""

_CHANGING_INTS = ("stage", "awaits_routes", "rounds", "effort")
"""The integer fields of the price search's `SearchState` that compiled functions may assign."""
_CHANGING_FLOATS = (
    "top_bid",
    "unit_worth",
    "mean_hops",
    "hop_price",
    "tempo",
    "route_slack",
    "feasible_gain",
    "candidate_bound",
    "best_bound",
)
"""The floating-point fields of the price search's `SearchState` that compiled functions may assign."""


class SearchState(Struct, assignable=(*_CHANGING_INTS, *_CHANGING_FLOATS)):
    """All that a price search remembers, apart from its routes and their flows.

    Link prices here are for one bandwidth unit, and are counted over the link's reserve.
    """

    # What the search is given.
    finder: RouteFinder
    """The working arrays of Dijkstra's algorithm, for when the price search's loop finds routes itself."""
    finds_own_routes: bool
    """Whether the price search's compiled loop finds routes itself, or else has Python do so on threads."""
    has_fixed_routes: bool
    """Whether the price search keeps to the routes that it was given, and looks for no others."""
    pair_order: Ints
    """The pairs of nodes with traffic, in the order in which each pass of the price search visits them."""
    aggregate_order: Ints
    """The aggregates, grouped by pair of nodes, in the order in which the price search adjusts them."""
    capacity: Ints
    """The bandwidth that each link offers."""
    link_length: Floats
    """The number of hops that each link counts for, when short routes are preferred."""
    price_scale: float
    """The market's reference price for a bandwidth unit. The price search's tolerances are shares of it."""
    worth_cap: float
    """A cap on the worth of a bandwidth unit, where the price search scales its tolerances by that worth.

    It keeps one huge bid from making small ones look negligible.

    It is infinite unless some revenues are far above others.
    """

    # The scales, which follow from the bids and the first routes.
    capped_capacity: Floats
    """Each link's capacity, cut to about twice the whole demand so that the numbers stay well scaled."""
    schedule_end: Ints
    """The index just past the last segment of each aggregate's demand whose bid is not negligible."""
    top_bid: float
    """The highest bid for a bandwidth unit."""
    unit_worth: float
    """The mean worth of a bandwidth unit, against which prices are measured."""
    mean_hops: float
    """The mean number of links on the routes with which the price search starts."""
    tempo: float
    """The pace of the price search, up to 1: how fast its rounds lengthen and its penalties fade.

    The penalties are a surcharge on each hop, and the rise of a link's price with its load.

    It is low on a large network. Where a sweep costs much, it pays to look for routes more often.
    """

    # The present iterate.
    taken: Floats
    """The bandwidth that each aggregate takes."""
    load: Floats
    """The bandwidth on each link, which may exceed its capacity."""
    link_table: Floats
    """The price search's working figures, such as price and Lagrange multiplier, in a row for each link.

    The module `sweeps` defines the columns.
    """
    prices: Floats
    """Each link's price over its reserve, after the price search's latest pass over all node pairs."""
    hop_price: float
    """An extra price for each hop, which keeps routes short. It fades from round to round."""
    feasible_gain: float
    """What the present flows gain once they are cut back to fit the links. The optimum is no less."""

    # The next search for routes.
    routing_cost: Floats
    """The cost of each link in the next search for routes."""
    route_slack: float
    """How much dearer than the cheapest an unused route may be, and still be kept."""
    least_cost: Floats
    """The cost of each node pair's cheapest route, at the link prices that the price search is checking."""

    # Progress.
    stage: int
    """The stage that the price search is at, from OPENING to ENDED."""
    awaits_routes: int
    """1 while the price search's compiled loop has returned to let Python find routes, and otherwise 0."""
    rounds: int
    """The number of rounds that the price search has completed."""
    effort: int
    """The price search's work so far: the hops of routes, and the aggregates, visited in all its passes."""

    # The best prices so far.
    candidate_bound: float
    """The price search's lowest upper bound on gain so far, counting only the routes that it knows.

    A cheaper route that is unknown would raise it.
    """
    candidate_prices: Floats
    """The link prices that give the lowest upper bound on gain so far on known routes, `candidate_bound`."""
    best_bound: float
    """The price search's lowest upper bound on gain so far that has been checked against all routes."""
    best_prices: Floats
    """The link prices that give the price search's lowest checked upper bound on gain, `best_bound`."""
    best_route_prices: Floats
    """The price of each node pair's cheapest route at `best_prices`, with the links' reserve prices."""

    @classmethod
    def over(
        cls,
        topology: Topology,
        searcher: Searcher,
        schedules: Schedules,
        capacity: Ints,
        pair_order: Ints,
        aggregate_order: Ints,
        has_fixed_routes: bool,
    ) -> Self:
        """Return the state of a search for clearing link prices that has yet to begin."""
        link_count = len(capacity)
        pair_count = len(pair_order)
        return cls.of(
            finder=searcher.finders[0],
            finds_own_routes=len(searcher.finders) == 1,
            has_fixed_routes=has_fixed_routes,
            pair_order=pair_order,
            aggregate_order=aggregate_order,
            capacity=capacity,
            link_length=link_lengths(topology),
            price_scale=topology.price_scale,
            worth_cap=topology.price_scale if topology.price_scale < topology.top_rate else np.inf,
            capped_capacity=np.zeros(link_count),
            schedule_end=schedules.end.copy(),
            taken=np.zeros(len(aggregate_order)),
            load=np.zeros(link_count),
            link_table=np.zeros((link_count, LINK_COLUMNS)),
            prices=np.zeros(link_count),
            routing_cost=np.zeros(link_count),
            least_cost=np.zeros(pair_count),
            candidate_prices=np.zeros(link_count),
            best_prices=np.zeros(link_count),
            best_route_prices=np.zeros(pair_count),
            **dict.fromkeys(_CHANGING_INTS, 0),
            **dict.fromkeys(_CHANGING_FLOATS, 0.0),
        )
