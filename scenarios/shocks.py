"""Applies shocks, the rows of `market.shocks`, to the values and costs of a scenario's agents."""

from dataclasses import replace
from typing import Any, NamedTuple

from .call_values import CallValue
from .population import AgentKey, shocked_agents
from .scenario import Scenario

Shock = dict[str, Any]
"""A scheduled change to some agents' values and costs, as a checked row of `market.shocks`.

It has the `session` in which it starts, or in a live run the time `at` which it does. It also has keys that
select agents, and a `shift` to add or a `scale` to multiply by.
"""


class _Effect(NamedTuple):
    """What any number of shocks do together to the value or cost of one bandwidth unit.

    They multiply it by `scale` and add `shift`, but leave it no lower than `floor`.
    """

    scale: float = 1.0
    shift: float = 0.0
    floor: float = 0.0

    def then(self, shock: Shock) -> "_Effect":
        """Return the effect of these shocks and a later one. No shock takes a value or cost below 0."""
        scale = shock.get("scale", 1.0)
        shift = shock.get("shift", 0.0)
        return _Effect(self.scale * scale, self.shift * scale + shift, max(0.0, self.floor * scale + shift))

    def on(self, amount: float, units: int = 1) -> float:
        """Return what the value or cost of some bandwidth units becomes."""
        return max(units * self.floor, amount * self.scale + units * self.shift)

    def on_calls(self, value: CallValue, units: int) -> CallValue:
        """Return what the distribution of calls' values becomes, for calls of this many bandwidth units."""
        return value._replace(
            offset=value.offset * self.scale + units * self.shift,
            spread=value.spread * self.scale,
            floor=units * self.floor,
        )


class Shocks:
    """The combined effect on each agent of the shocks that have struck so far.

    It takes the same time to apply, however many shocks there were.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._effects: dict[AgentKey, _Effect] = {}

    def add(self, shock: Shock) -> None:
        """Let one more shock strike."""
        for agent in shocked_agents(self._scenario, shock):
            self._effects[agent] = self._effects.get(agent, _Effect()).then(shock)

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return a scenario as the shocks leave it. Its values and costs must be those before any shock."""
        if not self._effects:
            return scenario
        return replace(scenario, **self._link_costs(scenario), **self._lsp_values(scenario))

    def _link_costs(self, scenario: Scenario) -> dict[str, Any]:
        """Return the fields of a scenario that hold its links' costs, as the shocks leave them."""
        costs = dict(scenario.costs)
        unit_costs = dict(scenario.unit_costs)
        for link in scenario.links:
            effect = self._effects.get(("link", link.id))
            if effect is None:
                continue
            if link.id in unit_costs:
                unit_costs[link.id] = tuple(map(effect.on, unit_costs[link.id]))
            elif link.id in costs or effect.on(0.0):  # A shift upwards gives a cost to a link that had none.
                costs[link.id] = effect.on(costs.get(link.id, 0.0))
        return {"costs": costs, "unit_costs": unit_costs}

    def _lsp_values(self, scenario: Scenario) -> dict[str, Any]:
        """Return the fields of a scenario that hold its aggregates' values, as the shocks leave them."""
        buyers = dict(scenario.buyers)
        call_values = dict(scenario.call_values)
        ranges = dict(scenario.ranges)
        for aggregate in scenario.aggregates:
            effect = self._effects.get(("lsp", aggregate.name))
            if effect is None:
                continue
            name = aggregate.traffic_class
            if name not in buyers:
                bandwidth = scenario.class_of[name].bandwidth
                call_values[aggregate.key] = effect.on_calls(scenario.call_value_of(aggregate.key), bandwidth)
                continue
            buyer = buyers[name]
            buyers[name] = buyer._replace(values=tuple(map(effect.on, buyer.values)))
            # The buyer's ranges move too, as the default ceiling follows the top of each range.
            unit_keys = [("value", name, unit) for unit in range(len(buyer.values))]
            for key in [("values", name), *unit_keys]:
                if key in ranges:
                    ranges[key] = {"uniform": [effect.on(end) for end in ranges[key]["uniform"]]}

        revenues = scenario.revenues | {key: value.mean for key, value in call_values.items()}
        return {"buyers": buyers, "call_values": call_values, "revenues": revenues, "ranges": ranges}
