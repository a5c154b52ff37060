"""Works out the agents' values and costs in each session, which is one holding of a repeated market.

They change by fresh random draws (`market.redraw`) and by scheduled shifts (`market.shocks`).
"""

from dataclasses import replace
from typing import Any

from .population import AgentKey, shocked_agents
from .scenario import Scenario
from .streams import derive_seed

Shock = dict[str, Any]
"""A scheduled change to some agents' values and costs, as a checked row of `market.shocks`.

It has the `session` in which it starts, keys that select agents, and a `shift` to add or a `scale` to
multiply by.
"""


def changes_at(scenario: Scenario, session: int) -> bool:
    """Return whether a session's values or costs can differ from those of the session before."""
    rules = scenario.market
    is_redrawn = rules.redraw and bool(scenario.ranges)
    return is_redrawn or any(shock["session"] == session for shock in rules.shocks)


def in_session(scenario: Scenario, session: int, seed: int) -> Scenario:
    """Return the scenario with the values and costs that hold the `session`th time that its market is held.

    Sessions count from 1. Random values are drawn afresh from `seed` if `market.redraw` is set, and then all
    shocks so far are applied.
    """
    current = _redrawn(scenario, session, seed)
    for shock in _shocks_until(scenario, session):
        current = _shocked(current, shock, shocked_agents(scenario, shock))
    return current


def last_session_alone(scenario: Scenario) -> Scenario:
    """Return a scenario of one session, with the values and costs of the given scenario's last session."""
    rules = scenario.market
    shocks = [{**shock, "session": 1} for shock in _shocks_until(scenario, rules.sessions)]
    drawn = _redrawn(scenario, rules.sessions, scenario.seed)
    return replace(
        drawn,
        # Redrawn values lose their ranges, from which the first session's values would be drawn again.
        ranges=scenario.ranges if drawn is scenario else {},
        market=replace(rules, sessions=1, redraw=False, shocks=shocks),
    )


def _shocks_until(scenario: Scenario, session: int) -> list[Shock]:
    """Return the scheduled changes to values and costs (shocks) that start by `session`, earliest first."""
    in_order = sorted(scenario.market.shocks, key=lambda shock: shock["session"])
    return [shock for shock in in_order if shock["session"] <= session]


def _redrawn(scenario: Scenario, session: int, seed: int) -> Scenario:
    """Return the scenario with its random values and costs drawn afresh for a session of the market.

    In session 1, or without `market.redraw` or anything random, the very same scenario is returned.
    """
    if session == 1 or not (scenario.market.redraw and scenario.ranges):
        return scenario
    return scenario.redrawn(derive_seed(seed, "redraw", session))


def _shocked(scenario: Scenario, shock: Shock, agents: set[AgentKey]) -> Scenario:
    """Return the scenario after a shock has moved the values and costs of some agents."""

    def moved(amount: float, units: int = 1) -> float:
        """Return the value or cost of some bandwidth units after the shock, which is never below 0."""
        return max(0.0, amount * shock.get("scale", 1.0) + units * shock.get("shift", 0.0))

    costs = dict(scenario.costs)
    unit_costs = dict(scenario.unit_costs)
    for link in scenario.links:
        if ("link", link.id) not in agents:
            continue
        if link.id in unit_costs:
            unit_costs[link.id] = tuple(map(moved, unit_costs[link.id]))
        elif link.id in costs or moved(0.0):  # A shift upwards gives a cost to a link that had none.
            costs[link.id] = moved(costs.get(link.id, 0.0))

    buyers = dict(scenario.buyers)
    revenues = dict(scenario.revenues)
    ranges = dict(scenario.ranges)
    for aggregate in scenario.aggregates:
        if ("lsp", aggregate.name) not in agents:
            continue
        name = aggregate.traffic_class
        if name not in buyers:
            bandwidth = scenario.class_of[name].bandwidth
            revenues[aggregate.key] = moved(scenario.revenue_of(aggregate.key), bandwidth)
            continue
        buyer = buyers[name]
        buyers[name] = buyer._replace(values=tuple(map(moved, buyer.values)))
        # The buyer's ranges move too, as the default ceiling follows the highest value that it could draw.
        unit_keys = [("value", name, unit) for unit in range(len(buyer.values))]
        for key in [("values", name), *unit_keys]:
            if key in ranges:
                ranges[key] = {"uniform": [moved(end) for end in ranges[key]["uniform"]]}

    return replace(
        scenario, costs=costs, unit_costs=unit_costs, buyers=buyers, revenues=revenues, ranges=ranges
    )
