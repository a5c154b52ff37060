"""The bound of a run. It needs nothing from the trading, so it is found on a thread beside it."""

from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread

from ...agents.valuations.curves import Curves
from ...agents.valuations.link_costs import LinkCosts
from ...scenarios.topology import Topology
from .schedules import Schedules
from .search import Equilibrium, find_prices


class Proof:
    def __init__(self, topology: Topology, curves: Curves, costs: LinkCosts) -> None:
        self._topology = topology
        self._curves = curves
        self._costs = costs
        self.whole_bound: float | None = None
        """The most that a plan in whole steps can gain, if a mechanism has proven that from true quotes."""
        self._schedules: Schedules | None = None
        self._found: Future[Equilibrium] | None = None

    def schedules(self) -> Schedules:
        if self._schedules is None:
            self._schedules = Schedules.of(self._curves, self._topology.class_of)
        return self._schedules

    def start(self) -> "Future[Equilibrium]":
        if self._found is None:
            self._found = Future()
            Thread(
                target=copy_context().run, args=(self._search, self.schedules(), self._found), daemon=True
            ).start()
        return self._found

    def _search(self, schedules: Schedules, found: "Future[Equilibrium]") -> None:
        try:
            found.set_result(
                find_prices(self._topology, schedules, self._topology.capacity, self._costs.rate)
            )
        except BaseException as error:
            found.set_exception(error)

    def result(self) -> Equilibrium:
        return self.start().result()

    def measure(self, revenue: float, cost: float) -> tuple[float, float]:
        """The bound, raised to a gain that passes it by rounding alone, and the gain's share of it."""
        bound, gain = self.result().bound, revenue - cost
        if bound < gain <= bound + 1e-9 * revenue:
            bound = gain
        return bound, gain / bound if bound > 1e-9 * self._curves.points.max() else 1.0

    def bound_so_far(self) -> float | None:
        found = self._found
        return found.result().bound if found and found.done() and not found.exception() else None
