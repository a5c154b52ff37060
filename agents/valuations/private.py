"""A buyer's private values."""

import math
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from ...scenarios import limits
from ...scenarios.scenario import Aggregate, Scenario
from .valuation import Demand, Valuation

if TYPE_CHECKING:
    from ...scenarios.topology import Floats


class PrivateValues(Valuation):
    """Its `demand` is a `Buyer`."""

    def is_straight(self, demand: Any) -> bool:
        """Whether it wants too many units to list. Its curve is then held as that of steady traffic is."""
        return demand.quantity > limits.LISTED_UNITS

    def revenue(self, bandwidth: int, demand: Any) -> float:
        whole, rest = divmod(min(bandwidth, demand.units), demand.quantity)
        return demand.quantity * math.fsum(demand.values[:whole]) + (rest and rest * demand.values[whole])

    def offered(self, demand: Any) -> float:
        return demand.quantity * math.fsum(demand.values)

    def curve(self, demand: Any, most: int) -> "list[float] | Floats":
        import numpy as np

        if self.is_straight(demand):
            return [0.0, self.offered(demand), self.offered(demand)]
        if demand.quantity == 1:
            return [0.0, *accumulate(demand.values)]
        return demand.values[0] * np.arange(self.curve_size(demand, most))

    def curve_size(self, demand: Any, most: int) -> int:
        if self.is_straight(demand):
            return 3
        return 1 + (demand.units if demand.quantity == 1 else min(demand.units, most + 1))


def demand_of(scenario: Scenario, aggregate: Aggregate) -> Any:
    """What the valuation of an aggregate's class is asked about."""
    name = aggregate.traffic_class
    return scenario.buyers.get(name) or Demand(
        aggregate.load, scenario.class_of[name].bandwidth, scenario.revenue_of(aggregate.key)
    )
