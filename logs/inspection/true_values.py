"""Works out what bandwidth truly earns from a scenario's valuations, without running any agent."""

from functools import cache
from typing import Any

from ...agents.valuations.built_in import VALUATIONS
from ...agents.valuations.private import PrivateValues, demand_of
from ...agents.valuations.valuation import Valuation
from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey


class TrueValues:
    """Each aggregate's revenue for any bandwidth, worked out afresh from a scenario's built-in valuations."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        valuations: dict[str, Valuation] = {
            traffic_class.name: VALUATIONS[traffic_class.valuation](**traffic_class.params)
            for traffic_class in scenario.classes
            if traffic_class.valuation in VALUATIONS
        }
        self.known = len(valuations) == len(scenario.classes)
        """Whether true revenues can be worked out, which needs a built-in valuation for every traffic class.

        A user's own valuation is never run here.
        """
        valuations |= dict.fromkeys(scenario.buyers, PrivateValues())

        self.steps = {
            name: valuations[name].step(traffic_class.bandwidth) if name in valuations else 1
            for name, traffic_class in scenario.class_of.items()
        }
        """The least bandwidth that each class or buyer trades, by name; 1 for a user's own valuation."""
        self._aggregates = {row.key: row for row in scenario.aggregates}

        @cache
        def revenue(class_name: str, demand: Any, bandwidth: int) -> float:
            return valuations[class_name].revenue(bandwidth, demand)

        self._cached_revenue = revenue

    def revenue(self, key: AggregateKey, bandwidth: int) -> float:
        """Return what an aggregate earns with a total bandwidth. Its class's valuation must be built in."""
        demand = demand_of(self.scenario, self._aggregates[key])
        return self._cached_revenue(key[2], demand, bandwidth)
