"""What values and costs are in each session, after redraws and shocks."""

from dataclasses import replace
from typing import Any

from .chance.streams import derive
from .population import struck
from .scenario import Scenario

Shock = dict[str, Any]


def changes_at(scenario: Scenario, session: int) -> bool:
    """Whether a session's values or costs can differ from those of the one before."""
    rules = scenario.market
    is_redrawn = rules.redraw and bool(scenario.ranges)
    return is_redrawn or any(shock["session"] == session for shock in rules.shocks)


def in_session(scenario: Scenario, session: int, seed: int) -> Scenario:
    """The scenario with that session's values and costs. Redraws follow `seed`."""
    terms = _redrawn(scenario, session, seed)
    for shock in _shocks_until(scenario, session):
        terms = _shocked(terms, shock, struck(scenario, shock))
    return terms


def last_session_alone(scenario: Scenario) -> Scenario:
    """A scenario of one session, whose values and costs are those of this one's last."""
    rules = scenario.market
    shocks = [{**shock, "session": 1} for shock in _shocks_until(scenario, rules.sessions)]
    drawn = _redrawn(scenario, rules.sessions, scenario.seed)
    return replace(
        drawn,
        ranges=scenario.ranges if drawn is scenario else {},
        market=replace(rules, sessions=1, redraw=False, shocks=shocks),
    )


def _shocks_until(scenario: Scenario, session: int) -> list[Shock]:
    in_time = sorted(scenario.market.shocks, key=lambda shock: shock["session"])
    return [shock for shock in in_time if shock["session"] <= session]


def _redrawn(scenario: Scenario, session: int, seed: int) -> Scenario:
    if session == 1 or not (scenario.market.redraw and scenario.ranges):
        return scenario
    return scenario.redrawn(derive(seed, "redraw", session))


def _shocked(terms: Scenario, shock: Shock, agents: set[tuple[str, str]]) -> Scenario:
    def moved(worth: float, units: int = 1) -> float:
        return max(0.0, worth * shock.get("scale", 1.0) + units * shock.get("shift", 0.0))

    costs = dict(terms.costs)
    unit_costs = dict(terms.unit_costs)
    for id in (link.id for link in terms.links if ("link", link.id) in agents):
        if id in unit_costs:
            unit_costs[id] = tuple(map(moved, unit_costs[id]))
        elif id in costs or moved(0.0):
            costs[id] = moved(costs.get(id, 0.0))
    buyers = dict(terms.buyers)
    revenues = dict(terms.revenues)
    ranges = dict(terms.ranges)
    for row in (row for row in terms.aggregates if ("lsp", row.name) in agents):
        if buyer := buyers.get(name := row.traffic_class):
            buyers[name] = buyer._replace(values=tuple(map(moved, buyer.values)))
            # The default ceiling follows the highest value that a buyer may have.
            keys = [("values", name), *(("value", name, unit) for unit in range(len(buyer.values)))]
            ranges |= {
                key: {"uniform": [*map(moved, ranges[key]["uniform"])]} for key in keys if key in ranges
            }
        else:
            revenues[row.key] = moved(terms.revenue_of(row.key), terms.class_of[name].bandwidth)
    return replace(terms, costs=costs, unit_costs=unit_costs, buyers=buyers, revenues=revenues, ranges=ranges)
