"""Finds a run's bound: the most that any plan could gain, by the agents' true values and costs.

A run's efficiency is its gain as a share of this bound. The bound needs nothing from the trading, so the
price search for it can run on a thread beside the market.
"""

from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread
from typing import NamedTuple

from ....agents.valuations.curves import Curves
from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Floats, Topology, make_read_only
from ..cores import cores
from .schedules import Schedules
from .search import Equilibrium, find_prices
from .two_nodes import cross, joins_two_nodes

_WORTH_A_THREAD = 2000
"""The market size, in aggregates × links, from which the search for link prices gets its own thread.

A smaller search takes about as long as starting the thread.
"""
_ROUNDING = 1e-9
"""The share of a revenue that is small enough to be put down to rounding."""


class Bound(NamedTuple):
    """An upper bound on what any plan can gain, with the equilibrium prices that give it."""

    bound: float
    """The most that any plan can earn, less its links' costs."""
    prices: Floats
    """Each link's shadow price: what one more unit would be worth, over the cost of its dearest unit."""
    route_prices: Floats
    """The equilibrium price of a bandwidth unit for each aggregate.

    In a network of just two nodes, it is the middle of the range of prices that clear.
    """


class BoundSearch:
    """Works out and keeps the upper bound on what any allocation in one market can gain.

    It does so when the bound is first needed, or ahead of time on a thread.
    """

    def __init__(self, topology: Topology, curves: Curves, costs: LinkCosts) -> None:
        self._topology = topology.bare()
        self._curves = curves
        self._costs = costs
        self._negligible_bound = _ROUNDING * curves.points.max()
        """The upper bound on gain at or under which the market counts as having nothing to gain."""
        self._needs_search = not joins_two_nodes(topology)
        self._schedules: Schedules | None = None
        self._equilibrium: Future[Equilibrium] | None = None
        """The future outcome of the search for clearing link prices, or None until that has been started."""
        self._result: Bound | None = None

    def holds_for(self, topology: Topology) -> bool:
        """Return whether this search for the bound on gain can be reused under the seed of `topology`.

        The network must be the same.

        The seed breaks ties between routes, so it matters only if there is a choice of routes. A search that
        failed is never reused.
        """
        future = self._equilibrium
        if future and future.done() and future.exception():
            return False
        return topology.seed == self._topology.seed or not topology.has_choices

    def schedules(self) -> Schedules:
        """Return the aggregates' demand schedules by their true values."""
        if self._schedules is None:
            self._schedules = Schedules.of(self._curves, self._topology.class_of)
        return self._schedules

    def start(self) -> None:
        """Begin the search for clearing link prices on a thread, if it is long and a core is spare."""
        if not self._needs_search or self._equilibrium is not None:
            return
        size = len(self._topology.aggregates) * len(self._topology.links)
        if size >= _WORTH_A_THREAD and cores() > 1:
            self._equilibrium = Future()
            context = copy_context()  # It carries the run's limit on cores over to the thread.
            Thread(target=context.run, args=(self._search_into, self._equilibrium), daemon=True).start()

    def _search(self) -> Equilibrium:
        """Run the price search, and make its arrays read-only, since runs share them."""
        equilibrium = find_prices(self._topology, self.schedules(), self._topology.capacity, self._costs)
        make_read_only(*equilibrium, *equilibrium.routes)
        return equilibrium

    def _search_into(self, future: "Future[Equilibrium]") -> None:
        """Run the price search, and hand its result or its exception to the `future`."""
        try:
            future.set_result(self._search())
        except BaseException as error:
            future.set_exception(error)

    def equilibrium(self) -> Equilibrium:
        """Return the price search's equilibrium for true values and costs, waiting for it if need be."""
        if self._equilibrium is None:
            future = Future[Equilibrium]()
            future.set_result(self._search())
            self._equilibrium = future
        return self._equilibrium.result()

    def result(self) -> Bound:
        """Return the upper bound on gain and its prices, working them out or waiting for them if need be."""
        if self._result is None:
            if self._needs_search:
                equilibrium = self.equilibrium()
                pair_prices = equilibrium.route_prices
            else:
                topology = self._topology
                equilibrium, pair_prices = cross(topology, self.schedules(), topology.capacity, self._costs)
            shadow_prices = (equilibrium.prices - self._costs.top_rise).clip(0)
            route_prices = pair_prices[equilibrium.pairs.of_aggregate]
            self._result = Bound(equilibrium.bound, shadow_prices, route_prices)
        return self._result

    def measure(self, revenue: float, cost: float) -> tuple[float, float]:
        """Return the upper bound on gain, and a plan's efficiency: `revenue` less `cost`, over that bound.

        If the plan's gain passes the bound by rounding alone, the bound is raised to match it. A market with
        nothing to gain has an efficiency of 1.
        """
        bound = self.result().bound
        gain = revenue - cost
        if bound < gain <= bound + _ROUNDING * revenue:
            bound = gain
        efficiency = gain / bound if bound > self._negligible_bound else 1.0
        return bound, efficiency

    def bound_so_far(self) -> float | None:
        """Return the upper bound on gain if that needs no wait for a price search, or else None."""
        future = self._equilibrium
        has_succeeded = future is not None and future.done() and not future.exception()
        if self._needs_search and not has_succeeded:
            return None
        return self.result().bound
