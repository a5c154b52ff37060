"""The bound of a run. It needs nothing from the trading, so a search for it can run on a thread beside it."""

from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread
from typing import NamedTuple

from ....agents.valuations.curves import Curves
from ....agents.valuations.link_costs import LinkCosts
from ....scenarios.topology import Floats, Topology, frozen
from ..cores import cores
from .schedules import Schedules
from .search import Equilibrium, find_prices
from .two_nodes import cross, joins_two_nodes

_WORTH_A_THREAD = 2000
"""With fewer aggregates times links than this, a search takes about as long as starting a thread."""


class Bound(NamedTuple):
    bound: float
    prices: Floats
    """By link: what one more unit would be worth, over the cost of its dearest."""
    route_prices: Floats
    """By aggregate: its equilibrium price. Between two nodes alone, the middle of those that clear."""


class BoundSearch:
    def __init__(self, topology: Topology, curves: Curves, costs: LinkCosts) -> None:
        self._topology = topology.bare()
        self._curves = curves
        self._costs = costs
        self._trace = 1e-9 * curves.points.max()
        self._needs_search = not joins_two_nodes(topology)
        self._schedules: Schedules | None = None
        self._found: Future[Equilibrium] | None = None
        self._result: Bound | None = None

    def holds_for(self, topology: Topology) -> bool:
        """Whether a proof for the same network with this seed would be the same. One that failed is none."""
        if (found := self._found) and found.done() and found.exception():
            return False
        return topology.seed == self._topology.seed or not topology.has_choices

    def schedules(self) -> Schedules:
        if self._schedules is None:
            self._schedules = Schedules.of(self._curves, self._topology.class_of)
        return self._schedules

    def start(self) -> None:
        """Begin the search, if the bound needs a long one and the run has a core to spare."""
        size = len(self._topology.aggregates) * len(self._topology.links)
        if self._needs_search and self._found is None and size >= _WORTH_A_THREAD and cores() > 1:
            self._found = Future()
            Thread(target=copy_context().run, args=(self._search_beside, self._found), daemon=True).start()

    def _search(self) -> Equilibrium:
        found = find_prices(self._topology, self.schedules(), self._topology.capacity, self._costs)
        frozen(*found, *found.routes)
        return found

    def _search_beside(self, found: "Future[Equilibrium]") -> None:
        try:
            found.set_result(self._search())
        except BaseException as error:
            found.set_exception(error)

    def searched(self) -> Equilibrium:
        """What the price search finds from true values and costs."""
        if self._found is None:
            found = Future[Equilibrium]()
            found.set_result(self._search())
            self._found = found
        return self._found.result()

    def result(self) -> Bound:
        if self._result is None:
            if self._needs_search:
                found = self.searched()
                by_pair = found.route_prices
            else:
                found, by_pair = cross(self._topology, self.schedules(), self._topology.capacity, self._costs)
            prices = (found.prices - self._costs.top_rise).clip(0)
            self._result = Bound(found.bound, prices, by_pair[found.pairs.of_aggregate])
        return self._result

    def measure(self, revenue: float, cost: float) -> tuple[float, float]:
        """The bound, raised to a gain that passes it by rounding alone, and the gain's share of it."""
        bound = self.result().bound
        gain = revenue - cost
        if bound < gain <= bound + 1e-9 * revenue:
            bound = gain
        return bound, gain / bound if bound > self._trace else 1.0

    def bound_so_far(self) -> float | None:
        found = self._found
        is_known = not self._needs_search or (found and found.done() and not found.exception())
        return self.result().bound if is_known else None
