"""The valuation of buyers, who have private values for their units rather than traffic."""

import math
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from ...scenarios import limits
from ...scenarios.aggregates import Aggregate
from ...scenarios.scenario import Scenario
from .valuation import STRAIGHT_TABLE_SIZE, Demand, Valuation, straight_table

if TYPE_CHECKING:
    from ...scenarios.topology import Floats


class PrivateValues(Valuation):
    """The valuation of the buyers' class, by which a buyer earns its values for the units it holds.

    Each method's `demand` is a `Buyer` rather than a `Demand`. A buyer has either a value for each unit, or
    one value for a `quantity` of units.
    """

    def is_straight(self, demand: Any) -> bool:
        """Return whether a buyer wants too many units to tabulate, so its revenue is kept as a slope."""
        return demand.quantity > limits.LISTED_UNITS

    def revenue(self, bandwidth: int, demand: Any) -> float:
        full_values, further_units = divmod(min(bandwidth, demand.units), demand.quantity)
        revenue = demand.quantity * math.fsum(demand.values[:full_values])
        if further_units:
            revenue += further_units * demand.values[full_values]
        return revenue

    def offered(self, demand: Any) -> float:
        return demand.quantity * math.fsum(demand.values)

    def curve(self, demand: Any, most: int) -> "list[float] | Floats":
        if self.is_straight(demand):
            return straight_table(self.offered(demand))
        if demand.quantity == 1:
            return [0.0, *accumulate(demand.values)]
        return demand.values[0] * np.arange(self.curve_size(demand, most))

    def curve_size(self, demand: Any, most: int) -> int:
        if self.is_straight(demand):
            return STRAIGHT_TABLE_SIZE
        units = demand.units if demand.quantity == 1 else min(demand.units, most + 1)
        return units + 1


def demand_of(scenario: Scenario, aggregate: Aggregate) -> Any:
    """Return what an aggregate's valuation is asked about: its `Buyer` if it is one, or else its `Demand`."""
    name = aggregate.traffic_class
    if buyer := scenario.buyers.get(name):
        return buyer
    return Demand(aggregate.load, scenario.class_of[name].bandwidth, scenario.revenue_of(aggregate.key))
