"""What buyers and steady traffic earn in a live run. They make no calls, and earn from what they hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...agents.valuations.fixed import Fixed
from ...agents.valuations.private import PrivateValues
from ...agents.valuations.valuation import Demand
from ...scenarios.aggregates import Aggregate
from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Party


class SteadyRevenue:
    """The present loads and revenues of the aggregates that make no calls, and each class's total so far."""

    def __init__(self, aggregates: Iterable[Aggregate]) -> None:
        self.loads = {aggregate.key: aggregate.load for aggregate in aggregates}
        """Each aggregate's present load, in the scenario's order. A buyer's never changes."""
        self._revenues: dict[AggregateKey, list[tuple[Party, float]]] = {}
        """For each aggregate, the holder of each of its LSPs and what that LSP earns per unit of time."""
        self._class_rates = defaultdict[str, float](float)
        """What each class now earns per unit of time, by its name or the buyer's."""
        self._timed_changes = defaultdict[str, float](float)
        """The sum of each change in a class's rate of earning × the time of that change."""

    def set_loads(self, loads: Sequence[float]) -> list[AggregateKey]:
        """Give each aggregate its new load, in order, and return those whose load has changed."""
        new_loads = dict(zip(self.loads, loads, strict=True))
        changed = [key for key, load in new_loads.items() if load != self.loads[key]]
        self.loads = new_loads
        return changed

    def revenue(self, terms: Scenario, key: AggregateKey, bandwidth: int) -> float:
        """Return what some bandwidth earns an aggregate per unit of time, at its present load and `terms`."""
        class_name = key[2]
        if buyer := terms.buyers.get(class_name):
            return PrivateValues().revenue(bandwidth, buyer)
        demand = Demand(self.loads[key], terms.class_of[class_name].bandwidth, terms.revenue_of(key))
        return Fixed().revenue(bandwidth, demand)

    def restate(
        self, key: AggregateKey, revenues: Iterable[tuple[Party, float]], time: float
    ) -> dict[Party, float]:
        """Note what an aggregate's LSPs earn their holders from `time` on. Return each holder's rise."""
        rises = defaultdict[Party, float](float)
        for holder, revenue in self._revenues.get(key, ()):
            rises[holder] -= revenue
        self._revenues[key] = list(revenues)
        for holder, revenue in self._revenues[key]:
            rises[holder] += revenue

        rise = sum(rises.values())
        self._class_rates[key[2]] += rise
        self._timed_changes[key[2]] += rise * time
        return rises

    def earned_until(self, time: float) -> dict[str, float]:
        """Return what each class or buyer has earned from time 0 until `time`, by its name."""
        return {name: rate * time - self._timed_changes[name] for name, rate in self._class_rates.items()}
